//! Choosing which questions to answer first: by risk, or at random.

use super::Workbench;
use crate::text::{counted, grouped};
use crate::tui::dialogs::{Choice, Dialog, Field, Notice, Prompt};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::theme;
use crate::tui::views::QuestionOrder;
use crate::{Error, Result};

/// With no violation among this many, the bound is about 1%.
const USUAL_SAMPLE: usize = 300;

impl Workbench {
    pub(super) fn toggle_order(&mut self) {
        self.run_as_job("Ordering the questions", KeyPolicy::QueueAll, |bench, _| {
            let (order, said) = match bench.questions.order {
                QuestionOrder::Risk => {
                    (QuestionOrder::Best, "The most useful questions come first.")
                }
                _ => (
                    QuestionOrder::Risk,
                    "Likely violations come first. The order decides no verdict.",
                ),
            };
            bench.questions.set_order(&bench.audit, order);
            bench.say(said, theme::PLAIN);
        });
    }

    /// Offers to finish the latest sample if some of its questions are open, and else to draw one.
    pub(super) fn offer_sample(&mut self) {
        let latest = self.audit.samples().pop().map(|sample| sample.questions).unwrap_or_default();
        let open = latest.iter().filter(|id| self.audit.question_covering(id).is_some()).count();
        if open == 0 {
            return self.ask_sample_size();
        }
        let resume = move |bench: &mut Self| {
            bench.questions.set_order(&bench.audit, QuestionOrder::Sample(latest.clone()));
            Ok(())
        };
        let redraw = |bench: &mut Self| {
            bench.ask_sample_size();
            Ok(())
        };
        let choices = vec![
            Choice::new(
                "Go on with the last sample",
                format!("{} left", grouped(open as u64)),
                resume,
            ),
            Choice::new("Draw another", "reports will list both", redraw),
        ];
        self.dialog = Some(Dialog::Prompt(Prompt::choice("A random sample", choices)));
    }

    fn ask_sample_size(&mut self) {
        let total = self.audit.questions().len();
        let field = Field::suggesting(&USUAL_SAMPLE.min(total).to_string());
        let prompt = Prompt::text("How many questions to draw?", field, Self::draw_sample).explained(format!(
            "They are drawn at random from the {} and recorded. Once you have answered them, reports \
             say how many violations the rest can hold, with 95% confidence. If 300 reveal none, that \
             is about 1%. The rest stay open.",
            counted(total as u64, "open question")
        ));
        self.dialog = Some(Dialog::Prompt(prompt));
    }

    fn draw_sample(&mut self, size: &str) -> Result<()> {
        let size = size.replace(',', "").parse::<usize>().ok().filter(|&size| size > 0);
        let size = size.ok_or_else(|| Error::new("write a whole number, 1 or more"))?;
        self.run_as_job("Drawing the sample", KeyPolicy::QueueAll, move |bench, _| {
            let drawn = bench.audit.record_sample(size, fastrand::u64(..1_000_000), &bench.auditor);
            bench.sync_views(false);
            match drawn {
                Ok(ids) => {
                    let drawn = counted(ids.len() as u64, "question");
                    bench.questions.state.filter.clear();
                    bench.questions.set_order(&bench.audit, QuestionOrder::Sample(ids));
                    bench.say(
                        format!("✓ Recorded a sample of {drawn}. Esc lists all again."),
                        theme::GOOD,
                    );
                }
                Err(error) => bench.fail("The sample was NOT recorded", &error),
            }
        });
        Ok(())
    }

    /// Shows the bound once the sample's last question is answered.
    pub(super) fn leave_finished_sample(&mut self) {
        if self.questions.is_sample() && self.questions.current.is_none() {
            self.questions.set_order(&self.audit, QuestionOrder::Best);
            let conclusion = self.audit.samples().pop().map(|sample| sample.conclusion());
            let notice = |text| Dialog::Notice(Notice::new("The sample is answered", vec![text]));
            self.dialog = conclusion.map(notice);
        }
    }
}
