//! Presents residuals: as text for people, and as a formula over question ids for programs.

use super::{Audit, CaseRef, Verdict};
use crate::logic::{Clock, Direction, Period, Time};
use crate::reduce::{At, Residual, Wait};

/// A case's simplified residual.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remainder {
    /// True for ⊤, false for ⊥.
    Decided(bool),
    /// An unknown atom by its question id, or its dual.
    Atom {
        /// The question's id.
        id: String,
        /// False for the dual, which holds if the answer is no.
        positive: bool,
    },
    /// A conjunction.
    All(Vec<Remainder>),
    /// A disjunction.
    Any(Vec<Remainder>),
    /// A part that only more data can decide.
    Waiting,
    /// A span or a count, which is available only as text.
    Other(String),
}

/// Where a printed formula stands. As an operand, a compound one needs parentheses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Position {
    Alone,
    Operand,
}

impl Audit {
    /// The case's simplified residual, on one line.
    pub fn residual(&self, case: CaseRef) -> String {
        self.print(&self.fold(&self.kept(case).residual), Position::Alone)
    }

    /// The case's simplified residual, as a formula.
    pub fn remainder(&self, case: CaseRef) -> Remainder {
        self.to_remainder(&self.fold(&self.kept(case).residual))
    }

    /// The lines of a rule's simplified residual: its conjuncts, made lazily.
    pub(crate) fn rule_residual(&self, rule: usize) -> impl Iterator<Item = String> {
        let status = &self.statuses[rule];
        let kept = &self.cases[..self.recalled_from];
        let [start, end] =
            [rule, rule + 1].map(|r| kept.partition_point(|case| (case.rule as usize) < r));
        let cases = (start as u32..end as u32).map(CaseRef);
        let cases =
            cases.filter(|&case| self.case_verdict(case) != Verdict::Satisfied).map(|case| {
                let time = self
                    .kept(case)
                    .instance
                    .time
                    .map(|time| format!(", {}", self.phrases().at(time)));
                format!(
                    "{}  // {}{}",
                    self.residual(case),
                    self.headline(case),
                    time.unwrap_or_default()
                )
            });
        let unseen =
            status.unseen.iter().map(|reason| format!("the rule for unseen cases  // {reason}"));
        let ongoing =
            self.policy.rules[rule].translation.time.is_some() && !self.log.structure.closed;
        let later = ongoing.then(|| match self.horizon() {
            Some(horizon) => {
                format!("the rule at each time point after {}", self.calendar().show(horizon))
            }
            None => "the rule at each time point to come".to_owned(),
        });
        let top = (status.verdict == Verdict::Satisfied).then(|| "⊤".to_owned());
        top.into_iter().chain(cases).chain(unseen).chain(later)
    }

    fn to_remainder(&self, residual: &Residual) -> Remainder {
        let parts = || residual.parts().iter().map(|part| self.to_remainder(part)).collect();
        match residual {
            Residual::Const(truth) => Remainder::Decided(*truth),
            Residual::Literal(literal) => {
                let id = self.phrases().id(literal.atom, literal.at.period(Period::ALWAYS));
                Remainder::Atom { id: id.print(self.clock()), positive: literal.positive }
            }
            Residual::All(_) => Remainder::All(parts()),
            Residual::Any(_) => Remainder::Any(parts()),
            Residual::Wait(_) => Remainder::Waiting,
            Residual::Span(_) | Residual::Count(_) => {
                Remainder::Other(self.print(residual, Position::Alone))
            }
        }
    }

    fn print(&self, residual: &Residual, position: Position) -> String {
        let parts = |position| residual.parts().iter().map(move |part| self.print(part, position));
        let not = |positive| if positive { "" } else { "not " };
        let compound = match residual {
            Residual::Const(truth) => return if *truth { "⊤" } else { "⊥" }.to_owned(),
            Residual::Literal(literal) => {
                let id = self.phrases().id(literal.atom, literal.at.period(Period::ALWAYS));
                let floating = if literal.at == At::Floating { "@t" } else { "" };
                return format!("{}{}{floating}", not(literal.positive), id.print(self.clock()));
            }
            Residual::Wait(wait) => return self.print_wait(wait),
            Residual::All(_) => parts(Position::Operand).collect::<Vec<_>>().join(" and "),
            Residual::Any(_) => parts(Position::Operand).collect::<Vec<_>>().join(" or "),
            Residual::Count(count) => {
                let parts =
                    parts(Position::Alone).chain(count.unseen.iter().map(|w| self.print_wait(w)));
                format!(
                    "count({}) {} {}",
                    parts.collect::<Vec<_>>().join("; "),
                    count.op.symbol(),
                    count.bound
                )
            }
            Residual::Span(span) => {
                let times = print_period(self.clock(), span.period);
                let goal = |goal: &Residual| self.print(goal, Position::Operand);
                match (&span.keep, span.positive) {
                    (Residual::Const(_), true) => {
                        format!("for some t in {times}: {}", goal(&span.goal))
                    }
                    (Residual::Const(_), false) => {
                        format!("for all t in {times}: {}", goal(&span.goal.clone().dual()))
                    }
                    (keep, positive) => {
                        let operator =
                            if span.direction == Direction::Past { "since" } else { "until" };
                        format!(
                            "{}over t in {times}: {} {operator} {}",
                            not(positive),
                            goal(keep),
                            goal(&span.goal)
                        )
                    }
                }
            }
        };
        if position == Position::Operand { format!("({compound})") } else { compound }
    }

    fn print_wait(&self, wait: &Wait) -> String {
        format!("[{}]", self.phrases().wait(wait))
    }
}

fn print_period(clock: Clock, period: Period) -> String {
    let end = |time: Time| if time.is_finite() { clock.print(time) } else { "*".to_owned() };
    format!("{}..{}", end(period.first), end(period.last))
}
