//! Pairs the ways of w with the ways of z, and keeps the products that are in normal form.
//!
//! A *way* writes a number as a row times a column. A way w = ae + bg and a way z = cf + dh make two factors, whose
//! product has x = af + bh and y = ce + dg. The ways of z are kept in *boxes* of 16 similar ones. For each way of w,
//! the kernel first chooses the boxes that can give a product in the window. It multiplies the way with those boxes,
//! and then *sifts* the products that it has kept, the *hits*, by the bound on y and by the larger primes of wz. What
//! is left goes to a callback, a batch at a time.
//!
//! Where only the products are needed, and not their factors, the ways of w are *folded*. The mirror of a way has
//! its row and its column exchanged, and mirrors give the same products with x and y exchanged. So only one of a
//! way and its mirror is multiplied, and a product with x > y is transposed instead of dropped.

use std::cmp::Ordering;
use std::sync::Arc;

use super::boxes::{BOX, Boxes, Classes, GROUP, residue};
use super::divisibility::Divisibility;
use super::hits::{HITS, Hits};
use super::kernel::Loops;
use super::model::Cancelled;
use super::pair::Pair;
use super::search::Search;
use super::ways::{self, SMALL_PRIMES, Way, direction_bits};
use super::window::Window;

/// This many ways of w, or classes of them, pass between two calls of `wanted`. More would make it slower to cancel.
const WAYS_BETWEEN_CHECKS: usize = 64;
/// It takes about this many splits to be worth waking another thread.
const LEAST_ROWS_PER_THREAD: u64 = 1 << 16;

/// One thread's share of the ways of w: those with the indices `first`, `first + step`, `first + 2·step`, and so on.
///
/// Neighbouring ways take about the same work, so such shares do too. In a *slice*, which is a window with the x of one
/// remainder, the indices count whole classes of ways, whose rows agree modulo the slice's step.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub first: usize,
    pub step: usize,
}

/// Everything that the search of one pair reads. All its threads and windows share it.
pub struct Pairing {
    pub loops: Loops,
    pub pair: Pair,
    pub max_y: u32,
    /// The ways of w, prepared [for this pair](Way::for_pair). Of two that differ only in the order of their terms it
    /// has one, since the other gives the same splits.
    of_w: Vec<Way>,
    /// The ways of w that stand for their mirror as well.
    folded: Vec<Way>,
    /// The ways of w that stand only for themselves.
    unfolded: Vec<Way>,
    of_z: Arc<Boxes>,
    /// A test for each prime of wz above 5. The smaller ones are tested by the [directions](ways) of the two ways.
    large_primes: Vec<Divisibility>,
    least_rows_per_thread: u64,
}

impl Pairing {
    /// Lists and prepares the ways of `pair`. `modulus` is the step of all windows that will be searched: 1 for
    /// consecutive x, and more for slices.
    pub fn new(search: Search, pair: Pair, modulus: u32) -> Self {
        // These are the bits with which two ways tell that 2, 3 or 5 divides x or y, for those of the three that divide
        // wz.
        let bits = direction_bits(pair.w() * pair.z());
        let mut of_w = ways::half(pair.w());
        for way in &mut of_w {
            *way = way.for_pair(bits);
        }

        let mut folded = Vec::new();
        let mut unfolded = Vec::new();
        let classes = if modulus > 1 {
            // Ways whose rows have the same residue meet the same boxes, so they are put next to each other.
            of_w.sort_by_cached_key(|way| residue(way.row, modulus));
            // A slice goes by x alone, so it cannot take transposed products.
            unfolded.clone_from(&of_w);
            Classes::Residues(modulus)
        } else {
            for &way in &of_w {
                match way.against_mirror() {
                    Ordering::Less => folded.push(way),
                    Ordering::Equal => unfolded.push(way),
                    // The mirror of this way stands for it.
                    Ordering::Greater => {}
                }
            }
            // The boxes are classed by their directions modulo 2 and 3, as far as those divide wz. All ways of a box
            // then pass or fail the test for those primes together.
            Classes::Directions(bits & direction_bits(2 * 3))
        };

        let large_primes = pair
            .primes()
            .into_iter()
            .filter(|p| !SMALL_PRIMES.contains(p));
        // A test that forces small windows wants them shared among threads too.
        let least_rows_per_thread = match search.window_rows {
            Some(_) => 1,
            None => LEAST_ROWS_PER_THREAD,
        };
        Self {
            loops: Loops(search.kernel),
            pair,
            max_y: search.max_y(pair),
            of_w,
            folded,
            unfolded,
            of_z: Boxes::of(pair.z(), classes),
            large_primes: large_primes.map(Divisibility::by).collect(),
            least_rows_per_thread,
        }
    }

    /// How many ways of w [`factorizations`](Self::factorizations) goes through.
    pub fn ways(&self) -> usize {
        self.of_w.len()
    }

    /// Divides the work of a window into at least one and at most `threads` shares. Share i has `first == i`.
    pub fn shares(&self, window: Window, threads: usize) -> Vec<Share> {
        let worthwhile = (window.rows / self.least_rows_per_thread) as usize;
        let step = threads.min(worthwhile).max(1);
        (0..step).map(|first| Share { first, step }).collect()
    }

    /// Finds each split that has its x in `window` and its way of w in `share`, and returns how many there are.
    ///
    /// `take` gets them in batches. All hits of a batch belong to the way of w that is passed along, and each has
    /// the row of its way of z.
    pub fn factorizations(
        &self,
        window: Window,
        share: Share,
        wanted: &impl Fn() -> bool,
        take: impl FnMut(Way, &mut Hits),
    ) -> Result<u64, Cancelled> {
        self.multiply::<true, false>(&self.of_w, window, share, wanted, take)
    }

    /// Finds the products that have their x in `window`, without their factors, and returns how many splits they
    /// have.
    ///
    /// `take` gets them in batches. The *repeats*, which are splits whose product is known to have another split, are
    /// only counted. So all shares together hand over each product at least once, but not once for each of its splits.
    pub fn products(
        &self,
        window: Window,
        share: Share,
        wanted: &impl Fn() -> bool,
        mut take: impl FnMut(&mut Hits),
    ) -> Result<u64, Cancelled> {
        let of_folded =
            self.multiply::<false, true>(&self.folded, window, share, wanted, |_, hits| {
                take(hits)
            })?;
        let of_unfolded =
            self.multiply::<false, false>(&self.unfolded, window, share, wanted, |_, hits| {
                take(hits)
            })?;
        Ok(of_folded + of_unfolded)
    }

    /// Multiplies a share of `of_w` with the ways of z, hands `take` the sifted hits, and returns how many splits they
    /// stand for. If `ROWS`, each hit keeps the row of its way of z. If `FOLDED`, each of `of_w` stands for its mirror
    /// too.
    fn multiply<const ROWS: bool, const FOLDED: bool>(
        &self,
        of_w: &[Way],
        window: Window,
        share: Share,
        wanted: &impl Fn() -> bool,
        mut take: impl FnMut(Way, &mut Hits),
    ) -> Result<u64, Cancelled> {
        let Boxes {
            bounds, contents, ..
        } = &*self.of_z;
        let mut hits = Hits::default();
        let mut chosen = vec![0; GROUP * bounds.len()];
        let mut factorizations = 0;
        let mut flush = |way, hits: &mut Hits| {
            let splits = self
                .loops
                .sift::<ROWS, FOLDED>(&self.large_primes, self.max_y, hits);
            factorizations += u64::from(splits);
            take(way, hits);
            hits.len = 0;
        };

        // The ways of a class meet the same boxes. Outside a slice, each way is a class of its own.
        let is_sliced = window.step > 1;
        let classes = of_w.chunk_by(|a, b| {
            is_sliced && residue(a.row, window.step) == residue(b.row, window.step)
        });
        for (done, class) in classes.skip(share.first).step_by(share.step).enumerate() {
            if done % WAYS_BETWEEN_CHECKS == 0 && !wanted() {
                return Err(Cancelled);
            }
            let count = if is_sliced {
                self.of_z
                    .choose_for_slice(class[0].row, window.first, window.step, &mut chosen);
                chosen.len()
            } else {
                self.loops
                    .choose::<FOLDED>(class[0], window, bounds, &mut chosen)
            };
            for &way in class {
                // The buffer is at most half full before each call, and a call fills at most the other half.
                for boxes in chosen[..count].chunks(HITS / 2 / BOX) {
                    self.loops
                        .multiply::<ROWS, FOLDED>(way, window, contents, boxes, &mut hits);
                    // Hits that keep their factors must not mix with those of another way of w.
                    if ROWS || hits.len > HITS / 2 {
                        flush(way, &mut hits);
                    }
                }
            }
        }
        // Any hits that are left have no factors, so their way does not matter.
        flush(Way::default(), &mut hits);
        Ok(factorizations)
    }
}
