//! Constants of the policy that the log never holds, or spells in more than one way.

use std::collections::{BTreeMap, BTreeSet};

use super::sample::{Sample, Samples};
use super::uses::{Constant, ConstantUse, Constructor, Uses};
use crate::formats::{difference, loosely};
use crate::log::excerpt;
use crate::logic::Value;
use crate::text::{list, near_names, shortened};

const MOST_LISTED: usize = 6;
/// A slot with more distinct values holds ids, among which some value is always similar by chance.
const MAX_CATEGORIES: usize = 500;
/// With this many constants for one slot, a rule is taken to list the values that the slot can have.
const MIN_CATALOGUE_VALUES: usize = 4;

pub(super) fn warnings(uses: &Uses<'_>, samples: &Samples<'_>) -> Vec<String> {
    let named = uses.constants.values().flat_map(BTreeMap::keys).map(Constant::text).collect();
    let mut warnings = Vec::new();
    let mut reported = BTreeSet::new();
    for (slots, constants) in &uses.constants {
        let samples = slots.iter().map(|slot| &samples[slot]);
        let group = SlotGroup {
            samples: samples.filter(|it| !it.cells.is_empty()).collect(),
            named: &named,
        };
        if !group.samples.is_empty() {
            group.check(constants, &mut reported, &mut warnings);
        }
    }
    warnings
}

/// Slots that one variable joins. A constant is found if any of them holds it.
struct SlotGroup<'a> {
    samples: Vec<&'a Sample<'a>>,
    /// Every constant of the policy. None of them is a misspelling of another.
    named: &'a BTreeSet<String>,
}

impl SlotGroup<'_> {
    fn check<'c>(
        &self,
        constants: &'c BTreeMap<Constant, ConstantUse<'_>>,
        reported: &mut BTreeSet<(&'c Constant, String)>,
        warnings: &mut Vec<String>,
    ) {
        let name = &self.samples[0].name;
        let mut unmatched = Vec::new();
        let before = warnings.len();
        // A rule names the empty text to exclude it, so its absence is not suspicious.
        for (constant, usage) in constants.iter().filter(|(it, _)| !it.is_blank()) {
            let text = excerpt(&constant.text());
            let subject = format!("the constant {text} of rule `{}`", usage.rule);
            let near = self.near(constant, usage.is_catalogue);
            if near.is_none() && usage.is_catalogue
                || !reported.insert((constant, near.clone().unwrap_or_else(|| name.clone())))
            {
                continue;
            }
            match (self.holds(constant), near) {
                (false, Some(near)) => warnings.push(format!(
                    "{subject} matches nothing in {name}: did you mean {}?",
                    excerpt(&near)
                )),
                (true, Some(near)) if loosely(&near) == loosely(&constant.text()) => {
                    warnings.push(format!(
                        "{subject} does not match {} in {name}, which differs only in {}",
                        excerpt(&near),
                        difference(&near, &constant.text()),
                    ));
                }
                (true, _) => {}
                (false, None) => unmatched.push((text, usage.rule)),
            }
        }
        if let Some((_, rule)) = unmatched.first() {
            let of_rule =
                unmatched.iter().all(|it| it.1 == *rule).then(|| format!(" of rule `{rule}`"));
            let (s, es) = if unmatched.len() == 1 { ("", "es") } else { ("s", "") };
            warnings.push(format!(
                "the constant{s} {}{} match{es} nothing in {name}{}",
                listed(unmatched.into_iter().map(|it| it.0)),
                of_rule.unwrap_or_default(),
                self.contents(),
            ));
        } else if warnings.len() == before && self.uses_other_codes(constants) {
            warnings.push(format!(
                "none of the policy's constants {} matches anything in {name}{}; `computed` in the \
                 mapping can translate the log's own codes",
                listed(constants.keys().map(|constant| excerpt(&constant.text()))),
                self.contents(),
            ));
        }
    }

    /// Whether the log has codes such as `R01` where a catalogue has words such as `research`.
    fn uses_other_codes(&self, constants: &BTreeMap<Constant, ConstantUse<'_>>) -> bool {
        let is_word = |text: &str| text.chars().all(|c| c.is_lowercase() || c == '_');
        let is_code = |text: &String| !is_word(text) && !self.named.contains(&loosely(text));
        constants.len() >= MIN_CATALOGUE_VALUES
            && constants.iter().all(|(it, usage)| usage.is_catalogue && is_word(&it.text()))
            && self.samples.iter().all(|sample| sample.cells.len() <= MAX_CATEGORIES)
            && self.categories(Value::plain).iter().all(is_code)
            && !constants.keys().any(|constant| self.holds(constant))
    }

    fn is_sampled(&self, constant: &Constant) -> bool {
        self.samples.iter().any(|sample| match constant {
            Constant::Value(value) => sample.cells.contains(&sample.symbols.encode(value)),
            Constant::Constructor(_) => false,
        })
    }

    fn holds(&self, constant: &Constant) -> bool {
        self.is_sampled(constant)
            || self.samples.iter().any(|sample| match constant {
                Constant::Value(value) => {
                    let wanted = sample.symbols.encode(value);
                    sample.has(|cell| cell == wanted)
                }
                Constant::Constructor(it) => sample.has(|cell| it.builds(cell, sample.symbols)),
            })
    }

    /// The value that `constant` may stand for. With `strictly`, only a likely typing error.
    fn near(&self, constant: &Constant, strictly: bool) -> Option<String> {
        let wanted = constant.text();
        let spellings = match constant {
            Constant::Value(Value::Int(_)) => return None,
            Constant::Value(_) => self.categories(Value::plain),
            Constant::Constructor(_) => self.categories(outline),
        };
        let alike = self.samples.iter().flat_map(|sample| sample.spelled_like(&wanted));
        let is_free = |text: &String| !self.named.contains(text);
        alike.filter(is_free).min().or_else(|| {
            let free = spellings.iter().filter(|text| is_free(text)).map(String::as_str);
            let near = near_names(&wanted, free);
            near.into_iter().find(|near| !strictly || is_typo(&wanted, near)).map(String::from)
        })
    }

    /// The values of those slots that hold few, as `spell` writes them.
    fn categories(&self, spell: fn(&Value) -> String) -> BTreeSet<String> {
        let few = self.samples.iter().filter(|sample| sample.cells.len() <= MAX_CATEGORIES);
        few.flat_map(|sample| sample.cells.iter().map(|&cell| spell(&sample.value(cell)))).collect()
    }

    /// ", which holds `a` and `b`", where that is short.
    fn contents(&self) -> String {
        let categories = self.categories(outline);
        if self.samples.len() > 1 || !(1..=2 * MOST_LISTED).contains(&categories.len()) {
            return String::new();
        }
        format!(", which holds {}", listed(categories.iter().map(|category| excerpt(category))))
    }
}

/// A text as it is, and a compound by its constructor alone.
fn outline(value: &Value) -> String {
    let Value::Compound { functor, args } = value else { return value.plain() };
    Constant::Constructor(Constructor { functor: functor.clone(), arity: args.len() }).text()
}

/// Whether two names differ only in case, punctuation and, if they are long, one letter.
fn is_typo(one: &str, other: &str) -> bool {
    let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
    let one = letters(one);
    let other = letters(other);
    strsim::osa_distance(&one, &other) <= usize::from(one.len() >= 6)
}

fn listed(items: impl Iterator<Item = String>) -> String {
    list(&shortened(items.collect(), MOST_LISTED), "and")
}
