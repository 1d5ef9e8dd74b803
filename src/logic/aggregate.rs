//! Aggregates: `count`, `sum` and the others, over the distinct instances of a search.

use serde::{Deserialize, Serialize};

use super::visit::{any_atom, looks_ahead};
use super::{Comparison, Reading, Relop, Restriction, Search, Term, Type, Var, Vocabulary};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Statistic {
    Count,
    Sum,
    Min,
    Max,
    Avg,
    Median,
    /// Of the population.
    Stddev,
}

/// `statistic(value for vars: formula)`, whose value the variable `result` stands for.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Aggregate {
    pub statistic: Statistic,
    /// A constant for `count`.
    pub value: Term,
    /// The type of `value`.
    pub ty: Type,
    pub search: Search,
    pub result: Var,
}

/// A comparison whose terms mention the results of `aggregates`. It can be decided even where
/// their exact values are not known.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct AggregateComparison {
    pub aggregates: Vec<Aggregate>,
    pub comparison: Comparison,
}

impl Statistic {
    /// The one that is written `name(value for …)`.
    pub fn named(name: &str) -> Option<Self> {
        let all = [Self::Sum, Self::Min, Self::Max, Self::Avg, Self::Median, Self::Stddev];
        all.into_iter().find(|statistic| statistic.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Avg => "avg",
            Self::Median => "median",
            Self::Stddev => "stddev",
        }
    }

    /// What a sentence calls it.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "total",
            Self::Min => "lowest",
            Self::Max => "highest",
            Self::Avg => "average",
            Self::Median => "median",
            Self::Stddev => "standard deviation",
        }
    }

    /// Whether it has no finite value over no instances.
    pub fn is_extreme(self) -> bool {
        matches!(self, Self::Min | Self::Max)
    }

    /// The type of its result over values of type `ty`, if it takes them.
    pub fn result_type(self, ty: Type) -> Option<Type> {
        match (self, ty) {
            (Self::Count, _) => Some(Type::Int),
            (_, Type::Text | Type::Term) => None,
            (Self::Min | Self::Max, _) => Some(ty),
            (_, Type::Time) => None,
            (Self::Sum, _) | (_, Type::Duration) => Some(ty),
            (_, Type::Int | Type::Real) => Some(Type::Real),
        }
    }
}

impl Aggregate {
    /// Whether no judgment can change it.
    pub fn is_objective(&self, vocabulary: &Vocabulary) -> bool {
        !any_atom(
            |visitor| visitor.search(&self.search),
            |atom| {
                !vocabulary[atom.predicate].kind.is_objective() || atom.reading == Reading::Presumed
            },
        )
    }

    pub fn looks_ahead(&self) -> bool {
        looks_ahead(|visitor| visitor.search(&self.search))
    }

    /// The restriction that binds its result.
    pub fn binding(self, on_record: bool) -> Restriction {
        Restriction::Aggregate { aggregate: Box::new(self), on_record }
    }
}

impl AggregateComparison {
    /// Whether it sets a variable other than its own results equal to something.
    pub fn equates_variable(&self) -> bool {
        let is_result = |var: &Var| self.aggregates.iter().any(|it| it.result == *var);
        let Comparison { op, left, right, .. } = &self.comparison;
        let is_variable = |side: &Term| matches!(side, Term::Var(var) if !is_result(var));
        *op == Relop::Eq && (is_variable(left) || is_variable(right))
    }

    /// The same comparison as a restriction, which can bind a variable.
    pub fn binding(&self, on_record: bool) -> Restriction {
        let results = self.aggregates.iter().map(|it| it.result).collect();
        let bindings = self.aggregates.iter().map(|it| it.clone().binding(on_record));
        let test = Restriction::Compare(self.comparison.clone());
        Restriction::exists(results, Restriction::all(bindings.chain([test])))
    }
}
