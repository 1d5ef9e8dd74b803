//! The changes of verdict that `check --follow` prints for programs, one to a line.

use std::io::{self, Write};

use serde::Serialize;

use super::Selection;
use super::case_table::Columns;
use super::grid::{Csv, GridCell};
use super::json::{FORMAT, OneLine, Scalar, Values, moment};
use crate::Audit;
use crate::audit::VerdictChange;

/// A case as `check` has it, with the verdict that it had before.
#[derive(Serialize)]
struct ChangeJson<'a> {
    format: u32,
    id: &'a str,
    rule: &'a str,
    time: Option<Scalar>,
    values: Values<'a>,
    verdict: &'static str,
    previous: Option<&'static str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    waits: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    due: Option<Scalar>,
    horizon: Option<Scalar>,
}

pub(crate) fn json(
    audit: &Audit,
    changes: &[VerdictChange],
    mut out: impl Write,
) -> io::Result<()> {
    for change @ VerdictChange { case, previous, .. } in changes {
        let rule = &audit.rules()[case.rule];
        let waits = change.waits(audit);
        let line = ChangeJson {
            format: FORMAT,
            id: &case.id,
            rule: &rule.id,
            time: moment(audit.clock(), case.time),
            values: Values(&rule.variables, case.values.iter().cloned().map(Scalar).collect()),
            verdict: case.verdict.name(),
            previous: previous.map(|verdict| verdict.name()),
            due: moment(audit.clock(), waits.iter().filter_map(|waiting| waiting.due).min()),
            waits: waits.into_iter().map(|waiting| waiting.text).collect(),
            horizon: moment(audit.clock(), audit.horizon()),
        };
        line.serialize(&mut serde_json::Serializer::with_formatter(&mut out, OneLine))?;
        writeln!(out)?;
    }
    Ok(())
}

/// The columns of `check`, and then `previous`, which is a reserved word and so no variable's name.
pub(crate) fn csv(
    audit: &Audit,
    changes: &[VerdictChange],
    header: bool,
    out: impl Write,
) -> io::Result<()> {
    let columns = Columns::new(&Selection::whole(audit));
    Csv::write(out, audit.clock(), |grid| {
        if header {
            columns.header(Some("previous"), grid)?;
        }
        changes.iter().try_for_each(|change| {
            let previous =
                change.previous.map_or(GridCell::Blank, |verdict| GridCell::Exact(verdict.name()));
            columns.row(&change.case, &change.waits(audit), Some(previous), grid)
        })
    })
}
