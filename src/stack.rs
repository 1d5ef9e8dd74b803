//! Room for the passes that recurse over a formula, whatever stack the platform gives a thread.

use std::{panic, thread};

/// Several times what the deepest policy needs in a debug build. Untouched pages cost nothing.
pub(crate) const STACK_BYTES: usize = 64 << 20;

/// Runs `work` on a large stack, and gives the threads of its parallel loops the same.
pub(crate) fn with_large_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    // This fails only where the pool is there already, or where no thread can be started.
    let _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build_global();
    thread::scope(|scope| {
        match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)),
            Err(_) => work(),
        }
    })
}
