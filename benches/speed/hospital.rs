//! The `hipaa-access` pack over a busy hospital's month, on one machine and on Spark.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{self, RESIDUUM, heading, race};
use crate::months::Organization;
use crate::workloads::{Outcome, scratch, source};
use crate::{baselines, parquet};

/// Names another build of the program, which is then timed too.
const BASELINE: &str = "RESIDUUM_BASELINE";
const SPARK_CORES: f64 = 2.0;
/// For the estimate: 60 million accesses a month for six years, on this many cores.
const SIX_YEARS_ACCESSES: f64 = 60e6 * 72.0;
const CLUSTER_CORES: f64 = 200.0;

fn month(accesses: u64) -> Outcome<PathBuf> {
    let folder = scratch()?.join(format!("busy-hospital-{accesses}"));
    Organization::Hospital.write_month(accesses as usize, 0, &folder)?;
    Ok(folder.join("log.db"))
}

/// `check` as text, which counts the questions but does not list the millions of open cases.
fn check(program: impl AsRef<Path>, log: &Path) -> Command {
    let [policy, mapping] = Organization::Hospital.files();
    let mut command = Command::new(program.as_ref());
    command.arg("check").arg(log).arg("--policy").arg(policy).arg("--mapping").arg(mapping);
    command
}

pub fn busy(rows: u64) -> Outcome {
    let logs = [month(rows / 10)?, month(rows)?];
    heading(&format!("program | {} accesses | {rows} accesses | growth | heap", rows / 10));
    let commands = |program: &Path| logs.each_ref().map(|log| check(program, log));
    let row = |name: &str, [small, large]: [f64; 2], command: &mut Command| -> Outcome {
        let heap = measure::memory(command)?.heap;
        println!("| {name} | {small:.2} s | {large:.1} s | {:.1}× | {heap:.0} MB |", large / small);
        Ok(())
    };
    let [mut small, mut large] = commands(Path::new(RESIDUUM));
    let Some(baseline) = std::env::var_os(BASELINE) else {
        return row("this build", race([&mut small, &mut large])?, &mut large);
    };
    let [mut its_small, mut its_large] = commands(Path::new(&baseline));
    let [small_time, large_time, its_large_time, its_small_time] =
        race([&mut small, &mut large, &mut its_large, &mut its_small])?;
    row("this build", [small_time, large_time], &mut large)?;
    row("baseline", [its_small_time, its_large_time], &mut its_large)?;
    println!("\nThis build ÷ baseline: {:.2}", large_time / its_large_time);
    Ok(())
}

/// Each size runs once. The difference between them leaves out the cost of starting Spark.
pub fn spark(rows: u64) -> Outcome {
    let requirements = "../../tests/spark/requirements.txt";
    let python = baselines::environment("spark", requirements, "import pyspark, pyarrow")?;
    let result = scratch()?.join("spark-result");
    heading("accesses | one process | Spark, 2 executors | ratio | opening the result");
    let mut seconds = Vec::new();
    for accesses in [rows / 100, rows / 2] {
        let log = parquet::as_parquet(&parquet::python()?, &month(accesses)?)?;
        let alone = measure::once(&mut check(RESIDUUM, &log))?;
        let expected = verdict_lines()?;
        if result.exists() {
            fs::remove_dir_all(&result)?;
        }
        let job = measure::once(&mut job(&python, &log, &result)?)?;
        let opening = measure::once(&mut check(RESIDUUM, &result))?;
        if verdict_lines()? != expected {
            return Err("the result of the Spark job differs from one run".into());
        }
        println!(
            "| {accesses} | {alone:.1} s | {job:.0} s | {:.0}× | {opening:.1} s |",
            job / alone
        );
        seconds.push((accesses as f64, job));
    }
    fs::remove_dir_all(&result)?;
    let per_access = (seconds[1].1 - seconds[0].1) / (seconds[1].0 - seconds[0].0) * SPARK_CORES;
    let core_hours = per_access * SIX_YEARS_ACCESSES / 3600.0;
    println!(
        "\nEach further million accesses costs {:.0} core-seconds. Estimate, if that held for six years \
         of a hospital: {core_hours:.0} core-hours, or {:.0} minutes on {CLUSTER_CORES} cores.",
        per_access * 1e6,
        core_hours / CLUSTER_CORES * 60.0,
    );
    Ok(())
}

/// The last output of `check`, without the lines that name the log.
fn verdict_lines() -> Outcome<Vec<String>> {
    let folder = scratch()?.display().to_string();
    let text = fs::read_to_string(measure::output()?)?;
    Ok(text.lines().filter(|line| !line.contains(&folder)).map(str::to_owned).collect())
}

fn job(python: &Path, log: &Path, result: &Path) -> Outcome<Command> {
    let [policy, mapping] = Organization::Hospital.files();
    let bin = python.parent().ok_or("Python is in no folder")?;
    let others = std::env::var_os("PATH").unwrap_or_default();
    let path =
        std::env::join_paths([bin.to_owned()].into_iter().chain(std::env::split_paths(&others)))?;
    let mut command = Command::new(bin.join("spark-submit"));
    command
        .env("PATH", path)
        .env("SPARK_LOCAL_IP", "127.0.0.1")
        .env("SPARK_LOCAL_HOSTNAME", "127.0.0.1");
    command.args(["--master", "local-cluster[2,1,2048]", "--conf", "spark.ui.enabled=false"]);
    command.arg(source("../assets/spark/residuum_spark.py")).args(["--binary", RESIDUUM]);
    command.arg("--policy").arg(policy).arg("--mapping").arg(mapping).arg("--output").arg(result);
    for entry in fs::read_dir(log)? {
        let table = entry?.path();
        let name = table.file_stem().unwrap_or_default().to_string_lossy();
        command.arg(format!("{name}={}", table.display()));
    }
    Ok(command)
}
