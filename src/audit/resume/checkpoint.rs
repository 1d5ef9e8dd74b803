//! What `check --save` stores, and its encoding as parts of the ledger.

use serde::{Deserialize, Serialize};

use super::explained_cases::ExplainedCases;
use super::join_keys::JoinKeys;
use crate::ledger::{Ledger, Statement, Step, StoredCheckpoint, in_effect};
use crate::log::{BlockIndex, LogDigest};
use crate::policy::Policy;
use crate::reduce::FinalizedCases;
use crate::reduce::Presumptions;
use crate::{Error, Result};

/// A part's name holds its version. This one is read by every later release.
const DIGESTS: &str = "digests 1";
/// This one is read only by the same build of the engine. Another build may encode it differently,
/// or may even reach other verdicts.
const RESIDUAL: &str = concat!("residual ", env!("RESIDUUM_ENGINE"));

pub(super) struct Checkpoint {
    pub digests: Digests,
    /// `None` if another release saved it.
    pub state: Option<ResumeState>,
}

/// What the log said, and how it was read. Ledgers hold it, so its encoding must not change.
#[derive(Serialize, Deserialize)]
pub(super) struct Digests {
    /// Covers the parameters too.
    pub policy: String,
    pub mapping: Option<String>,
    pub closed: bool,
    pub log: LogDigest,
}

/// The work that need not be done again.
#[derive(Serialize, Deserialize)]
pub(super) struct ResumeState {
    pub blocks: BlockIndex,
    /// For each predicate, whether its source may lack rows.
    pub incomplete: Vec<bool>,
    /// See [`looked_up`].
    pub looked_up: Vec<(String, String)>,
    pub rules: Vec<SavedRule>,
    pub keys: JoinKeys,
    /// The warnings that only the whole log can give.
    pub warnings: Vec<String>,
    /// Of the rows by which the ledger recognizes its log, those that were found.
    pub marked_rows: std::collections::BTreeSet<crate::ledger::RowMark>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedRule {
    pub id: String,
    pub finalized: FinalizedCases,
    /// `None` where the first cases cannot be explained without the whole log.
    pub examples: Option<ExplainedCases>,
}

/// Why there is no checkpoint to use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NoCheckpoint {
    Absent,
    Damaged,
    Unknown,
}

impl NoCheckpoint {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Absent => "the ledger holds no checkpoint",
            Self::Damaged => "the ledger's checkpoint is damaged",
            Self::Unknown => "the ledger's checkpoint is of a format that this release cannot read",
        }
    }
}

impl Checkpoint {
    pub fn load(ledger: &Ledger) -> Result<Result<Self, NoCheckpoint>> {
        let parts = match ledger.checkpoint()? {
            StoredCheckpoint::Nothing => return Ok(Err(NoCheckpoint::Absent)),
            StoredCheckpoint::Damaged => return Ok(Err(NoCheckpoint::Damaged)),
            StoredCheckpoint::Parts(parts) => parts,
        };
        let (digests, state) = rayon::join(
            || postcard::from_bytes(parts.get(DIGESTS)?).ok(),
            || postcard::from_bytes(parts.get(RESIDUAL)?).ok(),
        );
        Ok(digests.map(|digests| Self { digests, state }).ok_or(NoCheckpoint::Unknown))
    }

    pub fn save(&self, ledger: &mut Ledger) -> Result<()> {
        let failure = |error| Error::new(format!("cannot encode the checkpoint: {error}"));
        let digests = postcard::to_stdvec(&self.digests).map_err(failure)?;
        let state = self.state.as_ref().map(postcard::to_stdvec).transpose().map_err(failure)?;
        let mut parts = vec![(DIGESTS, &digests[..])];
        parts.extend(state.as_deref().map(|state| (RESIDUAL, state)));
        ledger.save_checkpoint(&parts)
    }
}

/// The questions and answers about objective atoms that were not undone, oldest first. Unlike
/// other answers they can act as rows, so a residual depends on them.
/// An answer that goes against a rule's presumption counts too, since it changes which cases are kept.
pub(super) fn looked_up(steps: &[Step], policy: &Policy) -> Vec<(String, String)> {
    let vocabulary = &policy.vocabulary;
    let presumptions = Presumptions::of(&policy.rules, vocabulary);
    let changes_cases = |it: &&Statement| {
        vocabulary.find(it.question.split('(').next().unwrap_or_default()).is_some_and(|id| {
            vocabulary[id].kind.is_objective()
                || it.answer.truth().is_some_and(|truth| presumptions.is_contrary(id, truth))
        })
    };
    let statements = in_effect(steps).flat_map(|(_, all)| all).filter(changes_cases);
    statements.map(|it| (it.question.clone(), it.answer.name().to_owned())).collect()
}
