//! Corrections of what was decided: findings against cleared cases, and reviews of old answers.

use super::Workbench;
use crate::audit::Review;
use crate::text::counted;
use crate::tui::dialogs::{Choice, Dialog, Field, Prompt};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::theme;
use crate::{Audit, Effect, Error, Result};

impl Workbench {
    /// Asks for the note of a finding against the selected case, or of its withdrawal.
    pub(super) fn ask_finding(&mut self) {
        let Some(case) = self.cases.selected() else { return };
        let what = crate::report::describe(&self.audit, case);
        let prompt = if self.audit.finding_against(case).is_some() {
            let ids = [self.audit.case(case).id];
            let withdraw = move |bench: &mut Self, note: &str| {
                let ids = ids.clone();
                let note = Some(note.to_owned()).filter(|note| !note.is_empty());
                bench.correct("✓ Finding withdrawn", move |audit, auditor| {
                    audit.withdraw_findings(&ids, note.as_deref(), auditor)
                })
            };
            Prompt::text("Withdraw the finding?", Field::new(""), withdraw)
                .explained(what)
                .explained(
                    "The case gets back the verdict of the policy. Say why, or leave it empty.",
                )
        } else {
            let record = move |bench: &mut Self, note: &str| {
                if note.is_empty() {
                    return Err(Error::new("a finding needs a note"));
                }
                let note = note.to_owned();
                bench.correct("✓ Finding saved", move |audit, auditor| {
                    audit.record_finding(&[case], &note, auditor)
                })
            };
            Prompt::text("Record that this was a violation after all", Field::new(""), record)
                .explained(what)
                .explained("Say what showed it, such as a complaint or an interview. Reports quote this note.")
        };
        self.dialog = Some(Dialog::Prompt(prompt));
    }

    pub(super) fn offer_review(&mut self) {
        let drifted = self.audit.drifted();
        if drifted.is_empty() {
            return self.say("No answer needs a review.", theme::PLAIN);
        }
        let actions = [
            (Review::Move, "Move them with their rows to the new zone", "✓ Moved"),
            (Review::Reopen, "Reopen them, to be asked again", "✓ Reopened"),
            (Review::Confirm, "Confirm them: they still hold", "✓ Confirmed"),
        ];
        let choices = actions.into_iter().filter_map(|(review, name, done)| {
            let chosen = self.audit.reviewable(drifted.clone(), review);
            let amount = (!chosen.is_empty()).then(|| counted(chosen.len() as u64, "answer"))?;
            Some(Choice::new(name, amount, move |bench| {
                let chosen = chosen.clone();
                bench.correct(done, move |audit, auditor| audit.review(&chosen, review, auditor))
            }))
        });
        // Enter alone must never change an answer.
        let leave = Choice::new("Leave them as they are", "4 lists them", |_| Ok(()));
        let title = format!(
            "{} may no longer mean what was asked",
            counted(drifted.len() as u64, "answer")
        );
        let mut prompt = Prompt::choice(title, [leave].into_iter().chain(choices).collect());
        if let Some((then, now)) = drifted.iter().find_map(|it| self.audit.then_and_now(it)) {
            prompt = prompt
                .explained(format!(
                    "For example, {} answered {} to: {}",
                    then.auditor,
                    then.answer.name(),
                    then.text
                ))
                .explained(format!("It now answers: {now}"));
        }
        let prompt = prompt.explained(format!("It was {}.", drifted[0].drift.summary()));
        self.dialog = Some(Dialog::Prompt(prompt));
    }

    fn correct(
        &mut self,
        done: &'static str,
        record: impl FnOnce(&mut Audit, &str) -> Result<Effect> + Send + 'static,
    ) -> Result<()> {
        self.run_as_job("Saving", KeyPolicy::QueueAll, move |bench, _| {
            let recorded = record(&mut bench.audit, &bench.auditor);
            bench.sync_views(false);
            match recorded {
                Ok(effect) => bench.report(done, effect, ""),
                Err(error) => bench.fail("The change did not complete", &error),
            }
        });
        Ok(())
    }
}
