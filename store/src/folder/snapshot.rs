//! The manifest and its supplement, read once. The supplement lists the parts that are newer than `manifest.json`.
//!
//! A command works on one snapshot, and compares every file that it reads or copies with the hash listed there. So
//! whatever it says is about the bytes that the snapshot's hash names, whatever happens to the folder meanwhile.

use std::path::Path;

use super::manifest::{Manifest, Sha256};
use super::manifest_file::ManifestFile;
use super::names::MANIFEST;
use super::readable::Folder;
use crate::{Fault, Result};

/// What a folder listed at one moment. Only the parts that the manifest itself marks are `suspect`; unlike
/// [`Folder::open`], a snapshot does not consult the evidence.
#[derive(Debug)]
pub struct Snapshot {
    /// The folder. Its manifest includes the parts of the supplement.
    pub folder: Folder,
    /// The bytes of `manifest.json`.
    bytes: Vec<u8>,
    /// Whether the supplement has added or replaced any part.
    is_supplemented: bool,
}

impl Snapshot {
    /// Takes a snapshot of `root`, which is a results folder or a published folder that has one in it.
    pub fn read(root: &Path) -> Result<Self> {
        let file = ManifestFile::find(root)?;
        Ok(Self {
            folder: Folder {
                root: file.root,
                manifest: file.manifest,
            },
            bytes: file.bytes,
            is_supplemented: file.supplemented.used > 0,
        })
    }

    /// The hash of `manifest.json` as it was read. If the supplement adds parts, it is the hash that the file would
    /// have if it listed those too.
    pub fn sha256(&self) -> Sha256 {
        if self.is_supplemented {
            Sha256::of(&self.folder.manifest.to_bytes())
        } else {
            Sha256::of(&self.bytes)
        }
    }

    /// Fails unless `manifest.json` had the very bytes that matoms writes for its contents.
    pub fn check_form(&self) -> Result<()> {
        let path = self.folder.root.join(MANIFEST);
        let canonical = Manifest::parse(&self.bytes, &path)?.to_bytes();
        if canonical == self.bytes {
            return Ok(());
        }
        let without_returns = self.bytes.iter().filter(|&&byte| byte != b'\r');
        let cause = if without_returns.eq(&canonical) {
            "its line ends were changed to CRLF, as git does under core.autocrlf=true"
        } else {
            "it was edited or saved in another form"
        };
        Err(Fault::Malformed(cause).at(&path))
    }
}
