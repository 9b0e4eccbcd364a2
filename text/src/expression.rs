//! Evaluates whole-number expressions such as `2^61 − 1`, `(3**40 + 1)/2` or `20! + fib(100)`.
//!
//! The parser is a recursive descent, with a method for each line of this grammar:
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = power { ("*" | "/") power }
//! power   = "-" power | operand ["!"] ["^" power | superscript digits]
//! operand = function "(" sum ")" | "(" sum ")" | "{" sum "}" | digits ["e" digits]
//! ```
//!
//! There are two kinds of failure. `None` means that the text is no expression, and the caller then tries other
//! notations. `Some(Err(_))` means that it is one, but has no acceptable value, as with `1/0`. Parsing goes on after
//! the second kind, so that `1/0 apples` is still known to be no expression.

use num_bigint::{BigInt, BigUint, Sign};

use crate::error::NumberError;

/// The most bytes other than digits in an expression. This bounds the time and the depth of the recursion.
const MOST_NON_DIGITS: usize = 256;

/// The most bits of an intermediate value: about 30,000 digits, which leaves room for a product of entries.
const MOST_BITS: u64 = 100_000;

/// The most digits of a number within an expression. A decimal digit takes more than three bits.
const MOST_LITERAL_DIGITS: u64 = MOST_BITS / 3;

/// The largest argument that a function is tried on. fib(n), which grows the slowest, has about 0.69·n bits, so every
/// function exceeds [`MOST_BITS`] beyond this.
const LARGEST_ARGUMENT: u64 = 2 * MOST_BITS;

/// The value of a part of an expression, or the reason why it has none.
type Value = Result<BigInt, NumberError>;
type Function = fn(u32) -> Value;
type Operation = fn(BigInt, BigInt) -> Value;

/// The functions, each under its name with the opening parenthesis. The long names are those of PARI and Sage.
const FUNCTIONS: [(&str, Function); 3] = [
    ("fib(", fibonacci),
    ("fibonacci(", fibonacci),
    ("factorial(", factorial),
];

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// Whether `c` is an operator that stands between two operands.
pub fn is_operator(c: char) -> bool {
    matches!(c, '+' | '-' | '−' | '*' | '·' | '×' | '/' | '^')
}

/// Whether `text` ends with a function's name and its opening parenthesis, as `[1, fib(` does.
pub fn ends_with_function(text: &[char]) -> bool {
    FUNCTIONS.iter().any(|(name, _)| {
        let end_backwards = text.iter().rev().copied().take(name.len());
        end_backwards.eq(name.chars().rev())
    })
}

/// Whether `text` has a power, a product, a factorial or a function. A date or a range, such as `4/5` or `10-20`,
/// has none of these.
pub fn has_unmistakable_operation(text: &str) -> bool {
    text.contains(['^', '*', '·', '×', '!'])
        || text.contains(SUPERSCRIPTS)
        || (text.contains('(') && FUNCTIONS.iter().any(|(name, _)| text.contains(name)))
}

/// The value of `text`, or `None` unless it is an expression with at least one operation. So `12`, `(12)` and `-12`
/// are left to the parser of plain numbers.
pub fn evaluate(text: &str) -> Option<Result<BigUint, NumberError>> {
    let non_digits = text.bytes().filter(|byte| !byte.is_ascii_digit()).count();
    if non_digits == 0 || non_digits > MOST_NON_DIGITS {
        return None;
    }
    if !text.contains(is_operator) && !has_unmistakable_operation(text) {
        return None;
    }
    let mut parser = Parser {
        rest: text,
        has_operation: false,
    };
    let value = parser.sum()?;
    if !parser.rest.trim().is_empty() || !parser.has_operation {
        return None;
    }
    Some(value.and_then(non_negative))
}

fn non_negative(value: BigInt) -> Result<BigUint, NumberError> {
    value.try_into().map_err(|_| NumberError::Negative)
}

/// Refuses a value of more than [`MOST_BITS`].
fn bounded(value: BigInt) -> Value {
    if value.bits() <= MOST_BITS {
        Ok(value)
    } else {
        Err(NumberError::TooLarge)
    }
}

fn add(left: BigInt, right: BigInt) -> Value {
    bounded(left + right)
}

fn subtract(left: BigInt, right: BigInt) -> Value {
    bounded(left - right)
}

fn multiply(left: BigInt, right: BigInt) -> Value {
    bounded(left * right)
}

/// Divides exactly. A remainder and a divisor of 0 are both refused.
fn divide(dividend: BigInt, divisor: BigInt) -> Value {
    match dividend.checked_div(&divisor) {
        Some(quotient) if &quotient * divisor == dividend => Ok(quotient),
        _ => Err(NumberError::Fractional),
    }
}

/// Computes a power. One that is sure to be too large is refused before it is computed.
fn raise(base: BigInt, exponent: BigInt) -> Value {
    if exponent.sign() == Sign::Minus {
        return Err(NumberError::Fractional);
    }
    let Ok(small_exponent) = u32::try_from(&exponent) else {
        // Only 0, 1 and −1 can take so large an exponent, and then only its parity matters.
        if base.bits() > 1 {
            return Err(NumberError::TooLarge);
        }
        let is_odd = exponent.bit(0);
        return Ok(base.pow(if is_odd { 3 } else { 2 }));
    };
    let fewest_bits = base.bits().saturating_sub(1) * u64::from(small_exponent);
    if fewest_bits > MOST_BITS {
        return Err(NumberError::TooLarge);
    }
    bounded(base.pow(small_exponent))
}

/// Computes n!, and stops at the first partial product that is too large.
fn factorial(n: u32) -> Value {
    let mut product = BigInt::from(1);
    for factor in 2..=n {
        product = bounded(product * factor)?;
    }
    Ok(product)
}

/// Computes fib(n), where fib(0) = 0 and fib(1) = 1, by doubling the index once for each bit of n.
fn fibonacci(n: u32) -> Value {
    // These are fib(k) and fib(k + 1), where k consists of the bits of n that have been handled.
    let mut current = BigInt::from(0);
    let mut next = BigInt::from(1);
    for bit in (0..u32::BITS).rev() {
        // These are fib(2k) and fib(2k + 1).
        let at_even = &current * (&next * 2 - &current);
        let at_odd = &current * &current + &next * &next;
        if (n >> bit) & 1 == 0 {
            current = at_even;
            next = at_odd;
        } else {
            next = at_even + &at_odd;
            current = at_odd;
        }
    }
    bounded(current)
}

/// Applies `function`, unless its argument is negative or too large.
fn call(function: Function, argument: Value) -> Value {
    let argument = argument?;
    if argument.sign() == Sign::Minus {
        return Err(NumberError::NotANumber);
    }
    match u32::try_from(&argument) {
        Ok(n) if u64::from(n) <= LARGEST_ARGUMENT => function(n),
        _ => Err(NumberError::TooLarge),
    }
}

/// Computes `mantissa` · 10^`exponent`, the value of a number such as `2e9`.
fn times_power_of_ten(mantissa: Value, exponent: Value) -> Value {
    let mantissa = mantissa?;
    let scale = raise(10.into(), exponent?)?;
    multiply(mantissa, scale)
}

fn decimal_digit(c: char) -> Option<u8> {
    c.to_digit(10).map(|digit| digit as u8)
}

fn superscript_digit(c: char) -> Option<u8> {
    let digit = SUPERSCRIPTS
        .iter()
        .position(|&superscript| superscript == c)?;
    Some(digit as u8)
}

/// Evaluates an expression while it parses it. A method that returns `None` has found no text of its kind.
struct Parser<'a> {
    /// The text that is not parsed yet.
    rest: &'a str,
    /// Whether an operator or a function has come up. A sign does not count.
    has_operation: bool,
}

impl Parser<'_> {
    /// Consumes one of the `spellings` of a token, if it comes next after any white space, and says whether it did.
    fn accept(&mut self, spellings: &[&str]) -> bool {
        for spelling in spellings {
            if let Some(rest) = self.rest.trim_start().strip_prefix(spelling) {
                self.rest = rest;
                return true;
            }
        }
        false
    }

    /// Consumes `token`, which must come next.
    fn require(&mut self, token: &str) -> Option<()> {
        if self.accept(&[token]) {
            Some(())
        } else {
            None
        }
    }

    /// Applies `operation`, or passes on the first error of its operands.
    fn apply(&mut self, operation: Operation, left: Value, right: Value) -> Value {
        self.has_operation = true;
        operation(left?, right?)
    }

    /// Parses terms with `+` or `-` between them, from left to right.
    fn sum(&mut self) -> Option<Value> {
        let mut value = self.product()?;
        loop {
            let operation: Operation = if self.accept(&["+"]) {
                add
            } else if self.accept(&["-", "−"]) {
                subtract
            } else {
                return Some(value);
            };
            let right = self.product()?;
            value = self.apply(operation, value, right);
        }
    }

    /// Parses factors with `*` or `/` between them, from left to right.
    fn product(&mut self) -> Option<Value> {
        let mut value = self.power()?;
        loop {
            let operation: Operation = if self.accept(&["*", "·", "×"]) {
                multiply
            } else if self.accept(&["//", "/"]) {
                divide
            } else {
                return Some(value);
            };
            let right = self.power()?;
            value = self.apply(operation, value, right);
        }
    }

    /// Parses an operand with its sign, its factorial and its exponent. Powers group to the right and bind more tightly
    /// than a sign, so `2^3^2` is 512 and `-2^2` is −4.
    fn power(&mut self) -> Option<Value> {
        if self.accept(&["-", "−"]) {
            let negated = self.power()?;
            return Some(negated.map(|value| -value));
        }
        let mut base = self.operand()?;
        // Only one `!` is taken, since `5!!` means 5·3·1 to some and (5!)! to others.
        if let Some(rest) = self.rest.strip_prefix('!') {
            self.rest = rest;
            self.has_operation = true;
            base = call(factorial, base);
        }
        let exponent = if self.accept(&["^", "**"]) {
            self.power()?
        } else if let Some(exponent) = self.digits(superscript_digit) {
            exponent
        } else {
            return Some(base);
        };
        Some(self.apply(raise, base, exponent))
    }

    /// Parses a call of a function, an expression in parentheses or in LaTeX's braces, or a number.
    fn operand(&mut self) -> Option<Value> {
        for (name, function) in FUNCTIONS {
            if self.accept(&[name]) {
                self.has_operation = true;
                let argument = self.sum()?;
                self.require(")")?;
                return Some(call(function, argument));
            }
        }
        for (opening, closing) in [("(", ")"), ("{", "}")] {
            if self.accept(&[opening]) {
                let value = self.sum()?;
                self.require(closing)?;
                return Some(value);
            }
        }
        self.number()
    }

    /// Parses a number such as `1_000` or `2e9`.
    fn number(&mut self) -> Option<Value> {
        self.rest = self.rest.trim_start();
        let mantissa = self.digits(decimal_digit)?;
        let Some(rest) = self.rest.strip_prefix(['e', 'E']) else {
            return Some(mantissa);
        };
        self.rest = rest;
        let exponent = self.digits(decimal_digit)?;
        Some(times_power_of_ten(mantissa, exponent))
    }

    /// Parses a run of the characters that `digit_value` knows. Underscores after the first digit are skipped.
    fn digits(&mut self, digit_value: impl Fn(char) -> Option<u8>) -> Option<Value> {
        if !self.rest.starts_with(|c| digit_value(c).is_some()) {
            return None;
        }
        let ends_run = |c| c != '_' && digit_value(c).is_none();
        let end = self.rest.find(ends_run).unwrap_or(self.rest.len());
        let (run, rest) = self.rest.split_at(end);
        self.rest = rest;
        let digits: Vec<u8> = run.chars().filter_map(digit_value).collect();
        if digits.len() as u64 > MOST_LITERAL_DIGITS {
            return Some(Err(NumberError::TooLarge));
        }
        let value = BigInt::from_radix_be(Sign::Plus, &digits, 10);
        Some(value.ok_or(NumberError::TooLarge))
    }
}
