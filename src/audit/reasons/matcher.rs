//! Finds the shortest time window in which a feature holds for a look-up.
//!
//! A ruling's condition could tell that too, but it would have to be compiled and tested for each
//! window. This measures the distance to the nearest matching rows in one pass. It knows nothing of
//! time points or of the calendar, so its results only guide the search.

use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::facts::{Fact, Feature, Slot};
use super::recipe::{Recipe, Windows};
use super::scoring::NEVER;
use crate::audit::rulings::population::Probe;
use crate::logic::{Cell, Direction, Period, PredicateId, Symbols, Time};
use crate::reduce::{EvalContext, Index, Rows};
use crate::structure::Timing;

/// The look-ups on which the two directions of a join are compared, and the rows allowed for each.
const TRIAL_PROBES: usize = 32;
const TRIAL_ROWS: usize = 4096;

/// Makes matchers, which share their indexes.
pub(super) struct Matchers<'a> {
    context: EvalContext<'a>,
    windows: Windows,
    /// Whether the judgment is timeless, so that a row of any time will do.
    is_timeless: bool,
    indexes: HashMap<(PredicateId, Vec<usize>), Arc<Index>>,
}

pub(super) struct Matcher {
    lookups: Vec<Lookup>,
    windows: Windows,
    symbols: Arc<Symbols>,
}

/// The search for one fact's rows.
struct Lookup {
    index: Arc<Index>,
    key: Vec<Slot>,
    others: Vec<Check>,
    /// `None` where time plays no part.
    direction: Option<Direction>,
    /// How far from the look-up's time the row may be.
    reach: i64,
    /// Whether its distance is the feature's.
    is_adjustable: bool,
}

/// A value of a row that is not in the key, and that must equal something or gives a link its value.
struct Check {
    /// Its position in a row of the index, after the key.
    position: usize,
    /// For a part of a term: the functor, which part it is, and how many there are.
    part: Option<(Cell, usize, usize)>,
    slot: Slot,
    binds: bool,
}

/// One look-up while it is being matched.
struct Attempt<'p> {
    probe: &'p Probe,
    links: [Cell; 2],
    rows_visited: usize,
    most_rows: usize,
}

impl<'a> Matchers<'a> {
    pub fn new(context: EvalContext<'a>, recipe: &Recipe) -> Self {
        let is_timeless = context.vocabulary[recipe.predicate].kind.is_timeless();
        Self { context, windows: recipe.windows.clone(), is_timeless, indexes: HashMap::default() }
    }

    /// A join starts from whichever end visits fewer rows for some of `probes`.
    pub fn of(&mut self, feature: &Feature, probes: &[Probe]) -> Matcher {
        let forward = self.in_order(feature, 0..feature.0.len());
        if feature.0.len() == 1 || feature.arguments().count_ones() == 1 {
            return forward;
        }
        let rows_visited = |matcher: &Matcher| -> usize {
            let visited = |probe| {
                let mut attempt = Attempt::new(probe, TRIAL_ROWS);
                matcher.distance(&matcher.lookups, &mut attempt);
                attempt.rows_visited
            };
            probes.iter().take(TRIAL_PROBES).map(visited).sum()
        };
        let backward = self.in_order(feature, (0..feature.0.len()).rev());
        std::cmp::min_by_key(forward, backward, rows_visited)
    }

    fn in_order(&mut self, feature: &Feature, order: impl Iterator<Item = usize>) -> Matcher {
        let adjustable = feature.adjustable(self.context.vocabulary);
        let mut bound = Vec::new();
        let lookup = |place| self.lookup(&feature.0[place], adjustable == Some(place), &mut bound);
        let lookups = order.map(lookup).collect();
        let symbols = Arc::clone(&self.context.structure.symbols);
        Matcher { lookups, windows: self.windows.clone(), symbols }
    }

    /// `bound` are the links that earlier facts give a value.
    fn lookup(&mut self, fact: &Fact, is_adjustable: bool, bound: &mut Vec<Slot>) -> Lookup {
        let is_known = |slot: Slot, bound: &[Slot]| match slot {
            Slot::Argument(_) | Slot::Constant(_) => true,
            Slot::Link(_) | Slot::Any => bound.contains(&slot),
        };
        let columns = fact.leaves.chunk_by(|a, b| a.column == b.column);
        let (keyed, others): (Vec<_>, Vec<_>) =
            columns.partition(|it| it[0].functor.is_none() && is_known(it[0].slot, bound));
        let mut checks = Vec::new();
        for (position, leaves) in others.into_iter().enumerate() {
            for (place, leaf) in leaves.iter().enumerate() {
                let binds = leaf.slot != Slot::Any && !is_known(leaf.slot, bound);
                bound.extend(binds.then_some(leaf.slot));
                let part = leaf.functor.map(|functor| (functor, place, leaves.len()));
                if part.is_some() || leaf.slot != Slot::Any {
                    checks.push(Check { position, part, slot: leaf.slot, binds });
                }
            }
        }
        let relation = self.context.relation(fact.predicate);
        let columns: Vec<usize> = keyed.iter().map(|it| it[0].column).collect();
        let index = self.indexes.entry((fact.predicate, columns));
        let index = index.or_insert_with_key(|(_, key)| Arc::new(Index::build(relation, key)));
        let is_timed = !self.is_timeless && relation.layout().timing != Timing::Timeless;
        let window = if is_adjustable { None } else { self.windows.reaching(fact.distance) };
        Lookup {
            index: Arc::clone(index),
            key: keyed.iter().map(|it| it[0].slot).collect(),
            others: checks,
            direction: is_timed.then_some(fact.direction),
            reach: self.windows.length(window.unwrap_or(self.windows.len() - 1)),
            is_adjustable,
        }
    }
}

impl Matcher {
    /// The [`level`](Self::level) of each probe. `None` if that takes more than so many rows for each.
    pub fn levels(&self, probes: &[Probe], rows_per_probe: usize) -> Option<Vec<u8>> {
        let mut rows_left = probes.len().max(TRIAL_PROBES).saturating_mul(rows_per_probe);
        let level = |probe| {
            let mut attempt = Attempt::new(probe, rows_left);
            let distance = self.distance(&self.lookups, &mut attempt);
            rows_left = rows_left.checked_sub(attempt.rows_visited)?;
            Some(self.level_at(distance))
        };
        probes.iter().map(level).collect()
    }

    /// The position of the shortest window in which the feature holds, or [`NEVER`].
    pub fn level(&self, probe: &Probe) -> u8 {
        self.level_at(self.distance(&self.lookups, &mut Attempt::new(probe, usize::MAX)))
    }

    fn level_at(&self, distance: Option<i64>) -> u8 {
        distance.and_then(|it| self.windows.reaching(it)).map_or(NEVER, |window| window as u8)
    }

    /// The least distance of the adjustable fact, over all ways to match the facts of `lookups`.
    fn distance(&self, lookups: &[Lookup], attempt: &mut Attempt<'_>) -> Option<i64> {
        let [lookup, rest @ ..] = lookups else { return Some(0) };
        let key: SmallVec<[Cell; 4]> = lookup.key.iter().map(|&it| attempt.value(it)).collect();
        let rows = lookup.index.rows(&key);
        let now = attempt.probe.time;
        let with_rest = |distance: i64, attempt: &mut Attempt<'_>| {
            let own = if lookup.is_adjustable { distance } else { 0 };
            Some(own.max(self.distance(rest, attempt)?))
        };
        if lookup.others.is_empty() {
            attempt.rows_visited += 1;
            let distance = lookup.nearest(rows, now).filter(|&it| it <= lookup.reach)?;
            return with_rest(distance, attempt);
        }
        let layout = lookup.index.layout();
        let window = lookup.window(now);
        let places = match layout.timing {
            Timing::Instant => rows.starting_within(window),
            _ => 0..rows.len(),
        };
        let mut least: Option<i64> = None;
        for row in places.map(|place| rows.row(place).rest) {
            attempt.rows_visited += 1;
            if least == Some(0) || attempt.rows_visited > attempt.most_rows {
                break;
            }
            let period = layout.period(row);
            if period.overlaps(window)
                && lookup.others.iter().all(|check| self.passes(check, row, attempt))
            {
                let distance = if lookup.direction.is_some() { apart(period, now) } else { 0 };
                least = least.into_iter().chain(with_rest(distance, attempt)).min();
            }
        }
        least
    }

    fn passes(&self, check: &Check, row: &[Cell], attempt: &mut Attempt<'_>) -> bool {
        let mut value = row[check.position];
        if let Some((functor, place, count)) = check.part {
            let parts = value.is_compound().then(|| self.symbols.parts(value));
            let fits = |parts: &SmallVec<_>| parts[0] == functor && parts.len() == count + 1;
            let Some(parts) = parts.filter(fits) else { return false };
            value = parts[place + 1];
        }
        match check.slot {
            Slot::Any => true,
            Slot::Link(link) if check.binds => {
                attempt.links[link] = value;
                true
            }
            slot => attempt.value(slot) == value,
        }
    }
}

impl Lookup {
    fn window(&self, now: Time) -> Period {
        match self.direction {
            None => Period::ALWAYS,
            Some(Direction::Past) => Period::new(now.plus(-self.reach), now),
            Some(Direction::Future) => Period::new(now, now.plus(self.reach)),
        }
    }

    /// The distance of the nearest of `rows`, without a visit to each.
    fn nearest(&self, rows: Rows<'_>, now: Time) -> Option<i64> {
        let Some(direction) = self.direction else { return (rows.len() > 0).then_some(0) };
        let time = match self.index.layout().timing {
            Timing::Instant => rows.nearest(self.window(now), direction)?,
            _ => {
                let mut holds = false;
                let pause = rows.holding_at(now, &mut |_| holds = true);
                let beyond = direction.beyond(Period::ALWAYS, direction.far(pause));
                let has_end = direction.far(pause).is_finite();
                if holds { now } else { has_end.then(|| direction.near(beyond))? }
            }
        };
        Some(apart(Period::at(time), now))
    }
}

impl<'p> Attempt<'p> {
    fn new(probe: &'p Probe, most_rows: usize) -> Self {
        Self { probe, links: Default::default(), rows_visited: 0, most_rows }
    }

    fn value(&self, slot: Slot) -> Cell {
        match slot {
            Slot::Argument(position) => self.probe.args[position],
            Slot::Link(link) => self.links[link],
            Slot::Constant(cell) => cell,
            Slot::Any => Cell::ABSENT,
        }
    }
}

fn apart(period: Period, time: Time) -> i64 {
    period.first.0.saturating_sub(time.0).max(time.0.saturating_sub(period.last.0)).max(0)
}
