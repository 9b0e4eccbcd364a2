//! The hash function of one hash round, which tells each key its slot in the table.
//!
//! The table has no probing. A key that finds another key in its slot waits for the next round, which has a new
//! table and a new function, so that the same keys do not meet again.

/// A table has at least this many slots for each key. More slots would turn fewer keys away, but cost as much in
/// clearing and in the cache.
const SLOTS_PER_KEY: usize = 2;
/// Even for a few keys a table has this many slots. Clearing them is cheap, and saves further rounds.
const FEWEST_SLOTS: usize = 64;

/// A hash function for a table of 2^(32 − `shift`) slots. The slot of a key is the top bits of its product with the
/// odd `factor`.
#[derive(Clone, Copy)]
pub struct Hash {
    factor: u32,
    shift: u32,
}

impl Hash {
    /// The factor of the first round: an odd number near 2³² divided by the golden ratio.
    const FIRST_FACTOR: u32 = 0x9E37_79B1;
    /// Each later round multiplies the factor by this. It must be odd, so that the factor stays odd.
    const NEXT_FACTOR: u32 = 0x2C92_77B5;

    /// The function of the first round, for about this many `keys`.
    pub fn first(keys: usize) -> Self {
        let slots = (keys * SLOTS_PER_KEY).next_power_of_two().max(FEWEST_SLOTS);
        Self {
            factor: Self::FIRST_FACTOR,
            shift: 32 - slots.ilog2(),
        }
    }

    /// The function of the next round, for this many `keys`. It has another factor, which parts the keys that met
    /// in this one.
    pub fn next(self, keys: usize) -> Self {
        Self {
            factor: self.factor.wrapping_mul(Self::NEXT_FACTOR),
            ..Self::first(keys)
        }
    }

    /// The number of slots that the table must have.
    pub fn slots(self) -> usize {
        1 << (32 - self.shift)
    }

    /// The index of the slot of `key`.
    #[inline(always)]
    pub fn slot(self, key: u32) -> u32 {
        key.wrapping_mul(self.factor) >> self.shift
    }
}
