//! Writes a *page*, which is the values of one column of a row group, in Parquet's DELTA_BINARY_PACKED encoding.
//!
//! After a header and the first value come the *deltas*, the differences from each value to the next, in *runs* of 128.
//! A run stores its least delta, and the *excess* of each delta over that. The excesses are cut into four *miniblocks*
//! of 32, each packed with as many bits for an excess as its largest needs, its *width*.
//!
//! Values may come in batches of any size, and the page is the same. A run of 128 deltas takes 129 values, since it
//! needs the one before it. So neighbouring runs share a value, and the encoder keeps that one between batches.

use matoms_simd::vectorized;

use super::lane::{Lane, width_of};
use super::layout::{MINI, RUN, RunHeader, page_header, put_signed};
use super::packing::{Packer, pack};

/// Builds the page of one column.
pub struct Encoder<T> {
    page: Vec<u8>,
    pub(super) packer: Packer,
    /// Whether the page's first value is written.
    started: bool,
    /// The last value encoded, then the values that do not fill a run yet.
    pending: Vec<T>,
}

impl<T: Lane> Encoder<T> {
    /// Starts a page of so many `rows`.
    pub fn new(rows: usize) -> Self {
        let mut page = page_header(rows);
        // Most columns take less than three bytes for a value. One that takes more makes the page grow. The 1024 bytes
        // more leave room for the vector code, which lengthens the page by the widest possible run before it packs one.
        page.reserve(3 * rows + 1024);
        Self {
            page,
            packer: Packer::detect(),
            started: false,
            pending: Vec::new(),
        }
    }

    /// Takes the next values.
    pub fn push(&mut self, values: &[T]) {
        let Some(first) = values.first() else { return };
        if !self.started {
            put_signed(&mut self.page, first.signed());
            self.started = true;
        }
        let lacking = RUN + 1 - self.pending.len();
        if values.len() < lacking {
            self.pending.extend_from_slice(values);
            return;
        }
        self.pending.extend_from_slice(&values[..lacking]);
        encode_runs(self.packer, &self.pending, &mut self.page);

        // Further whole runs are encoded where they lie, without a copy. `rest` starts with the last value encoded.
        let rest = &values[lacking - 1..];
        let deltas_in_whole_runs = (rest.len() - 1) / RUN * RUN;
        encode_runs(self.packer, &rest[..=deltas_in_whole_runs], &mut self.page);
        self.pending.clear();
        self.pending
            .extend_from_slice(&rest[deltas_in_whole_runs..]);
    }

    /// Encodes the last run, which may be short, and returns the page.
    pub fn finish(mut self) -> Vec<u8> {
        encode_runs(self.packer, &self.pending, &mut self.page);
        // Pages wait to be written, and at large x their spare room adds up.
        self.page.shrink_to_fit();
        self.page
    }
}

vectorized!(
    /// Appends the deltas between `values` as runs. The vector code takes only whole runs of numbers below 2²⁷, and
    /// `packer` declines even those on a processor without AVX2. All other runs go to the plain code.
    fn encode_runs<T: Lane>(packer: Packer, values: &[T], page: &mut Vec<u8>) {
        let put_header = |page: &mut Vec<u8>, header: RunHeader| {
            put_signed(page, header.least.into());
            page.extend_from_slice(&header.widths);
        };
        // `narrow` looks for such small numbers with the same deltas: `u32` values as they are, and `u64` values less
        // their first, which it writes into `room`. It gives `None` if one of them is negative or too large.
        let mut room = [0; RUN + 1];
        for start in (1..values.len()).step_by(RUN) {
            let run = &values[start - 1..values.len().min(start + RUN)];
            if let Some(whole) = run.first_chunk()
                && let Some(narrow) = T::narrow(whole, &mut room)
                && packer.pack_run(narrow, page, put_header)
            {
                continue;
            }
            encode_any_run(run, page);
        }
    }
);

/// Appends one run of any length and width, without the vector code. `values` start with the one before the run.
#[inline(always)]
fn encode_any_run<T: Lane>(values: &[T], page: &mut Vec<u8>) {
    let mut excesses = [T::default(); RUN];
    let least = find_excesses(values, &mut excesses);
    put_signed(page, least.signed());
    // The widths come before the miniblocks, and are filled in as those are packed.
    let widths_at = page.len();
    page.extend_from_slice(&[0; RUN / MINI]);
    for (index, mini) in excesses.as_chunks::<MINI>().0.iter().enumerate() {
        let width = width_of(mini);
        page[widths_at + index] = width as u8;
        if width > 0 {
            pack(mini, width, page);
        }
    }
}

/// Writes by how much each delta of `values` exceeds the least, and returns the least. For a short run, the rest of
/// `excesses` is zeros.
#[inline(always)]
fn find_excesses<T: Lane>(values: &[T], excesses: &mut [T; RUN]) -> T {
    // `T::BITS` is not the size of `T`, but the most bits that a value may have: 27 for `u32` and 53 for `u64`. So
    // adding this bias makes every delta positive without overflow, and comparing them as unsigned numbers gives their
    // true order.
    let bias = T::wrap(1 << T::BITS);
    let (deltas, padding) = excesses.split_at_mut(values.len() - 1);
    padding.fill(T::default());
    let mut least = T::MAX;
    for ((delta, &value), &before) in deltas.iter_mut().zip(&values[1..]).zip(values) {
        *delta = value.minus(before).plus(bias);
        least = least.min(*delta);
    }
    for delta in deltas {
        *delta = delta.minus(least);
    }
    least.minus(bias)
}
