//! Prefetches the index memory that a row's probes will read, while earlier rows are evaluated.

use super::EvalContext;
use super::index::{Index, hash};
use super::plan::{KeyPart, PlainProbe, Slot};
use crate::logic::Cell;

/// A probe needs two loads, one after the other. Each gets this many rows' time to arrive.
pub(super) const LEAD: usize = 24;
const MOST_PROBES: usize = 12;

pub(super) struct Prefetcher<'a>(Vec<PrefetchedProbe<'a>>);

/// A probe into a large index whose key can be read off a row.
struct PrefetchedProbe<'a> {
    index: &'a Index,
    key: Vec<KeyPart>,
    /// For each of the current rows.
    hashes: Vec<u64>,
}

impl<'a> Prefetcher<'a> {
    /// `column` says where in a row a slot's value stands.
    pub fn new(
        context: EvalContext<'a>,
        probes: &[PlainProbe],
        column: impl Fn(Slot) -> Option<usize>,
    ) -> Self {
        let prefetched = |probe: &PlainProbe| {
            let part = |&part: &KeyPart| match part {
                KeyPart::Variable(slot) => column(slot).map(KeyPart::Variable),
                constant => Some(constant),
            };
            let key = probe.key.iter().map(part).collect::<Option<_>>()?;
            let index = context.index(probe.index);
            index.is_large().then_some(PrefetchedProbe { index, key, hashes: Vec::new() })
        };
        Self(probes.iter().filter_map(prefetched).take(MOST_PROBES).collect())
    }

    /// Starts on a new batch of rows.
    pub fn start(&mut self, rows: &[Cell], stride: usize) {
        for PrefetchedProbe { index, key, hashes } in &mut self.0 {
            let key_hash = |row: &[Cell]| {
                hash(key.iter().map(|part| match *part {
                    KeyPart::Variable(column) => row[column],
                    KeyPart::Constant(cell) => cell,
                }))
            };
            hashes.clear();
            hashes.extend(rows.chunks_exact(stride).map(key_hash));
            hashes.iter().take(2 * LEAD).for_each(|&hash| index.prefetch_bucket(hash));
            hashes.iter().take(LEAD).for_each(|&hash| index.prefetch_rows(hash));
        }
    }

    /// Prefetches for the rows that follow the one at `place`.
    #[inline]
    pub fn reach(&self, place: usize) {
        for PrefetchedProbe { index, hashes, .. } in &self.0 {
            if let Some(&hash) = hashes.get(place + 2 * LEAD) {
                index.prefetch_bucket(hash);
            }
            if let Some(&hash) = hashes.get(place + LEAD) {
                index.prefetch_rows(hash);
            }
        }
    }
}
