//! Writes the graph of a matrix's divisors in the language of Graphviz, for `factor --dot`.
//!
//! Each divisor is a node. An arrow from A·B to B is labelled with the atom A, so the labels along a path from the
//! matrix down to the unit are one factorization into atoms.
//!
//! A divisor here is what remains of the matrix when some atoms are taken off its left.

use std::io::{self, Write};

use matoms_algebra::big::{BigUint, Edge, Factorizations, Matrix, abridged, caveat_naming};

const HEADER: &str = "digraph divisors {
  // An arrow from A·B to B is labelled with the atom A.
  nodesep=0.6;
  node [shape=box, style=rounded];
  edge [fontsize=10, fontcolor=blue4, color=gray50];";

pub fn write(output: &mut dyn Write, factorizations: &Factorizations) -> io::Result<()> {
    // The divisors of a coprime bisymmetric matrix are bisymmetric too.
    let is_bisymmetric = factorizations.matrix().is_coprime_bisymmetric();
    writeln!(output, "{HEADER}")?;
    write_caveat(output, &factorizations.probable_primes())?;
    for (node, divisor) in factorizations.divisors().enumerate() {
        let label = label(&divisor, is_bisymmetric);
        writeln!(output, r#"  {node} [label="{label}"];"#)?;
    }
    // An edge names its two divisors by their indexes, which are the numbers of the nodes above.
    for Edge { from, to, atom } in factorizations.edges() {
        let label = label(&atom, is_bisymmetric);
        writeln!(output, r#"  {from} -> {to} [label="{label}"];"#)?;
    }
    writeln!(output, "}}")
}

/// A matrix in two lines, or its first row alone if that determines it. Long entries are shortened.
fn label(matrix: &Matrix, is_bisymmetric: bool) -> String {
    let [w, x, y, z] = matrix.entries().map(abridged);
    if is_bisymmetric {
        format!("[{w},{x}]")
    } else {
        format!(r"{w}  {x}\n{y}  {z}")
    }
}

/// If the graph rests on probable primes, which are factors of the determinant that are tested but not proved to be
/// prime, gives it a caption that says so. The caption may shorten the primes, so comments have all their digits.
fn write_caveat(output: &mut dyn Write, primes: &[&BigUint]) -> io::Result<()> {
    let names: Vec<_> = primes.iter().copied().map(abridged).collect();
    let Some(caveat) = caveat_naming(&names) else {
        return Ok(());
    };
    for prime in primes {
        writeln!(output, "  // A probable prime: {prime}")?;
    }
    // Graphviz does not wrap a caption, so each comma ends a line.
    let caption = caveat.replace(", ", r",\n");
    writeln!(output, r#"  label="This {caption}.";"#)
}
