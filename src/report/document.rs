//! The HTML and Markdown reports: one document, laid out by two templates.

use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, Value};
use serde_json::json;

use super::document_cases::AnswerEntry;
use super::escape::{clipped, visible_lines};
use super::redact::Redactor;
use super::selection::RuleCounts;
use super::sheet::id::dated;
use super::{Selection, document_cases, document_satisfied, escape, summary};
use crate::text::{counted, grouped};
use crate::{Error, Progress, Result, Verdict};

/// The most characters of any one piece of text.
pub(super) const LONGEST_TEXT: usize = 4_000;
const MOST_BARS: usize = 36;
const MOST_QUESTIONS: usize = 100;
const MOST_ANSWERS: usize = 1_000;
const MOST_WARNINGS: usize = 200;

/// A template, and the function that escapes every value put into it.
pub(super) struct Layout {
    template: &'static str,
    escape: fn(&str) -> String,
}

pub(super) const HTML: Layout =
    Layout { template: include_str!("../../assets/report/report.html"), escape: escape::html };
pub(super) const MARKDOWN: Layout =
    Layout { template: include_str!("../../assets/report/report.md"), escape: escape::markdown };
pub(super) const LIST_HTML: Layout =
    Layout { template: include_str!("../../assets/report/list.html"), ..HTML };
pub(super) const LIST_MARKDOWN: Layout =
    Layout { template: include_str!("../../assets/report/list.md"), ..MARKDOWN };
const STYLE: &str = include_str!("../../assets/report/report.css");

pub(super) fn render(
    selection: &Selection<'_>,
    layout: &Layout,
    progress: &Progress,
) -> Result<String> {
    let mut document = document(selection, progress)?;
    if let Some(pseudonyms) = selection.audit.pseudonyms() {
        Redactor::for_document(pseudonyms).redact("", &mut document);
    }
    lay_out(layout, &document)
}

pub(super) fn lay_out(layout: &Layout, values: &serde_json::Value) -> Result<String> {
    fill(layout, values).map_err(|error| Error::new(format!("cannot lay out the report: {error}")))
}

fn fill(layout: &Layout, document: &serde_json::Value) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_syntax(
        SyntaxConfig::builder()
            .trim_blocks(true)
            .lstrip_blocks(true)
            .keep_trailing_newline(true)
            .build()?,
    );
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    let escape = layout.escape;
    environment.set_formatter(move |out, _, value| {
        // A text that was redacted is none.
        let text = if value.is_none() { String::new() } else { value.to_string() };
        let text = if value.is_safe() { text } else { escape(&clipped(&text, LONGEST_TEXT)) };
        Ok(out.write_str(&text)?)
    });
    environment.add_global("style", Value::from_safe_string(STYLE.to_owned()));
    environment.add_filter("grouped", grouped);
    environment.add_filter("counted", |number: u64, noun: &str| counted(number, noun));
    environment.add_filter("sentence", summary::capitalized);
    environment.add_filter("share", share);
    environment.add_filter("prose", |text: &str| {
        Value::from_safe_string(escape::html_prose(&clipped(text, LONGEST_TEXT)))
    });
    // Within Markdown's indented code, nothing is markup.
    environment.add_filter("code_block", |text: &str| {
        Value::from_safe_string(format!("    {}", visible_lines(text).replace('\n', "\n    ")))
    });
    environment.render_str(layout.template, Serde(document))
}

fn document(selection: &Selection<'_>, progress: &Progress) -> Result<serde_json::Value> {
    let audit = selection.audit;
    let violations = selection.cases_with(&[Verdict::Violated]);
    let bars = if violations.is_empty() || !selection.lists(Verdict::Violated) {
        Vec::new()
    } else {
        audit.chart(&violations, MOST_BARS)
    };
    let questions = selection.questions().map(|(_, question)| {
        let text = dated(&question.text, &question.id, audit.calendar(), None);
        json!({"text": text, "cases": question.cases, "fact": question.objective})
    });
    let answers = selection.answers();
    let sources = audit.sources().iter().map(|source| {
        json!({
            "name": source.name, "table": source.table, "rows": source.rows,
            "left_out": source.left_out, "incomplete": source.incomplete,
        })
    });
    let sections = document_cases::sections(selection, progress)?;
    let rules = selection.rules.iter().enumerate().map(|(place, selected)| {
        rule(
            place,
            selected,
            sections.iter().filter_map(|it| it.verdict_shown_for(place)).collect(),
        )
    });
    Ok(json!({
        "title": audit.title(),
        "verdict": selection.verdict().name(),
        "heading": selection.heading(),
        "summary": selection.summary(),
        "scope": selection.scope(),
        "is_extract": selection.is_filtered() || !audit.inputs().rules.is_empty(),
        "particulars": selection.particulars(),
        "counts": counts(selection.counts()),
        "rules": rules.collect::<Vec<_>>(),
        "bars": bars.iter().map(|bar| json!({"label": bar.label, "cases": bar.cases})).collect::<Vec<_>>(),
        "sections": sections,
        "satisfied": document_satisfied::section(selection, progress)?,
        "not_checked": audit.not_checked(),
        "pseudonymized": audit.pseudonyms().is_some(),
        "questions": first(questions, MOST_QUESTIONS),
        "incidents": super::incidents::document(selection),
        "rulings": super::rulings::RulingsSection::of(selection),
        "samples": selection.samples().iter().map(super::samples::json).collect::<Vec<_>>(),
        "answers": first(answers.iter().rev().map(AnswerEntry::new), MOST_ANSWERS),
        "warnings": first(selection.warnings().into_iter(), MOST_WARNINGS),
        "sources": sources.collect::<Vec<_>>(),
        "provenance": selection.provenance(),
        "command": selection.command(),
        "as_of": selection.implied_horizon(),
    }))
}

/// The first `most` items, with the numbers that a template needs to say what was cut.
fn first(
    items: impl ExactSizeIterator<Item = impl serde::Serialize>,
    most: usize,
) -> serde_json::Value {
    let total = items.len();
    json!({"total": total, "cut": total.saturating_sub(most), "shown": items.take(most).collect::<Vec<_>>()})
}

/// A rule's row in the table of results. `shown` has the verdicts whose sections show a case of
/// this rule, since only those counts can be links.
fn rule(place: usize, selected: &RuleCounts<'_>, shown: Vec<&str>) -> serde_json::Value {
    let rule = selected.rule;
    let is_idle = selected.counts.total() == 0 && rule.unseen.is_empty();
    json!({
        "place": place, "rank": (is_idle, selected.verdict() as u8, -(rule.severity as i8), place),
        "id": rule.id, "title": rule.title, "cite": rule.cite, "text": rule.text,
        "severity": summary::severity(rule.severity), "verdict": selected.verdict().name(),
        "counts": counts(selected.counts), "unseen": rule.unseen, "shown": shown,
    })
}

fn counts(counts: crate::Counts) -> serde_json::Value {
    json!({
        "total": counts.total(), "satisfied": counts.satisfied, "violated": counts.violated,
        "open": counts.open, "pending": counts.pending,
    })
}

/// A percentage that is 0 or 100 only when that is exact.
fn share(part: u64, total: u64) -> String {
    match 100.0 * part as f64 / total as f64 {
        _ if part == 0 => "0%".to_owned(),
        _ if part == total => "100%".to_owned(),
        ..0.1 => "<0.1%".to_owned(),
        percent if percent > 99.9 => ">99.9%".to_owned(),
        percent => format!("{percent:.1}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_hides_no_case() {
        let shares = [0, 1, 5_000, 99_999, 100_000].map(|part| share(part, 100_000));
        assert_eq!(shares, ["0%", "<0.1%", "5.0%", ">99.9%", "100%"]);
    }
}
