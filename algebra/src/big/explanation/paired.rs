//! The argument that a coprime bisymmetric `[x,y]` is an atom, by [paired divisors](crate::big::paired).
//!
//! A split needs odd divisors s of x + y and t of |y − x| with s·|y − x|/(x + y) < t < s. The argument states that, and
//! then shows for one s after the other that no t lies in this interval.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::One;

use super::phrases::{Cases, MOST_CASES, divisor_count, equals_its_factors};
use crate::big::{Matrix, Product};

/// Returns the opening paragraphs, which say what a split would need.
fn condition(matrix: &Matrix) -> Vec<String> {
    let [sum, difference] = matrix.sum_and_difference();
    vec![
        format!(
            "Write $[x,y]$ for $[[x,y],[y,x]]$. By Theorem 5.1, every factor of $X = [{},{}]$ has this form too. \
            In a product of such matrices the sums $x + y$ multiply, and so do the differences $|y − x|$.",
            matrix.w, matrix.x
        ),
        format!(
            "In a non-unit the sum exceeds the difference, and one of two factors of $X$ has both odd. So a split \
            needs odd divisors $s$ of ${sum}$ and $t$ of ${difference}$ with $t < s$ and ${difference}/t < {sum}/s$. \
            That is, $s·{difference}/{sum} < t < s$."
        ),
    ]
}

const CASE_OF_ONE: &str = "$s = 1$: no $t$ is below $1$.";
const CONCLUSION: &str = "No divisors pair up, so $X$ is an atom.";

/// Returns the argument if x + y is a prime, which needs no factors of |y − x|.
pub fn of_prime_sum(matrix: &Matrix) -> Vec<String> {
    let [sum, difference] = matrix.sum_and_difference();
    let mut paragraphs = condition(matrix);
    paragraphs.extend([
        format!("The sum ${sum}$ is prime, so there are two cases."),
        CASE_OF_ONE.into(),
        format!("$s = {sum}$: no divisor $t$ of ${difference}$ is above ${difference}$."),
        CONCLUSION.into(),
    ]);
    paragraphs
}

/// Returns the argument from the prime factors of the determinant.
pub fn argument(matrix: &Matrix, determinant: &Product) -> Vec<String> {
    let [sum, difference] = matrix.sum_and_difference();
    let of_sum = determinant.of_divisor(sum.clone());
    let of_difference = determinant.of_divisor(difference.clone());
    let mut paragraphs = condition(matrix);
    paragraphs.push(format!(
        "The sum is ${sum}{}$, and the difference is ${difference}{}$. {}",
        equals_its_factors(&of_sum),
        equals_its_factors(&of_difference),
        choices_of_t(&odd_part(&of_difference)),
    ));
    let case = |s: &BigUint| {
        let bound = fraction(s * &difference, &sum);
        format!("$s = {s}$: no $t$ has ${bound} < t < {s}$.")
    };
    paragraphs.push(CASE_OF_ONE.into());
    // The cases are s = 1 above, the divisors that `Cases` gives, and the whole odd part of x + y, unless that is 1.
    let odd = odd_part(&of_sum);
    if !odd.powers().is_empty() {
        let cases = Cases::of(&odd);
        paragraphs.extend(cases.shown.iter().map(case));
        paragraphs.extend(cases.paragraph_on_omitted());
        paragraphs.push(case(&odd.value()));
    }
    paragraphs.push(CONCLUSION.into());
    paragraphs
}

/// Returns `number` without its factors of 2.
fn odd_part(number: &Product) -> Product {
    let powers = number.powers().iter().filter(|(prime, _)| prime.is_odd());
    Product {
        powers: powers.cloned().collect(),
    }
}

/// Returns the sentence that lists the divisors of `odd`, the odd part of |y − x|, or only counts them if they are
/// many.
fn choices_of_t(odd: &Product) -> String {
    let count = divisor_count(odd);
    if count > MOST_CASES.into() {
        return format!("So there are ${count}$ choices of $t$.");
    }
    let above_one = odd.rising_divisors().map(|t| format!(", ${t}$"));
    format!(
        "So the choices of $t$ are: $1${}.",
        String::from_iter(above_one)
    )
}

/// Writes a fraction in lowest terms, and without its denominator if that is 1.
fn fraction(numerator: BigUint, denominator: &BigUint) -> String {
    let common = numerator.gcd(denominator);
    let numerator = numerator / &common;
    let denominator = denominator / &common;
    if denominator.is_one() {
        numerator.to_string()
    } else {
        format!("{numerator}/{denominator}")
    }
}
