//! Orders a restriction's conjuncts, whatever order they were written in.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::aggregate::binds;
use super::{Planner, key_columns};
use crate::logic::{
    Atom, HasVariables, Kind, PredicateId, Reach, Reading, Relop, Restriction, Term, Var, VarSet,
    Visitor, Window, bound_by, can_fail,
};
use crate::reduce::index::hash;
use crate::reduce::plan::{CachedOnce, Cutoff, OtherOrder, Probe, Step};
use crate::structure::Timing;

/// The most steps that one rule may plan. Only `or`s that bind unlike variables multiply them.
pub(super) const FUEL: usize = 200_000;
const MOST_OTHER_ORDERS: usize = 4;
const SAMPLE_ROWS: usize = 2048;

/// How a conjunct ranks as the next to bind variables. Less is better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// It lists rows that have nothing to do with the instance so far.
    unrelated: bool,
    /// Complete sources go first, since they may rule out what an incomplete one leaves open.
    incomplete: bool,
    /// The logarithm of the rows expected.
    fanout: u32,
    lasting: bool,
    unknown_args: usize,
    predicate: u32,
}

impl Planner<'_> {
    pub(super) fn steps(&mut self, mut pending: Vec<Restriction>, bound: &mut VarSet) -> Vec<Step> {
        // Order decides what waits where a source is incomplete, so there it must not follow the data.
        let measured = !pending.iter().flat_map(Restriction::atoms).any(|a| self.is_incomplete(a));
        let mut steps = Vec::new();
        while self.fuel > 0 {
            self.fuel -= 1;
            // A part that can fail waits for all others, since any of them may be its guard.
            let is_unguarded = pending.iter().all(is_fallible);
            let ground = pending.extract_if(.., |part| {
                part.free_vars().is_subset(bound) && (is_unguarded || !is_fallible(part))
            });
            let mut filters: Vec<_> = ground.map(|part| self.filter(&part, bound)).collect();
            filters.sort_by_cached_key(|plan| plan.cost(self.vocabulary));
            steps.extend(filters.into_iter().map(Step::Filter));
            if pending.is_empty() {
                break;
            }
            if !is_unguarded && pending.iter().all(is_fallible) {
                continue;
            }
            let next = self.choose(&mut pending, bound, measured);
            steps.extend(self.generator(next, &mut pending, bound));
        }
        steps
    }

    /// For conjuncts that may have to wait for rows: an order that starts with each in turn, and
    /// then prefers complete sources.
    pub(super) fn other_orders(
        &mut self,
        vars: &[Var],
        restriction: &Restriction,
        bound: &VarSet,
    ) -> Vec<OtherOrder> {
        let conjuncts: Vec<Restriction> =
            restriction.deep_conjuncts().into_iter().cloned().collect();
        let is_start = |&place: &usize| {
            !conjuncts[place].free_vars().is_subset(bound)
                && !matches!(conjuncts[place], Restriction::Compare(_))
                && self.rank(&conjuncts[place], bound, false).is_some()
        };
        let starts: Vec<usize> = (0..conjuncts.len()).filter(is_start).collect();
        let is_plain = |it: &Restriction| {
            !is_fallible(it) && !matches!(it, Restriction::Call(_) | Restriction::Aggregate { .. })
        };
        if self.is_other_order
            || starts.len() < 2
            || !conjuncts.iter().all(is_plain)
            || !conjuncts.iter().any(|it| self.may_wait(it))
        {
            return Vec::new();
        }
        let fuel = self.fuel;
        self.is_other_order = true;
        let mut orders = Vec::new();
        for start in starts.into_iter().take(MOST_OTHER_ORDERS) {
            let mut pending = conjuncts.clone();
            let mut inside = bound.clone();
            let mut steps =
                Vec::from_iter(self.generator(pending.remove(start), &mut pending, &mut inside));
            // Missing rows of the other conjuncts then leave an instance in doubt, and add none.
            if vars.iter().all(|var| inside.contains(var)) {
                let inner = Box::new(Restriction::all(pending));
                let vars = inner.free_vars().difference(&inside).copied().collect();
                pending = vec![Restriction::Exists { vars, inner }];
            }
            steps.extend(self.steps(pending, &mut inside));
            let mut slots = Vec::new();
            let so_far = |step| {
                binds(step, &mut slots);
                slots.clone()
            };
            let binds = steps.iter().map(so_far).collect();
            orders.extend((self.fuel > 0).then_some(OtherOrder { steps, binds }));
        }
        self.is_other_order = false;
        self.fuel = fuel;
        orders
    }

    fn may_wait(&self, conjunct: &Restriction) -> bool {
        let structure = self.structure;
        let is_whole = |&source: &PredicateId| structure.relation(source).incomplete().is_empty();
        let by_time_points = match conjunct {
            Restriction::In(_) => true,
            Restriction::Once { .. } => !structure.time_point_sources().iter().all(is_whole),
            _ => false,
        };
        let lacks_rows = |atom: &&Atom| atom.reading == Reading::Plain && self.is_incomplete(atom);
        (by_time_points && !structure.closed) || conjunct.atoms().iter().any(lacks_rows)
    }

    /// Takes the best conjunct that can bind all of its variables now.
    fn choose(
        &self,
        pending: &mut Vec<Restriction>,
        bound: &VarSet,
        measured: bool,
    ) -> Restriction {
        let measured = measured && pending.len() > 1;
        let ranks = pending.iter().enumerate();
        let ranks = ranks.filter_map(|(i, part)| {
            let rank = self.rank(part, bound, measured)?;
            Some((is_fallible(part), self.is_other_order && self.may_wait(part), rank, i))
        });
        if let Some((.., best)) = ranks.min() {
            return pending.remove(best);
        }
        // No conjunct can run alone. Move the others inside one that binds some of its variables.
        let binds = |part: &Restriction| bound_by(part, bound, self.vocabulary).len() > bound.len();
        let partial = pending.remove(pending.iter().position(binds).unwrap_or(0));
        let others = std::mem::take(pending);
        let with_others = |part| Restriction::all([part].into_iter().chain(others.iter().cloned()));
        match partial {
            Restriction::Any(sides) => {
                Restriction::Any(sides.into_iter().map(with_others).collect())
            }
            Restriction::Once { window, inner, reach } => {
                Restriction::Once { window, inner: Box::new(with_others(*inner)), reach }
            }
            Restriction::Exists { inner, .. } => with_others(*inner),
            other => with_others(other),
        }
    }

    /// `None` if it cannot run yet.
    fn rank(&self, conjunct: &Restriction, bound: &VarSet, measured: bool) -> Option<Rank> {
        let free = Rank {
            unrelated: false,
            incomplete: false,
            fanout: 0,
            lasting: false,
            unknown_args: 0,
            predicate: 0,
        };
        let self_contained =
            || conjunct.free_vars().is_subset(&bound_by(conjunct, bound, self.vocabulary));
        match conjunct {
            Restriction::Atom(atom) => {
                let lasting = self.vocabulary[atom.predicate].kind != Kind::Event;
                let key = key_columns(atom, bound);
                Some(Rank {
                    unrelated: lasting && !has_variable_key(atom, bound),
                    incomplete: self.is_incomplete(atom),
                    fanout: if measured { self.fanout(atom, &key).ilog2() } else { 0 },
                    lasting,
                    unknown_args: atom.args.len() - key.len(),
                    predicate: atom.predicate.0,
                })
            }
            Restriction::Compare(comparison) => {
                let left = &comparison.left;
                let right = &comparison.right;
                let solves = |pattern: &Term, value: &Term| {
                    value.is_ground(bound) && pattern.is_pattern(bound) && !pattern.is_ground(bound)
                };
                (comparison.op == Relop::Eq && (solves(left, right) || solves(right, left)))
                    .then_some(free)
            }
            Restriction::In(membership) => {
                let ready = matches!(membership.time, Term::Var(_)) && self_contained();
                ready.then_some(Rank {
                    unrelated: true,
                    incomplete: true,
                    fanout: u32::MAX,
                    ..free
                })
            }
            Restriction::All(parts) => {
                let binding = parts.iter().filter(|part| !part.free_vars().is_subset(bound));
                binding.filter_map(|part| self.rank(part, bound, measured)).min()
            }
            Restriction::Exists { inner, .. } => self.rank(inner, bound, measured),
            Restriction::Any(sides) => {
                let ranks = sides.iter().filter_map(|side| self.rank(side, bound, measured));
                ranks.max().filter(|_| self_contained())
            }
            // It is costly, so it follows the joins that might rule the instance out.
            Restriction::Aggregate { .. } => {
                self_contained().then_some(Rank { incomplete: true, fanout: u32::MAX, ..free })
            }
            Restriction::Call(call) => {
                let varies = |arg: &Term| arg.is_ground(bound) && !arg.is_ground(&VarSet::new());
                let unrelated = !call.args.iter().any(varies);
                let rank = Rank { unrelated, incomplete: true, fanout: u32::MAX, ..free };
                call.can_list(|arg| arg.is_ground(bound)).then_some(rank)
            }
            Restriction::Once { window, inner, reach } => {
                let rank = self.rank(inner, &(bound | &VarSet::from([window.time])), measured)?;
                let related = inner.atoms().iter().any(|atom| has_variable_key(atom, bound));
                // A window holds many times, where the fanout is that of one.
                let times = if *reach == Reach::Anywhere { 3 } else { 0 };
                let rank =
                    Rank { unrelated: !related, fanout: rank.fanout.saturating_add(times), ..rank };
                self_contained().then_some(rank)
            }
        }
    }

    fn generator(
        &mut self,
        conjunct: Restriction,
        pending: &mut Vec<Restriction>,
        bound: &mut VarSet,
    ) -> Option<Step> {
        Some(match conjunct {
            Restriction::Atom(atom) => {
                let mut probe = self.listing(&atom, bound);
                if self.is_incomplete(&atom) {
                    probe.joins = self.joins(pending, bound);
                }
                let unknown = (0..atom.args.len()).filter(|column| !probe.columns.contains(column));
                let patterns =
                    self.patterns(unknown.map(|column| &atom.args[column]), bound, pending);
                Step::Scan(probe, patterns)
            }
            Restriction::Compare(comparison) => {
                let mut sides = [&comparison.left, &comparison.right];
                sides.sort_by_key(|side| side.is_ground(bound));
                let value = self.expr(sides[1]);
                Step::Match(value, self.patterns(sides[..1].iter().copied(), bound, pending).pop()?)
            }
            Restriction::In(membership) => {
                let Term::Var(var) = membership.time else { return None };
                let later = pending.iter().flat_map(Restriction::deep_conjuncts).collect();
                let bounds = self.bounds_among(later, var, bound);
                bound.insert(var);
                let ends = Box::new([membership.from, membership.to].map(|t| self.expr(&t)));
                Step::Points(var.index(), ends, bounds)
            }
            Restriction::All(parts) => {
                pending.extend(parts);
                return None;
            }
            Restriction::Exists { inner, .. } => {
                pending.extend(inner.into_conjuncts());
                return None;
            }
            Restriction::Any(sides) => {
                let before = bound.clone();
                sides.iter().for_each(|side| bound.extend(side.free_vars()));
                let plan =
                    |side: Restriction| self.steps(side.into_conjuncts(), &mut before.clone());
                Step::Union(sides.into_iter().map(plan).collect())
            }
            Restriction::Aggregate { aggregate, on_record } => {
                struct Reads<'r>(&'r mut BTreeSet<PredicateId>);
                impl Visitor<'_> for Reads<'_> {
                    fn atom(&mut self, atom: &Atom) {
                        self.0.insert(atom.predicate);
                    }
                }
                Reads(&mut self.needs.restricting).search(&aggregate.search);
                let planned = Box::new(self.aggregate(&aggregate, bound));
                bound.insert(aggregate.result);
                Step::Aggregate { aggregate: planned, on_record }
            }
            Restriction::Call(call) => Step::Call(Box::new(self.list_call(&call, bound, pending))),
            Restriction::Once { window, inner, reach } => {
                if let Some(first) = self.hoisted(window, &inner, bound) {
                    pending.push(Restriction::Once { window, inner, reach });
                    return self.generator(first, pending, bound);
                }
                let mut route = self.route(window, &inner, bound);
                route.cutoff = self.cutoff(&reach, bound);
                if route.support.is_none() || inner.atoms().iter().any(|it| self.is_incomplete(it))
                {
                    route.joins = self.joins(pending, bound);
                }
                route.is_steady =
                    route.cutoff.is_none() && self.is_steady(window, |it| it.restriction(&inner));
                route.cacheable = route.support.as_ref().and(self.cacheable(window, &inner, bound));
                route.cacheable.take_if(|_| route.cutoff.is_some());
                bound.insert(window.time);
                Step::Once(Box::new(route), self.steps(inner.into_conjuncts(), bound))
            }
        })
    }

    /// Probes for the atoms among `pending`, by what is known of them so far.
    fn joins(&mut self, pending: &[Restriction], bound: &VarSet) -> Vec<Probe> {
        let conjuncts = pending.iter().flat_map(Restriction::deep_conjuncts);
        let atoms = conjuncts.filter(|part| !is_fallible(part)).filter_map(|part| match part {
            Restriction::Atom(atom) if atom.reading.needs_row() => Some(atom),
            _ => None,
        });
        atoms.map(|atom| self.listing(atom, bound)).collect()
    }

    /// A break that mentions a variable which is not bound yet is left to the body.
    fn cutoff(&mut self, reach: &Reach, bound: &VarSet) -> Option<Cutoff> {
        match reach {
            Reach::Anywhere => None,
            Reach::Adjacent => Some(Cutoff::Neighbour),
            Reach::Unbroken(breaks) => {
                let ready =
                    breaks.iter().filter(|search| search.outer_variables().is_subset(bound));
                let breaks: Vec<_> = ready.map(|search| self.temporal(search, bound)).collect();
                (!breaks.is_empty()).then_some(Cutoff::Breaks(breaks))
            }
        }
    }

    fn cacheable(
        &mut self,
        window: Window,
        inner: &Restriction,
        bound: &VarSet,
    ) -> Option<CachedOnce> {
        let mut free = inner.free_vars();
        free.remove(&window.time);
        if window.now.is_none_or(|now| free.contains(&now)) {
            return None;
        }
        self.seeks += 1;
        let reads = free.intersection(bound).map(|var| var.index()).collect();
        let binds = free.difference(bound).map(|var| var.index()).collect();
        Some(CachedOnce { id: self.seeks, reads, binds, ordered_by: None })
    }

    pub(super) fn is_incomplete(&self, atom: &Atom) -> bool {
        !self.structure.closed && !self.structure.relation(atom.predicate).incomplete().is_empty()
    }

    /// The rows that share a row's key, and for an Event its time, from collisions in a sample.
    fn fanout(&self, atom: &Atom, key: &[usize]) -> usize {
        let relation = self.structure.relation(atom.predicate);
        let layout = relation.layout();
        let rows = relation.len();
        let time = (layout.timing == Timing::Instant).then_some(layout.arity);
        let step = rows.div_ceil(SAMPLE_ROWS).max(1);
        let blocks = relation.blocks().iter();
        let mut seen: HashMap<u64, usize> = HashMap::default();
        let mut sampled = 0;
        let mut collisions = 0;
        for row in blocks.flat_map(|block| block.chunks_exact(layout.stride()).step_by(step)) {
            let same = seen.entry(hash(key.iter().chain(&time).map(|&c| row[c]))).or_default();
            sampled += 1;
            collisions += *same;
            *same += 1;
        }
        1 + 2 * collisions * rows / (sampled * sampled).max(1)
    }
}

/// Whether some known argument differs from instance to instance.
pub(super) fn has_variable_key(atom: &Atom, bound: &VarSet) -> bool {
    atom.args.iter().any(|arg| arg.is_ground(bound) && !arg.is_ground(&VarSet::new()))
}

fn is_fallible(conjunct: &Restriction) -> bool {
    can_fail(|visitor| visitor.restriction(conjunct))
}
