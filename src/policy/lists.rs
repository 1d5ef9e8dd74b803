//! Lists that a policy defines, such as one patient's accounting of disclosures.
//!
//! A list needs no engine of its own. With `args: ["d", "p"]` and the formula `sent(d, p)`, it is
//! compiled to the rule `forall d, p. sent(d, p) -> false`, whose violated cases are the entries.
//! A column with `each: "purpose(d, why)"` becomes a second rule,
//! `forall d, p, why. sent(d, p) and purpose(d, why) -> false`, whose cases fill the cells.

use std::collections::HashMap;

use super::check::Checker;
use super::declarations::{Declarer, bad_holes, choices, prose};
use super::syntax::{self, Literal, Meaning, Name, Node, Quantifier, Syntax};
use super::{Holds, Rule, Severity, policy_file};
use crate::logic::{Clock, Comparison, Duration, Relop, Restriction, Term, Type, Value};
use crate::ron_file::Text;

/// `report --list` takes these as well as the id of a list.
const VERDICTS: [&str; 4] = ["satisfied", "violated", "open", "pending"];

#[derive(Debug, Clone)]
pub(crate) struct List {
    pub id: String,
    /// Like `description`, it may have a hole for `about`.
    pub title: String,
    pub cite: Option<String>,
    pub description: Option<String>,
    /// The names of the values that tell its entries apart.
    pub args: Vec<String>,
    /// The argument for which one value must be chosen, so that the list is about one person.
    pub about: Option<String>,
    /// How far back it reaches by default.
    pub period: Option<Duration>,
    pub columns: Vec<ListColumn>,
    /// The rule for the entries, and then those for the columns.
    pub rules: Vec<Rule>,
}

#[derive(Debug, Clone)]
pub(crate) struct ListColumn {
    pub title: String,
    /// Has holes for the variables of its rule.
    pub text: String,
    /// An index into [`List::rules`].
    pub rule: usize,
    /// Fills the cell of an entry for which the rule has no case.
    pub otherwise: String,
    /// Words to show in place of values.
    pub labels: HashMap<String, String>,
}

/// A list whose formulas are parsed, but not yet checked.
pub(super) struct ParsedList<'f> {
    id: &'f Text,
    list: List,
    /// One for each of the list's rules.
    formulas: Vec<Node>,
}

impl Declarer<'_> {
    /// Leaves out the lists that have errors.
    pub fn lists<'f>(&mut self, forms: &[&'f policy_file::List]) -> Vec<ParsedList<'f>> {
        for (index, form) in forms.iter().enumerate() {
            let id = &form.id;
            let first = forms[..index].iter().find(|other| other.id.as_str() == id.as_str());
            if let Some(first) = first {
                let error = id.error(format!("the list id `{id}` is given twice"));
                self.errors.push(error.related(first.id.place(), "first given here"));
            } else if id.trim().is_empty() || VERDICTS.contains(&id.as_str()) {
                let error = id.error(format!("`{id}` cannot be the id of a list"));
                self.errors.push(error.help("choose a word that is not the name of a verdict"));
            }
        }
        forms.iter().filter_map(|form| self.list(form)).collect()
    }

    fn list<'f>(&mut self, form: &'f policy_file::List) -> Option<ParsedList<'f>> {
        let names: Vec<&str> = form.args.iter().map(Text::as_str).collect();
        let mut variables = Vec::new();
        for arg in &form.args {
            self.check_name(arg, arg);
            variables.push(Name { span: self.texts.add(arg), text: arg.to_string() });
        }
        if names.is_empty() {
            let error = form.id.error("a list needs at least one argument");
            self.errors.push(error.help("name the variables of its formula in `args`"));
        }
        if let Some(about) = form.about.as_ref().filter(|it| !names.contains(&it.as_str())) {
            let error = about.error(format!("`{about}` is not an argument of this list"));
            self.errors.push(error.help(choices(about, &names)));
        }
        let about: Vec<&str> = form.about.iter().map(Text::as_str).collect();
        for template in form.description.iter().chain([&form.title]) {
            self.errors.extend(bad_holes(template, &about).0);
        }
        let period = form.period.as_ref().and_then(|text| self.period(text));
        let condition = self.parse(&form.formula)?;
        let mut formulas = vec![never(variables.clone(), condition.clone())];
        let mut columns = Vec::new();
        for column in &form.columns {
            let mut rule = 0;
            if let Some(each) = &column.each {
                let span = self.texts.add(&column.text);
                let further = holes(&column.text).into_iter().filter(|it| !names.contains(it));
                let further = further.map(|name| Name { span, text: name.to_owned() });
                let each = self.parse(each)?;
                let both = Node::new(each.span, Syntax::And(vec![condition.clone(), each]));
                rule = formulas.len();
                formulas.push(never(variables.iter().cloned().chain(further).collect(), both));
            } else {
                self.errors.extend(bad_holes(&column.text, &names).0);
            }
            let labels = column.labels.iter();
            columns.push(ListColumn {
                title: prose(&column.title),
                text: prose(&column.text),
                rule,
                otherwise: column.otherwise.as_ref().map_or("Not on record".to_owned(), prose),
                labels: labels.map(|(value, label)| (value.to_string(), prose(label))).collect(),
            });
        }
        let list = List {
            id: form.id.to_string(),
            title: prose(&form.title),
            cite: form.cite.as_ref().map(prose),
            description: form.description.as_ref().map(prose),
            args: names.into_iter().map(str::to_owned).collect(),
            about: form.about.as_ref().map(Text::to_string),
            period,
            columns,
            rules: Vec::new(),
        };
        Some(ParsedList { id: &form.id, list, formulas })
    }

    fn period(&mut self, text: &Text) -> Option<Duration> {
        let period = match (self.parse(text)?.syntax, self.clock) {
            (Syntax::Literal(Literal { meaning: Meaning::Duration(it), .. }), Clock::Calendar) => {
                Some(it)
            }
            (Syntax::Literal(Literal { written, .. }), Clock::Ticks) => {
                written.parse().ok().map(Duration::exact)
            }
            _ => None,
        };
        if period.is_none() {
            let error = text.error("a list's period must be a length of time");
            self.errors.push(error.help("write it as in `6y` or `90d`, or as a number on Ticks"));
        }
        period
    }
}

impl<'f> ParsedList<'f> {
    /// `None` if one of its formulas has an error.
    pub fn check(&'f self, checker: &mut Checker<'f>) -> Option<List> {
        let mut list = self.list.clone();
        for (index, formula) in self.formulas.iter().enumerate() {
            let (_, translation) = checker.rule(self.id, formula, Holds::Always)?;
            list.rules.push(Rule {
                id: if index == 0 { list.id.clone() } else { format!("{}/{index}", list.id) },
                title: None,
                cite: None,
                severity: Severity::default(),
                is_built_in: false,
                text: String::new(),
                translation,
            });
        }
        Some(list)
    }
}

impl List {
    /// Its rules, restricted to the entries whose `about` argument is spelled `subject`. A list on
    /// one person then holds nobody else's cases, in memory or in the output.
    pub fn rules_about(&self, subject: Option<&str>) -> Vec<Rule> {
        let mut rules = self.rules.clone();
        let Some((about, subject)) = self.about.as_ref().zip(subject) else { return rules };
        for translation in rules.iter_mut().map(|rule| &mut rule.translation) {
            let variables = &translation.variables;
            let var = translation.vars.iter().find(|var| variables[var.index()].name == *about);
            let test = var.and_then(|&var| {
                let ty = variables[var.index()].ty;
                let value = match ty {
                    Type::Text | Type::Term => Value::Text(subject.to_owned()),
                    Type::Int => Value::Int(subject.parse().ok()?),
                    _ => return None,
                };
                let (left, right) = (Term::Var(var), Term::Const(value));
                Some(Restriction::Compare(Comparison { op: Relop::Eq, ty, left, right }))
            });
            let restriction = translation.restriction.clone();
            translation.restriction = Restriction::all([restriction].into_iter().chain(test));
        }
        rules
    }
}

/// `forall variables. condition -> false`.
fn never(variables: Vec<Name>, condition: Node) -> Node {
    let span = condition.span;
    let falsehood = Node::new(span, Syntax::Truth(false));
    let body = Node::new(span, Syntax::Implies(Box::new([condition, falsehood])));
    Node::new(span, Syntax::Quantified(Quantifier::Forall, variables, Box::new(body)))
}

/// The names in a template's holes, each once.
fn holes(template: &str) -> Vec<&str> {
    let pieces = template.split("{{").flat_map(|piece| piece.split('{').skip(1));
    let inside = pieces.filter_map(|piece| Some(piece.split_once('}')?.0.trim()));
    let mut names: Vec<&str> = inside.filter(|name| syntax::is_name(name)).collect();
    names.sort_unstable();
    names.dedup();
    names
}
