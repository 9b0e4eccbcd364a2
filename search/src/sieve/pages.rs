//! Memory for large tables that are accessed at random, on huge pages where the system offers them.
//!
//! With small pages, a table of several megabytes misses the processor's cache of addresses on nearly every access.
//! So the memory is mapped from the system directly, and a table starts on the boundary of a huge page. The mapping
//! is kept for the next table, and only grows.

use bytemuck::Pod;
use memmap2::MmapMut;

/// The bytes of a huge page on x86-64, and on ARM with small pages of 4 KiB.
const HUGE_PAGE: usize = 2 << 20;

/// The memory for one table at a time.
#[derive(Default)]
pub struct Pages {
    map: Option<MmapMut>,
    /// Ordinary memory, for when the system refuses a mapping. Should this fail too, the program ends as for any
    /// lack of memory.
    heap: Vec<u64>,
}

impl Pages {
    /// A table of `len` entries, which may hold anything. Each call may give other memory, so a table lasts just as
    /// long as its borrow.
    pub fn table<T: Pod>(&mut self, len: usize) -> &mut [T] {
        let bytes = size_of::<T>() * len;
        // One page more leaves room to start on a boundary.
        let needed = bytes.next_multiple_of(HUGE_PAGE) + HUGE_PAGE;
        if self.map.as_ref().is_none_or(|map| map.len() < needed) {
            // The old mapping goes first, so that the two never take memory together.
            self.map = None;
            self.map = map_huge_pages(needed);
        }
        let Some(map) = &mut self.map else {
            self.heap.resize(bytes.div_ceil(size_of::<u64>()), 0);
            return &mut bytemuck::cast_slice_mut(&mut self.heap)[..len];
        };
        // This is the distance from the start of the mapping up to the next boundary.
        let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        bytemuck::cast_slice_mut(&mut map[start..start + bytes])
    }
}

/// Maps `bytes` of fresh memory, and asks for huge pages there. Returns `None` if the system refuses the mapping.
fn map_huge_pages(bytes: usize) -> Option<MmapMut> {
    let map = MmapMut::map_anon(bytes).ok()?;
    // Without huge pages the table is slower and no less right, so a refusal is ignored.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Some(map)
}
