//! Reads the values of flags, and checks that they are in range.
//!
//! The command has its values as text, and the Python module has them as numbers. So each kind of value has a function
//! that checks a number, and one that reads a text and then calls the first. An error is the end of a sentence, as in
//! `invalid value '0' for '--to <N>': the minimum entry starts at 1`.

use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use matoms_algebra::big::BigUint;
use matoms_search::{Family, MAX_X};
use matoms_text::{NumberError, human};

/// A time must be bounded so that adding it to a clock cannot overflow. Ten years is longer than any run.
const LONGEST_DURATION: Duration = Duration::from_secs(10 * 365 * 86_400);
const NOT_A_TIME: &str = "a time is written like 30s, 5m or 2h";
const NOT_A_FRACTION: &str = "a fraction lies between 0 and 1";
/// This is more than any machine has cores, so a larger number is a mistake.
const MOST_THREADS: u16 = 4096;

/// Reads a whole number from 0 up, which may be written as `20,000`, `2e4` or `2*10^4`.
pub fn count(text: &str) -> Result<usize, String> {
    match matoms_text::parse_bound(text) {
        Ok(value) => Ok(value as usize),
        Err(error) => Err(format!("it {error}")),
    }
}

/// Reads one end of a range, which is written like a [`count`].
pub fn bound(text: &str) -> Result<u32, String> {
    match matoms_text::parse_bound(text) {
        Ok(value) => check_bound(value),
        Err(NumberError::TooLarge) => Err(above_the_limit()),
        Err(error) => Err(format!("it {error}")),
    }
}

/// Accepts an end of a range from 1 to the largest x. The general family ends sooner, which is checked later.
pub fn check_bound(value: u64) -> Result<u32, String> {
    if value == 0 {
        Err("the minimum entry starts at 1".into())
    } else if value > MAX_X.into() {
        Err(above_the_limit())
    } else {
        Ok(value as u32)
    }
}

fn above_the_limit() -> String {
    let largest_x = human::count(MAX_X);
    let largest_z = human::count(Family::General.about().limit);
    format!("it is above the limit of {largest_x}, or {largest_z} for the family general")
}

/// Reads a share, written as `0.25` or `25%`.
pub fn fraction(text: &str) -> Result<f64, &'static str> {
    let value = match text.strip_suffix('%') {
        Some(percent) => percent.parse::<f64>().map(|percent| percent / 100.0),
        None => text.parse(),
    };
    check_fraction(value.map_err(|_| NOT_A_FRACTION)?)
}

/// Accepts a share from 0 to 1.
pub fn check_fraction(value: f64) -> Result<f64, &'static str> {
    if (0.0..=1.0).contains(&value) {
        Ok(value)
    } else {
        Err(NOT_A_FRACTION)
    }
}

/// Reads a time: `30s`, `5m`, `1h 30m`, or a number of seconds.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(seconds) => duration_of_seconds(seconds),
        Err(_) => check_duration(humantime::parse_duration(text).map_err(|_| NOT_A_TIME)?),
    }
}

/// Accepts a number of seconds from 0 to ten years.
pub fn duration_of_seconds(seconds: f64) -> Result<Duration, &'static str> {
    check_duration(Duration::try_from_secs_f64(seconds).map_err(|_| NOT_A_TIME)?)
}

fn check_duration(duration: Duration) -> Result<Duration, &'static str> {
    if duration <= LONGEST_DURATION {
        Ok(duration)
    } else {
        Err("the limit is ten years")
    }
}

/// A parser for the name of one of `all`, in which `_` may stand for `-`.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let spellings = all
        .iter()
        .map(|&value| PossibleValue::new(name(value)).alias(name(value).replace('-', "_")));
    PossibleValuesParser::new(spellings).try_map(move |text| {
        let wanted = text.replace('_', "-");
        let found = all.iter().copied().find(|&value| name(value) == wanted);
        // Clap has refused every other text by now.
        found.ok_or("unknown")
    })
}

/// A parser for the value of `--threads`.
pub(crate) fn thread_count() -> impl TypedValueParser<Value = u16> {
    clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS))
}

/// Accepts what [`thread_count`] accepts, and refuses the rest in the words of that parser, which reads an `i64`.
pub(crate) fn check_thread_count(count: u64) -> Result<u16, String> {
    if i64::try_from(count).is_err() {
        return Err("number too large to fit in target type".into());
    }
    match u16::try_from(count) {
        Ok(count @ 1..=MOST_THREADS) => Ok(count),
        _ => Err(format!("{count} is not in 1..={MOST_THREADS}")),
    }
}

/// Reads the value of `--prime`: a number from 2 up. Whether it is prime is tested only where it is used.
pub(crate) fn prime(text: &str) -> Result<BigUint, String> {
    match matoms_text::parse_big(text) {
        Ok(value) if value < BigUint::from(2_u8) => Err("the least prime is 2".into()),
        Ok(value) => Ok(value),
        Err(NumberError::TooLarge) => Err(format!(
            "it has more than {} digits",
            human::count(matoms_text::MOST_DIGITS as u64)
        )),
        Err(error) => Err(format!("it {error}")),
    }
}
