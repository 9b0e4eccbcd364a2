//! The ways in which somebody's table can differ from the search, and the line that is printed for each.

use std::fmt;

use matoms_algebra::Matrix;
use matoms_search::{Family, Row};

use super::canonical::Mistake;

/// One way in which a table and the search disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Discrepancy {
    /// The table has a row that it should not.
    Wrong {
        /// The number of its line in the table's file.
        line: u64,
        /// The family of the table.
        family: Family,
        /// The matrix of the row. It is in normal form if the search has shown the mistake, and otherwise as it is
        /// written.
        matrix: Matrix,
        /// What is wrong with it.
        mistake: Mistake,
    },
    /// The table lacks this row of the search. If the table has no factors, it lacks the matrix of this row.
    Missing(Row),
}

impl fmt::Display for Discrepancy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Missing(row) => write!(f, "missing: {row}"),
            Self::Wrong {
                line,
                family: Family::Bisymmetric,
                matrix: Matrix { w, x, .. },
                mistake,
            } => {
                // A bisymmetric matrix is written as its top row, whose entries `Matrix` calls w and x.
                write!(f, "wrong: line {line}: [{w},{x}] {mistake}")
            }
            Self::Wrong {
                line,
                matrix,
                mistake,
                ..
            } => match mistake {
                // The usual messages of these two mistakes are worded for the bisymmetric family.
                Mistake::NotCoprime => {
                    write!(
                        f,
                        "wrong: line {line}: {matrix} is no candidate, and lies outside the search"
                    )
                }
                Mistake::TooLarge => {
                    write!(
                        f,
                        "wrong: line {line}: {matrix} has a z above 4000, and lies outside the search"
                    )
                }
                _ => write!(f, "wrong: line {line}: {matrix} {mistake}"),
            },
        }
    }
}
