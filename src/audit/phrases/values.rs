//! How a value of the log is shown to people: as it is, with its name, or as a code.

use super::Phrases;
use super::pseudonyms::{Key, Pseudonyms};
use crate::Result;
use crate::audit::Audit;
use crate::log::Names;
use crate::logic::Value;

/// What is shown in place of a bare value.
#[derive(Default)]
pub(in crate::audit) struct Naming {
    pub names: Names,
    /// While these are set, no name is shown.
    pub pseudonyms: Option<Pseudonyms>,
}

impl Phrases<'_> {
    /// A value of the argument or variable called `argument`: "Ann Lee (U1317)".
    pub fn argument(self, argument: &str, value: &Value) -> String {
        let text = value.show(&self.structure.calendar);
        if text.trim().is_empty() {
            return "(blank)".to_owned();
        }
        if let Some(pseudonyms) = &self.naming.pseudonyms {
            return pseudonyms.of_value(argument, value).unwrap_or(text);
        }
        let Some(name) = self.naming.names.of(argument, value) else { return text };
        let both = format!("{name} ({text})");
        // The name is enough once the headline has tied it to this id, and to no other.
        let times = |part: &str| self.headline.matches(part).count();
        if times(&both) > 0 && times(&both) == times(&name) { name } else { both }
    }

    /// A value that belongs to no argument or variable, and so has no name.
    pub fn value(self, value: &Value) -> String {
        self.argument("", value)
    }

    /// The name of someone who wrote in the ledger.
    pub fn author(self, name: &str) -> String {
        match &self.naming.pseudonyms {
            Some(pseudonyms) if !name.is_empty() => pseudonyms.code(name),
            _ => name.to_owned(),
        }
    }
}

impl Audit {
    /// A value of the argument or variable called `argument`, as screens and reports show it.
    pub(crate) fn show_value(&self, argument: &str, value: &Value) -> String {
        self.phrases().argument(argument, value)
    }

    pub(crate) fn pseudonyms(&self) -> Option<&Pseudonyms> {
        self.naming.pseudonyms.as_ref()
    }

    /// From now on every sentence has codes in place of values, apart from the values of
    /// `kept_arguments`. Ids and notes are not sentences: `report::redact` deals with those.
    pub(crate) fn use_pseudonyms(&mut self, key: Key, kept_arguments: &[String]) -> Result<()> {
        self.naming.pseudonyms = Some(Pseudonyms::new(key, &self.policy, kept_arguments)?);
        Ok(())
    }

    pub(crate) fn drop_pseudonyms(&mut self) {
        self.naming.pseudonyms = None;
    }
}
