//! Rules as the text of a policy file.

use super::clock::{Clock, Duration};
use super::formula::{Formula, OnRecord, Rule, Spelling, Statistic, Term, Var, Window};
use super::log::Log;
use super::vocabulary::{Kind, Predicate, Sort};

pub fn policy(rules: &[Rule], log: &Log, clock: &Clock) -> String {
    let mut printer = Printer { clock, scope: Vec::new(), definitions: Vec::new(), recursive: 0 };
    let mut rule = |(number, rule): (usize, &Rule)| {
        let holds = if rule.eventually { "holds: Eventually, " } else { "" };
        format!("Rule(id: \"r{number}\", {holds}formula: \"{}\")", printer.formula(&rule.formula))
    };
    let rules = lines(rules.iter().enumerate().map(&mut rule));
    let definitions = printer.definitions.iter().enumerate();
    let definitions =
        lines(definitions.map(|(n, rest)| format!("Definition(name: \"d{n}\", {rest})")));
    let predicates = lines(log.predicates.iter().map(|predicate| declaration(predicate)));
    let clock = if clock.is_ticks() { "Ticks" } else { "Calendar" };
    let points = if log.states_make_points { "EventsAndStates" } else { "Events" };
    format!(
        "Policy(title: \"Random\", clock: {clock}, time_points: {points}, predicates: {{\n{predicates}\
         }}, definitions: [\n{definitions}], rules: [\n{rules}])\n"
    )
}

pub fn condition(vars: &[Var], formula: &Formula, clock: &Clock) -> (Vec<String>, String) {
    let mut printer = Printer { clock, scope: Vec::new(), definitions: Vec::new(), recursive: 0 };
    printer.scope.extend(vars);
    (printer.names(vars), printer.formula(formula))
}

pub fn lines(items: impl Iterator<Item = String>) -> String {
    items.map(|item| format!("    {item},\n")).collect()
}

fn declaration(predicate: &Predicate) -> String {
    let typed = |(column, sort): (&str, &Sort)| format!("{column}: {sort:?}").to_lowercase();
    let args: Vec<String> = predicate.columns().zip(predicate.args).map(typed).collect();
    let inputs: Vec<&str> = predicate.columns().take(predicate.inputs).collect();
    let declared = match predicate.kind {
        Kind::Subjective => format!("Subjective(args: {args:?}, ask: \"So?\")"),
        Kind::Timeless => format!("Subjective(args: {args:?}, ask: \"So?\", timeless: true)"),
        kind => format!("{kind:?}(args: {args:?}, inputs: {inputs:?})"),
    };
    format!("\"{}\": {declared}", predicate.name)
}

struct Printer<'a> {
    clock: &'a Clock,
    /// A variable is named by its place here, so definitions reuse their callers' names.
    scope: Vec<Var>,
    definitions: Vec<String>,
    /// The number of the recursive definition that is being printed.
    recursive: usize,
}

impl Printer<'_> {
    fn formula(&mut self, formula: &Formula) -> String {
        let word = formula.operator();
        match formula {
            Formula::Const(_) => word.to_owned(),
            Formula::Atom(_, args) => self.applied(word, args),
            Formula::Compare(left, _, right) => {
                format!("{} {word} {}", self.term(left), self.term(right))
            }
            Formula::Calculation(calculation, args) => {
                let fill = |text: String, (place, arg): (usize, &Term)| {
                    let is_sum = matches!(arg, Term::Plus(..));
                    let arg = if is_sum { format!("({})", self.term(arg)) } else { self.term(arg) };
                    text.replace(&format!("{{{place}}}"), &arg)
                };
                args.iter().enumerate().fold(calculation.text.to_owned(), fill)
            }
            Formula::OnRecord(OnRecord::Incomplete, predicate, _) => {
                format!("{word}({})", predicate.name)
            }
            Formula::OnRecord(_, predicate, args) => {
                format!("{word}({})", self.applied(predicate.name, args))
            }
            Formula::In(var, from, to) => {
                self.applied(word, &[Term::Var(*var), from.clone(), to.clone()])
            }
            Formula::Elapsed(later, earlier, relation, limit) => {
                let later = self.name(later);
                let earlier = self.name(earlier);
                format!("{later} - {earlier} {} {limit}", relation.symbol())
            }
            Formula::Not(body) => format!("not {}", self.operand(body)),
            Formula::And(_) | Formula::Or(_) | Formula::Implies(..) => {
                let all: Vec<_> = formula.operands().into_iter().map(|f| self.operand(f)).collect();
                all.join(&format!(" {word} "))
            }
            Formula::Forall(vars, body) | Formula::Exists(vars, body) => {
                format!("{word} {}", self.binder(vars, ".", body))
            }
            Formula::Freeze(var, body) => format!("{word} {}", self.binder(&[*var], ".", body)),
            Formula::Count(vars, body, relation, limit) => {
                let counted = self.binder(vars, ":", body);
                format!("count({counted}) {} {}", relation.symbol(), self.term(limit))
            }
            Formula::Sometime(window, body)
            | Formula::Throughout(window, body)
            | Formula::Adjacent(window, body) => {
                format!("{word}{} {}", interval(window), self.operand(body))
            }
            Formula::Until(window, keep, goal) => {
                format!("{} {word}{} {}", self.operand(keep), interval(window), self.operand(goal))
            }
            Formula::Defined(body) => self.definition(body),
            Formula::Binder(body) => self.formula(body),
            Formula::Aggregate(statistic, spelling, vars, body, relation, limit) => {
                let value = format!("n{} for ", self.scope.len());
                let value = if *statistic == Statistic::Count { "" } else { &value };
                let aggregate = format!("{word}({value}{})", self.binder(vars, ":", body));
                let limit = self.term(limit);
                let relation = relation.symbol();
                match spelling {
                    Spelling::Plain => format!("{aggregate} {relation} {limit}"),
                    Spelling::Arithmetic => {
                        format!("1 - 2 * ({limit}) {relation} 1 - 2 * {aggregate}")
                    }
                    Spelling::Bound => {
                        format!("exists v. v = {aggregate} and v {relation} {limit}")
                    }
                }
            }
            Formula::Recursive(parameters, body, args) => {
                let number = self.definitions.len();
                self.definitions.push(String::new());
                let outer = std::mem::replace(&mut self.recursive, number);
                let scope = std::mem::replace(&mut self.scope, parameters.clone());
                let names = self.names(parameters);
                self.definitions[number] =
                    format!("args: {names:?}, formula: \"{}\"", self.formula(body));
                self.scope = scope;
                self.recursive = outer;
                self.applied(&format!("d{number}"), args)
            }
            Formula::Recur(args) => self.applied(&format!("d{}", self.recursive), args),
        }
    }

    fn operand(&mut self, formula: &Formula) -> String {
        let text = self.formula(formula);
        let tight = formula.operands().is_empty()
            || matches!(formula, Formula::Not(_) | Formula::Sometime(..) | Formula::Defined(_));
        if tight { text } else { format!("({text})") }
    }

    fn binder(&mut self, vars: &[Var], mark: &str, body: &Formula) -> String {
        self.scope.extend(vars);
        let text = format!("{}{mark} {}", self.names(vars).join(", "), self.formula(body));
        self.scope.truncate(self.scope.len() - vars.len());
        text
    }

    fn definition(&mut self, body: &Formula) -> String {
        let mut parameters = body.free_vars();
        parameters.reverse();
        let outer = std::mem::replace(&mut self.scope, parameters.clone());
        let text =
            format!("args: {:?}, formula: \"{}\"", self.names(&parameters), self.formula(body));
        self.scope = outer;
        let number =
            self.definitions.iter().position(|known| *known == text).unwrap_or_else(|| {
                self.definitions.push(text);
                self.definitions.len() - 1
            });
        format!("d{number}({})", self.names(&parameters).join(", "))
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(var) => self.name(var),
            Term::Const(value) => value.literal(self.clock),
            Term::Any => "_".to_owned(),
            Term::Apply(functor, args) => self.applied(functor, args),
            Term::Plus(term, by) if by.0 < 0 => format!("{} - {}", self.term(term), by.negated()),
            Term::Plus(term, by) => format!("{} + {by}", self.term(term)),
            Term::Hour(time) => format!("hour({})", self.term(time)),
            Term::Weekday(time) => format!("weekday({})", self.term(time)),
        }
    }

    fn applied(&self, name: &str, args: &[Term]) -> String {
        let args: Vec<String> = args.iter().map(|arg| self.term(arg)).collect();
        format!("{name}({})", args.join(", "))
    }

    fn name(&self, var: &Var) -> String {
        let place = self.scope.iter().rposition(|bound| bound == var).unwrap();
        format!("{}{place}", ["x", "n", "u", "t"][var.sort as usize])
    }

    fn names(&self, vars: &[Var]) -> Vec<String> {
        vars.iter().map(|var| self.name(var)).collect()
    }
}

fn interval(window: &Window) -> String {
    match (window.from, window.to) {
        (Duration::ZERO, None) => String::new(),
        (from, None) => format!("[{from}, *]"),
        (from, Some(to)) => format!("[{from}, {to}]"),
    }
}
