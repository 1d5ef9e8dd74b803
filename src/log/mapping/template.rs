//! Terms built from columns, such as `doc({Patient ID})`.

use smallvec::SmallVec;

use crate::logic::{Cell, Symbols, Value};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Template {
    /// The text of the hole with this number.
    Hole(usize),
    Text(String),
    Compound(String, Vec<Template>),
}

/// Stands for a hole while the rest is parsed as a term. No mapping has a use for it.
const HOLE: char = '\0';

impl Template {
    /// The template and the column of each hole. The error is a sentence without a place.
    pub fn parse(text: &str) -> Result<(Self, Vec<&str>), String> {
        let mut term = String::new();
        let mut columns = Vec::new();
        let mut rest = text;
        while let Some((before, after)) = rest.split_once('{') {
            let (column, after) = after.split_once('}').ok_or("a `{` is never closed")?;
            term.extend([before, &format!("{HOLE}{}", columns.len())]);
            columns.push(column);
            rest = after;
        }
        let value = Value::parse_term((term + rest).trim())?;
        let mut holes = 0;
        let template = Self::of_value(value, &mut holes).filter(|_| holes == columns.len());
        let template =
            template.ok_or("a `{column}` must be a whole leaf, as in `doc({patient})`")?;
        Ok((template, columns))
    }

    fn of_value(value: Value, holes: &mut usize) -> Option<Self> {
        match value {
            Value::Text(text) if text == format!("{HOLE}{holes}") => {
                *holes += 1;
                Some(Self::Hole(*holes - 1))
            }
            Value::Text(text) if !text.contains(HOLE) => Some(Self::Text(text)),
            Value::Compound { functor, args } if !functor.contains(HOLE) => {
                let args = args.into_iter().map(|arg| Self::of_value(arg, holes));
                Some(Self::Compound(functor, args.collect::<Option<_>>()?))
            }
            _ => None,
        }
    }

    pub fn build(&self, leaves: &[Cell], symbols: &Symbols) -> Cell {
        match self {
            Self::Hole(number) => leaves.get(*number).copied().unwrap_or_default(),
            Self::Text(text) => symbols.text(text.as_bytes()),
            Self::Compound(functor, args) => {
                let mut parts =
                    SmallVec::<[Cell; 6]>::from_elem(symbols.text(functor.as_bytes()), 1);
                parts.extend(args.iter().map(|arg| arg.build(leaves, symbols)));
                symbols.compound(&parts)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Type;

    #[test]
    fn a_column_is_one_leaf_whatever_it_holds() {
        let (template, columns) = Template::parse("send({From (id)}, ({b}, meds))").unwrap();
        assert_eq!(columns, ["From (id)", "b"]);
        let symbols = Symbols::default();
        let term = template.build(&[symbols.text(b"A"), symbols.text(b"f(x), y")], &symbols);
        assert_eq!(symbols.decode(term, Type::Term).plain(), "send(A, ('f(x), y', meds))");
    }

    #[test]
    fn a_hole_is_a_whole_leaf() {
        for text in ["doc(p{a})", "{a}(x)", "doc({a}{b})", "doc({a}1)", "doc({a)", "doc({a}"] {
            assert!(Template::parse(text).is_err(), "{text}");
        }
    }
}
