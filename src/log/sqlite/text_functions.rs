//! Text functions that SQLite lacks, or has only for ASCII. Each gives NULL for NULL.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use regex::Regex;
use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Assign, ToSql, Value, ValueRef};
use unicode_normalization::UnicodeNormalization;

use crate::log::value;

type Conversion = fn(&str) -> String;

const CASES: [(&str, Conversion); 3] =
    [("lower", str::to_lowercase), ("upper", str::to_uppercase), ("casefold", casefold)];

pub(crate) fn register(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8
        | FunctionFlags::SQLITE_DETERMINISTIC
        | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, convert) in CASES {
        connection
            .create_scalar_function(name, 1, flags, move |call| Ok(change_case(call, convert)))?;
    }
    // SQLite turns `text REGEXP pattern` into `regexp(pattern, text)`.
    connection.create_scalar_function("regexp", 2, flags, |call| {
        Ok(pattern(call, 0)?.zip(text(call, 1)).map(|(pattern, text)| pattern.is_match(&text)))
    })?;
    connection.create_scalar_function("regexp_extract", 2, flags, |call| {
        Ok(pattern(call, 1)?.zip(text(call, 0)).and_then(|(pattern, text)| {
            let group = usize::from(pattern.captures_len() > 1);
            Some(pattern.captures(&text)?.get(group)?.as_str().to_owned())
        }))
    })?;
    connection.create_scalar_function("regexp_replace", 3, flags, |call| {
        let arguments = pattern(call, 1)?.zip(text(call, 0)).zip(text(call, 2));
        Ok(arguments.map(|((pattern, text), new)| pattern.replace_all(&text, new).into_owned()))
    })?;
    connection.create_scalar_function("base64_decode", 1, flags, |call| {
        Ok(text(call, 0).and_then(|text| base64_decode(&text)))
    })
}

/// An argument as the audit would read it, so that `42` and `'42'` are the same.
fn text(call: &Context<'_>, at: usize) -> Option<String> {
    let raw = Some(call.get_raw(at)).filter(|&raw| raw != ValueRef::Null)?;
    Some(value::text(raw.into(), &mut String::new()).to_owned())
}

/// A constant pattern is compiled once for each statement.
fn pattern(call: &Context<'_>, at: usize) -> rusqlite::Result<Option<Arc<Regex>>> {
    let compile = |_: ValueRef<'_>| {
        let pattern = text(call, at).unwrap_or_default();
        Regex::new(&pattern).map_err(|error| {
            let error = error.to_string();
            let why = error.lines().last().unwrap_or("").trim_start_matches("error: ");
            format!("{} is not a regular expression: {why}", value::excerpt(&pattern))
        })
    };
    (call.get_raw(at) != ValueRef::Null)
        .then(|| call.get_or_create_aux(at as i32, compile))
        .transpose()
}

/// Text that may not be UTF-8.
struct TextBytes(Vec<u8>);

impl ToSql for TextBytes {
    fn to_sql(&self, target: Assign) -> rusqlite::Result<()> {
        ValueRef::Text(&self.0).to_sql(target)
    }
}

/// Bytes that are not UTF-8 stay as they are, as in SQLite's own `lower` and `upper`.
fn change_case(call: &Context<'_>, convert: Conversion) -> Option<TextBytes> {
    Some(TextBytes(match call.get_raw(0) {
        ValueRef::Null => return None,
        ValueRef::Integer(whole) => whole.to_string().into(),
        ValueRef::Real(real) => convert(&format!("{real:?}")).into(),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => match str::from_utf8(bytes) {
            Ok(text) => convert(text).into(),
            Err(_) => {
                let chunks = bytes.utf8_chunks();
                chunks
                    .flat_map(|it| [convert(it.valid()).as_bytes(), it.invalid()].concat())
                    .collect()
            }
        },
    }))
}

/// One form for texts that differ only in letter case or in how letters are encoded. The detour
/// through capitals makes `ß` equal to `ss`, and `ς` to `σ`.
pub(crate) fn casefold(text: &str) -> String {
    let capitals = text.nfkc().flat_map(char::to_lowercase).flat_map(char::to_uppercase);
    capitals.flat_map(char::to_lowercase).nfkc().collect()
}

/// Takes both alphabets, with or without padding and line breaks. `None` if it is not base64.
fn base64_decode(text: &str) -> Option<Value> {
    let digits =
        text.trim_end().trim_end_matches('=').bytes().filter(|it| !it.is_ascii_whitespace());
    let standard = |digit| match digit {
        b'-' => b'+',
        b'_' => b'/',
        other => other,
    };
    let bytes = STANDARD_NO_PAD.decode(digits.map(standard).collect::<Vec<u8>>()).ok()?;
    Some(String::from_utf8(bytes).map_or_else(|it| Value::Blob(it.into_bytes()), Value::Text))
}
