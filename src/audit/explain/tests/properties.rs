//! On random policies and logs, an explanation agrees with its verdict and says only what is so.

use fastrand::Rng;

use super::every_case;
use super::random::{self, Sample, Shape};
use crate::audit::Truth;
use crate::logic::{Cell, Period, PredicateId};
use crate::reduce::{Absence, Answered, Finding, Lack, Rest, RowMatch, Trace};
use crate::{Answer, Audit, CaseRef, Progress, Reply, Verdict};

/// The periods of the rows that look like this.
fn rows_like(audit: &Audit, predicate: PredicateId, args: &[Option<Cell>]) -> Vec<Period> {
    let relation = audit.context().relation(predicate);
    let fits = |row: &&[Cell]| args.iter().zip(*row).all(|(a, cell)| a.is_none_or(|a| a == *cell));
    relation.rows().filter(fits).map(|row| relation.layout().period(row)).collect()
}

fn is_recorded(audit: &Audit, RowMatch { predicate, args, period, .. }: &RowMatch) -> bool {
    rows_like(audit, *predicate, args).iter().any(|row| row.intersect(*period) == *period)
}

fn is_absent(audit: &Audit, Absence { sought, lack, window, miss, .. }: &Absence) -> bool {
    let rows = sought.iter().map(|it| rows_like(audit, it.predicate, &it.args)).collect::<Vec<_>>();
    let distance = |row: &Period| {
        row.first.0.saturating_sub(window.last.0).max(window.first.0.saturating_sub(row.last.0))
    };
    let mut inside = rows.iter().flatten().filter(|row| row.overlaps(*window));
    let lacks = match lack {
        Lack::Any => inside.next().is_none(),
        Lack::Together => !inside.any(|time| rows.iter().all(|rows| rows.contains(time))),
        Lack::Fitting | Lack::Other => true,
    };
    let is_nearest = |miss: &RowMatch| {
        let like = rows_like(audit, miss.predicate, &miss.args).contains(&miss.period);
        let own = sought.iter().zip(&rows).filter(|(it, _)| it.predicate == miss.predicate);
        let related = own.filter(|(it, _)| !it.args.contains(&None));
        let mut distances = related.flat_map(|(_, rows)| rows).map(distance);
        like && distance(&miss.period) > 0
            && distances.all(|other| other <= 0 || other >= distance(&miss.period))
    };
    lacks && miss.as_ref().is_none_or(is_nearest)
}

fn is_true(audit: &Audit, trace: &Trace) -> bool {
    let points = |period| audit.context().points_within(period);
    let holds = match &trace.finding {
        Finding::Recorded(row) => is_recorded(audit, row),
        Finding::Absent(absence) => is_absent(audit, absence),
        Finding::Asked { atom, period, wanted } => {
            let answers = audit.store.answers().within(*atom, *period);
            let whole = answers.iter().find(|it| it.period.intersect(*period) == *period);
            trace.met == whole.map(|answer| answer.truth == *wanted)
        }
        Finding::Compared(it) if it.left.value.plain().parse::<i64>().is_ok() || it.temporal => {
            let is_weekday = matches!(it.left.value, crate::Value::Text(_));
            is_weekday || it.right.iter().all(|r| it.op.holds(it.left.value.cmp(&r.value)))
        }
        Finding::Counted(it) if it.exact && trace.met.is_some() => {
            let mut compared = it.value.iter().zip(&it.limit);
            compared.all(|(value, (op, limit))| op.holds(value.cmp(limit)))
        }
        Finding::NoTimePoint(period) => points(*period).is_empty(),
        Finding::Join { any: true } if trace.met.is_some() => {
            trace.children.iter().all(|child| child.met == Some(false))
        }
        Finding::Join { any: false } if trace.met.is_some() => {
            trace.children.iter().all(|child| child.met == Some(true))
        }
        _ => true,
    };
    holds && (trace.met.is_none() || trace.children.iter().all(|child| child.met.is_some()))
}

fn check(audit: &Audit, case: CaseRef) -> Result<(), String> {
    let explanation = audit.explain(case);
    let account = audit.trace(case);
    let ensure = |holds: bool, what: &str| match holds {
        true => Ok(()),
        false => Err(format!("{what}: {:?}\n{}\n{account:#?}", audit.case(case), explanation.why)),
    };
    let truths: &[Truth] = match audit.case(case).verdict {
        Verdict::Satisfied => &[Truth::Met],
        Verdict::Violated => &[Truth::Failed],
        Verdict::Open => &[Truth::Asked],
        Verdict::Pending => &[Truth::Waiting],
    };
    ensure(truths.contains(&explanation.reason.truth), "the verdict differs")?;
    let traces = account.occasion.iter().chain(&account.circumstances).chain([&account.reason]);
    for trace in traces {
        ensure(!trace.has(&|part| !is_true(audit, part)), "a finding is false")?;
    }
    ensure(explanation.why.starts_with(char::is_uppercase), "it is no sentence")?;

    let mut awaited = Vec::new();
    audit.fold(&audit.kept(case).residual).each_wait(&mut |wait| awaited.push(*wait));
    let is_cut = account.reason.has(&|part| matches!(part.finding, Finding::Rest(Rest::Alike(_))));
    let is_told = |awaited| {
        let tells =
            |part: &Trace| matches!(part.finding, Finding::Waits { wait, .. } if wait == awaited);
        account.reason.has(&tells)
    };
    ensure(awaited.is_empty() || explanation.why.contains(" waits"), "it names no wait")?;
    ensure(is_cut || awaited.into_iter().all(is_told), "a wait is not told")?;
    audit.timeline(case, 10);
    audit.residual(case);
    Ok(())
}

#[test]
fn explanations_are_true_and_agree_with_the_verdict() {
    let mut explained = 0;
    for seed in random::seeds(120) {
        let sample = Sample::new(seed, Shape::default());
        let folder = tempfile::tempdir().unwrap();
        let mut inputs = sample.write(folder.path());
        let mut rng = Rng::with_seed(seed);
        inputs.evidence = rng.bool();
        let mut audit = Audit::open(&inputs, &Progress::default()).unwrap();
        audit.ledger = None;
        let mut replies = Vec::new();
        loop {
            for case in every_case(&mut audit) {
                explained += 1;
                if let Err(fault) = check(&audit, case) {
                    panic!("{fault}\nseed {seed}:\n{sample}\nafter {replies:?}");
                }
            }
            let asked = audit.questions().to_vec();
            let chosen = asked.iter().filter(|_| rng.bool()).chain(asked.first());
            let ids: Vec<String> = chosen.map(|&question| audit.question(question).id).collect();
            if ids.is_empty() || replies.len() > 100 {
                break;
            }
            let start = replies.len();
            replies.extend(ids.into_iter().map(|question| {
                let answer = if rng.bool() { Answer::Yes } else { Answer::No };
                Reply { question, answer, note: None }
            }));
            audit.answer(&replies[start..], "Dana").unwrap();
        }
    }
    assert!(explained > 0);
}
