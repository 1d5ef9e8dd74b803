//! A choice of what the Cases view lists.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::text::{counted, grouped};
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Cursor, span, theme};
use crate::tui::views::{Selection, VerdictFilter, wording};
use crate::{Audit, CaseRef, Verdict};

pub struct Picker {
    title: &'static str,
    choices: Vec<Choice>,
    cursor: Cursor,
}

struct Choice {
    name: String,
    aside: String,
    selection: Selection,
}

impl Picker {
    fn new(title: &'static str, choices: Vec<Choice>, now: &Selection) -> Self {
        let cursor =
            Cursor::at(choices.iter().position(|choice| choice.selection == *now).unwrap_or(0));
        Self { title, choices, cursor }
    }

    pub fn of_verdicts(audit: &Audit, now: &Selection) -> Self {
        let rule = audit.rules().iter().find(|rule| Some(&rule.id) == now.rule.as_ref());
        let counts = rule.map_or_else(|| audit.counts(), |rule| rule.counts);
        let choice = |name: &str, count, verdict_filter| Choice {
            name: name.to_owned(),
            aside: grouped(count),
            selection: Selection { verdict_filter, ..now.clone() },
        };
        let mut choices = vec![choice(
            "not satisfied",
            counts.total() - counts.satisfied,
            VerdictFilter::Unsatisfied,
        )];
        for verdict in [Verdict::Violated, Verdict::Open, Verdict::Pending, Verdict::Satisfied] {
            choices.push(choice(verdict.name(), counts.of(verdict), VerdictFilter::Only(verdict)));
        }
        choices.push(choice("all", counts.total(), VerdictFilter::All));
        Self::new("List the cases that are", choices, now)
    }

    pub fn of_rules(audit: &Audit, now: &Selection) -> Self {
        let choice = |name: &str, count, rule| Choice {
            name: name.to_owned(),
            aside: counted(count, "case"),
            selection: Selection { rule, ..now.clone() },
        };
        let mut choices = vec![choice("every rule", audit.counts().total(), None)];
        let rules = audit.rules().iter();
        choices.extend(rules.map(|rule| {
            choice(wording::rule_name(rule), rule.counts.total(), Some(rule.id.clone()))
        }));
        Self::new("List the cases of", choices, now)
    }

    /// A variable's name may be one letter, so each comes with a value from `samples`.
    pub fn of_variables(audit: &Audit, now: &Selection, samples: &[CaseRef]) -> Self {
        let choice = |name: &str, aside, group_by| Choice {
            name: name.to_owned(),
            aside,
            selection: Selection { group_by, ..now.clone() },
        };
        let mut choices = vec![choice("nothing", String::new(), None)];
        let rules =
            audit.rules().iter().filter(|rule| now.rule.as_ref().is_none_or(|id| *id == rule.id));
        for name in rules.flat_map(|rule| &rule.variables) {
            if choices[1..].iter().all(|choice| choice.name != *name) {
                let sample = samples.iter().find_map(|&case| audit.case_value(case, name));
                let aside =
                    sample.map(|value| format!("such as {}", audit.show_value(name, &value)));
                choices.push(choice(name, aside.unwrap_or_default(), Some(name.clone())));
            }
        }
        choices[1..].sort_by_key(|choice| choice.aside.is_empty());
        Self::new("Group the cases by", choices, now)
    }

    pub fn go(&mut self, motion: Motion) {
        self.cursor.go(motion, self.choices.len());
    }

    pub fn into_selection(mut self) -> Selection {
        self.choices.swap_remove(self.cursor.index).selection
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, keys: &[Command]) {
        let widest = self
            .choices
            .iter()
            .map(|choice| paint::cells(&choice.name) + paint::cells(&choice.aside));
        let size = (
            paint::dialog_width(area, (widest.max().unwrap_or(0) + 6).max(36)),
            self.choices.len(),
        );
        let pane = paint::dialog_pane(buffer, area, span(self.title, theme::STRONG), size, keys);
        pane.list(buffer, &mut self.cursor, self.choices.len(), |index, width| {
            let Choice { name, aside, .. } = &self.choices[index];
            let aside = paint::cut(vec![span(aside, theme::MUTED)], width * 2 / 3);
            paint::spread(vec![span(name, theme::PLAIN)], aside, width)
        });
    }
}
