//! Finds the answers that the log contradicts, before they are recorded.

use super::store::AnswerStore;
use crate::audit::{Audit, Reply, Standing};
use crate::ledger::{Action, Statement, Step};

impl Audit {
    /// The indexes of the replies that the log contradicts.
    pub(crate) fn contradicted(&self, replies: &[Reply]) -> Vec<usize> {
        let statement = |reply: &Reply| Statement {
            question: reply.question.clone(),
            answer: reply.answer,
            note: None,
        };
        let step = Step {
            number: 1,
            auditor: String::new(),
            recorded_at: jiff::Timestamp::UNIX_EPOCH,
            action: Action::Answer(replies.iter().map(statement).collect()),
            entries: Vec::new(),
        };
        let mut store = AnswerStore::default();
        store.absorb(&[step], &self.policy.vocabulary, &self.log.structure);
        let is_contradicted =
            |&entry: &u32| store.recorded(entry, self.phrases()).standing == Standing::Contradicted;
        store.standing_entries().filter(is_contradicted).map(|entry| entry as usize).collect()
    }
}
