//! Just enough of RON's lexical rules to find where things are in the text.

use std::ops::Range;

/// `text` without the white space and comments at its start.
pub(super) fn skip_trivia(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches(|c: char| {
            c.is_ascii_whitespace()
                || matches!(
                    c,
                    '\x0b' | '\u{85}' | '\u{200e}' | '\u{200f}' | '\u{2028}' | '\u{2029}'
                )
        });
        text = if text.starts_with("//") {
            text.split_once('\n').map_or("", |(_, rest)| rest)
        } else if text.starts_with("/*") {
            after_block_comment(text)
        } else {
            return text;
        };
    }
}

fn after_block_comment(text: &str) -> &str {
    let mut depth = 0;
    let mut at = 0;
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        let change = i32::from(pair == b"/*") - i32::from(pair == b"*/");
        depth += change;
        at += if change == 0 { 1 } else { 2 };
        if depth == 0 {
            return &text[at..];
        }
    }
    ""
}

/// The shape of a string literal. A literal that is never closed runs to the end of the text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Literal {
    pub content: Range<usize>,
    pub length: usize,
    pub raw: bool,
}

/// The string literal at the start of `text`.
pub(super) fn literal(text: &str) -> Option<Literal> {
    let (start, end, raw) = if let Some(rest) = text.strip_prefix('r') {
        let hashes = &rest[..rest.len() - rest.trim_start_matches('#').len()];
        let content = rest[hashes.len()..].strip_prefix('"')?;
        (hashes.len() + 2, content.find(&format!("\"{hashes}")), true)
    } else {
        let content = text.strip_prefix('"')?;
        let escaped = |end: usize| (end - content[..end].trim_end_matches('\\').len()) % 2 == 1;
        (1, content.match_indices('"').map(|(end, _)| end).find(|&end| !escaped(end)), false)
    };
    let end = end.map_or(text.len(), |end| start + end);
    Some(Literal {
        content: start..end,
        length: text.len().min(end + start - usize::from(raw)),
        raw,
    })
}

/// The number of bytes in the escape at the start of `text`, and the number that it stands for.
pub(super) fn escape_lengths(text: &str) -> (usize, usize) {
    match text.as_bytes().get(1) {
        Some(b'\n') => (text.len() - text[1..].trim_start_matches([' ', '\t', '\n']).len(), 0),
        Some(b'x') => (4, 1),
        Some(b'u') => {
            let digits = text.get(3..).and_then(|rest| rest.split('}').next()).unwrap_or("");
            let character = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
            (digits.len() + 4, character.map_or(1, char::len_utf8))
        }
        _ => (2, 1),
    }
}

/// What comes before a place in a file.
#[derive(Debug, Default)]
pub(super) struct Before {
    /// The brackets that are still open, each with the name ahead of it.
    pub open: Vec<Range<usize>>,
    /// The last token that starts before the place.
    pub token: Range<usize>,
    /// The last such token that is a string.
    pub string: Range<usize>,
}

pub(super) fn before(text: &str, offset: usize) -> Before {
    let mut before = Before::default();
    loop {
        let next = token(text, before.token.end);
        if next.start >= offset || next.is_empty() {
            return before;
        }
        let named = text[before.token.clone()].starts_with(char::is_alphabetic);
        match &text[next.clone()] {
            "(" if named => before.open.push(before.token.start..next.end),
            "(" | "[" | "{" => before.open.push(next.clone()),
            ")" | "]" | "}" => drop(before.open.pop()),
            other if other.contains('"') => before.string = next.clone(),
            _ => {}
        }
        before.token = next;
    }
}

/// The first string, word or other character from `offset` on. Empty at the end of the text.
pub(super) fn token(text: &str, offset: usize) -> Range<usize> {
    let rest = skip_trivia(&text[offset..]);
    let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
    let length = match literal(rest) {
        Some(literal) => literal.length,
        None if word > 0 => word,
        None if rest.starts_with('\'') => {
            rest[1..].lines().next().and_then(|line| line.find('\'')).map_or(1, |end| end + 2)
        }
        None => rest.chars().next().map_or(0, char::len_utf8),
    };
    let start = text.len() - rest.len();
    start..start + length
}
