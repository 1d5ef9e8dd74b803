//! Which commands each view offers, and what they do.

use std::ops::ControlFlow;

use crossterm::event::KeyEvent;

use super::Workbench;
use crate::Answer;
use crate::text::counted;
use crate::tui::app::Sight;
use crate::tui::commands::{Command, Motion};
use crate::tui::dialogs::{Confirm, Dialog, ExportForm, Field, Notice, Picker, Split};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::theme;
use crate::tui::views::{QuestionOrder, Selection, VerdictFilter, View, wording};

impl Workbench {
    /// Handles one key. `Break` means quit.
    pub fn press(&mut self, key: KeyEvent, sight: Sight) -> ControlFlow<()> {
        // Someone who presses `n` again because the save is slow must not convict the next person.
        if sight == Sight::Progress
            && self.dialog.is_none()
            && matches!(Command::first_on(&key), Some(Command::Yes | Command::No))
        {
            let text = "An answer typed during the wait was not used. Read this, then answer.";
            self.say(text, theme::WARNING);
            return ControlFlow::Continue(());
        }
        if let Some(dialog) = self.dialog.take() {
            return self.press_in_dialog(dialog, key);
        }
        let offered = self.offered();
        match Command::on(&key, |command| offered.contains(&command) || self.always_offers(command))
        {
            Some(Command::Quit) => return ControlFlow::Break(()),
            Some(command) => {
                self.status.clear();
                // The offer gives its room back once the auditor has turned to something else.
                self.offer.iter_mut().for_each(|offer| offer.is_shown = false);
                self.run(command);
            }
            None if self.view != View::Questions
                && matches!(Command::first_on(&key), Some(Command::Yes | Command::No)) =>
            {
                let text = if offered.contains(&Command::GoToQuestion) {
                    "Press a to go to this case's question, and answer it there."
                } else {
                    "Press 1 to go to the questions, and answer there."
                };
                self.say(text, theme::PLAIN);
            }
            None => {}
        }
        ControlFlow::Continue(())
    }

    /// The commands that apply here and now, most useful first, as the footer shows them.
    pub(super) fn offered(&self) -> Vec<Command> {
        use Command::*;
        let state = self.state();
        let opened = state.opened;
        let closed = self.audit.inputs().closed;
        let back = (Back, opened || !state.filter.is_empty());
        let offers: &[(Command, bool)] = match (self.view, &self.questions.current) {
            (View::Questions, Some(current)) => &[
                (Yes, true),
                (No, true),
                (Back, back.1 || !self.questions.marked.is_empty() || self.questions.is_sample()),
                (Reasons, self.offer.is_some()),
                (Skip, true),
                (Undo, true),
                (Note, true),
                (Export, true),
                (Filter, !opened),
                (Open, !opened),
                (Formula, true),
                (Split, current.question.until.is_some() && self.questions.marked.is_empty()),
                (NextCase, current.cases.len() > 1),
                (Mark, !opened),
                (MarkAll, !opened),
                (Order, true),
                (Sample, true),
            ],
            (View::Questions, None) => &[
                back,
                (Reasons, self.offer.is_some()),
                (Filter, back.1),
                (Export, true),
                (CloseLog, !closed && wording::is_waiting(&self.audit)),
                (ReopenLog, closed),
                (Undo, true),
                (NextView, true),
            ],
            (View::Cases, _) => {
                let case = self.cases.selected();
                let is_violated =
                    case.is_some_and(|it| self.audit.case_verdict(it) == crate::Verdict::Violated);
                &[
                    (Open, !opened && self.cases.len() > 0),
                    (Back, back.1 || self.cases.is_narrowed()),
                    (
                        GoToQuestion,
                        case.is_some_and(|case| !self.audit.questions_of(case).is_empty()),
                    ),
                    (NextCase, opened),
                    (PickVerdict, !opened),
                    (Group, !opened),
                    (PickRule, !opened && self.audit.rules().len() > 1),
                    (Export, true),
                    (Filter, !opened),
                    (GoToIncident, is_violated),
                    (Finding, case.is_some() && !is_violated),
                    (Withdraw, case.is_some_and(|it| self.audit.finding_against(it).is_some())),
                    (Formula, case.is_some()),
                ]
            }
            (View::Rules, _) => {
                let any = self.rules.selected(&self.audit).is_some();
                &[(Open, any && !opened), back, (GoToCases, any), (Filter, !opened), (Export, true)]
            }
            (View::Incidents, _) => {
                let any = self.incidents.selected().is_some();
                &[
                    (Act, any),
                    back,
                    (Note, any),
                    (Undo, true),
                    (Export, true),
                    (Open, any && !opened),
                    (GoToCases, any),
                    (Filter, !opened),
                ]
            }
            (View::Answers, _) => {
                let answer = self.answers.selected();
                let any = answer.is_some();
                let is_single = answer.is_some_and(|answer| answer.ruling.is_none());
                let is_current = answer.is_some_and(wording::is_current);
                &[
                    (Yes, is_single),
                    (No, is_single),
                    back,
                    (Retract, is_current),
                    (Note, is_current && is_single),
                    (Undo, true),
                    (Export, true),
                    (Filter, !opened),
                    (Open, any && !opened),
                ]
            }
        };
        offers.iter().filter(|(_, applies)| *applies).map(|&(command, _)| command).collect()
    }

    fn always_offers(&self, command: Command) -> bool {
        use Command::*;
        match command {
            Move(_) | Scroll(_) | Show(_) | NextView | PreviousView => true,
            Undo | Review | Warnings | Reload | Help | Quit => true,
            CloseLog => !self.audit.inputs().closed,
            ReopenLog => self.audit.inputs().closed,
            Filter => self.view != View::Questions || !self.audit.questions().is_empty(),
            PreviousCase | NextCase => matches!(self.view, View::Questions | View::Cases),
            _ => false,
        }
    }

    fn run(&mut self, command: Command) {
        let audit = &self.audit;
        let selection = &self.cases.selection;
        match command {
            Command::Yes => self.answer(Answer::Yes),
            Command::No => self.answer(Answer::No),
            Command::Retract => self.answer(Answer::Unknown),
            Command::Undo => self.undo(),
            Command::Reasons => self.open_reasons(),
            Command::Skip if self.questions.skip(audit) => {
                self.say("Skipped. It comes back after the others.", theme::PLAIN)
            }
            Command::Skip => self.say(
                "No other question is left, so the skipped ones come round again.",
                theme::PLAIN,
            ),
            Command::Finding | Command::Withdraw => self.ask_finding(),
            Command::Review => self.offer_review(),
            Command::Act => self.offer_incident_actions(),
            Command::GoToIncident => self.go_to_incident(),
            Command::GoToCases if self.view == View::Incidents => self.go_to_incident_cases(),
            Command::Note if self.view == View::Incidents => self.ask_incident_note(),
            Command::Note if self.view == View::Answers => self.propose_note(),
            Command::Note => {
                self.dialog =
                    Some(Dialog::Note(Field::new(self.questions.note().unwrap_or_default()), None));
            }
            Command::Order => self.toggle_order(),
            Command::Sample => self.offer_sample(),
            Command::Mark => self.questions.toggle_mark(audit),
            Command::MarkAll => {
                self.run_as_job("Marking", KeyPolicy::QueueAll, |bench, _| {
                    bench.questions.mark_all(&bench.audit)
                });
            }
            Command::Split => {
                self.dialog = self
                    .questions
                    .current
                    .as_ref()
                    .map(|current| Dialog::Split(Split::new(audit, current.of)));
            }
            Command::NextCase | Command::PreviousCase if self.view == View::Questions => {
                self.questions.step_case(command == Command::NextCase);
            }
            Command::NextCase => self.cases.step(audit, Motion::Down),
            Command::PreviousCase => self.cases.step(audit, Motion::Up),
            Command::Open if self.view == View::Cases && self.cases.lists_groups() => {
                self.cases.enter_group()
            }
            Command::Open => self.state_mut().opened = true,
            Command::Back => self.back(),
            Command::Formula => {
                self.case_detail.formula_shown = !self.case_detail.formula_shown;
                self.state_mut().rewind();
            }
            Command::Filter => {
                self.state_mut().opened = false;
                self.dialog = Some(Dialog::Filter(Field::new(&self.state().filter)));
            }
            Command::PickVerdict => {
                self.dialog = Some(Dialog::Picker(Picker::of_verdicts(audit, selection)))
            }
            Command::PickRule => {
                self.dialog = Some(Dialog::Picker(Picker::of_rules(audit, selection)))
            }
            Command::Group => {
                self.dialog = Some(Dialog::Picker(Picker::of_variables(
                    audit,
                    selection,
                    &self.cases.samples(),
                )));
            }
            Command::GoToQuestion => self.go_to_question(),
            Command::GoToCases => self.go_to_cases(),
            Command::Export => {
                let filter = (self.view == View::Cases).then(|| self.cases.filter(audit));
                self.dialog = Some(Dialog::Export(ExportForm::new(audit, filter)));
            }
            Command::CloseLog => {
                self.dialog = Some(Dialog::Confirm(Box::new(Confirm::close_log())))
            }
            Command::ReopenLog => self.reload(false),
            Command::Reload => self.reload(audit.inputs().closed),
            Command::Warnings if self.warnings.is_empty() => {
                self.say("There are no warnings.", theme::PLAIN)
            }
            Command::Warnings => {
                let title = counted(self.warnings.len() as u64, "warning");
                let on_screen = |warning: &String| {
                    warning.replace("`residuum review`", "after closing this, V")
                };
                let warnings = self.warnings.iter().map(on_screen).collect();
                self.dialog = Some(Dialog::Notice(Notice::new(title, warnings)));
            }
            Command::Help => self.dialog = Some(Dialog::Notice(Notice::help())),
            Command::Move(motion) => self.step(motion),
            Command::Scroll(motion) => self.state_mut().scroll(motion),
            Command::Show(view) => self.view = view,
            Command::NextView => self.view = self.view.after(1),
            Command::PreviousView => self.view = self.view.after(View::ALL.len() - 1),
            Command::Quit
            | Command::Confirm
            | Command::Decline
            | Command::Accept
            | Command::Write
            | Command::Cancel
            | Command::Continue
            | Command::Range
            | Command::Scope
            | Command::ReviewReason
            | Command::Widen
            | Command::Narrow
            | Command::OtherExamples
            | Command::Agree
            | Command::Disagree
            | Command::LeaveOut
            | Command::MakeRuling
            | Command::SaveRuling => {}
        }
    }

    fn step(&mut self, motion: Motion) {
        match self.view {
            _ if self.state().opened => self.state_mut().scroll(motion),
            View::Questions if self.questions.current.is_none() => {
                self.questions.state.scroll(motion)
            }
            View::Questions => self.questions.step(&self.audit, motion),
            View::Cases => self.cases.step(&self.audit, motion),
            View::Rules => self.rules.step(&self.audit, motion),
            View::Answers => self.answers.step(motion),
            View::Incidents => self.incidents.step(motion),
        }
    }

    /// Esc: closes the details, or else clears the marks, the group, the filter or the selection.
    fn back(&mut self) {
        if std::mem::take(&mut self.state_mut().opened) {
            self.state_mut().rewind();
        } else if self.view == View::Questions && !self.questions.marked.is_empty() {
            self.questions.unmark();
        } else if self.view == View::Cases && self.cases.leave_group() {
            // The groups are listed again.
        } else if !self.state().filter.is_empty() {
            self.edit_filter("");
            self.apply_filter();
        } else if self.view == View::Questions && self.questions.is_sample() {
            self.questions.set_order(&self.audit, QuestionOrder::Best);
        } else if self.view == View::Cases {
            self.cases.select(Selection::default());
        }
    }

    fn go_to_question(&mut self) {
        let Some(case) = self.cases.selected() else { return };
        let questions = self.audit.questions_of(case);
        let best = self.audit.next_question(Some(case)).filter(|best| questions.contains(best));
        if let Some(question) = best.or(questions.first().copied()) {
            self.questions.unmark();
            self.questions.go_to(&self.audit, question, Some(case));
            self.view = View::Questions;
        }
    }

    fn go_to_cases(&mut self) {
        let Some(rule) = self.rules.selected(&self.audit) else { return };
        let all_satisfied = rule.counts.satisfied == rule.counts.total();
        let verdict_filter =
            if all_satisfied { VerdictFilter::All } else { VerdictFilter::Unsatisfied };
        self.cases.state.filter.clear();
        self.cases.select(Selection {
            verdict_filter,
            rule: Some(rule.id.clone()),
            group_by: None,
        });
        self.view = View::Cases;
    }
}
