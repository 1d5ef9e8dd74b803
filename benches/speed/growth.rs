//! `check --resume` after the last 1% of a log has arrived.

use std::fs;

use rusqlite::Connection;

use crate::measure::{self, check, check_as, heading, race};
use crate::workloads::{Outcome, Workload, policy, remove, scratch};

pub fn resume(rows: u64) -> Outcome {
    heading("workload | format | full run | `--resume` | ratio | `--save`");
    let tables =
        [(Workload::Care, ["access", "encounter"]), (Workload::Deadline, ["request", "respond"])];
    for (workload, tables) in tables {
        let name = workload.name();
        let log = scratch()?.join("growing.db");
        let ledger = log.with_added_extension("ledger");
        fs::copy(workload.of(rows).log()?, &log)?;
        remove(&ledger)?;
        let db = Connection::open(&log)?;
        let cut = format!("SELECT max(time) - (max(time) - min(time)) / 100 FROM {}", tables[0]);
        let cut: i64 = db.query_row(&cut, [], |row| row.get(0))?;
        for table in tables {
            db.execute_batch(&format!(
                "CREATE TEMP TABLE later_{table} AS SELECT * FROM {table} WHERE time > {cut};
                 DELETE FROM {table} WHERE time > {cut}"
            ))?;
        }
        let save = measure::once(check(&log, &policy(&name)).arg("--save"))?;
        for table in tables {
            db.execute_batch(&format!("INSERT INTO {table} SELECT * FROM later_{table}"))?;
        }
        for format in ["text", "csv"] {
            let command = || check_as(format, &log, &policy(&name));
            measure::once(&mut command())?;
            let expected = fs::read(measure::output()?)?;
            let [full, resumed] = race([&mut command(), command().arg("--resume")])?;
            if fs::read(measure::output()?)? != expected {
                return Err(format!("resuming {name} differs from a full run").into());
            }
            let ratio = resumed / full;
            println!(
                "| {name} | {format} | {full:.2} s | {resumed:.3} s | {ratio:.2} | {save:.2} s |"
            );
        }
        [log, ledger].iter().try_for_each(|path| remove(path))?;
    }
    println!("\n{rows} rows. The resumed output equals the full run's.");
    Ok(())
}
