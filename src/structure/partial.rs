//! A structure that holds only some of a log's rows, but the whole log's time. The Spark job uses it.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;

use super::Structure;
use crate::logic::{Cell, Period, PredicateId, Time};

/// What a Spark result lacks. Empty for any other log.
#[derive(Debug, Default)]
pub(crate) struct Thinning {
    /// The predicates of which only some rows are there.
    pub predicates: BTreeSet<PredicateId>,
    /// By a rule's id and formula: the position of a variable among a case's values, and those of its
    /// values for which the rule has all the rows that it needs.
    pub keys: BTreeMap<(String, String), (usize, HashSet<Cell>)>,
}

impl Structure {
    /// From the first Event or listed time to the horizon.
    pub fn extent(&self) -> Option<Period> {
        self.extent
    }

    /// The time points that these rows would make under any horizon.
    pub fn into_possible_time_points(mut self) -> Vec<Time> {
        self.extent = Some(Period::ALWAYS);
        self.time_points.take();
        self.time_points();
        self.time_points.take().unwrap_or_default()
    }

    /// Takes the extent of the whole log, and the possible time points of all of its rows, in order.
    pub fn set_whole_time(&mut self, extent: Option<Period>, points: impl Iterator<Item = Time>) {
        self.extent = extent;
        let last = if self.takes_later_answers() { Some(Time::MAX) } else { self.horizon() };
        self.listed_points = points.take_while(|&time| Some(time) <= last).collect();
        self.time_points.take();
    }
}
