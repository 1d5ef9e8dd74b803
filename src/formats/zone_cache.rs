//! From a wall clock's reading to an instant, without a look-up in the zone for each cell.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use crate::logic::Time;

const EPOCH: Date = Date::constant(1970, 1, 1);

/// A wall clock's reading, in microseconds since it read 1970-01-01 00:00.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct WallClock(pub i64);

impl WallClock {
    #[inline]
    pub fn new(date: Date, since_midnight: i64) -> Self {
        Self(date.duration_since(EPOCH).as_secs() * Time::SECOND + since_midnight)
    }

    pub fn civil(self) -> DateTime {
        DateTime::from(EPOCH).saturating_add(SignedDuration::from_micros(self.0))
    }

    #[inline]
    pub fn at_offset(self, seconds: i32) -> Time {
        Time(self.0 - i64::from(seconds) * Time::SECOND)
    }
}

/// What a change of offset did to a wall clock's reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ClockChange {
    Repeated,
    Skipped,
}

/// A zone, with the offsets of recently seen days on which it did not change.
#[derive(Debug, Clone)]
pub(super) struct ZoneCache {
    zone: TimeZone,
    days: Box<[(i32, i32); Self::SLOTS]>,
}

impl ZoneCache {
    const SLOTS: usize = 2048;

    pub fn new(zone: TimeZone) -> Self {
        Self { zone, days: Box::new([(i32::MIN, 0); Self::SLOTS]) }
    }

    /// Resolves a repeated or skipped reading as jiff's `compatible` does.
    #[inline]
    pub fn resolve(&mut self, wall: WallClock) -> (Time, Option<ClockChange>) {
        let day = wall.0.div_euclid(Time::DAY) as i32;
        match self.days[day as usize % Self::SLOTS] {
            (cached, offset) if cached == day => (wall.at_offset(offset), None),
            _ => self.look_up(wall, day),
        }
    }

    /// The instant at which the zone showed `wall` under an abbreviation such as `CEST`.
    pub fn resolve_as(&self, wall: WallClock, abbreviation: &str) -> Option<Time> {
        let (AmbiguousOffset::Unambiguous { offset: before @ after }
        | AmbiguousOffset::Fold { before, after }
        | AmbiguousOffset::Gap { before, after }) = self.offset(wall);
        [before, after].into_iter().find_map(|offset| {
            let time = wall.at_offset(offset.seconds());
            let info = self.zone.to_offset_info(time.timestamp());
            (info.offset() == offset && info.abbreviation().eq_ignore_ascii_case(abbreviation))
                .then_some(time)
        })
    }

    fn look_up(&mut self, wall: WallClock, day: i32) -> (Time, Option<ClockChange>) {
        let at = |offset: Offset| wall.at_offset(offset.seconds());
        match self.offset(wall) {
            AmbiguousOffset::Fold { before, .. } => (at(before), Some(ClockChange::Repeated)),
            AmbiguousOffset::Gap { before, .. } => (at(before), Some(ClockChange::Skipped)),
            here @ AmbiguousOffset::Unambiguous { offset } => {
                let midnight = i64::from(day) * Time::DAY;
                let ends = [midnight, midnight + Time::DAY - 1];
                if ends.into_iter().all(|end| self.offset(WallClock(end)) == here) {
                    self.days[day as usize % Self::SLOTS] = (day, offset.seconds());
                }
                (at(offset), None)
            }
        }
    }

    fn offset(&self, wall: WallClock) -> AmbiguousOffset {
        self.zone.to_ambiguous_timestamp(wall.civil()).offset()
    }
}
