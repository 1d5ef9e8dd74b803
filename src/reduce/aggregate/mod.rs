//! Comparisons of aggregates whose instances are not all known.
//!
//! Take `sum(amount for id, amount: pay(id, amount) and not refunded(id)) <= 100`, with payments of
//! 60, 30 and 20, where only the first is known not to be refunded. The sum lies in 60..=110, so the
//! comparison is open. After an answer that the 20 was refunded it lies in 60..=90, and the case is
//! satisfied without the last question. Arithmetic over aggregates is done on such bounds too.

mod accumulator;
mod number;

use serde::{Deserialize, Serialize};

pub(crate) use self::accumulator::Accumulator;
pub(crate) use self::number::{Bounds, Number};
use super::{Residual, Wait};
use crate::logic::{Arithmetic, Relop, Statistic, Type};

/// A comparison that depends on undecided instances.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct AggregateResidual {
    pub test: PartialTest,
    /// Whether each undecided instance counts, in the order of the aggregates' `undecided`.
    pub parts: Vec<Residual>,
    pub unseen: Vec<Wait>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PartialTest {
    pub op: Relop,
    pub sides: [Quantity; 2],
    pub aggregates: Vec<PartialAggregate>,
}

/// One side of the comparison.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Quantity {
    Known(Number),
    /// By its place in [`PartialTest::aggregates`].
    Aggregate(usize),
    Unary(Unary, Box<Quantity>),
    Binary(Arithmetic, Box<[Quantity; 2]>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Unary {
    Abs,
    Real,
    Int,
    Floor,
    Ceil,
    Round,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct PartialAggregate {
    pub statistic: Statistic,
    /// The type of the values.
    pub ty: Type,
    /// The number of instances that are known to count.
    pub count: usize,
    /// Their values, or fewer values that give the same statistic with any others. Empty for `count`.
    pub known: Vec<Number>,
    /// The values of the instances that may count.
    pub undecided: Vec<Number>,
    /// The values that any number of further instances could have.
    pub unseen: Option<Bounds>,
}

impl PartialAggregate {
    pub fn new(statistic: Statistic, ty: Type) -> Self {
        Self { statistic, ty, count: 0, known: Vec::new(), undecided: Vec::new(), unseen: None }
    }

    #[inline]
    pub fn add(&mut self, value: Number) {
        self.count += 1;
        match (self.statistic, self.known.first_mut()) {
            (Statistic::Count, _) => {}
            (Statistic::Min, Some(least)) => *least = value.min(*least),
            (Statistic::Max, Some(greatest)) => *greatest = value.max(*greatest),
            (Statistic::Sum, Some(Number::Whole(total))) if let Number::Whole(more) = value => {
                *total += more;
            }
            _ => self.known.push(value),
        }
    }

    /// The statistic over the instances that are known to count.
    pub fn so_far(&self) -> Number {
        match (self.statistic, &self.known[..]) {
            (Statistic::Count, _) => Number::Whole(self.count as i128),
            (Statistic::Sum | Statistic::Min | Statistic::Max, &[only]) => only,
            (statistic, known) => Accumulator::over(statistic, self.ty, known).value(),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.undecided.is_empty() && self.unseen.is_none()
    }

    /// Holds the statistic, whichever of the other instances turn out to count.
    pub fn bounds(&self) -> Bounds {
        let so_far = self.so_far();
        let mut bounds = Bounds::exactly(so_far);
        if self.is_complete() {
            return bounds;
        }
        match self.statistic {
            Statistic::Count => {
                let most = Number::Whole((self.count + self.undecided.len()) as i128);
                bounds.high = if self.unseen.is_some() { Number::INFINITY } else { most };
            }
            Statistic::Stddev => bounds = self.stddev_bounds(so_far),
            statistic => {
                // These never fall when a value rises, so of any number of further values the
                // smallest give the lowest result, and the largest the highest.
                let mut values = self.undecided.clone();
                values.sort_unstable();
                for _ in 0..2 {
                    let mut accumulator = Accumulator::over(statistic, self.ty, &self.known);
                    for &value in &values {
                        accumulator.add(value);
                        bounds = bounds.including(accumulator.value());
                    }
                    values.reverse();
                }
                if let Some(Bounds { low, high }) = self.unseen {
                    let lowest = Number::NEG_INFINITY;
                    bounds = match statistic {
                        Statistic::Sum => Bounds {
                            low: if low < Number::ZERO { lowest } else { bounds.low },
                            high: if high > Number::ZERO { Number::INFINITY } else { bounds.high },
                        },
                        Statistic::Min => Bounds { low: bounds.low.min(low), ..bounds },
                        Statistic::Max => Bounds { high: bounds.high.max(high), ..bounds },
                        _ => bounds.including(low).including(high),
                    };
                }
            }
        }
        bounds
    }

    /// Further values can dilute the spread of the known ones but not remove it, and no spread
    /// exceeds half the range. Both ends leave a margin for rounding.
    fn stddev_bounds(&self, so_far: Number) -> Bounds {
        let ends = self.unseen.into_iter().flat_map(|unseen| [unseen.low, unseen.high]);
        let values = self.known.iter().chain(&self.undecided).copied().chain(ends);
        let range = values.clone().max().zip(values.min());
        let half = range.map_or(0.0, |(high, low)| (high.float() - low.float()) / 2.0);
        let share = match self.unseen {
            Some(_) => 0.0,
            None => self.count as f64 / (self.count + self.undecided.len()) as f64,
        };
        let margin = if self.ty == Type::Duration { 1.0 } else { 0.0 };
        let low = so_far.float() * share.sqrt() * (1.0 - 1e-9) - margin;
        let high = half * (1.0 + 1e-9) + margin;
        Bounds { low: Number::Real(low.max(0.0)), high: Number::Real(high) }
    }
}

impl Quantity {
    /// As a term, given the text of each aggregate.
    pub fn print(&self, aggregates: &[String]) -> String {
        match self {
            Self::Known(number) => number.to_string(),
            Self::Aggregate(place) => aggregates[*place].clone(),
            Self::Unary(Unary::Real, inner) => inner.print(aggregates),
            Self::Unary(op, inner) => {
                format!("{}({})", format!("{op:?}").to_lowercase(), inner.print(aggregates))
            }
            Self::Binary(op, sides) => {
                let [left, right] = sides.each_ref().map(|side| side.print(aggregates));
                format!("({left} {} {right})", op.symbol())
            }
        }
    }

    fn bounds(&self, aggregates: &[Bounds]) -> Bounds {
        match self {
            Self::Known(number) => Bounds::exactly(*number),
            Self::Aggregate(place) => aggregates[*place],
            Self::Unary(op, inner) => op.apply(inner.bounds(aggregates)),
            Self::Binary(op, sides) => {
                op.apply(sides[0].bounds(aggregates), sides[1].bounds(aggregates))
            }
        }
    }
}

impl Unary {
    fn apply(self, of: Bounds) -> Bounds {
        let one = |number: Number| match self {
            Self::Abs => match number {
                Number::Whole(whole) => Number::Whole(whole.saturating_abs()),
                Number::Real(real) => Number::Real(real.abs()),
            },
            Self::Real => Number::Real(number.float()),
            Self::Int => number.rounded(f64::trunc),
            Self::Floor => number.rounded(f64::floor),
            Self::Ceil => number.rounded(f64::ceil),
            Self::Round => number.rounded(f64::round),
        };
        let ends = Bounds::exactly(one(of.low)).including(one(of.high));
        if of.contains(Number::ZERO) { ends.including(Number::ZERO) } else { ends }
    }
}

impl Arithmetic {
    fn apply(self, left: Bounds, right: Bounds) -> Bounds {
        let is_exact = left.exact().is_some() && right.exact().is_some();
        if matches!(self, Self::Divide | Self::Remainder) && right.contains(Number::ZERO) {
            return Bounds::ANY;
        }
        if self == Self::Remainder && !is_exact {
            let high = Unary::Abs.apply(right).high;
            let negated = Self::Subtract.of(Number::ZERO, high).filter(|_| left.low < Number::ZERO);
            return Bounds { low: negated.unwrap_or(Number::ZERO), high };
        }
        // Each is monotone in both operands, so its extremes are at the corners. A corner such as
        // ∞ - ∞ is taken as zero, and the corners beside it then give the infinities.
        let corners = [left.low, left.high].map(|one| {
            [right.low, right.high].map(|other| self.of(one, other).unwrap_or(Number::ZERO))
        });
        let corners = corners.as_flattened();
        corners.iter().fold(Bounds::exactly(corners[0]), |bounds, &corner| bounds.including(corner))
    }

    fn of(self, left: Number, right: Number) -> Option<Number> {
        match self {
            Self::Add => left.combine(right, i128::checked_add, |a, b| a + b),
            Self::Subtract => left.combine(right, i128::checked_sub, |a, b| a - b),
            Self::Multiply => left.combine(right, i128::checked_mul, |a, b| a * b),
            Self::Divide => left.combine(right, i128::checked_div, |a, b| a / b),
            Self::Remainder => left.combine(right, i128::checked_rem, |a, b| a % b),
        }
    }
}

impl PartialTest {
    /// Its truth, if all values that are still possible compare alike.
    pub fn truth(&self) -> Option<bool> {
        let aggregates: Vec<Bounds> =
            self.aggregates.iter().map(PartialAggregate::bounds).collect();
        let [left, right] = self.sides.each_ref().map(|side| side.bounds(&aggregates));
        let lowest = left.low.cmp(&right.high);
        let highest = left.high.cmp(&right.low);
        let orders = [lowest, highest, std::cmp::Ordering::Equal.clamp(lowest, highest)];
        let [first, rest @ ..] = orders.map(|order| self.op.holds(order));
        rest.iter().all(|&other| other == first).then_some(first)
    }

    /// The one aggregate and what it is compared with, if there is no more to it.
    pub fn as_simple(&self) -> Option<(&PartialAggregate, Number)> {
        match (&self.aggregates[..], &self.sides) {
            ([only], [Quantity::Aggregate(_), Quantity::Known(bound)]) => Some((only, *bound)),
            _ => None,
        }
    }
}

impl AggregateResidual {
    /// Takes the decided parts into the known values, and decides the comparison if it can.
    pub fn simplified(mut self) -> Residual {
        let mut parts = std::mem::take(&mut self.parts).into_iter();
        for aggregate in &mut self.test.aggregates {
            for (value, part) in
                std::mem::take(&mut aggregate.undecided).into_iter().zip(&mut parts)
            {
                match part.truth() {
                    Some(true) => aggregate.add(value),
                    Some(false) => {}
                    None => {
                        aggregate.undecided.push(value);
                        self.parts.push(part);
                    }
                }
            }
            // So that it is the same in whatever order the values were found.
            aggregate.known.sort_unstable();
        }
        self.test.truth().map_or_else(|| Residual::Aggregate(Box::new(self)), Residual::Const)
    }
}
