//! Compares the ids that two columns hold.

use std::collections::{BTreeSet, HashSet};

use super::recipe::{Part, Rows};
use super::sampler::{Sampler, is_null_marker};
use super::sql::{Cleanup, Expr, LookUp, Step};

/// How many of a column's commonest values are compared.
const MOST_IDS: usize = 20_000;

pub(super) type Ids = HashSet<String>;

/// The share of the smaller set that is in the other.
pub(super) fn overlap(one: &Ids, other: &Ids) -> f64 {
    one.intersection(other).count() as f64 / one.len().min(other.len()).max(1) as f64
}

fn cleaned(text: &str, cleanups: &[Cleanup]) -> String {
    cleanups.iter().fold(text.into(), |text, cleanup| cleanup.apply(&text).into_owned())
}

/// The values of `value` in the first rows of `part`, after the clean-ups.
pub(super) fn ids(sampler: &Sampler, part: &Part, value: &Expr, cleanups: &[Cleanup]) -> Ids {
    let values = sampler.values(&part.rows, &part.filter, value);
    let values = values.iter().filter(|it| !is_null_marker(&it.0)).take(MOST_IDS);
    values.map(|it| cleaned(&it.0, cleanups)).collect()
}

/// Row numbers and codes are in many columns, so that sharing them shows nothing.
pub(super) fn are_small_numbers(ids: &Ids) -> bool {
    ids.iter().filter(|id| id.parse::<u32>().is_ok_and(|it| it < 10_000)).count() * 2 > ids.len()
}

/// `E9` for `E100`, `9` for `451`, and `a` for any other text.
pub(super) fn shapes(ids: &Ids) -> BTreeSet<String> {
    let shape = |id: &String| match id.trim_end_matches(|c: char| c.is_ascii_digit()) {
        prefix if prefix.len() < id.len() && prefix.len() <= 3 => format!("{prefix}9"),
        _ => "a".into(),
    };
    ids.iter().map(shape).collect()
}

/// The fewest clean-ups that give as many matches between the two sides of each pair as all of them
/// do. None of them changes one of `constants`, which rules compare these ids with.
pub(super) fn needed_cleanups(pairs: &[[Ids; 2]], constants: &[&String]) -> Vec<Cleanup> {
    let found_in = |side: &[String], other: &[String]| {
        let other: HashSet<&String> = other.iter().collect();
        side.iter().filter(|id| other.contains(id)).count()
    };
    let matches = |cleanups: &[Cleanup]| -> usize {
        let clean = |ids: &Ids| ids.iter().map(|id| cleaned(id, cleanups)).collect::<Vec<_>>();
        let pairs = pairs.iter().map(|pair| pair.each_ref().map(clean));
        pairs.map(|[one, other]| found_in(&one, &other) + found_in(&other, &one)).sum()
    };
    let has_capitals =
        pairs.iter().flat_map(|it| &it[1]).all(|id| !id.contains(char::is_lowercase));
    let mut cleanups = Cleanup::ALL.to_vec();
    cleanups.retain(|it| constants.iter().all(|text| it.apply(text) == **text));
    cleanups.retain(|&it| it != if has_capitals { Cleanup::Lower } else { Cleanup::Upper });
    let most = matches(&cleanups);
    if most <= matches(&[]) {
        return Vec::new();
    }
    for cleanup in cleanups.clone().into_iter().rev() {
        let fewer: Vec<Cleanup> = cleanups.iter().copied().filter(|&it| it != cleanup).collect();
        if matches(&fewer) >= most {
            cleanups = fewer;
        }
    }
    cleanups
}

/// `value` after the look-up, with the clean-ups that it needs to be found there.
pub(super) fn looked_up(sampler: &Sampler, part: &Part, value: Expr, look_up: LookUp) -> Expr {
    let link = Part::all_of(Rows::Table(look_up.table.clone()));
    let keys = ids(sampler, &link, &Expr::column(&look_up.from), &[]);
    let cleanups = needed_cleanups(&[[ids(sampler, part, &value, &[]), keys]], &[]);
    value.cleaned(&cleanups).then(Step::LookUp(LookUp { cleanups, ..look_up }))
}
