//! Cut a log into any rounds, and resuming equals one run.
//!
//! `RESIDUUM_SEEDS=2000` runs more samples, and `RESIDUUM_SEEDS=17..18` one.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::common::{Run, Scratch};
use crate::random::clock::Duration;
use crate::random::formula::Formula;
use crate::random::log::{ALWAYS, Log, Row};
use crate::random::vocabulary::{Kind, TEXTS, Value, applied};
use crate::random::{Sample, Shape, chance, pick, seeds};
use crate::ward::{BLOCK, carried_and_unread};

#[test]
fn resuming_a_log_that_only_grows_equals_one_run() {
    let reuse = for_all(40, false);
    assert!(reuse.carried * 4 > reuse.rounds && reuse.skipped * 10 > reuse.rounds, "{reuse:?}");
}

#[test]
fn resuming_after_late_rows_and_answers_equals_one_run() {
    let reuse = for_all(40, true);
    assert!(reuse.carried * 5 > reuse.rounds, "{reuse:?}");
}

/// The resumed rounds, those that carried cases over, and those that left rows unread.
#[derive(Debug, Default)]
struct Reuse {
    rounds: u32,
    carried: u32,
    skipped: u32,
}

fn for_all(samples: u64, is_unruly: bool) -> Reuse {
    let mut reuse = Reuse::default();
    let mut failed = Vec::new();
    for seed in seeds(samples) {
        let mut story = Story::new(seed, is_unruly);
        if let Err(difference) = story.play(&mut reuse) {
            println!("# Seed {seed}\n{}\n{difference}\n", story.script.join("\n"));
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "resuming differs for the seeds {failed:?}");
    println!("{reuse:?}");
    reuse
}

/// A sample's log as it arrives.
struct Story {
    sample: Sample,
    rng: Rng,
    /// Whether rows come late, and answers come and go.
    is_unruly: bool,
    /// The last time of each round.
    ends: Vec<i64>,
    /// The round in which each row arrives, and each listed time point.
    arrivals: [Vec<usize>; 2],
    /// Far apart, rowids put each row in a block of its own.
    spacing: i64,
    scratch: Scratch,
    script: Vec<String>,
}

impl Story {
    fn new(seed: u64, is_unruly: bool) -> Self {
        let mut rng = Rng::with_seed(seed);
        let shape = Shape {
            closed: Some(chance(&mut rng, 12)),
            on_record: chance(&mut rng, 25),
            ..Shape::default()
        };
        let mut sample = Sample::new(seed, shape);
        // One rule that needs all of the log would hide what the others leave unread.
        sample.rules.truncate(pick(&mut rng, &[1, 1, 1, 3]));
        if chance(&mut rng, 70) {
            let Sample { rules, scenery, .. } = &mut sample;
            rules.iter_mut().for_each(|rule| bound(&mut rule.formula, &scenery.durations));
        }
        sample.log.rows.sort_by_key(|row| row.period.0);
        let time = |rng: &mut Rng| sample.scenery.time(rng).max(sample.scenery.time(rng));
        let mut ends: Vec<i64> = (0..rng.usize(1..4)).map(|_| time(&mut rng)).collect();
        ends.sort_unstable();
        ends.push(i64::MAX);
        // A value that the first round has not seen, so that Facts about it may touch no case.
        let has_newcomer = is_unruly && chance(&mut rng, 50);
        let is_new = |row: &Row| has_newcomer && row.args.contains(&Value::Text(TEXTS[1]));
        sample
            .log
            .rows
            .retain(|it| !is_new(it) || it.predicate.is_timeless() || it.period.0 > ends[0]);
        let lateness = if is_unruly { pick(&mut rng, &[0, 2, 15]) } else { 0 };
        let mut arrival = |time: i64| match ends.partition_point(|&end| end < time) {
            _ if is_unruly && time == ALWAYS.0 && chance(&mut rng, lateness) => {
                rng.usize(..ends.len())
            }
            round if chance(&mut rng, lateness) => (round + 1).min(ends.len() - 1),
            round => round,
        };
        let rows = sample
            .log
            .rows
            .iter()
            .map(|row| arrival(row.period.0).max(is_new(row).into()))
            .collect();
        let points = sample.log.time_points.iter().map(|&time| arrival(time)).collect();
        let spacing = pick(&mut rng, &[1, BLOCK, BLOCK, BLOCK, BLOCK / 3]);
        let scratch = Scratch::new();
        let arrivals = [rows, points];
        let script = Vec::new();
        Self { sample, rng, is_unruly, ends, arrivals, spacing, scratch, script }
    }

    fn play(&mut self, reuse: &mut Reuse) -> Result<(), String> {
        self.write("policy.ron", self.sample.policy());
        self.write("mapping.ron", self.sample.log.mapping(self.sample.clock()));
        let empty = Log { rows: Vec::new(), time_points: Vec::new(), ..self.sample.log.clone() };
        self.sql(empty.sql(self.sample.clock()));
        let tells_horizon = chance(&mut self.rng, 30);
        let mut rowids = BTreeMap::new();
        for round in 0..self.ends.len() {
            let growth = self.growth(round, &mut rowids);
            self.sql(growth);
            let end = Some(self.ends[round]).filter(|&end| tells_horizon && end != i64::MAX);
            let as_of = end.map(|end| format!("--as-of={}", self.sample.clock().print(end)));
            let closed = self.sample.log.closed.then_some("--closed");
            let flags: Vec<&str> = as_of.as_deref().into_iter().chain(closed).collect();
            if round == 0 {
                self.run("check", &[&flags[..], &["--save"]].concat());
                continue;
            }
            if self.is_unruly {
                self.answer(&flags);
            } else {
                let verified = self.run("verify", &[]);
                same(&format!("{:?}", verified.code), "Some(0)", &verified.stdout)?;
            }
            let format = pick(&mut self.rng, &["-fjson", "-fjson", "-ftext", "-fcsv"]);
            let flags = [&flags[..], &[format]].concat();
            let save = chance(&mut self.rng, 80).then_some("--save");
            let fresh = self.run("check", &flags);
            let resumed = self.run("check", &[&flags[..], &["--resume"], save.as_slice()].concat());
            let (carried, unread) = carried_and_unread(&resumed);
            let outcome =
                |run: &Run| format!("{}exit {:?}", comparable(&run.stdout, unread), run.code);
            same(&outcome(&fresh), &outcome(&resumed), &resumed.stderr)?;
            reuse.rounds += 1;
            reuse.carried += u32::from(carried > 0);
            reuse.skipped += u32::from(unread > 0);
        }
        Ok(())
    }

    /// Appends the round's rows. States are written anew, each open until it has ended.
    fn growth(&self, round: usize, rowids: &mut BTreeMap<&str, i64>) -> String {
        let log = &self.sample.log;
        let clock = self.sample.clock();
        let mut sql = String::new();
        for state in log.predicates.iter().filter(|it| it.kind == Kind::State && log.has_table(it))
        {
            sql += &format!("DELETE FROM {};\n", state.name);
        }
        let mut insert = |table: &'static str, cells: String| {
            let rowid = rowids.entry(table).or_default();
            *rowid += self.spacing;
            sql += &format!(
                "INSERT INTO {table} VALUES ({cells}); \
                 UPDATE {table} SET rowid = {rowid} WHERE rowid = last_insert_rowid();\n"
            );
        };
        for (row, &arrival) in log.rows.iter().zip(&self.arrivals[0]) {
            let is_state = row.predicate.kind == Kind::State;
            let goes_on = is_state && row.period.1 >= self.ends[round];
            let period = if goes_on { (row.period.0, i64::MAX) } else { row.period };
            if arrival == round || is_state && arrival < round {
                insert(row.predicate.name, Row { period, ..row.clone() }.cells(clock));
            }
        }
        for (&time, _) in log.time_points.iter().zip(&self.arrivals[1]).filter(|it| *it.1 == round)
        {
            let time = clock.print(time);
            insert("time_points", if clock.is_ticks() { time } else { format!("'{time}'") });
        }
        sql
    }

    /// Answers or retracts a few questions, asked or not.
    fn answer(&mut self, flags: &[&str]) {
        let listed = self.run("questions", &[flags, &["-fjson"]].concat()).json();
        let asked = listed["questions"].as_array().unwrap().iter();
        let mut ids: Vec<String> = asked.map(|it| it["id"].as_str().unwrap().into()).collect();
        let (Sample { log, scenery, .. }, rng) = (&self.sample, &mut self.rng);
        for &predicate in log.predicates.iter().filter(|it| log.sources.contains_key(it.name)) {
            let atom = applied(predicate.name, &scenery.row(rng, predicate).args, &scenery.clock);
            let time = scenery.clock.print(scenery.time(rng));
            ids.push(if predicate.is_timeless() { atom } else { format!("{atom}@{time}") });
        }
        for id in rng.choose_multiple(ids, 2) {
            let answer = pick(&mut self.rng, &["yes", "yes", "no", "no", "unknown"]);
            self.run("answer", &[flags, &[&id, answer]].concat());
        }
    }

    fn write(&mut self, name: &str, text: String) {
        self.script.push(format!("cat > {name} <<'END'\n{text}END"));
        self.scratch.write(name, text);
    }

    fn sql(&mut self, sql: String) {
        self.script.push(format!("sqlite3 log.db <<'END'\n{sql}END"));
        self.scratch.sql("log.db", &format!("BEGIN; {sql} COMMIT"));
    }

    fn run(&mut self, command: &str, more: &[&str]) -> Run {
        let more = [&["--mapping", "mapping.ron"], more].concat();
        let words: Vec<String> = more.iter().map(|word| format!("{word:?}")).collect();
        self.script
            .push(format!("residuum {command} log.db --policy policy.ron {}", words.join(" ")));
        let run = self.scratch.on_log(command, &more);
        let is_refusal = run.stderr.contains("an answer never overrides the log");
        assert!(
            matches!(run.code, Some(0 | 1 | 3)) || is_refusal,
            "{}\n{}",
            self.script.join("\n"),
            run.stderr
        );
        run
    }
}

/// Gives each unbounded window a near end, so that old cases settle and old rows stop mattering.
fn bound(formula: &mut Formula, durations: &[Duration]) {
    if let Formula::Sometime(window, _)
    | Formula::Throughout(window, _)
    | Formula::Adjacent(window, _)
    | Formula::Until(window, ..) = formula
    {
        window.to.get_or_insert(if window.from.0 == 0 { durations[1] } else { window.from });
    }
    formula.operands_mut().into_iter().for_each(|operand| bound(operand, durations));
}

/// Where rows were left unread, the warnings about what the log holds are the checkpoint's.
fn comparable(output: &str, unread: u64) -> &str {
    output.split_once("\"warnings\"").filter(|_| unread > 0).map_or(output, |(before, _)| before)
}

fn same(expected: &str, actual: &str, context: &str) -> Result<(), String> {
    let lines = expected.lines().chain(["(end)"]).zip(actual.lines().chain(["(end)"]));
    let difference = lines.into_iter().find(|(expected, actual)| expected != actual);
    difference.map_or(Ok(()), |(a, b)| Err(format!("# {a}\n# against\n# {b}\n{context}")))
}
