//! Computes a block by each of the methods that a lease can name. All give the same bytes, or are wrong.

use std::io;

use matoms_search::family::Wanted;
use matoms_search::{Census, Position, Sieve, Span};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::check::Checker;
use super::compute::{Piece, Rounds, compute};
use super::group::RowGroup;
use super::proving_search::{ONE_WINDOW, ProvingSearch};
use super::stream::BlockWriter;
use super::unwritten::Unwritten;
use crate::method::Method;
use crate::{Error, Level};

/// How one block is to be computed.
#[derive(Clone, Copy)]
pub struct Computation<'a> {
    /// Its threads do all the work.
    pub pool: &'a ThreadPool,
    /// Every kernel gives the same bytes.
    pub sieve: Sieve,
    /// [`Method::Plain`] gives the census. Any rows beside it come from the search.
    pub method: Method,
    /// Which rows the block has.
    pub level: Level,
    /// The work ends soon after it says no.
    pub wanted: Wanted<'a>,
}

impl Computation<'_> {
    /// Writes the bytes of `block`, and returns its census. The calling thread writes, and the search waits while
    /// that blocks.
    pub fn write(self, block: Span, output: impl io::Write) -> Result<Vec<Census>, Unwritten> {
        let unwritten = |cause| Unwritten::Disk(Error::Output(cause));
        let mut writer = BlockWriter(output);
        let mut emit = |group: &RowGroup| writer.group(group).map_err(unwritten);
        let census = match (self.method, self.level) {
            (Method::Plain, Level::Counts) => self.plain_census(block)?,
            (Method::Plain, _) => {
                self.search(block, &mut emit)?;
                self.plain_census(block)?
            }
            (Method::Proof, Level::Counts) => self.checked(block, self.proved_census(block)?)?,
            (Method::Proof, Level::NonAtoms) => {
                self.checked(block, self.proved_non_atoms(block, &mut emit)?)?
            }
            (Method::Proof, Level::Factorizations) => self.checked_splits(block, &mut emit)?,
            _ => self.search(block, &mut emit)?,
        };
        writer.finish(&census).map_err(unwritten)?;
        Ok(census)
    }

    fn search(
        self,
        block: Span,
        mut emit: impl FnMut(&RowGroup) -> Result<(), Unwritten>,
    ) -> Result<Vec<Census>, Unwritten> {
        compute(
            self.pool,
            self.sieve,
            self.level,
            block,
            self.wanted,
            |group| emit(&group),
        )?
        .ok_or(Unwritten::Abandoned)
    }

    /// Each position on one thread, side by side.
    fn each_position(
        self,
        block: Span,
        census_of: impl Fn(Position) -> Result<Census, Unwritten> + Sync,
    ) -> Result<Vec<Census>, Unwritten> {
        let positions: Vec<_> = block.iter().collect();
        self.pool.install(|| {
            positions
                .par_iter()
                .with_max_len(1)
                .map(|&position| census_of(position))
                .collect()
        })
    }

    fn plain_census(self, block: Span) -> Result<Vec<Census>, Unwritten> {
        self.each_position(block, |position| match (self.wanted)() {
            true => Ok(block.rules().reference_census(position)),
            false => Err(Unwritten::Abandoned),
        })
    }

    fn proved_census(self, block: Span) -> Result<Vec<Census>, Unwritten> {
        self.each_position(block, |position| {
            let span = Span::only(position).expect("it is of the block");
            let mut search = ProvingSearch::new(self.sieve.kernel, Level::Counts, span);
            loop {
                let checked = search
                    .next(ONE_WINDOW, self.wanted)
                    .map_err(|fault| Unwritten::Wrong { block, fault })?;
                if let Some(&census) = checked.ok_or(Unwritten::Abandoned)?.finished.first() {
                    return Ok(census);
                }
            }
        })
    }

    fn proved_non_atoms(
        self,
        block: Span,
        mut emit: impl FnMut(&RowGroup) -> Result<(), Unwritten>,
    ) -> Result<Vec<Census>, Unwritten> {
        let blocks = [block];
        let mut rounds = Rounds::new(
            self.sieve,
            self.method,
            self.level,
            &blocks,
            self.pool.current_num_threads(),
        );
        loop {
            for piece in self.pool.install(|| rounds.next(self.wanted))? {
                match piece {
                    Piece::Group { group, .. } => emit(&group)?,
                    Piece::End { census, .. } => return Ok(census),
                }
            }
        }
    }

    fn checked_splits(
        self,
        block: Span,
        mut emit: impl FnMut(&RowGroup) -> Result<(), Unwritten>,
    ) -> Result<Vec<Census>, Unwritten> {
        let wrong = |fault| Unwritten::Wrong { block, fault };
        let mut checker = Checker::new(self.level, block, rand::random());
        let census = self.search(block, |group| {
            emit(group)?;
            checker.group(group).map_err(wrong)
        })?;
        checker.finish(&census).map_err(wrong)?;
        Ok(census)
    }

    /// The checks of a census tie its atoms to its non-atoms.
    fn checked(self, block: Span, census: Vec<Census>) -> Result<Vec<Census>, Unwritten> {
        let checker = Checker::new(Level::Counts, block, rand::random());
        checker
            .finish(&census)
            .map_err(|fault| Unwritten::Wrong { block, fault })?;
        Ok(census)
    }
}
