//! Phrases that several parts of the screen use.

use crate::audit::{Recorded, Standing};
use crate::logic::{Clock, Time};
use crate::text::{counted, grouped};
use crate::tui::paint::{self, Spans, span, theme};
use crate::{Answer, Audit, Counts, Effect, Question, RuleStatus, Verdict};

/// "⊥ VIOLATED".
pub fn verdict(verdict: Verdict) -> String {
    let sign = match verdict {
        Verdict::Satisfied => "⊤",
        Verdict::Violated => "⊥",
        Verdict::Open | Verdict::Pending => theme::verdict_style(verdict).mark,
    };
    format!("{sign} {}", verdict.name().to_uppercase())
}

pub fn counts(counts: Counts) -> String {
    paint::counts(counts).iter().map(|span| &*span.content).collect()
}

/// "through 2024-06-30 17:02:11", and whether the log is treated as closed.
pub fn period(audit: &Audit) -> String {
    let through = match audit.horizon() {
        Some(horizon) => format!("through {}", end(audit, horizon)),
        None => "no events".to_owned(),
    };
    if audit.inputs().closed { format!("closed, {through}") } else { through }
}

/// An inclusive end. The last microsecond of a day is named by the day.
pub fn end(audit: &Audit, time: Time) -> String {
    let shown = audit.calendar().show(time);
    shown.trim_end_matches(" 23:59:59.999999").trim_end_matches(".999999").to_owned()
}

/// "2024-06-30 " and "17:02:11". A tick has no day.
pub fn day_and_time(audit: &Audit, time: Time) -> (String, String) {
    let mut day = audit.calendar().show(time);
    let space = day.find(' ').filter(|_| audit.clock() == Clock::Calendar);
    let time = day.split_off(space.map_or(0, |space| space + 1));
    (day, time)
}

/// " (at 2024-06-30 17:02:11)", for a question about one moment, whose text does not say which.
pub fn moment(audit: &Audit, question: &Question) -> String {
    let time = question.time.filter(|_| question.until.is_none());
    time.map(|time| format!(" (at {})", audit.calendar().show(time))).unwrap_or_default()
}

pub fn question(audit: &Audit, question: &Question) -> String {
    question.text.clone() + &moment(audit, question)
}

/// Whether anything waits for the future or for missing data, so that closing the log matters.
pub fn is_waiting(audit: &Audit) -> bool {
    audit.counts().pending > 0 || audit.rules().iter().any(|rule| !rule.unseen.is_empty())
}

/// "9 cases violated, 3 still open".
pub fn effect(effect: Effect) -> Spans {
    let changed = paint::VERDICTS.map(|verdict| {
        let outcome = if verdict == Verdict::Open { "reopened" } else { verdict.name() };
        (effect.changed.of(verdict), outcome, theme::verdict_style(verdict).style)
    });
    let all = changed.into_iter().chain([(effect.still_open, "still open", theme::PLAIN)]);
    let mut spans = Vec::new();
    for (count, outcome, style) in all.filter(|&(count, ..)| count > 0) {
        if spans.is_empty() {
            spans.push(span(format!("{} {outcome}", counted(count, "case")), style));
        } else {
            spans.push(span(", ", theme::PLAIN));
            spans.push(span(format!("{} {outcome}", grouped(count)), style));
        }
    }
    if spans.is_empty() {
        spans.push(span("no verdict changes", theme::PLAIN));
    }
    spans
}

pub fn answer(answer: Answer) -> &'static str {
    if answer == Answer::Unknown { "retracted" } else { answer.name() }
}

/// "ann, 2024-07-01 09:30 UTC", in the log's zone.
pub fn signature(audit: &Audit, answer: &Recorded) -> String {
    let time = answer.recorded_at.to_zoned_datetime(audit.calendar().zone().clone());
    format!("{}, {}", answer.auditor, time.strftime("%Y-%m-%d %H:%M %Z"))
}

/// Whether no later answer or retraction has replaced it.
pub fn is_current(answer: &Recorded) -> bool {
    answer.standing != Standing::Superseded
}

pub fn rule_name(rule: &RuleStatus) -> &str {
    rule.title.as_deref().unwrap_or(&rule.id)
}

/// "3 of 1,200", for the row at `index`.
pub fn position(index: usize, len: usize) -> String {
    format!("{} of {}", grouped(index as u64 + 1), grouped(len as u64))
}
