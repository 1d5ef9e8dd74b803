//! Presents residuals: as text for people, and as a formula over question ids for programs.

use super::{Audit, CaseRef, Verdict};
use crate::logic::{Clock, Direction, Period, Statistic, Time};
use crate::reduce::{AggregateResidual, At, Number, Quantity, Residual, Wait};
use crate::stack::with_large_stack;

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
        with_large_stack(|| self.print(&self.fold(&self.kept(case).residual), Position::Alone))
    }

    /// The case's simplified residual, as a formula.
    pub fn remainder(&self, case: CaseRef) -> Remainder {
        with_large_stack(|| self.to_remainder(&self.fold(&self.kept(case).residual)))
    }

    /// The lines of a rule's simplified residual: its conjuncts, made lazily.
    pub(crate) fn rule_residual(&self, rule: usize) -> impl Iterator<Item = String> {
        let status = &self.statuses[rule];
        let cases = self.cases.numbers_of(rule).map(CaseRef);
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
            _ => Remainder::Other(self.print(residual, Position::Alone)),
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
            Residual::Aggregate(compared) => self.print_aggregates(compared),
            Residual::Ref { index, positive } => return format!("{}x{index}", not(*positive)),
            Residual::Recursive(equations) => {
                let each = parts(Position::Alone).enumerate().map(|(i, it)| format!("x{i} = {it}"));
                let each = each.collect::<Vec<_>>().join("; ");
                format!("{}x0, in the least solution of {each}", not(equations.positive))
            }
            Residual::Shared { positive, .. } => {
                return self.print(&residual.parts()[0].clone().signed(*positive), position);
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

    /// `count(a; b) >= 1`, or `sum(60; 30 if a; 20 if b) <= 100`.
    fn print_aggregates(&self, compared: &AggregateResidual) -> String {
        let test = &compared.test;
        let mut parts = compared.parts.iter().map(|part| self.print(part, Position::Alone));
        // A plain count leaves out its known instances, and lowers its limit by as many.
        let plain = test.as_simple().filter(|(only, _)| only.statistic == Statistic::Count);
        let mut aggregates = Vec::new();
        for aggregate in &test.aggregates {
            let is_count = aggregate.statistic == Statistic::Count;
            let mut items: Vec<String> = aggregate.known.iter().map(Number::to_string).collect();
            items.extend(
                (is_count && plain.is_none()).then(|| format!("{} known", aggregate.count)),
            );
            for (value, part) in aggregate.undecided.iter().zip(&mut parts) {
                items.push(if is_count { part } else { format!("{value} if {part}") });
            }
            let unseen = compared.unseen.iter().filter(|_| aggregate.unseen.is_some());
            items.extend(unseen.map(|wait| self.print_wait(wait)));
            aggregates.push(format!("{}({})", aggregate.statistic.name(), items.join("; ")));
        }
        let left = test.sides[0].print(&aggregates);
        let right = match plain {
            Some((only, Number::Whole(limit))) => {
                Quantity::Known(Number::Whole(limit - only.count as i128))
            }
            _ => test.sides[1].clone(),
        };
        format!("{left} {} {}", test.op.symbol(), right.print(&aggregates))
    }

    fn print_wait(&self, wait: &Wait) -> String {
        format!("[{}]", self.phrases().wait(wait))
    }
}

fn print_period(clock: Clock, period: Period) -> String {
    let end = |time: Time| if time.is_finite() { clock.print(time) } else { "*".to_owned() };
    format!("{}..{}", end(period.first), end(period.last))
}
