//! A tree as text that parses to the same tree.

use std::fmt::{self, Display, Formatter};

use super::token::Token;
use super::{Bounds, Level, Name, Node, Syntax};
use crate::logic::Statistic;

/// A node in a place where nothing may bind more loosely than the level.
struct Within<'a>(Level, &'a Node);

impl Syntax {
    fn level(&self) -> Level {
        match self {
            Self::Quantified(..) => Level::Quantifier,
            Self::Implies(_) => Level::Implies,
            Self::Or(_) => Level::Or,
            Self::And(_) => Level::And,
            Self::Until(..) => Level::Until,
            Self::Not(_) | Self::Temporal(..) => Level::Prefix,
            Self::Compare(..) => Level::Compare,
            Self::Arithmetic(op, _) => Level::of_arithmetic(*op).0,
            _ => Level::Tightest,
        }
    }
}

impl Display for Within<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self(level, node) = self;
        if node.syntax.level() < *level { write!(f, "({node})") } else { node.fmt(f) }
    }
}

impl Display for Node {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let all = |level, joint: &str| {
            let parts = self.syntax.children().iter().map(|part| Within(level, part).to_string());
            parts.collect::<Vec<_>>().join(joint)
        };
        let listed = || all(Level::Quantifier, ", ");
        let sides = |pair: &[Node; 2], (left, right), sign: &str| {
            format!("{} {sign} {}", Within(left, &pair[0]), Within(right, &pair[1]))
        };
        f.write_str(&match &self.syntax {
            Syntax::Truth(truth) => truth.to_string(),
            Syntax::Variable(name) => name.clone(),
            Syntax::Wildcard => "_".to_owned(),
            Syntax::Parameter(name) => format!("${name}"),
            Syntax::Literal(literal) => literal.written.clone(),
            Syntax::Call(name, _) => format!("{}({})", name.text, listed()),
            Syntax::Tuple(_) => format!("({})", listed()),
            Syntax::In(_) => format!("in({})", listed()),
            Syntax::Aggregate(head, _) => {
                let names = head.names.iter().map(|name| name.text.as_str());
                let names: Vec<&str> = names.chain(head.each_row.then_some("*")).collect();
                let names = names.join(", ");
                match head.statistic {
                    Statistic::Count => format!("count({names}: {})", listed()),
                    other => {
                        let parts = all(Level::Quantifier, &format!(" for {names}: "));
                        format!("{}({parts})", other.name())
                    }
                }
            }
            // Two signs in a row would read as a comment from another language.
            Syntax::Negative(inner) if matches!(inner.syntax, Syntax::Negative(_)) => {
                format!("-({inner})")
            }
            Syntax::Negative(inner) => format!("-{}", Within(Level::Tightest, inner)),
            Syntax::Arithmetic(op, pair) => sides(pair, Level::of_arithmetic(*op), op.symbol()),
            Syntax::Compare(op, pair) => sides(pair, (Level::Sum, Level::Sum), op.symbol()),
            Syntax::Implies(pair) => sides(pair, (Level::Or, Level::Implies), "->"),
            Syntax::And(_) => all(Level::Until, " and "),
            Syntax::Or(_) => all(Level::And, " or "),
            Syntax::Not(inner) => format!("not {}", Within(Level::Prefix, inner)),
            Syntax::Quantified(quantifier, names, body) => {
                format!("{} {}. {body}", Token::Quantifier(*quantifier).keyword(), binders(names))
            }
            Syntax::Temporal(kind, direction, bounds, inner) => {
                let operator = timed(&Token::Temporal(*kind, *direction), bounds.as_deref());
                format!("{operator} {}", Within(Level::Prefix, inner))
            }
            Syntax::Until(direction, bounds, _) => {
                let operator = timed(&Token::Until(*direction), bounds.as_deref());
                all(Level::Prefix, &format!(" {operator} "))
            }
        })
    }
}

fn binders(names: &[Name]) -> String {
    names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(", ")
}

fn timed(operator: &Token, bounds: Option<&Bounds>) -> String {
    let Some(Bounds { near, far }) = bounds else { return operator.keyword().to_owned() };
    let far = far.as_ref().map_or("*".to_owned(), |far| Within(Level::Sum, far).to_string());
    format!("{}[{}, {far}]", operator.keyword(), Within(Level::Sum, near))
}
