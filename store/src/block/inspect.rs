//! The checks within one row group, which need no other group and so can run on any thread.
//!
//! Each row must be right by the [`Judge`] of its position, and must come after the one before it. The group must also
//! hold each of the block's *probes* that lies between its first row and its last: those are random splits, made without
//! a search, which show lost rows. What the group adds up to is returned, for the checks that span the whole block.
//!
//! The rows are taken in *runs*: those of one position that were decoded together. The judge checks the order within a
//! run, so this file compares only the first row of each run with the row before it.

use std::ops::Range;

use matoms_search::{Census, Columns, Key, Position, Row, Span};
use rand::Rng;
use rand::rngs::SmallRng;

use super::group::RowGroup;
use super::judge::{self, Judge};
use crate::{Fault, Level};

/// A matrix that is stored as a non-atom, without factors. The block's checker picks a few samples, and has
/// [`Judge::is_non_atom`] decide for each, without the search, whether it really is one.
#[derive(Clone, Copy)]
pub struct Sample {
    /// A random number. Of all samples of a block, those with the smallest are picked.
    pub ticket: u32,
    pub position: Position,
    pub key: Key,
}

/// What a row group that is right in itself adds to its block.
pub struct Findings {
    pub(super) rows: usize,
    /// The first row and the last. At level `non-atoms` their factors are zeros.
    pub(super) first: Row,
    pub(super) last: Row,
    /// The indices of those of the block's probes that it holds.
    pub(super) probes: Range<usize>,
    /// What its rows add up to, for each position that has any.
    pub(super) counted: Vec<Census>,
    pub(super) samples: Vec<Sample>,
}

/// Checks `group`, which belongs to `block`. `probes` are those of the block, in order.
pub fn inspect(
    group: &RowGroup,
    level: Level,
    block: Span,
    probes: &[Row],
    random: SmallRng,
) -> Result<Findings, Fault> {
    let mut scan = Scan {
        level,
        block,
        probes,
        random,
        judge: None,
        found: None,
    };
    group.decode(|columns| scan.rows(columns))?;
    match scan.found {
        Some(found) if Span::of(found.first.position, found.last.position) == Some(group.span) => {
            Ok(found)
        }
        _ => Err(Fault::Malformed("a row group misstates its range")),
    }
}

/// Checks rows that come in order, a few thousand at a time, and adds them up.
struct Scan<'a> {
    level: Level,
    block: Span,
    probes: &'a [Row],
    random: SmallRng,
    /// The judge of the last row's position.
    judge: Option<Box<dyn Judge>>,
    /// `None` before the first row.
    found: Option<Findings>,
}

impl Scan<'_> {
    /// Checks and counts the next rows, one position after the other.
    fn rows(&mut self, columns: &Columns) -> Result<(), Fault> {
        for (_, rows) in columns.by_position(0..columns.len()) {
            self.rows_of_one_position(columns, rows)?;
        }
        Ok(())
    }

    /// Checks the next `rows`, which have one position and are one at least, and adds them to the findings.
    fn rows_of_one_position(&mut self, columns: &Columns, rows: Range<usize>) -> Result<(), Fault> {
        let keys = &columns.y[rows.clone()];
        let first = columns.row(rows.start);
        let position = first.position;
        let previous = self.found.as_ref().map(|found| found.last);
        if !self.block.holds(position) || previous.is_some_and(|row| row.position > position) {
            return Err(Fault::misplaced(position, first.key));
        }
        let found = self
            .found
            .get_or_insert_with(|| Findings::starting_at(first, self.probes));

        // The row before these, if it has the same position.
        let before = previous.filter(|row| row.position == position);
        if before.is_none() {
            self.judge = None;
            found.counted.push(Census::empty(position));
        }
        let judge = self.judge.get_or_insert_with(|| judge::at(position));
        let has_factors = self.level == Level::Factorizations;
        // Either call also checks the order within this run, on which the binary search in `find_probes` relies.
        if has_factors {
            judge.factorizations(columns, rows.clone())?;
        } else {
            judge.non_atoms(keys)?;
            // Without factors, nothing shows that a row is a non-atom. So one of these is offered as a sample.
            let key = Key(keys[self.random.random_range(0..keys.len())]);
            found.samples.push(Sample {
                ticket: self.random.random(),
                position,
                key,
            });
        }
        if before.is_some_and(|before| before >= first) {
            return Err(Fault::misplaced(position, first.key));
        }
        found.probes.end += find_probes(
            &self.probes[found.probes.end..],
            columns,
            rows.clone(),
            has_factors,
        )?;

        let census = found
            .counted
            .last_mut()
            .expect("this position has a census");
        // At level `non-atoms` this is not the number of splits, and the checker ignores it.
        census.factorizations += keys.len() as u64;
        judge.count(keys, before.map(|before| before.key), census);
        found.rows += keys.len();
        found.last = columns.row(rows.end - 1);
        Ok(())
    }
}

impl Findings {
    /// The findings before any row is counted. The probes before `first` are left to earlier groups.
    fn starting_at(first: Row, probes: &[Row]) -> Self {
        let earlier = probes.partition_point(|probe| *probe < first);
        Self {
            rows: 0,
            first,
            last: first,
            probes: earlier..earlier,
            counted: Vec::new(),
            samples: Vec::new(),
        }
    }
}

/// Looks among `rows`, which have one position, for each of `probes` that does not come after the last of them. Returns
/// how many those probes are. Where the rows have no factors, it is enough that a probe's matrix is there.
fn find_probes(
    probes: &[Row],
    columns: &Columns,
    rows: Range<usize>,
    has_factors: bool,
) -> Result<usize, Fault> {
    let comparable = |row: Row| {
        if has_factors {
            row
        } else {
            Row {
                factors: [0; 4],
                ..row
            }
        }
    };
    let last = comparable(columns.row(rows.end - 1));
    let due = probes
        .iter()
        .take_while(|&&probe| comparable(probe) <= last)
        .count();
    for &probe in &probes[..due] {
        let smaller_keys = columns.y[rows.clone()].partition_point(|&key| Key(key) < probe.key);
        let is_there = (rows.start + smaller_keys..rows.end)
            .map(|index| columns.row(index))
            .take_while(|row| row.key == probe.key)
            .any(|row| comparable(row) == comparable(probe));
        if !is_there {
            return Err(Fault::lacks(probe));
        }
    }
    Ok(due)
}
