//! `care` under a memory limit.

use std::fs;

use crate::measure::{self, check, heading, race};
use crate::workloads::{Outcome, Workload, parquet, policy};

/// The limit is 1 GB for 100M rows, and in proportion for other sizes.
const LIMIT_BYTES_PER_ROW: u64 = 10;
const SMALLEST_LIMIT: u64 = 32_000_000;

/// With and without a limit, at ten times the usual size.
pub fn capped(rows: u64) -> Outcome {
    let rows = rows * 10;
    let limit = (rows * LIMIT_BYTES_PER_ROW).max(SMALLEST_LIMIT);
    heading("rows of care | log | no limit | heap | limit | with it | heap | ratio");
    for (format, log) in
        [("SQLite", Workload::Care.of(rows).log()?), ("Parquet", parquet::care(rows)?)]
    {
        let mut free = check(&log, &policy("care"));
        let mut capped = check(&log, &policy("care"));
        capped.args(["--memory", &limit.to_string()]);
        let free_heap = measure::memory(&mut free)?.heap;
        let expected = fs::read(measure::output()?)?;
        let capped_heap = measure::memory(&mut capped)?.heap;
        if fs::read(measure::output()?)? != expected {
            return Err("the limit changed the output".into());
        }
        let [free, capped] = race([&mut free, &mut capped])?;
        println!(
            "| {rows} | {format} | {free:.1} s | {free_heap:.0} MB | {} MB | {capped:.1} s | {capped_heap:.0} MB | {:.2}× |",
            limit / 1_000_000,
            capped / free,
        );
    }
    println!("\nThe output is the same with the limit.");
    Ok(())
}

/// One run at a hundred times the usual size, under `--memory 4G`.
pub fn billion(rows: u64) -> Outcome {
    let rows = rows * 100;
    let log = parquet::care(rows)?;
    let sizes = fs::read_dir(&log)?.map(|entry| Ok(entry?.metadata()?.len()));
    let bytes = sizes.sum::<Outcome<u64>>()?;
    let start = std::time::Instant::now();
    let heap = measure::memory(check(&log, &policy("care")).args(["--memory", "4G"]))?.heap;
    let seconds = start.elapsed().as_secs_f64();
    let violations = csv::Reader::from_path(measure::output()?)?.into_byte_records().count();
    heading("rows of care | Parquet | time | heap | violations");
    println!(
        "| {rows} | {:.1} GB | {seconds:.0} s | {heap:.0} MB | {violations} |",
        bytes as f64 / 1e9
    );
    Ok(())
}
