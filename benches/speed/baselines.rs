//! The baselines, each run as a separate process: DuckDB, SQLite and a bare scan.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};

use crate::measure;
use crate::workloads::{Outcome, Workload, scratch, source};

const SCAN_THREADS: i64 = 2;

fn sql(workload: Workload) -> PathBuf {
    source(&format!("baselines/{}.sql", workload.name()))
}

/// A Python that has DuckDB with its SQLite extension.
pub fn python() -> Outcome<PathBuf> {
    let install = "import duckdb_extensions; duckdb_extensions.import_extension('sqlite_scanner')";
    environment("duckdb", "requirements.txt", install)
}

/// A Python in which `script` runs. Its requirements are installed on first use.
pub fn environment(name: &str, requirements: &str, script: &str) -> Outcome<PathBuf> {
    let environment = scratch()?.join(name);
    let python = environment.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" });
    if measure::once(Command::new(&python).args(["-c", script])).is_err() {
        eprintln!("installing {requirements} into {}", environment.display());
        measure::once(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
        let requirements = source(&format!("baselines/{requirements}"));
        measure::once(
            Command::new(&python).args(["-m", "pip", "install", "-r"]).arg(requirements),
        )?;
        measure::once(Command::new(&python).args(["-c", script]))?;
    }
    Ok(python)
}

pub fn duckdb(python: &Path, workload: Workload, log: &Path, out: &Path) -> Command {
    let mut command = Command::new(python);
    command.arg(source("baselines/duck.py")).arg(log).arg(sql(workload)).arg(out);
    command
}

/// It builds indexes, so it gets a copy of the log. Making the copy is not timed.
pub fn sqlite_seconds(workload: Workload, log: &Path) -> Outcome<f64> {
    let copy = scratch()?.join("indexed.db");
    fs::copy(log, &copy)?;
    let seconds = measure::once(
        Command::new(std::env::current_exe()?).arg("--sqlite").arg(&copy).arg(sql(workload)),
    );
    fs::remove_file(copy)?;
    seconds
}

pub fn scan(log: &Path) -> Outcome<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("--scan").arg(log);
    Ok(command)
}

/// `None` unless the arguments are those of `sqlite_seconds` or `scan`.
pub fn run_as_child(args: &[String]) -> Option<Outcome> {
    match args {
        [flag, log, sql] if flag == "--sqlite" => Some(query(log, sql)),
        [flag, log] if flag == "--scan" => Some(scan_in_parallel(log)),
        _ => None,
    }
}

fn query(log: &str, sql: &str) -> Outcome {
    let db = Connection::open(log)?;
    let sql = fs::read_to_string(sql)?;
    let (indexes, select) = sql.split_at(sql.find("SELECT").ok_or("no SELECT")?);
    db.execute_batch(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA mmap_size = 2000000000",
    )?;
    db.execute_batch(indexes)?;
    let mut select = db.prepare(select)?;
    let mut out = csv::Writer::from_writer(std::io::stdout());
    let columns = select.column_count();
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let rest = (1..columns).map(|column| row.get::<_, String>(column));
        let time = row.get::<_, i64>(0)?.to_string();
        out.write_record([Ok(time)].into_iter().chain(rest).collect::<Result<Vec<_>, _>>()?)?;
    }
    Ok(out.flush()?)
}

fn scan_in_parallel(log: &str) -> Outcome {
    let sums: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..SCAN_THREADS).map(|part| scope.spawn(move || scan_part(log, part))).collect();
        threads.into_iter().map(|thread| thread.join()).collect()
    });
    for sum in sums {
        println!("{}", sum.map_err(|_| "a scan panicked")??);
    }
    Ok(())
}

/// Touches every cell of one range of rowids in every table.
fn scan_part(log: &str, part: i64) -> rusqlite::Result<i64> {
    let db = Connection::open_with_flags(
        log,
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    db.execute_batch("PRAGMA mmap_size = 2000000000")?;
    let mut tables = db.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'")?;
    let mut sum = 0_i64;
    for table in tables.query_map([], |row| row.get::<_, String>(0))? {
        let table = table?;
        let last: i64 =
            db.query_row(&format!("SELECT max(rowid) FROM {table}"), [], |row| row.get(0))?;
        let mut select =
            db.prepare(&format!("SELECT * FROM {table} WHERE rowid > ? AND rowid <= ?"))?;
        let columns = select.column_count();
        let mut rows =
            select.query([last * part / SCAN_THREADS, last * (part + 1) / SCAN_THREADS])?;
        while let Some(row) = rows.next()? {
            for column in 0..columns {
                sum = sum.wrapping_add(match row.get_ref(column)? {
                    ValueRef::Integer(number) => number,
                    ValueRef::Text(text) => text.len() as i64,
                    _ => 0,
                });
            }
        }
    }
    Ok(sum)
}
