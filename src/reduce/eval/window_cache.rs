//! Keeps the distinct instances of a `once` while its window slides forward, so that a busy key's
//! window is not read again for each case.

use std::collections::{BTreeSet, VecDeque};
use std::ops::ControlFlow::{Break, Continue};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Evaluator;
use super::sat::{Flow, Found};
use super::terms::Cells;
use super::walk::Walk;
use crate::logic::{Cell, Direction, Period, Time, Type};
use crate::reduce::Wait;
use crate::reduce::aggregate::Number;
use crate::reduce::plan::{Plan, Quantifier, Route, Step};

/// A window with more rows than this is worth keeping.
pub(crate) const LONG_WINDOW: usize = 8;
/// With more than this many instances in all, the cache is emptied.
const MOST_HELD: usize = 1 << 21;

type Values = SmallVec<[Cell; 2]>;

/// One window for each `once` and each set of values that it reads.
#[derive(Default)]
pub(crate) struct WindowCache {
    by_key: HashMap<(usize, Cells), Box<SlidingWindow>>,
    held: usize,
}

pub(crate) struct SlidingWindow {
    /// The instances in order, where the plan asks for that.
    pub ordered: BTreeSet<Number>,
    period: Period,
    /// Each instance in `period`, with the last time at which it holds.
    latest: HashMap<Values, Time>,
    /// Every occurrence that will leave the window, oldest first.
    occurrences: VecDeque<(Time, Values)>,
    /// The last time at which a source may have lacked rows.
    unsure: Option<Time>,
}

impl Default for SlidingWindow {
    fn default() -> Self {
        let (ordered, latest, occurrences) = Default::default();
        Self { ordered, period: Period::at(Time::MIN), latest, occurrences, unsure: None }
    }
}

impl SlidingWindow {
    fn size(&self) -> usize {
        1 + self.latest.len() + self.occurrences.len()
    }

    fn forget_before(&mut self, first: Time, ordered_by: Option<Type>) {
        while let Some((time, values)) = self.occurrences.pop_front_if(|(time, _)| *time < first) {
            if self.latest.get(&values) == Some(&time) {
                self.latest.remove(&values);
                ordered_by.map(|ty| self.ordered.remove(&Number::of(values[0], ty)));
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    /// Binds each distinct instance of the `once` in turn. `None` if they must be walked instead.
    pub fn each_cached_instance(
        &mut self,
        walk: &Walk<'a>,
        inner: &'a [Step],
        visit: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Option<Flow> {
        let binds = &walk.route.cacheable.as_ref()?.binds;
        self.with_cached_window(walk, inner, |evaluator, cached| {
            cached.latest.keys().try_for_each(|values| {
                binds.iter().zip(values).for_each(|(&slot, &value)| evaluator.slots[slot] = value);
                if evaluator.should_continue() { visit(evaluator) } else { Break(()) }
            })
        })
    }

    /// The known instances of a quantifier that is one long `once` and nothing else, and where
    /// there may be more.
    pub fn count_cached(&mut self, quantifier: &'a Quantifier) -> Option<(usize, Vec<Wait>)> {
        let ([Step::Once(route, inner)], Plan::Const(true)) =
            (&quantifier.steps[..], &quantifier.body)
        else {
            return None;
        };
        let binds = &route.cacheable.as_ref()?.binds;
        if !binds.iter().all(|slot| quantifier.vars.contains(slot)) {
            return None;
        }
        let window = self.window(route);
        let walk = self.walk(route, window);
        if walk.candidates.most_within(window.period) <= LONG_WINDOW {
            return None;
        }
        let known = self.with_cached_window(&walk, inner, |_, cached| cached.latest.len())?;
        let mut unseen = self.once_waits(&walk, inner);
        unseen.sort_unstable();
        unseen.dedup();
        Some((known, unseen))
    }

    pub fn with_cached_window<T>(
        &mut self,
        walk: &Walk<'a>,
        inner: &'a [Step],
        read: impl FnOnce(&mut Self, &SlidingWindow) -> T,
    ) -> Option<T> {
        let cacheable = walk.route.cacheable.as_ref()?;
        let period = walk.window.period;
        // The cache can neither narrow an outer walk's period nor name rows for an explanation.
        let moves = walk.window.slide.is_some()
            || cacheable.reads.iter().any(|&slot| self.valid_during[slot].is_some());
        if moves || self.trail.is_some() || self.recursion.is_provisional() {
            return None;
        }
        let key = (cacheable.id, cacheable.reads.iter().map(|&slot| self.slots[slot]).collect());
        let mut cached = self.window_cache.by_key.remove(&key).unwrap_or_else(|| {
            self.window_cache.held += 1;
            Box::default()
        });
        self.window_cache.held = self.window_cache.held.saturating_sub(cached.size());
        let forward = cached.period.first <= period.first && cached.period.last <= period.last;
        if forward {
            self.slide(&mut cached, walk, inner);
        }
        let usable = forward && cached.unsure.is_none_or(|time| time < period.first);
        let outcome = usable.then(|| read(self, &cached));
        if self.window_cache.held > MOST_HELD {
            self.window_cache = WindowCache::default();
        }
        self.window_cache.held += cached.size();
        self.window_cache.by_key.insert(key, cached);
        outcome
    }

    fn slide(&mut self, cached: &mut SlidingWindow, walk: &Walk<'a>, inner: &'a [Step]) {
        let (Route { time: slot, cacheable, .. }, period) = (walk.route, walk.window.period);
        let binds = cacheable.as_ref().map_or(&[][..], |cacheable| &cacheable.binds);
        let ordered_by = cacheable.as_ref().and_then(|once| once.ordered_by);
        cached.forget_before(period.first, ordered_by);
        let mut ahead = period.intersect(Period::new(cached.period.last.plus(1), Time::MAX));
        cached.period = period;
        while let Some(point) = walk.candidates.nearest(ahead, Direction::Future)
            && self.should_continue()
        {
            ahead = Direction::Future.beyond(ahead, point);
            self.slots[*slot] = Cell::of_time(point);
            let _ = self.sat(inner, None, &mut |evaluator, found| {
                let Found::Instance(None) = found else {
                    cached.unsure = Some(point);
                    return Continue(());
                };
                let values: Values = binds.iter().map(|&slot| evaluator.slots[slot]).collect();
                if period.first != Time::MIN {
                    cached.occurrences.push_back((point, values.clone()));
                }
                cached.ordered.extend(ordered_by.map(|ty| Number::of(values[0], ty)));
                cached.latest.insert(values, point);
                Continue(())
            });
        }
    }
}
