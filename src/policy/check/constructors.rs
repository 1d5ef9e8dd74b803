//! Tells constructors from functions, which are written alike.
//!
//! `doc(p)` builds a term if it stands in a `term` argument, or is compared with something that
//! does. That holds even where a function has the same name, so that a new function never changes
//! what a policy means. Any other `name(…)` in a term is a function, or else an error: as a
//! constructor, `domain(a) = domain(b)` would quietly mean `a = b`.

use std::collections::{HashMap, HashSet};

use super::infer::Types;
use super::operand::Operand;
use crate::logic::{Type, VarSet};
use crate::policy::span::Texts;
use crate::policy::syntax::{Name, Syntax};

/// The names that a policy uses as constructors, each with the files that do. A function is
/// hidden only in those files, so that a policy cannot change the meaning of a pack it includes.
#[derive(Debug, Default)]
pub(in crate::policy) struct Constructors(HashMap<String, HashSet<String>>);

impl Constructors {
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn hides_function(&self, name: &Name, texts: &Texts) -> bool {
        self.0.get(&name.text).is_some_and(|files| files.contains(texts.place(name.span).file()))
    }

    /// Adds those of one rule, whose types were inferred with every call taken for a constructor.
    pub(super) fn learn(&mut self, types: &Types<'_>) {
        let mut terms = VarSet::new();
        types.term_arguments.iter().for_each(|argument| self.add(argument, types, &mut terms));
        // Each round but the last adds a variable, so the loop ends.
        loop {
            let known = terms.len();
            for [left, right] in &types.equalities {
                self.spread(left, right, types, &mut terms);
            }
            if terms.len() == known {
                return;
            }
        }
    }

    /// If one side is among `terms`, the other is a term too.
    fn spread(
        &mut self,
        left: &Operand<'_>,
        right: &Operand<'_>,
        types: &Types<'_>,
        terms: &mut VarSet,
    ) {
        for (side, other) in [(left, right), (right, left)] {
            if side.var.is_some_and(|var| terms.contains(&var)) {
                self.add(other, types, terms);
            }
        }
        if left.functor().is_some() && left.functor() == right.functor() {
            for (left, right) in left.parts.iter().zip(&right.parts) {
                self.spread(left, right, types, terms);
            }
        }
    }

    fn add(&mut self, term: &Operand<'_>, types: &Types<'_>, terms: &mut VarSet) {
        terms
            .extend(term.var.filter(|&var| types.found(var).is_some_and(|it| it.ty == Type::Term)));
        if term.functor().is_none() {
            return;
        }
        if let Syntax::Call(name, _) = &term.node.syntax {
            let file = types.texts.place(name.span).file().to_owned();
            self.0.entry(name.text.clone()).or_default().insert(file);
        }
        term.parts.iter().for_each(|part| self.add(part, types, terms));
    }
}
