//! Where a mapping says that an absent row means unknown.

use super::{Absence, Complete, Options};
use crate::Result;
use crate::logic::{Calendar, Kind, Period, Time, TimeSet};
use crate::ron_file::Text;
use crate::text::list;

#[derive(Debug, Clone, Default)]
pub(crate) struct Incompleteness {
    pub times: TimeSet,
    /// A phrase to follow the predicate's name, such as "has a gap …". `None` for a complete source.
    pub words: Option<String>,
}

impl Incompleteness {
    pub fn of_absence(absence: Absence) -> Self {
        match absence {
            Absence::Unrecorded => Self::total("is not recorded"),
            Absence::Empty => Self::default(),
        }
    }

    /// `name` is the source's key in the mapping.
    pub fn declared(
        name: &Text,
        options: &Options,
        kind: Kind,
        calendar: &Calendar,
    ) -> Result<Self> {
        let period = |time: &Text| -> Result<Period> {
            if kind.is_timeless() {
                let error =
                    time.error(format!("`{name}` is timeless, so it has no `Until` or `gaps`"));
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
        match &options.complete {
            Some(Complete::Never) => return Ok(Self::total("is never complete")),
            None if !kind.is_objective() => return Ok(Self::total("is never complete")),
            None | Some(Complete::ToHorizon) => {}
            Some(Complete::Until(time)) => {
                periods.push(Period::new(period(time)?.last.plus(1), Time::MAX));
                clauses.push(format!("is complete only until {}", time.trim()));
            }
        }
        match gaps.len() {
            0 => {}
            1 => clauses.push(format!("has a gap {}", gaps[0])),
            _ => clauses.push(format!("has gaps {}", list(&gaps, "and"))),
        }
        let words = (!clauses.is_empty()).then(|| list(&clauses, "and"));
        Ok(Self { times: periods.into_iter().collect(), words })
    }

    fn total(words: &str) -> Self {
        Self { times: TimeSet::always(), words: Some(words.into()) }
    }
}
