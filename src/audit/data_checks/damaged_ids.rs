//! Joined values that are not ids at all: markers for "no value", and numbers that lost digits.
//! Equal ones match each other, so unrelated rows are taken for the same person.

use std::collections::BTreeSet;

use super::sample::{Sample, Samples};
use super::uses::{Constant, Uses};
use crate::log::excerpt;
use crate::text::visible;

const MOST_WARNINGS: usize = 3;
/// `NA` and `None` are left out, since they are also real names and codes.
const NULL_MARKERS: [&str; 9] =
    ["NULL", "\\N", "(null)", "<null>", "[null]", "N/A", "#N/A", "<NA>", "NaN"];

pub(super) fn warnings(uses: &Uses<'_>, samples: &Samples<'_>) -> Vec<String> {
    let named: BTreeSet<String> =
        uses.constants.values().flat_map(|it| it.keys()).map(Constant::text).collect();
    let joined: BTreeSet<_> = uses.joins.iter().flat_map(|(left, right)| [left, right]).collect();
    let joined = || joined.iter().map(|slot| &samples[slot]);
    let markers = joined().filter_map(|sample| {
        let marker = least(sample, is_null_marker).filter(|it| !named.contains(it))?;
        Some(format!(
            "{} holds the text {}, which is read as a value like any other; if it stands for no \
             value, add `nulls: [{}]` to the source in the mapping",
            sample.name,
            excerpt(&marker),
            visible(&format!("{marker:?}")),
        ))
    });
    let rounded = joined().filter_map(|sample| {
        Some(format!(
            "{} holds {}, an id that a spreadsheet has rounded; digits are lost, so different ids \
             look the same: export that column again as text",
            sample.name,
            excerpt(&least(sample, is_rounded)?),
        ))
    });
    markers.take(MOST_WARNINGS).chain(rounded.take(MOST_WARNINGS)).collect()
}

/// The least sampled text that passes `test`.
fn least(sample: &Sample<'_>, test: fn(&str) -> bool) -> Option<String> {
    let passes = |bytes: &[u8]| bytes.len() < 30 && str::from_utf8(bytes).is_ok_and(test);
    let texts =
        sample.by_loose_spelling.iter().filter(|it| sample.symbols.with_bytes(it.1, passes));
    texts.map(|it| sample.value(it.1).plain()).min()
}

fn is_null_marker(text: &str) -> bool {
    // Nan is a first name.
    text != "Nan" && NULL_MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text.trim()))
}

/// Such as `1.00235E+11` or `1E+11`.
fn is_rounded(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once("E+").or_else(|| text.split_once("e+")) else {
        return false;
    };
    exponent.parse::<u8>().is_ok_and(|it| it >= 5)
        && mantissa.replace(',', ".").parse::<f64>().is_ok_and(|it| (1.0..10.0).contains(&it))
}
