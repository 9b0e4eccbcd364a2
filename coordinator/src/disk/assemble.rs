//! Gets the files of one settled part ready to be put in place. A part is *settled* when the right bytes of each of its
//! blocks are known.
//!
//! There are three ways, and the cheapest that applies is taken. If the listed files were right all along, they stay.
//! If a worker has written the whole part with the settled bytes, its files are used as they are. Otherwise new files
//! are spliced together from the blocks.

use std::path::PathBuf;

use matoms_store::block::Digest;
use matoms_store::evidence::Tie;
use matoms_store::folder::{Folder, Part, PartReader, Sealed, Totals};
use matoms_store::{Error, Fault, Level};

use super::splice::{Halt, MergeContext, Spliced, blame, splice};
use super::spool::{Location, WrittenPart};
use crate::checks::Checks;
use crate::queue::{FileId, Merge, Settled};

/// A part whose files are complete, and need only be renamed.
pub struct Assembled {
    /// Its entry for the manifest.
    pub part: Part,
    /// The present paths of its files. It is empty if they are in place already.
    pub drafts: Vec<PathBuf>,
    /// The note of which blocks, by their digests, the files hold. Files that are in place already got theirs when they
    /// were examined.
    pub tie: Option<Tie>,
    /// Spliced drafts are deleted when this is dropped, so it must live until they are renamed.
    _spliced: Option<Sealed>,
}

/// Takes the cheapest of the three ways. It changes no result file.
pub fn assemble(context: MergeContext, checks: Checks, merge: &Merge) -> Result<Assembled, Halt> {
    let folder = &context.writable.folder;
    // `FileId::LISTED` says that the present result files hold a block's bytes. But if the range has grown, the listed
    // part may be shorter than this one, and then it needs new files all the same.
    let has_new_bytes = merge
        .blocks
        .iter()
        .any(|settled| settled.file != FileId::LISTED);
    if !has_new_bytes
        && let Some(listed) = folder.manifest.part_of(merge.part.first())
        && listed.range == merge.part
    {
        return keep_listed_files(folder, listed);
    }
    for settled in &merge.blocks {
        if let Some(Location::WrittenPart(written)) = context.spool.locate(settled.file)
            && is_all_of(&written, merge)
        {
            return take_written_files(context, checks, &written, settled);
        }
    }
    splice_new_files(context, checks, merge)
}

/// Whether a part that a worker has written has the settled bytes of every block of the merge.
fn is_all_of(written: &WrittenPart, merge: &Merge) -> bool {
    let settled_digests = merge.blocks.iter().map(|settled| &settled.digest);
    written.part.range == merge.part && written.digests.iter().eq(settled_digests)
}

/// Keeps the files of a listed part, and clears its entry of doubt.
fn keep_listed_files(folder: &Folder, listed: &Part) -> Result<Assembled, Halt> {
    // The totals of a part that was in doubt or missing were not held against its census at the start.
    let census = folder
        .census(listed)
        .map_err(blame(listed.range, FileId::LISTED))?;
    let part = Part {
        suspect: false,
        totals: Totals::of(&census),
        ..listed.clone()
    };
    Ok(Assembled {
        part,
        drafts: Vec::new(),
        tie: None,
        _spliced: None,
    })
}

/// Uses the files that a worker has written. `settled` is a block whose bytes are in them.
fn take_written_files(
    context: MergeContext,
    checks: Checks,
    written: &WrittenPart,
    settled: &Settled,
) -> Result<Assembled, Halt> {
    // Damage to these files loses the computation, and does not stop the run.
    let to_halt = blame(settled.block, settled.file);
    if let Some(missing) = written.paths.iter().find(|path| !path.exists()) {
        return Err(to_halt(Fault::Missing.at(missing)));
    }
    let level = context.spool.grid.level;
    // A run that proves stored splits reads them back once they are listed, so reading them here would be twice.
    let is_read_later = checks.proves && level == Level::Factorizations;
    // Files that an earlier run took in are always read. Files that are not read get their tie on the worker's word.
    let must_be_read = written.is_restored || (checks.reads_back() && !is_read_later);
    let tie = if must_be_read {
        read_back(level, &written.part, &written.paths, &written.digests).map_err(to_halt)?
    } else {
        Tie::stated(&written.part, written.digests.clone())
    };
    Ok(Assembled {
        part: written.part.clone(),
        drafts: written.paths.clone(),
        tie: Some(tie),
        _spliced: None,
    })
}

/// Builds new files by copying each block from where its bytes are, and reads them back if the run's checks ask for
/// that.
fn splice_new_files(
    context: MergeContext,
    checks: Checks,
    merge: &Merge,
) -> Result<Assembled, Halt> {
    let Spliced { sealed, digests } = splice(context, merge)?;
    let drafts = sealed.drafts();
    let tie = if checks.reads_back() {
        read_back(context.spool.grid.level, &sealed.part, &drafts, &digests)?
    } else {
        Tie::stated(&sealed.part, digests)
    };
    Ok(Assembled {
        part: sealed.part.clone(),
        drafts,
        tie: Some(tie),
        _spliced: Some(sealed),
    })
}

/// Reads the files at `paths`. It fails unless they have the hashes in `part`, and hold blocks with these digests.
fn read_back(
    level: Level,
    part: &Part,
    paths: &[PathBuf],
    digests: &[Digest],
) -> Result<Tie, Error> {
    let reader = PartReader::at(level, part, paths)?;
    if reader.digests()? != digests {
        return Err(Fault::Hash.at(&reader.path));
    }
    Ok(Tie::read(part, digests.to_vec()))
}
