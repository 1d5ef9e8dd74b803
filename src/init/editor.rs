//! A mapping that is open for changes, with all that the mapping screen shows about it.
//!
//! The text of the mapping is the only state. Each change rewrites one entry, and the entries are
//! then parsed again, so the screen always shows what the saved file will mean. A source that is
//! unfinished, or that cannot be read, is written as `Unrecorded` below its commented draft.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::document::{self, CHECK, Document, string_of, take_marked};
pub(crate) use super::entry::{Entry, EntryKind};
use super::mapping::{SourceDraft, Standing, ZONE};
use super::names::Words;
use super::profile::TableProfile;
use super::recipe::{Part, Recipe, Rows, UNKNOWN, slots};
use super::sampler::{Sampler, Values};
use super::sql::{self, Expr};
use super::trial::{Trial, on_one_line};
use super::usage::Usage;
use super::{Tables, display_names, edges, matching};
use crate::log::sqlite::probe::Probe;
use crate::logic::{Clock, Kind, Predicate};
use crate::policy::Checked;
use crate::private_files::{Readers, TempFolder};
use crate::ron_file::Source;
use crate::text::{list, shown};
use crate::{Error, Progress, Result};

const SOURCES: &str = "sources";
const NAMES: &str = "names";

pub(crate) struct Editor {
    log: PathBuf,
    path: PathBuf,
    pub clock: Clock,
    predicates: Vec<Predicate>,
    pub(super) usage: Usage,
    pub(super) sampler: Sampler,
    tables: Tables,
    /// The profiles of the queries that sources read.
    queries: RefCell<HashMap<Rows, Option<Rc<TableProfile>>>>,
    document: Document,
    /// The text in the file, and the texts that undo goes back to.
    saved: Document,
    history: Vec<Document>,
    entries: Vec<Entry>,
}

/// Something that the user can choose as a source's table.
#[derive(Debug, Clone, Copy)]
pub(crate) enum TableChoice {
    Own(usize),
    View(usize),
}

impl Editor {
    pub fn open(policy: &Checked, log: &Path, path: &Path, progress: &Progress) -> Result<Self> {
        let clock = policy.policy.clock;
        let sampler = Sampler::new(Probe::open(log, Some(path))?);
        let document = read(path)?;
        let predicates = policy.policy.vocabulary.iter().map(|(_, predicate)| predicate);
        let mut editor = Self {
            log: log.into(),
            path: path.into(),
            clock,
            predicates: predicates
                .filter(|it| it.kind.is_objective() && it.ledger.is_none())
                .cloned()
                .collect(),
            usage: Usage::of(policy),
            tables: Tables::of(log, &sampler, clock, progress)?,
            sampler,
            queries: RefCell::default(),
            saved: document.clone(),
            document,
            history: Vec::new(),
            entries: Vec::new(),
        };
        // The predicates whose rows are the cases matter most.
        editor.predicates.sort_by_key(|it| {
            (!editor.usage.is_trigger(&it.name), it.optional, it.kind != Kind::Event)
        });
        editor.parse_entries();
        if editor.entries.is_empty() {
            return Err(Error::new(
                "the policy has no Event, State or Fact, so there is nothing to map",
            ));
        }
        Ok(editor)
    }

    fn parse_entries(&mut self) {
        let sources = self.document.entries(SOURCES);
        let source = |predicate: &Predicate| {
            let member = sources.iter().find(|member| member.key == predicate.name);
            let mut entry = Entry::parse(predicate, member, false);
            let own_table =
                self.tables.own.iter().find(|it| it.name.eq_ignore_ascii_case(&predicate.name));
            if let (None, Some(table)) = (member, own_table) {
                entry.kind = EntryKind::Rows;
                entry.source.standing = Standing::Matched;
                entry.source.recipe = Recipe::by_default(predicate, &table.name);
            }
            entry
        };
        let names = self.document.entries(NAMES);
        let triggers = self.predicates.iter().filter(|it| self.usage.is_trigger(&it.name));
        let people = triggers
            .flat_map(|it| &it.args)
            .map(|it| &it.name)
            .filter(|it| Words::of(it).is_person());
        let mut keys: Vec<&str> = Vec::new();
        for person in people {
            let member = names.iter().find(|it| it.key.split(',').any(|key| key.trim() == person));
            let key = member.map_or(person, |member| &member.key);
            keys.extend((!keys.contains(&&**key)).then_some(&**key));
        }
        let name = |key| {
            Entry::parse(
                &display_names::predicate(key),
                names.iter().find(|it| it.key == key),
                true,
            )
        };
        self.entries =
            self.predicates.iter().map(source).chain(keys.into_iter().map(name)).collect();
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn zone(&self) -> String {
        self.document.field("zone").and_then(|field| string_of(field.value)).unwrap_or("UTC".into())
    }

    /// The log's own tables.
    pub fn tables(&self) -> &[TableProfile] {
        &self.tables.own
    }

    /// Each with its name, and with a word about it.
    pub fn table_choices(&self) -> Vec<(TableChoice, String, String)> {
        let columns = |table: &TableProfile| {
            table.columns.iter().map(|it| &*it.name).collect::<Vec<_>>().join(", ")
        };
        let own = self
            .tables
            .own
            .iter()
            .enumerate()
            .map(|(at, it)| (TableChoice::Own(at), it.name.clone(), columns(it)));
        let views = self.tables.views.iter().enumerate().map(|(at, view)| {
            let name = format!(
                "{}, as {} ({})",
                list(&view.tables, "and"),
                view.parts[0].name,
                view.layout
            );
            (TableChoice::View(at), name, columns(&view.parts[0]))
        });
        own.chain(views).collect()
    }

    /// `None` if no table is chosen yet, or if it cannot be read.
    pub fn profile(&self, rows: &Rows) -> Option<Rc<TableProfile>> {
        let mut known = self.queries.borrow_mut();
        let profile = known.entry(rows.clone()).or_insert_with(|| {
            let own = self.tables.own.iter().find(|table| table.source == *rows).cloned();
            own.or_else(|| self.sampler.table("", rows.clone()).ok()).map(Rc::new)
        });
        profile.clone()
    }

    /// The name of a table, or of those that a query reads.
    pub fn table_label(&self, rows: &Rows) -> String {
        match rows {
            Rows::Table(name) if name == UNKNOWN => "not chosen".into(),
            Rows::Table(name) => name.clone(),
            Rows::Query(query) => {
                let tables =
                    self.tables.own.iter().filter(|it| query.contains(&sql::name(&it.name)));
                let names: Vec<&str> = tables.map(|table| &*table.name).collect();
                if names.is_empty() {
                    "a query".into()
                } else {
                    format!("a query on {}", list(&names, "and"))
                }
            }
        }
    }

    /// A value in words: its column, and its steps.
    pub fn label(&self, part: &Part, value: &Expr) -> String {
        let named = |table: &TableProfile| {
            Some(table.columns.iter().find(|it| it.expr.base == value.base)?.name.clone())
        };
        let in_view = || {
            let mut views = self
                .tables
                .views
                .iter()
                .flat_map(|view| view.parts.iter().map(move |it| (view, it)));
            views.find_map(|(view, it)| {
                Some(format!("{} ({})", named(it).filter(|_| it.source == part.rows)?, view.layout))
            })
        };
        let base = match (&*value.base, sql::text_of(&value.base)) {
            ("NULL", _) => Some("none: it is open-ended".into()),
            (literal, Some(_)) => Some(format!("always {literal}")),
            _ => {
                value.base_column().or_else(|| named(&*self.profile(&part.rows)?)).or_else(in_view)
            }
        };
        let steps = value.steps.iter().map(|step| format!(", {}", step.describe()));
        base.unwrap_or_else(|| value.base.clone()) + &steps.collect::<String>()
    }

    pub fn values(&self, part: &Part, value: &Expr) -> Values {
        self.sampler.values(&part.rows, &part.filter, value)
    }

    /// The values that the rules look for in an argument.
    pub fn constants(&self, entry: usize, argument: usize) -> Vec<String> {
        self.usage
            .constants(&self.entries[entry].source.predicate.name, argument)
            .cloned()
            .collect()
    }

    /// Whether no value of `from` has two values of `to`.
    pub fn is_function(&self, table: &str, from: &str, to: &str) -> bool {
        self.sampler.is_function(table, &Expr::column(from), &Expr::column(to))
    }

    pub(super) fn with_trial<T>(&self, run: impl FnOnce(&Trial<'_>) -> T) -> T {
        let zone = self.zone();
        let zone = (self.clock == Clock::Calendar).then_some(&*zone);
        run(&Trial {
            log: &self.log,
            clock: self.clock,
            zone,
            databases: &self.sampler.probe.databases,
        })
    }

    /// Makes `table` the part `part` of the entry, or a further part, with the likeliest columns.
    pub fn choose_table(&mut self, entry: usize, part: usize, table: TableChoice) {
        let (table, view) = match table {
            TableChoice::Own(at) => (&self.tables.own[at], None),
            TableChoice::View(at) => {
                (&self.tables.views[at].parts[0], Some(&self.tables.views[at]))
            }
        };
        let old = &self.entries[entry];
        let mut recipe =
            matching::propose(&old.source.predicate, table, view, self.clock, &self.usage).recipe;
        let others = &old.source.recipe.parts;
        if old.kind == EntryKind::Rows && (others.len() > 1 || part == others.len()) {
            let mut whole = old.source.recipe.clone();
            whole.parts.splice(part..others.len().min(part + 1), recipe.parts);
            recipe = whole;
        }
        self.set_rows(entry, recipe);
    }

    /// For a change to which rows or values are read, which may bring null markers to light.
    pub fn set_rows(&mut self, entry: usize, recipe: Recipe) {
        let mut source = SourceDraft { recipe, ..self.entries[entry].source.clone() };
        source.find_nulls(&self.sampler, &self.usage);
        self.set_recipe(entry, source.recipe);
    }

    /// Puts the recipe to use, if the whole log can be read through it.
    pub fn set_recipe(&mut self, entry: usize, recipe: Recipe) {
        let mut source = SourceDraft {
            recipe,
            standing: Standing::Matched,
            ..self.entries[entry].source.clone()
        };
        let slots = slots(&self.entries[entry].source.predicate);
        let parts = source.recipe.parts.iter();
        let missing =
            parts.flat_map(|part| slots.iter().zip(&part.values).filter(|it| it.1.is_none()));
        let missing: Vec<String> = missing.map(|it| format!("`{}`", it.0.name)).collect();
        let read = match &missing[..] {
            [] => self.span(&source).map_err(|error| on_one_line(&error)),
            _ => Err(format!("choose a column for {}", list(&missing, "and"))),
        };
        let has_edges =
            source.recipe.option("complete").is_some() || self.document.field("complete").is_some();
        match read {
            Ok(Some(span)) if !has_edges => edges::declare(&mut source, span.first, None),
            Ok(_) => {}
            Err(why) => source.standing = Standing::Unmatched(why),
        }
        let (comments, value) = source.entry(&self.entries[entry].comments);
        self.write(entry, &comments, Some(&value));
    }

    /// Reads all the rows of `source`. An Event that has any gives their span.
    fn span(&self, source: &SourceDraft) -> Result<Option<edges::Span>> {
        let log = self.with_trial(|trial| trial.read(&[source], &Progress::default()))?;
        let has_span = source.predicate.kind == Kind::Event && self.clock == Clock::Calendar;
        let rows = log.structure.relation(crate::logic::PredicateId(0));
        Ok(has_span.then(|| edges::Span::of(rows, &log.structure.calendar)).flatten())
    }

    /// The days of an Event's first and last rows.
    pub fn days(&self, entry: usize) -> Option<[String; 2]> {
        let span = self.span(&self.entries[entry].source).ok()??;
        Some([span.first, span.last].map(|day| day.to_string()))
    }

    /// Puts the entry to use as it is, and removes `init`'s requests to check it.
    pub fn confirm(&mut self, entry: usize) {
        let mut recipe = self.entries[entry].source.recipe.clone();
        recipe.options.iter_mut().for_each(|option| drop(take_marked(&mut option.comments, CHECK)));
        self.set_recipe(entry, recipe);
    }

    /// Says that the entry has no rows: it is `Unrecorded`, `Empty` or `LeftOut`.
    pub fn set_absent(&mut self, entry: usize, kind: EntryKind) {
        let value = (kind != EntryKind::LeftOut).then(|| format!("{kind:?}"));
        self.write(entry, &self.entries[entry].comments.clone(), value.as_deref());
    }

    pub fn set_zone(&mut self, zone: &str) {
        let old = self
            .document
            .field("zone")
            .map(|it| it.comments.iter().map(|it| it.to_string()).collect());
        let mut comments = old.unwrap_or_else(|| document::comment(4, ZONE));
        take_marked(&mut comments, CHECK);
        self.change(|document| document.set_field("zone", &comments, &format!("{zone:?}")));
    }

    fn write(&mut self, entry: usize, comments: &[String], value: Option<&str>) {
        let Entry { source, is_for_names, .. } = &self.entries[entry];
        let section = if *is_for_names { NAMES } else { SOURCES };
        let key = source.predicate.name.clone();
        self.change(|document| document.set_entry(section, &key, comments, value));
    }

    fn change(&mut self, edit: impl FnOnce(&mut Document)) {
        let before = self.document.clone();
        edit(&mut self.document);
        self.history.extend((before != self.document).then_some(before));
        self.parse_entries();
    }

    /// False if there is nothing to undo.
    pub fn undo(&mut self) -> bool {
        let Some(earlier) = self.history.pop() else { return false };
        self.document = earlier;
        self.parse_entries();
        true
    }

    pub fn is_saved(&self) -> bool {
        self.document == self.saved
    }

    pub fn save(&mut self) -> Result<()> {
        let name = shown(&self.path);
        if self.path.exists() && read(&self.path)? != self.saved {
            return Err(Error::new(format!(
                "another program has changed {name}, so it was not saved"
            ))
            .help("move that file away and save again, or quit and reopen it"));
        }
        let replace = || {
            let path = fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.clone());
            let folder = TempFolder::beside(&path)?;
            let draft = folder.path().join("mapping");
            let mut file = Readers::of([&self.log]).create_new(&draft)?;
            fs::metadata(&path).map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
            file.write_all(self.document.0.as_bytes())?;
            file.sync_all()?;
            fs::rename(draft, path)
        };
        replace().map_err(|error| Error::new(format!("cannot write {name}: {error}")))?;
        self.saved = self.document.clone();
        Ok(())
    }
}

fn read(path: &Path) -> Result<Document> {
    Ok(Document(Source::read(path, "mapping")?.text().into()))
}
