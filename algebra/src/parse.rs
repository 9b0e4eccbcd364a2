//! Matrices as people type them.

use std::str::FromStr;

use crate::Matrix;

/// Why some text is no matrix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseMatrixError {
    /// Not an entry.
    #[error("{0:?} is not a non-negative whole number written in digits")]
    NotWhole(String),
    /// An entry of 2⁶⁴ or more.
    #[error("{0} is too large: entries must be below 2^64")]
    TooLarge(String),
    /// Neither two entries nor four.
    #[error("a matrix is X Y for [[X,Y],[Y,X]], or W X Y Z for [[W,X],[Y,Z]], but the number of entries is {0}")]
    Count(usize),
    /// Rows of other lengths than 2, or brackets that do not match.
    #[error("the brackets or semicolons do not make two rows of two entries")]
    Shape,
    /// Commas that may group digits as well as separate entries.
    #[error("commas in {0:?} could group digits or separate entries; write the entries without them")]
    Ambiguous(String),
}

const OPENING: [char; 3] = ['[', '(', '{'];
const CLOSING: [char; 3] = [']', ')', '}'];

fn entries(row: &str) -> Result<Vec<u64>, ParseMatrixError> {
    let entry = |word: &str| {
        let digits = word.strip_suffix(".0").unwrap_or(word).replace('_', "");
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(ParseMatrixError::NotWhole(word.to_owned()));
        }
        digits.parse().map_err(|_| ParseMatrixError::TooLarge(word.to_owned()))
    };
    row.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty()).map(entry).collect()
}

/// Whether a word could be one number such as `1,234`.
fn is_grouped(word: &str) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    word.split_once(',').is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && digits(first)
            && rest.split(',').all(|group| group.len() == 3 && digits(group))
    })
}

/// Reads `5 4`, `15 10 10 15`, `[[15,10],[10,15]]`, `[15,10;10,15]` or `{{15,10},{10,15}}`.
impl FromStr for Matrix {
    type Err = ParseMatrixError;

    fn from_str(text: &str) -> Result<Self, ParseMatrixError> {
        let bracketed = text.contains(OPENING) || text.contains(';');
        if !bracketed && text.split_whitespace().count() > 1 && text.split_whitespace().any(is_grouped) {
            return Err(ParseMatrixError::Ambiguous(text.to_owned()));
        }
        let pieces = text.split(|c| c == ';' || OPENING.contains(&c) || CLOSING.contains(&c));
        let mut rows = pieces.map(entries).collect::<Result<Vec<_>, _>>()?;
        rows.retain(|row| !row.is_empty());
        let matrix = match rows.concat()[..] {
            [x, y] => Self::bisymmetric(x, y),
            [w, x, y, z] => Self::new(w, x, y, z),
            ref all => return Err(ParseMatrixError::Count(all.len())),
        };
        let shaped = rows.len() == 1 || rows.iter().all(|row| row.len() == 2);
        let matched = text.matches(OPENING).count() == text.matches(CLOSING).count();
        if shaped && matched { Ok(matrix) } else { Err(ParseMatrixError::Shape) }
    }
}
