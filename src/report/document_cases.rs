//! The cases of a document, each with its reasons, rows and answers, cut to a size that a
//! browser can open.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::escape::clipped;
use super::{Selection, UNSATISFIED, cited, summary};
use crate::audit::{Reason, Recorded, RowRef, Truth};
use crate::log::Evidence;
use crate::text::counted;
use crate::{Audit, CaseRef, Progress, Result, Verdict};

/// The limits of a section: the most cases, and about the most bytes of their reasons.
const VIOLATED: (usize, usize) = (1_000, 4_000_000);
const UNDECIDED: (usize, usize) = (250, 1_000_000);
const MOST_STEPS: usize = 120;
const MOST_ROWS: usize = 12;
const MOST_ANSWERS: usize = 20;
/// A few empty cells are worth showing, such as a reason that nobody typed. More than this would
/// bury the rest of the row, so they are only counted.
const MOST_EMPTY_CELLS: usize = 3;
const LONGEST_CELL: usize = 2_000;
/// The limit for all source rows together.
const MOST_ROW_BYTES: usize = 4_000_000;
/// About what the markup adds to a step or a cell.
const MARKUP_BYTES: usize = 60;

/// The cases with one verdict.
#[derive(Serialize)]
pub(super) struct VerdictSection {
    verdict: &'static str,
    total: u64,
    shown: usize,
    groups: Vec<RuleGroup>,
}

/// A section's cases of one rule.
#[derive(Serialize)]
struct RuleGroup {
    /// The rule's index in the document.
    rule: usize,
    total: u64,
    cases: Vec<CaseEntry>,
}

#[derive(Serialize)]
struct CaseEntry {
    id: String,
    time: Option<String>,
    headline: String,
    why: String,
    circumstances: Vec<String>,
    steps: Vec<ReasonLine>,
    answers: Vec<AnswerEntry>,
    rows: Vec<EvidenceRow>,
    /// What was left out of this case.
    cuts: Vec<String>,
    #[serde(skip)]
    row_refs: Vec<RowRef>,
}

/// A node of the reason, in reading order.
#[derive(Serialize)]
struct ReasonLine {
    depth: usize,
    truth: &'static str,
    text: String,
    cite: Option<String>,
    places: Vec<String>,
}

#[derive(Serialize, PartialEq)]
struct EvidenceRow {
    place: String,
    /// Names and values; `None` is an empty cell.
    columns: Vec<(String, Option<String>)>,
    /// How many empty cells are not among them.
    empty: usize,
    /// Why the columns are missing.
    absent: Option<&'static str>,
}

#[derive(Serialize)]
pub(super) struct AnswerEntry {
    text: String,
    answer: &'static str,
    auditor: String,
    when: String,
    note: Option<String>,
    standing: String,
}

impl AnswerEntry {
    pub fn new(recorded: &Recorded) -> Self {
        Self {
            text: recorded.text.clone(),
            answer: recorded.answer.name(),
            auditor: recorded.auditor.clone(),
            when: summary::recorded_at(recorded),
            note: recorded.note.clone(),
            standing: summary::standing_in_full(recorded),
        }
    }
}

/// A section for each listed verdict that has cases.
pub(super) fn sections(
    selection: &Selection<'_>,
    progress: &Progress,
) -> Result<Vec<VerdictSection>> {
    let evidence = selection.audit.evidence();
    let present =
        |&verdict: &Verdict| selection.lists(verdict) && selection.counts().of(verdict) > 0;
    let mut sections = (UNSATISFIED.into_iter().filter(present))
        .map(|verdict| section(selection, verdict, &evidence, progress))
        .collect::<Result<Vec<_>>>()?;
    progress.begin("Fetching source rows", None);
    let groups = sections.iter_mut().flat_map(|section| &mut section.groups);
    attach_rows(groups.flat_map(|group| &mut group.cases).collect(), &evidence)?;
    Ok(sections)
}

fn section(
    selection: &Selection<'_>,
    verdict: Verdict,
    evidence: &Evidence,
    progress: &Progress,
) -> Result<VerdictSection> {
    let (most_cases, most_bytes) = if verdict == Verdict::Violated { VIOLATED } else { UNDECIDED };
    let mut by_rule: BTreeMap<usize, Vec<CaseEntry>> = BTreeMap::new();
    let mut shown = 0;
    let mut bytes = 0;
    for case in selection.in_turns(verdict).take(most_cases) {
        progress.advance(1)?;
        let entry = CaseEntry::new(selection.audit, case, evidence);
        shown += 1;
        bytes += entry.bytes();
        by_rule.entry(selection.audit.case(case).rule).or_default().push(entry);
        if bytes > most_bytes {
            break;
        }
    }
    let groups = selection.rules.iter().enumerate().filter_map(|(rule, selected)| {
        let cases = by_rule.remove(&selected.place)?;
        Some(RuleGroup { rule, total: selected.counts.of(verdict), cases })
    });
    let mut groups: Vec<RuleGroup> = groups.collect();
    groups.sort_by_key(|group| Reverse(selection.rules[group.rule].rule.severity));
    let total = selection.counts().of(verdict);
    Ok(VerdictSection { verdict: verdict.name(), total, shown, groups })
}

impl VerdictSection {
    /// The section's verdict, if it shows a case of the rule with this index in the document.
    pub fn verdict_shown_for(&self, rule: usize) -> Option<&'static str> {
        self.groups.iter().any(|group| group.rule == rule).then_some(self.verdict)
    }
}

impl CaseEntry {
    fn new(audit: &Audit, handle: CaseRef, evidence: &Evidence) -> Self {
        let case = audit.case(handle);
        let explanation = audit.explain(handle);
        let mut nodes: Vec<_> = cited::outline(&explanation.reason).collect();
        let mut row_refs = cited::rows(&explanation);
        row_refs.retain(|_| audit.pseudonyms().is_none());
        let mut answers: Vec<_> =
            cited::answers(&explanation).into_iter().map(AnswerEntry::new).collect();
        let cuts = [
            cut(&mut nodes, MOST_STEPS, "more reason"),
            cut(&mut answers, MOST_ANSWERS, "more answer"),
            cut(&mut row_refs, MOST_ROWS, "more source row"),
        ];
        let step = |(depth, reason): (usize, &Reason)| ReasonLine {
            depth,
            truth: match reason.truth {
                Truth::Met => "met",
                Truth::Failed => "failed",
                Truth::Asked => "asked",
                Truth::Waiting => "waiting",
            },
            text: reason.text.clone(),
            cite: reason.cite.clone(),
            places: reason.rows.iter().take(3).map(|&row| evidence.place(row)).collect(),
        };
        Self {
            id: case.id,
            time: case.time.map(|time| audit.calendar().show(time)),
            headline: explanation.headline.clone(),
            why: explanation.why.clone(),
            circumstances: explanation
                .circumstances
                .iter()
                .skip(1)
                .map(|reason| reason.text.clone())
                .collect(),
            steps: nodes.into_iter().map(step).collect(),
            answers,
            rows: Vec::new(),
            cuts: cuts.into_iter().flatten().collect(),
            row_refs,
        }
    }

    fn bytes(&self) -> usize {
        let texts = (self.steps.iter().map(|step| &step.text))
            .chain(self.answers.iter().flat_map(|answer| answer.note.iter().chain([&answer.text])))
            .chain(&self.circumstances)
            .chain([&self.headline, &self.why]);
        texts.map(|text| text.len().min(super::document::LONGEST_TEXT) + MARKUP_BYTES).sum()
    }
}

/// Keeps the first `most` items. Says how many went, as in "3 more answers".
fn cut<T>(items: &mut Vec<T>, most: usize, noun: &str) -> Option<String> {
    let surplus = items.len().saturating_sub(most);
    items.truncate(most);
    (surplus > 0).then(|| counted(surplus as u64, noun))
}

/// Fetches all rows in one call, since each call runs the SQL of a `Query` source again.
fn attach_rows(cases: Vec<&mut CaseEntry>, evidence: &Evidence) -> Result<()> {
    let refs: Vec<RowRef> = cases.iter().flat_map(|entry| entry.row_refs.clone()).collect();
    let mut fetched = evidence.fetch(&refs)?.into_iter();
    let mut bytes = 0;
    for entry in cases {
        for (&row, source) in entry.row_refs.iter().zip(&mut fetched) {
            let (mut columns, absent) = match source {
                None => (Vec::new(), Some("changed or removed since the log was read")),
                Some(_) if bytes > MOST_ROW_BYTES => {
                    (Vec::new(), Some("not shown, to keep this file small"))
                }
                Some(source) => (source.columns, None),
            };
            let is_filled = |value: &String| !value.trim().is_empty();
            let filled =
                |(_, value): &(String, Option<String>)| value.as_ref().is_some_and(is_filled);
            let empty = columns.iter().filter(|column| !filled(column)).count();
            let empty = if empty > MOST_EMPTY_CELLS { empty } else { 0 };
            columns.retain(|column| empty == 0 || filled(column));
            let clip = |(name, value): (String, Option<String>)| {
                let value =
                    value.filter(is_filled).map(|value| clipped(&value, LONGEST_CELL).into_owned());
                bytes += name.len() + value.as_ref().map_or(0, String::len) + MARKUP_BYTES;
                (name, value)
            };
            let columns = columns.into_iter().map(clip).collect();
            let row = EvidenceRow { place: evidence.place(row), columns, empty, absent };
            // Two predicates may read one row.
            if !entry.rows.contains(&row) {
                entry.rows.push(row);
            }
        }
    }
    Ok(())
}
