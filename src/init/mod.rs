//! A first policy and mapping for a database, drafted from its tables.

mod mapping;
mod matching;
mod names;
mod roles;
mod starter;

pub(crate) use mapping::{Mapping, Standing};

use std::path::Path;

use crate::import::HISTORY_TABLE;
use crate::log::sqlite::profile::DatabaseProfile;
use crate::policy::Checked;
use crate::text::{list, shown, visible};
use crate::{Error, Progress, Result};

/// The text of a policy with a predicate for each table, and its mapping.
pub(crate) fn starter(log: &Path, progress: &Progress) -> Result<(String, Mapping)> {
    let survey = survey(log, progress)?;
    let starter = starter::Starter::of(&survey);
    let mapping = starter.mapping().tried(log, progress)?;
    Ok((starter.policy(log, &mapping), mapping))
}

/// A mapping from the predicates of `policy` to the tables that seem to hold them.
pub(crate) fn mapping_for(policy: &Checked, log: &Path, progress: &Progress) -> Result<Mapping> {
    matching::draft(policy, &survey(log, progress)?).tried(log, progress)
}

fn survey(log: &Path, progress: &Progress) -> Result<DatabaseProfile> {
    let mut survey = DatabaseProfile::of(log, progress)?;
    let is_own = |name: &str| [HISTORY_TABLE, "time_points"].contains(&&*name.to_lowercase());
    survey.tables.retain(|table| !is_own(&table.name));
    if survey.tables.is_empty() {
        let broken: Vec<String> = survey
            .broken
            .iter()
            .map(|(name, why)| format!("`{}` ({why})", visible(name)))
            .collect();
        let but = if broken.is_empty() { "" } else { ", but for the unreadable " };
        let log = shown(log);
        return Err(Error::new(format!(
            "the log {log} has no tables{but}{}",
            list(&broken, "and")
        ))
        .help("`residuum import` fills a log from exported files"));
    }
    Ok(survey)
}
