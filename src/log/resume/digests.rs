//! Digests of a log's past, and how a later reading differs from them.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::log::digest::{Digester, Fingerprint, RowDigest};
use crate::log::sqlite::scan::Rowids;
use crate::logic::{Cell, Period, PredicateId, Time};
use crate::text::{counted, list, visible};

/// Digests of a log's rows up to its horizon. Ledgers hold it, so its encoding must not change.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct LogDigest {
    pub horizon: Option<Time>,
    pub(super) sources: Vec<SourceDigest>,
}

/// The digests of one source.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct SourceDigest {
    pub name: String,
    /// The table whose rowids `blocks` divide. Without one, a single block stands for all rows.
    pub table: Option<String>,
    pub blocks: Vec<(Rowids, RowDigest)>,
    /// For a timeless source: each row, in the order of reading.
    pub facts: Vec<Fingerprint>,
}

/// A source whose old rows have changed.
#[derive(Debug, Clone)]
pub(crate) struct SourceChange {
    /// `None` for the table of time points.
    pub predicate: Option<PredicateId>,
    /// Nothing before this time has changed.
    pub from: Time,
    /// "`access` has 2 backdated rows"
    pub words: String,
}

impl LogDigest {
    /// The period that it covers.
    pub(super) fn past(&self) -> Period {
        through(self.horizon)
    }

    pub(super) fn source(&self, name: &str) -> Option<&SourceDigest> {
        self.sources.iter().find(|saved| saved.name == name)
    }

    /// The name of each source, and the number of its rows.
    pub fn sources(&self) -> impl Iterator<Item = (&str, u64)> {
        self.sources.iter().map(|saved| (saved.name.as_str(), saved.digest().rows))
    }
}

pub(super) fn through(horizon: Option<Time>) -> Period {
    horizon.map_or(Period::NEVER, |horizon| Period::new(Time::MIN, horizon))
}

impl SourceDigest {
    pub fn digest(&self) -> RowDigest {
        self.blocks.iter().map(|(_, digest)| *digest).sum()
    }

    /// The positions, rising, of those of `facts` that it does not hold.
    pub fn new_among(&self, facts: &[Fingerprint]) -> Vec<usize> {
        if facts.starts_with(&self.facts) {
            return (self.facts.len()..facts.len()).collect();
        }
        let mut old = self.facts.clone();
        let mut now: Vec<(Fingerprint, usize)> = facts.iter().copied().zip(0..).collect();
        old.par_sort_unstable();
        now.par_sort_unstable();
        let mut old = old.into_iter().peekable();
        now.retain(|(fact, _)| {
            while old.next_if(|earlier| earlier < fact).is_some() {}
            old.next_if_eq(fact).is_none()
        });
        let mut positions: Vec<usize> = now.into_iter().map(|(_, position)| position).collect();
        positions.sort_unstable();
        positions
    }

    /// Says how it differs from `blocks`, which are digests of the same past as it is now.
    pub fn difference(&self, blocks: &[(Rowids, RowDigest)]) -> String {
        let whole = (self.digest(), blocks.iter().map(|(_, digest)| *digest).sum());
        let aligned = self.table.is_some() && self.is_divided_like(blocks);
        let before = self.blocks.iter().map(|(_, digest)| *digest);
        let before = before.chain(std::iter::repeat(RowDigest::default()));
        let pairs = before.zip(blocks).filter(|(before, (_, now))| aligned && before != now);
        let pairs: Vec<_> = pairs.map(|(before, (rowids, now))| ((before, *now), rowids)).collect();
        let mut added = 0;
        let mut deleted = 0;
        let mut edited = false;
        for (before, now) in pairs.iter().map(|pair| pair.0).chain((!aligned).then_some(whole)) {
            added += now.rows.saturating_sub(before.rows);
            deleted += before.rows.saturating_sub(now.rows);
            edited |= before.rows == now.rows;
        }
        let clauses = [
            edited.then(|| "was edited".to_owned()),
            (deleted > 0).then(|| format!("had {} deleted", counted(deleted, "row"))),
            (added > 0).then(|| format!("has {}", counted(added, "backdated row"))),
        ];
        let clauses: Vec<String> = clauses.into_iter().flatten().collect();
        let place = pairs.first().zip(pairs.last()).map(|(first, last)| {
            match (*first.1.start(), *last.1.end()) {
                (i64::MIN, last) => format!(" (among the rowids up to {last})"),
                (first, last) if first == last => format!(" (at rowid {first})"),
                (first, last) => format!(" (among the rowids from {first} to {last})"),
            }
        });
        format!("`{}` {}{}", visible(&self.name), list(&clauses, "and"), place.unwrap_or_default())
    }

    /// Whether `blocks` begin with its own ranges of rowids.
    pub fn is_divided_like<T>(&self, blocks: &[(Rowids, T)]) -> bool {
        self.blocks.len() <= blocks.len() && self.blocks.iter().zip(blocks).all(|(a, b)| a.0 == b.0)
    }
}

/// The fingerprint of each timeless row, and the digest of them all.
pub(super) fn list_facts(
    digester: Digester<'_>,
    blocks: &[&[Cell]],
) -> (Vec<Fingerprint>, RowDigest) {
    let of_block = |block: &&[Cell]| {
        let mut sum = RowDigest::default();
        let rows = digester.rows(block, Period::ALWAYS).inspect(|&row| sum = sum + row);
        (rows.map(RowDigest::fingerprint).collect::<Vec<_>>(), sum)
    };
    let (facts, sums): (Vec<_>, Vec<_>) = blocks.par_iter().map(of_block).unzip();
    (facts.concat(), sums.into_iter().sum())
}
