//! The paper's `sat` and `reduce`, as plans over indexes. It knows nothing of SQL or of files.
//!
//! A residual does not depend on answers to subjective atoms: [`Residual::fold`] applies them
//! afterwards, so an answer or its undo touches only the cases that hold its atom.

mod answers;
mod cases;
mod evaluate;
mod index;
mod instances;
mod knowledge;
mod lookback;
mod lookups;
mod plan;
mod planner;
mod prefetch;
mod residual;
mod sat;
mod settled;
mod simplify;
mod sliding;
mod stored;
mod temporal;
mod terms;
mod trace;
mod walk;

use std::sync::atomic::AtomicU64;

pub(crate) use answers::{Answered, Answers, AtomKey, Segment};
pub(crate) use cases::{Instance, Reduced, Reduction};
pub(crate) use knowledge::Knowledge;
pub(crate) use lookback::Demands;
pub(crate) use lookups::{Column, Lookup, lookups};
pub(crate) use residual::{At, Cause, Literal, Residual, Span, Tally, Wait};
pub(crate) use settled::Settled;
pub(crate) use trace::{
    Absence, Account, Compared, Counted, Finding, Lack, Rest, Sighting, Sought, Trace,
};

use self::index::Index;
use self::knowledge::Supplement;
use self::plan::RulePlan;
use self::planner::Needs;
use crate::log::Structure;
use crate::logic::{PredicateId, Vocabulary};
use crate::policy::Rule;
use crate::{Progress, Result};

/// The plans of a policy's rules, and the indexes over one structure that they share.
#[derive(Debug)]
pub(crate) struct Engine {
    /// Each with its rule's id.
    rules: Vec<(String, RulePlan)>,
    needs: Needs,
    indexes: Vec<Index>,
    supplement: Supplement,
    searched: trace::Searched,
}

/// The most cases and residual parts to hold, over all rules.
#[derive(Debug)]
pub(crate) struct Budget {
    limit: u64,
    spent: AtomicU64,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { limit, spent: AtomicU64::new(0) }
    }
}

impl Engine {
    pub fn new(
        rules: &[Rule],
        vocabulary: &Vocabulary,
        structure: &Structure,
        answers: &Answers,
        progress: &Progress,
    ) -> Result<Self> {
        let mut needs = Needs::default();
        let plan = |rule: &Rule| {
            Ok((rule.id.clone(), planner::plan(rule, vocabulary, structure, &mut needs)?))
        };
        let rules = rules.iter().map(plan).collect::<Result<_>>()?;
        let supplement = Supplement::new(vocabulary, structure, &needs, answers);
        let mut engine =
            Self { rules, needs, indexes: Vec::new(), supplement, searched: Default::default() };
        let rows = |(predicate, _): &(PredicateId, _)| structure.relation(*predicate).len() as u64;
        progress.begin("Indexing", Some(engine.needs.indexes.iter().map(rows).sum()));
        for wanted in &engine.needs.indexes {
            engine
                .indexes
                .push(Index::build(engine.supplement.relation(structure, wanted.0), &wanted.1));
            progress.advance(rows(wanted))?;
        }
        Ok(engine)
    }

    /// Takes in the answers to objective atoms. Returns whether they change what `reduce` finds,
    /// beyond what folding them into a residual would.
    pub fn learn(
        &mut self,
        vocabulary: &Vocabulary,
        structure: &Structure,
        answers: &Answers,
    ) -> bool {
        let supplement = Supplement::new(vocabulary, structure, &self.needs, answers);
        if supplement.says_the_same(&self.supplement) {
            return false;
        }
        for (index, (predicate, key)) in self.indexes.iter_mut().zip(&self.needs.indexes) {
            if supplement.extends(*predicate) || self.supplement.extends(*predicate) {
                *index = Index::build(supplement.relation(structure, *predicate), key);
            }
        }
        (self.supplement, self.searched) = (supplement, Default::default());
        true
    }

    /// `vocabulary` and `structure` must be those that it was made with.
    pub fn over<'a>(
        &'a self,
        vocabulary: &'a Vocabulary,
        structure: &'a Structure,
    ) -> Knowledge<'a> {
        Knowledge { engine: self, vocabulary, structure }
    }
}
