//! How unusual it is for one person to deal with another, judged by who works together.
//!
//! People who work together open the same records. So when a nurse opens a chart for work, the
//! others who opened it are mostly people with whom she shares many charts. When she opens a chart
//! out of curiosity, they are strangers, or there are none. The *support* of a pair (actor, record)
//! is the largest number of other records that the actor shares with anyone else who opened this
//! one. A pair is unusual if its support is far below the actor's own median.

use foldhash::HashMap;
use rayon::prelude::*;

use crate::logic::{Cell, Period};
use crate::structure::Relation;

/// A record that more people opened tells nothing about who works together, and would cost time
/// in proportion to the square of their number.
const CROWD: usize = 200;
/// With fewer records than this, a person has no habits to compare with.
const FEWEST_RECORDS: usize = 5;
/// A pair is unusual if the actor's median support is at least this many times its own…
const UNUSUAL_RATIO: u32 = 3;
/// …and their square roots differ by this much. Chance alone moves a count's root by about 0.5.
const UNUSUAL_DISTANCE: f64 = 1.5;

/// The unusual pairs of one Event.
#[derive(Default)]
pub(super) struct Habits {
    unusual: HashMap<(Cell, Cell), Oddity>,
    /// By [`Oddity`]: the share of all pairs that have it.
    shares: [f64; Oddity::COUNT],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Oddity {
    /// Nobody else dealt with the record.
    Alone,
    /// Others did at other times, but not the actor's usual colleagues.
    AmongStrangers,
    /// Others did at about the same time, but not the actor's usual colleagues.
    Outsider,
}

/// One actor's dealings with one record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    record: Cell,
    actor: Cell,
    period: Period,
}

impl Oddity {
    pub const COUNT: usize = 3;
}

impl Habits {
    /// `actor` and `record` are positions among the arguments of `events`. Times within `nearby` of
    /// each other count as about the same.
    pub fn learn(events: &Relation, [actor, record]: [usize; 2], nearby: i64) -> Self {
        let layout = events.layout();
        let pair = |row: &[Cell]| Pair {
            record: row[record],
            actor: row[actor],
            period: layout.period(row),
        };
        let distinct = |block: &Vec<Cell>| {
            let mut pairs: Vec<Pair> = block.chunks_exact(layout.stride()).map(pair).collect();
            pairs.sort_unstable();
            pairs.dedup_by(Pair::merge);
            pairs
        };
        let mut pairs: Vec<Pair> = events.blocks().par_iter().flat_map_iter(distinct).collect();
        pairs.par_sort_unstable();
        pairs.dedup_by(Pair::merge);

        // For each actor, each of their pairs together with all the pairs of its record.
        let mut by_actor: HashMap<Cell, Vec<(&Pair, &[Pair])>> = HashMap::default();
        for group in pairs.chunk_by(|a, b| a.record == b.record).filter(|it| it.len() <= CROWD) {
            group.iter().for_each(|own| by_actor.entry(own.actor).or_default().push((own, group)));
        }
        let by_actor: Vec<_> = by_actor.into_values().collect();
        let unusual: Vec<_> =
            by_actor.par_iter().flat_map_iter(|it| oddities(it, nearby)).collect();
        let mut shares = [0.0; Oddity::COUNT];
        unusual.iter().for_each(|&(_, oddity)| shares[oddity as usize] += 1.0 / pairs.len() as f64);
        Self { unusual: unusual.into_iter().collect(), shares }
    }

    pub fn oddity(&self, actor: Cell, record: Cell) -> Option<Oddity> {
        self.unusual.get(&(actor, record)).copied()
    }

    /// What the oddity multiplies a score by. The rarer it is in this log, the more it says.
    pub fn weight(&self, oddity: Oddity) -> f64 {
        self.shares[oddity as usize].sqrt().recip().clamp(2.0, 16.0)
    }
}

impl Pair {
    /// For `dedup_by`: extends `kept` by `self` if they are the same pair.
    fn merge(&mut self, kept: &mut Self) -> bool {
        let is_same = (self.record, self.actor) == (kept.record, kept.actor);
        if is_same {
            kept.period = kept.period.hull(self.period);
        }
        is_same
    }
}

/// The unusual ones among all the pairs of one actor.
fn oddities(pairs: &[(&Pair, &[Pair])], nearby: i64) -> Vec<((Cell, Cell), Oddity)> {
    if pairs.len() < FEWEST_RECORDS {
        return Vec::new();
    }
    fn others<'a>(
        &(own, group): &(&'a Pair, &'a [Pair]),
    ) -> impl Iterator<Item = &'a Pair> + use<'a> {
        group.iter().filter(|other| other.actor != own.actor)
    }
    let mut shared: HashMap<Cell, u32> = HashMap::default();
    pairs.iter().flat_map(others).for_each(|other| *shared.entry(other.actor).or_default() += 1);
    // Each count includes the record itself, so only a record that nobody else opened has support 0.
    let support = |pair| others(pair).map(|other| shared[&other.actor]).max().unwrap_or(0);
    let supports: Vec<u32> = pairs.iter().map(support).collect();
    let median = *supports.clone().select_nth_unstable(supports.len() / 2).1;
    let is_low = |&(_, support): &(_, u32)| {
        let distance = f64::from(median).sqrt() - f64::from(support).sqrt();
        support * UNUSUAL_RATIO <= median && distance >= UNUSUAL_DISTANCE
    };
    let classify = |(pair @ (own, _), support): (&(&Pair, &[Pair]), u32)| {
        let around = Period::new(own.period.first.plus(-nearby), own.period.last.plus(nearby));
        let oddity = match support {
            0 => Oddity::Alone,
            _ if others(pair).any(|other| other.period.overlaps(around)) => Oddity::Outsider,
            _ => Oddity::AmongStrangers,
        };
        ((own.actor, own.record), oddity)
    };
    pairs.iter().zip(supports).filter(is_low).map(classify).collect()
}
