//! One traversal of the variables of a formula, for renaming them and for finding the free ones.

use std::cell::RefCell;

use super::{
    Aggregate, Atom, Call, Comparison, Formula, Membership, Reach, Restriction, Search, Temporal,
    Term, Var, VarSet, Window,
};

/// Replaces each variable. The flag is set where a quantifier or operator introduces it.
pub(crate) type Rename<'r> = &'r dyn Fn(Var, bool) -> Var;

/// A part of a formula that holds variables.
pub(crate) trait HasVariables: Clone {
    fn rename(&mut self, rename: Rename<'_>);

    /// The variables that it mentions, and those among them that it introduces itself.
    fn variables(&self) -> (VarSet, VarSet) {
        let found = RefCell::new((VarSet::new(), VarSet::new()));
        self.clone().rename(&|var, is_binder| {
            let (all, binders) = &mut *found.borrow_mut();
            all.insert(var);
            binders.extend(is_binder.then_some(var));
            var
        });
        found.into_inner()
    }

    /// The variables that it needs from outside.
    fn outer_variables(&self) -> VarSet {
        let (all, binders) = self.variables();
        &all - &binders
    }
}

impl<T: HasVariables> HasVariables for Vec<T> {
    fn rename(&mut self, rename: Rename<'_>) {
        self.iter_mut().for_each(|part| part.rename(rename));
    }
}

impl HasVariables for Option<Var> {
    fn rename(&mut self, rename: Rename<'_>) {
        *self = self.map(|var| rename(var, false));
    }
}

impl HasVariables for Term {
    fn rename(&mut self, rename: Rename<'_>) {
        *self = self.renamed(&|var| rename(var, false));
    }
}

impl HasVariables for Atom {
    fn rename(&mut self, rename: Rename<'_>) {
        self.args.rename(rename);
        self.time.rename(rename);
    }
}

impl HasVariables for Call {
    fn rename(&mut self, rename: Rename<'_>) {
        self.args.rename(rename);
        self.time.rename(rename);
    }
}

impl HasVariables for Comparison {
    fn rename(&mut self, rename: Rename<'_>) {
        self.left.rename(rename);
        self.right.rename(rename);
    }
}

impl HasVariables for Membership {
    fn rename(&mut self, rename: Rename<'_>) {
        for term in [&mut self.time, &mut self.from, &mut self.to] {
            term.rename(rename);
        }
    }
}

impl HasVariables for Window {
    fn rename(&mut self, rename: Rename<'_>) {
        self.time = rename(self.time, true);
        self.now.rename(rename);
    }
}

impl HasVariables for Reach {
    fn rename(&mut self, rename: Rename<'_>) {
        if let Self::Unbroken(breaks) = self {
            breaks.rename(rename);
        }
    }
}

impl HasVariables for Search {
    fn rename(&mut self, rename: Rename<'_>) {
        self.vars.iter_mut().for_each(|var| *var = rename(*var, true));
        self.restriction.rename(rename);
        self.body.rename(rename);
    }
}

impl HasVariables for Temporal {
    fn rename(&mut self, rename: Rename<'_>) {
        self.window.rename(rename);
        self.required.rename(rename);
        self.body.rename(rename);
        self.reach.rename(rename);
    }
}

/// Its result counts as mentioned. Whatever holds the aggregate introduces it.
impl HasVariables for Aggregate {
    fn rename(&mut self, rename: Rename<'_>) {
        self.result = rename(self.result, false);
        self.value.rename(rename);
        self.search.rename(rename);
    }
}

impl HasVariables for Restriction {
    fn rename(&mut self, rename: Rename<'_>) {
        match self {
            Self::Atom(atom) => atom.rename(rename),
            Self::Compare(comparison) => comparison.rename(rename),
            Self::In(membership) => membership.rename(rename),
            Self::All(parts) | Self::Any(parts) => parts.rename(rename),
            Self::Exists { vars, inner } => {
                vars.iter_mut().for_each(|var| *var = rename(*var, true));
                inner.rename(rename);
            }
            Self::Once { window, inner, reach } => {
                window.rename(rename);
                inner.rename(rename);
                reach.rename(rename);
            }
            Self::Aggregate { aggregate, .. } => aggregate.rename(rename),
            Self::Call(call) => call.rename(rename),
        }
    }
}

impl HasVariables for Formula {
    fn rename(&mut self, rename: Rename<'_>) {
        match self {
            Self::Const(_) => {}
            Self::Atom { atom, .. } => atom.rename(rename),
            Self::Compare(comparison) => comparison.rename(rename),
            Self::In { membership, .. } => membership.rename(rename),
            Self::All(parts) | Self::Any(parts) => parts.rename(rename),
            Self::Exists { search, .. } => search.rename(rename),
            Self::Temporal { temporal, .. } => temporal.rename(rename),
            Self::Aggregates(compared) => {
                for aggregate in &mut compared.aggregates {
                    let result = rename(aggregate.result, true);
                    aggregate.rename(rename);
                    aggregate.result = result;
                }
                compared.comparison.rename(rename);
            }
            Self::Call { call, .. } => call.rename(rename),
            Self::Named { args, body, .. } => {
                args.rename(rename);
                body.rename(rename);
            }
        }
    }
}
