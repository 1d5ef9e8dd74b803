//! Typed terms over numbered variables.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::{Duration, Function, Type, Value};

/// A variable of one rule. Every binder has its own, so none shadows another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub u32);

impl Var {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) type VarSet = BTreeSet<Var>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Variable {
    /// As written; `_` for an unnamed one.
    pub name: String,
    pub ty: Type,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Var(Var),
    Const(Value),
    /// A time written without an offset, so in the zone of whichever log is audited.
    Local(jiff::civil::DateTime),
    /// A constructor, or a tuple where the functor is empty, over symbolic terms.
    Compound {
        functor: String,
        args: Vec<Term>,
    },
    /// Both operands are `Real` if `ty` is. Otherwise they are whole numbers underneath: ints,
    /// times or exact durations. `ty` is the result's type.
    Arithmetic {
        op: Arithmetic,
        ty: Type,
        operands: Box<[Term; 2]>,
    },
    /// `time + factor * duration`, for a duration with calendar units and an `Int` factor.
    Shift {
        time: Box<Term>,
        duration: Duration,
        factor: Option<Box<Term>>,
    },
    /// A built-in function. `ty` is the result's type.
    Apply {
        function: Function,
        ty: Type,
        args: Vec<Term>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// Of reals, or of a duration by an int.
    Divide,
    /// Of whole numbers, with the sign of the left one.
    Remainder,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Relop {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Arithmetic {
    pub fn is_additive(self) -> bool {
        matches!(self, Self::Add | Self::Subtract)
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "mod",
        }
    }
}

impl Relop {
    #[inline]
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }

    /// The comparison that holds exactly where this one fails.
    pub fn dual(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The same comparison with its sides exchanged.
    pub fn mirror(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            symmetric => symmetric,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "=",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }
}

impl Term {
    /// This term, of type `from`, as a value of type `to`.
    pub fn converted(self, from: Type, to: Type) -> Self {
        Self::Apply { function: Function::Convert(from), ty: to, args: vec![self] }
    }

    pub fn operands(&self) -> Vec<&Term> {
        match self {
            Self::Var(_) | Self::Const(_) | Self::Local(_) => Vec::new(),
            Self::Compound { args, .. } | Self::Apply { args, .. } => args.iter().collect(),
            Self::Arithmetic { operands, .. } => operands.iter().collect(),
            Self::Shift { time, factor, .. } => {
                std::iter::once(&**time).chain(factor.as_deref()).collect()
            }
        }
    }

    /// The same term with each variable replaced by `rename`'s.
    pub fn renamed(&self, rename: &impl Fn(Var) -> Var) -> Self {
        self.substituted(&|var| Self::Var(rename(var)))
    }

    /// The same term with each variable replaced by its `value`.
    pub fn substituted(&self, value: &impl Fn(Var) -> Self) -> Self {
        let inner = |term: &Self| Box::new(term.substituted(value));
        match self {
            Self::Var(var) => value(*var),
            Self::Const(_) | Self::Local(_) => self.clone(),
            Self::Compound { functor, args } => Self::Compound {
                functor: functor.clone(),
                args: args.iter().map(|arg| arg.substituted(value)).collect(),
            },
            Self::Arithmetic { op, ty, operands } => Self::Arithmetic {
                op: *op,
                ty: *ty,
                operands: Box::new(operands.each_ref().map(|operand| operand.substituted(value))),
            },
            Self::Shift { time, duration, factor } => Self::Shift {
                time: inner(time),
                duration: *duration,
                factor: factor.as_deref().map(inner),
            },
            Self::Apply { function, ty, args } => Self::Apply {
                function: function.clone(),
                ty: *ty,
                args: args.iter().map(|arg| arg.substituted(value)).collect(),
            },
        }
    }

    pub fn collect_vars(&self, into: &mut VarSet) {
        if let Self::Var(var) = self {
            into.insert(*var);
        }
        self.operands().into_iter().for_each(|operand| operand.collect_vars(into));
    }

    pub fn mentions(&self, var: Var) -> bool {
        *self == Self::Var(var) || self.operands().iter().any(|operand| operand.mentions(var))
    }

    pub fn is_ground(&self, bound: &VarSet) -> bool {
        match self {
            Self::Var(var) => bound.contains(var),
            _ => self.operands().iter().all(|operand| operand.is_ground(bound)),
        }
    }

    /// Adds the variables that matching it against a value binds: those outside any arithmetic.
    pub fn collect_pattern_vars(&self, into: &mut VarSet) {
        match self {
            Self::Var(var) => drop(into.insert(*var)),
            Self::Compound { args, .. } => args.iter().for_each(|a| a.collect_pattern_vars(into)),
            _ => {}
        }
    }

    /// Whether matching it against a value binds all of its variables that are not yet bound.
    pub fn is_pattern(&self, bound: &VarSet) -> bool {
        match self {
            Self::Var(_) => true,
            Self::Compound { args, .. } => args.iter().all(|arg| arg.is_pattern(bound)),
            _ => self.is_ground(bound),
        }
    }
}
