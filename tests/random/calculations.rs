//! Conditions that use the language's functions, each with its meaning in plain Rust.

use jiff::civil::{Date, Weekday};

use super::clock::{Clock, Duration};
use super::vocabulary::{Sort, Value};

#[derive(Debug)]
pub struct Calculation {
    /// `{0}` and `{1}` stand for the arguments.
    pub text: &'static str,
    pub args: &'static [Sort],
    pub holds: fn(&Arguments<'_>) -> bool,
}

impl PartialEq for Calculation {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

pub struct Arguments<'a> {
    pub values: &'a [Value],
    pub clock: &'a Clock,
}

const HOUR: i64 = 3_600_000_000;

/// Those with a time need the Calendar clock.
pub static CALCULATIONS: [Calculation; 21] = {
    use Sort::{Int, Text, Time};
    const fn of(
        text: &'static str,
        args: &'static [Sort],
        holds: fn(&Arguments<'_>) -> bool,
    ) -> Calculation {
        Calculation { text, args, holds }
    }
    [
        of("abs({0} - {1}) = 1", &[Int, Int], |it| (it.int(0) - it.int(1)).abs() == 1),
        of("({0} - 2) mod 2 = -1", &[Int], |it| (it.int(0) - 2) % 2 == -1),
        of("{0} / 2 < {1}", &[Int, Int], |it| it.int(0) < 2 * it.int(1)),
        of("round({0} / 2) = {1}", &[Int, Int], |it| {
            (it.int(0) + it.int(0).signum()) / 2 == it.int(1)
        }),
        of("floor(real({0}) / 2) = ceil({1} / 3)", &[Int, Int], |it| {
            it.int(0).div_euclid(2) == -(-it.int(1)).div_euclid(3)
        }),
        of("int(text({0} + 1)) > {1}", &[Int, Int], |it| it.int(0) >= it.int(1)),
        of("length({0}) > {1}", &[Text, Int], |it| it.text(0).len() as i64 > it.int(1)),
        of("lower({0}) = trim({1})", &[Text, Text], |it| it.text(0).to_lowercase() == it.text(1)),
        of("upper({0}) = upper(trim({1}))", &[Text, Text], |it| it.text(0) == it.text(1)),
        of("starts_with({0}, {1})", &[Text, Text], |it| it.text(0).starts_with(it.text(1))),
        of("ends_with(upper({0}), 'SMITH')", &[Text], |it| it.text(0).ends_with("Smith")),
        of("contains({0}, {1})", &[Text, Text], |it| it.text(0).contains(it.text(1))),
        of("matches({0}, '^[a-b]$')", &[Text], |it| ["a", "b"].contains(&it.text(0))),
        of("year({0}) = 2024", &[Time], |it| it.date(0).year() == 2024),
        of("month({0}) = month({1})", &[Time, Time], |it| it.date(0).month() == it.date(1).month()),
        of("day({0}) >= 29", &[Time], |it| it.date(0).day() >= 29),
        of("start_of_day({0}) <= {1}", &[Time, Time], |it| it.date(0) <= it.date(1)),
        of("{0} <= end_of_day({1})", &[Time, Time], |it| it.date(0) <= it.date(1)),
        of("({0} - {1}) / 1h >= 24", &[Time, Time], |it| it.time(0) - it.time(1) >= 24 * HOUR),
        of("{0} <= add_business_days({1}, 2)", &[Time, Time], |it| {
            it.time(0) <= it.business_days_after(1, 2)
        }),
        of("add_business_days({0}, -1) >= {1}", &[Time, Time], |it| {
            it.business_days_after(0, -1) >= it.time(1)
        }),
    ]
};

impl Arguments<'_> {
    fn int(&self, place: usize) -> i64 {
        let Value::Int(number) = self.values[place] else { panic!("no int") };
        number
    }

    fn text(&self, place: usize) -> &'static str {
        let Value::Text(text) = self.values[place] else { panic!("no text") };
        text
    }

    fn time(&self, place: usize) -> i64 {
        let Value::Time(time) = self.values[place] else { panic!("no time") };
        time
    }

    fn date(&self, place: usize) -> Date {
        self.clock.zoned(self.time(place)).date()
    }

    fn business_days_after(&self, place: usize, count: i64) -> i64 {
        let days = (1..).map(|days| Duration(days * count.signum(), "d"));
        let mut times = days.map(|days| self.clock.shift(self.time(place), days)).filter(|&time| {
            !matches!(self.clock.zoned(time).weekday(), Weekday::Saturday | Weekday::Sunday)
        });
        times.nth(count.unsigned_abs() as usize - 1).unwrap()
    }
}
