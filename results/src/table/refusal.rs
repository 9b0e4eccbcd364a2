//! Why a request for a table is refused. Each reason is a mistake of the user, and its message names the flags of
//! `list` that are involved.

use matoms_search::family::RangeError;
use matoms_search::general::determinants::DeterminantError;
use matoms_search::{Bounds, Family};

use super::subject::Subject;

/// Why there is no such table. The messages name the flags of `list`.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Refusal {
    #[error("--from {} is above --to {}", .0.from, .0.to)]
    Reversed(Bounds),
    #[error(transparent)]
    Range(#[from] RangeError),
    #[error(transparent)]
    Determinant(#[from] DeterminantError),
    #[error("heights go from 1 to {most} in the family {family}, and {height} is outside that")]
    Height {
        height: u32,
        most: u32,
        family: Family,
    },
    #[error("the table {} covers all 2×2 candidates; leave --family bisymmetric out", .0.name())]
    OnlyGeneral(Subject),
    /// No request gives this at present, since the general family has every table.
    #[error("the table {} is for bisymmetric matrices, whose factors commute; `factor` takes any matrix", .0.name())]
    OnlyBisymmetric(Subject),
    #[error("--max-y does not go with the table {}, whose range already bounds y", .0.name())]
    MaxY(Subject),
    #[error("{flag} {name:?} is unknown: the table has {}", known.join(", "))]
    Unknown {
        flag: &'static str,
        name: String,
        known: &'static [&'static str],
    },
    #[error("--records needs a column of numbers, such as max_length, and {0} is none")]
    NoNumber(&'static str),
    #[error("--columns must name one column at least, and none twice")]
    Columns,
    #[error(
        "--format bfile needs the table census, heights or determinants, and a --column, such as non_atoms"
    )]
    NoSequence,
    #[error(
        "--format bfile has a line for every number and one --column, so --records and --columns do not go with it"
    )]
    CutSequence,
    #[error("--cumulative needs a table of counts, which are census, heights and determinants, and {} is none", .0.name())]
    NoCounts(Subject),
    #[error(
        "the running total of {0} reaches 2^64; narrow the range, or leave it out with --columns"
    )]
    TotalTooLarge(&'static str),
}
