//! Finds the rows on record about one example, and turns them into facts that other questions may
//! share.
//!
//! For the example `work_reason('Bo', 'Ann')`, the row `job('Bo', 'nurse')` gives the facts
//! `job(user, 'nurse')` and `job(user, _)`. The rows `works_in('Bo', 'W3')` and `stay('Ann', 'W3')`
//! share a third value, so they also give a [`Feature`] of two facts that are linked by a variable.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::audit::rulings::population::Probe;
use crate::logic::{Cell, Direction, Kind, Period, PredicateId, Time, Type};
use crate::reduce::EvalContext;

/// Of the rows of one kind, so many of those nearest in time are considered.
const MAX_ROWS_OF_A_KIND: usize = 100;
/// A column in which the example has more values than this holds ids, not categories.
const MAX_CATEGORIES: usize = 6;
/// The most features of each number of facts. The nearest in time are kept.
const MAX_FEATURES: [usize; 3] = [40, 16, 6];

/// What stands in one place of a fact.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    /// The question's argument at this position.
    Argument(usize),
    /// A variable that the facts of one feature share.
    Link(usize),
    Constant(Cell),
    Any,
}

/// One value of a row. A term such as `doc(p)` has a leaf for each of its parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Leaf {
    pub column: usize,
    /// The functor of the term that it is a part of.
    pub functor: Option<Cell>,
    pub ty: Type,
    pub slot: Slot,
}

/// A row of the log, with some of its values generalized.
#[derive(Debug, Clone)]
pub(super) struct Fact {
    pub predicate: PredicateId,
    pub leaves: SmallVec<[Leaf; 3]>,
    /// The row's own value for each leaf.
    pub values: SmallVec<[Cell; 3]>,
    /// Where the row lies from the example's time. One that holds at that time counts as past.
    pub direction: Direction,
    pub distance: i64,
}

/// Facts that are linked to each other.
#[derive(Debug, Clone)]
pub(super) struct Feature(pub Vec<Fact>);

pub(super) type Shape = (PredicateId, Direction, SmallVec<[Leaf; 3]>);

impl Fact {
    fn shape(&self) -> Shape {
        (self.predicate, self.direction, self.leaves.clone())
    }

    /// A bit for each of the question's arguments that it mentions.
    fn arguments(&self) -> u128 {
        let bit =
            |leaf: &Leaf| if let Slot::Argument(position) = leaf.slot { 1 << position } else { 0 };
        self.leaves.iter().map(bit).fold(0, |all, one| all | one)
    }

    /// The leaves that are not yet bound to anything, and that could hold an id or a category.
    fn free(&self) -> impl Iterator<Item = usize> + use<'_> {
        let is_free = |leaf: &Leaf| leaf.slot == Slot::Any && is_discrete(leaf.ty);
        (0..self.leaves.len()).filter(move |&leaf| is_free(&self.leaves[leaf]))
    }

    fn with(&self, leaf: usize, slot: Slot) -> Self {
        let mut fact = self.clone();
        fact.leaves[leaf].slot = slot;
        fact
    }

    fn with_constants(&self) -> Self {
        self.free()
            .fold(self.clone(), |fact, leaf| fact.with(leaf, Slot::Constant(self.values[leaf])))
    }

    /// What a leaf must have in common with another for the two to be equal.
    fn key(&self, leaf: usize) -> (bool, Cell) {
        (self.leaves[leaf].ty.is_symbolic(), self.values[leaf])
    }
}

impl Feature {
    /// The same for the features of different examples that say the same.
    pub fn shape(&self) -> Vec<Shape> {
        self.0.iter().map(Fact::shape).collect()
    }

    /// A bit for each of the question's arguments that it mentions.
    pub fn arguments(&self) -> u128 {
        self.0.iter().map(Fact::arguments).fold(0, |all, one| all | one)
    }

    fn distance(&self) -> i64 {
        self.0.iter().map(|fact| fact.distance).max().unwrap_or(0)
    }

    /// Whether it tells what one argument is at the example's time, such as a person's job.
    pub fn is_attribute(&self) -> bool {
        let slots = || self.0.iter().flat_map(|fact| &fact.leaves).map(|leaf| leaf.slot);
        let names_a_category = slots().any(|slot| matches!(slot, Slot::Constant(_)));
        self.arguments().count_ones() == 1
            && self.distance() == 0
            && (names_a_category || slots().all(|slot| slot != Slot::Any))
    }
}

fn is_discrete(ty: Type) -> bool {
    ty.is_symbolic() || ty == Type::Int
}

pub(super) struct FactFinder<'a> {
    pub context: EvalContext<'a>,
    pub predicate: PredicateId,
    pub example: &'a Probe,
    /// The Events that are the look-ups themselves. Only their rows at the example's own time
    /// count: having looked before is no reason to look.
    pub triggers: &'a BTreeSet<PredicateId>,
}

impl FactFinder<'_> {
    pub fn features(&self) -> Vec<Feature> {
        let kinds = self.rows_about_example();
        let rows: Vec<&Fact> = kinds.iter().flatten().collect();
        let mut by_value: HashMap<(bool, Cell), Vec<(&Fact, usize)>> = HashMap::default();
        for &row in &rows {
            row.free()
                .for_each(|leaf| by_value.entry(row.key(leaf)).or_default().push((row, leaf)));
        }
        let mut features: Vec<Feature> = kinds.iter().flat_map(|rows| self.alone(rows)).collect();
        features.extend(linked_pairs(&rows, &by_value));
        features.extend(self.through_other_rows(&by_value));
        features.sort_by_key(|it| (it.0.len(), it.arguments().count_ones() < 2, it.distance()));
        let mut seen = HashSet::default();
        let mut room = MAX_FEATURES;
        features.retain(|feature| {
            let room = &mut room[feature.0.len() - 1];
            let is_kept = *room > 0 && seen.insert(feature.shape());
            *room -= usize::from(is_kept);
            is_kept
        });
        features
    }

    fn fact(&self, predicate: PredicateId, row: &[Cell], period: Period) -> Fact {
        let EvalContext { vocabulary, structure, .. } = self.context;
        let mut leaves = SmallVec::new();
        let mut values = SmallVec::new();
        for (column, (arg, &cell)) in vocabulary[predicate].args.iter().zip(row).enumerate() {
            let is_opened = arg.ty == Type::Term
                && cell.is_compound()
                && self.position_of(cell, arg.ty).is_none();
            let parts = if is_opened { structure.symbols.parts(cell) } else { SmallVec::new() };
            let (functor, cells) = match parts.split_first() {
                Some((&functor, rest)) if !rest.is_empty() => (Some(functor), rest),
                _ => (None, std::slice::from_ref(&cell)),
            };
            for &value in cells {
                let slot = self.position_of(value, arg.ty).map_or(Slot::Any, Slot::Argument);
                leaves.push(Leaf { column, functor, ty: arg.ty, slot });
                values.push(value);
            }
        }
        let now = self.example.time;
        let apart = |from: Time, to: Time| to.0.saturating_sub(from.0).max(0);
        let (direction, distance) = match vocabulary[self.predicate].kind.is_timeless() {
            true => (Direction::Past, 0),
            false if period.first > now => (Direction::Future, apart(now, period.first)),
            false => (Direction::Past, apart(period.last, now)),
        };
        Fact { predicate, leaves, values, direction, distance }
    }

    /// The position of the example's argument that has this value.
    fn position_of(&self, cell: Cell, ty: Type) -> Option<usize> {
        let declared = self.context.vocabulary[self.predicate].args.iter();
        declared.zip(&self.example.args).position(|(arg, &value)| {
            value == cell
                && is_discrete(ty)
                && is_discrete(arg.ty)
                && arg.ty.is_symbolic() == ty.is_symbolic()
        })
    }

    fn sources(&self) -> impl Iterator<Item = (PredicateId, Kind)> {
        let all = self.context.vocabulary.iter().map(|(id, predicate)| (id, predicate.kind));
        // A ruling cannot read a table of which a Spark result has only some rows.
        let thinned = &self.context.structure.thinning.predicates;
        all.filter(|(id, kind)| kind.is_objective() && !thinned.contains(id))
    }

    /// The rows that hold an argument of the example, grouped by their shape, nearest first.
    fn rows_about_example(&self) -> Vec<Vec<Fact>> {
        let is_timeless = self.context.vocabulary[self.predicate].kind.is_timeless();
        let mut kinds: Vec<Vec<Fact>> = Vec::new();
        let mut by_shape: HashMap<Shape, usize> = HashMap::default();
        for (predicate, _) in self.sources() {
            let relation = self.context.relation(predicate);
            let layout = relation.layout();
            let blocks: Vec<&[Cell]> = match self.triggers.contains(&predicate) && !is_timeless {
                true => relation.blocks_within(Period::at(self.example.time)).collect(),
                false => relation.blocks().iter().map(|block| &block[..]).collect(),
            };
            let has_terms =
                self.context.vocabulary[predicate].args.iter().any(|it| it.ty == Type::Term);
            for row in blocks.into_iter().flat_map(|block| block.chunks_exact(layout.stride())) {
                let may_match = |cell: &Cell| {
                    self.example.args.contains(cell) || (has_terms && cell.is_compound())
                };
                if !row[..layout.arity].iter().any(may_match) {
                    continue;
                }
                let fact = self.fact(predicate, row, layout.period(row));
                // Without a time, only the arguments tell the look-up's own row from others.
                let is_other_lookup = is_timeless
                    && self.triggers.contains(&predicate)
                    && (fact.arguments().count_ones() as usize)
                        < self.example.args.len().min(layout.arity);
                if fact.arguments() != 0 && !is_other_lookup {
                    let kind = *by_shape.entry(fact.shape()).or_insert(kinds.len());
                    kinds.resize_with(kinds.len().max(kind + 1), Vec::new);
                    kinds[kind].push(fact);
                }
            }
        }
        for rows in &mut kinds {
            rows.sort_by_key(|row| row.distance);
            let mut seen = HashSet::default();
            rows.retain(|row| seen.insert(row.values.clone()));
            rows.truncate(MAX_ROWS_OF_A_KIND);
        }
        kinds
    }

    /// The features of one fact that rows of one shape give: with any values, and with their own.
    fn alone(&self, rows: &[Fact]) -> Vec<Feature> {
        let Some(nearest) = rows.first() else { return Vec::new() };
        let mut facts = Vec::new();
        // That the look-up is on record says nothing, unless its row has more to tell.
        if !self.triggers.contains(&nearest.predicate) {
            facts.push(nearest.clone());
        }
        for leaf in nearest.free() {
            let values: HashSet<Cell> = rows.iter().map(|row| row.values[leaf]).collect();
            if values.len() <= MAX_CATEGORIES {
                facts.extend(
                    rows.iter().map(|row| row.with(leaf, Slot::Constant(row.values[leaf]))),
                );
            }
        }
        if nearest.free().count() > 1 {
            facts.push(nearest.with_constants());
        }
        facts.into_iter().map(|fact| Feature(vec![fact])).collect()
    }

    /// Features that need a row which holds no argument of the example: one that describes a third
    /// value ("Bo's team is a fraud team"), or links two ("Bo's team serves Ann's region").
    fn through_other_rows(
        &self,
        by_value: &HashMap<(bool, Cell), Vec<(&Fact, usize)>>,
    ) -> Vec<Feature> {
        let mut features = Vec::new();
        let lasting = self.sources().filter(|(_, kind)| *kind != Kind::Event);
        for (predicate, _) in lasting {
            let relation = self.context.relation(predicate);
            let layout = relation.layout();
            let declared = &self.context.vocabulary[predicate].args;
            let is_known = |(arg, &cell): (&crate::logic::Argument, &Cell)| {
                by_value.contains_key(&(arg.ty.is_symbolic(), cell))
            };
            let mut descriptions: Vec<((usize, Cell), Feature)> = Vec::new();
            for row in relation.rows().filter(|row| declared.iter().zip(*row).any(is_known)) {
                let other = self.fact(predicate, row, layout.period(row));
                if other.distance > 0 || other.arguments() != 0 {
                    continue;
                }
                let holders = |leaf: usize| by_value.get(&other.key(leaf)).into_iter().flatten();
                for leaf in other.free() {
                    for &(first, at) in holders(leaf) {
                        let first = first.with(at, Slot::Link(0));
                        let middle = other.with(leaf, Slot::Link(0));
                        for far in middle.free().filter(|&far| far > leaf) {
                            let ends = holders(far).filter(|(last, _)| {
                                last.arguments() & first.arguments() == 0
                                    || self.example.args.len() == 1
                            });
                            features.extend(ends.map(|&(last, at)| {
                                let facts = [
                                    first.clone(),
                                    middle.with(far, Slot::Link(1)),
                                    last.with(at, Slot::Link(1)),
                                ];
                                Feature(facts.into())
                            }));
                        }
                        if first.distance == 0 {
                            let feature = Feature(vec![first, middle.with_constants()]);
                            descriptions.push(((leaf, other.values[leaf]), feature));
                        }
                    }
                }
            }
            // A value with many such rows is listed by them, as a ward by its staff, not described.
            let mut counts: HashMap<(usize, Cell), usize> = HashMap::default();
            descriptions.iter().for_each(|(key, _)| *counts.entry(*key).or_default() += 1);
            descriptions.retain(|(key, _)| counts[key] <= MAX_CATEGORIES);
            features.extend(descriptions.into_iter().map(|(_, feature)| feature));
        }
        features
    }
}

/// The features of two rows that share a third value.
fn linked_pairs(
    rows: &[&Fact],
    by_value: &HashMap<(bool, Cell), Vec<(&Fact, usize)>>,
) -> Vec<Feature> {
    let mut features = Vec::new();
    for &row in rows {
        for leaf in row.free() {
            let others = by_value[&row.key(leaf)].iter();
            for &(other, at) in others.filter(|(other, _)| row.arguments() < other.arguments()) {
                let pair = [row.with(leaf, Slot::Link(0)), other.with(at, Slot::Link(0))];
                if pair.iter().any(|fact| fact.free().next().is_some()) {
                    features.push(Feature(pair.iter().map(Fact::with_constants).collect()));
                }
                features.push(Feature(pair.into()));
            }
        }
    }
    features
}
