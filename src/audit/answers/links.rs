//! Leads from an atom to the cases whose residual holds it, before any answer.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::audit::{Audit, CaseRef, CaseStore};
use crate::logic::{Period, Time};
use crate::reduce::{AtomKey, Residual};

/// A case, with the times at which it needs the atom.
type Link = (CaseRef, Period);

#[derive(Default)]
pub(in crate::audit) struct Links {
    direct: HashMap<AtomKey, SmallVec<[Link; 1]>>,
    /// In a [crowded](CaseStore::is_crowded) audit, the atoms inside shared parts lead to those
    /// parts instead, by address.
    within_shared: HashMap<AtomKey, SmallVec<[(usize, Period); 1]>>,
    holders: HashMap<usize, Vec<Holder>>,
}

/// What has a shared part directly inside it.
#[derive(Clone, Copy)]
enum Holder {
    Case(CaseRef),
    Shared(usize),
}

impl Links {
    fn of(cases: &CaseStore) -> Self {
        let mut links = Self::default();
        for case in cases.numbers().map(CaseRef) {
            let (_, residual) = cases.residual(case);
            match cases.is_crowded() {
                true => links.add_keeping_shared(Holder::Case(case), &residual),
                false => links.add(Holder::Case(case), &residual),
            }
        }
        links
    }

    fn add(&mut self, holder: Holder, residual: &Residual) {
        residual.each_atom(&mut |atom, period| match holder {
            Holder::Case(case) => self.direct.entry(atom).or_default().push((case, period)),
            Holder::Shared(it) => self.within_shared.entry(atom).or_default().push((it, period)),
        });
    }

    fn add_keeping_shared(&mut self, mut holder: Holder, residual: &Residual) {
        if let Some(address) = residual.shared_address() {
            let holders = self.holders.entry(address).or_default();
            holders.push(holder);
            if holders.len() > 1 {
                return;
            }
            holder = Holder::Shared(address);
        }
        match residual.parts() {
            [] => self.add(holder, residual),
            parts => parts.iter().for_each(|part| self.add_keeping_shared(holder, part)),
        }
    }

    /// In the order of the cases, perhaps with repeats.
    fn to(&self, atom: AtomKey) -> impl Iterator<Item = Link> + use<'_> {
        let mut links = Cow::Borrowed(self.direct.get(&atom).map_or(&[][..], |links| links));
        if let Some(parts) = self.within_shared.get(&atom) {
            let mut waiting = parts.to_vec();
            let mut seen = HashSet::default();
            while let Some((address, period)) = waiting.pop() {
                for &holder in self.holders.get(&address).into_iter().flatten() {
                    match holder {
                        Holder::Case(case) => links.to_mut().push((case, period)),
                        Holder::Shared(it) if seen.insert((it, period)) => {
                            waiting.push((it, period))
                        }
                        Holder::Shared(_) => {}
                    }
                }
            }
            links.to_mut().sort_unstable();
        }
        (0..links.len()).map(move |place| links[place])
    }
}

impl Audit {
    pub(in crate::audit) fn links(&self) -> &Links {
        self.links.get_or_init(|| Links::of(&self.cases))
    }

    /// The cases that need the atom at some time in `period`. In order, perhaps with repeats.
    pub(in crate::audit) fn holding(
        &self,
        atom: AtomKey,
        period: Period,
    ) -> impl Iterator<Item = CaseRef> {
        self.links().to(atom).filter(move |(_, needed)| needed.overlaps(period)).map(|it| it.0)
    }

    /// The same for any of `periods`, which are sorted and do not overlap.
    pub(in crate::audit) fn holding_any(
        &self,
        atom: AtomKey,
        periods: &[Period],
    ) -> impl Iterator<Item = CaseRef> {
        let overlaps = |needed: Period| {
            let next = periods.get(periods.partition_point(|period| period.last < needed.first));
            next.is_some_and(|period| period.overlaps(needed))
        };
        self.links().to(atom).filter(move |(_, needed)| overlaps(*needed)).map(|it| it.0)
    }

    /// For each case that needs the atom within `period`, the first time at which it does.
    pub(in crate::audit) fn needed_times(
        &self,
        atom: AtomKey,
        period: Period,
    ) -> impl Iterator<Item = Time> {
        let parts = self.links().to(atom).map(move |(_, needed)| needed.intersect(period));
        parts.filter(|part| !part.is_empty()).map(|part| part.first)
    }
}
