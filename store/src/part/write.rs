//! Computes a whole part straight into its files, with every check on the encoded bytes.
//!
//! Each page is written and hashed first, and checked last. A bit that flips before the hash is taken then fails the
//! check, and one that flips on its way to the disk fails the file's hash.

use std::io;
use std::path::Path;

use matoms_search::{Census, Sieve, Span};
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::block::{BlockWriter, Checker, Computation, Digest, Findings, Piece, Rounds, Unwritten};
use crate::folder::PartWriter;
use crate::hashed::Hashed;
use crate::method::Method;
use crate::{Fault, Grid, IoContext};

/// One thread hashes and writes, and keeps up with about this many that search.
const WIDEST: usize = 8;

/// What is known of a part whose rows are written.
pub struct Written {
    /// One for each position.
    pub census: Vec<Census>,
    /// One for each block.
    pub digests: Vec<Digest>,
}

/// Fills `writer` with the rows of the part `grid.span`. `progress` hears of each block that is
/// computed. All the work is done on the threads of `pool`.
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

/// [`write_part`] by the search, or with a proof of the non-atoms.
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
    let grid = Grid { level, span: part };
    let blocks: Vec<_> = grid.blocks(grid.span).collect();
    pool.install(|| {
        let checkers = blocks
            .par_iter()
            .map(|&block| Checker::new(grid.level, block, rand::random()));
        let mut output = Output {
            blocks: &blocks,
            checkers: checkers.collect(),
            writer,
            hashed: Hashed::new(io::sink()),
            written: Written {
                census: Vec::new(),
                digests: Vec::new(),
            },
        };
        let mut rounds = Rounds::new(
            sieve,
            method,
            grid.level,
            &blocks,
            pool.current_num_threads().min(WIDEST),
        );
        let mut pieces = Vec::new();
        while !(rounds.is_over() && pieces.is_empty()) {
            let (stored, next) =
                rayon::join(|| output.store(pieces, &progress), || rounds.next(wanted));
            stored?;
            pieces = next?;
        }
        output.finish()
    })
}

/// Where the rounds of one part go.
struct Output<'a> {
    blocks: &'a [Span],
    /// One for each block.
    checkers: Vec<Checker>,
    writer: &'a mut PartWriter,
    /// The bytes of the block at hand.
    hashed: Hashed<io::Sink>,
    written: Written,
}

impl Output<'_> {
    fn store(&mut self, pieces: Vec<Piece>, progress: &impl Fn(Span)) -> Result<(), Unwritten> {
        let mut groups = Vec::new();
        for piece in pieces {
            self.write(&piece).map_err(Unwritten::Disk)?;
            match piece {
                Piece::Group { block, group } => groups.push((block, group)),
                Piece::End { block, .. } => progress(self.blocks[block]),
            }
        }
        let checkers = &self.checkers;
        let inspected: Vec<(usize, Result<Findings, Fault>)> = groups
            .into_par_iter()
            .with_max_len(1)
            .map(|(block, group)| (block, checkers[block].inspect(&group)))
            .collect();
        for (index, findings) in inspected {
            let absorbed = findings.and_then(|findings| self.checkers[index].absorb(findings));
            absorbed.map_err(|fault| Unwritten::Wrong {
                block: self.blocks[index],
                fault,
            })?;
        }
        Ok(())
    }

    fn write(&mut self, piece: &Piece) -> crate::Result<()> {
        let name = Path::new("a block");
        match piece {
            Piece::Group { group, .. } => {
                self.writer.group(group)?;
                BlockWriter(&mut self.hashed)
                    .group(group)
                    .doing("hash", name)
            }
            Piece::End { census, .. } => {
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

    /// Writes the census, and holds the rows against the very pages that it was written from.
    fn finish(self) -> Result<Written, Unwritten> {
        let census = self
            .writer
            .census(&self.written.census)
            .map_err(Unwritten::Disk)?;
        let mut rest = &census[..];
        for (checker, &block) in self.checkers.into_iter().zip(self.blocks) {
            let own = rest.split_off(..block.width() as usize).unwrap_or_default();
            checker
                .finish(own)
                .map_err(|fault| Unwritten::Wrong { block, fault })?;
        }
        Ok(Written {
            census,
            digests: self.written.digests,
        })
    }
}
