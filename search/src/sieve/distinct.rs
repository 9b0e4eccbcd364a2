//! Finds the distinct keys of a window without sorting them.

use super::batch::BATCH;
use super::kernel::{Hash, Kernel, SLACK, Tally};
use super::pages::Pages;

/// One bit for each key of a dense window.
pub struct Bitmap<'a> {
    words: &'a mut [u32],
    fresh: [u32; BATCH],
}

impl<'a> Bitmap<'a> {
    pub fn new(pages: &'a mut Pages, width: u64) -> Self {
        Self { words: pages.zeroed(width as usize / 32 + 1), fresh: [0; BATCH] }
    }

    /// Marks a batch of keys, and tallies those that are new.
    pub fn insert(&mut self, kernel: Kernel, keys: &[u32], tally: &mut Tally) {
        let fresh = &mut self.fresh[..keys.len()];
        kernel.mark(self.words, keys, fresh);
        kernel.tally(fresh, tally);
    }
}

/// Tallies the distinct keys of a sparse window, thinning them in rounds.
///
/// In a round every key is written to its slot of a table, with no regard for what is there.
/// The table then holds distinct keys. A key that it lacks was displaced, as were all its
/// copies, and goes on to the next round. No step branches on a key.
pub fn rounds(kernel: Kernel, pages: &mut Pages, keys: &mut Vec<u32>, tally: &mut Tally) {
    let mut len = keys.len();
    keys.extend([0; SLACK]);
    // 2³² divided by the golden ratio; each round has another odd multiplier.
    let mut factor: u32 = 0x9E37_79B1;
    while len > 0 {
        let slots = len.next_power_of_two().max(16);
        let hash = Hash { factor, shift: 32 - slots.ilog2() };
        let table = pages.zeroed(slots);
        kernel.scatter(table, hash, &keys[..len]);
        len = kernel.keep_displaced(table, hash, keys, len);
        kernel.tally(table, tally);
        factor = factor.wrapping_mul(0x2C92_77B5);
    }
}
