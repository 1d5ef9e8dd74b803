//! Reads ATNA audit messages (RFC 3881, and DICOM PS3.15): a row for each user and patient in one.
//!
//! The `AuditMessage` elements may be anywhere: alone, under one root, or after syslog headers.

use std::io::BufRead;

use rusqlite::types::ValueRef;
use serde_json::{Map, Value};

use super::xml::{Element, Node, XmlReader};
use super::{MAX_RECORD_BYTES, ReadNotes, RowSource};
use crate::text::counted;
use crate::{Error, Result};

const MESSAGE: &str = "AuditMessage";
const MOST_DEPTH: usize = 20;
/// Each row repeats its message, so one with very many users and patients could fill the disk.
const MOST_BYTES_PER_MESSAGE: usize = 4 * MAX_RECORD_BYTES;
/// The roles of participants that are programs: application, destination and source.
const PROGRAM_ROLES: [&str; 3] = ["110150", "110152", "110153"];

/// The columns that are the same in each row of a message, each with the JSON pointers to try.
/// RFC 3881 spells a code as `code`, and DICOM as `csd-code`.
const EVENT_COLUMNS: [(&str, &[&str]); 7] = [
    ("EventDateTime", &["/EventIdentification/0/EventDateTime"]),
    ("EventActionCode", &["/EventIdentification/0/EventActionCode"]),
    ("EventOutcomeIndicator", &["/EventIdentification/0/EventOutcomeIndicator"]),
    (
        "EventID",
        &["/EventIdentification/0/EventID/0/csd-code", "/EventIdentification/0/EventID/0/code"],
    ),
    (
        "EventName",
        &[
            "/EventIdentification/0/EventID/0/originalText",
            "/EventIdentification/0/EventID/0/displayName",
        ],
    ),
    (
        "PurposeOfUse",
        &[
            "/EventIdentification/0/PurposeOfUse/0/csd-code",
            "/EventIdentification/0/PurposeOfUse/0/code",
        ],
    ),
    ("AuditSourceID", &["/AuditSourceIdentification/0/AuditSourceID"]),
];
const PEOPLE_COLUMNS: [&str; 3] = ["UserID", "UserName", "PatientID"];

/// Whether the text that begins with `head` holds audit messages, and is not a table that quotes one.
pub(super) fn is_atna(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let has_tag = |text: &str| text.contains("<AuditMessage") || text.contains(":AuditMessage");
    first_line.starts_with('<') && has_tag(&text)
        || has_tag(first_line) && !first_line.starts_with(['{', '[', '"'])
}

pub(super) struct AtnaRows<R> {
    xml: XmlReader<R>,
    columns: Vec<String>,
    messages: u64,
    event: Vec<Option<String>>,
    /// The whole message as JSON, so that nothing is lost.
    json: String,
    /// The cells of `PEOPLE_COLUMNS` in the message's remaining rows. The last is the current row.
    people: Vec<[Option<String>; 3]>,
}

impl<R: BufRead> AtnaRows<R> {
    pub fn new(input: R) -> Self {
        let event = EVENT_COLUMNS.iter().map(|column| column.0);
        Self {
            xml: XmlReader::new(input),
            columns: event.chain(PEOPLE_COLUMNS).chain([MESSAGE]).map(String::from).collect(),
            messages: 0,
            event: Vec::new(),
            json: String::new(),
            people: Vec::new(),
        }
    }

    /// An element as an object of its attributes, its text, and an array for each kind of child.
    fn read_element(&mut self, element: Element, start: u64, depth: usize) -> Result<Value> {
        let attributes = element.attributes.into_iter();
        let mut object: Map<String, Value> = attributes.map(|it| (it.0, it.1.into())).collect();
        let mut text = String::new();
        loop {
            if depth > MOST_DEPTH || self.xml.position() - start > MAX_RECORD_BYTES as u64 {
                return Err(Error::new("it is too large, or is never closed"));
            }
            match self.xml.next_node()? {
                Some(Node::Text(more)) => text.push_str(&more),
                Some(Node::Open(child)) if child.name != MESSAGE => {
                    let name = child.name.clone();
                    let child = self.read_element(child, start, depth + 1)?;
                    match object.entry(name).or_insert_with(|| Value::Array(Vec::new())) {
                        Value::Array(children) => children.push(child),
                        attribute => *attribute = Value::Array(vec![attribute.take(), child]),
                    }
                }
                Some(Node::Close(name)) if name == element.name => break,
                _ => {
                    return Err(Error::new(format!("<{}> is never closed", element.name))
                        .help("the message may be cut off; export it again"));
                }
            }
        }
        object.extend((!text.trim().is_empty()).then(|| ("text".to_owned(), text.into())));
        Ok(object.into())
    }

    fn take(&mut self, message: &Value) -> Result<()> {
        let first = |pointers: &[&str]| pointers.iter().find_map(|it| text_at(message, it));
        self.event = EVENT_COLUMNS.iter().map(|column| first(column.1)).collect();
        self.json = message.to_string();
        let mut users = requestors(message);
        let objects = children(message, "ParticipantObjectIdentification");
        let mut patients: Vec<&Value> =
            objects.filter(|object| object["ParticipantObjectTypeCodeRole"] == "1").collect();
        for people in [&mut users, &mut patients] {
            people.extend(people.is_empty().then_some(&Value::Null));
        }
        if (users.len() * patients.len()).saturating_mul(self.json.len()) > MOST_BYTES_PER_MESSAGE {
            return Err(Error::new("it names too many users and patients"));
        }
        for user in users.iter().rev() {
            self.people.extend(patients.iter().rev().map(|patient| {
                let patient = text_at(patient, "/ParticipantObjectID");
                [text_at(user, "/UserID"), text_at(user, "/UserName"), patient]
            }));
        }
        Ok(())
    }
}

/// Those who asked for the action. Programs count only if no one else did.
fn requestors(message: &Value) -> Vec<&Value> {
    let is_requestor = |it: &&Value| !matches!(it["UserIsRequestor"].as_str(), Some("false" | "0"));
    let is_program = |participant: &Value| {
        let is_role = |role: &Value, code| role["code"] == code || role["csd-code"] == code;
        children(participant, "RoleIDCode")
            .any(|role| PROGRAM_ROLES.into_iter().any(|code: &str| is_role(role, code)))
    };
    let mut users: Vec<&Value> =
        children(message, "ActiveParticipant").filter(is_requestor).collect();
    if !users.iter().all(|user| is_program(user)) {
        users.retain(|user| !is_program(user));
    }
    users
}

fn children<'a>(element: &'a Value, name: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    element[name].as_array().into_iter().flatten()
}

fn text_at(element: &Value, pointer: &str) -> Option<String> {
    element.pointer(pointer)?.as_str().map(String::from)
}

impl<R: BufRead> RowSource for AtnaRows<R> {
    fn advance(&mut self) -> Result<bool> {
        self.people.pop();
        while self.people.is_empty() {
            match self.xml.next_node()? {
                Some(Node::Open(element)) if element.name == MESSAGE => {
                    self.messages += 1;
                    let start = self.xml.position();
                    let taken = self.read_element(element, start, 0).and_then(|it| self.take(&it));
                    taken.map_err(|error| error.at(format_args!("message {}", self.messages)))?;
                }
                Some(_) => {}
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn cell(&self, column: usize) -> ValueRef<'_> {
        let mut cells = self.event.iter().chain(self.people.last().into_iter().flatten());
        match cells.nth(column) {
            Some(cell) => cell.as_deref().map_or(ValueRef::Null, ValueRef::from),
            None => self.json.as_str().into(),
        }
    }

    fn is_tabular(&self) -> bool {
        true
    }

    fn findings(&self) -> ReadNotes {
        let note = counted(self.messages, "ATNA audit message");
        ReadNotes { notes: vec![note], warnings: Vec::new() }
    }
}
