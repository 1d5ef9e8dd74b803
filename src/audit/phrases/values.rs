//! How a value of the log is shown to people.

use super::Phrases;
use crate::logic::Value;

impl Phrases<'_> {
    /// A value of an argument or a variable.
    pub fn argument(self, _argument: &str, value: &Value) -> String {
        match value.show(&self.structure.calendar) {
            text if text.trim().is_empty() => "(blank)".to_owned(),
            text => text,
        }
    }

    /// A value that belongs to no argument or variable, and so has no name.
    pub fn value(self, value: &Value) -> String {
        self.argument("", value)
    }

    /// The name of someone who wrote in the ledger.
    pub fn author(self, name: &str) -> String {
        name.to_owned()
    }
}
