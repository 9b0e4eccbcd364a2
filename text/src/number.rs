//! Reads whole numbers in the ways that people and spreadsheets write them.
//!
//! A number is an expression such as `2^61 - 1`, or a literal such as `1,234`, `12.0` or `2e4`. Three places have
//! slightly different rules: a cell of a table, an entry of a matrix, and a bound on the command line. In all of them
//! a text that could mean two values, as `1.000` does, is refused. A cell may have been printed by a program, so there
//! a float is also refused if it may have lost digits, as `1.23457E+18` has. An entry gets that test only if it has an
//! exponent and also a point or a plus. Any other entry is taken as typed, even `9007199254740994.0`.

use num_bigint::BigUint;

use crate::digits::{GROUPING_SPACES, is_digits, ungroup};
use crate::error::NumberError;
use crate::limits::MOST_DIGITS;
use crate::size::{Size, to_u64};
use crate::{expression, wrapping};

/// A double holds every whole number of up to this many bits exactly.
const EXACT_BITS: u64 = 53;

/// What locales put between groups of three digits. The last is the ordinary space; the no-break and narrow ones are
/// the [`GROUPING_SPACES`].
const GROUPING_MARKS: [char; 5] = [',', '.', '\'', '’', ' '];

/// Reads a bound typed on the command line: `20000`, `20_000`, `20,000`, `2e4` or `2*10^4`.
pub fn parse_bound(text: &str) -> Result<u64, NumberError> {
    parse_typed(text, Size::Word).map(to_u64)
}

/// Reads a number of up to [`MOST_DIGITS`] digits, written as an entry of a matrix is. A longer one is
/// [`NumberError::TooLarge`].
pub fn parse_big(text: &str) -> Result<BigUint, NumberError> {
    let text = wrapping::join_cut_lines(text).map_err(|_| NumberError::NotANumber)?;
    parse_entry(&text, Size::Big)
}

/// Reads an entry of a matrix.
pub fn parse_entry(text: &str, size: Size) -> Result<BigUint, NumberError> {
    // A row such as `2^61 +1` is cut into two words, though it may mean one sum. Refusing `+1` keeps it from being read
    // as two entries.
    if text.starts_with('+') {
        return Err(NumberError::NotANumber);
    }
    let value = parse_typed(text, size)?;
    // A float such as `1.5e+15` was probably printed by a program, and is checked for lost digits as a cell is.
    let is_printed_float = text.contains(['e', 'E'])
        && text.contains(['.', '+'])
        && expression::evaluate(text).is_none();
    if is_printed_float {
        parse_cell(text, Comma::IsNoDecimalMark, size)
    } else {
        Ok(value)
    }
}

/// Reads a number that a person has typed: any expression, or a literal whose decimal mark is the point.
fn parse_typed(text: &str, size: Size) -> Result<BigUint, NumberError> {
    if let Some(value) = expression::evaluate(text) {
        return size.check(value?);
    }
    let text = text.trim();
    // `20.000` is 20 in English, and 20000 in German.
    if ungroup(text, '.').is_some() {
        return Err(NumberError::Ambiguous);
    }
    Ok(parse_literal(text, '.', size)?.value)
}

/// What a comma within a cell can mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comma {
    /// The comma can only group digits. That is so in a file with commas between its cells.
    IsNoDecimalMark,
    /// The comma may group digits, or be the decimal mark, as in `4,0;5,0`.
    MayBeDecimalMark,
}

/// Reads a cell of a table.
///
/// The locale of the file is unknown, so the cell is read twice, with the point and with the comma as its decimal
/// mark. It is ambiguous if both readings are numbers and they differ.
pub fn parse_cell(text: &str, comma: Comma, size: Size) -> Result<BigUint, NumberError> {
    if let Ok(value) = text.parse::<u64>() {
        return Ok(value.into());
    }
    if let Some(value) = evaluate_cell(text) {
        return size.check(value?);
    }
    let with_point = parse_unrounded(text, '.', size);
    // The reading with a decimal comma is skipped only if the cell has a comma. In `1.000` the point may still group
    // digits, whatever separates the cells.
    if comma == Comma::IsNoDecimalMark && text.contains(',') {
        return with_point;
    }
    let with_comma = parse_unrounded(text, ',', size);
    if with_point == Err(NumberError::NotANumber) {
        with_comma
    } else if with_comma == Err(NumberError::NotANumber) || with_comma == with_point {
        with_point
    } else {
        Err(NumberError::Ambiguous)
    }
}

/// Whether a cell is written as a number, though perhaps not as an acceptable one. `-4`, `4.5` and `2^99` are; `4x`
/// and `2026-01-02` are not.
pub fn is_number_like(text: &str) -> bool {
    if !text.is_empty() && is_digits(text) {
        return true;
    }
    if evaluate_cell(text).is_some() {
        return true;
    }
    let unsigned = text.trim_start_matches(['-', '−', '+']);
    // Any other error, such as a value that is too large, still means that the text is written as a number. So the size
    // makes no difference.
    let is_literal = |decimal_mark| {
        !matches!(
            parse_literal(unsigned, decimal_mark, Size::Word),
            Err(NumberError::NotANumber)
        )
    };
    is_literal('.') || is_literal(',')
}

/// Evaluates a cell that holds an expression. In a table, `2026-01-02`, `4/5` and `10-20` are dates and ranges, so
/// they count as no expression. A dash or a slash is arithmetic only beside a power, a product, a factorial or a
/// function, which no date has.
fn evaluate_cell(text: &str) -> Option<Result<BigUint, NumberError>> {
    let value = expression::evaluate(text)?;
    let may_be_date_or_range =
        text.contains(['-', '−', '/']) && !expression::has_unmistakable_operation(text);
    if may_be_date_or_range {
        None
    } else {
        Some(value)
    }
}

/// Reads a literal, and refuses it if the program that printed it may have rounded it.
fn parse_unrounded(text: &str, decimal_mark: char, size: Size) -> Result<BigUint, NumberError> {
    let literal = parse_literal(text, decimal_mark, size)?;
    // `1.23457E+15` does not show its last ten digits.
    if literal.has_implied_zeros && !are_implied_zeros_exact(text, &literal.value) {
        return Err(NumberError::Rounded);
    }
    // `9007199254740994.0` shows all its digits, but has been through a double that is too coarse for them.
    if literal.is_float && literal.value.bits() > EXACT_BITS {
        return Err(NumberError::Rounded);
    }
    Ok(literal.value)
}

/// Whether the zeros that the exponent adds to `text` are true digits of the number.
///
/// People type `2e9` and mean it exactly, while programs print `2e+09` or `2.0e9`. The usual format, C's `%g`, rounds
/// to six digits and then drops trailing zeros, so `1e+05` is exact and `1e+08` may not be. A format with a fixed
/// number of digits, such as `%.4e`, may round to fewer. Spreadsheets print as few digits as fit, with a capital E, and
/// are never trusted.
fn are_implied_zeros_exact(text: &str, value: &BigUint) -> bool {
    let is_typed = !text.contains(['.', ',', '+']);
    if is_typed {
        return true;
    }
    let Some((mantissa, _)) = text.split_once('e') else {
        return false;
    };
    // The text does not tell its format, so this is a guess, and the limit of 4 characters is chosen. A mantissa as
    // short as `1` or `1.25` is taken for `%g` with its zeros dropped, though `%.2e` could print the latter too. A
    // longer one, as in `1.2346e+05`, or one that ends in 0, is taken for a fixed format. And the six digits of `%g`
    // are all the digits only of a value below a million.
    let has_dropped_zeros = mantissa.len() <= 4 && !mantissa.ends_with('0');
    has_dropped_zeros && *value < BigUint::from(1_000_000_u32)
}

/// A number that is written out and is no expression, with what its spelling says about its precision.
struct Literal {
    value: BigUint,
    /// It has a decimal mark or an exponent.
    is_float: bool,
    /// Its last digits come from the exponent alone, as the two zeros of `1.2e3` do.
    has_implied_zeros: bool,
}

/// Reads a literal such as `+1,234.00` or `1.2e3` exactly, without going through a float.
fn parse_literal(text: &str, decimal_mark: char, size: Size) -> Result<Literal, NumberError> {
    if let Some(unsigned) = text.strip_prefix(['-', '−']) {
        return if is_number_like(unsigned) {
            Err(NumberError::Negative)
        } else {
            Err(NumberError::NotANumber)
        };
    }
    let text = text.strip_prefix('+').unwrap_or(text);
    let (mantissa, exponent) = split_exponent(text)?;
    let (whole, fraction) = mantissa.split_once(decimal_mark).unwrap_or((mantissa, ""));
    let whole = match exponent {
        // Nobody groups the digits before an exponent, so `1.200E+03` has one reading.
        Some(_) => whole.replace('_', ""),
        None => without_grouping(whole),
    };
    let digits = whole + fraction;
    if digits.is_empty() || !is_digits(&digits) {
        return Err(NumberError::NotANumber);
    }
    let power_of_ten = i64::from(exponent.unwrap_or(0)) - fraction.len() as i64;
    let digits = shift_digits(digits, power_of_ten)?;
    Ok(Literal {
        value: size.check(value_of_digits(&digits)?)?,
        is_float: exponent.is_some() || mantissa.contains(decimal_mark),
        has_implied_zeros: power_of_ten > 0,
    })
}

/// Splits `1.2e3` into its mantissa `1.2` and its exponent 3.
fn split_exponent(text: &str) -> Result<(&str, Option<i16>), NumberError> {
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else {
        return Ok((text, None));
    };
    let exponent = exponent.parse().map_err(|_| NumberError::NotANumber)?;
    Ok((mantissa, Some(exponent)))
}

/// Removes the marks that group digits in threes, as in `1'234`, or else any underscores, as in `12_34`.
fn without_grouping(whole: &str) -> String {
    for separator in GROUPING_MARKS.into_iter().chain(GROUPING_SPACES) {
        if let Some(digits) = ungroup(whole, separator) {
            return digits;
        }
    }
    whole.replace('_', "")
}

/// Multiplies by 10^`power_of_ten`, by appending zeros or by dropping digits. Only zeros may be dropped.
fn shift_digits(mut digits: String, power_of_ten: i64) -> Result<String, NumberError> {
    let places = power_of_ten.unsigned_abs() as usize;
    if power_of_ten >= 0 {
        return Ok(digits + &"0".repeat(places));
    }
    let kept = digits.len().saturating_sub(places);
    if digits[kept..].bytes().any(|digit| digit != b'0') {
        return Err(NumberError::Fractional);
    }
    digits.truncate(kept);
    Ok(digits)
}

/// Converts decimal digits to a number. That takes quadratic time, so their length is checked first.
fn value_of_digits(digits: &str) -> Result<BigUint, NumberError> {
    let significant = digits.trim_start_matches('0');
    if significant.len() > MOST_DIGITS {
        return Err(NumberError::TooLarge);
    }
    // Parsing fails only if no digit is left, and then the number is 0.
    Ok(significant.parse().unwrap_or_default())
}
