//! Where the rules look for constants, and which places of the log they join.

use std::collections::{BTreeMap, BTreeSet};

use crate::logic::{PredicateId, Term, Value, Var};
use crate::policy::{Policy, Rule, TermUses};
use crate::structure::Structure;

/// A rule with more constants than this is a *catalogue*: it lists everything that a law allows,
/// so it is normal that a log lacks many of them.
const LONGEST_PLAIN_RULE: usize = 12;

/// A place in a predicate's rows: an argument, or a part of the term there.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Slot {
    pub predicate: PredicateId,
    pub argument: usize,
    /// From the outside in: a constructor, and which of its arguments.
    pub path: Vec<(Constructor, usize)>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Constructor {
    pub functor: String,
    pub arity: usize,
}

/// What a rule looks for in a slot.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Constant {
    Value(Value),
    Constructor(Constructor),
}

/// The rule that names a constant.
#[derive(Debug, Clone, Copy)]
pub(super) struct ConstantUse<'a> {
    pub rule: &'a str,
    /// Whether the rule is a catalogue. See [`LONGEST_PLAIN_RULE`].
    pub is_catalogue: bool,
}

#[derive(Debug, Default)]
pub(super) struct Uses<'a> {
    /// The constants, grouped by the slots in which a rule looks for them.
    pub constants: BTreeMap<Vec<Slot>, BTreeMap<Constant, ConstantUse<'a>>>,
    /// Pairs of symbolic slots that some rule compares.
    pub joins: BTreeSet<(Slot, Slot)>,
}

impl<'a> Uses<'a> {
    /// Sources without rows are skipped, since they have a warning of their own.
    pub fn of(policy: &'a Policy, structure: &Structure) -> Self {
        let mut uses = Self::default();
        for rule in &policy.rules {
            let TermUses { arguments, equalities } = TermUses::of(rule);
            let mut placement = Placement::default();
            for ((predicate, argument), term) in arguments {
                if policy.vocabulary[predicate].kind.is_objective()
                    && !structure.relation(predicate).is_empty()
                {
                    placement.place(term, Slot { predicate, argument, path: Vec::new() });
                }
            }
            uses.add(rule, placement, equalities);
        }
        uses
    }

    pub fn slots(&self) -> BTreeSet<&Slot> {
        let joined = self.joins.iter().flat_map(|(left, right)| [left, right]);
        self.constants.keys().flatten().chain(joined).collect()
    }

    fn add(&mut self, rule: &'a Rule, placement: Placement, equalities: Vec<(Var, &Term)>) {
        let Placement { variables, mut constants } = placement;
        let slots_of = |var| variables.get(&var).into_iter().flatten();
        let mut joined: Vec<(Var, Var)> = variables.keys().map(|&var| (var, var)).collect();
        for (var, term) in equalities {
            if let Term::Var(other) = term {
                joined.push((var, *other));
            } else if let Some(constant) = Constant::of(term)
                && variables.contains_key(&var)
            {
                constants.insert((slots_of(var).cloned().collect(), constant));
            }
        }
        joined.retain(|(var, _)| rule.translation.variables[var.index()].ty.is_symbolic());
        for (one, other) in joined {
            let pairs = slots_of(one).flat_map(|a| slots_of(other).map(move |b| (a, b)));
            let pairs = pairs.filter(|(a, b)| a != b);
            self.joins.extend(pairs.map(|(a, b)| (a.min(b).clone(), a.max(b).clone())));
        }
        let is_catalogue = rule.is_built_in || constants.len() > LONGEST_PLAIN_RULE;
        let usage = ConstantUse { rule: &rule.id, is_catalogue };
        for (slots, constant) in constants {
            let first = self.constants.entry(slots).or_default().entry(constant).or_insert(usage);
            if first.is_catalogue && !is_catalogue {
                *first = usage;
            }
        }
    }
}

impl Constant {
    fn of(term: &Term) -> Option<Self> {
        match term {
            Term::Const(value @ (Value::Text(_) | Value::Int(_) | Value::Compound { .. })) => {
                Some(Self::Value(value.clone()))
            }
            Term::Compound { functor, args } => {
                Some(Self::Constructor(Constructor { functor: functor.clone(), arity: args.len() }))
            }
            _ => None,
        }
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Value(Value::Text(text)) if text.is_empty())
    }

    /// As a cell spells it, with `_` for any value.
    pub fn text(&self) -> String {
        match self {
            Self::Value(value) => value.plain(),
            Self::Constructor(Constructor { functor, arity }) => {
                format!("{functor}({})", vec!["_"; *arity].join(", "))
            }
        }
    }
}

/// Where one rule's variables and constants stand in the log's rows.
#[derive(Default)]
struct Placement {
    variables: BTreeMap<Var, BTreeSet<Slot>>,
    constants: BTreeSet<(Vec<Slot>, Constant)>,
}

impl Placement {
    fn place(&mut self, term: &Term, slot: Slot) {
        let constant = Constant::of(term);
        if let (Term::Compound { args, .. }, Some(Constant::Constructor(outer))) = (term, &constant)
        {
            for (position, part) in args.iter().enumerate() {
                let path = [&slot.path[..], &[(outer.clone(), position)]].concat();
                self.place(part, Slot { path, ..slot });
            }
        }
        if let Term::Var(var) = term {
            self.variables.entry(*var).or_default().insert(slot);
        } else {
            self.constants.extend(constant.map(|constant| (vec![slot], constant)));
        }
    }
}
