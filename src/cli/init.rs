//! `residuum init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::progress_bar::with_progress;
use super::project::{self, Project};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, output};
use crate::init::{self, Mapping, Standing};
use crate::policy::Checked;
use crate::report::command_line;
use crate::text::{list, shown, visible};
use crate::{Error, Inputs, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum init log.db                                  Write policy.ron and mapping.ron
  residuum init log.db --output drafts                  Write them in the folder drafts
  residuum init log.db --policy hipaa                   Write mapping.ron for a built-in pack
  residuum init log.db --policy own.ron --mapping own-mapping.ron

What it writes runs as it is. In the mapping, CHECK marks a guess, and TODO marks a predicate that
it could not match. No file is ever overwritten.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The SQLite database to inspect. It is only ever read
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
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let folder = args.output.unwrap_or_default();
    let mapping_path = folder.join(&args.mapping);
    let policy_path = args.policy.clone().unwrap_or_else(|| folder.join("policy.ron"));
    let mut paths = vec![mapping_path.as_path()];
    paths.extend(args.policy.is_none().then_some(policy_path.as_path()));
    if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        let other =
            if *path == mapping_path { ", or another name with --mapping FILE" } else { "" };
        return Err(Error::new(format!("{} exists, and init overwrites nothing", shown(path)))
            .help(format!("move it away, or give another folder with --output FOLDER{other}")));
    }
    let (policy, mapping) = with_progress(|progress| match &args.policy {
        Some(policy) => {
            Ok((None, init::mapping_for(&Checked::load(policy, &[])?, &args.log, progress)?))
        }
        None => init::starter(&args.log, progress).map(|(policy, mapping)| (Some(policy), mapping)),
    })?;
    let project = Project::new(&folder, &args.log, &policy_path, &mapping_path);
    let project_path = folder.join(project::FILE);
    let is_new = project_path.symlink_metadata().is_err();
    let is_current = is_new || Project::read(&project_path).is_ok_and(|old| old == project);
    paths.extend(is_new.then_some(project_path.as_path()));
    let texts = [mapping.text()].into_iter().chain(policy).chain([project.text()]);
    write_all(&paths.iter().copied().zip(texts).collect::<Vec<_>>())?;
    let inputs =
        Inputs { mapping: Some(mapping_path.clone()), ..Inputs::new(&args.log, &policy_path) };
    output::print(|out| summarize(&paths, &mapping, &inputs, &mut Prose::new(out)))?;
    output::warn(
        (!is_current)
            .then(|| format!("{} names other files, and was left as it is", shown(&project_path))),
    );
    Ok(Exit::Success)
}

/// Makes every file, or none.
fn write_all(files: &[(&Path, String)]) -> Result<()> {
    let mut made = Vec::new();
    let written = files.iter().try_for_each(|(path, text)| {
        let mut write = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut file = File::create_new(path)?;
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
    inputs: &Inputs,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    let names: Vec<String> = paths.iter().map(|path| shown(path)).collect();
    prose.paragraph(0, BOLD, &format!("Wrote {}", list(&names, "and")))?;
    prose.gap()?;
    let width = mapping.sources.iter().map(|it| it.predicate.name.chars().count()).max();
    for source in &mapping.sources {
        let name = &source.predicate.name;
        let kind = format!("{:?}", source.predicate.kind);
        let table = visible(source.table.as_deref().unwrap_or_default());
        let (result, why) = match &source.standing {
            Standing::Matched => (format!("from {table}"), None),
            Standing::Guessed(why) => (format!("from {table}; CHECK"), Some(why)),
            Standing::Unmatched(why) => ("not matched; TODO".into(), Some(why)),
        };
        prose.line(PLAIN, &format!("  {name:0$}  {kind:5}  {result}", width.unwrap_or(0)))?;
        why.map_or(Ok(()), |why| prose.paragraph(6, PLAIN, why))?;
    }
    prose.gap()?;
    if mapping.sources.iter().any(|it| matches!(it.standing, Standing::Unmatched(_))) {
        let advice =
            "What is not matched counts as unrecorded: the cases that need it wait or ask.";
        prose.paragraph(0, PLAIN, advice)?;
    }
    prose.line(PLAIN, "Read the drafts through, and then:")?;
    prose.line(PLAIN, &format!("  {}", command_line("check", inputs)))
}
