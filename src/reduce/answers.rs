//! Answers to ground atoms, and how they fold into a residual.

use std::sync::PoisonError;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::EvalContext;
use super::residual::{At, Literal, Residual, Span};
use super::simplify::UntilSegment;
use crate::logic::{Cell, Direction, GroundAtom, Period, PredicateId, Symbols, Time, Vocabulary};

/// A predicate with its arguments, interned. It has no time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct AtomKey(Cell);

impl AtomKey {
    pub(super) fn of_cell(cell: Cell) -> Self {
        Self(cell)
    }

    pub(super) fn cell(self) -> Cell {
        self.0
    }

    pub fn new(symbols: &Symbols, predicate: PredicateId, args: &[Cell]) -> Self {
        Self(symbols.compound(&Self::parts(predicate, args)))
    }

    /// The key if anyone has made it, and otherwise one that nothing is known of.
    pub fn find(symbols: &Symbols, predicate: PredicateId, args: &[Cell]) -> Self {
        Self(symbols.find_compound(&Self::parts(predicate, args)))
    }

    pub fn split(self, symbols: &Symbols) -> (PredicateId, SmallVec<[Cell; 6]>) {
        let mut parts = symbols.parts(self.0);
        (PredicateId(parts.remove(0).0 as u32), parts)
    }

    /// `None` if the vocabulary has no such predicate.
    pub fn encode(atom: &GroundAtom, symbols: &Symbols, vocabulary: &Vocabulary) -> Option<Self> {
        let args: Vec<Cell> = atom.args.iter().map(|arg| symbols.encode(arg)).collect();
        Some(Self::new(symbols, vocabulary.find(&atom.predicate)?, &args))
    }

    pub fn decode(self, symbols: &Symbols, vocabulary: &Vocabulary) -> GroundAtom {
        let (predicate, args) = self.split(symbols);
        let predicate = &vocabulary[predicate];
        let args = args.iter().zip(&predicate.args);
        GroundAtom {
            predicate: predicate.name.clone(),
            args: args.map(|(&cell, arg)| symbols.decode(cell, arg.ty)).collect(),
        }
    }

    fn parts(predicate: PredicateId, args: &[Cell]) -> SmallVec<[Cell; 8]> {
        [Cell(predicate.0.into())].into_iter().chain(args.iter().copied()).collect()
    }
}

/// An answer over the times at which it is in force.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Segment {
    pub period: Period,
    pub truth: bool,
    /// The caller's number for the answer.
    pub entry: u32,
}

/// Somewhere to look answers up.
pub(crate) trait Answered {
    /// Sorted and apart.
    fn segments(&self, atom: AtomKey) -> &[Segment];

    /// A number that no other set of answers has, so that the result of folding can be kept.
    fn version(&self) -> Option<u64> {
        None
    }

    fn within(&self, atom: AtomKey, period: Period) -> &[Segment] {
        let segments = self.segments(atom);
        let segments = &segments[segments.partition_point(|s| s.period.last < period.first)..];
        &segments[..segments.partition_point(|s| s.period.first <= period.last)]
    }

    fn at(&self, atom: AtomKey, time: Time) -> Option<&Segment> {
        self.within(atom, Period::at(time)).first()
    }
}

/// The answers in force, by atom.
#[derive(Debug, Clone, Default)]
pub(crate) struct Answers {
    by_atom: HashMap<AtomKey, AtomAnswers>,
    version: u64,
}

impl PartialEq for Answers {
    fn eq(&self, other: &Self) -> bool {
        self.by_atom == other.by_atom
    }
}

fn new_version() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct AtomAnswers {
    segments: Vec<Segment>,
    /// The times of each yes as it was given, also where a later answer covers them.
    affirmed: SmallVec<[Period; 1]>,
}

impl Answers {
    /// Overrides whatever was said of `period`. `None` retracts.
    pub fn set(&mut self, atom: AtomKey, period: Period, truth: Option<bool>, entry: u32) {
        self.version = new_version();
        let AtomAnswers { segments, affirmed } = self.by_atom.entry(atom).or_default();
        affirmed.extend((truth == Some(true)).then_some(period));
        let start = segments.partition_point(|s| s.period.last < period.first);
        let end = segments.partition_point(|s| s.period.first <= period.last);
        let overlapped = &segments[start..end];
        let before = overlapped
            .first()
            .filter(|s| s.period.first < period.first)
            .map(|s| Segment { period: Period::new(s.period.first, period.first.plus(-1)), ..*s });
        let after = overlapped
            .last()
            .filter(|s| s.period.last > period.last)
            .map(|s| Segment { period: Period::new(period.last.plus(1), s.period.last), ..*s });
        let new = truth.map(|truth| Segment { period, truth, entry });
        segments.splice(start..end, [before, new, after].into_iter().flatten());
    }

    /// Replaces all that is said of `atom`.
    pub fn replace(&mut self, atom: AtomKey, segments: Vec<Segment>) {
        self.version = new_version();
        self.by_atom.insert(atom, AtomAnswers { segments, ..AtomAnswers::default() });
    }

    pub(super) fn affirmed(&self, atom: AtomKey) -> &[Period] {
        self.by_atom.get(&atom).map_or(&[], |said| &said.affirmed)
    }

    pub fn mentions(&self, atom: AtomKey) -> bool {
        self.by_atom.contains_key(&atom)
    }

    pub fn is_empty(&self) -> bool {
        self.by_atom.is_empty()
    }

    /// In no fixed order.
    pub fn iter(&self) -> impl Iterator<Item = (AtomKey, &[Segment])> {
        self.by_atom.iter().map(|(&atom, said)| (atom, &said.segments[..]))
    }
}

impl Answered for Answers {
    fn segments(&self, atom: AtomKey) -> &[Segment] {
        self.by_atom.get(&atom).map_or(&[], |said| &said.segments)
    }

    fn version(&self) -> Option<u64> {
        Some(self.version)
    }
}

impl Residual {
    /// `reduce` once more, over the structure that `answers` extends.
    pub fn fold(&self, answers: &impl Answered, context: EvalContext<'_>) -> Self {
        match answers.version() {
            Some(version) if self.is_vast() => {
                self.fold_sharing(version, answers, context).unwrap_or_else(|| self.clone())
            }
            _ => self.fold_at(Time::MIN, answers, context),
        }
    }

    /// Folds each shared part once for all cases, and keeps it shared. `None` if nothing changes.
    fn fold_sharing(
        &self,
        version: u64,
        answers: &impl Answered,
        context: EvalContext<'_>,
    ) -> Option<Self> {
        let fold = |part: &Self| part.fold_sharing(version, answers, context);
        match self {
            Self::Shared { shared, positive } => {
                // Parts are locked from the outside in, so no two threads wait for each other.
                let mut folded = shared.folded.lock().unwrap_or_else(PoisonError::into_inner);
                folded.take_if(|(of, _)| *of != version);
                let share = |it: Self| if it.parts().is_empty() { it } else { it.shared() };
                let result =
                    folded.get_or_insert_with(|| (version, fold(&self.parts()[0]).map(share)));
                result.1.clone().map(|it| it.signed(*positive))
            }
            Self::All(parts) | Self::Any(parts) => {
                let folded: Vec<Option<Self>> = parts.iter().map(fold).collect();
                folded.iter().any(Option::is_some).then(|| {
                    let parts = folded.into_iter().zip(parts);
                    self.with_parts(parts.map(|(new, old)| new.unwrap_or_else(|| old.clone())))
                })
            }
            _ => Some(self.fold_at(Time::MIN, answers, context)).filter(|folded| folded != self),
        }
    }

    /// Floating literals take the answers that are in force at `now`.
    fn fold_at(&self, now: Time, answers: &impl Answered, context: EvalContext<'_>) -> Self {
        let parts = self.parts().iter().map(|part| part.fold_at(now, answers, context));
        match self {
            Self::Literal(Literal { atom, at, positive }) => {
                let time = if let At::Time(time) = at { *time } else { now };
                let answer = answers.at(*atom, time);
                answer.map_or_else(|| self.clone(), |answer| Self::Const(answer.truth == *positive))
            }
            Self::Span(span) => {
                let fold = |points: &[Time]| {
                    let [goal, keep] =
                        [&span.goal, &span.keep].map(|r| r.fold_at(points[0], answers, context));
                    UntilSegment::over(points, span.direction, &goal, &keep)
                };
                let segments = span.pieces(answers, context).into_iter().map(fold).collect();
                Self::chain(segments).signed(span.positive)
            }
            _ => self.with_parts(parts),
        }
    }
}

impl Span {
    /// Its time points, nearest first, cut wherever an answer to one of its atoms starts or ends.
    pub(super) fn pieces<'k>(
        &self,
        answers: &impl Answered,
        context: EvalContext<'k>,
    ) -> Vec<&'k [Time]> {
        let mut cuts = Vec::new();
        for part in [&self.goal, &self.keep] {
            part.each_atom(&mut |atom, _| {
                let answered = answers.within(atom, self.period).iter();
                cuts.extend(answered.flat_map(|s| [s.period.first, s.period.last.plus(1)]));
            });
        }
        cuts.push(Time::MAX);
        cuts.sort_unstable();
        let mut rest = context.points_within(self.period);
        let mut pieces = Vec::new();
        for cut in cuts {
            let (piece, later) = rest.split_at(rest.partition_point(|&time| time < cut));
            pieces.extend(Some(piece).filter(|piece| !piece.is_empty()));
            rest = later;
        }
        if self.direction == Direction::Past {
            pieces.reverse();
        }
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_answer_overrides_only_where_it_overlaps() {
        let atom = AtomKey::new(&Symbols::default(), PredicateId(0), &[]);
        let mut answers = Answers::default();
        answers.set(atom, Period::new(Time(1), Time(9)), Some(true), 0);
        answers.set(atom, Period::new(Time(3), Time(4)), Some(false), 1);
        answers.set(atom, Period::new(Time(4), Time(6)), None, 2);
        let truths: Vec<_> = (2..8).map(|t| answers.at(atom, Time(t)).map(|s| s.truth)).collect();
        assert_eq!(truths, [Some(true), Some(false), None, None, None, Some(true)]);
    }
}
