//! The type check: from a syntax tree to a [`TypedRule`] rule, with definitions expanded.
//!
//! A rule is walked twice, numbering its variables alike. The first walk only learns their types,
//! which may come from anywhere in the rule; the second builds the result.

mod aggregates;
mod atoms;
mod constructors;
mod functions;
mod infer;
mod names;
mod operand;
mod quantity;
mod readings;
mod recursion;
mod terms;
mod type_errors;
mod walk;

use std::collections::HashSet;

pub(super) use self::constructors::Constructors;
use self::infer::Types;
use self::walk::{FormulaWalk, Pass};
use super::declarations::{Declarations, Definition};
use super::parameters::Parameters;
use super::span::Texts;
use super::syntax::Node;
use super::translate::{ModeError, translate};
use super::typed::{Expr, TypedRule};
use super::{Holds, Span, Translation, limits};
use crate::logic::{Clock, Type, Var};
use crate::ron_file::{Diagnostic, Text};
use crate::text::grouped;

/// A ruling's condition is not among the definitions, so it takes an index that none of them has.
const CONDITION_INDEX: usize = usize::MAX;

/// Checks the formulas of one policy.
pub(super) struct Checker<'a> {
    clock: Clock,
    texts: &'a Texts,
    declarations: &'a Declarations,
    parameters: &'a Parameters,
    /// `None` while they are being looked for. Every call in a term then passes for one.
    constructors: Option<&'a Constructors>,
    pub errors: Vec<Diagnostic>,
    /// A definition is expanded many times, but each place gets one error.
    spans_with_errors: HashSet<Span>,
    /// For each definition, whether some walk has entered it.
    pub expanded: Vec<bool>,
    /// For each definition, whether some walk has found it on a cycle.
    is_recursive: Vec<bool>,
    pub used_parameters: HashSet<&'a str>,
    /// The size of all formulas so far, with definitions expanded.
    parts: usize,
    /// Set once a formula has passed a size limit. Unused definitions are then left unchecked,
    /// since most would only repeat that error.
    is_over_limit: bool,
}

impl<'a> Checker<'a> {
    pub fn new(
        clock: Clock,
        texts: &'a Texts,
        declarations: &'a Declarations,
        parameters: &'a Parameters,
        constructors: Option<&'a Constructors>,
    ) -> Self {
        Self {
            clock,
            texts,
            declarations,
            parameters,
            constructors,
            errors: Vec::new(),
            spans_with_errors: HashSet::new(),
            expanded: vec![false; declarations.definitions.len()],
            is_recursive: vec![false; declarations.definitions.len()],
            used_parameters: HashSet::new(),
            parts: 0,
            is_over_limit: false,
        }
    }

    /// The constructors of the rules, and of the definitions that no rule uses. Errors are left for
    /// the check itself to find.
    pub fn find_constructors(mut self, rules: impl Iterator<Item = &'a Node>) -> Constructors {
        let mut found = Constructors::default();
        let declarations = self.declarations;
        let arguments =
            declarations.vocabulary.iter().flat_map(|(_, it)| &it.args).map(|it| Some(it.ty));
        let declared = declarations.definitions.iter().flat_map(|it| &it.args).map(|it| it.1);
        if !arguments.chain(declared).any(|ty| ty == Some(Type::Term)) {
            return found;
        }
        for rule in rules {
            self.inferred(rule, None).inspect(|types| found.learn(types));
        }
        for (index, definition) in declarations.definitions.iter().enumerate() {
            if let (false, Some(body)) = (self.expanded[index], &definition.body) {
                self.inferred(body, Some((index, definition))).inspect(|types| found.learn(types));
            }
        }
        found.is_partial = self.is_over_limit || !self.errors.is_empty();
        found
    }

    /// The policy's constructors, and those of a ruling's condition.
    pub fn with_constructors_of(
        mut self,
        condition: &'a Definition,
        mut known: Constructors,
    ) -> Constructors {
        let alone = Some((CONDITION_INDEX, condition));
        let types = condition.body.as_ref().and_then(|body| self.inferred(body, alone));
        types.inspect(|types| known.learn_beside(types));
        known
    }

    /// `None` if the rule, or something that it uses, has an error.
    pub fn rule(
        &mut self,
        id: &Text,
        formula: &'a Node,
        holds: Holds,
    ) -> Option<(TypedRule, Translation)> {
        let (typed, types) = self.typed(formula, None)?;
        let errors = match self.translated(&typed, &types, holds) {
            Ok(translation) => return Some((typed, translation)),
            Err(errors) => errors,
        };
        for error in errors {
            let elsewhere = !error.span.same_text(formula.span);
            self.mode_error(error, &types, elsewhere.then_some(id));
        }
        None
    }

    /// A ruling's condition, as a rule whose variables are the definition's arguments. Nothing in the
    /// rule binds them, so it can only be evaluated for given values. `None` if it has an error.
    pub fn condition(&mut self, definition: &'a Definition, holds: Holds) -> Option<Translation> {
        let alone = Some((CONDITION_INDEX, definition));
        let (mut typed, types) = self.typed(definition.body.as_ref()?, alone)?;
        // Inside a conjunction, a leading `forall` stays a part of the body.
        typed.expr = Expr::And(vec![typed.expr]);
        match self.translated(&typed, &types, holds) {
            Ok(translation) => {
                let vars = (0..definition.args.len() as u32).map(Var).collect();
                Some(Translation { vars, ..translation })
            }
            Err(errors) => {
                errors.into_iter().for_each(|error| self.mode_error(error, &types, None));
                None
            }
        }
    }

    /// Refuses a variable without a type, since the conditions on it were left out of `typed`.
    fn translated(
        &self,
        typed: &TypedRule,
        types: &Types<'_>,
        holds: Holds,
    ) -> Result<Translation, Vec<ModeError>> {
        let translation = translate(typed, holds, self.clock, &self.declarations.vocabulary)?;
        let Some(slot) = types.slots.iter().find(|slot| slot.found.is_none()) else {
            return Ok(translation);
        };
        Err(vec![ModeError {
            span: slot.binder,
            message: format!("nothing binds the variable `{}`", slot.name),
            label: "no condition gives it a value".to_owned(),
            help: "put it in an Event, State or Fact atom, or remove it".to_owned(),
        }])
    }

    /// Checks the definitions that no rule has used, taking their arguments as bound.
    pub fn unused_definitions(&mut self) {
        for (index, definition) in self.declarations.definitions.iter().enumerate() {
            let (false, Some(body)) = (self.expanded[index], &definition.body) else { continue };
            let Some((typed, types)) = self.typed(body, Some((index, definition))) else {
                continue;
            };
            let translated =
                translate(&typed, Holds::Always, self.clock, &self.declarations.vocabulary);
            for error in translated.err().into_iter().flatten() {
                self.mode_error(error, &types, None);
            }
        }
    }

    fn typed(
        &mut self,
        formula: &'a Node,
        alone: Option<(usize, &'a Definition)>,
    ) -> Option<(TypedRule, Types<'a>)> {
        let types = self.inferred(formula, alone)?;
        let mut walk = FormulaWalk::new(self, types, Pass::Build);
        let expr = walk.whole(formula, alone);
        let FormulaWalk { types, is_error_free, definitions, .. } = walk;
        let definitions = definitions.into_iter().map(|(_, definition)| definition).collect();
        let span = formula.span.start();
        is_error_free
            .then(|| (TypedRule { expr, span, definitions, variables: types.variables() }, types))
    }

    /// The first walk: the types of the variables. `None` past a limit.
    fn inferred(
        &mut self,
        formula: &'a Node,
        alone: Option<(usize, &'a Definition)>,
    ) -> Option<Types<'a>> {
        let spent = self.parts > limits::POLICY_PARTS || self.errors.len() >= limits::ERRORS;
        if spent || (self.is_over_limit && alone.is_some()) {
            return None;
        }
        // A walk that finds a cycle marks another definition as recursive, so the loop ends.
        let (mut types, parts, abandoned) = loop {
            let types = Types::new(self.clock, self.texts);
            let mut walk = FormulaWalk::new(self, types, Pass::Infer);
            walk.whole(formula, alone);
            if !walk.found_cycle {
                break (walk.types, walk.parts, walk.abandoned);
            }
        };
        self.parts += parts;
        let limit = match parts > limits::RULE_PARTS {
            true => Some(("this formula", limits::RULE_PARTS)),
            false => {
                (self.parts > limits::POLICY_PARTS).then_some(("the policy", limits::POLICY_PARTS))
            }
        };
        if let Some((what, limit)) = limit {
            let limit = grouped(limit as u64);
            let message = format!(
                "{what} is too large with its definitions expanded: the limit is {limit} parts"
            );
            let fix = "each use of a definition copies it; use large ones in fewer places, or split the rule";
            self.errors.push(self.texts.error(formula.span.start(), message).help(fix));
        }
        if abandoned || limit.is_some() {
            self.is_over_limit = true;
            return None;
        }
        types.solve();
        Some(types)
    }

    /// Reports an unbound variable. If it is in a definition, `rule` names the rule that leaves it
    /// unbound, since other rules may use the same definition correctly.
    fn mode_error(&mut self, error: ModeError, types: &Types<'_>, rule: Option<&Text>) {
        let ModeError { span, message, label, help } = error;
        if self.errors.len() >= limits::ERRORS || !self.spans_with_errors.insert(span) {
            return;
        }
        let mut error = self.texts.error(span, message).label(label).help(help);
        if let Some(real) =
            types.slots.iter().find_map(|slot| slot.widened.filter(|_| slot.binder == span))
        {
            error = error
                .related(
                    self.texts.place(real),
                    "a real argument cannot bind what is also used as an int",
                )
                .help("declare both arguments as `int`, or both as `real`");
        }
        if let Some(id) = rule {
            error = error.related(id.place(), "as used by this rule");
        }
        self.errors.push(error);
    }
}
