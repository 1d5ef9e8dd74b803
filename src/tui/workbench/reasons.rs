//! Offers reasons after an answer, and carries out the keys of their dialog.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::Workbench;
use crate::tui::commands::Command;
use crate::tui::dialogs::reasons::{self, ReasonsDialog, Review};
use crate::tui::dialogs::{Dialog, Field};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::{Cursor, span, theme};
use crate::tui::views::{CaseToShow, ViewState};
use crate::{Answer, OfferedReason, Question, Reply, Ruling};

/// The latest single answer, for which reasons can be offered.
pub(super) struct Offer {
    question: Question,
    answer: Answer,
    /// `None` until they are needed, and again when the audit has changed.
    pub reasons: Option<Vec<OfferedReason>>,
    /// Whether they are shown without being asked for.
    pub is_shown: bool,
}

impl Offer {
    /// `None` for a fact that was looked up, since a ruling cannot answer those.
    pub fn after(question: Question, answer: Answer) -> Option<Self> {
        let is_shown = answer == Answer::Yes;
        (!question.objective).then_some(Self { question, answer, reasons: None, is_shown })
    }

    pub fn is_due(&self) -> bool {
        self.is_shown && self.reasons.is_none()
    }
}

impl Workbench {
    /// Starts to look for the reasons that are to be shown. It waits for a pause in the keys, so
    /// that an auditor who answers quickly is never held up.
    pub(super) fn prepare_offer(&mut self) -> bool {
        let is_due = self.has_offer_due();
        if is_due {
            self.run_as_job("", KeyPolicy::QueueAll, |bench, _| {
                // An error is reported if the auditor asks for the reasons.
                if bench.find_reasons().is_err() {
                    bench.offer.iter_mut().for_each(|offer| offer.is_shown = false);
                }
            });
        }
        is_due
    }

    pub(super) fn has_offer_due(&self) -> bool {
        self.dialog.is_none()
            && self.task.is_none()
            && self.offer.as_ref().is_some_and(Offer::is_due)
    }

    fn find_reasons(&mut self) -> crate::Result<()> {
        if let Some(offer) = self.offer.as_mut().filter(|offer| offer.reasons.is_none()) {
            offer.reasons = Some(self.audit.reasons(&offer.question.id, offer.answer)?);
        }
        Ok(())
    }

    pub(super) fn open_reasons(&mut self) {
        self.run_as_job("Looking for reasons", KeyPolicy::QueueAll, |bench, _| {
            if let Err(error) = bench.find_reasons() {
                return bench.fail("No reasons can be offered", &error);
            }
            let Some(Offer { question, answer, reasons: Some(reasons), .. }) = &bench.offer else {
                return;
            };
            if reasons.is_empty() {
                return bench.say(
                    "The log has no fact that could be a reason for that answer.",
                    theme::PLAIN,
                );
            }
            bench.dialog = Some(Dialog::Reasons(Box::new(ReasonsDialog {
                question: question.clone(),
                answer: *answer,
                reasons: reasons.clone(),
                cursor: Cursor::default(),
                review: None,
            })));
        });
    }

    /// The dialog closes unless it is put back here.
    pub(super) fn run_in_reasons(&mut self, mut dialog: Box<ReasonsDialog>, command: Command) {
        self.status.clear();
        match (command, &mut dialog.review) {
            (Command::Cancel, None) => return,
            (Command::Cancel, Some(review)) => {
                let was_inside = review.note.take().is_some() || review.opened.take().is_some();
                dialog.review.take_if(|_| !was_inside);
            }
            (Command::Move(motion), _) => dialog.go(motion),
            (Command::ReviewReason, _) => return self.review(dialog, Vec::new(), None),
            (Command::Widen | Command::Narrow, _) => {
                return self.change_window(dialog, command == Command::Widen);
            }
            (Command::LeaveOut, Some(review)) => {
                let Some(rule) = review.selected_rule() else { return };
                let id = &self.audit.rules()[rule].id;
                let mut ids = review.except_rules.clone();
                ids.retain(|other| other != id);
                ids.extend((ids.len() == review.except_rules.len()).then(|| id.clone()));
                return self.review(dialog, ids, Some(rule));
            }
            (Command::OtherExamples, Some(review)) => review.draw_examples(),
            (Command::Open, Some(review)) => {
                review.opened = review.selected_example().map(|_| ViewState::opened());
            }
            (Command::Agree, Some(review)) => {
                review.examples[review.cursor.index].1 = true;
                let is_last = review.cursor.index + 1 == review.examples.len();
                review.cursor.index += usize::from(!is_last);
                review.opened = (!is_last).then(ViewState::opened);
            }
            (Command::Disagree, Some(review)) => {
                let Some(question) = review.selected_example() else { return };
                let opposite = if dialog.answer == Answer::Yes { Answer::No } else { Answer::Yes };
                return self.contradict(self.audit.question(question), opposite);
            }
            (Command::MakeRuling, Some(review)) => review.note = Some(Field::new("")),
            (Command::SaveRuling, _) => match dialog.ruling() {
                Some(ruling) => return self.save_ruling(ruling),
                None => self.say("A ruling needs a note. Say why it is right.", theme::WARNING),
            },
            _ => {}
        }
        self.dialog = Some(Dialog::Reasons(dialog));
    }

    /// Works out what the selected reason would do. `selected` is the rule to put the cursor on.
    fn review(
        &mut self,
        mut dialog: Box<ReasonsDialog>,
        except_rules: Vec<String>,
        selected: Option<usize>,
    ) {
        self.run_as_job("Working out the result", KeyPolicy::QueueAll, move |bench, _| {
            match Review::new(&bench.audit, dialog.selected(), except_rules) {
                Ok(mut review) => {
                    selected.into_iter().for_each(|rule| review.select_rule(rule));
                    dialog.review = Some(review);
                    bench.dialog = Some(Dialog::Reasons(dialog));
                }
                Err(error) => bench.fail("That cannot be a ruling", &error),
            }
        });
    }

    fn change_window(&mut self, mut dialog: Box<ReasonsDialog>, wider: bool) {
        self.run_as_job("Counting", KeyPolicy::QueueAll, move |bench, _| {
            match bench.audit.with_other_window(dialog.selected(), wider) {
                Ok(Some(reason)) => {
                    dialog.reasons[dialog.cursor.index] = reason;
                    if let Some(review) = dialog.review.take() {
                        return bench.review(dialog, review.except_rules, None);
                    }
                }
                Ok(None) => {
                    let other = if wider { "longer" } else { "shorter" };
                    bench.say(format!("This reason has no {other} time window."), theme::PLAIN);
                }
                Err(error) => return bench.fail("The window cannot be changed", &error),
            }
            bench.dialog = Some(Dialog::Reasons(dialog));
        });
    }

    /// Records that an example does not fit, and offers the reasons that are still possible.
    fn contradict(&mut self, example: Question, answer: Answer) {
        self.run_as_job("Saving the answer", KeyPolicy::QueueAll, move |bench, _| {
            if bench.record(&[Reply { question: example.id, answer, note: None }], &example.text) {
                bench.open_reasons();
            }
        });
    }

    fn save_ruling(&mut self, ruling: Ruling) {
        self.run_as_job("Applying the ruling", KeyPolicy::QueueAll, move |bench, _| {
            let saved = bench.audit.add_ruling(&ruling, &bench.auditor);
            bench.offer.take_if(|_| saved.is_ok());
            bench.sync_views(false);
            match saved {
                Ok(effect) => {
                    bench.report("✓ Saved the ruling", effect, "u takes it back");
                    bench.clear_filter_if_exhausted();
                }
                Err(error) => bench.fail("The ruling was NOT saved", &error),
            }
        });
    }

    pub(super) fn retract_ruling(&mut self, number: u64, note: String) {
        self.run_as_job("Retracting the ruling", KeyPolicy::QueueAll, move |bench, _| {
            let note = Some(note).filter(|note| !note.is_empty());
            let retracted = bench.audit.retract_ruling(number, note, &bench.auditor);
            bench.sync_views(false);
            match retracted {
                Ok(effect) => bench.report("✓ Retracted the ruling", effect, ""),
                Err(error) => bench.fail("The ruling was NOT retracted", &error),
            }
        });
    }

    /// Draws the offer, if there is one to show, and returns the area that is left for the view.
    pub(super) fn draw_offer(&self, buffer: &mut Buffer, body: Rect) -> Rect {
        match &self.offer {
            Some(Offer { answer, reasons: Some(reasons), is_shown: true, .. }) => {
                reasons::draw_offer(buffer, body, *answer, reasons)
            }
            _ => body,
        }
    }

    /// Draws the example that is being checked in place of the view. Returns whether there is one.
    pub(super) fn draw_example(&mut self, buffer: &mut Buffer, body: Rect) -> bool {
        let Some(Dialog::Reasons(dialog)) = &mut self.dialog else { return false };
        let opened = dialog.review.as_ref().filter(|review| review.opened.is_some());
        let Some(example) = opened.and_then(Review::selected_example) else { return false };
        let rest = reasons::draw_example(buffer, body, &self.audit, dialog);
        let state = dialog.review.as_mut().and_then(|review| review.opened.as_mut());
        if let Some((state, &case)) = state.zip(self.audit.cases_of(example).first()) {
            let id = self.audit.question(example).id;
            let title = vec![span("Its case", theme::STRONG)];
            let shown = CaseToShow { case, title, question: Some(&id), guidance: None };
            self.case_detail.draw(buffer, rest, &self.audit, state, shown);
        }
        true
    }
}
