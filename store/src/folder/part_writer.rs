//! Writes the files of one part.
//!
//! The files are written as *drafts*, under temporary names. To *seal* them is to finish, sync and close them. Only
//! then are they renamed into the folders of their tables.
//!
//! A file's hash is taken straight from the pages that the caller passes in, before they are copied into a buffer. So a
//! caller who checks a page *after* appending it catches any one flipped bit. If it flipped before the hash was taken,
//! that check fails, and if it flipped in a copy, the file does not have its hash.

use std::io::{BufWriter, IntoInnerError};
use std::path::PathBuf;

use matoms_search::{Census, Span};
use tempfile::TempPath;

use super::disks::Disks;
use super::durable::{Draft, sync_folder};
use super::hashing::Sha256Writer;
use super::manifest::{FileEntry, Part, Totals};
use super::names::file_path;
use super::parquet_file::ParquetWriter;
use crate::block::{RowGroup, census_group, census_of_group};
use crate::{IoContext, Level, Result, Table};

/// Writes the file of one table into a draft, and hashes it on the way.
struct TableWriter {
    /// The path under which the manifest will list the file.
    listed_path: String,
    /// The path that an error names.
    path: PathBuf,
    writer: ParquetWriter<Sha256Writer<BufWriter<Draft>>>,
}

/// The finished file of one table.
struct SealedFile {
    entry: FileEntry,
    draft: TempPath,
}

impl TableWriter {
    fn new(draft: Draft, path: PathBuf, table: Table, part: Span) -> Result<Self> {
        let output = Sha256Writer::sha256(BufWriter::new(draft));
        let writer = ParquetWriter::new(output, part.family(), table).doing("write", &path)?;
        Ok(Self {
            listed_path: file_path(table, part),
            path,
            writer,
        })
    }

    fn append(&mut self, group: &RowGroup) -> Result<()> {
        self.writer.append(group).doing("write", &self.path)?;
        // The disk starts on these bytes now, so that the final sync has less to wait for.
        let draft = self.writer.output().inner.get_ref();
        draft.write_behind();
        Ok(())
    }

    /// Writes the footer, and syncs and closes the draft.
    fn seal(self) -> Result<SealedFile> {
        let output = self.writer.finish().doing("write", &self.path)?;
        let entry = output.entry(self.listed_path);
        let flushed = output
            .inner
            .into_inner()
            .map_err(IntoInnerError::into_error);
        let draft = flushed.and_then(Draft::close).doing("write", &self.path)?;
        Ok(SealedFile { entry, draft })
    }
}

/// Copies row groups, as they are, into the files of a part. If it is dropped unfinished, its drafts are deleted.
pub struct PartWriter {
    range: Span,
    level: Level,
    /// Where the files are put in place. It is `None` for a worker, which may write only drafts.
    disks: Option<Disks>,
    census: TableWriter,
    is_census_written: bool,
    /// `None` at level `counts`.
    rows: Option<TableWriter>,
}

/// The whole, synced and closed files of a part, not yet in place. They are deleted when it is dropped.
pub struct Sealed {
    /// What the manifest is to list.
    pub part: Part,
    drafts: Vec<TempPath>,
}

impl Sealed {
    /// The paths of the drafts, in the order of the part's files.
    pub fn drafts(&self) -> Vec<PathBuf> {
        self.drafts
            .iter()
            .map(|draft| draft.to_path_buf())
            .collect()
    }
}

impl PartWriter {
    /// Starts a part for the process that holds the folder's lock.
    pub(super) fn new(disks: &Disks, level: Level, range: Span) -> Result<Self> {
        let start_table = |table| {
            let path = disks.root.join(file_path(table, range));
            TableWriter::new(disks.draft(table)?, path, table, range)
        };
        Self::start(level, range, Some(disks.clone()), start_table)
    }

    /// Starts a part whose drafts somebody else will put in place. `path` names the draft of each table.
    pub fn drafting(level: Level, range: Span, path: impl Fn(Table) -> PathBuf) -> Result<Self> {
        let start_table = |table| {
            let draft = Draft::named(&path(table))?;
            TableWriter::new(draft, path(table), table, range)
        };
        Self::start(level, range, None, start_table)
    }

    /// `start_table` creates the draft of a table, and starts its file.
    fn start(
        level: Level,
        range: Span,
        disks: Option<Disks>,
        start_table: impl Fn(Table) -> Result<TableWriter>,
    ) -> Result<Self> {
        let census = start_table(Table::Census)?;
        let rows = match level.row_table() {
            Some(table) => Some(start_table(table)?),
            None => None,
        };
        Ok(Self {
            range,
            level,
            disks,
            census,
            is_census_written: false,
            rows,
        })
    }

    /// Appends the next row group. It panics at level `counts`.
    pub fn group(&mut self, group: &RowGroup) -> Result<()> {
        self.rows
            .as_mut()
            .expect("level counts has no row groups")
            .append(group)
    }

    /// Writes the census, which has a row for each position of the part. Returns the census as decoded from the pages
    /// that were hashed, and that copy is what the caller should check.
    pub fn census(&mut self, census: &[Census]) -> Result<Vec<Census>> {
        assert!(
            census.iter().map(Census::position).eq(self.range.iter()),
            "a part needs the census of every position"
        );
        let group = census_group(self.range, census);
        self.census.append(&group)?;
        self.is_census_written = true;
        census_of_group(&group).map_err(|fault| fault.at(&self.census.path))
    }

    /// Writes the census, unless [`census`](Self::census) has done so, and syncs and closes the files.
    pub fn seal(mut self, census: &[Census]) -> Result<Sealed> {
        if !self.is_census_written {
            self.census(census)?;
        }
        let mut files = Vec::new();
        let mut drafts = Vec::new();
        for table in std::iter::once(self.census).chain(self.rows) {
            let sealed = table.seal()?;
            files.push(sealed.entry);
            drafts.push(sealed.draft);
        }
        let part = Part {
            range: self.range,
            suspect: false,
            totals: Totals::of(census),
            files,
        };
        Ok(Sealed { part, drafts })
    }

    /// Seals the files and puts them in place. They count once the manifest lists the part. It panics for a writer
    /// that was made by [`drafting`](Self::drafting).
    pub fn commit(mut self, census: &[Census]) -> Result<Part> {
        let disks = self.disks.take().expect("only the folder's writer commits");
        let level = self.level;
        let sealed = self.seal(census)?;
        disks.place_part(level, &sealed.part, &sealed.drafts())?;
        // This makes the renames survive a power cut.
        for table in level.tables() {
            sync_folder(&disks.root.join(table.name()))?;
        }
        Ok(sealed.part)
    }
}
