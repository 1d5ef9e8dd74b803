//! The wording of type errors.

use super::infer::Types;
use super::operand::Operand;
use crate::logic::{Arithmetic, Type};
use crate::policy::Span;
use crate::policy::syntax::{Literal, Meaning, Syntax};
use crate::ron_file::Diagnostic;

const DECLARE_NUMBER: &str = "an argument is text unless declared otherwise: write \"name: int\", \"name: real\" or \"name: time\" in `args`";
const NO_FIXED_LENGTH: &str = "days and months have no fixed length: add them to a time, as in \
                               `b <= a + 30d`, or use exact units such as `720h`";

impl Type {
    pub(super) fn described(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Term => "a term",
            Self::Int => "an int",
            Self::Real => "a real",
            Self::Time => "a time",
            Self::Duration => "a duration",
        }
    }
}

impl Types<'_> {
    pub fn error(&self, operand: &Operand<'_>, message: impl Into<String>) -> Diagnostic {
        self.texts.error(operand.node.span, message)
    }

    /// Shows `site` too, where the operand came there through a definition or a parameter.
    pub fn used_at(&self, error: Diagnostic, operand: &Operand<'_>, site: Span) -> Diagnostic {
        if operand.node.span.same_text(site) {
            return error;
        }
        error.related(self.texts.place(site), "it is used here")
    }

    /// Shows what gave a variable its type.
    fn with_origin(&self, error: Diagnostic, operand: &Operand<'_>) -> Diagnostic {
        let found = operand.var.and_then(|var| self.found(var));
        match found.filter(|found| found.span != operand.node.span) {
            Some(found) => error.related(
                self.texts.place(found.span),
                format!(
                    "this makes `{}` {}",
                    operand.node,
                    found.unit.map_or(found.ty, |_| Type::Duration).described()
                ),
            ),
            None => error,
        }
    }

    pub fn needs_unit(&self, number: &Operand<'_>) -> Diagnostic {
        let written = number.node;
        self.error(number, "on the Calendar clock a duration needs a unit").help(format!(
            "write `{written}d`, or use s, min, h, w, mo or y; for times that are plain integers, \
             use `clock: Ticks`"
        ))
    }

    /// The fix for an operand of type `found` where `wanted` is needed, if its form suggests one.
    fn spelling_fix(&self, operand: &Operand<'_>, found: Type, wanted: Type) -> Option<String> {
        Some(match (&operand.node.syntax, wanted) {
            (
                Syntax::Literal(Literal { meaning: Meaning::Text(text), .. }),
                Type::Int | Type::Real,
            ) if text.parse::<f64>().is_ok() => {
                format!("write {text}, without the quotes")
            }
            (Syntax::Literal(_), Type::Time) => "write a time as in `@2024-03-01`".to_owned(),
            (Syntax::Call(name, _), Type::Int | Type::Real | Type::Time) if found == Type::Term => {
                format!(
                    "`{}` builds a term of text here, because the policy uses it in a `term` argument",
                    name.text
                )
            }
            (Syntax::Call(..) | Syntax::Tuple(_), Type::Text) if found == Type::Term => {
                "to hold constructors and tuples, an argument must be declared \"name: term\""
                    .to_owned()
            }
            _ => return None,
        })
    }

    pub fn mismatch(
        &self,
        operand: &Operand<'_>,
        found: Type,
        wanted: Type,
        site: Span,
        due: &str,
    ) -> Diagnostic {
        let error =
            self.error(operand, format!("{due}, but `{}` is {}", operand.node, found.described()));
        let fix =
            self.spelling_fix(operand, found, wanted).unwrap_or_else(|| match (found, wanted) {
                (Type::Text, _) | (Type::Int | Type::Real | Type::Time, Type::Text)
                    if operand.var.is_some() =>
                {
                    DECLARE_NUMBER.to_owned()
                }
                (_, Type::Text | Type::Term) => {
                    "use text here; a constant goes in 'single quotes'".to_owned()
                }
                _ => format!("use {} here", wanted.described()),
            });
        self.with_origin(self.used_at(error, operand, site), operand).help(fix)
    }

    pub fn not_a_leaf(&self, part: &Operand<'_>, found: Type, whole: &Operand<'_>) -> Diagnostic {
        let due = "the parts of a term are text";
        // A time or a number in parentheses was most likely meant for a function.
        let fix = self.spelling_fix(whole, Type::Term, found);
        self.mismatch(part, found, Type::Term, whole.node.span, due).help_if(fix)
    }

    pub fn incomparable(
        &self,
        sides: [&Operand<'_>; 2],
        types: [Type; 2],
        site: Span,
    ) -> Diagnostic {
        if let Some(error) = self.unitless(sides, types, &[Type::Duration]) {
            return error;
        }
        let [a, b] = types;
        let respelt =
            self.spelling_fix(sides[0], a, b).or_else(|| self.spelling_fix(sides[1], b, a));
        let (message, fix) = match types {
            [Type::Duration, Type::Duration] => {
                ("these durations cannot be compared".to_owned(), NO_FIXED_LENGTH)
            }
            [Type::Term, Type::Term] => {
                ("terms have no order".to_owned(), "compare them with `=` or `!=`")
            }
            _ => (
                format!("cannot compare {} with {}", a.described(), b.described()),
                if types.contains(&Type::Text) {
                    DECLARE_NUMBER
                } else {
                    "both sides must have one type"
                },
            ),
        };
        let error = self.texts.error(site, message).help(fix).help_if(respelt);
        sides.into_iter().fold(error, |error, side| self.with_origin(error, side))
    }

    pub fn bad_arithmetic(
        &self,
        op: Arithmetic,
        whole: &Operand<'_>,
        sides: [&Operand<'_>; 2],
        types: [Type; 2],
    ) -> Diagnostic {
        let divides = matches!(op, Arithmetic::Divide | Arithmetic::Remainder);
        let adds = op.is_additive();
        if let Some(error) =
            self.unitless(sides, types, &[Type::Time, Type::Duration]).filter(|_| adds)
        {
            return error;
        }
        let [a, b] = types.map(Type::described);
        let message = format!("cannot compute {a} {} {b}", op.symbol());
        let (message, fix) = match types {
            [Type::Duration, Type::Duration] if op != Arithmetic::Multiply => {
                (message, NO_FIXED_LENGTH)
            }
            _ if divides && !types.iter().any(|ty| ty.is_symbolic()) => (
                message,
                "`/` takes numbers, or an exact duration on its left; `mod` takes two ints or two exact durations",
            ),
            [Type::Int, Type::Int] | [Type::Int, Type::Duration] | [Type::Duration, Type::Int]
                if !adds || types[0] == types[1] =>
            {
                ("this result is too large".to_owned(), "an int has 64 bits")
            }
            _ if types.iter().any(|ty| ty.is_symbolic()) => (message, DECLARE_NUMBER),
            [Type::Time, Type::Int] if adds => {
                (message, "give the number a unit, as in `t + n * 1d`")
            }
            _ => (message, "a time takes `+` or `-` a duration, and a duration takes `*` an int"),
        };
        let error = self.error(whole, message).help(fix);
        sides.into_iter().fold(error, |error, side| self.with_origin(error, side))
    }

    /// The error for a plain number beside a side that has one of the types in `timely`.
    fn unitless(
        &self,
        sides: [&Operand<'_>; 2],
        types: [Type; 2],
        timely: &[Type],
    ) -> Option<Diagnostic> {
        let bare =
            |&side: &usize| sides[side].number().is_some() && timely.contains(&types[1 - side]);
        let side = (0..2).find(bare)?;
        Some(self.used_at(self.needs_unit(sides[side]), sides[side], sides[1 - side].node.span))
    }
}
