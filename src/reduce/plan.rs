//! A rule as it is run: variables are numbered slots, and each atom has its index.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::aggregate::Bounds;
use crate::logic::{
    Arithmetic, BusinessDays, Cell, Comparison, Direction, Duration, Function, Label, PredicateId,
    Reading, Relop, Statistic, Type, Variable,
};

pub(super) type Slot = usize;

#[derive(Debug, Clone)]
pub(super) struct RulePlan {
    /// One for each slot.
    pub variables: Vec<Variable>,
    /// `None` for the single case of a rule that holds `Eventually`.
    pub time: Option<Slot>,
    /// The Event whose rows drive the rule. Without one, every time point does.
    pub trigger: Option<Trigger>,
    /// The rest of the restriction, and what each case must meet.
    pub cases: Quantifier,
    /// The sources without which the log may not show every case.
    pub case_sources: Vec<PredicateId>,
    /// The numbers of the indexes that it reads.
    pub indexes: BTreeSet<usize>,
    /// In a tuned plan: the look-ups that finding the cases makes most often, and reducing them.
    pub frequent_probes: [Vec<PlainProbe>; 2],
    pub latest: Option<LatestCases>,
    pub definitions: Vec<DefinitionPlan>,
    pub listings: Vec<ListingPlan>,
}

#[derive(Debug, Clone)]
pub(super) struct Trigger {
    pub predicate: PredicateId,
    pub patterns: Vec<Pattern>,
    /// Whether a single row may give one case more than once.
    pub row_repeats: bool,
}

#[derive(Debug, Clone)]
pub(super) enum Plan {
    Const(bool),
    /// Inside a restriction an unknown atom is waited for; elsewhere it is asked about.
    Atom {
        probe: Probe,
        asks: bool,
    },
    Compare(Box<Test>),
    /// The time, the earliest and the latest of `in`.
    In(Box<[Expr; 3]>),
    /// A disjunction if one true part is `decisive`, else a conjunction.
    Join {
        decisive: bool,
        parts: Vec<Part>,
    },
    Dual(Box<Plan>),
    Exists(Box<Quantifier>),
    Seek(Box<Seek>),
    Adjacent(Box<Seek>),
    Aggregates(Box<AggregateTest>),
    Call(Box<CallPlan>),
    /// True unless the log makes it false.
    Possible(Box<Plan>),
    Named(Box<Named>),
    /// This and `Pinned` occur only in a [tuned](super::tune) plan.
    Memoized(Box<Memoized>),
    /// Inside a `Memoized`: a costly part, which is evaluated for the case's own time alone.
    Pinned(Box<Plan>),
}

/// A part whose result serves later cases too. See [`memo`](super::eval::memo).
#[derive(Debug, Clone)]
pub(super) struct Memoized {
    /// Its number within the rule.
    pub id: usize,
    /// The slots that `body` reads, apart from the case's time.
    pub key: Vec<Slot>,
    pub body: Plan,
}

/// Parts are kept cheapest first.
#[derive(Debug, Clone)]
pub(super) struct Part {
    pub written: usize,
    /// The slots bound outside that `plan` reads.
    pub reads: Vec<Slot>,
    /// Whether it may end in an error, as a division does. Such parts stay last, in written order.
    pub can_fail: bool,
    pub plan: Plan,
}

#[derive(Debug, Clone)]
pub(super) struct Test {
    pub source: Comparison,
    pub left: Expr,
    pub right: Expr,
}

#[derive(Debug, Clone)]
pub(super) struct Named {
    pub label: Arc<Label>,
    pub args: Vec<(Expr, Type)>,
    pub body: Plan,
}

#[derive(Debug, Clone)]
pub(super) struct Quantifier {
    pub vars: Vec<Slot>,
    pub types: Vec<Type>,
    pub steps: Vec<Step>,
    /// Whether the steps may give one instance more than once.
    pub repeats: bool,
    /// Only where `steps` may have to wait for rows.
    pub other_orders: Vec<OtherOrder>,
    pub view: Option<ViewPlan>,
    pub extreme: Option<Extreme>,
    pub body: Plan,
}

/// A quantifier's conjuncts in another order, which may leave nothing to wait for. See
/// [`Evaluator::order_without_unseen`](super::eval::Evaluator::order_without_unseen).
#[derive(Debug, Clone)]
pub(super) struct OtherOrder {
    pub steps: Vec<Step>,
    /// For each step, the slots that it and the earlier ones bind.
    pub binds: Vec<Vec<Slot>>,
}

/// For a quantifier that starts with a `once` over one number: which value is the most promising.
#[derive(Debug, Clone)]
pub(super) struct Extreme {
    pub slot: Slot,
    pub ty: Type,
    /// The slot must compare so with each of these.
    pub limits: Vec<(Relop, Expr)>,
    pub greatest: bool,
}

/// For a rule whose last step is a `once`, most of whose instances a `since` in the body excuses.
#[derive(Debug, Clone)]
pub(super) struct LatestCases {
    /// That step alone, for counting its instances.
    pub all: Quantifier,
    /// Lists those of them that may not be excused.
    pub steps: Vec<Step>,
}

/// How to keep a quantifier's instances up to date. See [`view`](super::eval::view).
#[derive(Debug, Clone)]
pub(super) struct ViewPlan {
    /// Its number within the rule.
    pub id: usize,
    pub now: Option<Slot>,
    /// The other slots bound outside that the instances depend on.
    pub reads: Vec<Slot>,
    /// The first steps, in groups. The others are run together with the body.
    pub stages: Vec<Stage>,
}

#[derive(Debug, Clone)]
pub(super) struct Stage {
    pub steps: Range<usize>,
    pub binds: Vec<Slot>,
    /// Whether it is one `once` or one State, whose rows can be read as they come.
    pub slides: bool,
}

#[derive(Debug, Clone)]
pub(super) struct AggregatePlan {
    pub statistic: Statistic,
    pub instances: Quantifier,
    pub value: Expr,
    /// The type of `value`.
    pub ty: Type,
    /// What `value` can be for an instance that the log does not show.
    pub possible_values: Bounds,
    pub result: Slot,
}

/// A comparison that reads the result slots of `aggregates`.
#[derive(Debug, Clone)]
pub(super) struct AggregateTest {
    pub aggregates: Vec<AggregatePlan>,
    pub test: Test,
}

#[derive(Debug, Clone)]
pub(super) struct DefinitionPlan {
    pub label: Arc<Label>,
    pub group: usize,
    pub is_temporal: bool,
    pub params: Vec<Slot>,
    pub time: Option<Slot>,
    pub body: Plan,
}

/// Lists the `outputs` of a recursive definition for given `inputs`.
#[derive(Debug, Clone)]
pub(super) struct ListingPlan {
    pub group: usize,
    pub inputs: Vec<Slot>,
    pub outputs: Vec<Slot>,
    pub time: Option<Slot>,
    pub steps: Vec<Step>,
}

/// A use of a recursive definition whose arguments are all known.
#[derive(Debug, Clone)]
pub(super) struct CallPlan {
    pub definition: usize,
    pub args: Vec<Expr>,
    pub time: Option<Slot>,
}

/// A use of a recursive definition that binds variables.
#[derive(Debug, Clone)]
pub(super) struct ListCall {
    /// Its number within the rule.
    pub site: usize,
    pub listing: usize,
    pub key: Vec<Expr>,
    pub patterns: Vec<Pattern>,
    pub time: Option<Slot>,
}

/// A temporal operator: a search along a [`Route`] for a time point at which `body` holds.
#[derive(Debug, Clone)]
pub(super) struct Seek {
    /// Its number within the rule.
    pub id: usize,
    pub route: Route,
    pub body: Plan,
    /// Whether any row of the route's support satisfies `body`, so that it need not be evaluated.
    pub direct: bool,
    /// Whether `body` searches a window of its own.
    pub is_nested: bool,
    /// The slots bound outside that `body` reads.
    pub reads: Vec<Slot>,
    /// For `since` and `until`: searches that must fail between now and the time point.
    pub breaks: Vec<Seek>,
}

/// The time points that a temporal operator ranges over.
#[derive(Debug, Clone)]
pub(super) struct Route {
    pub time: Slot,
    pub now: Option<Slot>,
    pub direction: Direction,
    /// Signed, so that now plus each is an end of the window.
    pub near: Offset,
    pub far: Option<Offset>,
    pub bounds: Vec<Bound>,
    /// Without one, each time point is a candidate.
    pub support: Option<Support>,
    /// For a `once` that binds variables, if its instances at a time point do not depend on now.
    pub cacheable: Option<CachedOnce>,
    /// Whether the operand computes with its own time, and so may hold a deadline.
    pub tests_time: bool,
    /// Whether the operand changes only at known time points, so that hidden ones do not matter.
    pub is_steady: bool,
    /// For an operator that binds variables: what ends its window early.
    pub cutoff: Option<Cutoff>,
    /// For the same: the atoms that a missing row would still have to join.
    pub joins: Vec<Probe>,
}

#[derive(Debug, Clone)]
pub(super) enum Cutoff {
    /// `previous` and `next`.
    Neighbour,
    /// `since` and `until`: the first time point at which one of these searches succeeds.
    Breaks(Vec<Seek>),
}

/// What identifies a `once` in the window cache.
#[derive(Debug, Clone)]
pub(super) struct CachedOnce {
    /// Its number within the rule.
    pub id: usize,
    /// The slots bound outside that it reads.
    pub reads: Vec<Slot>,
    pub binds: Vec<Slot>,
    /// The type of its one variable, if the values must be kept in order.
    pub ordered_by: Option<Type>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Offset {
    Fixed(i64),
    Calendar(Duration),
}

/// The time is at most (or at least) `limit + adjust`.
#[derive(Debug, Clone)]
pub(super) struct Bound {
    pub upper: bool,
    pub limit: Expr,
    pub adjust: i64,
}

/// The Events that an operand cannot hold without.
#[derive(Debug, Clone)]
pub(super) enum Support {
    Event(Probe),
    All(Vec<Support>),
    Any(Vec<Support>),
    /// The Events' key comes from these steps over Facts, which run first.
    Via(Vec<Step>, Box<Support>),
}

/// One conjunct of a restriction, in the order of running.
#[derive(Debug, Clone)]
pub(super) enum Step {
    /// The patterns match the arguments that are not in the probe's key.
    Scan(Probe, Vec<Pattern>),
    Filter(Plan),
    Match(Expr, Pattern),
    /// `in`, from the first expression to the second, and within the bounds of later steps.
    Points(Slot, Box<[Expr; 2]>, Vec<Bound>),
    Once(Box<Route>, Vec<Step>),
    Union(Vec<Vec<Step>>),
    /// Binds its result. See [`Restriction::Aggregate`](crate::logic::Restriction::Aggregate).
    Aggregate {
        aggregate: Box<AggregatePlan>,
        on_record: bool,
    },
    Call(Box<ListCall>),
}

/// A look-up of the rows that have the arguments which are already known.
#[derive(Debug, Clone)]
pub(super) struct Probe {
    pub predicate: PredicateId,
    pub index: usize,
    /// The positions of the known arguments, rising.
    pub columns: Vec<usize>,
    pub key: Vec<Expr>,
    pub time: Option<Slot>,
    pub reading: Reading,
    /// For a scan of an incomplete source: the atoms that a missing row would still have to join.
    pub joins: Vec<Probe>,
}

/// A look-up whose key needs no computing.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PlainProbe {
    pub index: usize,
    pub key: Vec<KeyPart>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum KeyPart {
    /// A slot, or for the prefetcher the place in a row at which that slot's value stands.
    Variable(usize),
    Constant(Cell),
}

#[derive(Debug, Clone)]
pub(super) enum Pattern {
    Bind(Slot),
    Equal(Expr),
    Compound(Cell, Vec<Pattern>),
}

#[derive(Debug, Clone)]
pub(super) enum Expr {
    Slot(Slot),
    /// The slot of a temporal operator's time. Reading it limits how far a walk may skip.
    Now(Slot),
    Const(Cell),
    /// The functor, then the arguments.
    Compound(Vec<Expr>),
    Arithmetic(Arithmetic, Type, Box<[Expr; 2]>),
    /// The time and the factor.
    Shift(Duration, Box<[Expr; 2]>),
    Apply(Box<Application>),
}

/// A built-in function with its arguments.
#[derive(Debug, Clone)]
pub(super) struct Application {
    pub function: Function,
    /// The type of the result.
    pub ty: Type,
    pub args: Vec<Expr>,
    /// With the holidays that the function names, if any.
    pub business_days: BusinessDays,
}

impl Plan {
    /// Without the names of the definitions around it.
    pub fn unnamed(&self) -> &Self {
        match self {
            Self::Named(named) => named.body.unnamed(),
            plan => plan,
        }
    }
}

impl Quantifier {
    /// The window and the Event, if its steps are `once event(…)` and nothing else.
    pub fn single_event(&self) -> Option<(&Route, &Probe)> {
        let [Step::Once(route, inner)] = &self.steps[..] else { return None };
        let (Some(Support::Event(event)), [Step::Scan(scan, _)]) = (&route.support, &inner[..])
        else {
            return None;
        };
        let is_single = scan.predicate == event.predicate
            && scan.time == Some(route.time)
            && route.direction == Direction::Past
            && route.cutoff.is_none();
        is_single.then_some((route, event))
    }
}

impl AggregatePlan {
    pub fn result_type(&self) -> Type {
        self.statistic.result_type(self.ty).unwrap_or(self.ty)
    }
}

impl AggregateTest {
    /// The right side, if the left one is one aggregate and there is no other.
    pub fn limit(&self) -> Option<&Expr> {
        let [only] = &self.aggregates[..] else { return None };
        let is_alone = matches!(self.test.left, Expr::Slot(slot) if slot == only.result);
        (is_alone && !self.test.right.mentions(only.result)).then_some(&self.test.right)
    }

    /// The same, if the aggregate is a count.
    pub fn count_limit(&self) -> Option<&Expr> {
        self.limit().filter(|_| self.aggregates[0].statistic == Statistic::Count)
    }

    /// Whether it is like `count(x: once[0, 8h] event(…)) > 60`, where the count can rise only as
    /// rows come, and nothing else changes with the time in `now`.
    pub fn is_sliding_count(&self, now: Slot) -> bool {
        let Some(limit) = self.count_limit() else { return false };
        let instances = &self.aggregates[0].instances;
        let Some((route, event)) = instances.single_event() else { return false };
        let binds_only = |step: &Step| {
            matches!(step, Step::Once(_, inner) if matches!(&inner[..], [Step::Scan(_, patterns)]
                if patterns.iter().all(|it| matches!(it, Pattern::Bind(_)))))
        };
        !matches!(self.test.source.op, Relop::Eq | Relop::Ne)
            && matches!(instances.body, Plan::Const(true))
            && binds_only(&instances.steps[0])
            && route.now == Some(now)
            && route.bounds.is_empty()
            && matches!((route.near, route.far), (Offset::Fixed(0), None | Some(Offset::Fixed(_))))
            && !event.key.iter().chain([limit]).any(|expr| expr.mentions(now))
    }
}

impl Expr {
    pub fn mentions(&self, slot: Slot) -> bool {
        let operands: &[Self] = match self {
            Self::Slot(own) | Self::Now(own) => return *own == slot,
            Self::Const(_) => &[],
            Self::Compound(parts) => parts,
            Self::Arithmetic(.., pair) | Self::Shift(_, pair) => &pair[..],
            Self::Apply(application) => &application.args,
        };
        operands.iter().any(|operand| operand.mentions(slot))
    }
}

impl Support {
    pub fn events(&self) -> Vec<&Probe> {
        match self {
            Self::Event(probe) => vec![probe],
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::events).collect(),
            Self::Via(_, inner) => inner.events(),
        }
    }
}
