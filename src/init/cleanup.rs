//! The ways to clean up an id. Each is written as SQL, and can also be applied to a sample here.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use super::sql::literal;
use crate::log::sqlite::text_functions::casefold;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cleanup {
    Formula,
    Trim,
    Path,
    Domain,
    Email,
    Lower,
    Upper,
    Fold,
    Punctuation,
    Zeros,
}

enum Action {
    Function(&'static str),
    /// A regular expression, and what its matches become.
    Replace(&'static str, &'static str),
}

impl Cleanup {
    /// In the order in which they are applied.
    pub const ALL: [Self; 10] = [
        Self::Formula,
        Self::Trim,
        Self::Path,
        Self::Domain,
        Self::Email,
        Self::Lower,
        Self::Upper,
        Self::Fold,
        Self::Punctuation,
        Self::Zeros,
    ];

    /// What it does, and an example.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Formula => ("remove a spreadsheet's =\"…\"", "=\"007\" → 007"),
            Self::Trim => ("remove spaces at the ends", "' tom ' → 'tom'"),
            Self::Path => ("remove a path prefix", "Patient/17 → 17"),
            Self::Domain => ("remove a domain prefix", "CLINIC\\tom → tom"),
            Self::Email => ("remove an e-mail domain", "tom@clinic.org → tom"),
            Self::Lower => ("make lower case", "Tom → tom"),
            Self::Upper => ("make upper case", "e100 → E100"),
            Self::Fold => ("unify accents and case", "Weiß, WEISS → weiss"),
            Self::Punctuation => ("remove dashes and spaces", "12-34 56 → 123456"),
            Self::Zeros => ("remove leading zeros", "000451 → 451"),
        }
    }

    fn action(self) -> Action {
        match self {
            Self::Formula => Action::Replace("^=\"(.*)\"$", "$1"),
            Self::Trim => Action::Function("trim"),
            Self::Path => Action::Replace("^(urn:uuid:|.*/)", ""),
            Self::Domain => Action::Replace(r"^.*\\", ""),
            Self::Email => Action::Replace("@.*", ""),
            Self::Lower => Action::Function("lower"),
            Self::Upper => Action::Function("upper"),
            Self::Fold => Action::Function("casefold"),
            Self::Punctuation => Action::Replace("[- ]", ""),
            Self::Zeros => Action::Replace("^0+(.)", "$1"),
        }
    }

    /// The SQL before and after the value.
    pub(super) fn affixes(self) -> (String, String) {
        match self.action() {
            Action::Function(name) => (format!("{name}("), ")".into()),
            Action::Replace(pattern, with) => {
                ("regexp_replace(".into(), format!(", {}, {})", literal(pattern), literal(with)))
            }
        }
    }

    /// What its SQL makes of `text`.
    pub fn apply(self, text: &str) -> Cow<'_, str> {
        static PATTERNS: LazyLock<[Option<Regex>; 10]> = LazyLock::new(|| {
            Cleanup::ALL.map(|cleanup| match cleanup.action() {
                Action::Replace(pattern, _) => Regex::new(pattern).ok(),
                Action::Function(_) => None,
            })
        });
        let is_bare =
            text.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !text.starts_with('0');
        match (self, self.action(), &PATTERNS[self as usize]) {
            (_, Action::Replace(..), _) if is_bare => text.into(),
            (_, Action::Replace(_, with), Some(pattern)) => pattern.replace_all(text, with),
            (Self::Lower, ..) => text.to_lowercase().into(),
            (Self::Upper, ..) => text.to_uppercase().into(),
            (Self::Fold, ..) if text.is_ascii() => text.to_ascii_lowercase().into(),
            (Self::Fold, ..) => casefold(text).into(),
            _ => text.trim_matches(' ').into(),
        }
    }
}
