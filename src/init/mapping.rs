//! A drafted mapping: its text, and a trial of each source against the log.

use std::io::Write;
use std::path::Path;

use crate::log::sqlite::profile::{ColumnProfile, TableProfile};
use crate::log::{Log, Request};
use crate::logic::{Clock, Predicate, Vocabulary};
use crate::text::visible;
use crate::{Error, Progress, Result};

const WIDTH: usize = 100;

pub(crate) struct Mapping {
    pub(super) clock: Clock,
    pub sources: Vec<SourceDraft>,
    /// Sentences on what the log has, for whoever completes the draft.
    pub(super) tables: Vec<String>,
}

/// Where one predicate's rows may come from.
pub(crate) struct SourceDraft {
    pub predicate: Predicate,
    pub standing: Standing,
    /// The likeliest table, if there is one.
    pub table: Option<String>,
    /// As they are written, such as `time: "Sent"`.
    pub(super) options: Vec<String>,
    pub(super) filter: Option<String>,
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
    /// `columns` has one for each argument. What is `None` is left for the user to fill in.
    pub(super) fn new(
        predicate: &Predicate,
        table: Option<&TableProfile>,
        columns: &[Option<&ColumnProfile>],
        times: &[(&str, Option<&ColumnProfile>)],
    ) -> Self {
        let name =
            |column: &Option<&ColumnProfile>| format!("{:?}", column.map_or("?", |it| &it.name));
        let mut options = vec![format!("name: {:?}", table.map_or("?", |it| &it.name))];
        let pairs = predicate.args.iter().zip(columns);
        let pairs: Vec<String> =
            pairs.map(|(arg, it)| format!("{:?}: {}", arg.name, name(it))).collect();
        options.extend((!pairs.is_empty()).then(|| format!("columns: {{{}}}", pairs.join(", "))));
        options.extend(times.iter().map(|(option, column)| format!("{option}: {}", name(column))));
        let used = columns.iter().chain(times.iter().map(|it| &it.1)).flatten();
        let computed =
            used.filter_map(|it| Some(format!("{:?}: {:?}", it.name, it.computed.as_ref()?)));
        let computed = computed.collect::<Vec<_>>().join(", ");
        options.extend((!computed.is_empty()).then(|| format!("computed: {{{computed}}}")));
        let placeholders = times.iter().flat_map(|it| it.1).flat_map(|column| column.words.clone());
        let blanks = columns.iter().flatten().filter(|it| it.blank > 0).map(|_| String::new());
        let mut nulls: Vec<String> = placeholders.chain(blanks).collect();
        nulls.sort_unstable();
        nulls.dedup();
        options.extend((!nulls.is_empty()).then(|| format!("nulls: {nulls:?}")));
        Self {
            predicate: predicate.clone(),
            standing: Standing::Matched,
            table: table.map(|table| table.name.clone()),
            options,
            filter: None,
            remarks: (!nulls.is_empty()).then(|| NULLS.into()).into_iter().collect(),
        }
    }

    pub(super) fn is_read(&self) -> bool {
        !matches!(self.standing, Standing::Unmatched(_))
    }

    fn write(&self, out: &mut String) {
        let mark = match &self.standing {
            Standing::Matched => None,
            Standing::Guessed(why) => Some(format!("CHECK: {why}.")),
            Standing::Unmatched(why) => Some(format!(
                "TODO: {why}. Complete the source below, and put it in place of `Unrecorded`."
            )),
        };
        mark.iter().chain(&self.remarks).for_each(|text| comment(out, 8, text));
        let name = &self.predicate.name;
        let lead = if self.is_read() { "" } else { "// " };
        let filter = self.filter.as_ref().map(|sql| format!("filter: {sql:?}"));
        let options = self.options.iter().chain(&filter).map(|option| format!("    {option},"));
        for line in [format!("{name:?}: Table(")].into_iter().chain(options).chain(["),".into()]) {
            out.push_str(&format!("        {lead}{line}\n"));
        }
        if !self.is_read() {
            out.push_str(&format!("        {name:?}: Unrecorded,\n"));
        }
    }
}

impl Mapping {
    pub fn text(&self) -> String {
        self.text_of(&self.sources.iter().collect::<Vec<_>>())
    }

    /// Takes out of use each source that the log cannot give, so that what is left runs.
    pub(super) fn drop_unreadable_sources(
        mut self,
        log: &Path,
        progress: &Progress,
    ) -> Result<Self> {
        let all: Vec<&SourceDraft> = self.sources.iter().collect();
        if self.fault(&all, log, progress)?.is_none() {
            return Ok(self);
        }
        for at in 0..self.sources.len() {
            if let Some(fault) = self.fault(&[&self.sources[at]], log, progress)? {
                self.sources[at].standing = Standing::Unmatched(fault);
            }
        }
        Ok(self)
    }

    /// Why these sources cannot be read, on one line.
    fn fault(
        &self,
        sources: &[&SourceDraft],
        log: &Path,
        progress: &Progress,
    ) -> Result<Option<String>> {
        let failed = |error| Error::new(format!("cannot write a temporary file: {error}"));
        let mut file = tempfile::NamedTempFile::new().map_err(failed)?;
        file.write_all(self.text_of(sources).as_bytes()).map_err(failed)?;
        let mut vocabulary = Vocabulary::default();
        for source in sources {
            vocabulary.declare(source.predicate.clone());
        }
        let request = Request {
            path: log,
            mapping: Some(file.path()),
            vocabulary: &vocabulary,
            clock: self.clock,
            as_of: None,
            closed: false,
            origins: false,
        };
        match Log::read(&request, progress) {
            Err(error) if error.is_cancelled() => Err(error),
            read => Ok(read.err().map(|error| {
                error.to_string().trim_start_matches("error: ").replace("\n  help: ", "; ")
            })),
        }
    }

    fn text_of(&self, sources: &[&SourceDraft]) -> String {
        let mut out = String::from(PREAMBLE);
        if self.clock == Clock::Calendar {
            out.push_str(ZONE);
        }
        out.push_str("    sources: {\n");
        for (at, source) in sources.iter().enumerate() {
            out.push_str(if at > 0 { "\n" } else { "" });
            source.write(&mut out);
        }
        out.push_str("    },\n)\n");
        out.push_str(if self.tables.is_empty() { "" } else { "\n// The tables of the log:\n" });
        self.tables.iter().for_each(|table| comment(&mut out, 0, table));
        out
    }
}

/// Appends `text` as comment lines, whatever characters it has.
pub(super) fn comment(out: &mut String, indent: usize, text: &str) {
    let start = format!("{:indent$}//", "");
    let mut line = start.clone();
    for word in visible(text).split(' ') {
        if line.len() > start.len() && line.chars().count() + word.chars().count() >= WIDTH {
            out.push_str(&(std::mem::replace(&mut line, start.clone()) + "\n"));
        }
        line.extend([" ", word]);
    }
    out.push_str(&(line + "\n"));
}

const PREAMBLE: &str = r#"// Where the log keeps each predicate. Drafted by `residuum init` from the names of its tables and
// columns, so read it through before you trust a verdict.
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

const NULLS: &str = "A cell in `nulls` leaves its row out, or leaves a State without that bound.";

const ZONE: &str = r#"    // The zone of times that have no offset, such as "America/Chicago" or "Europe/Amsterdam".
    zone: "UTC",
"#;
