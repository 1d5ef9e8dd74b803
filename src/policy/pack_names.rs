//! Keeps a policy working when a built-in pack that it includes gains a name that the policy uses.
//!
//! All files of a policy share one set of names, so a pack that gained a table `job` would clash
//! with every policy that has its own `job`. Instead the policy keeps the name, and the pack's item
//! is renamed to `job_in_pack` throughout the built-in files. Neither side then sees the other's.
//!
//! The names that the packs had in their first release are never renamed. Policies use them, and
//! declaring one again is a mistake that gets an error.

use std::collections::BTreeSet;

use regex::Regex;

use super::files::{File, Location};
use super::policy_file::Policy;
use crate::ron_file::{Diagnostic, Source};

/// One line for each item, such as `definition on_file(kind, recipient, patient)`.
const FIRST_RELEASE: &str = include_str!("../../assets/packs/first-release.txt");

/// The sets of names. Predicates and definitions share one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Namespace {
    Formula,
    Rule,
    Parameter,
}

fn names(policy: &Policy) -> impl Iterator<Item = (Namespace, &str)> {
    let predicates = policy.predicates.iter().map(|(name, _)| name);
    let formulas = predicates.chain(policy.definitions.iter().map(|it| &it.name));
    (formulas.map(|name| (Namespace::Formula, name.as_str())))
        .chain(policy.rules.iter().map(|rule| (Namespace::Rule, rule.id.as_str())))
        .chain(policy.parameters.iter().map(|(name, _)| (Namespace::Parameter, name.as_str())))
}

fn is_in_first_release(namespace: Namespace, name: &str) -> bool {
    FIRST_RELEASE.lines().filter_map(|line| line.split_once(' ')).any(|(kind, item)| {
        let listed = match kind {
            "rule" => Namespace::Rule,
            "parameter" => Namespace::Parameter,
            _ => Namespace::Formula,
        };
        listed == namespace && item.split('(').next() == Some(name)
    })
}

/// Renames each newer item of the built-in files whose name one of the other files declares too.
pub(super) fn yield_to_policy(files: &mut [&mut File]) -> Result<(), Diagnostic> {
    let is_built_in = |file: &File| matches!(file.location, Location::Pack(_));
    let declared = |built_in: bool| -> BTreeSet<(Namespace, String)> {
        let files = files.iter().filter(|file| is_built_in(file) == built_in);
        files.flat_map(|file| names(&file.form)).map(|(set, name)| (set, name.into())).collect()
    };
    let own = declared(false);
    // To give a pack's parameter a value is no clash, unless the policy's formulas read it too.
    let reads = |name: &str| {
        let mention = regex(&format!(r"\${}\b", regex::escape(name)));
        files.iter().any(|file| !is_built_in(file) && mention.is_match(file.source.text()))
    };
    let clashes: Vec<(Namespace, String)> = (declared(true).intersection(&own))
        .filter(|(namespace, name)| !is_in_first_release(*namespace, name))
        .filter(|(namespace, name)| *namespace != Namespace::Parameter || reads(name))
        .cloned()
        .collect();
    if clashes.is_empty() {
        return Ok(());
    }
    let mentions = mentions(&clashes);
    for file in files.iter_mut().filter(|file| is_built_in(file)) {
        let mut text = file.source.text().to_owned();
        for (pattern, replacement) in &mentions {
            text = pattern.replace_all(&text, *replacement).into_owned();
        }
        file.source = Source::new(file.source.name(), &text);
        file.form = file.source.parse()?;
    }
    Ok(())
}

/// The places where a pack declares or uses these items, each with its replacement. Working on the
/// text is safe because the packs are ours: a test renames every item that could be renamed.
fn mentions(items: &[(Namespace, String)]) -> Vec<(Regex, &'static str)> {
    let places = [
        (Namespace::Formula, r#""(NAMES)""#, r#""${1}_in_pack""#),
        // An atom, or a predicate that is the last argument of a function.
        (Namespace::Formula, r"(?-u:\b)(NAMES)([()])", "${1}_in_pack${2}"),
        (Namespace::Rule, r#""(NAMES)""#, r#""${1}-in-pack""#),
        (Namespace::Parameter, r#"(["$])(NAMES)(?-u:\b)"#, "${1}${2}_in_pack"),
    ];
    let mention = |(namespace, pattern, replacement): (Namespace, &str, &'static str)| {
        let names = items.iter().filter(|(set, _)| *set == namespace);
        let names: Vec<String> = names.map(|(_, name)| regex::escape(name)).collect();
        let pattern = pattern.replace("NAMES", &names.join("|"));
        (!names.is_empty()).then(|| (regex(&pattern), replacement))
    };
    places.into_iter().filter_map(mention).collect()
}

#[expect(clippy::expect_used, reason = "the only variable part of each pattern is escaped")]
fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a valid pattern")
}
