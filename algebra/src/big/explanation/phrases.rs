//! What several arguments for an atom have in common: how they write a determinant, and how they go through the
//! divisors of a number case by case.

use num_bigint::BigUint;

use crate::big::{Matrix, Product};

/// The most divisors that get a paragraph each, which makes about a page. The others are only counted.
pub const MOST_CASES: usize = 20;

/// The two diagonals of a candidate. Both entries of one are smaller than both of the other.
pub struct Diagonals<'a> {
    pub small: [&'a BigUint; 2],
    pub large: [&'a BigUint; 2],
}

impl<'a> Diagonals<'a> {
    pub fn of(matrix: &'a Matrix) -> Self {
        let Matrix { w, x, y, z } = matrix;
        if w < x {
            Self {
                small: [w, z],
                large: [x, y],
            }
        } else {
            Self {
                small: [x, y],
                large: [w, z],
            }
        }
    }
}

/// Returns the equation that works out the absolute determinant of a candidate.
pub fn determinant_equation(matrix: &Matrix) -> String {
    let Diagonals {
        small: [a, b],
        large: [c, d],
    } = Diagonals::of(matrix);
    format!("|det X| = {c}·{d} − {a}·{b} = {}", matrix.abs_determinant())
}

/// Returns the text that continues an equation with the prime factors of `number`, such as ` = 2^2·3`. It is empty
/// for 1 and for a prime, where it would say nothing new.
pub fn equals_its_factors(number: &Product) -> String {
    match number.powers() {
        [] | [(_, 1)] => String::new(),
        _ => format!(" = {number}"),
    }
}

/// Returns how many divisors `number` has, 1 and itself included.
pub fn divisor_count(number: &Product) -> BigUint {
    let choices = number.powers().iter().map(|(_, exponent)| exponent + 1);
    choices.map(BigUint::from).product()
}

/// The cases of an argument that goes through the divisors of a number, other than 1 and the number itself.
pub struct Cases {
    /// The least of these divisors, which each get a paragraph.
    pub shown: Vec<BigUint>,
    /// How many others there are.
    omitted: BigUint,
}

impl Cases {
    /// Returns the cases of a number above 1.
    pub fn of(number: &Product) -> Self {
        let value = number.value();
        let proper = number
            .rising_divisors()
            .take_while(|divisor| *divisor < value);
        let shown: Vec<_> = proper.take(MOST_CASES).collect();
        let omitted = divisor_count(number) - 2_u8 - shown.len();
        Self { shown, omitted }
    }

    /// Returns the paragraph that stands for the cases that are not shown, if there are any.
    pub fn paragraph_on_omitted(&self) -> Option<String> {
        match u8::try_from(&self.omitted) {
            Ok(0) => None,
            Ok(1) => Some("There is 1 more case, and it fails in the same way.".into()),
            _ => Some(format!(
                "There are ${}$ more cases, and each fails in the same way.",
                self.omitted
            )),
        }
    }
}
