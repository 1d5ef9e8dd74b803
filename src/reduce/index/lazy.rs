//! An index that is built when it is first probed.

use std::sync::{LazyLock, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::Index;
use crate::structure::Relation;

/// The first probe comes from one of rayon's workers, and the others soon block behind it. If that
/// worker built the index in the same pool, it could steal a job that probes the index, and wait
/// for itself. So indexes are built in a pool of their own.
static BUILDERS: LazyLock<Option<ThreadPool>> =
    LazyLock::new(|| ThreadPoolBuilder::new().build().ok());

#[derive(Debug, Default)]
pub(crate) struct LazyIndex(OnceLock<Index>);

impl LazyIndex {
    /// A small index is built at once, which costs less than handing it to another thread later.
    pub fn new(relation: &Relation, key: &[usize]) -> Self {
        let is_small = relation.len() <= Relation::BLOCK_ROWS;
        if is_small { Self(Index::build(relation, key).into()) } else { Self::default() }
    }

    /// Drops it until it is probed again. Returns whether it had been built.
    pub fn clear(&mut self) -> bool {
        self.0.take().is_some()
    }

    #[inline]
    pub(in crate::reduce) fn get_or_build(&self, build: impl FnOnce() -> Index + Send) -> &Index {
        self.0.get_or_init(|| {
            let Some(pool) = &*BUILDERS else { return build() };
            // Joining a plain thread blocks, where `install` would let this worker steal jobs.
            let built = std::thread::scope(|scope| scope.spawn(|| pool.install(build)).join());
            built.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}
