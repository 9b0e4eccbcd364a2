//! Reads the page of one column, and refuses every form of it but the canonical one.
//!
//! The page may come from a faulty machine, so no bytes may make the decoder panic. Whatever it accepts, the encoder
//! would write again byte for byte, and any other reader of Parquet takes for the same values.
//!
//! [`super`] describes the encoding, with its deltas, runs, excesses and miniblocks. `T::BITS` is the most bits that a
//! value may have, which is fewer than `T` has.

use matoms_simd::vectorized;

use super::lane::{Lane, Run, width_of};
use super::layout::{MINI, RUN, page_header};
use super::packing::{Packer, unpack};
use crate::Fault;

const NOT_CANONICAL: Fault = Fault::Malformed("a page is not in the canonical encoding");

/// How many deltas are decoded at a time. The batches of all columns should stay in the cache until they are checked.
const BATCH: usize = 16 * RUN;

/// Reads the page of one column.
pub struct Decoder<'a, T> {
    /// The bytes that are not yet read.
    page: &'a [u8],
    /// How many deltas are still to come.
    left: usize,
    pub(super) packer: Packer,
    /// The latest value that was decoded.
    last: T,
    /// Whether the page's first value has been handed out.
    started: bool,
}

impl<'a, T: Lane> Decoder<'a, T> {
    /// Reads the header and the first value of a page that must have so many `rows`.
    pub fn new(page: &'a [u8], rows: usize) -> Result<Self, Fault> {
        let page = page
            .strip_prefix(&page_header(rows)[..])
            .ok_or(NOT_CANONICAL)?;
        let left = rows.checked_sub(1).ok_or(NOT_CANONICAL)?;
        let mut decoder = Self {
            page,
            left,
            packer: Packer::detect(),
            last: T::default(),
            started: false,
        };
        decoder.last = decoder.take_signed()?;
        Ok(decoder)
    }

    /// Consumes the next `len` bytes.
    #[inline(always)]
    fn take(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        self.page.split_off(..len).ok_or(NOT_CANONICAL)
    }

    /// Consumes a number as [`put_signed`](super::layout::put_signed) writes it. Eight bytes hold any that is in range.
    #[inline(always)]
    fn take_signed(&mut self) -> Result<T, Fault> {
        let mut zigzag = 0;
        for shift in (0..56).step_by(7) {
            let byte = self.take(1)?[0];
            zigzag |= i64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                let has_needless_byte = byte == 0 && shift > 0;
                // The zigzag code of a delta has one bit more than a value, for the sign.
                let is_too_large = zigzag >> (T::BITS + 1) != 0;
                if has_needless_byte || is_too_large {
                    return Err(NOT_CANONICAL);
                }
                return Ok(T::wrap((zigzag >> 1) ^ -(zigzag & 1)));
            }
        }
        Err(NOT_CANONICAL)
    }

    /// Replaces `values` by the next batch of about two thousand, or by none at the end. Pages with the same number of
    /// rows yield batches of the same lengths.
    pub fn read(&mut self, values: &mut Vec<T>) -> Result<(), Fault> {
        // The page's first value has no delta, and leads the first batch.
        let start = if self.started { 0 } else { 1 };
        self.started = true;
        let deltas = self.left.min(BATCH);
        values.resize(start + deltas, T::default());
        values[..start].fill(self.last);
        self.left -= deltas;
        decode_runs(self, values, start)?;
        let has_surplus_bytes = self.left == 0 && !self.page.is_empty();
        if has_surplus_bytes {
            return Err(NOT_CANONICAL);
        }
        Ok(())
    }
}

vectorized!(
    /// Fills `values` from the index `start` on with the next runs, and checks that all of `values` are in range.
    fn decode_runs<T: Lane>(
        decoder: &mut Decoder<'_, T>,
        values: &mut [T],
        start: usize,
    ) -> Result<(), Fault> {
        for sums in values[start..].chunks_mut(RUN) {
            let least = decoder.take_signed()?;
            let widths = *decoder
                .take(RUN / MINI)?
                .first_chunk()
                .ok_or(NOT_CANONICAL)?;
            let run = Run {
                last: decoder.last,
                least,
                widths,
                bytes: decoder.page,
            };
            // All deltas are zero, as in nearly all runs of the column x.
            if least == T::default() && widths == [0; RUN / MINI] {
                sums.fill(run.last);
                continue;
            }
            // A miniblock has 32 excesses, and so 4 bytes for each bit of its width.
            decoder.take(widths.iter().map(|&width| 4 * usize::from(width)).sum())?;
            let by_vector_code = match sums.first_chunk_mut() {
                Some(whole) => T::sum_run(decoder.packer, run, whole),
                None => None,
            };
            let is_canonical = by_vector_code.unwrap_or_else(|| sum_any_run(run, sums));
            if !is_canonical {
                return Err(NOT_CANONICAL);
            }
            decoder.last = sums[sums.len() - 1];
        }
        // Sums wrap around in `T`. But each delta has at most two bits more than a value, so one that leads out of
        // range cannot wrap back into it. If all values are in range, a reader with 64 bits thus sees the same.
        if width_of(values) > T::BITS {
            return Err(Fault::Malformed("a value is out of range"));
        }
        Ok(())
    }
);

/// Decodes one run of any length and width into its values `sums`, without the vector code. Returns whether the run is
/// canonical: its widths are the narrowest, its least delta occurs, and its padding is zeros.
fn sum_any_run<T: Lane>(run: Run<'_, T>, sums: &mut [T]) -> bool {
    let zero = T::default();
    let mut excesses = [zero; RUN];
    let mut bytes = run.bytes;
    let (miniblocks, _) = excesses.as_chunks_mut::<MINI>();
    for (width, mini) in run.widths.map(u32::from).into_iter().zip(miniblocks) {
        // A delta may be negative, so an excess can have one bit more than a value.
        if width > T::BITS + 1 {
            return false;
        }
        let Some(packed) = bytes.split_off(..4 * width as usize) else {
            return false;
        };
        unpack(packed, width, mini, |excess| T::wrap(excess as i64));
        if width_of(mini) != width {
            return false;
        }
    }
    let (used, padding) = excesses.split_at(sums.len());
    let mut last = run.last;
    for (sum, excess) in sums.iter_mut().zip(used) {
        last = last.plus(excess.plus(run.least));
        *sum = last;
    }
    used.contains(&zero) && padding.iter().all(|&excess| excess == zero)
}
