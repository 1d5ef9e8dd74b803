//! RON files as people save them, with the place of every string, and errors laid out as rustc's.
//!
//! Declare the file's shape with serde (`deny_unknown_fields`), using [`Text`] for strings that an
//! error may point at and [`Entries`] for maps. Then [`Source::read`] and [`Source::parse`].

mod diagnostic;
mod scan;
mod syntax_error;
#[cfg(test)]
pub(crate) mod tests;
mod text;

pub(crate) use diagnostic::{Diagnostic, Place};
pub(crate) use text::{Entries, Text};

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use ron::extensions::Extensions;
use serde::de::DeserializeOwned;

use crate::text::{did_you_mean, visible};
use crate::{Error, Result, decode};

/// The size of the largest file that is read.
pub(crate) const MAX_BYTES: usize = 16 << 20;
/// No file of ours nests half as deep.
const MAX_NESTING: usize = 32;

/// A file's text, with every line ending made `\n`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Source {
    name: String,
    text: String,
}

impl Source {
    /// `name` is what errors call the file.
    pub fn new(name: impl Into<String>, text: &str) -> Arc<Self> {
        let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
        if !text.ends_with('\n') {
            text.push('\n');
        }
        Arc::new(Self { name: name.into(), text })
    }

    /// Reads UTF-8 or UTF-16. `what` is the kind of file, for errors: "policy" or "mapping".
    pub fn read(path: &Path, what: &str) -> Result<Arc<Self>> {
        let name = visible(&path.to_string_lossy()).into_owned();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(path, &format!("the {what} file {name}"), &error))?;
        if bytes.starts_with(b"SQLite format 3\0") {
            return Err(Error::new(format!("{name} is a SQLite database, not a {what} file"))
                .help(format!("a {what} is a text file in RON, usually named *.ron")));
        }
        if bytes.len() > MAX_BYTES {
            let limit = MAX_BYTES >> 20;
            return Err(Error::new(format!("{name} is too large: the limit is {limit} MiB")));
        }
        let decoded = decode::text(&bytes).map_err(|error| error.at(&name))?;
        // A wrong guess at the code page would quietly change the text that rules compare.
        if decoded.encoding.is_guess() {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let line = valid.matches('\n').count() + 1;
            return Err(Error::new(format!("{name}:{line}: this line is not in UTF-8 or UTF-16"))
                .help(format!("it may be in {}; save the file as UTF-8", decoded.encoding)));
        }
        Ok(Self::new(name, &decoded.text))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Optional fields are written without `Some(…)`.
    pub fn parse<T: DeserializeOwned>(self: &Arc<Self>) -> Result<T, Diagnostic> {
        let options = ron::Options::default()
            .with_default_extension(Extensions::IMPLICIT_SOME)
            .with_recursion_limit(MAX_NESTING);
        let (result, refusal) = text::reading(self, || options.from_str(&self.text));
        result.map_err(|error| refusal.unwrap_or_else(|| syntax_error::explain(self, &error)))
    }
}

fn unreadable(path: &Path, file: &str, error: &io::Error) -> Error {
    if path.is_dir() {
        return Error::new(format!("{file} is a folder")).help("name a .ron file inside it");
    }
    if error.kind() != io::ErrorKind::NotFound {
        return Error::new(format!("{file} cannot be read: {error}"));
    }
    let missing = Error::new(format!("{file} does not exist"));
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    match did_you_mean(&wanted, neighbours(path).iter().map(String::as_str)) {
        Some(near) => missing.help(visible(&near)),
        None => missing,
    }
}

/// The names of the RON files in the folder that would hold `path`.
pub(crate) fn neighbours(path: &Path) -> Vec<String> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    names.filter(|name| name.to_lowercase().ends_with(".ron")).collect()
}
