//! From a user's own export or database to a first verdict, through the binary.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod copies;
mod databases;
mod drafts;
mod edges;
mod files;
mod init;
mod kinds;
mod layouts;
mod mapping;
mod parquet;
mod project;
mod resavings;
#[cfg(unix)]
mod storage;
#[cfg(unix)]
mod tutorial;
mod warnings;

use common::{Run, Scratch};
use rusqlite::types::ValueRef;

/// A folder with `policy.ron`, whose one rule is `r`, and with `log.db` unless `sql` is empty.
fn audit(predicates: &str, formula: &str, sql: &str) -> Scratch {
    let scratch = Scratch::new();
    let rules = format!("[Rule(id: \"r\", formula: {formula:?})]");
    scratch.write(
        "policy.ron",
        format!("Policy(title: \"Test\", predicates: {{{predicates}}}, rules: {rules})"),
    );
    if !sql.is_empty() {
        scratch.sql("log.db", sql);
    }
    scratch
}

/// Every viewer must be on the staff.
fn viewers(sql: &str) -> Scratch {
    let predicates = r#""views": Event(args: ["user"]), "staff": Fact(args: ["user"])"#;
    audit(predicates, "forall u. views(u) -> staff(u)", sql)
}

impl Scratch {
    /// Runs `check` as JSON, with a mapping of these fields.
    fn check(&self, mapping: &str) -> Run {
        self.write("mapping.ron", format!("Mapping({mapping})"));
        self.on_log("check", &["--mapping", "mapping.ron", "--format", "json"])
    }

    fn import(&self, more: &[&str]) -> Run {
        self.run(&[&["import", "--into", "log.db"], more].concat())
    }

    /// The header and the rows of a table of `log.db`, with bars between cells.
    fn table(&self, name: &str) -> Vec<String> {
        let connection = rusqlite::Connection::open(self.path("log.db")).unwrap();
        let mut statement = connection.prepare(&format!("SELECT * FROM [{name}]")).unwrap();
        let header: Vec<String> = statement.column_names().map(String::from).collect();
        let cell = |value: ValueRef<'_>| match value {
            ValueRef::Text(text) => String::from_utf8(text.into()).unwrap(),
            other => format!("{other:?}"),
        };
        let rows = statement.query_map([], |row| {
            Ok((0..header.len()).map(|at| cell(row.get_ref_unwrap(at))).collect::<Vec<_>>())
        });
        let rows = rows.unwrap().map(|row| row.unwrap().join("|"));
        [header.join("|")].into_iter().chain(rows).collect()
    }

    fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.root()).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

impl Run {
    /// Each case of JSON output as its verdict and its values, such as "violated ann P1".
    #[track_caller]
    fn cases(&self) -> Vec<String> {
        let word =
            |it: &serde_json::Value| it.as_str().map_or_else(|| it.to_string(), String::from);
        let line = |case: &serde_json::Value| {
            let values = case["values"].as_object().unwrap().values();
            [&case["verdict"]].into_iter().chain(values).map(word).collect::<Vec<_>>().join(" ")
        };
        self.json()["cases"].as_array().unwrap().iter().map(line).collect()
    }

    /// Asserts one warning for each part, in JSON output and on standard error.
    #[track_caller]
    fn warns(self, parts: &[&str]) -> Self {
        let warnings = self.json()["warnings"].as_array().unwrap().clone();
        assert_eq!(warnings.len(), parts.len(), "{warnings:#?}");
        for (warning, part) in warnings.iter().zip(parts) {
            common::assert_has(warning.as_str().unwrap(), &[part]);
        }
        self.remarks(parts)
    }
}
