//! Reads and writes steps as rows, each linked to the one before by a hash.
//!
//! A ledger that was edited by other means is still read. Each missing step and each hash that
//! does not match is noted as a *break*.

use jiff::Timestamp;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::digest::digest;
use super::error::LedgerError;
use super::file::version;
use super::{Action, Answer, Entry, Statement, Step, in_effect};

/// A step as it is stored.
pub(super) struct StepRow {
    number: i64,
    recorded_at: String,
    auditor: String,
    undoes: Option<String>,
    /// Question, answer and note.
    answers: Vec<[Option<String>; 3]>,
    /// Kind and body.
    entries: Vec<[Option<String>; 2]>,
    hash: String,
}

/// A step's place in the hash chain.
struct Link {
    /// As in the file. It differs from [`Step::number`] if earlier steps are missing.
    number: i64,
    /// The hash that the file holds.
    stored: String,
    /// The hash of everything up to here as it reads now: `stored`, unless something was altered.
    actual: String,
}

#[derive(Default)]
pub(super) struct Chain {
    steps: Vec<Step>,
    links: Vec<Link>,
    /// The highest step number that the file shows to have been used.
    highest_number: i64,
    breaks: Vec<String>,
}

impl StepRow {
    fn hash_after(&self, previous: Option<&str>) -> String {
        let number = self.number.to_string();
        let recorded_at = self.recorded_at.as_str();
        let auditor = self.auditor.as_str();
        let own =
            [previous, Some(&number), Some(recorded_at), Some(auditor), self.undoes.as_deref()];
        let answers = self.answers.iter().flatten().map(Option::as_deref);
        let hash = digest(own.into_iter().chain(answers));
        // A step without entries hashes as in format 1, so migrating keeps every hash and head.
        if self.entries.is_empty() {
            return hash;
        }
        let entries = self.entries.iter().flatten().map(Option::as_deref);
        digest([Some(hash.as_str())].into_iter().chain(entries))
    }

    /// The step's own row goes last, because a trigger lets nothing join a step that has one.
    pub fn insert(&self, connection: &Connection) -> rusqlite::Result<()> {
        let mut insert = connection
            .prepare("INSERT INTO answers (step, question, answer, note) VALUES (?, ?, ?, ?)")?;
        for [question, answer, note] in &self.answers {
            insert.insert(params![self.number, question, answer, note])?;
        }
        let mut insert =
            connection.prepare("INSERT INTO entries (step, kind, body) VALUES (?, ?, ?)")?;
        for [kind, body] in &self.entries {
            insert.insert(params![self.number, kind, body])?;
        }
        let Self { number, recorded_at, auditor, undoes, hash, .. } = self;
        let sql = "INSERT INTO steps (number, recorded_at, auditor, undoes, hash) \
                   VALUES (?, ?, ?, ?, ?)";
        connection.prepare(sql)?.insert(params![number, recorded_at, auditor, undoes, hash])?;
        Ok(())
    }
}

impl Chain {
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    pub fn breaks(&self) -> &[String] {
        &self.breaks
    }

    pub fn head(&self) -> Option<&str> {
        self.links.last().map(|link| link.actual.as_str())
    }

    pub fn had_head(&self, head: &str) -> bool {
        self.links.iter().any(|link| link.actual == head)
    }

    /// The number of this auditor's latest step that is not yet undone.
    pub fn undoable(&self, auditor: &str) -> Option<u64> {
        let (step, _) = in_effect(&self.steps).rfind(|(step, statements)| {
            step.auditor == auditor && !(statements.is_empty() && step.entries.is_empty())
        })?;
        Some(step.number)
    }

    /// Fails unless the file still holds the last step that was read from it.
    pub fn check_last_step(&self, connection: &Connection) -> Result<(), LedgerError> {
        let Some(last) = self.links.last() else { return Ok(()) };
        let sql = "SELECT hash FROM steps WHERE number = ?";
        let hash = connection.query_row(sql, [last.number], |row| text(row, 0)).optional()?;
        let same = hash.is_some_and(|hash| hash.unwrap_or_default() == last.stored);
        if same { Ok(()) } else { Err(LedgerError::Replaced) }
    }

    /// Reads the steps that follow those already read.
    pub fn catch_up(&mut self, connection: &Connection) -> Result<(), LedgerError> {
        self.check_last_step(connection)?;
        let mut steps = connection.prepare(
            "SELECT number, recorded_at, auditor, undoes, hash FROM steps \
             WHERE number > ? ORDER BY number",
        )?;
        let mut answers = connection
            .prepare("SELECT question, answer, note FROM answers WHERE step = ? ORDER BY id")?;
        let sql = "SELECT kind, body FROM entries WHERE step = ? ORDER BY id";
        let mut entries =
            (version(connection)? > 1).then(|| connection.prepare(sql)).transpose()?;
        let mut rows = steps.query([self.links.last().map_or(i64::MIN, |link| link.number)])?;
        while let Some(row) = rows.next()? {
            let number = row.get(0)?;
            let fields = |row: &Row<'_>| Ok([text(row, 0)?, text(row, 1)?, text(row, 2)?]);
            let entries = match &mut entries {
                Some(query) => query
                    .query_map([number], |row| Ok([text(row, 0)?, text(row, 1)?]))?
                    .collect::<Result<_, _>>()?,
                None => Vec::new(),
            };
            self.push(StepRow {
                number,
                recorded_at: text(row, 1)?.unwrap_or_default(),
                auditor: text(row, 2)?.unwrap_or_default(),
                undoes: text(row, 3)?,
                answers: answers.query_map([number], fields)?.collect::<Result<_, _>>()?,
                entries,
                hash: text(row, 4)?.unwrap_or_default(),
            });
        }
        let sql = "SELECT CAST(max(used) AS INTEGER) FROM (SELECT max(step) AS used FROM answers \
                   UNION ALL SELECT seq FROM sqlite_sequence WHERE name = 'steps')";
        let highest_number: Option<i64> = connection.query_row(sql, [], |row| row.get(0))?;
        self.note_missing_through(highest_number.unwrap_or(0));
        Ok(())
    }

    /// The row that would record `action` next.
    pub fn step_row(&self, auditor: &str, action: Action, entries: &[Entry]) -> StepRow {
        let (undoes, statements) = match action {
            Action::Answer(statements) => (None, statements),
            Action::Undo { step } => (self.links.get(step as usize - 1), Vec::new()),
        };
        let fields = |Statement { question, answer, note }| {
            [Some(question), Some(Answer::name(answer).to_owned()), note]
        };
        let mut step_row = StepRow {
            number: self.highest_number.saturating_add(1),
            recorded_at: format!("{:.0}", Timestamp::now()),
            auditor: auditor.to_owned(),
            undoes: undoes.map(|link| link.number.to_string()),
            answers: statements.into_iter().map(fields).collect(),
            entries: entries.iter().map(Entry::encode).collect(),
            hash: String::new(),
        };
        step_row.hash = step_row.hash_after(self.links.last().map(|link| link.stored.as_str()));
        step_row
    }

    /// Adds a row that the file holds to the chain, and returns its action.
    pub fn push(&mut self, step_row: StepRow) -> Option<&Action> {
        let number = step_row.number;
        self.note_missing_through(number.saturating_sub(1));
        self.highest_number = self.highest_number.max(number);

        let last = self.links.last();
        let actual = step_row.hash_after(self.head());
        // Checked against the stored hash before it, so that one edit makes one break. After a
        // missing step there is nothing to check against.
        let intact = actual == step_row.hash
            || step_row.hash_after(last.map(|link| link.stored.as_str())) == step_row.hash;
        if !intact && number <= last.map_or(0, |link| link.number).saturating_add(1) {
            self.breaks.push(format!("step {number} does not match its hash"));
        }

        let entries: Vec<Entry> = step_row.entries.iter().filter_map(Entry::decode).collect();
        if intact && entries.len() < step_row.entries.len() {
            self.breaks.push(format!("step {number} has an entry that cannot be read"));
        }

        let undoes = step_row.undoes.and_then(|step| step.parse().ok());
        let place =
            undoes.and_then(|step| self.links.binary_search_by_key(&step, |l| l.number).ok());
        let action = match place {
            Some(place) => Action::Undo { step: place as u64 + 1 },
            None => Action::Answer(step_row.answers.into_iter().filter_map(statement).collect()),
        };
        self.links.push(Link { number, stored: step_row.hash, actual });
        self.steps.push(Step {
            number: self.links.len() as u64,
            auditor: step_row.auditor,
            recorded_at: step_row.recorded_at.parse().unwrap_or(Timestamp::UNIX_EPOCH),
            action,
            entries,
        });
        self.steps.last().map(|step| &step.action)
    }

    /// Notes a break if step numbers up to `last` were used but have no row.
    fn note_missing_through(&mut self, last: i64) {
        if last > self.highest_number {
            self.breaks.push(match self.highest_number + 1 {
                first if first == last => format!("step {first} is missing"),
                first => format!("steps {first} to {last} are missing"),
            });
            self.highest_number = last;
        }
    }
}

fn statement([question, answer, note]: [Option<String>; 3]) -> Option<Statement> {
    let known = [Answer::Yes, Answer::No, Answer::Unknown];
    let answer = known.into_iter().find(|known| answer.as_deref() == Some(known.name()))?;
    Some(Statement { question: question?, answer, note })
}

/// A cell as text, whatever was put there.
pub(super) fn text(row: &Row<'_>, column: usize) -> rusqlite::Result<Option<String>> {
    Ok(match row.get_ref(column)? {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.to_string()),
        ValueRef::Real(number) => Some(number.to_string()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
            Some(String::from_utf8_lossy(bytes).into())
        }
    })
}
