//! Passes events to the workbench, or queues them while a job owns it.

use std::collections::VecDeque;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use crossterm::event::{KeyEvent, KeyEventKind};
use ratatui::Frame;
use ratatui::buffer::Buffer;

use super::commands::{Command, is_interrupt};
use super::event::{Event, Input};
use super::job::{Job, KeyPolicy};
use super::paint::{self, theme};
use super::workbench::Workbench;
use super::{burst, summary};
use crate::{Inputs, Result};

/// A job that ends within this time never shows its progress.
const PROGRESS_DELAY: Duration = Duration::from_millis(150);
/// A long paste can arrive in pieces this far apart.
const PASTE_PAUSE: Duration = Duration::from_millis(100);

/// What the auditor had before them when they typed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sight {
    Workbench,
    /// A job's box, over a question that may be gone by the time the key is handled.
    Progress,
}

pub(super) struct App {
    /// Exactly one of `workbench` and `job` is present until the first load is cancelled.
    workbench: Option<Box<Workbench>>,
    job: Option<Job>,
    waiting: VecDeque<(Input, Sight)>,
    last_paste: Option<Instant>,
    /// The last frame of the workbench, to show behind a job's progress.
    backdrop: Buffer,
    sight: Sight,
    quitting: bool,
    events: Sender<Event>,
}

impl App {
    pub fn start(inputs: Inputs, auditor: String, events: Sender<Event>) -> Result<Self> {
        let title = format!("Loading {}", paint::file_name(&inputs.log));
        let sender = events.clone();
        let job = Job::spawn(title, KeyPolicy::CancelOrDrop, events.clone(), move |progress| {
            Workbench::open(inputs, auditor, sender, progress).map(Box::new)
        })?;
        let mut app = Self {
            workbench: None,
            job: Some(job),
            waiting: VecDeque::new(),
            last_paste: None,
            backdrop: Buffer::default(),
            sight: Sight::Workbench,
            quitting: false,
            events,
        };
        app.collect_job(PROGRESS_DELAY)?;
        Ok(app)
    }

    pub fn is_done(&self) -> bool {
        self.quitting
    }

    /// How long to wait for an event before a tick.
    pub fn tick_interval(&self) -> Duration {
        Duration::from_millis(match &self.workbench {
            None => 80,
            Some(workbench) if workbench.has_deferred_work() => 140,
            Some(_) => 250,
        })
    }

    /// Returns whether the screen needs drawing.
    pub fn handle(&mut self, event: Event) -> Result<bool> {
        let mut changed = true;
        match event {
            Event::Input(input) => self.receive(input),
            Event::Tick => changed = self.workbench.as_mut().is_none_or(|bench| bench.tick()),
            Event::TerminalGone => self.quitting = true,
            Event::Resized | Event::EvidenceFetched | Event::JobFinished => {}
        }
        self.collect_job(Duration::ZERO)?;
        self.process_waiting_input()?;
        Ok(changed)
    }

    pub fn draw(&mut self, frame: &mut Frame<'_>) {
        if let Some(workbench) = &mut self.workbench {
            workbench.draw(frame);
            self.backdrop.clone_from(frame.buffer_mut());
            self.sight = Sight::Workbench;
        } else if let Some(job) = &self.job {
            let buffer = frame.buffer_mut();
            if self.backdrop.area == buffer.area {
                buffer.clone_from(&self.backdrop);
            }
            if !job.is_quiet() {
                theme::fade(buffer, buffer.area);
                job.draw(buffer);
                self.sight = Sight::Progress;
            }
        }
    }

    /// Stops any job, and returns the summary.
    pub fn finish(mut self) -> String {
        if let Some(job) = &mut self.job {
            job.cancel();
            // Long enough for an export to remove its unfinished file.
            self.workbench = job.wait(Duration::from_secs(3)).and_then(Result::ok);
        }
        self.workbench.map_or_else(summary::of_cancelled, |workbench| workbench.summary())
    }

    fn receive(&mut self, mut input: Input) {
        if let Input::Keys(keys) = &mut input {
            keys.retain(|key| key.kind == KeyEventKind::Press);
            if self.job.is_some() && keys.iter().any(|key| self.interrupts_job(key)) {
                return self.waiting.clear();
            }
        }
        if self.job.as_ref().is_none_or(|job| job.key_policy != KeyPolicy::CancelOrDrop) {
            self.waiting.push_back((input, self.sight));
        }
    }

    fn interrupts_job(&mut self, key: &KeyEvent) -> bool {
        let Some(job) = self.job.as_mut().filter(|job| job.key_policy != KeyPolicy::QueueAll)
        else {
            return false;
        };
        let command =
            Command::on(key, |command| matches!(command, Command::Cancel | Command::Quit));
        self.quitting |= is_interrupt(key) || command == Some(Command::Quit);
        let interrupts = self.quitting || command.is_some();
        if interrupts {
            job.cancel();
        }
        interrupts
    }

    /// Feeds the waiting input to the workbench, until it runs out or starts a long job.
    fn process_waiting_input(&mut self) -> Result<()> {
        while let Some(mut workbench) = self.workbench.take_if(|_| !self.quitting) {
            if let Some(task) = workbench.take_task() {
                let title = task.title.clone();
                let key_policy = task.key_policy;
                self.job =
                    Some(Job::spawn(title, key_policy, self.events.clone(), move |progress| {
                        task.run(&mut workbench, progress);
                        Ok(workbench)
                    })?);
                self.collect_job(PROGRESS_DELAY)?;
                continue;
            }
            let input = self.waiting.pop_front();
            let idle = input.is_none();
            if let Some((input, sight)) = input {
                self.deliver(input, sight, &mut workbench);
            }
            self.workbench = Some(workbench);
            if idle {
                break;
            }
        }
        Ok(())
    }

    fn deliver(&mut self, input: Input, sight: Sight, workbench: &mut Workbench) {
        match input {
            Input::Paste(text) => workbench.paste(&text),
            Input::Keys(keys) if keys.len() == 1 => {
                self.quitting =
                    is_interrupt(&keys[0]) || workbench.press(keys[0], sight).is_break();
            }
            Input::Keys(keys) => {
                let continues = self.last_paste.is_some_and(|at| at.elapsed() < PASTE_PAUSE);
                let pasted = burst::as_paste(&keys, workbench.is_typing())
                    .or_else(|| continues.then(|| burst::text_of(&keys)));
                if let Some(text) = pasted {
                    self.last_paste = Some(Instant::now());
                    self.quitting = keys.iter().any(is_interrupt);
                    return workbench.paste(&text);
                }
                for key in keys.into_iter().rev() {
                    self.waiting.push_front((Input::Keys(vec![key]), sight));
                }
            }
        }
    }

    fn collect_job(&mut self, timeout: Duration) -> Result<()> {
        let Some(outcome) = self.job.as_ref().and_then(|job| job.wait(timeout)) else {
            return Ok(());
        };
        self.job = None;
        match outcome {
            Ok(workbench) => self.workbench = Some(workbench),
            Err(error) if error.is_cancelled() => self.quitting = true,
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Whether a job or a fetch of evidence is still to send its event.
    #[cfg(test)]
    pub fn is_working(&self) -> bool {
        self.job.is_some() || self.workbench.as_ref().is_some_and(|bench| bench.is_fetching())
    }
}
