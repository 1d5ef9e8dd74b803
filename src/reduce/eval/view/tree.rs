//! The nodes of one view, the times at which each is due, and the instances that they give.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::collections::{BinaryHeap, VecDeque};

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::logic::{Cell, Period, Statistic, Time, Type};
use crate::reduce::aggregate::{Accumulator, Number};
use crate::reduce::plan::{AggregatePlan, Quantifier, ViewPlan};

pub(super) type Values = SmallVec<[Cell; 3]>;

pub(super) struct View {
    pub now: Time,
    pub nodes: Vec<Node>,
    free: Vec<usize>,
    pub due: Schedule<usize>,
    /// The nodes that have yet to be evaluated for the first time.
    pub new: Vec<usize>,
    /// Each instance followed by its value, with the number of leaves that give it.
    pub members: HashMap<Values, usize>,
    pub accumulator: Accumulator,
    pub undecided: usize,
}

#[derive(Default)]
pub(super) struct Node {
    pub level: usize,
    /// The values that the stages above it bind.
    pub bound: Values,
    /// When to evaluate it again. For a new node, the beginning of time.
    pub due: Option<Time>,
    pub is_undecided: bool,
    pub members: SmallVec<[Values; 1]>,
    pub branch: Option<Box<Branch>>,
}

#[derive(Default)]
pub(super) struct Branch {
    /// Each with its node and the latest time of its rows.
    pub children: HashMap<Values, (usize, Time)>,
    /// The times of the rows, earliest first.
    pub expiring: Schedule<Values>,
    /// The period whose rows have been read.
    pub read: Option<Period>,
    /// The last time at which a source may have lacked rows.
    pub unsure: Option<Time>,
}

/// The plans that a view follows.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub quantifier: &'a Quantifier,
    pub plan: &'a ViewPlan,
    pub aggregate: Option<&'a AggregatePlan>,
}

/// What evaluating a stage found.
#[derive(Default)]
pub(super) struct Change {
    /// Each with the latest time of its row.
    pub found: Vec<(Values, Time)>,
    /// Children whose rows are all earlier than this are gone. `None` if `found` replaces all.
    pub cutoff: Option<Time>,
    pub is_undecided: bool,
}

/// Items by time, earliest first. Most come in order of time, and those need no heap.
pub(super) struct Schedule<T> {
    in_order: VecDeque<(Time, T)>,
    others: BinaryHeap<Reverse<(Time, T)>>,
}

impl<T: Ord> Default for Schedule<T> {
    fn default() -> Self {
        Self { in_order: VecDeque::new(), others: BinaryHeap::new() }
    }
}

impl<T: Ord> Schedule<T> {
    pub fn push(&mut self, time: Time, item: T) {
        match self.in_order.back().is_none_or(|(last, _)| *last <= time) {
            true => self.in_order.push_back((time, item)),
            false => self.others.push(Reverse((time, item))),
        }
    }

    pub fn earliest(&self) -> Option<Time> {
        let other = self.others.peek().map(|Reverse((time, _))| *time);
        self.in_order.front().map(|(time, _)| *time).into_iter().chain(other).min()
    }

    pub fn pop_if(&mut self, is_due: impl Fn(Time) -> bool) -> Option<(Time, T)> {
        let time = self.earliest().filter(|&time| is_due(time))?;
        let next = self.in_order.pop_front_if(|(first, _)| *first == time);
        next.or_else(|| self.others.pop().map(|Reverse(next)| next))
    }
}

impl View {
    pub fn new(aggregate: Option<&AggregatePlan>) -> Self {
        let (statistic, ty) =
            aggregate.map_or((Statistic::Count, Type::Int), |it| (it.statistic, it.ty));
        Self {
            now: Time::MIN,
            nodes: vec![Node { due: Some(Time::MIN), ..Node::default() }],
            free: Vec::new(),
            due: Schedule::default(),
            new: vec![0],
            members: HashMap::default(),
            accumulator: Accumulator::new(statistic, ty),
            undecided: 0,
        }
    }

    /// A node to evaluate at the view's time. Older ones go first, since a parent may remove them.
    pub fn next_due(&mut self) -> Option<usize> {
        while let Some((due, node)) = self.due.pop_if(|due| due <= self.now) {
            if self.nodes[node].due == Some(due) {
                return Some(node);
            }
        }
        // A node that was removed again has no time.
        std::iter::from_fn(|| self.new.pop()).find(|&it| self.nodes[it].due == Some(Time::MIN))
    }

    /// Adds and removes the children of `parent`.
    pub fn apply(
        &mut self,
        parent: &Node,
        branch: &mut Branch,
        change: Change,
        subject: Subject<'_>,
    ) {
        if change.cutoff.is_none() {
            let found: HashSet<&Values> = change.found.iter().map(|(values, _)| values).collect();
            for (_, (child, _)) in branch.children.extract_if(|values, _| !found.contains(values)) {
                self.remove(child, subject);
            }
            branch.children.values_mut().for_each(|(_, latest)| *latest = Time::MIN);
            branch.expiring = Schedule::default();
        }
        for (values, time) in change.found {
            if time.is_finite() {
                branch.expiring.push(time, values.clone());
            }
            let (_, latest) = branch.children.entry(values).or_insert_with_key(|values| {
                let bound = parent.bound.iter().chain(values).copied().collect();
                (self.add_node(parent.level + 1, bound), time)
            });
            *latest = time.max(*latest);
        }
        while let Some((time, values)) = branch.expiring.pop_if(|it| Some(it) < change.cutoff) {
            if let Entry::Occupied(child) = branch.children.entry(values)
                && child.get().1 == time
            {
                self.remove(child.remove().0, subject);
            }
        }
    }

    fn add_node(&mut self, level: usize, bound: Values) -> usize {
        let number = self.free.pop().unwrap_or_else(|| {
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        });
        self.nodes[number] = Node { level, bound, due: Some(Time::MIN), ..Node::default() };
        self.new.push(number);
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

    pub fn add_member(&mut self, member: &Values, subject: Subject<'_>) {
        let leaves = self.members.entry(member.clone()).or_default();
        *leaves += 1;
        if *leaves == 1 {
            self.accumulator.add(subject.value_of(member));
        }
    }

    pub fn remove_member(&mut self, member: &Values, subject: Subject<'_>) {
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
