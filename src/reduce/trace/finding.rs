//! Why a case stands as it does, as a tree without words.

use std::sync::Arc;

use super::super::{AtomKey, Wait};
use super::SHOWN;
use crate::log::Origin;
use crate::logic::{Cell, Direction, Label, Period, PredicateId, Relop, Time, Value};

/// The most parts shown of a case that is still undecided.
const SHOWN_UNDECIDED: usize = 12;

#[derive(Debug, Clone)]
pub(crate) struct Account {
    /// What makes it a case: the Event first.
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
    pub children: Vec<Trace>,
    /// For a failed alternative: how much of it held. Zero if it does not apply at all.
    pub closeness: usize,
}

#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Constant,
    Recorded(Sighting),
    /// No row is like any of `sought`, or none like all of them at one time if `together`.
    Absent {
        sought: Vec<Sighting>,
        together: bool,
        miss: Option<Miss>,
    },
    /// An atom that the log leaves open, over one time point or `throughout` several.
    Asked {
        atom: AtomKey,
        period: Period,
        wanted: bool,
        throughout: bool,
    },
    Waits(Wait),
    /// A comparison that is true.
    Compared {
        left: Operand,
        op: Relop,
        right: Operand,
    },
    TimePoint {
        time: Time,
        within: Period,
        holds: Option<bool>,
    },
    /// One child that is met is enough if `any`. `omitted` more are not shown.
    Join {
        any: bool,
        omitted: usize,
    },
    /// Rows, and then what became of the instance that they make.
    Instance,
    Named {
        label: Arc<Label>,
        args: Vec<Value>,
        wanted: bool,
    },
    /// `known` instances, and no more if `exact`.
    Counted {
        known: i64,
        exact: bool,
        op: Relop,
        bound: i64,
        wanted: bool,
    },
    /// The child shows one time point of the window, and every other goes the same way.
    Throughout(Period),
    NoTimePoint(Period),
    /// The children are about the time point next to now.
    Neighbour(Direction, Time),
}

/// A row, or with unknown arguments the look of one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Sighting {
    pub predicate: PredicateId,
    pub args: Vec<Option<Cell>>,
    pub period: Period,
    pub origin: Option<Origin>,
}

/// A row that would have counted at another time.
#[derive(Debug, Clone)]
pub(crate) struct Miss {
    pub row: Sighting,
    /// The time from which the search went.
    pub now: Time,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Operand {
    pub name: Option<String>,
    pub value: Value,
}

impl Trace {
    pub(super) fn leaf(met: Option<bool>, finding: Finding) -> Self {
        Self::node(met, finding, Vec::new())
    }

    pub(super) fn node(met: Option<bool>, finding: Finding, children: Vec<Self>) -> Self {
        Self { met, finding, answers: Vec::new(), children, closeness: 1 }
    }

    /// Joins `parts`, cut to the smallest that decides alone, or else to those worth reading.
    pub(super) fn join(any: bool, parts: Vec<Self>) -> Self {
        let weight = |part: &Self| (part.rests_on_answers(), part.size());
        if let Some(i) = (0..parts.len())
            .filter(|&i| parts[i].met == Some(any))
            .min_by_key(|&i| weight(&parts[i]))
        {
            return { parts }.swap_remove(i);
        }
        let met = parts.iter().all(|part| part.met.is_some()).then_some(!any);
        let (mut flat, mut omitted) = (Vec::new(), 0);
        for part in parts {
            match part.finding {
                Finding::Join { any: same, omitted: more } if same == any => {
                    flat.extend(part.children);
                    omitted += more;
                }
                Finding::Constant => {}
                _ => flat.push(part),
            }
        }
        // That a row lies inside its window goes without saying.
        let is_bound = |part: &Self| {
            part.met == Some(true)
                && matches!(&part.finding, Finding::Compared { left, right, .. }
                    if left.name.is_none() && right.name.is_none() && matches!(left.value, Value::Time(_)))
        };
        if !flat.iter().all(is_bound) {
            flat.retain(|part| !is_bound(part));
        }
        let closeness = flat.iter().map(|part| part.closeness).max().unwrap_or(0);
        omitted += Self::keep_closest(&mut flat, any) + Self::keep_first_unknown(&mut flat);
        match (flat.len(), omitted) {
            (0, _) => Self::leaf(met, Finding::Constant),
            (1, 0) => flat.remove(0),
            _ => Self { closeness, ..Self::node(met, Finding::Join { any, omitted }, flat) },
        }
    }

    /// Of many failed alternatives, keeps those that came nearest and those that an answer ruled out.
    fn keep_closest(parts: &mut Vec<Self>, any: bool) -> usize {
        let mut failed: Vec<usize> =
            (0..parts.len()).filter(|&i| any && parts[i].met == Some(false)).collect();
        if failed.len() <= SHOWN
            || parts.iter().all(|part| matches!(part.finding, Finding::Compared { .. }))
        {
            return 0;
        }
        let undecided = failed.len() < parts.len();
        failed.sort_by_key(|&i| std::cmp::Reverse(parts[i].closeness));
        let applying = failed.iter().filter(|&&i| parts[i].closeness > 0).count();
        let dropped = &failed[applying.clamp(usize::from(!undecided), SHOWN + 1)..];
        let (before, mut position) = (parts.len(), 0..);
        parts.retain(|part| {
            position.next().is_some_and(|i| !dropped.contains(&i)) || part.rests_on_answers()
        });
        before - parts.len()
    }

    fn keep_first_unknown(parts: &mut Vec<Self>) -> usize {
        let (before, mut unknown) = (parts.len(), 0);
        parts.retain(|part| {
            unknown += usize::from(part.met.is_none());
            part.met.is_some() || unknown <= SHOWN_UNDECIDED
        });
        before - parts.len()
    }

    pub fn rests_on_answers(&self) -> bool {
        !self.answers.is_empty() || self.children.iter().any(Self::rests_on_answers)
    }

    fn size(&self) -> usize {
        let own = usize::from(!matches!(self.finding, Finding::Named { .. }));
        own + self.children.iter().map(Self::size).sum::<usize>()
    }
}
