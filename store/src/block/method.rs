//! Computes the bytes of a block by each of the methods that a lease can name.
//!
//! All methods give the same bytes, unless one of them is wrong. They differ in what those bytes rest on. The search
//! checks nothing. A proof checks every split as it is found. The plain method takes the census from slow code that
//! shares nothing with the search.

use std::io;

use matoms_search::family::Wanted;
use matoms_search::{Census, Position, Sieve, Span};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::check::Checker;
use super::compute::compute;
use super::group::RowGroup;
use super::proving_search::{ONE_WINDOW, ProvingSearch};
use super::rounds::{RoundItem, Rounds};
use super::stream::BlockWriter;
use super::unwritten::Unwritten;
use crate::method::Method;
use crate::{Error, Level};

/// How one block is to be computed.
#[derive(Clone, Copy)]
pub struct Computation<'a> {
    /// The pool whose threads do all the work.
    pub pool: &'a ThreadPool,
    /// The settings of the search. They do not change the bytes.
    pub sieve: Sieve,
    /// [`Method::Plain`] gives the census. Any rows beside it come from the search.
    pub method: Method,
    /// Which rows the block has.
    pub level: Level,
    /// Asked from time to time. The work ends soon after it returns false.
    pub wanted: Wanted<'a>,
}

impl Computation<'_> {
    /// Writes the bytes of `block`, and returns its census. The calling thread writes, and the search waits while
    /// that blocks.
    pub fn write(self, block: Span, output: impl io::Write) -> Result<Vec<Census>, Unwritten> {
        let output_error = |cause| Unwritten::Disk(Error::Output(cause));
        let mut writer = BlockWriter(output);
        let mut emit = |group: &RowGroup| writer.group(group).map_err(output_error);
        let census = match (self.method, self.level) {
            (Method::Plain, Level::Counts) => self.plain_census(block)?,
            (Method::Plain, _) => {
                // The search gives the rows, and its own census is dropped.
                self.search(block, &mut emit)?;
                self.plain_census(block)?
            }
            (Method::Proof, Level::Counts) => {
                let census = self.prove_census(block)?;
                check_census(block, &census)?;
                census
            }
            (Method::Proof, Level::NonAtoms) => {
                let census = self.prove_non_atoms(block, &mut emit)?;
                check_census(block, &census)?;
                census
            }
            (Method::Proof, Level::Factorizations) => self.prove_splits(block, &mut emit)?,
            (Method::Search | Method::Writing, _) => self.search(block, &mut emit)?,
        };
        writer.finish(&census).map_err(output_error)?;
        Ok(census)
    }

    /// Searches the block, hands its row groups to `emit`, and returns its census.
    fn search(
        self,
        block: Span,
        mut emit: impl FnMut(&RowGroup) -> Result<(), Unwritten>,
    ) -> Result<Vec<Census>, Unwritten> {
        let census = compute(
            self.pool,
            self.sieve,
            self.level,
            block,
            self.wanted,
            |group| emit(&group),
        )?;
        census.ok_or(Unwritten::Abandoned)
    }

    /// Calls `census_of` for all positions of the block in parallel, each on one thread, and returns the results in
    /// order.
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

    /// Computes the census by the slow method.
    fn plain_census(self, block: Span) -> Result<Vec<Census>, Unwritten> {
        self.each_position(block, |position| {
            if !(self.wanted)() {
                return Err(Unwritten::Abandoned);
            }
            Ok(block.rules().reference_census(position))
        })
    }

    /// Finds the splits of each position, checks them, and keeps only the census that they add up to. Each position has
    /// a search of its own, which goes on until it has finished that one census.
    fn prove_census(self, block: Span) -> Result<Vec<Census>, Unwritten> {
        self.each_position(block, |position| {
            let span = Span::only(position).expect("it is of the block");
            let mut search = ProvingSearch::new(self.sieve.kernel, Level::Counts, span);
            loop {
                let found = search
                    .next(ONE_WINDOW, self.wanted)
                    .map_err(|fault| Unwritten::Wrong { block, fault })?
                    .ok_or(Unwritten::Abandoned)?;
                if let Some(&census) = found.finished.first() {
                    return Ok(census);
                }
            }
        })
    }

    /// Finds and checks the splits, and hands row groups of their non-atoms to `emit`. Returns the census.
    fn prove_non_atoms(
        self,
        block: Span,
        mut emit: impl FnMut(&RowGroup) -> Result<(), Unwritten>,
    ) -> Result<Vec<Census>, Unwritten> {
        let blocks = [block];
        let threads = self.pool.current_num_threads();
        let mut rounds = Rounds::new(self.sieve, self.method, self.level, &blocks, threads);
        loop {
            for item in self.pool.install(|| rounds.next(self.wanted))? {
                match item {
                    RoundItem::Group { group, .. } => emit(&group)?,
                    RoundItem::End { census, .. } => return Ok(census),
                }
            }
        }
    }

    /// Like [`search`](Self::search), but each row group is decoded and checked after `emit` has had it.
    fn prove_splits(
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
}

/// A proof recounts all of a census but its number of atoms. These checks test that number against the rest. The
/// checker is one for level `counts`, since it is to see no rows.
fn check_census(block: Span, census: &[Census]) -> Result<(), Unwritten> {
    Checker::new(Level::Counts, block, rand::random())
        .finish(census)
        .map_err(|fault| Unwritten::Wrong { block, fault })
}
