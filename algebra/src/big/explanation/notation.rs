//! Turns the paragraphs of an explanation into plain text or LaTeX.
//!
//! A paragraph has its formulas between `$`. They are written as they read in a terminal, with a matrix as
//! `[[w,x],[y,z]]` and a power as `2^10`. So plain text only loses the `$`, while LaTeX needs each sign translated,
//! and places at which to break long numbers.

use std::fmt::Write;

use crate::LATEX_PREAMBLE;

/// The longest number that is kept on one line. Two entries of this many digits fit the width of `amsart`. A
/// typeset matrix cannot be broken, so one with a longer entry stays in the form `[[w,x],[y,z]]`.
const MOST_UNBROKEN_DIGITS: usize = 24;
/// Within a longer number, a line may end after each group of this many digits.
const DIGITS_BETWEEN_BREAKS: usize = 10;

/// Each sign that a formula may have, with its LaTeX.
const SIGNS_IN_FORMULAS: [(&str, &str); 9] = [
    ("·", r"\cdot "),
    ("−", "-"),
    ("±", r"\pm "),
    ("≡", r"\equiv "),
    ("≥", r"\ge "),
    ("⁻¹", "^{-1}"),
    ("|det ", r"|\det "),
    ("(mod ", r"\allowbreak\ (\mathrm{mod}\ "),
    (",", r",\allowbreak "),
];

/// The same for the text between the formulas, which may quote a reason that was written for a terminal.
const SIGNS_IN_TEXT: [(&str, &str); 4] = [("–", "--"), ("−", "$-$"), ("<", "$<$"), ("|", "$|$")];

/// Returns the paragraphs as plain text, one to a line.
pub fn text(paragraphs: &[String]) -> String {
    paragraphs.join("\n").replace('$', "")
}

/// Returns the paragraphs as LaTeX, in a group of their own that is set ragged right.
pub fn latex(paragraphs: &[String]) -> String {
    let mut latex =
        format!("{LATEX_PREAMBLE}\n\\par\\begingroup\\raggedright\\parskip=4pt plus 2pt\n");
    for paragraph in paragraphs {
        // Between the `$`, text and formulas take turns.
        for (index, piece) in paragraph.split('$').enumerate() {
            let is_formula = index % 2 == 1;
            if is_formula {
                write!(latex, "${}$", formula_in_latex(piece)).expect("a string takes all");
            } else {
                latex += &with_breaks(&replaced(piece, &SIGNS_IN_TEXT));
            }
        }
        latex += "\\par\n";
    }
    latex + r"\endgroup\medskip"
}

fn formula_in_latex(formula: &str) -> String {
    let formula = with_braced_exponents(formula);
    let formula = with_matrix_macros(&formula);
    let formula = replaced(&formula, &SIGNS_IN_FORMULAS);
    with_breaks(&formula)
}

/// Replaces each sign of the `table` by its LaTeX, in the table's order.
fn replaced(text: &str, table: &[(&str, &str)]) -> String {
    let mut text = text.to_owned();
    for (plain, latex) in table {
        text = text.replace(plain, latex);
    }
    text
}

/// Puts braces around the letters and digits after each `^`, so that `2^10` becomes `2^{10}`.
fn with_braced_exponents(formula: &str) -> String {
    let mut pieces = formula.split('^');
    let mut latex = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = piece.find(|sign: char| !sign.is_ascii_alphanumeric());
        let (exponent, rest) = piece.split_at(end.unwrap_or(piece.len()));
        latex.extend(["^{", exponent, "}", rest]);
    }
    latex
}

/// Turns each `[[w,x],[y,z]]` into `\pmx{w}{x}{y}{z}`, unless one of its entries is too long. That macro typesets a
/// matrix, and [`LATEX_PREAMBLE`] defines it.
fn with_matrix_macros(formula: &str) -> String {
    let mut pieces = formula.split("[[");
    let mut latex = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (rows, rest) = piece.split_once("]]").expect("a matrix is closed");
        // This turns `w,x],[y,z` into `w}{x}{y}{z`.
        let entries = rows.replace("],[", "}{").replace(',', "}{");
        if entries
            .split("}{")
            .all(|entry| entry.len() <= MOST_UNBROKEN_DIGITS)
        {
            latex.extend([r"\pmx{", &entries, "}", rest]);
        } else {
            latex.extend(["[[", piece]);
        }
    }
    latex
}

/// Lets TeX break the line within each number that is too long for one.
fn with_breaks(text: &str) -> String {
    let mut latex = String::new();
    // Each piece is a run of digits, which may be empty, and the one character after it.
    for piece in text.split_inclusive(|sign: char| !sign.is_ascii_digit()) {
        let digits = piece.bytes().take_while(u8::is_ascii_digit).count();
        let mut start = 0;
        while digits > MOST_UNBROKEN_DIGITS && start + DIGITS_BETWEEN_BREAKS < digits {
            // The source gets a new line too, since TeX cannot read very long ones. The `%` keeps the line end from
            // counting as a space.
            latex.extend([
                &piece[start..start + DIGITS_BETWEEN_BREAKS],
                "\\allowbreak%\n",
            ]);
            start += DIGITS_BETWEEN_BREAKS;
        }
        latex += &piece[start..];
    }
    latex
}
