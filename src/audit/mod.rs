//! Cases, questions, answers and explanations: the one API of every front end.

mod inputs;
mod lookup;
mod view;

pub use inputs::Inputs;
pub(crate) use view::{
    Bar, CaseFilter, Explanation, Happening, Provenance, Reason, Recorded, RowRef, Standing, Truth,
    Waiting,
};
pub use view::{
    Case, CaseRef, Counts, Effect, Question, QuestionRef, Reply, RuleStatus, Undone, Verdict,
};

use crate::ledger::Answer;
use crate::log::{ChangeWatch, Evidence, Source};
use crate::logic::{Calendar, Clock, Time};
use crate::{Progress, Result};

/// A policy reduced over a log, with the ledger's answers folded in. It is `Send`, not `Sync`.
pub struct Audit {}

impl Audit {
    /// Reads the policy, the log and the ledger, and reduces. Writes nothing.
    pub fn open(inputs: &Inputs, progress: &Progress) -> Result<Self> {
        todo!()
    }
    pub fn inputs(&self) -> &Inputs {
        todo!()
    }
    pub fn title(&self) -> &str {
        todo!()
    }
    pub fn clock(&self) -> Clock {
        todo!()
    }
    /// `calendar().show(time)` is the form for people, `clock().print(time)` for programs.
    pub(crate) fn calendar(&self) -> &Calendar {
        todo!()
    }
    /// The first time point.
    pub(crate) fn start(&self) -> Option<Time> {
        todo!()
    }
    pub fn horizon(&self) -> Option<Time> {
        todo!()
    }
    pub fn verdict(&self) -> Verdict {
        todo!()
    }
    pub fn counts(&self) -> Counts {
        todo!()
    }
    pub fn rules(&self) -> &[RuleStatus] {
        todo!()
    }
    /// Includes conflicts between answers and the log.
    pub fn warnings(&self) -> Vec<String> {
        todo!()
    }
    /// Where each predicate was read from, with rows left out and declared incompleteness.
    pub(crate) fn sources(&self) -> &[Source] {
        todo!()
    }
    /// Goes up when every `CaseRef` and `QuestionRef` has become void: after an answer to a fact
    /// that makes the whole log be reduced again.
    pub fn generation(&self) -> u64 {
        todo!()
    }

    /// The cases that are not satisfied, by rule, time and values.
    pub fn cases(&self) -> Vec<CaseRef> {
        todo!()
    }
    /// In the same order. Of the satisfied cases it lists those that an answer settled, and those
    /// that `recall_satisfied` last found.
    pub(crate) fn find_cases(&self, filter: &CaseFilter) -> Vec<CaseRef> {
        todo!()
    }
    /// Finds again the cases that the log alone satisfies, which are counted but not kept. Keeps the
    /// first `most` that pass the filter (its verdicts aside), voiding the refs of those kept before,
    /// and returns how many pass. As slow as one reduction.
    pub(crate) fn recall_satisfied(
        &mut self,
        filter: &CaseFilter,
        most: usize,
        progress: &Progress,
    ) -> Result<u64> {
        todo!()
    }
    pub fn case(&self, case: CaseRef) -> Case {
        todo!()
    }
    /// "A sent message M2 to D". Cheap.
    pub(crate) fn headline(&self, case: CaseRef) -> String {
        todo!()
    }
    pub(crate) fn explain(&self, case: CaseRef) -> Explanation {
        todo!()
    }
    /// Empty for a decided case. Cheap.
    pub(crate) fn waits(&self, case: CaseRef) -> Vec<Waiting> {
        todo!()
    }
    /// The case's simplified residual, on one line.
    pub fn residual(&self, case: CaseRef) -> String {
        todo!()
    }
    /// The lines of a rule's simplified residual: its conjuncts, made lazily.
    pub(crate) fn rule_residual(&self, rule: usize) -> impl Iterator<Item = String> {
        std::iter::empty()
    }
    /// The up to `most` events nearest to the case that share a value with it, in time order.
    /// It scans rows near the case's time for a few milliseconds at most.
    pub(crate) fn timeline(&self, case: CaseRef, most: usize) -> Vec<Happening> {
        todo!()
    }
    /// The cases by day, week, month or year (or range of ticks) over the audited period, in at most `most` bars.
    pub(crate) fn chart(&self, cases: &[CaseRef], most: usize) -> Vec<Bar> {
        todo!()
    }
    /// Fetches source rows. It can move to another thread.
    pub(crate) fn evidence(&self) -> Evidence {
        todo!()
    }
    /// Notices writes to the log since it was read.
    pub(crate) fn watch(&self) -> Result<ChangeWatch> {
        todo!()
    }
    pub(crate) fn provenance(&self) -> Provenance {
        todo!()
    }

    /// The questions, best first. Ranked on first use, then kept up to date cheaply.
    pub fn questions(&self) -> &[QuestionRef] {
        todo!()
    }
    /// Like the first of `questions`, but it stays on `case` while that is cheap to finish.
    pub fn next_question(&self, case: Option<CaseRef>) -> Option<QuestionRef> {
        todo!()
    }
    pub fn question(&self, question: QuestionRef) -> Question {
        todo!()
    }
    /// The question with this id, if it is asked now.
    pub(crate) fn find_question(&self, id: &str) -> Option<QuestionRef> {
        todo!()
    }
    /// The questions, best first, whose text or id has each of the words, in any letter case.
    pub(crate) fn search_questions(&self, words: &str) -> Vec<QuestionRef> {
        todo!()
    }
    pub fn cases_of(&self, question: QuestionRef) -> Vec<CaseRef> {
        todo!()
    }
    /// In written order.
    pub fn questions_of(&self, case: CaseRef) -> Vec<QuestionRef> {
        todo!()
    }
    /// The time points of a span question.
    pub(crate) fn span_points(&self, question: QuestionRef) -> &[Time] {
        todo!()
    }
    /// The same atom over part of a span: from `first` to `last`.
    pub(crate) fn span_part(&self, question: QuestionRef, first: Time, last: Time) -> Question {
        todo!()
    }

    /// What `answer` would do, without doing it.
    pub(crate) fn preview(&self, replies: &[Reply]) -> Result<Effect> {
        todo!()
    }
    /// Records all of the replies as one step or none, durably, and then folds them in.
    pub fn answer(&mut self, replies: &[Reply], auditor: &str) -> Result<Effect> {
        todo!()
    }
    /// Checks one reply as `answer` would, so that a sheet's errors can name their line.
    pub(crate) fn validate(&self, reply: &Reply) -> Result<()> {
        todo!()
    }
    /// Takes back this auditor's latest step that is not yet undone.
    pub fn undo(&mut self, auditor: &str) -> Result<Option<Undone>> {
        todo!()
    }
    /// Folds in what other auditors have recorded meanwhile. `None` if there was nothing.
    pub(crate) fn refresh(&mut self) -> Result<Option<Effect>> {
        todo!()
    }
    /// Oldest first.
    pub(crate) fn answers(&self) -> Vec<Recorded> {
        todo!()
    }
}
