//! Numbers with decimal points or commas, and with separators between thousands.

use serde::{Deserialize, Serialize};

use super::RawValue;
use super::{keep_example, keep_least, nulls_help, quoted, trimmed};
use crate::error::{Error, Result};
use crate::logic::Real;
use crate::text::visible;

/// The mark before a number's fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// A finite number. It is `Whole` wherever it can be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Number {
    Whole(i64),
    Fractional(f64),
}

impl Number {
    pub fn of_real(real: f64) -> Option<Self> {
        let is_whole = real.fract() == 0.0 && real.abs() < i64::MAX as f64;
        let number = if is_whole { Self::Whole(real as i64) } else { Self::Fractional(real) };
        real.is_finite().then_some(number)
    }

    pub fn real(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Fractional(real) => real,
        }
    }

    #[inline]
    pub fn floor(self) -> i64 {
        match self {
            Self::Whole(whole) => whole,
            Self::Fractional(real) => real.floor() as i64,
        }
    }
}

impl Decimal {
    /// Reads a mapping's `decimal`.
    pub fn parse(mark: &str) -> Result<Self> {
        match mark {
            "." => Ok(Self::Point),
            "," => Ok(Self::Comma),
            _ => Err(Error::new(format!("`{}` is not a decimal mark", visible(mark)))
                .help("write `decimal: \".\"` or `decimal: \",\"`")),
        }
    }

    /// The number that `text` is under this mark.
    pub(super) fn read(self, text: &str) -> Option<Number> {
        if let Ok(whole) = text.parse() {
            return Some(Number::Whole(whole));
        }
        let (mark, group) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let (sign, unsigned) = match text.strip_prefix(['-', '−']) {
            Some(rest) => ("-", rest),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        let (mantissa, exponent) =
            unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let groups: Vec<&str> =
            whole.split([group, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
        let is_grouped_well = match groups[..] {
            // India groups by two above the thousands.
            [first, ref middle @ .., last] => {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && middle.iter().all(|group| matches!(group.len(), 2 | 3))
                    && last.len() == 3
            }
            _ => true,
        };
        let whole = groups.concat();
        if !is_grouped_well || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
            return None;
        }
        let is_whole = exponent.is_empty() && fraction.bytes().all(|digit| digit == b'0');
        match format!("{sign}{whole}").parse() {
            Ok(whole) if is_whole => Some(Number::Whole(whole)),
            _ => Number::of_real(format!("{sign}{whole}.{fraction}{exponent}").parse().ok()?),
        }
    }
}

/// Reads the cells of one `int` or `real` column. The caller must skip NULL.
#[derive(Debug, Clone)]
pub(crate) struct NumberReader {
    decimal: Option<Decimal>,
    notes: NumberNotes,
}

/// What the cells read so far say about their decimal mark.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct NumberNotes {
    /// For each [`Decimal`], a cell that can be read only with it.
    only: [Option<String>; 2],
    /// A cell such as `1,234`, which has two readings.
    doubtful: Option<String>,
    /// A `real` such as `1.234`. It has two readings too, but SQL's is much the likelier.
    usual: Option<String>,
}

impl NumberReader {
    pub fn new(decimal: Option<Decimal>) -> Self {
        Self { decimal, notes: NumberNotes::default() }
    }

    #[inline]
    pub fn int(&mut self, cell: RawValue<'_>) -> Result<i64> {
        if let RawValue::Integer(whole) = cell {
            return Ok(whole);
        }
        match self.number(cell, true)? {
            Number::Whole(whole) => Ok(whole),
            Number::Fractional(real) if real.fract() == 0.0 => {
                Err(Error::new(format!("{} is too large for an int", quoted(cell)))
                    .help("if it is an id, declare the argument as text"))
            }
            Number::Fractional(_) => {
                Err(Error::new(format!("{} is not a whole number", quoted(cell)))
                    .help("declare the argument as `real` in the policy"))
            }
        }
    }

    pub fn real(&mut self, cell: RawValue<'_>) -> Result<Real> {
        Real::new(self.number(cell, false)?.real()).ok_or_else(|| self.unreadable(cell))
    }

    pub fn notes(&self) -> &NumberNotes {
        &self.notes
    }

    fn number(&mut self, cell: RawValue<'_>, is_int: bool) -> Result<Number> {
        let number = match cell {
            RawValue::Null => None,
            RawValue::Integer(whole) => Some(Number::Whole(whole)),
            RawValue::Real(real) => Number::of_real(real),
            RawValue::Text(bytes) | RawValue::Blob(bytes) => {
                trimmed(bytes).and_then(|text| match self.decimal {
                    Some(decimal) => decimal.read(text),
                    None => self.notes.read(text, is_int),
                })
            }
        };
        number.ok_or_else(|| self.unreadable(cell))
    }

    #[cold]
    fn unreadable(&self, cell: RawValue<'_>) -> Error {
        let text = cell.as_str().map(str::trim);
        let error = match text {
            Some("") => Error::new("an empty text is not a number"),
            _ => Error::new(format!("{} is not a number", quoted(cell))),
        };
        match text {
            Some(text) if NumberNotes::default().read(text, false).is_some() => {
                error.help("its decimal mark is not that of the source's `decimal`")
            }
            Some(text) if text.len() < 20 => error.help(nulls_help(text)),
            _ => error,
        }
    }
}

impl NumberNotes {
    fn read(&mut self, text: &str, is_int: bool) -> Option<Number> {
        let (example, number) = match (Decimal::Point.read(text), Decimal::Comma.read(text)) {
            (point, comma) if point == comma => return point,
            (point, None) => (&mut self.only[Decimal::Point as usize], point),
            (None, comma) => (&mut self.only[Decimal::Comma as usize], comma),
            (point, _) if !is_int && text.contains('.') => (&mut self.usual, point),
            (point @ Some(Number::Whole(_)), _) => (&mut self.doubtful, point),
            (_, comma) => (&mut self.doubtful, comma),
        };
        keep_example(example, text);
        number
    }

    pub fn merge(&mut self, other: &Self) {
        for (kept, other) in self.only.iter_mut().zip(&other.only) {
            keep_least(kept, other.clone());
        }
        keep_least(&mut self.doubtful, other.doubtful.clone());
        keep_least(&mut self.usual, other.usual.clone());
    }

    /// Whether some cell got a provisional value.
    pub fn is_ambiguous(&self) -> bool {
        self.doubtful.is_some() || (self.usual.is_some() && !matches!(self.only, [Some(_), None]))
    }

    /// The column's decimal mark, and a warning if that is only the likelier one.
    pub fn infer(&self) -> Result<(Decimal, Option<String>)> {
        const FIX: &str = "add `decimal: \".\"` or `decimal: \",\"` to the source in the mapping";
        let unclear =
            |text: &str| format!("in `{text}` the mark may be decimal or group thousands");
        match (&self.only, &self.doubtful) {
            ([Some(_), None], _) => Ok((Decimal::Point, None)),
            ([None, Some(_)], _) => Ok((Decimal::Comma, None)),
            ([Some(point), Some(comma)], _) => Err(Error::new(format!(
                "the numbers mix decimal marks: `{point}` has a point, but `{comma}` a comma"
            ))
            .help(format!("correct the stray values, and {FIX}"))),
            ([None, None], Some(text)) => {
                let cause = format!("{}, and no other number settles which", unclear(text));
                Err(Error::new(format!("the numbers are ambiguous: {cause}")).help(FIX))
            }
            ([None, None], None) => {
                let warn = |text| format!("{}; it was read as decimal; {FIX}", unclear(text));
                Ok((Decimal::Point, self.usual.as_deref().map(warn)))
            }
        }
    }
}
