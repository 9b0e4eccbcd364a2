//! The deprecated ways to print and to visit the rows of a table. All printing is passed on to [`write()`].
//!
//! A *b-file* is the format in which the OEIS takes a sequence of integers: each line has an index and a value. A
//! `Sequence` says which column of the table gives the values.
//!
//! A `Watch` is a closure that is told the progress, and can stop the work by failing. The calls that take none pass
//! `&mut |_| Ok(())`, which never does.

use std::io::Write;

use matoms_search::{Census, Span};

use super::check_stored;
use crate::export::{Sequence, Style, write};
use crate::folder::Folder;
use crate::list::{self, Listing, Query, Source, Watch, stored};
use crate::table::subject::CENSUS_NAMES;
use crate::{Result, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Jsonl,
    Latex,
}

impl Format {
    fn style(self) -> Style {
        match self {
            Self::Csv => Style::Csv,
            Self::Jsonl => Style::Jsonl,
            Self::Latex => Style::Latex,
        }
    }
}

/// A column of the census, by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CensusColumn(usize);

impl CensusColumn {
    /// The column with this `name`, if the census has one.
    pub fn named(name: &str) -> Option<Self> {
        CENSUS_NAMES
            .iter()
            .position(|&column| column == name)
            .map(Self)
    }
}

/// Prints the rows of `query`.
pub fn print(
    source: Source,
    query: Query,
    format: Format,
    watch: Watch,
    output: &mut dyn Write,
) -> list::Result<()> {
    write(source, &query.into(), format.style(), watch, output)
}

/// Prints one `column` of the census as a b-file. It takes the span and the bound on y from `query`, and ignores its
/// table.
pub fn print_bfile(
    source: Source,
    query: Query,
    column: CensusColumn,
    watch: Watch,
    output: &mut dyn Write,
) -> list::Result<()> {
    let query = Query::new(Listing::Census, query.span).up_to(query.max_y);
    write(
        source,
        &query.into(),
        Style::Bfile(Sequence(column.0)),
        watch,
        output,
    )
}

/// Prints a `table` that `folder` stores.
pub fn export(
    folder: &Folder,
    table: Table,
    span: Span,
    format: Format,
    output: &mut dyn Write,
) -> Result<()> {
    check_stored(folder, table)?;
    Ok(print(
        Source::folder(folder),
        Query::new(table.into(), span),
        format,
        &mut |_| Ok(()),
        output,
    )?)
}

/// Prints one `column` of the folder's census as a b-file.
pub fn export_bfile(
    folder: &Folder,
    column: CensusColumn,
    span: Span,
    output: &mut dyn Write,
) -> Result<()> {
    Ok(print_bfile(
        Source::folder(folder),
        Query::new(Listing::Census, span),
        column,
        &mut |_| Ok(()),
        output,
    )?)
}

/// Hands `visit` each row of the folder's census within `span`.
pub fn for_each_census(
    folder: &Folder,
    span: Span,
    visit: impl FnMut(&Census) -> Result<()>,
) -> Result<()> {
    folder.visit_census(span, visit)
}

/// Hands `visit` the x and y of each non-atom that `folder` stores within `span`. The family is not checked: for
/// a folder of the general family, the two numbers are the position and the key.
pub fn for_each_non_atom(
    folder: &Folder,
    span: Span,
    mut visit: impl FnMut(u32, u64) -> Result<()>,
) -> Result<()> {
    check_stored(folder, Table::NonAtoms)?;
    for part in folder.parts(span)? {
        stored::visit(&folder.read(part)?, Table::NonAtoms, span, |rows| {
            for (&x, &y) in rows.x.iter().zip(&rows.y) {
                visit(x, y)?;
            }
            Ok::<_, crate::Error>(())
        })?;
    }
    Ok(())
}

/// The deprecated way to get the table `determinants`. It is passed on to a [`Request`](crate::table::Request).
pub mod determinants {
    use std::io::{self, Write};
    use std::ops::RangeInclusive;

    use matoms_search::Bounds;
    use matoms_search::general::determinants::{self, DeterminantError};
    use rayon::ThreadPool;

    use super::Format;
    use crate::Error;
    use crate::export::{Sequence, Style, write};
    use crate::list::{self, Source, Watch};
    use crate::table::{Request, Subject};

    pub const COLUMNS: &[&str] = &["det", "candidates", "non_atoms", "atoms"];

    /// A range of absolute determinants that is known to be within the limits.
    #[derive(Clone, Debug)]
    pub struct Determinants(RangeInclusive<u32>);

    impl Determinants {
        pub fn new(range: RangeInclusive<u32>) -> Result<Self, DeterminantError> {
            determinants::check(&range)?;
            Ok(Self(range))
        }

        /// Hands `work` the request for this table, and converts its error.
        fn run(self, work: impl FnOnce(&Request) -> list::Result<()>) -> io::Result<()> {
            let range = Bounds {
                from: *self.0.start(),
                to: *self.0.end(),
            };
            // The limits are checked already, so only an empty range can be refused, and that prints nothing.
            // `None` leaves the family open, since only the general one has this table.
            let Ok(request) = Request::new(Subject::Determinants, None, range) else {
                return Ok(());
            };
            work(&request).map_err(|error| match error {
                list::Error::Store(Error::Output(cause)) => cause,
                other => io::Error::other(other),
            })
        }

        /// Prints the whole table.
        pub fn print(
            self,
            pool: &ThreadPool,
            format: Format,
            watch: Watch,
            output: &mut dyn Write,
        ) -> io::Result<()> {
            self.run(|request| {
                write(
                    Source::search().on(pool),
                    request,
                    format.style(),
                    watch,
                    output,
                )
            })
        }

        /// Prints the `column` with this index in [`COLUMNS`] as a b-file.
        pub fn print_bfile(
            self,
            pool: &ThreadPool,
            column: usize,
            watch: Watch,
            output: &mut dyn Write,
        ) -> io::Result<()> {
            self.run(|request| {
                write(
                    Source::search().on(pool),
                    request,
                    Style::Bfile(Sequence(column)),
                    watch,
                    output,
                )
            })
        }

        /// Hands `sink` the columns of each batch of rows.
        pub fn stream(
            self,
            pool: &ThreadPool,
            watch: Watch,
            mut sink: impl FnMut(&[Vec<u64>]) -> io::Result<()>,
        ) -> io::Result<()> {
            let sink = |batch: list::Batch| Ok(sink(&batch.columns()).map_err(Error::Output)?);
            self.run(|request| request.stream(Source::search().on(pool), watch, sink))
        }
    }
}
