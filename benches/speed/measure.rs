//! Runs a command for its time or its memory, and prints tables.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use crate::workloads::{Outcome, scratch};

pub const TURNS: usize = 3;
pub const RESIDUUM: &str = env!("CARGO_BIN_EXE_residuum");

/// Peaks in MB, as Linux reports them; zero elsewhere.
#[derive(Debug, Clone, Copy, Default)]
pub struct Memory {
    pub heap: f64,
    pub mapped: f64,
}

/// `residuum check --format csv`.
pub fn check(log: &Path, policy: &Path) -> Command {
    check_as("csv", log, policy)
}

pub fn check_as(format: &str, log: &Path, policy: &Path) -> Command {
    let mut command = Command::new(RESIDUUM);
    command.arg("check").arg(log).arg("--policy").arg(policy).args(["--format", format]);
    command
}

/// The file that holds the last command's standard output.
pub fn output() -> Outcome<PathBuf> {
    Ok(scratch()?.join("stdout"))
}

fn redirect(command: &mut Command) -> Outcome<&mut Command> {
    Ok(command.stdout(File::create(output()?)?).stderr(File::create(scratch()?.join("stderr"))?))
}

/// `check` tells its verdict by exiting 0, 1 or 3.
fn succeeded(command: &Command, status: ExitStatus) -> Outcome {
    match status.code() {
        Some(0) => Ok(()),
        Some(1 | 3) if command.get_args().next().is_some_and(|it| it == "check") => Ok(()),
        _ => Err(format!(
            "{command:?}: {status}: {}",
            fs::read_to_string(scratch()?.join("stderr"))?
        )
        .into()),
    }
}

pub fn once(command: &mut Command) -> Outcome<f64> {
    redirect(command)?;
    let start = Instant::now();
    let status = command.status()?;
    let seconds = start.elapsed().as_secs_f64();
    succeeded(command, status).map(|()| seconds)
}

/// A command's best times, in seconds.
#[derive(Debug, Clone, Copy)]
pub struct Times {
    pub best: f64,
    /// Of the runs that came after another command's. A virtual machine may by then have given the
    /// memory that it needs back to the host.
    pub cold: f64,
}

pub fn seconds(command: &mut Command) -> Outcome<f64> {
    race([command]).map(|[best]| best)
}

pub fn race<const N: usize>(commands: [&mut Command; N]) -> Outcome<[f64; N]> {
    Ok(take_turns(commands)?.map(|times| times.best))
}

/// Alternates the commands, so that a slow period of the machine affects them all. A turn is two runs.
pub fn take_turns<const N: usize>(mut commands: [&mut Command; N]) -> Outcome<[Times; N]> {
    let mut times = [Times { best: f64::INFINITY, cold: f64::INFINITY }; N];
    for _ in 0..TURNS {
        for (command, Times { best, cold }) in commands.iter_mut().zip(&mut times) {
            *cold = cold.min(once(command)?);
            *best = best.min(*cold).min(once(command)?);
        }
    }
    Ok(times)
}

/// A command's peak memory. It is not timed, since polling takes processor time.
pub fn memory(command: &mut Command) -> Outcome<Memory> {
    let mut child = redirect(command)?.spawn()?;
    let mut peak = Memory::default();
    loop {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let megabytes = |field: &str| {
            let line = status.lines().find_map(|line| line.strip_prefix(field));
            let kibibytes =
                line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
            kibibytes.unwrap_or(0.0) * 1024.0 / 1e6
        };
        peak = Memory {
            heap: peak.heap.max(megabytes("RssAnon:")),
            mapped: peak.mapped.max(megabytes("RssFile:")),
        };
        if let Some(status) = child.try_wait()? {
            return succeeded(command, status).map(|()| peak);
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Starts a Markdown table from column names between bars.
pub fn heading(columns: &str) {
    println!("| {columns} |\n|{}", "---|".repeat(columns.split('|').count()));
}
