//! Counts the questions that a simulated auditor is asked, under three orders and a lower bound.
//!
//! `cargo bench --bench questions`

mod bound;
#[path = "../workloads/mod.rs"]
mod workloads;

use std::path::{Path, PathBuf};

use residuum::{Answer, Audit, CaseRef, Inputs, Progress, QuestionRef, Reply};
use workloads::{Outcome, Workload, policy};
use xxhash_rust::xxh3::xxh3_64_with_seed;

const TRUTHS: u64 = 5;

/// A hidden truth: each predicate has its own chance of a yes, between 10% and 90%.
#[derive(Clone, Copy)]
struct Truth(u64);

impl Truth {
    fn of(self, id: &str) -> bool {
        let roll = |text: &str| xxh3_64_with_seed(text.as_bytes(), self.0) as f64 / u64::MAX as f64;
        roll(id) < 0.1 + 0.8 * roll(id.split('(').next().unwrap_or(id))
    }
}

/// Picks the next question, given the case that was last looked at.
type Order = fn(&Audit, &[CaseRef], Option<CaseRef>) -> Option<(QuestionRef, Option<CaseRef>)>;

/// As the screen does.
const RANKED: Order = |audit, _, case| {
    let question = audit.next_question(case)?;
    let staying = case.filter(|&case| audit.questions_of(case).contains(&question));
    Some((question, staying.or(audit.cases_of(question).first().copied())))
};

/// Case by case, each from left to right, skipping what no longer matters.
const WRITTEN: Order = |audit, cases, case| {
    let rest = &cases[cases.partition_point(|&earlier| Some(earlier) < case)..];
    rest.iter().find_map(|&case| Some((*audit.questions_of(case).first()?, Some(case))))
};

fn main() -> Outcome {
    let care = Workload::Care.of(10_000).log()?;
    let workloads = [
        ("review", care.clone(), policy("review")),
        ("judgments", care, policy("judgments")),
        ("hipaa", Workload::Hipaa.of(20_000).log()?, PathBuf::from("hipaa")),
    ];
    println!("Means over {TRUTHS} hidden truths, on closed logs.\n");
    println!(
        "| policy | open cases | every atom | written order | ranked | lower bound | ranked ÷ written | ranked ÷ bound |"
    );
    println!("|{}", "---|".repeat(8));
    for (name, log, policy) in workloads {
        let mut inputs = Inputs::new(log, policy);
        inputs.closed = true;
        let audit = Audit::open(&inputs, &Progress::default())?;
        let mut sums = [0.0; 3];
        for truth in (0..TRUTHS).map(Truth) {
            sums[0] += asked(&inputs, truth, WRITTEN)?;
            sums[1] += asked(&inputs, truth, RANKED)?;
            sums[2] += bound::fewest_questions(&audit, truth);
        }
        let [written, ranked, bound] = sums.map(|sum| sum / TRUTHS as f64);
        println!(
            "| {name} | {} | {} | {written:.0} | {ranked:.0} | {bound:.0} | {:.2} | {:.2} |",
            audit.counts().open,
            audit.questions().len(),
            ranked / written,
            ranked / bound
        );
    }
    Ok(())
}

fn asked(inputs: &Inputs, truth: Truth, order: Order) -> Outcome<f64> {
    // Thousands of syncs are quicker in memory.
    let folder = tempfile::tempdir_in(Path::new("/dev/shm")).or_else(|_| tempfile::tempdir())?;
    let mut inputs = inputs.clone();
    inputs.ledger = Some(folder.path().join("ledger"));
    let mut audit = Audit::open(&inputs, &Progress::default())?;
    let cases = audit.cases();
    let mut case = None;
    let mut count = 0.0;
    while let Some((question, shown)) = order(&audit, &cases, case) {
        let question = audit.question(question).id;
        let answer = if truth.of(&question) { Answer::Yes } else { Answer::No };
        audit.answer(&[Reply { question, answer, note: None }], "simulated")?;
        case = shown;
        count += 1.0;
    }
    Ok(count)
}
