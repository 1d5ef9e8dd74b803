//! The project file, which names the log, the policy and the mapping of the folder that it is in.
//!
//! It is read only for a command line that is incomplete without it. A command that names its own
//! log therefore means the same in every folder.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use clap::Parser;
use clap::parser::ValueSource;
use serde::Deserialize;

use crate::Result;
use crate::ron_file::Source;

pub(super) const FILE: &str = "residuum.ron";

/// Its paths start from its own folder.
#[derive(Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Project {
    log: PathBuf,
    /// A file, or the name of a built-in pack.
    policy: PathBuf,
    mapping: Option<PathBuf>,
}

/// Parses the process's arguments, with those of the project file if they are missing.
pub(super) fn parse<Cli: Parser>() -> Result<Cli> {
    let given: Vec<OsString> = std::env::args_os().collect();
    let error = match Cli::try_parse_from(&given) {
        Ok(cli) => return Ok(cli),
        Err(error) => error,
    };
    if error.use_stderr() && Path::new(FILE).exists() {
        let completed = Project::read(Path::new(FILE))?.complete(Cli::command(), given);
        match Cli::try_parse_from(completed) {
            Ok(cli) => return Ok(cli),
            // The user named a log, so the first error is the one about what they wrote.
            Err(second) if second.kind() == clap::error::ErrorKind::UnknownArgument => {}
            Err(second) => second.exit(),
        }
    }
    error.exit()
}

impl Project {
    /// The project in `folder` for these paths, which start from the current folder.
    pub fn new(folder: &Path, log: &Path, policy: &Path, mapping: &Path) -> Self {
        let policy = if policy.is_file() { relative(policy, folder) } else { policy.into() };
        Self { log: relative(log, folder), policy, mapping: Some(relative(mapping, folder)) }
    }

    pub fn read(path: &Path) -> Result<Self> {
        Ok(Source::read(path, "project")?.parse()?)
    }

    pub fn text(&self) -> String {
        let fields = [
            ("log", Some(&self.log)),
            ("policy", Some(&self.policy)),
            ("mapping", self.mapping.as_ref()),
        ];
        let line = |(name, path): (&str, Option<&PathBuf>)| {
            Some(format!("    {name}: {:?},\n", path?.to_string_lossy()))
        };
        format!(
            "// In this folder, a command that names no log uses these, as in `residuum audit`.\n\
             Project(\n{})\n",
            fields.into_iter().filter_map(line).collect::<String>()
        )
    }

    /// `args` with each input added that their subcommand takes and they lack.
    fn complete(self, command: clap::Command, mut args: Vec<OsString>) -> Vec<OsString> {
        let Ok(matches) = command.clone().ignore_errors(true).try_get_matches_from(&args) else {
            return args;
        };
        let mut command = &command;
        let mut matches = &matches;
        let mut depth = 1;
        while let Some((name, inner)) = matches.subcommand()
            && !command.get_arguments().any(|arg| arg.get_id() == "log")
            && let Some(subcommand) = command.find_subcommand(name)
        {
            command = subcommand;
            matches = inner;
            depth += 1;
        }
        let mut added = Vec::new();
        for arg in command.get_arguments() {
            let id = arg.get_id().as_str();
            let value = match id {
                "log" => Some(&self.log),
                "into" if command.get_name() == "import" => Some(&self.log),
                "policy" => Some(&self.policy),
                "mapping" => self.mapping.as_ref(),
                _ => None,
            };
            let is_given = matches.value_source(id) == Some(ValueSource::CommandLine);
            match (value, arg.get_long()) {
                (Some(value), None) if value.to_string_lossy().starts_with('-') => {
                    added.push(Path::new(".").join(value).into());
                }
                (Some(value), None) => added.push(value.into()),
                (Some(value), Some(flag)) if !is_given => {
                    let mut word = OsString::from(format!("--{flag}="));
                    word.push(value);
                    added.push(word);
                }
                _ => {}
            }
        }
        args.splice(depth..depth, added);
        args
    }
}

/// `path` as seen from `folder`. An absolute path stays as it is.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    if path.is_absolute() || folder.components().all(|part| part == Component::CurDir) {
        return path.into();
    }
    if let Ok(inside) = path.strip_prefix(folder) {
        return inside.into();
    }
    // Going up from a link would lead elsewhere.
    let is_plain = folder.components().all(|part| matches!(part, Component::Normal(_)))
        && !folder.ancestors().any(Path::is_symlink);
    if is_plain {
        folder.components().map(|_| Path::new("..")).chain([path]).collect()
    } else {
        std::path::absolute(path).unwrap_or_else(|_| path.into())
    }
}
