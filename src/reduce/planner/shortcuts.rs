//! Finds quantifiers over all past values of a key of which only one or a few can matter.
//!
//! - In `once cap(u, v) and (not cap(u, _) since cap(u, v))`, only the latest `v` can. So the `since`
//!   lists the values, and the `once` merely tests them.
//! - In `exists i. once login(u, i) and i < n and not exists o. once logout(u, o) and i < o`, a larger
//!   `i` never does worse. So only the largest one below `n` is tried.

use std::ops::BitOr;

use super::Planner;
use crate::logic::{
    Depth, Direction, Formula, HasVariables, Reach, Relop, Restriction, Type, Var, VarSet, can_fail,
};
use crate::policy::Translation;
use crate::reduce::plan::{
    Expr, Extreme, LatestCases, Pattern, Plan, Quantifier, Seek, Slot, Step, Test,
};

/// Whether a larger value of a variable can make a formula true, and whether it can make it false.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Trend {
    helps: bool,
    harms: bool,
}

impl Planner<'_> {
    /// For a `since` among the conjuncts of `body`: a restriction that lists `wanted` from the latest
    /// break on. Every instance of which the body can hold satisfies it.
    pub(super) fn since_last_break(
        &mut self,
        body: &Formula,
        wanted: &VarSet,
        bound: &VarSet,
    ) -> Option<Restriction> {
        let temporal = match body {
            Formula::All(parts) => {
                return parts.iter().find_map(|it| self.since_last_break(it, wanted, bound));
            }
            Formula::Named { body, .. } => return self.since_last_break(body, wanted, bound),
            Formula::Temporal { positive: true, temporal } => temporal,
            _ => return None,
        };
        let Reach::Unbroken(breaks) = &temporal.reach else { return None };
        let required = &temporal.required;
        let is_simple = temporal.window.direction == Direction::Past
            && breaks.iter().any(|search| search.outer_variables().is_subset(bound))
            && required.requires_event(temporal.window.time, self.vocabulary)
            && !can_fail(|it| it.formula(body));
        if !is_simple || wanted.is_empty() {
            return None;
        }
        let mut listing = body.implied(self.vocabulary, Depth::Every);
        let Restriction::Once { inner, .. } = &mut listing else { return None };
        **inner = required.clone();
        // Where a source is incomplete, another order would wait for other rows.
        let is_complete = !required.atoms().iter().any(|atom| self.is_incomplete(atom));
        let may_wait =
            |part: &&Restriction| !matches!(part, Restriction::Atom(_) | Restriction::Compare(_));
        let lists_wanted = &listing.free_vars() - bound == *wanted
            && wanted.is_subset(&crate::logic::bound_by(&listing, bound, self.vocabulary));
        (is_complete && lists_wanted && !required.deep_conjuncts().iter().any(may_wait)).then(
            || {
                let own = listing.variables().1;
                self.with_copies(listing, &own)
            },
        )
    }

    /// The same for a rule's cases, whose number must not change. The others are counted as satisfied.
    pub(super) fn latest_cases(
        &mut self,
        translation: &Translation,
        cases: &Quantifier,
    ) -> Option<LatestCases> {
        let Step::Once(route, _) = cases.steps.last()? else { return None };
        let once = route.cacheable.as_ref()?;
        if !once.binds.iter().chain(&once.reads).all(|slot| cases.vars.contains(slot)) {
            return None;
        }
        let is_last = |part: &&Restriction| matches!(part, Restriction::Once { window, .. } if window.time.index() == route.time);
        let last = translation.restriction.conjuncts().iter().find(is_last)?;
        let wanted: Vec<Var> = once.binds.iter().map(|&slot| Var(slot as u32)).collect();
        let known = translation.vars.iter().chain(&translation.time).copied();
        let mut bound: VarSet = known.filter(|var| !wanted.contains(var)).collect();
        let failure = translation.body.clone().dual();
        let listing = self.since_last_break(&failure, &wanted.iter().copied().collect(), &bound)?;
        let all = self.quantifier(&wanted, vec![last.clone()], &Formula::Const(true), &bound);
        let mut steps = self.steps(vec![listing], &mut bound);
        steps.extend(self.steps(vec![last.clone()], &mut bound));
        Some(LatestCases { all, steps })
    }

    /// If the steps start with a `once` that binds one number, and the rest only compares it by size.
    pub(super) fn extreme(&self, steps: &mut [Step], body: &Plan) -> Option<Extreme> {
        let [Step::Once(route, _), rest @ ..] = steps else { return None };
        let once = route.cacheable.as_mut()?;
        let [slot] = once.binds[..] else { return None };
        let ty = Some(self.variables[slot].ty).filter(|ty| !ty.is_symbolic())?;
        let mut limits = Vec::new();
        let mut trend = Trend::of(body, slot);
        let mut leads = true;
        for step in rest.iter() {
            leads &= matches!(step, Step::Filter(_));
            match step {
                Step::Filter(Plan::Compare(test))
                    if leads && let Some(limit) = limit(test, slot, ty) =>
                {
                    limits.push(limit)
                }
                _ => trend = trend | Trend::of_step(step, slot),
            }
        }
        let is_useful = trend != Trend::BOTH && (trend != Trend::default() || !limits.is_empty());
        once.ordered_by = is_useful.then_some(ty);
        is_useful.then_some(Extreme { slot, ty, limits, greatest: trend.helps })
    }
}

/// The comparison as `slot op limit`, if it orders the slot against a variable or a constant.
fn limit(test: &Test, slot: Slot, ty: Type) -> Option<(Relop, Expr)> {
    let (op, other) = ordering(test, slot).filter(|_| test.source.ty == ty)?;
    Some(match *other {
        Expr::Slot(other) => (op, Expr::Slot(other)),
        Expr::Now(other) => (op, Expr::Now(other)),
        Expr::Const(cell) => (op, Expr::Const(cell)),
        _ => return None,
    })
}

fn ordering(test: &Test, slot: Slot) -> Option<(Relop, &Expr)> {
    let (op, other) = match (&test.left, &test.right) {
        (Expr::Slot(own), other) if *own == slot => (test.source.op, other),
        (other, Expr::Slot(own)) if *own == slot => (test.source.op.mirror(), other),
        _ => return None,
    };
    (!other.mentions(slot) && !matches!(op, Relop::Eq | Relop::Ne)).then_some((op, other))
}

impl Trend {
    const BOTH: Self = Self { helps: true, harms: true };

    fn unknown_if(is_unknown: bool) -> Self {
        Self { helps: is_unknown, harms: is_unknown }
    }

    fn negated(self) -> Self {
        Self { helps: self.harms, harms: self.helps }
    }

    fn of(plan: &Plan, slot: Slot) -> Self {
        match plan {
            Plan::Const(_) => Self::default(),
            Plan::Atom { probe, .. } => {
                Self::unknown_if(probe.key.iter().any(|it| it.mentions(slot)))
            }
            Plan::Compare(test) => match ordering(test, slot) {
                Some((Relop::Gt | Relop::Ge, _)) => Self { helps: true, harms: false },
                Some(_) => Self { helps: false, harms: true },
                None => Self::unknown_if(test.left.mentions(slot) || test.right.mentions(slot)),
            },
            Plan::Join { parts, .. } => {
                parts.iter().map(|it| Self::of(&it.plan, slot)).fold(Self::default(), Self::bitor)
            }
            Plan::Dual(inner) => Self::of(inner, slot).negated(),
            Plan::Named(named) => Self::of(&named.body, slot),
            Plan::Exists(quantifier) => {
                Self::of_steps(&quantifier.steps, slot) | Self::of(&quantifier.body, slot)
            }
            Plan::Seek(seek) | Plan::Adjacent(seek) => Self::of_seek(seek, slot),
            Plan::In(_)
            | Plan::Aggregates(_)
            | Plan::Call(_)
            | Plan::Possible(_)
            | Plan::Memoized(_)
            | Plan::Pinned(_) => Self::BOTH,
        }
    }

    fn of_seek(seek: &Seek, slot: Slot) -> Self {
        let breaks = seek.breaks.iter().map(|search| Self::of_seek(search, slot).negated());
        breaks.fold(Self::of(&seek.body, slot), Self::bitor)
    }

    fn of_steps(steps: &[Step], slot: Slot) -> Self {
        steps.iter().map(|step| Self::of_step(step, slot)).fold(Self::default(), Self::bitor)
    }

    fn of_step(step: &Step, slot: Slot) -> Self {
        match step {
            Step::Filter(plan) => Self::of(plan, slot),
            Step::Scan(probe, patterns) => Self::unknown_if(
                probe.key.iter().any(|it| it.mentions(slot))
                    || !patterns.iter().all(|it| matches!(it, Pattern::Bind(_))),
            ),
            Step::Once(route, inner) if route.cutoff.is_none() => Self::of_steps(inner, slot),
            _ => Self::BOTH,
        }
    }
}

impl BitOr for Trend {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { helps: self.helps || other.helps, harms: self.harms || other.harms }
    }
}
