//! Measures, in a trial run, what each part of an `and` or an `or` costs and how often it decides,
//! and which look-ups are frequent.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::Evaluator;
use crate::reduce::Residual;
use crate::reduce::plan::{Expr, KeyPart, Part, PlainProbe, Probe};

/// A look-up is frequent if at least one row in so many makes it.
const FREQUENT: usize = 16;

#[derive(Debug, Default)]
pub(crate) struct Profile {
    /// By the address of the part.
    parts: HashMap<usize, PartProfile>,
    probes: HashMap<PlainProbe, usize>,
}

#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct PartProfile {
    /// Over all of its evaluations. See [`Evaluator::effort`].
    pub effort: u64,
    pub decisions: u64,
}

impl Profile {
    /// `None` if the run never reached it.
    pub fn of(&self, part: &Part) -> Option<PartProfile> {
        self.parts.get(&std::ptr::from_ref(part).addr()).copied()
    }

    #[cold]
    pub(super) fn note(&mut self, probe: &Probe) {
        let part = |expr: &Expr| match *expr {
            Expr::Slot(slot) => Some(KeyPart::Variable(slot)),
            Expr::Const(cell) => Some(KeyPart::Constant(cell)),
            _ => None,
        };
        if let Some(key) = probe.key.iter().map(part).collect() {
            *self.probes.entry(PlainProbe { index: probe.index, key }).or_default() += 1;
        }
    }

    /// Of a run over so many rows. The most frequent first.
    pub(in crate::reduce) fn frequent_probes(&self, rows: usize) -> Vec<PlainProbe> {
        let frequent = self.probes.iter().filter(|(_, count)| **count * FREQUENT >= rows);
        let mut frequent: Vec<_> =
            frequent.map(|(probe, &count)| (Reverse(count), probe)).collect();
        frequent.sort_unstable();
        frequent.into_iter().map(|(_, probe)| probe.clone()).collect()
    }

    /// Adds the parts that another evaluator ran.
    pub fn extend(&mut self, other: Self) {
        self.parts.extend(other.parts);
    }
}

impl<'a> Evaluator<'a> {
    /// The work so far, in look-ups and rows visited. Unlike a time, it is the same in every run.
    pub fn effort(&self) -> u64 {
        self.probes + self.steps
    }

    /// Evaluates a part of a join that one `decisive` part decides.
    #[inline]
    pub(super) fn part(&mut self, part: &'a Part, decisive: bool) -> Residual {
        match self.profile {
            None => self.reduce(&part.plan),
            Some(_) => self.measured(part, decisive),
        }
    }

    #[cold]
    fn measured(&mut self, part: &'a Part, decisive: bool) -> Residual {
        let before = self.effort();
        let residual = self.reduce(&part.plan);
        // Even a comparison costs something.
        let effort = 1 + self.effort() - before;
        let decides = residual.truth() == Some(decisive) && self.abort.is_none();
        if let Some(profile) = &mut self.profile {
            let measured = profile.parts.entry(std::ptr::from_ref(part).addr()).or_default();
            measured.effort += effort;
            measured.decisions += u64::from(decides);
        }
        residual
    }
}
