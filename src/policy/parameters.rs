//! Named constants: which file's value counts, unless the command line gives one.

use std::collections::{BTreeMap, HashSet};

use super::declarations::Declarer;
use super::files::File;
use super::syntax::{Node, Syntax, is_name};
use crate::ron_file::{Diagnostic, Text};
use crate::text::{did_you_mean, list, visible};
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Parameter {
    /// Where the file whose value counts names it.
    pub name: Text,
    /// The first file that names it.
    pub origin: usize,
    /// `None` if it is not a constant term.
    pub value: Option<Node>,
}

pub(super) type Parameters = BTreeMap<String, Parameter>;

impl Declarer<'_> {
    /// `files` lists each file after those that it includes.
    pub fn parameters(&mut self, files: &[&File], set: &[(String, String)]) -> Result<Parameters> {
        let mut given: BTreeMap<&str, Vec<(usize, &Text, &Text)>> = BTreeMap::new();
        for (index, file) in files.iter().enumerate() {
            for (name, value) in file.form.parameters.iter() {
                given.entry(name).or_default().push((index, name, value));
            }
        }
        if let Some((name, _)) = set.iter().find(|(name, _)| !given.contains_key(name.as_str())) {
            let error =
                Error::new(format!("--set: the policy has no parameter `{}`", visible(name)));
            return Err(error.help(visible(&known_parameters(name, given.keys().copied()))));
        }
        let mut parameters = Parameters::new();
        for (key, mut candidates) in given {
            let origin = candidates[0].0;
            let Some((last, name, value)) = candidates.pop() else { continue };
            self.check_name(name, name);
            let outside = set.iter().rfind(|(name, _)| name == key);
            let outside = outside.map(|(_, value)| from_command_line(key, value));
            let overridden = |file: &usize| {
                let mut others = candidates.iter().map(|(other, ..)| *other).chain([last]);
                others.any(|other| files[other].reaches.contains(file))
            };
            let rival = candidates
                .iter()
                .find(|(file, _, other)| other.trim() != value.trim() && !overridden(file));
            if let (Some((.., rival)), None) = (rival, &outside) {
                self.errors.push(
                    value
                        .error(format!(
                            "two included files give the parameter `{key}` different values"
                        ))
                        .related(rival.place(), "the other value")
                        .help("give the value that you want in the file that includes both"),
                );
            }
            let value = self.constant(outside.as_ref().unwrap_or(value));
            parameters.insert(key.to_owned(), Parameter { name: name.clone(), origin, value });
        }
        Ok(parameters)
    }

    fn constant(&mut self, text: &Text) -> Option<Node> {
        let node = self.parse(text)?;
        let Some(part) = first_non_constant(&node) else { return Some(node) };
        let fix = match &part.syntax {
            Syntax::Variable(word) => format!("for text write '{word}', with the single quotes"),
            _ => "write a number, a duration such as 30d, 'text' or @2024-03-01".to_owned(),
        };
        let error = self.texts.error(part.span, "a parameter's value must be a constant");
        self.errors.push(error.help(fix));
        None
    }
}

/// A shell strips the quotes of `--set role='nurse'`, so a lone word is text.
fn from_command_line(name: &str, value: &str) -> Text {
    let value = if is_name(value) { format!("'{value}'") } else { value.to_owned() };
    Text::standalone(format!("--set {name}"), &value)
}

/// Returns a warning for each. One that looks like a misspelt override is an error, as it would
/// leave the included file's value quietly in force.
pub(super) fn unused_parameters(
    parameters: &Parameters,
    used: &HashSet<&str>,
    files: &[&File],
) -> Result<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    let mut errors = Vec::new();
    for (name, unused) in parameters.iter().filter(|(name, _)| !used.contains(name.as_str())) {
        let below = &files[unused.origin].reaches;
        let others = parameters.iter().filter(|(_, other)| below.contains(&other.origin));
        let finding = unused.name.error(format!("nothing uses the parameter `{name}`"));
        match did_you_mean(name, others.map(|(other, _)| other.as_str())) {
            Some(fix) => errors.push(finding.help(fix)),
            None => warnings.push(finding),
        }
    }
    if errors.is_empty() { Ok(warnings) } else { Err(errors.into()) }
}

fn first_non_constant(node: &Node) -> Option<&Node> {
    match node.syntax {
        Syntax::Literal(_)
        | Syntax::Call(..)
        | Syntax::Tuple(_)
        | Syntax::Negative(_)
        | Syntax::Arithmetic(..) => node.syntax.children().iter().find_map(first_non_constant),
        _ => Some(node),
    }
}

/// The fix for a parameter that does not exist.
pub(super) fn known_parameters<'a>(wrong: &str, names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.collect();
    did_you_mean(wrong, names.iter().copied()).unwrap_or_else(|| match names[..] {
        [] => format!("declare it in the policy: `parameters: {{\"{wrong}\": \"…\"}}`"),
        _ => format!("the parameters are {}", list(&names, "and")),
    })
}
