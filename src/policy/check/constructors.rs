//! Tells constructors from functions, which are written alike.
//!
//! `doc(p)` builds a term if it stands in a `term` argument, or is compared with something that
//! does. That holds even where a function has the same name, so that a new function never changes
//! what a policy means. Any other `name(…)` in a term is a function, or else an error: as a
//! constructor, `domain(a) = domain(b)` would quietly mean `a = b`.

use std::collections::{HashMap, HashSet};

use super::functions::Builtin;
use super::infer::Types;
use super::operand::Operand;
use crate::logic::{Type, Var, VarSet};
use crate::policy::span::Texts;
use crate::policy::syntax::{Name, Syntax};
use crate::ron_file::Diagnostic;

/// The names that a policy uses as constructors, each with the files that do. A function is
/// hidden only in those files, so that a policy cannot change the meaning of a pack it includes.
#[derive(Debug, Clone, Default)]
pub(in crate::policy) struct Constructors {
    files: HashMap<String, HashSet<String>>,
    /// Names that are only compared with a variable which holds a term, as in `x = doc(p)`.
    only_compared: Vec<Name>,
    /// Set if an error in the policy may have hidden some. No name is then called unknown.
    pub(super) is_partial: bool,
}

impl Constructors {
    pub fn contains(&self, name: &str) -> bool {
        self.is_partial
            || self.files.contains_key(name)
            || self.only_compared.iter().any(|it| it.text == name)
    }

    /// A constructor that no row can hold is allowed, but was most likely meant as a function.
    pub fn warnings(&self, texts: &Texts) -> Vec<Diagnostic> {
        let is_unused = |name: &&Name| !self.files.contains_key(&name.text);
        let warning = |Name { span, text }: &Name| {
            let message = format!(
                "`{text}` is not a function, so it builds a term, but no `term` argument holds one"
            );
            texts.error(*span, message).help("if a function was meant, check its name")
        };
        self.only_compared.iter().filter(is_unused).map(warning).collect()
    }

    pub fn hides_function(&self, name: &Name, texts: &Texts) -> bool {
        self.files
            .get(&name.text)
            .is_some_and(|files| files.contains(texts.place(name.span).file()))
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
                break;
            }
        }
        for [left, right] in &types.equalities {
            self.note_compared(left, right, types);
            self.note_compared(right, left, types);
        }
    }

    /// Adds those of a ruling's condition, which may match terms that no rule does. These hide no
    /// function.
    pub(super) fn learn_beside(&mut self, types: &Types<'_>) {
        let mut own = Self::default();
        own.learn(types);
        self.only_compared.append(&mut own.only_compared);
        for name in own.files.into_keys().filter(|name| Builtin::named(name).is_none()) {
            self.files.entry(name).or_default();
        }
    }

    fn note_compared(&mut self, side: &Operand<'_>, other: &Operand<'_>, types: &Types<'_>) {
        if !side.var.is_some_and(|var| holds_term(var, types)) {
            let parts = side.parts.iter().zip(&other.parts).filter(|_| side.functor() == Some(""));
            return parts.for_each(|(side, other)| self.note_compared(side, other, types));
        }
        if let Syntax::Call(name, _) = &other.node.syntax
            && Builtin::named(&name.text).is_none()
            && !self.contains(&name.text)
        {
            self.only_compared.push(name.clone());
        }
        other.parts.iter().for_each(|part| self.note_compared(side, part, types));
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
        // The arguments of `lower(a) = lower(b)` need not be equal, as a constructor's must.
        let builds = |name: &str| Builtin::named(name).is_none() || self.files.contains_key(name);
        if left.functor().is_some_and(builds) && left.functor() == right.functor() {
            for (left, right) in left.parts.iter().zip(&right.parts) {
                self.spread(left, right, types, terms);
            }
        }
    }

    fn add(&mut self, term: &Operand<'_>, types: &Types<'_>, terms: &mut VarSet) {
        terms.extend(term.var.filter(|&var| holds_term(var, types)));
        if term.functor().is_none() {
            return;
        }
        if let Syntax::Call(name, _) = &term.node.syntax {
            let file = types.texts.place(name.span).file().to_owned();
            self.files.entry(name.text.clone()).or_default().insert(file);
        }
        term.parts.iter().for_each(|part| self.add(part, types, terms));
    }
}

fn holds_term(var: Var, types: &Types<'_>) -> bool {
    types.found(var).is_some_and(|it| it.ty == Type::Term)
}
