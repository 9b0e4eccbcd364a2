//! Reads the ledger once through, and tells what any damage may have cost.
//!
//! A lost entry of a block costs that block. A lost shut-out would pardon a machine, so those are
//! written twice: first to `.work/shut-out.jsonl`, and then to the ledger.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use matoms_proto::Label;
use matoms_store::folder::WORK;
use matoms_store::record::{self, Line};
use matoms_store::{Error, Result};
use rayon::prelude::*;

use super::index::{Entry, Index, Support};

/// So many lines are parsed side by side.
const BATCH: usize = 2048;

pub fn ledger_path(root: &Path) -> PathBuf {
    root.join(WORK).join("ledger.jsonl")
}

pub fn copy_path(root: &Path) -> PathBuf {
    root.join(WORK).join("shut-out.jsonl")
}

#[derive(Default)]
pub struct Scan {
    /// It has the shut-outs of both files.
    pub index: Index,
    pub len: u64,
    /// The places of the ledger's damaged lines.
    pub damaged: Vec<Range<u64>>,
    /// Who is shut out according to each file, and how many lines of the second are damaged.
    pub in_ledger: BTreeSet<Label>,
    pub in_copy: BTreeSet<Label>,
    pub damaged_copies: usize,
    /// A machine may be shut out whose name is lost.
    pub has_lost_a_name: bool,
    pub has_seals: bool,
}

fn contains(line: &[u8], text: &str) -> bool {
    line.windows(text.len()).any(|window| window == text.as_bytes())
}

/// What a damaged line still shows of itself.
#[derive(PartialEq)]
enum Remains {
    OfAShutOut,
    OfABlock,
    Nothing,
}

impl Remains {
    fn of(line: &[u8]) -> Self {
        // A power cut leaves zeros where the end of a line was to be.
        let (is_last, line) = (!line.ends_with(b"\n"), line.trim_ascii_end());
        let line = &line[..line.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
        let start = br#"{"event":"m"#;
        let is_torn_entry = (is_last || !line.is_empty()) && (line.starts_with(start) || start.starts_with(line));
        if contains(line, "shut-out") || contains(line, r#","worker""#) {
            Self::OfAShutOut
        } else if !line.contains(&0) && (is_torn_entry || contains(line, "digest")) {
            Self::OfABlock
        } else {
            Self::Nothing
        }
    }
}

/// Visits each line in order. Called within a pool, it has all its threads parse them.
fn entries(path: &Path, mut visit: impl FnMut(Range<u64>, &[u8], Line<Entry>)) -> Result<u64> {
    let mut parse = |batch: &mut Vec<(Range<u64>, Vec<u8>)>| {
        let open = |(_, bytes): &(_, Vec<u8>)| record::open(bytes);
        let is_in_pool = rayon::current_thread_index().is_some();
        let lines: Vec<_> =
            if is_in_pool { batch.par_iter().map(open).collect() } else { batch.iter().map(open).collect() };
        batch.drain(..).zip(lines).for_each(|((place, bytes), line)| visit(place, &bytes, line));
    };
    let mut batch = Vec::new();
    let len = record::lines(path, |place, bytes| {
        batch.push((place, bytes.to_vec()));
        if batch.len() == BATCH {
            parse(&mut batch);
        }
        Ok(())
    })?;
    parse(&mut batch);
    Ok(len)
}

impl Scan {
    /// `visit` sees each entry of a block, with its place.
    pub fn new(root: &Path, mut visit: impl FnMut(Range<u64>, &Entry, Support)) -> Result<Self> {
        let (mut scan, mut remains) = (Self::default(), Vec::new());
        scan.len = entries(&ledger_path(root), |place, bytes, line| {
            scan.has_seals |= line.is_sealed();
            match line.ok() {
                Some(entry) => scan.index.note(&entry).into_iter().for_each(|own| visit(place.clone(), &entry, own)),
                None => {
                    remains.push(Remains::of(bytes));
                    scan.damaged.push(place);
                }
            }
        })?;
        for line in record::read(&copy_path(root))? {
            match line {
                Line::Sealed(Entry::ShutOut { worker }) => drop(scan.in_copy.insert(worker)),
                _ => scan.damaged_copies += 1,
            }
        }
        scan.in_ledger = scan.index.shut_out.clone();
        scan.index.shut_out.extend(scan.in_copy.iter().cloned());

        // Whoever seals a ledger has copied its shut-outs. So with seals and no copy, there were none.
        let may_be_anything = remains.contains(&Remains::Nothing) && (!scan.has_seals || scan.damaged_copies > 0);
        let is_copy_whole = !scan.in_copy.is_empty() && scan.damaged_copies == 0;
        scan.has_lost_a_name = !is_copy_whole && (may_be_anything || remains.contains(&Remains::OfAShutOut))
            || scan.index.shut_out.len() < scan.in_copy.len() + scan.damaged_copies.min(1);
        Ok(scan)
    }

    /// For an onlooker. Who may not read the ledger, or cannot tell who is shut out, finds nothing confirmed.
    pub fn glance(root: &Path, visit: impl FnMut(Range<u64>, &Entry, Support)) -> Result<Option<Index>> {
        let scan = match Self::new(root, visit) {
            Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::PermissionDenied => return Ok(None),
            scan => scan?,
        };
        // The last line may be just on its way.
        if scan.has_lost_a_name || scan.damaged.iter().any(|place| place.end < scan.len) {
            let records = scan.damaged.len() + scan.damaged_copies;
            record::warn(
                &ledger_path(root),
                records,
                "what rests on them is not confirmed; the next run computes it again",
            );
        }
        Ok((scan.len > 0 && !scan.has_lost_a_name).then_some(scan.index))
    }
}
