//! Ids that a rule joins, but that two sources spell differently.

use super::sample::{Sample, Samples};
use super::uses::{Constant, Slot, Uses};
use crate::formats::{difference, loosely};
use crate::log::excerpt;
use crate::logic::Cell;
use crate::text::counted;

/// One badly spelled column breaks all of its joins, so a few warnings are enough.
const MOST_WARNINGS: usize = 3;
/// The most spellings of one join that are looked for in all the rows.
const MOST_CONFIRMED: usize = 3;

pub(super) fn warnings(uses: &Uses<'_>, samples: &Samples<'_>) -> Vec<String> {
    let joins = || uses.joins.iter().map(|(left, right)| (&samples[left], &samples[right]));
    let mut mismatched = joins()
        .map(|(left, right)| (left, right, suspects(left, right)))
        .filter(|(.., suspects)| !suspects.is_empty());
    let confirmed = mismatched.by_ref().filter_map(|(left, right, it)| confirm(left, right, &it));
    let mut warnings: Vec<String> = confirmed.take(MOST_WARNINGS).collect();
    if let more @ 1.. = mismatched.count() {
        let more = counted(more as u64, "more pair");
        warnings
            .push(format!("ids seem to differ in letter case or padding in {more} of arguments"));
    }
    let guarded = uses.constants.iter().filter(|(_, it)| it.keys().any(Constant::is_blank));
    let guarded: Vec<&Slot> = guarded.flat_map(|(slots, _)| slots).collect();
    let has_blank = |sample: &Sample<'_>| {
        sample.cells.contains(&sample.symbols.text(b"")) && !guarded.contains(&sample.slot)
    };
    let blanks = joins().filter(|(left, right)| has_blank(left) && has_blank(right));
    warnings.extend(blanks.take(MOST_WARNINGS).map(|(left, right)| {
        format!(
            "blank values in {} match blank values in {}; if a blank stands for no value, add \
             `nulls: [\"\"]` to their sources in the mapping",
            left.name, right.name,
        )
    }));
    warnings
}

/// Pairs of values, one from each side, that differ only in case or padding and are not both on
/// both sides.
fn suspects(left: &Sample<'_>, right: &Sample<'_>) -> Vec<(Cell, Cell)> {
    let mut suspects = Vec::new();
    let mut rest = &right.by_loose_spelling[..];
    for &(hash, one) in &left.by_loose_spelling {
        rest = &rest[rest.iter().take_while(|it| it.0 < hash).count()..];
        let alike = rest.iter().take_while(|it| it.0 == hash).map(|it| (one, it.1));
        let mut apart = alike.filter(|(one, other)| {
            one != other && !(right.cells.contains(one) && left.cells.contains(other))
        });
        suspects.extend(apart.next());
    }
    suspects
}

/// The warning, if all the rows bear out a suspect. Two real ids may differ in case alone, but then
/// both sides hold both.
fn confirm(left: &Sample<'_>, right: &Sample<'_>, suspects: &[(Cell, Cell)]) -> Option<String> {
    let spell = |&(one, other): &(Cell, Cell)| {
        (left.value(one).plain(), right.value(other).plain(), one, other)
    };
    let mut spelled: Vec<_> = suspects.iter().map(spell).collect();
    spelled.sort_unstable();
    let (one, other, ..) = spelled.iter().take(MOST_CONFIRMED).find(|(a, b, one, other)| {
        loosely(a) == loosely(b) && !(right.has(|it| it == *one) && left.has(|it| it == *other))
    })?;
    Some(format!(
        "{} in {} and {} in {} differ only in {}, so they do not match{}; if they are \
         the same, clean them with `computed` in the mapping, as in `lower(trim(…))`",
        excerpt(one),
        left.name,
        excerpt(other),
        right.name,
        difference(one, other),
        if suspects.len() > 1 { ", and there are more like them" } else { "" },
    ))
}
