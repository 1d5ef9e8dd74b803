//! Runs the steps of the Spark job in its order, on copies of a SQLite log, so that `cargo test`
//! covers them without Spark. The log is cut into two chunks, by the parity of its rowids.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use residuum::Inputs;
use rusqlite::{Connection, OpenFlags};
use serde_json::{Value, json};

/// Rowids by table.
type Rows = BTreeMap<String, Vec<i64>>;

pub struct Job<'a> {
    inputs: &'a Inputs,
    /// Each step runs here. In the end it is the result.
    folder: &'a Path,
    /// As the Python function sends it.
    pub request: Value,
    /// Loses half of the rows on their way to slice 0.
    pub loses_rows: bool,
}

impl<'a> Job<'a> {
    pub fn new(inputs: &'a Inputs, slices: u32, folder: &'a Path) -> Self {
        let request = json!({
            "id": folder, "policy": inputs.policy, "mapping": inputs.mapping, "parameters": {},
            "as_of": inputs.as_of, "closed": inputs.closed, "slices": slices, "memory": "1G",
            "keep": [], "whole": [],
        });
        Self { inputs, folder, request, loses_rows: false }
    }

    /// Returns the inputs that open the result, or the message of the step that failed.
    pub fn run(mut self) -> Result<Inputs, String> {
        let all = self.all_rows();
        let chunk = |parity: i64| -> Rows {
            let half =
                |rows: &Vec<i64>| rows.iter().copied().filter(|it| it % 2 == parity).collect();
            all.iter().map(|(table, rows)| (table.clone(), half(rows))).collect()
        };
        let chunks = [chunk(0), chunk(1)];
        self.request["sizes"] = all.iter().map(|(table, rows)| (table, rows.len())).collect();
        self.write("request.json", self.request.to_string());
        self.write("residuum-job.json", self.step("plan", &all, 0)?);
        for (number, chunk) in chunks.iter().enumerate() {
            self.write(&format!("_surveys/{number}"), self.step("survey", chunk, 0)?);
        }
        self.write("_survey", self.step("merge", &Rows::new(), 0)?);

        let mut slices = vec![Rows::new(); self.request["slices"].as_u64().unwrap() as usize];
        for chunk in &chunks {
            let routes: Value = serde_json::from_slice(&self.step("route", chunk, 0)?).unwrap();
            for (number, slice) in slices.iter_mut().enumerate() {
                add(slice, chunk, |table| &routes[table][number]);
            }
        }
        if self.loses_rows {
            slices[0].values_mut().for_each(|rows| rows.truncate(rows.len() / 2));
        }
        for (number, slice) in slices.iter().enumerate() {
            self.write(&format!("_slices/{number}"), self.step("check", slice, number)?);
        }

        let mut kept = Rows::new();
        let mut counts = Vec::new();
        for chunk in &chunks {
            let output: Value = serde_json::from_slice(&self.step("keep", chunk, 0)?).unwrap();
            add(&mut kept, chunk, |table| &output["rows"][table]);
            counts.push(output["counts"].clone());
        }
        self.write("_kept.json", json!(counts).to_string());
        self.step("verify", &kept, 0)?;
        let mut inputs = Inputs::new(self.folder, &self.inputs.policy);
        inputs.mapping.clone_from(&self.inputs.mapping);
        inputs.ledger.clone_from(&self.inputs.ledger);
        Ok(inputs)
    }

    fn all_rows(&self) -> Rows {
        let log = Connection::open_with_flags(&self.inputs.log, OpenFlags::SQLITE_OPEN_READ_ONLY)
            .unwrap();
        let rowids = |table: String| {
            let rows = column(&log, &format!("SELECT rowid FROM \"{table}\""));
            (table, rows)
        };
        tables(&log).into_iter().map(rowids).collect()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    fn step(&self, step: &str, rows: &Rows, slice: usize) -> Result<Vec<u8>, String> {
        self.write("_rows", fs::read(&self.inputs.log).unwrap());
        let log = Connection::open(self.folder.join("_rows")).unwrap();
        log.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF").unwrap();
        for table in tables(&log) {
            let kept = json!(rows.get(&table).unwrap_or(&Vec::new())).to_string();
            let sql = format!(
                "DELETE FROM \"{table}\" WHERE rowid NOT IN (SELECT value FROM json_each(?))"
            );
            log.execute(&sql, [kept]).unwrap();
        }
        drop(log);
        let mut command = Command::new(env!("CARGO_BIN_EXE_residuum"));
        command.args(["spark-step", step]).arg(self.folder).arg(slice.to_string());
        let output = command.output().unwrap();
        match output.status.success() {
            true => Ok(output.stdout),
            false => Err(format!("{step}: {}", String::from_utf8_lossy(&output.stderr))),
        }
    }
}

/// Adds the rows of `chunk` that `listed` gives for each table. Null stands for all.
fn add<'v>(to: &mut Rows, chunk: &Rows, listed: impl Fn(&str) -> &'v Value) {
    for (table, all) in chunk {
        let rows: Option<Vec<i64>> = serde_json::from_value(listed(table).clone()).unwrap();
        to.entry(table.clone()).or_default().extend(rows.as_ref().unwrap_or(all));
    }
}

fn tables(log: &Connection) -> Vec<String> {
    column(log, "SELECT name FROM sqlite_schema WHERE type = 'table'")
}

fn column<T: rusqlite::types::FromSql>(log: &Connection, sql: &str) -> Vec<T> {
    let mut statement = log.prepare(sql).unwrap();
    statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}
