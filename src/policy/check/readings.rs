//! `known(atom)`, `presumed(atom)` and `incomplete(predicate)`.
//!
//! These words are not reserved. A policy that declares one of them keeps its own meaning.

use super::walk::FormulaWalk;
use crate::logic::{Argument, Kind, Reading, Real, Term, Time, Type, Value};
use crate::policy::Span;
use crate::policy::declarations::Declared;
use crate::policy::syntax::{Name, Node, Syntax};
use crate::policy::typed::Expr;

impl<'a> FormulaWalk<'_, 'a> {
    /// The reading that a call of `name` asks for, if any.
    pub fn reading_named(&self, name: &Name) -> Option<Reading> {
        let reading = match name.text.as_str() {
            "known" => Reading::Known,
            "presumed" => Reading::Presumed,
            "incomplete" => Reading::Incomplete,
            _ => return None,
        };
        (!self.checker.declarations.names.contains_key(&name.text)).then_some(reading)
    }

    pub fn read_as(
        &mut self,
        reading: Reading,
        word: &Name,
        args: &'a [Node],
        site: Span,
    ) -> Option<Box<Expr>> {
        let declarations = self.checker.declarations;
        let atom = match (reading, args) {
            (Reading::Incomplete, [Node { syntax: Syntax::Variable(name), .. }]) => {
                match declarations.names.get(name) {
                    Some(&(Declared::Predicate(predicate), _)) => {
                        let args = declarations.vocabulary[predicate].args.iter().map(any_value);
                        Some((predicate, args.collect()))
                    }
                    _ => None,
                }
            }
            (
                Reading::Known | Reading::Presumed,
                [Node { syntax: Syntax::Call(name, args), span, .. }],
            ) => match *self.call(name, args, *span)? {
                Expr::Atom { predicate, args, reading: Reading::Plain } => Some((predicate, args)),
                _ => None,
            },
            _ => None,
        };
        // A missing Event would also be a missing time point, which no reading can stand in for.
        let atom = atom.filter(|(id, _)| declarations.vocabulary[*id].kind != Kind::Event);
        let Some((predicate, args)) = atom else {
            let word = &word.text;
            let example =
                if reading == Reading::Incomplete { "role" } else { "role(user, 'nurse')" };
            self.fault(site, |_, texts| {
                let message = format!("`{word}` takes one State, Fact or Subjective predicate");
                texts.error(site, message).help(format!("write it as in `{word}({example})`"))
            });
            return None;
        };
        Some(Box::new(Expr::Atom { predicate, args, reading }))
    }
}

/// `incomplete` looks at no row, but its atom needs arguments like any other.
fn any_value(argument: &Argument) -> Term {
    Term::Const(match argument.ty {
        Type::Text | Type::Term => Value::Text("".into()),
        Type::Real => Real::new(0.0).map_or(Value::Int(0), Value::Real),
        Type::Time => Value::Time(Time(0)),
        Type::Int | Type::Duration => Value::Int(0),
    })
}
