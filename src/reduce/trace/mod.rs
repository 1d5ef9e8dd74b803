//! Reduces one case again, this time keeping the smallest reason for its verdict.

mod finding;
mod quantifier;
mod temporal;

pub(crate) use finding::{Account, Finding, Miss, Operand, Sighting, Trace};

use super::evaluate::Evaluator;
use super::index::Rows;
use super::plan::{Expr, Part, Plan, Probe, RulePlan, Test};
use super::{Answered, Answers, At, AtomKey, Instance, Knowledge, Residual};
use crate::Progress;
use crate::log::Origin;
use crate::logic::{Cell, Period, Relop, Term, Time};

/// The most instances or alternatives shown where none decides alone.
const SHOWN: usize = 3;

impl<'a> Knowledge<'a> {
    /// Why the case is one, and why it stands as it does under `answers`.
    pub fn account(self, rule: usize, case: &Instance, answers: &'a Answers) -> Account {
        let mut tracer = Tracer::new(self, rule, answers);
        let circumstances = tracer.circumstances(case);
        tracer.evaluator.enter(tracer.rule, case.time, &case.values);
        Account { circumstances, reason: tracer.trace(&tracer.rule.cases.body, true) }
    }

    /// The Event that makes the case one, if there is such an Event.
    pub fn occasion(self, rule: usize, case: &Instance) -> Option<Sighting> {
        Tracer::new(self, rule, &Answers::default()).occasion(case)
    }
}

struct Tracer<'a> {
    evaluator: Evaluator<'a>,
    rule: &'a RulePlan,
    answers: &'a Answers,
}

impl<'a> Tracer<'a> {
    fn new(knowledge: Knowledge<'a>, rule: usize, answers: &'a Answers) -> Self {
        let rule = &knowledge.engine.rules[rule].1;
        Self {
            evaluator: Evaluator::new(knowledge, rule, u64::MAX, Progress::default()),
            rule,
            answers,
        }
    }

    fn fold(&self, residual: &Residual) -> Option<bool> {
        residual.truth().or_else(|| residual.fold(self.answers, self.evaluator.knowledge).truth())
    }

    fn truth(&mut self, plan: &'a Plan) -> Option<bool> {
        let residual = self.evaluator.reduce(plan);
        self.fold(&residual)
    }

    /// `wanted` is the truth of `plan` that speaks for the case.
    fn trace(&mut self, plan: &'a Plan, wanted: bool) -> Trace {
        match plan {
            Plan::Const(truth) => Trace::leaf(Some(*truth == wanted), Finding::Constant),
            Plan::Atom { probe, .. } => self.atom(plan, probe, wanted),
            Plan::Compare(test) => self.compare(test, wanted),
            Plan::In(operands) => {
                let [time, from, to] = operands.each_ref().map(|e| self.evaluator.value(e).time());
                let holds = self.truth(plan);
                let finding = Finding::TimePoint { time, within: Period::new(from, to), holds };
                Trace::leaf(holds.map(|holds| holds == wanted), finding)
            }
            Plan::Join { decisive, parts } => self.join(parts, *decisive == wanted, wanted),
            Plan::Dual(inner) => self.trace(inner, !wanted),
            Plan::Exists(quantifier) => self.exists(plan, quantifier, wanted),
            Plan::Count(counter) => self.count(plan, counter, wanted),
            Plan::Seek(seek) => self.seek(seek, wanted),
            Plan::Adjacent(seek) => self.adjacent(plan, seek, wanted),
            Plan::Named(named) => {
                let inner = self.trace(&named.body, wanted);
                if named.label.title.is_none() && named.label.cite.is_none() {
                    return inner;
                }
                let symbols = &self.evaluator.knowledge.structure.symbols;
                let args =
                    named.args.iter().map(|(e, ty)| symbols.decode(self.evaluator.value(e), *ty));
                let finding =
                    Finding::Named { label: named.label.clone(), args: args.collect(), wanted };
                Trace { closeness: inner.closeness, ..Trace::node(inner.met, finding, vec![inner]) }
            }
        }
    }

    /// `any`: one part that is met is enough.
    fn join(&mut self, parts: &'a [Part], any: bool, wanted: bool) -> Trace {
        let mut parts: Vec<&Part> = parts.iter().collect();
        parts.sort_by_key(|part| part.written);
        let met: Vec<Option<bool>> =
            parts.iter().map(|part| self.truth(&part.plan).map(|truth| truth == wanted)).collect();
        if !met.contains(&Some(any)) {
            let traces = parts.iter().map(|part| self.trace(&part.plan, wanted)).collect();
            return Trace::join(any, traces);
        }
        let deciding = parts.iter().zip(&met).filter(|(_, met)| **met == Some(any));
        let traces = deciding.map(|(part, _)| self.trace(&part.plan, wanted)).collect();
        let mut smallest = Trace::join(any, traces);
        if !any {
            // A clause applies to a case if its first condition, and each test for a fixed value, is met.
            let guard =
                |(part, met): (&&Part, &Option<bool>)| *met == Some(false) && is_guard(&part.plan);
            let applies = met[0] != Some(false) && !parts.iter().zip(&met).any(guard);
            smallest.closeness =
                usize::from(applies) * met.iter().filter(|m| **m != Some(false)).count();
        }
        smallest
    }

    fn atom(&mut self, plan: &'a Plan, probe: &'a Probe, wanted: bool) -> Trace {
        let (rows, mut found) = (self.evaluator.rows(probe), None);
        self.evaluator.holding(probe, rows, &mut |i| found = found.or(Some(i)));
        if let Some(i) = found {
            return self.recorded(probe, rows.row(i), wanted);
        }
        match self.evaluator.reduce(plan) {
            Residual::Const(_) => self.absent_now(probe, rows, wanted),
            unknown => self.residual(&unknown, wanted, Period::ALWAYS),
        }
    }

    fn time_of(&self, probe: &Probe) -> Period {
        probe.time.map_or(Period::ALWAYS, |slot| Period::at(self.evaluator.slots[slot].time()))
    }

    /// A row, as its index holds it.
    fn sighting(&self, probe: &Probe, row: &[Cell]) -> Sighting {
        let layout = self.evaluator.knowledge.engine.indexes[probe.index].layout();
        let (key, mut rest) = (&row[..probe.columns.len()], row[probe.columns.len()..].iter());
        let arg = |column| {
            probe.columns.binary_search(&column).map_or_else(|_| rest.next(), |i| key.get(i))
        };
        let args = (0..layout.arity).map(arg).map(|cell| cell.copied()).collect();
        Sighting {
            predicate: probe.predicate,
            args,
            period: layout.period(row),
            origin: layout.origin(row),
        }
    }

    /// What the probe looks for in `period`.
    fn sought(&mut self, probe: &Probe, period: Period) -> Sighting {
        let mut args = vec![None; self.evaluator.knowledge.vocabulary[probe.predicate].args.len()];
        for (&column, expr) in probe.columns.iter().zip(&probe.key) {
            args[column] = Some(self.evaluator.value(expr));
        }
        Sighting { predicate: probe.predicate, args, period, origin: None }
    }

    fn recorded(&self, probe: &Probe, row: &[Cell], met: bool) -> Trace {
        self.seen(Sighting { period: self.time_of(probe), ..self.sighting(probe, row) }, met)
    }

    fn seen(&self, sighting: Sighting, met: bool) -> Trace {
        let answered = sighting.origin == Some(Origin::ANSWER);
        let answers = if answered { self.answers_to(&sighting) } else { Vec::new() };
        Trace { answers, ..Trace::leaf(Some(met), Finding::Recorded(sighting)) }
    }

    fn answers_to(&self, sighting: &Sighting) -> Vec<u32> {
        let Some(args) = sighting.args.iter().copied().collect::<Option<Vec<Cell>>>() else {
            return Vec::new();
        };
        let knowledge = self.evaluator.knowledge;
        let atom = AtomKey::find(&knowledge.structure.symbols, sighting.predicate, &args);
        let gaps =
            knowledge.structure.relation(sighting.predicate).incomplete().within(sighting.period);
        gaps.flat_map(|gap| self.answers.within(atom, gap)).map(|answer| answer.entry).collect()
    }

    /// That no row of `probe` holds at its time.
    fn absent_now(&mut self, probe: &Probe, rows: Rows<'a>, wanted: bool) -> Trace {
        let sought = self.sought(probe, self.time_of(probe));
        let miss = self.nearest_miss(probe, rows, sought.period, sought.period.first);
        self.absent(vec![sought], false, miss, wanted)
    }

    fn absent(
        &self,
        sought: Vec<Sighting>,
        together: bool,
        miss: Option<Miss>,
        wanted: bool,
    ) -> Trace {
        let answers = sought.iter().flat_map(|sighting| self.answers_to(sighting)).collect();
        // A row that would have counted against the case was no miss.
        let finding = Finding::Absent { sought, together, miss: miss.filter(|_| wanted) };
        Trace { answers, ..Trace::leaf(Some(!wanted), finding) }
    }

    /// The row that lies nearest to `window` outside it.
    fn nearest_miss(
        &self,
        probe: &Probe,
        rows: Rows<'a>,
        window: Period,
        now: Time,
    ) -> Option<Miss> {
        // Rows that share no value with the case say nothing about it.
        probe.time.filter(|_| probe.key.iter().any(|expr| !matches!(expr, Expr::Const(_))))?;
        let layout = self.evaluator.knowledge.engine.indexes[probe.index].layout();
        let after = rows.starting_within(Period::new(Time::MIN, window.last)).end;
        let near = (after.saturating_sub(64)..rows.len().min(after + 1)).map(|i| rows.row(i));
        let distance = |row: &&[Cell]| {
            let period = layout.period(row);
            period
                .first
                .0
                .saturating_sub(window.last.0)
                .max(window.first.0.saturating_sub(period.last.0))
        };
        let row = near.filter(|row| distance(row) > 0).min_by_key(distance)?;
        Some(Miss { row: self.sighting(probe, row), now })
    }

    fn compare(&mut self, test: &Test, wanted: bool) -> Trace {
        let (source, symbols) = (&test.source, &self.evaluator.knowledge.structure.symbols);
        let [left, right] = [&test.left, &test.right].map(|expr| self.evaluator.value(expr));
        let holds = source.op.holds(symbols.compare(left, right, source.ty));
        let operand = |term: &Term, cell| Operand {
            name: self.name_of(term),
            value: symbols.decode(cell, source.ty),
        };
        let (left, right) = (operand(&source.left, left), operand(&source.right, right));
        let op = if holds { source.op } else { source.op.dual() };
        Trace::leaf(Some(holds == wanted), Finding::Compared { left, op, right })
    }

    fn name_of(&self, term: &Term) -> Option<String> {
        match term {
            Term::Var(var) => {
                let name = &self.rule.variables[var.index()].name;
                // A letter or two tell a reader nothing.
                (name.chars().count() > 2).then(|| name.replace('_', " "))
            }
            Term::ToReal(inner) => self.name_of(inner),
            Term::Hour(_) => Some("the hour".to_owned()),
            Term::Weekday(_) => Some("the day of the week (Monday is 1)".to_owned()),
            _ => None,
        }
    }

    /// Explains a residual by its own parts. `floating` is the time of its floating literals.
    fn residual(&self, residual: &Residual, wanted: bool, floating: Period) -> Trace {
        let parts =
            |wanted| residual.parts().iter().map(|p| self.residual(p, wanted, floating)).collect();
        match residual {
            Residual::Const(truth) => Trace::leaf(Some(*truth == wanted), Finding::Constant),
            Residual::Wait(wait) => Trace::leaf(None, Finding::Waits(**wait)),
            Residual::All(_) => Trace::join(!wanted, parts(wanted)),
            Residual::Any(_) => Trace::join(wanted, parts(wanted)),
            Residual::Literal(literal) => {
                let (period, wanted) = (literal.at.period(floating), wanted == literal.positive);
                let answer = self.answers.at(literal.atom, period.first);
                let throughout = literal.at == At::Floating;
                let finding = Finding::Asked { atom: literal.atom, period, wanted, throughout };
                let answers = answer.iter().map(|answer| answer.entry).collect();
                Trace {
                    answers,
                    ..Trace::leaf(answer.map(|answer| answer.truth == wanted), finding)
                }
            }
            Residual::Count(tally) => {
                let (holds, mut parts): (_, Vec<Trace>) = (self.fold(residual), parts(true));
                let known = parts.iter().filter(|part| part.met == Some(true)).count() as i64;
                let exact = tally.unseen.is_empty() && parts.iter().all(|part| part.met.is_some());
                parts.retain(|part| part.met.is_some() == holds.is_some());
                let finding =
                    Finding::Counted { known, exact, op: tally.op, bound: tally.bound, wanted };
                Trace::node(holds.map(|holds| holds == wanted), finding, parts)
            }
            Residual::Span(span) => {
                let (wanted, mut rest) = (wanted == span.positive, Vec::new());
                for piece in span.pieces(self.answers, self.evaluator.knowledge).into_iter().rev() {
                    let piece = Period::new(piece[0], piece[piece.len() - 1]);
                    if span.keep != Residual::TRUE {
                        // What lies beyond this piece needs `keep` all through it.
                        let beyond = (!rest.is_empty()).then(|| Trace::join(wanted, rest));
                        let keep = self.residual(&span.keep, wanted, piece);
                        rest = Vec::from_iter(
                            beyond.map(|beyond| Trace::join(!wanted, vec![keep, beyond])),
                        );
                    }
                    rest.insert(0, self.residual(&span.goal, wanted, piece));
                }
                Trace::join(wanted, rest)
            }
        }
    }
}

/// Whether `plan` only tests variables for fixed values.
fn is_guard(plan: &Plan) -> bool {
    match plan.unnamed() {
        Plan::Compare(test) => {
            matches!(test.source.op, Relop::Eq | Relop::Ne)
                && [&test.left, &test.right].iter().any(|side| matches!(side, Expr::Const(_)))
        }
        Plan::Join { parts, .. } => parts.iter().all(|part| is_guard(&part.plan)),
        _ => false,
    }
}
