//! A candidate reason, and how it is written as a formula and as sentences.

use std::sync::Arc;

use super::facts::{Fact, Feature, Leaf, Slot};
use crate::audit::phrases::{Phrases, fill};
use crate::logic::{Cell, Clock, Direction, Kind, Predicate, PredicateId, Time, Value, Vocabulary};
use crate::policy::name_like;
use crate::text::{counted, list};

/// A length of time that a reason may look back or ahead.
#[derive(Debug, Clone)]
pub(super) struct Window {
    /// In the clock's own unit, with days of 24 hours.
    length: i64,
    formula: String,
    words: String,
}

/// The windows to choose from, shortest first. The first is the example's own time.
#[derive(Debug, Clone)]
pub(super) struct Windows(Arc<[Window]>);

impl Windows {
    /// `extent` is the length of the log. The last window is the first that spans it.
    pub fn new(clock: Clock, extent: i64) -> Self {
        let window = |count: i64, (unit, short, noun): (i64, &str, &str)| Window {
            length: count.saturating_mul(unit),
            formula: format!("{count}{short}"),
            words: if count == 1 { noun.to_owned() } else { counted(count.unsigned_abs(), noun) },
        };
        let minute = (60 * Time::SECOND, "min", "minute");
        let hour = (3600 * Time::SECOND, "h", "hour");
        let day = (Time::DAY, "d", "day");
        let tick = (1, "", "tick");
        let mut all = vec![window(0, tick)];
        match clock {
            Clock::Calendar => {
                all.extend([5, 15, 30].map(|count| window(count, minute)));
                all.extend([1, 2, 3, 6, 12].map(|count| window(count, hour)));
                all.extend(
                    [1, 2, 3, 5, 7, 10, 14, 21, 30, 60, 90, 180, 365, 730]
                        .map(|it| window(it, day)),
                );
            }
            Clock::Ticks => {
                let powers = (0..18).map(|exponent| 10_i64.pow(exponent));
                all.extend(
                    powers.flat_map(|it| [1, 2, 3, 5].map(|count| window(count * it, tick))),
                );
            }
        }
        all.truncate(all.partition_point(|window| window.length < extent) + 1);
        Self(all.into())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn length(&self, window: usize) -> i64 {
        self.0[window].length
    }

    /// The shortest that reaches so far.
    pub fn reaching(&self, distance: i64) -> Option<usize> {
        self.0.iter().position(|window| window.length >= distance)
    }
}

/// Features that must all hold.
#[derive(Debug, Clone)]
pub(super) struct Recipe {
    pub predicate: PredicateId,
    /// Only the first has a window that can be changed.
    pub features: Vec<Feature>,
    pub windows: Windows,
    /// The index of that window.
    pub window: usize,
    /// Pairs of an argument's position and a value that it must not have.
    pub exceptions: Vec<(usize, Cell)>,
}

/// Whether a sentence speaks of the example, or of every question that the reason fits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Voice {
    Example,
    General,
}

impl Feature {
    /// The position of the fact whose window can be changed: the farthest from the example in time,
    /// and otherwise the last Event, or the last State.
    pub fn adjustable(&self, vocabulary: &Vocabulary) -> Option<usize> {
        let kind = |fact: &Fact| vocabulary[fact.predicate].kind;
        let timed = self.0.iter().enumerate().filter(|(_, fact)| kind(fact) != Kind::Fact);
        timed.max_by_key(|(_, fact)| (fact.distance, kind(fact) == Kind::Event)).map(|(at, _)| at)
    }
}

impl Recipe {
    /// The question, with a variable for each argument.
    pub fn pattern(&self, phrases: Phrases<'_>) -> String {
        let name = &phrases.vocabulary[self.predicate].name;
        format!("{name}({})", self.argument_names(phrases).join(", "))
    }

    fn argument_names(&self, phrases: Phrases<'_>) -> Vec<String> {
        let mut names = Vec::new();
        for arg in &phrases.vocabulary[self.predicate].args {
            names.push(unused_name(&arg.name, &names));
        }
        names
    }

    /// The window of a fact, or `None` if it must hold at the question's own time.
    fn window_of(&self, feature: usize, position: usize, phrases: Phrases<'_>) -> Option<&Window> {
        let is_adjustable =
            feature == 0 && self.features[0].adjustable(phrases.vocabulary) == Some(position);
        let index = match is_adjustable {
            true => self.window,
            false => self.windows.reaching(self.features[feature].0[position].distance)?,
        };
        self.windows.0.get(index).filter(|window| window.length > 0)
    }

    /// The attribute comes first, as in "Bo is a pharmacist, and medication was ordered".
    fn features_in_order(&self) -> impl Iterator<Item = (usize, &Feature)> {
        self.features.iter().enumerate().rev()
    }

    pub fn formula(&self, phrases: Phrases<'_>) -> String {
        let arguments = self.argument_names(phrases);
        let is_timeless = phrases.vocabulary[self.predicate].kind.is_timeless();
        let mut taken = arguments.clone();
        let mut parts = Vec::new();
        for (index, feature) in self.features_in_order() {
            let first_link = taken.len();
            let mut atoms = Vec::new();
            for (position, fact) in feature.0.iter().enumerate() {
                let declared = &phrases.vocabulary[fact.predicate];
                let args = columns(fact, phrases, |leaf, _| match leaf.slot {
                    Slot::Argument(position) => arguments[position].clone(),
                    Slot::Link(link) => {
                        if taken.len() <= first_link + link {
                            taken.push(unused_name(&declared.args[leaf.column].name, &taken));
                        }
                        taken[first_link + link].clone()
                    }
                    Slot::Constant(cell) => decode(phrases, cell, leaf).literal(),
                    Slot::Any => "_".to_owned(),
                });
                let operator = match (self.window_of(index, position, phrases), fact.direction) {
                    _ if is_timeless && declared.kind == Kind::Event => "once ".to_owned(),
                    (None, _) => String::new(),
                    (Some(window), Direction::Past) => format!("once[0, {}] ", window.formula),
                    (Some(window), Direction::Future) => {
                        format!("eventually[0, {}] ", window.formula)
                    }
                };
                atoms.push(format!("{operator}{}({})", declared.name, args.join(", ")));
            }
            let is_alone = self.features.len() == 1 && self.exceptions.is_empty();
            parts.push(match (&taken[first_link..], atoms.join(" and ")) {
                ([], atoms) => atoms,
                (links, atoms) if is_alone => format!("exists {}. {atoms}", links.join(", ")),
                (links, atoms) => format!("(exists {}. {atoms})", links.join(", ")),
            });
        }
        for &(position, cell) in &self.exceptions {
            let value = self.argument_value(phrases, position, cell).literal();
            parts.push(format!("{} != {value}", arguments[position]));
        }
        parts.join(" and ")
    }

    fn argument_value(&self, phrases: Phrases<'_>, position: usize, cell: Cell) -> Value {
        let ty = phrases.vocabulary[self.predicate].args[position].ty;
        phrases.structure.symbols.decode(cell, ty)
    }

    /// "the user", for an argument named `user`.
    fn argument_noun(&self, phrases: Phrases<'_>, position: usize) -> String {
        phrases.vocabulary[self.predicate].args[position].name.replace('_', " ")
    }

    pub fn sentence(&self, phrases: Phrases<'_>, voice: Voice) -> String {
        let mut clauses = Vec::new();
        for (index, feature) in self.features_in_order() {
            let mut links: Vec<String> = Vec::new();
            for (position, fact) in feature.0.iter().enumerate() {
                let clause = self.clause(fact, phrases, voice, &mut links);
                let when = match (self.window_of(index, position, phrases), fact.direction) {
                    (None, _) => String::new(),
                    (Some(window), Direction::Past) => {
                        format!(" within the {} before", window.words)
                    }
                    (Some(window), Direction::Future) => {
                        format!(" within the {} after", window.words)
                    }
                };
                clauses.push(clause + &when);
            }
        }
        let mut sentence = clauses.join(", and ");
        if let Some(&(position, _)) = self.exceptions.first() {
            let name = &phrases.vocabulary[self.predicate].args[position].name;
            let exceptions = self.exceptions.iter();
            let values = exceptions.map(|&(at, cell)| self.argument_value(phrases, at, cell));
            let values: Vec<String> = values.map(|value| phrases.argument(name, &value)).collect();
            let noun = self.argument_noun(phrases, position);
            sentence += &format!(" (unless the {noun} is {})", list(&values, "or"));
        }
        sentence
    }

    /// One fact in the words of its predicate's `says`. `links` are the nouns of the variables that
    /// earlier facts of its feature have named.
    fn clause(
        &self,
        fact: &Fact,
        phrases: Phrases<'_>,
        voice: Voice,
        links: &mut Vec<String>,
    ) -> String {
        let declared = &phrases.vocabulary[fact.predicate];
        // The columns that get a determiner of their own, so that the template's must go.
        let mut determined = Vec::new();
        let args = columns(fact, phrases, |leaf, value| {
            let own_noun = declared.args[leaf.column].name.replace('_', " ");
            let (determiner, noun) = match (leaf.slot, voice) {
                (Slot::Any, _) => ("some", own_noun),
                (Slot::Constant(_), _) | (_, Voice::Example) => {
                    return phrases
                        .argument(&declared.args[leaf.column].name, &decode(phrases, value, leaf));
                }
                (Slot::Argument(position), _) => ("the", self.argument_noun(phrases, position)),
                (Slot::Link(link), _) if link < links.len() => ("that", links[link].clone()),
                (Slot::Link(_), _) => {
                    links.push(own_noun.clone());
                    ("some", own_noun)
                }
            };
            determined.push(leaf.column);
            format!("{determiner} {noun}")
        });
        let Some(says) = &declared.says else {
            let named = declared.args.iter().zip(&args);
            let named: Vec<String> = named.map(|(arg, it)| format!("{}: {it}", arg.name)).collect();
            return format!("{}({})", declared.name, named.join(", "));
        };
        fill_with_nouns(says.strip_suffix('.').unwrap_or(says), declared, &args, determined)
    }
}

/// Fills the template's holes with `args`. Those at the positions in `determined` are nouns with a
/// determiner, such as "some team", so "the {team}" and "team {team}" lose their own first word.
pub(super) fn fill_with_nouns(
    template: &str,
    declared: &Predicate,
    args: &[String],
    determined: impl IntoIterator<Item = usize>,
) -> String {
    // The leading space lets a word at the very start match too.
    let mut template = format!(" {template}");
    for position in determined {
        let name = &declared.args[position].name;
        let hole = format!(" {{{name}}}");
        for word in [&name.replace('_', " "), "the", "The", "a", "A", "an", "An"] {
            template = template.replace(&format!(" {word}{hole}"), &hole);
        }
    }
    let position = |name: &str| declared.args.iter().position(|arg| arg.name == name);
    fill(&template[1..], |name| args.get(position(name)?).cloned())
}

fn decode(phrases: Phrases<'_>, cell: Cell, leaf: &Leaf) -> Value {
    phrases.structure.symbols.decode(cell, leaf.ty)
}

/// The fact's columns as text, from what `write` makes of each leaf and its value.
fn columns(
    fact: &Fact,
    phrases: Phrases<'_>,
    mut write: impl FnMut(&Leaf, Cell) -> String,
) -> Vec<String> {
    let mut values = fact.values.iter().copied();
    let column = |leaves: &[Leaf]| {
        let parts: Vec<String> =
            leaves.iter().zip(&mut values).map(|(it, value)| write(it, value)).collect();
        match leaves[0].functor {
            Some(functor) => {
                format!("{}({})", decode(phrases, functor, &leaves[0]).plain(), parts.join(", "))
            }
            None => parts.concat(),
        }
    };
    fact.leaves.chunk_by(|a, b| a.column == b.column).map(column).collect()
}

fn unused_name(stem: &str, taken: &[String]) -> String {
    let stem = name_like(stem);
    let numbered = (2..).map(|number| format!("{stem}{number}"));
    [stem.clone()].into_iter().chain(numbered).find(|name| !taken.contains(name)).unwrap_or(stem)
}
