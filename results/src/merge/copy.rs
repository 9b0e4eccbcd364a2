//! Takes over the files of a part that is cut as the joined folder cuts it.

use std::fs::File;
use std::io::{self, ErrorKind};

use super::error::Result;
use super::inputs::Piece;
use crate::folder::{Part, PartReader, Totals, Writable};
use crate::{Error, Fault, IoContext};

/// The files are copied, never linked: a change to either folder must not reach the other. Where the
/// file system can share their contents until one changes, the system's copy does so.
pub fn copy_part(piece: Piece, out: &Writable) -> Result<Part> {
    let totals = Totals::of(&piece.census()?);
    let paths: Vec<_> = piece.part.files.iter().map(|file| piece.folder.root.join(&file.path)).collect();
    PartReader::check_frame(out.folder.manifest.level, piece.part, &paths)?;
    for (table, entry) in out.folder.manifest.level.tables().zip(&piece.part.files) {
        let (from, to) = (piece.folder.root.join(&entry.path), out.folder.root.join(&entry.path));
        let source = match File::open(&from) {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(Fault::Missing.at(&from)),
            file => file.doing("read", &from),
        }?;
        let draft = out.disks().draft(table)?;
        io::copy(&mut &source, &mut draft.file())
            .and_then(|_| crate::folder::sync_file(draft.file()))
            .doing("write", &to)?;
        // Hashing the copy vouches for the original and for the copying.
        match entry.open_at(draft.path()) {
            Err(Error::Damaged { fault, .. }) => {
                entry.open(&piece.folder.root)?;
                Err(fault.at(&to))
            }
            opened => opened,
        }?;
        out.disks().place(table, draft.path(), entry)?;
    }
    Ok(Part { totals, ..piece.part.clone() })
}
