//! Matches the names in a header with the columns that the caller wants.
//!
//! If the user has chosen columns, by name or by position, only those count. Otherwise the names of a layout are looked
//! for, in any order and any case; then a column called `matrix`. As a last resort, columns of other names are taken in
//! their order, with a note, if nothing in their names speaks against that.

use super::classify::is_non_entry_column;
use super::note::Note;
use super::row::BigRow;
use super::separator::Separator;
use super::settings::ReadSettings;
use super::values::{read_matrix, read_value, require_cell};
use crate::digits::is_digit;
use crate::error::{ReadError, TableError};
use crate::layout::Layout;
use crate::number::Comma;
use crate::size::Size;

/// The name of a column that holds whole matrices, as in the JSON of `matoms check`.
const MATRIX_COLUMN: &str = "matrix";

/// The names of a table's columns, and the ones among them to read. It is public only for `matoms-input`.
#[doc(hidden)]
pub struct Header {
    /// The names of all columns, whether they are read or not.
    pub(super) names: Vec<String>,
    content: Content,
    /// The indexes of the columns to read, in the order of the layout.
    positions: Vec<usize>,
}

/// What the columns hold that are read.
#[derive(Clone, Copy)]
enum Content {
    /// Each holds the numbers for one column of this layout.
    Numbers(Layout),
    /// There is just one, with a whole matrix in each cell.
    Matrices,
}

impl Header {
    /// Makes the header of a format that always names its columns, as Parquet and JSON do.
    pub fn new(line: u64, names: Vec<String>, settings: &ReadSettings) -> Result<Self, ReadError> {
        let header = match Self::by_name(line, &names, settings)? {
            Some(header) => Some(header),
            None if settings.has_chosen_columns() => Self::by_chosen_positions(&names, settings),
            None => Self::by_matrix_column(&names).or_else(|| Self::by_order(&names, settings)),
        };
        let Some(header) = header else {
            return Err(columns_error(names, settings));
        };
        header.tell_unused_columns(settings);
        Ok(header)
    }

    /// Finds the chosen columns by their names, or the columns of a layout if none were chosen. Returns `None` if the
    /// names are others, and an error if a layout is there only in part.
    pub(super) fn by_name(
        line: u64,
        names: &[String],
        settings: &ReadSettings,
    ) -> Result<Option<Self>, TableError> {
        if settings.has_chosen_columns() {
            return Ok(Self::by_chosen_names(names, settings));
        }
        let Some(layout) = intended_layout(names, settings.layouts) else {
            return Ok(None);
        };
        for &column in layout {
            let times = count_named(names, column);
            if times != 1 {
                return Err(TableError::Header {
                    line,
                    column,
                    times,
                });
            }
        }
        let positions = layout
            .iter()
            .filter_map(|column| find_column(names, column))
            .collect();
        Ok(Some(Self {
            names: names.to_vec(),
            content: Content::Numbers(layout),
            positions,
        }))
    }

    /// Finds the columns that the user has chosen by name, if all of them are there.
    fn by_chosen_names(names: &[String], settings: &ReadSettings) -> Option<Self> {
        // The choice `2,3` means positions, even if there are columns with these names.
        if settings.chosen_positions().is_some() {
            return None;
        }
        let mut positions = Vec::new();
        for column in &settings.chosen_columns {
            positions.push(find_column(names, column)?);
        }
        Some(Self::of_chosen_columns(names, positions, settings))
    }

    /// Takes the columns that the user has chosen by position, if the table is wide enough.
    pub(super) fn by_chosen_positions(names: &[String], settings: &ReadSettings) -> Option<Self> {
        let positions = settings.chosen_positions()?;
        if positions.iter().any(|&position| position >= names.len()) {
            return None;
        }
        Some(Self::of_chosen_columns(names, positions, settings))
    }

    fn of_chosen_columns(names: &[String], positions: Vec<usize>, settings: &ReadSettings) -> Self {
        // `ReadSettings::columns` has made sure that only a single column can fit no layout.
        let content = match settings.layout_of_width(positions.len()) {
            Some(layout) => Content::Numbers(layout),
            None => Content::Matrices,
        };
        Self {
            names: names.to_vec(),
            content,
            positions,
        }
    }

    /// Takes the column called `matrix`, if there is one.
    pub(super) fn by_matrix_column(names: &[String]) -> Option<Self> {
        let position = find_column(names, MATRIX_COLUMN)?;
        Some(Self {
            names: names.to_vec(),
            content: Content::Matrices,
            positions: vec![position],
        })
    }

    /// Takes all columns but those of row labels in their order, if [`assume_layout`] allows it.
    fn by_order(names: &[String], settings: &ReadSettings) -> Option<Self> {
        let positions: Vec<usize> = (0..names.len())
            .filter(|&index| !is_label_column(&names[index]))
            .collect();
        let taken: Vec<String> = positions
            .iter()
            .map(|&index| names[index].clone())
            .collect();
        let layout = assume_layout(&taken, settings)?;
        Some(Self {
            names: names.to_vec(),
            content: Content::Numbers(layout),
            positions,
        })
    }

    /// Gives a note about the named columns that are not read, unless the user has chosen to leave them out.
    pub(super) fn tell_unused_columns(&self, settings: &ReadSettings) {
        if settings.has_chosen_columns() {
            return;
        }
        let mut unused = Vec::new();
        for (index, name) in self.names.iter().enumerate() {
            if !self.positions.contains(&index) && !name.is_empty() {
                unused.push(name.clone());
            }
        }
        if !unused.is_empty() {
            settings.tell(Note::Unused(unused));
        }
    }

    /// The indexes of the columns that [`read`](Self::read) looks at.
    pub fn positions(&self) -> &[usize] {
        &self.positions
    }

    /// Reads a row that has a cell for each name.
    pub fn read(
        &self,
        line: u64,
        cells: &[String],
        settings: &ReadSettings,
    ) -> Result<BigRow, ReadError> {
        self.read_cells(line, cells, Comma::MayBeDecimalMark, settings.size)
    }

    /// [`read`](Self::read) for a text file, whose separator decides what a comma in a cell can mean.
    pub(super) fn read_cells(
        &self,
        line: u64,
        cells: &[String],
        comma: Comma,
        size: Size,
    ) -> Result<BigRow, ReadError> {
        match self.content {
            Content::Matrices => {
                let cell = require_cell(line, MATRIX_COLUMN, cells.get(self.positions[0]))?;
                read_matrix(line, cell, size)
            }
            Content::Numbers(layout) => {
                let mut values = Vec::with_capacity(layout.len());
                for (&position, column) in self.positions.iter().zip(layout) {
                    values.push(read_value(line, column, cells.get(position), comma, size)?);
                }
                Ok(BigRow { line, values })
            }
        }
    }
}

/// The cells of `line` as the names of columns. numpy writes its header as a comment, `# x y`, so a leading `#` is
/// dropped, unless it is the name of a column, as in `#,x,y`.
pub fn split_names(line: &str, separator: Separator) -> Vec<String> {
    match line.strip_prefix('#') {
        Some(rest) if !rest.starts_with([',', ';', '\t']) => separator.cells(rest),
        _ => separator.cells(line),
    }
}

/// Whether `name` is what pandas calls the column of its row labels.
pub fn is_label_column(name: &str) -> bool {
    matches!(name, "" | "Unnamed: 0" | "__index_level_0__")
}

/// The index of `column` among the `names`. An exact match goes before one that differs in case.
fn find_column(names: &[String], column: &str) -> Option<usize> {
    let exact = names.iter().position(|name| name == column);
    exact.or_else(|| {
        names
            .iter()
            .position(|name| name.to_lowercase() == column.to_lowercase())
    })
}

/// How many of the `names` are `column`, in any case.
fn count_named(names: &[String], column: &str) -> usize {
    names
        .iter()
        .filter(|name| name.eq_ignore_ascii_case(column))
        .count()
}

/// The layout that a header with these `names` is meant to have, or `None` if it lacks a column of the narrowest.
///
/// That is the widest layout which is either there in full, or has a column there that no narrower layout has. So
/// `w,x,y` is meant as `w,x,y,z` and will be refused, and is not read as `x,y` with a spare column.
fn intended_layout(names: &[String], layouts: &[Layout]) -> Option<Layout> {
    let is_present = |column: &&str| count_named(names, column) > 0;
    if !layouts[0].iter().all(is_present) {
        return None;
    }
    for (index, &layout) in layouts.iter().enumerate().skip(1).rev() {
        let is_in_narrower = |column: &&'static str| {
            layouts[..index]
                .iter()
                .any(|narrower| narrower.contains(column))
        };
        let has_own_column = layout
            .iter()
            .any(|column| is_present(column) && !is_in_narrower(column));
        if has_own_column || layout.iter().all(is_present) {
            return Some(layout);
        }
    }
    Some(layouts[0])
}

/// Takes columns of other names, such as `min,max`, for the layout of their width, and says so in a note. Returns
/// `None` if their names speak against that.
pub fn assume_layout(names: &[String], settings: &ReadSettings) -> Option<Layout> {
    let layout = settings.layout_of_width(names.len())?;
    for (name, &column) in names.iter().zip(layout) {
        let lower_case = name.to_lowercase();
        // In `y,n` the column that would be taken for x is called y.
        let names_other_column = lower_case != column && layout.contains(&lower_case.as_str());
        if names_other_column || is_non_entry_column(name) {
            return None;
        }
    }
    // Four numbers in a row are too often something else than a matrix, so their names must speak for it.
    if names.len() == 4 && !is_series(names) {
        return None;
    }
    settings.tell(Note::Assumed {
        names: names.to_vec(),
        layout,
    });
    Some(layout)
}

/// Whether the names rise as `a b c d`, `V1 V2 V3 V4` or `m11 m12 m21 m22` do.
fn is_series(names: &[String]) -> bool {
    names
        .windows(2)
        .all(|pair| is_next_in_series(&pair[0], &pair[1]))
}

/// Whether two single characters follow each other in the alphabet, or longer names differ only in rising digits.
fn is_next_in_series(first: &str, second: &str) -> bool {
    if let (&[first], &[second]) = (first.as_bytes(), second.as_bytes()) {
        return second.checked_sub(first) == Some(1);
    }
    first.replace(is_digit, "") == second.replace(is_digit, "") && first < second
}

/// The error for a header without the wanted columns. It lists those that are missing, or all wanted ones if none is.
pub fn columns_error(names: Vec<String>, settings: &ReadSettings) -> ReadError {
    let mut needed: Vec<String> = if settings.has_chosen_columns() {
        settings.chosen_columns.clone()
    } else {
        settings
            .narrowest_layout()
            .iter()
            .map(|&column| column.to_owned())
            .collect()
    };
    let is_missing = |column: &String| find_column(&names, column).is_none();
    if needed.iter().any(is_missing) {
        needed.retain(is_missing);
    }
    ReadError::Columns { names, needed }
}
