//! Measures, in a trial run, what each part of an `and` or an `or` costs and how often it decides.

use foldhash::HashMap;

use super::Evaluator;
use crate::reduce::Residual;
use crate::reduce::plan::Part;

/// By the address of the part.
#[derive(Debug, Default)]
pub(crate) struct Profile(HashMap<usize, PartProfile>);

#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct PartProfile {
    /// Over all of its evaluations. See [`Evaluator::effort`].
    pub effort: u64,
    pub decisions: u64,
}

impl Profile {
    /// `None` if the run never reached it.
    pub fn of(&self, part: &Part) -> Option<PartProfile> {
        self.0.get(&std::ptr::from_ref(part).addr()).copied()
    }

    /// Adds the profile of another evaluator, which ran other parts.
    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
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
            let measured = profile.0.entry(std::ptr::from_ref(part).addr()).or_default();
            measured.effort += effort;
            measured.decisions += u64::from(decides);
        }
        residual
    }
}
