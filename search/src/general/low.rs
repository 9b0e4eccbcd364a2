//! The non-atoms of many w at once, where the bound on y is not far above z.
//!
//! A *way* writes a diagonal entry of `[[w,x],[y,z]]` as a row of the left factor times a column of the right one:
//! w = ae + bg, and z = cf + dh. Under such a *low bound*, nearly all products of a way of w and a way of z are too
//! large. So this search starts from a way (c,d),(f,h) of z alone. It lists the rows (a,b) that keep x = af + bh within
//! the bound, and the columns (e,g) that keep y = ce + dg within it. Every row is then multiplied with every column,
//! and w = ae + bg is whatever they give. A product with x ≤ y and gcd(wz, xy) = 1 sets a bit for its w, x and y, so
//! the non-atoms come out in order with no sort. The factors are not kept.

use std::ops::{Range, RangeInclusive};

use super::kernel::{Loops, Meeting};
use super::model::{Cancelled, Candidate};
use super::pair::Pair;
use super::search::Search;
use super::ways::{self, Way, halves, join};
use crate::{Census, Position};

/// A bound on y is low up to this many times z. Above that, few of the rows and columns give a w ≤ z.
const LOW_BOUND_FACTOR: u32 = 3;
/// The bitmaps of one pass over the ways of z are meant to have this many bytes, so that they stay in the cache.
const CACHED_BYTES: usize = 2 << 20;
/// If a z would then need more passes than this, the bitmaps grow instead, since each pass goes through all its ways.
const MOST_PASSES: usize = 4;
/// But they do not grow beyond this many bytes, which bounds the memory of a thread.
const MOST_BYTES: usize = 24 << 20;
/// The kernel takes this many rows or columns at a time, which stay in the first-level cache.
const CHUNK: usize = 512;
/// The kernel takes whole vectors of this many lanes.
const LANES: usize = 8;

impl Search {
    /// How many pairs of this z a call of [`low`](Self::low) should get, or `None` if the bound on y is not low.
    pub(crate) fn low_width(self, z: u32) -> Option<u32> {
        let max_y = self.max_y?;
        if max_y > LOW_BOUND_FACTOR * z {
            return None;
        }
        // The bitmap of a pair is a square, with a bit for each x and each y above z.
        let side = max_y.saturating_sub(z).max(1) as usize;
        let bytes_per_pair = side * side.div_ceil(64) * 8;
        let pairs_in_cache = CACHED_BYTES / bytes_per_pair;
        let pairs_for_few_passes = (z as usize)
            .div_ceil(MOST_PASSES)
            .min(MOST_BYTES / bytes_per_pair);
        Some(pairs_in_cache.max(pairs_for_few_passes).max(1) as u32)
    }

    /// Searches the pairs (z,w) for all of `ws` in one pass, on the calling thread, and returns a bitmap for each.
    /// The search must have a bound on y that is [low](Self::low_width).
    pub(crate) fn low(
        self,
        z: u32,
        ws: RangeInclusive<u32>,
        wanted: impl Fn() -> bool,
    ) -> Result<Vec<PairBitmap>, Cancelled> {
        let max_y = self.max_y.expect("it has a width");
        let is_coprime_to_z: Vec<_> = (0..=max_y)
            .map(|entry| num_integer::gcd(entry, z) == 1)
            .collect();
        let limits = Limits {
            z,
            max_y,
            first_w: *ws.start(),
            last_w: *ws.end(),
            is_coprime_to_z: &is_coprime_to_z,
        };
        let mut bitmaps = Bitmaps::new(z, ws, max_y);
        // Every y is above z, so there is nothing to find.
        if max_y <= z {
            return Ok(bitmaps.finish(max_y));
        }
        let mut factors = Factors::new();
        for way in ways::all(z) {
            if !wanted() {
                return Err(Cancelled);
            }
            if factors.list(way, limits) {
                factors.multiply(Loops(self.kernel), limits, &mut bitmaps);
            }
        }
        Ok(bitmaps.finish(max_y))
    }
}

/// Which products one pass is to find.
#[derive(Clone, Copy)]
struct Limits<'a> {
    z: u32,
    max_y: u32,
    first_w: u32,
    last_w: u32,
    /// For each number up to `max_y`, whether it is coprime to z.
    is_coprime_to_z: &'a [bool],
}

/// The rows and the columns that can complete one way of z to two factors. The buffers serve one way after another.
struct Factors {
    /// The rows (a,b) of the left factor, each with its x.
    rows: Vectors,
    /// The columns (e,g) of the right factor, each with its y.
    columns: Vectors,
    /// Room for what the kernel finds in one chunk.
    met: [u32; CHUNK],
}

impl Factors {
    fn new() -> Self {
        Self {
            rows: Vectors::default(),
            columns: Vectors::default(),
            met: [0; CHUNK],
        }
    }

    /// Lists the rows and the columns for a way of z. Returns false if either list is empty, and the other may then
    /// be stale.
    fn list(&mut self, way: Way, limits: Limits) -> bool {
        let [c, d] = halves(way.row);
        let [f, h] = halves(way.column);
        // Transposing the product and exchanging the terms turns columns into rows, so one function lists both. Its
        // flag is true for the columns, whose two entries it then has to exchange again.
        let as_rows = [c, d, f, h];
        let as_columns = [h, f, d, c];
        // Rows take up to d steps, and columns up to f. The list that is quicker to make is often empty, so it goes
        // first.
        if f < d {
            return self.columns.fill(as_columns, true, limits)
                && self.rows.fill(as_rows, false, limits);
        }
        self.rows.fill(as_rows, false, limits) && self.columns.fill(as_columns, true, limits)
    }

    /// Multiplies every row with every column, and marks the products that have x ≤ y and a w of this pass.
    fn multiply(&mut self, loops: Loops, limits: Limits, bitmaps: &mut Bitmaps) {
        // The kernel takes one vector against many, so the longer list goes in its lanes.
        let are_rows_few = self.rows.len < self.columns.len;
        let (few, many) = if are_rows_few {
            (&self.rows, &self.columns)
        } else {
            (&self.columns, &self.rows)
        };
        for (vectors, entries) in many.vectors.chunks(CHUNK).zip(many.entries.chunks(CHUNK)) {
            for (&vector, &entry) in few.vectors.iter().zip(&few.entries).take(few.len) {
                // For x ≤ y, a row wants the columns whose entry is at least its own, and a column the reverse.
                let wanted_entries = if are_rows_few {
                    [entry, limits.max_y]
                } else {
                    [0, entry]
                };
                let meeting = Meeting {
                    vector,
                    ws: [limits.first_w, limits.last_w],
                    entries: wanted_entries,
                };
                let len = loops.meet(meeting, vectors, entries, &mut self.met[..vectors.len()]);
                bitmaps.mark(entry, &self.met[..len]);
            }
        }
    }
}

/// Rows (a,b) with the x that each gives, or columns (e,g) with their y.
///
/// Zeros fill both lists up to a multiple of [`LANES`]. They give w = 0, which no pass wants.
#[derive(Default)]
struct Vectors {
    vectors: Vec<u32>,
    /// The x or the y of each vector.
    entries: Vec<u32>,
    /// The number of vectors, without the zeros.
    len: usize,
}

impl Vectors {
    /// Lists the rows (a,b) with a > c and b < d, as every split with ad > bc has them, whose x = af + bh is above z,
    /// within the bound, and coprime to z. Returns whether there are any.
    ///
    /// Given the way as `[h, f, d, c]`, the same steps list the columns, as (g,e). `is_reversed` then stores them
    /// as (e,g).
    fn fill(&mut self, [c, d, f, h]: [u32; 4], is_reversed: bool, limits: Limits) -> bool {
        let Limits {
            z,
            max_y,
            last_w,
            is_coprime_to_z,
            ..
        } = limits;
        self.vectors.clear();
        self.entries.clear();
        // A split has e ≥ 1 and g > h, so w = ae + bg is at least a + b·(h + 1). That bounds both a and b.
        for b in (1..d).take_while(|b| c + b * (h + 1) < last_w) {
            // This makes x exceed z = cf + dh. As b < d, that implies a > c.
            let least_a = (z - b * h) / f + 1;
            let most_a = ((max_y - b * h) / f).min(last_w - b * (h + 1));
            for a in least_a..=most_a {
                let x = a * f + b * h;
                if is_coprime_to_z[x as usize] {
                    let vector = if is_reversed { [b, a] } else { [a, b] };
                    self.vectors.push(join(vector));
                    self.entries.push(x);
                }
            }
        }
        self.len = self.vectors.len();
        let padded = self.len.next_multiple_of(LANES);
        self.vectors.resize(padded, 0);
        self.entries.resize(padded, 0);
        self.len > 0
    }
}

/// The non-atoms that a pass has found so far: for each of its pairs, a square of bits.
///
/// A square has a line for each x from `first` on, and a line has a bit for each y from `first` on.
struct Bitmaps {
    pairs: Vec<Pair>,
    /// The least x and y, which is z + 1.
    first: u32,
    /// The number of values of x, and of y.
    side: usize,
    words_per_line: usize,
    /// The lines of all squares, one after the other.
    bits: Vec<u64>,
    /// For each pair, `side` flags that say which entries from `first` on are coprime to wz.
    is_coprime: Vec<bool>,
    /// For each pair, the number of splits.
    factorizations: Vec<u64>,
}

impl Bitmaps {
    /// Empty squares for the pairs (z,w) with w in `ws`.
    fn new(z: u32, ws: RangeInclusive<u32>, max_y: u32) -> Self {
        let pairs: Vec<_> = ws
            .map(|w| Pair::new(z, w).expect("w is at most z"))
            .collect();
        let first = z + 1;
        let side = max_y.saturating_sub(z) as usize;
        let words_per_line = side.div_ceil(64);
        let mut is_coprime = vec![true; pairs.len() * side];
        for (pair, flags) in pairs.iter().zip(is_coprime.chunks_mut(side.max(1))) {
            for p in pair.primes() {
                let first_multiple = (first.next_multiple_of(p) - first) as usize;
                for offset in (first_multiple..side).step_by(p as usize) {
                    flags[offset] = false;
                }
            }
        }
        Self {
            bits: vec![0; pairs.len() * side * words_per_line],
            factorizations: vec![0; pairs.len()],
            pairs,
            first,
            side,
            words_per_line,
            is_coprime,
        }
    }

    /// Records the products that [`Loops::meet`] has found for one row or column, whose x or y is `entry`. Each of
    /// `met` has the other of x and y in its low half, and the index of its pair in its high half.
    fn mark(&mut self, entry: u32, met: &[u32]) {
        let Self {
            first,
            side,
            words_per_line,
            ..
        } = *self;
        let own = (entry - first) as usize;
        for &product in met {
            let [other, pair] = halves(product).map(|half| half as usize);
            let other = other - first as usize;
            // For speed there is no branch. A product that shares a prime with wz sets no bit, and counts as 0.
            let is_candidate = u64::from(
                self.is_coprime[pair * side + own] & self.is_coprime[pair * side + other],
            );
            let x = own.min(other);
            let y = own.max(other);
            self.bits[(pair * side + x) * words_per_line + y / 64] |= is_candidate << (y % 64);
            self.factorizations[pair] += is_candidate;
        }
    }

    /// Ends the pass, and returns the square and the census of each pair.
    fn finish(self, max_y: u32) -> Vec<PairBitmap> {
        let Self {
            first,
            side,
            words_per_line,
            ..
        } = self;
        let words_per_pair = side * words_per_line;
        let mut bitmaps = Vec::with_capacity(self.pairs.len());
        for (index, &pair) in self.pairs.iter().enumerate() {
            let bits = self.bits[index * words_per_pair..][..words_per_pair].to_vec();
            let mut census = Census {
                factorizations: self.factorizations[index],
                ..Census::empty(pair.into())
            };
            for (x, line) in (first..).zip(bits.chunks(words_per_line.max(1))) {
                // For speed this is `for_each`, which makes two plain loops of the nested iterator.
                set_bits(line).for_each(|y| census.count_product(Candidate { x, y: first + y }));
            }
            bitmaps.push(PairBitmap {
                census: census.with_atoms_of(pair, max_y),
                first,
                words_per_line,
                bits,
                is_coprime: self.is_coprime[index * side..][..side].to_vec(),
            });
        }
        bitmaps
    }
}

/// The indices of the bits that are set in `words`, in rising order.
fn set_bits(words: &[u64]) -> impl Iterator<Item = u32> {
    let of_word = |(start, &word): (u32, &u64)| {
        // Each step clears the lowest bit that is set.
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| start + rest.trailing_zeros())
    };
    (0..).step_by(64).zip(words).flat_map(of_word)
}

/// The census of one pair, and its non-atoms as one square of [`Bitmaps`].
#[derive(Debug)]
pub struct PairBitmap {
    pub census: Census,
    first: u32,
    words_per_line: usize,
    bits: Vec<u64>,
    /// For each entry from `first` on, whether it is coprime to wz.
    is_coprime: Vec<bool>,
}

impl PairBitmap {
    /// The rows of the table `non-atoms`.
    pub fn into_non_atoms(self) -> BitmapRows {
        BitmapRows::new(self)
    }

    /// The rows of the table `atoms`. Flipping the bit of every candidate leaves just the atoms set.
    pub fn into_atoms(mut self) -> BitmapRows {
        // This line has a bit for each y that is coprime to wz, and is not below the x at hand.
        let mut candidates = vec![0_u64; self.words_per_line];
        for (y, &is_coprime) in self.is_coprime.iter().enumerate() {
            candidates[y / 64] |= u64::from(is_coprime) << (y % 64);
        }
        for (x, line) in self.bits.chunks_mut(self.words_per_line.max(1)).enumerate() {
            if self.is_coprime[x] {
                for (word, candidates) in line.iter_mut().zip(&candidates) {
                    *word ^= candidates;
                }
            }
            // The following lines have a larger x, so this y is too small for them.
            candidates[x / 64] &= !(1 << (x % 64));
        }
        BitmapRows::new(self)
    }
}

/// The set bits of a square as rows of a table, with an index that finds the line of any row.
#[derive(Debug)]
pub struct BitmapRows {
    bitmap: PairBitmap,
    /// For each line, how many bits are set in the lines before it. A last entry has the total.
    rows_before: Vec<usize>,
}

impl BitmapRows {
    fn new(bitmap: PairBitmap) -> Self {
        let mut rows_before = vec![0];
        let mut total = 0;
        for line in bitmap.bits.chunks(bitmap.words_per_line.max(1)) {
            total += line
                .iter()
                .map(|word| word.count_ones() as usize)
                .sum::<usize>();
            rows_before.push(total);
        }
        Self {
            bitmap,
            rows_before,
        }
    }

    /// The position of the pair.
    pub fn position(&self) -> Position {
        self.bitmap.census.position()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows_before.last().copied().unwrap_or(0)
    }

    /// The rows with these indices, in order.
    pub fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = Candidate> {
        let PairBitmap {
            first,
            words_per_line,
            ..
        } = self.bitmap;
        let first_line = self
            .rows_before
            .partition_point(|&before| before <= rows.start)
            - 1;
        let lines = self.bitmap.bits[first_line * words_per_line..].chunks(words_per_line.max(1));
        let xs = first + first_line as u32..;
        xs.zip(lines)
            .flat_map(move |(x, line)| set_bits(line).map(move |y| Candidate { x, y: first + y }))
            .skip(rows.start - self.rows_before[first_line])
            .take(rows.len())
    }
}
