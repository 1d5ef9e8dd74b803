//! Compiles the condition of a ruling against a policy that is already loaded.
//!
//! A ruling has a pattern, such as `work_reason(user, 'P7')`, and a condition, such as
//! `job(user, 'pharmacist')`. Together they are checked like the body of a definition whose
//! arguments are those of the pattern's predicate: `#2 = 'P7' and job(user, 'pharmacist')`.

use std::fmt;
use std::sync::Arc;

use super::check::{Checker, Constructors};
use super::declarations::{Declarations, Definition};
use super::parameters::Parameters;
use super::span::Texts;
use super::syntax::{self, Name, Node, Quantifier, Syntax};
use super::{Holds, Policy, Rule, Severity};
use crate::Result;
use crate::logic::{Atom, Kind, Label, PredicateId, Relop, Visitor};
use crate::ron_file::{Diagnostic, Text};
use crate::text::{counted, did_you_mean};

/// The names that a policy declares, kept so that further formulas can be checked against them.
pub(crate) struct Scope {
    pub(super) texts: Texts,
    pub(super) declarations: Declarations,
    pub(super) parameters: Parameters,
    pub(super) constructors: Constructors,
    /// Every rule, also those that `--rule` leaves out of an audit.
    pub rules: Vec<Rule>,
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}

/// A test on the atoms of one Subjective predicate.
#[derive(Debug, Clone)]
pub(crate) struct Condition {
    pub predicate: PredicateId,
    /// Its variables are the predicate's arguments, which the caller supplies, and its body is the
    /// test. For a timeless predicate it has no time, and asks whether the test holds at any time.
    pub rule: Rule,
    /// The pattern and the condition, each with standard spacing.
    pub pattern: String,
    pub when: String,
    /// A name for each argument, and both parts as one formula over those names.
    pub arguments: Vec<String>,
    pub formula: String,
    /// The predicates that it reads.
    pub reads: Vec<PredicateId>,
}

#[derive(Default)]
struct PredicatesRead(Vec<PredicateId>);

impl Visitor<'_> for PredicatesRead {
    fn atom(&mut self, atom: &Atom) {
        if !self.0.contains(&atom.predicate) {
            self.0.push(atom.predicate);
        }
    }
}

impl Policy {
    /// Checks a ruling's pattern and condition. In both, a bare name is a variable.
    pub fn condition(&self, pattern: &str, when: &str) -> Result<Condition> {
        let mut texts = self.scope.texts.clone();
        let mut parse = |name: &str, text: &str| {
            let whole = texts.add(&Text::standalone(name, text));
            syntax::parse(&texts, whole)
        };
        let pattern = parse("the question", pattern)?;
        let when = parse("--when", when)?;
        let predicate = self.judgment_in(&pattern, &texts).map_err(|error| vec![error])?;
        let declared = &self.vocabulary[predicate];
        let args = pattern.syntax.children();
        let stems = declared.args.iter().map(|arg| arg.name.as_str());
        let (params, body) = combine(args, stems, &when);
        let typed = args.iter().zip(&declared.args).map(|(node, arg)| (node.span, Some(arg.ty)));
        let name = declared.name.clone();
        let label =
            Label { name, params: params.clone(), title: None, title_not: None, cite: None };
        let formula = body.to_string();
        let definition =
            Definition { label: Arc::new(label), args: typed.collect(), body: Some(body) };

        let Scope { declarations, parameters, constructors, .. } = &*self.scope;
        let constructors = Checker::new(self.clock, &texts, declarations, parameters, None)
            .with_constructors_of(&definition, constructors.clone());
        let mut checker =
            Checker::new(self.clock, &texts, declarations, parameters, Some(&constructors));
        let holds = if declared.kind.is_timeless() { Holds::Eventually } else { Holds::Always };
        let Some(translation) = checker.condition(&definition, holds) else {
            return Err(checker.errors.into());
        };
        let mut reads = PredicatesRead::default();
        reads.formula(&translation.body);
        if let Some(&judgment) =
            reads.0.iter().find(|&&id| !self.vocabulary[id].kind.is_objective())
        {
            let name = &self.vocabulary[judgment].name;
            let message = format!("the condition depends on `{name}`, which is a judgment");
            let help = "a condition may use only what the log records: Events, States and Facts";
            return Err(vec![texts.error(when.span, message).help(help)].into());
        }
        let rule = Rule {
            id: "--when".to_owned(),
            title: None,
            cite: None,
            severity: Severity::default(),
            is_built_in: false,
            text: formula.clone(),
            translation,
        };
        Ok(Condition {
            predicate,
            rule,
            pattern: pattern.to_string(),
            when: when.to_string(),
            arguments: params,
            formula,
            reads: reads.0,
        })
    }

    /// The Subjective predicate that a pattern names.
    fn judgment_in(&self, pattern: &Node, texts: &Texts) -> Result<PredicateId, Diagnostic> {
        let Syntax::Call(name, args) = &pattern.syntax else {
            let error = texts.error(pattern.span, "a ruling's question must be one predicate");
            return Err(error.help("write it with variables and no time, as in `name(a, b)`"));
        };
        let Some(id) = self.vocabulary.find(&name.text) else {
            let judgments = self.vocabulary.iter().filter(|(_, it)| !it.kind.is_objective());
            let fix = did_you_mean(&name.text, judgments.map(|(_, it)| it.name.as_str()));
            let message = format!("the policy has no predicate `{}`", name.text);
            return Err(texts.error(name.span, message).help_if(fix));
        };
        let declared = &self.vocabulary[id];
        if !matches!(declared.kind, Kind::Subjective { .. }) {
            let message = format!("`{}` is a matter of record, not a judgment", name.text);
            let help = "a ruling answers a Subjective predicate; look facts up one by one, or map \
                        the table that holds them";
            return Err(texts.error(name.span, message).help(help));
        }
        if args.len() != declared.args.len() {
            let names: Vec<&str> = declared.args.iter().map(|arg| arg.name.as_str()).collect();
            let due = counted(names.len() as u64, "argument");
            let message = format!("`{}` takes {due}, not {}", name.text, args.len());
            let help = format!("write `{}({})`", name.text, names.join(", "));
            return Err(texts.error(pattern.span, message).help(help));
        }
        Ok(id)
    }
}

/// A name for each argument, and a formula over them that says both that the arguments match and
/// that `when` holds. `stems` are the declared names, for arguments that are no new variable.
fn combine<'a>(
    args: &[Node],
    stems: impl Iterator<Item = &'a str>,
    when: &Node,
) -> (Vec<String>, Node) {
    let mut written = Vec::new();
    args.iter().chain([when]).for_each(|node| variables_in(node, &mut written));
    let mut params: Vec<String> = Vec::new();
    let mut parts = Vec::new();
    for (arg, stem) in args.iter().zip(stems) {
        if let Syntax::Variable(name) = &arg.syntax
            && !params.contains(name)
        {
            params.push(name.clone());
            continue;
        }
        let mut name = name_like(stem);
        while params.contains(&name) || written.iter().any(|other| other.text == name) {
            name.push('_');
        }
        if arg.syntax != Syntax::Wildcard {
            let variable = Node::new(arg.span, Syntax::Variable(name.clone()));
            let sides = Box::new([variable, arg.clone()]);
            parts.push(Node::new(arg.span, Syntax::Compare(Relop::Eq, sides)));
        }
        params.push(name);
    }
    if parts.is_empty() {
        return (params, when.clone());
    }
    parts.push(when.clone());
    let body = Node::new(when.span, Syntax::And(parts));
    // The variables inside a term, as in `treats(doc(d))`, are bound by its equation.
    let mut inner = Vec::new();
    args.iter().for_each(|arg| variables_in(arg, &mut inner));
    inner.retain(|name| !params.contains(&name.text));
    if inner.is_empty() {
        return (params, body);
    }
    (params, Node::new(when.span, Syntax::Quantified(Quantifier::Exists, inner, Box::new(body))))
}

/// A name that a formula can use as a variable, as near to `text` as may be.
pub(crate) fn name_like(text: &str) -> String {
    let name = text.replace(|c: char| !c.is_alphanumeric(), "_");
    match (syntax::is_name(&name) && name != "_", syntax::is_reserved(&name)) {
        (true, false) => name,
        (true, true) => name + "_",
        (false, _) => "value".to_owned(),
    }
}

fn variables_in(node: &Node, found: &mut Vec<Name>) {
    if let Syntax::Variable(text) = &node.syntax
        && found.iter().all(|name| name.text != *text)
    {
        found.push(Name { span: node.span, text: text.clone() });
    }
    node.syntax.children().iter().for_each(|child| variables_in(child, found));
}
