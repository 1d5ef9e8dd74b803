//! Finds the records of a JSON file, which may be wrapped in an outer object: an *envelope*.
//!
//! `{"count": 2, "value": [{…}, {…}]}` holds two records under the key `value`. But
//! `{"user": "ann", "roles": [{…}]}` on each of many lines is a record itself. So an object is taken
//! for an envelope if it is the only one in its file, or if all else in it is about paging.

use std::io::BufRead;

use super::MAX_RECORD_BYTES;
use crate::decode::read_error;
use crate::text::{list, visible};
use crate::{Error, Result};

/// Of several arrays, one with such a key holds the records.
const USUAL_KEYS: [&str; 10] =
    ["records", "value", "items", "events", "entry", "data", "results", "logs", "rows", "hits"];
/// Parts of the keys that a server adds to one page of its results.
const PAGING_WORDS: [&str; 10] =
    ["@", "next", "token", "count", "total", "page", "link", "cursor", "meta", "more"];
/// An object with more keys than this, and with no usual one, is likelier a record that has a list.
const MOST_KEYS: usize = 5;
const MOST_DEPTH: usize = 3;
const MOST_MEMBERS: usize = 200;

/// Where the records of a JSON file are.
#[derive(Debug, Clone, Default)]
pub(super) struct Envelope {
    /// The keys that lead to the array of records. Empty if the top-level objects are the records.
    pub path: Vec<String>,
    /// In a FHIR Bundle, each item wraps its record once more, under `resource`.
    pub is_bundle: bool,
    pub warning: Option<String>,
}

/// What one object holds, as far as it bears on being an envelope.
#[derive(Default)]
struct Outline {
    /// The paths of the arrays of objects, and of empty arrays with a usual key.
    arrays: Vec<Vec<String>>,
    /// The top-level keys.
    keys: Vec<String>,
    resource_type: Option<Vec<u8>>,
}

impl Envelope {
    /// The envelope that the user names, such as `data.events`. A key may itself contain a dot.
    pub fn named(key: &str, input: impl BufRead) -> Self {
        let mut outline = Outline::default();
        // The import reports a fault in the file.
        let _ = outline.read_object(&mut Scanner::new(input), &[]);
        let found = outline.arrays.into_iter().find(|path| path.join(".") == key);
        let path = found.unwrap_or_else(|| key.split('.').map(String::from).collect());
        Self { path, ..Self::default() }
    }

    /// Reads the first top-level object without keeping it. `is_lines` says that the file is named
    /// as JSON Lines. A fault in the file is left for the import to report.
    pub fn detect(input: impl BufRead, is_lines: bool) -> Self {
        let mut scanner = Scanner::new(input);
        let mut outline = Outline::default();
        let is_whole = outline.read_object(&mut scanner, &[]).is_ok();
        let Outline { mut arrays, keys, resource_type } = outline;
        match resource_type.as_deref() {
            Some(b"\"Bundle\"") => {
                return Self { path: vec!["entry".into()], is_bundle: true, warning: None };
            }
            Some(_) => return Self::default(),
            None => {}
        }
        if arrays.iter().any(|path| is_usual(path)) {
            arrays.retain(|path| is_usual(path));
        }
        let is_alone = !is_lines && (!is_whole || matches!(scanner.peek(), Ok(None)));
        let is_page = |path: &[String]| {
            let is_paging = |key: &str| PAGING_WORDS.iter().any(|word| key.contains(word));
            is_usual(path)
                && keys.iter().all(|key| *key == path[0] || is_paging(&key.to_lowercase()))
        };
        match &arrays[..] {
            [path] if is_page(path) || is_alone && (is_usual(path) || keys.len() <= MOST_KEYS) => {
                Self { path: path.clone(), ..Self::default() }
            }
            [_, ..] if is_alone => {
                let names: Vec<_> = arrays.iter().map(|it| format!("`{}`", it.join("."))).collect();
                let warning = format!(
                    "the whole file became one row; if the records are in {}, import again with \
                     --records KEY --replace",
                    list(&names, "or")
                );
                Self { warning: Some(warning), ..Self::default() }
            }
            _ => Self::default(),
        }
    }
}

fn is_usual(path: &[String]) -> bool {
    path.last().is_some_and(|key| USUAL_KEYS.contains(&&*key.to_lowercase()))
}

impl Outline {
    fn read_object(&mut self, scanner: &mut Scanner<impl BufRead>, path: &[String]) -> Result<()> {
        scanner.expect(b'{')?;
        let mut members = 0;
        while let Some(key) = scanner.next_key()? {
            members += 1;
            let inner = [path, std::slice::from_ref(&key)].concat();
            match scanner.peek()? {
                _ if members > MOST_MEMBERS => {
                    scanner.pass_value(None)?;
                    continue;
                }
                Some(b'{') if inner.len() < MOST_DEPTH => self.read_object(scanner, &inner)?,
                Some(b'[') => {
                    scanner.expect(b'[')?;
                    let first = scanner.peek()?;
                    if first == Some(b'{') || first == Some(b']') && is_usual(&inner) {
                        self.arrays.push(inner);
                    }
                    scanner.close(b']')?;
                }
                _ if inner == ["resourceType"] => {
                    scanner.pass_value(Some(self.resource_type.insert(Vec::new())))?;
                }
                _ => scanner.pass_value(None)?,
            }
            self.keys.extend(path.is_empty().then_some(key));
        }
        Ok(())
    }
}

/// Steps through JSON text of any size. It only finds where values end: `serde_json` validates them.
pub(super) struct Scanner<R> {
    input: R,
    pub line: u64,
}

impl<R: BufRead> Scanner<R> {
    pub fn new(input: R) -> Self {
        Self { input, line: 1 }
    }

    /// The next byte that is neither white space nor a comma.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.input.fill_buf().map_err(read_error)?.first().copied() {
                Some(byte) if byte.is_ascii_whitespace() || byte == b',' => {
                    self.line += u64::from(byte == b'\n');
                    self.input.consume(1);
                }
                other => return Ok(other),
            }
        }
    }

    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.peek()? != Some(byte) {
            return Err(self.unexpected(if byte == b'[' { "array" } else { "object" }));
        }
        self.input.consume(1);
        Ok(())
    }

    /// The error for text at this place that is not the start of `wanted`.
    pub fn unexpected(&mut self, wanted: &str) -> Error {
        let buffer = self.input.fill_buf().unwrap_or_default();
        if buffer.is_empty() {
            return Error::new(format!("the file ends within its JSON {wanted}"));
        }
        let start = String::from_utf8_lossy(&buffer[..buffer.len().min(30)]);
        let start = visible(start.lines().next().unwrap_or(""));
        Error::new(format!("line {}: `{start}` is not a JSON {wanted}", self.line))
            .help("each record must be an object, such as {\"user\": \"ann\"}")
    }

    /// Within an object, moves to the next member's value. At its end, moves past the `}`.
    pub fn next_key(&mut self) -> Result<Option<String>> {
        if self.peek()? != Some(b'"') {
            return self.expect(b'}').map(|()| None);
        }
        let mut key = Vec::new();
        self.pass_value(Some(&mut key))?;
        self.expect(b':')?;
        serde_json::from_slice(&key).map(Some).map_err(|_| self.unexpected("object"))
    }

    /// Moves past the rest of an array.
    fn close(&mut self, closer: u8) -> Result<()> {
        while self.peek()?.is_some_and(|byte| byte != closer) {
            self.pass_value(None)?;
        }
        self.expect(closer)
    }

    /// Moves past one value, and appends its text to `copy` if there is one.
    pub fn pass_value(&mut self, mut copy: Option<&mut Vec<u8>>) -> Result<()> {
        if matches!(self.peek()?, None | Some(b'}' | b']')) {
            return Err(self.unexpected("value"));
        }
        let mut depth = 0_usize;
        let mut in_string = false;
        let mut is_escaped = false;
        loop {
            let buffer = self.input.fill_buf().map_err(read_error)?;
            let end = buffer.iter().enumerate().find_map(|(place, &byte)| {
                match byte {
                    _ if is_escaped => is_escaped = false,
                    b'\\' => is_escaped = true,
                    // A string cannot span lines, so a stray quote does not swallow the file.
                    b'\n' if in_string => return Some(place + 1),
                    b'"' => {
                        in_string = !in_string;
                        return (!in_string && depth == 0).then_some(place + 1);
                    }
                    _ if in_string => {}
                    b',' | b'}' | b']' if depth == 0 => return Some(place),
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' => {
                        depth -= 1;
                        return (depth == 0).then_some(place + 1);
                    }
                    _ => {}
                }
                None
            });
            let passed = &buffer[..end.unwrap_or(buffer.len())];
            let length = passed.len();
            self.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u64;
            if let Some(copy) = &mut copy {
                copy.extend_from_slice(passed);
                if copy.len() > MAX_RECORD_BYTES {
                    let limit = MAX_RECORD_BYTES >> 20;
                    return Err(Error::new(format!(
                        "the record is never closed, or is over the limit of {limit} MiB"
                    )));
                }
            }
            self.input.consume(length);
            if end.is_some() || length == 0 {
                return Ok(());
            }
        }
    }
}
