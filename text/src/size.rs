//! The two limits on a number that a caller can choose between.
//!
//! All parsers work with `BigUint`. A caller that wants `u64` parses with [`Size::Word`], and converts afterwards.

use std::sync::LazyLock;

use num_bigint::BigUint;

use crate::error::NumberError;
use crate::limits::MOST_DIGITS;

/// The smallest number that has more than [`MOST_DIGITS`] digits.
static FIRST_TOO_LONG: LazyLock<BigUint> =
    LazyLock::new(|| BigUint::from(10_u8).pow(MOST_DIGITS as u32));

/// How large the numbers may be. It is public only for `matoms-input`.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// Below 2⁶⁴.
    Word,
    /// Up to [`MOST_DIGITS`] digits.
    Big,
}

impl Size {
    /// Returns `value` if it is within this limit.
    pub(crate) fn check(self, value: BigUint) -> Result<BigUint, NumberError> {
        let fits = value.bits() <= 64 || (self == Self::Big && value < *FIRST_TOO_LONG);
        if fits {
            Ok(value)
        } else {
            Err(NumberError::TooLarge)
        }
    }

    /// Whether `cause` means that a number has more than [`MOST_DIGITS`] digits. The message of
    /// [`NumberError::TooLarge`] names the limit of 2⁶⁴, so the caller must then give another error.
    pub(crate) fn means_too_many_digits(self, cause: NumberError) -> bool {
        self == Self::Big && cause == NumberError::TooLarge
    }
}

/// Converts a number that was read with [`Size::Word`].
pub fn to_u64(value: BigUint) -> u64 {
    value.try_into().expect("larger numbers were refused")
}
