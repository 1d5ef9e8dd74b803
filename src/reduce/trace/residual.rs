//! Explains a residual by its own parts: questions, their answers, and waits.

use super::{Counted, Finding, Trace, Tracer};
use crate::logic::Period;
use crate::reduce::{Answered, CountResidual, Residual, Span};

impl Tracer<'_> {
    pub(super) fn residual(&self, residual: &Residual, wanted: bool) -> Trace {
        self.residual_over(residual, wanted, Period::ALWAYS)
    }

    /// `floating` is the time of its floating literals, over which no answer starts or ends.
    fn residual_over(&self, residual: &Residual, wanted: bool, floating: Period) -> Trace {
        let parts = |wanted| {
            residual.parts().iter().map(|p| self.residual_over(p, wanted, floating)).collect()
        };
        match residual {
            Residual::Const(truth) => Trace::leaf(Some(*truth == wanted), Finding::Constant),
            Residual::Wait(wait) => {
                Trace::leaf(None, Finding::Waits { wait: **wait, sought: Vec::new(), wanted })
            }
            Residual::All(_) => Trace::join(!wanted, parts(wanted)),
            Residual::Any(_) => Trace::join(wanted, parts(wanted)),
            Residual::Literal(literal) => {
                let period = literal.at.period(floating);
                let wanted = wanted == literal.positive;
                let answer = self.answers.at(literal.atom, period.first);
                let finding = Finding::Asked { atom: literal.atom, period, wanted };
                Trace {
                    answers: answer.iter().map(|answer| answer.entry).collect(),
                    ..Trace::leaf(answer.map(|answer| answer.truth == wanted), finding)
                }
            }
            Residual::Count(counted) => self.counted(counted, parts(true), wanted),
            Residual::Span(span) => self.span(span, wanted == span.positive),
        }
    }

    /// `parts` are the counted's, each met if it counts.
    fn counted(&self, counted: &CountResidual, mut parts: Vec<Trace>, wanted: bool) -> Trace {
        let known = parts.iter().filter(|part| part.met == Some(true)).count() as i64;
        let exact = counted.unseen.is_empty() && parts.iter().all(|part| part.met.is_some());
        let folded = parts.iter().zip(&counted.parts);
        let folded = folded.map(|(part, whole)| part.met.map_or(whole.clone(), Residual::Const));
        let holds =
            Residual::count(counted.op, counted.bound, folded.collect(), counted.unseen.clone())
                .truth();
        parts.retain(|part| part.met.is_some() == holds.is_some());
        if holds.is_none() {
            parts.extend(counted.unseen.iter().map(|&w| self.residual(&Residual::wait(w), true)));
        }
        let op = if holds.unwrap_or(wanted) { counted.op } else { counted.op.dual() };
        let counted =
            Counted { nouns: None, window: Period::ALWAYS, known, exact, op, bound: counted.bound };
        Trace::node(holds.map(|holds| holds == wanted), Finding::Counted(counted), parts)
    }

    fn span(&self, span: &Span, wanted: bool) -> Trace {
        let pieces = span.pieces(self.answers, self.evaluator.context).into_iter();
        let mut pieces = pieces.map(|points| Period::new(points[0], points[points.len() - 1]));
        let mut arrivals = Vec::new();
        let mut way = Vec::new();
        while let Some(piece) = pieces.next() {
            let goal = self.residual_over(&span.goal, wanted, piece);
            let keep = self.residual_over(&span.keep, wanted, piece);
            let breaks = keep.met == Some(!wanted);
            let plain = keep.met == Some(wanted);
            // The way within the piece matters only while its goal is undecided.
            let within = (goal.met.is_none() && keep.met.is_none() && piece.first != piece.last)
                .then(|| keep.clone());
            let so_far = way.iter().cloned().chain(within);
            arrivals.push(Trace::join(!wanted, so_far.chain([goal]).collect()));
            if breaks {
                arrivals.extend(pieces.next().map(|_| keep));
                break;
            }
            if !plain || keep.rests_on_answers() {
                way.push(keep);
            }
        }
        Trace::join(wanted, arrivals)
    }
}
