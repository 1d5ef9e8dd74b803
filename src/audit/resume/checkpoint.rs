//! What `check --save` stores, and its encoding as parts of the ledger.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::explained_cases::Examples;
use super::join_keys::Keys;
use crate::ledger::{Action, Ledger, Step, Stored};
use crate::log::{BlockIndex, LogDigest};
use crate::logic::Vocabulary;
use crate::reduce::FinalizedCases;
use crate::{Error, Result};

/// A part's name holds its version. This one is read by every later release.
const DIGESTS: &str = "digests 1";
/// This one is read only by the same engine: another may lay it out, or even judge, differently.
const RESIDUAL: &str = concat!("residual ", env!("RESIDUUM_ENGINE"));

pub(super) struct Checkpoint {
    pub digests: Digests,
    /// `None` if another release saved it.
    pub residue: Option<ResumeState>,
}

/// What the log said, and how it was read. Ledgers hold it, so its encoding must not change.
#[derive(Serialize, Deserialize)]
pub(super) struct Digests {
    /// Covers the parameters too.
    pub policy: String,
    pub mapping: Option<String>,
    pub closed: bool,
    pub inventory: LogDigest,
}

/// The work that need not be done again.
#[derive(Serialize, Deserialize)]
pub(super) struct ResumeState {
    pub guide: BlockIndex,
    /// For each predicate, whether its source may lack rows.
    pub incomplete: Vec<bool>,
    /// See [`looked_up`].
    pub looked_up: Vec<(String, String)>,
    pub rules: Vec<SavedRule>,
    pub keys: Keys,
    /// The warnings that only the whole log can give.
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedRule {
    pub id: String,
    pub settled: FinalizedCases,
    /// `None` where the first cases cannot be explained without the whole log.
    pub examples: Option<Examples>,
}

/// Why there is no checkpoint to use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lack {
    Absent,
    Damaged,
    Unknown,
}

impl Lack {
    pub fn phrases(self) -> &'static str {
        match self {
            Self::Absent => "the ledger holds no checkpoint",
            Self::Damaged => "the ledger's checkpoint is damaged",
            Self::Unknown => "the ledger's checkpoint is of a format that this release cannot read",
        }
    }
}

impl Checkpoint {
    pub fn load(ledger: &Ledger) -> Result<Result<Self, Lack>> {
        let parts = match ledger.checkpoint()? {
            Stored::Nothing => return Ok(Err(Lack::Absent)),
            Stored::Damaged => return Ok(Err(Lack::Damaged)),
            Stored::Parts(parts) => parts,
        };
        let (digests, residue) = rayon::join(
            || postcard::from_bytes(parts.get(DIGESTS)?).ok(),
            || postcard::from_bytes(parts.get(RESIDUAL)?).ok(),
        );
        Ok(digests.map(|digests| Self { digests, residue }).ok_or(Lack::Unknown))
    }

    pub fn save(&self, ledger: &mut Ledger) -> Result<()> {
        let failure = |error| Error::new(format!("cannot encode the checkpoint: {error}"));
        let digests = postcard::to_stdvec(&self.digests).map_err(failure)?;
        let residue =
            self.residue.as_ref().map(postcard::to_stdvec).transpose().map_err(failure)?;
        let mut parts = vec![(DIGESTS, &digests[..])];
        parts.extend(residue.as_deref().map(|residue| (RESIDUAL, residue)));
        ledger.save_checkpoint(&parts)
    }
}

/// The questions and answers about objective atoms that were not undone, oldest first. Unlike
/// other answers they can act as rows, so a residual depends on them.
pub(super) fn looked_up(steps: &[Step], vocabulary: &Vocabulary) -> Vec<(String, String)> {
    let mut standing = BTreeMap::new();
    for Step { number, action, .. } in steps {
        match action {
            Action::Answer(statements) => standing.insert(*number, statements),
            Action::Undo { step } => standing.remove(step),
        };
    }
    let is_objective = |question: &str| {
        let predicate = vocabulary.find(question.split('(').next().unwrap_or_default());
        predicate.is_some_and(|predicate| vocabulary[predicate].kind.is_objective())
    };
    let statements = standing.into_values().flatten().filter(|it| is_objective(&it.question));
    statements.map(|it| (it.question.clone(), it.answer.name().to_owned())).collect()
}
