//! Times as integers: ticks, or microseconds since 1970.

use std::fmt;

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, ZonedDateTime};

#[derive(Debug, Clone)]
pub enum Clock {
    Ticks,
    Calendar(TimeZone),
}

/// An amount and its unit, which is empty on Ticks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Duration(pub i64, pub &'static str);

impl Duration {
    pub const ZERO: Self = Self(0, "");

    pub fn negated(self) -> Self {
        Self(-self.0, self.1)
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0, self.1)
    }
}

impl Clock {
    pub fn is_ticks(&self) -> bool {
        matches!(self, Self::Ticks)
    }

    pub fn print(&self, time: i64) -> String {
        match self {
            Self::Ticks => time.to_string(),
            Self::Calendar(_) => Timestamp::from_microsecond(time).unwrap().to_string(),
        }
    }

    pub fn zoned(&self, time: i64) -> ZonedDateTime {
        let Self::Calendar(zone) = self else { panic!("ticks have no calendar") };
        ZonedDateTime::new(Timestamp::from_microsecond(time).unwrap(), zone.clone())
    }

    pub fn shift(&self, time: i64, Duration(amount, unit): Duration) -> i64 {
        let span = match unit {
            "" => return time + amount,
            "min" => return time + amount * 60_000_000,
            "h" => return time + amount * 3_600_000_000,
            "d" => Span::new().days(amount),
            "w" => Span::new().weeks(amount),
            "mo" => Span::new().months(amount),
            _ => panic!("no unit {unit}"),
        };
        self.zoned(time).checked_add(span).unwrap().timestamp().as_microsecond()
    }
}
