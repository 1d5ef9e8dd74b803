//! JSON objects to rows: a column for each key, with nested values kept as JSON text.

use std::fmt;
use std::io::BufRead;

use hashbrown::HashMap;
use rusqlite::types::{Value, ValueRef};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::header::{column_name, tidy};
use super::{MAX_COLUMNS, MAX_RECORD_BYTES, ReadNotes, RowSource};
use crate::decode::read_error;
use crate::text::{list, visible};
use crate::{Error, Result};

/// How a CloudTrail file opens.
const ENVELOPE: &[u8] = b"{\"Records\":[";

pub(super) struct JsonRows<R> {
    input: R,
    line: u64,
    /// The brackets still to be closed: `]` after an array opened, and `]}` after the envelope.
    closers: &'static [u8],
    may_have_envelope: bool,
    layout: &'static str,
    object: Vec<u8>,
    places: HashMap<String, usize>,
    columns: Vec<String>,
    /// `None` for a key that the current object lacks.
    cells: Vec<Option<Value>>,
    renamed: Vec<String>,
}

impl<R: BufRead> JsonRows<R> {
    pub fn new(input: R, may_have_envelope: bool) -> Self {
        Self {
            input,
            line: 1,
            closers: b"",
            may_have_envelope,
            layout: "JSON Lines",
            object: Vec::new(),
            places: HashMap::new(),
            columns: Vec::new(),
            cells: Vec::new(),
            renamed: Vec::new(),
        }
    }

    /// Moves to the opening brace of the next object.
    fn find_object(&mut self) -> Result<bool> {
        loop {
            let buffer = self.input.fill_buf().map_err(read_error)?;
            let marks = || buffer.iter().filter(|byte| !byte.is_ascii_whitespace());
            let mut length = 1;
            match (buffer.first(), self.closers) {
                (None, []) => return Ok(false),
                (None, _) => return Err(Error::new("the file ends within its JSON array")),
                (Some(b'{'), [])
                    if self.may_have_envelope && marks().take(ENVELOPE.len()).eq(ENVELOPE) =>
                {
                    self.closers = b"]}";
                    self.layout = "the JSON array `Records`";
                    length += buffer.iter().take_while(|&&byte| byte != b'[').count();
                }
                (Some(b'{'), [] | [b']', ..]) => return Ok(true),
                (Some(b'['), []) => (self.closers, self.layout) = (b"]", "a JSON array"),
                (Some(byte), [closer, rest @ ..]) if byte == closer => self.closers = rest,
                (Some(byte), _) if byte.is_ascii_whitespace() || *byte == b',' => {}
                (Some(_), _) => {
                    let start = String::from_utf8_lossy(&buffer[..buffer.len().min(30)]);
                    let start = visible(start.lines().next().unwrap_or(""));
                    return Err(Error::new(format!(
                        "line {}: `{start}` is not a JSON object",
                        self.line
                    ))
                    .help("each record must be an object, such as {\"user\": \"ann\"}"));
                }
            }
            self.line += line_ends(&buffer[..length]);
            self.input.consume(length);
        }
    }

    /// Collects the text through the object's closing brace. The parser validates it afterwards.
    fn gather_object(&mut self) -> Result<()> {
        let mut depth = 0_usize;
        let mut in_string = false;
        let mut is_escaped = false;
        self.object.clear();
        while self.object.len() <= MAX_RECORD_BYTES {
            let buffer = self.input.fill_buf().map_err(read_error)?;
            let end = buffer.iter().position(|&byte| {
                match byte {
                    _ if is_escaped => is_escaped = false,
                    b'\\' => is_escaped = true,
                    b'"' => in_string = !in_string,
                    b'\n' if in_string => depth = 0,
                    b'{' if !in_string => depth += 1,
                    b'}' if !in_string => depth -= 1,
                    _ => {}
                }
                depth == 0
            });
            let length = end.map_or(buffer.len(), |end| end + 1);
            self.object.extend_from_slice(&buffer[..length]);
            self.input.consume(length);
            if end.is_some() || length == 0 {
                return Ok(());
            }
        }
        let limit = MAX_RECORD_BYTES >> 20;
        Err(Error::new(format!("the record is never closed, or is over the limit of {limit} MiB")))
    }

    fn read_object(&mut self) -> Result<()> {
        self.gather_object()?;
        let Members(members) = serde_json::from_slice(&self.object).map_err(invalid)?;
        self.cells.fill(None);
        for (key, raw) in members {
            let place = self.places.get(&key).copied().unwrap_or(self.columns.len());
            if place == MAX_COLUMNS {
                return Err(Error::new(format!(
                    "there are more keys than the limit of {MAX_COLUMNS}"
                )));
            }
            if place == self.columns.len() {
                let name = column_name(&tidy(&key), &self.columns, &[]);
                self.renamed.extend((name != key).then(|| format!("`{key}` is the column {name}")));
                self.columns.push(name);
                self.cells.push(None);
                self.places.insert(key.clone(), place);
            }
            if self.cells[place].replace(value(raw)?).is_some() {
                return Err(Error::new(format!("the key `{}` is there twice", visible(&key))));
            }
        }
        Ok(())
    }
}

impl<R: BufRead> RowSource for JsonRows<R> {
    fn advance(&mut self) -> Result<bool> {
        if !self.find_object()? {
            return Ok(false);
        }
        self.read_object().map_err(|error| error.at(format_args!("line {}", self.line)))?;
        self.line += line_ends(&self.object);
        Ok(true)
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn cell(&self, column: usize) -> ValueRef<'_> {
        self.cells[column].as_ref().map_or(ValueRef::Null, ValueRef::from)
    }

    fn is_tabular(&self) -> bool {
        false
    }

    fn findings(&self) -> ReadNotes {
        let renamed =
            (!self.renamed.is_empty()).then(|| format!("the key {}", list(&self.renamed, "and")));
        ReadNotes { notes: vec![self.layout.into()], warnings: renamed.into_iter().collect() }
    }
}

/// A number is stored as a number only if it would be printed the same again. `1.10` stays text.
fn value(raw: &RawValue) -> Result<Value> {
    let text = raw.get();
    let is_kept = |real: &f64| text.contains('.') && real.to_string() == text;
    Ok(if text == "null" {
        Value::Null
    } else if text.starts_with('"') {
        Value::Text(serde_json::from_str(text).map_err(invalid)?)
    } else if let Some(whole) = text.parse().ok().filter(|_| text != "-0") {
        Value::Integer(whole)
    } else {
        text.parse().ok().filter(is_kept).map_or_else(|| Value::Text(text.into()), Value::Real)
    })
}

fn invalid(error: serde_json::Error) -> Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or(&message);
    let place = match error.line() {
        1 => format!("column {}", error.column()),
        line => format!("its line {line}"),
    };
    Error::new(format!("the record is not valid JSON: {cause}, at {place}"))
}

fn line_ends(bytes: &[u8]) -> u64 {
    bytes.iter().filter(|&&byte| byte == b'\n').count() as u64
}

/// An object's members in their order, repeats included, which a map would hide.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
