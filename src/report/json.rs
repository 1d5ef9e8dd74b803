//! JSON for programs, streamed with one list item to a line.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::json;
use serde_json::ser::Formatter;

use super::parallel::write_in_order;
use super::redact::Redactor;
use super::rulings::RulingsSection;
use super::{Selection, cited, summary};
use crate::audit::{Listing, Recorded};
use crate::text::visible;
use crate::{Audit, CaseRef, Clock, OfferedReason, Progress, Question, Time, Value};

pub(super) const FORMAT: u32 = 1;

/// The output of `check`.
pub(crate) fn check(selection: &Selection<'_>, out: impl Write) -> io::Result<()> {
    let mut object = JsonWriter::begin(selection, out)?;
    object.rules(selection)?;
    object.cases(selection)?;
    object.rulings(selection)?;
    object.end(selection)
}

/// The output of `questions`.
pub(crate) fn questions(selection: &Selection<'_>, out: impl Write) -> io::Result<()> {
    JsonWriter::begin(selection, out)?.end(selection)
}

/// The output of a command that lists one kind of thing.
pub(super) fn listing(
    selection: &Selection<'_>,
    name: &str,
    items: impl Iterator<Item = serde_json::Value>,
    out: impl Write,
) -> io::Result<()> {
    let mut object = JsonWriter::begin(selection, out)?;
    object.list(name, items.map(Ok))?;
    object.list("warnings", selection.warnings().iter().map(Ok))?;
    object.out.write_all(b"\n}\n")
}

/// The output of `rulings`.
pub(crate) fn rulings(selection: &Selection<'_>, out: impl Write) -> io::Result<()> {
    let mut object = JsonWriter::bare(out)?;
    object.rulings(selection)?;
    object.out.write_all(b"\n}\n")
}

/// The output of `reasons`.
pub(crate) fn reasons(audit: &Audit, reasons: &[OfferedReason], out: impl Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct ReasonJson<'a> {
        question: &'a str,
        when: &'a str,
        text: &'a str,
        questions: usize,
        chance: f64,
        broad: bool,
        sample: Vec<QuestionJson>,
    }
    let mut object = JsonWriter::bare(out)?;
    let question = |&question| QuestionJson::new(audit.question(question), audit.clock());
    object.list(
        "reasons",
        reasons.iter().map(|reason| {
            Ok(ReasonJson {
                question: &reason.question,
                when: &reason.when,
                text: &reason.text,
                questions: reason.questions,
                chance: reason.chance,
                broad: reason.is_broad,
                sample: reason.sample.iter().map(question).collect(),
            })
        }),
    )?;
    object.out.write_all(b"\n}\n")
}

/// What `check` has, with explanations, the answers, the sources and the digests.
pub(super) fn report(
    selection: &Selection<'_>,
    out: impl Write,
    progress: &Progress,
) -> io::Result<()> {
    let audit = selection.audit;
    let mut object = JsonWriter::begin(selection, out)?;
    object.field("title", audit.title())?;
    object.field("not_checked", audit.not_checked())?;
    object.rules(selection)?;
    let evidence = audit.evidence();
    let explained = |case| {
        progress.advance(1).map_err(io::Error::other)?;
        let explanation = audit.explain(case);
        let mut rows: Vec<_> =
            cited::rows(&explanation).into_iter().map(|row| evidence.place(row)).collect();
        rows.dedup();
        let answers = cited::answers(&explanation).into_iter().filter(|it| it.ruling.is_none());
        let answers = answers.map(|answer| answer.question.clone()).collect();
        let what = explanation.headline;
        let why = explanation.why;
        Ok(ExplainedCaseJson {
            case: CaseJson::new(audit.listing(), audit.clock(), case),
            what,
            why,
            rows,
            answers,
        })
    };
    object.list("cases", selection.cases().into_iter().map(explained))?;
    object.list("answers", selection.answers().iter().map(|recorded| Ok(answer(recorded))))?;
    let duties = audit.duties();
    let incidents = selection.incidents();
    object.list(
        "incidents",
        incidents.iter().map(|it| Ok(super::incidents::json(audit, it, &duties))),
    )?;
    let findings = selection
        .cases_with(&[crate::Verdict::Violated])
        .into_iter()
        .filter_map(|case| audit.finding_against(case));
    object.list("findings", findings.map(|it| {
        Ok(json!({"case": it.case.id, "auditor": it.auditor, "recorded_at": it.recorded_at.to_string(), "note": it.note}))
    }))?;
    object.rulings(selection)?;
    object.list("samples", selection.samples().iter().map(|it| Ok(super::samples::json(it))))?;
    object.list(
        "sources",
        audit.sources().iter().map(|source| {
            Ok(json!({
                "predicate": source.name, "table": source.table, "rows": source.rows,
                "left_out": source.left_out, "incomplete": source.incomplete,
            }))
        }),
    )?;
    let digests = audit.provenance();
    object.field(
        "provenance",
        json!({
            "version": super::VERSION, "command": selection.command(), "policy": digests.policy,
            "mapping": digests.mapping, "log": digests.log, "ledger": digests.ledger,
        }),
    )?;
    object.end(selection)
}

/// Writes the outermost object, one field at a time.
struct JsonWriter<'a, W> {
    out: W,
    redactor: Option<Redactor<'a>>,
}

impl<'a, W: Write> JsonWriter<'a, W> {
    fn new(out: W) -> Self {
        Self { out, redactor: None }
    }

    /// With only the format's number.
    fn bare(mut out: W) -> io::Result<Self> {
        write!(out, "{{\n  \"format\": {FORMAT}")?;
        Ok(Self::new(out))
    }

    fn rulings(&mut self, selection: &Selection<'_>) -> io::Result<()> {
        let section = RulingsSection::of(selection);
        self.field("decided_by", section.decided_by)?;
        self.list("rulings", section.rulings.iter().map(Ok))
    }

    fn begin(selection: &Selection<'a>, mut out: W) -> io::Result<Self> {
        let audit = selection.audit;
        write!(out, "{{\n  \"format\": {FORMAT}")?;
        let mut object = Self { out, redactor: audit.pseudonyms().map(Redactor::for_json) };
        object.field("verdict", selection.verdict().name())?;
        if selection.is_filtered() {
            let extract = json!({"scope": selection.scope().join(" "), "audit_verdict": audit.verdict().name()});
            object.field("extract", extract)?;
        }
        object.field("horizon", moment(audit.clock(), audit.horizon()))?;
        object.field("closed", audit.inputs().closed)?;
        Ok(object)
    }

    fn rules(&mut self, selection: &Selection<'_>) -> io::Result<()> {
        self.list("rules", selection.rules.iter().map(|selected| {
            let rule = selected.rule;
            let counts = selected.counts;
            Ok(json!({
                "id": rule.id,
                "verdict": selected.verdict().name(),
                "counts": {
                    "satisfied": counts.satisfied, "violated": counts.violated,
                    "open": counts.open, "pending": counts.pending,
                },
                "title": rule.title, "cite": rule.cite, "severity": summary::severity(rule.severity),
                "unseen": rule.unseen,
            }))
        }))
    }

    /// Writes the list of cases. It can be very long, so it is formatted on all cores.
    fn cases(&mut self, selection: &Selection<'_>) -> io::Result<()> {
        let cases = selection.cases();
        let audit = selection.audit;
        let listing = audit.listing();
        let clock = audit.clock();
        self.out.write_all(b",\n  \"cases\": [")?;
        write_in_order(&cases, &mut self.out, |run, piece| {
            let mut piece = JsonWriter::new(piece);
            run.iter().try_for_each(|&case| {
                piece.item(case == cases[0], CaseJson::new(listing, clock, case))
            })
        })?;
        self.close_list(cases.is_empty())
    }

    fn end(mut self, selection: &Selection<'_>) -> io::Result<()> {
        let clock = selection.audit.clock();
        let questions = selection.questions().map(|(example, question)| {
            let risk = selection.by_risk.then(|| example.risk_reasons(selection.audit));
            Ok(QuestionJson { risk, ..QuestionJson::new(question, clock) })
        });
        self.list("questions", questions)?;
        self.list("warnings", selection.warnings().iter().map(Ok))?;
        self.out.write_all(b"\n}\n")
    }

    fn field(&mut self, name: &str, value: impl Serialize) -> io::Result<()> {
        write!(self.out, ",\n  \"{name}\": ")?;
        match self.redacted(name, &value)? {
            Some(redacted) => self.value(redacted),
            None => self.value(value),
        }
    }

    /// `None` unless the report is pseudonymized.
    fn redacted(
        &self,
        name: &str,
        value: &impl Serialize,
    ) -> io::Result<Option<serde_json::Value>> {
        let Some(redactor) = self.redactor else { return Ok(None) };
        let mut value = serde_json::to_value(value)?;
        redactor.redact(name, &mut value);
        Ok(Some(value))
    }

    fn list<T: Serialize>(
        &mut self,
        name: &str,
        items: impl Iterator<Item = io::Result<T>>,
    ) -> io::Result<()> {
        write!(self.out, ",\n  \"{name}\": [")?;
        let mut empty = true;
        let is_allowed = self.redactor.is_none_or(|redactor| redactor.knows(name));
        for item in items.take_while(|_| is_allowed) {
            let item = item?;
            match self.redacted(name, &item)? {
                Some(redacted) => self.item(empty, redacted)?,
                None => self.item(empty, item)?,
            }
            empty = false;
        }
        self.close_list(empty)
    }

    fn item(&mut self, first: bool, item: impl Serialize) -> io::Result<()> {
        self.out.write_all(if first { b"\n    " } else { b",\n    " })?;
        self.value(item)
    }

    fn close_list(&mut self, empty: bool) -> io::Result<()> {
        self.out.write_all(if empty { b"]" } else { b"\n  ]" })
    }

    fn value(&mut self, value: impl Serialize) -> io::Result<()> {
        Ok(value.serialize(&mut serde_json::Serializer::with_formatter(&mut self.out, OneLine))?)
    }
}

/// Puts a space after each comma and colon, and escapes what JSON allows in a string but a terminal would obey.
pub(super) struct OneLine;

impl Formatter for OneLine {
    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        if first { Ok(()) } else { out.write_all(b", ") }
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.begin_array_value(out, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if visible(text) == text {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| match &*c.encode_utf8(&mut [0; 4]) {
            plain if visible(plain) == plain => out.write_all(plain.as_bytes()),
            _ => write!(out, "\\u{:04x}", u32::from(c)),
        })
    }
}

/// A JSON string that is safe to show on a terminal.
pub(super) fn quoted(text: &str) -> String {
    let mut object = JsonWriter::new(Vec::new());
    // Writing to a `Vec` cannot fail.
    let _ = object.value(text);
    String::from_utf8_lossy(&object.out).into_owned()
}

#[derive(Serialize)]
struct CaseJson<'a> {
    id: String,
    rule: &'a str,
    time: Option<Scalar>,
    values: Values<'a>,
    verdict: &'static str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    waits: Vec<String>,
    /// The earliest deadline.
    #[serde(skip_serializing_if = "Option::is_none")]
    due: Option<Scalar>,
    /// The numbers of the rulings that its verdict rests on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rulings: Vec<u64>,
}

#[derive(Serialize)]
struct ExplainedCaseJson<'a> {
    #[serde(flatten)]
    case: CaseJson<'a>,
    what: String,
    why: String,
    /// The places of the source rows that it rests on.
    rows: Vec<String>,
    /// The ids of the answered questions that it rests on.
    answers: Vec<String>,
}

impl<'a> CaseJson<'a> {
    fn new(listing: Listing<'a>, clock: Clock, handle: CaseRef) -> Self {
        let case = listing.case(handle);
        let waits = listing.waits(handle);
        let rule = &listing.rules[case.rule];
        Self {
            id: case.id,
            rule: &rule.id,
            time: moment(clock, case.time),
            values: Values(&rule.variables, case.values.into_iter().map(Scalar).collect()),
            verdict: case.verdict.name(),
            due: moment(clock, waits.iter().filter_map(|waiting| waiting.due).min()),
            rulings: listing.rulings(handle),
            waits: waits.into_iter().map(|waiting| waiting.text).collect(),
        }
    }
}

#[derive(Serialize)]
struct QuestionJson {
    id: String,
    predicate: String,
    args: Vec<Scalar>,
    time: Option<Scalar>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<Scalar>,
    text: String,
    cases: usize,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    guidance: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    risk: Option<Vec<String>>,
}

impl QuestionJson {
    fn new(question: Question, clock: Clock) -> Self {
        Self {
            kind: summary::question_kind(&question),
            id: question.id,
            predicate: question.predicate,
            args: question.args.into_iter().map(Scalar).collect(),
            time: moment(clock, question.time),
            until: moment(clock, question.until),
            text: question.text,
            cases: question.cases,
            guidance: question.guidance,
            risk: None,
        }
    }
}

fn answer(recorded: &Recorded) -> serde_json::Value {
    json!({
        "question": recorded.question, "text": recorded.text, "answer": recorded.answer.name(),
        "auditor": recorded.auditor, "recorded_at": recorded.recorded_at.to_string(),
        "note": recorded.note, "standing": summary::standing(recorded.standing),
        "changed": recorded.drift.as_ref().map(crate::audit::Drift::summary),
    })
}

/// A number as a number, and any other value as a string.
pub(super) struct Scalar(pub Value);

impl Serialize for Scalar {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Value::Int(number) => serializer.serialize_i64(*number),
            Value::Real(number) => serializer.serialize_f64(number.get()),
            Value::Text(text) => serializer.serialize_str(text),
            other => serializer.serialize_str(&other.plain()),
        }
    }
}

pub(super) fn moment(clock: Clock, time: Option<Time>) -> Option<Scalar> {
    time.map(|time| match clock {
        Clock::Calendar => Scalar(Value::Time(time)),
        Clock::Ticks => Scalar(Value::Int(time.0)),
    })
}

/// Variables' names and their values.
pub(super) struct Values<'a>(pub &'a [String], pub Vec<Scalar>);

impl Serialize for Values<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(&self.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_keep_their_value_and_cannot_drive_a_terminal() {
        let text = "é\x1b[2J\u{9b}\u{202e}\"\n";
        assert_eq!(quoted(text), r#""é\u001b[2J\u009b\u202e\"\n""#);
        assert_eq!(serde_json::from_str::<String>(&quoted(text)).unwrap(), text);
    }
}
