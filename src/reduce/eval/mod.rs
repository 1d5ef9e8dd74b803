//! Evaluates one case: the paper's `reduce`, which simplifies its result as it builds it.
//!
//! An [`Evaluator`] holds the value of each variable in a *slot*, and interprets a [`Plan`]. The
//! result is a [`Residual`]: true, false, or a formula over the atoms that an auditor must judge
//! and the records that have not arrived.
//!
//! # Example
//!
//! ```text
//! forall u, p. view(u, p) -> once[0, 30] treat(u, p) or (eventually[0, 5] note(u) and ok(u))
//! ```
//!
//! `ok` is subjective. The log has `view(Bo, Pat)` at time 100 and `treat(Bo, Pat)` at 40, and its
//! horizon is 102. The case sets the slots to u = Bo, p = Pat and now = 100.
//!
//! 1. The `or` runs its cheapest part first. `once` becomes the window 70..=100. One probe of the
//!    index of `treat` finds the rows of (Bo, Pat), and a binary search finds none in the window:
//!    false.
//! 2. `eventually` finds no `note` in 100..=105 either. But 103..=105 lies beyond the horizon, so
//!    its result is a [`Wait`] for those times.
//! 3. `ok(Bo)` has no row, and its source is never complete, so it stays as a [`Literal`].
//!
//! The residual is `[waits for note in 103..=105] and ok(Bo)@100`.
//!
//! # Skipping time points
//!
//! An operand such as `employed(u)` needs no Event, so any time point could satisfy it. Instead of
//! trying each, the evaluator tries one and also works out for how long the result would stay the
//! same: everything that reads the time narrows [`Evaluator::valid_during`]. The search then jumps
//! past that period. The `walk` module has the details.
//!
//! `sat` lists the instances for `quantifier`, `temporal` searches windows, and `terms` computes
//! values. `aggregate` and `recursion` evaluate those forms, and `unseen` drops waits that cannot
//! matter. `memo`, `window_cache`, `view` and `shared` keep work from one case for the next.

pub(super) mod aggregate;
mod functions;
pub(super) mod memo;
pub(super) mod profile;
mod quantifier;
mod recursion;
pub(super) mod sat;
mod shared;
mod shortcuts;
pub(super) mod temporal;
pub(super) mod terms;
mod unseen;
pub(super) mod view;
pub(super) mod walk;
pub(super) mod window_cache;

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use smallvec::SmallVec;

use self::memo::Memos;
use self::profile::Profile;
use self::recursion::Recursion;
use self::sat::TrailEntry;
use self::shared::SharedBlocks;
use self::terms::Cells;
use self::view::Views;
use self::window_cache::WindowCache;
use super::index::Rows;
use super::plan::{Expr, Part, Plan, Probe, RulePlan, Slot, Test};
use super::{Answered, At, AtomKey, Cause, EvalContext, Literal, Residual, Wait};
use crate::Progress;
use crate::logic::{Cell, Direction, Period, Reading, Relop, ShiftCache, Time};
use crate::structure::Timing;

/// Why an evaluation stopped early. Every result computed after that must be discarded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Abort {
    Limit,
    /// The rule has used up its steps.
    TooMuchWork,
    Overflow,
    DivisionByZero,
    /// This text was to be converted to a number.
    NotANumber(Cell),
    Cancelled,
}

impl Abort {
    /// Whether some value caused it, so that other values may still be evaluated.
    pub fn is_about_a_value(self) -> bool {
        matches!(self, Self::Overflow | Self::DivisionByZero | Self::NotANumber(_))
    }
}

/// The steps are added to the rule's total, and cancellation is checked, once in this many.
const STEPS_PER_CHECK: u64 = 1 << 16;

/// What an evaluator keeps from case to case. It stays valid for as long as the engine does.
#[derive(Default)]
pub(super) struct Caches {
    empty_ranges: HashMap<(usize, Cells), Period>,
    shared: SharedBlocks,
    views: Views,
    recursion: Recursion,
}

/// One thread's state while it runs one rule.
pub(super) struct Evaluator<'a> {
    pub context: EvalContext<'a>,
    pub rule: &'a RulePlan,
    pub slots: Vec<Cell>,
    /// Set for each time slot whose walk is skipping: the period in which the slot could have any
    /// other value without changing what has been evaluated so far.
    pub valid_during: Vec<Option<Period>>,
    pub shifts: ShiftCache,
    /// By search id and the values that the search reads: a period known to hold no match.
    pub empty_ranges: HashMap<(usize, Cells), Period>,
    pub window_cache: WindowCache,
    memos: Memos,
    shared: SharedBlocks,
    views: Views,
    pub recursion: Recursion,
    /// How many supposed time points the evaluation is inside. See [`unseen`].
    pub speculation: u8,
    /// The rows and filters that the current instance has passed. Only explanations record them.
    pub trail: Option<Vec<TrailEntry<'a>>>,
    pub abort: Option<Abort>,
    /// The residual parts and instances made for the current case.
    pub spent: u64,
    limit: u64,
    /// The rows and time points visited so far.
    steps: u64,
    /// The look-ups in indexes so far.
    probes: u64,
    /// Set during a trial run.
    pub profile: Option<Profile>,
    /// How many more steps all threads together may take for this rule.
    pub steps_left: Option<Arc<AtomicI64>>,
    progress: Progress,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        context: EvalContext<'a>,
        rule: &'a RulePlan,
        limit: u64,
        progress: Progress,
    ) -> Self {
        Self {
            context,
            slots: vec![Cell::default(); rule.variables.len()],
            valid_during: vec![None; rule.variables.len()],
            shifts: ShiftCache::default(),
            empty_ranges: HashMap::default(),
            window_cache: WindowCache::default(),
            memos: Memos::default(),
            trail: None,
            abort: None,
            spent: 0,
            limit,
            rule,
            shared: SharedBlocks::default(),
            views: Views::default(),
            recursion: Recursion::default(),
            speculation: 0,
            steps: 0,
            probes: 0,
            profile: None,
            steps_left: None,
            progress,
        }
    }

    pub fn swap_caches(&mut self, caches: &mut Caches) {
        std::mem::swap(&mut self.empty_ranges, &mut caches.empty_ranges);
        std::mem::swap(&mut self.shared, &mut caches.shared);
        std::mem::swap(&mut self.views, &mut caches.views);
        std::mem::swap(&mut self.recursion, &mut caches.recursion);
    }

    pub fn reduce(&mut self, plan: &'a Plan) -> Residual {
        match plan {
            Plan::Const(truth) => Residual::Const(*truth),
            Plan::Atom { probe, asks } => self.atom(probe, *asks),
            Plan::Compare(test) => Residual::Const(self.compare(test)),
            Plan::In(operands) => self.membership(operands),
            Plan::Join { decisive, parts } => self.join(*decisive, parts),
            Plan::Dual(inner) => self.reduce(inner).dual(),
            Plan::Exists(quantifier) => self.exists(quantifier),
            Plan::Seek(seek) => self.seek(seek),
            Plan::Adjacent(seek) => self.adjacent(seek),
            Plan::Aggregates(compared) => self.compare_aggregates(compared),
            Plan::Call(call) => self.call(call),
            Plan::Possible(inner) => Residual::Const(self.reduce(inner) != Residual::FALSE),
            Plan::Named(named) => self.reduce(&named.body),
            Plan::Memoized(memoized) => self.memoized(memoized),
            Plan::Pinned(inner) => self.pinned(inner),
        }
    }

    /// False once the run has failed or was cancelled. Every loop over rows or times checks it.
    #[inline]
    pub fn should_continue(&mut self) -> bool {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_CHECK) {
            self.check_limits(1);
        }
        self.abort.is_none()
    }

    /// Counts work that is done outside such a loop.
    fn work(&mut self, steps: usize) {
        let checks = self.steps / STEPS_PER_CHECK;
        self.steps += steps as u64;
        if self.steps / STEPS_PER_CHECK > checks {
            self.check_limits(self.steps / STEPS_PER_CHECK - checks);
        }
    }

    #[cold]
    fn check_limits(&mut self, checks: u64) {
        let steps = (checks * STEPS_PER_CHECK) as i64;
        if self.progress.advance(0).is_err() {
            self.abort.get_or_insert(Abort::Cancelled);
        } else if self
            .steps_left
            .as_ref()
            .is_some_and(|left| left.fetch_sub(steps, Relaxed) < steps)
        {
            self.abort.get_or_insert(Abort::TooMuchWork);
        }
    }

    /// Counts memory that the current case holds against the limit.
    pub fn spend(&mut self, parts: usize) {
        self.spent += parts as u64;
        if self.spent > self.limit {
            self.abort.get_or_insert(Abort::Limit);
        }
    }

    /// Notes that the result so far holds only while the time in `slot` stays within `period`.
    #[inline]
    pub fn narrow(&mut self, slot: Slot, period: Period) {
        if let Some(valid_during) = &mut self.valid_during[slot] {
            *valid_during = valid_during.intersect(period);
        }
    }

    /// Notes that the result holds at the slot's present time only.
    #[inline]
    pub fn pin(&mut self, slot: Slot) {
        self.narrow(slot, Period::at(self.slots[slot].time()));
    }

    #[inline]
    pub fn rows(&mut self, probe: &Probe) -> Rows<'a> {
        let index = self.context.index(probe.index);
        self.probes += 1;
        if let Some(profile) = &mut self.profile {
            profile.note(probe);
        }
        // A key of known length stays in registers.
        match &probe.key[..] {
            [a] => index.rows(&[self.sought(a)]),
            [a, b] => index.rows(&[self.sought(a), self.sought(b)]),
            [a, b, c] => index.rows(&[self.sought(a), self.sought(b), self.sought(c)]),
            key => index.rows(&self.key(key)),
        }
    }

    /// Calls `visit` with the position of each of `rows` that holds at the probe's time.
    #[inline]
    pub fn holding(&mut self, probe: &Probe, rows: Rows<'a>, visit: &mut impl FnMut(usize)) {
        let Some(slot) = probe.time else { return (0..rows.len()).for_each(visit) };
        let time = self.slots[slot].time();
        if self.wait_beyond_horizon(slot).is_some() {
            return self.holding_beyond_horizon(probe, rows, slot).into_iter().for_each(visit);
        }
        let valid_during = match self.context.structure.relation(probe.predicate).layout().timing {
            Timing::Instant => {
                let found = rows.starting_within(Period::at(time));
                found.clone().for_each(visit);
                if !found.is_empty() || self.valid_during[slot].is_none() {
                    Period::at(time)
                } else {
                    let before = found.start.checked_sub(1).map(|i| rows.time(i).plus(1));
                    let after = (found.end < rows.len()).then(|| rows.time(found.end).plus(-1));
                    Period::new(before.unwrap_or(Time::MIN), after.unwrap_or(Time::MAX))
                }
            }
            Timing::Lasting => rows.holding_at(time, visit),
            Timing::Timeless => return (0..rows.len()).for_each(visit),
        };
        self.narrow(slot, valid_during);
    }

    /// Whether the probe's source may lack rows at the probe's time.
    #[inline]
    pub fn may_be_missing(&mut self, probe: &Probe) -> bool {
        self.wait_at(probe).is_some()
            || (self.is_incomplete(probe) && probe.reading != Reading::Known)
    }

    /// The wait for the probe's time, if that is a supposed time point beyond the horizon.
    #[inline]
    fn wait_at(&self, probe: &Probe) -> Option<Wait> {
        self.wait_beyond_horizon(probe.time?)
    }

    #[inline]
    fn is_incomplete(&mut self, probe: &Probe) -> bool {
        let EvalContext { structure, vocabulary, .. } = self.context;
        let incomplete = structure.relation(probe.predicate).incomplete();
        if incomplete.is_empty()
            || (structure.closed && vocabulary[probe.predicate].kind.is_objective())
        {
            return false;
        }
        probe.time.is_none_or(|slot| {
            let time = self.slots[slot].time();
            self.narrow(slot, incomplete.uniform_around(time));
            incomplete.contains(time)
        })
    }

    /// The wait for the rows that the probe's source may lack.
    pub fn missing_wait(&self, probe: &Probe) -> Wait {
        let period = probe.time.map_or(Period::ALWAYS, |slot| Period::at(self.slots[slot].time()));
        Wait { cause: Cause::Missing, source: Some(probe.predicate), period }
    }

    /// The probe's ground atom, if an auditor has looked it up.
    pub fn looked_up(&mut self, probe: &Probe) -> Option<AtomKey> {
        let EvalContext { structure, vocabulary, .. } = self.context;
        let ground = probe.key.len() == vocabulary[probe.predicate].args.len();
        (ground && !self.context.facts().is_empty())
            .then(|| AtomKey::find(&structure.symbols, probe.predicate, &self.key(&probe.key)))
            .filter(|&atom| self.context.facts().mentions(atom))
    }

    #[inline]
    fn atom(&mut self, probe: &Probe, asks: bool) -> Residual {
        if probe.reading == Reading::Incomplete {
            return self
                .wait_at(probe)
                .map_or_else(|| Residual::Const(self.is_incomplete(probe)), Residual::wait);
        }
        let rows = self.rows(probe);
        let mut recorded = false;
        if rows.len() > 0 {
            self.holding(probe, rows, &mut |_| recorded = true);
        }
        if let Some(wait) = self.wait_at(probe).filter(|_| !recorded) {
            return Residual::wait(wait);
        }
        if recorded || !self.is_incomplete(probe) {
            return Residual::Const(recorded);
        }
        let presumed = probe.reading == Reading::Presumed;
        if probe.reading != Reading::Plain && !self.is_answered(probe, !presumed) {
            return Residual::Const(presumed);
        }
        self.unknown_atom(probe, asks)
    }

    /// Whether an auditor gave this answer to the probe's atom, against what a rule presumes.
    fn is_answered(&mut self, probe: &Probe, answer: bool) -> bool {
        let presumptions = &self.context.engine.presumptions;
        let is_judgment = !self.context.vocabulary[probe.predicate].kind.is_objective();
        if presumptions.doubts_all(answer) && is_judgment {
            return true;
        }
        if presumptions.is_unchallenged() {
            return false;
        }
        let symbols = &self.context.structure.symbols;
        let atom = AtomKey::find(symbols, probe.predicate, &self.key(&probe.key));
        if !presumptions.has_answer(atom) {
            return false;
        }
        probe.time.into_iter().for_each(|slot| self.pin(slot));
        let time = probe.time.map_or(Time::MIN, |slot| self.slots[slot].time());
        presumptions.answer(atom, time) == Some(answer)
    }

    fn unknown_atom(&mut self, probe: &Probe, asks: bool) -> Residual {
        self.spend(1);
        if !asks {
            let wait = self.missing_wait(probe);
            let Some(atom) = self.looked_up(probe) else { return Residual::wait(wait) };
            probe.time.into_iter().for_each(|slot| self.pin(slot));
            let answer = self.context.facts().at(atom, wait.period.first);
            return answer.map_or(Residual::wait(wait), |answer| Residual::Const(answer.truth));
        }
        let args = self.values(&probe.key);
        let atom = AtomKey::new(&self.context.structure.symbols, probe.predicate, &args);
        let at = match probe.time {
            None => At::Always,
            Some(slot) if self.valid_during[slot].is_some() => At::Floating,
            Some(slot) => At::Time(self.slots[slot].time()),
        };
        Residual::Literal(Literal { atom, at, positive: true })
    }

    #[inline]
    fn compare(&mut self, test: &Test) -> bool {
        let [left, right] = match (&test.left, &test.right) {
            (Expr::Apply(_), _) if let Some(truth) = self.compare_respelled(test) => return truth,
            (Expr::Now(slot), other) => self.against_time(*slot, other),
            (other, Expr::Now(slot)) => {
                let [time, other] = self.against_time(*slot, other);
                [other, time]
            }
            (left, right) => [self.value(left), self.value(right)],
        };
        match test.source.op {
            Relop::Eq => left == right,
            Relop::Ne => left != right,
            op => op.holds(self.context.structure.symbols.compare(left, right, test.source.ty)),
        }
    }

    /// Evaluates both sides of a comparison with a time variable. The outcome stays the same for as
    /// long as that time stays on the same side of the other value.
    fn against_time(&mut self, slot: Slot, other: &Expr) -> [Cell; 2] {
        let time = self.slots[slot];
        let other = self.value(other);
        let side = match time.time().cmp(&other.time()) {
            std::cmp::Ordering::Less => Direction::Past.beyond(Period::ALWAYS, other.time()),
            std::cmp::Ordering::Equal => Period::at(other.time()),
            std::cmp::Ordering::Greater => Direction::Future.beyond(Period::ALWAYS, other.time()),
        };
        self.narrow(slot, side);
        [time, other]
    }

    fn membership(&mut self, operands: &[Expr; 3]) -> Residual {
        let [time, from, to] = operands.each_ref().map(|operand| self.value(operand).time());
        let instant = Period::at(time).intersect(Period::new(from, to));
        if !self.context.points_within(instant).is_empty() {
            return Residual::TRUE;
        }
        let waits = self.context.unseen_points(instant).into_iter();
        Residual::any(waits.chain(self.context.future(instant, || None)).map(Residual::wait))
    }

    fn join(&mut self, decisive: bool, parts: &'a [Part]) -> Residual {
        for (i, part) in parts.iter().enumerate() {
            match self.part(part, decisive).into_truth() {
                Ok(truth) if truth == decisive => return Residual::Const(truth),
                Ok(_) => {}
                Err(unknown) => {
                    return self.join_unknown(decisive, (part.written, unknown), &parts[i + 1..]);
                }
            }
        }
        Residual::Const(!decisive)
    }

    /// Goes on from the first unknown part, and puts the unknown ones back in written order.
    #[inline(never)]
    fn join_unknown(
        &mut self,
        decisive: bool,
        first: (usize, Residual),
        rest: &'a [Part],
    ) -> Residual {
        let mut unknown: SmallVec<[_; 4]> = smallvec::smallvec![first];
        for part in rest {
            match self.part(part, decisive).into_truth() {
                Ok(truth) if truth == decisive => return Residual::Const(truth),
                Ok(_) => {}
                Err(residual) => unknown.push((part.written, residual)),
            }
        }
        unknown.sort_by_key(|(written, _)| *written);
        Residual::join(decisive, unknown.into_iter().map(|(_, residual)| residual))
    }
}
