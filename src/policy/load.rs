//! From a path to a checked policy, with every independent error reported in one run.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::check::Checker;
use super::condition::Scope;
use super::declarations::{Declarer, prose};
use super::files::{File, Location};
use super::parameters::unused_parameters;
use super::span::Texts;
use super::syntax::Node;
use super::typed::TypedRule;
use super::{Holds, Policy, Rule, Scenario, files, packs, policy_file};
use crate::logic::Label;
use crate::ron_file::{Diagnostic, Text};
use crate::text::{counted, did_you_mean, list, visible};
use crate::{Error, Result};

/// A policy, with what only its author's tools need.
#[derive(Debug)]
pub(crate) struct Checked {
    pub policy: Policy,
    pub description: Option<String>,
    /// Each of the policy's rules before its translation.
    pub(super) typed: Vec<(TypedRule, Holds)>,
    pub definitions: Vec<Arc<Label>>,
    /// Names and values.
    pub parameters: Vec<(String, String)>,
    pub own: Own,
    /// The built-in files that it reaches by path, as paths among the packs.
    pub(super) pack_files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

/// What `residuum test` covers: the policy's file and those that it includes by path. A pack
/// that it includes by name has its own tests.
#[derive(Debug)]
pub(crate) struct Own {
    pub rules: HashSet<String>,
    pub definitions: HashSet<String>,
    pub scenarios: Vec<Scenario>,
}

impl Own {
    fn of(files: &[&File]) -> Self {
        let forms = || files.iter().map(|file| &file.form);
        Self {
            rules: forms().flat_map(|it| &it.rules).map(|it| it.id.to_string()).collect(),
            definitions: (forms().flat_map(|it| &it.definitions))
                .map(|it| it.name.to_string())
                .collect(),
            scenarios: forms().flat_map(|it| it.tests.iter().cloned()).collect(),
        }
    }
}

impl Policy {
    /// Reads a file or a built-in pack with all that it includes, and checks it.
    pub fn load(source: &Path, parameters: &[(String, String)]) -> Result<Self> {
        Checked::load(source, parameters).map(|checked| checked.policy)
    }
}

impl Checked {
    /// `set` replaces the values of parameters.
    pub fn load(source: &Path, set: &[(String, String)]) -> Result<Self> {
        Self::of(Location::named(source)?, set)
    }

    /// The built-in pack, even where a file has its name.
    pub fn pack(name: &str) -> Result<Self> {
        let file = packs::main_file(name).ok_or_else(|| {
            let all = packs::names();
            let fix = did_you_mean(name, all.iter().copied());
            Error::new(format!("there is no pack named {}", visible(name)))
                .help(fix.unwrap_or_else(|| format!("the packs are {}", list(&all, "and"))))
        })?;
        Self::of(Location::Pack(file), &[])
    }

    fn of(location: Location, set: &[(String, String)]) -> Result<Self> {
        let (included, root) = files::read(location)?;
        let files: Vec<&File> = included.iter().chain([&root]).collect();
        let clock = root.form.clock.unwrap_or_default();
        let mut texts = Texts::default();
        let mut errors = Vec::new();
        let mut warnings = Vec::new();

        let mut declarer =
            Declarer { clock, texts: &mut texts, errors: &mut errors, warnings: &mut warnings };
        let parameters = declarer.parameters(&files, set)?;
        let declarations = declarer.declare(&files);
        let (forms, homes): (Vec<&policy_file::Rule>, Vec<&Location>) = (files.iter())
            .flat_map(|file| file.form.rules.iter().map(|rule| (rule, &file.location)))
            .unzip();
        let formulas: Vec<Option<Node>> =
            forms.iter().map(|rule| declarer.parse(&rule.formula)).collect();
        let lists: Vec<_> = files.iter().flat_map(|file| &file.form.lists).collect();
        let lists = declarer.lists(&lists);
        check_rule_ids(&forms, &mut errors);

        let constructors = Checker::new(clock, &texts, &declarations, &parameters, None)
            .find_constructors(formulas.iter().flatten());
        let mut checker =
            Checker::new(clock, &texts, &declarations, &parameters, Some(&constructors));
        let mut rules = Vec::new();
        let mut typed = Vec::new();
        for ((form, home), formula) in forms.iter().zip(homes).zip(&formulas) {
            let checked =
                formula.as_ref().and_then(|node| checker.rule(&form.id, node, form.holds));
            let Some((rule, translation)) = checked else { continue };
            typed.push((rule, form.holds));
            rules.push(Rule {
                id: form.id.to_string(),
                title: form.title.as_ref().map(prose),
                cite: form.cite.as_ref().map(prose),
                severity: form.severity,
                is_built_in: matches!(home, Location::Pack(_)),
                text: unindented(&form.formula),
                translation,
            });
        }
        let lists = lists.iter().filter_map(|list| list.check(&mut checker)).collect();
        checker.unused_definitions();
        errors.append(&mut checker.errors);
        if !errors.is_empty() {
            return Err(errors.into());
        }

        warnings.extend(constructors.warnings(&texts));
        warnings.extend(unused_parameters(&parameters, &checker.used_parameters, &files)?);

        let by_path = root.reaches_by_path.iter().map(|&index| &included[index]);
        let own: Vec<&File> = by_path.chain([&root]).collect();
        let pack_path = |file: &File| match &file.location {
            Location::Pack(path) => Some(path.clone()),
            Location::Disk(_) => None,
        };
        Ok(Self {
            description: root.form.description.as_ref().map(prose),
            typed,
            definitions: declarations.definitions.iter().map(|it| Arc::clone(&it.label)).collect(),
            parameters: (parameters.iter())
                .filter_map(|(name, it)| Some((name.clone(), it.value.as_ref()?.to_string())))
                .collect(),
            own: Own::of(&own),
            pack_files: own.into_iter().filter_map(pack_path).collect(),
            warnings: warnings.iter().map(Diagnostic::in_one_line).collect(),
            policy: Policy {
                title: prose(&root.form.title),
                clock,
                vocabulary: declarations.vocabulary.clone(),
                rules: rules.clone(),
                lists,
                not_checked: not_checked(&files),
                digest: digest(&files, set),
                scope: Arc::new(Scope { texts, declarations, parameters, constructors, rules }),
            },
        })
    }

    /// "3 rules, 12 definitions, 9 predicates and 20 scenarios".
    pub fn contents(&self) -> String {
        let counts = [
            (self.policy.rules.len(), "rule"),
            (self.policy.lists.len(), "list"),
            (self.definitions.len(), "definition"),
            (self.policy.vocabulary.iter().len(), "predicate"),
            (self.own.scenarios.len(), "scenario"),
        ];
        let shown = counts.into_iter().filter(|&(count, noun)| count > 0 || noun == "rule");
        list(&shown.map(|(count, noun)| counted(count as u64, noun)).collect::<Vec<_>>(), "and")
    }
}

/// Each sentence once.
fn not_checked(files: &[&File]) -> Vec<String> {
    let mut seen = HashSet::new();
    let sentences = files.iter().flat_map(|file| &file.form.not_checked).map(prose);
    sentences.filter(|sentence| seen.insert(sentence.clone())).collect()
}

fn check_rule_ids(rules: &[&policy_file::Rule], errors: &mut Vec<Diagnostic>) {
    let mut seen: HashMap<&str, &Text> = HashMap::new();
    for policy_file::Rule { id, .. } in rules {
        if id.is_empty() || id.trim() != id.as_str() || id.contains(char::is_control) {
            let error = id.error("a rule's id must be one line of text without spaces around it");
            errors.push(error.help("write it as in `id: \"consent-first\"`"));
        } else if let Some(first) = seen.insert(id, id) {
            errors.push(
                id.error(format!("the rule id `{id}` is given twice"))
                    .related(first.place(), "first given here")
                    .help("each rule needs its own id, across all included files"),
            );
        }
    }
}

/// A formula without blank lines around it, and without the indentation that its lines share.
fn unindented(formula: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    // The first line starts at the quote, so its indentation says nothing.
    let later = formula.lines().skip(1).filter(|line| !line.trim().is_empty());
    let shared = later.map(indent).min().unwrap_or(0);
    let lines = formula.lines().map(|line| line[shared.min(indent(line))..].trim_end());
    lines.collect::<Vec<_>>().join("\n").trim().to_owned()
}

fn digest(files: &[&File], set: &[(String, String)]) -> String {
    let set: BTreeMap<&str, &str> =
        set.iter().map(|(name, value)| (&name[..], &value[..])).collect();
    let texts = files.iter().map(|file| file.source.text());
    let mut hasher = Sha256::new();
    for text in texts.chain(set.into_iter().flat_map(<[&str; 2]>::from)) {
        hasher.update((text.len() as u64).to_le_bytes());
        hasher.update(text);
    }
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}
