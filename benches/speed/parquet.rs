//! The four workloads as Parquet, beside DuckDB, Polars and a bare read.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::baselines;
use crate::engines::{baseline_violations, our_violations};
use crate::measure::{self, TURNS, check, heading};
use crate::workloads::{Outcome, Workload, policy, scratch, source};

const PEERS: [&str; 3] = ["duckdb", "polars", "read"];

/// A Python that has the peers.
pub fn python() -> Outcome<PathBuf> {
    baselines::environment("peers", "parquet_requirements.txt", "import duckdb, polars")
}

pub fn compare(rows: u64) -> Outcome {
    let python = python()?;
    heading(
        "workload | violations | residuum | DuckDB | Polars | bare read | DuckDB ÷ ours | Polars ÷ ours | ours ÷ read | heap",
    );
    let mut product = 1.0;
    for workload in Workload::COMPARED {
        let name = workload.name();
        let folder = as_parquet(&python, &workload.of(rows).log()?)?;
        let mut command = check(&folder, &policy(&name));
        let heap = measure::memory(&mut command)?.heap;
        let found = fs::read(measure::output()?)?;
        let mut ours = f64::INFINITY;
        let mut peers = [f64::INFINITY; PEERS.len()];
        for _ in 0..TURNS {
            ours = ours.min(measure::once(&mut command)?).min(measure::once(&mut command)?);
            for (best, peer) in peers.iter_mut().zip(PEERS) {
                let run = || run_peer(&python, peer, &folder, &name);
                *best = best.min(run()?).min(run()?);
            }
        }
        let expected = baseline_violations(&output_of("duckdb")?)?;
        let width = expected.first().map_or(0, Vec::len);
        if baseline_violations(&output_of("polars")?)? != expected
            || our_violations(&found, width)? != expected
        {
            return Err(format!("the engines disagree on the violations of {name}").into());
        }
        let [duck, polars, read] = peers;
        product *= duck / ours;
        println!(
            "| {name} | {} | {ours:.2} s | {duck:.2} s | {polars:.2} s | {read:.2} s | {:.1}× | {:.1}× | {:.2}× | {heap:.0} MB |",
            expected.len(),
            duck / ours,
            polars / ours,
            ours / read,
        );
    }
    let mean = product.powf(1.0 / Workload::COMPARED.len() as f64);
    println!("\n{rows} rows. The violations agree. DuckDB ÷ ours in geometric mean: {mean:.1}×");
    Ok(())
}

fn script(python: &Path, mode: &str, input: &Path) -> Command {
    let mut command = Command::new(python);
    command.arg(source("baselines/parquet_peers.py")).arg(mode).arg(input);
    command
}

/// The log as a folder of Parquet files. It is made unless an earlier run left it.
pub fn as_parquet(python: &Path, log: &Path) -> Outcome<PathBuf> {
    let folder = log.with_extension("");
    if !folder.exists() {
        eprintln!("making {}", folder.display());
        let draft = log.with_extension("parquet-draft");
        measure::once(script(python, "convert", log).arg(&draft))?;
        fs::rename(draft, &folder)?;
    }
    Ok(folder)
}

fn output_of(peer: &str) -> Outcome<PathBuf> {
    Ok(scratch()?.join(format!("{peer}.csv")))
}

/// The peer's own timing, which leaves out starting Python.
fn run_peer(python: &Path, peer: &str, folder: &Path, workload: &str) -> Outcome<f64> {
    measure::once(script(python, peer, folder).arg(workload).arg(output_of(peer)?))?;
    Ok(fs::read_to_string(measure::output()?)?.lines().last().unwrap_or("").parse()?)
}
