//! Noticing and repairing question ids that were mistyped, or damaged by a spreadsheet.
//!
//! Any well-formed id can be answered, so a damaged one would be recorded and silently settle
//! nothing. For example, saving a sheet in a Windows code page turns `treats('Łucja')` into
//! `treats('?ucja')`. Such an id is compared with the ids that are asked or were answered. It is
//! repaired if the row's checksum identifies the original, and otherwise refused with a suggestion.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::id::{atom, checksum, id_line};
use crate::audit::{Recorded, Standing};
use crate::{Answer, Audit, Reply};

/// The first Greek letter.
const BEYOND_LATIN: char = '\u{370}';

/// Every id here is in the printed form.
pub(crate) struct IdResolver<'a> {
    pub(crate) audit: &'a Audit,
    /// The latest answer to each id.
    answered: HashMap<String, Recorded>,
    answered_atoms: HashSet<String>,
    /// The answers that a later one to the same id has replaced.
    replaced: HashSet<(String, &'static str)>,
    /// Each id under its [`ascii_key`]. The key of an atom without a time leads to the best-ranked
    /// question about that atom.
    by_ascii_key: OnceCell<HashMap<String, String>>,
    atoms_by_checksum: OnceCell<HashMap<String, HashSet<String>>>,
}

impl<'a> IdResolver<'a> {
    pub fn new(audit: &'a Audit) -> Self {
        let mut answered = HashMap::new();
        let mut replaced = HashSet::new();
        for recorded in audit.answers() {
            let earlier: Option<Recorded> = answered.insert(recorded.question.clone(), recorded);
            replaced.extend(earlier.map(|earlier| (earlier.question, earlier.answer.name())));
        }
        let answered_atoms = answered.keys().map(|id| atom(id).to_owned()).collect();
        let (by_ascii_key, atoms_by_checksum) = Default::default();
        Self { audit, answered, answered_atoms, replaced, by_ascii_key, atoms_by_checksum }
    }

    /// A warning about a reply that is valid and will be recorded, but may be a mistake.
    pub fn doubt(&self, reply: &Reply) -> Option<String> {
        let question = &reply.question;
        let id = id_line(&reply.question);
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

    /// Whether the ledger has ever had this very answer to this very id.
    pub(crate) fn was_recorded(&self, reply: &Reply) -> bool {
        self.answered.get(&reply.question).is_some_and(|latest| latest.answer == reply.answer)
            || self.replaced.contains(&(reply.question.clone(), reply.answer.name()))
    }

    /// Whether the ledger has ever had an answer to this very id.
    fn was_answered(&self, id: &str) -> bool {
        self.answered.contains_key(id)
    }

    /// A known id that this unknown one may be a damaged copy of.
    pub(crate) fn look_alike(&self, id: &str) -> Option<&str> {
        if self.knows(id) { None } else { self.resembling(id) }
    }

    /// The original id with this checksum, if `damaged` differs from it only in non-ASCII characters.
    pub(crate) fn restored(&self, damaged: &str, sum: &str) -> Option<String> {
        if has_other_script(damaged) {
            return None;
        }
        let by_checksum = self.atoms_by_checksum.get_or_init(|| {
            let asked = self.audit.questions().iter().map(|&it| self.audit.question(it).id);
            let mut atoms: HashMap<_, HashSet<_>> = HashMap::new();
            for id in asked.chain(self.answered.keys().cloned()) {
                atoms.entry(checksum(&id)).or_default().insert(atom(&id).to_owned());
            }
            atoms
        });
        let (written, time) = damaged.split_at(atom(damaged).len());
        let candidates = by_checksum.get(&sum.to_ascii_lowercase())?;
        let mut fitting = candidates.iter().filter(|original| is_respelling(written, original));
        let only = fitting.next().filter(|_| fitting.next().is_none() && !self.knows(damaged))?;
        Some(format!("{only}{time}"))
    }

    fn resembling(&self, text: &str) -> Option<&str> {
        if has_other_script(text) {
            return None;
        }
        let by_ascii_key = self.by_ascii_key.get_or_init(|| {
            let mut answered: Vec<_> = self.answered.keys().cloned().collect();
            answered.sort_unstable();
            let mut ids: HashMap<_, _> =
                answered.into_iter().map(|id| (ascii_key(&id), id)).collect();
            for &handle in self.audit.questions().iter().rev() {
                let id = self.audit.question(handle).id;
                ids.extend([(ascii_key(atom(&id)), id.clone()), (ascii_key(&id), id)]);
            }
            ids
        });
        by_ascii_key.get(&ascii_key(text)).map(String::as_str)
    }

    fn knows(&self, id: &str) -> bool {
        self.was_answered(id) || self.audit.question_covering(id).is_some()
    }
}

/// A wrong code page destroys non-Latin letters, so an id that still has some was not damaged.
fn has_other_script(id: &str) -> bool {
    id.contains(|c: char| c >= BEYOND_LATIN && c.is_alphabetic())
}

/// Whether `written` is `original` with each character beyond ASCII kept, lost, decomposed, stripped
/// of its accent or read in the wrong code page.
fn is_respelling(written: &str, original: &str) -> bool {
    /// UTF-8 read as a code page gives a character for each byte.
    const LONGEST_STAND_IN: usize = 4;
    let written: Vec<char> = written.chars().collect();
    // The lengths of the starts of `written` that can stand for the part of `original` seen so far.
    let mut ends = BTreeSet::from([0]);
    for c in original.chars() {
        let stands_for_c = |part: &[char]| {
            let bases = part.iter().filter(|it| it.is_ascii() && **it != '?').count();
            if c.is_ascii() { part == [c] } else { bases <= usize::from(c < BEYOND_LATIN) }
        };
        let after = |start: usize| {
            let written = &written;
            let stands_for_c = &stands_for_c;
            (start..=start + LONGEST_STAND_IN)
                .filter(move |&end| written.get(start..end).is_some_and(stands_for_c))
        };
        ends = ends.into_iter().flat_map(after).collect();
    }
    ends.contains(&written.len())
}

/// The visible ASCII characters of an id, in lower case. A wrong code page, trimming or a change
/// of case leaves these the same.
fn ascii_key(id: &str) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_respelling_keeps_all_that_is_ascii() {
        for written in ["p('?uc?a')", "p('Lucja')", "p('Å\u{81}ucÄµa')", "p('Łucj\u{302}a')"] {
            assert!(is_respelling(written, "p('Łucĵa')"), "{written}");
        }
        for written in ["p('Łukĵa')", "p('Łucĵa', 'b')", "p('Anna Łucĵa')"] {
            assert!(!is_respelling(written, "p('Łucĵa')"), "{written}");
        }
        assert!(is_respelling("p('??')", "p('李明')") && !is_respelling("p('Bo')", "p('李明')"));
    }
}
