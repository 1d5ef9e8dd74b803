//! The engine against the oracle on one structure: cases, verdicts and questions.

use std::collections::BTreeSet;

use residuum::Verdict;

use crate::engine::{Asked, Engine, RuleOutcome, truth};
use crate::harness::{Checked, UNDECIDED, ensure, for_all};
use crate::oracle::{Finding, Given, Reading, Residual, Structure, find};
use crate::random::log::{ALWAYS, within};
use crate::random::{Sample, Shape};

#[test]
fn on_a_closed_log_the_verdicts_are_exactly_the_semantics() {
    for_all(120, Shape { closed: Some(true), ..Shape::default() }, agrees_at_first);
}

#[test]
fn on_an_open_log_the_verdicts_are_sound_and_no_weaker_than_the_rewrites() {
    for_all(150, Shape { closed: Some(false), ..Shape::default() }, agrees_at_first);
}

#[test]
fn known_presumed_and_incomplete_follow_what_is_on_record() {
    for_all(80, Shape { on_record: true, ..Shape::default() }, agrees_at_first);
}

fn agrees_at_first(sample: &Sample) -> Checked {
    agrees(sample, &[], &Engine::open(sample)?)
}

pub fn agrees(sample: &Sample, answers: &[Given], engine: &Engine<'_>) -> Checked {
    let structure = Structure::new(sample, answers);
    let horizon = engine.audit.horizon().map(|time| time.0);
    ensure!(horizon == structure.horizon, "the horizon", "{horizon:?}");
    let outcome = engine.outcome();
    let mut undecided = None;
    for (rule, outcome) in sample.rules.iter().zip(&outcome) {
        let Some(rewrites) = find(rule, &structure, Reading::Rewrites) else { continue };
        let Some(semantics) = find(rule, &structure, Reading::Semantics) else { continue };
        check_cases(outcome, &semantics)?;
        undecided = undecided.or(check_verdicts(outcome, &semantics, &rewrites)?);
        for (case, (verdict, questions)) in &outcome.cases {
            let open = *verdict == Verdict::Open;
            ensure!(open != questions.is_empty(), "open means a question", "{case:?} {verdict}");
            for question in questions {
                check_question(question, &rewrites.cases[case], &structure)?;
            }
            let objective = questions.iter().any(|question| question.atom.0.is_objective());
            let waits = *verdict == Verdict::Pending || objective;
            ensure!(!(sample.log.closed && waits), "closed leaves only judgments", "{case:?}");
        }
    }
    let cases = outcome.iter().flat_map(|rule| rule.cases.values());
    let of_cases: BTreeSet<&Asked> = cases.flat_map(|(_, questions)| questions).collect();
    let mut listed = engine.questions();
    listed.sort();
    ensure!(listed.iter().eq(of_cases), "the questions are those of the cases", "{listed:?}");
    // Checked last, so that an undecided case never hides a wrong one in the same sample.
    ensure!(undecided.is_none(), UNDECIDED, "{}", undecided.unwrap_or_default());
    Ok(())
}

fn check_cases(outcome: &RuleOutcome, finding: &Finding) -> Checked {
    let stray = outcome.cases.keys().find(|case| !finding.cases.contains_key(case));
    ensure!(stray.is_none(), "the same cases", "{stray:?} is no case");
    for verdict in [Verdict::Satisfied, Verdict::Violated, Verdict::Open, Verdict::Pending] {
        let due = finding.cases.keys().filter(|case| outcome.verdict_of(case) == verdict).count();
        let counts = outcome.counts;
        let cases = finding.cases.keys();
        ensure!(counts.of(verdict) == due as u64, "the same counts", "{counts:?} of {cases:?}");
    }
    Ok(())
}

/// Returns a case that the rewrites decide and the engine does not.
fn check_verdicts(
    outcome: &RuleOutcome,
    semantics: &Finding,
    rewrites: &Finding,
) -> Checked<Option<String>> {
    let mut undecided = None;
    for (case, meaning) in &semantics.cases {
        let verdict = outcome.verdict_of(case);
        let meaning = meaning.truth();
        let least = rewrites.cases[case].truth();
        ensure!(least.is_none() || least == meaning, "the oracle is consistent", "{case:?}");
        match truth(verdict) {
            None => undecided = undecided.or(least.map(|truth| (case, verdict, truth))),
            said => {
                ensure!(said == meaning, "correctness", "{case:?} is {verdict}, not {meaning:?}")
            }
        }
    }
    let verdict = outcome.verdict;
    let worst = outcome.cases.values().map(|case| case.0).min();
    let unseen_cases = verdict == Verdict::Pending && worst.is_none();
    ensure!(
        unseen_cases || verdict == worst.unwrap_or(Verdict::Satisfied),
        "the rule's verdict",
        "{verdict}"
    );
    if verdict == Verdict::Satisfied && !semantics.cases.is_empty() {
        ensure!(semantics.whole == Some(true), "a satisfied rule has no unseen violation", "");
    }
    Ok(undecided.map(|(case, verdict, truth)| format!("{case:?} is {verdict}, not {truth}")))
}

/// Minimality: a question is an atom of the case's formula that is unknown in the structure.
fn check_question(question: &Asked, residual: &Residual, structure: &Structure<'_>) -> Checked {
    let Asked { atom: (predicate, args), period } = question;
    let points = structure.points.iter().filter(|&&time| within(*period, time));
    let times: Vec<_> =
        if *period == ALWAYS { vec![None] } else { points.copied().map(Some).collect() };
    ensure!(times.len() == 1 || times.len() > 10, "a span is long", "{question:?}");
    for time in times {
        let known = structure.value(predicate, args, time.unwrap_or(0));
        ensure!(known.is_none(), "minimality", "{question:?} is {known:?} at {time:?}");
        let left = residual.holds((structure.number(predicate, args), time));
        ensure!(left, "only what the rewrites leave is asked", "{question:?} at {time:?}");
    }
    Ok(())
}
