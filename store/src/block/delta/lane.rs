//! The two types that columns have in memory, `u32` and `u64`, and how each gets to the 32-bit vector code.
//!
//! Only y needs 64 bits. Its values rise in small steps, so the values of one run mostly differ from the first of them
//! by numbers that fit 32 bits. The vector code then works on those differences.
//!
//! A *run* is 128 deltas, which are the differences between neighbouring values; [`super`] describes the encoding.

use super::layout::{MINI, RUN, Start};
use super::packing::Packer;

/// A column's type in memory. In the file every column has 64 bits.
pub trait Lane: Copy + Default + Ord + Into<u64> + std::ops::BitOr<Output = Self> {
    /// Values are below 2^BITS. That is less than the type can hold, so that no difference of two overflows. 27 bits
    /// hold any x up to 10⁸, and 53 bits any y of such an x.
    const BITS: u32;
    const MAX: Self;
    /// The low bits of `value`.
    fn wrap(value: i64) -> Self;
    /// The number that these bits mean in two's complement.
    fn signed(self) -> i64;
    /// The sum, which wraps around.
    fn plus(self, other: Self) -> Self;
    /// The difference, which wraps around.
    fn minus(self, other: Self) -> Self;
    /// Numbers below 2²⁷ with the same deltas as `values`, or `None` if no such are readily found. They may be put
    /// into `room`.
    fn narrow<'a>(
        values: &'a [Self; RUN + 1],
        room: &'a mut [u32; RUN + 1],
    ) -> Option<&'a [u32; RUN + 1]>;
    /// [`Packer::sum_run`] for this type.
    fn sum_run(packer: Packer, run: Run<'_, Self>, sums: &mut [Self; RUN]) -> Option<bool>;

    /// How many bits the number needs.
    #[inline(always)]
    fn width(self) -> u32 {
        64 - self.into().leading_zeros()
    }
}

/// Implements [`Lane`] for a type, given its signed twin, its `BITS`, and its functions `narrow` and `sum_run`.
macro_rules! lane {
    ($lane:ty, $signed:ty, $bits:expr, $narrow:expr, $sum_run:expr) => {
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
            #[inline(always)]
            fn narrow<'a>(
                values: &'a [Self; RUN + 1],
                room: &'a mut [u32; RUN + 1],
            ) -> Option<&'a [u32; RUN + 1]> {
                $narrow(values, room)
            }
            #[inline(always)]
            fn sum_run(packer: Packer, run: Run<'_, Self>, sums: &mut [Self; RUN]) -> Option<bool> {
                $sum_run(packer, run, sums)
            }
        }
    };
}
lane!(u32, i32, 27, narrow_u32, sum_u32_run);
lane!(u64, i64, 53, narrow_u64, sum_u64_run);

/// [`Lane::narrow`] for `u32`: the values serve as they are, if they are small enough.
#[inline(always)]
fn narrow_u32<'a>(
    values: &'a [u32; RUN + 1],
    _: &mut [u32; RUN + 1],
) -> Option<&'a [u32; RUN + 1]> {
    if width_of(&values[..]) <= <u32 as Lane>::BITS {
        Some(values)
    } else {
        None
    }
}

/// [`Lane::narrow`] for `u64`: it subtracts the first value from each. A value below the first wraps around, and so
/// counts as too large.
#[inline(always)]
fn narrow_u64<'a>(
    values: &[u64; RUN + 1],
    room: &'a mut [u32; RUN + 1],
) -> Option<&'a [u32; RUN + 1]> {
    let mut used_bits = 0;
    for (narrow, value) in room.iter_mut().zip(values) {
        let offset = value.wrapping_sub(values[0]);
        *narrow = offset as u32;
        used_bits |= offset;
    }
    if used_bits >> <u32 as Lane>::BITS == 0 {
        Some(room)
    } else {
        None
    }
}

/// A run as its page has it.
#[derive(Clone, Copy)]
pub struct Run<'a, T> {
    /// The value before it.
    pub last: T,
    /// Its least delta.
    pub least: T,
    /// The width of each miniblock.
    pub widths: [u8; RUN / MINI],
    /// Its miniblocks, and the rest of the page.
    pub bytes: &'a [u8],
}

#[inline(always)]
fn sum_u32_run(packer: Packer, run: Run<'_, u32>, sums: &mut [u32; RUN]) -> Option<bool> {
    let start = Start {
        last: run.last,
        least: run.least,
    };
    packer.sum_run(run.bytes, run.widths, start, sums)
}

/// Adds up the deltas from 0 in 32 bits, and then adds the value before the run. Nearly all deltas of y are below 2²⁵,
/// and 128 of those do not overflow. It declines any other run.
#[inline(always)]
fn sum_u64_run(packer: Packer, run: Run<'_, u64>, sums: &mut [u64; RUN]) -> Option<bool> {
    // A delta is the least plus an excess, so both must be below 2²⁴. A negative least is a huge `u64` here.
    let is_small = run.least < 1 << 24 && run.widths.iter().all(|&width| width <= 24);
    if !is_small {
        return None;
    }
    let start = Start {
        last: 0,
        least: run.least as u32,
    };
    let mut offsets = [0; RUN];
    let is_canonical = packer.sum_run(run.bytes, run.widths, start, &mut offsets)?;
    for (sum, offset) in sums.iter_mut().zip(offsets) {
        *sum = run.last.plus(offset.into());
    }
    Some(is_canonical)
}

/// How many bits the largest of `values` needs.
#[inline(always)]
pub fn width_of<T: Lane>(values: &[T]) -> u32 {
    // Without `black_box`, the compiler widens each value before it joins them, and does so one by one.
    let used_bits = values.iter().fold(T::default(), |all, &value| all | value);
    std::hint::black_box(used_bits).width()
}
