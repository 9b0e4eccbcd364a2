//! The journals, `.work/blocks/FROM.journal`. Each has a line for every small delivery of one part.
//!
//! A file for each such delivery would cost more than all else that is done with it. So it is appended to its part's
//! journal as a [`Record`], in a line that is *sealed* with a hash of itself, and the whole journal is deleted when the
//! part is merged. A crash can tear the last line. The journal is then written anew without it, before anything more is
//! appended.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use matoms_search::{Position, Span};
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::folder::{Draft, entries, remove_file};
use matoms_store::record::{self, Line};
use matoms_store::threads::locked;
use matoms_store::{IoContext, Result};

use super::record::Record;
use super::released;
use crate::queue::FileId;

/// How many journals are kept open. Most deliveries are for the few lowest parts, and open files are scarce.
const MOST_OPEN: usize = 8;

pub struct Journal {
    folder: PathBuf,
    /// The folder in which a repaired journal is written before it is renamed.
    aside: PathBuf,
    /// The journals that are open, by the first position of their part. Whoever changes a journal holds this lock.
    open: Mutex<BTreeMap<Position, File>>,
}

/// What one journal holds.
struct Contents {
    records: Vec<Record>,
    damaged_lines: usize,
    /// The file is in the present format, is undamaged, and ends with a whole line.
    can_be_appended_to: bool,
}

impl Contents {
    /// A journal that does not exist is empty.
    fn read(path: &Path) -> Result<Self> {
        let bytes = match nfs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            bytes => bytes.doing("read", path)?,
        };
        let mut records = Vec::new();
        let mut rest = &bytes[..];
        // A journal of release 0.1.1 has binary records in place of lines.
        while let Some(record) = released::take_record(&mut rest) {
            records.push(record);
        }
        let has_old_format = !records.is_empty();

        let mut damaged_lines = 0;
        for line in rest.split_inclusive(|&byte| byte == b'\n') {
            match record::open(line) {
                Line::Sealed(record) => records.push(record),
                Line::Unsealed(_) | Line::Damaged => damaged_lines += 1,
            }
        }
        let ends_with_whole_line = bytes.is_empty() || bytes.ends_with(b"\n");
        Ok(Self {
            records,
            damaged_lines,
            can_be_appended_to: !has_old_format && damaged_lines == 0 && ends_with_whole_line,
        })
    }
}

impl Journal {
    pub(super) fn new(folder: PathBuf, aside: PathBuf) -> Self {
        Self {
            folder,
            aside,
            open: Mutex::default(),
        }
    }

    /// The path of the part's journal. The end of a part depends on the range, so only its start is in the name.
    pub fn path(&self, part: Span) -> PathBuf {
        self.folder.join(format!("{:09}.journal", part.first().0))
    }

    /// Appends the record without syncing it, and returns the path of the journal.
    pub(super) fn append(&self, part: Span, record: &Record) -> Result<PathBuf> {
        let path = self.path(part);
        let bytes = record::seal(record);
        let mut open = locked(&self.open);
        let mut file = match open.remove(&part.first()) {
            Some(file) => file,
            None => nfs::open(&path, Purpose::Append).doing("write", &path)?,
        };
        file.write_all(&bytes).doing("write", &path)?;
        // This closes the journal of the lowest part, which is opened again if more comes for it.
        if open.len() == MOST_OPEN {
            open.pop_first();
        }
        open.insert(part.first(), file);
        Ok(path)
    }

    /// The bytes of each computation of a part at level `counts`, by their id.
    pub fn censuses(&self, part: Span) -> Result<HashMap<FileId, Vec<u8>>> {
        let mut censuses = HashMap::new();
        for record in Contents::read(&self.path(part))?.records {
            if let Some(file) = record.file_id() {
                censuses.insert(file, record.census);
            }
        }
        Ok(censuses)
    }

    /// Takes any damaged lines out of the part's journal.
    pub fn repair_part(&self, part: Span) -> Result<()> {
        self.read_and_repair(&self.path(part))?;
        Ok(())
    }

    /// Returns the intact records of a journal. If it cannot be appended to as it is, it is written anew with those
    /// alone.
    fn read_and_repair(&self, path: &Path) -> Result<Vec<Record>> {
        let mut open = locked(&self.open);
        let contents = Contents::read(path)?;
        if contents.damaged_lines > 0 {
            let consequence = "their blocks are computed again";
            record::warn(path, contents.damaged_lines, consequence);
        }
        if !contents.can_be_appended_to {
            // A handle that stayed open would go on writing to the file that is replaced.
            open.clear();
            let bytes: Vec<u8> = contents.records.iter().flat_map(record::seal).collect();
            Draft::new(&self.aside)?.commit_bytes(&bytes, path)?;
        }
        Ok(contents.records)
    }

    /// Deletes the part's journal, if it has one.
    pub fn delete(&self, part: Span) -> Result<()> {
        let mut open = locked(&self.open);
        open.remove(&part.first());
        remove_file(&self.path(part))
    }

    /// The path of every journal in the folder, with the first position of its part.
    pub(super) fn all(&self) -> Result<Vec<(PathBuf, Position)>> {
        let mut journals = Vec::new();
        for entry in entries(&self.folder)? {
            if let Some(number) = entry.name.strip_suffix(".journal")
                && let Ok(first) = number.parse()
            {
                journals.push((entry.path, Position(first)));
            }
        }
        Ok(journals)
    }

    /// Deletes the journals that late deliveries have left in a range that is complete.
    pub(super) fn clear(&self, range: Span) -> Result<()> {
        for (path, first) in self.all()? {
            if range.holds(first) {
                remove_file(&path)?;
            }
        }
        Ok(())
    }

    /// The intact records of all journals. It changes nothing, so a process that does not own the folder may call it.
    pub(super) fn peek(&self) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        for (path, _) in self.all()? {
            records.extend(Contents::read(&path)?.records);
        }
        Ok(records)
    }

    /// The intact records of all journals. It repairs those that need it.
    pub(super) fn load(&self) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        for (path, _) in self.all()? {
            records.extend(self.read_and_repair(&path)?);
        }
        Ok(records)
    }
}
