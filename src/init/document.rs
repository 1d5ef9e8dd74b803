//! The text of a mapping, changed one entry at a time. All else in it, comments too, stays as it is.

use std::ops::Range;

use crate::text::visible;

const WIDTH: usize = 100;
/// A comment that starts so is `init`'s, and goes away once the user has dealt with its entry.
pub(super) const CHECK: &str = "CHECK: ";
pub(super) const TODO: &str = "TODO: ";

/// A member of a RON struct or map: `key: value`.
pub(super) struct Member<'a> {
    pub key: String,
    pub value: &'a str,
    /// The lines of comments above it, without their indentation.
    pub comments: Vec<&'a str>,
    value_span: Range<usize>,
    /// From the first of its comments through its value.
    span: Range<usize>,
    /// Where its comma ends, if it has one.
    comma_end: Option<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Document(pub String);

impl Document {
    /// A top-level field, such as `zone`.
    pub fn field(&self, key: &str) -> Option<Member<'_>> {
        members(&self.0).into_iter().find(|member| member.key == key)
    }

    /// The entries of the map `section`, such as `sources`.
    pub fn entries(&self, section: &str) -> Vec<Member<'_>> {
        let start = self.field(section).map(|field| field.value_span.start);
        start.map(|start| members_from(&self.0, start).0).unwrap_or_default()
    }

    pub fn set_field(&mut self, key: &str, comments: &[String], value: &str) {
        self.set(0, key, Some(&lines(4, comments, &format!("{key}: {value}"))));
    }

    /// `None` removes the entry.
    pub fn set_entry(
        &mut self,
        section: &str,
        key: &str,
        comments: &[String],
        value: Option<&str>,
    ) {
        if self.field(section).is_none() {
            self.set_field(section, &[], "{\n}");
        }
        let start = self.field(section).map_or(0, |field| field.value_span.start);
        let text = value.map(|value| lines(8, comments, &format!("{key:?}: {value}")));
        self.set(start, key, text.as_deref());
    }

    /// `text` is a whole member with its comments, indented.
    fn set(&mut self, container: usize, key: &str, text: Option<&str>) {
        let (members, close) = members_from(&self.0, container);
        let edits = match (members.iter().find(|member| member.key == key), text) {
            (Some(old), Some(text)) => vec![(old.span.clone(), text.trim_start().to_owned())],
            (Some(old), None) => {
                let start = self.0[..old.span.start].trim_end().len();
                vec![(start..old.comma_end.unwrap_or(old.span.end), String::new())]
            }
            (None, Some(text)) => {
                let end = self.0[..close].trim_end().len();
                let gap = if members.is_empty() { "\n" } else { "\n\n" };
                let line_end = if self.0[end..close].contains('\n') { "" } else { "\n" };
                let bare = members.last().filter(|last| last.comma_end.is_none());
                let comma = bare.map(|last| (last.span.end..last.span.end, ",".to_owned()));
                [(end..end, format!("{gap}{text},{line_end}"))].into_iter().chain(comma).collect()
            }
            (None, None) => Vec::new(),
        };
        for (range, text) in edits {
            self.0.replace_range(range, &text);
        }
    }
}

/// The comments and then `text`, each line indented.
pub(super) fn lines(indent: usize, comments: &[String], text: &str) -> String {
    let all = comments.iter().map(String::as_str).chain(text.lines());
    all.map(|line| format!("{:indent$}{line}", "")).collect::<Vec<_>>().join("\n")
}

/// `text` as comment lines that fit at `indent`, whatever characters it has.
pub(super) fn comment(indent: usize, text: &str) -> Vec<String> {
    // The indentation shows where a marked comment ends.
    let later = if text.starts_with(CHECK) || text.starts_with(TODO) { "//  " } else { "//" };
    let mut lines = Vec::new();
    let mut line = String::from("//");
    for word in visible(text).split(' ') {
        if line.len() > later.len() && indent + line.chars().count() + word.chars().count() >= WIDTH
        {
            lines.push(std::mem::replace(&mut line, later.into()));
        }
        line.extend([" ", word]);
    }
    lines.push(line);
    lines
}

/// Takes the comment that starts with `mark` out of `comments`, and gives its text.
pub(super) fn take_marked(comments: &mut Vec<String>, mark: &str) -> Option<String> {
    let start = comments.iter().position(|line| line.starts_with(&format!("// {mark}")))?;
    let goes_on =
        |end: usize| comments[end].starts_with("//   ") || !comments[end - 1].ends_with('.');
    let end = (start + 1..comments.len()).find(|&end| !goes_on(end)).unwrap_or(comments.len());
    let taken: Vec<String> = comments.drain(start..end).collect();
    let words: Vec<&str> = taken.iter().map(|line| line.trim_start_matches('/').trim()).collect();
    Some(words.join(" ").replacen(mark, "", 1))
}

/// The members of the first struct or map in `text`.
pub(super) fn members(text: &str) -> Vec<Member<'_>> {
    members_from(text, 0).0
}

pub(super) fn string_of(ron: &str) -> Option<String> {
    let inner = ron.strip_prefix("Some(").and_then(|rest| rest.strip_suffix(')'));
    ron::from_str(inner.unwrap_or(ron)).ok()
}

/// The members of the first struct or map after `start`, and where it closes. The text need not be
/// valid, since the mapping's own reader reports that.
fn members_from(text: &str, start: usize) -> (Vec<Member<'_>>, usize) {
    let mut tokens = Tokens { text, at: start };
    let mut depth = 0;
    // The parentheses in `#![enable(…)]` do not count.
    while let Some(token) = tokens.next() {
        match &text[token] {
            "[" => depth += 1,
            "]" => depth -= 1,
            "(" | "{" if depth == 0 => break,
            _ => {}
        }
    }
    let mut members = Vec::new();
    loop {
        let previous_end = tokens.at;
        let Some(key) = tokens.next() else { return (members, text.len()) };
        if matches!(&text[key.clone()], ")" | "}") {
            return (members, key.start);
        }
        tokens.next();
        let mut value: Option<Range<usize>> = None;
        let mut comma_end = None;
        while let Some(token) = tokens.next() {
            match &text[token.clone()] {
                "(" | "{" | "[" => depth += 1,
                ")" | "}" | "]" if depth > 0 => depth -= 1,
                "," if depth == 0 => {
                    comma_end = Some(token.end);
                    break;
                }
                ")" | "}" => {
                    tokens.at = token.start;
                    break;
                }
                _ => {}
            }
            value = Some(value.map_or(token.start, |it| it.start)..token.end);
        }
        let value_span = value.unwrap_or(key.end..key.end);
        // A comment on the previous member's line belongs to that member.
        let above =
            text[previous_end..key.start].split_once('\n').map_or("", |it| it.1).trim_start();
        let above = if above.contains("*/") { "" } else { above };
        members.push(Member {
            key: string_of(&text[key.clone()]).unwrap_or_else(|| text[key.clone()].into()),
            value: &text[value_span.clone()],
            comments: above.lines().map(str::trim).filter(|line| !line.is_empty()).collect(),
            span: key.start - above.len()..value_span.end,
            value_span,
            comma_end,
        });
    }
}

/// The places of RON's strings, words and marks.
struct Tokens<'a> {
    text: &'a str,
    at: usize,
}

impl Tokens<'_> {
    fn next(&mut self) -> Option<Range<usize>> {
        loop {
            let rest = &self.text[self.at..];
            let first = rest.chars().next()?;
            let hashes =
                rest.strip_prefix('r').map(|raw| raw.len() - raw.trim_start_matches('#').len());
            let (length, is_token) = match hashes.filter(|&it| rest[1 + it..].starts_with('"')) {
                Some(hashes) => {
                    let closer = format!("\"{}", "#".repeat(hashes));
                    let end = rest[hashes + 2..].find(&closer);
                    (end.map(|end| hashes + 2 + end + closer.len()), true)
                }
                None if first.is_whitespace() => (Some(first.len_utf8()), false),
                None if rest.starts_with("//") => (rest.find('\n'), false),
                None if rest.starts_with("/*") => (block_comment_length(rest), false),
                None if first == '"' => (string_length(rest), true),
                None if first.is_alphanumeric() || first == '_' => {
                    (rest.find(|c: char| !c.is_alphanumeric() && c != '_'), true)
                }
                None => (Some(first.len_utf8()), true),
            };
            let start = self.at;
            self.at += length.unwrap_or(rest.len());
            if is_token {
                return Some(start..self.at);
            }
        }
    }
}

fn string_length(text: &str) -> Option<usize> {
    let mut marks = text.char_indices().skip(1);
    loop {
        match marks.next()? {
            (at, '"') => return Some(at + 1),
            (_, '\\') => drop(marks.next()),
            _ => {}
        }
    }
}

/// Block comments nest.
fn block_comment_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let mut at = 0;
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => depth += 1,
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => depth -= 1,
            _ => {
                at += 1;
                continue;
            }
        }
        at += 2;
    }
}
