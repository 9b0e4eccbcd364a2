//! Takes the preamble off a table: all the lines above its first row, sorted into titles, comments and a header.
//!
//! A line is a header here only if it has the wanted names. If several lines have them, the last is the header and the
//! others are titles. The scan ends at the first other line below a header, or at a line that is surely a row, and
//! leaves that line to be read next.

use super::classify::{is_bracketed, is_comment, is_decoration, is_prose};
use super::comments::Comments;
use super::detect::surely_starts_rows;
use super::header::{Header, split_names};
use super::labels::is_pandas_numbering;
use super::lines::Lines;
use super::multiline::{peek_announced_matrix, peek_r_matrix};
use super::separator::Separator;
use super::settings::ReadSettings;
use crate::error::ReadError;
use crate::line::Line;
use crate::matrix::notation::R_FIRST_COLUMN;

/// The scan gives up after this many lines or bytes of titles. Titles are kept in memory, and a file with more text
/// than this above its first row is taken for no table.
const MOST_TITLE_LINES: usize = 1000;
const MOST_TITLE_BYTES: usize = 16 << 20;

/// The lines above the first row of a table.
#[derive(Default)]
pub struct Preamble {
    /// The lines that are no header, comment or decoration. Without a header, some may yet turn out to be rows, or to
    /// give the columns other names.
    pub titles: Vec<Line>,
    /// The length of the titles that came before the first header.
    title_bytes: usize,
    pub last_comment: Option<Line>,
    pub header_line: Option<HeaderLine>,
    /// The line with which R or pandas numbers columns that have no names: `[,1] [,2]` or `0 1`.
    pub column_numbers: Option<Line>,
}

/// A line that names the wanted columns.
pub struct HeaderLine {
    pub line: Line,
    pub header: Header,
    pub separator: Separator,
}

/// The columns that a line names, and the separator under which it does.
struct NamedColumns {
    header: Header,
    separator: Separator,
}

impl Preamble {
    /// Takes the preamble off `lines`, and adds its comments to `comments`.
    pub fn scan(
        lines: &mut Lines,
        comments: &mut Comments,
        settings: &ReadSettings,
    ) -> Result<Self, ReadError> {
        let mut preamble = Self::default();
        while let Some(line) = lines.next()? {
            // A line such as `A =` above two rows starts a matrix, and so ends the preamble. This is tested first,
            // since some such lines, like `Out[1]=`, would be skipped as decoration.
            if preamble.header_line.is_none()
                && peek_announced_matrix(&line, lines, settings)?.is_some()
            {
                lines.put_back([line]);
                break;
            }
            if is_decoration(&line.text) {
                continue;
            }
            if starts_json(&line.text, lines)? {
                return Err(ReadError::Json(line.number));
            }

            // A header is looked for before a comment, since numpy writes its header as one: `# x y`.
            if let Some(NamedColumns { header, separator }) =
                find_named_columns(&line, lines, settings)?
            {
                preamble.set_header(HeaderLine {
                    line,
                    header,
                    separator,
                });
            } else if is_comment(&line.text) {
                comments.add(&line);
                preamble.last_comment = Some(line);
            } else if let Some(header_line) = &preamble.header_line {
                if !is_pandas_index_name(&line.text, &header_line.line.text) {
                    lines.put_back([line]);
                    break;
                }
                preamble.titles.push(line);
            } else if is_r_numbering(&line, lines, settings)? || is_pandas_numbering(&line, lines)?
            {
                preamble.column_numbers = Some(line);
                break;
            } else if surely_starts_rows(&line.text) || starts_r_matrix(&line.text) {
                lines.put_back([line]);
                break;
            } else {
                preamble.title_bytes += line.text.len();
                preamble.titles.push(line);
            }

            if preamble.is_too_long() {
                break;
            }
        }
        Ok(preamble)
    }

    /// Whether the scan has given up before it found a row.
    pub fn is_too_long(&self) -> bool {
        self.titles.len() > MOST_TITLE_LINES || self.title_bytes > MOST_TITLE_BYTES
    }

    /// Takes `header_line` as the header. An earlier one becomes a title.
    fn set_header(&mut self, header_line: HeaderLine) {
        if let Some(earlier) = self.header_line.replace(header_line) {
            self.titles.push(earlier.line);
        }
    }
}

/// Whether `line` starts a JSON object: it is like `{"x":4` or `[{"x":4`, or is a lone `{` above a key.
fn starts_json(line: &str, lines: &mut Lines) -> Result<bool, ReadError> {
    if line.trim_start_matches([' ', '[']).starts_with("{\"") {
        return Ok(true);
    }
    Ok(line.trim() == "{" && lines.next_is(|next| next.contains("\":"))?)
}

/// Whether `line` is the name of the index, which pandas prints as a single word below its indented `header`.
fn is_pandas_index_name(line: &str, header: &str) -> bool {
    let is_one_word =
        line.starts_with(char::is_alphabetic) && !line.trim().contains([' ', '\t', ',', ';', '|']);
    is_one_word && header.starts_with(' ')
}

/// Whether `line` is like the `[,1] [,2]` that R prints above a matrix.
fn starts_r_matrix(line: &str) -> bool {
    line.trim_start().starts_with(R_FIRST_COLUMN)
}

/// Whether `line` numbers the columns of an R matrix that is to be read as a table, and not as one 2×2 matrix.
fn is_r_numbering(
    line: &Line,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<bool, ReadError> {
    Ok(starts_r_matrix(&line.text) && peek_r_matrix(line, lines, settings)?.is_none())
}

/// Tries each separator on `line`, until the line names the wanted columns or a column of matrices.
fn find_named_columns(
    line: &Line,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<Option<NamedColumns>, ReadError> {
    for separator in Separator::ALL {
        let names = split_names(&line.text, separator);
        if separator == Separator::Spaces && !could_words_be_header(&names, lines, settings)? {
            continue;
        }
        if let Some(header) = Header::by_name(line.number, &names, settings)? {
            return Ok(Some(NamedColumns { header, separator }));
        }
        if let Some(header) = find_matrix_column(&names, separator, lines, settings)? {
            return Ok(Some(NamedColumns { header, separator }));
        }
    }
    Ok(None)
}

/// Whether `words` with spaces between them could be a header.
///
/// A title such as `Non-atoms for x and y` has the names of columns in it too. But a header has two of them side by
/// side, as `n x y` does, or else has each of its words above a cell, as `x n m y` above `4 1 1 5` does.
fn could_words_be_header(
    words: &[String],
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<bool, ReadError> {
    if settings.has_chosen_columns() {
        return Ok(true);
    }
    let is_column = |word: &String| {
        let word = word.to_lowercase();
        settings
            .layouts
            .iter()
            .any(|layout| layout.contains(&word.as_str()))
    };
    if words.windows(2).any(|pair| pair.iter().all(is_column)) {
        return Ok(true);
    }
    let columns = words.iter().filter(|word| is_column(word)).count();
    if columns < 2 || is_prose(words) {
        return Ok(false);
    }
    // The row has one cell more if it has a label.
    let widths = words.len()..=words.len() + 1;
    lines.next_is(|row| widths.contains(&row.split_whitespace().count()))
}

/// Finds a column called `matrix` among several, if the next row has a matrix there: `id,matrix` above `1,"[4,5]"`.
/// A line with that word alone needs no such care, and is skipped as a title.
fn find_matrix_column(
    names: &[String],
    separator: Separator,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<Option<Header>, ReadError> {
    if names.len() < 2 || settings.has_chosen_columns() {
        return Ok(None);
    }
    let Some(header) = Header::by_matrix_column(names) else {
        return Ok(None);
    };
    let position = header.positions()[0];
    let has_matrix = |row: &str| {
        separator
            .cells(row)
            .get(position)
            .is_some_and(|cell| is_bracketed(cell))
    };
    if lines.next_is(has_matrix)? {
        Ok(Some(header))
    } else {
        Ok(None)
    }
}
