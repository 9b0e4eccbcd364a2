//! Writes `.work/ledger.jsonl`, which says who computed and audited each merged block, and who is shut out.
//!
//! Lines are appended and synced at once, and a later entry of a block overrules an earlier one. The file is read in
//! full only at the start. What stays in memory is an index of who computed what, and where the entries of each part
//! are, so that they can be read again when that part is examined. The names of those who are shut out are also kept in
//! a second file, the *copy*, since losing one would put every block in doubt.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use matoms_search::{Position, Span};
use matoms_store::evidence::{Kind, Notes};
use matoms_store::folder::nfs::{self, Purpose};
use matoms_store::folder::{Draft, Manifest, WORK, Writable, sync_content, sync_folder};
use matoms_store::ledger::{Entry, Index, LedgerLine, Scan, Vote, copy_path, ledger_path};
use matoms_store::threads::locked;
use matoms_store::{Grid, IoContext, Result, record};
use matoms_text::Label;

use super::double_check::DoubleCheck;
use super::recovery::recover;
use super::review::Soundness;
use super::spool::Spool;

/// What the last entry of a block says. The default stands for a block that has none.
#[derive(Default)]
pub struct LastEntry {
    pub votes: Vec<Vote>,
    /// The double check that is under way has written it.
    pub is_of_this_double_check: bool,
    /// Its line carries a hash, so damage to it would show.
    pub is_sealed: bool,
    /// It says which level it is about. An entry of an earlier release does not.
    pub names_level: bool,
}

pub struct Ledger {
    /// The results folder.
    root: PathBuf,
    /// The folder in which the copy is written before it is renamed.
    aside: PathBuf,
    grid: Grid,
    pub double_check: DoubleCheck,
    state: Mutex<State>,
}

/// The open file, and what is known of its contents.
struct State {
    file: File,
    /// The length of the file, which is where the next line goes.
    len: u64,
    /// Who computed each run of blocks, and who is shut out.
    index: Index,
    offsets: Offsets,
}

/// The ranges of bytes in the file that hold the entries of each part, by the part's first position.
#[derive(Default)]
struct Offsets(BTreeMap<Position, Vec<Range<u64>>>);

impl Offsets {
    /// Notes that `entry` takes up these `bytes`. Entries of a part that follow each other share one range.
    fn note(&mut self, grid: Grid, bytes: Range<u64>, entry: &Entry) {
        let Entry::Merged { block, .. } = entry else {
            return;
        };
        let Some(part) = grid.part_of(block.first()) else {
            return;
        };
        let ranges = self.0.entry(part.first()).or_default();
        match ranges.last_mut() {
            Some(last) if last.end == bytes.start => last.end = bytes.end,
            _ => ranges.push(bytes),
        }
    }

    fn of_part(&self, part: Span) -> &[Range<u64>] {
        match self.0.get(&part.first()) {
            Some(ranges) => ranges,
            None => &[],
        }
    }
}

/// What one reading of the whole ledger gives.
struct Contents {
    /// The index, and what was found of damage and of the names that are shut out.
    scan: Scan,
    offsets: Offsets,
    /// The votes as attestations, for the verdict on the folder.
    notes: Notes,
}

impl Contents {
    /// Reads the ledger of the folder `root`, and passes over the lines about other levels and families than the
    /// grid's.
    fn read(root: &Path, grid: Grid) -> Result<Self> {
        let kind = Kind::of(grid);
        let mut offsets = Offsets::default();
        let mut notes = Notes::new(kind);
        let scan = Scan::with(root, |index, bytes, line| {
            if line.may_be_about(kind) {
                index.note(&line.entry);
                offsets.note(grid, bytes, &line.entry);
                notes.add_ledger_line(line);
            }
        })?;
        // The index also has the names that are only in the copy.
        for name in &scan.index.shut_out {
            notes.add_ledger_line(&shut_out_line(name));
        }
        Ok(Self {
            scan,
            offsets,
            notes,
        })
    }
}

/// The line which says that `name` is shut out. That holds for every level and family.
pub fn shut_out_line(name: &Label) -> LedgerLine {
    LedgerLine {
        entry: Entry::ShutOut {
            worker: name.clone(),
        },
        kind: None,
    }
}

/// Ends the last line of a file of `len` bytes if it has no line break, so that the next is not glued to it. Returns
/// the new length.
fn end_last_line(file: &mut File, path: &Path, len: u64) -> Result<u64> {
    if len == 0 {
        return Ok(0);
    }
    let mut last_byte = [0];
    file.read_exact_at(&mut last_byte, len - 1)
        .doing("read", path)?;
    if last_byte == [b'\n'] {
        return Ok(len);
    }
    file.write_all(b"\n").doing("write", path)?;
    Ok(len + 1)
}

impl Ledger {
    /// Reads the ledger, repairs it if it is damaged, and opens it for appending. What rests on a damaged entry is
    /// marked in the manifest, or taken out of the spool. The notes that are returned have what the ledger attests.
    pub fn open(
        writable: &mut Writable,
        spool: &Spool,
        is_double_check: bool,
    ) -> Result<(Self, Notes)> {
        let root = writable.folder.root.clone();
        let grid = writable.folder.manifest.grid();
        let mut contents = Contents::read(&root, grid)?;
        let was_rewritten = recover(writable, spool, &contents.scan)?;
        if was_rewritten {
            contents = Contents::read(&root, grid)?;
        }
        let scan = contents.scan;

        let path = ledger_path(&root);
        let mut file = nfs::open(&path, Purpose::Append).doing("write", &path)?;
        let len = end_last_line(&mut file, &path, scan.len)?;
        sync_folder(&root.join(WORK))?;

        let shut_out = scan.index.shut_out.clone();
        let state = State {
            file,
            len,
            index: scan.index,
            offsets: contents.offsets,
        };
        let ledger = Self {
            double_check: DoubleCheck::open(writable, is_double_check, len, was_rewritten)?,
            state: Mutex::new(state),
            aside: writable.aside.clone(),
            root,
            grid,
        };

        // The ledger and the copy must each have all who are shut out.
        let found = scan.shut_outs;
        if found.damaged_copies > 0 {
            let consequence = "it is written again from the ledger";
            record::warn(&copy_path(&ledger.root), found.damaged_copies, consequence);
        }
        if found.damaged_copies > 0 || found.in_copy != shut_out {
            ledger.write_copy(&shut_out)?;
        }
        let only_in_copy = shut_out.difference(&found.in_ledger);
        let lacking_lines: Vec<_> = only_in_copy.map(shut_out_line).collect();
        ledger.append(&lacking_lines)?;
        Ok((ledger, contents.notes))
    }

    /// Replaces the copy of the list of those who are shut out.
    fn write_copy(&self, shut_out: &BTreeSet<Label>) -> Result<()> {
        let mut bytes = Vec::new();
        for name in shut_out {
            bytes.extend(record::seal(&shut_out_line(name)));
        }
        Draft::new(&self.aside)?.commit_bytes(&bytes, &copy_path(&self.root))
    }

    /// Appends the lines, and syncs the file.
    pub fn append(&self, lines: &[LedgerLine]) -> Result<()> {
        self.append_under_lock(&mut locked(&self.state), lines)
    }

    fn append_under_lock(&self, state: &mut State, lines: &[LedgerLine]) -> Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        let mut bytes = Vec::new();
        for line in lines {
            // This gives the line as JSON with a hash of itself, so that damage to it will show.
            let sealed = record::seal(line);
            let start = state.len;
            state.len += sealed.len() as u64;
            state.offsets.note(self.grid, start..state.len, &line.entry);
            state.index.note(&line.entry);
            bytes.extend(sealed);
        }
        let path = ledger_path(&self.root);
        state.file.write_all(&bytes).doing("write", &path)?;
        sync_content(&state.file).doing("write", &path)
    }

    /// Records that these machines are shut out, first in the copy and then in the ledger. Known names are passed over.
    pub fn record_shut_outs(&self, names: &BTreeSet<Label>) -> Result<()> {
        let mut state = locked(&self.state);
        let known = &state.index.shut_out;
        let new_lines: Vec<_> = names.difference(known).map(shut_out_line).collect();
        if new_lines.is_empty() {
            return Ok(());
        }
        self.write_copy(&names.union(known).cloned().collect())?;
        self.append_under_lock(&mut state, &new_lines)
    }

    /// The names of all who are shut out.
    pub fn shut_out(&self) -> BTreeSet<Label> {
        locked(&self.state).index.shut_out.clone()
    }

    /// Reads the last entry of each block of `part` that has one. A line that has been damaged since the start is
    /// logged.
    pub fn last_entries(&self, part: Span) -> Result<BTreeMap<Span, LastEntry>> {
        let state = locked(&self.state);
        let path = ledger_path(&self.root);
        let mut entries = BTreeMap::new();
        for range in state.offsets.of_part(part) {
            let mut bytes = vec![0; (range.end - range.start) as usize];
            let read = state.file.read_exact_at(&mut bytes, range.start);
            read.doing("read", &path)?;

            let mut offset = range.start;
            for line in bytes.split_inclusive(|&byte| byte == b'\n') {
                if let Some((block, entry)) = self.parse_entry(line, offset) {
                    entries.insert(block, entry);
                } else {
                    record::warn(&path, 1, "the block that it told of is computed again");
                }
                offset += line.len() as u64;
            }
        }
        Ok(entries)
    }

    /// Parses the line that starts at `offset`. Returns its block and what it says, or `None` if it is no intact entry
    /// of one.
    fn parse_entry(&self, line: &[u8], offset: u64) -> Option<(Span, LastEntry)> {
        let line = record::open::<LedgerLine>(line);
        let is_sealed = line.is_sealed();
        let LedgerLine { entry, kind } = line.ok()?;
        let Entry::Merged {
            block,
            computations,
            ..
        } = entry
        else {
            return None;
        };
        let entry = LastEntry {
            votes: computations,
            is_of_this_double_check: self.double_check.has_written(offset),
            is_sealed,
            names_level: kind.is_some(),
        };
        Some((block, entry))
    }

    /// Records who is shut out, and returns the listed blocks for which the ledger then vouches no longer.
    pub fn review(&self, shut_out: &BTreeSet<Label>, manifest: &Manifest) -> Result<Vec<Span>> {
        self.record_shut_outs(shut_out)?;
        let sound = Soundness::of(&locked(&self.state).index, shut_out);
        let mut doubted = Vec::new();
        for part in &manifest.parts {
            if sound.covers(part.range) {
                continue;
            }
            // The last block of a part that was listed for a shorter range ends where that part does.
            let grid_when_listed = Grid {
                span: part.range,
                ..self.grid
            };
            let blocks = grid_when_listed.blocks(part.range);
            doubted.extend(blocks.filter(|&block| !sound.covers(block)));
        }
        Ok(doubted)
    }
}
