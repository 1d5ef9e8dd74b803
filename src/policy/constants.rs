//! The values that a policy's rules look for in the log.

use std::collections::{BTreeMap, BTreeSet};

use super::{Checked, Rule};
use crate::logic::{Atom, Comparison, PredicateId, Reading, Relop, Term, Value, Var, Visitor};

/// A predicate and the position of one of its arguments.
type Column = (PredicateId, usize);

/// The terms that one rule matches against the log.
#[derive(Default)]
pub(crate) struct TermUses<'a> {
    /// What each atom has in each column.
    pub arguments: Vec<(Column, &'a Term)>,
    /// Each variable that is compared by `=` or `!=`, with the other side.
    pub equalities: Vec<(Var, &'a Term)>,
}

impl<'a> TermUses<'a> {
    pub fn of(rule: &'a Rule) -> Self {
        let mut uses = Self::default();
        uses.restriction(&rule.translation.restriction);
        uses.formula(&rule.translation.body);
        uses
    }
}

impl<'a> Visitor<'a> for TermUses<'a> {
    fn atom(&mut self, atom: &'a Atom) {
        if atom.reading == Reading::Incomplete {
            return;
        }
        let columns = (0..).map(|position| (atom.predicate, position));
        self.arguments.extend(columns.zip(&atom.args));
    }

    fn comparison(&mut self, comparison: &'a Comparison) {
        if let Comparison { op: Relop::Eq | Relop::Ne, left, right, .. } = comparison
            && let (Term::Var(var), other) | (other, Term::Var(var)) = (left, right)
        {
            self.equalities.push((*var, other));
        }
    }
}

impl Checked {
    /// By column, spelled as cells are. `_` in a term stands for any value.
    pub fn constants(&self) -> BTreeMap<Column, BTreeSet<String>> {
        let mut constants: BTreeMap<Column, BTreeSet<String>> = BTreeMap::new();
        for uses in self.policy.rules.iter().map(TermUses::of) {
            let mut equated: BTreeMap<Var, Vec<&Term>> = BTreeMap::new();
            for &(var, other) in &uses.equalities {
                equated.entry(var).or_default().push(other);
            }
            for (column, term) in &uses.arguments {
                let terms = match term {
                    Term::Var(var) => equated.get(var).map_or(&[][..], Vec::as_slice),
                    _ => std::slice::from_ref(term),
                };
                for value in terms.iter().filter_map(|term| shape(term)) {
                    constants.entry(*column).or_default().insert(value.plain());
                }
            }
        }
        constants
    }
}

fn shape(term: &Term) -> Option<Value> {
    match term {
        // `x != ''` looks for any value.
        Term::Const(Value::Text(text)) if text.is_empty() => None,
        Term::Const(value) => Some(value.clone()),
        Term::Compound { functor, args } => {
            let args = args.iter().map(|arg| shape(arg).unwrap_or_else(|| Value::Text("_".into())));
            Some(Value::Compound { functor: functor.clone(), args: args.collect() })
        }
        _ => None,
    }
}
