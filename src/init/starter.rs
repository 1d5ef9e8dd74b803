//! A policy to start from: a predicate for each table, and rules that show the language.

use std::cmp::Reverse;
use std::path::Path;
use std::slice;

use super::mapping::{Mapping, SourceDraft, Standing};
use super::names::{Likeness, identifier, split};
use super::profile::{ColumnProfile, TableProfile};
use super::{Tables, document};
use crate::log::excerpt;
use crate::logic::{Argument, Clock, Kind, Predicate, Type};
use crate::text::{list, shortened};

/// Every check reads every predicate, and a vendor's database may have thousands of tables.
const MOST_TABLES: usize = 30;
const MOST_ARGUMENTS: usize = 5;
const MOST_LISTED: usize = 20;
const ACTOR_WORDS: &str = "user username login staff employee actor sender author operator";
const SUBJECT_WORDS: &str = "patient mrn subject customer client recipient person case";

pub(super) struct Starter<'a> {
    clock: Clock,
    /// Events first, and among them the largest.
    tables: Vec<DraftedPredicate<'a>>,
    /// The names of the tables that have no predicate.
    passed_over: Vec<String>,
    /// The names of the two Subjective predicates.
    expected: String,
    excused: String,
}

/// A table and its predicate.
struct DraftedPredicate<'a> {
    /// The first of `parts`, of which a known layout's view can have several.
    table: &'a TableProfile,
    parts: &'a [TableProfile],
    /// The names of the tables that they come from.
    tables: &'a [String],
    predicate: Predicate,
    columns: Vec<&'a ColumnProfile>,
    times: Vec<&'a ColumnProfile>,
}

impl<'a> Starter<'a> {
    pub fn of(profile: &'a Tables) -> Self {
        let has_times = |clock| {
            profile.own.iter().flat_map(|it| it.times(clock)).any(|column| column.cells.filled > 0)
        };
        let is_ticks = !has_times(Clock::Calendar) && has_times(Clock::Ticks);
        let clock = if is_ticks { Clock::Ticks } else { Clock::Calendar };
        let mut taken =
            Vec::from(["hour", "weekday", "end_of_day", "time_points"].map(String::from));
        // The views of a known system's table take its place.
        let views = || profile.views.iter().filter(|view| !view.is_general);
        let own =
            profile.own.iter().filter(|it| !views().any(|view| view.tables.contains(&it.name)));
        let own = own.map(|table| (slice::from_ref(table), slice::from_ref(&table.name)));
        let all = own.chain(views().map(|view| (&*view.parts, &*view.tables)));
        let declare = |(parts, tables)| DraftedPredicate::of(parts, tables, clock, &mut taken);
        let mut tables: Vec<DraftedPredicate<'_>> = all.map(declare).collect();
        tables.sort_by_key(|it| {
            (it.table.rows == 0, it.predicate.kind != Kind::Event, Reverse(it.table.rows))
        });
        let rest = tables.drain(MOST_TABLES.min(tables.len())..).map(|it| excerpt(&it.table.name));
        let broken = profile.broken.iter().map(|(name, why)| format!("{} ({why})", excerpt(name)));
        let passed_over = broken.chain(rest).collect();
        let [expected, excused] = ["expected", "excused"].map(|it| identifier(it, &mut taken));
        Self { clock, tables, passed_over, expected, excused }
    }

    pub fn mapping(&self) -> Mapping {
        let sources = self.tables.iter().map(DraftedPredicate::source).collect();
        Mapping { clock: self.clock, zone: None, sources, names: Vec::new(), tables: Vec::new() }
    }

    /// The text of the policy. `mapping` is [`Self::mapping`] after it was tried on the log.
    pub fn policy(&self, log: &Path, mapping: &Mapping) -> String {
        let name = log.file_name().unwrap_or_default().to_string_lossy();
        let mut out = format!("{PREAMBLE}    title: {:?},\n", format!("Audit of {name}"));
        if self.clock == Clock::Ticks {
            comment(&mut out, 4, "The log's times are plain integers, and so are durations.");
            out.push_str("    clock: Ticks,\n");
        }
        comment(
            &mut out,
            4,
            "The start and the end of a State count as times at which something happened.",
        );
        out.push_str("    time_points: EventsAndStates,\n");
        out.push_str(PREDICATES);
        self.tables.iter().for_each(|table| table.write(&mut out));
        if !self.passed_over.is_empty() {
            let names = list(&shortened(self.passed_over.clone(), MOST_LISTED), "and");
            comment(&mut out, 8, &format!("No predicate was drafted for {names}."));
        }
        let read = self.tables.iter().zip(&mapping.sources).filter(|it| it.1.is_read());
        let read: Vec<&DraftedPredicate<'_>> = read.map(|it| it.0).collect();
        let events = || read.iter().copied().chain(&self.tables).filter(|it| it.is_event());
        let main = events().find(|it| !it.columns.is_empty()).or(events().next());
        let main = main.unwrap_or(&self.tables[0]);
        let examples = [Some(self.first_time(main)), self.on_record(main, &read)];
        out.push_str(SUBJECTIVE);
        examples.iter().flatten().for_each(|example| out.push_str(&example.question));
        out.push_str(RULES);
        examples.iter().flatten().for_each(|example| out.push_str(&example.rule));
        match self.clock {
            Clock::Calendar => out + PATTERNS,
            Clock::Ticks => out + &PATTERNS.replace("30d", "30").replace("1h", "10"),
        }
    }

    /// Asks once about each actor, so that a log of any size has few open cases.
    fn first_time(&self, main: &DraftedPredicate<'_>) -> Example {
        let at = (0..main.columns.len())
            .min_by_key(|&at| argument_priority(main.columns[at], main.table));
        let atom = main.atom(at, main.argument(at));
        let name = main.argument(at);
        let table = &main.predicate.name;
        let words = name.replace('_', " ");
        let step = if self.clock == Clock::Ticks { "1" } else { "1s" };
        let (ask, each) = match at {
            Some(_) => {
                (format!("Is {words} {{{name}}} expected in {table}?"), format!("Each {words}"))
            }
            None => (format!("Are the rows of {table} expected?"), "Each row".into()),
        };
        let formula = format!("{atom} -> once[{step}, *] {atom} or {}({name})", self.expected);
        let title = format!("{each} that is new in {table} is expected");
        Example::new("newcomers", &title, name, &formula, &self.expected, &ask)
    }

    /// Joins the main table with the first list that shares a column with it.
    fn on_record(
        &self,
        main: &DraftedPredicate<'_>,
        read: &[&DraftedPredicate<'_>],
    ) -> Option<Example> {
        let mut lists =
            read.iter().filter(|it| main.is_event() && !it.is_event() && it.table.rows > 0);
        let (other, here, there) = lists.find_map(|other| {
            let (here, there) = main.shared_column(other)?;
            Some((other, here, there))
        })?;
        let name = main.argument(Some(here));
        let [table, list_name] = [main, other].map(|it| &it.predicate.name);
        let event = main.atom(Some(here), name);
        let listed = other.atom(Some(there), name);
        let formula = format!("{event} -> {listed} or {}({name})", self.excused);
        let title = format!("Each {name} in {table} is on record in {list_name}");
        let ask =
            format!("May {name} {{{name}}} be in {table} while not on record in {list_name}?");
        Some(Example::new("on-record", &title, name, &formula, &self.excused, &ask))
    }
}

/// The text of a rule, and of the Subjective predicate that it asks about.
struct Example {
    question: String,
    rule: String,
}

impl Example {
    /// `variable` is empty if there is none.
    fn new(id: &str, title: &str, variable: &str, body: &str, predicate: &str, ask: &str) -> Self {
        let (args, formula) = match variable {
            "" => (String::new(), body.to_owned()),
            _ => (format!("{variable:?}"), format!("forall {variable}. {body}")),
        };
        Self {
            question: format!(
                "        {predicate:?}: Subjective(args: [{args}], timeless: true, ask: {ask:?}),\n"
            ),
            rule: format!(
                "        Rule(\n            id: {id:?},\n            title: {title:?},\n            \
                 formula: {formula:?},\n        ),\n"
            ),
        }
    }
}

impl<'a> DraftedPredicate<'a> {
    fn of(
        parts: &'a [TableProfile],
        tables: &'a [String],
        clock: Clock,
        taken: &mut Vec<String>,
    ) -> Self {
        let table = &parts[0];
        let (kind, times) = match (table.bounds(clock), table.times(clock).first()) {
            (Some([from, to]), _) => (Kind::State, vec![from, to]),
            (None, Some(&time)) => (Kind::Event, vec![time]),
            (None, None) => (Kind::Fact, Vec::new()),
        };
        // A row without a value for some argument states nothing, so sparse columns stay out.
        let is_apt = |it: &&ColumnProfile| {
            let is_bound = times.iter().any(|time| time.name == it.name);
            !is_bound
                && !it.is_time(clock)
                && it.cells.bulky == 0
                && it.cells.filled * 10 >= table.rows * 9
        };
        let mut columns: Vec<_> = table.columns.iter().filter(is_apt).enumerate().collect();
        columns.sort_by_key(|it| argument_priority(it.1, table));
        columns.truncate(MOST_ARGUMENTS);
        columns.sort_by_key(|it| it.0);
        let columns: Vec<&ColumnProfile> = columns.into_iter().map(|it| it.1).collect();
        let mut names = Vec::new();
        let argument = |column: &&ColumnProfile| Argument {
            name: identifier(&column.name, &mut names),
            ty: Type::Text,
            input: false,
        };
        let predicate = Predicate::new(
            identifier(&table.name, taken),
            kind,
            columns.iter().map(argument).collect(),
        );
        Self { table, parts, tables, predicate, columns, times }
    }

    fn is_event(&self) -> bool {
        self.predicate.kind == Kind::Event
    }

    fn argument(&self, at: Option<usize>) -> &str {
        at.map_or("", |at| &self.predicate.args[at].name)
    }

    /// With `variable` as the argument `at`, and `_` for the others.
    fn atom(&self, at: Option<usize>, variable: &str) -> String {
        let args = (0..self.columns.len()).map(|it| if Some(it) == at { variable } else { "_" });
        format!("{}({})", self.predicate.name, args.collect::<Vec<_>>().join(", "))
    }

    /// An argument of each that names the same people.
    fn shared_column(&self, other: &Self) -> Option<(usize, usize)> {
        let people =
            self.columns.iter().enumerate().filter(|it| argument_priority(it.1, self.table) < 2);
        people.into_iter().find_map(|(here, column)| {
            let is_same =
                |it: &&ColumnProfile| it.words().likeness(&column.words()) == Some(Likeness::Same);
            Some((here, other.columns.iter().position(is_same)?))
        })
    }

    fn unused(&self) -> impl Iterator<Item = &'a ColumnProfile> {
        let used = || self.columns.iter().chain(&self.times);
        self.table.columns.iter().filter(move |column| !used().any(|it| it.name == column.name))
    }

    fn source(&self) -> SourceDraft {
        let names: Vec<_> =
            self.columns.iter().chain(&self.times).map(|it| Some(&*it.name)).collect();
        let mut source =
            SourceDraft::new(&self.predicate, self.parts, self.tables, &names, Standing::Matched);
        let others = self.unused().filter(|column| column.is_plain());
        let others: Vec<String> = others.map(|column| excerpt(&column.name)).collect();
        if !others.is_empty() {
            let others = list(&shortened(others, MOST_LISTED), "and");
            source.remarks.push(format!("Not in use, but shown as evidence: {others}."));
        }
        source
    }

    fn write(&self, out: &mut String) {
        let Predicate { name, kind, args, .. } = &self.predicate;
        for (argument, column) in args.iter().zip(&self.columns) {
            let Some(values) = column.kinds() else { continue };
            comment(out, 8, &format!("In {name}, `{}` is {values}.", argument.name));
        }
        let args: Vec<&str> = args.iter().map(|argument| &*argument.name).collect();
        out.push_str(&format!("        {name:?}: {kind:?}(args: {args:?}),\n"));
    }
}

/// Which columns become arguments, lowest first: people, then kinds, then other ids.
fn argument_priority(column: &ColumnProfile, table: &TableProfile) -> u8 {
    let words = column.words();
    match () {
        () if words.has_any(ACTOR_WORDS) => 0,
        () if words.has_any(SUBJECT_WORDS) => 1,
        () if column.holds_kinds() => 2,
        () if split(&column.name).last().is_some_and(|last| last == "id") => 3,
        () if column.cells.filled == table.rows && column.cells.numbers == 0 => 4,
        () => 5,
    }
}

fn comment(out: &mut String, indent: usize, text: &str) {
    *out += &(document::lines(indent, &document::comment(indent, text), "") + "\n");
}

const PREAMBLE: &str = "\
// A policy to start from, drafted by `residuum init`. It runs as it is, but its rules are only
// examples: put your own in their place. `residuum lint` checks this file, and the mapping says
// where the log keeps each predicate.
Policy(
";

const PREDICATES: &str = r#"    // An Event happens at a time, a State lasts for a while, and a Fact has no time. Arguments are
    // text, unless declared as "amount: int", "dose: real" or "due: time". With a sentence such as
    // `says: "{user} opened the chart of {patient}"`, explanations read well.
    predicates: {
"#;

const SUBJECTIVE: &str = "
        // What the log cannot tell, the auditor is asked.
";

const RULES: &str = "    },
    // A rule must hold at every time in the log. `_` stands for any value, and 'text' for itself.
    rules: [
";

const PATTERNS: &str = "        // Shapes that many rules have:
        //   something came first   forall u, p. opens(u, p) -> once[0, 30d] treats(u, p)
        //   a deadline             forall r. requested(r) -> eventually[0, 30d] answered(r)
        //   consent still stands   forall p. shared(p) -> not revoked(p) since consented(p)
        //   a limit                forall u. opens(u, _) -> count(p: once[0, 1h] opens(u, p)) <= 50
    ],
)
";
