//! `.work/evidence-….jsonl`: the facts that one process has put on record.
//!
//! Each process appends to a file of its own, so any number can attest at once, on any machines and with no lock. Each
//! line is a record with a checksum, its *seal*, and counts only if that is right.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::fact::{Count, Fact};
use crate::error::unless_denied;
use crate::folder::{WORK, entries, remove_file, sync_content, sync_folder};
use crate::kind::Kind;
use crate::nfs::{self, Purpose};
use crate::record::{self, Line};
use crate::{IoContext, Result};

const PREFIX: &str = "evidence-";
/// A write syncs the file if the last sync is longer ago than this, so a power cut loses the facts of about so long. A
/// sync for each would slow a fast run down.
const SYNC_INTERVAL: Duration = Duration::from_secs(5);

/// One line of such a file: a fact, and the kind of results that it is about.
#[derive(Serialize, Deserialize)]
struct Note {
    of: Kind,
    fact: Fact,
}

impl Note {
    /// Whether the fact holds for results of `kind` too. A faulty machine is faulty for all of them, and a count holds
    /// at every level.
    fn applies_to(&self, kind: Kind) -> bool {
        match self.fact {
            Fact::ShutOut(_) => true,
            Fact::Count(_) => self.of.family() == kind.family(),
            _ => self.of == kind,
        }
    }
}

/// The paths of the evidence files of all processes, in order. A user who may not list `.work` finds none.
fn paths(root: &Path) -> Result<Vec<PathBuf>> {
    let all = unless_denied(entries(&root.join(WORK)))?.unwrap_or_default();
    let ours = all
        .into_iter()
        .filter(|entry| entry.name.starts_with(PREFIX));
    let mut paths: Vec<_> = ours.map(|entry| entry.path).collect();
    paths.sort();
    Ok(paths)
}

/// Deletes the evidence files of all processes in the results folder `root`.
pub fn forget_all(root: &Path) -> Result<()> {
    for path in paths(root)? {
        remove_file(&path)?;
    }
    Ok(())
}

/// The counts in `.work/counted.jsonl`, where release 0.1.1 kept them.
pub(super) fn released_counts(root: &Path) -> Result<Vec<Count>> {
    let lines =
        unless_denied(record::read(&root.join(WORK).join("counted.jsonl")))?.unwrap_or_default();
    Ok(lines
        .into_iter()
        .filter(Line::is_sealed)
        .filter_map(Line::ok)
        .collect())
}

/// Reads the files of other processes as they grow, and writes that of this one.
#[derive(Debug)]
pub(super) struct NoteFiles {
    root: PathBuf,
    kind: Kind,
    /// How many bytes of each other process's file are read already.
    read: HashMap<PathBuf, u64>,
    own_path: PathBuf,
    /// This process's file. It is created when there is something to write.
    own_file: Option<File>,
    /// When that file was last synced.
    synced: Instant,
}

impl NoteFiles {
    pub fn new(root: &Path, kind: Kind) -> Self {
        // A random name needs no agreement with other processes or machines.
        let name = format!("{PREFIX}{:016x}.jsonl", rand::random::<u64>());
        Self {
            root: root.to_owned(),
            kind,
            read: HashMap::new(),
            own_path: root.join(WORK).join(name),
            own_file: None,
            synced: Instant::now(),
        }
    }

    /// Visits the facts that others have written since the last call.
    pub fn read_news(&mut self, mut visit: impl FnMut(Fact)) -> Result<()> {
        for path in paths(&self.root)? {
            if path == self.own_path {
                continue;
            }
            let offset = self.read.entry(path.clone()).or_default();
            let mut damaged = 0;
            let parsed = record::parse_from(&path, *offset, |place, bytes, line: Line<Note>| {
                match line {
                    Line::Sealed(note) if note.applies_to(self.kind) => visit(note.fact),
                    Line::Sealed(_) => {}
                    // A last line without its line break may still be being written,
                    // and is read again next time.
                    _ if !bytes.ends_with(b"\n") => return,
                    _ => damaged += 1,
                }
                *offset = place.end;
            });
            // A file that this user may not read is passed over.
            unless_denied(parsed)?;
            if damaged > 0 {
                record::warn(&path, damaged, "what they attested no longer counts");
            }
        }
        Ok(())
    }

    /// Appends `facts` to this process's file. A fact whose loss could let a wrong result pass is written twice and
    /// synced at once. The others are synced only now and then.
    pub fn write(&mut self, facts: &[Fact]) -> Result<()> {
        let mut lines = Vec::new();
        for fact in facts {
            let line = record::seal(&Note {
                of: self.kind,
                fact: fact.clone(),
            });
            lines.extend(&line);
            // With a blank line between two copies, no one damaged byte reaches both.
            if fact.is_adverse() {
                lines.push(b'\n');
                lines.extend(&line);
            }
        }
        let work = self.root.join(WORK);
        let path = &self.own_path;
        let file = match &mut self.own_file {
            Some(file) => file,
            None => {
                std::fs::create_dir_all(&work).doing("write in", &self.root)?;
                self.own_file
                    .insert(nfs::open(path, Purpose::Append).doing("write", path)?)
            }
        };
        file.write_all(&lines).doing("write", path)?;
        if facts.iter().any(Fact::is_adverse) || self.synced.elapsed() > SYNC_INTERVAL {
            sync_content(file).doing("write", path)?;
            sync_folder(&work)?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}
