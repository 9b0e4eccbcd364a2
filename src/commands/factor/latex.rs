//! Writes products of matrices as LaTeX that breaks across lines and pages.
//!
//! Each product is a paragraph, made of pieces between which a line may end. So TeX itself finds the breaks, at any
//! width, and holds only one product in memory. A matrix cannot be broken, so an entry that is too long for a line is
//! replaced by a name, n₁, n₂ and so on. Every name is defined further down, where its digits can be broken.

use std::collections::HashMap;
use std::io::{self, Write};

use matoms_algebra::LATEX_PREAMBLE;
use matoms_algebra::big::{BigUint, Matrix, caveat_naming};

/// An entry with more digits gets a name. Two entries of this length fit the width of the class `amsart`.
const MOST_DIGITS_IN_A_MATRIX: usize = 24;
/// A line may end within a long number after every group of this many digits.
const DIGITS_PER_PIECE: usize = 10;
/// A formula with more pieces goes on in a new paragraph, since TeX's memory is small.
const PIECES_PER_PARAGRAPH: usize = 500;
/// The LaTeX source gets a new line after this many pieces, since TeX limits the length of a line of input.
const PIECES_PER_SOURCE_LINE: usize = 8;
/// Once the names stand for this many digits in all, they are defined and forgotten, which bounds their memory.
const MOST_NAMED_DIGITS: usize = 4 << 20;
/// A run of at least this many equal factors is written as a power.
const LEAST_EXPONENT: usize = 3;
/// Opens a group with hanging indents. The space between its lines can stretch, so that a page is full.
const OPENING: &str = r"\par\medskip\begingroup\raggedright\leftskip=3em \parindent=-2em
\lineskip=4pt plus 3pt \lineskiplimit=4pt \parskip=0pt plus 2pt \advance\baselineskip 0pt plus 1pt";

/// The digits of `number`, in pieces between which a line may end.
pub fn number_pieces(number: &str) -> impl Iterator<Item = String> {
    (0..number.len()).step_by(DIGITS_PER_PIECE).map(|start| {
        let end = number.len().min(start + DIGITS_PER_PIECE);
        number[start..end].to_owned()
    })
}

/// A set, in pieces between which a line may end: `\{2,` and `3,` and `5\}`.
pub fn set_pieces(members: &[u64]) -> Vec<String> {
    if members.is_empty() {
        return vec![r"\{\}".to_owned()];
    }
    let last = members.len() - 1;
    let mut pieces = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let before = if index == 0 { r"\{" } else { "" };
        let after = if index == last { r"\}" } else { "," };
        pieces.push(format!("{before}{member}{after}"));
    }
    pieces
}

/// What stands before the piece of a formula that has this index.
fn separator_before(index: usize) -> &'static str {
    if index == 0 {
        ""
    } else if index.is_multiple_of(PIECES_PER_PARAGRAPH) {
        "$\\par\n\\noindent$"
    } else if index.is_multiple_of(PIECES_PER_SOURCE_LINE) {
        "\\allowbreak\n"
    } else {
        r"\allowbreak "
    }
}

/// Writes the answer for one matrix. The calls come in this order: `begin`, any `product`s, `end_products`, any
/// `paragraph`s, and `end`.
pub struct LatexWriter<'a> {
    output: &'a mut dyn Write,
    /// The digits of each long entry, and the index of its name. Indices start at 1, and are never used again.
    names: HashMap<String, usize>,
    /// How many digits the keys of `names` have in all.
    named_digits: usize,
    /// The index of the last name that was given.
    last_given: usize,
    /// The index of the last name whose definition was written.
    last_defined: usize,
}

impl<'a> LatexWriter<'a> {
    /// Writes the opening, and the matrix that all the products equal.
    pub fn begin(output: &'a mut dyn Write, matrix: &Matrix) -> io::Result<Self> {
        let mut latex = Self {
            output,
            names: HashMap::new(),
            named_digits: 0,
            last_given: 0,
            last_defined: 0,
        };
        let matrix = latex.format_matrix(matrix);
        writeln!(
            latex.output,
            "{LATEX_PREAMBLE}\n{OPENING}\n\\noindent\\hskip-3em ${matrix}$\\par\\nobreak"
        )?;
        Ok(latex)
    }

    /// The digits of a short number, or the name of a long one. A long number without a name gets the next one.
    fn digits_or_name(&mut self, number: &BigUint) -> String {
        let digits = number.to_string();
        if digits.len() <= MOST_DIGITS_IN_A_MATRIX {
            return digits;
        }
        let index = self.names.entry(digits).or_insert_with_key(|digits| {
            self.named_digits += digits.len();
            self.last_given += 1;
            self.last_given
        });
        format!("n_{{{index}}}")
    }

    /// Writes the definitions of the names that have none yet, in the order of their indices.
    fn define_new_names(&mut self) -> io::Result<()> {
        let mut undefined = Vec::new();
        for (digits, &index) in &self.names {
            if index > self.last_defined {
                undefined.push((index, digits.clone()));
            }
        }
        undefined.sort_unstable();
        self.last_defined = self.last_given;
        for (index, digits) in undefined {
            self.paragraph("", &format!("n_{{{index}}} ="), number_pieces(&digits))?;
        }
        Ok(())
    }

    /// `matrix` as a call of the macro that the preamble defines.
    fn format_matrix(&mut self, matrix: &Matrix) -> String {
        let [w, x, y, z] = matrix.entries().map(|entry| self.digits_or_name(entry));
        format!(r"\pmx{{{w}}}{{{x}}}{{{y}}}{{{z}}}")
    }

    /// Writes some `words`, and then a formula that starts with `left_side` and may break between its `pieces`.
    pub fn paragraph(
        &mut self,
        words: &str,
        left_side: &str,
        pieces: impl IntoIterator<Item = String>,
    ) -> io::Result<()> {
        write!(self.output, "{words}${left_side} ")?;
        for (index, piece) in pieces.into_iter().enumerate() {
            write!(self.output, "{}{piece}", separator_before(index))?;
        }
        writeln!(self.output, r"$\par")
    }

    /// Writes an equals sign and the product of `factors`.
    pub fn product(&mut self, factors: impl IntoIterator<Item = Matrix>) -> io::Result<()> {
        let mut pieces = Vec::new();
        let mut factors = factors.into_iter().peekable();
        while let Some(factor) = factors.next() {
            let mut exponent = 1;
            while factors.next_if_eq(&factor).is_some() {
                exponent += 1;
            }
            let factor = self.format_matrix(&factor);
            if exponent < LEAST_EXPONENT {
                pieces.extend(std::iter::repeat_n(factor, exponent));
            } else {
                pieces.push(format!("{factor}^{{{exponent}}}"));
            }
        }
        self.paragraph("", "{}=", pieces)?;

        if self.named_digits > MOST_NAMED_DIGITS {
            self.define_new_names()?;
            self.names.clear();
            self.named_digits = 0;
        }
        Ok(())
    }

    /// Ends the list of products, with dots if it was cut short, and defines the names in it.
    pub fn end_products(&mut self, is_truncated: bool) -> io::Result<()> {
        if is_truncated {
            writeln!(self.output, r"$\;\;\vdots$\par")?;
        }
        writeln!(self.output, r"\smallskip")?;
        self.define_new_names()
    }

    /// Ends the answer, with a sentence about the probable primes if it rests on any.
    pub fn end(mut self, probable_primes: &[&BigUint]) -> io::Result<()> {
        let mut names = Vec::new();
        for prime in probable_primes {
            names.push(format!("${}$", self.digits_or_name(prime)));
        }
        if let Some(caveat) = caveat_naming(&names) {
            // The dash of "Baillie–PSW" is written in ASCII, as TeX spells it.
            writeln!(self.output, r"This {}.\par", caveat.replace('–', "--"))?;
            self.define_new_names()?;
        }
        writeln!(self.output, r"\endgroup\medskip")
    }
}
