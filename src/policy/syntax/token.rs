//! The words and signs of a formula.

use super::{Literal, Quantifier, Temporal};
use crate::logic::Direction::{self, Future, Past};
use crate::logic::{Arithmetic, Relop};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token {
    Name,
    Parameter,
    Literal(Literal),
    Wildcard,
    Truth(bool),
    Quantifier(Quantifier),
    Temporal(Temporal, Direction),
    Until(Direction),
    Not,
    And,
    Or,
    Implies,
    In,
    Count,
    Compare(Relop),
    Arithmetic(Arithmetic),
    /// One of `( ) [ ] , . :`.
    Mark(char),
    End,
}

const KEYWORDS: &[(&str, Token)] = &[
    ("and", Token::And),
    ("or", Token::Or),
    ("not", Token::Not),
    ("forall", Token::Quantifier(Quantifier::Forall)),
    ("exists", Token::Quantifier(Quantifier::Exists)),
    ("freeze", Token::Quantifier(Quantifier::Freeze)),
    ("once", Token::Temporal(Temporal::Sometime, Past)),
    ("eventually", Token::Temporal(Temporal::Sometime, Future)),
    ("historically", Token::Temporal(Temporal::Throughout, Past)),
    ("always", Token::Temporal(Temporal::Throughout, Future)),
    ("previous", Token::Temporal(Temporal::Adjacent, Past)),
    ("next", Token::Temporal(Temporal::Adjacent, Future)),
    ("since", Token::Until(Past)),
    ("until", Token::Until(Future)),
    ("true", Token::Truth(true)),
    ("false", Token::Truth(false)),
    ("in", Token::In),
    ("count", Token::Count),
];

/// Signs, each with the spelling to use if it is only a likely slip. Longer ones come first.
pub(super) const SIGNS: &[(&str, Result<Token, &str>)] = &[
    ("<->", Err("(A -> B) and (B -> A)")),
    ("<=>", Err("(A -> B) and (B -> A)")),
    ("↔", Err("(A -> B) and (B -> A)")),
    ("-->", Err("->")),
    ("==>", Err("->")),
    ("=>", Err("->")),
    ("⇒", Err("->")),
    ("==", Err("=")),
    ("<>", Err("!=")),
    ("=<", Err("<=")),
    ("&&", Err("and")),
    ("||", Err("or")),
    ("->", Ok(Token::Implies)),
    ("!=", Ok(Token::Compare(Relop::Ne))),
    ("<=", Ok(Token::Compare(Relop::Le))),
    (">=", Ok(Token::Compare(Relop::Ge))),
    ("=", Ok(Token::Compare(Relop::Eq))),
    ("<", Ok(Token::Compare(Relop::Lt))),
    (">", Ok(Token::Compare(Relop::Gt))),
    ("+", Ok(Token::Arithmetic(Arithmetic::Add))),
    ("-", Ok(Token::Arithmetic(Arithmetic::Subtract))),
    ("*", Ok(Token::Arithmetic(Arithmetic::Multiply))),
    ("/", Ok(Token::Arithmetic(Arithmetic::Divide))),
    ("∀", Ok(Token::Quantifier(Quantifier::Forall))),
    ("∃", Ok(Token::Quantifier(Quantifier::Exists))),
    ("↓", Ok(Token::Quantifier(Quantifier::Freeze))),
    ("∧", Ok(Token::And)),
    ("∨", Ok(Token::Or)),
    ("¬", Ok(Token::Not)),
    ("→", Ok(Token::Implies)),
    ("⊃", Ok(Token::Implies)),
    ("⊤", Ok(Token::Truth(true))),
    ("⊥", Ok(Token::Truth(false))),
    ("≠", Ok(Token::Compare(Relop::Ne))),
    ("≤", Ok(Token::Compare(Relop::Le))),
    ("≥", Ok(Token::Compare(Relop::Ge))),
    ("&", Err("and")),
    ("|", Err("or")),
    ("!", Err("not")),
    ("%", Err("mod")),
    ("÷", Err("/")),
    ("−", Err("-")),
    ("–", Err("-")),
    ("×", Err("*")),
    ("∞", Err("*")),
    ("{", Err("(")),
    ("}", Err(")")),
];

impl Token {
    pub fn of_word(word: &str) -> Self {
        match KEYWORDS.iter().find(|(keyword, _)| *keyword == word) {
            Some((_, token)) => token.clone(),
            None if word == "_" => Self::Wildcard,
            None => Self::Name,
        }
    }

    /// Empty for a token that is not a keyword.
    pub fn keyword(&self) -> &'static str {
        KEYWORDS.iter().find(|(_, token)| token == self).map_or("", |(word, _)| word)
    }
}

pub(super) fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(super) fn continues_word(c: char) -> bool {
    // Many scripts spell words with combining marks.
    c.is_alphanumeric() || unicode_ident::is_xid_continue(c)
}

/// Whether a formula reads `text` as one word.
pub(in crate::policy) fn is_name(text: &str) -> bool {
    text.starts_with(starts_word) && text.chars().all(continues_word)
}

pub(crate) fn is_reserved(word: &str) -> bool {
    Token::of_word(word) != Token::Name
}

/// The keyword that `word` is in another letter case.
pub(in crate::policy) fn miscased_keyword(word: &str) -> Option<&'static str> {
    keywords().find(|keyword| *keyword != word && keyword.eq_ignore_ascii_case(word))
}

pub(super) fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().map(|(keyword, _)| *keyword)
}
