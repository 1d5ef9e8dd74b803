//! What a source will give: its first rows as an audit reads them, and how well its ids match.

use super::editor::{Editor, EntryKind};
use super::id_sets::{self, Ids, ids};
use super::mapping::SourceDraft;
use super::recipe::{Part, Rows};
use super::sql::{Cleanup, Expr, LookUp};
use super::trial::on_one_line;
use crate::logic::{Kind, PredicateId, Time};
use crate::{Progress, Result};

/// How many of each part's first rows are read, and how many rows are shown.
const READ_ROWS: usize = 500;
const SHOWN_ROWS: usize = 30;
const MOST_PARTNERS: usize = 2;

#[derive(Default)]
pub(crate) struct Preview {
    /// The cells of each row, one for each slot. `None` if the source is unfinished, and the reason
    /// if it cannot be read.
    pub rows: Option<Result<Vec<Vec<String>>, String>>,
    pub matches: Vec<IdMatch>,
}

/// How the ids of an argument compare with those that a rule joins them with.
pub(crate) struct IdMatch {
    pub argument: String,
    /// Such as "`user` of `encounter`".
    pub partner: String,
    partner_entry: usize,
    pub own: usize,
    pub shared: usize,
    /// How many would be shared after every clean-up.
    pub shared_loosely: usize,
    /// One id from each side that the other side lacks.
    pub strays: [Option<String>; 2],
}

impl Editor {
    pub fn preview(&self, entry: usize) -> Preview {
        let source = &self.entries()[entry].source;
        if self.entries()[entry].kind != EntryKind::Rows {
            return Preview::default();
        }
        let is_whole = source.recipe.parts.iter().all(Part::is_whole);
        let rows = is_whole.then(|| {
            // The first rows alone may not show whether dates have the day or the month first.
            let rows = self.first_rows(source).or_else(|_| self.rows(source));
            rows.map_err(|error| on_one_line(&error))
        });
        let arguments = 0..source.predicate.args.len();
        let mut matches: Vec<IdMatch> = arguments.flat_map(|at| self.matches(entry, at)).collect();
        // `person` is joined with both `user` and `patient`, and need match only one of them.
        let met = matches.iter().filter(|it| it.shared_loosely > 0);
        let met: Vec<_> =
            met.map(|it| (it.argument.clone(), it.partner.clone(), it.partner_entry)).collect();
        matches.retain(|it| {
            let is_excused = |(argument, partner, entry): &(String, String, usize)| {
                *partner == it.partner || *argument == it.argument && *entry == it.partner_entry
            };
            it.shared_loosely > 0 || !met.iter().any(is_excused)
        });
        Preview { rows, matches }
    }

    fn first_rows(&self, source: &SourceDraft) -> Result<Vec<Vec<String>>> {
        let mut first = source.clone();
        for part in &mut first.recipe.parts {
            let select = self.sampler.select("*", &part.rows, &std::mem::take(&mut part.filter))?;
            part.rows = Rows::Query(format!("{select} LIMIT {READ_ROWS}"));
        }
        self.rows(&first)
    }

    fn rows(&self, source: &SourceDraft) -> Result<Vec<Vec<String>>> {
        let structure =
            self.with_trial(|trial| trial.read(&[source], &Progress::default()))?.structure;
        let calendar = &structure.calendar;
        let relation = structure.relation(PredicateId(0));
        let time = |time: Time| if time.is_finite() { calendar.show(time) } else { "open".into() };
        let cells = |row: &[crate::logic::Cell]| {
            let arguments = source.predicate.args.iter().zip(row);
            let arguments = arguments.map(|(argument, &cell)| {
                structure.symbols.decode(cell, argument.ty).show(calendar)
            });
            let period = relation.layout().period(row);
            let times = match source.predicate.kind {
                Kind::Event => vec![time(period.first)],
                // The last time at which it holds, to the second.
                Kind::State => vec![time(period.first), time(period.last).replace(".999999", "")],
                _ => Vec::new(),
            };
            arguments.chain(times).collect()
        };
        Ok(relation.rows().take(SHOWN_ROWS).map(cells).collect())
    }

    /// The entries and arguments that an argument is joined with, those whose rows are cases first.
    fn partners(&self, entry: usize, argument: usize) -> Vec<(usize, usize)> {
        let own = &self.entries()[entry];
        let name = &own.source.predicate.name;
        let mut partners = Vec::new();
        for (at, other) in
            self.entries().iter().enumerate().filter(|it| it.1.is_in_use() && !it.1.is_for_names)
        {
            let predicate = &other.source.predicate;
            let is_joined = |place: usize| match own.is_for_names {
                true => {
                    argument == 0
                        && name.split(',').any(|key| key.trim() == predicate.args[place].name)
                }
                false => self
                    .usage
                    .joined_with(name, argument)
                    .any(|it| it.0 == predicate.name && it.1 == place),
            };
            partners.extend(
                (0..predicate.args.len())
                    .filter(|&place| is_joined(place))
                    .map(|place| (at, place)),
            );
        }
        let is_anchored = entry > 0;
        let first = partners.first().map(|partner| partner.0);
        partners.retain(|partner| !is_anchored || Some(partner.0) == first);
        partners.truncate(MOST_PARTNERS);
        partners
    }

    fn ids(&self, (entry, argument): (usize, usize), cleanups: &[Cleanup]) -> Ids {
        let parts = self.entries()[entry].source.recipe.parts.iter();
        let values = parts.filter_map(|part| Some((part, part.values[argument].as_ref()?)));
        values.flat_map(|(part, value)| ids(&self.sampler, part, value, cleanups)).collect()
    }

    fn matches(&self, entry: usize, argument: usize) -> Vec<IdMatch> {
        let predicate = |entry: usize| &self.entries()[entry].source.predicate;
        let own = self.ids((entry, argument), &[]);
        let compare = |partner: (usize, usize)| {
            let theirs = self.ids(partner, &[]);
            let loose = self.ids((entry, argument), &Cleanup::ALL);
            IdMatch {
                argument: predicate(entry).args[argument].name.clone(),
                partner: format!(
                    "`{}` of `{}`",
                    predicate(partner.0).args[partner.1].name,
                    predicate(partner.0).name
                ),
                partner_entry: partner.0,
                own: own.len(),
                shared: own.intersection(&theirs).count(),
                shared_loosely: loose.intersection(&self.ids(partner, &Cleanup::ALL)).count(),
                strays: [
                    own.difference(&theirs).min().cloned(),
                    theirs.difference(&own).min().cloned(),
                ],
            }
        };
        self.partners(entry, argument)
            .into_iter()
            .filter(|_| !own.is_empty())
            .map(compare)
            .collect()
    }

    /// What share of the ids of `value` a look-up would find in the column `key` of `link`, in per cent.
    pub fn found_rate(&self, part: &Part, value: &Expr, link: &Part, key: &Expr) -> usize {
        let loose = |part, value| ids(&self.sampler, part, value, &Cleanup::ALL);
        per_cent(&loose(part, value), &loose(link, key))
    }

    /// The value of a slot after the look-up, with the clean-ups that it needs to be found there.
    pub fn looked_up(&self, part: &Part, slot: usize, look_up: LookUp) -> Option<Expr> {
        let value = part.values[slot].clone()?;
        let table = self.profile(&part.rows);
        let column = table.iter().flat_map(|it| &it.columns).find(|it| it.expr == value);
        let value = column.map_or(value, |column| column.without_markers());
        Some(id_sets::looked_up(&self.sampler, part, value, look_up))
    }

    /// What share of the ids of `value` are among those that the argument is joined with, in per cent.
    pub fn match_rate(
        &self,
        entry: usize,
        argument: usize,
        part: &Part,
        value: &Expr,
    ) -> Option<usize> {
        let partners = self.partners(entry, argument);
        let theirs: Ids = partners.iter().flat_map(|&partner| self.ids(partner, &[])).collect();
        let own = ids(&self.sampler, part, value, &[]);
        (!partners.is_empty()).then(|| per_cent(&own, &theirs))
    }
}

fn per_cent(own: &Ids, theirs: &Ids) -> usize {
    (own.intersection(theirs).count() * 100).div_ceil(own.len().max(1))
}
