//! Reads `manifest.json` from the disk, together with the supplement that continues it.
//!
//! The supplement is a file in `.work` with a record for each part that was listed since the manifest was written.
//! Those parts are added in order, up to the first one that is damaged or does not fit. So damage to the supplement
//! makes a folder claim less, and never anything else.

use std::collections::BTreeSet;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use matoms_search::Span;

use super::manifest::{Manifest, Part};
use super::names::{MANIFEST, results_in};
use super::supplement;
use crate::nfs::{self, Purpose};
use crate::record::Line;
use crate::{Error, Fault, IoContext, Result};

/// A larger manifest is not read into memory. The most parts that a run may plan, `PART_LIMIT`, fit into this size.
const SIZE_LIMIT: u64 = 1 << 31;

/// What a folder lists.
pub(super) struct ManifestFile {
    /// The folder in which `manifest.json` lies.
    pub root: PathBuf,
    /// The bytes of `manifest.json`.
    pub bytes: Vec<u8>,
    /// The manifest, with the parts of the supplement added.
    pub manifest: Manifest,
    pub supplemented: Supplemented,
}

/// What became of the records of the supplement.
#[derive(Debug, Default)]
pub(super) struct Supplemented {
    /// How many records have added or replaced a part.
    pub used: usize,
    /// The ranges of the parts whose records had no checksum, or seal, as those of release 0.1.1 do not.
    pub unsealed: BTreeSet<Span>,
    /// How many records were damaged or did not fit, or follow such a one.
    pub unused: usize,
}

impl ManifestFile {
    /// Reads the manifest of `root`, which is a results folder or a published folder that has one in it.
    pub fn find(root: &Path) -> Result<Self> {
        Self::read(&results_in(root))?.ok_or_else(|| Error::NoManifest(root.to_owned()))
    }

    /// Reads the manifest that lies in `root` itself. Returns `None` if there is none.
    pub fn read(root: &Path) -> Result<Option<Self>> {
        let path = root.join(MANIFEST);
        let Some(bytes) = read_bytes(&path)? else {
            return Ok(None);
        };
        let mut manifest = Manifest::parse(&bytes, &path)?;
        let supplemented = add_parts(&mut manifest, supplement::read(root, &bytes)?);
        Ok(Some(Self {
            root: root.to_owned(),
            bytes,
            manifest,
            supplemented,
        }))
    }
}

/// Returns `None` if there is no such file.
fn read_bytes(path: &Path) -> Result<Option<Vec<u8>>> {
    let file = match nfs::open(path, Purpose::Read) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        file => file.doing("read", path)?,
    };
    if file.metadata().doing("read", path)?.len() > SIZE_LIMIT {
        return Err(Fault::Malformed("it is larger than 2 GiB").at(path));
    }
    let mut bytes = Vec::new();
    file.take(SIZE_LIMIT)
        .read_to_end(&mut bytes)
        .doing("read", path)?;
    Ok(Some(bytes))
}

/// Adds the parts in the `lines` of a supplement to `manifest`, for as long as they are whole and fit.
fn add_parts(manifest: &mut Manifest, lines: Vec<Line<Part>>) -> Supplemented {
    let records = lines.len();
    let mut supplemented = Supplemented::default();
    for line in lines {
        let is_sealed = line.is_sealed();
        let Some(part) = line.ok() else {
            break;
        };
        if !manifest.can_take(&part) {
            break;
        }
        supplemented.used += 1;
        if !is_sealed {
            supplemented.unsealed.insert(part.range);
        }
        manifest.put(part);
    }
    supplemented.unused = records - supplemented.used;
    supplemented
}
