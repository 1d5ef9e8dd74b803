//! From RON and formula text to checked, translated rules.
//!
//! `files` reads the RON, `declarations` and `parameters` gather the names, `syntax` parses each
//! formula, `check` types it and expands its definitions, and `translate` makes it a rule of the
//! sublogic. `load` runs them in that order.

mod check;
mod constants;
mod declarations;
mod files;
mod force;
mod form;
mod limits;
mod load;
mod model;
pub(crate) mod packs;
mod parameters;
pub(crate) mod scenario_file;
mod span;
mod syntax;
#[cfg(test)]
mod tests;
mod translate;
mod typed;

pub(crate) use constants::TermUses;
pub(crate) use force::UsersOf;
pub(crate) use load::Checked;
pub use model::Severity;
pub(crate) use model::{Holds, Policy, Rule, Translation};
pub(crate) use scenario_file::Scenario;
use span::Span;
pub(crate) use syntax::is_reserved;
