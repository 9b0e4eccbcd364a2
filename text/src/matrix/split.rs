//! Cuts a text of brackets, separators and entries into rows of entries.
//!
//! Every bracket or semicolon ends a row, and commas or white space separate the entries of a row. So `[[1,2],[3,4]]`,
//! `{{1,2},{3,4}}` and `[1 2; 3 4]` all give the same two rows. The exception is an expression, such as `(2^3 + 1)/3`,
//! whose spaces and parentheses belong to one entry.

use super::spacing;
use crate::digits::{continues_number, could_be_first_group};
use crate::error::MatrixError;
use crate::expression::{ends_with_function, is_operator};

pub const OPENING: [char; 3] = ['[', '(', '{'];
pub const CLOSING: [char; 3] = [']', ')', '}'];

/// How many more brackets `text` opens than it closes.
pub fn open_brackets(text: &str) -> i64 {
    text.matches(OPENING).count() as i64 - text.matches(CLOSING).count() as i64
}

/// Cuts `text` into rows of entries. An entry that is left out, as in `1,,2`, is an empty string. A row is refused if
/// its spaces or commas could also group digits.
pub fn rows(text: &str) -> Result<Vec<Vec<String>>, MatrixError> {
    let text = spacing::join_digit_groups(text);
    let text = without_spaces_in_expressions(&text);
    let text = brackets_to_semicolons(&text);
    let mut rows = Vec::new();
    for piece in text.split(';') {
        let row = piece.trim_matches(|c: char| c.is_whitespace() || c == ',');
        if !row.is_empty() {
            rows.push(entries_of_row(row)?);
        }
    }
    Ok(rows)
}

/// Cuts one row at its commas and its white space.
fn entries_of_row(row: &str) -> Result<Vec<String>, MatrixError> {
    spacing::check_unambiguous(row)?;
    if commas_may_group_digits(row) {
        return Err(MatrixError::Ambiguous(row.to_owned()));
    }
    let entries = row
        .split(',')
        .flat_map(|cell| cell.trim().split(char::is_whitespace));
    Ok(entries.map(str::to_owned).collect())
}

/// Whether `text` has no semicolon, and no brackets but those of expressions.
pub fn is_one_row(text: &str) -> bool {
    let text = without_spaces_in_expressions(text);
    !brackets_to_semicolons(&text).contains(';')
}

/// Removes the white space within expressions, and collapses each other run of it to one character. So `2^61 - 1`
/// becomes one word, while `5 -4` stays two.
fn without_spaces_in_expressions(text: &str) -> String {
    let mut output = String::new();
    let mut rest = text.trim_end();
    while !rest.is_empty() {
        let space_length = rest.len() - rest.trim_start().len();
        let (space, after_space) = rest.split_at(space_length);
        let word_length = after_space
            .find(char::is_whitespace)
            .unwrap_or(after_space.len());
        let (word, after_word) = after_space.split_at(word_length);

        let awaits_operand = output.ends_with(|c| c == '(' || is_operator(c));
        let starts_entry = !awaits_operand && !continues_expression(word);
        if starts_entry && !output.is_empty() {
            output.push(spacing::collapse(space));
        }
        output += word;
        rest = after_word;
    }
    output
}

/// Whether `word` belongs to the expression before it, as `-`, `*3` and `)` do. A signed word such as `-4` does not.
fn continues_expression(word: &str) -> bool {
    let is_signed = word.starts_with(['+', '-', '−']) && word.chars().count() > 1;
    !is_signed && word.starts_with(|c| c == ')' || is_operator(c))
}

/// Replaces each bracket by a semicolon, except those that belong to an expression: `((2+1)*4,5)` becomes
/// `;(2+1)*4,5;`. The expressions in `text` must have no white space.
fn brackets_to_semicolons(text: &str) -> String {
    let chars: Vec<char> = text.chars().collect();
    let mut output = chars.clone();
    for c in &mut output {
        if OPENING.contains(c) || CLOSING.contains(c) {
            *c = ';';
        }
    }
    // Put back the pairs of brackets that belong to an expression. Such a pair lies within one entry, so both of these
    // variables start afresh at each separator.
    let mut unclosed: Vec<usize> = Vec::new();
    let mut last_operator: Option<usize> = None;
    for (at, &c) in chars.iter().enumerate() {
        match c {
            '(' | '{' => unclosed.push(at),
            ')' | '}' => {
                if let Some(start) = unclosed.pop()
                    && are_brackets_of_expression(&chars, start, at, last_operator)
                {
                    output[start] = chars[start];
                    output[at] = c;
                }
            }
            _ if c.is_whitespace() || ",;[]".contains(c) => {
                unclosed.clear();
                last_operator = None;
            }
            _ if is_operator(c) => last_operator = Some(at),
            _ => {}
        }
    }
    output.into_iter().collect()
}

/// Whether the brackets at the indexes `start` and `end` belong to an expression. `last_operator` is the index of the
/// last operator of the entry before `end`.
fn are_brackets_of_expression(
    chars: &[char],
    start: usize,
    end: usize,
    last_operator: Option<usize>,
) -> bool {
    // As in `(3)!` and `(3)^2`.
    let has_operator_after = chars
        .get(end + 1)
        .is_some_and(|&next| next == '!' || is_operator(next));
    // As in `2^{3}` and `(2+1)`.
    let has_operator_before_or_within = last_operator.is_some_and(|operator| operator + 1 >= start);
    // The last case is that of `fib(5)`.
    has_operator_after || has_operator_before_or_within || ends_with_function(&chars[..=start])
}

/// Whether the commas in a row could group digits, as in `1,234`, as well as separate entries.
pub fn commas_may_group_digits(row: &str) -> bool {
    // Each word of digits and commas, as its groups of digits.
    let mut words: Vec<Vec<&str>> = Vec::new();
    for word in row.split_whitespace() {
        let word = word.trim_matches(',');
        if !word.is_empty()
            && word
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b',')
        {
            words.push(word.split(',').collect());
        }
    }

    // In `1,000` and `1,037` the second group is hardly an entry.
    let has_continuing_group = |groups: &Vec<&str>| {
        groups
            .windows(2)
            .any(|pair| continues_number(pair[0], pair[1]))
    };
    if words.iter().any(has_continuing_group) {
        return true;
    }

    // `1,234 5,678` could be two numbers. In `1,100, 100,1` the second word shows that commas separate entries, and a
    // single word such as `1,100` must be two entries to be a row at all.
    let has_commas = |groups: &&Vec<&str>| groups.len() > 1;
    let is_grouped_in_threes = |groups: &Vec<&str>| {
        could_be_first_group(groups[0]) && groups[1..].iter().all(|group| group.len() == 3)
    };
    let mut with_commas = words.iter().filter(has_commas).peekable();
    words.len() > 1 && with_commas.peek().is_some() && with_commas.all(is_grouped_in_threes)
}
