//! One way to read a predicate, and how it ranks among the others.

use super::layouts::View;
use super::mapping::{SourceDraft, Standing};
use super::names::{Likeness, Words};
use super::profile::{ColumnProfile, TableProfile};
use super::sql::{Condition, literal};
use crate::log::excerpt;
use crate::logic::{Clock, Predicate};
use crate::text::list;

/// One way to read the predicate.
#[derive(Clone)]
pub(super) struct Candidate<'a> {
    /// A table of the log, or the first part of `view`.
    pub table: &'a TableProfile,
    pub view: Option<&'a View>,
    /// A column such as `action`, and the value in it that is named like the predicate.
    pub filter: Option<(&'a ColumnProfile, &'a str)>,
    /// How like the predicate's name the table's name is, or the filter's value.
    pub likeness: Option<Likeness>,
    pub columns: Vec<Option<Choice<'a>>>,
    pub times: Vec<Option<&'a ColumnProfile>>,
    pub has_other_times: bool,
}

/// The column for an argument.
#[derive(Clone, Copy)]
pub(super) struct Choice<'a> {
    pub column: &'a ColumnProfile,
    /// `None` if it was chosen as the only one left.
    pub likeness: Option<Likeness>,
    /// Another column that the names speak for as much, or more.
    pub rival: Option<&'a ColumnProfile>,
}

impl<'a> Candidate<'a> {
    /// The column for each of the predicate's slots.
    pub fn slots(&self) -> impl Iterator<Item = Option<&'a ColumnProfile>> {
        self.columns
            .iter()
            .map(|choice| choice.map(|it| it.column))
            .chain(self.times.iter().copied())
    }

    pub fn used(&self) -> impl Iterator<Item = &'a ColumnProfile> {
        self.slots().flatten()
    }

    pub fn is_free(&self, column: &ColumnProfile) -> bool {
        !self.used().chain(self.filter.map(|it| it.0)).any(|it| it.name == column.name)
    }

    pub fn found(&self) -> usize {
        self.used().count()
    }

    pub fn needed(&self) -> usize {
        self.columns.len() + self.times.len()
    }

    pub fn is_whole(&self) -> bool {
        self.likeness.is_some() && self.found() == self.needed()
    }

    /// Whether it would say nothing that `other` does not: the same rows, at the same times.
    pub fn repeats(&self, other: &Self) -> bool {
        let values = |it: &Self| {
            it.slots().map(|column| column.map(|it| it.expr.clone())).collect::<Vec<_>>()
        };
        let times = |it: &Self| values(it).split_off(it.columns.len());
        let is_same_event = self.times.len() == 1
            && self.likeness.is_none()
            && self.needed() <= other.needed()
            && times(self) == times(other);
        let has_same_rows = match (self.view, other.view) {
            (Some(one), Some(other)) => std::ptr::eq(one, other),
            (Some(_), None) => false,
            (None, Some(view)) => view.tables.contains(&self.table.name) && self.likeness.is_none(),
            (None, None) => self.table.name == other.table.name,
        };
        has_same_rows
            && self.filter.map(|it| it.1) == other.filter.map(|it| it.1)
            && (is_same_event || values(self) == values(other))
    }

    /// Gives the one argument without a column the one column without a use. In a table of all
    /// kinds of events, that is the case that an event belongs to.
    pub fn fill_last_column(&mut self, predicate: &Predicate, clock: Clock) {
        let is_spare = |it: &&ColumnProfile| {
            self.is_free(it) && !it.is_time(clock) && it.cells.filled >= self.table.rows.min(1)
        };
        let mut spare: Vec<&ColumnProfile> = self.table.columns.iter().filter(is_spare).collect();
        if self.filter.is_some() && spare.len() > 1 {
            spare.retain(|column| {
                column.words() == Words::of("case")
                    || self.view.is_some() && column.name == "object"
            });
        }
        // A measurement is not an id.
        let mut wanted = predicate.args.iter().zip(&self.columns).filter(|it| it.1.is_none());
        let has_ids = wanted.any(|it| it.0.ty.is_symbolic());
        spare.retain(|column| !has_ids || column.cells.fractions == 0);
        let mut open: Vec<_> = self.columns.iter_mut().filter(|it| it.is_none()).collect();
        if let ([argument], [column], Some(_)) = (&mut open[..], &spare[..], self.likeness) {
            **argument = Some(Choice { column, likeness: None, rival: None });
        }
    }

    /// The greater, the better. First comes a table with the predicate's very names, then a known
    /// system's layout, a table that is named like the predicate, and a general layout.
    pub fn rank(&self) -> impl Ord + use<> {
        let same =
            self.columns.iter().flatten().filter(|it| it.likeness == Some(Likeness::Same)).count();
        let is_own_table =
            self.likeness == Some(Likeness::Same) && self.filter.is_none() && self.view.is_none();
        let is_plain = same == self.columns.len() && self.used().all(ColumnProfile::is_plain);
        let tier = match self.view {
            None if is_own_table && self.is_whole() && is_plain => 5,
            Some(view) if !view.is_general => 4,
            None if is_own_table && self.is_whole() => 3,
            Some(_) => 2,
            None => u8::from(is_own_table),
        };
        (
            tier,
            self.is_whole(),
            self.likeness,
            self.filter.is_none() && tier == 4,
            self.found(),
            same,
        )
    }

    pub fn source(&self, predicate: &Predicate, standing: Standing) -> SourceDraft {
        let mut parts =
            self.view.map_or_else(|| vec![self.table.clone()], |view| view.parts.clone());
        if let Some((column, value)) = self.filter {
            parts.retain_mut(|part| {
                let Some(column) = part.column(&column.name) else { return false };
                let values = vec![value.into()];
                part.filter.push(Condition::Among {
                    value: column.expr.clone(),
                    values,
                    is_wanted: true,
                    is_text: true,
                });
                true
            });
        }
        let tables = self.view.map_or(std::slice::from_ref(&self.table.name), |view| &view.tables);
        let names: Vec<_> = self.slots().map(|column| column.map(|it| it.name.as_str())).collect();
        SourceDraft::new(predicate, &parts, tables, &names, standing)
    }

    pub fn describe(&self) -> String {
        let table = match self.view {
            Some(view) => {
                let tables: Vec<String> = view.tables.iter().map(|name| excerpt(name)).collect();
                format!("{} ({})", list(&tables, "and"), view.layout)
            }
            None => excerpt(&self.table.name),
        };
        let rows = self
            .filter
            .map(|(column, value)| format!(" where [{}] = {}", column.name, literal(value)));
        table + &rows.unwrap_or_default()
    }
}
