//! The values of aggregates, with the infinities that `min` and `max` have over no instances.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::logic::{Cell, Real, Type};

/// An int, a time or a duration is `Whole`. The infinities are `Real`, whatever the type.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Number {
    Whole(i128),
    Real(f64),
}

/// The numbers from `low` to `high`, both included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Bounds {
    pub low: Number,
    pub high: Number,
}

impl Number {
    pub const ZERO: Self = Self::Whole(0);
    pub const INFINITY: Self = Self::Real(f64::INFINITY);
    pub const NEG_INFINITY: Self = Self::Real(f64::NEG_INFINITY);

    #[inline]
    pub fn of(cell: Cell, ty: Type) -> Self {
        if ty == Type::Real {
            Self::Real(cell.real().get())
        } else {
            Self::Whole(cell.int().into())
        }
    }

    /// `None` if it is infinite or too large.
    #[inline]
    pub fn cell(self, ty: Type) -> Option<Cell> {
        match (self, ty) {
            (_, Type::Real) => Real::new(self.float()).map(Cell::of_real),
            (Self::Whole(whole), _) => whole.try_into().ok().map(Cell::of_int),
            (Self::Real(_), _) => None,
        }
    }

    pub fn float(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Real(real) => real + 0.0,
        }
    }

    /// Makes a finite number whole with `round`.
    pub fn rounded(self, round: fn(f64) -> f64) -> Self {
        match self {
            Self::Real(real) if real.is_finite() => Self::Whole(round(real) as i128),
            _ => self,
        }
    }

    /// Exact where both are whole and the result fits. `None` for ∞ - ∞ and the like.
    pub fn combine(
        self,
        other: Self,
        whole: fn(i128, i128) -> Option<i128>,
        real: fn(f64, f64) -> f64,
    ) -> Option<Self> {
        if let (Self::Whole(left), Self::Whole(right)) = (self, other)
            && let Some(result) = whole(left, right)
        {
            return Some(Self::Whole(result));
        }
        let result = real(self.float(), other.float());
        (!result.is_nan()).then_some(Self::Real(result))
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Whole(left), Self::Whole(right)) => left.cmp(right),
            _ => self.float().total_cmp(&other.float()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.float().to_bits().hash(state);
    }
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Whole(whole) => whole.fmt(f),
            Self::Real(real) => real.fmt(f),
        }
    }
}

impl Bounds {
    pub const ANY: Self = Self { low: Number::NEG_INFINITY, high: Number::INFINITY };

    pub fn exactly(number: Number) -> Self {
        Self { low: number, high: number }
    }

    /// The one number that it holds, if there is only one.
    pub fn exact(self) -> Option<Number> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn including(self, number: Number) -> Self {
        Self { low: self.low.min(number), high: self.high.max(number) }
    }

    pub fn contains(self, number: Number) -> bool {
        self.low <= number && number <= self.high
    }
}
