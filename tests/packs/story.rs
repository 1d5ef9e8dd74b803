//! Audits a sample with its intended answers, and compares the outcome with what was planted.

use std::collections::HashMap;
use std::path::Path;

use residuum::{Answer, Audit, Inputs, Progress, Reply, Verdict};

fn records(file: &Path) -> impl Iterator<Item = csv::StringRecord> {
    csv::Reader::from_path(file).unwrap().into_records().map(Result::unwrap)
}

/// Answers from `story`/answers.csv in the order of the screen, until no question is left.
/// Returns the audit and the number of answers.
pub fn play(inputs: &Inputs, story: &Path) -> (Audit, usize) {
    let key: HashMap<String, Answer> = records(&story.join("answers.csv"))
        .map(|row| (row[0].to_owned(), if &row[1] == "yes" { Answer::Yes } else { Answer::No }))
        .collect();
    let mut audit = Audit::open(inputs, &Progress::default()).unwrap();
    let mut given = 0;
    let mut case = None;
    while let Some(next) = audit.next_question(case) {
        case = audit.cases_of(next).first().copied();
        let question = audit.question(next).id;
        let Some(&answer) = key.get(&question) else { panic!("{question} has no intended answer") };
        audit.answer(&[Reply { question, answer, note: None }], "test").unwrap();
        given += 1;
    }
    (audit, given)
}

/// Asserts that the cases that are not satisfied are exactly those of `story`/planted.csv.
#[track_caller]
pub fn assert_planted(audit: &Audit, story: &Path) {
    let mut planted: Vec<String> = records(&story.join("planted.csv"))
        .map(|row| format!("{} {} {}", &row[2], &row[0], &row[1]))
        .collect();
    let mut found: Vec<String> = (audit.cases().into_iter().map(|case| audit.case(case)))
        .filter(|case| case.verdict != Verdict::Satisfied)
        .map(|case| {
            let time = audit.clock().print(case.time.unwrap());
            let rule = &audit.rules()[case.rule];
            format!("{time} {} {}", rule.id, case.verdict.name())
        })
        .collect();
    planted.sort();
    found.sort();
    let missed: Vec<_> = planted.iter().filter(|case| !found.contains(case)).collect();
    let others: Vec<_> = found.iter().filter(|case| !planted.contains(case)).collect();
    assert!(found == planted, "{}: missed {missed:#?}, and found {others:#?}", story.display());
}
