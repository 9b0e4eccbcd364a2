//! Works out the format of a table in which no line has the wanted names of columns.
//!
//! The line just above the rows may be a title, such as `My results`, or a header with other names, such as `min,max`.
//! Under a title the numbers of a row are simply taken in their order. Under a header they are taken so only if the
//! names allow it: `index,min,max,count` has four columns, but they are no matrix.

use super::classify::{has_r_row_label, is_bracketed, is_meant_as_number, is_prose};
use super::detect::separator_of_any_row;
use super::format::RowFormat;
use super::header::{Header, assume_layout, columns_error, is_label_column, split_names};
use super::labels::rows_have_labels;
use super::lines::Lines;
use super::separator::{Separator, leading_empty_cells};
use super::settings::ReadSettings;
use crate::error::ReadError;
use crate::line::Line;
use crate::matrix::split;
use crate::number::is_number_like;

/// What stands just above the first row.
pub struct LineAbove<'a> {
    /// It is `None` if the rows start at the top.
    pub line: Option<&'a Line>,
    /// The line is known to be no title, since it numbers the columns as R or pandas does.
    pub is_surely_header: bool,
}

/// Works out the format from the first row, which is the next of `lines`, and from the line `above` it.
pub fn row_format(
    above: LineAbove,
    lines: &mut Lines,
    settings: &ReadSettings,
) -> Result<RowFormat, ReadError> {
    let Some(first_row) = lines.peek(0)? else {
        return Ok(RowFormat::default());
    };
    let Some(separator) = separator_of_plain_row(&first_row.text) else {
        // A matrix in brackets has no columns to choose from.
        if settings.has_chosen_columns() {
            return Err(ReadError::Unnamed(settings.chosen_columns.clone()));
        }
        return Ok(RowFormat::default());
    };
    let cells = separator.cells(&first_row.text);
    let data = data_columns(&cells);

    let mut names = names_above(above, cells.len(), separator, lines)?;
    // A header has a name above each number. A line with fewer names is a title after all, so they are dropped.
    names.take_if(|names| names.len() < data.end);

    let mut format = RowFormat {
        header: None,
        separator: Some(separator),
        has_row_labels: false,
        has_column_names: names.is_some(),
    };
    if settings.chosen_positions().is_some() {
        let named_columns = names.map_or(0, |names| names.len());
        format.header = Some(header_by_position(
            cells.len().max(named_columns),
            settings,
        )?);
        return Ok(format);
    }
    if settings.has_chosen_columns() {
        // A header with the chosen names would have been found before.
        return Err(match names {
            Some(names) => columns_error(names, settings),
            None => ReadError::Unnamed(settings.chosen_columns.clone()),
        });
    }
    // No columns were chosen, so the format gets no header, and each row is read in its order. The names serve only to
    // find a column of row labels, and to refuse the table if they speak against that order.
    if let Some(mut names) = names
        && !data.is_empty()
    {
        format.has_row_labels = is_label_column(&names[data.start]);
        let first_entry = if format.has_row_labels {
            data.start + 1
        } else {
            data.start
        };
        if assume_layout(&names[first_entry..data.end], settings).is_none() {
            names.retain(|name| !name.is_empty());
            return Err(columns_error(names, settings));
        }
    }
    Ok(format)
}

/// The separator of `row`, if that is a row of plain cells and not a matrix in brackets.
fn separator_of_plain_row(row: &str) -> Option<Separator> {
    if is_bracketed(row) {
        None
    } else if has_r_row_label(row) {
        Some(Separator::Spaces)
    } else {
        separator_of_any_row(row)
    }
}

/// The indexes of the cells from the first that is not empty to the last number, or to the end if there is no number.
/// What follows is a remark.
fn data_columns(cells: &[String]) -> std::ops::Range<usize> {
    let start = leading_empty_cells(cells);
    let end = match cells.iter().rposition(|cell| is_meant_as_number(cell)) {
        Some(last_number) => last_number + 1,
        None => cells.len(),
    };
    start..end.max(start)
}

/// The names that the line `above` gives to the cells of the first row, of which there are `row_width`. If the rows
/// have labels, these get an empty name in front. Returns `None` if there is no line above, or if it is a title.
fn names_above(
    above: LineAbove,
    row_width: usize,
    separator: Separator,
    lines: &mut Lines,
) -> Result<Option<Vec<String>>, ReadError> {
    let Some(line) = above.line else {
        return Ok(None);
    };
    let mut names = split_names(&line.text, separator);
    if !above.is_surely_header && is_title(&names, row_width, separator) {
        return Ok(None);
    }
    if rows_have_labels(line, names.len(), separator, lines)? {
        names.insert(0, String::new());
    }
    Ok(Some(names))
}

/// Whether a line with these `cells` is a title and no header, above a row of `row_width` cells.
fn is_title(cells: &[String], row_width: usize, separator: Separator) -> bool {
    if cells.len() < 2 {
        return true;
    }
    // A spreadsheet pads a title with empty cells: `,My results`.
    let filled: Vec<&String> = cells.iter().filter(|cell| !cell.is_empty()).collect();
    if matches!(filled[..], [phrase] if phrase.contains(' ')) {
        return true;
    }
    // The commas of `up to 4,000` and of `Range: [1, 100]` separate no names, and leave a number or half a bracket.
    if cells
        .iter()
        .any(|cell| is_number_like(cell) || split::open_brackets(cell) != 0)
    {
        return true;
    }
    // Names between marks may be phrases, as in `min of x,max of x`, as long as there is a cell below each.
    let may_be_prose = separator == Separator::Spaces || cells.len() > row_width;
    may_be_prose && is_prose(cells)
}

/// The header for columns that were chosen by position, in a table of `width` columns. They are called 1, 2 and so on.
fn header_by_position(width: usize, settings: &ReadSettings) -> Result<Header, ReadError> {
    let names: Vec<String> = (1..=width).map(|position| position.to_string()).collect();
    match Header::by_chosen_positions(&names, settings) {
        Some(header) => Ok(header),
        None => Err(columns_error(names, settings)),
    }
}
