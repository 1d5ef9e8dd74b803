//! Where a mapping says that an absent row means unknown.

use super::resolve::ResolvedSource;
use super::{Absence, Complete, Options};
use crate::Result;
use crate::logic::{Calendar, Kind, Period, Time, TimeSet};
use crate::ron_file::Text;
use crate::structure::Timing;
use crate::text::list;

#[derive(Debug, Clone, Default)]
pub(crate) struct Incompleteness {
    pub times: TimeSet,
    /// A phrase to follow the predicate's name, such as "has a gap …". `None` for a complete source.
    pub words: Option<String>,
    /// The declared end of the export. Later rows are bookings, which say nothing of other sources.
    pub end: Option<Time>,
    /// Whether a `complete` in the mapping applies to it.
    pub is_declared: bool,
}

impl Incompleteness {
    pub fn of_absence(absence: Absence) -> Self {
        match absence {
            Absence::Unrecorded => Self::total("is not recorded"),
            Absence::Empty => Self::default(),
        }
    }

    /// `default` is the `complete` of the whole mapping.
    pub fn declared(
        name: &str,
        options: &Options,
        default: Option<&Complete>,
        kind: Kind,
        calendar: &Calendar,
    ) -> Result<Self> {
        let period = |time: &Text| -> Result<Period> {
            if kind.is_timeless() {
                let error = time.error(format!(
                    "`{name}` is timeless, so it has no `From`, `Until`, `Between` or `gaps`"
                ));
                return Err(error.help("write `complete: Never` if rows may be missing").into());
            }
            Ok(calendar.parse(time).map_err(|why| time.error(why))?)
        };
        let mut periods = Vec::new();
        let mut clauses = Vec::new();
        let mut gaps = Vec::new();
        for (from, to) in &options.gaps {
            let gap = Period::new(period(from)?.first, period(to)?.last);
            if gap.is_empty() {
                let error = to.error("this gap ends before it begins");
                return Err(error.help("write the earlier time first").into());
            }
            periods.push(gap);
            gaps.push(format!("from {} to {}", from.trim(), to.trim()));
        }
        let applies = |it: &&Complete| {
            kind.is_objective() && (!kind.is_timeless() || matches!(it, Complete::Never))
        };
        let before = |time: Time| Period::new(Time::MIN, time.plus(-1));
        let after = |time: Time| Period::new(time.plus(1), Time::MAX);
        let mut end = None;
        let complete = options.complete.as_ref().or(default.filter(applies));
        match complete {
            Some(Complete::Never) => return Ok(Self::total("is never complete")),
            None if !kind.is_objective() => return Ok(Self::total("is never complete")),
            None | Some(Complete::ToHorizon) => {}
            Some(Complete::Until(time)) => {
                let last = period(time)?.last;
                periods.push(after(last));
                // On one source, `Until` says only that this source has stopped.
                end = options.complete.is_none().then_some(last);
                clauses.push(format!("is complete only until {}", time.trim()));
            }
            Some(Complete::From(time)) => {
                periods.push(before(period(time)?.first));
                clauses.push(format!("is complete only from {}", time.trim()));
            }
            Some(Complete::Between(from, to)) => {
                let between = Period::new(period(from)?.first, period(to)?.last);
                if between.is_empty() {
                    let error = to.error("this period ends before it begins");
                    return Err(error.help("write the earlier time first").into());
                }
                periods.extend([before(between.first), after(between.last)]);
                end = Some(between.last);
                clauses.push(format!("is complete only from {} to {}", from.trim(), to.trim()));
            }
        }
        match gaps.len() {
            0 => {}
            1 => clauses.push(format!("has a gap {}", gaps[0])),
            _ => clauses.push(format!("has gaps {}", list(&gaps, "and"))),
        }
        let words = (!clauses.is_empty()).then(|| list(&clauses, "and"));
        Ok(Self {
            times: periods.into_iter().collect(),
            words,
            end,
            is_declared: complete.is_some(),
        })
    }

    fn total(words: &str) -> Self {
        Self { times: TimeSet::always(), words: Some(words.into()), end: None, is_declared: true }
    }
}

/// The time through which the export is complete, if rows after a declared end put the last row
/// later than that. `latest` has the last time of each source that makes time points.
///
/// Those rows must not make other sources look complete, so every source that is read gains a gap
/// after that time.
pub(crate) fn limit_to_declared_ends(
    sources: &mut [ResolvedSource],
    latest: impl IntoIterator<Item = (usize, Time)>,
) -> Option<Time> {
    let mut last_row = None;
    let mut complete_through = None;
    for (number, time) in latest {
        last_row = last_row.max(Some(time));
        complete_through = complete_through
            .max(Some(sources[number].incomplete.end.map_or(time, |end| end.min(time))));
    }
    let end = complete_through.filter(|_| complete_through < last_row)?;
    for source in sources {
        let is_timed = source.plan.as_ref().is_some_and(|it| it.layout.timing != Timing::Timeless);
        if is_timed && source.incomplete.end.is_none() {
            let periods = source.incomplete.times.periods().iter().copied();
            source.incomplete.times =
                periods.chain([Period::new(end.plus(1), Time::MAX)]).collect();
        }
    }
    Some(end)
}
