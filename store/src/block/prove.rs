//! Finds the factorizations of a folder that does not store them, checks each, and holds the folder to them.
//!
//! Nothing rests on the search: rows that pass are true and distinct, and the count shows that they are all.

use std::collections::VecDeque;
use std::io;

use matoms_search::family::{Detail, Round, Run, Runs};
use matoms_search::{Census, Columns, Factorization, Sieve, Span};

use super::judge::{self, Judge, row};
use crate::folder::PartReader;
use crate::{Error, Fault, Result};

/// How many rows are unpacked at a time; their columns stay in the first-level cache.
const STRIDE: usize = 768;
/// The least that the search does at a time, which bounds its memory.
const ROUND: Round = Round { threads: 1, rows: 0 };

/// Checked rows, a few at a time.
struct Finder {
    search: Box<dyn Runs>,
    runs: VecDeque<Run>,
    /// Rows of the first run that are checked already.
    done: usize,
    columns: Columns,
    last: Option<(Factorization, Box<dyn Judge>)>,
    span: Span,
    /// What the rows add up to, for each position.
    counted: Vec<Census>,
}

/// The y of some rows of one position.
struct Ys<'a> {
    /// That of the row before them, if it has the same position.
    before: Option<u64>,
    sorted: &'a [u64],
}

impl Finder {
    fn next(&mut self) -> Result<Option<Ys<'_>>, Fault> {
        while self.runs.front().is_none_or(|run| run.rows.count() == self.done) {
            self.done = 0;
            if self.runs.pop_front().is_none() {
                let Some(runs) = self.search.upcoming().and_then(|_| self.search.next(ROUND, &|| true)) else {
                    return Ok(None);
                };
                self.runs.extend(runs);
            }
        }
        let (rows, columns) = (&self.runs[0].rows, &mut self.columns);
        let end = rows.count().min(self.done + STRIDE);
        columns.clear();
        rows.unpack(std::mem::replace(&mut self.done, end)..end, columns);

        let (first, before) = (row(columns, 0), self.last.as_ref().map(|&(last, _)| last));
        let is_mixed = columns.x.iter().fold(0, |other, &x| other | (x ^ first.x)) != 0;
        if is_mixed || !self.span.contains(first.x) || before >= Some(first) {
            return Err(Fault::Misplaced { x: first.x, y: first.y });
        }
        let judge =
            self.last.take().filter(|(last, _)| last.x == first.x).map_or_else(|| judge::at(first.x), |(_, own)| own);
        judge.factorizations(columns, 0..columns.len())?;
        let (census, before) =
            (&mut self.counted[(first.x - self.span.from()) as usize], before.filter(|last| last.x == first.x));
        census.factorizations += columns.len() as u64;
        judge.count(&columns.y, before.map(|last| last.y), census);
        self.last = Some((row(columns, columns.len() - 1), judge));
        Ok(Some(Ys { before: before.map(|last| last.y), sorted: &columns.y }))
    }
}

/// Appends those that are new, each once.
fn distinct(Ys { before, sorted: ys }: Ys, into: &mut Vec<u64>) {
    let (mut last, mut len) = (before.unwrap_or(0), into.len());
    into.resize(len + ys.len(), 0);
    for &y in ys {
        into[len] = y;
        len += usize::from(y != std::mem::replace(&mut last, y));
    }
    into.truncate(len);
}

/// Whether `files` have, for `span`, the census and any non-atoms that its factorizations give. If they store
/// non-atoms, `span` is a block. It runs on one thread.
pub fn prove(files: &PartReader, span: Span) -> Result<()> {
    let counted = span.positions().map(|x| Census { x, ..Census::default() }).collect();
    let search = span.family().search(Sieve::default(), span, Detail::Factorizations);
    let (runs, columns) = Default::default();
    let mut finder = Finder { search, runs, done: 0, columns, last: None, span, counted };
    let own = |fault| {
        let cause = io::Error::other(format!("this machine's own search is wrong ({fault}); test it"));
        Error::Io { action: "prove", path: files.path.clone(), cause }
    };

    let (mut found, mut are_equal, mut failure) = (Vec::new(), true, None);
    for group in files.groups(span) {
        let compare = |stored: &Columns| {
            while found.len() < stored.len() && failure.is_none() {
                match finder.next() {
                    Ok(Some(ys)) => distinct(ys, &mut found),
                    Ok(None) => break,
                    Err(fault) => failure = Some(fault),
                }
            }
            are_equal &= found.starts_with(&stored.y);
            found.drain(..stored.len().min(found.len()));
            Ok::<_, Fault>(())
        };
        group?.decode(compare).map_err(|fault| fault.at(&files.path))?;
    }
    failure.map_or(Ok(()), Err).map_err(own)?;
    while finder.next().map_err(own)?.is_some() {}

    // The checks of a block tie `atoms`, and the x and the number of stored rows, to the rest of the census.
    let mut censuses = files.census(span).iter().zip(finder.counted);
    match censuses.find(|(stated, counted)| **stated != Census { atoms: stated.atoms, ..*counted }) {
        Some((stated, _)) => Err(Fault::Census(stated.x).at(&files.census_path)),
        None if are_equal => Ok(()),
        None => Err(Fault::Malformed("its non-atoms are not those that were found again").at(&files.path)),
    }
}
