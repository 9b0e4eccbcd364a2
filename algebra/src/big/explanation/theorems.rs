//! The argument that a matrix is an atom by a result of the paper: what the result says, and why this matrix meets
//! its condition.

use super::phrases::{Diagonals, determinant_equation};
use crate::big::theorem::Theorem;
use crate::big::{Matrix, Natural};

/// Returns two paragraphs: what `theorem` says, and how it applies. In them, "such a matrix" is a candidate, which
/// the paragraph before these has shown the matrix to be.
pub fn argument(matrix: &Matrix, theorem: Theorem) -> Vec<String> {
    let least = matrix.minimum_entry();
    let most = matrix.entries().into_iter().fold(least, Ord::max);
    let exchanged = "Exchanging rows or columns keeps an atom an atom";
    let paragraphs = match theorem {
        Theorem::Elementary => [
            "By Theorem 1.1(1), $[[1,1],[0,1]]$ is an atom.".into(),
            format!("{exchanged}, and $X$ has three ones and a zero."),
        ],
        Theorem::PrimeDiagonal => [
            "By Theorem 1.1(2), $[[p,0],[0,1]]$ is an atom if $p$ is prime.".into(),
            format!("{exchanged}, and here $p = {most}$ is prime."),
        ],
        Theorem::SmallEntry => [
            "By Theorem 1.1(3), such a matrix is an atom if it has an entry of at most $3$.".into(),
            format!("Here the least entry is ${least}$."),
        ],
        Theorem::Consecutive => [
            "By Theorem 1.1(4), a bisymmetric matrix with the entries $x$ and $x + 1$ is an atom if $2x + 1$ is prime.".into(),
            format!("Here $2·{least} + 1 = {}$ is prime.", least + most),
        ],
        Theorem::PowerOfTwo => [
            "By Theorem 5.1, a bisymmetric matrix with the entries $2^n − 1$ and $2^n + 1$ is an atom if $n ≥ 1$.".into(),
            format!("Here ${least} = 2^{n} − 1$ and ${most} = 2^{n} + 1$.", n = least.bits()),
        ],
        Theorem::BisymmetricBound => [
            "By Corollary 6.4, a bisymmetric matrix with coprime entries $x < y$ is an atom if $y > 1 + x^2/4$.".into(),
            format!("Here $4·({most} − 1) = {}$ exceeds ${least}^2 = {}$.", (most - 1_u8) * 4_u8, least * least),
        ],
        Theorem::GeneralBound => {
            let [w, z] = Diagonals::of(matrix).small;
            let bound = (w - 1_u8) * (z - 1_u8) * 2_u8;
            [
                "By Corollary 6.2, such a matrix with the small entries $w$ and $z$ is an atom if an entry exceeds $2(w − 1)(z − 1)$.".into(),
                format!("Here ${most} > 2·({w} − 1)·({z} − 1) = {bound}$."),
            ]
        }
        Theorem::Determinant16Or32 => [
            "By Theorem 4.4, such a matrix is an atom if $|det X|$ is $16$ or $32$.".into(),
            format!("Here ${}$.", determinant_equation(matrix)),
        ],
        Theorem::PrimeDeterminant => {
            let determinant = matrix.abs_determinant();
            // This takes out up to two factors of 2. By Lemma 4.2 the determinant is neither 2 nor 4, so a prime is left.
            let prime = &determinant >> determinant.twos().min(2);
            [
                "By Theorem 4.3, such a matrix is an atom if $|det X|$ is $p$, $2p$ or $4p$ for a prime $p$.".into(),
                format!("Here ${}$, and $p = {prime}$ is prime.", determinant_equation(matrix)),
            ]
        }
    };
    paragraphs.into()
}
