//! Rules out row groups by the least and greatest value that the footer records for a column.

use std::cmp::Ordering;

use parquet::file::statistics::Statistics;

use super::column_type::ColumnType;
use super::table::{ColumnChunk, ParquetTable};
use crate::formats::RawValue;
use crate::logic::Relop;

/// `column op value`, which every wanted row meets.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Constraint<'a> {
    pub column: usize,
    pub op: Relop,
    pub value: RawValue<'a>,
}

impl ParquetTable {
    /// False only if no row of the group can meet the constraint.
    pub fn may_match(&self, group: usize, constraint: Constraint<'_>) -> bool {
        let (ty, least, most) = match &self.chunk(group, constraint.column) {
            ColumnChunk::Constant(_, value) if value.len() == 0 => return false,
            ColumnChunk::Constant(_, value) => {
                return constraint.overlaps(value.get(0), value.get(0));
            }
            ColumnChunk::Stored(chunk) if chunk.column_descr().max_rep_level() > 0 => return true,
            &ColumnChunk::Stored(chunk) => {
                let Some((least, most)) = chunk.statistics().and_then(bounds) else { return true };
                (ColumnType::of(chunk.column_descr()), least, most)
            }
        };
        let ends = match (ty, least, most) {
            (_, RawValue::Integer(least), RawValue::Integer(most)) => ty.enclosing(least, most),
            _ => (ty == ColumnType::Text).then_some((ty, [least, most])),
        };
        ends.is_none_or(|(ty, [least, most])| {
            constraint.overlaps(
                ty.present(least, &mut String::new()),
                ty.present(most, &mut String::new()),
            )
        })
    }
}

/// Old writers ordered text by signed bytes, so their bounds of text are of no use.
fn bounds(statistics: &Statistics) -> Option<(RawValue<'_>, RawValue<'_>)> {
    Some(match statistics {
        Statistics::Int32(it) => {
            (RawValue::Integer((*it.min_opt()?).into()), RawValue::Integer((*it.max_opt()?).into()))
        }
        Statistics::Int64(it) => {
            (RawValue::Integer(*it.min_opt()?), RawValue::Integer(*it.max_opt()?))
        }
        Statistics::ByteArray(it) if !statistics.is_min_max_deprecated() => {
            (RawValue::Text(it.min_bytes_opt()?), RawValue::Text(it.max_bytes_opt()?))
        }
        _ => return None,
    })
}

impl Constraint<'_> {
    /// Values of different types may be converted before SQL compares them, so they rule nothing out.
    fn overlaps(self, least: RawValue<'_>, most: RawValue<'_>) -> bool {
        let compare = |bound| match (bound, self.value) {
            (RawValue::Integer(bound), RawValue::Integer(value)) => Some(bound.cmp(&value)),
            (RawValue::Text(bound), RawValue::Text(value)) => Some(Ord::cmp(bound, value)),
            _ => None::<Ordering>,
        };
        let (Some(least), Some(most)) = (compare(least), compare(most)) else { return true };
        match self.op {
            Relop::Eq => least.is_le() && most.is_ge(),
            Relop::Lt => least.is_lt(),
            Relop::Le => least.is_le(),
            Relop::Gt => most.is_gt(),
            Relop::Ge => most.is_ge(),
            Relop::Ne => true,
        }
    }
}
