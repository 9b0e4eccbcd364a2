//! Prints a matrix's factorizations into atoms, and their invariants, as text, JSON or LaTeX.
//!
//! There may be far too many factorizations to print, so the list has a limit, and its products are generated one at a
//! time. The count and the invariants are those of all factorizations, whatever the limit.
//!
//! The invariants come from the *lengths*, which are the numbers of atoms in the products. The *delta set* has the
//! differences of neighbouring lengths, and the *elasticity* is the longest length over the shortest. The factors of a
//! coprime bisymmetric matrix commute, so it has two more: the number of its multisets of atoms, and the *catenary
//! degree*, which is the least N for which exchanges of at most N atoms connect those multisets.
//!
//! All of this rests on the prime factors of the determinant. Those above 2⁶⁴ are only *probable primes*: they are
//! tested, but not proved to be prime. Every form of the answer names them.

use std::io::{self, Write};

use matoms_algebra::big::{Factorizations, Matrix, Witnesses};

use super::latex::{LatexWriter, number_pieces, set_pieces};
use crate::commands::json;

/// Without `--limit`, the list has at most about this many factors in all. That bounds it to some tens of megabytes.
const DEFAULT_FACTORS: u64 = 1_000_000;

/// A terminal has 24 lines of 80 characters at least. The matrix, the invariants and the prompt take the other lines.
const SCREEN_LINES: usize = 14;
const SCREEN_WIDTH: usize = 80;

/// How many factorizations are listed without `--limit`: as many of the longest as have a million factors together,
/// and one at least. A factor counts once for each 64 bits of the matrix's longest entry.
pub fn listed_by_default(all: &Factorizations) -> usize {
    let longest_length = all.lengths().pop().unwrap_or(0).max(1);
    let products = DEFAULT_FACTORS / longest_length / all.matrix().words();
    products.max(1) as usize
}

/// The products that were asked for, and how many of them are printed.
pub struct Listing {
    /// Generates the products: all of them, one of each length, or one of each multiset of atoms.
    pub witnesses: Witnesses,
    limit: usize,
    /// Whether the limit was chosen to fit a terminal.
    is_screenful: bool,
}

fn join(numbers: &[u64], separator: &str) -> String {
    let texts: Vec<_> = numbers.iter().map(u64::to_string).collect();
    texts.join(separator)
}

impl Listing {
    /// Lists at most `limit` products.
    pub fn up_to(witnesses: Witnesses, limit: usize) -> Self {
        Self {
            witnesses,
            limit,
            is_screenful: false,
        }
    }

    /// Lists as many products as [`listed_by_default`] allows.
    pub fn by_default(witnesses: Witnesses) -> Self {
        let limit = listed_by_default(witnesses.factorizations());
        Self::up_to(witnesses, limit)
    }

    /// Lists as many products as fit on a screen, and one at least.
    pub fn screenful(witnesses: Witnesses) -> Self {
        let mut lines = 0;
        let mut products_that_fit = 0;
        for factors in witnesses.iter() {
            // One character stands before each factor: a space or a multiplication dot.
            let width: usize = factors.map(|factor| factor.to_string().len() + 1).sum();
            lines += ("  =".len() + width).div_ceil(SCREEN_WIDTH);
            if lines > SCREEN_LINES {
                break;
            }
            products_that_fit += 1;
        }
        Self {
            witnesses,
            limit: products_that_fit.max(1),
            is_screenful: true,
        }
    }

    fn is_truncated(&self) -> bool {
        self.witnesses.count() > self.limit.into()
    }

    /// The products that are printed, each as its factors. The one product of a unit has no factors.
    fn products(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = Matrix>> {
        self.witnesses.iter().take(self.limit)
    }

    /// Says where the list stops, and to a person at a screen also which shorter lists there are.
    fn write_truncation_note(&self, output: &mut dyn Write) -> io::Result<()> {
        writeln!(
            output,
            "  … the list stops after {}; --limit sets that",
            self.limit
        )?;
        if !self.is_screenful {
            return Ok(());
        }
        let unordered = match self.witnesses.unordered() {
            Some(_) => "--unordered each multiset once",
            None => "--unordered needs a coprime [x,y]",
        };
        writeln!(
            output,
            "  … --each-length lists one of each length; {unordered}"
        )
    }

    /// Writes the matrix, a line for each product, and the invariants. The caller adds the sentence about the probable
    /// primes, which is the same for a list of splits.
    pub fn write_text(&self, output: &mut dyn Write) -> io::Result<()> {
        let all = self.witnesses.factorizations();
        writeln!(output, "{}", all.matrix())?;
        for factors in self.products() {
            write!(output, "  = ")?;
            if factors.len() == 0 {
                write!(output, "a unit, with no atoms")?;
            }
            for (index, factor) in factors.enumerate() {
                let separator = if index == 0 { "" } else { "·" };
                write!(output, "{separator}{factor}")?;
            }
            writeln!(output)?;
        }
        if self.is_truncated() {
            self.write_truncation_note(output)?;
        }

        let lengths = join(&all.lengths(), ", ");
        let delta_set = join(&all.delta_set(), ", ");
        writeln!(output, "factorizations  {}", all.count())?;
        writeln!(output, "lengths         {{{lengths}}}")?;
        writeln!(output, "delta set       {{{delta_set}}}")?;
        writeln!(output, "elasticity      {}", all.elasticity())?;
        if let Some(unordered) = self.witnesses.unordered() {
            writeln!(output, "unordered       {}", unordered.count)?;
            writeln!(output, "catenary degree {}", unordered.catenary_degree)?;
        }
        Ok(())
    }

    /// Writes one line of JSON piece by piece, since the list can be long and the counts beyond any integer type.
    pub fn write_json(&self, output: &mut dyn Write) -> io::Result<()> {
        let all = self.witnesses.factorizations();
        write!(output, r#"{{"matrix":{},"#, all.matrix())?;
        write!(output, r#""count":{},"#, all.count())?;
        write!(output, r#""lengths":[{}],"#, join(&all.lengths(), ","))?;
        write!(output, r#""delta_set":[{}],"#, join(&all.delta_set(), ","))?;
        write!(output, r#""elasticity":"{}","#, all.elasticity())?;
        match self.witnesses.unordered() {
            Some(unordered) => write!(
                output,
                r#""unordered":{},"catenary_degree":{},"#,
                unordered.count, unordered.catenary_degree
            )?,
            None => write!(output, r#""unordered":null,"catenary_degree":null,"#)?,
        }
        write!(output, r#""factorizations":"#)?;
        json::write_products(output, self.products())?;
        write!(output, r#","truncated":{}"#, self.is_truncated())?;
        let probable_primes = json::probable_prime_fields(&all.probable_primes());
        writeln!(output, "{probable_primes}}}")
    }

    pub fn write_latex(&self, output: &mut dyn Write) -> io::Result<()> {
        let all = self.witnesses.factorizations();
        let matrix = all.matrix();
        let mut latex = LatexWriter::begin(output, &matrix)?;
        for factors in self.products() {
            if factors.len() == 0 {
                // A unit has no atoms, so it stands for itself.
                latex.product([matrix.clone()])?;
            } else {
                latex.product(factors)?;
            }
        }
        latex.end_products(self.is_truncated())?;

        let count = all.count().to_string();
        latex.paragraph("Ordered factorizations: ", "", number_pieces(&count))?;
        latex.paragraph("Lengths: ", r"\mathsf{L} =", set_pieces(&all.lengths()))?;
        latex.paragraph("Delta set: ", r"\Delta =", set_pieces(&all.delta_set()))?;
        latex.paragraph("Elasticity: ", r"\rho =", [all.elasticity().to_string()])?;
        if let Some(unordered) = self.witnesses.unordered() {
            latex.paragraph(
                "Factorizations up to order: ",
                r"|\mathsf{Z}| =",
                number_pieces(&unordered.count.to_string()),
            )?;
            latex.paragraph(
                "Catenary degree: ",
                r"\mathsf{c} =",
                [unordered.catenary_degree.to_string()],
            )?;
        }
        latex.end(&all.probable_primes())
    }
}
