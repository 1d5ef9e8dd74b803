//! Ground values, and how they are written.

use std::cmp::Ordering;
use std::fmt::Write;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::{Calendar, Time};

/// An individual of the domain.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Value {
    /// Text, which is compared exactly.
    Text(String),
    /// A whole number.
    Int(i64),
    /// A number that may have a fraction.
    Real(Real),
    /// A time on the Calendar clock. On Ticks a time is an `Int`.
    Time(Time),
    /// An exact duration in microseconds.
    Duration(i64),
    /// `functor(args…)`, or a tuple where the functor is empty. Its leaves are text.
    Compound {
        /// The constructor's name.
        functor: String,
        /// Each is text or a compound.
        args: Vec<Value>,
    },
}

/// A finite number with one zero, so that equal numbers have equal bits.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Real(f64);

impl Real {
    /// `None` for an infinity or NaN.
    pub fn new(number: f64) -> Option<Self> {
        number.is_finite().then_some(Self(number + 0.0))
    }

    /// The number itself.
    pub fn get(self) -> f64 {
        self.0
    }

    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(f64::from_bits(bits))
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Real {}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl Hash for Real {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

impl Value {
    /// As in a formula or a question id: `'O''Hara'`, `42`, `@2024-03-01T10:00:00Z`, `doc('C')`.
    pub(crate) fn literal(&self) -> String {
        let mut out = String::new();
        self.write(&mut out, true);
        out
    }

    /// As in a cell of the log: text as it is, times in UTC, and a term as `doc(C)`, with only
    /// those leaves quoted that need it.
    pub fn plain(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Time(time) => time.rfc3339(),
            _ => {
                let mut out = String::new();
                self.write(&mut out, false);
                out
            }
        }
    }

    /// For a sentence: [`plain`](Self::plain), but with times in the log's zone.
    pub(crate) fn show(&self, calendar: &Calendar) -> String {
        match self {
            Self::Time(time) => calendar.show(*time),
            _ => self.plain(),
        }
    }

    fn write(&self, out: &mut String, always_quote: bool) {
        // Writing to a `String` cannot fail.
        let _ = match self {
            Self::Text(text) if !always_quote && is_bare(text) => write!(out, "{text}"),
            Self::Text(text) => write!(out, "'{}'", text.replace('\'', "''")),
            Self::Int(number) => write!(out, "{number}"),
            Self::Real(number) => write!(out, "{:?}", number.0),
            Self::Time(time) => write!(out, "@{}", time.rfc3339()),
            Self::Duration(micros) => write!(out, "{}s", *micros as f64 / 1e6),
            Self::Compound { functor, args } => {
                out.push_str(functor);
                out.push('(');
                for (i, arg) in args.iter().enumerate() {
                    if i > 0 {
                        out.push_str(", ");
                    }
                    arg.write(out, always_quote);
                }
                write!(out, ")")
            }
        };
    }
}

fn is_bare(leaf: &str) -> bool {
    !leaf.is_empty() && leaf.trim() == leaf && !leaf.contains(['(', ')', ',', '\'', '"'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_quote_the_leaves_that_need_it() {
        let leaves = ["C", "O'Hara, J"].map(|leaf| Value::Text(leaf.into()));
        let term = Value::Compound { functor: "doc".into(), args: leaves.into() };
        assert_eq!(term.plain(), "doc(C, 'O''Hara, J')");
        assert_eq!(term.literal(), "doc('C', 'O''Hara, J')");
    }

    #[test]
    fn reals_have_one_zero_and_no_nan() {
        assert_eq!(Real::new(-0.0), Real::new(0.0));
        assert_eq!(Real::new(f64::NAN), None);
    }
}
