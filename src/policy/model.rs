//! A policy that has passed every check.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::List;
use super::condition::Scope;
use crate::logic::{Clock, Formula, RecursiveDefinition, Restriction, Var, Variable, Vocabulary};

#[derive(Debug, Clone)]
pub(crate) struct Policy {
    pub title: String,
    pub clock: Clock,
    pub vocabulary: Vocabulary,
    /// Those of included files first.
    pub rules: Vec<Rule>,
    pub lists: Vec<List>,
    /// Sentences on what the policy, and each file that it includes, leaves unchecked.
    pub not_checked: Vec<String>,
    /// SHA-256, in hex, of the text of every file and of the parameters set from outside.
    pub digest: String,
    pub scope: Arc<Scope>,
}

#[derive(Debug, Clone)]
pub(crate) struct Rule {
    pub id: String,
    pub title: Option<String>,
    pub cite: Option<String>,
    pub severity: Severity,
    /// Whether it comes from a built-in pack.
    pub is_built_in: bool,
    /// The formula as written, without its common indentation.
    pub text: String,
    pub translation: Translation,
}

impl Rule {
    /// A stand-in for this rule, without its wording.
    pub fn with_translation(&self, translation: Translation) -> Self {
        let &Self { ref id, severity, is_built_in, .. } = self;
        let text = String::new();
        Self { id: id.clone(), title: None, cite: None, severity, is_built_in, text, translation }
    }
}

/// How much a rule's violation matters.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Severity {
    /// Its questions weigh least.
    Low,
    /// The severity of a rule that states none.
    #[default]
    Medium,
    /// Its questions weigh most.
    High,
}

/// The paper's G and F.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
pub(crate) enum Holds {
    #[default]
    Always,
    Eventually,
}

/// A well-moded rule of the sublogic: ∀ time, vars.(in(time, -∞, ∞) ∧ restriction ⊃ body).
#[derive(Debug, Clone)]
pub(crate) struct Translation {
    /// Indexed by [`Var`].
    pub variables: Vec<Variable>,
    /// `None` for a rule that holds `Eventually`, whose one case is `body`.
    pub time: Option<Var>,
    pub vars: Vec<Var>,
    pub restriction: Restriction,
    /// Conditions that `restriction` only approximates. An instance of which they are false is no
    /// case. They are also part of `body`.
    pub conditions: Vec<Formula>,
    pub body: Formula,
    /// What its [`Call`](crate::logic::Call)s refer to.
    pub definitions: Vec<RecursiveDefinition>,
}
