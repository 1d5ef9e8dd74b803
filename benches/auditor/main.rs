//! Lets a simulated auditor clear a synthetic month with rulings, and counts the decisions.
//!
//! `cargo bench --bench auditor [-- hospital|bank [CLICKS [MONTH]]]`

#[path = "../workloads/months/mod.rs"]
mod months;
mod simulation;

use std::path::Path;
use std::time::Instant;

use months::Organization;
use residuum::{Audit, Inputs, OfferedReason, Progress};
use simulation::{Truth, audit_all};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[global_allocator]
static ALLOCATOR: residuum::Allocator = residuum::Allocator;

const EARLY: usize = 400;
/// A run that has gone this wrong is stopped.
const MOST_DECISIONS: usize = 5_000;

fn main() -> Outcome {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    let clicks = args.get(1).map_or(Ok(1_000_000), |arg| arg.parse())?;
    let month = args.get(2).map_or(Ok(0), |arg| arg.parse())?;
    for organization in [Organization::Hospital, Organization::Bank] {
        if args.first().is_none_or(|name| organization.name().contains(name.as_str())) {
            run(organization, clicks, month)?;
        }
    }
    Ok(())
}

fn run(organization: Organization, clicks: usize, month: u64) -> Outcome {
    // Thousands of syncs are quicker in memory.
    let ledgers = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())?;
    let folder = |month: u64| {
        let name = format!("bench/{}-{clicks}-{month}", organization.name());
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
    };
    let open = |month: u64| -> Outcome<Audit> {
        organization.write_month(clicks, month, &folder(month))?;
        let [policy, mapping] = organization.files();
        let mut inputs = Inputs::new(folder(month).join("log.db"), policy);
        inputs.mapping = Some(mapping);
        inputs.ledger = Some(ledgers.path().join("ledger"));
        Ok(Audit::open(&inputs, &Progress::default())?)
    };
    let mut audit = open(month)?;
    let started = Instant::now();
    let tally =
        audit_all(&mut audit, Truth::read(&folder(month).join("truth.csv"))?, MOST_DECISIONS)?;
    let left = audit.questions().len();
    drop(audit);

    println!("{}, {clicks} clicks, in {:.0?}\n", organization.name(), started.elapsed());
    println!(
        "| ruling | questions | chance | snooping cleared |
|---|---|---|---|"
    );
    for (OfferedReason { when, questions, chance, .. }, cleared) in &tally.rulings {
        println!("| `{when}` | {questions} | {:.2}% | {cleared} |", chance * 100.0);
    }
    let cleared = tally.rulings.iter().map(|(_, cleared)| cleared).sum();
    let share = |count: usize| {
        let percent = 100.0 * count as f64 / tally.snooping as f64;
        format!("{count} of {} ({percent:.0}%)", tally.snooping)
    };
    let early = tally.found_at.iter().filter(|&&decision| decision <= EARLY).count();
    println!("\n| measure | result | target |\n|---|---|---|");
    println!("| questions at the start | {} | |", tally.questions);
    println!("| decisions, with {left} questions left | {} | at most 2,000 |", tally.decisions);
    println!("| snooping found in the first {EARLY} | {} | at least 60% |", share(early));
    println!("| snooping found in all | {} | |", share(tally.found_at.len()));
    println!("| snooping that rulings cleared | {} | at most 5% |", share(cleared));
    println!("| slowest reasons | {:.2?} | 1 s |", tally.slowest_reasons);
    println!("| slowest ruling, applied and ranked | {:.2?} | 2 s |", tally.slowest_ruling);
    println!(
        "| questions of the next month | {} | under 2,000 |\n",
        open(month + 1)?.questions().len()
    );
    Ok(())
}
