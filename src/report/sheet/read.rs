//! Reading a filled-in sheet of questions, however a spreadsheet has saved it.

use std::path::Path;

use hashbrown::HashMap;

use super::id::{checksum, id_line, read_id};
use super::write::{ANSWER, CHECKSUM, NOTE, QUESTION};
use crate::import::{Options, ShortRows, Table, read_tables};
use crate::report::escape::clipped;
use crate::report::{IdResolver, contradiction};
use crate::text::{counted, list, visible};
use crate::{Answer, Audit, Error, Reply, Result};

const FAULTS_SHOWN: usize = 50;

pub(crate) struct FilledSheet {
    /// Each question once, under its printed id.
    pub replies: Vec<Reply>,
    pub warnings: Vec<String>,
}

/// A row with something in its answer cell.
struct FilledRow {
    /// "line 7"
    place: String,
    question: String,
    answer: String,
    note: String,
    checksum: String,
    /// The question as the sheet words it.
    text: String,
}

/// Every answer of the sheet, or an error that names the rows at fault.
pub(crate) fn read(audit: &Audit, path: &Path) -> Result<FilledSheet> {
    let (rows, mut warnings) = filled_rows(path)?;
    let resolver = IdResolver::new(audit);
    let mut replies = Vec::<Reply>::new();
    let mut faults = Vec::new();
    let mut first_rows = HashMap::new();
    let mut reworded = Vec::new();
    for row in &rows {
        let reply = match row.reply(&resolver) {
            Ok(reply) => reply,
            Err(why) => {
                faults.push(format!("{}: {why}", row.place));
                continue;
            }
        };
        if !row.checksum.is_empty()
            && checksum(&read_id(&row.question)) != checksum(&reply.question)
        {
            let id = id_line(&reply.question);
            warnings.push(format!(
                "{}: the id was altered; its checksum shows it to be {id}",
                row.place
            ));
        }
        if !row.text.is_empty() && !audit.is_worded_as(&reply.question, &row.text) {
            reworded.push(row);
        }
        let (index, first) =
            *first_rows.entry(reply.question.clone()).or_insert((replies.len(), &row.place));
        match replies.get_mut(index) {
            None => {
                warnings
                    .extend(resolver.doubt(&reply).map(|doubt| format!("{}: {doubt}", row.place)));
                replies.push(reply);
            }
            Some(earlier) if earlier.answer != reply.answer => faults.push(format!(
                "{}: says {} to {}, but {first} says {}",
                row.place,
                reply.answer.name(),
                id_line(&reply.question),
                earlier.answer.name(),
            )),
            Some(earlier) if earlier.note != reply.note => {
                let notes: Vec<_> = earlier.note.take().into_iter().chain(reply.note).collect();
                earlier.note = Some(notes.join("\n"));
            }
            Some(_) => {}
        }
    }
    warnings.extend(reworded.first().map(|row| {
        format!(
            "the sheet words {} differently from the policy, first at {}: \"{}\"; the ledger takes \
             them as answers to the policy's wording, and `residuum undo` takes the sheet back",
            counted(reworded.len() as u64, "question"),
            row.place,
            clipped(&row.text, 200)
        )
    }));
    for index in audit.contradicted(&replies) {
        let reply = &replies[index];
        let why = contradiction(&replies[index]);
        let place = first_rows[&reply.question].1;
        faults.push(format!("{place}: says {}, but {why}", reply.answer.name()));
    }
    if faults.is_empty() {
        return Ok(FilledSheet { replies, warnings });
    }
    let shown = faults.iter().take(FAULTS_SHOWN);
    let mut lines: String = shown.map(|fault| format!("\n  {}", visible(fault))).collect();
    lines.extend((faults.len() > FAULTS_SHOWN).then_some("\n  …"));
    let faults = counted(faults.len() as u64, "faulty row");
    Err(Error::new(format!("nothing was recorded, because of {faults}:{lines}"))
        .at(visible(&path.to_string_lossy()))
        .help("correct each one, or empty its answer cell, and run this again"))
}

/// How many answers would be lost by replacing the file at `path`, if it is a sheet.
pub(crate) fn unrecorded(audit: &Audit, path: &Path) -> usize {
    let Ok((rows, _)) = filled_rows(path) else { return 0 };
    if rows.is_empty() {
        return 0;
    }
    let resolver = IdResolver::new(audit);
    let is_recorded =
        |row: &&FilledRow| row.reply(&resolver).is_ok_and(|reply| resolver.was_recorded(&reply));
    rows.len() - rows.iter().filter(is_recorded).count()
}

/// An answer as a person or a spreadsheet spells it.
pub(crate) fn parse_answer(text: &str) -> Result<Answer, &'static str> {
    match text.trim().to_lowercase().as_str() {
        "yes" | "y" | "true" | "t" | "tt" | "1" => Ok(Answer::Yes),
        "no" | "n" | "false" | "f" | "ff" | "0" => Ok(Answer::No),
        "unknown" => Ok(Answer::Unknown),
        _ => Err("write yes or no, or unknown to retract"),
    }
}

/// Reads every table that has the two columns, so a workbook may hold other sheets too.
fn filled_rows(path: &Path) -> Result<(Vec<FilledRow>, Vec<String>)> {
    let mut rows = Vec::new();
    let mut warnings = Vec::new();
    let mut others = Vec::new();
    let mut tables = 0;
    let mut unanswered_notes = 0;
    let options = Options { short_rows: ShortRows::Pad, ..Options::default() };
    read_tables(path, &options, |table| {
        let (Some(question), Some(answer)) = (column(table, QUESTION)?, column(table, ANSWER)?)
        else {
            others.extend(table.names().iter().map(|name| format!("`{}`", visible(name))));
            return Ok(());
        };
        let note = column(table, NOTE)?;
        let checksum = column(table, CHECKSUM)?;
        let text = table.names().iter().position(|name| name.eq_ignore_ascii_case("text"));
        tables += 1;
        let sheet = if tables == 1 { String::new() } else { format!("table {tables}, ") };
        while table.next_row()? {
            let cell =
                |column: Option<usize>| column.map_or("", |i| table.text(i)).trim().to_owned();
            let row = FilledRow {
                place: format!("{sheet}{}", table.place()),
                question: cell(Some(question)),
                answer: cell(Some(answer)),
                note: cell(note),
                checksum: cell(checksum),
                text: cell(text),
            };
            if !row.answer.is_empty() {
                rows.push(row);
            } else if !row.note.is_empty() {
                unanswered_notes += 1;
            }
        }
        Ok(())
    })
    .map_err(without_flags)?;
    if tables == 0 {
        others.truncate(12);
        let found = if others.is_empty() {
            "it is empty".to_owned()
        } else {
            format!("it has {}", list(&others, "and"))
        };
        return Err(Error::new(format!(
            "a sheet needs the columns `{QUESTION}` and `{ANSWER}`, but {found}"
        ))
        .at(visible(&path.to_string_lossy()))
        .help("start from the one that `residuum questions --output sheet.xlsx` writes"));
    }
    if unanswered_notes > 0 {
        warnings.push(format!(
            "skipped {} with a note but no answer",
            counted(unanswered_notes, "row")
        ));
    }
    Ok((rows, warnings))
}

/// Replaces advice from the table reader that names flags, since only `import` has those.
fn without_flags(error: Error) -> Error {
    if error.fix().is_some_and(|fix| fix.contains("--")) {
        return error.help("save it as XLSX, or as UTF-8 CSV with quotes around each id and note");
    }
    error
}

fn column(table: &Table<'_>, wanted: &str) -> Result<Option<usize>> {
    let find = |name: &str| table.names().iter().position(|it| it.eq_ignore_ascii_case(name));
    // This is the name that the reader gives to a repeated column.
    if find(&format!("{wanted}_2")).is_some() {
        return Err(Error::new(format!("there is more than one `{wanted}` column"))
            .help("keep the one that counts"));
    }
    Ok(find(wanted).or_else(|| find(&format!("{wanted}s"))))
}

impl FilledRow {
    fn reply(&self, resolver: &IdResolver<'_>) -> Result<Reply, String> {
        const RESAVE: &str = "save the sheet as XLSX or UTF-8 CSV, with the id as it was";
        let answer = parse_answer(&self.answer)
            .map_err(|fix| format!("`{}` is not an answer; {fix}", clipped(&self.answer, 40)))?;
        if self.question.is_empty() {
            return Err("it has an answer but no question".to_owned());
        }
        let note = Some(self.note.replace("\r\n", "\n")).filter(|note| !note.is_empty());
        let printed = |question: String| {
            resolver
                .audit
                .validate(&Reply { question, answer, note: None })
                .map_err(|error| error.message())
        };
        let written = read_id(&self.question);
        let mut question = printed(written.clone())?;
        let is_intact = |id: &str| checksum(id).eq_ignore_ascii_case(&self.checksum);
        if self.checksum.is_empty() {
            if let Some(near) = resolver.look_alike(&question) {
                return Err(format!(
                    "{} is not asked, but looks like {}; {RESAVE}",
                    id_line(&question),
                    id_line(near)
                ));
            }
        } else if !is_intact(&question) {
            // Saving the sheet again may turn a line break inside an id into CRLF.
            let unified = printed(written.replace("\r\n", "\n"))?;
            let restored = match is_intact(&unified) {
                true => Some(unified),
                false => resolver.restored(&unified, &self.checksum),
            };
            question = restored.ok_or_else(|| {
                format!(
                    "{} is not the id that was sent out; {RESAVE}, or empty its {CHECKSUM} cell \
                     if the change is meant",
                    id_line(&question)
                )
            })?;
        }
        Ok(Reply { question, answer, note })
    }
}
