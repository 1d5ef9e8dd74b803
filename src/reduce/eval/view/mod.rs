//! Keeps the instances of a slow quantifier or aggregate up to date as time moves forward, like a
//! materialized view, so that each case pays only for what has changed since the one before.
//!
//! Take `count(q: once req(q) and not once reply(q))`. The view is a tree with a level for each
//! [`Stage`] of the plan. The root holds the `once`, and has a leaf for each request in its window.
//! A leaf evaluates the rest, here `not once reply(q)`, and learns from [`Evaluator::valid_during`]
//! when its result could next change: at that request's reply. A schedule of those times says which
//! nodes to evaluate again. So each request is evaluated twice, and not once for every later case.
//!
//! A view holds no residuals. While any of its nodes is undecided, the caller enumerates as usual.

mod tree;

use std::ops::ControlFlow::Continue;

use foldhash::HashMap;
use smallvec::SmallVec;

use self::tree::{Branch, Change, Node, Subject, Values, View};
use super::Evaluator;
use super::sat::Found;
use super::terms::Cells;
use crate::logic::{Cell, Direction, Period, Time};
use crate::reduce::Wait;
use crate::reduce::aggregate::Number;
use crate::reduce::plan::{AggregatePlan, Pattern, Probe, Quantifier, Route, Slot, Stage, Step};

/// An evaluation that takes more steps than this counts towards a view. The tests' logs are small,
/// so a debug build makes views much sooner.
pub(crate) const SLOW: u64 = if cfg!(debug_assertions) { 1 } else { 32 };
/// With more nodes than this in all, every view is dropped and built again when needed.
const MOST_NODES: usize = 1 << 22;

/// By quantifier and the values that it reads.
#[derive(Default)]
pub(crate) struct Views {
    by_key: HashMap<(usize, Cells), Entry>,
    nodes: usize,
}

enum Entry {
    /// The steps that enumerating has cost so far.
    Slow(u64),
    Built(Box<View>),
}

/// What a view says at one time.
pub(crate) struct Snapshot {
    pub instances: usize,
    pub value: Number,
    /// `None` if some instances are undecided. Otherwise, where there may be more.
    pub unseen: Option<Vec<Wait>>,
}

impl<'a> Evaluator<'a> {
    /// Notes that enumerating took `steps`. A view is built once that has cost more than it would.
    #[cold]
    pub fn note_slow(
        &mut self,
        quantifier: &'a Quantifier,
        aggregate: Option<&'a AggregatePlan>,
        steps: u64,
    ) {
        let Some(key) = self.view_key(quantifier) else { return };
        let mut size = steps;
        if let Some(Step::Once(route, _)) = quantifier.steps.first() {
            let window = self.window(route);
            size = size.max(self.walk(route, window).candidates.most_within(window.period) as u64);
        }
        if self.views.nodes > MOST_NODES {
            self.views = Views::default();
        }
        let entry = self.views.by_key.entry(key).or_insert_with(|| {
            self.views.nodes += 1;
            Entry::Slow(0)
        });
        if let Entry::Slow(total) = entry {
            *total += steps;
            // A view is filled only when it is next used, so one that never is costs nothing.
            if *total > 3 * size || (steps == size && steps > 32 * SLOW) {
                *entry = Entry::Built(Box::new(View::new(aggregate)));
            }
        }
    }

    fn view_key(&self, quantifier: &Quantifier) -> Option<(usize, Cells)> {
        let plan = quantifier.view.as_ref()?;
        let is_usable = self.trail.is_none()
            && self.speculation == 0
            && !self.recursion.is_provisional()
            && plan.reads.iter().all(|&slot| self.valid_during[slot].is_none());
        is_usable.then(|| (plan.id, plan.reads.iter().map(|&slot| self.slots[slot]).collect()))
    }

    /// Brings the quantifier's view to the present, if it has one that is not already further on.
    #[inline]
    pub fn viewed(
        &mut self,
        quantifier: &'a Quantifier,
        aggregate: Option<&'a AggregatePlan>,
    ) -> Option<Snapshot> {
        if self.views.by_key.is_empty() { None } else { self.read_view(quantifier, aggregate) }
    }

    #[inline(never)]
    fn read_view(
        &mut self,
        quantifier: &'a Quantifier,
        aggregate: Option<&'a AggregatePlan>,
    ) -> Option<Snapshot> {
        let key = self.view_key(quantifier)?;
        let subject = Subject { quantifier, plan: quantifier.view.as_ref()?, aggregate };
        let now = subject.plan.now.map_or(Time::MIN, |slot| self.slots[slot].time());
        let entry = self.views.by_key.get_mut(&key)?;
        if !matches!(entry, Entry::Built(view) if view.now <= now) {
            return None;
        }
        let Entry::Built(mut view) = std::mem::replace(entry, Entry::Slow(0)) else { return None };
        let nodes = view.nodes.len();
        let spent = self.spent;
        let outer = subject.plan.now.and_then(|slot| self.valid_during[slot].take());
        view.now = now;
        while let Some(node) = view.next_due()
            && self.should_continue()
        {
            self.refresh(&mut view, subject, node);
            self.spent = spent;
        }
        if let Some(slot) = subject.plan.now {
            self.valid_during[slot] = outer;
            let next = view.due.earliest().map_or(Time::MAX, |next| next.plus(-1));
            self.narrow(slot, Period::new(now, next.max(now)));
        }
        let unseen = (view.undecided == 0).then(|| self.root_waits(subject));
        let snapshot =
            Snapshot { instances: view.members.len(), value: view.accumulator.value(), unseen };
        if self.abort.is_none() {
            self.views.nodes += view.nodes.len() - nodes;
            self.views.by_key.insert(key, Entry::Built(view));
        }
        Some(snapshot)
    }

    /// The waits of a leading `once`. They name the present window, so the view does not keep them.
    fn root_waits(&mut self, subject: Subject<'a>) -> Vec<Wait> {
        let (Some(Stage { slides: true, .. }), Some(Step::Once(route, inner))) =
            (subject.plan.stages.first(), subject.quantifier.steps.first())
        else {
            return Vec::new();
        };
        let window = self.window(route);
        let walk = self.walk(route, window);
        let mut waits = self.once_waits(&walk, inner);
        waits.sort_unstable();
        waits.dedup();
        waits
    }

    /// Evaluates one node at the view's time. Its new children are due at once.
    fn refresh(&mut self, view: &mut View, subject: Subject<'a>, number: usize) {
        let mut node = std::mem::take(&mut view.nodes[number]);
        let stages = &subject.plan.stages;
        let slots = stages[..node.level].iter().flat_map(|stage| &stage.binds);
        slots.zip(&node.bound).for_each(|(&slot, &value)| self.slots[slot] = value);
        if let Some(slot) = subject.plan.now {
            self.valid_during[slot] = Some(Period::ALWAYS);
        }
        let is_undecided = match stages.get(node.level) {
            Some(stage) => {
                let mut branch = node.branch.take().unwrap_or_default();
                let change = self.stage(subject, stage, node.level, &mut branch);
                let is_undecided = change.is_undecided;
                view.apply(&node, &mut branch, change, subject);
                node.branch = Some(branch);
                is_undecided
            }
            None => self.leaf(view, subject, &mut node),
        };
        view.undecided -= usize::from(node.is_undecided);
        view.undecided += usize::from(is_undecided);
        node.is_undecided = is_undecided;
        let period = subject.plan.now.and_then(|slot| self.valid_during[slot].take());
        let last = period.map(|period| period.last.max(view.now));
        node.due = last.filter(|last| last.is_finite()).map(|last| last.plus(1));
        node.due.into_iter().for_each(|due| view.due.push(due, number));
        view.nodes[number] = node;
    }

    /// Runs the remaining steps and the body. Returns whether anything is undecided.
    fn leaf(&mut self, view: &mut View, subject: Subject<'a>, node: &mut Node) -> bool {
        let Subject { quantifier, plan, aggregate } = subject;
        let first = plan.stages.last().map_or(0, |stage| stage.steps.end);
        let mut members: SmallVec<[Values; 1]> = SmallVec::new();
        let mut is_undecided = false;
        let _ = self.sat(&quantifier.steps[first..], None, &mut |evaluator, found| {
            let Found::Instance(doubt) = found else {
                is_undecided = true;
                return Continue(());
            };
            match evaluator.reduce(&quantifier.body).truth() {
                Some(false) => {}
                Some(true) if doubt.is_none() => {
                    let value = aggregate.map_or(Cell(0), |it| evaluator.value(&it.value));
                    let instance = quantifier.vars.iter().map(|&slot| evaluator.slots[slot]);
                    members.push(instance.chain([value]).collect());
                }
                _ => is_undecided = true,
            }
            Continue(())
        });
        members.iter().for_each(|member| view.add_member(member, subject));
        let before = std::mem::replace(&mut node.members, members);
        before.iter().for_each(|member| view.remove_member(member, subject));
        is_undecided
    }

    fn stage(
        &mut self,
        of: Subject<'a>,
        stage: &Stage,
        level: usize,
        branch: &mut Branch,
    ) -> Change {
        match &of.quantifier.steps[stage.steps.clone()] {
            [Step::Once(route, inner)] if stage.slides => {
                self.slide_once(route, inner, &stage.binds, level == 0, branch)
            }
            [Step::Scan(probe, patterns)] if stage.slides => {
                self.slide_state(probe, patterns, &stage.binds, branch)
            }
            steps => {
                let mut change = Change::default();
                let _ = self.sat(steps, None, &mut |evaluator, found| {
                    match found {
                        Found::Instance(None) => {
                            change.found.push((evaluator.bound(&stage.binds), Time::MAX));
                        }
                        _ => change.is_undecided = true,
                    }
                    Continue(())
                });
                change
            }
        }
    }

    fn bound(&self, slots: &[Slot]) -> Values {
        slots.iter().map(|&slot| self.slots[slot]).collect()
    }

    /// Reads the rows that have entered the window of a `once`.
    fn slide_once(
        &mut self,
        route: &'a Route,
        inner: &'a [Step],
        binds: &[Slot],
        is_root: bool,
        branch: &mut Branch,
    ) -> Change {
        let window = self.window(route);
        let period = window.period;
        let walk = self.walk(route, window);
        // A shift by calendar units can move a window back a little. Then all is read again.
        let read = branch.read.replace(period);
        let read = read.filter(|read| read.first <= period.first && read.last <= period.last);
        let mut change = Change { cutoff: read.map(|_| period.first), ..Change::default() };
        let mut ahead = read.map_or(period, |read| Direction::Future.beyond(period, read.last));
        branch.unsure.take_if(|time| read.is_none() || *time < period.first);
        while let Some(point) = walk.candidates.nearest(ahead, Direction::Future)
            && self.should_continue()
        {
            ahead = Direction::Future.beyond(ahead, point);
            self.slots[route.time] = Cell::of_time(point);
            let latest = if period.first == Time::MIN { Time::MAX } else { point };
            let _ = self.sat(inner, None, &mut |evaluator, found| {
                match found {
                    Found::Instance(None) => change.found.push((evaluator.bound(binds), latest)),
                    _ => branch.unsure = Some(point),
                }
                Continue(())
            });
        }
        walk.keep_unvisited_out(self);
        if let Some(earliest) = walk.candidates.nearest(period, Direction::Future) {
            walk.keep_in_window(self, Period::at(earliest));
        }
        change.is_undecided = branch.unsure.is_some() || (!is_root && !walk.waits(self).is_empty());
        change
    }

    /// Reads the rows of a State that have begun.
    fn slide_state(
        &mut self,
        probe: &'a Probe,
        patterns: &[Pattern],
        binds: &[Slot],
        branch: &mut Branch,
    ) -> Change {
        let Some(slot) = probe.time else { return Change::default() };
        let now = self.slots[slot].time();
        let rows = self.rows(probe);
        let mut begun = Vec::new();
        match branch.read.replace(Period::at(now)) {
            Some(read) => begun.extend(rows.starting_within(Period::new(read.last.plus(1), now))),
            None => _ = rows.holding_at(now, &mut |place| begun.push(place)),
        }
        let mut change = Change { cutoff: Some(now), ..Change::default() };
        for place in begun.into_iter().filter(|&place| rows.last_time(place) >= now) {
            if self.should_continue() && self.matches(patterns, rows.row(place).rest) {
                change.found.push((self.bound(binds), rows.last_time(place)));
            }
        }
        let upcoming = rows.nearest(Period::new(now.plus(1), Time::MAX), Direction::Future);
        let ends = change.found.iter().map(|(_, last)| *last);
        let ends = ends.chain(branch.expiring.earliest().map(|next| next.max(now)));
        let last = ends.chain(upcoming.map(|start| start.plus(-1))).min();
        self.narrow(slot, Period::new(now, last.unwrap_or(Time::MAX)));
        change.is_undecided = self.may_be_missing(probe);
        change
    }
}
