//! Pieces of the lines of JSON that `check` and `factor` print, one line for each matrix.
//!
//! They are written by hand, since their numbers may exceed every integer type of serde. A matrix prints itself as
//! `[[w,x],[y,z]]`, which is JSON already.

use std::io::{self, Write};

use matoms_algebra::big::{BigUint, Matrix};

/// Writes an array of products, each of which is the array of its factors.
pub fn write_products(
    output: &mut dyn Write,
    products: impl Iterator<Item: IntoIterator<Item = Matrix>>,
) -> io::Result<()> {
    output.write_all(b"[")?;
    for (index, factors) in products.enumerate() {
        if index > 0 {
            output.write_all(b",")?;
        }
        write_factors(output, factors)?;
    }
    output.write_all(b"]")
}

fn write_factors(
    output: &mut dyn Write,
    factors: impl IntoIterator<Item = Matrix>,
) -> io::Result<()> {
    output.write_all(b"[")?;
    for (index, factor) in factors.into_iter().enumerate() {
        if index > 0 {
            output.write_all(b",")?;
        }
        write!(output, "{factor}")?;
    }
    output.write_all(b"]")
}

/// The fields that name the probable primes on which an answer rests, with a comma before each field. `primes` is in
/// rising order. If there are none, the text is empty.
pub fn probable_prime_fields(primes: &[&BigUint]) -> String {
    let quoted: Vec<_> = primes.iter().map(|prime| format!(r#""{prime}""#)).collect();
    let Some(largest) = quoted.last() else {
        return String::new();
    };
    let all = quoted.join(",");
    format!(r#","probable_prime":{largest},"probable_primes":[{all}]"#)
}

/// Writes the whole line for a verdict. `more_fields` is empty, or further fields with a comma before each.
pub fn write_verdict(
    output: &mut dyn Write,
    matrix: &Matrix,
    verdict: &str,
    reason: &str,
    more_fields: &str,
) -> io::Result<()> {
    let reason = serde_json::to_string(reason)?;
    writeln!(
        output,
        r#"{{"matrix":{matrix},"verdict":"{verdict}","reason":{reason}{more_fields}}}"#
    )
}
