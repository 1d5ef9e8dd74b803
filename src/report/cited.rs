//! Collects the source rows and the answers that an explanation refers to.

use hashbrown::HashSet;

use crate::audit::{Explanation, Reason, Recorded, RowRef};

/// A reason and all below it in reading order, each with its depth.
pub(super) fn outline(reason: &Reason) -> impl Iterator<Item = (usize, &Reason)> {
    let mut rest = vec![(0, reason)];
    std::iter::from_fn(move || {
        let (depth, reason) = rest.pop()?;
        rest.extend(reason.children.iter().rev().map(|child| (depth + 1, child)));
        Some((depth, reason))
    })
}

/// The source rows, without repeats. The row of the case's own event comes first.
pub(super) fn rows(explanation: &Explanation) -> Vec<RowRef> {
    let mut seen = HashSet::new();
    let rows = reasons(explanation).flat_map(|reason| reason.rows.iter().copied());
    rows.filter(|&row| seen.insert(row)).collect()
}

/// The answers, one for each question.
pub(super) fn answers(explanation: &Explanation) -> Vec<&Recorded> {
    let mut seen = HashSet::new();
    let answers = reasons(explanation).flat_map(|reason| &reason.answers);
    answers.filter(|answer| seen.insert(&answer.question)).collect()
}

fn reasons(explanation: &Explanation) -> impl Iterator<Item = &Reason> {
    let roots = explanation.circumstances.iter().chain([&explanation.reason]);
    roots.flat_map(outline).map(|(_, reason)| reason)
}
