//! What the reader of a table reports when it skips or assumes something. A note never stops the reading.

use std::fmt;

use crate::layout::Layout;
use crate::quote::{excerpt, listed};

/// Something that was skipped or assumed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// Lines above the table were skipped.
    Title {
        /// The number of the first such line, counted from 1.
        line: u64,
        /// The text of that line.
        text: String,
        /// How many were skipped.
        lines: u64,
    },
    /// Lines that start with `#` were skipped. This is reported at the end of the text.
    Comments {
        /// The number of the first such line, counted from 1.
        line: u64,
        /// How many were skipped.
        lines: u64,
    },
    /// The columns of these names were ignored.
    Unused(Vec<String>),
    /// Rows end in text that was ignored.
    Remark {
        /// The number of the first such line, counted from 1.
        line: u64,
        /// The first cell of that row that was ignored.
        text: String,
    },
    /// The first column has no name, and was ignored as the row labels of pandas or R.
    Labels,
    /// Columns of other names were taken in their order.
    Assumed {
        /// The names in the header.
        names: Vec<String>,
        /// The columns that they were taken for.
        layout: Layout,
    },
    /// Never reported, since such a file is refused. Released programs may name it.
    #[doc(hidden)]
    Numbered { line: u64 },
    /// Several lines were read as one matrix, and not as a matrix each.
    Joined {
        /// The number of the first such line, counted from 1.
        line: u64,
        /// The number of the last line of that matrix.
        last: u64,
    },
    /// The whole text is two rows of two numbers. They were read as two bisymmetric matrices, and not as one matrix.
    TwoRows,
    /// Rows under no header differ in width, and so in layout.
    Widths {
        /// The line of the first row that differs, counted from 1.
        line: u64,
        /// How many numbers that row has.
        numbers: usize,
        /// How many numbers the first row of the table has.
        first: usize,
    },
    /// Never reported, since such a number is exact or is refused. Released programs may name it.
    #[doc(hidden)]
    Exact { line: u64, cell: String, value: u64 },
    /// Rows were skipped whose label, such as `Total`, says that they sum up the others.
    Summary {
        /// The number of the first such line, counted from 1.
        line: u64,
        /// The label of that row.
        label: String,
    },
    /// A workbook has more than one sheet.
    Sheets {
        /// The name of the sheet that was read.
        read: String,
        /// The names of the other sheets, including hidden ones.
        others: Vec<String>,
    },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Title {
                line,
                text,
                lines: 1,
            } => write!(f, "skipped line {line} as a title: {:?}", excerpt(text)),
            Self::Title { line, text, lines } => {
                write!(
                    f,
                    "skipped {lines} lines as a title, from line {line} on: {:?}",
                    excerpt(text)
                )
            }
            Self::Comments { line, lines: 1 } => {
                write!(f, "skipped line {line}, which starts with #")
            }
            Self::Comments { line, lines } => write!(
                f,
                "skipped {lines} lines that start with #, from line {line} on"
            ),
            Self::Unused(names) => write!(f, "ignored the columns {}", listed(names)),
            Self::Remark { line, text } => {
                write!(
                    f,
                    "ignored the text at the end of rows, first in line {line}: {:?}",
                    excerpt(text)
                )
            }
            Self::Labels => write!(
                f,
                "ignored the first column, which has no name, as row labels"
            ),
            Self::Assumed { names, layout } => {
                write!(
                    f,
                    "assumed that the columns {} are {}",
                    listed(names),
                    layout.join(", ")
                )
            }
            Self::Numbered { line } => {
                write!(
                    f,
                    "read line {line} as a matrix; remove it if it is a header that numbers the columns"
                )
            }
            Self::Joined { line, last } => {
                write!(
                    f,
                    "read lines {line} to {last} as the rows of one matrix, and later ones likewise"
                )
            }
            Self::Widths {
                line,
                numbers,
                first,
            } => {
                write!(
                    f,
                    "line {line} has {numbers} numbers and the first row {first}; each row is read by its own number"
                )
            }
            Self::TwoRows => write!(
                f,
                "read its two lines as two bisymmetric matrices; one matrix is [[W,X],[Y,Z]]"
            ),
            Self::Exact { line, cell, value } => {
                write!(
                    f,
                    "assumed that {cell} in line {line} is exactly {value}, and later ones likewise"
                )
            }
            Self::Summary { line, label } => write!(
                f,
                "skipped line {line}, since its label {:?} marks a summary of other rows, and later ones likewise",
                excerpt(label)
            ),
            Self::Sheets { read, others } => {
                write!(f, "read the sheet {read:?}, and skipped {}", listed(others))
            }
        }
    }
}
