//! `residuum init`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::audit::on_terminal;
use super::progress_bar::with_progress;
use super::project::{self, Project};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, output};
use crate::init::editor::Editor;
use crate::init::{self, Mapping, Standing};
use crate::policy::Checked;
use crate::private_files::Readers;
use crate::report::command_line;
use crate::text::{list, shown, visible};
use crate::tui::mapping_screen;
use crate::{Error, Inputs, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum init log.db                                  Write policy.ron and mapping.ron
  residuum init log.db --output drafts                  Write them in the folder drafts
  residuum init log.db --policy hipaa                   Write mapping.ron for a built-in pack
  residuum init log.db --policy hipaa-access --screen   Draft it, and finish it on screen
  residuum init --screen                                Reopen the mapping of this folder
  residuum init log.db --policy own.ron --mapping own-mapping.ron

What it writes runs as it is. In the mapping, CHECK marks a guess, and TODO marks a predicate that
it could not match. No file is overwritten, except the mapping when you save it on screen.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The SQLite database, or folder of Parquet files, to inspect. It is only ever read
    #[arg(value_hint = ValueHint::FilePath)]
    log: PathBuf,

    /// Draft only a mapping, for this policy file or built-in pack
    #[arg(long, short, value_name = "FILE|PACK")]
    policy: Option<PathBuf>,

    /// The name of the mapping to write
    #[arg(long, short, value_name = "FILE", default_value = "mapping.ron")]
    mapping: PathBuf,

    /// The folder to write in [default: the current one]
    #[arg(long, short, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    output: Option<PathBuf>,

    /// Open the mapping on screen, to check and change it from menus. An existing one is reopened
    #[arg(long, visible_alias = "edit")]
    screen: bool,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let folder = args.output.unwrap_or_default();
    let mapping_path = folder.join(&args.mapping);
    let policy_path = args.policy.clone().unwrap_or_else(|| folder.join("policy.ron"));
    let inputs =
        Inputs { mapping: Some(mapping_path.clone()), ..Inputs::new(&args.log, &policy_path) };
    if args.screen && !on_terminal() {
        return Err(Error::new(
            "the mapping screen needs a terminal, and the input or output here is not one",
        )
        .help("without --screen, init writes a draft that you can edit as text"));
    }
    let is_reopened = args.screen && mapping_path.exists();
    let mut files = Vec::new();
    let mapping = if is_reopened {
        None
    } else {
        let new_policy = args.policy.is_none().then_some(&*policy_path);
        refuse_existing(&mapping_path, new_policy)?;
        let (policy, mapping) = with_progress(|progress| match &args.policy {
            Some(policy) => {
                Ok((None, init::mapping_for(&Checked::load(policy, &[])?, &args.log, progress)?))
            }
            None => {
                init::starter(&args.log, progress).map(|(policy, mapping)| (Some(policy), mapping))
            }
        })?;
        files.extend(new_policy.zip(policy));
        files.push((&mapping_path, mapping.text()));
        Some(mapping)
    };
    let project = Project::new(&folder, &args.log, &policy_path, &mapping_path);
    let project_path = folder.join(project::FILE);
    let is_new = project_path.symlink_metadata().is_err();
    let is_current = is_new || Project::read(&project_path).is_ok_and(|old| old == project);
    let open_editor = || {
        let policy = Checked::load(&policy_path, &[])?;
        with_progress(|progress| Editor::open(&policy, &args.log, &mapping_path, progress))
    };
    // A project is not written for inputs that turn out to be wrong.
    let reopened = is_reopened.then(open_editor).transpose()?;
    files.extend(is_new.then(|| (&*project_path, project.text())));
    write_all(&files, Readers::of([&args.log]))?;
    let is_at_hand = is_current && folder.as_os_str().is_empty();
    let command = |name: &str| {
        if is_at_hand { format!("residuum {name}") } else { command_line(name, &inputs) }
    };
    if args.screen {
        let mut editor = reopened.map_or_else(open_editor, Ok)?;
        mapping_screen::run(&mut editor)?;
        let fate = if editor.is_saved() { "is saved" } else { "is as it was when last saved" };
        let next = command("audit");
        output::print(|out| {
            writeln!(out, "{} {fate}. To start the audit:\n  {next}", shown(&mapping_path))
        })?;
    } else if let Some(mapping) = mapping {
        let paths: Vec<&Path> = files.iter().map(|file| file.0).collect();
        output::print(|out| summarize(&paths, &mapping, command, &mut Prose::new(out)))?;
    }
    output::warn(
        (!is_current)
            .then(|| format!("{} names other files, and was left as it is", shown(&project_path))),
    );
    Ok(Exit::Success)
}

fn refuse_existing(mapping: &Path, policy: Option<&Path>) -> Result<()> {
    let Some(path) = [mapping].into_iter().chain(policy).find(|it| it.symlink_metadata().is_ok())
    else {
        return Ok(());
    };
    let others = ", or another name with --mapping FILE; to change it, add --screen";
    let others = if path == mapping { others } else { "" };
    Err(Error::new(format!("{} exists, and init overwrites nothing", shown(path)))
        .help(format!("move it away, or give another folder with --output FOLDER{others}")))
}

/// Makes every file, or none. Their comments quote values of the log, so they have its `readers`.
fn write_all(files: &[(&Path, String)], readers: Readers) -> Result<()> {
    let mut made = Vec::new();
    let written = files.iter().try_for_each(|(path, text)| {
        let mut write = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut file = readers.create_new(path)?;
            made.push(path);
            file.write_all(text.as_bytes())
        };
        write().map_err(|error| Error::new(format!("cannot write {}: {error}", shown(path))))
    });
    // The first error is the one to report.
    written.inspect_err(|_| made.iter().for_each(|path| drop(fs::remove_file(path))))
}

fn summarize(
    paths: &[&Path],
    mapping: &Mapping,
    command: impl Fn(&str) -> String,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    let names: Vec<String> = paths.iter().map(|path| shown(path)).collect();
    prose.paragraph(0, BOLD, &format!("Wrote {}", list(&names, "and")))?;
    prose.gap()?;
    let width = mapping.sources.iter().map(|it| it.predicate.name.chars().count()).max();
    for source in &mapping.sources {
        let name = &source.predicate.name;
        let kind = format!("{:?}", source.predicate.kind);
        let table = list(&source.tables, "and");
        let table = visible(&table);
        let (result, why) = match &source.standing {
            Standing::Matched => (format!("from {table}"), None),
            Standing::Guessed(why) => (format!("from {table}; CHECK"), Some(why)),
            Standing::Unmatched(_) if source.is_left_out() => ("not found; optional".into(), None),
            Standing::Unmatched(why) => ("not matched; TODO".into(), Some(why)),
        };
        prose.line(PLAIN, &format!("  {name:0$}  {kind:5}  {result}", width.unwrap_or(0)))?;
        why.map_or(Ok(()), |why| prose.paragraph(6, PLAIN, why))?;
    }
    prose.gap()?;
    if mapping.sources.iter().any(|it| !it.is_read() && !it.is_left_out()) {
        let advice =
            "What is not matched counts as unrecorded: the cases that need it wait or ask.";
        prose.paragraph(0, PLAIN, advice)?;
    }
    if mapping.has_edges() {
        let advice = "The days that each table covers are guessed from its rows (`complete`). A case \
                      that needs a row from outside them stays pending.";
        prose.paragraph(0, PLAIN, advice)?;
    }
    prose.line(
        PLAIN,
        "Check the guesses and the time zone, in the file or on screen. Then run the audit:",
    )?;
    prose.line(PLAIN, &format!("  {} --screen", command("init")))?;
    prose.line(PLAIN, &format!("  {}", command("check")))
}
