//! The `hipaa` pack over a year of disclosures.

use std::path::Path;

use residuum::{Audit, Inputs, Progress, Verdict};

use crate::measure::{self, check, heading, seconds};
use crate::workloads::{Outcome, Workload};

pub fn hipaa(rows: u64) -> Outcome {
    let disclosures = rows / 10;
    let pack = Path::new("hipaa");
    let log = Workload::Hipaa.of(disclosures).log()?;
    let heap = measure::memory(&mut check(&log, pack))?.heap;
    let time = seconds(&mut check(&log, pack))?;

    let audit = Audit::open(&Inputs::new(log, pack), &Progress::default())?;
    let open = audit.cases().into_iter().filter(|&case| audit.case(case).verdict == Verdict::Open);
    let mut questions: Vec<usize> = open.map(|case| audit.questions_of(case).len()).collect();
    questions.sort_unstable();
    let counts = audit.counts();
    let decided = 100.0 * (counts.satisfied + counts.violated) as f64 / counts.total() as f64;
    let median = questions.get(questions.len() / 2).unwrap_or(&0);
    let most = questions.last().unwrap_or(&0);
    heading(
        "disclosures | time | heap | cases | decided without a question | open | questions per open case: median | most",
    );
    println!(
        "| {disclosures} | {time:.2} s | {heap:.0} MB | {} | {decided:.1}% | {} | {median} | {most} |",
        counts.total(),
        counts.open
    );
    Ok(())
}
