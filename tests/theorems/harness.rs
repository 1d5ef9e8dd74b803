//! Runs a property over seeds, and shrinks a failure to a small script that reproduces it.

use std::collections::BTreeMap;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::random::formula::{Formula, Window};
use crate::random::{Sample, Shape, seeds};

#[derive(Debug)]
pub struct Failure {
    /// What was broken. Shrinking keeps it the same.
    claim: String,
    detail: String,
}

pub type Checked<T = ()> = Result<T, Failure>;

/// Fails the property unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $claim:expr, $($detail:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::harness::Failure::new($claim, format!($($detail)*)));
        }
    }};
}
pub(crate) use ensure;

impl Failure {
    pub fn new(claim: impl Into<String>, detail: String) -> Self {
        Self { claim: claim.into(), detail }
    }

    /// Adds what was done to the sample before it failed.
    pub fn after(self, steps: &[String]) -> Self {
        Self { detail: format!("{}\nafter: {}", self.detail, steps.join("; ")), ..self }
    }
}

/// How many failures of one claim are shrunk and shown.
const SHOWN: usize = 3;
/// Starts the claims that a case is decided as early as it could be. Breaking one gives no wrong
/// verdict, and no engine can meet them on every formula, so they have a ceiling instead.
pub const UNDECIDED: &str = "precision";
/// The ceiling, as samples in a thousand.
const MOST_UNDECIDED_PER_THOUSAND: u64 = 1;

pub fn for_all(samples: u64, shape: Shape, property: fn(&Sample) -> Checked) {
    let failure = |sample: &Sample| match catch_unwind(AssertUnwindSafe(|| property(sample))) {
        Ok(checked) => checked.err(),
        Err(_) => Some(Failure::new("no panic", String::new())),
    };
    let mut failed: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    for seed in seeds(samples) {
        let sample = Sample::new(seed, shape);
        let Some(Failure { claim, .. }) = failure(&sample) else { continue };
        let seeds = failed.entry(claim.clone()).or_default();
        seeds.push(seed);
        if seeds.len() <= SHOWN {
            let fails = |sample: &Sample| failure(sample).is_some_and(|f| f.claim == claim);
            let small = shrink(sample, !claim.starts_with("totality"), &fails);
            let detail = failure(&small).map(|failure| failure.detail).unwrap_or_default();
            let rerun = format!("RESIDUUM_SEEDS={seed}..{}", seed + 1);
            println!("# Broken: {claim} ({rerun})\n# {}\n{small}\n", detail.replace('\n', "\n# "));
        }
    }
    let undecided = failed.extract_if(.., |claim, _| claim.starts_with(UNDECIDED));
    let undecided: Vec<u64> = undecided.flat_map(|(_, seeds)| seeds).collect();
    let total = seeds(samples).count() as u64;
    let ceiling = total * MOST_UNDECIDED_PER_THOUSAND / 1000;
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let rate = format!("{} of {total} samples undecided (ceiling {ceiling})", undecided.len());
    if !undecided.is_empty() {
        // Written directly, because the test runner hides what a passing test prints.
        let line = format!("{test}: {rate}, seeds {undecided:?}\n");
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
    assert!(failed.is_empty(), "wrong results, by claim and seed: {failed:?}");
    assert!(undecided.len() as u64 <= ceiling, "{rate}");
}

/// A smaller formula may be ill-moded, so one that the engine refuses is kept whole.
fn shrink(mut sample: Sample, formulas: bool, fails: &dyn Fn(&Sample) -> bool) -> Sample {
    let mut next = 0;
    let mut since_progress = 0;
    loop {
        let mut smaller = smaller_samples(&sample, formulas);
        if since_progress >= smaller.len() {
            return sample;
        }
        next %= smaller.len();
        let candidate = smaller.swap_remove(next);
        if fails(&candidate) {
            sample = candidate;
            since_progress = 0;
        } else {
            next += 1;
            since_progress += 1;
        }
    }
}

fn smaller_samples(sample: &Sample, formulas: bool) -> Vec<Sample> {
    let mut smaller = Vec::new();
    let mut edit = |change: &dyn Fn(&mut Sample)| {
        smaller.push(sample.clone());
        change(smaller.last_mut().unwrap());
    };
    let Sample { rules, log, .. } = sample;
    for place in (0..rules.len()).filter(|_| rules.len() > 1) {
        edit(&|sample| drop(sample.rules.remove(place)));
    }
    for &predicate in &log.predicates {
        if !rules.iter().any(|rule| rule.formula.reads(predicate)) {
            edit(&|Sample { log, .. }| {
                log.predicates.retain(|&other| other != predicate);
                log.rows.retain(|row| row.predicate != predicate);
                log.sources.remove(predicate.name);
            });
        }
    }
    for range in chunks(log.rows.len()) {
        edit(&|sample| drop(sample.log.rows.drain(range.clone())));
    }
    for range in chunks(log.time_points.len()) {
        edit(&|sample| drop(sample.log.time_points.drain(range.clone())));
    }
    for name in log.sources.keys() {
        edit(&|Sample { log, .. }| {
            log.sources.remove(name);
            let rows = std::mem::take(&mut log.rows);
            log.rows = rows.into_iter().filter(|row| log.has_table(row.predicate)).collect();
        });
    }
    if log.states_make_points {
        edit(&|sample| sample.log.states_make_points = false);
    }
    if log.as_of.is_some() {
        edit(&|sample| sample.log.as_of = None);
    }
    for (place, rule) in rules.iter().enumerate().filter(|_| formulas) {
        for formula in smaller_formulas(&rule.formula) {
            if formula.free_vars().is_empty() && is_well_scoped(&formula) {
                edit(&|sample| sample.rules[place].formula = formula.clone());
            }
        }
    }
    smaller
}

fn is_well_scoped(formula: &Formula) -> bool {
    let is_closed = |part: &Formula| match part {
        Formula::Recursive(parameters, body, _) => {
            body.free_vars().iter().all(|var| parameters.contains(var))
        }
        _ => true,
    };
    !formula.recurs() && formula.parts().into_iter().all(is_closed)
}

/// Halves, quarters and so on, down to sixteenths or single items.
fn chunks(length: usize) -> Vec<std::ops::Range<usize>> {
    let mut sizes: Vec<usize> = [2, 4, 16].map(|parts| length.div_ceil(parts).max(1)).into();
    sizes.extend((length < 40).then_some(1));
    sizes.dedup();
    let of_size = |size| (0..length).step_by(size).map(move |at| at..(at + size).min(length));
    sizes.into_iter().flat_map(of_size).collect()
}

fn smaller_formulas(formula: &Formula) -> Vec<Formula> {
    let mut smaller: Vec<Formula> = formula.operands().into_iter().cloned().collect();
    let mut changed = formula.clone();
    match &mut changed {
        Formula::And(all) if all.len() > 2 => smaller.extend(
            (0..all.len()).map(|place| Formula::And([&all[..place], &all[place + 1..]].concat())),
        ),
        Formula::Sometime(window, _)
        | Formula::Throughout(window, _)
        | Formula::Adjacent(window, _)
        | Formula::Until(window, ..) => *window = Window::unbounded(window.direction),
        _ => {}
    }
    smaller.extend((changed != *formula).then_some(changed));
    if !matches!(formula, Formula::Const(_)) {
        smaller.extend([true, false].map(Formula::Const));
    }
    for (place, operand) in formula.operands().into_iter().enumerate() {
        smaller.extend(smaller_formulas(operand).into_iter().map(|replacement| {
            let mut formula = formula.clone();
            *formula.operands_mut()[place] = replacement;
            formula
        }));
    }
    smaller
}
