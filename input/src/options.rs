//! The settings for opening a file.

/// How to open a file.
#[derive(Clone, Debug)]
pub struct Options {
    /// The sheet of a workbook; by default the first that has a table.
    pub sheet: Option<String>,
    /// The most bytes that a packed file may unpack to; by default 1 GiB.
    pub max_unpacked: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sheet: None,
            max_unpacked: 1 << 30,
        }
    }
}
