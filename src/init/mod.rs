//! `residuum init`: drafts a mapping, and a first policy if there is none, from a log's tables.
//!
//! The log is first *profiled*: a sample of each table shows which columns hold times, numbers or a
//! few repeated values. Say that the policy has `view(user, patient)`, and the log has the table
//! `events(When, User, Patient, Action)`.
//!
//! 1. [`roles`] finds that `When` holds times, and that `Action` tells kinds of rows apart.
//! 2. [`matching`] compares names with [`names`]. No table is named like `view`, but the value
//!    `View` of `Action` is, so it drafts `events` with that filter and marks it as a guess.
//! 3. [`mapping`] reads the log through the draft. A source that fails is written as `Unrecorded`,
//!    so the result always runs and no verdict rests on a broken source.
//!
//! Without a policy, [`mod@starter`] declares a predicate for each table in place of step 2.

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
    let profile = profile(log, progress)?;
    let starter = starter::Starter::of(&profile);
    let mapping = starter.mapping().drop_unreadable_sources(log, progress)?;
    Ok((starter.policy(log, &mapping), mapping))
}

/// A mapping from the predicates of `policy` to the tables that seem to hold them.
pub(crate) fn mapping_for(policy: &Checked, log: &Path, progress: &Progress) -> Result<Mapping> {
    matching::draft(policy, &profile(log, progress)?).drop_unreadable_sources(log, progress)
}

fn profile(log: &Path, progress: &Progress) -> Result<DatabaseProfile> {
    let mut profile = DatabaseProfile::of(log, progress)?;
    let is_own = |name: &str| [HISTORY_TABLE, "time_points"].contains(&&*name.to_lowercase());
    profile.tables.retain(|table| !is_own(&table.name));
    if profile.tables.is_empty() {
        let broken: Vec<String> = profile
            .broken
            .iter()
            .map(|(name, why)| format!("`{}` ({why})", visible(name)))
            .collect();
        let but = if broken.is_empty() { "" } else { ", except for the unreadable " };
        let log = shown(log);
        return Err(Error::new(format!(
            "the log {log} has no tables{but}{}",
            list(&broken, "and")
        ))
        .help("`residuum import` fills a log from exported files"));
    }
    Ok(profile)
}
