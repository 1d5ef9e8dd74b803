//! Explains one case by evaluating it again and keeping the smallest reason for its verdict.
//!
//! The evaluator keeps no reasons, because most cases are never looked at. The [`Tracer`] follows
//! the same plan on demand. At each node it asks the evaluator for the truth of the parts, and
//! descends only into those that decide the node. The result is a tree of [`Finding`]s without
//! words, which `audit::explain` turns into sentences.
//!
//! Every method takes `wanted`: the truth value of its plan that would help the case. A negation
//! flips it. [`Trace::met`] says whether the plan has that value.
//!
//! # Example
//!
//! ```text
//! forall u, p. view(u, p) -> once[0, 30] treat(u, p) or (on_call(u) and not vip(p))
//! ```
//!
//! Bo views Pat at time 100. Bo treated Pat at 40 and is on call, and Pat is a VIP.
//!
//! ```text
//! Join { any: true }       not met    both sides of the `or` fail, so both are shown
//!   Absent(treat(Bo, Pat)) not met    window 70..=100, with the row at 40 as the nearest miss
//!   Recorded(vip(Pat))     not met    one false part decides an `and`, so `on_call` is left out
//! ```
//!
//! Where many alternatives fail, `cut` keeps those with the highest [`Trace::closeness`].

mod aggregate;
mod compare;
mod cut;
mod finding;
mod quantifier;
mod recursion;
mod residual;
mod restriction;
mod rows;
mod temporal;

pub(crate) use finding::{
    Absence, CaseTrace, Compared, Counted, Finding, Lack, Operand, Rest, RowMatch, RowPattern,
    Trace,
};

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;

use self::recursion::ChainState;
use super::eval::{Caches, Evaluator};
use super::plan::{Expr, Named, Part, Plan, RulePlan};
use super::{Answers, EvalContext, Instance, Residual};
use crate::Progress;
use crate::logic::{Period, Relop};

/// The most instances or alternatives shown where none decides alone.
const SHOWN: usize = 3;
/// The closeness that a clause gains when its test for a fixed value, such as a purpose, passes.
const MEANT_FOR_THE_CASE: usize = 16;

/// By rule, the caches of earlier explanations. Without them, each case of a busy key would search
/// all of that key's rows again. There is a set for each thread that explains.
#[derive(Default)]
pub(super) struct KeptCaches(Mutex<HashMap<usize, Vec<Caches>>>);

impl std::fmt::Debug for KeptCaches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("KeptCaches")
    }
}

impl<'a> EvalContext<'a> {
    /// Why the case is one, and why it stands as it does under `answers`.
    pub fn account(self, rule: usize, case: &Instance, answers: &'a Answers) -> CaseTrace {
        let mut tracer = Tracer::new(self, rule, answers);
        let searched = || self.engine.searched.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut caches = searched().entry(rule).or_default().pop().unwrap_or_default();
        tracer.evaluator.swap_caches(&mut caches);
        let (occasion, circumstances) = tracer.circumstances(case);
        tracer.evaluator.enter(tracer.rule, case.time, &case.values);
        let reason = tracer.trace(&tracer.rule.cases.body, true);
        tracer.evaluator.swap_caches(&mut caches);
        searched().entry(rule).or_default().push(caches);
        CaseTrace { occasion, circumstances, reason }
    }

    /// The Event that makes the case one, if there is such an Event.
    pub fn occasion(self, rule: usize, case: &Instance) -> Option<RowMatch> {
        Tracer::new(self, rule, &Answers::default()).occasion(case)
    }
}

struct Tracer<'a> {
    evaluator: Evaluator<'a>,
    rule: &'a RulePlan,
    answers: &'a Answers,
    /// Slots, each with the name of the argument that binds it.
    bound_as: Vec<(usize, &'a str)>,
    chain: ChainState,
}

impl<'a> Tracer<'a> {
    fn new(context: EvalContext<'a>, rule: usize, answers: &'a Answers) -> Self {
        let rule = &context.engine.rules[rule].1;
        let evaluator = Evaluator::new(context, rule, u64::MAX, Progress::default());
        Self { evaluator, rule, answers, bound_as: Vec::new(), chain: ChainState::default() }
    }

    fn fold(&self, residual: &Residual) -> Option<bool> {
        residual.truth().or_else(|| residual.fold(self.answers, self.evaluator.context).truth())
    }

    fn truth(&mut self, plan: &'a Plan) -> Option<bool> {
        let residual = self.evaluator.reduce(plan);
        // A part that the verdict did not need may overflow. Treat it as unknown.
        self.evaluator.abort.take().map_or_else(|| self.fold(&residual), |_| None)
    }

    /// `wanted` is the truth of `plan` that speaks for the case.
    fn trace(&mut self, plan: &'a Plan, wanted: bool) -> Trace {
        match plan {
            Plan::Const(truth) => Trace::leaf(Some(*truth == wanted), Finding::Constant),
            Plan::Atom { probe, .. } => self.atom(plan, probe, wanted),
            Plan::Compare(test) => {
                Trace { closeness: usize::from(!is_guard(plan)), ..self.compare(test, wanted) }
            }
            Plan::In(operands) => self.membership(plan, operands, wanted),
            Plan::Join { decisive, parts } => self.join(parts, *decisive == wanted, wanted),
            Plan::Dual(inner) => self.trace(inner, !wanted),
            Plan::Exists(quantifier) => self.exists(plan, quantifier, wanted),
            Plan::Aggregates(compared) => self.aggregates(plan, compared, wanted),
            Plan::Call(call) => self.call(plan, call, wanted),
            // The body of the case repeats it.
            Plan::Possible(_) => Trace::leaf(Some(wanted), Finding::Constant),
            Plan::Seek(seek) => self.seek(seek, wanted),
            Plan::Adjacent(seek) => self.adjacent(plan, seek, wanted),
            Plan::Named(named) => self.named(named, wanted),
            Plan::Memoized(memoized) => self.trace(&memoized.body, wanted),
            Plan::Pinned(inner) => self.trace(inner, wanted),
        }
    }

    fn membership(&mut self, plan: &'a Plan, operands: &[Expr; 3], wanted: bool) -> Trace {
        let [time, from, to] = operands.each_ref().map(|e| self.evaluator.value(e).time());
        match self.evaluator.reduce(plan) {
            Residual::Const(holds) => {
                let finding = Finding::TimePoint { time, within: Period::new(from, to), holds };
                Trace::leaf(Some(holds == wanted), finding)
            }
            waits => self.residual(&waits, wanted),
        }
    }

    fn named(&mut self, named: &'a Named, wanted: bool) -> Trace {
        let inner = self.trace(&named.body, wanted);
        // If a definition only chooses among cited clauses, show the chosen clause alone.
        let choice = matches!(named.body, Plan::Join { decisive, .. } if decisive == wanted);
        let passes_on = choice
            && matches!(&inner.finding,
            Finding::Named { alternative: true, label, .. } if label.cite.is_some());
        if passes_on || (named.label.title.is_none() && named.label.cite.is_none()) {
            return inner;
        }
        let symbols = &self.evaluator.context.structure.symbols;
        let args = named.args.iter().map(|(e, ty)| symbols.decode(self.evaluator.value(e), *ty));
        let label = named.label.clone();
        let args = args.collect();
        let finding = Finding::Named { label, args, wanted, alternative: false, choice };
        Trace::node(inner.met, finding, vec![inner])
    }

    /// `any`: one part that is met is enough.
    fn join(&mut self, parts: &'a [Part], any: bool, wanted: bool) -> Trace {
        let mut parts: Vec<&Part> = parts.iter().collect();
        parts.sort_by_key(|part| part.written);
        // A list of fixed values reads best as one list, whatever definitions it is made of.
        let is_list = parts.iter().all(|part| is_guard(&part.plan))
            && parts.iter().any(|part| matches!(part.plan, Plan::Compare(_)));
        let plans = parts.iter().map(|p| if is_list { p.plan.unnamed() } else { &p.plan });
        let plans: Vec<&Plan> = plans.collect();
        for &guard in plans.iter().filter(|plan| !any && is_guard(plan)) {
            if self.truth(guard) == Some(!wanted) {
                return Trace { closeness: 0, ..self.trace(guard, wanted) };
            }
        }
        let met: Vec<Option<bool>> =
            plans.iter().map(|plan| self.truth(plan).map(|truth| truth == wanted)).collect();
        let decided = met.contains(&Some(any));
        let shown = plans.iter().zip(&met).filter(|(_, met)| !decided || **met == Some(any));
        let mut traces: Vec<Trace> = shown.map(|(plan, _)| self.trace(plan, wanted)).collect();
        for trace in &mut traces {
            if let Finding::Named { alternative, .. } = &mut trace.finding {
                *alternative = any;
            }
        }
        if any || !decided {
            return Trace::join(any, traces);
        }
        let passed = plans.iter().zip(&met).filter(|(_, met)| **met == Some(true));
        let credit: usize = passed.map(|(plan, _)| credit(plan, wanted)).sum();
        let closeness = match traces.iter().map(|trace| trace.closeness).min() {
            Some(0) | None => 0,
            Some(least) => least + credit,
        };
        Trace { closeness, ..Trace::join(any, traces) }
    }
}

/// Whether `plan` only tests variables for fixed values.
fn is_guard(plan: &Plan) -> bool {
    match plan.unnamed() {
        Plan::Compare(test) => {
            matches!(test.source.op, Relop::Eq | Relop::Ne)
                && [&test.left, &test.right].iter().any(|side| matches!(side, Expr::Const(_)))
        }
        Plan::Join { parts, .. } => parts.iter().all(|part| is_guard(&part.plan)),
        Plan::Dual(inner) => is_guard(inner),
        _ => false,
    }
}

/// The closeness that a clause gains because its condition `plan` is met. An absent row or an
/// inequality gains nothing, because those hold of most cases.
fn credit(plan: &Plan, wanted: bool) -> usize {
    match plan.unnamed() {
        Plan::Dual(inner) => credit(inner, !wanted),
        Plan::Compare(test) if (test.source.op == Relop::Ne) == wanted => 0,
        Plan::Compare(_) if is_guard(plan) => MEANT_FOR_THE_CASE,
        Plan::Join { parts, .. } => {
            parts.iter().map(|part| credit(&part.plan, wanted)).min().unwrap_or(0)
        }
        _ => usize::from(wanted),
    }
}
