//! The deprecated way to compare a table with the search. It wraps [`Claimed`], and takes only bisymmetric tables.

use std::fmt;
use std::io::{self, Read};

use matoms_search::{Factorization, Span};
use matoms_text::{Row, TableError};

use crate::compare::{Claimed, Discrepancy, Found, LAYOUTS, Misfit, Mistake};
use crate::list::Source;

#[derive(Debug, thiserror::Error)]
pub enum ClaimsError {
    #[error(transparent)]
    Table(#[from] TableError),
    #[error(
        "line {0}: w,x,y,z is a general matrix, which `check --file` reads; a table to compare has x,y or x,y,a,b,c,d"
    )]
    General(u64),
}

/// A [`Discrepancy`] in the terms of the bisymmetric family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    Wrong {
        line: u64,
        x: u64,
        y: u64,
        mistake: Mistake,
    },
    Missing(Factorization),
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wrong {
                line,
                x,
                y,
                mistake,
            } => write!(f, "wrong: line {line}: [{x},{y}] {mistake}"),
            Self::Missing(row) => write!(f, "missing: {row}"),
        }
    }
}

/// The rows of somebody's bisymmetric table.
#[derive(Debug, Default)]
pub struct Claims(Claimed);

impl Claims {
    pub fn read(input: impl Read) -> Result<Self, ClaimsError> {
        let mut table = Self::default();
        for row in matoms_text::Table::new(input, LAYOUTS)? {
            table.add(row?)?;
        }
        Ok(table)
    }

    pub fn add(&mut self, row: Row) -> Result<(), ClaimsError> {
        // A general matrix has 4 values, and 12 with its factors.
        if matches!(row.values.len(), 4 | 12) {
            return Err(ClaimsError::General(row.line));
        }
        self.0.add(row).map_err(|misfit| match misfit {
            Misfit::Table(error) => error.into(),
            // The row is of another family than the earlier ones, which are all bisymmetric.
            Misfit::Families(line) => ClaimsError::General(line),
        })
    }

    pub fn rows(&self) -> u64 {
        self.0.rows()
    }

    /// How many rows would go unjudged, because they lie outside `span`. No bound on y applies (`None`).
    pub fn rows_outside(&self, span: Span) -> u64 {
        self.0.rows_outside(span, None)
    }

    pub fn span(&self) -> Option<Span> {
        self.0.span()
    }

    /// Searches `span`, and hands `report` every difference. The first error of `report` ends the search.
    pub fn compare<E>(
        self,
        span: Span,
        mut report: impl FnMut(Difference) -> Result<(), E>,
    ) -> Result<Found, E> {
        // The search has an error type of its own, so the caller's error is kept here while a stand-in stops it.
        let mut failure = None;
        let report_or_stop = |discrepancy| {
            if let Err(error) = report(difference(discrepancy)) {
                failure = Some(error);
                return Err(crate::Error::Output(io::ErrorKind::Interrupted.into()).into());
            }
            Ok(())
        };
        // There is no bound on y (`None`), and nobody watches the progress.
        let found = self.0.compare(
            Source::search(),
            span,
            None,
            &mut |_| Ok(()),
            report_or_stop,
        );
        found.map_err(|_| failure.expect("only the report stops a search"))
    }
}

/// Converts a discrepancy of a bisymmetric table.
fn difference(discrepancy: Discrepancy) -> Difference {
    match discrepancy {
        Discrepancy::Wrong {
            line,
            matrix,
            mistake,
            ..
        } => Difference::Wrong {
            line,
            // The first row of the bisymmetric `[x,y]` is x and y, which a general matrix calls w and x.
            x: matrix.w,
            y: matrix.x,
            mistake,
        },
        Discrepancy::Missing(row) => {
            let [a, b, c, d] = row.factors;
            Difference::Missing(Factorization {
                // In this family the position is x, and the key is y.
                x: row.position.0,
                y: row.key.0,
                a,
                b,
                c,
                d,
            })
        }
    }
}
