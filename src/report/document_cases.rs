//! The cases of a document, each with its reasons, rows and answers, cut to a size that opens.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Serialize;

use super::escape::clipped;
use super::{Selection, UNSATISFIED, cited, summary};
use crate::audit::{Reason, Recorded, RowRef, Truth};
use crate::log::Evidence;
use crate::logic::Time;
use crate::text::counted;
use crate::{Audit, CaseRef, Progress, Result, Verdict};

/// For each verdict, the most cases and about the most bytes of their reasons.
const VIOLATED: (usize, usize) = (1_000, 4_000_000);
const UNDECIDED: (usize, usize) = (250, 1_000_000);
/// The numbers of violations that are also listed in brief.
const LISTED: RangeInclusive<u64> = 5..=100;
const MOST_STEPS: usize = 120;
const MOST_ROWS: usize = 12;
const MOST_ANSWERS: usize = 20;
/// A few are worth naming, such as a reason that was not typed. Many hide the rest of a row.
const MOST_EMPTY_CELLS: usize = 3;
const LONGEST_CELL: usize = 2_000;
/// Of all the source rows together.
const MOST_ROW_BYTES: usize = 4_000_000;
/// About what the markup adds to a step or a cell.
const MARKUP_BYTES: usize = 60;

/// The cases with one verdict.
#[derive(Serialize)]
pub(super) struct Section {
    verdict: &'static str,
    total: u64,
    shown: usize,
    groups: Vec<Group>,
    /// The findings again in the order of time, where a list of them helps.
    incidents: Vec<Incident>,
}

/// One thing that happened, which may break several rules.
#[derive(Serialize)]
struct Incident {
    time: Option<String>,
    headline: String,
    /// Each one's rule, as a place among the document's, and id.
    cases: Vec<(usize, String)>,
}

/// Those of one rule.
#[derive(Serialize)]
struct Group {
    /// Its place among the document's rules.
    rule: usize,
    total: u64,
    findings: Vec<Finding>,
}

#[derive(Serialize)]
struct Finding {
    id: String,
    #[serde(skip)]
    instant: Option<Time>,
    time: Option<String>,
    headline: String,
    why: String,
    circumstances: Vec<String>,
    steps: Vec<Step>,
    answers: Vec<Answered>,
    rows: Vec<Row>,
    /// What was left out of this case.
    cuts: Vec<String>,
    #[serde(skip)]
    row_refs: Vec<RowRef>,
}

/// A node of the reason, in reading order.
#[derive(Serialize)]
struct Step {
    depth: usize,
    truth: &'static str,
    text: String,
    cite: Option<String>,
    places: Vec<String>,
}

#[derive(Serialize, PartialEq)]
struct Row {
    place: String,
    /// Names and values; `None` is an empty cell.
    columns: Vec<(String, Option<String>)>,
    /// How many empty cells are not among them.
    empty: usize,
    /// Why the columns are missing.
    absent: Option<&'static str>,
}

#[derive(Serialize)]
pub(super) struct Answered {
    text: String,
    answer: &'static str,
    auditor: String,
    when: String,
    note: Option<String>,
    standing: &'static str,
}

impl Answered {
    pub fn new(recorded: &Recorded) -> Self {
        Self {
            text: recorded.text.clone(),
            answer: recorded.answer.name(),
            auditor: recorded.auditor.clone(),
            when: summary::recorded_at(recorded),
            note: recorded.note.clone(),
            standing: summary::standing(recorded.standing),
        }
    }
}

/// A section for each listed verdict that has cases.
pub(super) fn sections(selection: &Selection<'_>, progress: &Progress) -> Result<Vec<Section>> {
    let evidence = selection.audit.evidence();
    let present =
        |&verdict: &Verdict| selection.lists(verdict) && selection.counts().of(verdict) > 0;
    let mut sections = (UNSATISFIED.into_iter().filter(present))
        .map(|verdict| section(selection, verdict, &evidence, progress))
        .collect::<Result<Vec<_>>>()?;
    progress.begin("Fetching source rows", None);
    let groups = sections.iter_mut().flat_map(|section| &mut section.groups);
    attach_rows(groups.flat_map(|group| &mut group.findings).collect(), &evidence)?;
    Ok(sections)
}

fn section(
    selection: &Selection<'_>,
    verdict: Verdict,
    evidence: &Evidence,
    progress: &Progress,
) -> Result<Section> {
    let (most_cases, most_bytes) = if verdict == Verdict::Violated { VIOLATED } else { UNDECIDED };
    let mut by_rule: BTreeMap<usize, Vec<Finding>> = BTreeMap::new();
    let mut shown = 0;
    let mut bytes = 0;
    for case in selection.in_turns(verdict).take(most_cases) {
        progress.advance(1)?;
        let finding = Finding::new(selection.audit, case, evidence);
        shown += 1;
        bytes += finding.bytes();
        by_rule.entry(selection.audit.case(case).rule).or_default().push(finding);
        if bytes > most_bytes {
            break;
        }
    }
    let groups = selection.rules.iter().enumerate().filter_map(|(rule, tally)| {
        let findings = by_rule.remove(&tally.place)?;
        Some(Group { rule, total: tally.counts.of(verdict), findings })
    });
    let mut groups: Vec<Group> = groups.collect();
    groups.sort_by_key(|group| Reverse(selection.rules[group.rule].rule.severity));
    let total = selection.counts().of(verdict);
    let is_listed =
        verdict == Verdict::Violated && LISTED.contains(&total) && shown as u64 == total;
    let incidents = if is_listed { incidents(&groups) } else { Vec::new() };
    Ok(Section { verdict: verdict.name(), total, shown, groups, incidents })
}

fn incidents(groups: &[Group]) -> Vec<Incident> {
    let mut by_event = BTreeMap::new();
    for (rule, findings) in groups.iter().map(|group| (group.rule, &group.findings)) {
        for Finding { id, instant, time, headline, .. } in findings {
            let new =
                || Incident { time: time.clone(), headline: headline.clone(), cases: Vec::new() };
            by_event.entry((instant, headline)).or_insert_with(new).cases.push((rule, id.clone()));
        }
    }
    by_event.into_values().collect()
}

impl Section {
    /// Its verdict, if it shows a case of the document's rule at this place.
    pub fn verdict_shown_for(&self, rule: usize) -> Option<&'static str> {
        self.groups.iter().any(|group| group.rule == rule).then_some(self.verdict)
    }
}

impl Finding {
    fn new(audit: &Audit, handle: CaseRef, evidence: &Evidence) -> Self {
        let case = audit.case(handle);
        let explanation = audit.explain(handle);
        let mut nodes: Vec<_> = cited::outline(&explanation.reason).collect();
        // A short, flat list that cites nothing says no more than the sentences do.
        if nodes.len() <= 3 && nodes.iter().all(|&(depth, it)| depth <= 1 && is_settled(it)) {
            nodes.clear();
        }
        let mut row_refs = cited::rows(&explanation);
        let mut answers: Vec<_> =
            cited::answers(&explanation).into_iter().map(Answered::new).collect();
        let cuts = [
            cut(&mut nodes, MOST_STEPS, "more reason"),
            cut(&mut answers, MOST_ANSWERS, "more answer"),
            cut(&mut row_refs, MOST_ROWS, "more source row"),
        ];
        let step = |(depth, reason): (usize, &Reason)| Step {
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
            instant: case.time,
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

fn is_settled(reason: &Reason) -> bool {
    reason.cite.is_none() && matches!(reason.truth, Truth::Met | Truth::Failed)
}

fn cut<T>(items: &mut Vec<T>, most: usize, noun: &str) -> Option<String> {
    let surplus = items.len().saturating_sub(most);
    items.truncate(most);
    (surplus > 0).then(|| counted(surplus as u64, noun))
}

/// Fetches in one call, since each call runs a query source anew.
fn attach_rows(findings: Vec<&mut Finding>, evidence: &Evidence) -> Result<()> {
    let refs: Vec<RowRef> = findings.iter().flat_map(|finding| finding.row_refs.clone()).collect();
    let mut fetched = evidence.fetch(&refs)?.into_iter();
    let mut bytes = 0;
    for finding in findings {
        for (&row, source) in finding.row_refs.iter().zip(&mut fetched) {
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
            let row = Row { place: evidence.place(row), columns, empty, absent };
            // Two predicates may read one row.
            if !finding.rows.contains(&row) {
                finding.rows.push(row);
            }
        }
    }
    Ok(())
}
