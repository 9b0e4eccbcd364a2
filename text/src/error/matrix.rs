//! Why some text is no matrix.

use super::number::NumberError;
use crate::human;
use crate::limits::MOST_DIGITS;
use crate::quote::excerpt;

/// Why some text is no matrix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MatrixError {
    /// The first entry that is no whole number.
    #[error("the entry {:?} {cause}", excerpt(entry))]
    Entry {
        /// As it was written.
        entry: String,
        /// What is wrong with it.
        cause: NumberError,
    },
    /// This entry has more than [`MOST_DIGITS`] digits, or needs a value of over three times as many on the way.
    #[error("the entry {:?} is too large: the limit is {} digits", excerpt(.0), human::count(MOST_DIGITS as u64))]
    Digits(String),
    /// It has this many entries, and not two or four.
    #[error(
        "a matrix is X Y for [[X,Y],[Y,X]], or W X Y Z for [[W,X],[Y,Z]], but the number of entries is {0}"
    )]
    Count(usize),
    /// The number of entries is right, but their grouping is not, as in `[[1],[2,3,4]]`.
    #[error("the brackets or semicolons do not make two rows of two entries")]
    Shape,
    /// This text has two readings, as `1,234` has.
    #[error("commas in {:?} could group digits or separate entries; write the entries without them", excerpt(.0))]
    Ambiguous(String),
    /// This argument of a call such as `matrix(…)` could change the matrix.
    #[error("the argument {:?} is not that of a 2×2 matrix of integers; write it as [[W,X],[Y,Z]]", excerpt(.0))]
    Argument(String),
    /// Spaces or line breaks could be within its numbers or between them, as in `[1 500, 2 501]`.
    #[error(
        "it could be {joined} or {apart}, as white space may stand within numbers or between them; write the one that is meant"
    )]
    Spacing {
        /// The reading with fewer and longer numbers.
        joined: String,
        /// The reading with an entry for each group of digits.
        apart: String,
    },
    /// A backslash between digits is followed by a space or by more digits, and not by the end of a line alone.
    #[error(
        "the digits before and after a backslash could be one number or two; remove the backslash and any space within a number, or in a shell put quotes around \"$(…)\""
    )]
    Backslash,
    /// A line is marked as cut, by a backslash or as SymPy does it, and the rest of it does not follow.
    #[error("a line is marked as cut, but its rest is missing; copy all of the output")]
    Unfinished,
}
