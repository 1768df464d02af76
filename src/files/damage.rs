//! For tests of readers: seeded ways to damage a file, and a watch on what reading it allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use tempfile::NamedTempFile;

/// No file of a few kilobytes is a reason to ask for more than this at once.
const FRUGAL_BYTES: usize = 16 << 20;

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases,
        ..ProptestConfig::default()
    }
}

/// Bytes that are overwritten, and perhaps a place where the file ends.
#[derive(Clone, Debug)]
pub struct Damage {
    changes: Vec<(Index, u8)>,
    end: Option<Index>,
}

impl Damage {
    pub fn any() -> impl Strategy<Value = Self> {
        let byte = prop_oneof![
            any::<u8>(),
            prop::sample::select(&b"\0\xFF\x7F\n -.09e:,[{<"[..])
        ];
        let changes = prop::collection::vec((any::<Index>(), byte), 0..5);
        (changes, prop::option::weighted(0.3, any::<Index>()))
            .prop_map(|(changes, end)| Self { changes, end })
    }

    /// A damaged copy of `whole`.
    pub fn file(&self, whole: &[u8]) -> NamedTempFile {
        let mut bytes = whole.to_vec();
        for (at, byte) in &self.changes {
            *at.get_mut(&mut bytes) = *byte;
        }
        bytes.truncate(self.end.map_or(whole.len(), |end| end.index(whole.len())));
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        file
    }
}

/// What `work` gives, and its largest allocation on this thread in bytes.
pub fn measured<T>(work: impl FnOnce() -> T) -> (T, usize) {
    LARGEST.set(0);
    (work(), LARGEST.get())
}

/// What `work` gives, provided that it allocates little.
pub fn frugally<T>(work: impl FnOnce() -> T) -> T {
    let (result, largest) = measured(work);
    assert!(
        largest <= FRUGAL_BYTES,
        "{largest} bytes were allocated at once"
    );
    result
}

thread_local! {
    static LARGEST: Cell<usize> = const { Cell::new(0) };
}

struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

// SAFETY: every call goes on to the system's allocator as it is, and the note allocates nothing.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}
