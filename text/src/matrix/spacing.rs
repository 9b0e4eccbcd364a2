//! Decides whether white space between digits stands between two entries or within one.
//!
//! A narrow or no-break space between groups of three digits is what typesetters put within a number, and is read so.
//! Other white space separates entries. But a row is refused if it looks just as much like fewer and longer numbers:
//! `[1 500, 2 501]` could be four entries, or the pair 1500 and 2501.

use std::borrow::Cow;

use crate::digits::{GROUPING_SPACES, continues_number, is_digit, is_digits, ungroup};
use crate::error::MatrixError;
use crate::limits::NARROWEST_SCREEN;

/// This space groups digits, but web pages also have it in place of ordinary spaces.
const NO_BREAK_SPACE: char = '\u{a0}';

/// A word of this many digits may be the start of a number that was cut at the end of a line, whose line end then
/// became a space. A lower value would refuse more matrices that are in order.
const DIGITS_OF_A_CUT_NUMBER: usize = 20;

/// What stands between two words of a row, from the weakest separation to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    NarrowSpace,
    Space,
    LineBreak,
    /// A comma or a tab, which this module never takes to be within a number.
    Separator,
}

impl Gap {
    /// The kind of the gap `between` two words, which is that of its strongest character.
    fn of(between: &str) -> Self {
        between
            .chars()
            .map(Self::of_char)
            .max()
            .unwrap_or(Self::Space)
    }

    fn of_char(c: char) -> Self {
        match c {
            ',' | '\t' => Self::Separator,
            '\n' | '\r' | '\u{b}' | '\u{c}' | '\u{85}' | '\u{2028}' | '\u{2029}' => Self::LineBreak,
            NO_BREAK_SPACE => Self::Space,
            _ if GROUPING_SPACES.contains(&c) => Self::NarrowSpace,
            _ => Self::Space,
        }
    }
}

/// One character that can replace this run of white space, since it separates words just as strongly.
pub fn collapse(space: &str) -> char {
    match Gap::of(space) {
        Gap::NarrowSpace => '\u{202f}',
        Gap::Space => ' ',
        Gap::LineBreak => '\n',
        // A tab at the start of a line only indents it.
        Gap::Separator if space.contains(['\n', '\r']) => '\n',
        Gap::Separator => '\t',
    }
}

/// Replaces each narrow or no-break space that groups the digits of a number in threes by an underscore. So `1 500`
/// with such a space becomes `1_500`, which later steps see as one word.
pub fn join_digit_groups(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    // A row has at least two numbers. So if it has only digits and no-break spaces, these must separate its entries.
    if text.trim().split(NO_BREAK_SPACE).all(is_digits) {
        return text.into();
    }
    let mut joined = String::new();
    let mut rest = text;
    while let Some(start) = rest.find(is_digit) {
        joined += &rest[..start];
        rest = &rest[start..];
        // The run is all the digits and grouping spaces from here on, up to the last digit among them.
        let end = rest.find(|c| !is_digit(c) && !GROUPING_SPACES.contains(&c));
        let run = rest[..end.unwrap_or(rest.len())].trim_end();
        let with_underscores = run.replace(GROUPING_SPACES, "_");
        if ungroup(&with_underscores, '_').is_some() {
            joined += &with_underscores;
        } else {
            joined += run;
        }
        rest = &rest[run.len()..];
    }
    joined += rest;
    joined.into()
}

/// Refuses a row whose white space could be within its numbers. The error shows both readings. Here a row is any text
/// between brackets or semicolons, so it may have line breaks, and all four entries of a matrix.
pub fn check_unambiguous(row: &str) -> Result<(), MatrixError> {
    let words = DigitWords::at_start_of(row);
    let other_reading = words
        .read_as_pair()
        .or_else(|| words.read_with_groups_joined());
    match other_reading {
        Some(joined) => Err(MatrixError::Spacing {
            joined: show_reading(&joined),
            apart: show_reading(&words.words),
        }),
        None => Ok(()),
    }
}

/// The words of digits that a row starts with.
struct DigitWords<'a> {
    words: Vec<&'a str>,
    /// `gaps[i]` stands between `words[i]` and `words[i + 1]`.
    gaps: Vec<Gap>,
}

impl<'a> DigitWords<'a> {
    /// Collects the words of `row`, up to the first that has more than digits and underscores.
    fn at_start_of(row: &'a str) -> Self {
        let is_gap = |c: char| c.is_whitespace() || c == ',';
        let mut words = Vec::new();
        let mut gaps = Vec::new();
        let mut rest = row.trim_start_matches(is_gap);
        while !rest.is_empty() {
            let word_length = rest.find(is_gap).unwrap_or(rest.len());
            let (word, after_word) = rest.split_at(word_length);
            if !word.split('_').all(is_digits) {
                break;
            }
            rest = after_word.trim_start_matches(is_gap);
            let gap_length = after_word.len() - rest.len();
            words.push(word);
            gaps.push(Gap::of(&after_word[..gap_length]));
        }
        // No word follows the last gap.
        gaps.pop();
        Self { words, gaps }
    }

    /// The two numbers that three or four words could be, if there is such a reading. Two numbers `x y` are a matrix
    /// too, namely the bisymmetric one.
    fn read_as_pair(&self) -> Option<Vec<String>> {
        if !matches!(self.words.len(), 3 | 4) {
            return None;
        }
        // Two words for the first number are the likeliest, so that is tried first.
        for words_of_first in [2, 1, 3] {
            if words_of_first < self.words.len() && self.could_be_pair(words_of_first) {
                let (first, second) = self.words.split_at(words_of_first);
                return Some(vec![first.concat(), second.concat()]);
            }
        }
        None
    }

    /// Whether the first `words_of_first` words could be one number, and the other words another.
    fn could_be_pair(&self, words_of_first: usize) -> bool {
        let (first, second) = self.words.split_at(words_of_first);
        let between = self.gaps[words_of_first - 1];
        let gaps_in_first = &self.gaps[..words_of_first - 1];
        let gaps_in_second = &self.gaps[words_of_first..];
        gaps_in_first
            .iter()
            .all(|&gap| self.could_be_within(gap, first, between))
            && gaps_in_second
                .iter()
                .all(|&gap| self.could_be_within(gap, second, between))
    }

    /// Whether `gap` could be within the number that consists of the words `number`, given the gap `between` the two
    /// numbers of the pair.
    fn could_be_within(&self, gap: Gap, number: &[&str], between: Gap) -> bool {
        match (gap, between) {
            (Gap::Separator, _) => false,
            // If narrow spaces separate the two numbers, they are this row's ordinary spaces.
            (Gap::NarrowSpace, Gap::NarrowSpace) => false,
            (Gap::NarrowSpace, _) => true,
            // With a word on each line, only the lengths of the lines can show that a number was cut.
            (Gap::LineBreak, Gap::LineBreak) => is_cut_at_screen_width(number),
            // `12⏎34, 56⏎78` breaks its lines where no row would end.
            (Gap::LineBreak, _) => true,
            // `1 500, 2 501` and `12 34567, 12 34568` group their digits, and `15 10, 10 15` does not. Long numbers are
            // often printed in groups of five.
            (Gap::Space, Gap::Separator) => {
                is_grouped(number, 3)
                    || is_grouped(number, 5)
                    || number[0].len() >= DIGITS_OF_A_CUT_NUMBER
            }
            // With nothing stronger between the numbers it takes more: `4 000 4 001` is suspect, `1 500 2 501` is not.
            (Gap::Space, _) => is_grouped(number, 3) && self.has_continuing_word(),
        }
    }

    /// Whether `words[index]` is surely a part of the number before it, as the `000` of `4 000` is.
    fn continues_previous_word(&self, index: usize) -> bool {
        self.gaps[index - 1] != Gap::Separator
            && continues_number(self.words[index - 1], self.words[index])
    }

    fn has_continuing_word(&self) -> bool {
        (1..self.words.len()).any(|index| self.continues_previous_word(index))
    }

    /// The numbers that result from joining each word that continues a number to the word before it. Returns `None` if
    /// there is no such word.
    fn read_with_groups_joined(&self) -> Option<Vec<String>> {
        if !self.has_continuing_word() {
            return None;
        }
        let mut numbers: Vec<String> = Vec::new();
        for (index, &word) in self.words.iter().enumerate() {
            match numbers.last_mut() {
                Some(number) if self.continues_previous_word(index) => *number += word,
                _ => numbers.push(word.to_owned()),
            }
        }
        Some(numbers)
    }
}

/// Whether the words are the digits of a number in groups of `size`, counted from its end.
fn is_grouped(words: &[&str], size: usize) -> bool {
    let first_fits = words[0].len() <= size && !words[0].starts_with('0');
    first_fits && words[1..].iter().all(|word| word.len() == size)
}

/// Whether the words, each on a line of its own, are full lines of a screen and then a shorter one.
fn is_cut_at_screen_width(words: &[&str]) -> bool {
    let Some((last, earlier)) = words.split_last() else {
        return false;
    };
    let width = words[0].len();
    width >= NARROWEST_SCREEN
        && earlier.iter().all(|word| word.len() == width)
        && last.len() < width
}

/// Writes one reading of a row for a message: four numbers as a matrix, and others as a list.
fn show_reading(numbers: &[impl AsRef<str>]) -> String {
    // The message has two readings, and should still fit on a line or two.
    const MOST_NUMBERS: usize = 12;
    let shown: Vec<_> = numbers
        .iter()
        .take(MOST_NUMBERS)
        .map(|number| abbreviate(number.as_ref()))
        .collect();
    match &shown[..] {
        [w, x, y, z] => format!("[[{w},{x}],[{y},{z}]]"),
        all => format!("[{}]", all.join(",")),
    }
}

/// Replaces the middle of a long number by `…`.
fn abbreviate(number: &str) -> String {
    const DIGITS_AT_EACH_END: usize = 8;
    if number.len() <= 3 * DIGITS_AT_EACH_END {
        return number.to_owned();
    }
    let start = &number[..DIGITS_AT_EACH_END];
    let end = &number[number.len() - DIGITS_AT_EACH_END..];
    format!("{start}…{end}")
}
