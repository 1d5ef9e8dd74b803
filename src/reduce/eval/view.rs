//! Keeps the instances of a slow quantifier or aggregate up to date as time moves forward, like a
//! materialized view, so that each case pays only for what has changed since the one before.
//!
//! Take `count(q: once req(q) and not once reply(q))`. The view is a tree with a level for each
//! [`Stage`] of the plan. The root holds the `once`, and has a leaf for each request in its window.
//! A leaf evaluates the rest, here `not once reply(q)`, and learns from [`Evaluator::valid_during`]
//! when its result could next change: at that request's reply. A heap of those times says which
//! nodes to evaluate again. So each request is evaluated twice, and not once for every later case.
//!
//! A view holds no residuals. While any of its nodes is undecided, the caller enumerates as usual.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::Continue;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::Evaluator;
use super::sat::Found;
use super::terms::Cells;
use crate::logic::{Cell, Direction, Period, Statistic, Time, Type};
use crate::reduce::Wait;
use crate::reduce::aggregate::{Accumulator, Number};
use crate::reduce::plan::{
    AggregatePlan, Pattern, Probe, Quantifier, Route, Slot, Stage, Step, ViewPlan,
};

/// An evaluation that takes more steps than this counts towards a view. The tests' logs are small,
/// so a debug build makes views much sooner.
pub(crate) const SLOW: u64 = if cfg!(debug_assertions) { 1 } else { 32 };
/// With more nodes than this in all, every view is dropped and built again when needed.
const MOST_NODES: usize = 1 << 22;

type Values = SmallVec<[Cell; 2]>;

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

struct View {
    now: Time,
    nodes: Vec<Node>,
    free: Vec<usize>,
    due: BinaryHeap<Reverse<(Time, usize)>>,
    /// Each instance followed by its value, with the number of leaves that give it.
    members: HashMap<Values, usize>,
    accumulator: Accumulator,
    undecided: usize,
}

#[derive(Default)]
struct Node {
    level: usize,
    /// The values that the stages above it bind.
    bound: Values,
    /// When to evaluate it again.
    due: Option<Time>,
    is_undecided: bool,
    members: SmallVec<[Values; 1]>,
    branch: Option<Box<Branch>>,
}

#[derive(Default)]
struct Branch {
    /// Each with its node and the latest time of its rows.
    children: HashMap<Values, (usize, Time)>,
    /// The times of the rows, earliest first.
    expiring: BinaryHeap<Reverse<(Time, Values)>>,
    /// The period whose rows have been read.
    read: Option<Period>,
    /// The last time at which a source may have lacked rows.
    unsure: Option<Time>,
}

/// The plans that a view follows.
#[derive(Clone, Copy)]
struct Subject<'a> {
    quantifier: &'a Quantifier,
    plan: &'a ViewPlan,
    aggregate: Option<&'a AggregatePlan>,
}

/// What evaluating a stage found.
#[derive(Default)]
struct Change {
    /// Each with the latest time of its row.
    found: Vec<(Values, Time)>,
    /// Children whose rows are all earlier than this are gone. `None` if `found` replaces all.
    cutoff: Option<Time>,
    is_undecided: bool,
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
        while let Some(&Reverse((due, node))) = view.due.peek().filter(|next| next.0.0 <= now)
            && self.should_continue()
        {
            view.due.pop();
            if view.nodes[node].due == Some(due) {
                self.refresh(&mut view, subject, node);
                self.spent = spent;
            }
        }
        if let Some(slot) = subject.plan.now {
            self.valid_during[slot] = outer;
            let next = view.due.peek().map_or(Time::MAX, |next| next.0.0.plus(-1));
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
        view.due.extend(node.due.map(|due| Reverse((due, number))));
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
            if self.should_continue() && self.matches(patterns, &rows.row(place)[probe.key.len()..])
            {
                change.found.push((self.bound(binds), rows.last_time(place)));
            }
        }
        let upcoming = rows.nearest(Period::new(now.plus(1), Time::MAX), Direction::Future);
        let ends = change.found.iter().map(|(_, last)| *last);
        let ends = ends.chain(branch.expiring.peek().map(|next| next.0.0.max(now)));
        let last = ends.chain(upcoming.map(|start| start.plus(-1))).min();
        self.narrow(slot, Period::new(now, last.unwrap_or(Time::MAX)));
        change.is_undecided = self.may_be_missing(probe);
        change
    }
}

impl View {
    fn new(aggregate: Option<&AggregatePlan>) -> Self {
        let (statistic, ty) =
            aggregate.map_or((Statistic::Count, Type::Int), |it| (it.statistic, it.ty));
        Self {
            now: Time::MIN,
            nodes: vec![Node { due: Some(Time::MIN), ..Node::default() }],
            free: Vec::new(),
            due: [Reverse((Time::MIN, 0))].into(),
            members: HashMap::default(),
            accumulator: Accumulator::new(statistic, ty),
            undecided: 0,
        }
    }

    /// Adds and removes the children of `parent`.
    fn apply(&mut self, parent: &Node, branch: &mut Branch, change: Change, subject: Subject<'_>) {
        if change.cutoff.is_none() {
            let found: HashSet<&Values> = change.found.iter().map(|(values, _)| values).collect();
            for (_, (child, _)) in branch.children.extract_if(|values, _| !found.contains(values)) {
                self.remove(child, subject);
            }
            branch.children.values_mut().for_each(|(_, latest)| *latest = Time::MIN);
            branch.expiring.clear();
        }
        for (values, time) in change.found {
            branch.expiring.extend(time.is_finite().then(|| Reverse((time, values.clone()))));
            let (_, latest) = branch.children.entry(values).or_insert_with_key(|values| {
                let bound = parent.bound.iter().chain(values).copied().collect();
                (self.add_node(parent.level + 1, bound), time)
            });
            *latest = time.max(*latest);
        }
        while branch.expiring.peek().is_some_and(|next| Some(next.0.0) < change.cutoff)
            && let Some(Reverse((time, values))) = branch.expiring.pop()
        {
            if let Some(&(child, _)) = branch.children.get(&values).filter(|it| it.1 == time) {
                branch.children.remove(&values);
                self.remove(child, subject);
            }
        }
    }

    fn add_node(&mut self, level: usize, bound: Values) -> usize {
        let number = self.free.pop().unwrap_or_else(|| {
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        });
        self.nodes[number] = Node { level, bound, due: Some(self.now), ..Node::default() };
        self.due.push(Reverse((self.now, number)));
        number
    }

    fn remove(&mut self, number: usize, subject: Subject<'_>) {
        let node = std::mem::take(&mut self.nodes[number]);
        self.free.push(number);
        self.undecided -= usize::from(node.is_undecided);
        node.members.iter().for_each(|member| self.remove_member(member, subject));
        for (child, _) in node.branch.into_iter().flat_map(|branch| branch.children.into_values()) {
            self.remove(child, subject);
        }
    }

    fn add_member(&mut self, member: &Values, subject: Subject<'_>) {
        let leaves = self.members.entry(member.clone()).or_default();
        *leaves += 1;
        if *leaves == 1 {
            self.accumulator.add(subject.value_of(member));
        }
    }

    fn remove_member(&mut self, member: &Values, subject: Subject<'_>) {
        let Some(leaves) = self.members.get_mut(member) else { return };
        *leaves -= 1;
        if *leaves == 0 {
            self.members.remove(member);
            self.accumulator.remove(subject.value_of(member));
        }
    }
}

impl Subject<'_> {
    fn value_of(self, member: &Values) -> Number {
        Number::of(member[member.len() - 1], self.aggregate.map_or(Type::Int, |it| it.ty))
    }
}
