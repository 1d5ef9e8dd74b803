//! Terms with their names resolved. They are shared, so passing one to a definition copies nothing.

use std::rc::Rc;

use super::functions::Builtin;
use crate::logic::{PredicateId, Var};
use crate::policy::limits;
use crate::policy::syntax::{Meaning, Node, Syntax};

#[derive(Debug)]
pub(super) struct Operand<'a> {
    /// What was written, after definitions' arguments and parameters are looked up.
    pub node: &'a Node,
    /// Set if it is a variable or `_`.
    pub var: Option<Var>,
    /// Set if it is a call of a function, rather than of a constructor.
    pub function: Option<Builtin>,
    /// For `add_business_days`: the Fact that its last argument names, and a variable for its rows.
    pub holidays: Option<(PredicateId, Var)>,
    /// The node's children, resolved in turn.
    pub parts: Vec<SharedOperand<'a>>,
    pub size: usize,
    pub depth: usize,
}

pub(super) type SharedOperand<'a> = Rc<Operand<'a>>;

impl<'a> Operand<'a> {
    pub fn variable(node: &'a Node, var: Var) -> SharedOperand<'a> {
        Rc::new(Self {
            node,
            var: Some(var),
            function: None,
            holidays: None,
            parts: Vec::new(),
            size: 1,
            depth: 0,
        })
    }

    pub fn over(node: &'a Node, parts: Vec<SharedOperand<'a>>) -> Self {
        let size = parts.iter().map(|part| part.size).sum::<usize>() + own_size(node);
        let depth = parts.iter().map(|part| part.depth + 1).max().unwrap_or(0);
        Self { node, var: None, function: None, holidays: None, parts, size, depth }
    }

    /// What a number is where text is due: an integer as it is written, so that `007` keeps its
    /// zeros, and a real as a REAL cell reads, so that `42.0` is `'42'`.
    pub fn number_as_text(&self) -> Option<String> {
        let written = self.number()?;
        Some(match written.parse::<f64>() {
            Ok(real) if is_real(&written) && real.is_finite() => {
                let is_whole = real.fract() == 0.0 && real.abs() < 1e30;
                if is_whole { (real as i128).to_string() } else { format!("{real:?}") }
            }
            _ => written,
        })
    }

    /// A number as it is written, with its sign.
    pub fn number(&self) -> Option<String> {
        match (&self.node.syntax, &self.parts[..]) {
            (Syntax::Literal(literal), _) if literal.meaning == Meaning::Number => {
                Some(literal.written.clone())
            }
            (Syntax::Negative(_), [inner]) if inner.parts.is_empty() => {
                inner.number().map(|number| format!("-{number}"))
            }
            _ => None,
        }
    }

    /// The constructor's name, which is empty for a tuple.
    pub fn functor(&self) -> Option<&'a str> {
        match &self.node.syntax {
            Syntax::Call(name, _) if self.function.is_none() => Some(&name.text),
            Syntax::Tuple(_) => Some(""),
            _ => None,
        }
    }

    pub fn collect_vars(&self, into: &mut Vec<Var>) {
        into.extend(self.var);
        self.parts.iter().for_each(|part| part.collect_vars(into));
    }
}

/// The parts that a term counts for, without those inside it.
pub(super) fn own_size(node: &Node) -> usize {
    let bytes = match &node.syntax {
        Syntax::Literal(literal) => literal.written.len(),
        Syntax::Call(name, _) => name.text.len(),
        _ => 0,
    };
    1 + bytes / limits::BYTES_PER_PART
}

pub(super) fn is_real(number: &str) -> bool {
    number.contains(['.', 'e', 'E'])
}
