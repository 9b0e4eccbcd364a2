//! The limits that several of the parsers share.

/// The most digits that an entry may have, for a caller that accepts values of 2⁶⁴ and more.
pub const MOST_DIGITS: usize = 10_000;

/// The most bytes of a line. That is far more than four entries of [`MOST_DIGITS`] take, and it keeps a file without
/// line ends from being read into memory whole.
pub const LONGEST_LINE: usize = 1 << 20;

/// We assume that no terminal or mail program cuts lines at fewer characters than this, which is half the usual 80.
/// A shorter line is therefore never suspected of having been cut.
pub const NARROWEST_SCREEN: usize = 40;
