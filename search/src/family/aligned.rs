//! Aligned runs of numbers, along which every family cuts its blocks and parts.
//!
//! A run is aligned if its length is a power of two and its start is a multiple of that length. A number then tells
//! its run without any knowledge of the range that is searched, and a longer run consists of whole shorter ones.

use std::ops::RangeInclusive;

/// The aligned run of 2^`exponent` numbers that holds `number`.
pub fn aligned(number: u32, exponent: u32) -> RangeInclusive<u32> {
    let start = number >> exponent << exponent;
    start..=start + ((1 << exponent) - 1)
}
