//! Shares a rule's rows among the cores.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use crate::logic::Cell;
use crate::stack::with_large_stack;

/// The rows of one unit of parallel work.
pub(super) const JOB_ROWS: usize = 1 << 12;
const SAMPLED_JOBS: usize = 16;
const ROWS_PER_SAMPLE: usize = 64;

/// Cuts rows in time order into pieces, never between rows of one time.
pub(super) fn cut_into_jobs(
    mut block: &[Cell],
    stride: usize,
    time_at: usize,
) -> impl Iterator<Item = &[Cell]> {
    std::iter::from_fn(move || {
        let mut end = block.len().min(JOB_ROWS * stride);
        while end < block.len() && block[end + time_at] == block[end - stride + time_at] {
            end += stride;
        }
        block.split_off(..end).filter(|job| !job.is_empty())
    })
}

/// A few rows from each of some evenly spaced places: a sixteenth of all at most, but at least one.
pub(super) fn sample_of<'j>(
    jobs: &[&'j [Cell]],
    stride: usize,
) -> impl Iterator<Item = &'j [Cell]> {
    let spaced = jobs.iter().step_by(jobs.len().div_ceil(SAMPLED_JOBS).max(1));
    spaced.map(move |job| {
        let rows = job.len() / stride;
        let count = rows.div_ceil(16).min(ROWS_PER_SAMPLE);
        &job[(rows - count) / 2 * stride..][..count * stride]
    })
}

/// Runs every job, and returns the results in the same order.
///
/// Each thread keeps one worker, and only ever moves on to later jobs. A worker's views and windows
/// slide forward in time, and a new worker would have to build them again from the log's first row.
/// A thread takes a little under its share of what is left, so that it seldom skips ahead, and all
/// finish together.
pub(super) fn run_jobs<J: Copy + Sync, W, T: Send, E: Send>(
    jobs: &[J],
    new_worker: impl Fn() -> W + Sync,
    run: impl Fn(&mut W, J) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let threads = rayon::current_num_threads().min(jobs.len());
    let next = AtomicUsize::new(0);
    let end_of = |start: usize| start + (2 * (jobs.len() - start)).div_ceil(2 * threads + 1);
    let take = || -> Option<Range<usize>> {
        let advance = |start| (start < jobs.len()).then(|| end_of(start));
        next.fetch_update(Relaxed, Relaxed, advance).ok().map(|start| start..end_of(start))
    };
    let work = || {
        let mut worker = None;
        let mut results = Vec::new();
        for number in std::iter::from_fn(take).flatten() {
            let result = run(worker.get_or_insert_with(&new_worker), jobs[number]);
            results.push((number, result.inspect_err(|_| next.store(jobs.len(), Relaxed))?));
        }
        Ok(results)
    };
    let by_thread = (0..threads).into_par_iter().with_max_len(1).map(|_| with_large_stack(work));
    let by_thread: Vec<Vec<(usize, T)>> = by_thread.collect::<Result<_, E>>()?;
    let mut results: Vec<_> = by_thread.into_iter().flatten().collect();
    results.sort_unstable_by_key(|(number, _)| *number);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_worker_goes_forward_and_there_is_one_for_each_thread() {
        let jobs: Vec<usize> = (1..5000).collect();
        let workers = AtomicUsize::new(0);
        let new_worker = || {
            workers.fetch_add(1, Relaxed);
            0
        };
        let run = |last: &mut usize, job| match std::mem::replace(last, job) < job {
            true => Ok(job),
            false => Err(job),
        };
        assert_eq!(run_jobs(&jobs, new_worker, run), Ok(jobs));
        assert!(workers.into_inner() <= rayon::current_num_threads());
    }
}
