//! What is left of a recursive definition that the log does not decide: a system of equations.
//!
//! Each equation is a residual that may mention others by [`Residual::Ref`], also in a cycle, and
//! the system means its least solution. A flat list keeps a long chain off the stack. With
//! `x0 = a or (b and x1)` and `x1 = c and x0`, every `x` starts as false and rises as far as its
//! equation allows: `x0` becomes unknown because of `a`, and then so does `x1`. After a no to `a`
//! both stay false.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::residual::{Equations, Residual, Span};

/// An equation without references is copied to where it is used if it has at most this many nodes.
const LARGEST_INLINED: usize = 64;
/// A system of at most this many equations, and few nodes, is rewritten as one plain formula.
const MOST_ELIMINATED: usize = 6;

impl Residual {
    /// Replaces each reference for which `value` has a residual.
    fn substituted(&self, value: &impl Fn(usize) -> Option<Self>) -> Self {
        match self {
            Self::Ref { index, positive } => {
                value(*index).map_or_else(|| self.clone(), |value| value.signed(*positive))
            }
            Self::All(_) | Self::Any(_) => {
                self.with_parts(self.parts().iter().map(|part| part.substituted(value)))
            }
            Self::Span(span) => {
                let goal = span.goal.substituted(value);
                let keep = span.keep.substituted(value);
                if !goal.floats() || keep == Self::FALSE {
                    return goal.anchored(span.direction.near(span.period)).signed(span.positive);
                }
                Self::Span(Box::new(Span { goal, keep, ..**span }))
            }
            // Recursion cannot pass through an aggregate, and a nested system has its own numbers.
            _ => self.clone(),
        }
    }

    fn each_reference(&self, visit: &mut impl FnMut(usize)) {
        match self {
            Self::Ref { index, .. } => visit(*index),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.each_reference(visit));
            }
            Self::Span(span) => {
                span.goal.each_reference(visit);
                span.keep.each_reference(visit);
            }
            _ => {}
        }
    }

    fn has_reference(&self) -> bool {
        let mut found = false;
        self.each_reference(&mut |_| found = true);
        found
    }

    /// The least solution for the first of `equations`.
    pub(super) fn recursive(mut equations: Vec<Self>) -> Self {
        solve(&mut equations, 0);
        extract(&equations, 0)
    }
}

/// Decides and simplifies the equations from `first` on. The earlier ones are solved already.
pub(super) fn solve(equations: &mut [Residual], first: usize) {
    if !equations[first..].iter().any(Residual::has_reference) {
        return;
    }
    let count = equations.len() - first;
    let mut users = vec![Vec::new(); count];
    for (user, equation) in equations[first..].iter().enumerate() {
        equation.each_reference(&mut |index| {
            if let Some(used) = index.checked_sub(first) {
                users[used].push(user);
            }
        });
    }
    let truths = least_truths(&equations[first..], first, &users);
    for (equation, truth) in equations[first..].iter_mut().zip(&truths) {
        if let Some(truth) = truth {
            *equation = Residual::Const(*truth);
        }
    }
    for index in dependency_order(&truths, &users).into_iter().map(|place| first + place) {
        let inlined = |used: usize| {
            let equation = &equations[used];
            let is_small = equation.size() <= LARGEST_INLINED && !equation.has_reference();
            // A derivation never needs its own conclusion.
            if used == index { Some(Residual::FALSE) } else { is_small.then(|| equation.clone()) }
        };
        equations[index] = equations[index].substituted(&inlined);
    }
}

/// The least solution in three-valued logic, where false < unknown < true.
fn least_truths(equations: &[Residual], first: usize, users: &[Vec<usize>]) -> Vec<Option<bool>> {
    let mut truths = vec![Some(false); equations.len()];
    let mut queue: VecDeque<usize> = (0..equations.len()).rev().collect();
    let mut is_queued = vec![true; equations.len()];
    // A truth only rises, so each changes at most twice and the loop ends.
    while let Some(place) = queue.pop_front() {
        is_queued[place] = false;
        let so_far = |index: usize| truths[index.checked_sub(first)?].map(Residual::Const);
        let truth = equations[place].substituted(&so_far).truth();
        if std::mem::replace(&mut truths[place], truth) != truth {
            for &user in &users[place] {
                if truths[user] != Some(true) && !std::mem::replace(&mut is_queued[user], true) {
                    queue.push_back(user);
                }
            }
        }
    }
    truths
}

/// The undecided equations, each after those that it uses. Those that rest on a cycle come last.
fn dependency_order(truths: &[Option<bool>], users: &[Vec<usize>]) -> Vec<usize> {
    let undecided = || (0..truths.len()).rev().filter(|&place| truths[place].is_none());
    let mut awaited = vec![0_usize; truths.len()];
    undecided().flat_map(|used| &users[used]).for_each(|&user| awaited[user] += 1);
    let mut order: Vec<usize> = undecided().filter(|&place| awaited[place] == 0).collect();
    let mut next = 0;
    while let Some(&used) = order.get(next) {
        next += 1;
        for &user in &users[used] {
            awaited[user] -= 1;
            if awaited[user] == 0 && truths[user].is_none() {
                order.push(user);
            }
        }
    }
    order.extend(undecided().filter(|&place| awaited[place] > 0));
    order
}

/// The solved equation at `root` as a residual of its own, with all that it refers to.
pub(super) fn extract(equations: &[Residual], root: usize) -> Residual {
    if !equations[root].has_reference() {
        return equations[root].clone();
    }
    let mut reached = vec![root];
    let mut numbers: HashMap<usize, usize> = [(root, 0)].into_iter().collect();
    let mut next = 0;
    while let Some(&index) = reached.get(next) {
        next += 1;
        equations[index].each_reference(&mut |used| {
            numbers.entry(used).or_insert_with(|| {
                reached.push(used);
                reached.len() - 1
            });
        });
    }
    let renumbered = |index: usize| Some(Residual::Ref { index: numbers[&index], positive: true });
    let parts: Vec<Residual> =
        reached.iter().map(|&index| equations[index].substituted(&renumbered)).collect();
    if parts.len() <= MOST_ELIMINATED && parts.iter().all(|part| part.size() <= LARGEST_INLINED) {
        return eliminate(parts);
    }
    let system = Residual::Recursive(Box::new(Equations { positive: true, parts }));
    if system.has_question() {
        return system;
    }
    let mut waits = Vec::new();
    system.each_wait(&mut |wait| waits.push(Residual::wait(*wait)));
    Residual::any(waits)
}

/// Solves the last equation for itself, puts it into the others, and so on up to the first.
fn eliminate(mut equations: Vec<Residual>) -> Residual {
    let mut solved = Residual::FALSE;
    while let Some(last) = equations.pop() {
        let own = equations.len();
        solved = last.substituted(&|index| (index == own).then_some(Residual::FALSE));
        for equation in &mut equations {
            *equation = equation.substituted(&|index| (index == own).then(|| solved.clone()));
        }
    }
    solved
}
