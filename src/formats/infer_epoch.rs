//! Infers the unit of a time column that holds numbers.
//!
//! Size tells most units apart: `1710425100` is Unix seconds and `45365.6` a spreadsheet date. The
//! hard cases are placeholders such as `0` and `99999999`, and small Unix times, as in test data,
//! which look like spreadsheet dates. `docs/times.md` has the resulting rules as a table.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::compact_date::CompactDates;
use super::date_grammar::LocalTime;
use super::epoch::{CountAndMin, PRESENT_AGE, Unit, digits};
use super::keep_least;
use super::number::Number;
use crate::error::{Error, Result};

pub(super) const UNIX: [Unit; 4] =
    [Unit::Seconds, Unit::Milliseconds, Unit::Microseconds, Unit::Nanoseconds];
/// 1980 to 2030 in Unix seconds. Later ones may be dates such as `2024031415`.
pub(super) const SURELY_UNIX: RangeInclusive<u64> = *PRESENT_AGE.start()..=1_924_992_000;
/// In Unix seconds. Databases write this year for "no end".
const YEAR_9999: RangeInclusive<u64> = 253_370_678_000..=253_402_387_200;
/// Spreadsheet dates from 1995 to 2044, from 1920 to 2100, and 9999-12-31.
const LIKELY_SERIALS: RangeInclusive<i64> = 34_700..=52_962;
const POSSIBLE_SERIALS: RangeInclusive<i64> = 7_306..=73_415;
const LAST_SERIAL: i64 = 2_958_465;
/// Julian days from 1900 to 2100, and 9999-12-31.
const JULIAN_DAYS: RangeInclusive<i64> = 2_415_020..=2_488_434;
const LAST_JULIAN_DAYS: RangeInclusive<i64> = 5_373_483..=5_373_484;

/// Whether a log has a column of Unix seconds near 1970, which spreadsheet dates resemble.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SmallUnix {
    #[default]
    Absent,
    /// The column has only zeros, or numbers that could be spreadsheet dates too.
    Perhaps,
    Present,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct EpochNotes {
    /// By the Unix unit that their size suggests, those that are present-day times in it.
    present: [CountAndMin; 4],
    /// Likewise the others. Zero and the year 9999 suggest no unit.
    remote: [CountAndMin; 4],
    /// Whether any is in the year 9999 in that unit.
    endless: [bool; 4],
    /// Zero and -1, which may stand for "none".
    blanks: u64,
    /// The likes of 99999999, which may stand for "no end".
    ends: u64,
    /// How many of `remote` are not such placeholders. Each is in one or more of the groups below.
    informative: u64,
    possible_serials: Group,
    likely_serials: Group,
    julian_days: Group,
    digit_dates: Group,
    others: Group,
    /// Those of `others` that are recent FileMan dates.
    fileman_dates: Group,
    compact: CompactDates,
}

/// The numbers that could be in one unit.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Group {
    count: u64,
    least: Option<f64>,
    has_fractions: bool,
    /// How many would be, as seconds, neither whole minutes nor hundreds.
    uneven: u64,
    whole_hours: u64,
}

impl Group {
    fn add(&mut self, number: Number) {
        let divides = |step: i64| matches!(number, Number::Whole(whole) if whole % step == 0);
        self.merge(Self {
            count: 1,
            least: Some(number.real()),
            has_fractions: matches!(number, Number::Fractional(_)),
            uneven: u64::from(!divides(60) && !divides(100)),
            whole_hours: u64::from(divides(3600)),
        });
    }

    fn merge(&mut self, other: Self) {
        self.count += other.count;
        keep_least(&mut self.least, other.least);
        self.has_fractions |= other.has_fractions;
        self.uneven += other.uneven;
        self.whole_hours += other.whole_hours;
    }

    fn example(self) -> f64 {
        self.least.unwrap_or_default()
    }
}

impl EpochNotes {
    /// Notes a number, and gives the unit that its size alone suggests.
    #[inline]
    pub fn note(&mut self, number: Number) -> Unit {
        let whole = number.floor();
        let (size, seconds) = match whole.unsigned_abs() {
            size @ ..100_000_000_000 => (0, size),
            size @ ..100_000_000_000_000 => (1, size / 1000),
            size @ ..100_000_000_000_000_000 => (2, size / 1_000_000),
            size => (3, size / 1_000_000_000),
        };
        if !SURELY_UNIX.contains(&seconds) {
            return self.note_unusual(number, size, seconds);
        }
        self.present[size].add(whole);
        UNIX[size]
    }

    /// Notes numbers that are all [`SURELY_UNIX`] in `unit`.
    pub fn note_present(&mut self, unit: Unit, numbers: CountAndMin) {
        self.present[unit as usize].merge(numbers);
    }

    #[inline(never)]
    fn note_unusual(&mut self, number: Number, size: usize, seconds: u64) -> Unit {
        let whole = number.floor();
        if size > 0 && whole > 0 && YEAR_9999.contains(&(seconds * 1000)) {
            self.endless[size - 1] = true;
            return UNIX[size - 1];
        }
        if let Number::Whole(whole) = number {
            self.compact.note(whole);
        }
        if PRESENT_AGE.contains(&seconds) {
            self.present[size].add(whole);
            return UNIX[size];
        }
        if number != Number::Whole(0) {
            self.remote[size].add(whole);
        }
        if matches!(number, Number::Whole(0 | -1)) {
            self.blanks += 1;
        } else if is_end(whole) {
            self.ends += 1;
        } else {
            self.note_informative(number);
        }
        UNIX[size]
    }

    fn note_informative(&mut self, number: Number) {
        let whole = number.floor();
        let is_likely =
            |stamp: LocalTime<'_>| matches!(stamp.wall.civil().year(), 1900..=2100 | 9999);
        self.informative += 1;
        if LIKELY_SERIALS.contains(&whole) {
            self.likely_serials.add(number);
        }
        if POSSIBLE_SERIALS.contains(&whole) {
            self.possible_serials.add(number);
        } else if JULIAN_DAYS.contains(&whole) || LAST_JULIAN_DAYS.contains(&whole) {
            self.julian_days.add(number);
        } else if digits(number).is_some_and(is_likely) {
            self.digit_dates.add(number);
        } else {
            self.others.add(number);
            if is_recent(Unit::FileMan, number) {
                self.fileman_dates.add(number);
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for size in 0..UNIX.len() {
            self.present[size].merge(other.present[size]);
            self.remote[size].merge(other.remote[size]);
            self.endless[size] |= other.endless[size];
        }
        self.blanks += other.blanks;
        self.ends += other.ends;
        self.informative += other.informative;
        self.possible_serials.merge(other.possible_serials);
        self.likely_serials.merge(other.likely_serials);
        self.julian_days.merge(other.julian_days);
        self.digit_dates.merge(other.digit_dates);
        self.others.merge(other.others);
        self.fileman_dates.merge(other.fileman_dates);
        self.compact.merge(&other.compact);
    }

    /// Whether each number was rightly read in the unit that its size suggests.
    pub fn are_plain(&self) -> bool {
        let used = |&size: &usize| self.count(size) > 0 || self.endless[size];
        (0..UNIX.len()).filter(used).count() <= 1
            && matches!(self.infer(SmallUnix::Absent), Ok((unit, None)) if UNIX.contains(&unit))
    }

    /// See [`SmallUnix`].
    pub fn small_unix(&self) -> SmallUnix {
        match self.infer(SmallUnix::Absent) {
            _ if self.present().is_some() || self.informative + self.blanks == 0 => {
                SmallUnix::Absent
            }
            Ok((Unit::Seconds, None)) if self.others.count > 0 => SmallUnix::Present,
            Ok((Unit::Seconds, _)) => SmallUnix::Perhaps,
            _ => SmallUnix::Absent,
        }
    }

    /// The unit, and a warning if that is only the likelier of two.
    pub fn infer(&self, log: SmallUnix) -> Result<(Unit, Option<String>)> {
        let unix = self.unix_unit();
        let total = self.informative + self.present.iter().map(|it| it.count).sum::<u64>();
        let as_unix = *unix.as_ref().unwrap_or(&Unit::Seconds);
        let compact = self.compact.judge(total, self.digit_dates.count, as_unix)?;
        let Some((unit, group)) = self.other_unit() else {
            let unix = unix?;
            self.refuse_other_epochs(unix)?;
            let doubt = compact.or_else(|| self.doubt(unix, log));
            return Ok((unix, doubt.or_else(|| self.implausible(unix))));
        };
        self.refuse_strays(unit, group)?;
        match log {
            _ if unit != Unit::Spreadsheet => Ok((unit, None)),
            SmallUnix::Absent => {
                Ok((unit, (!group.has_fractions).then(|| confirm(group, unit, Unit::Seconds))))
            }
            _ if group.uneven == 0 => Ok((Unit::Seconds, None)),
            SmallUnix::Present if !group.has_fractions => Ok((Unit::Seconds, None)),
            _ => Err(Error::new(format!(
                "the times are ambiguous: `{}` may be a spreadsheet date, but other columns of \
                 the log were read as Unix seconds near 1970",
                group.example(),
            ))
            .help(format!(
                "add {} or {} to each source of such numbers in the mapping",
                Unit::Seconds.line(),
                unit.line(),
            ))),
        }
    }

    fn count(&self, size: usize) -> u64 {
        self.present[size].count + self.remote[size].count
    }

    /// A present-day Unix time, and its unit.
    fn present(&self) -> Option<(i64, Unit)> {
        self.present.iter().zip(UNIX).find_map(|(seen, unit)| Some((seen.least?, unit)))
    }

    /// The unit of the numbers that make no present-day Unix time, if it is not one of Unix time.
    /// Placeholders are ignored here. Reading one in that unit is an error that names its row.
    fn other_unit(&self) -> Option<(Unit, Group)> {
        let Self { possible_serials: possible, likely_serials: likely, informative, .. } = *self;
        let is_most = |group: Group| group.count * 2 > informative;
        let is_alone = self.blanks == 0 && self.present().is_none();
        let are_serials = if possible.has_fractions {
            is_most(likely) || possible.count == informative && (is_alone || likely.count > 0)
        } else {
            // Whole numbers could as well be seconds, and a zero suggests that they are. It takes
            // several that are not round to outweigh it.
            likely.count == informative
                && (is_alone && likely.whole_hours < informative || likely.uneven >= 3)
        };
        if are_serials {
            Some((Unit::Spreadsheet, possible))
        } else if is_most(self.julian_days) && self.julian_days.has_fractions {
            Some((Unit::Julian, self.julian_days))
        } else {
            // Few Unix times look like dates, so among many that do, the rest are mistakes.
            let dates = self.digit_dates;
            (dates.count > 0 && dates.count * 2 >= informative).then_some((Unit::Digits, dates))
        }
    }

    fn refuse_strays(&self, unit: Unit, group: Group) -> Result<()> {
        let own = (group.example(), unit);
        match (self.present(), self.others.least) {
            (Some(present), _) => Err(two_units(own, present)),
            // In the other units a stray cannot be read, and the error then names its row.
            (_, Some(other)) if unit == Unit::Spreadsheet => {
                Err(two_units(own, (other, Unit::Seconds)))
            }
            _ => Ok(()),
        }
    }

    /// What to tell the user where numbers that were read in a Unix `unit` may be in another.
    fn doubt(&self, unit: Unit, log: SmallUnix) -> Option<String> {
        let Self { likely_serials: serials, julian_days: julian, informative, .. } = *self;
        let tenths = if serials.has_fractions { 5 } else { 9 };
        let is_close = self.possible_serials.count == informative
            || serials.count * 10 >= informative * tenths;
        if log == SmallUnix::Present && self.present().is_none() {
            None
        } else if serials.uneven > 0 && is_close {
            Some(confirm(serials, unit, Unit::Spreadsheet))
        } else {
            let is_close = julian.count == informative
                || julian.has_fractions && julian.count * 2 >= informative;
            (julian.uneven > 0 && is_close).then(|| confirm(julian, unit, Unit::Julian))
        }
    }

    /// Fails if the numbers are recent times in another epoch, and unlikely ones as Unix `unit`.
    fn refuse_other_epochs(&self, unit: Unit) -> Result<()> {
        let example = match self.present() {
            // .NET ticks of today are Unix nanoseconds of 1990, when no log counted so finely.
            Some((least, Unit::Nanoseconds)) => Number::Whole(least),
            Some(_) => return Ok(()),
            None => Number::of_real(self.others.example()).unwrap_or(Number::Whole(0)),
        };
        let dates = self.fileman_dates;
        let is_fileman =
            dates.count == self.informative && (dates.has_fractions || dates.uneven >= 3);
        let fits =
            |&other: &Unit| is_recent(other, example) && (other != Unit::FileMan || is_fileman);
        let others = [Unit::FileTime, Unit::DotNetTicks, Unit::Mumps, Unit::FileMan];
        let Some(other) = others.into_iter().find(fits) else { return Ok(()) };
        Err(Error::new(format!(
            "the numbers look like {}: as such the earliest is in {}, but as {} it is in {}",
            other.words(),
            year(other, example).unwrap_or_default(),
            unit.words(),
            year(unit, example).unwrap_or_default(),
        ))
        .help(format!(
            "add {} to the source in the mapping, or {} if they are {}",
            other.line(),
            unit.line(),
            unit.words()
        )))
    }

    /// A warning where all times are long ago or far ahead, as numbers of an unknown epoch would be.
    /// Times that start near zero, and round placeholders, are taken as meant.
    fn implausible(&self, unit: Unit) -> Option<String> {
        let example = Number::of_real(self.others.least?)?;
        let year = year(unit, example).filter(|year| matches!(year, 1973..1980 | 2101..9999))?;
        (self.present().is_none() && self.others.whole_hours < self.others.count).then(|| {
            format!(
                "numbers such as {} were read as {}, which puts them in {year}; add {} to the \
                 source in the mapping to confirm that, or convert them with `computed`",
                example.floor(),
                unit.words(),
                unit.line(),
            )
        })
    }

    fn unix_unit(&self) -> Result<Unit> {
        let mut sizes = (0..UNIX.len()).filter(|&size| self.count(size) > 0);
        let Some(large) = sizes.next_back() else {
            return Ok(UNIX[self.endless.iter().rposition(|&seen| seen).unwrap_or(0)]);
        };
        // A small number is a time near 1970 in the column's unit if such numbers are few, and
        // none is a present-day time in a larger unit. Otherwise the column mixes two units.
        let is_most = self.count(large) * 2 > (0..UNIX.len()).map(|size| self.count(size)).sum();
        let Some(small) = sizes.find(|&size| self.present[size].count > 0 || !is_most) else {
            return Ok(UNIX[large]);
        };
        let example = |size: usize| {
            (self.present[size].least.unwrap_or(self.remote[size].example()), UNIX[size])
        };
        Err(two_units(example(small), example(large)))
    }
}

fn year(unit: Unit, number: Number) -> Option<i16> {
    Some(unit.stamp(number)?.wall.civil().year())
}

fn is_recent(unit: Unit, number: Number) -> bool {
    year(unit, number).is_some_and(|year| (1980..2050).contains(&year))
}

/// Whether it is the last spreadsheet date, or five nines or more.
fn is_end(whole: i64) -> bool {
    let is_nines = || 10_u64.checked_pow(whole.ilog10() + 1) == Some(whole as u64 + 1);
    whole == LAST_SERIAL || whole >= 99_999 && is_nines()
}

fn confirm(group: Group, unit: Unit, other: Unit) -> String {
    format!(
        "numbers such as {} were read as {}; add {} to the source in the mapping to confirm that, \
         or {} if they are {}",
        group.example(),
        unit.words(),
        unit.line(),
        other.line(),
        other.words(),
    )
}

fn two_units((a, a_unit): (impl Display, Unit), (b, b_unit): (impl Display, Unit)) -> Error {
    Error::new(format!(
        "the times are in two units: `{a}` looks like {}, but `{b}` like {}",
        a_unit.words(),
        b_unit.words(),
    ))
    .help(format!(
        "correct the stray values, or add {} or {} to the source in the mapping to read all in \
         one unit",
        a_unit.line(),
        b_unit.line(),
    ))
}
