//! The buffer that carries terms from the progressions to whatever counts or sorts them. A *term* is a split
//! `[x,y] = [a,b]·[c,d]`, with the gap y − x and with u = b − a.

/// The most terms in a batch. With their tags they take half of a first-level cache of 32 KiB.
pub const BATCH: usize = 2048;

/// Up to [`BATCH`] terms, by column. Only the first `len` entries of each array have a meaning.
#[repr(C, align(64))]
pub struct Batch {
    /// The gap of each term, counted from 1 at the start of the window.
    pub keys: [u32; BATCH],
    /// The a and u of each term, packed into a tag. They are filled in only where the factors are asked for.
    pub tags: [u32; BATCH],
    pub len: usize,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            keys: [0; _],
            tags: [0; _],
            len: 0,
        }
    }
}
