//! The latest checkpoint: named parts with a digest each, and one digest over the list of them.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use super::chain::{Chain, text};
use super::digest::digest;
use super::error::LedgerError;
use crate::text::visible;

/// The result of reading a ledger's checkpoint.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum StoredCheckpoint {
    Nothing,
    /// It does not match its digests.
    Damaged,
    Parts(BTreeMap<String, Vec<u8>>),
}

/// The checkpoint's own row and its list of parts.
struct Manifest {
    /// The head of the hash chain when it was saved.
    head: Option<String>,
    names: Vec<String>,
    stored: Option<String>,
    actual: String,
}

pub(super) fn save(
    connection: &Connection,
    head: Option<&str>,
    parts: &[(&str, &[u8])],
) -> Result<(), LedgerError> {
    connection.execute_batch("DELETE FROM checkpoint; DELETE FROM checkpoint_parts")?;
    let mut insert = connection.prepare("INSERT INTO checkpoint_parts VALUES (?, ?, ?)")?;
    for (name, bytes) in parts {
        insert.insert(params![name, digest([Some(bytes)]), bytes])?;
    }
    let saved_at = format!("{:.0}", Timestamp::now());
    connection.execute("INSERT INTO checkpoint VALUES (?, ?, '')", params![saved_at, head])?;
    let digest = manifest(connection)?.map(|manifest| manifest.actual);
    connection.execute("UPDATE checkpoint SET digest = ?", [digest])?;
    Ok(())
}

pub(super) fn load(connection: &Connection) -> Result<StoredCheckpoint, LedgerError> {
    let Some(manifest) = manifest(connection)? else { return Ok(StoredCheckpoint::Nothing) };
    if !manifest.is_intact() {
        return Ok(StoredCheckpoint::Damaged);
    }
    let named = |name: String| Ok(part(connection, &name)?.map(|bytes| (name, bytes)));
    let parts =
        manifest.names.into_iter().map(named).collect::<Result<Option<_>, LedgerError>>()?;
    Ok(parts.map_or(StoredCheckpoint::Damaged, StoredCheckpoint::Parts))
}

/// Describes each change to the checkpoint since it was saved, or to the steps before it.
pub(super) fn verify(connection: &Connection, chain: &Chain) -> Result<Vec<String>, LedgerError> {
    let Some(manifest) = manifest(connection)? else { return Ok(Vec::new()) };
    let mut breaks = Vec::new();
    if !manifest.is_intact() {
        breaks.push("the checkpoint does not match its digest".to_owned());
    }
    for name in &manifest.names {
        if part(connection, name)?.is_none() {
            let name = visible(name);
            breaks.push(format!("the checkpoint's part `{name}` does not match its digest"));
        }
    }
    if chain.breaks().is_empty() && manifest.head.is_some_and(|head| !chain.had_head(&head)) {
        breaks.push("the steps are not those that the checkpoint was saved after".to_owned());
    }
    Ok(breaks)
}

impl Manifest {
    fn is_intact(&self) -> bool {
        self.stored.as_ref() == Some(&self.actual)
    }
}

/// `None` where there is no trace of a checkpoint.
fn manifest(connection: &Connection) -> rusqlite::Result<Option<Manifest>> {
    let own = connection.query_row("SELECT saved_at, head, digest FROM checkpoint", [], |row| {
        Ok([text(row, 0)?, text(row, 1)?, text(row, 2)?])
    });
    let parts: Vec<[Option<String>; 2]> = connection
        .prepare("SELECT name, digest FROM checkpoint_parts ORDER BY name")?
        .query_map([], |row| Ok([text(row, 0)?, text(row, 1)?]))?
        .collect::<Result<_, _>>()?;
    let [saved_at, head, stored] = match own.optional()? {
        None if parts.is_empty() => return Ok(None),
        own => own.unwrap_or_default(),
    };
    let actual =
        digest([&saved_at, &head].into_iter().chain(parts.iter().flatten()).map(Option::as_ref));
    let names = parts.into_iter().filter_map(|[name, _]| name).collect();
    Ok(Some(Manifest { head, names, stored, actual }))
}

/// The part's bytes, if they match its digest.
fn part(connection: &Connection, name: &str) -> rusqlite::Result<Option<Vec<u8>>> {
    let sql = "SELECT digest, bytes FROM checkpoint_parts WHERE name = ?";
    let checked = connection.query_row(sql, [name], |row| {
        let stored = text(row, 0)?;
        let bytes = row.get_ref(1)?.as_blob().ok();
        Ok(bytes.filter(|bytes| stored == Some(digest([Some(bytes)]))).map(<[u8]>::to_vec))
    });
    Ok(checked.optional()?.flatten())
}
