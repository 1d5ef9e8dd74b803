//! A drafted mapping, and its text.

use super::document::{self, CHECK, TODO, comment};
use super::profile::{ColumnProfile, TableProfile};
use super::recipe::{Part, Recipe, Rows, slots};
use crate::log::excerpt;
use crate::logic::{Clock, Kind, Predicate};

pub(crate) struct Mapping {
    pub(super) clock: Clock,
    /// The zone that a column of the log names, if one does.
    pub(super) zone: Option<String>,
    pub sources: Vec<SourceDraft>,
    /// Where people's names are. Each predicate is named like the argument that holds their ids.
    pub(super) names: Vec<SourceDraft>,
    /// Sentences on what the log has, for whoever completes the draft.
    pub(super) tables: Vec<String>,
}

/// Where one predicate's rows may come from.
#[derive(Clone)]
pub(crate) struct SourceDraft {
    pub predicate: Predicate,
    pub standing: Standing,
    pub recipe: Recipe,
    /// The names of the tables that it reads.
    pub tables: Vec<String>,
    /// Comments to write above the source.
    pub(super) remarks: Vec<String>,
}

/// How sure `init` is of a source. The text is the reason for doubt.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Standing {
    Matched,
    Guessed(String),
    /// It is written as `Unrecorded`, so that no verdict rests on it.
    Unmatched(String),
}

impl SourceDraft {
    /// A source with no table yet.
    pub(super) fn blank(predicate: &Predicate) -> Self {
        let values = vec![None; slots(predicate).len()];
        Self {
            predicate: predicate.clone(),
            standing: Standing::Unmatched("no table seems to hold it".into()),
            recipe: Recipe::of(Part { rows: Rows::unknown(), values, filter: Vec::new() }),
            tables: Vec::new(),
            remarks: Vec::new(),
        }
    }

    /// Reads the columns with these names, one for each slot, from each of `parts`. What is `None`
    /// is left for the user to fill in.
    pub(super) fn new(
        predicate: &Predicate,
        parts: &[TableProfile],
        tables: &[String],
        names: &[Option<&str>],
        standing: Standing,
    ) -> Self {
        let mut source = Self { standing, tables: tables.into(), ..Self::blank(predicate) };
        source.recipe.parts.clear();
        for table in parts {
            let find =
                |name: &Option<&str>| table.columns.iter().find(|it| Some(&*it.name) == *name);
            let columns: Vec<Option<&ColumnProfile>> = names.iter().map(find).collect();
            let values = columns.iter().map(|column| column.map(|it| it.expr.clone())).collect();
            let part = Part { rows: table.source.clone(), values, filter: table.filter.clone() };
            if part.is_whole() || source.recipe.parts.is_empty() {
                source.recipe.parts.push(part);
                source.heed(&columns);
            }
        }
        source
    }

    /// Adds the options and the doubts that these columns call for.
    pub(super) fn heed(&mut self, columns: &[Option<&ColumnProfile>]) {
        for column in columns.iter().flatten() {
            if let Some(why) = &column.doubt {
                self.doubt(why);
            }
            if let Some((key, value)) = &column.option {
                self.recipe.set_option(key, Some(value.clone()));
            }
            if column.cells.rounded > 0 {
                self.doubt(&format!(
                    "digits are lost in {}, whose numbers a spreadsheet has rounded, so different \
                     ids look equal",
                    excerpt(&column.name)
                ));
            }
        }
        if let (Kind::State, [.., from, Some(to)]) = (self.predicate.kind, columns)
            && to.holds_days()
            && to.cells.midnights > 0
        {
            let is_whole_day = from.is_none_or(|from| from.holds_days() || from.cells.dates == 0);
            self.recipe.set_option("end_of_day", Some(is_whole_day.to_string()));
            let meaning = if is_whole_day { "includes that whole day" } else { "is exact" };
            self.doubt(&format!(
                "every end is at midnight; guessed that it {meaning} (`end_of_day`)"
            ));
        }
    }

    pub fn is_read(&self) -> bool {
        !matches!(self.standing, Standing::Unmatched(_))
    }

    /// Whether the mapping leaves it out, as it may do with an optional predicate.
    pub fn is_left_out(&self) -> bool {
        self.predicate.optional && !self.is_read()
    }

    /// Asks the user to check the source, unless it is not in use anyway.
    pub(super) fn doubt(&mut self, why: &str) {
        match &mut self.standing {
            Standing::Matched => self.standing = Standing::Guessed(why.into()),
            Standing::Guessed(earlier) if !earlier.contains(why) => earlier.extend(["; ", why]),
            _ => {}
        }
    }

    /// The comments above the source's entry in the mapping, and its value. `kept` are more comments.
    pub(super) fn entry(&self, kept: &[String]) -> (Vec<String>, String) {
        let mark = match &self.standing {
            Standing::Matched => None,
            Standing::Guessed(why) => Some(format!("{CHECK}{why}.")),
            Standing::Unmatched(why) => Some(format!("{TODO}{why}. {HOW_TO_COMPLETE}")),
        };
        let mut comments: Vec<String> =
            mark.iter().chain(&self.remarks).flat_map(|text| comment(8, text)).collect();
        comments.extend_from_slice(kept);
        let text = self.recipe.text(&self.predicate);
        if self.is_read() {
            return (comments, text);
        }
        let draft = format!("{:?}: {text},", self.predicate.name);
        comments.extend(draft.lines().map(|line| format!("// {line}")));
        (comments, "Unrecorded".into())
    }
}

impl Mapping {
    pub fn text(&self) -> String {
        let mut out = String::from(PREAMBLE);
        if self.clock == Clock::Calendar {
            let why =
                "a column of the log names this zone. It applies to every time that has no offset.";
            let comments = match self.zone {
                Some(_) => comment(4, &format!("{CHECK}{why}")),
                None => comment(4, ZONE),
            };
            let zone = format!("zone: {:?},", self.zone.as_deref().unwrap_or("UTC"));
            out += &(document::lines(4, &comments, &zone) + "\n");
        }
        out += &section("sources", &self.sources);
        if self.names.iter().any(SourceDraft::is_read) {
            out += "    // Where the name for an id is. Screens and reports then show both.\n";
            out += &section("names", &self.names);
        }
        out += ")\n";
        let left_out = self.sources.iter().filter(|it| it.is_left_out());
        let left_out: Vec<&str> = left_out.map(|source| &*source.predicate.name).collect();
        let left_out = (!left_out.is_empty())
            .then(|| format!("Optional, and not found in the log: {}.", left_out.join(", ")));
        let heading = (!self.tables.is_empty()).then(|| "The tables of the log:".to_owned());
        let notes = left_out.iter().chain(&heading).chain(&self.tables);
        let notes: Vec<String> = notes.flat_map(|note| comment(0, note)).collect();
        if notes.is_empty() { out } else { format!("{out}\n{}\n", notes.join("\n")) }
    }

    /// Whether it says for some source which period the export covers.
    pub fn has_edges(&self) -> bool {
        self.sources.iter().any(|it| it.is_read() && it.recipe.option("complete").is_some())
    }
}

fn section(name: &str, sources: &[SourceDraft]) -> String {
    let entry = |source: &SourceDraft| {
        let (comments, value) = source.entry(&[]);
        document::lines(8, &comments, &format!("{:?}: {value},", source.predicate.name)) + "\n"
    };
    let entries: Vec<String> = sources.iter().filter(|it| !it.is_left_out()).map(entry).collect();
    format!("    {name}: {{\n{}    }},\n", entries.join("\n"))
}

pub(super) const HOW_TO_COMPLETE: &str =
    "Complete the source below, and put it in place of `Unrecorded`.";

const PREAMBLE: &str = r#"// Where the log keeps each predicate. Drafted by `residuum init` from the names and values of its
// columns, so read it through before you trust a verdict. `residuum init --screen` changes it from
// menus.
//
// A source can also have
//   filter: "kind = 'export'"                 only the rows that pass this SQL condition
//   computed: {"user": "lower(trim(login))"}  further columns, from SQL expressions
//   format: "%d/%m/%Y %H:%M"                  how its times are written, where that is ambiguous
//   nulls: ["N/A"]                            cells that stand for no value
//   gaps: [("2024-02-01", "2024-02-03")]      when rows may be missing
// and `Query(sql: "SELECT …")` can take the place of `Table(name: …)`. `Unrecorded` says that the
// log cannot tell, so that cases wait or ask. `Empty` says that it never happened.
Mapping(
"#;

pub(super) const ZONE: &str =
    r#"The zone of times that have no offset, such as "America/Chicago" or "Europe/Amsterdam"."#;
