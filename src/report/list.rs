//! A list that the policy defines, as a file.
//!
//! It may be handed to someone outside the organization. So it holds the list's own texts and
//! columns, and nothing else of the audit: no warning, path, command, note or count of other cases.

use std::io::{self, Write};

use serde_json::json;

use super::format::FileFormat;
use super::grid::{Csv, Grid, GridCell};
use super::json::FORMAT;
use super::xlsx_writer::XlsxWriter;
use super::{ReportFile, document};
use crate::audit::{FilledList, ListEntry};
use crate::text::counted;
use crate::{Audit, Clock, Result, Time};

impl ReportFile {
    pub(crate) fn write_list(&self, audit: &Audit, list: &FilledList) -> Result<()> {
        self.spare_unrecorded_answers(audit)?;
        let page = |layout| {
            let page = document::lay_out(layout, &page_values(audit, list))?;
            self.file.write(|out| out.write_all(page.as_bytes()))
        };
        match self.format {
            FileFormat::Html => page(&document::LIST_HTML),
            FileFormat::Markdown => page(&document::LIST_MARKDOWN),
            FileFormat::Csv => self.file.write(|out| Csv::write(out, audit.clock(), |grid| entries(list, grid))),
            FileFormat::Xlsx => self.file.write(|out| {
                XlsxWriter::write(out, audit.calendar(), None, |workbook| {
                    workbook.table("List", list.entries.len() as u64, |grid| entries(list, grid))?;
                    workbook.table("About", 0, |grid| about(audit, list, grid))
                })
            }),
            FileFormat::Json => self.file.write(|out| {
                let entry = |entry: &ListEntry| {
                    json!({"time": super::json::moment(audit.clock(), entry.time), "cells": entry.cells})
                };
                let end = |time: Time| super::json::moment(audit.clock(), Some(time).filter(|it| it.is_finite()));
                let whole = json!({
                    "format": FORMAT, "list": list.id, "title": list.title, "cite": list.cite,
                    "description": list.description, "from": end(list.period.first),
                    "to": end(list.period.last), "undecided": list.undecided.len(),
                    "notices": notices(audit, list), "columns": list.columns,
                    "entries": list.entries.iter().map(entry).collect::<Vec<_>>(),
                });
                serde_json::to_writer_pretty(&mut *out, &whole)?;
                writeln!(out)
            }),
        }
    }
}

/// What a reader must know so as not to take the list for more than it is.
pub(crate) fn notices(audit: &Audit, list: &FilledList) -> Vec<String> {
    let mut notices = Vec::new();
    if !list.undecided.is_empty() {
        let records = counted(list.undecided.len() as u64, "more record");
        notices.push(format!(
            "This list is a draft. It is not yet decided whether it must include {records}."
        ));
    }
    if list.is_incomplete {
        notices.push("Some records are missing, so this list may be incomplete.".to_owned());
    }
    let first = list.period.first;
    let starts_later = |&start: &Time| start > first && day(audit, start) != day(audit, first);
    if let Some(start) = audit.start().filter(|_| first.is_finite()).filter(starts_later) {
        let on = if audit.clock() == Clock::Calendar { "on" } else { "at" };
        let start = day(audit, start);
        notices.push(format!(
            "The records that were searched begin {on} {start}. Nothing earlier is shown."
        ));
    }
    notices
}

fn page_values(audit: &Audit, list: &FilledList) -> serde_json::Value {
    let entries = list
        .entries
        .iter()
        .map(|entry| json!({"day": entry.time.map(|time| day(audit, time)), "cells": entry.cells}));
    let paragraphs = list.description.iter().flat_map(|text| text.split("\n\n"));
    json!({
        "policy": audit.title(),
        "title": list.title,
        "facts": facts(audit, list),
        "paragraphs": paragraphs.collect::<Vec<_>>(),
        "notices": notices(audit, list),
        "columns": list.columns,
        "entries": entries.collect::<Vec<_>>(),
    })
}

fn facts(audit: &Audit, list: &FilledList) -> Vec<(&'static str, String)> {
    let ends = [("from", list.period.first), ("through", list.period.last)];
    let ends = ends.into_iter().filter(|(_, time)| time.is_finite());
    let period: Vec<String> =
        ends.map(|(word, time)| format!("{word} {}", day(audit, time))).collect();
    let mut facts = Vec::new();
    facts.extend((!period.is_empty()).then(|| ("Period", period.join(" "))));
    facts.extend(list.cite.clone().map(|cite| ("Under", cite)));
    facts.push(("Written", super::summary::today()));
    facts
}

fn day(audit: &Audit, time: Time) -> String {
    match audit.clock() {
        Clock::Calendar => audit.calendar().civil(time).date().to_string(),
        Clock::Ticks => audit.calendar().show(time),
    }
}

fn entries(list: &FilledList, grid: &mut impl Grid) -> io::Result<()> {
    let columns = list.columns.iter().map(String::as_str);
    grid.header(&["time"].into_iter().chain(columns).collect::<Vec<_>>())?;
    list.entries.iter().try_for_each(|entry| {
        let time = entry.time.map_or(GridCell::Blank, GridCell::Time);
        let cells = entry.cells.iter().map(|cell| GridCell::Text(cell));
        grid.row(&[time].into_iter().chain(cells).collect::<Vec<_>>())
    })
}

fn about(audit: &Audit, list: &FilledList, grid: &mut impl Grid) -> io::Result<()> {
    let mut items = vec![("Title", list.title.clone())];
    items.extend(facts(audit, list));
    items.extend(list.description.clone().map(|text| ("Description", text)));
    items.extend(notices(audit, list).into_iter().map(|notice| ("Notice", notice)));
    grid.header(&["item", "value"])?;
    items
        .iter()
        .try_for_each(|(item, value)| grid.row(&[GridCell::Text(item), GridCell::Text(value)]))
}
