//! Plans a temporal operator: the Events that drive it, and the bounds that shorten its window.

use super::Planner;
use super::steps::has_variable_key;
use crate::logic::{
    Arithmetic, Comparison, Direction, Duration, Function, HasVariables, Interval, Kind, Reach,
    Relop, Restriction, Term, Time, Var, VarSet, Window, bound_by, can_fail,
};
use crate::reduce::plan::{Bound, Offset, Route, Support};

impl Planner<'_> {
    pub(super) fn route(
        &mut self,
        window: Window,
        required: &Restriction,
        bound: &VarSet,
    ) -> Route {
        self.times.insert(window.time);
        self.reads.extend(window.now);
        let offset = |duration: Duration| {
            let signed = duration.times(if window.direction == Direction::Past { -1 } else { 1 });
            let fixed = self.structure.calendar.fixed_distance(signed);
            fixed.map_or(Offset::Calendar(signed), Offset::Fixed)
        };
        let near = offset(window.interval.near);
        let far = window.interval.far.map(offset);
        let bounds = self.bounds_among(required.deep_conjuncts(), window.time, bound);
        Route {
            time: window.time.index(),
            now: window.now.map(Var::index),
            direction: window.direction,
            near,
            far,
            bounds,
            support: self.keyed_support(required, window, bound),
            cacheable: None,
            tests_time: false,
            is_steady: false,
            cutoff: None,
            joins: Vec::new(),
        }
    }

    /// Goes through complete Facts where that saves reading every row of the window.
    fn keyed_support(
        &mut self,
        required: &Restriction,
        window: Window,
        bound: &VarSet,
    ) -> Option<Support> {
        let time = window.time;
        let mut facts = Vec::new();
        let mut wider = bound.clone();
        while !self.has_keyed_event(required, time, &wider) {
            let next = required.deep_conjuncts().into_iter().find(|conjunct| {
                matches!(conjunct, Restriction::Atom(atom) if atom.time.is_none()
                    && !self.is_incomplete(atom)
                    && has_variable_key(atom, &wider)
                    && atom.args.iter().all(|arg| arg.is_pattern(&wider) && !arg.mentions(time)))
                    && !conjunct.free_vars().is_subset(&wider)
            });
            let next = next.cloned().or_else(|| {
                // The hoisted `once` must bind the variables that the operand's own `exists` hides.
                let open = Restriction::all(required.deep_conjuncts().into_iter().cloned());
                self.hoisted(window, &open, &wider)
            });
            let Some(fact) = next else { return self.support(required, time, bound) };
            wider.extend(fact.free_vars());
            facts.push(fact);
        }
        let support = self.support(required, time, &wider)?;
        if facts.is_empty() {
            return Some(support);
        }
        Some(Support::Via(self.steps(facts, &mut bound.clone()), Box::new(support)))
    }

    fn has_keyed_event(&self, required: &Restriction, time: Var, bound: &VarSet) -> bool {
        required.atoms().into_iter().any(|atom| {
            atom.time == Some(time)
                && self.vocabulary[atom.predicate].kind == Kind::Event
                && has_variable_key(atom, bound)
        })
    }

    /// For a `once` that would read every row of its window: a `once` inside it that has a key, as
    /// seen from now. It binds some of the same variables, and so can run first.
    ///
    /// With `c` known, `once (withdraw(p) and once copy(p, c))` implies `once copy(p, c)`.
    pub(super) fn hoisted(
        &mut self,
        window: Window,
        inner: &Restriction,
        bound: &VarSet,
    ) -> Option<Restriction> {
        let mut outer = inner.free_vars();
        outer.remove(&window.time);
        // Where a source is incomplete, another order would wait for other rows.
        if self.has_keyed_event(inner, window.time, bound)
            || inner.atoms().iter().any(|atom| self.is_incomplete(atom))
        {
            return None;
        }
        let mut nested = vec![(window, inner)];
        while let Some((around, inside)) =
            nested.pop().filter(|it| it.0.direction == Direction::Past)
        {
            for conjunct in inside.deep_conjuncts() {
                let Restriction::Once { window: own, inner, .. } = conjunct else { continue };
                let farthest = |window: &Window| window.interval.far.map(|far| far.extent().1);
                let far = farthest(&around).zip(farthest(own)).map(|(a, b)| a.saturating_add(b));
                let interval = Interval { near: Duration::ZERO, far: far.map(Duration::exact) };
                let whole = Window { now: window.now, interval, ..*own };
                nested.push((whole, inner));
                let copy = Restriction::Once {
                    window: whole,
                    inner: inner.clone(),
                    reach: Reach::Anywhere,
                };
                let free = copy.free_vars();
                let binds_outer =
                    free.iter().any(|var| outer.contains(var) && !bound.contains(var));
                if own.direction == Direction::Past
                    && binds_outer
                    && inner.requires_event(own.time, self.vocabulary)
                    && self.has_keyed_event(inner, own.time, bound)
                    && !free.contains(&window.time)
                    && !can_fail(|it| it.restriction(inner))
                    && free.is_subset(&bound_by(&copy, bound, self.vocabulary))
                {
                    let own = &(&copy.variables().0 - &outer) - bound;
                    return Some(self.with_copies(copy, &own));
                }
            }
        }
        None
    }

    fn support(&mut self, required: &Restriction, time: Var, bound: &VarSet) -> Option<Support> {
        if !required.requires_event(time, self.vocabulary) {
            return None;
        }
        match required {
            Restriction::Atom(atom) => Some(Support::Event(self.listing(atom, bound))),
            Restriction::Exists { inner, .. } => self.support(inner, time, bound),
            Restriction::All(parts) | Restriction::Any(parts) => {
                let mut supports: Vec<Support> =
                    parts.iter().filter_map(|part| self.support(part, time, bound)).collect();
                match required {
                    _ if supports.len() == 1 => supports.pop(),
                    Restriction::All(_) => Some(Support::All(supports)),
                    _ => Some(Support::Any(supports)),
                }
            }
            _ => None,
        }
    }

    /// The bounds that the comparisons among `conjuncts` put on `time`.
    pub(super) fn bounds_among(
        &mut self,
        conjuncts: Vec<&Restriction>,
        time: Var,
        bound: &VarSet,
    ) -> Vec<Bound> {
        let mut bounds = Vec::new();
        for conjunct in conjuncts {
            // A bound is computed ahead of the operand, where no guard would protect it.
            if let Restriction::Compare(comparison) = conjunct
                && !can_fail(|it| it.restriction(conjunct))
            {
                bounds.extend(self.bounds(comparison, time, bound));
            }
        }
        bounds
    }

    /// Solves a comparison for `time`. The operand still tests the comparison, so a bound may
    /// admit too many times, but never too few.
    fn bounds(&mut self, comparison: &Comparison, time: Var, bound: &VarSet) -> Vec<Bound> {
        let (mut op, mut side, mut limit) = match comparison.left.mentions(time) {
            true => (comparison.op, &comparison.left, comparison.right.clone()),
            false => (comparison.op.mirror(), &comparison.right, comparison.left.clone()),
        };
        let ty = self.time_type();
        let combine = |op, left: Term, right: &Term| Term::Arithmetic {
            op,
            ty,
            operands: Box::new([left, right.clone()]),
        };
        let mut margin = 0;
        while *side != Term::Var(time) {
            (side, limit) = match side {
                Term::Arithmetic { op: arithmetic, operands, .. } => {
                    let [left, right] = &**operands;
                    match (arithmetic, left.mentions(time)) {
                        (Arithmetic::Add, true) => {
                            (left, combine(Arithmetic::Subtract, limit, right))
                        }
                        (Arithmetic::Add, false) => {
                            (right, combine(Arithmetic::Subtract, limit, left))
                        }
                        (Arithmetic::Subtract, true) => {
                            (left, combine(Arithmetic::Add, limit, right))
                        }
                        (Arithmetic::Subtract, false) => {
                            op = op.mirror();
                            (right, combine(Arithmetic::Subtract, left.clone(), &limit))
                        }
                        _ => return Vec::new(),
                    }
                }
                Term::Shift { time: inner, duration, factor } if inner.mentions(time) => {
                    // Shifting back does not quite undo a shift, at a month's end or a change of offset.
                    if self.structure.calendar.fixed_distance(*duration).is_none() {
                        margin += Time::DAY * if duration.months == 0 { 1 } else { 5 };
                    }
                    let duration = duration.times(-1);
                    let factor = factor.clone();
                    (&**inner, Term::Shift { time: Box::new(limit), duration, factor })
                }
                // A time is no later than the end of its day, and less than two days before it.
                Term::Apply { function: Function::EndOfDay, args, .. } => {
                    margin += if matches!(op, Relop::Lt | Relop::Le) { 0 } else { 2 * Time::DAY };
                    (&args[0], limit)
                }
                _ => return Vec::new(),
            };
        }
        if !limit.is_ground(bound) {
            return Vec::new();
        }
        let sides: &[(bool, i64)] = match op {
            Relop::Lt => &[(true, margin - 1)],
            Relop::Le => &[(true, margin)],
            Relop::Gt => &[(false, 1 - margin)],
            Relop::Ge => &[(false, -margin)],
            Relop::Eq => &[(true, margin), (false, -margin)],
            Relop::Ne => &[],
        };
        sides
            .iter()
            .map(|&(upper, adjust)| Bound { upper, limit: self.expr(&limit), adjust })
            .collect()
    }
}
