//! Every judgment that the cases need, answered or not: what rulings are tested on.

use std::borrow::Cow;
use std::sync::OnceLock;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::audit::roles::names_an_actor;
use crate::audit::{CaseRef, CaseStore};
use crate::logic::{Cell, Period, PredicateId, Time};
use crate::reduce::{AtomKey, EvalContext, Reduced, SeenShared};

pub(crate) type Args = SmallVec<[Cell; 3]>;

/// By predicate. Everything is in the order of the cases, so that random draws can be repeated.
pub(crate) struct Population {
    needs: Vec<PredicateNeeds>,
    /// Cases as they would be if no presumption stood, each with its rule. A case that a presumption
    /// satisfies is not kept, but a ruling that goes against the presumption must reach it.
    pub doubted: Vec<(u32, Reduced)>,
}

#[derive(Default)]
struct PredicateNeeds {
    atoms: Vec<NeededAtom>,
    /// The rules whose cases need them.
    rules: Vec<usize>,
    /// For each argument, whether its name says that it is the person who acts.
    actors: Vec<bool>,
    lookups: OnceLock<Lookups>,
}

pub(crate) struct NeededAtom {
    pub atom: AtomKey,
    pub args: Args,
    /// Sorted, and not overlapping.
    pub periods: SmallVec<[Period; 2]>,
}

/// An atom at one time: one look-up, real or imagined.
#[derive(Clone)]
pub(crate) struct Probe {
    pub args: Args,
    pub time: Time,
}

/// One predicate's look-ups, arranged for drawing at random.
struct Lookups {
    /// Each a time and the index of an atom, sorted.
    by_time: Vec<(Time, u32)>,
    /// The position of the argument that is looked at, and its distinct values.
    target: Option<(usize, Vec<Cell>)>,
    /// The index of one atom for each distinct person, that is, for each set of other arguments.
    people: Vec<u32>,
}

/// Draws real and imagined look-ups of one predicate.
#[derive(Clone, Copy)]
pub(crate) struct Sampler<'a> {
    atoms: &'a [NeededAtom],
    lookups: &'a Lookups,
}

impl Population {
    pub(super) fn of(
        cases: &CaseStore,
        doubted: Vec<(u32, Reduced)>,
        context: EvalContext<'_>,
    ) -> Self {
        let mut all: Vec<PredicateNeeds> = context
            .vocabulary
            .iter()
            .map(|(_, predicate)| PredicateNeeds {
                actors: predicate.args.iter().map(|arg| names_an_actor(&arg.name)).collect(),
                ..PredicateNeeds::default()
            })
            .collect();
        let mut known: HashMap<AtomKey, (PredicateId, u32)> = HashMap::default();
        let kept = cases.numbers().map(|number| cases.residual(CaseRef(number)));
        let others = doubted.iter().map(|(rule, it)| (*rule as usize, Cow::Borrowed(&it.residual)));
        let mut seen = SeenShared::default();
        for (rule, residual) in kept.chain(others) {
            residual.each_new_atom(&mut seen, &mut |atom, period| {
                let (predicate, index) = *known.entry(atom).or_insert_with(|| {
                    let (predicate, args) = atom.split(&context.structure.symbols);
                    let atoms = &mut all[predicate.index()].atoms;
                    atoms.push(NeededAtom {
                        atom,
                        args: args[..].into(),
                        periods: SmallVec::new(),
                    });
                    (predicate, atoms.len() as u32 - 1)
                });
                let needs = &mut all[predicate.index()];
                let periods = &mut needs.atoms[index as usize].periods;
                if periods.last() != Some(&period) {
                    periods.push(period);
                }
                if needs.rules.last() != Some(&rule) {
                    needs.rules.push(rule);
                }
            });
        }
        for needed in all.iter_mut().flat_map(|needs| &mut needs.atoms) {
            needed.periods.sort_unstable();
            needed.periods.dedup_by(|next, kept| {
                let overlaps = next.overlaps(*kept);
                if overlaps {
                    *kept = kept.hull(*next);
                }
                overlaps
            });
        }
        Self { needs: all, doubted }
    }

    pub fn atoms(&self, predicate: PredicateId) -> &[NeededAtom] {
        &self.needs[predicate.index()].atoms
    }

    /// The rules whose cases need an atom of `predicate`.
    pub fn rules(&self, predicate: PredicateId) -> &[usize] {
        &self.needs[predicate.index()].rules
    }

    pub fn sampler(&self, predicate: PredicateId) -> Sampler<'_> {
        let PredicateNeeds { atoms, actors, lookups, .. } = &self.needs[predicate.index()];
        Sampler { atoms, lookups: lookups.get_or_init(|| Lookups::of(atoms, actors)) }
    }
}

impl Lookups {
    fn of(atoms: &[NeededAtom], actors: &[bool]) -> Self {
        let mut by_time = Vec::new();
        for (index, needed) in (0..).zip(atoms) {
            by_time.extend(needed.periods.iter().map(|period| (period.first, index)));
        }
        by_time.par_sort_unstable();
        let distinct = |position: usize| {
            let mut seen = HashSet::default();
            let values = atoms.iter().map(|needed| needed.args[position]);
            (position, values.filter(|&value| seen.insert(value)).collect::<Vec<_>>())
        };
        let arity = atoms.first().map_or(0, |needed| needed.args.len());
        let target =
            (0..arity).map(distinct).max_by_key(|(at, values)| (!actors[*at], values.len()));
        let mut seen = HashSet::default();
        let is_new_person = |&atom: &u32| {
            let mut args = atoms[atom as usize].args.clone();
            target.iter().for_each(|(position, _)| args[*position] = Cell::default());
            seen.insert(args)
        };
        let people = (0..atoms.len() as u32).filter(is_new_person).collect();
        Self { by_time, target, people }
    }
}

impl Sampler<'_> {
    /// The number of real look-ups.
    pub fn len(self) -> usize {
        self.lookups.by_time.len()
    }

    /// The position of the argument that is looked at, such as the chart. Of those that are not named
    /// like a user, it is taken to be the one with the most distinct values.
    pub fn target(self) -> Option<usize> {
        self.lookups.target.as_ref().map(|(position, _)| *position)
    }

    /// A real look-up. `None` if there is none.
    pub fn real(self, random: &mut fastrand::Rng) -> Option<Probe> {
        let &(time, atom) = random.choice(&self.lookups.by_time)?;
        Some(Probe { args: self.atoms[atom as usize].args.clone(), time })
    }

    /// The same person at the same time, looking at a target that is chosen at random.
    pub fn with_random_target(self, probe: &Probe, random: &mut fastrand::Rng) -> Probe {
        let mut probe = probe.clone();
        if let Some((position, values)) = &self.lookups.target {
            probe.args[*position] = values[random.usize(..values.len())];
        }
        probe
    }

    /// The same target at the same time, looked at by somebody else. Half of the draws take a person
    /// who was at work then. The others take anybody, lest the busiest stand for everyone.
    pub fn by_somebody_else(self, probe: &Probe, random: &mut fastrand::Rng) -> Probe {
        /// Enough to find another person wherever there is one nearby.
        const TRIES: usize = 8;
        let by_time = &self.lookups.by_time;
        let Some(target) = self.target() else { return probe.clone() };
        let reach = (by_time.len() / 3000).max(50);
        let start = by_time.partition_point(|&(time, _)| time < probe.time);
        let end = by_time.partition_point(|&(time, _)| time <= probe.time);
        let nearby = &by_time[start.saturating_sub(reach)..by_time.len().min(end + reach)];
        let is_anybody = random.bool();
        let draw = |_| match is_anybody {
            true => random.choice(&self.lookups.people).copied(),
            false => random.choice(nearby).map(|&(_, atom)| atom),
        };
        let mut others = (0..TRIES).filter_map(draw).map(|atom| {
            let mut args = self.atoms[atom as usize].args.clone();
            args[target] = probe.args[target];
            args
        });
        let args = others.find(|args| *args != probe.args).unwrap_or_else(|| probe.args.clone());
        Probe { args, time: probe.time }
    }
}
