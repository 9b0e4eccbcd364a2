//! Checks a block without searching it, and without the search's code.
//!
//! Every row must be right in itself, the rows must be in order, and they must add up to the census. None of that shows
//! a row that is missing from both. So the checker also multiplies random factors, and each such product, a *probe*,
//! must be among the rows. `docs/trust.md` says what each check catches and what it can miss.

use std::io::Read;

use matoms_search::{Census, Residue, Row, Span};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::group::{GROUP_ROWS, RowGroup};
use super::inspect::{Findings, Sample, inspect};
use super::judge::{self, probes};
use super::stream::{BlockReader, ReadError, row_limit};
use crate::{Fault, Level};

/// At level `non-atoms` a row has no factors to multiply. So for up to this many rows of each block, `algebra` decides
/// anew whether they are non-atoms, as single matrices. That is far slower than the other checks of a row, which is why
/// they are few.
const SAMPLES: usize = 16;

const WRONG_CUT: Fault = Fault::Malformed("a row group is cut in the wrong place");

/// Checks the bytes of a block. Returns its census. `seed` picks the random checks.
pub fn check_block(
    input: impl Read,
    level: Level,
    block: Span,
    seed: u64,
) -> Result<Vec<Census>, ReadError> {
    let mut reader = BlockReader::new(input, level, block);
    let mut checker = Checker::new(level, block, seed);
    while let Some(group) = reader.group()? {
        checker.group(&group)?;
    }
    let census = reader.census()?;
    checker.finish(&census)?;
    Ok(census)
}

/// Takes the row groups of one block in order, then its census.
pub struct Checker {
    level: Level,
    block: Span,
    seed: u64,
    /// Random products that the block must have, in order.
    probes: Vec<Row>,
    /// How many of the probes were among the rows so far.
    probes_met: usize,
    /// The rows that will be decided anew at the end.
    samples: Vec<Sample>,
    /// What the rows so far add up to, for each position.
    counted: Vec<Census>,
    /// How many rows there were so far.
    rows: u64,
    /// The last row so far.
    last: Option<Row>,
}

impl Checker {
    /// Starts on `block`. `seed` picks the random checks.
    pub fn new(level: Level, block: Span, seed: u64) -> Self {
        // At level `counts` there are no rows among which to look for probes.
        let probes = match level.row_table() {
            Some(_) => probes(block, &mut SmallRng::seed_from_u64(seed)),
            None => Vec::new(),
        };
        Self {
            level,
            block,
            seed,
            probes,
            probes_met: 0,
            samples: Vec::new(),
            counted: block.iter().map(Census::empty).collect(),
            rows: 0,
            last: None,
        }
    }

    /// Checks the next row group.
    pub fn group(&mut self, group: &RowGroup) -> Result<(), Fault> {
        self.absorb(self.inspect(group)?)
    }

    /// The costly half of [`group`](Self::group): it decodes and checks each row. Groups may be inspected in any order,
    /// and on any thread.
    pub fn inspect(&self, group: &RowGroup) -> Result<Findings, Fault> {
        if group.rows > GROUP_ROWS {
            return Err(WRONG_CUT);
        }
        // The group's size in bytes goes into the seed, so that the groups of a block mostly draw different random
        // numbers. Groups of equal size draw the same ones, but apply them to different rows.
        let bytes: u64 = group.pages.iter().map(|page| page.len() as u64).sum();
        let random = SmallRng::seed_from_u64(self.seed.wrapping_add(bytes));
        inspect(group, self.level, self.block, &self.probes, random)
    }

    /// The other half of [`group`](Self::group): it checks that a group follows on from the one before, and adds it to
    /// the block. It takes the findings of the groups in order.
    pub fn absorb(&mut self, mut findings: Findings) -> Result<(), Fault> {
        // Only the last group may be short, so all rows before this one must have filled theirs.
        if !self.rows.is_multiple_of(GROUP_ROWS as u64) {
            return Err(WRONG_CUT);
        }
        self.rows += findings.rows as u64;
        // The family's limit is a few times the most splits that a block of these positions is expected to have. It
        // bounds the work that a wrong block can cause.
        if self.rows > row_limit(self.block) {
            return Err(Fault::Malformed("it has too many rows"));
        }

        let first = findings.first;
        let before = self.last.replace(findings.last);
        if before.is_some_and(|before| before >= first) {
            return Err(Fault::misplaced(first.position, first.key));
        }
        // A probe that belongs between the two groups is in neither.
        if findings.probes.start > self.probes_met {
            return Err(Fault::lacks(self.probes[self.probes_met]));
        }
        self.probes_met = findings.probes.end;

        // The splits of one non-atom may straddle two groups, and then both have counted it.
        if before.is_some_and(|before| before.position == first.position && before.key == first.key)
        {
            uncount_non_atom(&mut findings.counted[0], first);
        }
        for census in &findings.counted {
            self.counted[self.block.index(census.position())].absorb(census);
        }
        // Each sample has a random ticket, so keeping those with the smallest picks from all groups of the block.
        self.samples.extend(findings.samples);
        self.samples.sort_unstable_by_key(|sample| sample.ticket);
        self.samples.truncate(SAMPLES);
        Ok(())
    }

    /// Ends the checks, after the last row group. `census` has one entry for each position of the block.
    pub fn finish(self, census: &[Census]) -> Result<(), Fault> {
        if census.len() != self.counted.len() {
            return Err(Fault::Malformed("the census does not cover the block"));
        }
        // A probe that is left comes after the last row.
        if let Some(&probe) = self.probes.get(self.probes_met) {
            return Err(Fault::lacks(probe));
        }
        let mut random = SmallRng::seed_from_u64(self.seed);
        for (stated, counted) in census.iter().zip(&self.counted) {
            if !agrees_with_rows(self.level, stated, counted) {
                return Err(Fault::census(counted.position()));
            }
            // The judge knows the mathematics of the family, and tests what the census must satisfy whatever the rows
            // are. For example, no product may have a y above the stated largest one. There are too many products to
            // try them all, so the judge draws some at random.
            judge::at(counted.position()).census(stated, &mut random)?;
        }
        for sample in &self.samples {
            if !judge::at(sample.position).is_non_atom(sample.key) {
                return Err(Fault::bad_non_atom(sample.position, sample.key));
            }
        }
        Ok(())
    }
}

/// Takes the non-atom of `row` out of the number of non-atoms and the residue of `census`.
fn uncount_non_atom(census: &mut Census, row: Row) {
    let Residue(share) = judge::at(row.position).residue(row.key);
    census.non_atoms -= 1;
    census.residue += Residue(share.wrapping_neg());
}

/// Whether the `stated` census of a position equals what was `counted` from its rows, in those columns that the rows of
/// `level` decide.
fn agrees_with_rows(level: Level, stated: &Census, counted: &Census) -> bool {
    let mut expected = *counted;
    // No level stores atoms.
    expected.atoms = stated.atoms;
    match level {
        Level::Factorizations => {}
        Level::NonAtoms => expected.factorizations = stated.factorizations,
        Level::Counts => return stated.position() == counted.position(),
    }
    *stated == expected
}
