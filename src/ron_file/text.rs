//! Strings that remember where they stand in their file, and maps that refuse a repeated name.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::sync::Arc;

use ron::value::RawValue;
use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};

use super::{Diagnostic, Place, Source, scan};

/// A string of a file. It can only be deserialized through [`Source::parse`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Text {
    value: String,
    /// Between the quotes.
    content: Place,
    has_escapes: bool,
}

/// A map in the order written, in which no name comes twice.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entries<V>(pub Vec<(Text, V)>);

struct Reading {
    source: Arc<Source>,
    refusal: Option<Diagnostic>,
}

thread_local! {
    /// serde's derived code can neither be given the file nor return an error with a place in it,
    /// so both pass through this thread-local.
    static READING: RefCell<Option<Reading>> = const { RefCell::new(None) };
}

/// Runs a parser over `source`. Also returns the reason if a type of this module stopped it.
pub(super) fn reading<T>(
    source: &Arc<Source>,
    parse: impl FnOnce() -> T,
) -> (T, Option<Diagnostic>) {
    READING.set(Some(Reading { source: Arc::clone(source), refusal: None }));
    let result = parse();
    (result, READING.take().and_then(|reading| reading.refusal))
}

fn refuse<E: de::Error>(diagnostic: Diagnostic) -> E {
    READING.with_borrow_mut(|reading| reading.as_mut().map(|it| it.refusal.replace(diagnostic)));
    E::custom("this value is not allowed")
}

impl Text {
    /// Text from outside any file, such as a flag's value. Errors call it `name`.
    pub fn standalone(name: impl Into<String>, value: &str) -> Self {
        let source = Source::new(name, value);
        let value = source.text[..source.text.len() - 1].to_owned();
        Self { content: Place::new(&source, 0..value.len()), value, has_escapes: false }
    }

    pub fn as_str(&self) -> &str {
        &self.value
    }

    /// Where the whole string is.
    pub fn place(&self) -> Place {
        self.content.clone()
    }

    /// Where a range of the string's bytes is in the file, through any escapes.
    pub fn place_of(&self, range: Range<usize>) -> Place {
        let start = self.file_offset(range.start, true);
        Place::new(&self.content.source, start..self.file_offset(range.end, false))
    }

    /// An error about the whole string.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.place(), message)
    }

    /// A line continuation stands for nothing: a range starts after one and ends before one.
    fn file_offset(&self, offset: usize, is_start: bool) -> usize {
        let Place { source, range } = &self.content;
        let mut at = range.start;
        let mut left = offset;
        while self.has_escapes && at < range.end {
            let rest = &source.text[at..range.end];
            let Some(plain) = rest.find('\\').filter(|&plain| plain <= left) else { break };
            let (written, meant) = scan::escape_lengths(&rest[plain..]);
            if plain + meant > left || (plain == left && !is_start) {
                return at + plain;
            }
            at = at + plain + written;
            left = left - plain - meant;
        }
        (at + left).min(range.end)
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.value
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.value)
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let written = scan::skip_trivia(<&RawValue>::deserialize(deserializer)?.get_ron());
        let source = READING
            .with_borrow(|reading| reading.as_ref().map(|reading| Arc::clone(&reading.source)))
            .ok_or_else(|| de::Error::custom("no file is being read"))?;
        // The raw value is a slice of the source's own text.
        let start = written.as_ptr().addr().saturating_sub(source.text.as_ptr().addr());
        let Some(literal) = scan::literal(written) else {
            // The parser takes `30d` for a number and a stray letter.
            let first_line = written.lines().next().unwrap_or_default();
            let end = scan::token(&source.text, start).end.max(start + first_line.len());
            let place = Place::new(&source, start..end);
            return Err(refuse(super::syntax_error::not_a_string(place)));
        };
        let content = &written[literal.content.clone()];
        let has_escapes = !literal.raw && content.contains('\\');
        let value = if has_escapes {
            ron::from_str(&written[..literal.length]).map_err(de::Error::custom)?
        } else {
            content.to_owned()
        };
        let range = start + literal.content.start..start + literal.content.end;
        Ok(Self { value, content: Place::new(&source, range), has_escapes })
    }
}

impl<V> Default for Entries<V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<V> Deref for Entries<V> {
    type Target = [(Text, V)];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Entries<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(EntriesVisitor(PhantomData))
    }
}

struct EntriesVisitor<V>(PhantomData<V>);

impl<'de, V: Deserialize<'de>> Visitor<'de> for EntriesVisitor<V> {
    type Value = Entries<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries = Vec::new();
        let mut seen = HashMap::new();
        while let Some(name) = map.next_key::<Text>()? {
            if let Some(first) = seen.insert(name.value.clone(), name.place()) {
                return Err(refuse(
                    name.error(format!("`{name}` is given twice"))
                        .related(first, "first given here")
                        .help("remove or rename one of the two"),
                ));
            }
            entries.push((name, map.next_value()?));
        }
        Ok(Entries(entries))
    }
}
