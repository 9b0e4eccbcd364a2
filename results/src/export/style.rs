//! The formats in which a table can be printed.
//!
//! Every format suits every table, except the b-file of the OEIS. That lists an integer sequence as lines `n a(n)`, so
//! it needs a table with a row for each number, and one column of it.

use matoms_search::Listing;

use crate::table::request::find_column;
use crate::table::subject::CENSUS_NAMES;
use crate::table::{Refusal, Request, Subject};

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// Values between commas, after a header line.
    Csv,
    /// A JSON object on each line.
    Jsonl,
    /// A LaTeX `array`; the bisymmetric tables are laid out as in the paper.
    Latex,
    /// The same cells in a `longtable`, which breaks across pages and fits the width of `amsart`.
    Longtable,
    /// A b-file of the OEIS, as [`Style::bfile`] makes it for one request.
    Bfile(Sequence),
}

/// The column that a b-file prints, by its index in the table. For the census of either family, that is its index in
/// the bisymmetric census.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequence(pub(crate) usize);

impl Style {
    /// The style for a b-file of the `column` with this name, in decimal. In the general census each line is a z, with
    /// the total over its w.
    pub fn bfile(request: &Request, column: &str) -> Result<Self, Refusal> {
        if !request.is_whole_table() {
            return Err(Refusal::CutSequence);
        }
        let names = match request.subject {
            Subject::Of(Listing::Census) => CENSUS_NAMES,
            Subject::Heights | Subject::Determinants => request.subject.columns(request.family),
            _ => return Err(Refusal::NoSequence),
        };
        // The first column is the n of the sequence. It is accepted, but a refusal does not suggest it.
        let index = if column == names[0] {
            0
        } else {
            1 + find_column("--column", column, &names[1..])?
        };
        Ok(Self::Bfile(Sequence(index)))
    }
}
