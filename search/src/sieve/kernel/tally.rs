//! What the census needs to know of the distinct keys of a window.
//!
//! Each distinct key is a non-atom, whose y is the key plus a constant of the window. So the number of keys and the
//! largest one give two columns of the census. Their sum and the sum of their squares give the residue, which is
//! the sum of all y².

/// The number of some keys, their sum, the sum of their squares modulo 2⁶⁴, and the largest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    pub sum: u64,
    pub squares: u64,
    pub largest: u32,
}

impl Tally {
    /// Adds each of `keys`. An entry that is 0 holds no key, and is not counted.
    #[inline(always)]
    pub fn add_all(&mut self, keys: &[u32]) {
        // For speed, the sums of 32 bits and those of 64 bits have separate loops without a branch, which become
        // vector code. Keys are below 2³⁰, so they can be compared as signed numbers, which all vectors can.
        let mut count = 0_u32;
        let mut largest = self.largest as i32;
        for &key in keys {
            count += u32::from(key != 0);
            largest = largest.max(key as i32);
        }
        let mut sum = 0;
        let mut squares = self.squares;
        for &key in keys {
            sum += u64::from(key);
            squares = squares.wrapping_add(u64::from(key) * u64::from(key));
        }
        *self = Self {
            count: self.count + u64::from(count),
            sum: self.sum.wrapping_add(sum),
            squares,
            largest: largest as u32,
        };
    }

    /// Adds `count` keys of the form `first + i`, given the `sum` of those i and the sum of their `squares`. It
    /// leaves `largest` alone.
    #[inline(always)]
    pub fn add_from(&mut self, first: u64, count: u64, sum: u64, squares: u64) {
        let sum_of_keys = count * first + sum;
        self.count += count;
        self.sum += sum_of_keys;
        // Σ (first + i)² = first·(Σ (first + i) + Σ i) + Σ i²
        self.squares = self
            .squares
            .wrapping_add(first.wrapping_mul(sum_of_keys + sum))
            .wrapping_add(squares);
    }
}

#[cfg(test)]
impl Tally {
    /// The tally of `keys` by its definition, for tests to compare with.
    pub fn of(keys: impl IntoIterator<Item = u32>) -> Self {
        let mut tally = Self::default();
        for key in keys {
            tally.count += 1;
            tally.sum += u64::from(key);
            tally.squares = tally.squares.wrapping_add(u64::from(key).pow(2));
            tally.largest = tally.largest.max(key);
        }
        tally
    }
}
