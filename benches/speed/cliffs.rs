//! The rules of `benches/cliffs`, each over a log that its SQL script makes.

use std::fs;
use std::path::PathBuf;

use residuum::{Audit, Inputs, Progress};
use rusqlite::Connection;

use crate::measure::{self, check, race};
use crate::workloads::{Outcome, remove, scratch, source};

const FAMILIES: [&str; 7] =
    ["requests", "payments", "latest", "copies", "notes", "failures", "chains"];

/// Prints a row of the table of shapes for each rule.
pub fn run(sizes: [u64; 2]) -> Outcome {
    for family in FAMILIES {
        let policy = source(&format!("cliffs/{family}.ron"));
        let tiny = Audit::open(&Inputs::new(log(family, 100)?, &policy), &Progress::default())?;
        for rule in tiny.rules() {
            let command = |rows| {
                let mut command = check(&log(family, rows)?, &policy);
                command.args(["--rule", &rule.id]);
                Outcome::Ok(command)
            };
            let mut small = command(sizes[0])?;
            let mut large = command(sizes[1])?;
            let heap = measure::memory(&mut large)?.heap;
            let [small, large] = race([&mut small, &mut large])?;
            let shape = rule.title.as_deref().unwrap_or(&rule.id);
            println!(
                "| {shape} | {small:.3} s | {large:.2} s | {:.1}× | {heap:.0} MB |",
                large / small
            );
        }
    }
    Ok(())
}

fn log(family: &str, rows: u64) -> Outcome<PathBuf> {
    let path = scratch()?.join(format!("cliffs-{family}-{rows}.db"));
    if !path.exists() {
        let draft = path.with_extension("draft");
        remove(&draft)?;
        let db = Connection::open(&draft)?;
        db.execute_batch(&format!("CREATE TEMP TABLE size AS SELECT {rows} AS n"))?;
        for script in ["draws", family] {
            db.execute_batch(&fs::read_to_string(source(&format!("cliffs/{script}.sql")))?)?;
        }
        db.close().map_err(|(_, error)| error)?;
        fs::rename(draft, &path)?;
    }
    Ok(path)
}
