//! Logs that grow or lack rows: a verdict, once given, stands in every extension.

use fastrand::Rng;
use residuum::Verdict;

use crate::engine::{Engine, truth};
use crate::harness::{Checked, ensure, for_all};
use crate::oracle::{Reading, Structure, find};
use crate::random::log::{Complete, Log, Row, Source, within};
use crate::random::vocabulary::Kind;
use crate::random::{Sample, Shape, chance, pick};

#[test]
fn no_extension_and_no_judgment_contradicts_a_verdict() {
    for_all(50, Shape { closed: Some(false), ..Shape::default() }, |sample| {
        let mut rng = Rng::with_seed(sample.seed);
        stands_in(sample, (0..3).map(|_| extend(&mut rng, sample)))
    });
}

#[test]
fn withholding_rows_and_declaring_them_missing_never_contradicts_the_whole_log() {
    for_all(60, Shape { whole: true, closed: Some(true), ..Shape::default() }, |whole| {
        let part = withhold(&mut Rng::with_seed(whole.seed), whole);
        stands_in(&part, [whole.clone()]).map_err(|failure| failure.after(&[part.to_string()]))
    });
}

/// Checks the engine's verdicts on `sample` against the semantics on closed logs that extend it,
/// with every subjective atom judged.
fn stands_in(sample: &Sample, worlds: impl IntoIterator<Item = Sample>) -> Checked {
    let outcome = Engine::open(sample)?.outcome();
    let seen = Structure::new(sample, &[]);
    let cases: Vec<_> = sample.rules.iter().map(|r| find(r, &seen, Reading::Rewrites)).collect();
    for world in worlds {
        let mut structure = Structure::new(&world, &[]);
        structure.judged = true;
        let sql = world.log.sql(world.clock());
        for ((rule, outcome), known) in sample.rules.iter().zip(&outcome).zip(&cases) {
            let finding = find(rule, &structure, Reading::Semantics);
            let (Some(known), Some(finding)) = (known, finding) else { continue };
            for (case, residual) in &finding.cases {
                let said = match known.cases.contains_key(case) {
                    true => outcome.verdict_of(case),
                    false if outcome.verdict == Verdict::Satisfied && case.0 <= seen.horizon => {
                        Verdict::Satisfied
                    }
                    false => continue,
                };
                let stands = truth(said).is_none() || truth(said) == residual.truth();
                ensure!(stands, "correctness under extension", "{case:?} is not {said} in\n{sql}");
            }
            let lost = outcome.cases.keys().find(|case| !finding.cases.contains_key(case));
            ensure!(lost.is_none(), "a case stays a case", "{lost:?} is none in\n{sql}");
        }
    }
    Ok(())
}

/// A closed log that agrees with all that `sample` knows, and makes up the rest.
fn extend(rng: &mut Rng, sample: &Sample) -> Sample {
    let Sample { log, scenery, .. } = sample;
    let known = Structure::new(sample, &[]);
    let horizon = log.horizon().unwrap_or(i64::MIN);
    let mut rows = log.rows.clone();
    // The instant before a start may be a time point already.
    let has_begun = |row: &Row| row.period.0 <= horizon || log.changes(row).contains(&horizon);
    rows.retain(|row| row.predicate.is_timeless() || has_begun(row));
    let may_end = |row: &&mut Row| {
        row.predicate.kind == Kind::State
            && log.horizon().is_some_and(|horizon| row.period.0 <= horizon)
            && !known.is_fixed_term(row.predicate, row.period)
    };
    for row in rows.iter_mut().filter(may_end) {
        let ended = Row { period: (row.period.0, row.period.1.min(horizon)), ..row.clone() };
        if rng.bool() && keeps_time_points(&known, log, &ended) {
            *row = ended;
        }
    }
    let time = |rng: &mut Rng| {
        let time = scenery.time(rng);
        let by = pick(rng, &scenery.durations);
        let shifted = [by, by.negated()].map(|by| scenery.clock.shift(time, by));
        pick(rng, &[time, time, time, time + 1, shifted[0], shifted[0], shifted[1]])
    };
    for _ in 0..pick(rng, &[2, 10, 60]) {
        let predicate = pick(rng, &log.predicates);
        let mut row = scenery.row(rng, predicate);
        let time = time(rng);
        if !predicate.is_timeless() {
            row.period = (time, time);
        }
        if known.recorded(predicate, &row.args, time).is_none()
            && keeps_time_points(&known, log, &row)
        {
            rows.push(row);
        }
    }
    let mut time_points = known.points.clone();
    let more: Vec<i64> = (0..rng.usize(..4)).map(|_| time(rng)).collect();
    time_points.extend(more.into_iter().filter(|&time| known.is_point(time).is_none()));
    // A subjective source keeps its word only through the old horizon.
    let mut sources = log.sources.clone();
    sources.retain(|name, _| log.predicates.iter().any(|p| p.name == *name && !p.is_objective()));
    let log = Log { rows, time_points, sources, as_of: None, closed: true, ..log.clone() };
    Sample { log, ..sample.clone() }
}

/// Whether the row makes no time point where `known` says that there is none. A State that changes
/// at the very edge of a gap or of the horizon would make one on the other side of that edge.
fn keeps_time_points(known: &Structure<'_>, log: &Log, row: &Row) -> bool {
    log.changes(row).into_iter().all(|time| known.is_point(time) != Some(false))
}

/// `whole` as an incomplete log, without some rows and the time points that only they made.
fn withhold(rng: &mut Rng, whole: &Sample) -> Sample {
    let mut part = whole.clone();
    let Sample { log, scenery, .. } = &mut part;
    log.closed = false;
    log.as_of = chance(rng, 30).then(|| scenery.time(rng));
    for predicate in whole.log.predicates.iter().filter(|predicate| predicate.is_objective()) {
        let mut source = Source::default();
        match (rng.u32(..12), predicate.kind) {
            (0, _) => source.complete = Complete::Unrecorded,
            (1, _) => source.complete = Complete::Never,
            (2, Kind::Event | Kind::State) => source.complete = Complete::Until(scenery.time(rng)),
            (3..6, Kind::Event | Kind::State) => source.gaps = vec![scenery.gap(rng)],
            _ => continue,
        }
        let share = if source.complete == Complete::Unrecorded { 100 } else { 70 };
        log.rows.retain(|Row { predicate: of, period, .. }| {
            let covered = |&gap| within(gap, period.0) && within(gap, period.1);
            let missing = match source.gaps.is_empty() {
                true => source.is_missing(period.0),
                false => source.gaps.iter().any(covered),
            };
            !(of == predicate && missing && chance(rng, share))
        });
        log.sources.insert(predicate.name, source);
    }
    let known = Structure::new(&part, &[]);
    let edges = whole.log.rows.iter().filter(|row| !keeps_time_points(&known, &whole.log, row));
    let edges: Vec<Row> = edges.cloned().collect();
    part.log.rows.extend(edges);
    part
}

#[test]
fn safety_and_co_safety_are_decided_at_the_earliest() {
    let shape = Shape {
        no_future: true,
        no_subjective: true,
        whole: true,
        closed: Some(true),
        on_record: false,
    };
    for_all(40, shape, |sample| {
        let structure = Structure::new(sample, &[]);
        for rule in &sample.rules {
            // Bounds by `in` can reach into the future without a future operator.
            if rule.formula.parts().iter().any(|part| part.operator() == "in") {
                continue;
            }
            let mut alone = Sample { rules: vec![rule.clone()], ..sample.clone() };
            alone.log.closed = false;
            // The first time point at which it fails, or for co-safety holds.
            let always = crate::random::formula::Rule {
                eventually: false,
                formula: if rule.eventually {
                    rule.formula.clone().negated()
                } else {
                    rule.formula.clone()
                },
            };
            let Some(finding) = find(&always, &structure, Reading::Semantics) else { continue };
            let failed = finding.cases.iter().find(|(_, residual)| residual.truth() == Some(false));
            let earliest = failed.and_then(|(case, _)| case.0);
            let (before, after) = match rule.eventually {
                true => (Verdict::Pending, Verdict::Satisfied),
                false => (Verdict::Satisfied, Verdict::Violated),
            };
            let moments = match earliest {
                Some(time) => vec![(Some(time - 1), before), (Some(time), after)],
                None => vec![(None, before)],
            };
            for (as_of, due) in moments {
                alone.log.as_of = as_of;
                let verdict = Engine::open(&alone)?.audit.verdict();
                // A goal that never holds may be known to be hopeless, as `false` is.
                let is_hopeless =
                    rule.eventually && earliest.is_none() && verdict == Verdict::Violated;
                ensure!(
                    verdict == due || is_hopeless,
                    "at the earliest",
                    "{verdict} as of {as_of:?}, not {due}"
                );
            }
        }
        Ok(())
    });
}
