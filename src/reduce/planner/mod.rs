//! Compiles a rule of the sublogic, once, to its plan.

mod aggregate;
mod cost;
mod recursion;
mod route;
mod shortcuts;
mod steady;
mod steps;
mod terms;

use std::collections::{BTreeSet, HashMap};

use super::plan::{
    AggregateTest, ListingPlan, Named, Part, Pattern, Plan, Probe, Quantifier, RulePlan, Seek,
    Step, Test, Trigger,
};
use crate::logic::{
    Atom, Comparison, Depth, Formula, HasVariables, Kind, Membership, PredicateId, Reach, Reading,
    RecursiveDefinition, Restriction, Search, Temporal, Term, Var, VarSet, Variable, Vocabulary,
    Window, any_term, can_fail,
};
use crate::policy::Rule;
use crate::structure::Structure;
use crate::{Error, Result};

/// What the plans of all rules need of the log, so that they share it.
#[derive(Debug, Default)]
pub(super) struct PlanRequirements {
    /// Each a predicate and the positions of a key.
    pub indexes: Vec<(PredicateId, Vec<usize>)>,
    /// The predicates that restrictions read, for which an answer can change the instances.
    pub restricting: BTreeSet<PredicateId>,
}

pub(super) fn plan(
    rule: &Rule,
    vocabulary: &Vocabulary,
    structure: &Structure,
    needs: &mut PlanRequirements,
) -> Result<RulePlan> {
    let translation = &rule.translation;
    let mut planner = Planner {
        vocabulary,
        structure,
        needs,
        variables: translation.variables.clone(),
        times: translation.time.into_iter().collect(),
        reads: VarSet::new(),
        indexes: BTreeSet::new(),
        seeks: 0,
        fuel: steps::FUEL,
        is_other_order: false,
        incomplete_holidays: None,
        definitions: &translation.definitions,
        listings: Vec::new(),
        listing_numbers: HashMap::new(),
    };
    let mut bound = planner.times.clone();
    let mut conjuncts = translation.restriction.clone().into_conjuncts();
    let mut trigger =
        translation.time.and_then(|time| planner.trigger(time, &mut conjuncts, &mut bound));
    let mut cases = planner.quantifier(&translation.vars, conjuncts, &translation.body, &bound);
    if let Some(trigger) = &mut trigger {
        // The trigger's rows are as the log has them, duplicates too.
        trigger.row_repeats = std::mem::replace(&mut cases.repeats, true);
    }
    bound.extend(&translation.vars);
    for condition in &translation.conditions {
        cases
            .steps
            .push(Step::Filter(Plan::Possible(Box::new(planner.formula(condition, &bound)))));
    }
    let latest = planner.latest_cases(translation, &cases);
    let definitions = translation.definitions.iter().map(|it| planner.definition(it)).collect();
    if planner.fuel == 0 {
        return Err(Error::new(format!(
            "rule `{}` has too many ways to bind its variables",
            rule.id
        ))
        .help("let every side of each `or` among its conditions bind the same variables"));
    }
    if let Some(holidays) = planner.incomplete_holidays {
        return Err(Error::new(format!(
            "rule `{}` counts business days, but the holidays in `{}` are not known to be complete",
            rule.id, vocabulary[holidays].name
        ))
        .help("map it to a table of all holidays, or to `Empty` if there are none"));
    }
    let case_sources = case_sources(rule, vocabulary, structure);
    let time = translation.time.map(Var::index);
    let Planner { variables, listings, indexes, .. } = planner;
    Ok(RulePlan {
        variables,
        time,
        trigger,
        cases,
        case_sources,
        indexes,
        frequent_probes: Default::default(),
        latest,
        definitions,
        listings,
    })
}

/// The sources that the restriction reads. Where it needs no Event, any unseen time point has
/// cases too, and they matter if they could fail.
fn case_sources(rule: &Rule, vocabulary: &Vocabulary, structure: &Structure) -> Vec<PredicateId> {
    let translation = &rule.translation;
    let mut sources: BTreeSet<PredicateId> = (translation.restriction.atoms().iter())
        .filter(|atom| {
            atom.reading == Reading::Plain && vocabulary[atom.predicate].kind.is_objective()
        })
        .map(|atom| atom.predicate)
        .collect();
    if let Some(time) = translation.time
        && !translation.restriction.requires_event(time, vocabulary)
    {
        let failure = translation.body.clone().dual().implied(vocabulary, Depth::Now);
        if failure.requires_event(time, vocabulary) {
            let needed = failure.atoms().into_iter().map(|atom| atom.predicate);
            sources.extend(needed.filter(|&id| vocabulary[id].kind == Kind::Event));
        } else {
            sources.extend(structure.time_point_sources());
        }
    }
    sources.into_iter().collect()
}

struct Planner<'a> {
    vocabulary: &'a Vocabulary,
    structure: &'a Structure,
    needs: &'a mut PlanRequirements,
    variables: Vec<Variable>,
    /// The variables that stand for time points.
    times: VarSet,
    /// The variables that the plan so far reads.
    reads: VarSet,
    indexes: BTreeSet<usize>,
    seeks: usize,
    fuel: usize,
    /// Whether it is planning an [`OtherOrder`](super::plan::OtherOrder), which has none of its own.
    is_other_order: bool,
    /// A list of holidays that may lack rows, so that no deadline can be counted with it.
    incomplete_holidays: Option<PredicateId>,
    definitions: &'a [RecursiveDefinition],
    listings: Vec<ListingPlan>,
    /// By definition, and which of its arguments are known.
    listing_numbers: HashMap<(usize, Vec<bool>), usize>,
}

impl Planner<'_> {
    /// Takes the smallest Event at the case's own time out of `conjuncts`.
    fn trigger(
        &mut self,
        time: Var,
        conjuncts: &mut Vec<Restriction>,
        bound: &mut VarSet,
    ) -> Option<Trigger> {
        let rows = |conjunct: &Restriction| {
            let atoms = conjunct.deep_conjuncts().into_iter();
            let events = atoms.filter(|part| part.requires_event(time, self.vocabulary));
            events
                .filter_map(
                    |part| if let Restriction::Atom(atom) = part { Some(atom) } else { None },
                )
                .map(|atom| self.structure.relation(atom.predicate).len())
                .min()
        };
        loop {
            let sized = conjuncts.iter().enumerate().filter_map(|(i, c)| Some((rows(c)?, i)));
            match conjuncts.remove(sized.min()?.1) {
                Restriction::Atom(atom) => {
                    self.needs.restricting.insert(atom.predicate);
                    let patterns = self.patterns(atom.args.iter(), bound, conjuncts);
                    return Some(Trigger {
                        predicate: atom.predicate,
                        patterns,
                        row_repeats: true,
                    });
                }
                Restriction::Exists { inner, .. } => conjuncts.extend(inner.into_conjuncts()),
                other => conjuncts.extend(other.into_conjuncts()),
            }
        }
    }

    fn formula(&mut self, formula: &Formula, bound: &VarSet) -> Plan {
        let (positive, plan) = match formula {
            Formula::Const(truth) => (true, Plan::Const(*truth)),
            Formula::Atom { positive, atom } => {
                (*positive, Plan::Atom { probe: self.probe(atom, bound), asks: true })
            }
            Formula::Compare(comparison) => (true, self.test(comparison)),
            Formula::In { positive, membership } => (*positive, self.membership(membership)),
            Formula::All(parts) | Formula::Any(parts) => {
                let plan = |planner: &mut Self, part: &Formula| {
                    (can_fail(|it| it.formula(part)), planner.formula(part, bound))
                };
                (true, self.join(matches!(formula, Formula::Any(_)), parts, bound, plan))
            }
            Formula::Exists { positive, search } => {
                (*positive, Plan::Exists(Box::new(self.search(search, bound))))
            }
            Formula::Temporal { positive, temporal } => {
                let seek = Box::new(self.temporal(temporal, bound));
                let adjacent = temporal.reach == Reach::Adjacent;
                (*positive, if adjacent { Plan::Adjacent(seek) } else { Plan::Seek(seek) })
            }
            Formula::Aggregates(compared) => {
                let aggregates =
                    compared.aggregates.iter().map(|it| self.aggregate(it, bound)).collect();
                let test = self.sides(&compared.comparison);
                (true, Plan::Aggregates(Box::new(AggregateTest { aggregates, test })))
            }
            Formula::Call { positive, call } => (*positive, Plan::Call(Box::new(self.call(call)))),
            Formula::Named { positive, label, args, body } => {
                let body = match positive {
                    true => self.formula(body, bound),
                    false => self.formula(&body.clone().dual(), bound),
                };
                // Only explanations read the arguments.
                let reads = std::mem::take(&mut self.reads);
                let args = args.iter().map(|arg| (self.expr(arg), self.type_of(arg))).collect();
                self.reads = reads;
                (*positive, Plan::Named(Box::new(Named { label: label.clone(), args, body })))
            }
        };
        if positive { plan } else { Plan::Dual(Box::new(plan)) }
    }

    /// A restriction that has nothing left to bind.
    fn filter(&mut self, restriction: &Restriction, bound: &VarSet) -> Plan {
        match restriction {
            Restriction::Atom(atom) => Plan::Atom { probe: self.listing(atom, bound), asks: false },
            Restriction::Compare(comparison) => self.test(comparison),
            Restriction::In(membership) => self.membership(membership),
            Restriction::All(parts) | Restriction::Any(parts) => {
                let plan = |planner: &mut Self, part: &Restriction| {
                    (can_fail(|it| it.restriction(part)), planner.filter(part, bound))
                };
                self.join(matches!(restriction, Restriction::Any(_)), parts, bound, plan)
            }
            Restriction::Exists { vars, inner } => {
                let conjuncts = inner.conjuncts().to_vec();
                let quantifier = self.quantifier(vars, conjuncts, &Formula::Const(true), bound);
                let other_orders = self.other_orders(vars, inner, bound);
                Plan::Exists(Box::new(Quantifier { other_orders, ..quantifier }))
            }
            // These list more than holds, and the quantifier's body makes the exact test.
            Restriction::Call(_)
            | Restriction::Once { reach: Reach::Adjacent | Reach::Unbroken(_), .. } => {
                Plan::Const(true)
            }
            // Its result is never known beforehand, so it is never a mere filter.
            Restriction::Aggregate { .. } => Plan::Const(true),
            Restriction::Once { window, inner, .. } => {
                let body = |planner: &mut Self, bound: &VarSet| planner.filter(inner, bound);
                let mut seek = self.seek(*window, inner, bound, body);
                seek.route.is_steady = self.is_steady(*window, |it| it.restriction(inner));
                Plan::Seek(Box::new(seek))
            }
        }
    }

    /// `plan` also says whether an operand [`can_fail`]. Those run last and in the order written, so
    /// that `n = 0 or total / n <= 5` never divides by zero.
    fn join<T>(
        &mut self,
        decisive: bool,
        operands: &[T],
        bound: &VarSet,
        plan: impl Fn(&mut Self, &T) -> (bool, Plan),
    ) -> Plan {
        let mut parts = Vec::new();
        for (written, operand) in operands.iter().enumerate() {
            let outer_reads = std::mem::take(&mut self.reads);
            let (can_fail, plan) = plan(self, operand);
            let reads = self.reads.intersection(bound).map(|var| var.index()).collect();
            self.reads.extend(outer_reads);
            parts.push(Part { written, reads, can_fail, plan });
        }
        parts.sort_by_cached_key(|part| {
            (part.can_fail, (!part.can_fail).then(|| part.plan.cost(self.vocabulary)))
        });
        Plan::Join { decisive, parts }
    }

    fn search(&mut self, search: &Search, bound: &VarSet) -> Quantifier {
        let mut conjuncts = search.restriction.conjuncts().to_vec();
        let is_plain_once = |part: &Restriction| {
            matches!(part, Restriction::Once { reach: Reach::Anywhere, .. })
                && search.vars.iter().all(|var| part.free_vars().contains(var))
        };
        if conjuncts.iter().any(is_plain_once) {
            let wanted = search.vars.iter().copied().collect();
            conjuncts.extend(self.since_last_break(&search.body, &wanted, bound));
        }
        let quantifier = self.quantifier(&search.vars, conjuncts, &search.body, bound);
        Quantifier {
            other_orders: self.other_orders(&search.vars, &search.restriction, bound),
            ..quantifier
        }
    }

    /// `restriction` with new variables in place of `own`.
    fn with_copies(&mut self, mut restriction: Restriction, own: &VarSet) -> Restriction {
        let mut copies = HashMap::new();
        for &var in own {
            copies.insert(var, Var(self.variables.len() as u32));
            self.variables.push(self.variables[var.index()].clone());
        }
        restriction.rename(&|var, _| copies.get(&var).copied().unwrap_or(var));
        restriction
    }

    fn quantifier(
        &mut self,
        vars: &[Var],
        conjuncts: Vec<Restriction>,
        body: &Formula,
        bound: &VarSet,
    ) -> Quantifier {
        let mut inside = bound.clone();
        let outer_reads = std::mem::take(&mut self.reads);
        let mut steps = self.steps(conjuncts, &mut inside);
        let repeats = inside.iter().any(|var| !bound.contains(var) && !vars.contains(var))
            || steps.iter().any(|step| matches!(step, Step::Union(_) | Step::Once(..)))
            // Rows that last may overlap.
            || steps.iter().any(|step| matches!(step, Step::Scan(probe, _)
                if self.vocabulary[probe.predicate].kind == Kind::State));
        let body = self.formula(body, &bound.iter().chain(vars).copied().collect());
        let view = self.view(&steps, &(&self.reads & bound));
        self.reads.extend(outer_reads);
        Quantifier {
            other_orders: Vec::new(),
            view,
            extreme: self.extreme(&mut steps, &body),
            vars: vars.iter().map(|var| var.index()).collect(),
            types: vars.iter().map(|var| self.variables[var.index()].ty).collect(),
            steps,
            repeats,
            body,
        }
    }

    fn temporal(&mut self, temporal: &Temporal, bound: &VarSet) -> Seek {
        let body = |planner: &mut Self, bound: &VarSet| planner.formula(&temporal.body, bound);
        let mut seek = self.seek(temporal.window, &temporal.required, bound, body);
        let time = Term::Var(temporal.window.time);
        seek.route.tests_time = any_term(|it| it.formula(&temporal.body), |term| *term == time);
        seek.route.is_steady = temporal.reach == Reach::Anywhere
            && self.is_steady(temporal.window, |it| it.formula(&temporal.body));
        if let Reach::Unbroken(breaks) = &temporal.reach {
            seek.breaks = breaks.iter().map(|search| self.temporal(search, bound)).collect();
            // A break is searched for only up to the goal, and not up to a known time point.
            seek.breaks.iter_mut().for_each(|it| it.route.is_steady = false);
        }
        seek
    }

    fn seek(
        &mut self,
        window: Window,
        required: &Restriction,
        bound: &VarSet,
        body: impl FnOnce(&mut Self, &VarSet) -> Plan,
    ) -> Seek {
        let route = self.route(window, required, bound);
        let outer_reads = std::mem::take(&mut self.reads);
        let body = body(self, &(bound | &VarSet::from([window.time])));
        let reads = self.reads.intersection(bound).map(|var| var.index()).collect();
        self.reads.extend(outer_reads);
        self.seeks += 1;
        let direct = route.support.is_some() && is_single_atom(&body);
        let is_nested = body.sweeps();
        Seek { id: self.seeks, route, body, direct, is_nested, reads, breaks: Vec::new() }
    }

    fn test(&mut self, comparison: &Comparison) -> Plan {
        Plan::Compare(Box::new(self.sides(comparison)))
    }

    fn sides(&mut self, comparison: &Comparison) -> Test {
        let left = self.expr(&comparison.left);
        let right = self.expr(&comparison.right);
        Test { source: comparison.clone(), left, right }
    }

    fn membership(&mut self, Membership { time, from, to }: &Membership) -> Plan {
        Plan::In(Box::new([time, from, to].map(|term| self.expr(term))))
    }

    /// A probe for a restriction.
    fn listing(&mut self, atom: &Atom, bound: &VarSet) -> Probe {
        self.needs.restricting.insert(atom.predicate);
        self.probe(atom, bound)
    }

    fn probe(&mut self, atom: &Atom, bound: &VarSet) -> Probe {
        if atom.reading == Reading::Known {
            self.needs.restricting.insert(atom.predicate);
        }
        let columns = key_columns(atom, bound);
        let wanted = (atom.predicate, columns.clone());
        let indexes = &mut self.needs.indexes;
        let index = indexes.iter().position(|index| *index == wanted).unwrap_or_else(|| {
            indexes.push(wanted);
            indexes.len() - 1
        });
        self.indexes.insert(index);
        self.reads.extend(atom.time);
        Probe {
            predicate: atom.predicate,
            index,
            key: columns.iter().map(|&column| self.expr(&atom.args[column])).collect(),
            columns,
            time: atom.time.map(Var::index),
            reading: atom.reading,
            joins: Vec::new(),
        }
    }
}

fn key_columns(atom: &Atom, bound: &VarSet) -> Vec<usize> {
    (0..atom.args.len()).filter(|&column| atom.args[column].is_ground(bound)).collect()
}

/// Whether `plan` asks no more than that one atom has a row with its known arguments.
fn is_single_atom(plan: &Plan) -> bool {
    match plan.unnamed() {
        Plan::Atom { probe, .. } => probe.reading == Reading::Plain,
        Plan::Exists(quantifier) => match &quantifier.steps[..] {
            [Step::Scan(_, patterns)] => {
                patterns.iter().all(|pattern| matches!(pattern, Pattern::Bind(_)))
                    && matches!(quantifier.body, Plan::Const(true))
            }
            _ => false,
        },
        _ => false,
    }
}
