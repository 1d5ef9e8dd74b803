//! `residuum import`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::progress_bar::with_progress;
use super::{Exit, output};
use crate::Result;
use crate::decode::Encoding;
use crate::import::{self, Format, Imported, Options, Outcome, Request, Separator, ShortRows};
use crate::text::{counted, list, visible};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum import access.csv staff.xlsx --into log.db
  residuum import march.csv --into log.db --table access
  residuum import old.txt --into log.db --encoding windows-1250 --separator tab --header-line 4
  residuum import events.jsonl.gz extracts.zip --into log.db

Every file is imported, or none is. No value is changed. A file that is already in its table adds
nothing.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The files to read; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// The SQLite database to make or add to
    #[arg(long, value_name = "LOG")]
    into: PathBuf,

    /// The table to fill [default: the name of each file, without its extension]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,

    /// Discard what earlier imports put in the table
    #[arg(long)]
    replace: bool,

    /// Accept a file that lacks some of its table's columns, leaving them NULL
    #[arg(long)]
    merge_columns: bool,

    /// Import only this sheet of a workbook. Given several times, the sheets fill one table
    #[arg(long = "sheet", value_name = "NAME")]
    sheets: Vec<String>,

    /// What to do with a row that has fewer cells than the header
    #[arg(long, value_enum, value_name = "WHAT", default_value_t)]
    short_rows: ShortRows,

    /// The kind of a text file
    #[arg(long, value_enum, help_heading = OVERRIDES)]
    format: Option<Format>,

    /// Such as utf-8, utf-16le or windows-1252
    #[arg(long, value_name = "NAME", help_heading = OVERRIDES)]
    encoding: Option<String>,

    /// The key of a JSON file's records, such as items or data.events; or none
    #[arg(long, value_name = "KEY", help_heading = OVERRIDES)]
    records: Option<String>,

    /// One character, or comma, semicolon, tab, bar or none
    #[arg(long, visible_alias = "delimiter", value_name = "CHAR", help_heading = OVERRIDES)]
    separator: Option<Separator>,

    /// The line or row that names the columns, from 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = OVERRIDES)]
    header_line: Option<u64>,

    /// There is no header; the columns are column_1, column_2 and so on
    #[arg(long, conflicts_with = "header_line", help_heading = OVERRIDES)]
    no_header: bool,
}

const OVERRIDES: &str = "Instead of what is detected";

pub(super) fn run(args: Args) -> Result<Exit> {
    let options = Options {
        format: args.format,
        encoding: args.encoding.as_deref().map(Encoding::named).transpose()?,
        separator: args.separator,
        header_line: if args.no_header { Some(0) } else { args.header_line },
        sheets: args.sheets,
        short_rows: args.short_rows,
        records: args.records,
    };
    let Args { files, into, table, replace, merge_columns, .. } = args;
    let request = Request { files, into, table, options, replace, merge_columns };
    let imported = with_progress(|progress| {
        // Dying at once would leave an existing log with a journal that only a writer can undo.
        progress.cancel_on_interrupt();
        import::import(&request, progress)
    })?;
    output::print(|out| imported.iter().try_for_each(|it| write(it, out)))?;
    for Imported { source, findings, .. } in &imported {
        output::warn(findings.warnings.iter().map(|warning| format!("{source}: {warning}")));
    }
    Ok(Exit::Success)
}

fn write(imported: &Imported, out: &mut impl Write) -> io::Result<()> {
    let mut notes = imported.findings.notes.clone();
    let result = imported.outcome.as_ref().map_or("passed over".into(), |outcome| {
        let changes = [("new in the table", &outcome.gained), ("left NULL", &outcome.lacked)];
        let changes = changes.into_iter().filter(|(_, names)| !names.is_empty());
        notes.extend(changes.map(|(what, names)| format!("{what}: {}", list(names, "and"))));
        result(outcome)
    });
    writeln!(out, "{}: {}", imported.source, visible(&result))?;
    writeln!(out, "  {}", visible(&notes.join("; ")))
}

fn result(outcome: &Outcome) -> String {
    let table = &outcome.table;
    let rows = counted(outcome.added, "row");
    match &outcome.known {
        Some((_, source)) if outcome.added == 0 => {
            format!("already in the table {table}, from {source}; nothing added")
        }
        Some((known, source)) => {
            let known = counted(*known, "row");
            format!("{rows} added to the table {table}, which already had {known} from {source}")
        }
        None if outcome.is_new => {
            format!(
                "{rows} of {} in the new table {table}",
                counted(outcome.columns as u64, "column")
            )
        }
        None => format!("{rows} added to the table {table}"),
    }
}
