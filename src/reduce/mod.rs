//! The engine: the paper's `sat` and `reduce`, run as plans over indexes. It knows nothing of SQL
//! or of files.
//!
//! | step | module | result |
//! |---|---|---|
//! | Compile each rule | `planner` | a `plan`, and the indexes that it needs |
//! | Index the log | `index` | each key's rows in time order |
//! | Fit a plan to the log | `tune` | a copy without the parts that cannot matter |
//! | List a rule's cases | `cases`, `worker` | a time and values for each |
//! | Evaluate one case | `eval` | a [`Residual`]: true, false, or what is still unknown |
//! | Do so a part of the log at a time | `slice` | the same cases, in less memory |
//! | Take the rules in turn | `schedule` | few large indexes at once |
//! | Apply answers | `answers` | a smaller residual |
//! | Explain one case | `trace` | a [`Trace`] |
//!
//! A stored residual does not depend on answers to subjective atoms. [`Residual::fold`] applies
//! them afterwards, so an answer or its undo touches only the cases that hold its atom.

mod aggregate;
mod answers;
mod case_list;
mod cases;
mod condition;
mod context;
mod equations;
mod eval;
mod index;
mod instances;
mod jobs;
mod lookback;
mod plan;
mod planner;
mod prefetch;
mod presumptions;
mod residual;
mod resume;
mod schedule;
mod simplify;
mod slice;
mod state_changes;
mod trace;
mod tune;
mod worker;

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;

pub(crate) use aggregate::{AggregateResidual, Number, PartialTest, Quantity};
pub(crate) use answers::{Answered, Answers, AtomKey, Segment};
pub(crate) use case_list::CaseList;
pub(crate) use cases::{Instance, Reduced, Reduction};
pub(crate) use condition::Testers;
pub(crate) use context::EvalContext;
pub(crate) use index::{Index, Rows};
pub(crate) use lookback::Lookback;
pub(crate) use presumptions::Presumptions;
pub(crate) use residual::{At, Cause, Equations, Literal, Residual, SeenShared, Span, Wait};
pub(crate) use resume::FinalizedCases;
pub(crate) use slice::{Granularity, Route, Routing, Selection, SliceId};
pub(crate) use trace::{
    Absence, CaseTrace, Compared, Counted, Finding, Lack, Rest, RowMatch, RowPattern, Trace,
};

use self::context::AnswerOverlay;
use self::index::LazyIndex;
use self::plan::RulePlan;
use self::planner::PlanRequirements;
use crate::logic::{Period, PredicateId, Vocabulary};
use crate::policy::Rule;
use crate::structure::Structure;
use crate::{Inputs, Progress, Result};

/// The default limit on cases and residual parts grows by this much for each row of the log. A large
/// log then passes, while a rule that multiplies rows is still stopped.
const PARTS_PER_ROW: u64 = 16;

/// The plans of a policy's rules, and the indexes over one structure that they share.
#[derive(Debug)]
pub(crate) struct Engine {
    /// Each with its rule's id.
    rules: Vec<(String, RulePlan)>,
    needs: PlanRequirements,
    /// Read through [`EvalContext::index`].
    indexes: Vec<LazyIndex>,
    overlay: AnswerOverlay,
    /// For the rules that are limited to some of their cases.
    selections: BTreeMap<usize, Selection>,
    presumptions: Presumptions,
    searched: trace::KeptCaches,
    column_values: tune::ColumnValues,
}

/// The most cases and residual parts to hold, over all rules.
#[derive(Debug)]
pub(crate) struct Budget {
    limit: u64,
    spent: AtomicU64,
    /// How many times the usual work a rule may do.
    work_factor: u64,
}

impl Budget {
    /// `limit` is the user's, and `rows` are those of the log.
    pub fn new(limit: u64, rows: u64) -> Self {
        let work_factor = limit.div_ceil(Inputs::DEFAULT_LIMIT).max(1);
        let limit = match limit {
            Inputs::DEFAULT_LIMIT => limit.max(rows.saturating_mul(PARTS_PER_ROW)),
            given => given,
        };
        Self { limit, spent: AtomicU64::new(0), work_factor }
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
        let selections = slice::select_kept_keys(rules, vocabulary, &structure.thinning)?;
        let mut needs = PlanRequirements::default();
        let mut presumptions = Presumptions::of(rules, vocabulary);
        for (atom, segments) in answers.iter() {
            presumptions.update(atom.split(&structure.symbols).0, atom, segments);
        }
        let plan = |rule: &Rule| {
            Ok((rule.id.clone(), planner::plan(rule, vocabulary, structure, &mut needs)?))
        };
        let rules = rules.iter().map(plan).collect::<Result<_>>()?;
        let overlay = AnswerOverlay::new(vocabulary, structure, &needs, answers);
        let mut engine = Self {
            rules,
            needs,
            indexes: Vec::new(),
            overlay,
            selections,
            presumptions,
            searched: Default::default(),
            column_values: Default::default(),
        };
        let rows = |(predicate, _): &(PredicateId, _)| structure.relation(*predicate).len() as u64;
        progress.begin("Indexing", Some(engine.needs.indexes.iter().map(rows).sum()));
        for wanted in &engine.needs.indexes {
            let relation = engine.overlay.relation(structure, wanted.0);
            engine.indexes.push(LazyIndex::new(relation, &wanted.1));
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
        let overlay = AnswerOverlay::new(vocabulary, structure, &self.needs, answers);
        if overlay.has_same_effect(&self.overlay) {
            return false;
        }
        for (index, (predicate, key)) in self.indexes.iter_mut().zip(&self.needs.indexes) {
            if overlay.extends(*predicate) || self.overlay.extends(*predicate) {
                *index = LazyIndex::new(overlay.relation(structure, *predicate), key);
            }
        }
        self.overlay = overlay;
        self.column_values = Default::default();
        self.searched = Default::default();
        true
    }

    /// Takes in the answers in force about one atom. Returns each rule that presumes something of it
    /// and may now reduce differently, with the times of the cases concerned.
    pub fn overturn(
        &mut self,
        predicate: PredicateId,
        atom: AtomKey,
        answers: &[Segment],
    ) -> Vec<(usize, Period)> {
        let suspects = self.presumptions.update(predicate, atom, answers);
        if !suspects.is_empty() {
            self.searched = Default::default();
        }
        suspects
    }

    /// `vocabulary` and `structure` must be those that it was made with.
    pub fn over<'a>(
        &'a self,
        vocabulary: &'a Vocabulary,
        structure: &'a Structure,
    ) -> EvalContext<'a> {
        EvalContext { engine: self, vocabulary, structure, slice: None, time_points: None }
    }
}
