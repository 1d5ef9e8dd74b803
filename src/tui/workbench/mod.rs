//! An open audit, with all that the auditor has on the screen.

mod answering;
mod chrome;
mod dialog_keys;
mod keys;
mod tasks;

use std::path::PathBuf;
use std::sync::mpsc::Sender;

use ratatui::style::Style;
use tasks::Task;

use super::dialogs::{Dialog, Notice};
use super::event::Event;
use super::paint::{Spans, span};
use super::summary;
use super::views::{Answers, CaseList, Dossiers, Place, QuestionList, Rules, View};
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
    dossiers: Dossiers,
    dialog: Option<Dialog>,
    /// What the last key did. The next key clears it.
    status: Spans,
    warnings: Vec<String>,
    /// The audit's generation, as of the references that the views hold.
    generation: u64,
    watch: ChangeWatch,
    log_changed: bool,
    /// Whether the log was closed from the screen, as against by `--closed`.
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
            dossiers: Dossiers::new(&audit, events.clone()),
            dialog: None,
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
        workbench.follow_audit(true);
        Ok(workbench)
    }

    pub fn summary(&self) -> String {
        summary::of_audit(&self.audit, &self.exported)
    }

    /// Looks for what has changed outside, and returns whether the screen has.
    pub fn tick(&mut self) -> bool {
        let filtered = self.apply_filter();
        let weighed = self.questions.weigh(&self.audit);
        let grown = !self.log_changed && self.watch.has_changed();
        self.log_changed |= grown;
        // What a dialog offers must stay true until it is put away.
        let news = self.dialog.is_none() && self.hear_others();
        filtered || weighed || grown || news
    }

    /// Whether work that is too slow for every key has been put off until the keys pause.
    pub fn awaits_pause(&self) -> bool {
        self.filter_edited || self.questions.current.as_ref().is_some_and(|c| c.effects.is_none())
    }

    #[cfg(test)]
    pub fn is_fetching(&self) -> bool {
        self.dossiers.is_fetching()
    }

    /// Brings every view up to date, and returns whether the same question is still asked.
    /// `replaced` says that the audit is another than the views have seen.
    fn follow_audit(&mut self, replaced: bool) -> bool {
        let generation = self.audit.generation();
        let voided = std::mem::replace(&mut self.generation, generation) != generation || replaced;
        self.warnings = self.audit.warnings();
        self.dossiers.forget();
        self.cases.outdate(voided);
        self.rules.outdate();
        self.answers.outdate();
        self.questions.follow(&self.audit, voided)
    }

    fn place(&self) -> &Place {
        match self.view {
            View::Questions => &self.questions.place,
            View::Cases => &self.cases.place,
            View::Rules => &self.rules.place,
            View::Answers => &self.answers.place,
        }
    }

    fn place_mut(&mut self) -> &mut Place {
        match self.view {
            View::Questions => &mut self.questions.place,
            View::Cases => &mut self.cases.place,
            View::Rules => &mut self.rules.place,
            View::Answers => &mut self.answers.place,
        }
    }

    fn say(&mut self, text: impl AsRef<str>, style: Style) {
        self.status = vec![span(text, style)];
    }

    /// An error takes the screen until it is put away. Cancelling is the auditor's own doing.
    fn fail(&mut self, title: &str, error: &Error) {
        if error.is_cancelled() {
            self.say("Cancelled.", Style::new());
        } else {
            self.dialog = Some(Dialog::Notice(Notice::error(title, error)));
        }
    }
}
