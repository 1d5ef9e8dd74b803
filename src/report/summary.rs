//! The sentences that say how an audit stands, and what they do and do not cover.

use super::Selection;
use super::selection::UNSATISFIED;
use crate::audit::{Recorded, Standing};
use crate::logic::Time;
use crate::text::{counted, grouped, list};
use crate::{Counts, Severity, Verdict};

impl Selection<'_> {
    /// The verdict in a few words. It names its limits, since it may be all that is read.
    pub fn heading(&self) -> String {
        let verdict = match (self.verdict(), self.open_horizon()) {
            (Verdict::Satisfied, Some(horizon)) => format!("satisfied through {horizon}"),
            (verdict, _) => verdict.to_string(),
        };
        if self.is_empty_extract() {
            "No case matches the filter".to_owned()
        } else if self.is_filtered() {
            format!("Selected cases: {verdict}")
        } else if !self.audit.inputs().rules.is_empty() {
            format!("Selected rules: {verdict}")
        } else {
            capitalized(&verdict)
        }
    }

    /// What the verdict means, with its numbers.
    pub fn summary(&self) -> String {
        let counts = self.counts();
        let total = counted(counts.total(), "case");
        let share = |part, one, many| {
            format!("{} of {total} {}.", grouped(part), if part == 1 { one } else { many })
        };
        let mut sentences = Vec::new();
        if counts.total() == 0 {
            sentences.push("There is no case to judge.".to_owned());
        } else if counts.violated > 0 {
            sentences.push(share(counts.violated, "violates the policy", "violate the policy"));
        } else if counts.satisfied == counts.total() {
            sentences.push(share(counts.satisfied, "satisfies the policy", "satisfy the policy"));
        } else {
            sentences
                .push("No violation is established, but the audit is not finished.".to_owned());
        }
        if counts.open > 0 {
            sentences.push(share(counts.open, "still needs an answer", "still need answers"));
        }
        if counts.pending > 0 {
            let wait = if counts.pending == 1 { "waits" } else { "wait" };
            let pending = counted(counts.pending, "case");
            sentences.push(format!("{pending} {wait} for later events or missing records."));
        }
        match self.rules.iter().filter(|selected| !selected.rule.unseen.is_empty()).count() as u64 {
            0 => {}
            rules => sentences.push(format!(
                "{} may have cases that the log does not show.",
                counted(rules, "rule")
            )),
        }
        sentences.join(" ")
    }

    /// The times that the log covers.
    pub fn period(&self) -> String {
        match (self.audit.start(), self.audit.horizon()) {
            (Some(start), Some(horizon)) if start < horizon => {
                format!("{} through {}", self.show(start), self.show(horizon))
            }
            (_, Some(horizon)) => format!("through {}", self.show(horizon)),
            (_, None) => "no events".to_owned(),
        }
    }

    /// The zone of the times that people are shown. `None` on Ticks.
    pub fn zone(&self) -> Option<String> {
        let zone = self.audit.calendar().zone();
        let offset = || Some(format!("UTC{}", zone.to_fixed_offset().ok()?));
        let name = zone.iana_name().map(str::to_owned).or_else(offset);
        name.filter(|_| self.audit.clock() == crate::Clock::Calendar)
    }

    /// Sentences on what the filters and `--rule` leave out. Empty for a whole audit.
    pub fn scope(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if !self.audit.inputs().rules.is_empty() {
            let audited = rule_names(self.audit.rules().iter().map(|rule| rule.id.as_str()));
            sentences.push(format!("This audit is limited to {audited}."));
        }
        if self.is_filtered() {
            sentences.push(format!(
                "This is an extract: it counts only the cases {}. The whole audit is {}, with {}.",
                list(&self.conditions(), "and"),
                self.audit.verdict(),
                tally(self.audit.counts()),
            ));
        }
        for name in self.filter.values.iter().filter_map(|(name, _)| name.as_ref()) {
            let rules = self.rules.iter().map(|selected| selected.rule);
            let lacking = rules.filter(|rule| !rule.variables.contains(name));
            let lacking: Vec<_> = lacking.filter(|rule| rule.counts.total() > 0).collect();
            if !lacking.is_empty() {
                let rules = rule_names(lacking.iter().map(|rule| rule.id.as_str()));
                sentences.push(format!("It leaves out {rules}, with no variable named {name}."));
            }
        }
        let unlisted: Vec<_> =
            UNSATISFIED.into_iter().filter(|&v| !self.lists(v)).map(Verdict::name).collect();
        if !unlisted.is_empty() {
            let unlisted = capitalized(&list(&unlisted, "and"));
            sentences.push(format!("{unlisted} cases are counted but not listed."));
        }
        sentences
    }

    /// Why rules may have cases that the log does not show, for outputs that cannot put this beside
    /// each rule.
    pub fn unseen(&self) -> Vec<String> {
        let rules = self.rules.iter().map(|selected| selected.rule);
        rules
            .flat_map(|rule| rule.unseen.iter().map(|why| format!("rule {}: {why}", rule.id)))
            .collect()
    }

    /// Labelled facts on what was audited.
    pub(super) fn particulars(&self) -> Vec<(&'static str, String)> {
        let inputs = self.audit.inputs();
        let zone = self.zone().map(|zone| format!(" ({zone})")).unwrap_or_default();
        let state = if inputs.closed {
            "closed: taken to be final, with nothing missing"
        } else {
            "not closed: what happens after this period is not known"
        };
        let mut particulars = vec![
            ("Period", format!("{}{zone}", self.period())),
            ("Log", format!("{}, {state}", inputs.log.display())),
        ];
        let coded = "pseudonymized: codes stand for people and other values, and notes and source rows are left out";
        particulars.extend(self.audit.pseudonyms().map(|_| ("People", coded.to_owned())));
        particulars
    }

    /// The date, version and digests, which show whether a later run read the same inputs.
    pub(super) fn provenance(&self) -> Vec<(&'static str, String)> {
        let digests = self.audit.provenance();
        let or = |digest: Option<String>, absent: &str| digest.unwrap_or_else(|| absent.to_owned());
        vec![
            ("Written", today()),
            ("Version", super::VERSION.to_owned()),
            ("Policy digest", digests.policy),
            ("Mapping digest", or(digests.mapping, "no mapping")),
            ("Log digest", digests.log),
            ("Ledger digest", or(digests.ledger, "no answers")),
        ]
    }

    /// The horizon, unless the log is closed.
    fn open_horizon(&self) -> Option<String> {
        let horizon = self.audit.horizon().filter(|_| !self.audit.inputs().closed)?;
        Some(self.show(horizon))
    }

    /// A day ends at 23:59:59.999999, which reads better without its fraction.
    fn show(&self, time: Time) -> String {
        self.audit.calendar().show(time).trim_end_matches(".999999").to_owned()
    }

    fn conditions(&self) -> Vec<String> {
        let filter = &self.filter;
        let mut conditions = Vec::new();
        if self.rules.len() < self.audit.rules().len() {
            let rules = rule_names(self.rules.iter().map(|selected| selected.rule.id.as_str()));
            conditions.push(format!("of {rules}"));
        }
        if let Some(period) = filter.period {
            let ends = [("from", period.first), ("through", period.last)];
            let finite = ends.into_iter().filter(|(_, time)| time.is_finite());
            let words: Vec<_> =
                finite.map(|(word, time)| format!("{word} {}", self.show(time))).collect();
            conditions.push(words.join(" "));
        }
        conditions.extend(filter.values.iter().map(|(variable, value)| {
            let name = variable.as_deref().unwrap_or_default();
            let value = self.audit.show_value(name, &crate::Value::Text(value.clone()));
            match variable {
                Some(variable) => format!("where {variable} is “{value}”"),
                None => format!("that involve “{value}”"),
            }
        }));
        match filter.text.trim() {
            "" => {}
            _ if self.audit.pseudonyms().is_some() => {
                conditions.push("that match a search".to_owned())
            }
            words => conditions.push(format!("that mention “{words}”")),
        }
        conditions
    }
}

/// "1 violated, 2 open and 9 satisfied cases"
pub(crate) fn tally(counts: Counts) -> String {
    let present = UNSATISFIED.into_iter().chain([Verdict::Satisfied]).filter(|&v| counts.of(v) > 0);
    let parts: Vec<_> = present.map(|v| format!("{} {v}", grouped(counts.of(v)))).collect();
    match counts.total() {
        0 => "no cases".to_owned(),
        1 => format!("{} case", list(&parts, "and")),
        _ => format!("{} cases", list(&parts, "and")),
    }
}

pub(super) fn today() -> String {
    jiff::Timestamp::now().strftime("%Y-%m-%d").to_string()
}

pub(crate) fn capitalized(text: &str) -> String {
    let mut chars = text.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

pub(super) fn severity(severity: Severity) -> &'static str {
    match severity {
        Severity::Low => "low",
        Severity::Medium => "medium",
        Severity::High => "high",
    }
}

pub(super) fn standing(standing: Standing) -> &'static str {
    match standing {
        Standing::InForce => "in force",
        Standing::Superseded => "superseded",
        Standing::Contradicted => "overruled by the log",
        Standing::Foreign => "not in this policy",
    }
}

/// Such as "in force, but asked in other words".
pub(super) fn standing_in_full(recorded: &Recorded) -> String {
    let drift = recorded.drift.as_ref().map(|drift| format!(", but {}", drift.summary()));
    standing(recorded.standing).to_owned() + &drift.unwrap_or_default()
}

pub(super) fn recorded_at(recorded: &Recorded) -> String {
    recorded.recorded_at.strftime("%Y-%m-%d %H:%M UTC").to_string()
}

pub(super) fn question_kind(question: &crate::Question) -> &'static str {
    if question.objective { "fact" } else { "judgment" }
}

fn rule_names<'a>(ids: impl Iterator<Item = &'a str>) -> String {
    let ids: Vec<_> = ids.collect();
    format!("the rule{} {}", if ids.len() == 1 { "" } else { "s" }, list(&ids, "and"))
}
