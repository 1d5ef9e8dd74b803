//! Digests of what rows say, whatever their order, their rowids and their spelling.

use std::iter::Sum;
use std::ops::Add;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Relation, Structure, Timing};
use crate::logic::{Argument, Cell, Period, Symbols, Time, Vocabulary};

/// The number of some rows, and the sum of their SHA-256 hashes. The digests of two sets of rows
/// add up to that of both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RowDigest {
    pub rows: u64,
    /// The low half first.
    sum: [u128; 2],
}

impl RowDigest {
    /// Of what `relation` says about `window`: the Events in it, the States cut to it, and all Facts.
    pub fn of(relation: &Relation, args: &[Argument], symbols: &Symbols, window: Period) -> Self {
        let layout = relation.layout();
        let blocks: Vec<&[Cell]> = match layout.timing {
            Timing::Instant => relation.blocks_within(window).collect(),
            _ => relation.blocks().iter().map(Vec::as_slice).collect(),
        };
        let window = if layout.timing == Timing::Timeless { Period::ALWAYS } else { window };
        let of_block = |block: &[Cell]| {
            let mut bytes = Vec::new();
            let rows = block.chunks_exact(layout.stride());
            rows.filter_map(|row| {
                let period =
                    Some(layout.period(row).intersect(window)).filter(|it| !it.is_empty())?;
                bytes.clear();
                write_args(row, args, symbols, &mut bytes);
                bytes.extend_from_slice(&period.first.0.to_le_bytes());
                if layout.timing == Timing::Lasting {
                    bytes.extend_from_slice(&period.last.0.to_le_bytes());
                }
                Some(Self::of_row(&bytes))
            })
            .sum::<Self>()
        };
        blocks.into_par_iter().map(of_block).sum()
    }

    fn of_row(bytes: &[u8]) -> Self {
        let hash = Sha256::digest(bytes);
        let halves = hash.as_chunks().0;
        Self { rows: 1, sum: [0, 1].map(|half| u128::from_le_bytes(halves[half])) }
    }
}

impl Add for RowDigest {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (low, carry) = self.sum[0].overflowing_add(other.sum[0]);
        let high = self.sum[1].wrapping_add(other.sum[1]).wrapping_add(carry.into());
        Self { rows: self.rows + other.rows, sum: [low, high] }
    }
}

impl Sum for RowDigest {
    fn sum<I: Iterator<Item = Self>>(digests: I) -> Self {
        digests.fold(Self::default(), Self::add)
    }
}

/// Appends the values of a row's arguments, in a form that is the same in every run.
fn write_args(row: &[Cell], args: &[Argument], symbols: &Symbols, bytes: &mut Vec<u8>) {
    for (&cell, argument) in row.iter().zip(args) {
        write_value(cell, argument.ty.is_symbolic(), symbols, bytes);
    }
}

pub(crate) fn write_value(cell: Cell, is_symbolic: bool, symbols: &Symbols, bytes: &mut Vec<u8>) {
    // A length's lowest bit tells a compound from a text.
    if !is_symbolic {
        bytes.extend_from_slice(&cell.0.to_le_bytes());
    } else if cell.is_compound() {
        let parts = symbols.parts(cell);
        bytes.extend_from_slice(&((parts.len() as u32) << 1 | 1).to_le_bytes());
        parts.into_iter().for_each(|part| write_value(part, true, symbols, bytes));
    } else {
        symbols.with_bytes(cell, |text| {
            bytes.extend_from_slice(&((text.len() as u32) << 1).to_le_bytes());
            bytes.extend_from_slice(text);
        });
    }
}

/// SHA-256, in hex, over the digest of each predicate's rows and over the listed time points.
pub(super) fn of_log(structure: &Structure, vocabulary: &Vocabulary, points: &[Time]) -> String {
    let mut predicates: Vec<_> = vocabulary.iter().collect();
    predicates.sort_by_key(|(_, predicate)| &predicate.name);
    let mut hasher = Sha256::new();
    for (id, predicate) in predicates {
        let digest = RowDigest::of(
            structure.relation(id),
            &predicate.args,
            &structure.symbols,
            Period::ALWAYS,
        );
        if digest.rows > 0 {
            hasher.update(format!("{}\0{}\0{:x?}\0", predicate.name, digest.rows, digest.sum));
        }
    }
    points.iter().for_each(|point| hasher.update(point.0.to_le_bytes()));
    hex(&hasher.finalize())
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
