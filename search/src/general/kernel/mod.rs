//! The loops that touch every product, in a portable and a vector version.
//!
//! [`Loops`] says what each loop does, and calls the version that the kernel asks for. Both give the same results. A
//! way of w goes through `choose`, `multiply` and `sift`, in that order. A census then passes the hits through
//! `scatter` and `claim`. Under a low bound on y, `meet` does the multiplying instead.
//!
//! A [way](super::ways) writes w or z as a row times a column, and the ways of z come in [boxes](super::boxes) of 16. A
//! way of w and one of z give a product with an x and a y, which is a [hit](super::hits) if it passes the first tests.
//! If the two ways have a *direction* in common, a small prime of wz divides x or y. A *repeat* is a split that need
//! only be counted, since another has the same product.
//!
//! For speed, no loop branches on a product, since the processor could not predict that. A loop writes every
//! result, and then moves its end only past those that it keeps.

mod arguments;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;
mod portable;

use matoms_simd::dispatch;

pub use self::arguments::{HashRound, Meeting};
use super::boxes::{Bounds, Contents};
use super::buckets::Buckets;
use super::divisibility::Divisibility;
use super::hits::Hits;
use super::keys::Layout;
use super::ways::Way;
use super::window::Window;
use crate::{Census, Kernel};

/// The loops, in the instructions of a kernel.
#[derive(Clone, Copy, Debug)]
pub struct Loops(pub Kernel);

impl Loops {
    /// Writes to `chosen` the indices of the boxes with which `way` may have a product in the window, and returns
    /// how many they are. `chosen` must have room for every box of `bounds`. `FOLDED` is as in
    /// [`multiply`](Self::multiply).
    pub fn choose<const FOLDED: bool>(
        self,
        way: Way,
        window: Window,
        bounds: &[Bounds],
        chosen: &mut [u32],
    ) -> usize {
        dispatch!(self.0.0, choose::<FOLDED>(way, window, bounds, chosen))
    }

    /// Multiplies `way` with every way of the `chosen` boxes. It appends to `hits` the products that have x in the
    /// window and x ≤ y, and whose two ways have no direction in common. The step of the window is not tested, since
    /// the boxes that are chosen for a slice give no other x. `hits` must have room for all those ways.
    ///
    /// If `FOLDED`, `way` also stands for its mirror, which gives the same products with x and y exchanged. So a
    /// product with x > y is transposed first. If `ROWS`, each hit gets the row of its way of z. Otherwise the hits
    /// that are repeats get a mark in their x.
    pub fn multiply<const ROWS: bool, const FOLDED: bool>(
        self,
        way: Way,
        window: Window,
        contents: &[Contents],
        chosen: &[u32],
        hits: &mut Hits,
    ) {
        dispatch!(
            self.0.0,
            multiply::<ROWS, FOLDED>(way, window, contents, chosen, hits)
        )
    }

    /// Drops the hits whose y is above `max_y`, or whose x or y is divisible by one of `primes`. It then counts the
    /// splits that the others stand for, drops the repeats among them, and returns that count.
    ///
    /// If `FOLDED`, a hit with x = y stands for two splits. If `ROWS`, the rows are moved along with their hits.
    pub fn sift<const ROWS: bool, const FOLDED: bool>(
        self,
        primes: &[Divisibility],
        max_y: u32,
        hits: &mut Hits,
    ) -> u32 {
        dispatch!(self.0.0, sift::<ROWS, FOLDED>(primes, max_y, hits))
    }

    /// Multiplies the vector of `meeting` with each of `vectors`, and returns how many of them have a w and an
    /// entry that are wanted. For each of those, it writes a number to `met`: the high half is w less the least
    /// wanted w, and the low half is the entry.
    ///
    /// The three slices must be equally long, and that length a multiple of eight.
    pub fn meet(
        self,
        meeting: Meeting,
        vectors: &[u32],
        entries: &[u32],
        met: &mut [u32],
    ) -> usize {
        dispatch!(self.0.0, meet(meeting, vectors, entries, met))
    }

    /// Puts the key of each hit into its bucket. That overwrites the hits.
    pub fn scatter(self, layout: Layout, hits: &mut Hits, buckets: &mut Buckets) {
        dispatch!(self.0.0, scatter(layout, hits, buckets))
    }

    /// Lets each key try to claim its slot of `table`, in which 0 marks an empty slot. If the slot is empty, the
    /// key takes it and is counted as a non-atom of `census`. If another key has it, the key is appended to
    /// `waiting`. If an equal key has it, the key is dropped.
    pub fn claim(
        self,
        round: HashRound,
        keys: &[u32],
        table: &mut [u32],
        waiting: &mut Vec<u32>,
        census: &mut Census,
    ) {
        dispatch!(self.0.0, claim(round, keys, table, waiting, census))
    }
}
