//! Makes the arguments that rules join hold the same ids, judging by their values.
//!
//! Sources are taken in order, those whose rows are cases first. Each argument is compared with its
//! *anchor*: what it is joined with in the earliest source. Say that `access.user` has logins such as
//! `CLINIC\tom`, and that `visit.user` was matched by name to a column with `E100`. In turn:
//!
//! 1. Another column of `visit`, or of `access`, may have the other's values.
//! 2. A third table, such as a staff list, may have both, which gives a look-up.
//! 3. Otherwise the source is marked, or is taken out of use if the ids are plainly of two kinds.
//!
//! Values are compared with every [`Cleanup`] applied. At the end, those clean-ups that were needed
//! for some match are added to all the arguments that are joined, here to drop `CLINIC\`.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::id_sets::{Ids, are_small_numbers, ids, looked_up, needed_cleanups, overlap, shapes};
use super::mapping::{SourceDraft, Standing};
use super::names::Words;
use super::profile::{ColumnProfile, TableProfile};
use super::recipe::{Part, Rows};
use super::sampler::Sampler;
use super::sql::{Cleanup, Expr, LookUp, Step};
use super::usage::Usage;
use crate::log::excerpt;
use crate::logic::{Clock, Kind};
use crate::text::list;
use crate::{Progress, Result};

/// How many tables are searched for a look-up.
const MOST_LINK_TABLES: usize = 40;
/// With this many ids on both sides, sharing none is no accident.
const MANY_IDS: usize = 20;

/// An argument in one part of a source.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Cell {
    source: usize,
    part: usize,
    argument: usize,
}

pub(super) struct Aligner<'a> {
    pub sampler: &'a Sampler,
    pub tables: &'a [TableProfile],
    pub usage: &'a Usage,
    pub clock: Clock,
    pub sources: &'a mut [SourceDraft],
}

impl Aligner<'_> {
    pub fn align(mut self, progress: &Progress) -> Result<()> {
        let mut order: Vec<usize> = (0..self.sources.len()).collect();
        order.sort_by_cached_key(|&at| {
            let source = &self.sources[at];
            let rows = self.table(&source.recipe.parts[0]).map_or(usize::MAX, |table| table.rows);
            let is_trigger = self.usage.is_trigger(&source.predicate.name);
            (!is_trigger, Reverse(if is_trigger { rows } else { 0 }))
        });
        progress.begin("Comparing ids", Some(order.len() as u64));
        let mut pairs: Vec<(Cell, Cell)> = Vec::new();
        for (rank, &source) in order.iter().enumerate() {
            let SourceDraft { predicate, recipe, .. } = &self.sources[source];
            let arguments = 0..predicate.args.len();
            let parts = 0..recipe.parts.len();
            for cell in parts.flat_map(|part| {
                arguments.clone().map(move |argument| Cell { source, part, argument })
            }) {
                let anchors = self.anchors(cell, &order[..rank]);
                if self.sources[source].is_read()
                    && !anchors.is_empty()
                    && !self.loose_ids(cell).is_empty()
                {
                    let anchor = self.align_one(cell, &anchors, &pairs);
                    pairs.extend(anchor.map(|anchor| (cell, anchor)));
                }
            }
            progress.advance(1)?;
        }
        pairs.retain(|pair| self.sources[pair.0.source].is_read());
        while let Some(&(_, anchor)) = pairs.first() {
            let class =
                self.usage.class_of(&self.sources[anchor.source].predicate.name, anchor.argument);
            let in_class = |cell: Cell| {
                class.contains(&(self.sources[cell.source].predicate.name.clone(), cell.argument))
            };
            let (inside, outside): (Vec<_>, _) =
                pairs.into_iter().partition(|pair| in_class(pair.1));
            pairs = outside;
            self.clean_up(&class, &inside);
        }
        Ok(())
    }

    fn part(&self, cell: Cell) -> &Part {
        &self.sources[cell.source].recipe.parts[cell.part]
    }

    fn value(&self, cell: Cell) -> Expr {
        self.part(cell).values[cell.argument].clone().unwrap_or_else(Expr::null)
    }

    fn argument(&self, cell: Cell) -> &str {
        &self.sources[cell.source].predicate.args[cell.argument].name
    }

    fn describe(&self, cell: Cell) -> String {
        format!("`{}` of `{}`", self.argument(cell), self.sources[cell.source].predicate.name)
    }

    fn table(&self, part: &Part) -> Option<&TableProfile> {
        self.tables.iter().find(|table| table.source == part.rows)
    }

    fn column(&self, cell: Cell) -> Option<&ColumnProfile> {
        self.table(self.part(cell))?.columns.iter().find(|column| column.expr == self.value(cell))
    }

    fn loose_ids(&self, cell: Cell) -> Ids {
        ids(self.sampler, self.part(cell), &self.value(cell), &Cleanup::ALL)
    }

    /// What `cell` is joined with in the first of the `earlier` sources. `person` may be joined with
    /// both `user` and `patient`, and then its column's name can tell which it is.
    fn anchors(&self, cell: Cell, earlier: &[usize]) -> Vec<Cell> {
        let joined: Vec<_> = self
            .usage
            .joined_with(&self.sources[cell.source].predicate.name, cell.argument)
            .collect();
        let in_source = |&source: &usize| {
            let draft = &self.sources[source];
            let places =
                joined.iter().filter(|place| place.0 == draft.predicate.name && draft.is_read());
            let cells = places.map(|place| Cell { source, part: 0, argument: place.1 });
            Some(cells.filter(|&it| !self.loose_ids(it).is_empty()).collect::<Vec<_>>())
                .filter(|it| !it.is_empty())
        };
        let all = earlier.iter().find_map(in_source).unwrap_or_default();
        let words = Words::of(&self.value(cell).base_column().unwrap_or_default());
        let is_like =
            |anchor: &&Cell| words.likeness(&Words::of(self.argument(**anchor))).is_some();
        let like: Vec<Cell> = all.iter().filter(is_like).copied().collect();
        if like.is_empty() || self.value(cell).is_constant() { all } else { like }
    }

    /// Returns the anchor that the cell now shares ids with.
    fn align_one(&mut self, cell: Cell, anchors: &[Cell], pairs: &[(Cell, Cell)]) -> Option<Cell> {
        let mut own = self.loose_ids(cell);
        // The few patients who have died may be in no case, while the rest of their list is.
        let whole = Part::all_of(self.part(cell).rows.clone());
        if self.sources[cell.source].predicate.kind != Kind::Event {
            own.extend(ids(self.sampler, &whole, &self.value(cell), &Cleanup::ALL));
        }
        let scored = anchors.iter().map(|&anchor| (anchor, overlap(&own, &self.loose_ids(anchor))));
        let (anchor, score) = scored.rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
        if score >= 0.5 || self.value(cell).is_constant() {
            return Some(anchor).filter(|_| score > 0.0);
        }
        // An anchor that others already match must keep its ids.
        let is_free = !pairs.iter().any(|pair| pair.0 == anchor || pair.1 == anchor);
        let is_aligned = self.switch_columns(cell, anchor, score, is_free, false)
            || score > 0.0
            || self.look_up(cell, anchor)
            || is_free && self.look_up(anchor, cell)
            || self.switch_columns(cell, anchor, score, is_free, true);
        if !is_aligned {
            self.mark_mismatch(cell, anchor);
        }
        is_aligned.then_some(anchor)
    }

    /// The cell's own value, and the other columns of its table that may hold such ids, each with
    /// whether its name says so.
    fn choices(&self, cell: Cell, with_names: bool) -> Vec<(Expr, bool)> {
        let part = self.part(cell);
        let mut choices = vec![(self.value(cell), true)];
        let Some(table) = self.table(part) else { return choices };
        let like = table.columns_like(self.argument(cell));
        let is_person = Words::of(self.argument(cell)).is_person();
        for column in &table.columns {
            let is_used = part.values.iter().flatten().any(|value| value.base == column.expr.base);
            // A bare `id` is often a row number.
            let is_named =
                like.iter().any(|it| it.0.name == column.name) && column.words() != Words::of("id");
            let is_name = is_person && column.cells.phrases * 2 > column.cells.filled;
            if !is_used
                && !column.is_time(self.clock)
                && column.cells.bulky == 0
                && (with_names || !is_name)
            {
                choices.push((column.expr.clone(), is_named));
            }
        }
        choices
    }

    fn switch_columns(
        &mut self,
        cell: Cell,
        anchor: Cell,
        score: f64,
        is_free: bool,
        with_names: bool,
    ) -> bool {
        let with_ids = |cell: Cell, is_free: bool| -> Vec<(Expr, bool, Ids)> {
            let choices = self.choices(cell, with_names).into_iter().take(if is_free {
                usize::MAX
            } else {
                1
            });
            // Only a column that is named like it may replace one that matches in part, or an anchor.
            let choices = choices.filter(|it| it.1 || score == 0.0 && cell != anchor);
            let loose = |value: &Expr| ids(self.sampler, self.part(cell), value, &Cleanup::ALL);
            choices.map(|(value, is_named)| (value.clone(), is_named, loose(&value))).collect()
        };
        let own = with_ids(cell, true);
        let theirs = with_ids(anchor, is_free);
        let combinations = theirs.iter().flat_map(|their| own.iter().map(move |own| (own, their)));
        let scored = combinations.filter_map(|(own, their)| {
            let share = overlap(&own.2, &their.2);
            let is_telling = own.1 || share >= 0.5 && !are_small_numbers(&own.2);
            (is_telling && share > 2.0 * score).then_some((share, &own.0, &their.0))
        });
        let Some((_, own, their)) = scored.rev().max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        for (cell, other, value) in [(cell, anchor, own.clone()), (anchor, cell, their.clone())] {
            if value == self.value(cell) {
                continue;
            }
            self.sources[cell.source].recipe.parts[cell.part].values[cell.argument] = Some(value);
            let column = self.column(cell).cloned();
            let name = column.as_ref().map(|column| excerpt(&column.name)).unwrap_or_default();
            let risk = if with_names { ", though two people may have one name" } else { "" };
            let why = format!(
                "by its values, `{}` is {name}, which matches {}{risk}",
                self.argument(cell),
                self.describe(other)
            );
            self.sources[cell.source].doubt(&why);
            self.sources[cell.source].heed(&[column.as_ref()]);
        }
        true
    }

    /// Looks for a table that turns the ids of `cell` into those of `other`.
    fn look_up(&mut self, cell: Cell, other: Cell) -> bool {
        let Some(column) = self.column(cell) else { return false };
        let wanted = self.loose_ids(other);
        let own = self.loose_ids(cell);
        let is_third = |table: &&TableProfile| {
            ![cell, other].iter().any(|&it| self.part(it).rows == table.source)
        };
        let mut tables: Vec<&TableProfile> = self.tables.iter().filter(is_third).collect();
        tables.sort_by_cached_key(|table| Reverse(table.columns_like(self.argument(other)).len()));
        let mut found: Vec<(f64, LookUp)> = Vec::new();
        for table in tables.into_iter().take(MOST_LINK_TABLES) {
            let whole = Part::all_of(Rows::Table(table.name.clone()));
            let keys = table
                .columns
                .iter()
                .filter(|it| it.is_plain() && it.is_key() && it.cells.phrases == 0);
            let keys: Vec<_> =
                keys.map(|it| (it, ids(self.sampler, &whole, &it.expr, &Cleanup::ALL))).collect();
            let targets =
                keys.iter().map(|(to, ids)| (to, overlap(ids, &wanted))).filter(|it| it.1 >= 0.3);
            for (to, reach) in targets {
                for (from, ids) in keys.iter().filter(|it| it.0.name != to.name) {
                    let share = ids.intersection(&own).count() as f64 / own.len() as f64;
                    let is_named = from.words().likeness(&column.words()).is_some()
                        || from.name.eq_ignore_ascii_case("id");
                    let is_telling = share >= 0.5 && (is_named || !are_small_numbers(&own));
                    if is_telling && self.sampler.is_function(&table.name, &from.expr, &to.expr) {
                        let look_up = LookUp::new(&table.name, &from.name, &to.name);
                        found.push((share + reach + f64::from(u8::from(is_named)), look_up));
                    }
                }
            }
        }
        let Some((_, look_up)) = found.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        let why = format!(
            "`{}` is looked up from {} to {} in {}, to match {}",
            self.argument(cell),
            excerpt(&look_up.from),
            excerpt(&look_up.to),
            excerpt(&look_up.table),
            self.describe(other),
        );
        let value = looked_up(self.sampler, self.part(cell), column.without_markers(), look_up);
        self.sources[cell.source].recipe.parts[cell.part].values[cell.argument] = Some(value);
        self.sources[cell.source].doubt(&why);
        true
    }

    fn mark_mismatch(&mut self, cell: Cell, anchor: Cell) {
        let own = self.loose_ids(cell);
        let theirs = self.loose_ids(anchor);
        let source = &self.sources[cell.source];
        let is_only_part = source.recipe.parts.len() == 1;
        let are_many = is_only_part && own.len().min(theirs.len()) >= MANY_IDS;
        let are_apart = are_many || shapes(&own).is_disjoint(&shapes(&theirs));
        let why =
            format!("its `{}` shares no value with {}", self.argument(cell), self.describe(anchor));
        // Without the rows that are its cases, a rule would check nothing.
        if are_apart && !self.usage.is_trigger(&source.predicate.name) {
            let why = format!("{why}, so it needs another column, a clean-up or a look-up");
            self.sources[cell.source].standing = Standing::Unmatched(why);
        } else if is_only_part {
            self.sources[cell.source].doubt(&why);
        }
    }

    /// Adds the clean-ups that `pairs` need to all the arguments of `class`.
    fn clean_up(&mut self, class: &BTreeSet<(String, usize)>, pairs: &[(Cell, Cell)]) {
        let written = |cell: Cell| ids(self.sampler, self.part(cell), &self.value(cell), &[]);
        let sides: Vec<[Ids; 2]> =
            pairs.iter().map(|pair| [written(pair.0), written(pair.1)]).collect();
        let constants: Vec<&String> =
            class.iter().flat_map(|it| self.usage.constants(&it.0, it.1)).collect();
        let cleanups = needed_cleanups(&sides, &constants);
        if cleanups.is_empty() {
            return;
        }
        let what = list(&cleanups.iter().map(|it| it.describe().0).collect::<Vec<_>>(), "and");
        for source in self.sources.iter_mut() {
            let name = source.predicate.name.clone();
            for (_, argument) in class.iter().filter(|place| place.0 == name) {
                let values =
                    source.recipe.parts.iter_mut().flat_map(|it| &mut it.values[*argument]);
                values.for_each(|value| {
                    value.steps.extend(cleanups.iter().copied().map(Step::Clean))
                });
                source.doubt(&format!("to make ids match: {what}"));
            }
        }
    }
}
