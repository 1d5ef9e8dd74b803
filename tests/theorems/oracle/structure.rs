//! The paper's partial structure: what is true, false or unknown of each atom and each time.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::random::log::{Period, within};
use crate::random::vocabulary::{Kind, Predicate, Value};
use crate::random::{Sample, Scenery};

pub type Ground = (&'static Predicate, Vec<Value>);

/// An auditor's answer. `None` retracts.
#[derive(Debug, Clone)]
pub struct Given {
    pub atom: Ground,
    pub period: Period,
    pub truth: Option<bool>,
}

pub struct Structure<'a> {
    sample: &'a Sample,
    /// Oldest first.
    answers: &'a [Given],
    /// If set, every subjective atom has the value that [`Self::hidden_truth`] gives it.
    pub judged: bool,
    pub horizon: Option<i64>,
    /// The time points, in order.
    pub points: Vec<i64>,
    rows: BTreeMap<&'static str, BTreeMap<&'a [Value], Vec<Period>>>,
    numbers: RefCell<BTreeMap<Ground, usize>>,
}

impl<'a> Structure<'a> {
    pub fn new(sample: &'a Sample, answers: &'a [Given]) -> Self {
        let horizon = sample.log.horizon();
        let mut rows: BTreeMap<_, BTreeMap<_, Vec<_>>> = BTreeMap::new();
        for row in &sample.log.rows {
            let of_predicate = rows.entry(row.predicate.name).or_default();
            of_predicate.entry(row.args.as_slice()).or_default().push(row.period);
        }
        let points = Vec::new();
        let numbers = RefCell::default();
        let mut structure = Self { sample, answers, judged: false, horizon, points, rows, numbers };
        // A yes to an Event acts as a row, and so makes a time point: for a span without any, its ends.
        let mut points = sample.log.times();
        let changes = || sample.log.rows.iter().flat_map(|row| sample.log.changes(row));
        points.extend(changes());
        let lacks_points = |(first, last): Period| {
            first == last
                || !points.iter().any(|&time| within((first, last), time) && Some(time) <= horizon)
        };
        let mut answered = Vec::new();
        for Given { atom: (predicate, args), period, truth } in answers {
            if predicate.kind == Kind::Event && *truth == Some(true) && lacks_points(*period) {
                let stands = |&time: &i64| structure.value(predicate, args, time) == Some(true);
                answered.extend([period.0, period.1].into_iter().filter(stands));
            }
        }
        points.extend(answered);
        points.retain(|&time| Some(time) <= horizon);
        points.extend(changes().filter(|_| structure.runs_on()));
        points.sort_unstable();
        points.dedup();
        structure.points = points;
        structure
    }

    pub fn scenery(&self) -> &'a Scenery {
        &self.sample.scenery
    }

    /// What the log alone says of an atom, before `--closed` makes the rest false.
    pub fn recorded(&self, predicate: &Predicate, args: &[Value], time: i64) -> Option<bool> {
        let periods = self.rows.get(predicate.name).and_then(|rows| rows.get(args));
        if !predicate.is_timeless() && Some(time) > self.horizon {
            let is_trusted = |period| self.runs_on() || self.is_fixed_term(predicate, period);
            let lasts = |&period: &Period| is_trusted(period) && within(period, time);
            if periods.is_some_and(|periods| periods.iter().any(lasts)) {
                return Some(true);
            }
            let is_absent =
                self.runs_on() && !predicate.is_objective() && self.is_complete(predicate, time);
            return is_absent.then_some(false);
        }
        if periods.is_some_and(|periods| periods.iter().any(|&period| within(period, time))) {
            return Some(true);
        }
        self.is_complete(predicate, time).then_some(false)
    }

    /// Whether a row is a State that has begun, with an end on record that is no mere placeholder.
    pub fn is_fixed_term(&self, predicate: &Predicate, (first, last): Period) -> bool {
        const TEN_YEARS: i64 = 3653 * 86_400_000_000;
        let is_near = |horizon: i64| first <= horizon && last <= horizon + TEN_YEARS;
        predicate.kind == Kind::State && self.horizon.is_some_and(is_near)
    }

    /// Whether every objective source is complete through the horizon.
    pub fn is_whole(&self) -> bool {
        let log = &self.sample.log;
        log.predicates.iter().all(|it| !it.is_objective() || !log.sources.contains_key(it.name))
    }

    /// Whether nothing cuts the log off, so that States go on after its last event as recorded.
    fn runs_on(&self) -> bool {
        self.is_closed() && self.sample.log.as_of.is_none()
    }

    pub fn is_closed(&self) -> bool {
        self.sample.log.closed
    }

    /// The paper's ρ.
    pub fn value(&self, predicate: &Predicate, args: &[Value], time: i64) -> Option<bool> {
        let answer = || {
            let about = |given: &&Given| {
                within(given.period, time) && given.atom.0 == predicate && given.atom.1 == args
            };
            self.answers.iter().rfind(about)?.truth
        };
        let otherwise = || match predicate.is_objective() {
            true => self.sample.log.closed.then_some(false),
            false => self.judged.then(|| self.hidden_truth(predicate, args, time)),
        };
        self.recorded(predicate, args, time).or_else(answer).or_else(otherwise)
    }

    /// What an auditor who knows everything would say. It depends only on the seed.
    pub fn hidden_truth(&self, predicate: &Predicate, args: &[Value], time: i64) -> bool {
        let roll = |time: Option<i64>| {
            let mut hasher = DefaultHasher::new();
            (self.sample.seed, predicate.name, args, time).hash(&mut hasher);
            hasher.finish() % 100
        };
        // Some atoms keep one value for long, or nothing would ever hold throughout a window.
        let share = [3, 50, 97][roll(None) as usize % 3];
        roll((!predicate.is_timeless()).then_some(time)) < share
    }

    /// The value of the paper's `in(time, -∞, ∞)`.
    pub fn is_point(&self, time: i64) -> Option<bool> {
        if self.points.binary_search(&time).is_ok() {
            return Some(true);
        }
        self.has_all_events(time).then_some(false)
    }

    pub fn has_all_events(&self, time: i64) -> bool {
        let log = &self.sample.log;
        let mut events = log.predicates.iter().filter(|predicate| {
            predicate.kind == Kind::Event || predicate.kind == Kind::State && log.states_make_points
        });
        log.closed
            || Some(time) <= self.horizon && events.all(|event| self.is_complete(event, time))
    }

    pub fn number(&self, predicate: &'static Predicate, args: &[Value]) -> usize {
        let mut numbers = self.numbers.borrow_mut();
        let next = numbers.len();
        *numbers.entry((predicate, args.to_vec())).or_insert(next)
    }

    pub fn is_complete(&self, predicate: &Predicate, time: i64) -> bool {
        let source = self.sample.log.sources.get(predicate.name);
        source.map_or(predicate.is_objective(), |source| !source.is_missing(time))
    }
}
