//! The RON parser's errors in plain words, at the token that a person has to change.

use std::ops::Range;
use std::sync::Arc;

use ron::Error as Code;
use ron::error::{Position, SpannedError};

use super::scan::{self, Before};
use super::{Diagnostic, Place, Source};
use crate::text::{did_you_mean, list};

const TYPOGRAPHIC: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];

pub(super) fn explain(source: &Arc<Source>, error: &SpannedError) -> Diagnostic {
    let offset = offset_of(&source.text, error.span.end);
    let before = scan::before(&source.text, offset);
    let next = scan::token(&source.text, before.token.end);
    let site = Site { source, offset, before, next };
    site.stray_character(&error.code)
        .or_else(|| site.wrong_name(&error.code))
        .unwrap_or_else(|| site.wrong_shape(&error.code))
}

pub(super) fn not_a_string(place: Place) -> Diagnostic {
    let written = &place.source.text[place.range.clone()];
    let fix = if written.starts_with(['[', '(', '{']) || written.is_empty() {
        "write a single \"text\" here".to_owned()
    } else {
        format!("write \"{}\"", written.trim_matches('\''))
    };
    Diagnostic::new(place, "expected text in double quotes").help(fix)
}

fn offset_of(text: &str, position: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(position.line - 1).map(str::len).sum();
    text[start..].char_indices().nth(position.col - 1).map_or(text.len(), |(at, _)| start + at)
}

/// Where the parser stopped.
struct Site<'a> {
    source: &'a Arc<Source>,
    offset: usize,
    before: Before,
    next: Range<usize>,
}

impl Site<'_> {
    fn at(&self, range: &Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Place::new(self.source, range.clone()), message)
    }

    fn text(&self, range: &Range<usize>) -> &str {
        &self.source.text[range.clone()]
    }

    /// Whether a value comes next where a field of the struct `open` should start.
    fn is_unnamed_value(&self, open: &Range<usize>) -> bool {
        let after = scan::token(&self.source.text, self.next.end);
        self.text(open).ends_with('(')
            && matches!(self.text(&self.before.token), "(" | ",")
            && self.text(&self.next).starts_with(['"', '[', '{'])
            && self.text(&after) != ":"
    }

    /// What word processors and other languages leave behind, whatever the parser made of it.
    fn stray_character(&self, code: &Code) -> Option<Diagnostic> {
        let Before { token, string, .. } = &self.before;
        let typographic = |range: &Range<usize>| {
            self.at(range, "typographic quotes cannot start or end text").help(
                "replace them with straight quotes (\"), and turn off \"smart quotes\" in the editor",
            )
        };
        let among = |marks: &[char]| {
            [token, &self.next].into_iter().find(|range| self.text(range).starts_with(marks))
        };
        if let Some(range) = among(&TYPOGRAPHIC) {
            return Some(typographic(range));
        }
        // A string that ends in the wrong quote, or in none, runs on into the next one.
        let runs_on = self.source.text[string.end..].starts_with(char::is_alphanumeric)
            || *code == Code::ExpectedStringEnd;
        if runs_on && string == token {
            let written = self.text(string);
            if let Some((at, quote)) = written.match_indices(TYPOGRAPHIC).find(|(at, quote)| {
                written[at + quote.len()..].starts_with([',', ')', ']', '}', ':', '\n'])
            }) {
                return Some(typographic(&(string.start + at..string.start + at + quote.len())));
            }
            let last_line = written.rsplit_once('\n').map(|(_, line)| line.trim_end_matches('"'));
            let opens_value = |line: &str| line.trim().is_empty() || line.trim_end().ends_with(':');
            return Some(
                if *code == Code::ExpectedStringEnd || last_line.is_some_and(opens_value) {
                    self.at(&(string.start..string.start + 1), "this text is never closed")
                        .help("add the closing \"")
                } else {
                    self.at(
                        &(string.end - 1..string.end),
                        "this double quote ends the text too soon",
                    )
                    .help("inside a formula write 'text' in single quotes; elsewhere write \\\"")
                },
            );
        }
        if let Some(quote) = among(&['\'']) {
            return Some(not_a_string(Place::new(self.source, quote.clone())));
        }
        let next = self.text(&self.next).chars().next()?;
        let unseen = next.is_whitespace() || matches!(next, '\u{200b}' | '\u{feff}');
        unseen.then(|| {
            self.at(&self.next, format!("invisible character U+{:04X}", u32::from(next)))
                .help("replace it with a plain space")
        })
    }

    fn wrong_name(&self, code: &Code) -> Option<Diagnostic> {
        let name = &self.before.token;
        let of = |outer: &Option<String>| {
            outer.as_ref().map_or_else(String::new, |outer| format!(" in `{outer}`"))
        };
        let choose = |found: &str, expected: &[&str], conjunction: &str| {
            let all: Vec<String> = expected.iter().map(|name| format!("`{name}`")).collect();
            did_you_mean(found, expected.iter().copied())
                .unwrap_or_else(|| format!("the choices are {}", list(&all, conjunction)))
        };
        Some(match code {
            Code::NoSuchStructField { expected, found, outer } => self
                .at(name, format!("unknown field `{found}`{}", of(outer)))
                .help(choose(found, expected, "and")),
            Code::NoSuchEnumVariant { expected, found, .. } => self
                .at(name, format!("`{found}` is not known here"))
                .help(choose(found, expected, "and")),
            Code::DuplicateStructField { field, outer } => self
                .at(name, format!("the field `{field}` is given twice{}", of(outer)))
                .help("remove one of the two"),
            Code::MissingStructField { field, outer } => self
                .at(self.before.open.last()?, format!("missing field `{field}`{}", of(outer)))
                .help(format!("add `{field}: …`")),
            Code::ExpectedDifferentStructName { expected, found } => self
                .at(name, format!("expected `{expected}(…)`, found `{found}`"))
                .help(format!("write `{expected}`")),
            _ => return None,
        })
    }

    fn wrong_shape(&self, code: &Code) -> Diagnostic {
        let last = &self.before.token;
        let next = &self.next;
        let unclosed = |open: &Range<usize>| {
            let closer = match self.text(open) {
                "[" => ']',
                "{" => '}',
                _ => ')',
            };
            format!("add the `{closer}` that closes `{}`", self.text(open))
        };
        let expected = |what: &str| self.at(next, format!("expected {what}"));
        match (code, self.before.open.last()) {
            (Code::UnclosedBlockComment, _) => {
                self.at(&(last.end..last.end), "a `/*` comment is never closed").help("add `*/`")
            }
            (Code::InvalidEscape(_), _) => {
                let start = self.source.text[..self.offset].rfind('\\').unwrap_or(last.start);
                self.at(&(start..self.offset), "this is not a valid escape")
                    .help("write \\\\ for a backslash")
            }
            (Code::ExceededRecursionLimit, _) => self.at(last, "brackets are nested too deeply"),
            (Code::ExpectedNamedStructLike(name), _) if last.is_empty() && next.is_empty() => {
                self.at(&(0..0), "the file is empty").help(format!("it should hold `{name}(…)`"))
            }
            (_, Some(open)) if next.is_empty() => {
                self.at(open, "the file ends before this is closed").help(unclosed(open))
            }
            (_, Some(open))
                if matches!(self.text(next), ")" | "]" | "}")
                    && self.text(last) != ":"
                    && !unclosed(open).starts_with(&format!("add the `{}", self.text(next))) =>
            {
                self.at(next, format!("this `{}` does not match", self.text(next)))
                    .related(Place::new(self.source, open.clone()), "this is still open")
                    .help(unclosed(open))
            }
            (Code::ExpectedComma, _) if self.text(last) == "\"\"" && last.end == next.start => self
                .at(&(last.start..last.end + 1), "RON has no triple quotes")
                .help("write one; text in double quotes may span lines"),
            (Code::ExpectedComma | Code::ExpectedStructLikeEnd, _) => {
                self.at(&(last.end..last.end), "expected a comma").help("add `,` here")
            }
            (Code::ExpectedMapColon, _) => expected("`:`").help("write `name: value`"),
            (Code::ExpectedArray, _) => expected("a list").help("write the items inside `[…]`"),
            (Code::ExpectedMap, _) => expected("a map").help("write `{\"name\": value, …}`"),
            (Code::ExpectedBoolean, _) => {
                expected("`true` or `false`").help("write it in lower case, without quotes")
            }
            (Code::ExpectedString, _) => not_a_string(Place::new(self.source, next.clone())),
            (Code::ExpectedNamedStructLike(name), _) => expected(&format!("`{name}(…)`"))
                .help(format!("this is RON: write `{name}(field: value, …)`")),
            (Code::ExpectedStructLike, _) => {
                expected("`(`").help(format!("write `{}(field: value, …)`", self.text(last)))
            }
            (Code::ExpectedIdentifier, Some(open)) if self.is_unnamed_value(open) => {
                expected("a field's name").help("each value needs its field: `name: value`")
            }
            (Code::ExpectedIdentifier, _) if self.text(next).starts_with('"') => {
                expected("a name without quotes")
                    .help(format!("write {}", self.text(next).trim_matches('"')))
            }
            (Code::ExpectedIdentifier, _) if self.text(next) == "#" => {
                expected("a name").help("comments start with `//`")
            }
            (Code::ExpectedIdentifier, _) if self.text(next) == "(" => {
                expected("a name").help("put the name of its kind before the `(`")
            }
            (Code::ExpectedIdentifier, _) => expected("a name"),
            (Code::TrailingCharacters, _) => self
                .at(next, "the file goes on after its closing `)`")
                .help("remove this, or look for a `)` too many above"),
            (Code::UnexpectedChar(character), _) => {
                let is_last = self.text(last).starts_with(*character);
                self.at(if is_last { last } else { next }, format!("unexpected `{character}`"))
            }
            (Code::Message(message), _) => self.at(last, message),
            (other, _) => self.at(last, other.to_string()),
        }
    }
}
