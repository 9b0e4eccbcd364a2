//! The ways of z, packed into *boxes* of similar ways, so that one test can pass over a whole box.
//!
//! A way of z is a row (c,d) and a column (f,h). Its product with a way of w has x = af + bh and y = ce + dg, which
//! rise with every entry. So the least and the largest entries of a box bound x and y for all its ways. The ways are
//! first sorted into classes, and no box mixes classes. Each class is then halved again and again until the pieces fit
//! in a box. A row or a column is one `u32`, with an entry in each half. The *directions* of a way are bits that tell
//! for which ways of w a small prime divides x or y; [`ways`] defines them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use num_integer::{ExtendedGcd, Integer};

use super::ways::{self, Way, halves, join};

/// The most ways in a box. They fill two vectors of eight lanes.
pub const BOX: usize = 16;
/// The number of boxes that share a [`Bounds`], so that one vector of eight lanes tests them all.
pub const GROUP: usize = 8;
/// Consecutive pairs share their z, so this many of the latest packings are kept. One takes up to 4 MiB.
const CACHED_PACKINGS: usize = 8;

/// The ways of one box. Zeros fill the unused places. They give x = 0, which no window holds.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub struct Contents {
    pub rows: [u32; BOX],
    pub columns: [u32; BOX],
    pub directions: [u32; BOX],
}

/// What holds for all ways of a box, with one lane for each box of a group. The least and the most of a row or a
/// column are taken entry by entry.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub struct Bounds {
    pub least_column: [u32; GROUP],
    pub most_column: [u32; GROUP],
    pub least_row: [u32; GROUP],
    pub most_row: [u32; GROUP],
    /// The bits that all ways of the box have in their directions.
    pub shared_directions: [u32; GROUP],
}

/// How the ways are sorted into classes. All ways of a box are of one class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Classes {
    /// Ways are of one class if their directions agree in these bits.
    Directions(u32),
    /// Ways are of one class if their columns agree modulo this number. Slices, which have the x of one remainder
    /// modulo that number, need such classes.
    Residues(u32),
}

/// All ways of one z, in boxes.
pub struct Boxes {
    z: u32,
    classes: Classes,
    /// The ways of each box.
    pub contents: Vec<Contents>,
    /// The bounds of box i are in lane `i % GROUP` of entry `i / GROUP`.
    pub bounds: Vec<Bounds>,
    /// With [`Classes::Residues`], the index of the first box of each class, and then the number of boxes. With
    /// other classes it is empty.
    starts: Vec<u32>,
}

/// The class of a row or a column modulo `modulus`, as one number below `modulus²`. It has nothing to do with the
/// residue of a census.
pub fn residue(vector: u32, modulus: u32) -> u32 {
    let [first, second] = halves(vector);
    first % modulus * modulus + second % modulus
}

impl Boxes {
    /// The boxes of `z`, from a cache that all threads share, or else newly packed.
    pub fn of(z: u32, classes: Classes) -> Arc<Self> {
        static CACHE: Mutex<VecDeque<Arc<Boxes>>> = Mutex::new(VecDeque::new());
        let lock_cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let cached = lock_cache()
            .iter()
            .find(|boxes| boxes.z == z && boxes.classes == classes)
            .cloned();
        if let Some(boxes) = cached {
            return boxes;
        }
        // The lock is not held while packing, so two threads may both pack the same z.
        let boxes = Arc::new(Self::pack(z, classes));
        let mut cache = lock_cache();
        cache.truncate(CACHED_PACKINGS - 1);
        cache.push_front(boxes.clone());
        boxes
    }

    /// Lists the ways of `z`, sorts them by class, and packs each class into boxes.
    fn pack(z: u32, classes: Classes) -> Self {
        let class = |way: &Way| match classes {
            Classes::Directions(bits) => way.directions & bits,
            Classes::Residues(modulus) => residue(way.column, modulus),
        };
        let mut ways = ways::all(z);
        ways.sort_by_cached_key(class);

        let mut boxes = Self {
            z,
            classes,
            contents: Vec::new(),
            bounds: Vec::new(),
            starts: Vec::new(),
        };
        for ways in ways.chunk_by_mut(|a, b| class(a) == class(b)) {
            if let Classes::Residues(_) = classes {
                boxes.start_class(class(&ways[0]));
            }
            boxes.split(ways);
        }
        if let Classes::Residues(modulus) = classes {
            // A class beyond the last marks the end.
            boxes.start_class(modulus * modulus);
        }
        boxes
    }

    /// Notes that `class` starts with the next box, and that the classes skipped since the last call are empty.
    fn start_class(&mut self, class: u32) {
        let next_box = self.contents.len() as u32;
        self.starts.resize(class as usize + 1, next_box);
    }

    /// Replaces `chosen` by the indices of the boxes whose columns (f,h) have `af + bh ≡ x` modulo `modulus`, where
    /// (a,b) is `row`. The boxes must be packed with `Classes::Residues(modulus)`.
    pub fn choose_for_slice(&self, row: u32, x: u32, modulus: u32, chosen: &mut Vec<u32>) {
        let [a, b] = halves(row).map(i64::from);
        let reduce = |n: i64| n.rem_euclid(modulus.into()) as u32;
        // With au + bv = 1, the solutions are x·(u,v) plus the multiples of (b,−a).
        let ExtendedGcd { x: u, y: v, .. } = a.extended_gcd(&b);
        let mut f = reduce(i64::from(x) * u);
        let mut h = reduce(i64::from(x) * v);
        let f_step = reduce(b);
        let h_step = reduce(-a);
        // For speed, this reduces a sum of two residues without a branch or a division. If the sum is below the
        // modulus, the difference wraps round and is the larger of the two.
        let reduce_sum = |sum: u32| sum.min(sum.wrapping_sub(modulus));
        chosen.clear();
        // There are `modulus` such multiples, and each gives one class of columns.
        for _ in 0..modulus {
            let class = (f * modulus + h) as usize;
            chosen.extend(self.starts[class]..self.starts[class + 1]);
            f = reduce_sum(f + f_step);
            h = reduce_sum(h + h_step);
        }
    }

    /// Packs `ways` into new boxes. While they are too many for one box, it halves them by the entry that varies by
    /// the largest factor.
    fn split(&mut self, ways: &mut [Way]) {
        let mut least = [u32::MAX; 4];
        let mut most = [0; 4];
        for entries in ways.iter().map(entries_of) {
            least = std::array::from_fn(|at| least[at].min(entries[at]));
            most = std::array::from_fn(|at| most[at].max(entries[at]));
        }
        if ways.len() <= BOX {
            self.push(ways, least, most);
            return;
        }
        // The shift keeps eight bits of the fraction of each ratio.
        let widest = (0..4)
            .max_by_key(|&at| (most[at] << 8) / least[at])
            .unwrap_or(0);
        // The lower half is a whole number of boxes, so that only the last box of a class has room to spare.
        let middle = ways.len().div_ceil(BOX) / 2 * BOX;
        ways.select_nth_unstable_by_key(middle, |way| entries_of(way)[widest]);
        let (lower, upper) = ways.split_at_mut(middle);
        self.split(lower);
        self.split(upper);
    }

    /// Appends one box with `ways`, whose entries `[c, d, f, h]` lie from `least` to `most`.
    fn push(&mut self, ways: &[Way], least: [u32; 4], most: [u32; 4]) {
        let [least_c, least_d, least_f, least_h] = least;
        let [most_c, most_d, most_f, most_h] = most;
        let group = self.contents.len() / GROUP;
        let lane = self.contents.len() % GROUP;
        self.bounds.resize(group + 1, Bounds::default());
        let bounds = &mut self.bounds[group];
        bounds.least_column[lane] = join([least_f, least_h]);
        bounds.most_column[lane] = join([most_f, most_h]);
        bounds.least_row[lane] = join([least_c, least_d]);
        bounds.most_row[lane] = join([most_c, most_d]);
        bounds.shared_directions[lane] = ways
            .iter()
            .fold(u32::MAX, |shared, way| shared & way.directions);

        let mut contents = Contents::default();
        for (at, way) in ways.iter().enumerate() {
            contents.rows[at] = way.row;
            contents.columns[at] = way.column;
            contents.directions[at] = way.directions;
        }
        self.contents.push(contents);
    }
}

/// The entries `[c, d, f, h]` of a way of z.
fn entries_of(way: &Way) -> [u32; 4] {
    let [c, d] = halves(way.row);
    let [f, h] = halves(way.column);
    [c, d, f, h]
}
