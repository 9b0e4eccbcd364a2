//! Compares somebody else's table of non-atoms or splits with a fresh search.
//!
//! The table may have its rows in any order, and its matrices and factors in any of their equivalent forms. So each row
//! is first brought into the form that the search would give it, which already exposes some mistakes, such as a wrong
//! product. The other rows are sorted, and are then merged with the search's rows as those come.
//!
//! A [`Row`] of the search is packed. Its *position* stands for x or for the pair (z,w), and its *key* holds y, or in
//! the general family x and y.

mod canonical;
mod discrepancy;

use matoms_search::{Columns, Family, Listing, Query, Row, Span};
use matoms_text::{Layout, TableError};

pub use self::canonical::Mistake;
use self::canonical::{NO_FACTORS, WrittenRow, matrix_of};
pub use self::discrepancy::Discrepancy;
#[allow(deprecated)]
pub use crate::compat::compare::*;
use crate::list::{self, Source, Watch};

/// The columns that a table to compare may have.
pub const LAYOUTS: &[Layout] = &[
    // A bisymmetric non-atom.
    &["x", "y"],
    // A general non-atom.
    &["w", "x", "y", "z"],
    // A bisymmetric matrix, and its bisymmetric factors `[a,b]` and `[c,d]`.
    &["x", "y", "a", "b", "c", "d"],
    // A bisymmetric matrix, and all entries of both factors, row by row.
    &["x", "y", "a", "b", "c", "d", "e", "f", "g", "h"],
    // A general matrix, and all entries of both factors.
    &["w", "x", "y", "z", "a", "b", "c", "d", "e", "f", "g", "h"],
];

/// Why a row cannot be added: its columns fit no layout, or not that of the rows before it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Misfit {
    #[error(transparent)]
    Table(#[from] TableError),
    #[error(
        "line {0}: a table to compare has the columns x,y in every row, or w,x,y,z in every row"
    )]
    Families(u64),
}

/// A row of the table in the search's form, and the number of its line. Entries sort as the search's rows do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// If the table has no factors, those of this row are zeros.
    row: Row,
    line: u64,
}

impl Entry {
    /// The discrepancy for an entry that the search does not find, which means that its matrix is an atom. An entry
    /// with factors has been multiplied out already, so a correct search finds every one of those.
    fn not_found(self, family: Family) -> Discrepancy {
        Discrepancy::Wrong {
            line: self.line,
            family,
            matrix: matrix_of(self.row),
            mistake: Mistake::Atom,
        }
    }
}

/// All that somebody's table claims. It takes 40 bytes of memory for each row.
#[derive(Debug, Default)]
pub struct Claimed {
    /// The rows that only a search can judge.
    entries: Vec<Entry>,
    /// The rows that are known to be wrong without a search.
    wrong: Vec<Discrepancy>,
    /// The smallest range of x or z that has all rows within the family's limit.
    span: Option<Span>,
    rows: u64,
    /// The first row decides this and `has_factors` for the whole table.
    family: Option<Family>,
    has_factors: bool,
}

/// How much the search has found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Found {
    /// The number of splits into two non-units.
    pub factorizations: u64,
    /// The number of matrices that have a split.
    pub non_atoms: u64,
}

/// Returns whether `row` lies within the span of `query` and its bound on y.
fn is_within(query: Query, row: Row) -> bool {
    let y = row.key.0 & query.span.family().y_mask();
    query.span.holds(row.position) && query.max_y.is_none_or(|max_y| y <= max_y)
}

impl Claimed {
    /// Adds a row in one of the [`LAYOUTS`]. All rows must be of one family, and all or none must have factors. A row
    /// that is mathematically wrong is accepted here, and reported by [`compare`](Self::compare).
    pub fn add(
        &mut self,
        matoms_text::Row { line, values }: matoms_text::Row,
    ) -> Result<(), Misfit> {
        let written = WrittenRow::new(&values).ok_or(TableError::Width {
            line,
            numbers: values.len(),
            example: LAYOUTS[0],
        })?;
        self.check_layout(written, line)?;
        self.rows += 1;
        self.family = Some(written.family);
        self.has_factors = written.factors.is_some();
        if let Some(extent) = written.extent() {
            self.span = Some(self.span.unwrap_or(extent).hull(extent));
        }
        match written.canonical() {
            Ok(row) => self.entries.push(Entry { row, line }),
            Err(mistake) => self.wrong.push(Discrepancy::Wrong {
                line,
                family: written.family,
                matrix: written.matrix,
                mistake,
            }),
        }
        Ok(())
    }

    /// Fails unless `written` agrees with the earlier rows in its family, and in whether it has factors.
    fn check_layout(&self, written: WrittenRow, line: u64) -> Result<(), Misfit> {
        let Some(family) = self.family else {
            return Ok(());
        };
        if written.family != family {
            return Err(Misfit::Families(line));
        }
        if written.factors.is_some() && !self.has_factors {
            return Err(TableError::Surplus(line).into());
        }
        if written.factors.is_none() && self.has_factors {
            return Err(TableError::Missing { line, column: "a" }.into());
        }
        Ok(())
    }

    /// How many rows were added, right or wrong.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The family that the table's columns show, once it has a row.
    pub fn family(&self) -> Option<Family> {
        self.family
    }

    /// The range from the table's smallest x or z to its largest.
    pub fn span(&self) -> Option<Span> {
        self.span
    }

    /// How many rows would go unjudged, because they lie outside `span` or above `max_y`.
    pub fn rows_outside(&self, span: Span, max_y: Option<u64>) -> u64 {
        let query = Query::new(Listing::Factorizations, span).up_to(max_y);
        self.entries
            .iter()
            .filter(|entry| !is_within(query, entry.row))
            .count() as u64
    }

    /// Searches `span` up to `max_y`, and hands `report` every difference within that. The rows that are wrong without
    /// any search are reported first, wherever they lie. A row that is repeated counts once.
    pub fn compare(
        mut self,
        source: Source,
        span: Span,
        max_y: Option<u64>,
        watch: Watch,
        mut report: impl FnMut(Discrepancy) -> list::Result<()>,
    ) -> list::Result<Found> {
        let query = Query::new(Listing::Factorizations, span).up_to(max_y);
        self.entries.sort_unstable();
        self.entries.dedup_by_key(|entry| entry.row);
        for discrepancy in self.wrong {
            report(discrepancy)?;
        }

        let mut entries = self
            .entries
            .into_iter()
            .filter(|entry| is_within(query, entry.row))
            .peekable();
        let mut found = Found::default();
        let mut previous_matrix = None;
        let mut rows = Columns::default();
        source.stream(query, watch, |batch| {
            rows.clear();
            batch.append_to(&mut rows);
            for row in (0..rows.len()).map(|index| rows.row(index)) {
                let matrix = Some((row.position, row.key));
                let is_new_matrix = matrix != previous_matrix;
                previous_matrix = matrix;
                found.factorizations += 1;
                if is_new_matrix {
                    found.non_atoms += 1;
                }
                // A table with factors should have each split, and one without should have each matrix.
                let expected = if self.has_factors {
                    row
                } else if is_new_matrix {
                    Row {
                        factors: NO_FACTORS,
                        ..row
                    }
                } else {
                    continue;
                };
                // Both sides are sorted, so the search will never give an entry that sorts before its current row.
                while let Some(passed_over) = entries.next_if(|entry| entry.row < expected) {
                    report(passed_over.not_found(span.family()))?;
                }
                if entries.next_if(|entry| entry.row == expected).is_none() {
                    report(Discrepancy::Missing(row))?;
                }
            }
            Ok(())
        })?;
        for left_over in entries {
            report(left_over.not_found(span.family()))?;
        }
        Ok(found)
    }
}
