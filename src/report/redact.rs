//! What a pseudonymized report may contain.
//!
//! Sentences get their codes where they are made, in `Phrases`. All else is decided here, by a list
//! of what is allowed: a text that is not on the list is left out. So a new section, key or column
//! shows nothing until someone has checked it and added it below.
//!
//! A place in a report is a path without list indices. In the JSON report, `cases.why` is the key
//! `why` of every case. In a table, `Cases.why` is a column.

use std::io;

use serde_json::Value as Json;

use super::grid::{Grid, GridCell};
use crate::Value;
use crate::audit::Pseudonyms;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Treatment {
    /// It comes from the product, the policy or `Phrases`.
    Keep,
    /// An id or a person's name. A case's id is a plain hash, which would confirm a guess.
    Code,
    /// An object from variables to values of the log, or a list of such values.
    Values,
    /// A list of labels with values, of which those in [`LABELS`] are kept.
    Labelled,
}

use Treatment::{Code, Keep, Labelled, Values};

/// A parent path, some of its keys, and what is done with those.
type Allowed = &'static [(&'static str, &'static str, Treatment)];

/// The values that the HTML and Markdown templates are given.
const DOCUMENT: Allowed = &[
    ("", "title verdict heading summary scope not_checked", Keep),
    ("", "particulars provenance", Labelled),
    ("rules", "rank id title cite severity verdict unseen shown", Keep),
    ("bars", "label", Keep),
    ("sections", "verdict", Keep),
    ("sections.groups.cases", "time headline why circumstances cuts", Keep),
    ("sections.groups.cases", "id", Code),
    ("sections.groups.cases.steps", "truth text cite", Keep),
    ("sections.groups.cases.answers", "text answer when standing", Keep),
    ("sections.groups.cases.answers", "auditor", Code),
    ("satisfied.events", "time headline", Keep),
    ("satisfied.events.reasons", "why rules", Keep),
    ("satisfied.events.others", "verdict", Keep),
    ("incidents", "summary", Keep),
    ("incidents.rows", "status title when why rules severity flags", Keep),
    ("incidents.rows.links", "rule", Keep),
    ("incidents.rows.links", "case", Code),
    ("incidents.rows", "id", Code),
    ("incidents.opened", "status title flags why facts duties", Keep),
    ("incidents.opened", "id", Code),
    ("incidents.offenders", "name last", Keep),
    ("rulings", "summary", Keep),
    ("rulings.rulings", "text answer standing status signature", Keep),
    ("samples", "date text method", Keep),
    ("samples", "auditor", Code),
    ("questions.shown", "text", Keep),
    ("answers.shown", "text answer when standing", Keep),
    ("answers.shown", "auditor", Code),
    ("warnings", "shown", Keep),
    ("sources", "name incomplete", Keep),
];

const JSON: Allowed = &[
    ("", "verdict horizon title not_checked warnings", Keep),
    ("extract", "scope audit_verdict", Keep),
    ("rules", "id verdict title cite severity unseen", Keep),
    ("cases", "rule time verdict waits due what why", Keep),
    ("cases", "id answers", Code),
    ("cases", "values", Values),
    ("questions", "predicate time until text kind guidance", Keep),
    ("questions", "id", Code),
    ("questions", "args", Values),
    ("answers", "text answer recorded_at standing", Keep),
    ("answers", "question auditor", Code),
    ("answers", "changed", Keep),
    ("incidents", "status what severity rules first last discovered flags", Keep),
    ("incidents", "id owner", Code),
    ("incidents", "actors affected", Values),
    ("incidents.cases", "rule time verdict", Keep),
    ("incidents.cases", "id", Code),
    ("incidents.duties", "rule verdict due", Keep),
    ("incidents.duties", "case", Code),
    ("findings", "recorded_at", Keep),
    ("findings", "case auditor", Code),
    ("rulings", "text answer standing status recorded_at", Keep),
    ("rulings", "auditor", Code),
    ("samples", "recorded_at date text method", Keep),
    ("samples", "auditor questions", Code),
    ("sources", "predicate incomplete", Keep),
    ("provenance", "version policy", Keep),
];

/// The tables of CSV and XLSX. A cell that holds a value of the log is coded in any column.
const TABLES: Allowed = &[
    ("Summary", "item value", Labelled),
    ("Rules", "rule verdict severity title cite unseen", Keep),
    ("Cases", "rule verdict time waits due why", Keep),
    ("Cases", "case", Code),
    ("Questions", "text guidance example kind", Keep),
    ("Questions", "question", Code),
    ("Answers", "text answered recorded standing", Keep),
    ("Answers", "question auditor", Code),
    ("Incidents", "status what first last rules severity discovered to_do flags", Keep),
    ("Incidents", "incident who owner", Code),
    ("Rulings", "ruling says by standing", Keep),
    ("Samples", "drawn seed result method", Keep),
    ("Samples", "auditor", Code),
    ("Sources", "predicate incomplete", Keep),
];

/// Not among them: paths, the command, and the digests of files that hold personal data.
const LABELS: [&str; 11] = [
    "Policy",
    "Verdict",
    "Summary",
    "Scope",
    "Not checked",
    "Period",
    "People",
    "Warning",
    "Written",
    "Version",
    "Policy digest",
];

#[derive(Clone, Copy)]
pub(super) struct Redactor<'a> {
    pseudonyms: &'a Pseudonyms,
    allowed: Allowed,
}

impl<'a> Redactor<'a> {
    pub fn for_document(pseudonyms: &'a Pseudonyms) -> Self {
        Self { pseudonyms, allowed: DOCUMENT }
    }

    pub fn for_json(pseudonyms: &'a Pseudonyms) -> Self {
        Self { pseudonyms, allowed: JSON }
    }

    fn treatment(self, path: &str) -> Option<Treatment> {
        let (parent, key) = path.rsplit_once('.').unwrap_or(("", path));
        let mut entries = self.allowed.iter();
        let found =
            entries.find(|(it, keys, _)| *it == parent && keys.split(' ').any(|it| it == key));
        found.map(|&(_, _, treatment)| treatment)
    }

    /// Whether anything at or under `path` is allowed.
    pub fn knows(self, path: &str) -> bool {
        let is_under = |parent: &str| {
            parent.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        self.treatment(path).is_some() || self.allowed.iter().any(|(parent, ..)| is_under(parent))
    }

    /// Where nothing is allowed, a text becomes null and a list empty. Counts and flags stay.
    pub fn redact(self, path: &str, json: &mut Json) {
        match (self.treatment(path), json) {
            (Some(Values), Json::Object(values)) => {
                values.iter_mut().for_each(|(name, value)| self.code_value(name, value));
            }
            (Some(Values), Json::Array(values)) => {
                values.iter_mut().for_each(|value| self.code_value("", value));
            }
            (Some(Labelled), Json::Array(pairs)) => {
                pairs.retain(|pair| pair[0].as_str().is_some_and(|label| LABELS.contains(&label)));
            }
            (_, Json::Object(fields)) => {
                for (key, value) in fields {
                    let inner = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
                    self.redact(&inner, value);
                }
            }
            (_, Json::Array(items)) if !self.knows(path) => items.clear(),
            (_, Json::Array(items)) => items.iter_mut().for_each(|item| self.redact(path, item)),
            (Some(Keep), _) => {}
            (Some(Code), Json::String(text)) => *text = self.pseudonyms.code(text),
            (_, text @ Json::String(_)) => *text = Json::Null,
            (_, Json::Null | Json::Bool(_) | Json::Number(_)) => {}
        }
    }

    fn code_value(self, name: &str, json: &mut Json) {
        let text = json.as_str().map_or_else(|| json.to_string(), str::to_owned);
        if let Some(code) = self.pseudonyms.of_value(name, &Value::Text(text)) {
            *json = Json::String(code);
        }
    }
}

/// Passes a table on, redacted if there are pseudonyms.
pub(super) struct RedactedGrid<'a, G> {
    grid: &'a mut G,
    table: &'a str,
    redactor: Option<Redactor<'a>>,
    columns: Vec<(String, Option<Treatment>)>,
}

impl<'a, G: Grid> RedactedGrid<'a, G> {
    pub fn new(grid: &'a mut G, table: &'a str, pseudonyms: Option<&'a Pseudonyms>) -> Self {
        let redactor = pseudonyms.map(|pseudonyms| Redactor { pseudonyms, allowed: TABLES });
        Self { grid, table, redactor, columns: Vec::new() }
    }
}

/// Whether a pseudonymized report may have this table at all.
pub(super) fn allows_table(name: &str) -> bool {
    TABLES.iter().any(|(table, ..)| *table == name)
}

impl<G: Grid> Grid for RedactedGrid<'_, G> {
    fn header(&mut self, names: &[&str]) -> io::Result<()> {
        if let Some(redactor) = self.redactor {
            let treatment = |name: &str| redactor.treatment(&format!("{}.{name}", self.table));
            self.columns = names.iter().map(|&name| (name.to_owned(), treatment(name))).collect();
        }
        self.grid.header(names)
    }

    fn row(&mut self, cells: &[GridCell<'_>]) -> io::Result<()> {
        let Some(Redactor { pseudonyms, .. }) = self.redactor else { return self.grid.row(cells) };
        if let [(_, Some(Labelled)), ..] = self.columns[..] {
            let is_allowed = matches!(cells, [GridCell::Text(label), _] if LABELS.contains(label));
            return if is_allowed { self.grid.row(cells) } else { Ok(()) };
        }
        let code =
            |(cell, (name, treatment)): (&GridCell<'_>, &(String, Option<Treatment>))| match cell {
                GridCell::Value(value) => pseudonyms.of_value(name, value),
                GridCell::Text(text) | GridCell::Exact(text) if *treatment == Some(Code) => {
                    Some(pseudonyms.code(text))
                }
                _ => None,
            };
        let codes: Vec<Option<String>> = cells.iter().zip(&self.columns).map(code).collect();
        let mut row = Vec::with_capacity(cells.len());
        for ((&cell, code), (_, treatment)) in cells.iter().zip(&codes).zip(&self.columns) {
            row.push(match (code, cell) {
                (Some(code), _) => GridCell::Exact(code),
                (None, GridCell::Value(_) | GridCell::Count(_)) => cell,
                _ if *treatment == Some(Keep) => cell,
                _ => GridCell::Blank,
            });
        }
        self.grid.row(&row)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::audit::Key;
    use crate::{Audit, Inputs, Progress};

    #[test]
    fn a_section_that_nobody_has_allowed_shows_no_text() {
        let folder = tempfile::tempdir().unwrap();
        let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/sample-logs/access");
        let mut inputs = Inputs::new(format!("{sample}/log.db"), format!("{sample}/policy.ron"));
        inputs.ledger = Some(folder.path().join("ledger"));
        let mut audit = Audit::open(&inputs, &Progress::default()).unwrap();
        audit.use_pseudonyms(Key::open(&folder.path().join("key")).unwrap().0, &[]).unwrap();
        let mut document = json!({
            "title": "T",
            "new": {"total": 2, "owner": "Ann", "people": [17, "Bo"]},
            "rules": [{"id": "r", "new": "Ann", "title": {"nested": "Bo"}}],
        });
        Redactor::for_document(audit.pseudonyms().unwrap()).redact("", &mut document);
        let expected = json!({
            "title": "T",
            "new": {"total": 2, "owner": null, "people": []},
            "rules": [{"id": "r", "new": null, "title": {"nested": null}}],
        });
        assert_eq!(document, expected);
        assert!(allows_table("Cases") && !allows_table("New"));
    }
}
