//! What a table's columns seem to be for.

use std::cmp::Reverse;
use std::ops::Range;

use super::names::{Likeness, Words, split};
use super::profile::{ColumnProfile, TableProfile};
use super::sql::literal;
use crate::logic::Clock;
use crate::text::{list, shortened};

const TIME_WORDS: &str = "time timestamp stamp ts datetime dttm instant date dt when at on tick ticks day epoch recorded";
const START_WORDS: &str =
    "from start begin since hire effective admit admitted admission join first";
const END_WORDS: &str = "to end until till left leave expire expiry expiration terminated termination term discharge last stop";
/// Times that say nothing about when the row's event took place.
const ASIDE_WORDS: &str = "birth born dob birthdate birthday due deadline updated modified";
const KIND_WORDS: &str = "action activity operation event kind type category status role purpose choice decision outcome result";
const ID_WORDS: &str =
    "id uid uuid guid no nr num number key code mrn pid login username userid reference";
const MOST_KINDS: usize = 20;
/// The years 2000 to 2040 in Unix seconds.
const RECENT: Range<f64> = 946_684_800.0..2_208_988_800.0;
/// The years 1995 to 2044 as a spreadsheet counts days.
pub(super) const SERIALS: Range<f64> = 34_700.0..52_962.0;

impl ColumnProfile {
    pub(super) fn words(&self) -> Words {
        Words::of(&self.name)
    }

    pub(crate) fn is_time(&self, clock: Clock) -> bool {
        let cells = &self.cells;
        match clock {
            _ if cells.filled == 0 => self.is_named_as_time(),
            Clock::Ticks => self.is_numeric() && self.is_named_as_time(),
            Clock::Calendar if self.is_numeric() => self.is_named_as_time() && self.counts_dates(),
            Clock::Calendar => {
                cells.dates * 2 > cells.filled || cells.dates > 0 && self.is_named_as_time()
            }
        }
    }

    /// Whether it is a time that is not the row's own, such as a date of birth.
    pub(super) fn is_aside(&self) -> bool {
        self.words().has_any(ASIDE_WORDS)
    }

    /// Whether it has dates with no time of day, or with only midnights.
    pub(super) fn holds_days(&self) -> bool {
        self.cells.dates > 0 && self.cells.midnights == self.cells.dates_with_clock
    }

    /// Whether it holds what people are called, which two of them can share.
    pub(super) fn holds_names(&self) -> bool {
        self.has_word("name nm display fullname") || self.cells.phrases * 2 > self.cells.filled
    }

    pub(super) fn holds_ids(&self) -> bool {
        !self.holds_names() && (self.has_word(ID_WORDS) || self.cells.words * 2 < self.cells.filled)
    }

    /// Whether few values occur twice, as in the id column of a list.
    pub(super) fn is_key(&self) -> bool {
        self.cells.bulky == 0
            && self.cells.dates == 0
            && self.cells.distinct * 2 > self.cells.filled
    }

    /// Whether its values tell one kind of row from another.
    pub(super) fn holds_kinds(&self) -> bool {
        let cells = &self.cells;
        cells.values.is_some() && cells.filled > cells.numbers && self.words().has_any(KIND_WORDS)
    }

    /// "'view' or 'export'", the commonest first, if it holds kinds.
    pub(super) fn kinds(&self) -> Option<String> {
        let mut values: Vec<_> =
            self.cells.values.as_ref().filter(|_| self.holds_kinds())?.iter().collect();
        values.sort_by_key(|it| Reverse(it.1));
        Some(list(&shortened(values.iter().map(|it| literal(it.0)).collect(), MOST_KINDS), "or"))
    }

    /// Whether its name has one of the words in `line` exactly, fillers included.
    fn has_word(&self, line: &str) -> bool {
        split(&self.name).iter().any(|word| line.split(' ').any(|it| it == word))
    }

    fn is_numeric(&self) -> bool {
        self.cells.numbers * 2 > self.cells.filled
    }

    pub(super) fn is_named_as_time(&self) -> bool {
        let last = split(&self.name).pop().unwrap_or_default();
        self.has_word(TIME_WORDS)
            || self.has_word("valid start end since until")
            || (last.ends_with("time") || last.ends_with("ed")) && self.counts_dates()
    }

    fn has_format(&self) -> bool {
        self.option.as_ref().is_some_and(|option| option.0 == "format")
    }

    /// Whether its numbers are present-day times in some unit.
    fn counts_dates(&self) -> bool {
        let is_recent = |number: f64| {
            SERIALS.contains(&number)
                || [1.0, 1e3, 1e6, 1e9].iter().any(|unit| RECENT.contains(&(number / unit)))
                || [1.0, 1e4, 1e6].iter().any(|unit| (19e6..21e6).contains(&(number / unit)))
                || (2_440_000.0..2_480_000.0).contains(&number)
        };
        self.has_format()
            || self.cells.range.is_some_and(|(least, most)| is_recent(least) || is_recent(most))
    }
}

impl TableProfile {
    /// Its columns of times, the likeliest to be the time of its rows first.
    pub(super) fn times(&self, clock: Clock) -> Vec<&ColumnProfile> {
        let is_apt = |it: &&ColumnProfile| it.is_time(clock) && !it.is_aside();
        let mut times: Vec<&ColumnProfile> = self.columns.iter().filter(is_apt).collect();
        times.sort_by_key(|it| {
            let is_sparse = it.cells.filled < self.rows;
            (is_sparse, !it.name.eq_ignore_ascii_case("time"), it.holds_days(), it.has_format())
        });
        times
    }

    pub(super) fn start(&self, clock: Clock) -> Option<&ColumnProfile> {
        self.times(clock).into_iter().find(|it| it.words().has_any(START_WORDS))
    }

    pub(super) fn end(&self, clock: Clock) -> Option<&ColumnProfile> {
        let start = self.start(clock).map(|column| &column.name);
        self.columns.iter().find(|it| {
            Some(&it.name) != start
                && (it.is_time(clock) || it.cells.filled == 0)
                && it.words().has_any(END_WORDS)
                // `last_login` is not the end of anything.
                && !it.words().has_any("login logon seen name update change")
        })
    }

    /// The columns of a start and of an end, if it has both.
    pub(super) fn bounds(&self, clock: Clock) -> Option<[&ColumnProfile; 2]> {
        Some([self.start(clock)?, self.end(clock)?])
    }

    /// The columns that may hold `wanted`, such as `patient`, by their names. The best is first: an
    /// id before a name, because two people can have one name, and then the closer match.
    pub(super) fn columns_like(&self, wanted: &str) -> Vec<(&ColumnProfile, ColumnScore)> {
        let words = Words::of(wanted);
        let is_own_key = words.likeness(&Words::of(&self.name)).is_some();
        // `id` in `patients` may be the patient, but it may also be a row number beside `mrn`.
        let is_key =
            |it: &ColumnProfile| is_own_key && ["id", "name"].contains(&&*it.name.to_lowercase());
        let likeness = |it: &ColumnProfile| {
            it.words().likeness(&words).or(is_key(it).then_some(Likeness::Synonym))
        };
        let columns =
            self.columns.iter().filter(|column| column.cells.json == 0 || column.name == wanted);
        let like: Vec<_> = columns.filter_map(|column| Some((column, likeness(column)?))).collect();
        let has_id =
            words.is_person() && like.iter().any(|it| it.0.holds_ids() && it.0.cells.dates == 0);
        let score = |(column, likeness): (&ColumnProfile, Likeness)| ColumnScore {
            is_apt: !(has_id && column.holds_names()) && column.cells.filled >= self.rows.min(1),
            likeness,
            is_exact: column.name.eq_ignore_ascii_case(wanted),
            brevity: Reverse(if is_key(column) { usize::MAX } else { column.words().len() }),
        };
        let mut scored: Vec<_> = like.iter().map(|&it| (it.0, score(it))).collect();
        scored.sort_by_key(|it| Reverse(it.1));
        scored
    }
}

/// How well a column's name fits an argument. The greater, the better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ColumnScore {
    /// False for an empty column, and for people's names where there are ids too.
    pub is_apt: bool,
    pub likeness: Likeness,
    pub is_exact: bool,
    brevity: Reverse<usize>,
}
