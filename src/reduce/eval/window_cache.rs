//! Keeps the distinct instances of a `once` while its window slides forward, so that a busy key's
//! window is not read again for each case.

use std::collections::VecDeque;
use std::ops::ControlFlow::{Break, Continue};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Evaluator;
use super::sat::{Flow, Found};
use super::terms::Cells;
use super::walk::Walk;
use crate::logic::{Cell, Direction, Period, Time};
use crate::reduce::Wait;
use crate::reduce::plan::{Plan, Quantifier, Route, Step};

/// A window with more rows than this is worth keeping.
pub(crate) const LONG_WINDOW: usize = 8;
/// With more than this many instances in all, every pane is dropped and built again when needed.
const MOST_HELD: usize = 1 << 21;

type Values = SmallVec<[Cell; 2]>;

/// One pane for each `once` and the values that it reads.
#[derive(Default)]
pub(crate) struct WindowCache {
    by_key: HashMap<(usize, Cells), Box<SlidingWindow>>,
    held: usize,
}

struct SlidingWindow {
    period: Period,
    /// Each instance in `period`, with the last time at which it holds.
    latest: HashMap<Values, Time>,
    /// Every sighting that will leave the window, oldest first.
    sightings: VecDeque<(Time, Values)>,
    /// The last time at which a source may have lacked rows.
    unsure: Option<Time>,
}

impl Default for SlidingWindow {
    fn default() -> Self {
        let (latest, sightings) = Default::default();
        Self { period: Period::at(Time::MIN), latest, sightings, unsure: None }
    }
}

impl SlidingWindow {
    fn size(&self) -> usize {
        1 + self.latest.len() + self.sightings.len()
    }

    fn forget_before(&mut self, first: Time) {
        while let Some((time, values)) = self.sightings.pop_front_if(|(time, _)| *time < first) {
            if self.latest.get(&values) == Some(&time) {
                self.latest.remove(&values);
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    /// Binds each distinct instance of the `once` in turn. `None` if they must be walked instead.
    pub fn each_recent(
        &mut self,
        walk: &Walk<'a>,
        inner: &'a [Step],
        visit: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Option<Flow> {
        let binds = &walk.route.recent.as_ref()?.binds;
        self.with_pane(walk, inner, |evaluator, pane| {
            pane.latest.keys().try_for_each(|values| {
                binds.iter().zip(values).for_each(|(&slot, &value)| evaluator.slots[slot] = value);
                if evaluator.proceeds() { visit(evaluator) } else { Break(()) }
            })
        })
    }

    /// The known instances of a quantifier that is one long `once` and nothing else, and where
    /// there may be more.
    pub fn count_recent(&mut self, quantifier: &'a Quantifier) -> Option<(usize, Vec<Wait>)> {
        let ([Step::Once(route, inner)], Plan::Const(true)) =
            (&quantifier.steps[..], &quantifier.body)
        else {
            return None;
        };
        let binds = &route.recent.as_ref()?.binds;
        if !binds.iter().all(|slot| quantifier.vars.contains(slot)) {
            return None;
        }
        let window = self.window(route);
        let walk = self.walk(route, window);
        if walk.candidates.most_within(window.period) <= LONG_WINDOW {
            return None;
        }
        let known = self.with_pane(&walk, inner, |_, pane| pane.latest.len())?;
        let mut unseen = walk.waits(self);
        unseen.sort_unstable();
        unseen.dedup();
        Some((known, unseen))
    }

    fn with_pane<T>(
        &mut self,
        walk: &Walk<'a>,
        inner: &'a [Step],
        read: impl FnOnce(&mut Self, &SlidingWindow) -> T,
    ) -> Option<T> {
        let recent = walk.route.recent.as_ref()?;
        let period = walk.window.period;
        // A pane could not narrow a moving time, or name the rows for an explanation.
        let moves = walk.window.slide.is_some()
            || recent.reads.iter().any(|&slot| self.valid_during[slot].is_some());
        if moves || self.trail.is_some() {
            return None;
        }
        let key = (recent.id, recent.reads.iter().map(|&slot| self.slots[slot]).collect());
        let mut pane = self.window_cache.by_key.remove(&key).unwrap_or_else(|| {
            self.window_cache.held += 1;
            Box::default()
        });
        self.window_cache.held = self.window_cache.held.saturating_sub(pane.size());
        let forward = pane.period.first <= period.first && pane.period.last <= period.last;
        if forward {
            self.slide(&mut pane, walk, inner);
        }
        let usable = forward && pane.unsure.is_none_or(|time| time < period.first);
        let outcome = usable.then(|| read(self, &pane));
        if self.window_cache.held > MOST_HELD {
            self.window_cache = WindowCache::default();
        }
        self.window_cache.held += pane.size();
        self.window_cache.by_key.insert(key, pane);
        outcome
    }

    fn slide(&mut self, pane: &mut SlidingWindow, walk: &Walk<'a>, inner: &'a [Step]) {
        let (Route { time: slot, recent, .. }, period) = (walk.route, walk.window.period);
        let binds = recent.as_ref().map_or(&[][..], |recent| &recent.binds);
        pane.forget_before(period.first);
        let mut ahead = period.intersect(Period::new(pane.period.last.plus(1), Time::MAX));
        pane.period = period;
        while let Some(point) = walk.candidates.nearest(ahead, Direction::Future)
            && self.proceeds()
        {
            ahead = Direction::Future.beyond(ahead, point);
            self.slots[*slot] = Cell::of_time(point);
            let _ = self.sat(inner, None, &mut |evaluator, found| {
                let Found::Instance(None) = found else {
                    pane.unsure = Some(point);
                    return Continue(());
                };
                let values: Values = binds.iter().map(|&slot| evaluator.slots[slot]).collect();
                if period.first != Time::MIN {
                    pane.sightings.push_back((point, values.clone()));
                }
                pane.latest.insert(values, point);
                Continue(())
            });
        }
    }
}
