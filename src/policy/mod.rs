//! From RON and formula text to checked, translated rules.
//!
//! `load` runs these steps in order, and reports all independent errors together:
//!
//! 1. `files` reads the RON of the policy and of all that it includes.
//! 2. `declarations` and `parameters` gather the names.
//! 3. `syntax` parses each formula to a tree.
//! 4. `check` gives each variable a type, and replaces each use of a definition by its formula.
//! 5. `translate` rewrites the rule in the paper's sublogic, which is what the engine runs.
//!
//! For example, `forall u, p. view(u, p) -> not once[0, 30d] complaint(p)` becomes:
//!
//! ```text
//! for each time t and each u, p      the rule's variables
//!   such that view(u, p) at t        its restriction: what the log can list, one case each
//!   there is no time t' in [t - 30d, t] with complaint(p) at t'      its body
//! ```

mod check;
mod condition;
mod constants;
mod declarations;
mod files;
mod forced_definition;
mod limits;
mod lists;
mod load;
mod model;
mod pack_names;
pub(crate) mod packs;
mod parameters;
mod policy_file;
pub(crate) mod scenario_file;
mod span;
mod syntax;
#[cfg(test)]
mod tests;
mod translate;
mod typed;

pub(crate) use condition::{Condition, name_like};
pub(crate) use constants::TermUses;
pub(crate) use files::disk_files;
pub(crate) use forced_definition::UsersOf;
pub(crate) use lists::{List, ListColumn};
pub(crate) use load::Checked;
pub use model::Severity;
pub(crate) use model::{Holds, Policy, Rule, Translation};
pub(crate) use scenario_file::Scenario;
use span::Span;
pub(crate) use syntax::is_reserved;
