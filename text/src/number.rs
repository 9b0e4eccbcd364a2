//! Whole numbers, in the ways that people and spreadsheets write them.

use crate::expression;

/// Why some text is no whole number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    #[error("is not a number")]
    NotANumber,
    #[error("is negative")]
    Negative,
    #[error("is not a whole number")]
    Fractional,
    #[error("is too large: the limit is 2^64 − 1")]
    TooLarge,
    #[error(
        "may have been rounded by the program that printed it; write all its digits, and save such a column as text"
    )]
    Rounded,
    #[error("could have a decimal mark or a thousands separator; write it with digits alone")]
    Ambiguous,
}

/// Whole numbers up to here are exact in a double.
const EXACT: u64 = 1 << 53;

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `1,234,567` without its separators, if it is grouped in threes by `separator`.
fn ungroup(text: &str, separator: char) -> Option<String> {
    let (first, rest) = text.split_once(separator)?;
    let grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first);
    (grouped && rest.split(separator).all(|group| group.len() == 3 && is_digits(group)))
        .then(|| text.replace(separator, ""))
}

/// A number as it was written.
struct Written {
    value: u64,
    /// It has a decimal mark or an exponent.
    floating: bool,
    /// Its last digits come from the exponent alone.
    padded: bool,
}

fn read(text: &str, decimal_mark: char) -> Result<Written, NumberError> {
    if let Some(rest) = text.strip_prefix(['-', '−']) {
        return Err(if is_number_like(rest) { NumberError::Negative } else { NumberError::NotANumber });
    }
    let text = text.strip_prefix('+').unwrap_or(text);
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, Some(exponent.parse::<i16>().map_err(|_| NumberError::NotANumber)?)),
        None => (text, None),
    };
    let (whole, fraction) = mantissa.split_once(decimal_mark).unwrap_or((mantissa, ""));
    let separators = [',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}', '\u{2009}'];
    // Nobody groups the digits before an exponent, so `1.200E+03` has one reading.
    let whole = separators
        .into_iter()
        .filter(|_| exponent.is_none())
        .find_map(|separator| ungroup(whole, separator))
        .unwrap_or_else(|| whole.replace('_', ""));
    let digits = whole + fraction;
    if digits.is_empty() || !is_digits(&digits) {
        return Err(NumberError::NotANumber);
    }
    let shift = i64::from(exponent.unwrap_or(0)) - fraction.len() as i64;
    let (kept, dropped) = digits.split_at(digits.len().saturating_sub((-shift).max(0) as usize));
    if dropped.bytes().any(|digit| digit != b'0') {
        return Err(NumberError::Fractional);
    }
    let value = format!("0{kept}{}", "0".repeat(shift.max(0) as usize)).parse().map_err(|_| NumberError::TooLarge)?;
    Ok(Written { value, floating: exponent.is_some() || mantissa.contains(decimal_mark), padded: shift > 0 })
}

/// Whether a cell is meant as a number, be it a valid one or not.
pub(crate) fn is_number_like(text: &str) -> bool {
    if !text.is_empty() && is_digits(text) || formula(text).is_some() {
        return true;
    }
    let text = text.trim_start_matches(['-', '−', '+']);
    ['.', ','].into_iter().any(|mark| !matches!(read(text, mark), Err(NumberError::NotANumber)))
}

/// An expression in a cell. There `2026-01-02`, `4/5` and `10-20` are dates and ranges.
fn formula(text: &str) -> Option<Result<u64, NumberError>> {
    expression::evaluate(text).filter(|_| expression::multiplies(text) || !text.contains(['-', '−', '/']))
}

/// Whether the zeros that an exponent adds to `text` are true digits.
///
/// People type `2e9`, and programs print `2e+09` or `2.0e9`. Those print six digits or more, and drop trailing zeros
/// only from these, so `1e+05` is exact and `1e+08` is not. Spreadsheets print as few as fit, with a capital E.
fn has_true_zeros(text: &str, value: u64) -> bool {
    let is_typed = !text.contains(['.', ',', '+']);
    let is_short = |(mantissa, _): (&str, &str)| mantissa.len() <= 4 && !mantissa.ends_with('0');
    is_typed || value < 1_000_000 && text.split_once('e').is_some_and(is_short)
}

/// A cell of a table. In a file with commas between its cells, a comma is no decimal mark.
pub(crate) fn parse_cell(text: &str, comma_separated: bool) -> Result<u64, NumberError> {
    if let Ok(value) = text.parse() {
        return Ok(value);
    }
    if let Some(value) = formula(text) {
        return value;
    }
    let reading = |mark| match read(text, mark)? {
        Written { padded: true, value, .. } if !has_true_zeros(text, value) => Err(NumberError::Rounded),
        Written { value: EXACT.., floating: true, .. } => Err(NumberError::Rounded),
        written => Ok(written.value),
    };
    match (reading('.'), reading(',')) {
        (point, _) if comma_separated && text.contains(',') => point,
        (Err(NumberError::NotANumber), other) | (other, Err(NumberError::NotANumber)) => other,
        (point, comma) if point == comma => point,
        _ => Err(NumberError::Ambiguous),
    }
}

/// A bound typed on the command line: `20000`, `20_000`, `20,000`, `2e4` or `2*10^4`.
pub fn parse_bound(text: &str) -> Result<u64, NumberError> {
    if let Some(value) = expression::evaluate(text) {
        return value;
    }
    if ungroup(text.trim(), '.').is_some() {
        return Err(NumberError::Ambiguous);
    }
    read(text.trim(), '.').map(|written| written.value)
}

/// An entry of a matrix. With an exponent it may have been printed by a program, and is read as a cell is.
pub(crate) fn parse_entry(text: &str) -> Result<u64, NumberError> {
    // In `2^61 +1` the second word is no entry of its own.
    if text.starts_with('+') {
        return Err(NumberError::NotANumber);
    }
    let value = parse_bound(text)?;
    let is_printed = text.contains(['e', 'E']) && text.contains(['.', '+']) && expression::evaluate(text).is_none();
    if is_printed { parse_cell(text, true) } else { Ok(value) }
}
