//! Puts a case's trace into words: a tree of reasons, and plain sentences.
//!
//! `reduce::trace` runs one case again and records what decided it, as a tree without any text.
//! Take the rule `opens(u, p) -> once[0, 30d] sees(u, p) or urgent(u, p)`, where Ann opened Pat's
//! chart and an auditor answered no. The trace is a failed "any of" with two children: a search
//! that found no row, and an answered atom. It is put into words twice:
//!
//! - `lines` words each node, and `tree` arranges the lines as [`Reason`]s: "no record that Ann saw
//!   Pat between …", and "Dana found no urgent need".
//! - `points` weighs what could be said, and `sentences` makes [`Explanation::why`] from the most
//!   telling points: "There is no record that Ann saw Pat in the 30 days before, and Dana found no
//!   urgent need."
//!
//! Both get the words for an atom or a time from [`Phrases`]. A new kind of [`Finding`] needs only
//! a line in `lines`: it then counts as a fact on record.

mod lines;
mod points;
mod sentences;
#[cfg(test)]
mod tests;
mod tree;

use super::phrases::Phrases;
use super::{Audit, CaseRef, Explanation, Question, Reason, Truth, Verdict};
use crate::logic::{Period, Time};
use crate::reduce::{CaseTrace, Finding, RowMatch, Trace};
use crate::stack::with_large_stack;

impl Audit {
    /// Why a case has its verdict under the answers in force.
    pub fn explain(&self, case: CaseRef) -> Explanation {
        with_large_stack(|| {
            let CaseTrace { occasion, circumstances, reason } = self.trace(case);
            let headline = self.headline(case);
            let questions = match self.case_verdict(case) {
                Verdict::Open => self.questions_of(case),
                _ => Vec::new(),
            };
            let questions: Vec<Question> =
                questions.into_iter().map(|it| self.question(it)).collect();
            let mut explainer = Explainer::new(self, case, &reason, &questions);
            explainer.phrases.headline = &headline;
            let brief = Explainer { is_brief: true, ..explainer };
            let first = match &occasion {
                Some(occasion) => Reason { text: headline.clone(), ..explainer.tree(occasion) },
                None => Reason::plain(Truth::Met, headline.clone()),
            };
            let others = circumstances.iter().map(|trace| explainer.circumstance(trace));
            let mut why = brief.why(occasion.iter().chain(&circumstances), &reason);
            // A short reason may leave out who answered, but never that it was a ruling.
            let rulings = self.listing().rulings(case);
            let rulings: Vec<String> =
                rulings.iter().map(|number| format!("ruling {number}")).collect();
            if rulings.iter().any(|ruling| !why.to_lowercase().contains(&format!("{ruling} by "))) {
                why += &format!(" This rests on {}.", crate::text::list(&rulings, "and"));
            }
            let explanation = Explanation {
                headline: headline.clone(),
                circumstances: [first].into_iter().chain(others).collect(),
                reason: explainer.tree(&reason),
                why,
            };
            self.with_finding(case, explanation)
        })
    }

    fn trace(&self, case: CaseRef) -> CaseTrace {
        let kept = self.kept(case);
        self.context_of(kept.rule as usize).account(
            kept.rule as usize,
            &kept.instance,
            self.store.answers(),
        )
    }
}

#[derive(Clone, Copy)]
struct Explainer<'a> {
    audit: &'a Audit,
    case: CaseRef,
    phrases: Phrases<'a>,
    /// The case's own time, if the reason mentions no other. Lines then leave the time out.
    only_time: Option<Time>,
    /// Whether times are told as seen from the case, and not in full.
    is_brief: bool,
    questions: &'a [Question],
}

impl<'a> Explainer<'a> {
    fn new(audit: &'a Audit, case: CaseRef, reason: &Trace, questions: &'a [Question]) -> Self {
        let kept = audit.kept(case);
        let has_other_time = |trace: &Trace| match &trace.finding {
            Finding::Recorded(RowMatch { period, .. }) | Finding::Asked { period, .. } => {
                *period != Period::ALWAYS && kept.instance.time.map(Period::at) != Some(*period)
            }
            _ => false,
        };
        Self {
            audit,
            case,
            phrases: audit.phrases(),
            only_time: kept.instance.time.filter(|_| !reason.has(&has_other_time)),
            is_brief: false,
            questions,
        }
    }

    /// Front ends show a circumstance as one line.
    fn circumstance(&self, trace: &Trace) -> Reason {
        match trace.children.is_empty() {
            true => self.tree(trace),
            false => Reason { text: self.in_one_line(trace), ..self.tree(trace).collapsed() },
        }
    }

    /// The time from which a brief reason tells other times.
    fn now(&self) -> Option<Time> {
        self.audit.kept(self.case).instance.time.filter(|_| self.is_brief)
    }

    /// "between A and B", or in brief "in the 7 days before". Empty where it goes without saying.
    fn when(&self, period: Period) -> String {
        match self.now() {
            Some(now) => self.phrases.relative(period, now),
            None => self.phrases.period(period),
        }
    }

    /// `text`, and then when.
    fn during(&self, text: String, period: Period) -> String {
        match self.when(period) {
            when if when.is_empty() => text,
            when => format!("{text} {when}"),
        }
    }

    fn moment(&self, time: Time) -> String {
        self.now().map_or_else(|| self.phrases.time(time), |now| self.phrases.briefly(time, now))
    }
}
