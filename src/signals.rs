//! What the command does on a signal such as Ctrl-C or the closing of its terminal.
//!
//! It removes its temporary folders and then ends as the signal asks. A job that must tidy up by
//! itself, such as the screen or an import, calls [`defer_to`] to get the first signal instead.
//! Only the command line sets this up: a program that uses the library keeps its own handlers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use signal_hook::consts::TERM_SIGNALS;
#[cfg(unix)]
use signal_hook::consts::{SIGALRM, SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use signal_hook::flag;

/// Whether a job has asked to handle the first signal.
static IS_DEFERRED: AtomicBool = AtomicBool::new(false);

/// From now on, a request to stop sets `stop`. A second request ends the process.
pub(crate) fn defer_to(stop: &Arc<AtomicBool>) {
    IS_DEFERRED.store(true, SeqCst);
    // Where a handler cannot be set, the signal keeps its usual effect.
    for &signal in TERM_SIGNALS {
        #[cfg(not(unix))]
        let _ = flag::register_conditional_default(signal, Arc::clone(stop));
        let _ = flag::register(signal, Arc::clone(stop));
    }
    #[cfg(unix)]
    if !was_ignored(SIGHUP) {
        let _ = flag::register(SIGHUP, Arc::clone(stop));
    }
}

/// Starts the thread that removes the temporary folders when a signal ends the process.
#[cfg(unix)]
pub(crate) fn watch() {
    // A write past the limit on file size then fails with an error, instead of killing the process.
    let _ = flag::register(SIGXFSZ, Arc::default());
    let fatal = TERM_SIGNALS.iter().copied().chain([SIGHUP, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU]);
    let fatal: Vec<i32> = fatal.filter(|&signal| !was_ignored(signal)).collect();
    let Ok(mut signals) = signal_hook::iterator::Signals::new(fatal) else { return };
    std::thread::spawn(move || {
        let mut is_first = true;
        for signal in signals.forever() {
            // A closing terminal can send SIGHUP twice, which is not a user who insists.
            let is_for_the_job = signal == SIGHUP || is_first && TERM_SIGNALS.contains(&signal);
            is_first = false;
            if !(is_for_the_job && IS_DEFERRED.load(SeqCst)) {
                let _no_new_folders = crate::private_files::remove_temp_folders();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    });
}

#[cfg(not(unix))]
pub(crate) fn watch() {}

/// Whether the process was started with the signal ignored, as `nohup` does for SIGHUP.
#[cfg(unix)]
fn was_ignored(signal: i32) -> bool {
    use std::io::IsTerminal;

    static MASK: std::sync::LazyLock<Option<u64>> = std::sync::LazyLock::new(|| {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u64::from_str_radix(mask.trim(), 16).ok()
    });
    match *MASK {
        Some(mask) => mask >> (signal - 1) & 1 == 1,
        // Only Linux tells. Elsewhere, `nohup` shows by having redirected standard error.
        None => signal == SIGHUP && !std::io::stderr().is_terminal(),
    }
}
