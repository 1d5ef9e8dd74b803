//! The questions that are asked or were answered, against which a mistyped or garbled id shows.

use std::cell::OnceCell;

use hashbrown::HashMap;

use super::question_sheet::id_line;
use crate::audit::{Recorded, Standing};
use crate::{Answer, Audit, Reply};

/// Every id here is in the printed form.
pub(crate) struct Known<'a> {
    pub(super) audit: &'a Audit,
    /// The latest answer to each id.
    answered: HashMap<String, Recorded>,
    by_skeleton: OnceCell<HashMap<String, String>>,
}

impl<'a> Known<'a> {
    pub fn new(audit: &'a Audit) -> Self {
        let answers = audit.answers().into_iter();
        let answered = answers.map(|recorded| (recorded.question.clone(), recorded)).collect();
        Self { audit, answered, by_skeleton: OnceCell::new() }
    }

    /// What the auditor should know of a reply that is recorded all the same.
    pub fn doubt(&self, reply: &Reply) -> Option<String> {
        let id = id_line(&reply.question);
        if let Some(earlier) = self.answered.get(&reply.question) {
            let differs = earlier.standing == Standing::InForce && earlier.answer != reply.answer;
            return (differs && reply.answer != Answer::Unknown).then(|| {
                format!("this replaces {}'s {} to {id}", earlier.auditor, earlier.answer.name())
            });
        }
        if reply.answer == Answer::Unknown || self.knows(&reply.question) {
            return None;
        }
        Some(match self.look_alike(&reply.question) {
            Some(near) => format!("no case asks {id} now; did you mean {}?", id_line(near)),
            None => format!("no case asks {id} now; the answer is kept for any that will"),
        })
    }

    /// A known id that this unknown one may be a damaged copy of.
    pub(super) fn look_alike(&self, id: &str) -> Option<&str> {
        if self.knows(id) {
            return None;
        }
        let by_skeleton = self.by_skeleton.get_or_init(|| {
            let asked = self.audit.questions().iter().map(|&handle| self.audit.question(handle).id);
            let mut answered: Vec<_> = self.answered.keys().cloned().collect();
            answered.sort_unstable();
            answered.into_iter().chain(asked).map(|id| (skeleton(&id), id)).collect()
        });
        by_skeleton.get(&skeleton(id)).map(String::as_str)
    }

    fn knows(&self, id: &str) -> bool {
        self.answered.contains_key(id) || self.audit.question_covering(id).is_some()
    }
}

/// What is left of an id whatever a code page, a trim or a change of case has done to it.
fn skeleton(id: &str) -> String {
    let survives = |c: &char| c.is_ascii_graphic() && *c != '?';
    id.chars().filter(survives).map(|c| c.to_ascii_lowercase()).collect()
}
