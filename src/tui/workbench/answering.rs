//! Answers, their undoing, and those of other auditors.

use super::Workbench;
use super::reasons::Offer;
use crate::audit::Recorded;
use crate::text::counted;
use crate::tui::dialogs::{Confirm, Dialog, Field, Notice};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::{self, span, theme};
use crate::tui::views::{View, wording};
use crate::{Answer, Effect, Inputs, Progress, Question, Reply, Result, Undone};

impl Workbench {
    /// What `y`, `n` and `x` do, wherever they are offered.
    pub(super) fn answer(&mut self, answer: Answer) {
        if self.view == View::Answers {
            return self.propose_change(answer);
        }
        if !self.questions.marked.is_empty() {
            return self.run_as_job(
                "Working out the result",
                KeyPolicy::QueueAll,
                move |bench, _| {
                    let ids = bench.questions.marked.values().cloned().collect();
                    let note = bench.questions.note().unwrap_or_default();
                    bench.propose(Confirm::marked(&bench.audit, ids, answer, note));
                },
            );
        }
        if let Some(current) = &self.questions.current {
            self.answer_one(current.question.clone(), answer);
        }
    }

    /// Answers the question on the screen, or a part of its span.
    pub(super) fn answer_one(&mut self, question: Question, answer: Answer) {
        let note = self.questions.note().map(str::to_owned);
        // As a job, since a disk can be slow and a fact can make the whole log be reduced again.
        self.run_as_job("Saving the answer", KeyPolicy::QueueAll, move |bench, _| {
            // Otherwise this key could override, unseen, what a colleague said a moment ago.
            if bench.load_others_answers() && bench.dialog.is_some() {
                return;
            }
            let about = wording::question(&bench.audit, &question);
            if bench.record(&[Reply { question: question.id.clone(), answer, note }], &about) {
                bench.offer = Offer::after(question, answer);
            }
        });
    }

    pub(super) fn answer_confirmed(
        &mut self,
        ids: Vec<String>,
        answer: Answer,
        note: String,
        marked: bool,
    ) {
        self.run_as_job("Saving", KeyPolicy::QueueAll, move |bench, _| {
            if marked && bench.load_others_answers() && bench.questions.marked.len() < ids.len() {
                let text = "Another auditor has just settled some of the marked questions. \
                            The rest are still marked: answer again to see what that does now.";
                let notice = Notice::new("Nothing was saved", vec![text.to_owned()]);
                bench.dialog = Some(Dialog::Notice(notice));
                return;
            }
            bench.offer = None;
            let note = Some(note).filter(|note| !note.is_empty());
            let about = if marked { counted(ids.len() as u64, "question") } else { String::new() };
            let reply = |question| Reply { question, answer, note: note.clone() };
            if bench.record(&ids.into_iter().map(reply).collect::<Vec<_>>(), &about) && marked {
                bench.questions.unmark();
                bench.clear_filter_if_exhausted();
            }
        });
    }

    /// Returns whether the replies are in the ledger. The screen moves on only if they are.
    pub(super) fn record(&mut self, replies: &[Reply], about: &str) -> bool {
        let recorded = self.audit.answer(replies, &self.auditor);
        self.sync_views(false);
        match &recorded {
            Ok(effect) => {
                let said = match replies.first().map(|reply| reply.answer) {
                    Some(Answer::Yes) => "✓ Saved yes",
                    Some(Answer::No) => "✓ Saved no",
                    Some(Answer::Unknown) | None => "✓ Retracted",
                };
                self.report(said, *effect, about);
                self.clear_filter_if_exhausted();
            }
            // A looked-up fact reduces the log again, which can fail after it was saved.
            Err(error) if self.has_recorded(replies) => {
                self.fail("Saved, but the verdicts are out of date", error)
            }
            Err(error) => self.fail("The answer was NOT saved", error),
        }
        recorded.is_ok()
    }

    fn has_recorded(&self, replies: &[Reply]) -> bool {
        self.audit.answers().last().zip(replies.last()).is_some_and(|(latest, reply)| {
            (&latest.question, latest.answer, &latest.note)
                == (&reply.question, reply.answer, &reply.note)
        })
    }

    /// Once all that a filter found is answered, the other questions come back.
    pub(super) fn clear_filter_if_exhausted(&mut self) {
        if self.questions.current.is_none() {
            // The questions were those of an incident, so the auditor expects to return to it.
            if self.incidents.all.iter().any(|it| it.id == self.questions.state.filter) {
                self.view = View::Incidents;
            }
            self.questions.state.filter.clear();
            self.questions.state.opened = false;
            self.questions.apply_filter(&self.audit);
            self.leave_finished_sample();
        }
    }

    pub(super) fn report(&mut self, what: &str, effect: Effect, about: &str) {
        self.status =
            [vec![span(format!("{what}: "), theme::STRONG)], wording::effect(effect)].concat();
        if !about.is_empty() {
            self.status.extend([paint::dot(), span(about, theme::MUTED)]);
        }
    }

    pub(super) fn undo(&mut self) {
        self.run_as_job("Undoing", KeyPolicy::QueueAll, |bench, progress| {
            bench.offer = None;
            let undone = bench.audit.undo(&bench.auditor);
            bench.sync_views(false);
            match undone {
                Ok(Some(undone)) => bench.show_undone(&undone, progress),
                Ok(None) => {
                    bench.say(format!("{} has no answer to undo.", bench.auditor), theme::PLAIN)
                }
                Err(error) => bench.fail("Nothing was undone", &error),
            }
        });
    }

    fn show_undone(&mut self, undone: &Undone, progress: &Progress) {
        if let Some(other) = undone.other {
            return self.report(&format!("Undid {other}"), undone.effect, "");
        }
        let what = match undone.questions.len() {
            1 => "Undone".to_owned(),
            many => format!("Undid {}", counted(many as u64, "answer")),
        };
        if self.return_to(undone) {
            return self.report(&what, undone.effect, "");
        }
        let is_earlier = |answer: &Recorded| {
            undone.questions.first() == Some(&answer.question) && wording::is_current(answer)
        };
        if let Some(earlier) = self.audit.answers().into_iter().rfind(is_earlier) {
            let about = format!("{} again: {}", earlier.answer.name(), earlier.text);
            return self.report(&what, undone.effect, &about);
        }
        if !self.closed_here {
            return self.report(&what, undone.effect, "it is no longer asked");
        }
        // A closed log asks for no facts, so the way back to this question is to reopen it.
        let inputs = Inputs { closed: false, ..self.audit.inputs().clone() };
        match self.replace_audit(&inputs, progress) {
            Ok(()) => {
                self.return_to(undone);
                self.say(format!("{what}. The log is no longer treated as closed."), theme::STRONG);
            }
            Err(error) => self.fail("Undone, but the log is still treated as closed", &error),
        }
    }

    /// Returns false if none of its questions is asked.
    fn return_to(&mut self, undone: &Undone) -> bool {
        let asked = undone.questions.iter().find_map(|id| self.audit.question_covering(id));
        let Some(question) = asked else { return false };
        self.questions.unmark();
        self.questions.go_to(&self.audit, question, None);
        self.view = View::Questions;
        true
    }

    fn propose_change(&mut self, answer: Answer) {
        let Some(old) = self.answers.selected() else { return };
        if let Some(number) = old.ruling {
            return self.propose(Ok(Confirm::retract_ruling(number, &old.text)));
        }
        let stands = wording::is_current(old) && old.drift.is_none();
        if old.answer == answer && (stands || answer == Answer::Unknown) {
            return self.say(format!("It is already {}.", wording::answer(answer)), theme::PLAIN);
        }
        let title = match answer {
            Answer::Unknown => "Retract the answer?".to_owned(),
            _ if old.drift.is_some() => {
                format!("Answer {} to the question as it is now?", answer.name().to_uppercase())
            }
            _ => format!("Change the answer to {}?", answer.name().to_uppercase()),
        };
        self.propose(Confirm::change(
            &self.audit,
            title,
            (&old.question, &self.as_asked_now(old)),
            answer,
        ));
    }

    /// A new answer is recorded under the present wording, so that is what its dialog must show.
    fn as_asked_now(&self, old: &Recorded) -> String {
        let now = old.drift.as_ref().and_then(|_| self.audit.present_wording(&old.question));
        now.unwrap_or_else(|| old.text.clone())
    }

    /// The ledger only grows, so a new note is the same answer given again.
    pub(super) fn propose_note(&mut self) {
        let Some(old) = self.answers.selected() else { return };
        let title = format!("Answer {} again, with this note?", old.answer.name().to_uppercase());
        let field = Field::new(old.note.as_deref().unwrap_or_default());
        match Confirm::change(
            &self.audit,
            title,
            (&old.question, &self.as_asked_now(old)),
            old.answer,
        ) {
            Ok(confirm) => self.dialog = Some(Dialog::Note(field, Some(Box::new(confirm)))),
            refused => self.propose(refused),
        }
    }

    fn propose(&mut self, confirm: Result<Confirm>) {
        match confirm {
            Ok(confirm) => self.dialog = Some(Dialog::Confirm(Box::new(confirm))),
            Err(error) => self.fail("That cannot be answered", &error),
        }
    }

    /// Applies other auditors' new answers, and returns whether to redraw. If they settle the
    /// question being read, opens a notice, so that the next `y` cannot answer an unread question.
    pub(super) fn load_others_answers(&mut self) -> bool {
        let effect = match self.audit.refresh() {
            Ok(None) => return false,
            Ok(Some(effect)) => effect,
            Err(error) => {
                self.say(format!("Other auditors' answers cannot be read: {error}"), theme::BAD);
                return true;
            }
        };
        let reading = self.questions.current.as_ref().map(|current| current.question.clone());
        let kept = self.sync_views(false);
        self.report("Another auditor answered", effect, "");
        if let Some(question) = reading.filter(|_| !kept && self.view == View::Questions) {
            let theirs =
                self.audit.answers().into_iter().rfind(|answer| answer.question == question.id);
            let how = match theirs.filter(wording::is_current) {
                Some(answer) => {
                    let note = answer
                        .note
                        .as_ref()
                        .map(|note| format!("\nNote: {note}"))
                        .unwrap_or_default();
                    let who = wording::signature(&self.audit, &answer);
                    format!(
                        "Answered {} by {who}. View 4 can change that.{note}",
                        answer.answer.name()
                    )
                }
                None => "After their answers it is no longer asked.".to_owned(),
            };
            let asked = wording::question(&self.audit, &question);
            let paragraphs = vec![asked, how, "No answer of yours was recorded for it.".to_owned()];
            self.dialog = Some(Dialog::Notice(Notice::new(
                "Another auditor has settled this question",
                paragraphs,
            )));
        }
        true
    }
}
