//! Why a case stands as it does, as a tree without words.

use std::sync::Arc;

use crate::logic::{
    Cell, Direction, Label, Period, PredicateId, Relop, Statistic, TextTest, Time, Value,
};
use crate::reduce::{AtomKey, Wait};
use crate::structure::Origin;

#[derive(Debug, Clone)]
pub(crate) struct CaseTrace {
    /// The Event that makes it a case, if there is one.
    pub occasion: Option<Trace>,
    /// What else makes it a case.
    pub circumstances: Vec<Trace>,
    pub reason: Trace,
}

#[derive(Debug, Clone)]
pub(crate) struct Trace {
    /// Whether it speaks for the case, if that is known.
    pub met: Option<bool>,
    pub finding: Finding,
    /// The [`Segment::entry`](super::super::Segment::entry) of each answer that it rests on itself.
    pub answers: Vec<u32>,
    /// The answers that say the opposite, and that the log overrules.
    pub overruled: Vec<u32>,
    pub children: Vec<Trace>,
    /// Ranks failed alternatives: 0 if it applies to other cases, 1 if no row supports it, and
    /// more for each condition that was met.
    pub(super) closeness: usize,
}

/// A statement about the log. [`Trace::met`] says whether it helps the case.
#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Constant,
    Recorded(RowMatch),
    Absent(Absence),
    /// An atom that the log leaves open, at one time or over several.
    Asked {
        atom: AtomKey,
        period: Period,
        wanted: bool,
    },
    /// `sought` are the rows that could end the wait, where they are known.
    Waits {
        wait: Wait,
        sought: Vec<RowPattern>,
        wanted: bool,
    },
    Compared(Compared),
    Tested(Tested),
    /// A term that has another form than the rule's pattern.
    Misfit(Value),
    TimePoint {
        time: Time,
        within: Period,
        holds: bool,
    },
    /// One child that is met is enough if `any`.
    Join {
        any: bool,
    },
    /// An instance of a quantifier: the rows that bind it, then the trace of the body.
    Instance,
    /// Stands for siblings that are not shown.
    Rest(Rest),
    Named {
        label: Arc<Label>,
        args: Vec<Value>,
        wanted: bool,
        /// Whether it is one of several ways to comply.
        alternative: bool,
        /// Whether it is itself no more than a choice among several ways.
        choice: bool,
    },
    Counted(Counted),
    /// All of the window's time points go the same way. The child shows the nearest.
    Throughout {
        window: Period,
        points: usize,
    },
    NoTimePoint(Period),
    /// No record that the log may still gain for this period could matter. The child says why.
    Irrelevant(Period),
    /// The time point next to now. The child is about it, unless it lies `outside` this window.
    Neighbour {
        direction: Direction,
        time: Time,
        outside: Option<Period>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rest {
    /// Other ways to comply, all of which fail.
    Alternatives(usize),
    /// Other parts with the same truth value as those shown.
    Alike(usize),
    /// Other rows, none of which gives an instance either.
    Rows,
    /// The further links of a long chain through a recursive definition.
    Chain,
    /// A link that leads back to where the chain has already been.
    Circle,
}

/// A row, over the times at which it matters.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct RowMatch {
    pub predicate: PredicateId,
    pub args: Vec<Option<Cell>>,
    pub period: Period,
    pub origin: Option<Origin>,
}

/// The row that was searched for. An argument of `None` matches anything.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct RowPattern {
    pub predicate: PredicateId,
    pub args: Vec<Option<Cell>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Absence {
    pub sought: Vec<RowPattern>,
    pub lack: Lack,
    pub window: Period,
    /// The time from which the search went.
    pub now: Time,
    /// The row like one of `sought` that lies nearest to the window, outside it.
    pub miss: Option<RowMatch>,
}

/// What a window lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lack {
    /// A row like any of those sought.
    Any,
    /// A time with rows like all of them.
    Together,
    /// Such a row whose other arguments fit the rule's patterns.
    Fitting,
    /// Such a row, besides those shown, at whose time the operand holds.
    Other,
}

/// A comparison that is true of `left` and each of `right`.
#[derive(Debug, Clone)]
pub(crate) struct Compared {
    pub left: Operand,
    pub op: Relop,
    pub right: Vec<Operand>,
    /// Whether less means earlier.
    pub temporal: bool,
    /// Whether it only holds a temporal operator's time inside its window.
    pub(super) bounds_window: bool,
}

/// Whether a text contains another, and the like.
#[derive(Debug, Clone)]
pub(crate) struct Tested {
    pub text: Operand,
    pub test: TextTest,
    pub other: Operand,
    pub holds: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Operand {
    pub noun: Option<String>,
    pub value: Value,
}

/// An aggregate over the instances that are known, which are all if `exact`.
#[derive(Debug, Clone)]
pub(crate) struct Counted {
    pub statistic: Statistic,
    /// What is counted, or what the values are. It may be empty.
    pub nouns: Vec<String>,
    pub window: Period,
    /// Over the known instances. `None` for the `min` or `max` of none.
    pub value: Option<Value>,
    pub exact: bool,
    /// How it compares with a limit, or while that is undecided how it should.
    pub limit: Option<(Relop, Value)>,
}

impl Trace {
    pub(super) fn leaf(met: Option<bool>, finding: Finding) -> Self {
        Self::node(met, finding, Vec::new())
    }

    pub(super) fn node(met: Option<bool>, finding: Finding, children: Vec<Self>) -> Self {
        let closeness = children.iter().map(|child| child.closeness).max().unwrap_or(1);
        Self { met, finding, answers: Vec::new(), overruled: Vec::new(), children, closeness }
    }

    /// Whether it, or anything under it, passes `test`.
    pub fn has(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children.iter().any(|child| child.has(test))
    }

    pub fn rests_on_answers(&self) -> bool {
        self.has(&|part| !part.answers.is_empty())
    }
}

impl Absence {
    /// How far outside the window the row lies.
    pub(super) fn distance(&self, row: &RowMatch) -> i64 {
        let late = row.period.first.0.saturating_sub(self.window.last.0);
        late.max(self.window.first.0.saturating_sub(row.period.last.0))
    }

    /// Updates `miss` if one of `rows` lies nearer to the window.
    pub(super) fn consider(&mut self, rows: impl IntoIterator<Item = RowMatch>) {
        let rows = self.miss.take().into_iter().chain(rows);
        self.miss = rows.filter(|row| self.distance(row) > 0).min_by_key(|row| self.distance(row));
    }
}
