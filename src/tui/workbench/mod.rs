//! An open audit, with all that the auditor has on the screen.

mod answering;
mod chrome;
mod corrections;
mod dialog_keys;
mod incidents;
mod keys;
mod reasons;
mod sampling;
mod tasks;

use std::path::PathBuf;
use std::sync::mpsc::Sender;

use ratatui::style::Style;
use tasks::Task;

use super::dialogs::{Dialog, Notice};
use super::event::Event;
use super::paint::{Spans, span};
use super::summary;
use super::views::{
    Answers, CaseDetailView, CaseList, IncidentList, QuestionList, Rules, View, ViewState,
};
use crate::log::ChangeWatch;
use crate::{Audit, Error, Inputs, Progress, Result};

pub(super) struct Workbench {
    audit: Audit,
    auditor: String,
    view: View,
    questions: QuestionList,
    cases: CaseList,
    rules: Rules,
    answers: Answers,
    incidents: IncidentList,
    case_detail: CaseDetailView,
    dialog: Option<Dialog>,
    offer: Option<reasons::Offer>,
    /// What the last key did. The next key clears it.
    status: Spans,
    warnings: Vec<String>,
    /// The audit's generation when the views last synced. Once it changes, the `CaseRef`s and
    /// `QuestionRef`s that they hold are invalid.
    generation: u64,
    watch: ChangeWatch,
    log_changed: bool,
    /// Whether the log was closed from the screen, and not by `--closed`.
    closed_here: bool,
    /// Whether the filter has been edited since the list was made.
    filter_edited: bool,
    task: Option<Task>,
    exported: Vec<PathBuf>,
    events: Sender<Event>,
}

impl Workbench {
    pub fn open(
        mut inputs: Inputs,
        auditor: String,
        events: Sender<Event>,
        progress: &Progress,
    ) -> Result<Self> {
        inputs.evidence = true;
        let audit = Audit::open(&inputs, progress)?;
        let mut workbench = Self {
            auditor,
            view: View::Questions,
            questions: QuestionList::default(),
            cases: CaseList::default(),
            rules: Rules::default(),
            answers: Answers::default(),
            incidents: IncidentList::default(),
            case_detail: CaseDetailView::new(&audit, events.clone()),
            dialog: None,
            offer: None,
            status: Vec::new(),
            warnings: Vec::new(),
            generation: audit.generation(),
            watch: audit.watch()?,
            log_changed: false,
            closed_here: false,
            filter_edited: false,
            task: None,
            exported: Vec::new(),
            events,
            audit,
        };
        workbench.sync_views(true);
        Ok(workbench)
    }

    pub fn summary(&self) -> String {
        summary::of_audit(&self.audit, &self.exported)
    }

    /// Does deferred work and polls the log and the ledger. Returns whether to redraw.
    pub fn tick(&mut self) -> bool {
        let filtered = self.apply_filter();
        let previewed = self.questions.compute_deferred_effects(&self.audit);
        let grown = !self.log_changed && self.watch.has_changed();
        self.log_changed |= grown;
        // Not while a dialog is open: other answers could make its preview wrong.
        let news = self.dialog.is_none() && self.load_others_answers();
        let is_offering = self.prepare_offer();
        is_offering || filtered || previewed || grown || news
    }

    /// Whether work that is too slow for every key has been put off until the keys pause.
    pub fn has_deferred_work(&self) -> bool {
        self.has_offer_due()
            || self.filter_edited
            || self.questions.current.as_ref().is_some_and(|c| c.effects.is_none())
    }

    #[cfg(test)]
    pub fn is_fetching(&self) -> bool {
        self.case_detail.is_fetching()
    }

    /// Brings every view up to date, and returns whether the same question is still asked.
    /// `replaced` says that the audit was opened again, so that all references are invalid.
    fn sync_views(&mut self, replaced: bool) -> bool {
        let generation = self.audit.generation();
        let refs_invalid =
            std::mem::replace(&mut self.generation, generation) != generation || replaced;
        self.warnings = self.audit.warnings();
        self.case_detail.forget();
        self.offer.iter_mut().for_each(|offer| offer.reasons = None);
        self.cases.invalidate(refs_invalid);
        self.rules.invalidate();
        self.answers.invalidate();
        self.incidents.invalidate(&self.audit);
        self.questions.follow(&self.audit, refs_invalid)
    }

    fn state(&self) -> &ViewState {
        match self.view {
            View::Questions => &self.questions.state,
            View::Cases => &self.cases.state,
            View::Rules => &self.rules.state,
            View::Answers => &self.answers.state,
            View::Incidents => &self.incidents.state,
        }
    }

    fn state_mut(&mut self) -> &mut ViewState {
        match self.view {
            View::Questions => &mut self.questions.state,
            View::Cases => &mut self.cases.state,
            View::Rules => &mut self.rules.state,
            View::Answers => &mut self.answers.state,
            View::Incidents => &mut self.incidents.state,
        }
    }

    fn say(&mut self, text: impl AsRef<str>, style: Style) {
        self.status = vec![span(text, style)];
    }

    /// Shows an error in a dialog. A cancellation only gets a status message.
    fn fail(&mut self, title: &str, error: &Error) {
        if error.is_cancelled() {
            self.say("Cancelled.", Style::new());
        } else {
            self.dialog = Some(Dialog::Notice(Notice::error(title, error)));
        }
    }
}
