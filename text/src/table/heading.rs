//! Works out the format of a table's rows from what stands above them: a title, a header, both or nothing.
//!
//! Afterwards the next line is the first row. Titles are skipped with a note, but a line that could be a row is skipped
//! only if a header follows it, or a line that numbers the columns.

use super::classify::is_decoration;
use super::comments::Comments;
use super::detect::separator_of_any_row;
use super::format::RowFormat;
use super::labels::rows_have_labels;
use super::lines::Lines;
use super::note::Note;
use super::preamble::{HeaderLine, Preamble};
use super::settings::ReadSettings;
use super::unnamed::{self, LineAbove};
use crate::error::{ReadError, TableError};
use crate::line::Line;

/// Takes the lines above the first row off `lines`, gives the notes about them, and returns the format of the rows.
pub fn read(
    lines: &mut Lines,
    comments: &mut Comments,
    settings: &ReadSettings,
) -> Result<RowFormat, ReadError> {
    let mut preamble = Preamble::scan(lines, comments, settings)?;
    let format = match preamble.header_line.take() {
        Some(header_line) => format_with_header(header_line, lines, settings)?,
        None => format_without_header(&mut preamble, lines, settings)?,
    };
    tell_titles(preamble.titles, settings);
    if format.has_row_labels {
        settings.tell(Note::Labels);
    }
    Ok(format)
}

/// The format of the rows below a header that has the wanted names.
fn format_with_header(
    header_line: HeaderLine,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<RowFormat, ReadError> {
    let HeaderLine {
        line,
        header,
        separator,
    } = header_line;
    while lines.next_is(is_decoration)? {
        lines.next()?;
    }
    header.tell_unused_columns(settings);
    let has_row_labels = rows_have_labels(&line, header.names.len(), separator, lines)?;
    Ok(RowFormat {
        header: Some(header),
        separator: Some(separator),
        has_row_labels,
        has_column_names: true,
    })
}

/// The format of the rows if no line has the wanted names. The last title or comment may give the columns other names.
/// Whatever turns out to be a row or such a header is removed from the titles of `preamble`.
fn format_without_header(
    preamble: &mut Preamble,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<RowFormat, ReadError> {
    let has_column_numbers = preamble.column_numbers.is_some();
    // With no header below it, a line that could be a row is one.
    let first_row = preamble
        .titles
        .iter()
        .position(|title| separator_of_any_row(&title.text).is_some());
    if let Some(first_row) = first_row
        && !has_column_numbers
    {
        lines.put_back(preamble.titles.split_off(first_row));
    } else if is_only_text(preamble, lines)? {
        return Err(TableError::NoTable(settings.narrowest_layout()).into());
    }

    // Only the last line above the rows can name their columns. That is the line which numbers them, if there is one,
    // or else the last title or the last comment, whichever is lower: numpy writes its header as a comment.
    let titles = &mut preamble.titles;
    if let Some(column_numbers) = preamble.column_numbers.take() {
        titles.push(column_numbers);
    }
    let is_below_titles = |comment: &&Line| {
        titles
            .last()
            .is_none_or(|title| title.number < comment.number)
    };
    let closing_comment = preamble.last_comment.as_ref().filter(is_below_titles);
    let above = LineAbove {
        line: closing_comment.or(titles.last()),
        is_surely_header: has_column_numbers,
    };
    let format = unnamed::row_format(above, lines, settings)?;

    // A line that has named the columns must not be reported as a skipped title.
    let last_title_is_header = format.has_column_names && closing_comment.is_none();
    if last_title_is_header {
        titles.pop();
    }
    Ok(format)
}

/// Whether the scan has found titles and no row: it gave up, or reached the end of the text.
fn is_only_text(preamble: &Preamble, lines: &mut Lines) -> Result<bool, ReadError> {
    if preamble.is_too_long() {
        return Ok(true);
    }
    Ok(!preamble.titles.is_empty() && lines.peek(0)?.is_none())
}

/// Gives the note about the skipped titles, if there are any.
fn tell_titles(mut titles: Vec<Line>, settings: &ReadSettings) {
    // A spreadsheet's `sep=;` says nothing that the rows do not, so it needs no note.
    titles.retain(|title| !title.text.starts_with("sep="));
    if let Some(first) = titles.first() {
        settings.tell(Note::Title {
            line: first.number,
            text: first.text.trim().to_owned(),
            lines: titles.len() as u64,
        });
    }
}
