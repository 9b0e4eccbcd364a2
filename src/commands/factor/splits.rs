//! Prints what `factor --splits` finds: the ways to write a matrix as a product of two non-units, as text, JSON or
//! LaTeX. `--limit` may cut the list short, but the count is always that of all splits.

use std::io::{self, Write};

use matoms_algebra::big::{Matrix, Splits};

use super::latex::{LatexWriter, number_pieces};
use crate::commands::json;

/// Whether there are more splits than are listed.
fn is_truncated(splits: &Splits) -> bool {
    splits.count() > splits.iter().len()
}

/// A matrix in full, or as the `[x,y]` of its first row if it is known to be bisymmetric.
fn format_matrix(matrix: &Matrix, is_bisymmetric: bool) -> String {
    if is_bisymmetric {
        format!("[{},{}]", matrix.w, matrix.x)
    } else {
        matrix.to_string()
    }
}

pub fn write_text(output: &mut dyn Write, splits: &Splits) -> io::Result<()> {
    let matrix = splits.factorizations().matrix();
    // The factors of a coprime bisymmetric matrix are bisymmetric too.
    let is_bisymmetric = matrix.is_coprime_bisymmetric();
    writeln!(output, "{}", format_matrix(&matrix, is_bisymmetric))?;
    for [left, right] in splits.iter() {
        let left = format_matrix(&left, is_bisymmetric);
        let right = format_matrix(&right, is_bisymmetric);
        writeln!(output, "  = {left}·{right}")?;
    }
    if is_truncated(splits) {
        writeln!(
            output,
            "  … the list stops after {}; --limit sets that",
            splits.iter().len()
        )?;
    }
    writeln!(output, "splits  {}", splits.count())
}

pub fn write_json(output: &mut dyn Write, splits: &Splits) -> io::Result<()> {
    let all = splits.factorizations();
    write!(
        output,
        r#"{{"matrix":{},"split_count":{},"splits":"#,
        all.matrix(),
        splits.count()
    )?;
    json::write_products(output, splits.iter())?;
    writeln!(
        output,
        r#","truncated":{}{}}}"#,
        is_truncated(splits),
        json::probable_prime_fields(&all.probable_primes())
    )
}

pub fn write_latex(output: &mut dyn Write, splits: &Splits) -> io::Result<()> {
    let all = splits.factorizations();
    let mut latex = LatexWriter::begin(output, &all.matrix())?;
    for factors in splits.iter() {
        latex.product(factors)?;
    }
    latex.end_products(is_truncated(splits))?;
    latex.paragraph(
        "Splits into two non-units: ",
        "",
        number_pieces(&splits.count().to_string()),
    )?;
    latex.end(&all.probable_primes())
}
