//! A rule as it is run: variables are numbered slots, and each atom has its index.

use std::sync::Arc;

use crate::logic::{
    Arithmetic, BusinessDays, Cell, Comparison, Direction, Duration, Function, Label, PredicateId,
    Reading, Relop, Type, Variable,
};

pub(super) type Slot = usize;

#[derive(Debug)]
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
}

#[derive(Debug)]
pub(super) struct Trigger {
    pub predicate: PredicateId,
    pub patterns: Vec<Pattern>,
}

#[derive(Debug)]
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
    Count(Box<Counter>),
    Named(Box<Named>),
}

/// Parts are kept cheapest first.
#[derive(Debug)]
pub(super) struct Part {
    pub written: usize,
    pub plan: Plan,
}

#[derive(Debug)]
pub(super) struct Test {
    pub source: Comparison,
    pub left: Expr,
    pub right: Expr,
}

#[derive(Debug)]
pub(super) struct Named {
    pub label: Arc<Label>,
    pub args: Vec<(Expr, Type)>,
    pub body: Plan,
}

#[derive(Debug)]
pub(super) struct Quantifier {
    pub vars: Vec<Slot>,
    pub types: Vec<Type>,
    pub steps: Vec<Step>,
    /// Whether the steps may give one instance more than once.
    pub repeats: bool,
    pub body: Plan,
}

#[derive(Debug)]
pub(super) struct Counter {
    pub instances: Quantifier,
    pub op: Relop,
    pub bound: Expr,
}

/// A temporal operator: a search along a [`Route`] for a time point at which `body` holds.
#[derive(Debug)]
pub(super) struct Seek {
    /// Its number within the rule.
    pub id: usize,
    pub route: Route,
    pub body: Plan,
    /// Whether any row of the route's support satisfies `body`, so that it need not be evaluated.
    pub direct: bool,
    /// The slots bound outside that `body` reads.
    pub reads: Vec<Slot>,
    /// For `since` and `until`: searches that must fail between now and the time point.
    pub breaks: Vec<Seek>,
}

/// The time points that a temporal operator ranges over.
#[derive(Debug)]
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
}

/// What identifies a `once` in the window cache.
#[derive(Debug)]
pub(super) struct CachedOnce {
    /// Its number within the rule.
    pub id: usize,
    /// The slots bound outside that it reads.
    pub reads: Vec<Slot>,
    pub binds: Vec<Slot>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Offset {
    Fixed(i64),
    Calendar(Duration),
}

/// The time is at most (or at least) `limit + adjust`.
#[derive(Debug)]
pub(super) struct Bound {
    pub upper: bool,
    pub limit: Expr,
    pub adjust: i64,
}

/// The Events that an operand cannot hold without.
#[derive(Debug)]
pub(super) enum Support {
    Event(Probe),
    All(Vec<Support>),
    Any(Vec<Support>),
    /// The Events' key comes from these steps over Facts, which run first.
    Via(Vec<Step>, Box<Support>),
}

/// One conjunct of a restriction, in the order of running.
#[derive(Debug)]
pub(super) enum Step {
    /// The patterns match the arguments that are not in the probe's key.
    Scan(Probe, Vec<Pattern>),
    Filter(Plan),
    Match(Expr, Pattern),
    /// `in`, from the first expression to the second.
    Points(Slot, Box<[Expr; 2]>),
    Once(Box<Route>, Vec<Step>),
    Union(Vec<Vec<Step>>),
}

/// A look-up of the rows that have the arguments which are already known.
#[derive(Debug)]
pub(super) struct Probe {
    pub predicate: PredicateId,
    pub index: usize,
    /// The positions of the known arguments, rising.
    pub columns: Vec<usize>,
    pub key: Vec<Expr>,
    pub time: Option<Slot>,
    pub reading: Reading,
}

#[derive(Debug)]
pub(super) enum Pattern {
    Bind(Slot),
    Equal(Expr),
    Compound(Cell, Vec<Pattern>),
}

#[derive(Debug)]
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
#[derive(Debug)]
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

    /// The probes that it usually starts with, in order.
    pub fn leading_probes<'a>(&'a self, into: &mut Vec<&'a Probe>) {
        match self {
            Self::Const(_) | Self::Compare(_) | Self::In(_) | Self::Adjacent(_) => {}
            Self::Atom { probe, .. } => into.push(probe),
            Self::Join { parts, .. } => {
                // What follows a comparison is seldom reached.
                let unguarded =
                    parts.iter().take_while(|part| !matches!(part.plan, Self::Compare(_)));
                unguarded.for_each(|part| part.plan.leading_probes(into));
            }
            Self::Dual(inner) => inner.leading_probes(into),
            Self::Named(named) => named.body.leading_probes(into),
            Self::Exists(quantifier) => Step::leading_probes(&quantifier.steps, into),
            Self::Count(counter) => Step::leading_probes(&counter.instances.steps, into),
            Self::Seek(seek) => {
                for seek in [&**seek].into_iter().chain(&seek.breaks) {
                    into.extend(seek.route.support.iter().flat_map(Support::events));
                }
            }
        }
    }
}

impl Step {
    pub fn leading_probes<'a>(steps: &'a [Self], into: &mut Vec<&'a Probe>) {
        for step in steps {
            match step {
                Self::Scan(probe, _) => into.push(probe),
                Self::Filter(plan) => plan.leading_probes(into),
                Self::Once(route, _) => into.extend(route.support.iter().flat_map(Support::events)),
                Self::Match(..) | Self::Points(..) | Self::Union(_) => {}
            }
        }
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
