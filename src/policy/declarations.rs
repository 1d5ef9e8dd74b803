//! The predicates and definitions of all files, under one set of names.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::files::File;
use super::policy_file::TimePoints;
use super::span::Texts;
use super::syntax::{self, Literal, Meaning, Node, Syntax};
use super::{Span, limits, policy_file};
use crate::logic::{
    Argument, Clock, Duration, Kind, Label, Predicate, PredicateId, Type, Vocabulary,
};
use crate::ron_file::{Diagnostic, Text};
use crate::text::{did_you_mean, list};

const TYPES: [(&str, Type); 5] = [
    ("text", Type::Text),
    ("int", Type::Int),
    ("real", Type::Real),
    ("time", Type::Time),
    ("term", Type::Term),
];

#[derive(Debug, Default)]
pub(super) struct Declarations {
    pub vocabulary: Vocabulary,
    pub definitions: Vec<Definition>,
    /// With the place of each declaration.
    pub names: HashMap<String, (Declared, Span)>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Declared {
    Predicate(PredicateId),
    /// A place in [`Declarations::definitions`].
    Definition(usize),
}

#[derive(Debug)]
pub(super) struct Definition {
    pub label: Arc<Label>,
    /// For each argument, where it is written and the type that it declares, if any.
    pub args: Vec<(Span, Option<Type>)>,
    /// `None` if the formula has a syntax error.
    pub body: Option<Node>,
}

/// Reads declarations, and goes on after an error so that their uses can be checked too.
pub(super) struct Declarer<'a> {
    pub clock: Clock,
    pub texts: &'a mut Texts,
    pub errors: &'a mut Vec<Diagnostic>,
    pub warnings: &'a mut Vec<Diagnostic>,
}

impl Declarer<'_> {
    pub fn declare(&mut self, files: &[&File]) -> Declarations {
        let mut all = Declarations::default();
        let marks_states = |file: &&&File| file.form.time_points == TimePoints::EventsAndStates;
        let reached: HashSet<usize> = files
            .iter()
            .filter(marks_states)
            .flat_map(|file| file.reaches.iter().copied())
            .collect();
        for (place, file) in files.iter().enumerate() {
            let is_marked = marks_states(&file) || reached.contains(&place);
            for (name, predicate) in file.form.predicates.iter() {
                if let Some(span) = self.claim(name, &all) {
                    let mut predicate = self.predicate(name, predicate);
                    predicate.changes_are_time_points = is_marked && predicate.kind == Kind::State;
                    let id = all.vocabulary.declare(predicate);
                    all.names.insert(name.to_string(), (Declared::Predicate(id), span));
                }
            }
            for definition in &file.form.definitions {
                if let Some(span) = self.claim(&definition.name, &all) {
                    let declared = Declared::Definition(all.definitions.len());
                    all.names.insert(definition.name.to_string(), (declared, span));
                    all.definitions.push(self.definition(definition));
                }
            }
        }
        all
    }

    pub fn parse(&mut self, text: &Text) -> Option<Node> {
        let whole = self.texts.add(text);
        syntax::parse(self.texts, whole).map_err(|errors| self.errors.extend(errors)).ok()
    }

    /// `None` if the name is taken.
    fn claim(&mut self, name: &Text, all: &Declarations) -> Option<Span> {
        if let Some((_, first)) = all.names.get(name.as_str()) {
            self.errors.push(
                name.error(format!("`{name}` is declared twice"))
                    .related(self.texts.place(*first), "first declared here")
                    .help("predicates and definitions share one set of names across all included files; rename or remove one"),
            );
            return None;
        }
        self.check_name(name, name);
        Some(self.texts.add(name))
    }

    /// Checks that a formula can spell `name`, which is written in `text`.
    pub fn check_name(&mut self, name: &str, text: &Text) {
        if syntax::is_reserved(name) {
            let error = text.error(format!("`{name}` is a reserved word"));
            self.errors.push(error.help(format!("choose another name, such as `{name}_`")));
        } else if !syntax::is_name(name) {
            self.errors.push(
                text.error(format!("`{name}` cannot be written in a formula"))
                    .help("a name has letters, digits and `_`, and does not start with a digit"),
            );
        }
    }

    fn predicate(
        &mut self,
        name: &Text,
        policy_file::Predicate(kind, fields): &policy_file::Predicate,
    ) -> Predicate {
        let declared = self.arguments(&fields.args);
        let names: Vec<&str> = declared.iter().map(|(name, _)| *name).collect();
        for input in fields.inputs.iter().filter(|input| !names.contains(&input.as_str())) {
            let error = input.error(format!("the input `{input}` is not an argument of `{name}`"));
            self.errors.push(error.help(choices(input, &names)));
        }
        for template in [&fields.says, &fields.ask].into_iter().flatten() {
            let (unknown, stray) = bad_holes(template, &names);
            self.errors.extend(unknown);
            self.warnings.extend(stray);
        }
        if let Some(template) = &fields.says_not {
            let is_judgment = *kind == policy_file::Kind::Subjective;
            let names = names.iter().copied().chain(is_judgment.then_some("auditor"));
            let (unknown, stray) = bad_holes(template, &names.collect::<Vec<_>>());
            self.errors.extend(unknown);
            self.warnings.extend(stray);
        }
        let kind = match kind {
            policy_file::Kind::Event => Kind::Event,
            policy_file::Kind::State => Kind::State,
            policy_file::Kind::Fact => Kind::Fact,
            policy_file::Kind::Subjective => {
                Kind::Subjective { timeless: fields.timeless == Some(true) }
            }
        };
        if kind.is_objective() && fields.timeless.is_some() {
            self.errors.push(
                name.error(format!(
                    "`{name}` has `timeless`, a field of Subjective predicates only"
                ))
                .help("remove it; what the log records without a time is a `Fact`"),
            );
        }
        if !kind.is_objective() && fields.optional {
            self.errors.push(
                name.error(format!("the Subjective predicate `{name}` has `optional`"))
                    .help("remove it; a Subjective predicate never needs a table"),
            );
        }
        if !kind.is_objective() && fields.ask.as_ref().is_none_or(|ask| ask.trim().is_empty()) {
            self.errors.push(
                name.error(format!("the Subjective predicate `{name}` is missing its `ask`"))
                    .help("add the question for the auditor: `ask: \"…?\"`"),
            );
        }
        if let Some(source) = fields.ledger {
            let (wanted, args) = source.signature();
            let types =
                args.iter().map(|arg| if arg.ends_with("int") { Type::Int } else { Type::Text });
            let is_right_kind = kind == if wanted == "Event" { Kind::Event } else { Kind::Fact };
            if !is_right_kind || types.ne(declared.iter().map(|(_, ty)| ty.unwrap_or(Type::Text))) {
                let error =
                    name.error(format!("`{name}` does not have the form of `ledger: {source:?}`"));
                self.errors.push(
                    error.help(format!("write `{wanted}(args: {args:?}, ledger: {source:?})`")),
                );
            }
        }
        let args = declared.iter().map(|&(name, ty)| Argument {
            name: name.to_owned(),
            ty: ty.unwrap_or(Type::Text),
            input: fields.inputs.iter().any(|input| input.as_str() == name),
        });
        Predicate {
            name: name.to_string(),
            kind,
            args: args.collect(),
            says: fields.says.as_ref().map(prose),
            says_not: fields.says_not.as_ref().map(prose),
            ask: fields.ask.as_ref().map(prose),
            guidance: fields.guidance.as_ref().map(prose),
            episode: fields.episode.as_ref().and_then(|text| self.episode(text, kind)),
            optional: fields.optional || fields.ledger.is_some(),
            ledger: fields.ledger,
            ask_first: fields.ask_first,
            changes_are_time_points: false,
        }
    }

    /// Reads the longest pause within an episode.
    fn episode(&mut self, text: &Text, kind: Kind) -> Option<Duration> {
        if kind != (Kind::Subjective { timeless: false }) {
            let message = "only a Subjective predicate that is asked for a time has episodes";
            self.errors.push(text.error(message).help("remove `episode`"));
            return None;
        }
        let pause = match (self.parse(text)?.syntax, self.clock) {
            (Syntax::Literal(literal), Clock::Ticks) => {
                literal.written.parse().ok().map(Duration::exact)
            }
            (Syntax::Literal(Literal { meaning: Meaning::Duration(pause), .. }), _) => Some(pause),
            _ => None,
        };
        if pause.is_none() {
            let help = match self.clock {
                Clock::Calendar => "write the longest pause within an episode, as in \"1h\"",
                Clock::Ticks => "write the longest pause within an episode in ticks, as in \"5\"",
            };
            self.errors.push(text.error("`episode` must be one duration").help(help));
        }
        pause
    }

    fn definition(&mut self, form: &policy_file::Definition) -> Definition {
        let declared = self.arguments(&form.args);
        let names: Vec<&str> = declared.iter().map(|(name, _)| *name).collect();
        names.iter().zip(&form.args).for_each(|(name, text)| self.check_name(name, text));
        if let (None, Some(opposite)) = (&form.title, &form.title_not) {
            let error = opposite.error("a definition with `title_not` needs a `title` too");
            self.errors.push(error.help("add what to say where the definition holds"));
        }
        for title in [&form.title, &form.title_not].into_iter().flatten() {
            // A title need not be meant as a template.
            let (unknown, stray) = bad_holes(title, &names);
            self.warnings.extend(unknown.into_iter().chain(stray));
        }
        let args =
            form.args.iter().zip(&declared).map(|(text, (_, ty))| (self.texts.add(text), *ty));
        Definition {
            args: args.collect(),
            label: Arc::new(Label {
                name: form.name.to_string(),
                params: names.into_iter().map(str::to_owned).collect(),
                title: form.title.as_ref().map(prose),
                title_not: form.title_not.as_ref().map(prose),
                cite: form.cite.as_ref().map(prose),
            }),
            body: self.parse(&form.formula),
        }
    }

    /// Reads each `"name"` or `"name: type"`.
    fn arguments<'t>(&mut self, args: &'t [Text]) -> Vec<(&'t str, Option<Type>)> {
        if let Some(extra) = args.get(limits::NAMES) {
            let error = extra.error(format!("too many arguments: the limit is {}", limits::NAMES));
            self.errors.push(error.help("list only the columns that rules use"));
        }
        let mut declared: Vec<(&str, Option<Type>)> = Vec::new();
        for arg in args.iter().take(limits::NAMES) {
            let (name, ty) = match arg.split_once(':') {
                Some((name, ty)) => (name.trim(), self.type_named(ty.trim(), arg)),
                None => (arg.trim(), None),
            };
            if name.is_empty() || name.contains(['{', '}', ',']) {
                let error = arg.error(format!("`{name}` cannot name an argument"));
                self.errors.push(
                    error.help("give each its own string, as in [\"patient\", \"dose: int\"]"),
                );
            } else if let Some(first) = declared.iter().position(|(other, _)| *other == name) {
                self.errors.push(
                    arg.error(format!("the argument `{name}` is given twice"))
                        .related(args[first].place(), "first given here")
                        .help("give each argument its own name"),
                );
            }
            declared.push((name, ty));
        }
        declared
    }

    fn type_named(&mut self, name: &str, arg: &Text) -> Option<Type> {
        let found = TYPES.iter().find(|(known, _)| *known == name).map(|&(_, ty)| ty);
        if found.is_none() {
            let end = arg.trim_end().len();
            let error = Diagnostic::new(
                arg.place_of(end - name.len()..end),
                format!("unknown type `{name}`"),
            );
            self.errors.push(error.help(choices(name, &TYPES.map(|(name, _)| name))));
        }
        found.map(|ty| if ty == Type::Time && self.clock == Clock::Ticks { Type::Int } else { ty })
    }
}

/// The `{holes}` that name no argument, and the first brace that is neither doubled nor part of a
/// hole. Both are shown as they are written.
pub(super) fn bad_holes(template: &Text, names: &[&str]) -> (Vec<Diagnostic>, Option<Diagnostic>) {
    let mut unknown = Vec::new();
    let mut stray = None;
    let mut at = 0;
    while let Some(found) = template[at..].find(['{', '}']) {
        let start = at + found;
        let rest = &template[at + found..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            at = start + 2;
            continue;
        }
        let inside = rest.strip_prefix('{').and_then(|rest| {
            let end = rest.find(['{', '}'])?;
            rest[end..].starts_with('}').then(|| &rest[..end])
        });
        let hole = inside.filter(|it| names.contains(&it.trim()) || syntax::is_name(it.trim()));
        at = start + hole.map_or(1, |hole| hole.len() + 2);
        let finding = |message: String| Diagnostic::new(template.place_of(start..at), message);
        match hole.map(str::trim) {
            Some(hole) if names.contains(&hole) || unknown.len() == limits::ERRORS => {}
            Some(hole) => unknown.push(
                finding(format!("`{hole}` is not an argument here")).help(choices(hole, names)),
            ),
            None if stray.is_none() => {
                let fix = "a hole is `{argument}`; write `{{` or `}}` for a brace itself";
                stray =
                    Some(finding(format!("this `{}` is not part of a hole", &rest[..1])).help(fix));
            }
            None => {}
        }
    }
    (unknown, stray)
}

pub(super) fn choices(wrong: &str, names: &[&str]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    did_you_mean(wrong, names.iter().copied()).unwrap_or_else(|| match names {
        [] => "there are no arguments to choose from".to_owned(),
        _ => format!("choose from {}", list(&quoted, "and")),
    })
}

/// Text for people without the file's layout: a line break is a space, and a blank line separates
/// paragraphs.
pub(super) fn prose(text: &Text) -> String {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let paragraphs = lines.split(|line| line.is_empty()).filter(|lines| !lines.is_empty());
    paragraphs.map(|lines| lines.join(" ")).collect::<Vec<_>>().join("\n\n")
}

impl Type {
    /// As a declaration writes it.
    pub(crate) fn keyword(self) -> &'static str {
        TYPES.iter().find(|(_, ty)| *ty == self).map_or("duration", |(name, _)| name)
    }
}
