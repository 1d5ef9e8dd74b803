//! How unusual it is for one person to deal with another, judged by who works together.
//!
//! People who work together open the same records. So when a nurse opens a chart for work, the
//! others who opened it are mostly people with whom she shares many charts. When she opens a chart
//! out of curiosity, they are strangers, or there are none. The *support* of a pair (actor, record)
//! is the largest number of other records that the actor shares with anyone else who opened this
//! one. A pair is unusual if its support is far below the actor's own median.

use foldhash::HashMap;
use rayon::prelude::*;

use crate::logic::Cell;
use crate::structure::Relation;

/// A record that more people opened tells nothing about who works together, and would cost time
/// in proportion to the square of their number.
const CROWD: usize = 200;
/// With fewer records than this, a person has no habits to compare with.
const FEWEST_RECORDS: usize = 5;
/// A pair is unusual if the actor's median support is at least this many times its own.
const UNUSUAL_RATIO: u32 = 3;

/// The unusual pairs of one Event.
#[derive(Default)]
pub(super) struct Habits(HashMap<(Cell, Cell), Oddity>);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Oddity {
    /// Nobody else dealt with the record.
    Alone,
    /// Others did, but not the actor's usual colleagues.
    AmongStrangers,
}

impl Habits {
    /// `actor` and `record` are positions among the arguments of `events`.
    pub fn learn(events: &Relation, actor: usize, record: usize) -> Self {
        let stride = events.layout().stride();
        let distinct = |block: &Vec<Cell>| {
            let rows = block.chunks_exact(stride);
            let mut pairs: Vec<_> = rows.map(|row| (row[record], row[actor])).collect();
            pairs.sort_unstable();
            pairs.dedup();
            pairs
        };
        let mut pairs: Vec<(Cell, Cell)> =
            events.blocks().par_iter().flat_map_iter(distinct).collect();
        pairs.par_sort_unstable();
        pairs.dedup();

        // For each actor, one group for each of their records: all the pairs of that record.
        let mut groups: HashMap<Cell, Vec<&[(Cell, Cell)]>> = HashMap::default();
        for group in pairs.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() <= CROWD) {
            group.iter().for_each(|&(_, actor)| groups.entry(actor).or_default().push(group));
        }
        let groups: Vec<_> = groups.into_iter().collect();
        let unusual = groups.par_iter().flat_map_iter(|(actor, groups)| oddities(*actor, groups));
        Self(unusual.collect::<Vec<_>>().into_iter().collect())
    }

    pub fn oddity(&self, actor: Cell, record: Cell) -> Option<Oddity> {
        self.0.get(&(actor, record)).copied()
    }
}

fn oddities(actor: Cell, groups: &[&[(Cell, Cell)]]) -> Vec<((Cell, Cell), Oddity)> {
    if groups.len() < FEWEST_RECORDS {
        return Vec::new();
    }
    let mut shared: HashMap<Cell, u32> = HashMap::default();
    for &(_, other) in groups.iter().copied().flatten().filter(|pair| pair.1 != actor) {
        *shared.entry(other).or_default() += 1;
    }
    // Each count includes the record itself, so a record that nobody else opened has support 0.
    let support = |group: &&[(Cell, Cell)]| {
        group.iter().filter_map(|(_, other)| shared.get(other).copied()).max().unwrap_or(0)
    };
    let supports: Vec<u32> = groups.iter().map(support).collect();
    let median = *supports.clone().select_nth_unstable(supports.len() / 2).1;
    let odd = |(group, support): (&&[(Cell, Cell)], u32)| {
        let oddity = if support == 0 { Oddity::Alone } else { Oddity::AmongStrangers };
        (median > 0 && support * UNUSUAL_RATIO <= median).then_some(((actor, group[0].0), oddity))
    };
    groups.iter().zip(supports).filter_map(odd).collect()
}
