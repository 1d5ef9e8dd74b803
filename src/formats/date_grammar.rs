//! The grammar of a time written as text.

use jiff::civil::{Date, ISOWeekDate, Weekday};
use serde::{Deserialize, Serialize};

use super::is_padding;
use super::zone_cache::WallClock;
use crate::logic::Time;

/// The order of a date's three fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Order {
    Day,
    Month,
    Year,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];

    pub fn name(self) -> &'static str {
        ["day-first", "month-first", "year-first"][self as usize]
    }
}

/// What a text says about its zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Zone<'a> {
    Unstated,
    /// Seconds east of UTC.
    Offset(i32),
    /// An abbreviation, or a name such as `Europe/Paris`.
    Named(&'a str),
}

/// A time whose year, month and day are known, but whose zone is not yet applied.
#[derive(Debug, Clone, Copy)]
pub(super) struct LocalTime<'a> {
    pub wall: WallClock,
    /// Whether it has no time of day.
    pub is_date: bool,
    pub zone: Zone<'a>,
}

/// A time whose date may yet be read in several orders.
#[derive(Debug, Clone, Copy)]
pub(super) struct DateText<'a> {
    pub date: Fields,
    since_midnight: Option<i64>,
    zone: Zone<'a>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Fields {
    pub values: [i16; 3],
    /// Known from a month's name or a leading year of four digits.
    pub order: Option<Order>,
    pub short_year: bool,
}

impl Fields {
    fn of(date: Date) -> Self {
        let values = [date.year(), date.month().into(), date.day().into()];
        Self { values, order: Some(Order::Year), short_year: false }
    }

    pub fn date(self, order: Order) -> Option<Date> {
        let [a, b, c] = self.values;
        let (year, month, day) = match order {
            Order::Day => (c, b, a),
            Order::Month => (c, a, b),
            Order::Year => (a, b, c),
        };
        // The pivot is that of POSIX `%y`.
        let century = match year {
            _ if !self.short_year => 0,
            ..69 => 2000,
            _ => 1900,
        };
        let may_lead = order != Order::Year || self.short_year || self.order == Some(order);
        let date = Date::new(year + century, month.try_into().ok()?, day.try_into().ok()?);
        date.ok().filter(|_| may_lead)
    }
}

impl<'a> DateText<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let whole = |read: fn(&mut Cursor<'a>) -> Option<Self>| {
            let mut cursor = Cursor(text);
            read(&mut cursor).filter(|_| cursor.0.is_empty())
        };
        whole(Cursor::date_then_clock)
            .or_else(|| whole(Cursor::compact))
            .or_else(|| whole(Cursor::clock_before_year))
            .or_else(|| whole(Cursor::clock_then_date))
    }

    /// The time under `order`, unless the text has an order of its own. `None` if no such date exists.
    pub fn stamp(self, order: Order) -> Option<LocalTime<'a>> {
        let date = self.date.date(self.date.order.unwrap_or(order))?;
        let wall = WallClock::new(date, self.since_midnight.unwrap_or(0));
        Some(LocalTime { wall, is_date: self.since_midnight.is_none(), zone: self.zone })
    }
}

/// Whether `text` would be a time if it had a year, as in syslog's `Mar 14 15:05:00`.
pub(super) fn lacks_year(text: &str) -> bool {
    let mut cursor = Cursor(text);
    if text.split(' ').next().is_some_and(|word| word.contains(':')) {
        cursor.attempt(|it| it.clock().filter(|_| it.eat(" ")));
    }
    let has_date = cursor.day_and_month().is_some();
    cursor.keyword(&["at", "um", "om", "à"]);
    let has_clock = cursor.0.contains(':') && cursor.clock().and_then(|_| cursor.zone()).is_some();
    has_date && cursor.0.is_empty() && (has_clock || text.contains(char::is_alphabetic))
}

/// The milliseconds in `/Date(1710425100000)/`, as .NET and PowerShell write a time in JSON. An
/// offset after them only tells where the writer was.
pub(super) fn dotnet_millis(text: &str) -> Option<i64> {
    let inner = text.trim_matches(['/', '\\']).strip_prefix("Date(")?.strip_suffix(')')?;
    let end = inner.rfind(['+', '-']).filter(|&at| at > 0 && inner.len() - at == 5);
    inner[..end.unwrap_or(inner.len())].parse().ok()
}

/// The shape that nearly all large logs have: `2024-03-01 10:15:00`, then at most a fraction and
/// `Z` or `+01:00`.
#[inline(always)]
pub(super) fn common(bytes: &[u8]) -> Option<LocalTime<'static>> {
    let (head, mut rest) = bytes.split_first_chunk::<19>()?;
    let pair = |tens: u8, ones: u8| {
        let tens = tens.wrapping_sub(b'0');
        let ones = ones.wrapping_sub(b'0');
        (tens < 10 && ones < 10).then(|| (tens * 10 + ones) as i8)
    };
    let at = |i: usize| pair(head[i], head[i + 1]);
    let marks = [head[4], head[7], head[10], head[13], head[16]];
    let ([b'-', b'-', b' ' | b'T', b':', b':'] | [b'/', b'/', b' ', b':', b':']) = marks else {
        return None;
    };
    let date = Date::new(i16::from(at(0)?) * 100 + i16::from(at(2)?), at(5)?, at(8)?).ok()?;
    let (hour @ ..24, minute @ ..60, second @ ..60) = (at(11)?, at(14)?, at(17)?) else {
        return None;
    };
    let mut micros = micros_of(hour.into(), minute.into(), second.into());
    if let [b'.', digits @ ..] = rest {
        let length = digits.iter().take_while(|byte| byte.is_ascii_digit()).count();
        micros += millionths(&digits[..length]);
        rest = &digits[length..];
    }
    let zone = match *rest {
        [] => Zone::Unstated,
        [b'Z'] => Zone::Offset(0),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] => {
            offset(sign == b'-', pair(a, b)?.into(), pair(c, d)?.into(), 0)?
        }
        _ => return None,
    };
    Some(LocalTime { wall: WallClock::new(date, micros), is_date: false, zone })
}

#[inline]
pub(super) fn micros_of(hour: i64, minute: i64, second: i64) -> i64 {
    (hour * 3600 + minute * 60 + second) * Time::SECOND
}

/// The digits after a decimal mark, cut to six.
#[inline]
fn millionths(digits: &[u8]) -> i64 {
    (0..6).fold(0, |sum, i| sum * 10 + digits.get(i).map_or(0, |digit| i64::from(digit - b'0')))
}

#[inline]
fn offset(west: bool, hours: i64, minutes: i64, seconds: i64) -> Option<Zone<'static>> {
    let east = (hours * 3600 + minutes * 60 + seconds) as i32;
    (hours < 24 && minutes < 60 && seconds < 60).then_some(Zone::Offset(if west {
        -east
    } else {
        east
    }))
}

/// English, German, Dutch, French, Spanish, Italian and Portuguese.
const MONTHS: [&[&str]; 12] = [
    &["january", "januari", "jänner", "janvier", "enero", "gennaio", "janeiro"],
    &["february", "februari", "février", "febrero", "febbraio", "fevereiro"],
    &["march", "märz", "mrz", "maart", "mrt", "mars", "marzo", "março"],
    &["april", "avril", "abril", "aprile"],
    &["may", "mai", "mei", "mayo", "maggio", "maio"],
    &["june", "juni", "juin", "junio", "giugno", "junho"],
    &["july", "juli", "juillet", "julio", "luglio", "julho"],
    &["august", "augustus", "août", "agosto"],
    &["september", "septembre", "septiembre", "settembre", "setembro"],
    &["october", "oktober", "octobre", "octubre", "ottobre", "outubro"],
    &["november", "novembre", "noviembre", "novembro"],
    &["december", "dezember", "décembre", "diciembre", "dicembre", "dezembro"],
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

fn abbreviates(word: &str, name: &str) -> bool {
    let mut name = name.chars();
    word.chars().count() >= 3
        && word.chars().flat_map(char::to_lowercase).all(|letter| name.next() == Some(letter))
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// `2024-03-01T10:15Z`, `Fri, 1 Mar 2024 10:15:00 GMT`, `3/1/24 10:15 AM`.
    fn date_then_clock(&mut self) -> Option<DateText<'a>> {
        let date = self.date()?;
        let since_midnight = self.attempt(|it| {
            it.take(|c| is_padding(c) || matches!(c, ',' | 'T' | 't' | '_' | ':' | '@'));
            let _ = it.keyword(&["at", "um", "om", "à"]) || it.eat("- ");
            it.clock()
        });
        Some(DateText { date, since_midnight, zone: self.zone()? })
    }

    /// `10:15 01/03/2024`.
    fn clock_then_date(&mut self) -> Option<DateText<'a>> {
        let since_midnight = Some(self.clock()?);
        self.take(|c| is_padding(c) || c == ',');
        Some(DateText { date: self.date()?, since_midnight, zone: self.zone()? })
    }

    /// `Fri Mar  1 10:15:00 UTC 2024`.
    fn clock_before_year(&mut self) -> Option<DateText<'a>> {
        self.weekday();
        let month = self.month()?;
        self.spaces();
        let day = self.number(1, 2)? as i16;
        self.spaces();
        let since_midnight = Some(self.clock()?);
        let zone = self.zone()?;
        self.spaces();
        let values = [month, day, self.number(4, 4)? as i16];
        let date = Fields { values, order: Some(Order::Month), short_year: false };
        Some(DateText { date, since_midnight, zone })
    }

    /// `20240301T101500Z`, and HL7's `20240301101500+0100`.
    fn compact(&mut self) -> Option<DateText<'a>> {
        let run = self.0.bytes().take_while(u8::is_ascii_digit).count();
        if run != 14 && self.0[run..].starts_with(['.', ',']) {
            // A Unix time with a fraction.
            return None;
        }
        let values = [self.fixed(4)?, self.fixed(2)?, self.fixed(2)?].map(|value| value as i16);
        let date = Fields { values, order: Some(Order::Year), short_year: false };
        let since_midnight = self.attempt(|it| {
            it.take(|c| matches!(c, 'T' | ' ' | '_'));
            it.clock()
        });
        Some(DateText { date, since_midnight, zone: self.zone()? })
    }

    fn date(&mut self) -> Option<Fields> {
        self.weekday();
        self.attempt(Self::three_fields).or_else(|| self.week_or_ordinal().map(Fields::of))
    }

    /// One field of a date and its width, which is zero for a month's name.
    fn field(&mut self) -> Option<(i16, usize)> {
        let digits = self.take(|c| c.is_ascii_digit());
        let value = if digits.is_empty() { self.month()? } else { digits.parse().ok()? };
        self.keyword(&["st", "nd", "rd", "th", "er", "日", "일"]);
        Some((value, digits.len()))
    }

    fn between_fields(&mut self) -> &'a str {
        let marks = self.take(|c| is_padding(c) || "-/.,年月년월".contains(c));
        self.keyword(&["of", "de"]);
        self.spaces();
        marks
    }

    /// `Mar 14` or `14.03.`, in either order.
    fn day_and_month(&mut self) -> Option<()> {
        self.weekday();
        let first = self.field()?;
        let _ = self.between_fields();
        let second = self.field()?;
        self.between_fields();
        matches!((first, second), ((1..=31, ..=2), (1..=31, ..=2))).then_some(())
    }

    fn three_fields(&mut self) -> Option<Fields> {
        let mut values = [0; 3];
        let mut widths = [0; 3];
        let mut marks = "";
        for i in 0..3 {
            if i > 0 {
                marks = self.between_fields();
            }
            (values[i], widths[i]) = self.field()?;
        }
        // The 15 of `Mar 14 15:05` is an hour, unlike the 24 of `14MAR24:15:05`.
        if widths[2] <= 2 && self.0.starts_with(':') {
            let has_own_clock = widths[0] == 4
                || marks.is_empty()
                || self.0.get(3..4) == Some(":") && self.0.get(6..7) == Some(":");
            if marks.contains(|c| is_padding(c) || c == ',') || !has_own_clock {
                return None;
            }
        }
        let _ = self.eat(". ") || self.0 == "." && self.eat(".");
        let order = match widths {
            [4, 0..=2, 1 | 2] => Some(Order::Year),
            [1 | 2, 0, 2 | 4] => Some(Order::Day),
            [0, 1 | 2, 2 | 4] => Some(Order::Month),
            [1 | 2, 1 | 2, 2 | 4] => None,
            _ => return None,
        };
        Some(Fields { values, order, short_year: !widths.contains(&4) })
    }

    /// ISO 8601's `2024-W09-5` and `2024-061`.
    fn week_or_ordinal(&mut self) -> Option<Date> {
        let year = self.number(4, 4)? as i16;
        if self.eat("-W") {
            let week = self.number(2, 2)? as i8;
            let day = self.eat("-").then(|| self.number(1, 1))?? as i8;
            let day = Weekday::from_monday_one_offset(day).ok()?;
            return Some(ISOWeekDate::new(year, week, day).ok()?.date());
        }
        let day = self.eat("-").then(|| self.number(3, 3))?? as i16;
        Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok()
    }

    fn month(&mut self) -> Option<i16> {
        let word = self.take(char::is_alphabetic);
        let mut months = (1..).zip(MONTHS).filter_map(|(month, names)| {
            names.iter().any(|name| abbreviates(word, name)).then_some(month)
        });
        months.next().filter(|_| months.next().is_none())
    }

    fn weekday(&mut self) {
        self.attempt(|it| {
            let word = it.take(char::is_alphabetic);
            it.take(|c| is_padding(c) || c == ',' || c == '.');
            WEEKDAYS.iter().find(|name| abbreviates(word, name))
        });
    }

    /// Microseconds since midnight.
    fn clock(&mut self) -> Option<i64> {
        self.spaces();
        let run = self.0.bytes().take_while(u8::is_ascii_digit).count();
        let mut hour = self.fixed(run.clamp(1, 2))?;
        let mark = [":", ".", "h"].into_iter().find(|mark| self.0.starts_with(mark));
        let field = |it: &mut Self| match mark {
            Some(mark) => it.eat(mark).then(|| it.number(2, 2))?,
            None if run.is_multiple_of(2) => it.fixed(2),
            None => None,
        };
        let minute = self.attempt(field);
        let second = self.attempt(field);
        let fraction = self.attempt(|it| {
            (second.is_some() && (it.eat(".") || it.eat(","))).then_some(())?;
            Some(it.take(|c| c.is_ascii_digit())).filter(|digits| !digits.is_empty())
        });
        match self.attempt(Self::afternoon) {
            Some(_) if hour > 12 => return None,
            Some(afternoon) => hour = hour % 12 + if afternoon { 12 } else { 0 },
            None if minute.is_none() && run != 2 => return None,
            None => {}
        }
        self.keyword(&["uhr"]);
        // A leap second is the last second of its minute.
        let (minute @ ..60, second @ ..=60) = (minute.unwrap_or(0), second.unwrap_or(0)) else {
            return None;
        };
        let fraction = millionths(fraction.unwrap_or_default().as_bytes());
        Some(micros_of(hour, minute, second.min(59)) + fraction).filter(|&sum| sum <= Time::DAY)
    }

    fn afternoon(&mut self) -> Option<bool> {
        self.spaces();
        let afternoon = self.eat("p") || self.eat("P");
        (afternoon || self.eat("a") || self.eat("A")).then_some(())?;
        self.eat(".");
        self.keyword(&["m"]).then_some(())?;
        self.eat(".");
        Some(afternoon)
    }

    fn zone(&mut self) -> Option<Zone<'a>> {
        let universal = self.keyword(&["z", "utc", "gmt", "ut"]);
        self.spaces();
        let west = self.eat("-") || self.eat("−");
        let stated = if west || self.eat("+") {
            Some(self.offset(west)?)
        } else {
            universal.then_some(Zone::Offset(0))
        };
        // A name after an offset adds nothing: `+01:00[Europe/Paris]`, `+0100 (CET)`.
        self.spaces();
        let name = if self.eat("[") || self.eat("(") {
            let name = self.take(|c| c != ']' && c != ')');
            (self.eat("]") || self.eat(")")).then_some(name)?
        } else if self.0.starts_with(|c: char| c.is_ascii_alphabetic()) {
            self.take(|c| c.is_ascii_alphabetic() || "/_-".contains(c))
        } else {
            ""
        };
        let is_half_of_day = ["am", "pm"].iter().any(|half| name.eq_ignore_ascii_case(half));
        let named = if name.is_empty() { Zone::Unstated } else { Zone::Named(name) };
        (!is_half_of_day).then(|| stated.unwrap_or(named))
    }

    fn offset(&mut self, west: bool) -> Option<Zone<'a>> {
        let hours = self.fixed(2).or_else(|| self.fixed(1))?;
        let mut field = || {
            self.attempt(|it| {
                it.eat(":");
                it.fixed(2)
            })
        };
        offset(west, hours, field().unwrap_or(0), field().unwrap_or(0))
    }

    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn keyword(&mut self, words: &[&str]) -> bool {
        let found = self.attempt(|it| {
            it.spaces();
            let found = it.take(char::is_alphabetic);
            words.iter().find(|word| word.eq_ignore_ascii_case(found))
        });
        found.is_some()
    }

    /// A whole run of digits, of a width within the bounds.
    fn number(&mut self, least: usize, most: usize) -> Option<i64> {
        let digits = self.take(|c| c.is_ascii_digit());
        digits.parse().ok().filter(|_| (least..=most).contains(&digits.len()))
    }

    /// The first `width` digits of a run.
    fn fixed(&mut self, width: usize) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(width)?;
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| self.0 = rest)?;
        digits.parse().ok()
    }

    fn spaces(&mut self) {
        self.take(is_padding);
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    fn take(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !test(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }
}
