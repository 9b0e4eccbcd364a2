//! The format of a table's rows, as far as the lines above them have shown it.

use super::header::Header;
use super::separator::Separator;

/// How the rows of a table are to be read. The default knows nothing, and leaves each line to speak for itself.
#[derive(Default)]
pub struct RowFormat {
    /// Which cells to read. Without it, a row's numbers are taken in their order. With it, the separator is known too.
    pub header: Option<Header>,
    /// The separator of the header or of the first row.
    pub separator: Option<Separator>,
    /// Each row starts with a label, as R and pandas print one, which belongs to no column.
    pub has_row_labels: bool,
    /// A line above the rows names the columns, though perhaps not with the wanted names.
    pub has_column_names: bool,
}
