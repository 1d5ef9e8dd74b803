//! The spill file: a nameless, sparse file that is mapped into memory and given to mimalloc as the
//! arena of another heap. When one is full, another is added.
#![allow(unsafe_code, reason = "it maps a file and calls mimalloc's C interface")]

use std::alloc::Layout;
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fs::{File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering::Relaxed};

use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;

use crate::text::shown;

/// mimalloc keeps very large blocks out of its arenas, so from this size each gets its own file.
pub(super) const SEPARATE_BYTES: usize = 1 << 30;
/// mimalloc refuses an arena of twice this. Disk space is taken only as the heap grows.
const LARGEST_FILE: u64 = 8 << 30;
/// mimalloc has room for 160 arenas, its own included.
const MOST_FILES: usize = 96;
/// The smallest arena that mimalloc accepts, with room for aligning it.
const SMALLEST_FILE: u64 = 64 << 20;

/// Each is made on first use. `None` if that failed.
static HEAPS: [OnceLock<Option<SpillHeap>>; MOST_FILES] = [const { OnceLock::new() }; MOST_FILES];
/// The heap that last had room.
static CURRENT: AtomicUsize = AtomicUsize::new(0);
/// The error code of the first failure, or zero. Nothing more is spilled after one.
static FAILURE: AtomicI32 = AtomicI32::new(0);

thread_local! {
    /// Making a file allocates. Those allocations must not try to spill in turn.
    static IS_MAKING_FILE: Cell<bool> = const { Cell::new(false) };
}

type CommitFn = unsafe extern "C" fn(bool, *mut c_void, usize, *mut bool, *mut c_void) -> bool;

// From mimalloc.h, version 3. The `mimalloc` crate links these but does not declare them.
unsafe extern "C" {
    fn mi_manage_memory(
        start: *mut c_void,
        size: usize,
        is_committed: bool,
        is_pinned: bool,
        is_zero: bool,
        numa_node: c_int,
        exclusive: bool,
        commit: CommitFn,
        commit_argument: *mut c_void,
        arena: *mut *mut c_void,
    ) -> bool;
    fn mi_heap_new_in_arena(arena: *mut c_void) -> *mut c_void;
    fn mi_heap_malloc_aligned(heap: *mut c_void, size: usize, alignment: usize) -> *mut c_void;
    fn mi_is_in_heap_region(block: *const c_void) -> bool;
}

struct SpillHeap(*mut c_void);

// SAFETY: any thread may allocate from a heap of mimalloc 3.
unsafe impl Send for SpillHeap {}
unsafe impl Sync for SpillHeap {}

struct MappedFile {
    file: File,
    start: *mut c_void,
}

/// A block in the spill file, or `None` if there is no room there.
#[inline(never)]
pub(super) fn allocate(layout: Layout, zeroed: bool) -> Option<*mut u8> {
    if FAILURE.load(Relaxed) != 0 || IS_MAKING_FILE.get() {
        return None;
    }
    if layout.size() >= SEPARATE_BYTES {
        return making_file(|| {
            let file = nameless_file()?;
            reserve(&file, 0, layout.size() as u64)?;
            Ok(MappedFile::new(file, layout.size() as u64)?.start.cast())
        });
    }
    let current = CURRENT.load(Relaxed);
    for number in [current].into_iter().chain(0..MOST_FILES) {
        let heap = HEAPS[number].get_or_init(|| making_file(SpillHeap::new)).as_ref()?;
        // SAFETY: the heap is never destroyed.
        let block = unsafe { mi_heap_malloc_aligned(heap.0, layout.size(), layout.align()) };
        if block.is_null() {
            if FAILURE.load(Relaxed) != 0 {
                return None;
            }
            continue;
        }
        if number != current {
            CURRENT.store(number, Relaxed);
        }
        if zeroed {
            // SAFETY: the new block has this many bytes.
            unsafe { block.cast::<u8>().write_bytes(0, layout.size()) };
        }
        return Some(block.cast());
    }
    fail(&Errno::FBIG.into());
    None
}

/// Frees `block` and returns true, if it has a file of its own.
///
/// # Safety
/// `block` must be live, and have been allocated with `layout` by mimalloc or by [`allocate`].
#[inline]
pub(super) unsafe fn free_if_separate(block: *mut u8, layout: Layout) -> bool {
    let is_separate =
        layout.size() >= SEPARATE_BYTES && !unsafe { mi_is_in_heap_region(block.cast()) };
    if is_separate {
        unsafe { libc::munmap(block.cast(), layout.size()) };
    }
    is_separate
}

/// Says so, if the limit was passed because nothing more could be spilled.
pub(crate) fn failure() -> Option<String> {
    let code = Some(FAILURE.load(Relaxed)).filter(|&code| code != 0)?;
    Some(format!(
        "the audit uses more memory than its limit, since it cannot write temporary data in {}: {}; \
         set TMPDIR to a folder with enough free space",
        shown(&folder()),
        io::Error::from_raw_os_error(code),
    ))
}

fn fail(error: &io::Error) {
    let code = error.raw_os_error().unwrap_or(libc::EIO);
    let _ = FAILURE.compare_exchange(0, code, Relaxed, Relaxed);
}

fn making_file<T>(make: impl FnOnce() -> io::Result<T>) -> Option<T> {
    IS_MAKING_FILE.set(true);
    let made = make().map_err(|error| fail(&error)).ok();
    IS_MAKING_FILE.set(false);
    made
}

/// `TMPDIR`, or else `/tmp`. Where `/tmp` is itself held in memory, `/var/tmp`.
fn folder() -> PathBuf {
    let usual = std::env::temp_dir();
    let is_in_memory = rustix::fs::statfs(&usual).is_ok_and(|it| it.f_type == libc::TMPFS_MAGIC);
    if is_in_memory && std::env::var_os("TMPDIR").is_none() { "/var/tmp".into() } else { usual }
}

fn nameless_file() -> io::Result<File> {
    let folder = folder();
    // `tempfile` wraps its errors and so hides their codes. This gives the usual ones first.
    rustix::fs::access(&folder, rustix::fs::Access::WRITE_OK)?;
    let file = tempfile::tempfile_in(folder)?;
    file.set_permissions(Permissions::from_mode(0o600))?;
    Ok(file)
}

/// Takes disk space now. A full disk would otherwise kill the process when it writes to a page.
fn reserve(file: &File, offset: u64, length: u64) -> io::Result<()> {
    loop {
        match fallocate(file, FallocateFlags::empty(), offset, length) {
            Err(Errno::INTR) => {}
            Ok(()) | Err(Errno::OPNOTSUPP) => return Ok(()),
            Err(error) => return Err(error.into()),
        }
    }
}

impl MappedFile {
    fn new(file: File, length: u64) -> io::Result<Self> {
        file.set_len(length)?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the file has no name, so nothing else can change or shorten it.
        let start = unsafe {
            libc::mmap(null_mut(), length as usize, access, libc::MAP_SHARED, file.as_raw_fd(), 0)
        };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { file, start })
    }
}

impl SpillHeap {
    fn new() -> io::Result<Self> {
        let file = nameless_file()?;
        let mut length = LARGEST_FILE;
        // A limit on file size or on address space may refuse the first lengths.
        let mapped = loop {
            match MappedFile::new(file.try_clone()?, length) {
                Err(_) if length > 2 * SMALLEST_FILE => length /= 2,
                result => break Box::leak(Box::new(result?)),
            }
        };
        let start = mapped.start;
        let argument = std::ptr::from_mut(mapped).cast();
        let mut arena = null_mut();
        // SAFETY: the mapping and `argument` are leaked, so they last as long as the arena.
        let heap = unsafe {
            let size = length as usize;
            mi_manage_memory(
                start, size, false, false, true, -1, true, commit, argument, &mut arena,
            )
            .then(|| mi_heap_new_in_arena(arena))
        };
        heap.filter(|heap| !heap.is_null()).map(Self).ok_or(Errno::NOMEM.into())
    }
}

/// mimalloc calls this before it uses a range of the arena, and when it has no more use for one.
/// For the latter it returns whether the range must be committed again.
unsafe extern "C" fn commit(
    is_needed: bool,
    start: *mut c_void,
    size: usize,
    _is_zero: *mut bool,
    mapped: *mut c_void,
) -> bool {
    // SAFETY: this is the `argument` of `SpillHeap::new`.
    let mapped = unsafe { &*mapped.cast::<MappedFile>() };
    let offset = (start.addr() - mapped.start.addr()) as u64;
    if is_needed {
        return reserve(&mapped.file, offset, size as u64).map_err(|error| fail(&error)).is_ok();
    }
    // Freed pages then need not be written to disk.
    let punch = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
    fallocate(&mapped.file, punch, offset, size as u64).is_ok()
}
