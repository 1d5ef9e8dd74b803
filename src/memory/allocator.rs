//! The global allocator: mimalloc, and past the limit the spill file.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;

use super::{LEAVING_ROOM, LIMIT, spill};

/// A block of rows is at least this large, and a page of interned text is smaller.
const LARGE_BLOCK: usize = 128 << 10;
/// A thread measures the heap again after it has allocated this fraction of the limit.
const MEASURE_DIVISOR: u64 = 512;
/// The same in bytes, while there is no limit.
const UNLIMITED_CREDIT: usize = 1 << 20;
const PAGE: usize = 4096;

/// Allocations of at least this size go to the spill file, as of the last measurement.
static SMALLEST_SPILLED: AtomicUsize = AtomicUsize::new(usize::MAX);
/// The bytes allocated since mimalloc was last told to give its free pages back.
static SINCE_PURGE: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// The bytes that this thread may allocate before it measures the heap.
    static CREDIT: Cell<usize> = const { Cell::new(0) };
}

unsafe extern "C" {
    safe fn mi_collect(force: bool);
}

/// The global allocator of the `residuum` program. A program that uses this library must install it
/// too, if [`Inputs::memory`](crate::Inputs::memory) is to bound more than the indexes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Allocator;

enum Placement {
    Heap,
    /// In the heap, and large enough that it must count towards the next measurement. A page counts
    /// only once it is written, and a `Vec` may fill its capacity much later.
    HeapTouched,
    SpillFile,
}

#[inline]
fn place(size: usize) -> Placement {
    match CREDIT.get().checked_sub(size) {
        Some(left) => {
            CREDIT.set(left);
            if size < SMALLEST_SPILLED.load(Relaxed) {
                Placement::Heap
            } else {
                Placement::SpillFile
            }
        }
        None => measure_and_place(size),
    }
}

#[cold]
fn measure_and_place(size: usize) -> Placement {
    let limit = LIMIT.load(Relaxed);
    if limit == 0 {
        CREDIT.set(UNLIMITED_CREDIT);
        return Placement::Heap;
    }
    let credit = limit / MEASURE_DIVISOR;
    CREDIT.set(credit as usize);
    // The margin is for what this allocator does not see: SQLite's caches and the threads' stacks.
    let full = limit - limit / 16;
    let large_full = if LEAVING_ROOM.load(Relaxed) > 0 { limit / 5 * 2 } else { full - limit / 16 };
    let mut used = heap_bytes();
    let allocated = credit + size as u64;
    if used + size as u64 > large_full && SINCE_PURGE.fetch_add(allocated, Relaxed) > limit / 8 {
        SINCE_PURGE.store(0, Relaxed);
        release_freed();
        used = heap_bytes();
    }
    let smallest_spilled = match used {
        _ if used > full => 0,
        _ if used > large_full => LARGE_BLOCK,
        _ => usize::MAX,
    };
    SMALLEST_SPILLED.store(smallest_spilled, Relaxed);
    if size >= smallest_spilled || (size >= LARGE_BLOCK && used + size as u64 > large_full) {
        Placement::SpillFile
    } else if size as u64 > limit / 64 {
        Placement::HeapTouched
    } else {
        Placement::Heap
    }
}

/// Gives freed memory back to the system now. Until then, mimalloc reuses it only for blocks of about
/// the same size.
pub(crate) fn release_freed() {
    mi_collect(true);
}

/// The process's anonymous resident memory. This does not allocate.
fn heap_bytes() -> u64 {
    static STATM: OnceLock<Option<File>> = OnceLock::new();
    let mut buffer = [0; 128];
    let file = STATM.get_or_init(|| File::open("/proc/self/statm").ok());
    let length = file.as_ref().and_then(|file| file.read_at(&mut buffer, 0).ok()).unwrap_or(0);
    let text = str::from_utf8(&buffer[..length]).unwrap_or_default();
    let mut pages = text.split(' ').skip(1).map(|field| field.parse::<u64>().unwrap_or(0));
    let resident = pages.next().unwrap_or(0);
    let file_backed = pages.next().unwrap_or(0);
    // SAFETY: `sysconf` has no preconditions.
    let page_size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    resident.saturating_sub(file_backed) * page_size as u64
}

impl Allocator {
    #[inline]
    unsafe fn allocate(placement: Placement, layout: Layout, zeroed: bool) -> *mut u8 {
        // SAFETY: the caller passes a layout of non-zero size.
        let in_heap = || unsafe {
            if zeroed { MiMalloc.alloc_zeroed(layout) } else { MiMalloc.alloc(layout) }
        };
        // Where one place has no room, the other may.
        let block = match placement {
            Placement::SpillFile => return spill::allocate(layout, zeroed).unwrap_or_else(in_heap),
            Placement::Heap | Placement::HeapTouched => in_heap(),
        };
        if block.is_null() {
            return spill::allocate(layout, zeroed).unwrap_or(block);
        }
        if let Placement::HeapTouched = placement {
            for offset in (0..layout.size()).step_by(PAGE) {
                // SAFETY: the offset is inside the new block, which is zero or uninitialized.
                unsafe { block.add(offset).write_volatile(0) };
            }
        }
        block
    }
}

// SAFETY: every block comes from mimalloc or from `spill`, and goes back to where it came from.
// mimalloc frees a block of any of its heaps, so only a separately mapped one needs telling apart.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { Self::allocate(place(layout.size()), layout, false) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { Self::allocate(place(layout.size()), layout, true) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !unsafe { spill::free_if_separate(block, layout) } {
            unsafe { MiMalloc.dealloc(block, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let placement = place(size);
        if matches!(placement, Placement::Heap) && layout.size() < spill::SEPARATE_BYTES {
            let moved = unsafe { MiMalloc.realloc(block, layout, size) };
            if !moved.is_null() {
                return moved;
            }
        }
        unsafe {
            let resized = Layout::from_size_align_unchecked(size, layout.align());
            let moved = Self::allocate(placement, resized, false);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
