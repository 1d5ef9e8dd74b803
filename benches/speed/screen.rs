//! From a key to the redrawn screen, through a pseudo-terminal.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::measure::{RESIDUUM, heading};
use crate::pty::{self, Pty};
use crate::workloads::{Outcome, Workload, policy, scratch};

const KEYS: usize = 300;
/// Between keys. It is long enough that they do not look like a paste, and for evidence to load.
const PAUSE: Duration = Duration::from_millis(40);
const DOWN: &str = "\x1b[B";

pub fn run(rows: u64) -> Outcome {
    let log = Workload::Care.of(rows / 10).log()?;
    heading(
        "ledger | first screen | answer: median | p99 | undo: median | p99 | scroll: p99 | filter key: median | worst",
    );
    // A sync costs nothing in memory, so the two rows differ by the disk's share.
    for (place, folder) in [("in memory", Path::new("/dev/shm")), ("on disk", &scratch()?)] {
        if folder.is_dir() {
            println!("| {place} | {} |", session(&log, tempfile::tempdir_in(folder)?.path())?);
        }
    }
    Ok(())
}

fn session(log: &Path, folder: &Path) -> Outcome<String> {
    let [log, policy] = [log, &policy("review")].map(|path| path.display().to_string());
    let args = ["audit", &log, "--policy", &policy, "--ledger", "ledger", "--auditor", "bench"];
    let start = Instant::now();
    let mut terminal = Pty::spawn(pty::command(RESIDUUM, &args, folder), 160, 50);
    terminal.wait_for("review charts for quality");
    let first = start.elapsed().as_secs_f64();

    let mut press = |keys: &mut dyn Iterator<Item = &str>| {
        let mut times: Vec<f64> = keys.map(|key| milliseconds(&mut terminal, key)).collect();
        times.sort_by(f64::total_cmp);
        [times[times.len() / 2], times[times.len() * 99 / 100]]
    };
    let answer = press(&mut ["y", "n"].into_iter().cycle().take(KEYS));
    let undo = press(&mut std::iter::repeat_n("u", KEYS));
    let scroll = press(&mut std::iter::repeat_n(DOWN, KEYS));
    let filter = press(&mut ["/", "e", "m", "e", "r", "g", "e", "n", "c", "y"].into_iter());
    Ok(format!(
        "{first:.2} s | {:.1} ms | {:.1} ms | {:.1} ms | {:.1} ms | {:.1} ms | {:.1} ms | {:.0} ms",
        answer[0], answer[1], undo[0], undo[1], scroll[1], filter[0], filter[1]
    ))
}

fn milliseconds(terminal: &mut Pty, key: &str) -> f64 {
    let before = terminal.settle(PAUSE).text();
    let start = Instant::now();
    terminal.send(key).wait_until("a redraw", |text| text != before);
    start.elapsed().as_secs_f64() * 1e3
}
