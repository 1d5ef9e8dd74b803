//! `residuum demo`.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::{ValueEnum, ValueHint};
use rusqlite::Connection;

use super::inputs::AuditorArgs;
use super::{Exit, audit, output};
use crate::private_files::TempFolder;
use crate::text::visible;
use crate::{Error, Inputs, Result, tui};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum demo                 Find the violations, in one ruling and about twenty answers
  residuum demo compliant       Clear a quarter in which all was lawful
  residuum demo --into demo     Keep the log, the policy and your answers in the folder demo

A report that you export is written to the current folder.";

const LOG: &str = "hospital.db";
const POLICY: &str = "policy.ron";
const MAPPING: &str = "mapping.ron";
const QUARTER_END: &str = "2024-03-31";

macro_rules! source {
    ($path:literal) => {
        include_str!(concat!("../../sample-logs/demo/", $path))
    };
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// Which quarter to audit
    #[arg(value_enum, default_value_t)]
    demo: Demo,

    /// Keep the files in this folder, or resume there [default: a scratch folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    into: Option<PathBuf>,

    #[command(flatten)]
    auditor: AuditorArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Demo {
    /// With violations, a pending deadline and a logging outage
    #[default]
    Hospital,
    /// With unusual events that are all lawful
    Compliant,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let on_terminal = audit::on_terminal();
    match (args.into, on_terminal) {
        (None, true) => in_scratch(args.demo, &args.auditor),
        (None, false) => Err(no_terminal(args.demo)),
        (Some(folder), _) => {
            copy_out(args.demo.build()?.path(), &folder)?;
            if on_terminal {
                return audit::on_screen(inputs(&folder), &args.auditor);
            }
            let commands = commands(&folder);
            output::print(|out| writeln!(out, "The demo is ready. Audit it with:{commands}"))?;
            Ok(Exit::Success)
        }
    }
}

impl Demo {
    /// Makes the log, the policy and the mapping in a new scratch folder.
    fn build(self) -> Result<TempFolder> {
        let (quarter, mapping) = match self {
            Self::Hospital => (source!("hospital/quarter.sql"), source!("hospital/mapping.ron")),
            Self::Compliant => (source!("compliant/quarter.sql"), source!("compliant/mapping.ron")),
        };
        let sql = ["BEGIN;", source!("tables.sql"), source!("routine.sql"), quarter, "COMMIT;"];
        let build = || -> Result<TempFolder, Box<dyn std::error::Error>> {
            let scratch = TempFolder::new()?;
            fs::write(scratch.path().join(POLICY), source!("policy.ron"))?;
            fs::write(scratch.path().join(MAPPING), mapping)?;
            Connection::open(scratch.path().join(LOG))?.execute_batch(&sql.concat())?;
            Ok(scratch)
        };
        build().map_err(|error| {
            Error::new(format!("cannot make the demo in a scratch folder: {error}"))
                .help("set TMPDIR to a folder that you can write to")
        })
    }

    /// The command that keeps this demo's files, and the folder that it names.
    fn keep_command(self) -> (&'static str, &'static Path) {
        match self {
            Self::Hospital => ("residuum demo --into demo", Path::new("demo")),
            Self::Compliant => ("residuum demo compliant --into compliant", Path::new("compliant")),
        }
    }
}

fn inputs(folder: &Path) -> Inputs {
    Inputs {
        mapping: Some(folder.join(MAPPING)),
        as_of: Some(QUARTER_END.to_owned()),
        ..Inputs::new(folder.join(LOG), folder.join(POLICY))
    }
}

/// Runs the demo in a temporary folder. The working directory is not changed, so a report that the
/// user exports is not deleted with that folder.
fn in_scratch(demo: Demo, auditor: &AuditorArgs) -> Result<Exit> {
    let scratch = demo.build()?;
    let summary = tui::run(Inputs { evidence: true, ..inputs(scratch.path()) }, auditor.name()?)?;
    // Leave out the summary's lines about the ledger and resuming: the folder is about to go.
    let name = scratch.path().file_name().unwrap_or_default().to_string_lossy();
    output::print(|out| {
        for line in summary.lines().filter(|line| !line.contains(&*name)) {
            writeln!(out, "{line}")?;
        }
        writeln!(
            out,
            "The demo's log and answers are not kept. To keep them: {}",
            demo.keep_command().0
        )
    })?;
    Ok(Exit::Success)
}

/// Copies the demo's files into `folder`, unless they are there already. If a file there has the
/// same name but other contents, it fails and writes nothing.
fn copy_out(built: &Path, folder: &Path) -> Result<()> {
    let refusal = |path: &Path, why: &dyn std::fmt::Display| {
        let path = visible(&path.to_string_lossy()).into_owned();
        Error::new(format!("cannot write {path}: {why}")).help("name a new folder with --into")
    };
    let mut missing = Vec::new();
    for name in [LOG, POLICY, MAPPING] {
        let path = folder.join(name);
        let bytes = fs::read(built.join(name)).map_err(|error| refusal(&path, &error))?;
        match fs::read(&path) {
            Ok(present) if present == bytes => {}
            Ok(_) => return Err(refusal(&path, &"a different file of that name is there")),
            Err(error) if error.kind() == ErrorKind::NotFound => missing.push((path, bytes)),
            Err(error) => return Err(refusal(&path, &error)),
        }
    }
    fs::create_dir_all(folder).map_err(|error| refusal(folder, &error))?;
    for (path, bytes) in missing {
        fs::write(&path, bytes).map_err(|error| refusal(&path, &error))?;
    }
    Ok(())
}

fn no_terminal(demo: Demo) -> Error {
    let (keep, folder) = demo.keep_command();
    Error::new("the demo's screen needs a terminal, and the input or output here is not one").help(
        format!("write its files, and audit them without one:\n    {keep}{}", commands(folder)),
    )
}

fn commands(folder: &Path) -> String {
    audit::commands(&inputs(folder))
}
