//! Changes of verdict for programs, one to a line.

use std::io::{self, Write};

use serde::Serialize;

use super::case_table::column_names;
use super::grid::{Cell, Csv, Grid};
use super::json::{FORMAT, OneLine, Scalar, Values, moment};
use crate::audit::{Turn, Waiting};
use crate::{Audit, Time};

/// A case as `check` has it, with the verdict that it had before.
#[derive(Serialize)]
struct Line<'a> {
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

pub(crate) fn json(audit: &Audit, turns: &[Turn], mut out: impl Write) -> io::Result<()> {
    for turn @ Turn { case, previous, .. } in turns {
        let (rule, (waits, due)) = (&audit.rules()[case.rule], waits_and_due(audit, turn));
        let line = Line {
            format: FORMAT,
            id: &case.id,
            rule: &rule.id,
            time: moment(audit.clock(), case.time),
            values: Values(&rule.variables, case.values.iter().cloned().map(Scalar).collect()),
            verdict: case.verdict.name(),
            previous: previous.map(|verdict| verdict.name()),
            waits,
            due: moment(audit.clock(), due),
            horizon: moment(audit.clock(), audit.horizon()),
        };
        line.serialize(&mut serde_json::Serializer::with_formatter(&mut out, OneLine))?;
        writeln!(out)?;
    }
    Ok(())
}

/// The columns of `check`, and then `previous`, which is a reserved word and so no variable's name.
pub(crate) fn csv(audit: &Audit, turns: &[Turn], header: bool, out: impl Write) -> io::Result<()> {
    let mut variables: Vec<&str> = Vec::new();
    for name in audit.rules().iter().flat_map(|rule| &rule.variables) {
        variables.extend(Some(name.as_str()).filter(|name| !variables.contains(name)));
    }
    Csv::write(out, audit.clock(), |grid| {
        if header {
            let names = column_names(&variables);
            let names = ["rule", "verdict", "time"].into_iter().chain(names.iter().map(|it| &**it));
            grid.header(&names.chain(["case", "waits", "due", "previous"]).collect::<Vec<_>>())?;
        }
        for turn @ Turn { case, previous, .. } in turns {
            let (rule, (waits, due)) = (&audit.rules()[case.rule], waits_and_due(audit, turn));
            let value = |name: &&str| {
                let place = rule.variables.iter().position(|variable| variable == name);
                place.map_or(Cell::Blank, |place| Cell::Value(&case.values[place]))
            };
            let (waits, time) =
                (waits.join("; "), |it: Option<_>| it.map_or(Cell::Blank, Cell::Time));
            let mut row =
                vec![Cell::Text(&rule.id), Cell::Exact(case.verdict.name()), time(case.time)];
            row.extend(variables.iter().map(value));
            row.extend([Cell::Text(&case.id), Cell::Text(&waits), time(due)]);
            row.push(previous.map_or(Cell::Blank, |verdict| Cell::Exact(verdict.name())));
            grid.row(&row)?;
        }
        Ok(())
    })
}

fn waits_and_due(audit: &Audit, turn: &Turn) -> (Vec<String>, Option<Time>) {
    let waits = turn.waits(audit);
    let due = waits.iter().filter_map(|waiting| waiting.due).min();
    (waits.into_iter().map(|Waiting { text, .. }| text).collect(), due)
}
