//! Puts a case's trace into words: a tree of reasons, and plain sentences.
//!
//! `reduce::trace` runs one case again and records what decided it, as a tree without any text.
//! Take the rule `opens(u, p) -> once[0, 30d] sees(u, p) or urgent(u, p)`, where Ann opened Pat's
//! chart and an auditor answered no. The trace is a failed "any of" with two children: a search
//! that found no row, and an answered atom. It is put into words twice:
//!
//! - `lines` words each node, which gives the tree of [`Reason`]s: "no record that Ann saw Pat
//!   between …", and "an auditor found it untrue that Ann had an urgent need".
//! - `sentences` joins the nodes that matter into [`Explanation::why`].
//!
//! Both get the words for an atom or a time from [`Phrases`].

mod lines;
mod sentences;
#[cfg(test)]
mod tests;

use super::phrases::Phrases;
use super::{Audit, CaseRef, Explanation, Question, Reason, RowRef, Truth, Verdict};
use crate::logic::{Period, Time};
use crate::reduce::{Absence, AtomKey, CaseTrace, Finding, RowMatch, Trace};
use crate::structure::Origin;

impl Audit {
    pub(crate) fn explain(&self, case: CaseRef) -> Explanation {
        let CaseTrace { occasion, circumstances, reason } = self.trace(case);
        let explainer = Explainer::new(self, case, &reason);
        let headline = self.headline(case);
        let first = match &occasion {
            Some(occasion) => Reason { text: headline.clone(), ..explainer.reason(occasion) },
            None => Reason::plain(Truth::Met, headline.clone()),
        };
        let others = circumstances.iter().map(|trace| explainer.circumstance(trace));
        Explanation {
            headline,
            circumstances: [first].into_iter().chain(others).collect(),
            reason: explainer.reason(&reason),
            why: explainer.why(occasion.iter().chain(&circumstances), &reason),
        }
    }

    fn trace(&self, case: CaseRef) -> CaseTrace {
        let kept = self.kept(case);
        self.context().account(kept.rule as usize, &kept.instance, self.store.answers())
    }
}

struct Explainer<'a> {
    audit: &'a Audit,
    case: CaseRef,
    phrases: Phrases<'a>,
    /// The case's own time, if the reason mentions no other. Lines then leave the time out.
    only_time: Option<Time>,
    questions: Vec<Question>,
}

impl<'a> Explainer<'a> {
    fn new(audit: &'a Audit, case: CaseRef, reason: &Trace) -> Self {
        let kept = audit.kept(case);
        let has_other_time = |trace: &Trace| match &trace.finding {
            Finding::Recorded(RowMatch { period, .. }) | Finding::Asked { period, .. } => {
                *period != Period::ALWAYS && kept.instance.time.map(Period::at) != Some(*period)
            }
            _ => false,
        };
        let questions = match kept.verdict {
            Verdict::Open => audit.questions_of(case),
            _ => Vec::new(),
        };
        Self {
            audit,
            case,
            phrases: audit.phrases(),
            only_time: kept.instance.time.filter(|_| !reason.has(&has_other_time)),
            questions: questions.into_iter().map(|question| audit.question(question)).collect(),
        }
    }

    /// Front ends show a circumstance as one line.
    fn circumstance(&self, trace: &Trace) -> Reason {
        match trace.children.is_empty() {
            true => self.reason(trace),
            false => Reason { text: self.clause(trace), ..self.reason(trace).collapsed() },
        }
    }

    fn reason(&self, trace: &Trace) -> Reason {
        let part = |child: &Trace| match (trace.met, child.met, &child.finding) {
            // Beside what is still open, a title is enough for what is already met.
            (None, Some(true), Finding::Named { .. }) => self.reason(child).collapsed(),
            _ => self.reason(child),
        };
        let mut children: Vec<Reason> = parts(trace).iter().map(part).collect();
        children.dedup();
        if let [only] = &children[..]
            && only.text == self.line(trace)
            && only.children.is_empty()
        {
            return Reason {
                cite: sentences::cite_of(trace).map(str::to_owned),
                ..children.remove(0)
            };
        }
        let truth = match (trace.met, &trace.finding) {
            (Some(true), _) => Truth::Met,
            (Some(false), _) => Truth::Failed,
            (None, Finding::Waits { .. }) => Truth::Waiting,
            (None, Finding::Asked { .. }) => Truth::Asked,
            (None, Finding::Rest(_)) if !self.questions.is_empty() => Truth::Asked,
            (None, _) if children.iter().any(|child| child.truth == Truth::Asked) => Truth::Asked,
            (None, _) => Truth::Waiting,
        };
        let mut reason = Reason { children, ..Reason::plain(truth, self.line(trace)) };
        let answers = trace.answers.iter();
        reason.answers.extend(answers.map(|&entry| self.audit.store.recorded(entry, self.phrases)));
        match &trace.finding {
            Finding::Recorded(row) | Finding::Absent(Absence { miss: Some(row), .. }) => {
                let origin = row.origin.filter(|&origin| origin != Origin::ANSWER);
                reason
                    .rows
                    .extend(origin.map(|origin| RowRef { predicate: row.predicate, origin }));
            }
            Finding::Asked { atom, period, .. } => reason.question = Some(self.id(*atom, *period)),
            Finding::Named { label, .. } => reason.cite.clone_from(&label.cite),
            _ => {}
        }
        reason
    }

    /// The id of the case's question that covers the atom, which may be a longer span.
    fn id(&self, atom: AtomKey, period: Period) -> String {
        let id = self.phrases.id(atom, period);
        let covering = self.questions.iter().find(|question| {
            let span = question.time.zip(question.until).map(|(a, b)| Period::new(a, b));
            span.is_some_and(|span| span.overlaps(period))
                && (&question.predicate, &question.args) == (&id.atom.predicate, &id.atom.args)
        });
        covering.map_or_else(|| id.print(self.audit.clock()), |question| question.id.clone())
    }
}

/// The nodes to show under this one. A definition skips the "all of" below it, so that its
/// conditions stand directly under its title.
fn parts(trace: &Trace) -> &[Trace] {
    match (&trace.finding, &trace.children[..]) {
        (Finding::Named { .. }, [inner]) => match inner.finding {
            Finding::Join { any: true } if inner.met.is_none() => &trace.children,
            Finding::Join { .. } | Finding::Instance => &inner.children,
            Finding::Constant => &[],
            _ => &trace.children,
        },
        _ => &trace.children,
    }
}

impl Reason {
    fn plain(truth: Truth, text: String) -> Self {
        let (rows, answers, children) = Default::default();
        Self { truth, text, cite: None, rows, answers, question: None, children }
    }

    /// Removes its children, and takes over their rows and answers.
    fn collapsed(mut self) -> Self {
        for child in std::mem::take(&mut self.children).into_iter().map(Self::collapsed) {
            self.rows.extend(child.rows);
            self.answers.extend(child.answers);
        }
        self.rows.dedup();
        self
    }
}
