//! Small tests on runs of decimal digits, and on digits that are grouped in threes, as in `1,234,567`.

/// The no-break space and the narrow spaces, which typesetters and locales put between groups of digits.
pub const GROUPING_SPACES: [char; 8] = [
    '\u{a0}', '\u{202f}', '\u{2009}', '\u{2006}', '\u{2007}', '\u{2008}', '\u{200a}', '\u{205f}',
];

/// Whether `c` is one of `0` to `9`. Unlike `char::is_ascii_digit`, this can be passed as a pattern.
pub fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

/// Whether `text` has nothing but digits. That is also true of the empty text.
pub fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether these digits could be the first group of a number that is grouped in threes: `12` could, `012` and `1234`
/// could not.
pub fn could_be_first_group(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0')
}

/// Whether the digits `second` look like the next group of the number that starts with `first`, and not like an entry
/// of their own. Nobody writes an entry as `000`, or as `037` beside one that is not padded, as in `1 037`.
pub fn continues_number(first: &str, second: &str) -> bool {
    let only_second_is_padded = first.len() < 3 && second.len() == 3 && second.starts_with('0');
    could_be_first_group(first) && (second == "000" || only_second_is_padded)
}

/// Turns `1,234,567` into `1234567`. Returns `None` unless `text` is at least two groups of digits with `separator`
/// between them, and all groups after the first have three digits.
pub fn ungroup(text: &str, separator: char) -> Option<String> {
    let (first, rest) = text.split_once(separator)?;
    let is_full_group = |group: &str| group.len() == 3 && is_digits(group);
    if could_be_first_group(first) && is_digits(first) && rest.split(separator).all(is_full_group) {
        Some(text.replace(separator, ""))
    } else {
        None
    }
}
