//! What a table's columns seem to be for.

use std::cmp::Reverse;

use super::names::{Words, split};
use crate::log::sqlite::profile::{ColumnProfile, TableProfile};
use crate::logic::{Clock, Value};
use crate::text::{list, shortened};

const TIME_WORDS: &str = "time timestamp stamp ts datetime date when at on tick day epoch recorded";
const START_WORDS: &str = "from start begin since hire effective admit admitted join first";
const END_WORDS: &str = "to end until till left leave expire expiry expiration terminated termination discharge last stop";
/// Times that say nothing about when the row's event took place.
const ASIDE_WORDS: &str = "birth born dob birthdate birthday due deadline updated modified";
const KIND_WORDS: &str = "action activity operation event kind type category status role purpose choice decision outcome";
const PLACEHOLDERS: [&str; 6] = ["n/a", "na", "null", "none", "-", "\\n"];
const MOST_KINDS: usize = 20;
/// The years 2000 to 2040 in Unix seconds.
const RECENT: std::ops::Range<f64> = 946_684_800.0..2_208_988_800.0;
/// The years 1995 to 2044 as a spreadsheet counts days.
const SERIALS: std::ops::Range<f64> = 34_700.0..52_962.0;

/// Text as a formula and SQL both write it.
pub(super) fn literal(text: &str) -> String {
    Value::Text(text.into()).literal()
}

impl ColumnProfile {
    pub(super) fn words(&self) -> Words {
        Words::of(&self.name)
    }

    pub(super) fn is_time(&self, clock: Clock) -> bool {
        match clock {
            _ if self.filled == 0 => self.is_named_as_time(),
            Clock::Ticks => self.is_numeric() && self.is_named_as_time(),
            Clock::Calendar if self.is_numeric() => self.is_named_as_time() && self.counts_dates(),
            Clock::Calendar => {
                self.dates * 2 > self.filled || self.dates > 0 && self.is_named_as_time()
            }
        }
    }

    /// Whether its values tell one kind of row from another.
    pub(super) fn holds_kinds(&self) -> bool {
        self.values.is_some() && self.filled > self.numbers && self.words().has_any(KIND_WORDS)
    }

    /// "'view' or 'export'", the commonest first, if it holds kinds.
    pub(super) fn kinds(&self) -> Option<String> {
        let mut values: Vec<_> =
            self.values.as_ref().filter(|_| self.holds_kinds())?.iter().collect();
        values.sort_by_key(|it| Reverse(it.1));
        Some(list(&shortened(values.iter().map(|it| literal(it.0)).collect(), MOST_KINDS), "or"))
    }

    fn has_no_value(&self) -> bool {
        let is_placeholder = |word: &String| PLACEHOLDERS.contains(&&*word.to_lowercase());
        self.filled == 0 || !self.words.is_empty() && self.words.iter().all(is_placeholder)
    }

    fn is_numeric(&self) -> bool {
        self.numbers * 2 > self.filled
    }

    fn is_named_as_time(&self) -> bool {
        let words = split(&self.name);
        let is_in = |line: &str| words.iter().any(|word| line.split(' ').any(|it| it == word));
        is_in(TIME_WORDS)
            || is_in("valid start end since until")
            || words.last().is_some_and(|last| last.ends_with("time") || last.ends_with("ed"))
                && self.counts_dates()
    }

    /// Whether its numbers are present-day times in some unit.
    fn counts_dates(&self) -> bool {
        let is_recent = |number: f64| {
            SERIALS.contains(&number)
                || [1.0, 1e3, 1e6, 1e9].iter().any(|unit| RECENT.contains(&(number / unit)))
                || [1.0, 1e4, 1e6].iter().any(|unit| (19e6..21e6).contains(&(number / unit)))
                || (2_440_000.0..2_480_000.0).contains(&number)
        };
        self.range.is_some_and(|(least, most)| is_recent(least) || is_recent(most))
    }
}

impl TableProfile {
    /// Its columns of times, the likeliest to be the time of its rows first.
    pub(super) fn times(&self, clock: Clock) -> Vec<&ColumnProfile> {
        let is_apt = |it: &&ColumnProfile| it.is_time(clock) && !it.words().has_any(ASIDE_WORDS);
        let mut times: Vec<&ColumnProfile> = self.columns.iter().filter(is_apt).collect();
        times.sort_by_key(|it| (it.filled < self.rows, !it.name.eq_ignore_ascii_case("time")));
        times
    }

    /// The columns of a start and of an end, if it has both.
    pub(super) fn bounds(&self, clock: Clock) -> Option<[&ColumnProfile; 2]> {
        let from = self.times(clock).into_iter().find(|it| it.words().has_any(START_WORDS))?;
        let is_end = |it: &&ColumnProfile| {
            it.name != from.name
                && (it.is_time(clock) || it.has_no_value())
                && it.words().has_any(END_WORDS)
        };
        Some([from, self.columns.iter().find(is_end)?])
    }
}
