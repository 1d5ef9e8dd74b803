//! The cases that are not satisfied, one to a row.

use std::io::{self, Write};

use super::Selection;
use super::grid::{Cell, Csv, Grid};
use crate::{Progress, Verdict};

const LEADING: [&str; 3] = ["rule", "verdict", "time"];
const TRAILING: [&str; 3] = ["case", "waits", "due"];
const WHY: &str = "why";

/// Whether each row ends with its explanation, which is slow enough to need progress.
#[derive(Clone, Copy)]
pub(super) enum Why<'a> {
    Omit,
    Explain(&'a Progress),
}

/// The output of `check`.
pub(crate) fn csv(selection: &Selection<'_>, out: impl Write) -> io::Result<()> {
    Csv::write(out, selection.audit.clock(), |grid| fill(selection, Why::Omit, grid))
}

pub(super) fn fill(
    selection: &Selection<'_>,
    why: Why<'_>,
    grid: &mut impl Grid,
) -> io::Result<()> {
    let audit = selection.audit;
    let mut variables: Vec<&str> = Vec::new();
    for name in selection.rules.iter().flat_map(|tally| &tally.rule.variables) {
        if !variables.contains(&name.as_str()) {
            variables.push(name);
        }
    }
    let names = column_names(&variables);
    let mut header: Vec<&str> = LEADING.into();
    header.extend(names.iter().map(String::as_str).chain(TRAILING));
    header.extend(matches!(why, Why::Explain(_)).then_some(WHY));
    grid.header(&header)?;

    // For each rule and column, the place of the value that goes there.
    let layouts: Vec<Vec<Option<usize>>> = (audit.rules().iter())
        .map(|rule| {
            variables.iter().map(|name| rule.variables.iter().position(|v| v == name)).collect()
        })
        .collect();
    let mut waits_text = String::new();
    for handle in selection.cases() {
        let case = audit.case(handle);
        let waits =
            if case.verdict == Verdict::Violated { Vec::new() } else { audit.waits(handle) };
        waits_text.clear();
        for (i, waiting) in waits.iter().enumerate() {
            waits_text.extend([if i == 0 { "" } else { "; " }, &waiting.text]);
        }
        let due = waits.iter().filter_map(|waiting| waiting.due).min();
        let explanation = match why {
            Why::Omit => None,
            Why::Explain(progress) => {
                progress.advance(1).map_err(io::Error::other)?;
                let explanation = audit.explain(handle);
                Some(format!("{}. {}", explanation.headline, explanation.why))
            }
        };

        let mut row = Vec::with_capacity(header.len());
        row.extend([
            Cell::Text(&audit.rules()[case.rule].id),
            Cell::Exact(case.verdict.name()),
            case.time.map_or(Cell::Blank, Cell::Time),
        ]);
        let value =
            |place: &Option<usize>| place.map_or(Cell::Blank, |i| Cell::Value(&case.values[i]));
        row.extend(layouts[case.rule].iter().map(value));
        row.extend([
            Cell::Text(&case.id),
            Cell::Text(&waits_text),
            due.map_or(Cell::Blank, Cell::Time),
        ]);
        row.extend(explanation.as_deref().map(Cell::Text));
        grid.row(&row)?;
    }
    Ok(())
}

/// A variable named like a fixed column, in any letter case, gets `_value` added.
pub(super) fn column_names(variables: &[&str]) -> Vec<String> {
    let is_fixed = |name: &str| {
        LEADING.iter().chain(&TRAILING).chain([&WHY]).any(|fixed| fixed.eq_ignore_ascii_case(name))
    };
    let column = |&variable: &&str| {
        let mut name = variable.to_owned();
        while is_fixed(&name) || (name != variable && variables.contains(&name.as_str())) {
            name.push_str("_value");
        }
        name
    };
    variables.iter().map(column).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_never_share_a_name_with_another_column() {
        let names = column_names(&["p", "time", "time_value", "Why"]);
        assert_eq!(names, ["p", "time_value_value", "time_value", "Why_value"]);
    }
}
