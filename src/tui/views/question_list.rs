//! Which questions are listed, marked and skipped, and which one is being asked.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{QUICK_SEARCH, ViewState};
use crate::tui::commands::Motion;
use crate::{Answer, Audit, CaseRef, Effect, Question, QuestionRef, Reply, Result};

/// Up to this many cases, trying both answers on them takes a small part of a frame.
const QUICK_PREVIEW: usize = 2_000;

/// Which questions are listed, and in what order.
#[derive(Default, PartialEq, Eq)]
pub enum QuestionOrder {
    #[default]
    Best,
    Risk,
    /// Only the questions of a sample, by their ids.
    Sample(Vec<String>),
}

#[derive(Default)]
pub struct QuestionList {
    pub order: QuestionOrder,
    pub state: ViewState,
    pub current: Option<CurrentQuestion>,
    /// With their ids, by which they are found again once references have become void.
    pub marked: BTreeMap<QuestionRef, String>,
    /// The list, unless it is every question with the best first.
    matches: Option<Vec<QuestionRef>>,
    /// Matches that are no longer asked. An undo brings them back without a search.
    answered_matches: Vec<QuestionRef>,
    skipped: HashSet<String>,
    /// By question id. A note outlives its answer, so that an undo does not lose it.
    notes: HashMap<String, String>,
    marked_note: String,
    /// Whether the auditor chose this row, and so expects the next row rather than the best.
    browsing: bool,
}

/// The question on the screen.
pub struct CurrentQuestion {
    pub of: QuestionRef,
    pub question: Question,
    pub cases: Vec<CaseRef>,
    pub case_index: usize,
    /// What yes and no would do. For a question of many cases, `None` until the keys pause.
    pub effects: Option<[Result<Effect>; 2]>,
}

impl CurrentQuestion {
    fn new(audit: &Audit, of: QuestionRef, preferred: Option<CaseRef>) -> Self {
        let question = audit.question(of);
        let cases = audit.cases_of(of);
        let case_index =
            preferred.and_then(|case| cases.iter().position(|&c| c == case)).unwrap_or(0);
        let effects = (cases.len() <= QUICK_PREVIEW).then(|| effects_of(audit, &question));
        Self { of, question, cases, case_index, effects }
    }

    pub fn case(&self) -> Option<CaseRef> {
        self.cases.get(self.case_index).copied()
    }
}

fn effects_of(audit: &Audit, question: &Question) -> [Result<Effect>; 2] {
    [Answer::Yes, Answer::No]
        .map(|answer| audit.preview(&[Reply { question: question.id.clone(), answer, note: None }]))
}

impl QuestionList {
    /// Works out what yes and no would do if that was put off, and returns whether it was.
    pub fn compute_deferred_effects(&mut self, audit: &Audit) -> bool {
        let deferred = self.current.as_mut().filter(|current| current.effects.is_none());
        let Some(current) = deferred else { return false };
        current.effects = Some(effects_of(audit, &current.question));
        true
    }

    pub fn listed<'a>(&'a self, audit: &'a Audit) -> &'a [QuestionRef] {
        self.matches.as_deref().unwrap_or_else(|| audit.questions())
    }

    pub fn is_skipped(&self, id: &str) -> bool {
        self.skipped.contains(id)
    }

    /// The note for the next answer: the marked questions' if there are any.
    pub fn note(&self) -> Option<&str> {
        let note = match &self.current {
            Some(current) if self.marked.is_empty() => self.notes.get(&current.question.id)?,
            _ => &self.marked_note,
        };
        Some(note.as_str()).filter(|note| !note.is_empty())
    }

    pub fn set_note(&mut self, note: String) {
        match &self.current {
            Some(current) if self.marked.is_empty() => {
                self.notes.insert(current.question.id.clone(), note);
            }
            _ => self.marked_note = note,
        }
    }

    pub fn apply_filter(&mut self, audit: &Audit) {
        self.search(audit);
        self.browsing = false;
        // Clearing a filter keeps the question; narrowing one starts from its best match.
        let kept =
            self.current.as_ref().filter(|_| self.matches.is_none()).map(|c| (c.of, c.case()));
        if !kept.is_some_and(|(question, case)| self.select(audit, question, case)) {
            self.select_row(audit, 0, None);
        }
    }

    fn search(&mut self, audit: &Audit) {
        self.answered_matches.clear();
        let filter = &self.state.filter;
        let found = (!filter.is_empty()).then(|| audit.search_questions(filter));
        let mut ordered = match &self.order {
            QuestionOrder::Best => return self.matches = found,
            QuestionOrder::Risk => audit.questions_by_risk(),
            QuestionOrder::Sample(ids) => {
                let mut seen = HashSet::default();
                let open = ids.iter().filter_map(|id| audit.question_covering(id));
                open.filter(|&question| seen.insert(question)).collect()
            }
        };
        if let Some(found) = found.map(HashSet::from_iter) {
            ordered.retain(|question| found.contains(question));
        }
        self.matches = Some(ordered);
    }

    pub fn set_order(&mut self, audit: &Audit, order: QuestionOrder) {
        self.order = order;
        self.search(audit);
        self.browsing = false;
        self.select_row(audit, 0, None);
    }

    pub fn is_sample(&self) -> bool {
        matches!(self.order, QuestionOrder::Sample(_))
    }

    /// Catches up with a changed audit, and returns whether the same question is still asked.
    /// `refs_invalid` says that references from before no longer hold.
    pub fn follow(&mut self, audit: &Audit, refs_invalid: bool) -> bool {
        if refs_invalid {
            let ids = std::mem::take(&mut self.marked).into_values();
            self.marked = ids.filter_map(|id| Some((audit.find_question(&id)?, id))).collect();
        }
        self.marked.retain(|&question, _| audit.is_asked(question));
        match &mut self.matches {
            Some(matches)
                if !refs_invalid
                    && self.order == QuestionOrder::Best
                    && audit.questions().len() > QUICK_SEARCH =>
            {
                let settled = &mut self.answered_matches;
                settled.extend(matches.extract_if(.., |question| !audit.is_asked(*question)));
                matches.splice(..0, settled.extract_if(.., |question| audit.is_asked(*question)));
            }
            _ => self.search(audit),
        }
        let before = self.current.take();
        let case = before.as_ref().and_then(CurrentQuestion::case).filter(|_| !refs_invalid);
        let same = before.as_ref().and_then(|before| audit.find_question(&before.question.id));
        let scrolls = std::mem::take(&mut self.state.scrolls);
        let kept = same.is_some_and(|question| self.select(audit, question, case));
        match (before, &mut self.current) {
            (Some(before), Some(current)) if kept => {
                self.state.scrolls = scrolls;
                if refs_invalid && before.case_index < current.cases.len() {
                    current.case_index = before.case_index;
                }
            }
            _ => self.move_on(audit, case),
        }
        kept
    }

    fn move_on(&mut self, audit: &Audit, case: Option<CaseRef>) {
        if self.browsing {
            let last = self.listed(audit).len().saturating_sub(1);
            return self.select_row(audit, self.state.cursor.index.min(last), case);
        }
        let best = audit.next_question(case).filter(|_| self.order == QuestionOrder::Best);
        let best = best.filter(|&question| !self.was_skipped(audit, question));
        if !best.is_some_and(|question| self.select(audit, question, case)) {
            self.select_row(audit, self.unskipped_from(audit, 0).unwrap_or(0), case);
        }
    }

    /// Returns false if every listed question has now been skipped; they then come round again.
    pub fn skip(&mut self, audit: &Audit) -> bool {
        self.skipped.extend(self.current.as_ref().map(|current| current.question.id.clone()));
        let next = self.unskipped_from(audit, self.state.cursor.index);
        if next.is_none() {
            self.skipped.clear();
        }
        self.select_row(audit, next.unwrap_or(0), None);
        next.is_some()
    }

    fn unskipped_from(&self, audit: &Audit, start: usize) -> Option<usize> {
        let listed = self.listed(audit);
        (start..listed.len())
            .chain(0..start.min(listed.len()))
            .find(|&row| !self.was_skipped(audit, listed[row]))
    }

    fn was_skipped(&self, audit: &Audit, question: QuestionRef) -> bool {
        !self.skipped.is_empty() && self.is_skipped(&audit.question(question).id)
    }

    pub fn step(&mut self, audit: &Audit, motion: Motion) {
        let len = self.listed(audit).len();
        self.state.cursor.go(motion, len);
        self.browsing = self.state.cursor.index > 0;
        self.select_row(audit, self.state.cursor.index, None);
    }

    pub fn step_case(&mut self, forward: bool) {
        if let Some(current) = self.current.as_mut().filter(|current| !current.cases.is_empty()) {
            let len = current.cases.len();
            current.case_index = (current.case_index + if forward { 1 } else { len - 1 }) % len;
            self.state.rewind();
        }
    }

    /// Shows a question, dropping the filter if that hides it.
    pub fn go_to(&mut self, audit: &Audit, question: QuestionRef, case: Option<CaseRef>) {
        if !self.select(audit, question, case) {
            self.state.filter.clear();
            if self.is_sample() {
                self.order = QuestionOrder::Best;
            }
            self.search(audit);
            self.select(audit, question, case);
        }
        self.browsing &= case.is_none() && self.state.cursor.index > 0;
    }

    fn select(&mut self, audit: &Audit, question: QuestionRef, case: Option<CaseRef>) -> bool {
        let row = self.listed(audit).iter().position(|&listed| listed == question);
        row.inspect(|&row| self.select_row(audit, row, case)).is_some()
    }

    fn select_row(&mut self, audit: &Audit, row: usize, case: Option<CaseRef>) {
        self.current = self
            .listed(audit)
            .get(row)
            .map(|&question| CurrentQuestion::new(audit, question, case));
        self.state.cursor.index = row;
        self.state.rewind();
    }

    pub fn toggle_mark(&mut self, audit: &Audit) {
        if let Some(current) = &self.current
            && self.marked.remove(&current.of).is_none()
        {
            self.marked.insert(current.of, current.question.id.clone());
        }
        let browsing = self.browsing;
        self.step(audit, Motion::Down);
        self.browsing = browsing;
    }

    /// Marks all that are listed, or if they all are marked, none.
    pub fn mark_all(&mut self, audit: &Audit) {
        let unmarked =
            self.listed(audit).iter().filter(|question| !self.marked.contains_key(question));
        let added: Vec<_> =
            unmarked.map(|&question| (question, audit.question(question).id)).collect();
        if added.is_empty() {
            self.unmark();
        }
        self.marked.extend(added);
    }

    pub fn unmark(&mut self) {
        self.marked.clear();
        self.marked_note.clear();
    }
}
