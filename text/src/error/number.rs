//! Why some text is no whole number. Each message is written to follow the text that it is about.

/// Why some text is no whole number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    /// No notation that is known here fits it.
    #[error("is not a number")]
    NotANumber,
    /// It has a minus sign, or is an expression that falls below 0.
    #[error("is negative")]
    Negative,
    /// A digit after the decimal mark is not 0.
    #[error("is not a whole number")]
    Fractional,
    /// It is 2⁶⁴ or more.
    #[error("is too large: the limit is 2^64 − 1")]
    TooLarge,
    /// It is written as a float whose last digits may be lost, such as `1.23457E+18`.
    #[error(
        "may have been rounded by the program that printed it; write all its digits, and save such a column as text"
    )]
    Rounded,
    /// It has two readings, as `1.000` has.
    #[error("could have a decimal mark or a thousands separator; write it with digits alone")]
    Ambiguous,
}
