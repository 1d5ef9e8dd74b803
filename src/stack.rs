//! Room for the passes that recurse over a formula, whatever stack the caller's thread has.

/// Several times what the deepest policy needs in a debug build. Untouched pages cost nothing.
pub(crate) const STACK_BYTES: usize = 64 << 20;

/// Runs `work` on this thread, on a new stack unless the present one has enough room left.
pub(crate) fn with_large_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

/// Gives the threads of parallel loops large stacks, so that they never need a new one. A program
/// that has set up those threads itself keeps its own.
pub(crate) fn enlarge_worker_stacks() {
    let _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build_global();
}
