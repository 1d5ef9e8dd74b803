//! A mapping's `format`: a name, or a `strftime` pattern.

use jiff::fmt::strtime::{self, BrokenDownTime};
use serde::{Deserialize, Serialize};

use super::date_grammar::{DateText, LocalTime, Order, Zone};
use super::epoch::Unit;
use super::zone_cache::WallClock;
use crate::error::{Error, Result};
use crate::text::{did_you_mean, visible};

/// How a column's times are written. By default that is inferred from the column.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct TimeFormat {
    pub(super) unit: Option<Unit>,
    pub(super) order: Option<Order>,
    pub(super) pattern: Option<String>,
}

const EXAMPLE: &str = "`format: \"%d/%m/%Y %H:%M:%S\"`";

impl TimeFormat {
    pub fn parse(text: &str) -> Result<Self> {
        let named = |name: &str| name.eq_ignore_ascii_case(text);
        let unit = Unit::NAMES.into_iter().find(|it| named(it.1)).map(|it| it.0);
        let unit = unit.or((text == "%s").then_some(Unit::Seconds));
        let order = Order::ALL.into_iter().find(|order| named(order.name()));
        if unit.is_some() || order.is_some() {
            return Ok(Self { unit, order, pattern: None });
        }
        let refuse = |why: &str| Error::new(format!("the format `{}` {why}", visible(text)));
        if !text.contains('%') {
            let names = Unit::NAMES.map(|it| it.1).into_iter().chain(Order::ALL.map(Order::name));
            let all = names.clone().collect::<Vec<_>>().join(", ");
            let help = did_you_mean(text, names)
                .unwrap_or_else(|| format!("write a pattern such as {EXAMPLE}, or one of {all}"));
            return Err(refuse("is neither a pattern nor a known name").help(help));
        }
        let letters = directives(text);
        let has = |any: &str| letters.contains(|letter| any.contains(letter));
        let help = format!("%m is the month and %M the minute, as in {EXAMPLE}");
        if let Some(unknown) = letters.chars().find(|&c| !DIRECTIVES.contains(c)) {
            let unknown = unknown.escape_debug();
            return Err(refuse(&format!("has the unknown field `%{unknown}`")).help(help));
        }
        if !(has("s") || has("YyG") && (has("m") && has("d") || has("jVUW"))) {
            return Err(refuse("lacks the year, the month or the day").help(help));
        }
        if has("Il") && !has("pP") {
            return Err(refuse("has a 12-hour clock without AM or PM").help("add %p, or use %H"));
        }
        let fields: String = letters.chars().filter(|&c| "Yymd".contains(c)).collect();
        let order = match &*fields.to_lowercase() {
            "dmy" => Some(Order::Day),
            "mdy" => Some(Order::Month),
            "ymd" => Some(Order::Year),
            _ => None,
        };
        Ok(Self { unit: None, order, pattern: Some(text.to_owned()) })
    }

    /// Reads `text` by `pattern`. Exports drop seconds or a midnight from some cells, so any text
    /// whose date is in the pattern's order is read too.
    pub(super) fn by_pattern<'a>(&self, pattern: &str, text: &'a str) -> Option<LocalTime<'a>> {
        strtime::parse(pattern, text).ok().and_then(|parts| stamp(&parts)).or_else(|| {
            let written = DateText::parse(text)?;
            let order = self.order?;
            written.stamp(order).filter(|_| written.date.order.is_none_or(|own| own == order))
        })
    }
}

const DIRECTIVES: &str = "%AaCdfGHIjklMmNnPpQSstUuVWwYyZz";

/// The letters of a pattern's fields, with shorthands and synonyms resolved.
fn directives(pattern: &str) -> String {
    let mut letters = String::new();
    let mut rest = pattern.chars();
    while rest.any(|c| c == '%') {
        match rest.find(|&c| !c.is_ascii_digit() && !"-_^#.:".contains(c)).unwrap_or(' ') {
            'F' => letters.push_str("Ymd"),
            'D' => letters.push_str("mdy"),
            'T' | 'R' => letters.push('H'),
            'b' | 'B' | 'h' => letters.push('m'),
            'e' => letters.push('d'),
            letter => letters.push(letter),
        }
    }
    letters
}

fn stamp(parts: &BrokenDownTime) -> Option<LocalTime<'static>> {
    if let Some(instant) = parts.timestamp() {
        let wall = WallClock(instant.as_microsecond());
        return Some(LocalTime { wall, is_date: false, zone: Zone::Offset(0) });
    }
    // `%Y` would take `24` for the year 24.
    let date = parts.to_date().ok().filter(|date| date.year() >= 100)?;
    let clock = parts.to_time().ok()?.duration_since(jiff::civil::Time::midnight());
    let wall = WallClock::new(date, clock.as_micros() as i64);
    let zone = match (parts.offset(), parts.iana_time_zone()) {
        (Some(offset), _) => Zone::Offset(offset.seconds()),
        (None, Some(name)) => {
            let zone = jiff::tz::TimeZone::get(name).ok()?;
            Zone::Offset(zone.to_zoned_datetime(wall.civil()).ok()?.offset().seconds())
        }
        (None, None) => Zone::Unstated,
    };
    Some(LocalTime { wall, is_date: parts.hour().is_none(), zone })
}

/// The mapping line that reads dates like `example`, a date of three numbers, in `order`.
pub(super) fn line_for(example: &str, order: Order) -> String {
    let written = DateText::parse(example);
    let year = if written.is_some_and(|it| it.date.short_year) { "%y" } else { "%Y" };
    let date = match order {
        Order::Day => ["%d", "%m", year],
        Order::Month => ["%m", "%d", year],
        Order::Year => [year, "%m", "%d"],
    };
    let halves = ["AM", "PM", "am", "pm"];
    let mut rest = halves.iter().fold(example.to_owned(), |text, half| text.replace(half, "%p"));
    let hour = if rest.contains("%p") { "%I" } else { "%H" };
    let mut pattern = String::new();
    for field in date.into_iter().chain([hour, "%M", "%S", "%f"]) {
        let Some(start) = rest.find(|c: char| c.is_ascii_digit()) else { break };
        pattern += &rest[..start];
        pattern += field;
        rest = rest[start..].trim_start_matches(|c: char| c.is_ascii_digit()).to_owned();
    }
    pattern += &rest;
    // Where the example is too unusual for that, the order's name says all that is needed.
    let wall = |stamp: LocalTime<'_>| stamp.wall;
    let read = strtime::parse(&pattern, example).ok().and_then(|parts| stamp(&parts)).map(wall);
    let fits = read.is_some() && read == written.and_then(|it| it.stamp(order)).map(wall);
    let has_zone =
        written.and_then(|it| it.stamp(order)).is_some_and(|it| it.zone != Zone::Unstated);
    format!("`format: \"{}\"`", if fits && !has_zone { &pattern } else { order.name() })
}
