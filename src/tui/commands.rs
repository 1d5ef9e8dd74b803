//! The one list of commands, which the keyboard, the footer and the help all read.

use crossterm::event::KeyCode::{self, Char};
use crossterm::event::{KeyEvent, KeyModifiers};

use super::views::View;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    Yes,
    No,
    Skip,
    Undo,
    Note,
    Mark,
    MarkAll,
    Split,
    Reasons,
    Order,
    Sample,
    PreviousCase,
    NextCase,
    Open,
    Back,
    Formula,
    Filter,
    PickVerdict,
    PickRule,
    Group,
    GoToQuestion,
    GoToCases,
    Retract,
    Finding,
    Withdraw,
    GoToIncident,
    Act,
    Review,
    Export,
    CloseLog,
    ReopenLog,
    Reload,
    Warnings,
    Help,
    Quit,
    Move(Motion),
    Scroll(Motion),
    Show(View),
    NextView,
    PreviousView,
    Confirm,
    Decline,
    Accept,
    Write,
    Cancel,
    Continue,
    Range,
    Scope,
    ReviewReason,
    Widen,
    Narrow,
    OtherExamples,
    Agree,
    Disagree,
    LeaveOut,
    MakeRuling,
    SaveRuling,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    First,
    Last,
}

pub(super) struct Binding {
    pub command: Command,
    keys: &'static [KeyCode],
    /// What the footer calls it.
    pub name: &'static str,
    pub help: &'static str,
}

pub(super) struct Section {
    pub title: &'static str,
    pub bindings: &'static [Binding],
}

const fn bind(
    command: Command,
    keys: &'static [KeyCode],
    name: &'static str,
    help: &'static str,
) -> Binding {
    Binding { command, keys, name, help }
}

#[rustfmt::skip]
pub(super) const SECTIONS: &[Section] = {
    use Command::*;
    &[
        Section { title: "Answering", bindings: &[
            bind(Yes, &[Char('y'), Char('t')], "yes (tt)", "Answer yes: true, or tt. It is saved at once"),
            bind(No, &[Char('n'), Char('f')], "no (ff)", "Answer no: false, or ff"),
            bind(Skip, &[Char('s')], "skip", "Leave this question until the others are done"),
            bind(Undo, &[Char('u')], "undo", "Take back your last answer, and return to its question"),
            bind(Note, &[Char('m')], "note", "Write a note, which is saved with the answer"),
            bind(Mark, &[Char(' ')], "mark", "Mark a question; y or n then answers all that are marked"),
            bind(MarkAll, &[Char('a')], "mark all", "Mark every question in the list, or none"),
            bind(Split, &[Char('p')], "pick times", "Answer for only some times of a question about a period"),
            bind(Order, &[Char('o')], "order", "Put the likely violations first, or go back to the most useful"),
            bind(Sample, &[Char('S')], "sample", "Draw a random sample, to bound the violations in the rest"),
            bind(Reasons, &[Char('b')], "because…", "Pick the reason for your last answer, and answer all alike by a ruling"),
            bind(Retract, &[Char('x')], "retract", "In Answers: retract one, or a ruling. There y and n change it"),
        ] },
        Section { title: "Reading", bindings: &[
            bind(Open, &[KeyCode::Enter], "open", "Open in full, with the evidence and the timeline"),
            bind(Back, &[KeyCode::Esc], "back", "Go back; then clear the marks, then the filter"),
            bind(NextCase, &[KeyCode::Right, Char('l')], "next case", "The next case"),
            bind(PreviousCase, &[KeyCode::Left, Char('h')], "previous case", "The previous case"),
            bind(Formula, &[Char('F')], "formula", "Show or hide the formula behind a case"),
            bind(Filter, &[Char('/')], "filter", "List only what has all of some words"),
            bind(PickVerdict, &[Char('v')], "verdict", "In Cases: choose which verdicts to list, satisfied too"),
            bind(PickRule, &[Char('R')], "rule", "In Cases: list one rule's cases"),
            bind(Group, &[Char('b')], "group by", "In Cases: group by employee, patient or any other value"),
            bind(GoToQuestion, &[Char('a')], "answer", "In Cases: go to an open case's question"),
            bind(GoToCases, &[Char('v')], "view its cases", "In Rules and Incidents: view the cases"),
        ] },
        Section { title: "After a verdict", bindings: &[
            bind(Finding, &[Char('!')], "finding", "In Cases: record that a cleared case was a violation after all"),
            bind(Withdraw, &[Char('!')], "withdraw finding", "In Cases: take that finding back"),
            bind(GoToIncident, &[Char('i')], "incident", "In Cases: go to a violation's incident"),
            bind(Act, &[Char('a')], "act on it", "In Incidents: set its status, dates and notices; merge or split"),
            bind(Review, &[Char('V')], "review", "Confirm or reopen answers whose wording, zone or log has changed"),
        ] },
        Section { title: "The audit", bindings: &[
            bind(Export, &[Char('e')], "export", "Export a report, or a sheet of questions for a colleague"),
            bind(Warnings, &[Char('w')], "warnings", "Read the warnings about the log and the answers"),
            bind(Reload, &[Char('r')], "reload", "Read the log again, keeping your place"),
            bind(CloseLog, &[Char('c')], "close the log", "Treat the log as closed, so that no case stays pending"),
            bind(ReopenLog, &[Char('c')], "reopen the log", "Stop treating the log as closed"),
            bind(Help, &[Char('?'), KeyCode::F(1)], "help", "This help"),
            bind(Quit, &[Char('q')], "quit", "Quit, as Ctrl-C does. Every answer is already saved"),
        ] },
        Section { title: "Moving", bindings: &[
            bind(Move(Motion::Down), &[KeyCode::Down, Char('j')], "down", "Down"),
            bind(Move(Motion::Up), &[KeyCode::Up, Char('k')], "up", "Up"),
            bind(Move(Motion::PageDown), &[KeyCode::PageDown], "page down", "A page down"),
            bind(Move(Motion::PageUp), &[KeyCode::PageUp], "page up", "A page up"),
            bind(Move(Motion::First), &[Char('g'), KeyCode::Home], "top", "To the top"),
            bind(Move(Motion::Last), &[Char('G'), KeyCode::End], "end", "To the end"),
            bind(Scroll(Motion::Down), &[Char('J')], "scroll", "Scroll the details down without opening them"),
            bind(Scroll(Motion::Up), &[Char('K')], "scroll up", "Scroll the details up"),
            bind(NextView, &[KeyCode::Tab], "next view", "The next view"),
            bind(PreviousView, &[KeyCode::BackTab], "previous view", "The previous view"),
            bind(Show(View::Questions), &[Char('1')], "questions", "Questions: what only a person can decide"),
            bind(Show(View::Cases), &[Char('2')], "cases", "Cases: each time a rule applied, and why it has its verdict"),
            bind(Show(View::Rules), &[Char('3')], "rules", "Rules: counts, citations and violations over time"),
            bind(Show(View::Answers), &[Char('4')], "answers", "Answers: who said what, when and why"),
            bind(Show(View::Incidents), &[Char('5')], "incidents", "Incidents: violations by act and person, and what falls due"),
        ] },
        Section { title: "In a dialog", bindings: &[
            bind(Confirm, &[Char('y')], "confirm", "Go ahead. Enter never confirms"),
            bind(Decline, &[Char('n')], "cancel", "Do not go ahead"),
            bind(Accept, &[KeyCode::Enter], "done", "Accept what you typed or chose"),
            bind(Write, &[KeyCode::Enter], "export", "When exporting: write the file"),
            bind(Cancel, &[KeyCode::Esc], "cancel", "Leave things as they were"),
            bind(Continue, &[KeyCode::Enter, KeyCode::Esc], "continue", "Put a message away"),
            bind(Range, &[Char(' ')], "range", "When picking times: start a range here, or drop it"),
            bind(Scope, &[KeyCode::Tab], "scope", "When exporting from Cases: all, or only those filtered"),
        ] },
        Section { title: "Making a ruling", bindings: &[
            bind(ReviewReason, &[KeyCode::Enter], "review", "See what the reason would settle. Nothing is saved yet"),
            bind(Widen, &[Char('+'), Char('='), KeyCode::Right], "longer time", "Widen the reason's time window"),
            bind(Narrow, &[Char('-'), KeyCode::Left], "shorter", "Narrow it"),
            bind(OtherExamples, &[Char('r')], "redraw", "Draw other examples at random"),
            bind(Agree, &[Char('y')], "it fits", "In an opened example: go on to the next"),
            bind(Disagree, &[Char('n')], "it does not: save that", "There: give it the opposite answer, and see the reasons again"),
            bind(LeaveOut, &[Char(' ')], "leave out", "Leave the cases of a rule out of the ruling, or take them in"),
            bind(MakeRuling, &[Char('y')], "confirm", "Go on to the ruling's note"),
            bind(SaveRuling, &[KeyCode::Enter], "save the ruling", "Save it, once it has a note"),
        ] },
    ]
};

fn bindings() -> impl Iterator<Item = &'static Binding> {
    SECTIONS.iter().flat_map(|section| section.bindings)
}

impl Command {
    /// What the key means among the commands that `offered` allows.
    pub fn on(key: &KeyEvent, offered: impl Fn(Self) -> bool) -> Option<Self> {
        let plain = (key.modifiers - KeyModifiers::SHIFT).is_empty();
        bindings()
            .find(|binding| plain && binding.keys.contains(&key.code) && offered(binding.command))
            .map(|binding| binding.command)
    }

    /// What the key usually means.
    pub fn first_on(key: &KeyEvent) -> Option<Self> {
        Self::on(key, |_| true)
    }

    pub fn name(self) -> &'static str {
        self.binding().map_or("", |binding| binding.name)
    }

    /// Its first key, as printed on a keyboard.
    pub fn key(self) -> String {
        self.binding().and_then(|binding| binding.key_names().next()).unwrap_or_default()
    }

    fn binding(self) -> Option<&'static Binding> {
        bindings().find(|binding| binding.command == self)
    }
}

impl Binding {
    pub fn key_names(&self) -> impl Iterator<Item = String> {
        self.keys.iter().map(|key| match key {
            KeyCode::Up => "↑".into(),
            KeyCode::Down => "↓".into(),
            KeyCode::Left => "←".into(),
            KeyCode::Right => "→".into(),
            KeyCode::PageUp => "PgUp".into(),
            KeyCode::PageDown => "PgDn".into(),
            KeyCode::BackTab => "Shift-Tab".into(),
            KeyCode::Enter => "Enter".into(),
            other => other.to_string(),
        })
    }
}

/// Ctrl-C, which quits from anywhere.
pub(super) fn is_interrupt(key: &KeyEvent) -> bool {
    key.code == Char('c') && key.modifiers == KeyModifiers::CONTROL
}
