//! The argument that a candidate is an atom, by the [lattice method](crate::big::lattice).
//!
//! It describes the method, and then shows for one divisor of the determinant after the other that the only left factor
//! on offer leaves a quotient with a negative entry. [`METHOD`] says what a *sail* is. The e of the text is called
//! `index` in the code, and its s is called `slope`.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::phrases::{Cases, determinant_equation, equals_its_factors};
use crate::big::lattice::{Lattices, Offer};
use crate::big::{Matrix, Product};

/// A sail with more points than this is not listed, since it would fill the paragraph.
const MOST_POINTS: usize = 12;

/// The paragraphs that describe the method, which are the same for every matrix.
const METHOD: [&str; 3] = [
    "Suppose that $X = A·B$, where $A$ is an atom and $B$ is no unit. A zero in $A$, or a determinant of $±1$ in $A$ \
    or $B$, would give $X$ a row or column that dominates the other or has a common divisor. So $e = |det A|$ is a \
    proper divisor of $|det X|$ above $1$.",
    "The columns of $A$ span a lattice that holds those of $X$. It consists of the points $(p,q)$ with \
    $q ≡ s·p (mod e)$, and only one $s$ fits. Its sail is the boundary of the convex hull of its non-zero points with \
    $p,q ≥ 0$, and runs from $(0,e)$ through $(1,s)$ to $(e,0)$.",
    "Since $A$ is an atom, its columns are neighbours on the sail, and both columns of $X$ lie between them. So the \
    steeper column of $X$ tells what $A$ must be, up to the order of its columns, and then $B = A⁻¹X$.",
];

/// Returns the argument from the prime factors of the determinant.
pub fn argument(matrix: &Matrix, primes: &Product) -> Vec<String> {
    let mut paragraphs = vec![format!(
        "Here ${}{}$.",
        determinant_equation(matrix),
        equals_its_factors(primes)
    )];
    paragraphs.extend(METHOD.map(String::from));
    let cases = Cases::of(primes);
    let lattices = Lattices::of(matrix);
    for index in &cases.shown {
        paragraphs.push(case(matrix, &lattices, index));
    }
    paragraphs.extend(cases.paragraph_on_omitted());
    paragraphs.push("No divisor gives a factor, so $X$ is an atom.".into());
    paragraphs
}

/// Returns the paragraph for the divisor `index`: its lattice, the left factor that it offers, and why that is
/// none.
fn case(matrix: &Matrix, lattices: &Lattices<BigUint>, index: &BigUint) -> String {
    let Matrix { w, x, y, z } = matrix;
    let Offer { slope, left } = lattices.offer(index);
    let [a, b, c, d] = left.entries();
    // This is the steeper column, the one with the greater q/p.
    let [p, q] = if matrix.has_positive_determinant() {
        [x, z]
    } else {
        [w, y]
    };
    let sail = match sail(index, &slope) {
        Some(points) => format!("The sail has the points {}.", points.join(", ")),
        None => format!("The sail has more than {MOST_POINTS} points."),
    };
    assert!(matrix.divide_left(&left).is_none(), "the matrix is an atom");
    // By Cramer's rule, each entry of A⁻¹X is (plus − minus)/index.
    let entry = |plus: BigUint, minus: BigUint| {
        if plus < minus {
            format!("−{}", (minus - plus) / index)
        } else {
            ((plus - minus) / index).to_string()
        }
    };
    let top = [entry(d * w, b * y), entry(d * x, b * z)].join(",");
    let bottom = [entry(a * y, c * w), entry(a * z, c * x)].join(",");
    format!(
        "$e = {index}$: here $s = {slope}$, since ${slope}·{w} ≡ {y}$ and ${slope}·{x} ≡ {z} (mod {index})$. {sail} \
        The column $({p},{q})$ lies between the neighbours $({a},{c})$ and $({b},{d})$, so $A = {left}$. \
        But $A⁻¹X = [[{top}],[{bottom}]]$ has a negative entry."
    )
}

/// Returns the points of the sail as formulas, or `None` if there are too many.
///
/// They run from (0,index) through (1,slope) down to q = 0. Each further point is a multiple of the last, less the
/// one before, with the least multiplier that leaves q non-negative.
fn sail(index: &BigUint, slope: &BigUint) -> Option<Vec<String>> {
    let mut points = vec![
        [BigUint::zero(), index.clone()],
        [BigUint::one(), slope.clone()],
    ];
    while let [.., [p, q], [last_p, last_q]] = &points[..]
        && !last_q.is_zero()
    {
        if points.len() == MOST_POINTS {
            return None;
        }
        let times = q.div_ceil(last_q);
        points.push([&times * last_p - p, &times * last_q - q]);
    }
    Some(points.iter().map(|[p, q]| format!("$({p},{q})$")).collect())
}
