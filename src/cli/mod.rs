//! The command line.

/// Runs the `residuum` command with this process's arguments.
pub fn run() -> std::process::ExitCode {
    todo!()
}
