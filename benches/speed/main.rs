//! Times the release binary as a whole process, and prints ratios within the one run.
//!
//! `cargo bench --bench speed -- [SECTION…] [ROWS]`. Without a section it runs all but the largest.

mod baselines;
mod engines;
mod growth;
mod hospital;
mod measure;
mod memory;
#[allow(dead_code, reason = "only the hospital is used here")]
#[path = "../workloads/months/mod.rs"]
mod months;
mod packs;
mod parquet;
#[path = "../../tests/terminal/pty.rs"]
mod pty;
mod screen;
mod shapes;
#[path = "../workloads/mod.rs"]
mod workloads;

use workloads::Outcome;

type Section = (&'static str, fn(u64) -> Outcome);

/// Each takes the rows of the largest log.
const SECTIONS: &[Section] = &[
    ("engines", engines::compare),
    ("parquet", parquet::compare),
    ("spellings", engines::spellings),
    ("shapes", shapes::run),
    ("resume", growth::resume),
    ("screen", screen::run),
    ("hipaa", packs::hipaa),
    ("busy", hospital::busy),
    ("spark", hospital::spark),
    ("huge", memory::capped),
    ("billion", memory::billion),
];

/// These take long, or need much disk.
const ON_REQUEST: &[&str] = &["spark", "huge", "billion"];

fn main() -> Outcome {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if let Some(outcome) = baselines::run_as_child(&args) {
        return outcome;
    }
    let (numbers, names): (Vec<_>, Vec<_>) =
        args.iter().partition(|arg| arg.parse::<u64>().is_ok());
    let rows = numbers.first().map_or(Ok(10_000_000), |rows| rows.parse())?;
    let known = SECTIONS.iter().map(|(name, _)| *name).collect::<Vec<_>>();
    if let Some(unknown) = names.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("no section {unknown}; there are {}", known.join(", ")).into());
    }
    println!(
        "{} cores. Times are the best of {} runs.",
        std::thread::available_parallelism()?,
        2 * measure::TURNS
    );
    for &(name, run) in SECTIONS {
        if names.iter().any(|wanted| *wanted == name)
            || (names.is_empty() && !ON_REQUEST.contains(&name))
        {
            println!("\n## {name}\n");
            run(rows)?;
        }
    }
    Ok(())
}
