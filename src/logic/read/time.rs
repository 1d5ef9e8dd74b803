//! Times as people type them in flags, mappings and question ids.

use super::excerpt;
use crate::formats::typed_time;
use crate::logic::{Calendar, Clock, Period, Time};

impl Calendar {
    /// A time as a person types it in a flag or a mapping: one instant, or a bare date's whole day.
    pub fn parse(&self, text: &str) -> Result<Period, String> {
        let typed = text.trim();
        let typed = typed.strip_prefix('@').unwrap_or(typed);
        let period = match self.clock() {
            Clock::Ticks => {
                let tick = typed.parse().ok().map(Time).filter(|time| time.is_finite());
                tick.map(Period::at).ok_or("the policy's clock is Ticks, so write an integer")
            }
            Clock::Calendar => typed_time(typed, self.zone()),
        };
        period.map_err(|fix| format!("{} is not a time: {fix}", excerpt(text)))
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use super::*;

    fn amsterdam(clock: Clock) -> Calendar {
        Calendar::new(clock, TimeZone::get("Europe/Amsterdam").unwrap())
    }

    #[track_caller]
    fn check(text: &str, first: &str, last: &str) {
        let period = amsterdam(Clock::Calendar).parse(text).unwrap();
        assert_eq!([period.first.rfc3339(), period.last.rfc3339()], [first, last], "{text}");
    }

    #[test]
    fn one_instant_has_many_spellings() {
        for text in [
            "2024-03-01T09:00:00Z",
            "2024-03-01t09:00:00z",
            " @2024-03-01T10:00:00 ",
            "2024-03-01 10:00",
            "2024-03-01 10:00:00.000",
            "2024-03-01 12:00:00+03",
            "2024-03-01 04:00:00 -0500",
            "2024-03-01 09:00:00 UTC",
            "2024-03-01T04:00[America/New_York]",
            "2024/03/01 10:00:00",
            "2024.03.01 10:00:00.0",
            "20240301T100000",
            "1709283600",
            "1709283600000",
            "1709283600000000",
            "20240301100000",
            "1 Mar 2024 10:00",
            "March 1st, 2024 at 10am CET",
            "2024-03-01T09:00[UTC]",
            "+002024-03-01T18:00[Japan][u-ca=iso8601]",
        ] {
            check(text, "2024-03-01T09:00:00Z", "2024-03-01T09:00:00Z");
        }
    }

    #[test]
    fn a_bare_date_is_its_whole_day_in_the_zone() {
        check("2024-03-31", "2024-03-30T23:00:00Z", "2024-03-31T21:59:59.999999Z");
        check("14 Mar 2024", "2024-03-13T23:00:00Z", "2024-03-14T22:59:59.999999Z");
        check("3/14/2024", "2024-03-13T23:00:00Z", "2024-03-14T22:59:59.999999Z");
        check("20240301", "2024-02-29T23:00:00Z", "2024-03-01T22:59:59.999999Z");
        check("9999-12-31", "9999-12-30T22:00:00.999999Z", "9999-12-30T22:00:00.999999Z");
    }

    #[test]
    fn odd_instants_resolve_as_in_the_log() {
        for (text, instant) in [
            ("2024-03-31 02:30", "2024-03-31T01:30:00Z"),
            ("2024-10-27 02:30", "2024-10-27T00:30:00Z"),
            ("1969-12-31T23:59:59.9999999Z", "1969-12-31T23:59:59.999999Z"),
            ("-1.5", "1969-12-31T23:59:58.5Z"),
        ] {
            check(text, instant, instant);
        }
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for text in ["", "-", ".", "2024-02-30", "2024-03", "01/03/2024", "1e9", "tomorrow"] {
            assert!(amsterdam(Clock::Calendar).parse(text).is_err(), "{text}");
        }
        let ticks = amsterdam(Clock::Ticks);
        assert_eq!(ticks.parse(" -7"), Ok(Period::at(Time(-7))));
        assert!(ticks.parse(&i64::MAX.to_string()).is_err());
        assert_eq!(
            ticks.parse("2024-03-01").unwrap_err(),
            "`2024-03-01` is not a time: the policy's clock is Ticks, so write an integer"
        );
    }
}
