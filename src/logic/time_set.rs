//! Sets of times, as sorted periods.

use super::{Period, Time};

/// Periods that are sorted, not empty, and neither overlap nor touch.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct TimeSet(Vec<Period>);

impl TimeSet {
    pub fn always() -> Self {
        Self(vec![Period::ALWAYS])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn periods(&self) -> &[Period] {
        &self.0
    }

    #[inline]
    pub fn contains(&self, time: Time) -> bool {
        self.0.get(self.position(time)).is_some_and(|period| period.contains(time))
    }

    /// The parts of the set inside `window`.
    pub fn within(&self, window: Period) -> impl Iterator<Item = Period> {
        self.0[self.position(window.first)..]
            .iter()
            .map(move |period| period.intersect(window))
            .take_while(|part| !part.is_empty())
    }

    /// The longest period around `time` that is wholly inside the set or wholly outside it.
    pub fn uniform_around(&self, time: Time) -> Period {
        let position = self.position(time);
        match self.0.get(position) {
            Some(period) if period.contains(time) => *period,
            next => Period::new(
                position.checked_sub(1).map_or(Time::MIN, |before| self.0[before].last.plus(1)),
                next.map_or(Time::MAX, |period| period.first.plus(-1)),
            ),
        }
    }

    pub fn without(&self, removed: Period) -> Self {
        if removed.is_empty() {
            return self.clone();
        }
        let before = (removed.first != Time::MIN)
            .then(|| self.within(Period::new(Time::MIN, removed.first.plus(-1))));
        let after = (removed.last != Time::MAX)
            .then(|| self.within(Period::new(removed.last.plus(1), Time::MAX)));
        Self(before.into_iter().flatten().chain(after.into_iter().flatten()).collect())
    }

    /// The first period that does not end before `time`.
    fn position(&self, time: Time) -> usize {
        self.0.partition_point(|period| period.last < time)
    }
}

impl FromIterator<Period> for TimeSet {
    fn from_iter<I: IntoIterator<Item = Period>>(periods: I) -> Self {
        let mut periods: Vec<Period> = periods.into_iter().filter(|p| !p.is_empty()).collect();
        periods.sort_unstable();
        periods.dedup_by(|next, kept| {
            let joins = next.first <= kept.last.plus(1);
            if joins {
                kept.last = kept.last.max(next.last);
            }
            joins
        });
        Self(periods)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(first: i64, last: i64) -> Period {
        Period::new(Time(first), Time(last))
    }

    #[test]
    fn periods_merge_and_split() {
        let set: TimeSet = [period(5, 9), period(1, 4), period(20, 30)].into_iter().collect();
        assert_eq!(set.periods(), [period(1, 9), period(20, 30)]);
        assert_eq!(set.without(period(3, 25)).periods(), [period(1, 2), period(26, 30)]);
        assert_eq!(set.within(period(8, 21)).collect::<Vec<_>>(), [period(8, 9), period(20, 21)]);
        assert_eq!(set.uniform_around(Time(12)), period(10, 19));
        assert!(TimeSet::always().without(Period::ALWAYS).is_empty());
    }
}
