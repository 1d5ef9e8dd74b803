//! The paper's rewrites, with idempotence and absorption, applied while a residual is built.
//!
//! Each holds in three-valued logic. The excluded middle does not, and is never used.

use std::hash::Hash;

use foldhash::HashSet;

use super::AggregateResidual;
use super::residual::{At, Literal, Residual, Span, Wait};
use crate::logic::{Direction, Period, Time};

/// Comparing every pair costs less than hashing up to about here.
const FEW: usize = 24;

/// One stretch of a `since` or `until`: it succeeds here if `goal`, and goes on if `keep`.
#[derive(Debug, Clone)]
pub(super) struct UntilSegment {
    pub goal: Residual,
    pub keep: Residual,
}

impl Residual {
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(true, parts)
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(false, parts)
    }

    pub fn wait(wait: Wait) -> Self {
        Self::Wait(Box::new(wait))
    }

    /// A disjunction if one true part decides it, a conjunction if one false part does.
    pub(super) fn join(decisive: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut first = None;
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Const(truth) if truth == decisive => return part,
                Self::Const(_) => {}
                part if first.is_none() && flat.is_empty() => first = Some(part),
                part => {
                    for part in first.take().into_iter().chain([part]) {
                        match (part, decisive) {
                            (Self::Any(inner), true) | (Self::All(inner), false) => {
                                flat.extend(inner)
                            }
                            (part, _) => flat.push(part),
                        }
                    }
                }
            }
        }
        if flat.is_empty() {
            return first.unwrap_or(Self::Const(!decisive));
        }
        drop_repeats(&mut flat);
        if flat.iter().any(|part| matches!(part, Self::All(_) | Self::Any(_))) {
            // Each round removes a literal, so this recursion ends.
            if absorb_by_literals(&mut flat, decisive) {
                return Self::join(decisive, flat);
            }
            absorb_by_subsets(&mut flat);
        }
        match (flat.len(), decisive) {
            (1, _) => flat.remove(0),
            (_, true) => Self::Any(flat.into()),
            (_, false) => Self::All(flat.into()),
        }
    }

    /// The same node over other [`parts`](Self::parts), simplified.
    pub(super) fn with_parts(&self, mut parts: impl Iterator<Item = Self>) -> Self {
        match self {
            Self::All(_) => Self::all(parts),
            Self::Any(_) => Self::any(parts),
            Self::Aggregate(compared) => {
                let test = compared.test.clone();
                AggregateResidual { test, parts: parts.collect(), unseen: compared.unseen.clone() }
                    .simplified()
            }
            Self::Recursive(equations) => {
                Self::recursive(parts.collect()).signed(equations.positive)
            }
            Self::Shared { positive, .. } => parts.next().unwrap_or(Self::FALSE).signed(*positive),
            Self::Const(_)
            | Self::Literal(_)
            | Self::Wait(_)
            | Self::Span(_)
            | Self::Ref { .. } => self.clone(),
        }
    }

    /// goal₁ ∨ keep₁ ∧ (goal₂ ∨ keep₂ ∧ …), halved where it is long so that it stays shallow.
    pub(super) fn chain(mut segments: Vec<UntilSegment>) -> Self {
        if segments.iter().all(|segment| segment.keep == Self::TRUE) {
            return Self::any(segments.into_iter().map(|segment| segment.goal));
        }
        if segments.len() <= FEW {
            let nest = |rest, segment: UntilSegment| {
                Self::any([segment.goal, Self::all([segment.keep, rest])])
            };
            return segments.into_iter().rev().fold(Self::FALSE, nest);
        }
        let later = segments.split_off(segments.len() / 2);
        let through = Self::all(segments.iter().map(|segment| segment.keep.clone()));
        Self::any([Self::chain(segments), Self::all([through, Self::chain(later)])])
    }

    /// With its floating literals at `time`.
    pub(super) fn anchored(&self, time: Time) -> Self {
        match self {
            Self::Literal(literal) if literal.at == At::Floating => {
                Self::Literal(Literal { at: At::Time(time), ..*literal })
            }
            Self::Shared { .. } | Self::Recursive(_) => self.clone(),
            _ => self.with_parts(self.parts().iter().map(|part| part.anchored(time))),
        }
    }

    /// Replaces the literals in `known` that stand among its `and`s and `or`s by `truth`.
    fn assume(&mut self, known: &impl Fn(&Literal) -> bool, truth: bool) -> bool {
        let decisive = matches!(self, Self::Any(_));
        match self {
            Self::Literal(literal) if known(literal) => *self = Self::Const(truth),
            Self::All(parts) | Self::Any(parts) => {
                if parts.iter_mut().map(|part| part.assume(known, truth)).filter(|&c| c).count()
                    == 0
                {
                    return false;
                }
                *self = Self::join(decisive, std::mem::take(parts));
            }
            _ => return false,
        }
        true
    }
}

impl UntilSegment {
    /// The segment over `points`, at each of which the floating `goal` and `keep` apply.
    pub fn over(points: &[Time], direction: Direction, goal: &Residual, keep: &Residual) -> Self {
        let through = Self::span(points, direction, &keep.clone().dual(), &Residual::TRUE).dual();
        Self { goal: Self::span(points, direction, goal, keep), keep: through }
    }

    fn span(points: &[Time], direction: Direction, goal: &Residual, keep: &Residual) -> Residual {
        let (Some(&first), Some(&last)) = (points.first(), points.last()) else {
            return Residual::FALSE;
        };
        let period = Period::new(first, last);
        // Only the first point matters if the goal is the same at all, or the way on is blocked.
        if !goal.floats() || *keep == Residual::FALSE {
            return goal.anchored(direction.near(period));
        }
        if points.len() > Residual::LONGEST_SPELLED_OUT {
            let goal = goal.clone();
            let keep = keep.clone();
            return Residual::Span(Box::new(Span {
                positive: true,
                period,
                direction,
                goal,
                keep,
            }));
        }
        let at = |&time: &Time| Self { goal: goal.anchored(time), keep: keep.anchored(time) };
        let mut segments: Vec<Self> = points.iter().map(at).collect();
        if direction == Direction::Past {
            segments.reverse();
        }
        Residual::chain(segments)
    }
}

/// Keeps the first of equal items.
pub(super) fn drop_repeats<T: Eq + Hash>(items: &mut Vec<T>) {
    if items.len() <= FEW {
        for i in (1..items.len()).rev() {
            if items[..i].contains(&items[i]) {
                items.remove(i);
            }
        }
        return;
    }
    let mut seen = HashSet::default();
    let mut firsts = items.iter().map(|item| seen.insert(item)).collect::<Vec<_>>().into_iter();
    items.retain(|_| firsts.next() == Some(true));
}

/// L ∨ f(L) is L ∨ f(⊥), and dually. Returns whether anything changed.
fn absorb_by_literals(parts: &mut [Residual], decisive: bool) -> bool {
    let literals: HashSet<Literal> = parts
        .iter()
        .filter_map(
            |part| if let Residual::Literal(literal) = part { Some(*literal) } else { None },
        )
        .collect();
    let nested = parts.iter_mut().filter(|part| !matches!(part, Residual::Literal(_)));
    let known = |literal: &Literal| literals.contains(literal);
    !literals.is_empty()
        && nested.map(|part| part.assume(&known, !decisive)).filter(|&changed| changed).count() > 0
}

/// A ∨ (A ∧ B) is A, and dually. Equal waits may stand for different formulas, so none absorbs.
fn absorb_by_subsets(parts: &mut Vec<Residual>) {
    fn operands(part: &Residual) -> &[Residual] {
        match part {
            Residual::All(inner) | Residual::Any(inner) => inner,
            single => std::slice::from_ref(single),
        }
    }
    let absorbs = |small: &Residual, large: &Residual| {
        let inner = operands(small);
        let outer = operands(large);
        inner.len() <= outer.len().min(FEW)
            && inner.iter().all(|operand| outer.contains(operand))
            && !small.has_wait()
    };
    for i in (0..parts.len()).rev() {
        // Among very many parts, only the first few are tried as the smaller one.
        let mut others = parts.iter().enumerate().take(FEW);
        if others.any(|(j, other)| j != i && absorbs(other, &parts[i])) {
            parts.remove(i);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::aggregate::{Number, PartialAggregate, PartialTest, Quantity};
    use super::super::{AtomKey, Cause};
    use super::*;
    use crate::logic::{PredicateId, Relop, Statistic, Symbols, Type};

    fn atoms<const N: usize>() -> [Residual; N] {
        let symbols = Symbols::default();
        std::array::from_fn(|i| {
            let atom = AtomKey::new(&symbols, PredicateId(i as u32), &[]);
            Residual::Literal(Literal { atom, at: At::Always, positive: true })
        })
    }

    fn any<const N: usize>(parts: [&Residual; N]) -> Residual {
        Residual::any(parts.map(Residual::clone))
    }

    fn all<const N: usize>(parts: [&Residual; N]) -> Residual {
        Residual::all(parts.map(Residual::clone))
    }

    #[test]
    fn absorption_removes_questions_that_cannot_matter() {
        let [a, b, c] = &atoms();
        assert_eq!(any([a, &all([b, a])]), *a);
        assert_eq!(all([&any([a, b]), &any([c, b, a])]), any([a, b]));
        assert_eq!(any([a, &all([b, &any([a, c])])]), any([a, &all([b, c])]));
    }

    #[test]
    fn neither_the_excluded_middle_nor_a_wait_removes_a_question() {
        let [a] = &atoms();
        assert!(any([a, &a.clone().dual()]).has_question());
        let wait = Wait { cause: Cause::Future, source: None, period: Period::ALWAYS };
        let wait = &Residual::wait(wait);
        assert!(any([wait, &all([a, wait])]).has_question());
    }

    #[test]
    fn a_count_is_decided_once_every_possible_total_agrees() {
        let [a, b] = atoms();
        let count = |op, bound| {
            let undecided = vec![Number::Whole(1); 3];
            let count = PartialAggregate {
                undecided,
                ..PartialAggregate::new(Statistic::Count, Type::Int)
            };
            let sides = [Quantity::Aggregate(0), Quantity::Known(Number::Whole(bound))];
            let test = PartialTest { op, sides, aggregates: vec![count] };
            let parts = vec![a.clone(), Residual::TRUE, b.clone()];
            AggregateResidual { test, parts, unseen: Vec::new() }.simplified().truth()
        };
        assert_eq!(count(Relop::Ge, 1), Some(true));
        assert_eq!(count(Relop::Eq, 2), None);
        assert_eq!(count(Relop::Ne, 4), Some(true));
        assert_eq!(count(Relop::Gt, 3), Some(false));
    }
}
