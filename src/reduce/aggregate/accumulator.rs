//! Computes a statistic over values that come and go.
//!
//! The result depends only on the values that are present, never on the order in which they came.
//! Otherwise a verdict at a threshold could differ between runs.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::Number;
use crate::logic::{Statistic, Type};

/// Reals with at most six decimals are added as whole millionths, so that 0.1 + 0.2 is 0.3.
const DECIMAL_SCALE: f64 = 1e6;

#[derive(Debug, Clone)]
pub(crate) struct Accumulator {
    statistic: Statistic,
    ty: Type,
    count: usize,
    /// Whole values, or decimal ones in millionths.
    whole: i128,
    /// The values that are not in `whole`. For `stddev`, all of them.
    reals: ExactSum,
    squares: ExactSum,
    /// For `min`, `max` and `median`. The lower half has as many values as the upper, or one more.
    halves: [Multiset; 2],
}

/// A sum of floats without rounding, as parts that do not overlap, smallest first (Shewchuk).
#[derive(Debug, Clone, Default)]
struct ExactSum(SmallVec<[f64; 4]>);

#[derive(Debug, Clone, Default)]
struct Multiset {
    counts: BTreeMap<Number, usize>,
    len: usize,
}

impl Accumulator {
    /// `ty` is the type of the values.
    pub fn new(statistic: Statistic, ty: Type) -> Self {
        let (reals, squares, halves) = Default::default();
        Self { statistic, ty, count: 0, whole: 0, reals, squares, halves }
    }

    pub fn over(statistic: Statistic, ty: Type, values: &[Number]) -> Self {
        let mut accumulator = Self::new(statistic, ty);
        values.iter().for_each(|&value| accumulator.add(value));
        accumulator
    }

    pub fn add(&mut self, value: Number) {
        self.count += 1;
        self.change(value, true);
    }

    /// `value` must have been added.
    pub fn remove(&mut self, value: Number) {
        self.count -= 1;
        self.change(value, false);
    }

    fn change(&mut self, value: Number, adds: bool) {
        let sign = if adds { 1 } else { -1 };
        let signed = f64::from(sign) * value.float();
        match self.statistic {
            Statistic::Count => {}
            Statistic::Sum | Statistic::Avg => match scaled(value) {
                Some(whole) => self.whole += i128::from(sign) * whole,
                None => self.reals.add(signed),
            },
            Statistic::Stddev => {
                self.reals.add(signed);
                self.squares.add_product(signed, value.float());
            }
            Statistic::Min | Statistic::Max => self.halves[0].change(value, adds),
            Statistic::Median => {
                let [lower, upper] = &mut self.halves;
                let is_upper = lower.last().is_some_and(|middle| value > middle);
                if is_upper {
                    upper.change(value, adds)
                } else {
                    lower.change(value, adds)
                }
                if let Some(moved) = upper.first().filter(|_| upper.len > lower.len) {
                    upper.change(moved, false);
                    lower.change(moved, true);
                } else if let Some(moved) = lower.last().filter(|_| lower.len > upper.len + 1) {
                    lower.change(moved, false);
                    upper.change(moved, true);
                }
            }
        }
    }

    pub fn value(&self) -> Number {
        let [lower, upper] = &self.halves;
        let count = self.count as f64;
        let real = match self.statistic {
            Statistic::Count => return Number::Whole(self.count as i128),
            Statistic::Min => return lower.first().unwrap_or(Number::INFINITY),
            Statistic::Max => return lower.last().unwrap_or(Number::NEG_INFINITY),
            Statistic::Sum if self.ty != Type::Real => return Number::Whole(self.whole),
            _ if self.count == 0 => 0.0,
            Statistic::Sum => self.total_over(1.0),
            Statistic::Avg => self.total_over(count),
            Statistic::Median => {
                let other = if upper.len == lower.len { upper.first() } else { lower.last() };
                let middle: SmallVec<[_; 2]> = lower.last().into_iter().chain(other).collect();
                return Self::over(Statistic::Avg, self.ty, &middle).value();
            }
            Statistic::Stddev => {
                // n Σx² - (Σx)² cancels badly when rounded, so it is computed exactly.
                let mut spread = ExactSum::default();
                self.squares.0.iter().for_each(|&part| spread.add_product(part, count));
                for &left in &self.reals.0 {
                    self.reals.0.iter().for_each(|&right| spread.add_product(-left, right));
                }
                let spread = spread.total();
                (if spread < 0.0 { 0.0 } else { spread.sqrt() }) / count
            }
        };
        let real = Number::Real(real);
        if self.ty == Type::Duration { real.rounded(f64::round) } else { real }
    }

    fn total_over(&self, divisor: f64) -> f64 {
        let scale = if self.ty == Type::Real { DECIMAL_SCALE } else { 1.0 };
        self.whole as f64 / (scale * divisor) + self.reals.total() / divisor
    }
}

/// A whole value as it is, or a real in millionths if that loses nothing.
fn scaled(value: Number) -> Option<i128> {
    match value {
        Number::Whole(whole) => Some(whole),
        Number::Real(real) => {
            let millionths = (real * DECIMAL_SCALE).round();
            let is_exact = millionths.abs() < 2_f64.powi(53) && millionths / DECIMAL_SCALE == real;
            is_exact.then_some(millionths as i128)
        }
    }
}

impl ExactSum {
    fn add(&mut self, mut carry: f64) {
        if !carry.is_finite() || self.0.last().is_some_and(|part| !part.is_finite()) {
            self.0 = smallvec::smallvec![f64::INFINITY];
            return;
        }
        self.0.retain(|part| {
            (carry, *part) = sum_and_error(carry, *part);
            *part != 0.0
        });
        self.0.extend(Some(carry).filter(|&carry| carry != 0.0));
    }

    fn add_product(&mut self, left: f64, right: f64) {
        let product = left * right;
        self.add(left.mul_add(right, -product));
        self.add(product);
    }

    /// The nearest float.
    fn total(&self) -> f64 {
        let mut parts = self.0.iter().rev().copied();
        let mut total = parts.next().unwrap_or(0.0);
        let mut error = 0.0;
        while error == 0.0
            && let Some(part) = parts.next()
        {
            (total, error) = sum_and_error(total, part);
        }
        // An error of exactly half a step was rounded to even, but a smaller part breaks the tie.
        let beyond = total + 2.0 * error;
        let breaks_tie = parts.next().is_some_and(|part| (part < 0.0) == (error < 0.0));
        if breaks_tie && beyond - total == 2.0 * error { beyond } else { total }
    }
}

fn sum_and_error(left: f64, right: f64) -> (f64, f64) {
    let sum = left + right;
    let (large, small) = if left.abs() < right.abs() { (right, left) } else { (left, right) };
    (sum, small - (sum - large))
}

impl Multiset {
    fn first(&self) -> Option<Number> {
        self.counts.keys().next().copied()
    }

    fn last(&self) -> Option<Number> {
        self.counts.keys().next_back().copied()
    }

    fn change(&mut self, value: Number, adds: bool) {
        let count = self.counts.entry(value).or_default();
        if adds {
            *count += 1;
            self.len += 1;
        } else {
            *count -= 1;
            self.len -= 1;
        }
        if *count == 0 {
            self.counts.remove(&value);
        }
    }
}
