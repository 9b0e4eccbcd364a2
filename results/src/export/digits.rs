//! Appends numbers and short fixed strings to a buffer of text, as fast as possible.
//!
//! Formatting a row costs more than finding it, so this is a hot kernel. A copy of fixed size is a single instruction,
//! while a copy of variable size needs a call or a branch. So each piece of text is copied along with its padding, and
//! the buffer is then shortened to cut the padding off. The digits of a number are computed eight at a time, in the
//! bytes of one word.

/// The most bytes in a [`Snippet`]. The longest one is a JSON key such as `,"catenary_degree":`.
const SNIPPET_CAPACITY: usize = 24;
/// The numbers below this have at most eight digits, and so their digits fit into one word.
const EIGHT_DIGITS: u64 = 100_000_000;
/// Combined with a word of digits by `|`, this turns each into its ASCII character.
const ASCII_ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// A short string, padded to a fixed size.
pub struct Snippet {
    bytes: [u8; SNIPPET_CAPACITY],
    len: usize,
}

impl Snippet {
    /// Pads `text`, which must have at most [`SNIPPET_CAPACITY`] bytes.
    pub fn new(text: &str) -> Self {
        let mut bytes = [0; SNIPPET_CAPACITY];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Self {
            bytes,
            len: text.len(),
        }
    }

    /// Appends the string to `text`, without its padding.
    #[inline(always)]
    pub fn push_to(&self, text: &mut Vec<u8>) {
        push_prefix(text, self.bytes, self.len);
    }
}

/// Appends the first `len` of `bytes` to `text`, by copying all of them and cutting off the rest.
#[inline(always)]
fn push_prefix<const N: usize>(text: &mut Vec<u8>, bytes: [u8; N], len: usize) {
    let end = text.len() + len;
    text.extend_from_slice(&bytes);
    text.truncate(end);
}

/// The eight decimal digits of a value below 10⁸, one in each byte. The leading digit is in the lowest byte.
///
/// The value is split into two groups of four digits, then into four groups of two, and then into single digits. Each
/// step splits all groups at once, and divides by multiplying: 10486/2²⁰ is near enough to 1/100 for groups below 10⁴,
/// and 103/2¹⁰ to 1/10 for groups below 100.
#[inline(always)]
fn digits(value: u64) -> u64 {
    let fours = (value / 10_000) | ((value % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((twos - 10 * tens) << 8)
}

/// Appends a value below 10⁸ to `text`, without leading zeros.
#[inline(always)]
fn push_up_to_eight_digits(text: &mut Vec<u8>, value: u64) {
    let digits = digits(value);
    // The leading zeros are the lowest bytes. The bit in the highest byte keeps the last digit even if it is 0.
    let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
    let characters = (digits | ASCII_ZEROS) >> (8 * leading_zeros);
    push_prefix(text, characters.to_le_bytes(), 8 - leading_zeros as usize);
}

/// Appends `value` to `text` in decimal.
#[inline(always)]
pub fn push_decimal(text: &mut Vec<u8>, value: u64) {
    if value < EIGHT_DIGITS {
        push_up_to_eight_digits(text, value);
    } else if value < EIGHT_DIGITS * EIGHT_DIGITS {
        push_up_to_eight_digits(text, value / EIGHT_DIGITS);
        text.extend_from_slice(&(digits(value % EIGHT_DIGITS) | ASCII_ZEROS).to_le_bytes());
    } else {
        text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_spelled_as_the_standard_library_spells_them() {
        // The two groups of four digits do not affect each other, so this has every case of each.
        let below_eight_digits = (0..10_000)
            .flat_map(|group| [group, group * 10_000, group * 10_001, 99_990_000 + group]);
        // Multiplying by 10⁸ + 1 repeats those digits in both halves of a longer number.
        let short_and_long = below_eight_digits.flat_map(|value| [value, value * 100_000_001]);
        let around_powers_of_ten =
            (0..20).flat_map(|exponent| [0, 1, 2].map(|offset| 10_u64.pow(exponent) + offset - 1));
        for value in short_and_long.chain(around_powers_of_ten).chain([u64::MAX]) {
            let mut text = b"y=".to_vec();
            push_decimal(&mut text, value);
            assert_eq!(text, format!("y={value}").into_bytes());
        }
    }
}
