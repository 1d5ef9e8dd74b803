//! The questions that are asked or were answered, against which a mistyped or garbled id shows.

use std::cell::OnceCell;

use hashbrown::{HashMap, HashSet};

use super::question_id::{atom, id_line};
use crate::audit::{Recorded, Standing};
use crate::{Answer, Audit, Reply};

/// Every id here is in the printed form.
pub(crate) struct Known<'a> {
    pub(super) audit: &'a Audit,
    /// The latest answer to each id.
    answered: HashMap<String, Recorded>,
    answered_atoms: HashSet<String>,
    /// Each id under its own skeleton, and the best question on each atom under the atom's.
    by_skeleton: OnceCell<HashMap<String, String>>,
}

impl<'a> Known<'a> {
    pub fn new(audit: &'a Audit) -> Self {
        let answers = audit.answers().into_iter();
        let answered: HashMap<_, _> =
            answers.map(|recorded| (recorded.question.clone(), recorded)).collect();
        let answered_atoms = answered.keys().map(|id| atom(id).to_owned()).collect();
        Self { audit, answered, answered_atoms, by_skeleton: OnceCell::new() }
    }

    /// What the auditor should know of a reply that is recorded all the same.
    pub fn doubt(&self, reply: &Reply) -> Option<String> {
        let (question, id) = (&reply.question, id_line(&reply.question));
        if reply.answer == Answer::Unknown {
            let is_new = !self.answered_atoms.contains(atom(question));
            return is_new.then(|| format!("{id} had no answer to retract"));
        }
        if let Some(earlier) = self.answered.get(question) {
            let differs = earlier.standing == Standing::InForce && earlier.answer != reply.answer;
            return differs.then(|| {
                format!("this replaces {}'s {} to {id}", earlier.auditor, earlier.answer.name())
            });
        }
        if self.knows(question) {
            return None;
        }
        Some(match self.resembling(question).or_else(|| self.resembling(atom(question))) {
            Some(near) => format!("no case asks {id} now; did you mean {}?", id_line(near)),
            None => format!("no case asks {id} now; the answer is kept for any that will"),
        })
    }

    /// Whether the ledger has ever had an answer to this very id.
    pub(super) fn was_answered(&self, id: &str) -> bool {
        self.answered.contains_key(id)
    }

    /// A known id that this unknown one may be a damaged copy of.
    pub(super) fn look_alike(&self, id: &str) -> Option<&str> {
        if self.knows(id) { None } else { self.resembling(id) }
    }

    fn resembling(&self, text: &str) -> Option<&str> {
        // Letters beyond the Latin script have come through whole, and have no skeleton.
        if text.contains(|c: char| c >= '\u{370}' && c.is_alphabetic()) {
            return None;
        }
        let by_skeleton = self.by_skeleton.get_or_init(|| {
            let mut answered: Vec<_> = self.answered.keys().cloned().collect();
            answered.sort_unstable();
            let mut ids: HashMap<_, _> =
                answered.into_iter().map(|id| (skeleton(&id), id)).collect();
            for &handle in self.audit.questions().iter().rev() {
                let id = self.audit.question(handle).id;
                ids.extend([(skeleton(atom(&id)), id.clone()), (skeleton(&id), id)]);
            }
            ids
        });
        by_skeleton.get(&skeleton(text)).map(String::as_str)
    }

    fn knows(&self, id: &str) -> bool {
        self.was_answered(id) || self.audit.question_covering(id).is_some()
    }
}

/// What is left of an id whatever a code page, a trim or a change of case has done to it.
fn skeleton(id: &str) -> String {
    let survives = |c: &char| c.is_ascii_graphic() && *c != '?';
    id.chars().filter(survives).map(|c| c.to_ascii_lowercase()).collect()
}

/// Why a reply that the log decides the other way is refused.
pub(crate) fn contradiction(reply: &Reply) -> String {
    let id = id_line(&reply.question);
    match reply.answer {
        Answer::Yes => format!("the log is complete there and has no row for {id}"),
        Answer::No | Answer::Unknown => format!("the log has a row for {id}"),
    }
}
