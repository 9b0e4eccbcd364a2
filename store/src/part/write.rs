//! Computes a whole part straight into its files, with every check on the encoded bytes.
//!
//! The search goes in *rounds*, each of which finds a bounded number of rows and encodes them as row groups, with one
//! page of bytes for each column. While one round's groups are written and checked, the next round is searched.
//!
//! Each page is written and hashed first, and checked last. A bit that flips before the hash is taken then fails the
//! check, and one that flips on its way to the disk fails the file's hash.

use std::io;
use std::path::Path;

use matoms_search::{Census, Sieve, Span};
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::block::{
    BlockWriter, Checker, Computation, Digest, Findings, RoundItem, Rounds, RowGroup, Unwritten,
};
use crate::folder::PartWriter;
use crate::hashed::Hashed;
use crate::method::Method;
use crate::{Fault, Grid, IoContext, Level};

/// One thread hashes and writes, and keeps up with about this many that search.
const MOST_SEARCHING_THREADS: usize = 8;

/// What is known of a part whose rows are written.
pub struct Written {
    /// The census of each position.
    pub census: Vec<Census>,
    /// The digest of each block.
    pub digests: Vec<Digest>,
}

/// Searches the part `grid.span`, and writes its rows and its census to `writer`. `progress` is called with each block
/// that is computed. All the work is done on the threads of `pool`, and ends soon after `wanted` returns false.
pub fn write_part(
    pool: &ThreadPool,
    sieve: Sieve,
    grid: Grid,
    writer: &mut PartWriter,
    wanted: impl Fn() -> bool + Send + Sync,
    progress: impl Fn(Span) + Send + Sync,
) -> Result<Written, Unwritten> {
    let computation = Computation {
        pool,
        sieve,
        method: Method::Search,
        level: grid.level,
        wanted: &wanted,
    };
    write_part_by(computation, grid.span, writer, progress)
}

/// Like [`write_part`], but `computation` may ask for [`Method::Proof`]. That matters at level `non-atoms`, whose rows
/// have no factors to multiply: the search then checks every split as it finds it, and keeps only the non-atoms. In all
/// other cases the method is ignored, and the part is searched.
pub fn write_part_by(
    computation: Computation,
    part: Span,
    writer: &mut PartWriter,
    progress: impl Fn(Span) + Send + Sync,
) -> Result<Written, Unwritten> {
    let Computation {
        pool,
        sieve,
        method,
        level,
        wanted,
    } = computation;
    let blocks: Vec<_> = Grid { level, span: part }.blocks(part).collect();
    let threads = pool.current_num_threads().min(MOST_SEARCHING_THREADS);
    pool.install(|| {
        let mut output = Output::new(level, &blocks, writer);
        let mut rounds = Rounds::new(sieve, method, level, &blocks, threads);
        // The items of the latest round. Storing lags one round behind, so the last turn of the loop only stores.
        let mut unstored = Vec::new();
        while !rounds.is_over() || !unstored.is_empty() {
            let (stored, next) =
                rayon::join(|| output.store(unstored, &progress), || rounds.next(wanted));
            stored?;
            unstored = next?;
        }
        output.finish()
    })
}

/// Writes, hashes and checks the row groups of one part.
struct Output<'a> {
    blocks: &'a [Span],
    /// The checker of each block.
    checkers: Vec<Checker>,
    writer: &'a mut PartWriter,
    /// Hashes the bytes of the block at hand.
    hashed: Hashed<io::Sink>,
    written: Written,
}

impl<'a> Output<'a> {
    fn new(level: Level, blocks: &'a [Span], writer: &'a mut PartWriter) -> Self {
        // A checker starts by making random splits of its block without a search, so as to notice if the rows lack one.
        // That is slow enough to be worth sharing among the threads.
        let checkers = blocks
            .par_iter()
            .map(|&block| Checker::new(level, block, rand::random()))
            .collect();
        Self {
            blocks,
            checkers,
            writer,
            hashed: Hashed::new(io::sink()),
            written: Written {
                census: Vec::new(),
                digests: Vec::new(),
            },
        }
    }

    /// Writes what one round has yielded, and then checks its row groups.
    fn store(&mut self, items: Vec<RoundItem>, progress: &impl Fn(Span)) -> Result<(), Unwritten> {
        let mut groups = Vec::new();
        for item in items {
            self.write(&item).map_err(Unwritten::Disk)?;
            match item {
                RoundItem::Group { block, group } => groups.push((block, group)),
                RoundItem::End { block, .. } => progress(self.blocks[block]),
            }
        }
        self.check(groups)
    }

    /// Inspects row groups in parallel, and adds the findings to their checkers in order. Each group comes with the
    /// index of its block.
    fn check(&mut self, groups: Vec<(usize, RowGroup)>) -> Result<(), Unwritten> {
        let checkers = &self.checkers;
        let inspected: Vec<(usize, Result<Findings, Fault>)> = groups
            .into_par_iter()
            .with_max_len(1)
            .map(|(index, group)| (index, checkers[index].inspect(&group)))
            .collect();
        for (index, findings) in inspected {
            let block = self.blocks[index];
            let wrong = |fault| Unwritten::Wrong { block, fault };
            let findings = findings.map_err(wrong)?;
            self.checkers[index].absorb(findings).map_err(wrong)?;
        }
        Ok(())
    }

    /// Adds an item to the digest of its block. A row group also goes into the file, and a census is kept until the
    /// end.
    fn write(&mut self, item: &RoundItem) -> crate::Result<()> {
        // Writing to a sink cannot fail, so no error ever shows this name.
        let name = Path::new("a block");
        match item {
            RoundItem::Group { group, .. } => {
                self.writer.group(group)?;
                BlockWriter(&mut self.hashed)
                    .group(group)
                    .doing("hash", name)
            }
            RoundItem::End { census, .. } => {
                BlockWriter(&mut self.hashed)
                    .finish(census)
                    .doing("hash", name)?;
                self.written.digests.push(self.hashed.digest());
                self.written.census.extend(census);
                self.hashed = Hashed::new(io::sink());
                Ok(())
            }
        }
    }

    /// Writes the census, and finishes each block's checks with the census as decoded from the written pages.
    fn finish(self) -> Result<Written, Unwritten> {
        let census = self
            .writer
            .census(&self.written.census)
            .map_err(Unwritten::Disk)?;
        let mut rest = &census[..];
        for (checker, &block) in self.checkers.into_iter().zip(self.blocks) {
            // The writer has made sure that the census covers the part. Were it short, the checker would refuse the
            // empty slice.
            let of_block = rest.split_off(..block.width() as usize).unwrap_or_default();
            checker
                .finish(of_block)
                .map_err(|fault| Unwritten::Wrong { block, fault })?;
        }
        Ok(Written {
            census,
            digests: self.written.digests,
        })
    }
}
