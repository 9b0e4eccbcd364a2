//! The argument for a verdict, written out for one matrix so that a reader can follow it with a pencil.
//!
//! An explanation is a list of paragraphs. Each is a string with its formulas between `$`, and [`notation`] makes
//! plain text or LaTeX of that. The short arguments are here. Each kind of proof for an atom has a module of its
//! own.

mod notation;
mod paired;
mod phrases;
mod sails;
mod theorems;

use std::fmt;

use self::phrases::Diagonals;
use super::{Finding, Matrix, Proof, Split, Verdict, caveat};

/// Why a matrix is what it is. It displays as plain text, with a line for each paragraph.
///
/// ```
/// use matoms_algebra::Limits;
/// use matoms_algebra::big::{Effort, Explanation, Matrix, classify};
///
/// let matrix: Matrix = "5 7 11 4".parse()?;
/// let finding = classify(&matrix, Effort::new(Limits::default()))?;
/// assert!(Explanation::of(&matrix, &finding).to_string().contains("e = 19"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Explanation {
    paragraphs: Vec<String>,
}

impl Explanation {
    /// Writes out the argument behind `finding`.
    ///
    /// # Panics
    /// It may, if `finding` is not what [`classify`](super::classify) gave for `matrix`.
    pub fn of(matrix: &Matrix, finding: &Finding) -> Self {
        let paragraphs = match finding {
            Finding::Verdict(Verdict::Singular) => singular(matrix),
            Finding::Verdict(Verdict::Unit) => unit(matrix),
            Finding::Verdict(Verdict::NonAtom(split)) => non_atom(matrix, split),
            Finding::Verdict(Verdict::Atom(proof)) => atom(matrix, proof),
            Finding::Unsplit(unsplit) => vec![
                format!("$X = {matrix}$ is a non-atom."),
                format!("The reason is that {unsplit}."),
            ],
        };
        Self { paragraphs }
    }

    /// Returns the explanation as LaTeX, for the body of a document. It needs only the package `amsmath`.
    pub fn latex(&self) -> String {
        notation::latex(&self.paragraphs)
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&notation::text(&self.paragraphs))
    }
}

fn singular(matrix: &Matrix) -> Vec<String> {
    let Matrix { w, x, y, z } = matrix;
    vec![
        format!("$X = {matrix}$ is singular."),
        format!("Its determinant is ${w}·{z} − {x}·{y} = 0$, so it is not in the semigroup."),
    ]
}

fn unit(matrix: &Matrix) -> Vec<String> {
    vec![
        format!("$X = {matrix}$ is a unit."),
        "It is its own inverse, and a unit is neither an atom nor a non-atom.".into(),
    ]
}

/// Multiplies the two factors out, entry by entry.
fn non_atom(matrix: &Matrix, Split { left, right, .. }: &Split) -> Vec<String> {
    let Matrix { w, x, y, z } = matrix;
    let [a, b, c, d] = left.entries();
    let [e, f, g, h] = right.entries();
    vec![
        format!("$X = {matrix}$ is a non-atom."),
        format!("It is the product ${left}·{right}$, as rows times columns show."),
        format!("The top row: ${a}·{e} + {b}·{g} = {w}$ and ${a}·{f} + {b}·{h} = {x}$."),
        format!("The bottom row: ${c}·{e} + {d}·{g} = {y}$ and ${c}·{f} + {d}·{h} = {z}$."),
        "The only units are $[[1,0],[0,1]]$ and $[[0,1],[1,0]]$, so neither factor is one.".into(),
    ]
}

/// States the verdict, shows that the matrix is a candidate if it is one, and goes on with the argument of `proof`.
fn atom(matrix: &Matrix, proof: &Proof) -> Vec<String> {
    let mut paragraphs = vec![format!("$X = {matrix}$ is an atom.")];
    if matrix.is_candidate() {
        paragraphs.push(candidate(matrix));
    }
    paragraphs.extend(match proof {
        Proof::Theorem { theorem, .. } => theorems::argument(matrix, *theorem),
        Proof::PrimeSum(_) => paired::of_prime_sum(matrix),
        Proof::Paired { determinant, .. } => paired::argument(matrix, determinant),
        Proof::Lattice(determinant) => sails::argument(matrix, determinant),
    });
    if let Some(caveat) = caveat(&proof.probable_primes()) {
        paragraphs.push(format!("This {caveat}."));
    }
    paragraphs
}

/// Returns the paragraph which shows that the matrix is a candidate.
fn candidate(matrix: &Matrix) -> String {
    let Diagonals {
        small: [a, b],
        large: [c, d],
    } = Diagonals::of(matrix);
    format!(
        "It is doubly balanced, since ${a}$ and ${b}$ on one diagonal are below ${c}$ and ${d}$ on the other. \
        Entries that share a row or a column are coprime."
    )
}
