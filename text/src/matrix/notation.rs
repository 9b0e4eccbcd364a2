//! Rewrites the notations of particular programs into one that has only brackets, separators and entries.
//!
//! Only what is known to leave the matrix unchanged is removed. Anything else stays in the text, where it is later
//! refused as an entry, or is refused here, as the `GF(5)` of `matrix(GF(5), …)` is.

use super::latex;
use super::prompt::{is_result_name, without_prompt, without_prompt_and_name};
use super::split::OPENING;
use crate::digits::is_digit;
use crate::error::MatrixError;

/// The functions of Sage, SymPy, PARI, numpy and Mathematica that make or show a matrix, in lower case.
const MATRIX_FUNCTIONS: [&str; 9] = [
    "matrix",
    "mat",
    "array",
    "asarray",
    "immutablematrix",
    "immutabledensematrix",
    "mutabledensematrix",
    "matrixform",
    "tableform",
];

/// What SymPy and numpy print before a single entry, as in `np.int64(7)`.
const ENTRY_WRAPPERS: [&str; 6] = [
    "Integer(",
    "np.int64(",
    "np.uint64(",
    "np.int32(",
    "np.uint32(",
    "np.float64(",
];

/// Arguments of a matrix function that leave the entries and their order as they are. The empty one is what splitting
/// at commas leaves on either side of the entries.
const HARMLESS_ARGUMENTS: [&str; 7] = [
    "",
    "ZZ",
    "QQ",
    "Integers()",
    "IntegerRing()",
    "ring=ZZ",
    "base_ring=ZZ",
];

/// Keyword arguments that are harmless whatever their value.
const HARMLESS_KEYWORDS: [&str; 3] = ["dtype=", "sparse=", "immutable="];

/// Arguments that give the size of the matrix, after which its entries may come in one flat list.
const SIZE_ARGUMENTS: [&str; 3] = ["2", "nrows=2", "ncols=2"];

/// The pieces of SymPy's tall brackets, each with the plain brackets that replace it.
const TALL_BRACKETS: [(char, &str); 6] = [
    ('⎡', "[["),
    ('⎤', "]"),
    ('⎢', ""),
    ('⎥', ""),
    ('⎣', "["),
    ('⎦', "]]"),
];

/// The label that R prints above the first column of a matrix.
pub const R_FIRST_COLUMN: &str = "[,1]";

/// A matrix without the notation of its program, and what that notation demands of its shape.
#[derive(Default)]
pub struct Normalized {
    /// Brackets, separators and entries.
    pub text: String,
    /// Two entries are not enough. Only matoms reads a pair as a matrix; to SymPy, `Matrix([5, 4])` is a vector.
    pub needs_four_entries: bool,
    /// Four entries in one list are not enough, since the program takes `Matrix([1, 2, 3, 4])` for a vector.
    pub needs_two_rows: bool,
}

impl Normalized {
    /// For a notation that always spells out two rows of two entries.
    fn with_two_rows(text: String) -> Self {
        Self {
            text,
            needs_four_entries: true,
            needs_two_rows: true,
        }
    }
}

/// Whether `text` starts as only a matrix from a program does: with an assignment such as `A = [`, a call such as
/// `matrix(`, SymPy's tall bracket, or LaTeX.
pub fn starts_program_notation(text: &str) -> bool {
    let value = without_prompt_and_name(text.trim_start().trim_start_matches('$'));
    is_named_matrix(text, value)
        || MatrixCall::parse(value).is_some()
        || value.starts_with('⎡')
        || latex::starts_matrix(value)
}

/// Whether `text` is a name or a prompt followed by a matrix in brackets. `value` is `text` without these.
///
/// A title such as `Range: [1, 100]` has the same form. So either the name must look like a program's, or the brackets
/// must hold several rows.
fn is_named_matrix(text: &str, value: &str) -> bool {
    let before_value = text.trim().strip_suffix(value).unwrap_or_default();
    let name = before_value.trim_end_matches([' ', '=']);
    if name.is_empty() || !value.starts_with(OPENING) {
        return false;
    }
    // Variables are called `A` or `M1`, while the word of a title is longer.
    let is_short_variable = name.len() <= 2;
    let has_prompt = without_prompt(text) != text.trim();
    let has_rows = value.starts_with("[[") || value.starts_with("{{") || value.contains(';');
    is_short_variable || has_prompt || is_result_name(name) || has_rows
}

/// Removes the notation of a program from `text`. This works on the first lines of a matrix too, whose brackets then
/// stay open.
pub fn normalize(text: &str) -> Result<Normalized, MatrixError> {
    let text = without_prompt_and_name(text.trim().trim_matches('$'));
    let text = without_suffix(text).trim_end_matches(['$', '.', ' ']);
    let text = without_entry_wrappers(text);
    if has_backslash_within_digits(&text) {
        return Err(MatrixError::Backslash);
    }
    // Of the known notations, only LaTeX has these characters.
    if text.contains(['\\', '&']) {
        return Ok(Normalized {
            text: latex::to_brackets(&text),
            needs_four_entries: true,
            // The macro `\pmx{1}{2}{3}{4}` takes the four entries without rows.
            needs_two_rows: !text.contains(r"\pmx"),
        });
    }
    if let Some(rest) = text.strip_prefix(R_FIRST_COLUMN) {
        // R prints `[,1] [,2]` above the columns, and `[1,]` and `[2,]` before the rows.
        let rows = rest
            .replace("[,2]", "")
            .replace("[1,]", "")
            .replace("[2,]", ";");
        return Ok(Normalized::with_two_rows(rows));
    }
    let text = without_tall_brackets(text);
    if let Some(call) = MatrixCall::parse(&text) {
        return call.normalize();
    }
    // The last line of a long numpy array has the end of the call without its start: `[8, 9]], dtype=int32)`.
    let text = match text.split_once(", dtype=") {
        Some((rows, _)) => format!("{rows})"),
        None => text,
    };
    Ok(Normalized {
        text,
        needs_four_entries: false,
        needs_two_rows: false,
    })
}

/// Removes what `matoms check` says after a matrix, as in `[4,5] is a non-atom`, or else Mathematica's `// MatrixForm`.
fn without_suffix(text: &str) -> &str {
    if let Some(bracket) = text.find("] is ") {
        return &text[..=bracket];
    }
    for suffix in ["//MatrixForm", "// MatrixForm"] {
        if let Some(matrix) = text.strip_suffix(suffix) {
            return matrix;
        }
    }
    text
}

/// Turns `[Integer(1), Integer(2)]` into `[1, 2]`.
fn without_entry_wrappers(text: &str) -> String {
    let mut text = text.to_owned();
    for wrapper in ENTRY_WRAPPERS {
        let mut pieces = text.split(wrapper);
        let mut unwrapped = pieces.next().unwrap_or_default().to_owned();
        // Each further piece follows a wrapper, whose closing parenthesis is the first in the piece.
        for piece in pieces {
            unwrapped += &piece.replacen(')', "", 1);
        }
        text = unwrapped;
    }
    text
}

/// Whether a single backslash stands between digits outside LaTeX, as in `12\ 34`. A shell makes that of a number that
/// bc has cut, when it turns the line end into a space.
fn has_backslash_within_digits(text: &str) -> bool {
    let is_latex = text.contains('&');
    if is_latex {
        return false;
    }
    text.match_indices('\\').any(|(at, _)| {
        let before = &text[..at];
        let after = text[at + 1..].trim_start();
        before.ends_with(is_digit) && after.starts_with(is_digit)
    })
}

/// Turns SymPy's `⎡1 2⎤` and `⎣3 4⎦` into `[[1 2]` and `[3 4]]`.
fn without_tall_brackets(mut text: String) -> String {
    if text.is_ascii() {
        return text;
    }
    for (piece, replacement) in TALL_BRACKETS {
        text = text.replace(piece, replacement);
    }
    text
}

/// A call of one of the [`MATRIX_FUNCTIONS`], such as `np.array([[1, 2], [3, 4]])`.
struct MatrixCall<'a> {
    /// The name in lower case and without its module: `array`.
    function: String,
    /// The rest of the text, from the opening bracket on.
    arguments: &'a str,
}

impl<'a> MatrixCall<'a> {
    /// The call that `text` starts with, if there is one.
    fn parse(text: &'a str) -> Option<Self> {
        let (path, arguments) = text.split_at(text.find(['(', '['])?);
        if !path.chars().all(|c| c.is_ascii_alphabetic() || c == '.') {
            return None;
        }
        let function = path.rsplit('.').next()?.to_lowercase();
        if !MATRIX_FUNCTIONS.contains(&function.as_str()) {
            return None;
        }
        Some(Self {
            function,
            arguments,
        })
    }

    /// Keeps the argument with the entries, and checks that all others are harmless.
    fn normalize(&self) -> Result<Normalized, MatrixError> {
        let Some(inside) = self.arguments.strip_prefix('(') else {
            // Mathematica calls with square brackets: `MatrixForm[{{1, 2}, {3, 4}}]`.
            return Ok(Normalized::with_two_rows(self.arguments.to_owned()));
        };
        // The closing parenthesis is missing if the call goes on in the next line.
        let closed = inside.trim_end_matches(';').strip_suffix(')');
        let inside = closed.unwrap_or(inside);

        let entries = find_entries(inside);
        let before = inside[..entries.start].split(',');
        let after = inside[entries.end..].split(',');
        let mut has_size = false;
        for argument in before.chain(after) {
            let argument: String = argument.split_whitespace().collect();
            if SIZE_ARGUMENTS.contains(&argument.as_str()) {
                has_size = true;
            } else if !is_harmless(&argument) {
                return Err(MatrixError::Argument(argument));
            }
        }

        let mut text = format!("({}", &inside[entries]);
        if closed.is_some() {
            text.push(')');
        }
        // An array is a plain list, so `array([1, 2, 3, 4])` is read as `[1, 2, 3, 4]` would be.
        let may_be_flat = has_size || self.function.ends_with("array");
        Ok(Normalized {
            text,
            needs_four_entries: true,
            needs_two_rows: !may_be_flat,
        })
    }
}

/// Where the entries are among the arguments of a call: from the first `[` to the last `]`, or to the end if there is
/// no `]`. Without a `[` they are all of a tuple such as `((1, 2), (3, 4))`, and otherwise the range is empty.
fn find_entries(arguments: &str) -> std::ops::Range<usize> {
    let start = match arguments.find('[') {
        Some(bracket) => bracket,
        None if arguments.starts_with('(') => 0,
        None => arguments.len(),
    };
    let end = match arguments.rfind(']') {
        Some(bracket) if bracket > start => bracket + 1,
        _ => arguments.len(),
    };
    start..end
}

/// Whether an argument, written without spaces, cannot change the matrix.
fn is_harmless(argument: &str) -> bool {
    let has_harmless_keyword = HARMLESS_KEYWORDS
        .iter()
        .any(|keyword| argument.starts_with(keyword));
    // In `dtype=int).T` the call has ended, and an operation follows it.
    let ends_call = argument.contains(')');
    HARMLESS_ARGUMENTS.contains(&argument) || (has_harmless_keyword && !ends_call)
}
