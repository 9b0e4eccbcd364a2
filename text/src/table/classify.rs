//! Tells what kind of thing a single line or cell is meant to be: a comment, decoration, a matrix, a number or prose.
//!
//! These are guesses from the text alone. They lean towards taking a doubtful cell for a number, since a bad number is
//! refused with an error, while a title or a remark is skipped.

use crate::digits::is_digit;
use crate::expression::is_operator;
use crate::matrix::split::{CLOSING, OPENING};
use crate::matrix::{notation, prompt};
use crate::number::is_number_like;

/// What programs write for a value that they do not have, in lower case.
const MISSING_VALUES: [&str; 8] = ["na", "nan", "<na>", "n/a", "null", "none", "inf", "?"];

/// The error values of a spreadsheet, without the `#` that they start with, as comments do.
const SPREADSHEET_ERRORS: [&str; 7] = ["N/A", "REF!", "VALUE!", "NUM!", "DIV/0!", "NAME?", "NULL!"];

/// The types that R prints below the names of the columns.
const R_COLUMN_TYPES: [&str; 7] = [
    "<int>", "<dbl>", "<num>", "<chr>", "<char>", "<fct>", "<lgl>",
];

/// How the lines start that R prints below a tibble.
const TIBBLE_FOOTERS: [&str; 4] = ["# ℹ", "# i ", "# …", "# ..."];

/// Words that are common in titles, and name no column.
const TITLE_WORDS: [&str; 16] = [
    "versus", "vs", "of", "the", "for", "to", "from", "and", "in", "with", "by", "my", "some",
    "list", "matrices", "results",
];

/// The names of columns that number the rows or hold a figure about a matrix, and so are none of its entries.
const NON_ENTRY_COLUMNS: [&str; 14] = [
    "index",
    "idx",
    "id",
    "row",
    "line",
    "no",
    "nr",
    "#",
    "count",
    "total",
    "det",
    "factorizations",
    "non_atoms",
    "atoms",
];

/// No date or time starts with this many digits. Even a time stamp in nanoseconds has only 19.
const MORE_DIGITS_THAN_A_DATE: usize = 20;

/// Whether a column of this name, such as `index` or `det`, surely holds no entry of a matrix.
pub fn is_non_entry_column(name: &str) -> bool {
    NON_ENTRY_COLUMNS.contains(&name.to_lowercase().as_str())
}

/// Whether `line` starts with `#`, other than as a spreadsheet's error value such as `#N/A` does.
pub fn is_comment(line: &str) -> bool {
    let Some(rest) = line.trim_start().strip_prefix('#') else {
        return false;
    };
    !SPREADSHEET_ERRORS
        .iter()
        .any(|error| rest.starts_with(error))
}

/// Whether `line` is decoration that holds no data, and can be skipped without a note.
pub fn is_decoration(line: &str) -> bool {
    let line = line.trim();
    // Nearly all lines are rows that start with a digit, and this spares them the other tests.
    if line.starts_with(is_digit) {
        return false;
    }
    is_empty_row(line)
        || is_markdown_rule_or_fence(line)
        || is_r_column_types(line)
        || is_pandas_size(line)
        || is_empty_brackets(line)
        || prompt::is_delimiter_or_result_name(line)
}

/// Whether `line` has only empty cells, as `,,` does, or DOS's end-of-file mark.
fn is_empty_row(line: &str) -> bool {
    line.chars()
        .all(|c| c.is_whitespace() || ",;|\"\u{1a}".contains(c))
}

/// Whether `line` is like `|---|---:|`, or starts with three backticks. A bare `---` is neither, since R's data.table
/// prints that for the rows that it leaves out.
fn is_markdown_rule_or_fence(line: &str) -> bool {
    let is_rule =
        line.contains("---") && line.len() > 3 && line.chars().all(|c| " -:|+".contains(c));
    is_rule || line.starts_with("```")
}

/// Whether `line` is like `<dbl> <dbl>`.
fn is_r_column_types(line: &str) -> bool {
    line.split_whitespace()
        .all(|word| R_COLUMN_TYPES.contains(&word))
}

/// Whether `line` is like `[2 rows x 3 columns]`.
fn is_pandas_size(line: &str) -> bool {
    line.starts_with('[') && line.contains(" rows x ") && line.ends_with(" columns]")
}

/// Whether `line` is the `[    ]` that SymPy prints between the rows of a matrix. It needs a space, so `[]` is not.
fn is_empty_brackets(line: &str) -> bool {
    line.len() > 2 && line.starts_with('[') && line[1..].trim_start() == "]"
}

/// Whether a program says in `line` that it has left out rows or columns: pandas with `..  ...`, and R with
/// `# ℹ 90 more rows` or `[ reached getOption("max.print")`.
pub fn marks_omission(line: &str) -> bool {
    let line = line.trim();
    if line.starts_with(['.', '…']) {
        let is_dots = |word: &str| matches!(word.trim_end_matches(','), ".." | "..." | "…");
        return line.split_whitespace().all(is_dots);
    }
    if TIBBLE_FOOTERS.iter().any(|start| line.starts_with(start)) {
        return line.contains(" more row") || line.contains(" more variable");
    }
    line.starts_with("[ reached")
}

/// Whether `text` starts with a number that may have been cut short: with digits and then a mark, as in `123...`, or
/// with more digits than any date has.
pub fn starts_with_cut_number(text: &str) -> bool {
    let rest = text.trim_start_matches(is_digit);
    let digits = text.len() - rest.len();
    if digits == 0 {
        return false;
    }
    digits >= MORE_DIGITS_THAN_A_DATE
        || rest.trim_start().starts_with(['\\', '↪', '…'])
        || rest.starts_with("...")
}

/// Whether `cell` stands where a number should be. It is one, or a damaged one such as `123...` or `2^`, or a mark for
/// a missing one such as `NA` or `#REF!`.
pub fn is_meant_as_number(cell: &str) -> bool {
    is_number_like(cell)
        || starts_with_cut_number(cell)
        || resembles_expression(cell)
        || MISSING_VALUES.contains(&cell.to_lowercase().as_str())
        || (cell.starts_with('#') && !is_comment(cell))
}

/// How many of the `cells` are [meant as numbers](is_meant_as_number).
pub fn count_numbers(cells: &[String]) -> usize {
    cells.iter().filter(|cell| is_meant_as_number(cell)).count()
}

/// Whether `cell` has only the characters of an expression, with a digit and a power or product among them. It need not
/// be valid.
fn resembles_expression(cell: &str) -> bool {
    cell.contains(['^', '*'])
        && cell.contains(is_digit)
        && cell
            .chars()
            .all(|c| is_digit(c) || is_operator(c) || "() ".contains(c))
}

/// Whether `line` starts with the label that R prints before a row of a matrix, such as `[1,]`.
pub fn has_r_row_label(line: &str) -> bool {
    if let Some(first_word) = line.split_whitespace().next()
        && let Some(after_bracket) = first_word.strip_prefix('[')
        && let Some(number) = after_bracket.strip_suffix(",]")
    {
        return number.parse::<u64>().is_ok();
    }
    false
}

/// Trims `line`, and removes its quotes if all of it is one quoted cell, as a matrix in CSV is: `"[4,5]"`.
pub fn unquoted(line: &str) -> &str {
    let line = line.trim();
    if let Some(after_quote) = line.strip_prefix('"')
        && let Some(inside) = after_quote.strip_suffix('"')
        && !inside.contains('"')
    {
        return inside;
    }
    line
}

/// Whether `line` is the last line that numpy prints for an array of long numbers.
pub fn is_end_of_numpy_array(line: &str) -> bool {
    line == "dtype=object)"
}

/// Whether `line` is written as a matrix or a list, or as a part of one, and not as plain cells.
pub fn is_bracketed(line: &str) -> bool {
    let line = unquoted(line);
    if line.starts_with(is_digit) || has_r_row_label(line) {
        return false;
    }
    line.starts_with(OPENING)
        || line.starts_with(CLOSING)
        || notation::starts_program_notation(line)
        || is_end_of_numpy_array(line)
}

/// Whether some cells read as a title, and not as the names of columns.
pub fn is_prose(cells: &[String]) -> bool {
    let words: Vec<&str> = cells
        .iter()
        .flat_map(|cell| cell.split_whitespace())
        .collect();
    // Comments of MATLAB, LaTeX and C start so.
    let is_foreign_comment = cells
        .first()
        .is_some_and(|cell| cell.starts_with(['%', '/']));
    is_foreign_comment
        || is_capitalized_as_sentence(&words)
        || words.iter().any(|word| is_title_word(word))
}

/// Whether only the first word has a capital, as in `Small atoms found`. That does not count if a word is typical of a
/// header, as in `Index min max` or `A b`.
fn is_capitalized_as_sentence(words: &[&str]) -> bool {
    let Some((first, others)) = words.split_first() else {
        return false;
    };
    let is_capitalized = |word: &&str| word.starts_with(char::is_uppercase);
    let is_column_name = |word: &&str| word.len() == 1 || is_non_entry_column(word);
    is_capitalized(first) && !others.iter().any(is_capitalized) && !words.iter().any(is_column_name)
}

/// Whether `word` belongs in a title and not in a header, as `of`, `Range:` and `2026` do. The `...` that pandas prints
/// for the columns that it leaves out belongs in a header.
fn is_title_word(word: &str) -> bool {
    let has_punctuation = word.ends_with([':', '.', '=']) && word != "...";
    has_punctuation || TITLE_WORDS.contains(&word.to_lowercase().as_str()) || is_number_like(word)
}
