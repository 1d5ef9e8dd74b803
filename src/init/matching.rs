//! Finds, by their names, the table, the rows and the columns that seem to hold each predicate.

use std::cmp::Reverse;

use super::Tables;
use super::candidate::{Candidate, Choice};
use super::layouts::View;
use super::mapping::{Mapping, SourceDraft, Standing};
use super::names::{Likeness, Words};
use super::profile::{ColumnProfile, TableProfile};
use super::recipe::slots;
use super::sql::literal;
use super::usage::Usage;
use crate::log::excerpt;
use crate::logic::{Clock, Kind, Predicate, Type};
use crate::policy::Policy;
use crate::text::{list, shortened};

const MOST_CONSTANTS: usize = 12;
const MOST_LISTED: usize = 30;
/// Values of a column such as `status` that say that the row's event did not take place.
const FAILURE_WORDS: &str = "cancel canceled cancelled noshow denied deny failed failure rejected";

pub(super) fn draft(policy: &Policy, tables: &Tables, usage: &Usage) -> Mapping {
    let recorded = || {
        policy
            .vocabulary
            .iter()
            .map(|it| it.1)
            .filter(|it| it.kind.is_objective() && it.ledger.is_none())
    };
    let names: Vec<Words> = recorded().map(|it| Words::of(&it.name)).collect();
    let matchers: Vec<Matcher<'_>> =
        recorded().map(|it| Matcher::new(it, &names, policy.clock, usage)).collect();
    let mut candidates: Vec<Vec<Candidate<'_>>> =
        matchers.iter().map(|it| it.ranked(tables)).collect();
    // If a visit were read from the rows of the access log, each access would excuse itself. So the
    // surest matches go first, and take their rows away from the others.
    let mut order: Vec<usize> = (0..matchers.len()).collect();
    order.sort_by_key(|&at| {
        let is_trigger = usage.is_trigger(&matchers[at].predicate.name);
        Reverse((candidates[at].first().map(Candidate::rank), is_trigger))
    });
    for at in order {
        let Some(best) = candidates[at].first().filter(|it| it.is_whole()).cloned() else {
            continue;
        };
        for (_, others) in candidates.iter_mut().enumerate().filter(|it| it.0 != at) {
            others.retain(|other| !other.repeats(&best));
        }
    }
    let source =
        |(matcher, candidates): (&Matcher<'_>, &Vec<Candidate<'_>>)| matcher.source(candidates);
    let mut sources: Vec<SourceDraft> = matchers.iter().zip(&candidates).map(source).collect();
    flag_missing_filters(&mut sources, &candidates);
    sources.iter_mut().for_each(|source| explain(source, usage));
    let tables = tables.own.iter().take(MOST_LISTED).map(describe).collect();
    Mapping { clock: policy.clock, zone: None, sources, names: Vec::new(), tables }
}

/// The likeliest columns for `predicate` in a table or a view that the user has chosen.
pub(super) fn propose(
    predicate: &Predicate,
    table: &TableProfile,
    view: Option<&View>,
    clock: Clock,
    usage: &Usage,
) -> SourceDraft {
    let matcher = Matcher::new(predicate, &[], clock, usage);
    matcher.candidate(table, view, None).source(predicate, Standing::Matched)
}

/// Adds what someone needs to know to check or complete the source.
fn explain(source: &mut SourceDraft, usage: &Usage) {
    let Predicate { name, args, says, .. } = &source.predicate;
    if source.standing != Standing::Matched {
        source.remarks.extend(says.as_ref().map(|says| format!("A row says: {says}.")));
    }
    for (at, argument) in args.iter().enumerate() {
        let values = usage.constants(name, at).map(|it| excerpt(it)).collect();
        let values = list(&shortened(values, MOST_CONSTANTS), "and");
        let remark = format!("In `{}` the rules look for {values}.", argument.name);
        source.remarks.extend((!values.is_empty()).then_some(remark));
    }
}

/// Lowers the confidence of a source that reads a whole table of which another reads a part. If
/// `withdraws` is some rows of `consent_forms`, then `consents` is unlikely to be all of them.
fn flag_missing_filters(sources: &mut [SourceDraft], candidates: &[Vec<Candidate<'_>>]) {
    let chosen =
        |at: usize| candidates[at].first().filter(|it| it.view.is_none() && sources[at].is_read());
    let mut doubts = Vec::new();
    for (at, whole) in (0..sources.len()).filter_map(|at| Some((at, chosen(at)?))) {
        let is_part =
            |other: &Candidate<'_>| other.filter.is_some() && other.table.name == whole.table.name;
        let other = (0..sources.len()).find(|&other| chosen(other).is_some_and(is_part));
        if let Some(other) = other.filter(|_| whole.filter.is_none()) {
            let table = excerpt(&whole.table.name);
            let other = &sources[other].predicate.name;
            doubts.push((
                at,
                format!("it may need a `filter`, since some rows of {table} are `{other}`"),
            ));
        }
    }
    for (at, why) in doubts {
        let is_sure = candidates[at].first().is_some_and(|it| it.likeness == Some(Likeness::Same));
        match is_sure {
            true => sources[at].doubt(&why),
            false => sources[at].standing = Standing::Unmatched(why),
        }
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
    usage: &'a Usage,
}

impl<'a> Matcher<'a> {
    fn new(predicate: &'a Predicate, names: &'a [Words], clock: Clock, usage: &'a Usage) -> Self {
        Self { predicate, name: Words::of(&predicate.name), names, clock, usage }
    }

    /// The best first.
    fn ranked(&self, tables: &'a Tables) -> Vec<Candidate<'a>> {
        let own = tables.own.iter().flat_map(|table| self.candidates(table, None));
        let views =
            tables.views.iter().flat_map(|view| self.candidates(&view.parts[0], Some(view)));
        let mut candidates: Vec<Candidate<'a>> = own.chain(views).collect();
        candidates.retain(|it| match it.view {
            Some(_) => it.is_whole(),
            None if it.likeness.is_some() => true,
            // A table whose meaning is known is not offered for its columns alone.
            None if tables.views.iter().any(|view| view.tables.contains(&it.table.name)) => false,
            None => it.found() >= 2 && it.found() == it.needed(),
        });
        candidates.sort_by_key(|it| Reverse(it.rank()));
        candidates
    }

    fn source(&self, candidates: &[Candidate<'_>]) -> SourceDraft {
        let Some(best) = candidates.first() else { return SourceDraft::blank(self.predicate) };
        let tied = candidates.iter().take_while(|it| it.rank() == best.rank());
        let standing = self.standing(best, tied.map(Candidate::describe).collect());
        let mut source = best.source(self.predicate, standing);
        let is_failure = |value: &&String| {
            Words::of(value).has_any(FAILURE_WORDS) || Words::of(value) == Words::of("no show")
        };
        for column in best.table.columns.iter().filter(|it| it.holds_kinds() && best.is_free(it)) {
            if let Some(value) =
                column.cells.values.iter().flat_map(|it| it.keys()).find(is_failure)
            {
                let name = excerpt(&column.name);
                source.doubt(&format!(
                    "rows whose {name} is {} count too, unless a `filter` leaves them out",
                    literal(value)
                ));
            }
        }
        source
    }

    fn standing(&self, best: &Candidate<'_>, tied: Vec<String>) -> Standing {
        let slots = slots(self.predicate);
        let lacked = slots.iter().zip(best.slots()).filter(|it| it.1.is_none());
        let lacked: Vec<String> = lacked.map(|it| excerpt(it.0.name)).collect();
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
        if best.likeness != Some(Likeness::Same) || best.filter.is_some() || best.view.is_some() {
            guesses.push(format!("it is in {}", tied[0]));
        }
        guesses.extend(slots.iter().zip(&best.columns).filter_map(|(slot, choice)| {
            let Choice { column, rival, .. } = choice.filter(|it| {
                it.rival.is_some() || it.likeness != Some(Likeness::Same) && best.view.is_none()
            })?;
            let rival = rival.map(|rival| format!(" rather than {}", excerpt(&rival.name)));
            Some(format!(
                "`{}` is {}{}",
                slot.name,
                excerpt(&column.name),
                rival.unwrap_or_default()
            ))
        }));
        let times =
            slots[best.columns.len()..].iter().zip(&best.times).filter(|_| best.has_other_times);
        guesses.extend(times.filter_map(|(slot, column)| {
            Some(format!("`{}` is {}", slot.name, excerpt(&column.as_ref()?.name)))
        }));
        if guesses.is_empty() {
            return Standing::Matched;
        }
        let note = best.view.and_then(|view| view.note.as_ref()).map(|note| format!("; {note}"));
        Standing::Guessed(format!(
            "guessed that {}{}",
            list(&guesses, "and"),
            note.unwrap_or_default()
        ))
    }

    /// The whole table, and the rows of each kind that is named like the predicate.
    fn candidates(&self, table: &'a TableProfile, view: Option<&'a View>) -> Vec<Candidate<'a>> {
        let mut whole = self.candidate(table, view, None);
        let is_same = |name: &String| Words::of(name).likeness(&self.name) == Some(Likeness::Same);
        whole.likeness = match view {
            Some(view) => view.names.iter().any(is_same).then_some(Likeness::Same),
            None => self.likeness_of(&whole),
        };
        whole.fill_last_column(self.predicate, self.clock);
        let mut candidates = vec![whole];
        let has_kinds =
            |it: &&ColumnProfile| it.holds_kinds() && view.is_none_or(|view| !view.is_general);
        for column in table.columns.iter().filter(has_kinds) {
            for value in column.cells.values.iter().flat_map(|values| values.keys()) {
                let kind = Words::of(value);
                let likeness = kind.likeness(&self.name).filter(|&it| {
                    it == Likeness::Same
                        || kind.covers(&self.name) && !self.names_another_predicate(&kind)
                });
                if likeness.is_some() {
                    let mut rows = Candidate {
                        likeness,
                        ..self.candidate(table, view, Some((column, value)))
                    };
                    rows.fill_last_column(self.predicate, self.clock);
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
            candidate.times.iter().flatten().any(|it| it.words().covers(&self.name));
        match likeness {
            Some(Likeness::Same) => likeness,
            Some(_) if table.covers(&self.name) && self.names_another_predicate(&table) => None,
            Some(_) if rest.len() == 0 => likeness,
            _ if self.is_short_for_name(&table, candidate) => Some(Likeness::Synonym),
            Some(_) => None,
            None => is_named_by_time.then_some(Likeness::Synonym),
        }
    }

    /// `access` or `audit_trail` may stand for `chart_access`, if it has the columns and no other
    /// predicate's name has that word.
    fn is_short_for_name(&self, table: &Words, candidate: &Candidate<'_>) -> bool {
        let usual = table.in_usual_words();
        let name = self.name.in_usual_words();
        (name.ends_with(&usual) || usual.without(&Words::of("patient")) == name)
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
        view: Option<&'a View>,
        filter: Option<(&'a ColumnProfile, &'a str)>,
    ) -> Candidate<'a> {
        let (times, has_other_times) = self.times(table);
        let columns = vec![None; self.predicate.args.len()];
        let mut candidate =
            Candidate { table, view, filter, likeness: None, columns, times, has_other_times };
        let mut pairs = Vec::new();
        for (at, argument) in self.predicate.args.iter().enumerate() {
            for (column, score) in table.columns_like(&argument.name) {
                // Of `role_id` and `role_name`, the one that holds 'nurse' is what the rules mean.
                let holds = |text: &String| {
                    column.cells.values.as_ref().is_some_and(|it| it.contains_key(text))
                };
                let has_constant = self.usage.constants(&self.predicate.name, at).any(holds);
                let fits =
                    score.is_exact || column.is_time(self.clock) == (argument.ty == Type::Time);
                pairs.extend(fits.then_some((has_constant, score, at, column)));
            }
        }
        pairs.sort_by_key(|it| Reverse((it.0, it.1)));
        for &(_, score, at, column) in &pairs {
            if candidate.columns[at].is_none() && candidate.is_free(column) {
                let others = pairs.iter().filter(|it| it.2 == at && it.3.name != column.name);
                let mut others = others.filter(|it| it.3.cells.filled > 0);
                let rival = others
                    .find(|it| (it.1.likeness, it.1.is_exact) >= (score.likeness, score.is_exact));
                candidate.columns[at] = Some(Choice {
                    column,
                    likeness: Some(score.likeness),
                    rival: rival.map(|it| it.3),
                });
            }
        }
        candidate
    }

    /// The column for each time option, and whether others might do as well.
    fn times(&self, table: &'a TableProfile) -> (Vec<Option<&'a ColumnProfile>>, bool) {
        let mut times = table.times(self.clock);
        times.retain(|it| {
            !self.predicate.args.iter().any(|arg| arg.name.eq_ignore_ascii_case(&it.name))
        });
        let (usual, likely) = match self.predicate.kind {
            Kind::State => {
                let bounds = table.bounds(self.clock).map(|it| it.map(Some));
                let likely = bounds.unwrap_or([times.first().copied(), None]);
                (vec![table.column("valid_from"), table.column("valid_to")], likely.into())
            }
            kind if kind.is_timeless() => (Vec::new(), Vec::new()),
            _ => {
                let own = self.name.without(&Words::of(&table.name));
                let likely = times.iter().find(|it| it.words().meets(&own)).or(times.first());
                (vec![table.column("time")], vec![likely.copied()])
            }
        };
        let is_usual = usual.iter().all(Option::is_some);
        let has_others = !is_usual && times.len() > usual.len();
        (if is_usual { usual } else { likely }, has_others)
    }
}
