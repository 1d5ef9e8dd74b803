//! Any number of slices gives the audit of one run.

#[path = "../spark/without_spark.rs"]
mod without_spark;

use residuum::{Answer, Audit, Inputs, Progress, Reply};
use tempfile::TempDir;

use self::without_spark::Job;
use crate::harness::{Checked, Failure, ensure, for_all};
use crate::random::Shape;

/// The rules, then each case with its residual, then the questions, all in the audit's own order.
fn everything(audit: &Audit) -> Vec<String> {
    let rules = audit.rules().iter().map(|rule| format!("{rule:?}"));
    let cases = audit.cases().into_iter();
    let cases = cases.map(|case| format!("{:?}: {}", audit.case(case), audit.residual(case)));
    let questions = audit.questions().iter().map(|&it| format!("{:?}", audit.question(it)));
    rules.chain(cases).chain(questions).collect()
}

/// Returns the audit of one run.
fn compare(inputs: &Inputs, counts: &[u32]) -> Checked<Audit> {
    let whole = Audit::open(inputs, &Progress::default())?;
    let expected = everything(&whole);
    for &count in counts {
        let mut inputs = inputs.clone();
        inputs.slices = Some(count.try_into().unwrap());
        let found = everything(&Audit::open(&inputs, &Progress::default())?);
        let first = expected.iter().zip(&found).find(|(a, b)| a != b);
        ensure!(found == expected, "slices change nothing", "with {count} slices: {first:#?}");
    }
    Ok(whole)
}

#[test]
fn any_number_of_slices_gives_the_same_audit() {
    for_all(150, Shape { on_record: true, ..Shape::default() }, |sample| {
        let folder = TempDir::new().unwrap();
        let inputs = sample.write(folder.path());
        let mut audit = compare(&inputs, &[2 + sample.seed as u32 % 6])?;
        // A looked-up fact acts as a row, which has to reach its slice too.
        let questions = audit.questions().iter().map(|&question| audit.question(question));
        let facts = questions.filter(|question| question.objective).take(3);
        let replies: Vec<Reply> =
            facts.map(|it| Reply { question: it.id, answer: Answer::Yes, note: None }).collect();
        if !replies.is_empty() {
            audit.answer(&replies, "tester")?;
            compare(&inputs, &[3])?;
        }
        Ok(())
    });
}

/// Here each slice is a process that has only its own rows.
#[test]
fn the_result_of_the_spark_steps_is_the_same_audit() {
    for_all(40, Shape::default(), |sample| {
        let folder = TempDir::new().unwrap();
        let inputs = sample.write(folder.path());
        let expected = everything(&Audit::open(&inputs, &Progress::default())?);
        let result =
            Job::new(&inputs, 2 + sample.seed as u32 % 3, &folder.path().join("result")).run();
        let result = result.map_err(|error| Failure::new("the steps succeed", error))?;
        let found = everything(&Audit::open(&result, &Progress::default())?);
        let first = expected.iter().zip(&found).find(|(a, b)| a != b);
        ensure!(found == expected, "the job changes nothing", "{first:#?}");
        Ok(())
    });
}
