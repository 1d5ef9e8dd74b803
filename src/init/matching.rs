//! Finds the table, the rows and the columns that seem to hold each predicate of a policy.

use std::cmp::Reverse;

use super::mapping::{Mapping, SourceDraft, Standing};
use super::names::{Likeness, Words};
use super::roles::literal;
use crate::log::excerpt;
use crate::log::sqlite::profile::{ColumnProfile, DatabaseProfile, TableProfile};
use crate::logic::{Clock, Kind, Predicate, Type};
use crate::policy::Checked;
use crate::text::{list, shortened};

const MOST_CONSTANTS: usize = 12;
const MOST_LISTED: usize = 30;

pub(super) fn draft(checked: &Checked, profile: &DatabaseProfile) -> Mapping {
    let policy = &checked.policy;
    let constants = checked.constants();
    let recorded =
        || policy.vocabulary.iter().filter(|(_, it)| it.kind.is_objective() && it.ledger.is_none());
    let names: Vec<Words> = recorded().map(|(_, it)| Words::of(&it.name)).collect();
    let sources = recorded().map(|(id, predicate)| {
        let name = Words::of(&predicate.name);
        let mut source =
            Matcher { predicate, name, names: &names, clock: policy.clock }.source(profile);
        if source.standing != Standing::Matched {
            let says = predicate.says.as_ref();
            source.remarks.extend(says.map(|says| format!("A row says: {says}.")));
        }
        for (at, argument) in predicate.args.iter().enumerate() {
            let values = constants.get(&(id, at)).into_iter().flatten().filter(|it| !it.is_empty());
            let values = shortened(values.map(|it| excerpt(it)).collect(), MOST_CONSTANTS);
            if values.is_empty() {
                continue;
            }
            let name = &argument.name;
            let values = list(&values, "and");
            source.remarks.push(format!("In `{name}` the rules look for {values}."));
        }
        source
    });
    let mut sources: Vec<SourceDraft> = sources.collect();
    flag_missing_filters(&mut sources);
    let is_sure = sources.iter().all(|source| source.standing == Standing::Matched);
    let tables = profile.tables.iter().filter(|_| !is_sure).take(MOST_LISTED).map(describe);
    Mapping { clock: policy.clock, sources, tables: tables.collect() }
}

/// Lowers the confidence of a source that reads a whole table of which another reads a part. If
/// `withdraws` is some rows of `consent_forms`, then `consents` is unlikely to be all of them.
fn flag_missing_filters(sources: &mut [SourceDraft]) {
    let filtered = sources.iter().filter(|it| it.filter.is_some() && it.is_read());
    let filtered: Vec<_> =
        filtered.map(|it| (it.table.clone(), it.predicate.name.clone())).collect();
    for source in sources.iter_mut().filter(|it| it.filter.is_none() && it.is_read()) {
        let Some((Some(table), other)) = filtered.iter().find(|it| it.0 == source.table) else {
            continue;
        };
        let why =
            format!("it may need a `filter`, since some rows of {} are `{other}`", excerpt(table));
        source.standing = match source.standing {
            Standing::Matched => Standing::Guessed(why),
            _ => Standing::Unmatched(why),
        };
    }
}

fn describe(table: &TableProfile) -> String {
    let column = |column: &ColumnProfile| match column.kinds() {
        Some(kinds) => format!("{} ({kinds})", excerpt(&column.name)),
        None => excerpt(&column.name),
    };
    let columns = shortened(table.columns.iter().map(column).collect(), MOST_LISTED);
    format!("{} has {}.", excerpt(&table.name), list(&columns, "and"))
}

struct Matcher<'a> {
    predicate: &'a Predicate,
    name: Words,
    /// The names of all the policy's recorded predicates.
    names: &'a [Words],
    clock: Clock,
}

/// One way to read the predicate.
struct Candidate<'a> {
    table: &'a TableProfile,
    /// A column such as `action`, and the value in it that is named like the predicate.
    filter: Option<(&'a ColumnProfile, &'a str)>,
    /// How like the predicate's name the table's name is, or the filter's value.
    likeness: Option<Likeness>,
    /// The column for each argument. It has no likeness if it was chosen as the only one left.
    columns: Vec<Option<(&'a ColumnProfile, Option<Likeness>)>>,
    times: Vec<(&'static str, Option<&'a ColumnProfile>)>,
    has_other_times: bool,
}

impl<'a> Matcher<'a> {
    fn source(&self, profile: &'a DatabaseProfile) -> SourceDraft {
        let mut candidates: Vec<Candidate<'_>> =
            profile.tables.iter().flat_map(|table| self.candidates(table)).collect();
        candidates
            .retain(|it| it.likeness.is_some() || it.found() >= 2 && it.found() == it.needed());
        candidates.sort_by_key(|it| Reverse(it.rank()));
        let Some(best) = candidates.first() else {
            let (columns, times) = (vec![None; self.predicate.args.len()], self.time_options());
            let times: Vec<_> = times.iter().map(|&option| (option, None)).collect();
            let standing = Standing::Unmatched("no table seems to hold it".into());
            return SourceDraft {
                standing,
                ..SourceDraft::new(self.predicate, None, &columns, &times)
            };
        };
        let columns: Vec<_> = best.columns.iter().map(|it| it.map(|(column, _)| column)).collect();
        let mut source = SourceDraft::new(self.predicate, Some(best.table), &columns, &best.times);
        source.filter = best.condition();
        let tied = candidates.iter().take_while(|it| it.rank() == best.rank());
        source.standing = self.standing(best, tied.map(Candidate::describe).collect());
        source
    }

    fn standing(&self, best: &Candidate<'_>, tied: Vec<String>) -> Standing {
        let arguments = || self.predicate.args.iter().zip(&best.columns);
        let lacked = arguments().filter(|it| it.1.is_none()).map(|it| it.0.name.as_str());
        let lacked = lacked.chain(best.times.iter().filter(|it| it.1.is_none()).map(|it| it.0));
        let lacked: Vec<String> = lacked.map(excerpt).collect();
        if tied.len() > 1 {
            return Standing::Unmatched(format!(
                "it may be in {}",
                list(&shortened(tied, 4), "or")
            ));
        } else if best.likeness.is_none() {
            let why = format!("{} has such columns, but may mean something else", tied[0]);
            return Standing::Unmatched(why);
        } else if !lacked.is_empty() {
            let why = format!("no column of {} seems to hold {}", tied[0], list(&lacked, "or"));
            return Standing::Unmatched(why);
        }
        let mut guesses = Vec::new();
        if best.likeness != Some(Likeness::Same) || best.filter.is_some() {
            guesses.push(format!("it is in {}", tied[0]));
        }
        guesses.extend(arguments().filter_map(|(argument, found)| {
            let (column, _) = found.filter(|it| it.1 != Some(Likeness::Same))?;
            Some(format!("`{}` is {}", argument.name, excerpt(&column.name)))
        }));
        let times = best.times.iter().filter(|_| best.has_other_times);
        guesses.extend(times.filter_map(|(option, column)| {
            Some(format!("`{option}` is {}", excerpt(&column.as_ref()?.name)))
        }));
        if guesses.is_empty() {
            return Standing::Matched;
        }
        Standing::Guessed(format!("guessed that {}", list(&guesses, "and")))
    }

    /// The whole table, and the rows of each kind that is named like the predicate.
    fn candidates(&self, table: &'a TableProfile) -> Vec<Candidate<'a>> {
        let mut whole = self.candidate(table, None);
        whole.likeness = self.likeness_of(&whole);
        whole.fill_last_column(self.clock);
        let mut candidates = vec![whole];
        for column in table.columns.iter().filter(|column| column.holds_kinds()) {
            for value in column.values.iter().flat_map(|values| values.keys()) {
                let kind = Words::of(value);
                let likeness = kind.likeness(&self.name).filter(|&it| {
                    it == Likeness::Same
                        || kind.covers(&self.name) && !self.names_another_predicate(&kind)
                });
                if likeness.is_some() {
                    let mut rows =
                        Candidate { likeness, ..self.candidate(table, Some((column, value))) };
                    rows.fill_last_column(self.clock);
                    candidates.push(rows);
                }
            }
        }
        candidates
    }

    /// Words of the predicate that the table's name lacks must name a column in use: the table
    /// `consents` holds `consent_revoked` only if it has a time `revoked_at`.
    fn likeness_of(&self, candidate: &Candidate<'_>) -> Option<Likeness> {
        let table = Words::of(&candidate.table.name);
        let likeness = table.likeness(&self.name).filter(|&it| it > Likeness::Synonym);
        let rest = candidate
            .used()
            .fold(self.name.without(&table), |it, column| it.without(&column.words()));
        let is_named_by_time =
            candidate.times.iter().flat_map(|it| it.1).any(|it| it.words().covers(&self.name));
        match likeness {
            Some(Likeness::Same) => likeness,
            Some(_) if table.covers(&self.name) && self.names_another_predicate(&table) => None,
            Some(_) if rest.len() == 0 => likeness,
            Some(_) => self.is_short_for_name(&table, candidate).then_some(Likeness::Synonym),
            None => is_named_by_time.then_some(Likeness::Synonym),
        }
    }

    /// `access` may be short for `chart_access`, if it has the columns and no other predicate's
    /// name has that word.
    fn is_short_for_name(&self, table: &Words, candidate: &Candidate<'_>) -> bool {
        self.name.ends_with(table)
            && candidate.columns.len() >= 2
            && candidate.found() == candidate.needed()
            && !self.names.iter().any(|it| *it != self.name && it.covers(table))
    }

    fn names_another_predicate(&self, words: &Words) -> bool {
        self.names.iter().any(|it| *it != self.name && it.covers(&self.name) && words.covers(it))
    }

    fn candidate(
        &self,
        table: &'a TableProfile,
        filter: Option<(&'a ColumnProfile, &'a str)>,
    ) -> Candidate<'a> {
        let (times, has_other_times) = self.times(table);
        let columns = vec![None; self.predicate.args.len()];
        let mut candidate =
            Candidate { table, filter, likeness: None, columns, times, has_other_times };
        let mut pairs = Vec::new();
        for (at, argument) in self.predicate.args.iter().enumerate() {
            let wanted = Words::of(&argument.name);
            let is_own_key = wanted.meets(&Words::of(&table.name));
            for column in &table.columns {
                let is_exact = column.name.eq_ignore_ascii_case(&argument.name);
                let is_key = is_own_key && ["id", "name"].contains(&&*column.name.to_lowercase());
                let likeness =
                    column.words().likeness(&wanted).or(is_key.then_some(Likeness::Part));
                let fits = is_exact || column.is_time(self.clock) == (argument.ty == Type::Time);
                pairs.extend(likeness.filter(|_| fits).map(|it| ((it, is_exact), at, column)));
            }
        }
        pairs.sort_by_key(|it| Reverse(it.0));
        for &(score, at, column) in &pairs {
            if candidate.columns[at].is_none() && candidate.is_free(column) {
                // Of `patient_id` and `patient_name`, either may be what other tables use.
                let is_tied = pairs.iter().filter(|it| (it.0, it.1) == (score, at)).count() > 1;
                candidate.columns[at] =
                    Some((column, Some(if is_tied { Likeness::Synonym } else { score.0 })));
            }
        }
        candidate
    }

    fn time_options(&self) -> &'static [&'static str] {
        match self.predicate.kind {
            Kind::Event => &["time"],
            Kind::State => &["from", "to"],
            Kind::Fact | Kind::Subjective { .. } => &[],
        }
    }

    /// The column for each time option, and whether others might do as well.
    fn times(
        &self,
        table: &'a TableProfile,
    ) -> (Vec<(&'static str, Option<&'a ColumnProfile>)>, bool) {
        let named = |name: &str| table.columns.iter().find(|it| it.name.eq_ignore_ascii_case(name));
        let mut times = table.times(self.clock);
        times.retain(|it| {
            !self.predicate.args.iter().any(|arg| arg.name.eq_ignore_ascii_case(&it.name))
        });
        let (usual, likely) = if self.predicate.kind == Kind::Event {
            let own = self.name.without(&Words::of(&table.name));
            let likely = times.iter().find(|it| it.words().meets(&own)).or(times.first());
            (vec![named("time")], vec![likely.copied()])
        } else {
            let likely =
                table.bounds(self.clock).map_or([times.first().copied(), None], |it| it.map(Some));
            (vec![named("valid_from"), named("valid_to")], likely.into())
        };
        let options = self.time_options();
        let is_usual = usual.iter().all(Option::is_some);
        let has_others = !is_usual && times.len() > options.len();
        (options.iter().copied().zip(if is_usual { usual } else { likely }).collect(), has_others)
    }
}

impl<'a> Candidate<'a> {
    fn used(&self) -> impl Iterator<Item = &'a ColumnProfile> {
        let arguments = self.columns.iter().flatten().map(|it| it.0);
        arguments.chain(self.times.iter().filter_map(|it| it.1))
    }

    fn is_free(&self, column: &ColumnProfile) -> bool {
        !self.used().chain(self.filter.map(|it| it.0)).any(|it| it.name == column.name)
    }

    fn found(&self) -> usize {
        self.used().count()
    }

    fn needed(&self) -> usize {
        self.columns.len() + self.times.len()
    }

    /// Gives the one argument without a column the one column without a use. In a table of all
    /// kinds of events, that is the case that an event belongs to.
    fn fill_last_column(&mut self, clock: Clock) {
        let is_spare = |it: &&ColumnProfile| self.is_free(it) && !it.is_time(clock);
        let mut spare: Vec<&ColumnProfile> = self.table.columns.iter().filter(is_spare).collect();
        if self.filter.is_some() && spare.len() > 1 {
            spare.retain(|column| column.words() == Words::of("case"));
        }
        let mut open: Vec<_> = self.columns.iter_mut().filter(|it| it.is_none()).collect();
        if let ([argument], [column], Some(_)) = (&mut open[..], &spare[..], self.likeness) {
            **argument = Some((column, None));
        }
    }

    fn rank(&self) -> impl Ord + use<> {
        let same = self.columns.iter().flatten().filter(|it| it.1 == Some(Likeness::Same)).count();
        let is_own_table = self.likeness == Some(Likeness::Same) && self.filter.is_none();
        let is_whole = self.likeness.is_some() && self.found() == self.needed();
        (is_own_table, is_whole, self.likeness, self.found(), same)
    }

    fn condition(&self) -> Option<String> {
        self.filter.map(|(column, value)| format!("{} = {}", column.sql(), literal(value)))
    }

    fn describe(&self) -> String {
        let rows = self.condition().map(|sql| format!(" where {sql}"));
        format!("{}{}", excerpt(&self.table.name), rows.unwrap_or_default())
    }
}
