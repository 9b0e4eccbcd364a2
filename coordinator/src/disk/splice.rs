//! Writes the files of a part from blocks that lie in several places: uploaded files; the part's *journal*, which has
//! the blocks of level `counts`; files that a worker has written; and the listed files, for which the id
//! `FileId::LISTED` stands.
//!
//! The rows of a block come in groups, which are encoded as Parquet pages already, and these are copied as they are.
//! They were checked when they came in, so it remains to make sure that the same bytes arrive in the new file. Each
//! page is held against its block's hash only *after* it has gone into the new file and into that file's hash. So a bit
//! that flips on the way fails one of the two.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use matoms_search::{Census, Span};
use matoms_store::block::{BlockReader, BlockWriter, Digest, Hashed, ReadError, RowGroup};
use matoms_store::folder::{PartReader, PartWriter, Sealed, Writable};
use matoms_store::{Error, Fault};
use tokio_util::sync::CancellationToken;

use super::spool::{Checksum, Location, Spool, Sum, Summed, warn_of_damage};
use crate::queue::{FileId, Loss, Merge, Settled};

/// What a merge works with.
#[derive(Clone, Copy)]
pub struct MergeContext<'a> {
    pub writable: &'a Writable,
    pub spool: &'a Spool,
    /// The merge is given up when this fires.
    pub stop: &'a CancellationToken,
}

/// Why a merge ended early.
pub enum Halt {
    /// One of its inputs is damaged, and must be computed again.
    Lost(Loss),
    /// The run is stopping.
    Stopped,
    /// The disk has failed, which stops the run.
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Returns a function for the errors that come up while `block` is read from `file`. It logs damage and turns it into
/// the loss of that file. Any other error stops the run.
pub fn blame(block: Span, file: FileId) -> impl Fn(Error) -> Halt {
    move |error| match error {
        Error::Damaged { path, fault } => {
            warn_of_damage(&path, fault);
            if file == FileId::LISTED {
                Halt::Lost(Loss::Part)
            } else {
                Halt::Lost(Loss::File(block, file))
            }
        }
        other => Halt::Failed(other),
    }
}

/// The new files of a part, which are complete but not yet renamed.
pub struct Spliced {
    pub sealed: Sealed,
    /// The digest of each block, in order.
    pub digests: Vec<Digest>,
}

/// Writes new files for the part of `merge`. The blocks that it does not name are copied from the part's listed files.
pub fn splice(context: MergeContext, merge: &Merge) -> Result<Spliced, Halt> {
    let mut splicer = Splicer {
        context,
        part: merge.part,
        writer: context.writable.write_part(merge.part)?,
        census: Vec::new(),
        journal: context.spool.journal.censuses(merge.part)?,
        readers: HashMap::new(),
        copied: Vec::new(),
    };
    let mut all_settled = merge.blocks.iter().peekable();
    let mut digests = Vec::new();
    for block in context.spool.grid.blocks(merge.part) {
        if let Some(settled) = all_settled.next_if(|settled| settled.block == block) {
            splicer.copy_settled(settled)?;
            digests.push(settled.digest);
        } else {
            digests.push(splicer.copy_from_part(block, FileId::LISTED, None)?);
        }
    }
    let sealed = splicer.finish()?;
    Ok(Spliced { sealed, digests })
}

/// The hash of a block's bytes so far, and what it must come to.
enum BlockHash {
    /// Uploaded rows have a checksum, which is faster to take than their digest.
    Checksum(Box<Summed<io::Sink>>, Checksum),
    Digest(Box<Hashed<io::Sink>>, Digest),
}

impl BlockHash {
    fn expecting_checksum(checksum: Checksum) -> Self {
        Self::Checksum(Box::new(Sum::over(io::sink())), checksum)
    }

    fn expecting_digest(digest: Digest) -> Self {
        Self::Digest(Box::new(Hashed::new(io::sink())), digest)
    }

    /// What is written to this is encoded as in an upload, and goes into the hash.
    fn writer(&mut self) -> BlockWriter<&mut dyn Write> {
        match self {
            Self::Checksum(summed, _) => BlockWriter(summed),
            Self::Digest(hashed, _) => BlockWriter(hashed),
        }
    }

    /// Hashes the census, with which the bytes of a block end, and returns whether the hash is the expected one.
    fn finish_and_compare(mut self, census: &[Census]) -> bool {
        self.writer()
            .finish(census)
            .expect("a sink takes everything");
        match self {
            Self::Checksum(summed, expected) => summed.hasher().checksum() == expected,
            Self::Digest(hashed, expected) => hashed.digest() == expected,
        }
    }
}

/// A block that is copied into the new files. Its hash is finished at the end, since the census is written last.
struct CopiedBlock {
    block: Span,
    /// The file that it comes from, and that file's path.
    file: FileId,
    path: PathBuf,
    hash: BlockHash,
}

/// The new files of one part, while blocks are added to them in order.
struct Splicer<'a> {
    context: MergeContext<'a>,
    part: Span,
    writer: PartWriter,
    /// The census of the blocks so far.
    census: Vec<Census>,
    /// The bytes of the part's blocks that are in the journal.
    journal: HashMap<FileId, Vec<u8>>,
    /// The files of whole parts from which blocks have been copied. They stay open, since more are likely to follow.
    readers: HashMap<FileId, PartReader>,
    copied: Vec<CopiedBlock>,
}

impl Splicer<'_> {
    /// Copies a block from wherever its settled bytes are.
    fn copy_settled(&mut self, settled: &Settled) -> Result<(), Halt> {
        match self.context.spool.locate(settled.file) {
            Some(Location::Upload(checksum)) => self.copy_upload(settled, checksum),
            // Bytes that the spool has no location for are in the journal, or else in the listed files.
            None if settled.file != FileId::LISTED => self.copy_from_journal(settled),
            Some(Location::WrittenPart(_)) | None => {
                self.copy_from_part(settled.block, settled.file, Some(settled.digest))?;
                Ok(())
            }
        }
    }

    fn copy_upload(&mut self, settled: &Settled, checksum: Checksum) -> Result<(), Halt> {
        let Settled { block, file, .. } = *settled;
        let uploads = &self.context.spool.files;
        let path = uploads.path(block, file);
        let bytes = match uploads.read(block, file) {
            Ok(bytes) => bytes,
            Err(error) => return Err(blame(block, file)(error.at(&path))),
        };
        let copied = CopiedBlock {
            block,
            file,
            path,
            hash: BlockHash::expecting_checksum(checksum),
        };
        self.copy_stream(copied, bytes)
    }

    fn copy_from_journal(&mut self, settled: &Settled) -> Result<(), Halt> {
        let Settled { block, file, .. } = *settled;
        let path = self.context.spool.journal.path(self.part);
        let Some(bytes) = self.journal.remove(&file) else {
            return Err(blame(block, file)(Fault::Missing.at(&path)));
        };
        let copied = CopiedBlock {
            block,
            file,
            path,
            hash: BlockHash::expecting_digest(settled.digest),
        };
        self.copy_stream(copied, &bytes[..])
    }

    /// Copies a block whose `bytes` are in the form in which workers upload it.
    fn copy_stream(&mut self, mut copied: CopiedBlock, bytes: impl Read) -> Result<(), Halt> {
        let to_halt = |error: ReadError| blame(copied.block, copied.file)(error.at(&copied.path));
        let mut reader = BlockReader::new(bytes, self.context.spool.grid.level, copied.block);
        while let Some(group) = reader.group().map_err(to_halt)? {
            copy_group(self.context, &group, &mut self.writer, &mut copied.hash)?;
        }
        self.census.extend(reader.census().map_err(to_halt)?);
        self.copied.push(copied);
        Ok(())
    }

    /// Copies a block from the files of a whole part, which are a worker's or the listed ones, and returns its digest.
    /// A listed block that needed nothing has no `settled_digest`, so it is hashed here first.
    fn copy_from_part(
        &mut self,
        block: Span,
        file: FileId,
        settled_digest: Option<Digest>,
    ) -> Result<Digest, Halt> {
        let to_halt = blame(block, file);
        let reader = match self.readers.entry(file) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let reader = open_part(self.context, block, file).map_err(&to_halt)?;
                entry.insert(reader)
            }
        };
        let digest = match settled_digest {
            Some(digest) => digest,
            None => reader.digest(block).map_err(&to_halt)?,
        };
        let mut hash = BlockHash::expecting_digest(digest);
        for group in reader.groups(block) {
            let group = group.map_err(&to_halt)?;
            copy_group(self.context, &group, &mut self.writer, &mut hash)?;
        }
        self.census.extend(reader.census(block));
        self.copied.push(CopiedBlock {
            block,
            file,
            path: reader.path.clone(),
            hash,
        });
        Ok(digest)
    }

    /// Writes the census, holds every block against its hash, and closes the files.
    fn finish(mut self) -> Result<Sealed, Halt> {
        // The writer gives the census back as it has gone into the file, and that is what the blocks are hashed with.
        let written_census = self.writer.census(&self.census)?;
        let mut rest = &written_census[..];
        for copied in self.copied {
            // The census has one row for each position. If it is too short, the block gets none, and fails its hash.
            let positions = copied.block.width() as usize;
            let census_of_block = rest.split_off(..positions).unwrap_or_default();
            if !copied.hash.finish_and_compare(census_of_block) {
                let damage = Fault::Hash.at(&copied.path);
                return Err(blame(copied.block, copied.file)(damage));
            }
        }
        Ok(self.writer.seal(&written_census)?)
    }
}

/// Writes a group of rows into the new file, and only then adds it to the hash of its block.
fn copy_group(
    context: MergeContext,
    group: &RowGroup,
    writer: &mut PartWriter,
    hash: &mut BlockHash,
) -> Result<(), Halt> {
    if context.stop.is_cancelled() {
        return Err(Halt::Stopped);
    }
    writer.group(group)?;
    hash.writer().group(group).expect("a sink takes everything");
    Ok(())
}

/// Opens the part that a worker has written as `file`, or else the listed part that holds `block`.
fn open_part(context: MergeContext, block: Span, file: FileId) -> Result<PartReader, Error> {
    let folder = &context.writable.folder;
    if let Some(Location::WrittenPart(written)) = context.spool.locate(file) {
        return PartReader::at(folder.manifest.level, &written.part, &written.paths);
    }
    let part = folder
        .manifest
        .part_of(block.first())
        .expect("a block that needs nothing is listed");
    PartReader::at(folder.manifest.level, part, &part.paths(&folder.root))
}
