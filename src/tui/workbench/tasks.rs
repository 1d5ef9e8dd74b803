//! Work that is too slow for the drawing thread, and so runs as a job.

use super::Workbench;
use crate::text::counted;
use crate::tui::dialogs::{Confirm, Dialog, Export};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::{self, theme};
use crate::tui::views::{CaseDetailView, View};
use crate::{Audit, Inputs, Progress, Result};

type Work = dyn FnOnce(&mut Workbench, &Progress) + Send;

pub struct Task {
    pub title: String,
    pub key_policy: KeyPolicy,
    work: Box<Work>,
}

impl Task {
    pub fn run(self, workbench: &mut Workbench, progress: &Progress) {
        (self.work)(workbench, progress);
    }
}

impl Workbench {
    /// What must be done before the next key or frame.
    pub fn take_task(&mut self) -> Option<Task> {
        if self.task.is_none() {
            match self.view {
                View::Cases if !self.cases.is_fresh() => self.relist_cases(),
                View::Answers => self.answers.refresh(&self.audit),
                View::Incidents if !self.incidents.is_fresh() => {
                    self.run_as_job("Grouping the violations", KeyPolicy::QueueAll, |bench, _| {
                        bench.incidents.refresh(&bench.audit)
                    });
                }
                View::Questions | View::Cases | View::Rules | View::Incidents => {}
            }
        }
        self.task.take()
    }

    pub(super) fn run_as_job(
        &mut self,
        title: impl Into<String>,
        key_policy: KeyPolicy,
        work: impl FnOnce(&mut Self, &Progress) + Send + 'static,
    ) {
        self.task = Some(Task { title: title.into(), key_policy, work: Box::new(work) });
    }

    fn relist_cases(&mut self) {
        self.run_as_job("Listing the cases", KeyPolicy::CancelOrQueue, |bench, progress| {
            bench.case_detail.forget();
            if let Err(error) = bench.cases.relist(&mut bench.audit, progress) {
                bench.fail("The satisfied cases cannot be listed", &error);
            }
        });
    }

    /// Reads everything again. If that fails or is cancelled, the audit stays as it was.
    pub(super) fn reload(&mut self, closed: bool) {
        let inputs = Inputs { closed, ..self.audit.inputs().clone() };
        let title = format!("Loading {}", paint::file_name(&inputs.log));
        self.run_as_job(title, KeyPolicy::CancelOrDrop, move |bench, progress| {
            if let Err(error) = bench.replace_audit(&inputs, progress) {
                bench.fail("The log was not reloaded", &error);
            }
        });
    }

    pub(super) fn replace_audit(&mut self, inputs: &Inputs, progress: &Progress) -> Result<()> {
        let audit = Audit::open(inputs, progress)?;
        self.watch = audit.watch()?;
        self.log_changed = false;
        let formula_shown = self.case_detail.formula_shown;
        self.case_detail = CaseDetailView::new(&audit, self.events.clone());
        self.case_detail.formula_shown = formula_shown;
        let before = std::mem::replace(&mut self.audit, audit);
        self.closed_here = inputs.closed && (self.closed_here || !before.inputs().closed);
        let warned = std::mem::take(&mut self.warnings);
        let was_asking = self.questions.current.is_some();
        let moved = !self.sync_views(true) && was_asking;
        let mut parts = vec![match (before.inputs().closed, inputs.closed) {
            (false, true) => "The log is treated as closed (c reverses this)".to_owned(),
            (true, false) => "The log is no longer treated as closed".to_owned(),
            _ => "Reloaded".to_owned(),
        }];
        let then = before.counts().violated;
        let now = self.audit.counts().violated;
        if then != now {
            let noun = if now > then { "more violation" } else { "fewer violation" };
            parts.push(counted(now.abs_diff(then), noun));
        }
        if let new @ 1.. = self.warnings.iter().filter(|w| !warned.contains(w)).count() {
            parts.push(format!("{} (w to read)", counted(new as u64, "new warning")));
        }
        if moved {
            parts.push("your question is no longer asked".to_owned());
        }
        self.say(parts.join(" · "), theme::ACCENT);
        Ok(())
    }

    pub(super) fn offer_export(&mut self, export: Export) {
        if export.path.symlink_metadata().is_ok_and(|found| !found.is_dir()) {
            self.dialog = Some(Dialog::Confirm(Box::new(Confirm::overwrite(export))));
        } else {
            self.export(export);
        }
    }

    pub(super) fn export(&mut self, export: Export) {
        let title = format!("Writing {}", paint::file_name(&export.path));
        self.run_as_job(title, KeyPolicy::CancelOrQueue, move |bench, progress| {
            let written = export.write(&mut bench.audit, progress);
            // The audit holds one set of satisfied cases, and a report may have replaced it.
            bench.cases.invalidate(true);
            bench.case_detail.forget();
            if let Err(error) = written {
                return bench.fail("Nothing was exported", &error);
            }
            let path = std::path::absolute(&export.path).unwrap_or(export.path);
            bench.say(format!("✓ Exported {}", path.display()), theme::GOOD);
            if !bench.exported.contains(&path) {
                bench.exported.push(path);
            }
        });
    }
}
