//! Cuts sorted rows into row groups, and encodes them.
//!
//! A search and a merge must give the same bytes for the same rows, so both make their row groups here. Every group but
//! the last has [`GROUP_ROWS`] rows. A page starts with its number of values, so the number of all rows must be known
//! ahead. In return the rows are encoded as they come, and none is kept.

use std::ops::Range;

use matoms_search::{Columns, Family, Position, Span};

use super::group::{GROUP_ROWS, GroupEncoder, RowGroup};
use crate::{Fault, Table};

const MISCOUNTED: Fault = Fault::Malformed("its rows and its census differ in number");

/// Takes a known number of rows in batches of any size, and returns each row group as soon as it is full.
pub struct GroupCutter {
    family: Family,
    table: Table,
    /// How many rows are still to come.
    rows_left: u64,
    /// The group that has some of its rows, but not all.
    open: Option<OpenGroup>,
}

struct OpenGroup {
    encoder: GroupEncoder,
    /// The position of its first row.
    first: Position,
    /// How many rows it still lacks.
    room: usize,
}

impl GroupCutter {
    /// A cutter for so many `rows` of `table`. The first of them must be the first of a row group.
    pub fn new(family: Family, table: Table, rows: u64) -> Self {
        Self {
            family,
            table,
            rows_left: rows,
            open: None,
        }
    }

    /// Encodes the next rows, and returns the row groups that they complete. It fails if there are more rows than were
    /// announced, or if a group ends at a lower position than it starts.
    pub fn push(&mut self, rows: &Columns) -> Result<Vec<RowGroup>, Fault> {
        if rows.len() as u64 > self.rows_left {
            return Err(MISCOUNTED);
        }
        let mut groups = Vec::new();
        let mut start = 0;
        while start < rows.len() {
            let mut open = match self.open.take() {
                Some(open) => open,
                None => self.open_group(rows.row(start).position),
            };
            let taken = open.room.min(rows.len() - start);
            open.push(rows, start..start + taken);
            self.rows_left -= taken as u64;
            start += taken;
            if open.room > 0 {
                self.open = Some(open);
            } else {
                let last = rows.row(start - 1);
                let span = Span::of(open.first, last.position)
                    .ok_or(Fault::misplaced(last.position, last.key))?;
                groups.push(open.encoder.finish(span));
            }
        }
        Ok(groups)
    }

    /// Fails unless all announced rows have come.
    pub fn finish(self) -> Result<(), Fault> {
        if self.rows_left > 0 {
            return Err(MISCOUNTED);
        }
        Ok(())
    }

    fn open_group(&self, first: Position) -> OpenGroup {
        let room = self.rows_left.min(GROUP_ROWS as u64) as usize;
        OpenGroup {
            encoder: GroupEncoder::of(self.family, self.table, room),
            first,
            room,
        }
    }
}

impl OpenGroup {
    /// Encodes those of `rows` that `range` picks.
    fn push(&mut self, rows: &Columns, range: Range<usize>) {
        self.room -= range.len();
        if range.len() == rows.len() {
            self.encoder.push(rows);
        } else {
            // Only a batch that straddles two groups is copied.
            let mut picked = Columns::default();
            picked.append(rows, range);
            self.encoder.push(&picked);
        }
    }
}
