//! Reuses the result of a part of a rule for later cases.
//!
//! Real logs repeat themselves: a user clicks five times in one chart, and opens a hundred charts
//! in a shift. `on_roster(user)` is then the same for all of them. So a [`Memoized`] part is
//! evaluated as a walk evaluates its operand, which also tells for how long the result stays the
//! same. Until then, a case with the same values costs one look into a small table.
//!
//! Only true, false and a single question are kept. Any other residual is evaluated again in the
//! ordinary way, so a case's residual never depends on what the table holds. A part that is seldom
//! found there bypasses the table, for longer each time.

use prefetch_index::prefetch_index;

use super::Evaluator;
use crate::logic::{Cell, Period};
use crate::reduce::index::hash;
use crate::reduce::plan::{Memoized, Plan, Slot};
use crate::reduce::{At, AtomKey, Literal, Residual};

/// The most values that a part may read.
pub(crate) const LONGEST_KEY: usize = 3;
/// A new entry replaces whatever has its place, and a larger log has more users at work at once. So
/// the table has an entry for so many rows of the trigger, but stays in the processor's cache.
const ROWS_PER_ENTRY: usize = 256;
const FEWEST_ENTRIES: usize = 1 << 13;
const MOST_ENTRIES: usize = 1 << 16;
/// A part must be found in half of so many look-ups to go on using the table.
const TRIAL: u64 = 2048;
/// A miss counts once more for so many rows visited, because evaluating for a period is slower.
const STEPS_PER_MISS: u64 = 16;

#[derive(Default)]
pub(crate) struct Memos {
    entries: Vec<Entry>,
    /// By [`Memoized::id`].
    trials: Vec<Trial>,
}

/// One line of the processor's cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Entry {
    key: Key,
    valid_during: Period,
    outcome: Outcome,
}

/// A part's number, and its values.
type Key = (usize, [Cell; LONGEST_KEY]);

#[derive(Clone, Copy)]
enum Outcome {
    Const(bool),
    /// A timeless atom, or one at the case's time.
    Literal {
        atom: AtomKey,
        is_timeless: bool,
        positive: bool,
    },
    Other,
}

#[derive(Clone, Copy, Default)]
struct Trial {
    hits: u64,
    misses: u64,
    /// The evaluations that will still bypass the table, and how many did the last time.
    pause: u64,
    last_pause: u64,
}

impl Trial {
    fn miss(&mut self, weight: u64) {
        self.misses += weight;
        if self.hits + self.misses >= TRIAL {
            let pause = self.last_pause.max(self.misses).saturating_mul(4);
            *self = match self.hits >= self.misses {
                true => Self::default(),
                false => Self { pause, last_pause: pause, ..Self::default() },
            };
        }
    }
}

/// A memoized part that every case reaches, with the places in a row at which its values stand.
pub(crate) struct OuterMemo {
    id: usize,
    columns: [Option<usize>; LONGEST_KEY],
}

impl OuterMemo {
    /// Those that `plan` starts with. `column` says where in a row a slot's value stands.
    pub fn all_of(plan: &Plan, column: &impl Fn(Slot) -> Option<usize>) -> Vec<Self> {
        match plan {
            Plan::Dual(inner) | Plan::Possible(inner) => Self::all_of(inner, column),
            Plan::Join { parts, .. } if let Some(first) = parts.first() => {
                Self::all_of(&first.plan, column)
            }
            Plan::Memoized(it) if it.key.iter().all(|&slot| column(slot).is_some()) => {
                let columns = std::array::from_fn(|place| column(*it.key.get(place)?));
                let inner = Self::all_of(&it.body, column);
                [Self { id: it.id, columns }].into_iter().chain(inner).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Memos {
    #[inline]
    fn place(&self, (id, [a, b, c]): Key) -> usize {
        let mixed = a.0 ^ b.0.rotate_right(21) ^ c.0.rotate_right(42) ^ id as u64;
        hash([Cell(mixed)]) as usize & self.entries.len().wrapping_sub(1)
    }
}

impl<'a> Evaluator<'a> {
    /// Starts to load the entries for a later row. `rows` start with it, if there is one.
    #[inline]
    pub fn prefetch_memos(&self, memos: &[OuterMemo], rows: Option<&[Cell]>) {
        let Some(row) = rows.filter(|rows| !rows.is_empty()) else { return };
        for &OuterMemo { id, columns } in memos {
            let values = columns.map(|column| column.map_or(Cell(0), |column| row[column]));
            prefetch_index(&self.memos.entries, self.memos.place((id, values)));
        }
    }

    #[inline]
    pub fn memoized(&mut self, memoized: &'a Memoized) -> Residual {
        let Some(slot) = self.rule.time else { return self.reduce(&memoized.body) };
        if self.memos.trials.len() <= memoized.id {
            self.make_room_for_memo(memoized.id);
        }
        let trial = &mut self.memos.trials[memoized.id];
        if trial.pause > 0 {
            trial.pause -= 1;
            return self.reduce(&memoized.body);
        }
        let value =
            |place| memoized.key.get(place).map_or(Cell(0), |&slot: &Slot| self.slots[slot]);
        let key: Key = (memoized.id, std::array::from_fn(value));
        let place = self.memos.place(key);
        let now = self.slots[slot].time();
        let entry = &self.memos.entries[place];
        let Entry { valid_during, outcome, .. } = *entry;
        if entry.key != key || !valid_during.contains(now) {
            return self.evaluate_and_keep(memoized, slot, key, place);
        }
        let residual = match outcome {
            Outcome::Const(truth) => Residual::Const(truth),
            Outcome::Literal { atom, is_timeless, positive } => {
                let at = if is_timeless { At::Always } else { At::Floating };
                self.literal_now(Literal { atom, at, positive }, slot)
            }
            Outcome::Other => {
                self.memos.trials[memoized.id].miss(1);
                return self.reduce(&memoized.body);
            }
        };
        self.memos.trials[memoized.id].hits += 1;
        self.narrow(slot, valid_during);
        residual
    }

    #[inline(never)]
    fn evaluate_and_keep(
        &mut self,
        memoized: &'a Memoized,
        slot: Slot,
        key: Key,
        place: usize,
    ) -> Residual {
        let steps = self.steps;
        let spent = self.spent;
        let outer = self.valid_during[slot].replace(Period::ALWAYS);
        let residual = self.reduce(&memoized.body);
        let valid_during = self.valid_during[slot].unwrap_or(Period::NEVER);
        self.valid_during[slot] = outer.map(|outer| outer.intersect(valid_during));
        self.memos.trials[memoized.id].miss(1 + (self.steps - steps) / STEPS_PER_MISS);
        let outcome = match residual {
            Residual::Const(truth) => Outcome::Const(truth),
            Residual::Literal(Literal { atom, at: at @ (At::Always | At::Floating), positive }) => {
                Outcome::Literal { atom, is_timeless: at == At::Always, positive }
            }
            _ => Outcome::Other,
        };
        self.memos.entries[place] = Entry { key, valid_during, outcome };
        match residual {
            Residual::Literal(literal) => self.literal_now(literal, slot),
            // Inside another memoized part, that one evaluates again.
            _ if residual.truth().is_some() || outer.is_some() => residual,
            _ => {
                self.spent = spent;
                self.reduce(&memoized.body)
            }
        }
    }

    /// A floating literal stands for the case's time, unless an outer part is being memoized.
    #[inline]
    fn literal_now(&self, mut literal: Literal, slot: Slot) -> Residual {
        if literal.at == At::Floating && self.valid_during[slot].is_none() {
            literal.at = At::Time(self.slots[slot].time());
        }
        Residual::Literal(literal)
    }

    /// Evaluates a part for the case's own time, which lets it use the caches of sliding windows.
    #[inline(never)]
    pub fn pinned(&mut self, plan: &'a Plan) -> Residual {
        let moving = self.rule.time.and_then(|slot| Some((slot, self.valid_during[slot].take()?)));
        let Some((slot, outer)) = moving else { return self.reduce(plan) };
        let now = self.slots[slot].time();
        let under_limit = match plan {
            Plan::Aggregates(it) if it.is_sliding_count(slot) => self.under_limit(it),
            _ => None,
        };
        let (residual, last) = match under_limit {
            Some((truth, last)) => (Residual::Const(truth), last),
            None => (self.reduce(plan), now),
        };
        self.valid_during[slot] = Some(outer.intersect(Period::new(now, last)));
        residual
    }

    #[cold]
    fn make_room_for_memo(&mut self, id: usize) {
        let trigger = self.rule.trigger.as_ref();
        let rows = trigger.map_or(0, |it| self.context.relation(it.predicate).len());
        let entries = (rows / ROWS_PER_ENTRY).clamp(FEWEST_ENTRIES, MOST_ENTRIES);
        let key = Default::default();
        let unused = Entry { key, valid_during: Period::NEVER, outcome: Outcome::Other };
        self.memos.entries.resize(entries.next_power_of_two(), unused);
        self.memos.trials.resize(id + 1, Trial::default());
    }
}
