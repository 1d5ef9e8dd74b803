//! A policy's file and all that it includes, each read once.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{limits, pack_names, packs, policy_file};
use crate::logic::Clock;
use crate::ron_file::{self, Diagnostic, Source, Text};
use crate::text::{did_you_mean, list, visible};
use crate::{Error, Result};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Location {
    Disk(PathBuf),
    /// A path among the built-in packs.
    Pack(PathBuf),
}

#[derive(Debug)]
pub(super) struct File {
    pub location: Location,
    pub source: Arc<Source>,
    pub form: policy_file::Policy,
    /// The files that it includes, directly or not, by their places in the list.
    pub reaches: BTreeSet<usize>,
    /// Those of them that it reaches by paths alone, with no pack's name on the way.
    pub reaches_by_path: BTreeSet<usize>,
}

/// Returns the included files, each after those that it includes, and then the file itself.
pub(super) fn read(location: Location) -> Result<(Vec<File>, File)> {
    let source = location.read()?;
    let form: policy_file::Policy = source.parse()?;
    let mut reader = Reader { clock: form.clock.unwrap_or_default(), ..Reader::default() };
    let mut root = reader.follow_includes(location, source, form);
    if !reader.errors.is_empty() {
        return Err(reader.errors.into());
    }
    let mut files: Vec<&mut File> = reader.files.iter_mut().chain([&mut root]).collect();
    pack_names::yield_to_policy(&mut files)?;
    Ok((reader.files, root))
}

/// The files of a policy that are not built in. None, if it is a pack.
pub(crate) fn disk_files(policy: &Path) -> Result<Vec<PathBuf>> {
    let (included, root) = read(Location::named(policy)?)?;
    let on_disk = |file: File| match file.location {
        Location::Disk(path) => Some(path),
        Location::Pack(_) => None,
    };
    Ok(included.into_iter().chain([root]).filter_map(on_disk).collect())
}

/// A pipe counts as a file, so that a policy can come from another program.
fn is_file(path: &Path) -> bool {
    path.exists() && !path.is_dir()
}

fn suggestion(missing: &Path) -> String {
    let wanted = missing.file_name().unwrap_or_default().to_string_lossy();
    let files = ron_file::neighbours(missing);
    let packs = packs::names();
    did_you_mean(&wanted, files.iter().map(String::as_str).chain(packs.iter().copied()))
        .unwrap_or_else(|| format!("name a .ron file, or a built-in pack: {}", list(&packs, "or")))
}

impl Location {
    /// What a command's POLICY means. A file wins over a pack of the same name.
    pub fn named(policy: &Path) -> Result<Self> {
        match policy.to_str().and_then(packs::main_file) {
            Some(pack) if !is_file(policy) => Ok(Self::Pack(pack)),
            _ if policy.exists() || policy.extension().is_some() => {
                Ok(Self::Disk(policy.to_owned()))
            }
            _ => {
                let name = visible(&policy.to_string_lossy()).into_owned();
                let error = Error::new(format!("there is no policy file or pack named {name}"));
                Err(error.help(visible(&suggestion(policy))))
            }
        }
    }

    fn read(&self) -> Result<Arc<Source>> {
        match self {
            Self::Disk(path) => Source::read(path, "policy"),
            Self::Pack(path) => {
                let name = format!("pack:{}", path.display());
                let text =
                    packs::text(path).ok_or_else(|| Error::new(format!("{name} is not text")))?;
                Ok(Source::new(name, text))
            }
        }
    }

    /// The same for every way to spell the file's path.
    fn identity(&self) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.canonicalize().unwrap_or_else(|_| path.clone())),
            Self::Pack(_) => self.clone(),
        }
    }

    /// What `include` names from within this file, and whether it does so by a path.
    fn resolve(&self, include: &Text) -> Result<(Self, bool), Diagnostic> {
        let (Self::Disk(own) | Self::Pack(own)) = self;
        let path = own.parent().unwrap_or(own).join(include.as_str());
        let file = match self {
            Self::Disk(_) => is_file(&path).then(|| Self::Disk(path.clone())),
            Self::Pack(_) => packs::beside(own, include).map(Self::Pack),
        };
        let pack = || packs::main_file(include).map(|pack| (Self::Pack(pack), false));
        file.map(|file| (file, true)).or_else(pack).ok_or_else(|| {
            include
                .error(format!("there is no file or pack named `{include}`"))
                .label(format!("looked for {}", path.display()))
                .help(suggestion(&path))
        })
    }
}

#[derive(Default)]
struct Reader {
    clock: Clock,
    files: Vec<File>,
    /// Each file's place in `files`; `None` for one that could not be read.
    known: HashMap<Location, Option<usize>>,
    /// The files whose includes are being read, with their names.
    chain: Vec<(Location, String)>,
    bytes: usize,
    errors: Vec<Diagnostic>,
}

impl Reader {
    fn follow_includes(
        &mut self,
        location: Location,
        source: Arc<Source>,
        form: policy_file::Policy,
    ) -> File {
        self.bytes += source.text().len();
        self.chain.push((location.identity(), source.name().to_owned()));
        let mut reaches = BTreeSet::new();
        let mut reaches_by_path = BTreeSet::new();
        for include in &form.include {
            if self.errors.len() >= limits::ERRORS {
                break;
            }
            let found = location.resolve(include).and_then(|(included, by_path)| {
                Ok(self.include(included, include)?.map(|index| (index, by_path)))
            });
            match found {
                Ok(Some((index, by_path))) => {
                    reaches.extend(self.files[index].reaches.iter().chain([&index]));
                    if by_path {
                        reaches_by_path
                            .extend(self.files[index].reaches_by_path.iter().chain([&index]));
                    }
                }
                Ok(None) => {}
                Err(error) => self.errors.push(error),
            }
        }
        self.chain.pop();
        File { location, source, form, reaches, reaches_by_path }
    }

    fn include(&mut self, location: Location, include: &Text) -> Result<Option<usize>, Diagnostic> {
        let identity = location.identity();
        if let Some(start) = self.chain.iter().position(|(open, _)| *open == identity) {
            let cycle = self.chain[start..].iter().chain([&self.chain[start]]);
            let names: Vec<&str> = cycle.map(|(_, name)| name.as_str()).collect();
            return Err(include
                .error("these files include each other in a cycle")
                .label(names.join(" -> "))
                .help("move what they share into a file that includes neither"));
        }
        if let Some(&index) = self.known.get(&identity) {
            return Ok(index);
        }
        self.known.insert(identity.clone(), None);
        let source = location.read().map_err(|error| {
            let reason = error.to_string().replace("\n  help: ", "; ");
            include.error(reason.trim_start_matches("error: "))
        })?;
        self.check_limits(include, &source)?;
        let form: policy_file::Policy = source.parse()?;
        // A file that names no clock follows the policy's. The packs' durations need Calendar.
        let implied = matches!(location, Location::Pack(_)).then_some(Clock::Calendar);
        if let Some(clock) = form.clock.or(implied).filter(|&clock| clock != self.clock) {
            return Err(include
                .error(format!(
                    "`{include}` uses the {clock:?} clock, but the policy uses {:?}",
                    self.clock
                ))
                .help(format!(
                    "a policy and all that it includes share one clock: write `clock: {clock:?}`"
                )));
        }
        let file = self.follow_includes(location, source, form);
        // Two files with the same text count as one only if their includes resolve alike too.
        let is_same =
            |it: &File| it.reaches == file.reaches && it.source.text() == file.source.text();
        let index = self.files.iter().position(is_same).unwrap_or(self.files.len());
        if index == self.files.len() {
            self.files.push(file);
        }
        self.known.insert(identity, Some(index));
        Ok(Some(index))
    }

    fn check_limits(&self, include: &Text, source: &Source) -> Result<(), Diagnostic> {
        let message = if self.chain.len() >= limits::INCLUDE_DEPTH {
            format!("includes are nested too deeply: the limit is {} levels", limits::INCLUDE_DEPTH)
        } else if self.known.len() >= limits::FILES {
            format!("the policy has too many files: the limit is {}", limits::FILES)
        } else if self.bytes + source.text().len() > ron_file::MAX_BYTES {
            format!("the policy is too large: the limit is {} MiB", ron_file::MAX_BYTES >> 20)
        } else {
            return Ok(());
        };
        Err(include.error(message).help("merge files, or split the policy into separate audits"))
    }
}
