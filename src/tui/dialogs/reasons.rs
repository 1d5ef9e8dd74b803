//! Turns the reason for one answer into a ruling: choose it, review what it would do, look at
//! examples, and confirm it with a note.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::Field;
use crate::audit::{Chance, RulingPreview};
use crate::text::{counted, grouped};
use crate::tui::commands::{Command, Motion};
use crate::tui::paint::{self, Cursor, Page, Pane, Spans, blank, span, theme};
use crate::tui::views::{ViewState, wording};
use crate::{Answer, Audit, Effect, OfferedReason, Question, QuestionRef, Result, Ruling};

const EXAMPLES: usize = 4;
/// The lines that one reason takes in the list.
const REASON_LINES: usize = 3;

/// Holds [`QuestionRef`]s, so it must be closed before the audit changes.
pub struct ReasonsDialog {
    /// The question that was answered.
    pub question: Question,
    pub answer: Answer,
    pub reasons: Vec<OfferedReason>,
    pub cursor: Cursor,
    /// Present once a reason has been chosen.
    pub review: Option<Review>,
}

pub struct Review {
    preview: RulingPreview,
    /// Each rule that the reason bears on, with what it would do there if no rule were left out.
    rules: Vec<(usize, Effect)>,
    pub except_rules: Vec<String>,
    /// Each with whether the auditor has looked at it and agreed.
    pub examples: Vec<(QuestionRef, bool)>,
    draws: u64,
    /// Over the examples, and then the rules.
    pub cursor: Cursor,
    /// Present while the selected example is shown in full.
    pub opened: Option<ViewState>,
    /// Present while the note is typed.
    pub note: Option<Field>,
}

impl Review {
    pub fn new(audit: &Audit, reason: &OfferedReason, except_rules: Vec<String>) -> Result<Self> {
        let whole = audit.preview_ruling(&reason.ruling(""))?;
        let rules = whole.by_rule.clone();
        let preview = match except_rules.is_empty() {
            true => whole,
            false => audit.preview_ruling(&with_exceptions(reason.ruling(""), &except_rules))?,
        };
        let mut review = Self {
            preview,
            rules,
            except_rules,
            examples: Vec::new(),
            draws: 0,
            cursor: Cursor::default(),
            opened: None,
            note: None,
        };
        review.draw_examples();
        Ok(review)
    }

    pub fn draw_examples(&mut self) {
        let drawn = self.preview.examples(EXAMPLES, self.draws);
        self.examples = drawn.into_iter().map(|question| (question, false)).collect();
        self.draws += 1;
    }

    pub fn len(&self) -> usize {
        self.examples.len() + self.rules.len()
    }

    pub fn selected_example(&self) -> Option<QuestionRef> {
        self.examples.get(self.cursor.index).map(|(question, _)| *question)
    }

    pub fn selected_rule(&self) -> Option<usize> {
        let index = self.cursor.index.checked_sub(self.examples.len())?;
        self.rules.get(index).map(|(rule, _)| *rule)
    }

    pub fn select_rule(&mut self, rule: usize) {
        let position = self.rules.iter().position(|(listed, _)| *listed == rule);
        self.cursor.index = self.examples.len() + position.unwrap_or(0);
    }

    fn row(&self, audit: &Audit, index: usize, width: usize) -> Spans {
        if let Some(&(question, is_checked)) = self.examples.get(index) {
            let mark = span(if is_checked { " ✓  " } else { " ?  " }, theme::KEY);
            let case = audit.cases_of(question).first().copied();
            let time = audit.question(question).time.map(|time| audit.calendar().show(time));
            let text = case.map(|case| audit.headline(case)).unwrap_or_default();
            let time = vec![span(time.unwrap_or_default(), theme::MUTED)];
            return paint::spread(vec![mark, span(text, theme::PLAIN)], time, width);
        }
        let (rule, effect) = self.rules[index - self.examples.len()];
        let status = &audit.rules()[rule];
        let is_left_out = self.except_rules.contains(&status.id);
        let now = self.preview.by_rule.iter().find(|(listed, _)| *listed == rule);
        let outcome = match is_left_out {
            true => {
                let cases = effect.changed.total() + effect.still_open;
                vec![span(format!("{} left out", counted(cases, "case")), theme::WARNING)]
            }
            false => wording::effect(now.map(|(_, effect)| *effect).unwrap_or_default()),
        };
        let mark = span(if is_left_out { "[ ] " } else { "[x] " }, theme::KEY);
        paint::spread(vec![mark, span(wording::rule_name(status), theme::PLAIN)], outcome, width)
    }
}

fn with_exceptions(mut ruling: Ruling, except_rules: &[String]) -> Ruling {
    ruling.except_rules = except_rules.to_vec();
    ruling
}

impl ReasonsDialog {
    pub fn selected(&self) -> &OfferedReason {
        &self.reasons[self.cursor.index]
    }

    /// The reviewed ruling, once its note has been typed.
    pub fn ruling(&self) -> Option<Ruling> {
        let review = self.review.as_ref()?;
        let note = review.note.as_ref().map(Field::text).filter(|note| !note.is_empty())?;
        Some(with_exceptions(self.selected().ruling(note), &review.except_rules))
    }

    pub fn field(&mut self) -> Option<&mut Field> {
        self.review.as_mut()?.note.as_mut()
    }

    pub fn commands(&self) -> &'static [Command] {
        use Command::{
            Agree, Cancel, Disagree, LeaveOut, MakeRuling, Narrow, Open, OtherExamples,
            ReviewReason, SaveRuling, Widen,
        };
        match &self.review {
            None => &[ReviewReason, Widen, Narrow, Cancel],
            Some(review) if review.note.is_some() => &[SaveRuling, Cancel],
            Some(review) if review.opened.is_some() => &[Agree, Disagree, Cancel],
            Some(review) if review.selected_rule().is_some() => {
                &[MakeRuling, LeaveOut, Widen, Narrow, Cancel]
            }
            Some(_) => &[MakeRuling, Open, OtherExamples, Widen, Narrow, Cancel],
        }
    }

    pub fn go(&mut self, motion: Motion) {
        match &mut self.review {
            None => self.cursor.go(motion, self.reasons.len()),
            Some(Review { opened: Some(state), .. }) => state.scroll(motion),
            Some(review) => review.cursor.go(motion, review.len()),
        }
    }

    /// Returns where the text cursor belongs.
    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, audit: &Audit) -> Option<Position> {
        if self.review.is_none() {
            self.draw_list(buffer, area, audit);
            return None;
        }
        let keys = self.commands();
        let width = paint::dialog_width(area, 100);
        let general = self.selected().general.clone();
        let review = self.review.as_mut()?;
        let mut page = Page::new(width, usize::MAX);
        page.paragraph(&audit.general_question(&self.question.predicate), theme::PLAIN);
        let answer = span(format!("{} ", self.answer.name().to_uppercase()), theme::KEY);
        page.item(vec![answer], vec![span(format!("whenever {general}."), theme::STRONG)]);
        let questions = counted(review.preview.questions.len() as u64, "question");
        let result = vec![span(format!("It answers {questions}: "), theme::PLAIN)];
        page.item(Vec::new(), [result, wording::effect(review.preview.effect)].concat());
        let style = if review.preview.chance.is_broad() { theme::WARNING } else { theme::PLAIN };
        page.paragraph(&review.preview.sentences(self.answer).join(" "), style);
        page.heading("Random examples to check, and the rules that it bears on");

        let note_lines = if review.note.is_some() { 2 } else { 0 };
        let size = (width, page.height() + review.len() + note_lines);
        let title = span("Make this a ruling?", theme::STRONG);
        let pane = paint::dialog_pane(buffer, area, title, size, keys);
        let top = page.height().min(pane.height().saturating_sub(note_lines + 1)) as u16;
        paint::page(buffer, Rect { height: top, ..pane.inner }, page);
        let mut list = pane;
        list.inner.y += top;
        list.inner.height = pane.inner.height.saturating_sub(top + note_lines as u16);
        let mut cursor = std::mem::take(&mut review.cursor);
        list.list(buffer, &mut cursor, review.len(), |index, width| {
            review.row(audit, index, width)
        });
        review.cursor = cursor;
        let last = pane.height().checked_sub(1)?;
        review.note.as_ref()?.draw(buffer, pane.inner, last, "Why is this right? ")
    }

    fn draw_list(&mut self, buffer: &mut Buffer, area: Rect, audit: &Audit) {
        let mut page = Page::new(paint::dialog_width(area, 100), usize::MAX);
        page.excerpt(2, |page| {
            page.paragraph(&wording::question(audit, &self.question), theme::MUTED)
        });
        page.gap();
        let room = usize::from(area.height).saturating_sub(page.height() + 2) / REASON_LINES;
        let shown = self.cursor.window(self.reasons.len(), room.max(1));
        let is_cut = shown.end < self.reasons.len();
        for index in shown {
            let reason = &self.reasons[index];
            let is_selected = index == self.cursor.index;
            let marker = span(if is_selected { "> " } else { "  " }, theme::KEY);
            let style = if is_selected { theme::SELECTED } else { theme::PLAIN };
            let text = vec![span(&reason.text, style)];
            page.excerpt(REASON_LINES - 1, |page| page.item(vec![marker], text));
            page.row([vec![blank(4)], figures(reason)].concat());
        }
        let title = span(title(self.answer), theme::STRONG);
        let pane = paint::dialog(buffer, area, title, page, self.commands());
        if is_cut {
            pane.caption(
                buffer,
                paint::hints(self.commands()),
                paint::hint(Command::Move(Motion::Down), "more"),
            );
        }
    }
}

fn title(answer: Answer) -> String {
    format!("Was this the reason for your {}?", answer.name())
}

/// "would answer 9,079 questions · chance 0.04%".
fn figures(reason: &OfferedReason) -> Spans {
    let questions = format!("would answer {}", counted(reason.questions as u64, "question"));
    let chance = format!("chance {}", Chance::percent(reason.chance));
    let mut spans = vec![span(questions, theme::ACCENT), paint::dot(), span(chance, theme::MUTED)];
    if reason.is_broad {
        spans.extend([paint::dot(), span("broad: misuse could meet it too", theme::WARNING)]);
    }
    spans
}

/// Draws the best reasons at the bottom of `area`, and returns what is left of it.
pub fn draw_offer(
    buffer: &mut Buffer,
    area: Rect,
    answer: Answer,
    reasons: &[OfferedReason],
) -> Rect {
    let most = match area.height {
        ..16 => 0,
        16..28 => 1,
        _ => 3,
    };
    let useful = reasons.iter().filter(|reason| reason.questions > 0);
    let mut page = Page::new(Pane::new(area).width(), usize::MAX);
    // A broad reason is offered only where there is no other.
    for (_, reason) in
        useful.enumerate().filter(|(index, it)| *index == 0 || !it.is_broad).take(most)
    {
        let count = span(format!("{:>7} more  ", grouped(reason.questions as u64)), theme::ACCENT);
        let mut text = vec![span(&reason.text, theme::PLAIN)];
        text.extend(reason.is_broad.then(|| span(" (broad)", theme::WARNING)));
        page.excerpt(2, |page| page.item(vec![count], text));
    }
    if page.height() == 0 {
        return area;
    }
    let height = page.height() as u16 + 2;
    let pane = Pane::new(Rect { y: area.bottom() - height, height, ..area });
    let hint = paint::hint(Command::Reasons, "answers all alike");
    pane.outline(buffer, vec![span(title(answer), theme::KEY)], hint);
    paint::page(buffer, pane.inner, page);
    Rect { height: area.height - height, ..area }
}

/// Draws the question of the example that is being checked, and returns the area for its case.
pub fn draw_example(
    buffer: &mut Buffer,
    area: Rect,
    audit: &Audit,
    dialog: &ReasonsDialog,
) -> Rect {
    let Some(review) = &dialog.review else { return area };
    let Some(question) = review.selected_example() else { return area };
    let mut page = Page::new(Pane::new(area).width(), usize::from(area.height) / 2);
    page.paragraph(&wording::question(audit, &audit.question(question)), theme::STRONG);
    let claim = format!(
        "The ruling would say {}, because {}.",
        dialog.answer.name(),
        dialog.selected().general
    );
    page.paragraph(&claim, theme::ACCENT);
    let height = (page.height() as u16 + 2).min(area.height);
    let title =
        format!("Example {}", wording::position(review.cursor.index, review.examples.len()));
    let pane = Pane::new(Rect { height, ..area });
    pane.outline(buffer, vec![span(title, theme::STRONG)], Vec::new());
    paint::page(buffer, pane.inner, page);
    let taken = height.saturating_sub(1);
    Rect { y: area.y + taken, height: area.height - taken, ..area }
}
