//! Hashes of rows' values. They do not depend on row order, rowids or how a value is written.

use std::iter::Sum;
use std::num::Wrapping;
use std::ops::Add;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use xxhash_rust::xxh3::xxh3_64;

use crate::logic::{Argument, Cell, Period, Symbols, Time, Type, Vocabulary};
use crate::structure::{Layout, Structure, Timing};

/// The number of some rows, and the sum of their SHA-256 hashes. The digests of two sets of rows
/// add up to that of both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RowDigest {
    pub rows: u64,
    /// The low half first.
    sum: [u128; 2],
}

/// A hash of a row or a value that is the same in every run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Fingerprint(#[serde(with = "postcard::fixint::le")] u64);

/// Digests the rows of one predicate.
#[derive(Clone, Copy)]
pub(super) struct Digester<'a> {
    pub layout: Layout,
    pub args: &'a [Argument],
    pub symbols: &'a Symbols,
}

impl<'a> Digester<'a> {
    /// The digest of the Events in `window`, the States clipped to it, and all Facts.
    pub fn blocks(self, blocks: &[Vec<Cell>], window: Period) -> RowDigest {
        blocks.par_iter().map(|block| self.rows(block, window).sum::<RowDigest>()).sum()
    }

    /// One digest for each row that says something about `window`.
    pub fn rows(self, block: &'a [Cell], window: Period) -> impl Iterator<Item = RowDigest> {
        self.hash_rows(block, window, |bytes| {
            let hash = Sha256::digest(bytes);
            let halves = hash.as_chunks().0;
            RowDigest { rows: 1, sum: [0, 1].map(|half| u128::from_le_bytes(halves[half])) }
        })
    }

    /// A cheap hash that shows whether rows have changed. Like digests, checksums can be added.
    pub fn checksum(self, blocks: &[Vec<Cell>]) -> Wrapping<u64> {
        let hashes = blocks.iter().flat_map(|block| self.hash_rows(block, Period::ALWAYS, xxh3_64));
        hashes.map(Wrapping).sum()
    }

    fn hash_rows<T>(
        self,
        block: &'a [Cell],
        window: Period,
        hash: impl Fn(&[u8]) -> T,
    ) -> impl Iterator<Item = T> {
        let Self { layout, args, symbols } = self;
        let mut bytes = Vec::new();
        let window = if layout.timing == Timing::Timeless { Period::ALWAYS } else { window };
        block.chunks_exact(layout.stride()).filter_map(move |row| {
            let period = Some(layout.period(row).intersect(window)).filter(|it| !it.is_empty())?;
            bytes.clear();
            for (&cell, argument) in row.iter().zip(args) {
                write_value(cell, argument.ty.is_symbolic(), symbols, &mut bytes);
            }
            bytes.extend_from_slice(&period.first.0.to_le_bytes());
            if layout.timing == Timing::Lasting {
                bytes.extend_from_slice(&period.last.0.to_le_bytes());
            }
            Some(hash(&bytes))
        })
    }
}

impl RowDigest {
    pub(super) fn fingerprint(self) -> Fingerprint {
        Fingerprint(self.sum[0] as u64)
    }
}

impl Fingerprint {
    /// `bytes` is a scratch buffer.
    pub fn of_value(cell: Cell, ty: Type, symbols: &Symbols, bytes: &mut Vec<u8>) -> Self {
        bytes.clear();
        write_value(cell, ty.is_symbolic(), symbols, bytes);
        Self(xxh3_64(bytes))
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

/// Appends a value in a form that is the same in every run.
fn write_value(cell: Cell, is_symbolic: bool, symbols: &Symbols, bytes: &mut Vec<u8>) {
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
        let relation = structure.relation(id);
        let symbols = &structure.symbols;
        let digester = Digester { layout: relation.layout(), args: &predicate.args, symbols };
        let digest = digester.blocks(relation.blocks(), Period::ALWAYS);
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
