//! Reads the cells of a time column.

use std::ops::RangeInclusive;

use jiff::tz::TimeZone;

use super::RawValue;
use super::date_grammar::{DateText, LocalTime, Order, Zone};
use super::epoch::{CountAndMin, PRESENT_AGE, Unit};
use super::infer_date::TimeNotes;
use super::infer_epoch::{SURELY_UNIX, UNIX};
use super::number::{Decimal, Number};
use super::pattern::TimeFormat;
use super::zone_cache::{WallClock, ZoneCache};
use super::{date_grammar, nulls_help, quoted, trimmed};
use crate::error::{Error, Result};
use crate::logic::{Clock, Time};
use crate::text::visible;

/// The last instant that the calendar can name, late on 9999-12-30. Later ones are read as this.
const LAST: Time = Time(253_402_207_200_000_000);

/// Reads one column on one thread. Every method gives `None` for NULL and for a blank.
#[derive(Debug, Clone)]
pub(crate) struct TimeReader {
    clock: Clock,
    format: TimeFormat,
    /// The mapping's `end_of_day`: whether an end at midnight means the day that then begins.
    end_of_day: Option<bool>,
    offsets: ZoneCache,
    notes: TimeNotes,
}

impl TimeReader {
    pub fn new(clock: Clock, zone: TimeZone, format: TimeFormat) -> Self {
        Self {
            clock,
            format,
            end_of_day: None,
            offsets: ZoneCache::new(zone),
            notes: TimeNotes::default(),
        }
    }

    pub fn with_end_of_day(self, end_of_day: Option<bool>) -> Self {
        Self { end_of_day, ..self }
    }

    /// The cell's instant. A date without a time is the start of that day.
    #[inline(always)]
    pub fn time(&mut self, cell: RawValue<'_>) -> Result<Option<Time>> {
        if self.clock == Clock::Ticks {
            return tick(cell);
        }
        self.stamp(cell)?.map(|stamp| self.resolve(stamp, cell)).transpose()
    }

    /// [`time`](Self::time) for a tick or present-day Unix seconds. `None` for any other number.
    #[inline(always)]
    pub fn usual(&mut self, whole: i64) -> Option<Time> {
        if self.clock == Clock::Ticks {
            return Some(Time(whole)).filter(|time| time.is_finite());
        }
        if self.format.pattern.is_some() || !PRESENT_AGE.contains(&(whole as u64)) {
            return None;
        }
        let unit =
            self.format.unit.unwrap_or_else(|| self.notes.numbers.note(Number::Whole(whole)));
        (unit == Unit::Seconds).then(|| Time(whole * Time::SECOND))
    }

    /// [`time`](Self::time) for the commonest ISO spellings. `None` for any other text.
    #[inline(always)]
    pub fn usual_text(&mut self, bytes: &[u8]) -> Option<Time> {
        if self.clock == Clock::Ticks || self.format.pattern.is_some() {
            return None;
        }
        self.resolve(date_grammar::common(bytes)?, RawValue::Text(bytes)).ok()
    }

    /// A time that a file stores as microseconds since 1970, in UTC or on the source's wall clock.
    /// `None` where [`time`](Self::time) must see it as text, to note or refuse it.
    #[inline(always)]
    pub fn usual_timestamp(&mut self, micros: i64, is_utc: bool) -> Option<Time> {
        if self.clock == Clock::Ticks
            || self.format.pattern.is_some()
            || !(-LAST.0 / 8..LAST.0 - Time::DAY).contains(&micros)
        {
            return None;
        }
        if is_utc {
            return Some(Time(micros));
        }
        let (time, change) = self.offsets.resolve(WallClock(micros));
        change.is_none().then_some(time)
    }

    /// [`usual`](Self::usual) for `count` integers that span `range`, if they are all ticks or
    /// present-day Unix times in one unit. Gives the unit in nanoseconds, where a tick counts as 1000.
    pub fn usual_unit(&mut self, range: RangeInclusive<i64>, count: u64) -> Option<i64> {
        let ends = [*range.start(), *range.end()];
        if self.clock == Clock::Ticks {
            return ends.iter().all(|&tick| Time(tick).is_finite()).then_some(1000);
        }
        let fits = |(_, per_second): &(Unit, i64)| {
            ends.iter().all(|end| SURELY_UNIX.contains(&((end / per_second) as u64)))
        };
        let (unit, per_second) =
            UNIX.into_iter().zip([1, 1000, 1_000_000, 1_000_000_000]).find(fits)?;
        if self.format.pattern.is_some()
            || self.format.unit.is_some_and(|declared| declared != unit)
        {
            return None;
        }
        if self.format.unit.is_none() {
            self.notes.numbers.note_present(unit, CountAndMin { count, least: Some(ends[0]) });
        }
        Some(1_000_000_000 / per_second)
    }

    /// The last instant of a State whose `valid_to` is this cell: the end of a bare date's day, and
    /// otherwise the instant before.
    #[inline]
    pub fn last_valid(&mut self, cell: RawValue<'_>) -> Result<Option<Time>> {
        if self.clock == Clock::Ticks {
            return Ok(tick(cell)?.map(|time| time.plus(-1)));
        }
        let Some(mut stamp) = self.stamp(cell)? else { return Ok(None) };
        let is_midnight = stamp.wall.0.rem_euclid(Time::DAY) == 0;
        match self.end_of_day {
            Some(end_of_day) => stamp.is_date |= end_of_day && is_midnight,
            // A Unix time is an instant by nature, and the year 9999 is no last day.
            None if stamp.is_date || stamp.wall.0 >= LAST.0 || is_unix(stamp, cell) => {}
            None => self.notes.note_end(is_midnight, stamp.wall),
        }
        Ok(Some(self.end(stamp, cell)?.plus(-1)))
    }

    pub fn notes(&self) -> &TimeNotes {
        &self.notes
    }

    #[inline(always)]
    fn stamp<'a>(&mut self, cell: RawValue<'a>) -> Result<Option<LocalTime<'a>>> {
        let quick = match cell {
            _ if self.format.pattern.is_some() => None,
            RawValue::Integer(whole) => self.count(Number::Whole(whole)),
            RawValue::Text(bytes) => date_grammar::common(bytes),
            _ => None,
        };
        if quick.is_some() { Ok(quick) } else { self.any_stamp(cell) }
    }

    fn any_stamp<'a>(&mut self, cell: RawValue<'a>) -> Result<Option<LocalTime<'a>>> {
        let stamp = match cell {
            RawValue::Null => return Ok(None),
            RawValue::Integer(whole) => self.number(Number::Whole(whole)),
            RawValue::Real(real) => Number::of_real(real).and_then(|number| self.number(number)),
            RawValue::Text(bytes) | RawValue::Blob(bytes) => match trimmed(bytes) {
                Some("") => return Ok(None),
                text => text.and_then(|text| self.text(text)),
            },
        };
        stamp.map(Some).ok_or_else(|| self.unreadable(cell))
    }

    #[inline(always)]
    fn count(&mut self, number: Number) -> Option<LocalTime<'static>> {
        self.format.unit.unwrap_or_else(|| self.notes.numbers.note(number)).stamp(number)
    }

    fn number(&mut self, number: Number) -> Option<LocalTime<'static>> {
        let Some(pattern) = &self.format.pattern else { return self.count(number) };
        let text = match number {
            Number::Whole(whole) => whole.to_string(),
            Number::Fractional(real) => real.to_string(),
        };
        // A column of numbers has lost the zero of `01032024`.
        let is_odd = text.len() % 2 == 1 && !pattern.contains("%j") && !pattern.contains("%s");
        let text = if is_odd { format!("0{text}") } else { text };
        let LocalTime { wall, is_date, zone } = self.format.by_pattern(pattern, &text)?;
        let zone = if let Zone::Offset(east) = zone { Zone::Offset(east) } else { Zone::Unstated };
        Some(LocalTime { wall, is_date, zone })
    }

    fn text<'a>(&mut self, text: &'a str) -> Option<LocalTime<'a>> {
        if let Some(pattern) = &self.format.pattern {
            let may_lack_zero = text.len() % 2 == 1 && !text.starts_with(['0', '+', '-']);
            return match text.parse() {
                Ok(whole) if may_lack_zero => self.number(Number::Whole(whole)),
                _ => self.format.by_pattern(pattern, text),
            };
        }
        if let Ok(whole) = text.parse() {
            return self.count(Number::Whole(whole));
        }
        if let Some(millis) = date_grammar::dotnet_millis(text) {
            return Unit::Milliseconds.stamp(Number::Whole(millis));
        }
        let Some(written) = DateText::parse(text) else {
            // `1.70929E+12` is what a spreadsheet leaves of a Unix time: its last digits are gone.
            let number = Decimal::Point.read(text).or_else(|| Decimal::Comma.read(text));
            return self.count(number.filter(|_| !text.contains(['e', 'E']))?);
        };
        let order = written.date.order.or(self.format.order);
        written.stamp(order.or_else(|| self.notes.note_date(text, written.date))?)
    }

    #[inline(always)]
    fn resolve(&mut self, stamp: LocalTime<'_>, cell: RawValue<'_>) -> Result<Time> {
        Ok(self.in_zone(stamp, cell)?.min(LAST))
    }

    /// The instant, which may be beyond the end of the calendar.
    #[inline(always)]
    pub(super) fn in_zone(&mut self, stamp: LocalTime<'_>, cell: RawValue<'_>) -> Result<Time> {
        Ok(match stamp.zone {
            Zone::Offset(east) => stamp.wall.at_offset(east),
            Zone::Unstated => {
                let (time, change) = self.offsets.resolve(stamp.wall);
                if let Some(change) = change.filter(|_| !stamp.is_date) {
                    self.notes.note_change(change, stamp.wall);
                }
                time
            }
            Zone::Named(name) => self.in_named_zone(stamp.wall, name, cell)?,
        })
    }

    fn end(&mut self, mut stamp: LocalTime<'_>, cell: RawValue<'_>) -> Result<Time> {
        stamp.wall.0 += if stamp.is_date { Time::DAY } else { 0 };
        self.resolve(stamp, cell)
    }

    /// Abbreviations are not unique in the world, so only those of the source's zone are read.
    fn in_named_zone(&self, wall: WallClock, name: &str, cell: RawValue<'_>) -> Result<Time> {
        let by_place = || {
            let zone = TimeZone::get(name).ok().filter(|_| name.contains('/') || name == "UTC")?;
            Some(Time(zone.to_timestamp(wall.civil()).ok()?.as_microsecond()))
        };
        self.offsets.resolve_as(wall, name).or_else(by_place).ok_or_else(|| {
            let cell = quoted(cell);
            let name = visible(name);
            Error::new(format!(
                "{cell} ends in `{name}`, which is not the source's zone at that time"
            ))
            .help("name the zone in the mapping, such as `zone: \"America/New_York\"`")
        })
    }

    #[cold]
    fn unreadable(&self, cell: RawValue<'_>) -> Error {
        let text = cell.as_str().map_or("", str::trim);
        let number = match cell {
            RawValue::Integer(_) | RawValue::Real(_) => true,
            _ => Decimal::Point.read(text).or_else(|| Decimal::Comma.read(text)).is_some(),
        };
        let refuse = |why: &str| Error::new(format!("{} {why}", quoted(cell)));
        let has_digits = text.contains(|c: char| matches!(c, '1'..='9'));
        if !number && !has_digits && (1..30).contains(&text.len()) {
            return refuse("is not a time").help(nulls_help(text));
        }
        if !number && date_grammar::lacks_year(text) {
            return refuse("has no year").help(
                "add the year in the mapping, as in `computed: {\"time\": \"'2024 ' || time\"}`, \
                 with a `format` such as \"%Y %b %d %H:%M:%S\"",
            );
        }
        if let Some(pattern) = &self.format.pattern {
            let error = refuse(&format!("is not a time in the format `{}`", visible(pattern)));
            let own_order = DateText::parse(text).and_then(|written| written.date.order);
            return error.help(match self.format.order.filter(|_| own_order.is_some()) {
                Some(order) => format!("`format: \"{}\"` reads both spellings", order.name()),
                None => "correct the value, or the source's `format` in the mapping".into(),
            });
        }
        match (DateText::parse(text), self.format.unit, self.format.order) {
            (_, Some(unit), _) if number && !text.contains(['e', 'E']) => {
                refuse(&format!("is not a time among {}", unit.words())).help(format!(
                    "correct the value, or list it in the source's `nulls` in the mapping; if the \
                     column is in another unit, give a `format` such as {:?}",
                    Unit::NAMES[usize::from(unit == Unit::Seconds)].1,
                ))
            }
            (Some(written), _, Some(order)) if written.date.order.is_none() => {
                refuse(&format!("is not a date that exists when read {}", order.name()))
            }
            (Some(_), ..) => refuse("is not a date that exists"),
            _ if number && text.contains(['e', 'E']) => {
                refuse("is a time that a spreadsheet has rounded to a few digits")
                    .help("export the column again as text, or with all of its digits")
            }
            _ => refuse("is not a time in any known spelling").help(format!(
                "give its spelling in the mapping, such as `format: \"%d/%m/%Y %H:%M\"` or \
                 `format: \"{}\"`",
                Order::Day.name(),
            )),
        }
    }
}

fn is_unix(stamp: LocalTime<'_>, cell: RawValue<'_>) -> bool {
    stamp.zone != Zone::Unstated && !cell.as_str().is_some_and(|text| text.contains(':'))
}

#[inline]
fn tick(cell: RawValue<'_>) -> Result<Option<Time>> {
    let number = match cell {
        RawValue::Integer(whole) => Some(Number::Whole(whole)),
        RawValue::Null => return Ok(None),
        RawValue::Real(real) => Number::of_real(real),
        RawValue::Text(bytes) | RawValue::Blob(bytes) => match trimmed(bytes) {
            Some("") => return Ok(None),
            text => text.and_then(|text| {
                let mut readings =
                    [Decimal::Point, Decimal::Comma].into_iter().flat_map(|it| it.read(text));
                readings.next().filter(|first| readings.all(|other| other == *first))
            }),
        },
    };
    match number {
        Some(Number::Whole(tick)) if Time(tick).is_finite() => Ok(Some(Time(tick))),
        _ => Err(not_a_tick(cell)),
    }
}

#[cold]
fn not_a_tick(cell: RawValue<'_>) -> Error {
    let error = Error::new(format!("{} is not a time on the Ticks clock", quoted(cell)));
    match cell.as_str() {
        Some(text) if DateText::parse(text.trim()).is_some() => {
            error.help("for dates, the policy needs `clock: Calendar`")
        }
        Some(text) if text.len() < 20 && !text.contains(|c: char| c.is_ascii_digit()) => {
            error.help(nulls_help(text))
        }
        _ => error.help("a tick is a plain integer between the least and the greatest of 64 bits"),
    }
}
