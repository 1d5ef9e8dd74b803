//! The values that a policy's rules look for in the log.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Checked;
use super::typed::Expr;
use crate::logic::{Comparison, PredicateId, Relop, Term, Value, Var};

/// A predicate and the position of one of its arguments.
type Column = (PredicateId, usize);

#[derive(Default)]
struct Uses<'a> {
    /// What each atom has in each column.
    arguments: Vec<(Column, &'a Term)>,
    /// What each variable is compared with, by `=` or `!=`.
    equated: HashMap<Var, Vec<&'a Term>>,
}

impl Checked {
    /// By column, spelled as cells are. `_` in a term stands for any value.
    pub fn constants(&self) -> BTreeMap<Column, BTreeSet<String>> {
        let mut constants: BTreeMap<Column, BTreeSet<String>> = BTreeMap::new();
        for (rule, _) in &self.typed {
            let mut uses = Uses::default();
            uses.gather(&rule.expr);
            for (column, term) in &uses.arguments {
                let terms = match term {
                    Term::Var(var) => uses.equated.get(var).map_or(&[][..], Vec::as_slice),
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

impl<'a> Uses<'a> {
    fn gather(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Atom { predicate, args } => {
                self.arguments
                    .extend(args.iter().enumerate().map(|(at, arg)| ((*predicate, at), arg)));
            }
            Expr::Compare(Comparison { op: Relop::Eq | Relop::Ne, left, right, .. }) => {
                if let (Term::Var(var), other) | (other, Term::Var(var)) = (left, right) {
                    self.equated.entry(*var).or_default().push(other);
                }
            }
            _ => expr.parts().for_each(|part| self.gather(part)),
        }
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
