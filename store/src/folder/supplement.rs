//! `.work/supplement.jsonl`: the parts that were listed since the manifest was last written.
//!
//! Writing a manifest takes time in proportion to its parts, so a long one is written only now and then. In between,
//! each new part is appended to the supplement as a record, a line of JSON with a checksum. The first record is a
//! heading with the hash of the manifest that the others continue, so that they are never applied to a later manifest,
//! or to one from a backup.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::durable::{sync_content, sync_folder};
use super::listing::remove_file;
use super::manifest::Part;
use super::names::WORK;
use crate::error::unless_denied;
use crate::nfs::{self, Purpose};
use crate::record::{self, Line};
use crate::{IoContext, Result};

/// Where the supplement of the results folder `root` lies.
pub fn path(root: &Path) -> PathBuf {
    root.join(WORK).join("supplement.jsonl")
}

/// The first line, which has the hash of the manifest.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Heading {
    Record {
        manifest: String,
    },
    /// Release 0.1.1 wrote the hash alone.
    Bare(String),
}

impl Heading {
    /// Whether the heading names the manifest with these bytes.
    fn names(&self, manifest: &[u8]) -> bool {
        let (Self::Record { manifest: stated } | Self::Bare(stated)) = self;
        *stated == hash(manifest)
    }
}

fn hash(manifest: &[u8]) -> String {
    blake3::hash(manifest).to_string()
}

/// What a reader does with the next line.
enum Reading {
    Heading,
    Parts,
    /// The heading is damaged or names another manifest, so the rest is ignored.
    Nothing,
}

/// Reads the parts that continue the manifest with these bytes. There are none if the supplement is of another
/// manifest. If its heading is damaged, the result is that one damaged line.
pub fn read(root: &Path, manifest: &[u8]) -> Result<Vec<Line<Part>>> {
    let mut parts = Vec::new();
    let mut reading = Reading::Heading;
    let outcome = record::lines(&path(root), |_, line| {
        match reading {
            Reading::Heading => match record::open::<Heading>(line).ok() {
                Some(heading) if heading.names(manifest) => reading = Reading::Parts,
                Some(_) => reading = Reading::Nothing,
                None => {
                    parts.push(Line::Damaged);
                    reading = Reading::Nothing;
                }
            },
            Reading::Parts => parts.push(record::open(line)),
            Reading::Nothing => {}
        }
        Ok(())
    });
    match unless_denied(outcome)? {
        Some(_) => Ok(parts),
        // A user who may not read the supplement has the manifest alone. That claims less, and so is safe.
        None => Ok(Vec::new()),
    }
}

/// Appends to the supplement. The file is created only with its first part.
#[derive(Debug)]
pub struct Supplement {
    path: PathBuf,
    /// The line of the heading, until it is written.
    heading: Option<Vec<u8>>,
    /// How many parts have been appended.
    pub parts: usize,
}

impl Supplement {
    /// Deletes any old supplement, and starts one for the manifest with these bytes, which must be on the disk.
    pub fn after(root: &Path, manifest: &[u8]) -> Result<Self> {
        let path = path(root);
        remove_file(&path)?;
        let heading = Heading::Record {
            manifest: hash(manifest),
        };
        Ok(Self {
            path,
            heading: Some(record::seal(&heading)),
            parts: 0,
        })
    }

    /// Appends `parts`, so that they survive a power cut.
    pub fn append(&mut self, parts: &[Part]) -> Result<()> {
        let is_new_file = self.heading.is_some();
        let mut lines = self.heading.take().unwrap_or_default();
        for part in parts {
            lines.extend(record::seal(part));
        }
        let mut file = nfs::open(&self.path, Purpose::Append).doing("write", &self.path)?;
        file.write_all(&lines).doing("write", &self.path)?;
        sync_content(&file).doing("write", &self.path)?;
        self.parts += parts.len();
        if is_new_file && let Some(work) = self.path.parent() {
            sync_folder(work)?;
        }
        Ok(())
    }
}
