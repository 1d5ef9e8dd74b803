//! What a column's stored values mean, and how SQL and reports see them.

use std::fmt::Write;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::formats::RawValue;
use crate::logic::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnType {
    Integer,
    /// With the mask of its bits.
    Unsigned(u64),
    Real,
    HalfFloat,
    /// With its number of digits after the point.
    Decimal(u32),
    Text,
    /// Bytes that the file does not call text. Older writers store all text so.
    Binary,
    Uuid,
    Date,
    TimeOfDay(Unit),
    /// Unless it `is_utc`, it is a wall clock's reading in the source's zone.
    Timestamp {
        unit: Unit,
        is_utc: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Millis,
    Micros,
    Nanos,
}

/// The column's declared type in SQL, which decides whether `id = 5` matches the text `5`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Affinity {
    Integer,
    Real,
    Text,
    None,
}

impl Affinity {
    pub fn sql(self) -> &'static str {
        ["INTEGER", "REAL", "TEXT", ""][self as usize]
    }
}

impl Unit {
    fn of(unit: &TimeUnit) -> Self {
        match unit {
            TimeUnit::MILLIS => Self::Millis,
            TimeUnit::MICROS => Self::Micros,
            TimeUnit::NANOS => Self::Nanos,
        }
    }

    #[inline(always)]
    pub fn micros(self, count: i64) -> i64 {
        match self {
            Self::Millis => count.saturating_mul(1000),
            Self::Micros => count,
            Self::Nanos => count.div_euclid(1000),
        }
    }
}

impl ColumnType {
    pub fn of(column: &ColumnDescriptor) -> Self {
        let utc = |unit| Self::Timestamp { unit, is_utc: true };
        match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
            (Some(LogicalType::Timestamp(it)), ..) => {
                Self::Timestamp { unit: Unit::of(&it.unit), is_utc: it.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(it)), ..) => Self::TimeOfDay(Unit::of(&it.unit)),
            (Some(LogicalType::Uuid), ..) => Self::Uuid,
            (Some(LogicalType::Float16), ..) => Self::HalfFloat,
            (_, ConvertedType::TIMESTAMP_MILLIS, _) => utc(Unit::Millis),
            (_, ConvertedType::TIMESTAMP_MICROS, _) | (.., Type::INT96) => utc(Unit::Micros),
            (_, ConvertedType::TIME_MILLIS, _) => Self::TimeOfDay(Unit::Millis),
            (_, ConvertedType::TIME_MICROS, _) => Self::TimeOfDay(Unit::Micros),
            (_, ConvertedType::DATE, _) => Self::Date,
            (_, ConvertedType::DECIMAL, _) => {
                Self::Decimal(column.type_scale().clamp(0, 100) as u32)
            }
            (_, ConvertedType::UINT_32, _) => Self::Unsigned(u32::MAX.into()),
            (_, ConvertedType::UINT_64, _) => Self::Unsigned(u64::MAX),
            (_, ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON, _) => Self::Text,
            (.., Type::BOOLEAN | Type::INT32 | Type::INT64) => Self::Integer,
            (.., Type::FLOAT | Type::DOUBLE) => Self::Real,
            (.., Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => Self::Binary,
        }
    }

    pub fn affinity(self) -> Affinity {
        match self {
            Self::Integer => Affinity::Integer,
            Self::Real | Self::HalfFloat => Affinity::Real,
            Self::Unsigned(_) | Self::Decimal(_) | Self::Binary => Affinity::None,
            _ => Affinity::Text,
        }
    }

    /// Two stored values and their type, between which SQL puts everything from `least` to `most`.
    /// `None` for a type whose stored values are in another order.
    pub fn enclosing(self, least: i64, most: i64) -> Option<(Self, [RawValue<'static>; 2])> {
        let (ty, ends) = match self {
            Self::Integer | Self::Date => (self, [least, most]),
            // As text, times within one second are not in order: `.5Z` sorts before `Z`.
            Self::Timestamp { unit, is_utc } => (
                Self::Timestamp { unit: Unit::Micros, is_utc },
                [
                    unit.micros(least).saturating_sub(Time::SECOND),
                    unit.micros(most).saturating_add(Time::SECOND),
                ],
            ),
            _ => return None,
        };
        Some((ty, ends.map(RawValue::Integer)))
    }

    /// A stored value as SQL sees it. Times become ISO text, which SQLite's date functions read.
    #[inline(always)]
    pub fn present<'a>(self, stored: RawValue<'a>, buffer: &'a mut String) -> RawValue<'a> {
        match self {
            Self::Integer | Self::Text => stored,
            _ => self.convert(stored, buffer),
        }
    }

    fn convert<'a>(self, stored: RawValue<'a>, buffer: &'a mut String) -> RawValue<'a> {
        buffer.clear();
        // Writing to a `String` cannot fail.
        let _ = match (self, stored) {
            (_, RawValue::Real(real)) if real.is_nan() => return RawValue::Null,
            (Self::Binary, RawValue::Text(bytes)) if str::from_utf8(bytes).is_err() => {
                return RawValue::Blob(bytes);
            }
            (Self::Unsigned(mask), RawValue::Integer(bits)) => {
                return decimal((bits as u64 & mask).into(), 0, buffer);
            }
            (Self::Decimal(scale), RawValue::Integer(digits)) => {
                return decimal(digits.into(), scale, buffer);
            }
            (Self::Decimal(scale), RawValue::Text(bytes)) => {
                return big_endian(bytes)
                    .map_or(RawValue::Blob(bytes), |digits| decimal(digits, scale, buffer));
            }
            (Self::HalfFloat, RawValue::Text(&[low, high])) => {
                return half_float(u16::from_le_bytes([low, high]));
            }
            (Self::Uuid, RawValue::Text(bytes)) => {
                bytes.iter().enumerate().try_for_each(|(at, byte)| {
                    write!(
                        buffer,
                        "{}{byte:02x}",
                        if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" }
                    )
                })
            }
            (Self::Date, RawValue::Integer(days)) => {
                write!(buffer, "{}", civil(days.saturating_mul(Time::DAY)).date())
            }
            (Self::TimeOfDay(unit), RawValue::Integer(count)) => {
                write!(buffer, "{}", civil(unit.micros(count)).time())
            }
            (Self::Timestamp { unit, is_utc }, RawValue::Integer(count)) => {
                let civil = civil(unit.micros(count));
                write!(buffer, "{} {}{}", civil.date(), civil.time(), if is_utc { "Z" } else { "" })
            }
            _ => return stored,
        };
        RawValue::Text(buffer.as_bytes())
    }
}

/// Writers use the least and the greatest number for "always" and "never", so times are clamped.
fn civil(micros: i64) -> DateTime {
    let epoch = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
    epoch
        .saturating_add(SignedDuration::from_micros(micros))
        .max(DateTime::constant(1, 1, 1, 0, 0, 0, 0))
}

/// A number where one holds it exactly enough, and otherwise its digits as text.
fn decimal(mut digits: i128, mut scale: u32, buffer: &mut String) -> RawValue<'_> {
    while scale > 0 && digits % 10 == 0 {
        digits /= 10;
        scale -= 1;
    }
    if let (0, Ok(whole)) = (scale, i64::try_from(digits)) {
        return RawValue::Integer(whole);
    }
    let sign = if digits < 0 { "-" } else { "" };
    *buffer = format!("{sign}{:0>width$}", digits.unsigned_abs(), width = scale as usize + 1);
    if scale > 0 {
        buffer.insert(buffer.len() - scale as usize, '.');
    }
    match buffer.parse() {
        Ok(real) if digits.unsigned_abs() < 10_u128.pow(15) => RawValue::Real(real),
        _ => RawValue::Text(buffer.as_bytes()),
    }
}

/// `None` beyond 128 bits.
fn big_endian(bytes: &[u8]) -> Option<i128> {
    let sign = -i128::from(bytes.first()? >> 7);
    bytes.iter().try_fold(sign, |number, &byte| number.checked_mul(256)?.checked_add(byte.into()))
}

fn half_float(bits: u16) -> RawValue<'static> {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1f) {
        31 if fraction > 0.0 => return RawValue::Null,
        31 => f64::INFINITY,
        0 => fraction * 2_f64.powi(-14),
        exponent => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    };
    RawValue::Real(if bits >> 15 == 1 { -size } else { size })
}
