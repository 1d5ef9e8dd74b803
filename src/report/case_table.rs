//! The cases that are not satisfied, one to a row.

use std::borrow::Cow;
use std::io::{self, Write};

use super::Selection;
use super::grid::{Csv, Grid, GridCell};
use super::parallel::write_in_order;
use crate::audit::Waiting;
use crate::{Case, Progress, RuleStatus};

const LEADING: [&str; 3] = ["rule", "verdict", "time"];
const TRAILING: [&str; 3] = ["case", "waits", "due"];
const WHY: &str = "why";

/// The columns of a table of cases. An output may add one of its own at the end.
pub(super) struct Columns<'a> {
    rules: &'a [RuleStatus],
    variables: Vec<&'a str>,
    /// By rule and then by column: the index of the case's value that goes in that column.
    /// Rules share a column where their variables share a name.
    places: Vec<Vec<Option<usize>>>,
}

/// The output of `check`.
pub(crate) fn csv(selection: &Selection<'_>, mut out: impl Write) -> io::Result<()> {
    let columns = Columns::new(selection);
    let clock = selection.audit.clock();
    Csv::write(&mut out, clock, |grid| columns.header(None, grid))?;
    let listing = selection.audit.listing();
    write_in_order(&selection.cases(), &mut out, |cases, piece| {
        Csv::write(piece, clock, |grid| {
            let row = |&case| columns.row(&listing.case(case), &listing.waits(case), None, grid);
            cases.iter().try_for_each(row)
        })
    })
}

/// The table of `check`, with each case's explanation.
pub(super) fn explained(
    selection: &Selection<'_>,
    progress: &Progress,
    grid: &mut impl Grid,
) -> io::Result<()> {
    let columns = Columns::new(selection);
    let listing = selection.audit.listing();
    columns.header(Some(WHY), grid)?;
    selection.cases().into_iter().try_for_each(|case| {
        progress.advance(1).map_err(io::Error::other)?;
        let explanation = selection.audit.explain(case);
        let why = format!("{}. {}", explanation.headline, explanation.why);
        columns.row(&listing.case(case), &listing.waits(case), Some(GridCell::Text(&why)), grid)
    })
}

impl<'a> Columns<'a> {
    pub fn new(selection: &Selection<'a>) -> Self {
        let rules = selection.audit.rules();
        let mut variables = Vec::new();
        for name in selection.rules.iter().flat_map(|selected| &selected.rule.variables) {
            if !variables.contains(&name.as_str()) {
                variables.push(name);
            }
        }
        let places = |rule: &RuleStatus| {
            variables.iter().map(|name| rule.variables.iter().position(|v| v == name)).collect()
        };
        Self { rules, places: rules.iter().map(places).collect(), variables }
    }

    pub fn header(&self, last: Option<&str>, grid: &mut impl Grid) -> io::Result<()> {
        let names = column_names(&self.variables);
        let header = LEADING.into_iter().chain(names.iter().map(String::as_str)).chain(TRAILING);
        grid.header(&header.chain(last).collect::<Vec<_>>())
    }

    pub fn row(
        &self,
        case: &Case,
        waits: &[Waiting],
        last: Option<GridCell<'_>>,
        grid: &mut impl Grid,
    ) -> io::Result<()> {
        let waits_text: Cow<'_, str> = match waits {
            [only] => only.text.as_str().into(),
            _ => waits.iter().map(|it| it.text.as_str()).collect::<Vec<_>>().join("; ").into(),
        };
        let due = waits.iter().filter_map(|waiting| waiting.due).min();
        let mut row = Vec::with_capacity(LEADING.len() + self.variables.len() + TRAILING.len() + 1);
        row.extend([
            GridCell::Text(&self.rules[case.rule].id),
            GridCell::Exact(case.verdict.name()),
            case.time.map_or(GridCell::Blank, GridCell::Time),
        ]);
        let value = |place: &Option<usize>| {
            place.map_or(GridCell::Blank, |i| GridCell::Value(&case.values[i]))
        };
        row.extend(self.places[case.rule].iter().map(value));
        row.extend([
            GridCell::Exact(&case.id),
            GridCell::Text(&waits_text),
            due.map_or(GridCell::Blank, GridCell::Time),
        ]);
        row.extend(last);
        grid.row(&row)
    }
}

/// A variable named like a fixed column, in any letter case, gets `_value` added.
fn column_names(variables: &[&str]) -> Vec<String> {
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
