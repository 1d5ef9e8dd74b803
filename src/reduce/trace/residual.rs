//! Explains a residual by its own parts: questions, their answers, and waits.

use super::{Counted, Finding, Rest, Trace, Tracer};
use crate::logic::Period;
use crate::reduce::{AggregateResidual, Answered, Residual, Span};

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
            Residual::Span(span) => self.span(span, wanted == span.positive),
            Residual::Aggregate(compared) => {
                self.undecided_aggregates(compared, parts(true), wanted)
            }
            Residual::Shared { positive, .. } => Trace::join(true, parts(wanted == *positive)),
            // An equation is shown by its own questions. What it refers to is one line.
            Residual::Ref { .. } => Trace::leaf(None, Finding::Rest(Rest::Chain)),
            Residual::Recursive(equations) => {
                let first =
                    self.residual_over(&equations.parts[0], wanted == equations.positive, floating);
                let met = self.fold(residual).map(|truth| truth == wanted);
                if first.met == met { first } else { Trace::leaf(met, Finding::Rest(Rest::Chain)) }
            }
        }
    }

    /// `parts` are the comparison's, each met if it counts.
    fn undecided_aggregates(
        &self,
        compared: &AggregateResidual,
        mut parts: Vec<Trace>,
        wanted: bool,
    ) -> Trace {
        let mut test = compared.test.clone();
        let mut truths = parts.iter().map(|part| part.met);
        for aggregate in &mut test.aggregates {
            for (value, truth) in
                std::mem::take(&mut aggregate.undecided).into_iter().zip(&mut truths)
            {
                match truth {
                    Some(true) => aggregate.add(value),
                    Some(false) => {}
                    None => aggregate.undecided.push(value),
                }
            }
        }
        let holds = test.truth();
        let met = holds.map(|holds| holds == wanted);
        parts.retain(|part| part.met.is_some() == holds.is_some());
        if holds.is_none() {
            parts.extend(compared.unseen.iter().map(|&w| self.residual(&Residual::wait(w), true)));
        }
        let Some((only, limit)) = test.as_simple() else {
            return Trace::node(met, Finding::Instance, parts);
        };
        let op = if holds.unwrap_or(wanted) { test.op } else { test.op.dual() };
        let ty = only.statistic.result_type(only.ty).unwrap_or(only.ty);
        let counted = Counted {
            statistic: only.statistic,
            nouns: Vec::new(),
            window: Period::ALWAYS,
            value: self.value_of(only.so_far(), ty),
            exact: only.is_complete(),
            limit: self.value_of(limit, ty).map(|limit| (op, limit)),
        };
        Trace::node(met, Finding::Counted(counted), parts)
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
