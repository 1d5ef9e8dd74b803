//! The whole screen, driven by events and drawn into memory.

mod answering;
mod browsing;
mod incidents;
mod outside;
mod rulings;
mod snapshots;
mod traps;

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use crossterm::event::{KeyCode, KeyEvent};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::{Buffer, CellWidth};
use tempfile::TempDir;

use super::app::App;
use super::event::{Event, Input};
use crate::audit::Recorded;
use crate::{Answer, Audit, Inputs, Progress, Reply};

const POLICY: &str = include_str!("policy.ron");
const LOG: &str = include_str!("log.sql");

const SURGERY: &str = "Is surgery a kind of treatment?";

/// `ready('A')` is needed at each of the twelve time points before `done`.
const SPAN_POLICY: &str = r#"Policy(title: "Spans", clock: Ticks, predicates: {
    "start": Event(args: ["job"]), "done": Event(args: ["job"]),
    "ready": Subjective(args: ["job"], ask: "Was {job} ready?"),
}, rules: [Rule(id: "wait", formula: "forall j. start(j) -> ready(j) until[0, 12] done(j)")])"#;
const SPAN_LOG: &str = "CREATE TABLE start (job, time); INSERT INTO start VALUES ('A', 1);
    CREATE TABLE done (job, time); INSERT INTO done VALUES ('A', 13);
    CREATE TABLE time_points (time);
    INSERT INTO time_points VALUES (2), (3), (4), (5), (6), (7), (8), (9), (10), (11), (12);";

/// One key for each character; `\r` is Enter, and `\x1b` is Esc.
pub(super) fn keys(text: &str) -> Vec<KeyEvent> {
    let code = |character| match character {
        '\r' => KeyCode::Enter,
        '\x1b' => KeyCode::Esc,
        '\t' => KeyCode::Tab,
        '↓' => KeyCode::Down,
        other => KeyCode::Char(other),
    };
    text.chars().map(|character| code(character).into()).collect()
}

struct Files(TempDir);

impl Files {
    fn new(policy: &str, log: &str) -> Self {
        let files = Self(TempDir::new().unwrap());
        std::fs::write(files.path("policy.ron"), policy).unwrap();
        std::fs::write(files.path("mapping.ron"), "Mapping(complete: ToHorizon)").unwrap();
        files.sql(log);
        files
    }

    /// A log that leaves one fact to look up: `badged('A')@5`.
    fn lacking_badges() -> Self {
        let policy = r#"Policy(title: "Facts", clock: Ticks,
            predicates: {"opens": Event(args: ["staff"]), "badged": Event(args: ["staff"])},
            rules: [Rule(id: "badge", formula: "forall s. opens(s) -> badged(s)")])"#;
        let log = "CREATE TABLE opens (staff, time); INSERT INTO opens VALUES ('A', 5);
            CREATE TABLE badged (staff, time);";
        let files = Self::new(policy, log);
        let mapping = r#"Mapping(sources: {"badged": Table(name: "badged", complete: Never)})"#;
        std::fs::write(files.path("mapping.ron"), mapping).unwrap();
        files
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn sql(&self, sql: &str) {
        let connection = rusqlite::Connection::open(self.path("log.db")).unwrap();
        connection.pragma_update(None, "synchronous", "OFF").unwrap();
        connection.execute_batch(sql).unwrap();
    }

    fn inputs(&self) -> Inputs {
        let mut inputs = Inputs::new(self.path("log.db"), self.path("policy.ron"));
        inputs.mapping = Some(self.path("mapping.ron"));
        inputs
    }

    fn audit(&self) -> Audit {
        Audit::open(&self.inputs(), &Progress::default()).unwrap()
    }

    fn answer_as_colleague(&self, question: &str, answer: Answer) {
        let reply = Reply { question: question.into(), answer, note: None };
        self.audit().answer(&[reply], "bea").unwrap();
    }

    /// The answers that stand in the ledger, read afresh, as `id answer` or `id answer: note`.
    fn ledger(&self) -> Vec<String> {
        let line = |Recorded { question, answer, note, .. }| {
            format!(
                "{question} {}{}",
                answer.name(),
                note.map(|note| format!(": {note}")).unwrap_or_default()
            )
        };
        self.audit()
            .answers()
            .into_iter()
            .filter(super::views::wording::is_current)
            .map(line)
            .collect()
    }
}

struct Session {
    files: Files,
    app: App,
    events: Receiver<Event>,
    size: (u16, u16),
}

impl Session {
    fn new() -> Self {
        Self::on(Files::new(POLICY, LOG))
    }

    fn on(files: Files) -> Self {
        let (sender, events) = mpsc::channel();
        let app = App::start(files.inputs(), "ann".into(), sender).unwrap();
        let mut session = Self { files, app, events, size: (80, 24) };
        session.wait_until_idle();
        session
    }

    fn send(&mut self, event: Event) -> &mut Self {
        self.app.handle(event).unwrap();
        self.wait_until_idle();
        self
    }

    /// Types the keys one at a time.
    fn press(&mut self, text: &str) -> &mut Self {
        for key in keys(text) {
            self.send(Event::Input(Input::Keys(vec![key])));
        }
        self
    }

    /// Draws, and waits for any job or evidence.
    fn wait_until_idle(&mut self) {
        self.draw();
        while self.app.is_working() {
            self.app.handle(self.events.recv_timeout(Duration::from_secs(60)).unwrap()).unwrap();
            self.draw();
        }
    }

    fn draw(&mut self) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(self.size.0, self.size.1)).unwrap();
        terminal.draw(|frame| self.app.draw(frame)).unwrap().buffer.clone()
    }

    fn screen(&mut self) -> String {
        let buffer = self.draw();
        let line = |y| {
            let mut text = String::new();
            let mut x = 0;
            while x < buffer.area.width {
                text += buffer[(x, y)].symbol();
                x += buffer[(x, y)].symbol().cell_width();
            }
            text.trim_end().replace('\u{a0}', " ")
        };
        (0..buffer.area.height).map(line).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    fn shows(&mut self, parts: &[&str]) -> &mut Self {
        let screen = self.screen();
        for part in parts {
            assert!(screen.contains(part), "{part:?} is not on the screen:\n{screen}");
        }
        self
    }

    #[track_caller]
    fn hides(&mut self, part: &str) -> &mut Self {
        let screen = self.screen();
        assert!(!screen.contains(part), "{part:?} is on the screen:\n{screen}");
        self
    }

    /// Asserts which question is being asked, as against listed.
    #[track_caller]
    fn asks(&mut self, question: &str) -> &mut Self {
        self.shows(&[&format!("│ {question}")])
    }

    #[track_caller]
    fn has_saved(&mut self, answers: &[&str]) -> &mut Self {
        assert_eq!(self.files.ledger(), answers);
        self
    }
}
