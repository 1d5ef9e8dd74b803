//! Which cases are listed, and in which groups.

use foldhash::HashMap;

use super::{QUICK_SEARCH, ViewState};
use crate::audit::CaseFilter;
use crate::tui::commands::Motion;
use crate::tui::paint::{self, Cursor};
use crate::{Audit, Case, CaseRef, Counts, Progress, Result, Value, Verdict};

/// The most cases to list of those that the log alone satisfies.
pub const MAX_SATISFIED: usize = 100_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum VerdictFilter {
    #[default]
    Unsatisfied,
    Only(Verdict),
    All,
}

/// What the auditor has chosen to list, apart from the text filter.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Selection {
    pub verdict_filter: VerdictFilter,
    /// The rule's id, which stays valid after a reload, unlike its index.
    pub rule: Option<String>,
    /// A variable's name.
    pub group_by: Option<String>,
}

#[derive(Default)]
pub struct CaseList {
    pub state: ViewState,
    pub selection: Selection,
    pub(super) groups: Vec<Group>,
    /// The value of the group whose cases are listed.
    pub(super) entered: Option<Option<Value>>,
    /// How many satisfied cases pass the filter and are not listed.
    pub(super) left_out: u64,
    /// Those that pass, or those of the entered group.
    pub(super) cases: Vec<CaseRef>,
    /// The selected row, to be found again in the next listing.
    anchor: Option<Anchor>,
    /// The filter with which satisfied cases were last fetched from the audit.
    recalled: Option<CaseFilter>,
    fresh: bool,
    /// After a reload, the cursor follows its case even if the verdict changed. After an answer it
    /// stays on its row, where the next open case appears.
    reloaded: bool,
}

pub struct Group {
    /// `None` for the cases of rules without the variable.
    pub value: Option<Value>,
    pub counts: Counts,
    pub cases: Vec<CaseRef>,
}

enum Anchor {
    Case(Case),
    Group(Option<Value>),
}

impl VerdictFilter {
    fn verdicts(self) -> Vec<Verdict> {
        match self {
            Self::Unsatisfied => Vec::new(),
            Self::Only(verdict) => vec![verdict],
            Self::All => {
                vec![Verdict::Violated, Verdict::Open, Verdict::Pending, Verdict::Satisfied]
            }
        }
    }

    fn has_satisfied(self) -> bool {
        matches!(self, Self::All | Self::Only(Verdict::Satisfied))
    }
}

impl CaseList {
    pub fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// Whether listing again takes less than a frame.
    pub fn is_quick(&self, audit: &Audit) -> bool {
        let counts = audit.counts();
        let unlisted =
            if self.selection.verdict_filter.has_satisfied() { 0 } else { counts.satisfied };
        counts.total() - unlisted <= QUICK_SEARCH as u64
    }

    /// The audit has changed. `refs_invalid` says that references from before no longer hold.
    pub fn invalidate(&mut self, refs_invalid: bool) {
        self.fresh = false;
        self.reloaded |= refs_invalid;
        self.recalled.take_if(|_| refs_invalid);
    }

    /// Starts from the top of a new listing.
    pub fn select(&mut self, selection: Selection) {
        self.selection = selection;
        self.entered = None;
        self.restart();
    }

    pub fn restart(&mut self) {
        self.state.cursor = Cursor::default();
        self.state.opened = false;
        self.state.rewind();
        self.anchor = None;
        self.fresh = false;
    }

    pub fn filter(&self, audit: &Audit) -> CaseFilter {
        let chosen = |id: &String| audit.rules().iter().position(|rule| rule.id == *id);
        let value = self
            .entered
            .iter()
            .flatten()
            .map(|value| (self.selection.group_by.clone(), value.plain()));
        CaseFilter {
            verdicts: self.selection.verdict_filter.verdicts(),
            rules: self.selection.rule.iter().filter_map(chosen).collect(),
            values: value.collect(),
            text: self.state.filter.clone(),
            ..CaseFilter::default()
        }
    }

    /// As slow as a reduction where satisfied cases must be found again. If that fails or is
    /// cancelled, the others are listed.
    pub fn relist(&mut self, audit: &mut Audit, progress: &Progress) -> Result<()> {
        let recalled = self.recall(audit, progress);
        if recalled.is_err() {
            self.selection.verdict_filter = VerdictFilter::Unsatisfied;
        }
        self.cases = audit.find_cases(&self.filter(audit));
        self.cases.sort_by_key(|&case| audit.case_verdict(case));
        self.groups = match &self.selection.group_by {
            Some(variable) => grouped(audit, &self.cases, variable),
            None => Vec::new(),
        };
        if let Some(value) = &self.entered {
            let group = self.groups.iter_mut().find(|group| group.value == *value);
            self.cases = group.map(|group| std::mem::take(&mut group.cases)).unwrap_or_default();
        }
        let row = match &self.anchor {
            Some(Anchor::Group(value)) => {
                self.groups.iter().position(|group| group.value == *value)
            }
            Some(Anchor::Case(anchor)) => {
                let (Ok(near) | Err(near)) = self.row_of(audit, anchor, anchor.verdict);
                let mut moved = paint::VERDICTS.into_iter().filter(|_| self.reloaded);
                moved.find_map(|verdict| self.row_of(audit, anchor, verdict).ok()).or(Some(near))
            }
            None => None,
        };
        self.state.cursor.index = row.unwrap_or(0).min(self.len().saturating_sub(1));
        self.fresh = true;
        self.reloaded = false;
        self.remember_selection(audit);
        recalled
    }

    /// Where the case is, or would be, if it has this verdict.
    fn row_of(&self, audit: &Audit, wanted: &Case, verdict: Verdict) -> Result<usize, usize> {
        self.cases.binary_search_by(|&case| {
            let Case { verdict: listed, rule, time, values, .. } = audit.case(case);
            (listed, rule, time, &values).cmp(&(verdict, wanted.rule, wanted.time, &wanted.values))
        })
    }

    fn recall(&mut self, audit: &mut Audit, progress: &Progress) -> Result<()> {
        let filter = CaseFilter { verdicts: Vec::new(), ..self.filter(audit) };
        if self.selection.verdict_filter.has_satisfied() && self.recalled.as_ref() != Some(&filter)
        {
            self.recalled = None;
            let passing = audit.recall_satisfied(&filter, MAX_SATISFIED, progress)?;
            self.left_out = passing.saturating_sub(MAX_SATISFIED as u64);
            self.recalled = Some(filter);
        }
        Ok(())
    }

    pub(super) fn is_cut(&self) -> bool {
        self.selection.verdict_filter.has_satisfied() && self.left_out > 0
    }

    pub fn lists_groups(&self) -> bool {
        self.selection.group_by.is_some() && self.entered.is_none()
    }

    pub fn len(&self) -> usize {
        if self.lists_groups() { self.groups.len() } else { self.cases.len() }
    }

    pub fn selected(&self) -> Option<CaseRef> {
        self.cases
            .get(self.state.cursor.index)
            .copied()
            .filter(|_| self.fresh && !self.lists_groups())
    }

    pub fn step(&mut self, audit: &Audit, motion: Motion) {
        self.state.step(motion, self.len());
        self.remember_selection(audit);
    }

    fn remember_selection(&mut self, audit: &Audit) {
        self.anchor = match self.selected() {
            Some(case) => Some(Anchor::Case(audit.case(case))),
            None => self
                .groups
                .get(self.state.cursor.index)
                .map(|group| Anchor::Group(group.value.clone())),
        };
    }

    pub fn enter_group(&mut self) {
        self.entered = self.groups.get(self.state.cursor.index).map(|group| group.value.clone());
        self.restart();
    }

    /// Returns false if no group was entered.
    pub fn leave_group(&mut self) -> bool {
        let Some(value) = self.entered.take() else { return false };
        self.restart();
        self.anchor = Some(Anchor::Group(value));
        true
    }

    /// Cases from all over the list, so that most rules are among them.
    pub fn samples(&self) -> Vec<CaseRef> {
        self.cases.iter().copied().step_by(self.cases.len() / 500 + 1).collect()
    }

    pub fn is_narrowed(&self) -> bool {
        self.selection != Selection::default()
    }
}

/// Most violations first.
fn grouped(audit: &Audit, cases: &[CaseRef], variable: &str) -> Vec<Group> {
    let mut by_value: HashMap<Option<Value>, (Counts, Vec<CaseRef>)> = HashMap::default();
    for &case in cases {
        let (counts, cases) = by_value.entry(audit.case_value(case, variable)).or_default();
        *counts.slot(audit.case_verdict(case)) += 1;
        cases.push(case);
    }
    let mut groups: Vec<Group> = by_value
        .into_iter()
        .map(|(value, (counts, cases))| Group { value, counts, cases })
        .collect();
    let weight = |group: &Group| {
        (group.value.is_some(), group.counts.violated, group.counts.open, group.counts.total())
    };
    groups.sort_unstable_by(|a, b| weight(b).cmp(&weight(a)).then_with(|| a.value.cmp(&b.value)));
    groups
}
