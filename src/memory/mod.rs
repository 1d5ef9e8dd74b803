//! Keeps the heap within a limit, by putting what does not fit into a temporary file.
//!
//! Slicing (`reduce::slice`) bounds the indexes, which are probed at random. Everything else that
//! grows with the log (rows, cases, the ranking of questions) is bounded here, in the global
//! allocator, so that no other code has to know about it.
//!
//! Say the limit is 300 MB and the log's rows take 1 GB. While the log is read, the first 120 MB of
//! rows go to the heap and the rest to the *spill file*, which leaves room for indexes. That file is
//! mapped into memory, so a spilled `Vec` is used like any other. The difference is that the kernel
//! can write its pages to disk and drop them when memory is short. Rows and cases are scanned in
//! order, which suits a disk.
//!
//! The file has no name, so it disappears with the process, however that ends. Spilling needs Linux.
//! Elsewhere the limit only sets the number of slices.

#[cfg(target_os = "linux")]
mod allocator;
#[cfg(target_os = "linux")]
mod spill;

use std::fs;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

#[cfg(target_os = "linux")]
pub use allocator::Allocator;
#[cfg(target_os = "linux")]
pub(crate) use allocator::release_freed;
/// The global allocator of the `residuum` program.
#[cfg(not(target_os = "linux"))]
pub use mimalloc::MiMalloc as Allocator;
#[cfg(target_os = "linux")]
pub(crate) use spill::failure as spill_failure;

/// Below this, the program's own buffers would not fit.
const SMALLEST_LIMIT: u64 = 32_000_000;
/// The default limit where the machine's memory is not known.
const FALLBACK_LIMIT: u64 = 4_000_000_000;

/// In bytes. Zero until a limit is set.
static LIMIT: AtomicU64 = AtomicU64::new(0);
/// The number of calls of [`leaving_room`] that are running.
static LEAVING_ROOM: AtomicUsize = AtomicUsize::new(0);

/// Sets the limit for the whole process. It has an effect only under [`Allocator`].
pub(crate) fn set_limit(bytes: u64) {
    LIMIT.store(bytes.max(SMALLEST_LIMIT), Relaxed);
}

/// Runs `job`, whose large blocks spill early, so that what comes later still has room in the heap.
pub(crate) fn leaving_room<T>(job: impl FnOnce() -> T) -> T {
    LEAVING_ROOM.fetch_add(1, Relaxed);
    let result = job();
    LEAVING_ROOM.fetch_sub(1, Relaxed);
    result
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn release_freed() {}

#[cfg(not(target_os = "linux"))]
pub(crate) fn spill_failure() -> Option<String> {
    None
}

/// Half of the memory that the machine, or the container, gives this process.
pub(crate) fn default_limit() -> u64 {
    static DEFAULT: LazyLock<u64> = LazyLock::new(|| {
        let limits = [installed(), container_limit(), data_limit()];
        limits.into_iter().flatten().min().map_or(FALLBACK_LIMIT, |bytes| bytes / 2)
    });
    *DEFAULT
}

fn installed() -> Option<u64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The lowest limit of this process's control group and those above it, in either version.
fn container_limit() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let limit = |line: &str| {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return None,
        };
        let read = |group: &Path| {
            let text = fs::read_to_string(Path::new(root).join(group).join(file)).ok()?;
            text.trim().parse::<u64>().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

/// `ulimit -d`.
fn data_limit() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::Data).current;
    #[cfg(not(unix))]
    None
}

/// Reads a size such as `300M` or `1.5G`. The units are powers of 1,000.
pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let factor = match unit {
        "" | "B" => Some(1.0),
        "K" | "KB" => Some(1e3),
        "M" | "MB" => Some(1e6),
        "G" | "GB" => Some(1e9),
        "T" | "TB" => Some(1e12),
        "KIB" => Some(1024.0),
        "MIB" => Some(1024.0_f64.powi(2)),
        "GIB" => Some(1024.0_f64.powi(3)),
        _ => None,
    };
    match number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor) {
        Some(bytes) if bytes >= SMALLEST_LIMIT as f64 => Ok(bytes as u64),
        Some(_) => Err(format!("the least is {}M", SMALLEST_LIMIT / 1_000_000)),
        None => Err("write a size such as 300M or 4G".to_owned()),
    }
}
