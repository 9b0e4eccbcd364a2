//! Parquet's DELTA_BINARY_PACKED encoding, in one canonical form.
//!
//! The `parquet` crate spends several times as long on a row as the whole search, and accepts
//! many encodings of the same values. Here there is one: runs of 128 deltas in four miniblocks,
//! the true least delta, the narrowest widths, zeros as padding. The decoder refuses the others.

use bitpacking::{BitPacker, BitPacker1x};
use multiversion::multiversion;

use crate::Fault;

const RUN: usize = 128;
const MINI: usize = 32;

/// A column's type in memory. In the file every column has 64 bits.
pub trait Lane: Copy + Default + Ord + std::ops::BitOr<Output = Self> {
    /// Values are below 2^BITS, so that no difference of two overflows.
    const BITS: u32;
    const MAX: Self;
    fn wrap(value: i64) -> Self;
    fn signed(self) -> i64;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;

    #[inline(always)]
    fn width(self) -> u32 {
        64 - self.signed().leading_zeros()
    }
}

macro_rules! lane {
    ($lane:ty, $signed:ty, $bits:expr) => {
        impl Lane for $lane {
            const BITS: u32 = $bits;
            const MAX: Self = Self::MAX;
            #[inline(always)]
            fn wrap(value: i64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn signed(self) -> i64 {
                (self as $signed).into()
            }
            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }
            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }
        }
    };
}
lane!(u32, i32, 27);
lane!(u64, i64, 53);

/// An upper bound on the bytes of a page of `rows` values.
pub const fn page_limit(rows: usize) -> usize {
    8 * rows.next_multiple_of(RUN) + 32
}

fn put_varint(page: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        page.push(value as u8 | 0x80);
        value >>= 7;
    }
    page.push(value as u8);
}

fn put_signed(page: &mut Vec<u8>, value: i64) {
    put_varint(page, (value << 1 ^ value >> 63) as u64);
}

fn header(rows: usize) -> Vec<u8> {
    let mut page = Vec::new();
    [RUN, RUN / MINI, rows].into_iter().for_each(|field| put_varint(&mut page, field as u64));
    page
}

/// Builds the page of one column.
pub struct Encoder<T> {
    page: Vec<u8>,
    started: bool,
    /// The last value encoded, then the values that do not fill a run yet.
    pending: Vec<T>,
}

impl<T: Lane> Encoder<T> {
    pub fn new(rows: usize) -> Self {
        let mut page = header(rows);
        page.reserve(2 * rows);
        Self { page, started: false, pending: Vec::new() }
    }

    pub fn push(&mut self, values: &[T]) {
        let Some(first) = values.first() else { return };
        if !std::mem::replace(&mut self.started, true) {
            put_signed(&mut self.page, first.signed());
        }
        self.pending.extend_from_slice(values);
        let whole = (self.pending.len() - 1) / RUN * RUN;
        encode_runs(&self.pending[..=whole], &mut self.page);
        self.pending.drain(..whole);
    }

    pub fn finish(mut self) -> Vec<u8> {
        encode_runs(&self.pending, &mut self.page);
        self.page
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn encode_runs<T: Lane>(values: &[T], page: &mut Vec<u8>) {
    // The bias makes every delta positive, so that unsigned order is their order.
    let bias = T::wrap(1 << T::BITS);
    for start in (1..values.len()).step_by(RUN) {
        let mut deltas = [T::default(); RUN];
        // With its length known, the common case is unrolled.
        let least = match values[start - 1..].first_chunk::<{ RUN + 1 }>() {
            Some(run) => excesses(run, bias, &mut deltas),
            None => excesses(&values[start - 1..], bias, &mut deltas),
        };
        put_signed(page, least.signed());
        let widths_at = page.len();
        page.extend([0; RUN / MINI]);
        for (index, mini) in deltas.as_chunks::<MINI>().0.iter().enumerate() {
            let width = mini.iter().fold(T::default(), |all, &delta| all | delta).width();
            page[widths_at + index] = width as u8;
            pack(mini, width, page);
        }
    }
}

/// Writes by how much each delta of `values` exceeds the least, and returns the least.
#[inline(always)]
fn excesses<T: Lane>(values: &[T], bias: T, deltas: &mut [T; RUN]) -> T {
    let (deltas, mut least) = (&mut deltas[..values.len() - 1], T::MAX);
    for ((delta, &value), &before) in deltas.iter_mut().zip(&values[1..]).zip(values) {
        *delta = value.minus(before).plus(bias);
        least = least.min(*delta);
    }
    deltas.iter_mut().for_each(|delta| *delta = delta.minus(least));
    least.minus(bias)
}

#[inline(always)]
fn pack<T: Lane>(mini: &[T; MINI], width: u32, page: &mut Vec<u8>) {
    let at = page.len();
    if width == 0 {
    } else if width <= 32 && cfg!(target_endian = "little") {
        let mut narrow = [0; MINI];
        narrow.iter_mut().zip(mini).for_each(|(narrow, delta)| *narrow = delta.signed() as u32);
        page.extend_from_slice(&[0; 4 * MINI]);
        BitPacker1x::new().compress(&narrow, &mut page[at..], width as u8);
        page.truncate(at + 4 * width as usize);
    } else {
        let (mut bits, mut held) = (0_u64, 0);
        for delta in mini {
            (bits, held) = (bits | (delta.signed() as u64) << held, held + width);
            while held >= 8 {
                page.push(bits as u8);
                (bits, held) = (bits >> 8, held - 8);
            }
        }
    }
}

#[inline(always)]
fn unpack<T: Lane>(bytes: &[u8], width: u32, mini: &mut [T; MINI]) {
    if width == 0 {
        mini.fill(T::default());
    } else if width <= 32 && cfg!(target_endian = "little") {
        let mut narrow = [0; MINI];
        BitPacker1x::new().decompress(bytes, &mut narrow, width as u8);
        mini.iter_mut().zip(narrow).for_each(|(delta, narrow)| *delta = T::wrap(narrow.into()));
    } else {
        let (mut bits, mut held, mut at) = (0_u64, 0, 0);
        for delta in mini {
            while held < width {
                (bits, held, at) = (bits | u64::from(bytes[at]) << held, held + 8, at + 1);
            }
            *delta = T::wrap((bits & ((1 << width) - 1)) as i64);
            (bits, held) = (bits >> width, held - width);
        }
    }
}

const NOT_CANONICAL: Fault = Fault::Malformed("a page is not in the canonical encoding");

/// Reads the page of one column.
pub struct Decoder<'a, T> {
    page: &'a [u8],
    /// How many deltas are still to come.
    left: usize,
    last: T,
    started: bool,
}

impl<'a, T: Lane> Decoder<'a, T> {
    pub fn new(page: &'a [u8], rows: usize) -> Result<Self, Fault> {
        let page = page.strip_prefix(&header(rows)[..]).ok_or(NOT_CANONICAL)?;
        let left = rows.checked_sub(1).ok_or(NOT_CANONICAL)?;
        let mut decoder = Self { page, left, last: T::default(), started: false };
        decoder.last = decoder.take_signed()?;
        Ok(decoder)
    }

    #[inline(always)]
    fn take(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        self.page.split_off(..len).ok_or(NOT_CANONICAL)
    }

    #[inline(always)]
    fn take_signed(&mut self) -> Result<T, Fault> {
        let mut zigzag = 0;
        for shift in (0..56).step_by(7) {
            let byte = self.take(1)?[0];
            zigzag |= i64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                let canonical = (byte != 0 || shift == 0) && zigzag >> (T::BITS + 1) == 0;
                return canonical.then(|| T::wrap(zigzag >> 1 ^ -(zigzag & 1))).ok_or(NOT_CANONICAL);
            }
        }
        Err(NOT_CANONICAL)
    }

    /// Replaces `values` by the next few thousand, or by none at the end. Pages of as many rows
    /// yield as many values each time.
    pub fn read(&mut self, values: &mut Vec<T>) -> Result<(), Fault> {
        let first = usize::from(!std::mem::replace(&mut self.started, true));
        let deltas = self.left.min(16 * RUN);
        values.resize(first + deltas, T::default());
        values[..first].fill(self.last);
        self.left -= deltas;
        decode_runs(self, values, first)?;
        if self.left == 0 && !self.page.is_empty() { Err(NOT_CANONICAL) } else { Ok(()) }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn decode_runs<T: Lane>(decoder: &mut Decoder<'_, T>, values: &mut [T], start: usize) -> Result<(), Fault> {
    let zero = T::default();
    let mut deltas = [zero; RUN];
    let mut last = decoder.last;
    for run in values[start..].chunks_mut(RUN) {
        let least = decoder.take_signed()?;
        let widths = decoder.take(RUN / MINI)?;
        // Nearly all of the column x is like this.
        if least == zero && widths == [0; RUN / MINI] {
            run.fill(last);
            continue;
        }
        for (&width, mini) in widths.iter().zip(deltas.as_chunks_mut::<MINI>().0) {
            let width = u32::from(width);
            if width > T::BITS + 1 {
                return Err(NOT_CANONICAL);
            }
            unpack(decoder.take(4 * width as usize)?, width, mini);
            if mini.iter().fold(zero, |all, &delta| all | delta).width() != width {
                return Err(NOT_CANONICAL);
            }
        }
        let (used, padding) = deltas.split_at(run.len());
        if !used.iter().fold(false, |found, &delta| found | (delta == zero))
            || padding.iter().any(|&delta| delta != zero)
        {
            return Err(NOT_CANONICAL);
        }
        for (value, delta) in run.iter_mut().zip(used) {
            last = last.plus(delta.plus(least));
            *value = last;
        }
    }
    decoder.last = last;
    // With values and deltas this small, no sum wrapped, and a 64-bit reader sees the same.
    if values.iter().fold(zero, |all, &value| all | value).width() > T::BITS {
        return Err(Fault::Malformed("a value is out of range"));
    }
    Ok(())
}
