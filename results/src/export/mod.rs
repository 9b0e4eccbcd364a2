//! Streams a table as text.

mod latex;
mod lines;

use std::io::{self, Write};

use matoms_search::{Census, Columns, Span};

use crate::block::census_values;
use crate::folder::Folder;
use crate::{Error, Fault, Level, Result, Table};

/// A column of the census.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CensusColumn(usize);

impl CensusColumn {
    pub fn named(name: &str) -> Option<Self> {
        Table::Census.columns().iter().position(|&column| column == name).map(Self)
    }

    fn of(self, census: &Census) -> u64 {
        census_values(census)[self.0]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Jsonl,
    Latex,
}

/// Writes the rows of one table, each given as the values of its columns.
trait Printer {
    fn row(&mut self, values: &[u64]) -> io::Result<()>;
    fn finish(&mut self) -> io::Result<()>;
}

/// Writes the rows of `table` with x in `span`. Every file is hashed before its first row goes out.
pub fn export(folder: &Folder, table: Table, span: Span, format: Format, output: &mut dyn Write) -> Result<()> {
    check_request(folder, table, span)?;
    let output = io::BufWriter::with_capacity(1 << 16, output);
    match format {
        Format::Csv => print(folder, table, span, lines::Lines::csv(table, output)),
        Format::Jsonl => print(folder, table, span, Ok(lines::Lines::jsonl(table, output))),
        Format::Latex => print(folder, table, span, latex::Latex::new(table, span, output)),
    }
}

/// Writes one column of the census as an OEIS b-file: x and the value, in decimal.
pub fn export_bfile(folder: &Folder, column: CensusColumn, span: Span, output: &mut dyn Write) -> Result<()> {
    let mut output = io::BufWriter::new(output);
    for_each_census(folder, span, |census| {
        writeln!(output, "{} {}", census.x, column.of(census)).map_err(Error::Output)
    })?;
    output.flush().map_err(Error::Output)
}

fn check_request(folder: &Folder, table: Table, span: Span) -> Result<()> {
    match (folder.manifest.level, table) {
        (level @ Level::Counts, Table::NonAtoms | Table::Factorizations)
        | (level @ Level::NonAtoms, Table::Factorizations) => {
            Err(Error::NoTable { folder: folder.root.clone(), level, table })
        }
        _ => folder.parts(span).map(drop),
    }
}

fn print(folder: &Folder, table: Table, span: Span, printer: io::Result<impl Printer>) -> Result<()> {
    let mut printer = printer.map_err(Error::Output)?;
    let mut row = |values: &[u64]| printer.row(values).map_err(Error::Output);
    match table {
        Table::Census => for_each_census(folder, span, |census| row(&census_values(census))),
        Table::NonAtoms => for_each_non_atom(folder, span, |x, y| row(&[x.into(), y])),
        Table::Factorizations => for_each_batch(folder, span, |columns| {
            let mut rows = columns.factorizations().filter(|found| span.contains(found.x));
            rows.try_for_each(|found| {
                row(&[found.x.into(), found.y, found.a.into(), found.b.into(), found.c.into(), found.d.into()])
            })
        }),
    }?;
    printer.finish().map_err(Error::Output)
}

pub fn for_each_census(folder: &Folder, span: Span, mut visit: impl FnMut(&Census) -> Result<()>) -> Result<()> {
    for part in folder.parts(span)? {
        folder.census(part)?.iter().filter(|census| span.contains(census.x)).try_for_each(&mut visit)?;
    }
    Ok(())
}

/// Visits x and y of each non-atom once, in order, at either level that has them.
pub fn for_each_non_atom(folder: &Folder, span: Span, mut visit: impl FnMut(u32, u64) -> Result<()>) -> Result<()> {
    check_request(folder, Table::NonAtoms, span)?;
    let mut last = (0, 0);
    for_each_batch(folder, span, |columns| {
        for (&x, &y) in columns.x.iter().zip(&columns.y) {
            if std::mem::replace(&mut last, (x, y)) != (x, y) && span.contains(x) {
                visit(x, y)?;
            }
        }
        Ok(())
    })
}

/// Why decoding stopped.
enum Stop {
    Fault(Fault),
    Visitor(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// A batch may reach beyond `span`.
fn for_each_batch(folder: &Folder, span: Span, mut visit: impl FnMut(&Columns) -> Result<()>) -> Result<()> {
    for part in folder.parts(span)? {
        let reader = folder.read(part)?;
        for group in reader.groups(span) {
            group?.decode(|columns| visit(columns).map_err(Stop::Visitor)).map_err(|stop| match stop {
                Stop::Fault(fault) => fault.at(&reader.path),
                Stop::Visitor(error) => error,
            })?;
        }
    }
    Ok(())
}
