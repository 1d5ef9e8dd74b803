//! Folding answers in.

use fastrand::Rng;
use residuum::Verdict;

use crate::agreement::agrees;
use crate::engine::{Asked, Engine, truth};
use crate::harness::{Checked, UNDECIDED, ensure, for_all};
use crate::oracle::{Given, Reading, Structure, find};
use crate::random::log::{ALWAYS, within};
use crate::random::vocabulary::Kind;
use crate::random::{Sample, Shape, chance, pick};

#[test]
fn answering_one_by_one_with_undos_equals_reducing_afresh() {
    for_all(50, Shape::default(), |sample| {
        let mut script = Vec::new();
        answer_at_random(sample, &mut script).map_err(|failure| failure.after(&script))
    });
}

#[test]
fn answers_overturn_presumptions_as_reducing_afresh_does() {
    for_all(40, Shape { on_record: true, ..Shape::default() }, |sample| {
        let mut script = Vec::new();
        answer_at_random(sample, &mut script).map_err(|failure| failure.after(&script))
    });
}

fn answer_at_random(sample: &Sample, script: &mut Vec<String>) -> Checked {
    let mut rng = Rng::with_seed(sample.seed);
    let mut engine = Engine::open(sample)?;
    let (mut steps, mut earlier): (Vec<Vec<Given>>, Vec<_>) = Default::default();
    for _ in 0..rng.usize(2..9) {
        if chance(&mut rng, 25) {
            script.push("undo".into());
            let undone = engine.audit.undo("tester")?;
            ensure!(undone.is_some() == steps.pop().is_some(), "undo takes a step back", "");
            let same = earlier.pop().is_none_or(|outcome| outcome == engine.outcome());
            ensure!(same, "undo restores the cases and questions", "{:?}", engine.outcome());
            continue;
        }
        let asked = engine.questions();
        let given = steps.concat();
        let size = pick(&mut rng, &[1, 1, 1, 3]);
        let step: Vec<Given> =
            (0..size).filter_map(|_| some_answer(&mut rng, sample, &asked, &given)).collect();
        if !step.is_empty() {
            script
                .extend(step.iter().map(|given| format!("{} {:?}", engine.id(given), given.truth)));
            earlier.push(engine.outcome());
            engine.answer(&step)?;
            steps.push(step);
        }
    }
    let agreement = agrees(sample, &steps.concat(), &engine);
    let folded = engine.outcome();
    engine.reopen()?;
    let afresh = engine.outcome();
    ensure!(folded == afresh, "folding equals reducing afresh", "{folded:?}\n{afresh:?}");
    agreement
}

/// To a question, to an atom that was answered before, or to an unknown atom that nobody asked.
fn some_answer(rng: &mut Rng, sample: &Sample, asked: &[Asked], given: &[Given]) -> Option<Given> {
    let scenery = &sample.scenery;
    let Asked { atom, mut period } = match rng.u32(..10) {
        0..6 if !asked.is_empty() => pick(rng, asked),
        6 | 7 if !given.is_empty() => {
            let Given { atom, period, .. } = pick(rng, given);
            Asked { atom, period }
        }
        _ => {
            let log = &sample.log;
            let unknown = log.predicates.iter().filter(|predicate| {
                !predicate.is_objective() || log.sources.contains_key(predicate.name)
            });
            let predicate = *rng.choice(unknown.collect::<Vec<_>>())?;
            let row = scenery.row(rng, predicate);
            let time = scenery.time(rng);
            let period = if predicate.is_timeless() { ALWAYS } else { (time, time) };
            Asked { atom: (predicate, row.args), period }
        }
    };
    if period != ALWAYS && chance(rng, 30) {
        let time = scenery.time(rng);
        period = (period.0.min(time), period.0.max(time));
    }
    // Whether an Event happened after the horizon is not for an auditor to say.
    if atom.0.kind == Kind::Event && Some(period.1) > sample.log.horizon() {
        return None;
    }
    let truth = pick(rng, &[Some(true), Some(true), Some(false), Some(false), None]);
    Some(Given { atom, period, truth })
}

#[test]
fn answering_every_judgment_decides_all_that_judgments_can() {
    for_all(60, Shape::default(), |sample| {
        let mut engine = Engine::open(sample)?;
        let mut structure = Structure::new(sample, &[]);
        structure.judged = true;
        let mut answered = Vec::new();
        loop {
            let mut asked = engine.questions();
            asked.retain(|question| !question.atom.0.is_objective());
            if asked.is_empty() {
                break;
            }
            asked.truncate(asked.len().div_ceil(3).max(3));
            let twice = asked.iter().find(|question| answered.contains(*question));
            ensure!(twice.is_none(), "nothing is asked twice", "{twice:?}");
            let answers = asked.iter().flat_map(|question| truthfully(question, &structure));
            engine.answer(&answers.collect::<Vec<_>>())?;
            answered.extend(asked);
        }
        let mut pending = None;
        for (rule, outcome) in sample.rules.iter().zip(engine.outcome()) {
            let is_decided = !sample.log.closed
                || outcome.verdict == Verdict::Violated
                    && outcome.counts.open + outcome.counts.pending == 0
                || outcome.verdict == Verdict::Satisfied;
            ensure!(is_decided, "a closed log ends in ⊤ or ⊥", "{outcome:?}");
            let Some(finding) = find(rule, &structure, Reading::Rewrites) else { continue };
            for (case, residual) in &finding.cases {
                let verdict = outcome.verdict_of(case);
                let due = residual.truth();
                if due.is_some() && verdict == Verdict::Pending {
                    pending = Some(case.clone());
                    continue;
                }
                let right = due.is_none() || due == truth(verdict);
                ensure!(right, "every judgment that matters is asked", "{case:?} is {verdict}");
            }
        }
        ensure!(pending.is_none(), UNDECIDED, "{pending:?} is pending after every judgment");
        Ok(())
    });
}

/// The hidden truth at each time point of a question.
fn truthfully(Asked { atom, period }: &Asked, structure: &Structure<'_>) -> Vec<Given> {
    let points = structure.points.iter().filter(|&&time| within(*period, time));
    let periods = if *period == ALWAYS { vec![ALWAYS] } else { points.map(|&t| (t, t)).collect() };
    let answer = |period: (i64, i64)| {
        let truth = Some(structure.hidden_truth(atom.0, &atom.1, period.0));
        Given { atom: atom.clone(), period, truth }
    };
    periods.into_iter().map(answer).collect()
}
