//! Reads and checks the files of one part.
//!
//! A part has a census file and, above level `counts`, a file of rows. The census is small, and is always hashed and
//! read whole. Of the rows only the footer is kept in memory, and row groups are read when they are asked for. Hashing
//! that file is the costly step, so the quick checks leave it out.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use matoms_search::{Census, Listing, Position, Span};

use super::hashing::open_listed;
use super::manifest::{FileEntry, Part};
use super::parquet_file::ParquetReader;
use crate::block::{BlockWriter, Checker, Digest, GROUP_ROWS, RowGroup, census_of_group};
use crate::hashed::Hashed;
use crate::{Fault, Grid, IoContext, Level, Result, Table};

/// Reads the census of `part` from the file at `path`, which must have the listed hash.
pub(super) fn read_census(path: &Path, part: &Part) -> Result<Vec<Census>> {
    let file = part.files[0].open_at(path)?;
    let reader = ParquetReader::open(file, part.range.family(), Table::Census)
        .map_err(|error| error.at(path))?;
    // A census is one row group, with a row for each position.
    let positions = u64::from(part.range.width());
    if reader.spans != [part.range] || !reader.row_counts().eq([positions]) {
        return Err(Fault::Malformed("it does not cover its range").at(path));
    }
    let group = reader.group(0).map_err(|error| error.at(path))?;
    census_of_group(&group).map_err(|fault| fault.at(path))
}

/// The open files of a part.
pub struct PartReader {
    /// The path of the file with the rows; at level `counts`, that of the census.
    pub path: PathBuf,
    pub(crate) census_path: PathBuf,
    /// The level, and the range of the part.
    grid: Grid,
    census: Vec<Census>,
    /// `None` at level `counts`.
    rows: Option<ParquetReader>,
}

impl PartReader {
    /// Opens the files of `part`, which lie at `paths`. It fails unless they have the listed sizes and hashes.
    pub fn at(level: Level, part: &Part, paths: &[PathBuf]) -> Result<Self> {
        Self::open(level, part, paths, FileEntry::open_at)
    }

    /// Like [`at`](Self::at), but the file of rows need only have the listed size.
    pub(super) fn unhashed(level: Level, part: &Part, paths: &[PathBuf]) -> Result<Self> {
        Self::open(level, part, paths, open_if_of_listed_size)
    }

    /// Opens whatever files the folder `root` has for `range`, with no manifest to compare them with. The census is
    /// hashed only because reading it demands an entry, and the file of rows is not hashed.
    pub(crate) fn as_found(root: &Path, level: Level, range: Span) -> Result<Self> {
        let mut part = Part::unknown(level, range);
        part.files[0] = FileEntry::of(root, part.files[0].path.clone())?;
        Self::open(level, &part, &part.paths(root), |_, path| open_listed(path))
    }

    /// Reads the census, and the footer of the file of rows. `open_rows` opens that file, and decides how far it is
    /// compared with its entry in the manifest.
    fn open(
        level: Level,
        part: &Part,
        paths: &[PathBuf],
        open_rows: impl Fn(&FileEntry, &Path) -> Result<File>,
    ) -> Result<Self> {
        let census = read_census(&paths[0], part)?;
        let path = &paths[paths.len() - 1];
        let grid = Grid {
            level,
            span: part.range,
        };
        let mut rows = None;
        if let Some(table) = level.row_table() {
            let file = open_rows(&part.files[part.files.len() - 1], path)?;
            let reader = ParquetReader::open(file, part.range.family(), table)
                .map_err(|error| error.at(path))?;
            let are_in_blocks = reader.spans.iter().all(|&span| is_in_one_block(grid, span));
            if !are_in_blocks || !reader.spans.is_sorted() {
                return Err(Fault::Malformed("a row group is out of place").at(path));
            }
            rows = Some(reader);
        }
        Ok(Self {
            path: path.clone(),
            census_path: paths[0].clone(),
            grid,
            census,
            rows,
        })
    }

    pub(crate) fn level(&self) -> Level {
        self.grid.level
    }

    /// Checks that the files at `paths` are laid out as matoms writes them, and have as many rows as their census
    /// says. No row is read.
    pub fn check_frame(level: Level, part: &Part, paths: &[PathBuf]) -> Result<()> {
        Self::unhashed(level, part, paths)?.check_row_groups()
    }

    /// Like [`check_frame`](Self::check_frame), but it also runs the checks of a census on each block, and returns the
    /// census. `seed` picks the random checks.
    pub fn check_outline(
        level: Level,
        part: &Part,
        paths: &[PathBuf],
        seed: u64,
    ) -> Result<Vec<Census>> {
        let reader = Self::unhashed(level, part, paths)?;
        for block in reader.blocks() {
            // A checker for level `counts` expects no rows, and so tests the census alone.
            Checker::new(Level::Counts, block, seed)
                .finish(reader.census(block))
                .map_err(|fault| fault.at(&paths[0]))?;
        }
        reader.check_row_groups()?;
        Ok(reader.census)
    }

    /// Checks that the footer lists the row groups that the census implies, and that the first has the right headers.
    pub(super) fn check_row_groups(&self) -> Result<()> {
        let Some(rows) = &self.rows else {
            return Ok(());
        };
        if !self.blocks().all(|block| self.has_rows_of_census(block)) {
            return Err(Fault::OTHER_ROW_COUNTS.at(&self.path));
        }
        rows.check_first_headers()
            .map_err(|error| error.at(&self.path))
    }

    /// Whether the footer agrees with the census about `block`. The census says how many rows each position has, and
    /// so how many rows each row group must have, and at which positions it must start and end.
    pub fn has_rows_of_census(&self, block: Span) -> bool {
        let Some(rows) = &self.rows else {
            return true;
        };
        let stated = rows
            .spans
            .iter()
            .zip(rows.row_counts())
            .filter(|&(&span, _)| block.covers(span))
            .map(|(span, rows)| GroupOutline {
                first: span.first(),
                last: span.last(),
                rows,
            });
        are_groups_of_census(stated, self.census(block), self.grid.level.listing())
    }

    /// The blocks of the part, in order.
    pub fn blocks(&self) -> impl Iterator<Item = Span> + use<> {
        self.grid.blocks(self.grid.span)
    }

    /// The census of those positions of `span` that the part has.
    pub fn census(&self, span: Span) -> &[Census] {
        let range = self.grid.span;
        match range.overlap(span) {
            Some(shared) => &self.census[range.index(shared.first())..=range.index(shared.last())],
            None => &[],
        }
    }

    /// Reads the row groups that meet `span`, one at a time and in order. At level `counts` there are none.
    pub fn groups(&self, span: Span) -> impl Iterator<Item = Result<RowGroup>> {
        self.rows.iter().flat_map(move |rows| {
            (0..rows.spans.len())
                .filter(move |&index| rows.spans[index].overlap(span).is_some())
                .map(|index| rows.group(index).map_err(|error| error.at(&self.path)))
        })
    }

    /// Runs the checks of a [`Checker`] on one block. `seed` picks the random checks.
    pub fn check(&self, block: Span, seed: u64) -> Result<()> {
        let mut checker = Checker::new(self.grid.level, block, seed);
        for group in self.groups(block) {
            checker
                .group(&group?)
                .map_err(|fault| fault.at(&self.path))?;
        }
        checker
            .finish(self.census(block))
            .map_err(|fault| match fault {
                Fault::Census(_) => fault.at(&self.census_path),
                _ => fault.at(&self.path),
            })
    }

    /// The digest that a computation of `block` has if it agrees with these files.
    pub fn digest(&self, block: Span) -> Result<Digest> {
        let mut hashed = Hashed::new(io::sink());
        let mut writer = BlockWriter(&mut hashed);
        for group in self.groups(block) {
            writer.group(&group?).doing("read", &self.path)?;
        }
        writer
            .finish(self.census(block))
            .doing("read", &self.path)?;
        Ok(hashed.digest())
    }

    /// The [`digest`](Self::digest) of each block, in order.
    pub fn digests(&self) -> Result<Vec<Digest>> {
        self.blocks().map(|block| self.digest(block)).collect()
    }

    /// Computes the census of one position again, by a method that shares no code with the search, and fails if the
    /// stored census differs. A position outside the part passes.
    ///
    /// No rows are compared. Stored splits need not be, once they have passed [`check`](Self::check): if each is a
    /// split and none is repeated, an equal count means equal rows.
    pub fn recheck(&self, position: Position) -> Result<()> {
        let Some(span) = Span::only(position) else {
            return Ok(());
        };
        let Some(stated) = self.census(span).first() else {
            return Ok(());
        };
        if *stated != self.grid.span.rules().reference_census(position) {
            return Err(Fault::census(position).at(&self.census_path));
        }
        Ok(())
    }
}

/// Opens the file at `path`, and fails unless it has the size of `entry`. The size is asked of the open file, since NFS
/// may answer for a name from its cache.
fn open_if_of_listed_size(entry: &FileEntry, path: &Path) -> Result<File> {
    let file = open_listed(path)?;
    if file.metadata().doing("read", path)?.len() != entry.bytes {
        return Err(Fault::Hash.at(path));
    }
    Ok(file)
}

fn is_in_one_block(grid: Grid, span: Span) -> bool {
    grid.block_of(span.first())
        .is_some_and(|block| block.covers(span))
}

/// The positions of the first and the last row of a row group, and its number of rows.
#[derive(PartialEq)]
struct GroupOutline {
    first: Position,
    last: Position,
    rows: u64,
}

/// Whether `stated` are the row groups that come of cutting a block with this census after every [`GROUP_ROWS`] rows of
/// `table`. It stops at the first difference, so a census with an absurd count does not take long.
fn are_groups_of_census(
    mut stated: impl Iterator<Item = GroupOutline>,
    census: &[Census],
    table: Listing,
) -> bool {
    let mut unfilled: Option<GroupOutline> = None;
    for census in census {
        let position = census.position();
        let mut rows_left = table.rows_in(census);
        while rows_left > 0 {
            let group = unfilled.get_or_insert(GroupOutline {
                first: position,
                last: position,
                rows: 0,
            });
            let taken = rows_left.min(GROUP_ROWS as u64 - group.rows);
            group.last = position;
            group.rows += taken;
            rows_left -= taken;
            if group.rows == GROUP_ROWS as u64 {
                let full = unfilled.take();
                if stated.next() != full {
                    return false;
                }
            }
        }
    }
    // All that may be left is the last group, if that is not full.
    stated.eq(unfilled)
}
