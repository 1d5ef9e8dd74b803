//! The words of a name, and how well two names agree.

use crate::policy::is_reserved;

/// Words that say nothing about what a table or column holds.
const FILLERS: &[&str] = &[
    "id", "uid", "uuid", "guid", "no", "nr", "num", "number", "key", "code", "name", "tbl",
    "table", "log", "dbo", "vw", "export", "data", "is", "has", "of", "the", "at", "on",
];

/// The words of each line are taken for the same thing.
const SYNONYMS: &[&str] = &[
    "user login staff employee emp worker actor operator clinician provider prov practitioner \
     physician doctor nurse person account",
    "patient pat pid mrn subject customer client consumer individual person",
    "sender from author source",
    "recipient receiver to destination party",
    "purpose reason justification",
    "role job title position",
    "kind type category class",
    "action activity operation event",
    "unit department dept dep ward",
    "object file document resource item target",
];

/// In the name of a table, each of these words stands for the first in its line.
const TABLE_SYNONYMS: &[&str] = &[
    "access audit trail",
    "encounter enc visit",
    "appointment appt booking",
    "stay admission hospitalization",
    "duty shift",
    "patient pat",
];

/// How well two names agree. The greater, the better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Synonym,
    /// One has all the words of the other, and more.
    Part,
    /// They differ in case, punctuation, endings and fillers at most.
    Same,
}

/// The stems of a name's words, without fillers unless it has nothing else.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Words(Vec<String>);

impl Words {
    pub fn of(name: &str) -> Self {
        let all = split(name);
        let is_filler =
            |word: &str| FILLERS.iter().any(|it| *it == word || word.strip_suffix('s') == Some(it));
        let only_fillers = all.iter().all(|word| is_filler(word));
        let telling = all.iter().filter(|word| only_fillers || !is_filler(word));
        Self(telling.map(|word| stem(word)).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has one of the words in `line`.
    pub fn has_any(&self, line: &str) -> bool {
        line.split_whitespace().any(|word| self.0.contains(&stem(word)))
    }

    /// Whether it names a member of staff or the person whom the data is about.
    pub fn is_person(&self) -> bool {
        SYNONYMS[..2].iter().any(|line| self.has_any(line))
    }

    /// `access` for `audit_trail`.
    pub fn in_usual_words(&self) -> Self {
        let usual = |word: &String| {
            let line =
                TABLE_SYNONYMS.iter().find(|line| line.split(' ').any(|it| stem(it) == *word));
            line.and_then(|line| line.split(' ').next()).map_or(word.clone(), stem)
        };
        let mut words: Vec<String> = self.0.iter().map(usual).collect();
        words.dedup();
        Self(words)
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.without(self).0.is_empty()
    }

    pub fn ends_with(&self, other: &Self) -> bool {
        self.0.ends_with(&other.0)
    }

    pub fn meets(&self, other: &Self) -> bool {
        other.without(self).len() < other.len()
    }

    pub fn without(&self, other: &Self) -> Self {
        Self(self.0.iter().filter(|word| !other.0.contains(word)).cloned().collect())
    }

    pub fn likeness(&self, other: &Self) -> Option<Likeness> {
        if self.0.is_empty() || other.0.is_empty() {
            None
        } else if self.0.concat() == other.0.concat() || self.covers(other) && other.covers(self) {
            Some(Likeness::Same)
        } else if self.covers(other) || other.covers(self) {
            Some(Likeness::Part)
        } else {
            let is_shared = |line: &&str| self.has_any(line) && other.has_any(line);
            SYNONYMS.iter().any(is_shared).then_some(Likeness::Synonym)
        }
    }
}

/// The words of `Case ID`, `caseId` or `case_id`, in lower case.
pub(super) fn split(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        spaced.extend((letter.is_uppercase() && previous.is_lowercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
        previous = letter;
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(String::from).collect()
}

/// The word without its ending, so that `access`, `accesses` and `accessed` are equal.
fn stem(word: &str) -> String {
    let word = if matches!(word, "username" | "userid") { "user" } else { word };
    let endings = ["ies", "ing", "ed", "es", "e", "y", "s"];
    let mut stems = endings.into_iter().filter_map(|ending| word.strip_suffix(ending));
    stems.find(|stem| stem.len() >= 3 && !word.ends_with("ss")).unwrap_or(word).into()
}

/// Turns `name` into a valid identifier that is not in `taken`, and adds it there.
pub(super) fn identifier(name: &str, taken: &mut Vec<String>) -> String {
    let mut stem = split(name).join("_");
    if !stem.starts_with(char::is_alphabetic) {
        stem.insert(0, 'x');
    }
    if is_reserved(&stem) {
        stem.push('_');
    }
    let numbered = (2..).map(|number| format!("{stem}_{number}"));
    let free = std::iter::once(stem.clone()).chain(numbered).find(|it| !taken.contains(it));
    taken.extend(free.clone());
    free.unwrap_or(stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_agree_by_their_words() {
        let likeness = |one, other| Words::of(one).likeness(&Words::of(other));
        assert_eq!(likeness("access", "tblAccesses"), Some(Likeness::Same));
        assert_eq!(likeness("lab_result", "LABRESULTS"), Some(Likeness::Same));
        assert_eq!(likeness("consents", "consent_forms"), Some(Likeness::Part));
        assert_eq!(likeness("patient", "MRN"), Some(Likeness::Synonym));
        assert_eq!(likeness("send", "sender"), None);
    }

    #[test]
    fn any_name_becomes_an_identifier() {
        let taken = &mut Vec::new();
        let made = ["Case ID", "caseId", "2024 Q1", "count", "?"].map(|it| identifier(it, taken));
        assert_eq!(made, ["case_id", "case_id_2", "x2024_q1", "count_", "x"]);
    }
}
