//! Reads a row from a line of plain cells, such as `4,5` or `4 5 a remark`.
//!
//! Under a header, the header says which cells to read. Without one, the numbers at the start of the row are its
//! values, and their count tells the layout. In both cases text after the last column is skipped with a note, but a
//! further number is an error. A row of totals is skipped with a note.

use super::classify::is_meant_as_number;
use super::detect::{separator_of_any_row, separator_of_clear_row};
use super::format::RowFormat;
use super::header::Header;
use super::note::Note;
use super::row::BigRow;
use super::separator::{Separator, leading_empty_cells};
use super::settings::ReadSettings;
use super::values::read_value;
use crate::error::{MatrixError, ReadError, TableError};
use crate::layout::Layout;
use crate::line::Line;
use crate::matrix::{spacing, split};
use crate::number::{Comma, is_number_like};

/// Reads `line` as a row under `header`. Returns `None` for a line that is skipped.
pub fn read_under_header(
    line: &Line,
    header: &Header,
    separator: Separator,
    has_row_labels: bool,
    settings: &ReadSettings,
) -> Result<Option<BigRow>, ReadError> {
    let cells = split_line(line, separator)?;
    // Files that were joined end to end repeat their header. But columns that were chosen by position have the names
    // 1, 2 and so on, and the row `1,2` is no header.
    let repeats_header = cells == header.names && !cells.iter().any(|cell| is_number_like(cell));
    if repeats_header || settings.skips_summary(line.number, &cells) {
        return Ok(None);
    }
    let cells = if has_row_labels {
        without_label(line.number, &cells)?
    } else {
        &cells
    };
    let beyond_header = cells.get(header.names.len()..).unwrap_or_default();
    if beyond_header.iter().any(|cell| is_number_like(cell)) {
        return Err(TableError::Surplus(line.number).into());
    }
    let row = header.read_cells(
        line.number,
        cells,
        separator.comma_in_cells(),
        settings.size,
    )?;
    tell_remark(line.number, beyond_header, settings);
    Ok(Some(row))
}

/// Reads the rows of a table that has no header, and compares the width of each with that of the first.
#[derive(Default)]
pub struct HeaderlessReader {
    /// How many values the first row had.
    first_width: Option<usize>,
}

impl HeaderlessReader {
    /// Reads `line` as a row. Returns `None` for a line that is skipped.
    pub fn read(
        &mut self,
        line: &Line,
        format: &RowFormat,
        settings: &ReadSettings,
    ) -> Result<Option<BigRow>, ReadError> {
        // Without a header, each line may be typed in its own way.
        let separator = separator_of_clear_row(&line.text)
            .or(format.separator)
            .or_else(|| separator_of_any_row(&line.text))
            .unwrap_or(Separator::Spaces);
        let cells = split_line(line, separator)?;
        if settings.skips_summary(line.number, &cells) {
            return Ok(None);
        }
        check_separator_is_unambiguous(line, separator)?;

        // A table need not start in the first column of its sheet.
        let margin = leading_empty_cells(&cells);
        let mut cells = &cells[margin..];
        if format.has_row_labels {
            cells = without_label(line.number, cells)?;
        }
        let row = read_in_order(line.number, cells, separator.comma_in_cells(), settings)?;

        let width = row.values.len();
        let first_width = *self.first_width.get_or_insert(width);
        // `1,2,,` among rows of four has room for four values, and may have lost two of them.
        if width < first_width && has_marks_for_cells(line, separator, margin + first_width) {
            // The error names the first column that this row lacks.
            let column = match settings.layout_of_width(first_width) {
                Some(layout) => layout[width],
                None => "an entry",
            };
            return Err(TableError::Missing {
                line: line.number,
                column,
            }
            .into());
        }
        if width != first_width {
            settings.tell(Note::Widths {
                line: line.number,
                numbers: width,
                first: first_width,
            });
        }
        Ok(Some(row))
    }
}

/// Reads the first `cells` as the columns of the layout that fits their number, and skips the others as a remark.
pub fn read_in_order(
    line: u64,
    cells: &[String],
    comma: Comma,
    settings: &ReadSettings,
) -> Result<BigRow, ReadError> {
    let layout = layout_of_row(line, cells, settings)?;
    let mut values = Vec::with_capacity(layout.len());
    for (index, column) in layout.iter().enumerate() {
        values.push(read_value(
            line,
            column,
            cells.get(index),
            comma,
            settings.size,
        )?);
    }
    // There are at least that many cells, or `read_value` would have failed.
    tell_remark(line, &cells[layout.len()..], settings);
    Ok(BigRow { line, values })
}

/// The layout that is as wide as the `cells` up to their last number.
fn layout_of_row(
    line: u64,
    cells: &[String],
    settings: &ReadSettings,
) -> Result<Layout, TableError> {
    let numbers = width_up_to_last(cells, is_number_like);
    // `1,2,NA,NA` is four entries of which two are missing, and not two with a remark.
    if numbers < cells.len()
        && let Some(layout) = settings.layout_of_width(width_up_to_last(cells, is_meant_as_number))
    {
        return Ok(layout);
    }
    // A row that is too short gets the narrowest layout, so that the error names the value that it lacks.
    let narrowest = settings.narrowest_layout();
    let layout = settings.layout_of_width(numbers.max(narrowest.len()));
    layout.ok_or(TableError::Width {
        line,
        numbers,
        example: narrowest,
    })
}

/// How many cells there are up to and including the last that passes `test`.
fn width_up_to_last(cells: &[String], test: fn(&str) -> bool) -> usize {
    match cells.iter().rposition(|cell| test(cell)) {
        Some(last) => last + 1,
        None => 0,
    }
}

/// Cuts `line` into cells, and refuses it if a quote is never closed.
fn split_line(line: &Line, separator: Separator) -> Result<Vec<String>, TableError> {
    separator
        .split(&line.text)
        .ok_or(TableError::Endless(line.number))
}

/// Whether `line` has enough separators for `count` cells, even if some of these are empty.
fn has_marks_for_cells(line: &Line, separator: Separator, count: usize) -> bool {
    match separator {
        Separator::Mark(mark) => line.text.matches(mark).count() + 1 >= count,
        Separator::Spaces => false,
    }
}

/// Refuses a line whose separator could also group the digits of its numbers, as in `4 000 4 001` or `1,000,1,001`.
fn check_separator_is_unambiguous(line: &Line, separator: Separator) -> Result<(), ReadError> {
    let text = spacing::join_digit_groups(&line.text);
    let result = match separator {
        Separator::Spaces => spacing::check_unambiguous(&text),
        // A program that writes quotes would have put them around a number with commas.
        Separator::Mark(',') if !text.contains('"') && split::commas_may_group_digits(&text) => {
            Err(MatrixError::Ambiguous(line.text.clone()))
        }
        Separator::Mark(_) => Ok(()),
    };
    result.map_err(|cause| ReadError::Matrix {
        line: line.number,
        cause,
    })
}

/// Drops the label of a row that R or pandas has printed, and refuses the row if the printout is abridged there.
fn without_label(line: u64, cells: &[String]) -> Result<&[String], ReadError> {
    // pandas prints `...` for the middle columns of a wide table, and R's data.table `---` for the middle rows.
    if cells.iter().any(|cell| cell == "...") || cells == ["---"] {
        return Err(ReadError::Abridged {
            line,
            text: cells.join(" "),
        });
    }
    Ok(cells.get(1..).unwrap_or_default())
}

/// Gives a note if any of the `skipped` cells at the end of a row has text.
fn tell_remark(line: u64, skipped: &[String], settings: &ReadSettings) {
    if let Some(text) = skipped.iter().find(|cell| !cell.is_empty()) {
        settings.tell(Note::Remark {
            line,
            text: text.clone(),
        });
    }
}
