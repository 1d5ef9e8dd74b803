//! Reads the log through drafted sources, exactly as an audit would.

use std::path::{Path, PathBuf};

use super::mapping::{SourceDraft, Standing};
use super::recipe::slots;
use super::sampler::Sampler;
use super::usage::Usage;
use crate::log::{Log, Request};
use crate::logic::{Clock, Vocabulary};
use crate::private_files::TempFolder;
use crate::{Error, Progress, Result};

/// What the sources of one mapping share.
pub(super) struct Trial<'a> {
    pub log: &'a Path,
    pub clock: Clock,
    pub zone: Option<&'a str>,
    /// Further databases, by name.
    pub databases: &'a [(String, PathBuf)],
}

impl Trial<'_> {
    /// The rows of the sources. The first source is the first predicate of the result, and so on.
    pub fn read(&self, sources: &[&SourceDraft], progress: &Progress) -> Result<Log> {
        let mut vocabulary = Vocabulary::default();
        let mut entries = String::new();
        for SourceDraft { predicate, recipe, .. } in sources {
            vocabulary.declare(predicate.clone());
            entries += &format!("{:?}: {},\n", predicate.name, recipe.text(predicate));
        }
        let zone = self.zone.map(|zone| format!("zone: {zone:?},")).unwrap_or_default();
        let database =
            |(name, path): &(String, PathBuf)| format!("{name:?}: {:?},", path.to_string_lossy());
        let databases: String = self.databases.iter().map(database).collect();
        let failed = |error| Error::new(format!("cannot write a temporary file: {error}"));
        let folder = TempFolder::new().map_err(failed)?;
        let path = folder.path().join("mapping.ron");
        let text = format!("Mapping({zone} databases: {{{databases}}}, sources: {{\n{entries}}})");
        std::fs::write(&path, text).map_err(failed)?;
        let request = Request {
            path: self.log,
            mapping: Some(&path),
            vocabulary: &vocabulary,
            clock: self.clock,
            as_of: None,
            closed: false,
            origins: false,
        };
        Log::read(&request, progress)
    }

    /// Takes out of use each source that the log cannot give, so that what is left runs. Returns the
    /// rows of the others, unless they can be read only one by one.
    pub fn drop_unreadable(
        &self,
        sources: &mut [SourceDraft],
        progress: &Progress,
    ) -> Result<Option<Log>> {
        let read_all = |sources: &[SourceDraft]| match self
            .read(&sources.iter().filter(|it| it.is_read()).collect::<Vec<_>>(), progress)
        {
            Err(error) if error.is_cancelled() => Err(error),
            read => Ok(read.ok()),
        };
        if let Some(log) = read_all(sources)? {
            return Ok(Some(log));
        }
        for source in sources.iter_mut().filter(|source| source.is_read()) {
            match self.read(&[source], progress) {
                Err(error) if error.is_cancelled() => return Err(error),
                Err(error) => source.standing = Standing::Unmatched(on_one_line(&error)),
                Ok(_) => {}
            }
        }
        read_all(sources)
    }
}

/// The error without the excerpt of the temporary mapping.
pub(super) fn on_one_line(error: &Error) -> String {
    let message = error.message();
    let first = message.lines().next().unwrap_or_default().trim_start_matches("error: ");
    error.fix().map_or_else(|| first.into(), |fix| format!("{first}; {fix}"))
}

impl SourceDraft {
    /// Adds to `nulls` the null markers that its columns hold, unless a rule looks for one.
    pub(super) fn find_nulls(&mut self, sampler: &Sampler, usage: &Usage) {
        let slots = slots(&self.predicate);
        let listed = self.recipe.option("nulls").and_then(|text| ron::from_str(text).ok());
        let mut nulls: Vec<String> = listed.unwrap_or_default();
        let is_wanted = |text: &String| {
            (0..slots.len()).any(|at| usage.looks_for(&self.predicate.name, at, text))
        };
        let count = nulls.len();
        // SQL that fails here fails in the trial too, which says why.
        let found = self.recipe.parts.iter().flat_map(|part| sampler.null_markers(part, &slots));
        for marker in found.flatten().filter(|marker| !is_wanted(marker)) {
            nulls.extend((!nulls.contains(&marker)).then_some(marker));
        }
        if nulls.len() > count {
            self.recipe.set_option("nulls", Some(format!("{nulls:?}")));
        }
    }
}
