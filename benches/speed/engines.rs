//! The four workloads beside their baselines, and in other spellings.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::baselines;
use crate::measure::{self, check, heading, race, take_turns};
use crate::workloads::tables::ZONE;
use crate::workloads::{Outcome, Recipe, Spelling, Workload, policy, scratch};

/// Each a time in Unix seconds, and then the case's values.
type Violations = BTreeSet<Vec<String>>;

pub fn compare(rows: u64) -> Outcome {
    let python = baselines::python()?;
    let duck_output = scratch()?.join("duckdb.csv");
    heading(
        "workload | violations | residuum | residuum, cold | DuckDB | SQLite | bare scan | DuckDB ÷ ours | SQLite ÷ ours \
         | ours ÷ scan | ours ÷ ours at a tenth | heap | mapped | DuckDB heap",
    );
    let mut product = 1.0;
    for workload in Workload::COMPARED {
        let name = workload.name();
        let log = workload.of(rows).log()?;
        let mut command = check(&log, &policy(&name));
        let mut duck = baselines::duckdb(&python, workload, &log, &duck_output);
        let duck_memory = measure::memory(&mut duck)?;
        let memory = measure::memory(&mut command)?;
        let found = fs::read(measure::output()?)?;
        let mut tenth = check(&workload.of(rows / 10).log()?, &policy(&name));
        let times = take_turns([&mut duck, &mut command, &mut tenth, &mut baselines::scan(&log)?])?;
        let [duck, ours, tenth, scan] = times.map(|times| times.best);
        let expected = baseline_violations(&duck_output)?;
        let sqlite = baselines::sqlite_seconds(workload, &log)?;
        let width = expected.first().map_or(0, Vec::len);
        if baseline_violations(&measure::output()?)? != expected
            || our_violations(&found, width)? != expected
        {
            return Err(format!("the engines disagree on the violations of {name}").into());
        }
        product *= duck / ours;
        println!(
            "| {name} | {} | {ours:.2} s | {:.2} s | {duck:.2} s | {sqlite:.1} s | {scan:.2} s | {:.1}× | {:.1}× | {:.2}× \
             | {:.1}× | {:.0} MB | {:.0} MB | {:.0} MB |",
            expected.len(),
            times[1].cold,
            duck / ours,
            sqlite / ours,
            ours / scan,
            ours / tenth,
            memory.heap,
            memory.mapped,
            duck_memory.heap,
        );
    }
    let mean = product.powf(1.0 / Workload::COMPARED.len() as f64);
    println!("\n{rows} rows. The violations agree. DuckDB ÷ ours in geometric mean: {mean:.1}×");
    Ok(())
}

pub fn baseline_violations(path: &Path) -> Outcome<Violations> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_path(path)?;
    Ok(reader.deserialize().collect::<Result<_, _>>()?)
}

/// After `rule` and `verdict` come the time and the values, `width` columns in all.
pub fn our_violations(csv: &[u8], width: usize) -> Outcome<Violations> {
    let mut violations = Violations::new();
    for record in csv::Reader::from_reader(csv).deserialize() {
        let record: Vec<String> = record?;
        if record[1] == "violated" {
            let second = record[2].parse::<jiff::Timestamp>()?.as_second().to_string();
            violations.insert(
                [second].into_iter().chain(record.into_iter().take(2 + width).skip(3)).collect(),
            );
        }
    }
    Ok(violations)
}

pub fn spellings(rows: u64) -> Outcome {
    let mapping = scratch()?.join("zone.ron");
    fs::write(&mapping, format!("Mapping(zone: \"{ZONE}\")"))?;
    heading("workload | plain | ISO text in a daylight-saving zone | UUIDs | heap with UUIDs");
    for workload in Workload::COMPARED {
        let name = workload.name();
        let command = |spelling| {
            Outcome::Ok(check(&Recipe { spelling, ..workload.of(rows) }.log()?, &policy(&name)))
        };
        let [mut plain, mut iso, mut uuid] =
            [command(Spelling::Plain)?, command(Spelling::Iso)?, command(Spelling::Uuid)?];
        let heap = measure::memory(&mut uuid)?.heap;
        let [uuid, iso, plain] = race([&mut uuid, iso.arg("--mapping").arg(&mapping), &mut plain])?;
        let iso = iso / plain;
        let uuid = uuid / plain;
        println!("| {name} | {plain:.2} s | {iso:.2}× | {uuid:.2}× | {heap:.0} MB |");
    }
    Ok(())
}
