//! What exists only for programs that were written against a release.

#![allow(missing_docs)]

use std::path::Path;
use std::sync::Mutex;

use matoms_search::Span;
use matoms_search::family::Wanted;
use matoms_store::evidence::Attester;
use matoms_store::ledger::Voter;
use matoms_store::threads::locked;
use rayon::ThreadPool;

use crate::folder::{Folder, PartReader};
use crate::list::Source;
use crate::progress::Stage;
use crate::relay::Tracker;
use crate::verify::{Depth, Findings, Options, Report, Request, check_tracked};
use crate::{Error, Result, Table};

fn check_stored(folder: &Folder, table: Table) -> Result<()> {
    match Source::folder(folder).stores(table.into()) {
        true => Ok(()),
        false => Err(Error::NoTable {
            folder: folder.root.clone(),
            level: folder.manifest.level,
            table,
        }),
    }
}

#[deprecated(note = "use `verify::check`")]
pub fn verify(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    progress: impl Fn(Span) + Sync,
) -> Result<Report> {
    examine(pool, root, options, progress, |_, _| ()).map(|findings| findings.report)
}

#[deprecated(note = "use `verify::check`")]
pub fn examine(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    progress: impl Fn(Span) + Sync,
    passed: impl Fn(&PartReader, Span) + Sync,
) -> Result<Findings> {
    let tell = |step| {
        if let Step::Part(part) = step {
            progress(part)
        }
    };
    examine_to(pool, root, options, Depth::default(), tell, passed, &|| {
        true
    })
}

/// What was just finished.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[deprecated(note = "use `progress::Progress`")]
pub enum Step {
    /// The checks of this part.
    Part(Span),
    /// About this share of the count.
    Count(f64),
}

struct Callbacks<'a> {
    progress: &'a (dyn Fn(Step) + Sync),
    passed: &'a (dyn Fn(&PartReader, Span) + Sync),
    wanted: Wanted<'a>,
    /// All the work of the count, while that goes on.
    counting: Mutex<Option<f64>>,
}

impl Tracker for Callbacks<'_> {
    fn start(&self, stage: Stage, work: f64) {
        *locked(&self.counting) = (stage == Stage::Counting).then_some(work);
    }

    fn advance(&self, work: f64) -> bool {
        let counting = *locked(&self.counting);
        if let Some(all) = counting.filter(|_| work > 0.0) {
            (self.progress)(Step::Count(work / all));
        }
        (self.wanted)()
    }

    fn has_checked(&self, part: Span) {
        (self.progress)(Step::Part(part));
    }

    fn has_passed(&self, files: &PartReader, block: Span) {
        (self.passed)(files, block);
    }
}

/// What it finds goes on record without the name of a machine.
#[deprecated(note = "use `verify::check`")]
pub fn examine_to(
    pool: &ThreadPool,
    root: &Path,
    options: Options,
    depth: Depth,
    progress: impl Fn(Step) + Sync,
    passed: impl Fn(&PartReader, Span) + Sync,
    wanted: Wanted,
) -> Result<Findings> {
    let build = env!("CARGO_PKG_VERSION")
        .parse()
        .expect("a version is a label");
    let request = Request {
        options,
        depth,
        attester: Attester {
            by: Voter::Coordinator,
            build,
        },
    };
    let callbacks = Callbacks {
        progress: &progress,
        passed: &passed,
        wanted,
        counting: Mutex::default(),
    };
    pool.install(|| check_tracked(pool, root, &request, &callbacks))
}

#[deprecated(note = "use `merge::join`")]
pub fn merge(
    pool: &ThreadPool,
    folders: &[Folder],
    out: &Path,
    keep: Option<crate::Level>,
    mut progress: impl FnMut(Stage, f64),
) -> crate::merge::Result<crate::merge::Report> {
    crate::merge::join(pool, folders, out, keep, &mut |now| {
        progress(now.stage, now.share);
        Ok(())
    })
}

#[deprecated(note = "use `export::write`, `table::Request` and `Folder::visit_census`")]
pub mod export {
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
            [Style::Csv, Style::Jsonl, Style::Latex][self as usize]
        }
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct CensusColumn(usize);

    impl CensusColumn {
        pub fn named(name: &str) -> Option<Self> {
            CENSUS_NAMES.iter().position(|&column| column == name).map(Self)
        }
    }

    pub fn print(
        source: Source,
        query: Query,
        format: Format,
        watch: Watch,
        output: &mut dyn Write,
    ) -> list::Result<()> {
        write(source, &query.into(), format.style(), watch, output)
    }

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

    pub fn for_each_census(
        folder: &Folder,
        span: Span,
        visit: impl FnMut(&Census) -> Result<()>,
    ) -> Result<()> {
        folder.visit_census(span, visit)
    }

    pub fn for_each_non_atom(
        folder: &Folder,
        span: Span,
        mut visit: impl FnMut(u32, u64) -> Result<()>,
    ) -> Result<()> {
        check_stored(folder, Table::NonAtoms)?;
        for part in folder.parts(span)? {
            stored::visit(&folder.read(part)?, Table::NonAtoms, span, |rows| {
                rows.x
                    .iter()
                    .zip(&rows.y)
                    .try_for_each(|(&x, &y)| visit(x, y))
            })?;
        }
        Ok(())
    }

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

        #[derive(Clone, Debug)]
        pub struct Determinants(RangeInclusive<u32>);

        impl Determinants {
            pub fn new(range: RangeInclusive<u32>) -> Result<Self, DeterminantError> {
                determinants::check(&range).map(|()| Self(range))
            }

            fn run(self, work: impl FnOnce(&Request) -> list::Result<()>) -> io::Result<()> {
                let range = Bounds {
                    from: *self.0.start(),
                    to: *self.0.end(),
                };
                let done = Request::new(Subject::Determinants, None, range)
                    .map_or(Ok(()), |request| work(&request));
                done.map_err(|error| {
                    if let list::Error::Store(Error::Output(cause)) = error {
                        cause
                    } else {
                        io::Error::other(error)
                    }
                })
            }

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
}

#[deprecated(note = "use `plot::figure` and `plot::Chart`")]
pub mod plot {
    use matoms_search::{Family, Span};
    use rayon::ThreadPool;

    use crate::folder::Folder;
    use crate::list::{self, Watch};
    use crate::plot::{Chart, Picture, figure};
    use crate::{Result, Table};

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Panel {
        Map,
        Census,
    }

    fn charts(panels: &[Panel]) -> Vec<Chart> {
        panels
            .iter()
            .map(|&panel| {
                if panel == Panel::Map {
                    Chart::Map
                } else {
                    Chart::Census
                }
            })
            .collect()
    }

    pub fn draw(
        pool: &ThreadPool,
        folder: &Folder,
        span: Span,
        panels: &[Panel],
        watch: Watch,
    ) -> list::Result<Picture> {
        figure(Some(pool), folder, span, &charts(panels), None, watch)
    }

    pub fn svg(folder: &Folder, span: Span, panels: &[Panel]) -> Result<String> {
        if panels.contains(&Panel::Map) && span.family() == Family::Bisymmetric {
            super::check_stored(folder, Table::NonAtoms)?;
        }
        Ok(figure(None, folder, span, &charts(panels), None, &mut |_| Ok(()))?.svg)
    }
}

#[deprecated(note = "use `compare::Claimed`, which takes general tables too")]
pub mod compare {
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

    #[derive(Debug, Default)]
    pub struct Claims(Claimed);

    impl Claims {
        pub fn read(input: impl Read) -> Result<Self, ClaimsError> {
            let mut table = Self::default();
            matoms_text::Table::new(input, LAYOUTS)?.try_for_each(|row| table.add(row?))?;
            Ok(table)
        }

        pub fn add(&mut self, row: Row) -> Result<(), ClaimsError> {
            if let 4 | 12 = row.values.len() {
                return Err(ClaimsError::General(row.line));
            }
            self.0.add(row).map_err(|misfit| match misfit {
                Misfit::Table(error) => error.into(),
                Misfit::Families(line) => ClaimsError::General(line),
            })
        }

        pub fn rows(&self) -> u64 {
            self.0.rows()
        }

        pub fn rows_outside(&self, span: Span) -> u64 {
            self.0.rows_outside(span, None)
        }

        pub fn span(&self) -> Option<Span> {
            self.0.span()
        }

        pub fn compare<E>(
            self,
            span: Span,
            mut report: impl FnMut(Difference) -> Result<(), E>,
        ) -> Result<Found, E> {
            let mut failure = None;
            let found = self.0.compare(
                Source::search(),
                span,
                None,
                &mut |_| Ok(()),
                |discrepancy| {
                    failure = report(match discrepancy {
                        Discrepancy::Wrong {
                            line,
                            matrix,
                            mistake,
                            ..
                        } => Difference::Wrong {
                            line,
                            x: matrix.w,
                            y: matrix.x,
                            mistake,
                        },
                        Discrepancy::Missing(matoms_search::Row {
                            position,
                            key,
                            factors: [a, b, c, d],
                        }) => Difference::Missing(Factorization {
                            x: position.0,
                            y: key.0,
                            a,
                            b,
                            c,
                            d,
                        }),
                    })
                    .err();
                    if failure.is_some() {
                        Err(crate::Error::Output(io::ErrorKind::Interrupted.into()).into())
                    } else {
                        Ok(())
                    }
                },
            );
            found.map_err(|_| failure.expect("only the report stops a search"))
        }
    }
}
