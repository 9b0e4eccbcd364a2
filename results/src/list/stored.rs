//! Reads splits or non-atoms from the files of a folder.
//!
//! A file consists of row groups, which can be decoded independently. Of each group only the rows within the query's
//! span and bound on y are kept. A file of splits also serves a query for non-atoms: the factors are dropped, and each
//! matrix is kept once.
//!
//! Decoded rows are packed. Their *position* stands for x or for the pair (z,w). Their *key*, in the column `y`, is y,
//! or in the general family x and y in one number.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use matoms_search::{Columns, Key, Listing, Position, Query, Span};
use rayon::ThreadPool;

use super::batch::{MatrixId, SharedRows, Sink};
use super::cutter::Cutter;
use super::error::Result as ListResult;
use super::meter::Meter;
use crate::block::RowGroup;
use crate::folder::{Folder, PartReader};
use crate::pipeline::Pipeline;
use crate::{Error, Fault, Table};

/// How many row groups may be under way for each thread. A second one keeps the thread busy while the first waits to
/// be taken, and each takes megabytes.
const GROUPS_PER_THREAD: usize = 2;

/// Why the decoding of a row group stopped.
enum Stop<E> {
    /// The group is damaged.
    Fault(Fault),
    /// The closure that takes the rows has failed.
    Visitor(E),
}

impl<E> From<Fault> for Stop<E> {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// Picks the rows of a query out of consecutive row groups.
struct Selector {
    query: Query,
    /// The last matrix that was kept as a non-atom. Before the first, it is an id that no matrix has.
    last_matrix: MatrixId,
}

impl Selector {
    fn new(query: Query) -> Self {
        let last_matrix = MatrixId {
            position: Position(0),
            key: Key(0),
        };
        Self { query, last_matrix }
    }

    /// Decodes `group` a few rows at a time, and hands `visit` those that the query asks for. `path` names the file
    /// in an error.
    fn decode<E: From<Error>>(
        &mut self,
        group: &RowGroup,
        path: &Path,
        mut visit: impl FnMut(&Columns) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut selected = Columns::default();
        let decoded = group.decode(|rows| {
            selected.clear();
            self.select(rows, &mut selected);
            visit(&selected).map_err(Stop::Visitor)
        });
        decoded.map_err(|stop| match stop {
            Stop::Fault(fault) => fault.at(path).into(),
            Stop::Visitor(error) => error,
        })
    }

    /// Appends to `selected` those of `rows` that lie within the query's span and its bound on y.
    fn select(&mut self, rows: &Columns, selected: &mut Columns) {
        // This takes the y out of a key.
        let y_mask = self.query.span.family().y_mask();
        for (position, range) in rows.by_position(0..rows.len()) {
            if !self.query.span.holds(position) {
                continue;
            }
            let Some(max_y) = self.query.max_y else {
                self.keep(rows, range, selected);
                continue;
            };
            // General rows are sorted by x before y, so rows within the bound and beyond it can alternate.
            let is_within_bound = |key: &u64| key & y_mask <= max_y;
            let mut start = range.start;
            for keys in
                rows.y[range].chunk_by(|one, next| is_within_bound(one) == is_within_bound(next))
            {
                let end = start + keys.len();
                if is_within_bound(&keys[0]) {
                    self.keep(rows, start..end, selected);
                }
                start = end;
            }
        }
    }

    /// Appends the rows in `range`, which are all of one position, to `selected`. For a query of non-atoms it drops
    /// their factors, and any row that repeats the matrix before it.
    fn keep(&mut self, rows: &Columns, range: Range<usize>, selected: &mut Columns) {
        if self.query.table == Listing::Factorizations {
            selected.append(rows, range);
            return;
        }
        let position = rows.row(range.start).position;
        let keys = rows.y[range].iter().copied().map(Key);
        let new_keys = keys.filter(|&key| {
            let matrix = MatrixId { position, key };
            let is_new = matrix != self.last_matrix;
            self.last_matrix = matrix;
            is_new
        });
        selected.extend(position, new_keys);
    }
}

/// Hands `visit` the rows of `table` that one part has within `span`. All work is done on the calling thread.
pub fn visit<E: From<Error>>(
    reader: &PartReader,
    table: Table,
    span: Span,
    mut visit: impl FnMut(&Columns) -> Result<(), E>,
) -> Result<(), E> {
    let mut selector = Selector::new(Query::new(table.into(), span));
    for group in reader.groups(span) {
        selector.decode(&group?, &reader.path, &mut visit)?;
    }
    Ok(())
}

/// The rows that a query has in one row group.
struct DecodedGroup {
    rows: Columns,
    /// The last position of the group that the query asks for, whether or not it has rows.
    last_position: Position,
}

/// Decodes the rows of `query` in `group`. `span` is the part of the query's span that has matrices.
fn decode_group(
    group: &RowGroup,
    path: &Path,
    query: Query,
    span: Span,
) -> crate::Result<DecodedGroup> {
    let mut rows = Columns::default();
    Selector::new(query).decode(group, path, |selected| {
        rows.append(selected, 0..selected.len());
        Ok::<_, Error>(())
    })?;
    Ok(DecodedGroup {
        rows,
        last_position: group.span.last().min(span.last()),
    })
}

/// Hands `sink` the splits or non-atoms of `query`, from a folder whose level stores them. The threads of `pool`
/// decode the row groups.
pub(super) fn stream(
    folder: &Folder,
    pool: Option<&ThreadPool>,
    query: Query,
    meter: &mut Meter,
    cutter: &mut Cutter,
    sink: Sink,
) -> ListResult<()> {
    let Some(span) = query.inhabited() else {
        return Ok(());
    };
    let mut last_matrix = None;
    let mut send_group = |decoded: Option<crate::Result<DecodedGroup>>| -> ListResult<()> {
        let Some(decoded) = decoded else {
            // The group is still being decoded. Reporting the same progress again gives the caller, who watches the
            // progress, a chance to stop the listing during the wait.
            return Ok(meter.repeat()?);
        };
        let DecodedGroup {
            rows,
            last_position,
        } = decoded?;
        let mut first_new_row = 0;
        if !rows.is_empty() {
            // The splits of one matrix can lie in two row groups, and then both groups yield that non-atom.
            if query.table == Listing::NonAtoms && last_matrix == Some(MatrixId::at(&rows, 0)) {
                first_new_row = 1;
            }
            last_matrix = Some(MatrixId::at(&rows, rows.len() - 1));
        }
        // This is only for the progress bar. `Key(0)` stands for the start of a position.
        let reached_key = match last_matrix {
            Some(matrix) if matrix.position == last_position => matrix.key,
            _ => Key(0),
        };
        meter.reach(last_position, reached_key)?;
        for batch in cutter.cut(&SharedRows::Stored(Arc::new(rows)), first_new_row) {
            sink(batch)?;
        }
        Ok(())
    };

    let mut pipeline = Pipeline::new(pool, GROUPS_PER_THREAD);
    for part in folder.parts(span)? {
        let reader = match folder.read(part) {
            Ok(reader) => reader,
            Err(error) => {
                // The rows before a damaged file still go out, so the output does not depend on timing.
                pipeline.finish(send_group)?;
                return Err(error.into());
            }
        };
        for group in reader.groups(span) {
            let path = reader.path.clone();
            let job = move || decode_group(&group?, &path, query, span);
            pipeline.push(job, &mut send_group)?;
        }
    }
    pipeline.finish(send_group)
}
