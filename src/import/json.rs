//! JSON objects to rows: a column for each key, with nested values kept as JSON text.

use std::fmt;
use std::io::BufRead;

use hashbrown::HashMap;
use rusqlite::types::{Value, ValueRef};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::header::{column_name, tidy};
use super::json_envelope::{Envelope, Scanner};
use super::{MAX_COLUMNS, ReadNotes, RowSource};
use crate::text::{list, visible};
use crate::{Error, Result};

const RECORDS_HELP: &str =
    "name the key of the records with --records KEY, or give `--records none` for a row per object";

pub(super) struct JsonRows<R> {
    scanner: Scanner<R>,
    envelope: Envelope,
    /// Whether the scanner is inside an array at the top of the file, and whether it ever was.
    in_top_array: bool,
    had_top_array: bool,
    /// Whether it is inside an envelope's array of records.
    in_envelope: bool,
    object: Vec<u8>,
    places: HashMap<String, usize>,
    columns: Vec<String>,
    /// `None` for a key that the current object lacks.
    cells: Vec<Option<Value>>,
    renamed: Vec<String>,
}

impl<R: BufRead> JsonRows<R> {
    pub fn new(input: R, envelope: Envelope) -> Self {
        Self {
            scanner: Scanner::new(input),
            envelope,
            in_top_array: false,
            had_top_array: false,
            in_envelope: false,
            object: Vec::new(),
            places: HashMap::new(),
            columns: Vec::new(),
            cells: Vec::new(),
            renamed: Vec::new(),
        }
    }

    /// Moves to the opening brace of the next record.
    fn find_object(&mut self) -> Result<bool> {
        loop {
            match self.scanner.peek()? {
                None if self.in_envelope || self.in_top_array => {
                    return Err(self.scanner.unexpected("array"));
                }
                None => return Ok(false),
                Some(b'{') if self.in_envelope || self.envelope.path.is_empty() => return Ok(true),
                Some(b'{') => self.enter_envelope()?,
                Some(b']') if self.in_envelope => self.leave_envelope()?,
                Some(b']') if self.in_top_array => {
                    self.scanner.expect(b']')?;
                    self.in_top_array = false;
                }
                Some(b'[') if !self.in_envelope && !self.in_top_array => {
                    self.scanner.expect(b'[')?;
                    self.in_top_array = true;
                    self.had_top_array = true;
                }
                Some(_) => return Err(self.scanner.unexpected("object")),
            }
        }
    }

    fn enter_envelope(&mut self) -> Result<()> {
        let line = self.scanner.line;
        for wanted in &self.envelope.path {
            self.scanner.expect(b'{')?;
            let mut is_bundle = false;
            loop {
                match self.scanner.next_key()? {
                    Some(key) if key == *wanted => break,
                    Some(key) if key == "resourceType" => {
                        let mut kind = Vec::new();
                        self.scanner.pass_value(Some(&mut kind))?;
                        is_bundle = kind == b"\"Bundle\"";
                    }
                    Some(_) => self.scanner.pass_value(None)?,
                    // A Bundle without results has no `entry`.
                    None if is_bundle && self.envelope.is_bundle => return Ok(()),
                    None => {
                        let wanted = visible(wanted);
                        return Err(Error::new(format!(
                            "line {line}: the object has no key `{wanted}`"
                        ))
                        .help(RECORDS_HELP));
                    }
                }
            }
        }
        self.in_envelope = true;
        self.scanner.expect(b'[').map_err(|error| error.help(RECORDS_HELP))
    }

    fn leave_envelope(&mut self) -> Result<()> {
        self.scanner.expect(b']')?;
        for wanted in self.envelope.path.iter().rev() {
            while let Some(key) = self.scanner.next_key()? {
                if key == *wanted {
                    return Err(repeated(&key).at(format_args!("line {}", self.scanner.line)));
                }
                self.scanner.pass_value(None)?;
            }
        }
        self.in_envelope = false;
        Ok(())
    }

    fn read_object(&mut self) -> Result<()> {
        self.object.clear();
        self.scanner.pass_value(Some(&mut self.object))?;
        let Members(mut members) = serde_json::from_slice(&self.object).map_err(invalid)?;
        if let Some(place) = members.iter().position(|it| it.0 == "resource")
            && self.envelope.is_bundle
        {
            let Members(resource) =
                serde_json::from_str(members[place].1.get()).map_err(invalid)?;
            members.retain(|it| it.0 == "fullUrl");
            members.splice(..0, resource);
        }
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
                return Err(repeated(&key));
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
        let line = self.scanner.line;
        self.read_object().map_err(|error| error.at(format_args!("line {line}")))?;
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
        let layout = match &self.envelope {
            Envelope { is_bundle: true, .. } => "the resources of a FHIR Bundle".into(),
            Envelope { path, .. } if !path.is_empty() => {
                format!("the JSON array `{}`", path.join("."))
            }
            _ if self.had_top_array => "a JSON array".into(),
            _ => "JSON Lines".into(),
        };
        let warnings = renamed.into_iter().chain(self.envelope.warning.clone()).collect();
        ReadNotes { notes: vec![layout], warnings }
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

fn repeated(key: &str) -> Error {
    Error::new(format!("the key `{}` is there twice", visible(key)))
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
