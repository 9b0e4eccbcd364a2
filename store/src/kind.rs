//! The kind of results that a note is about.
//!
//! A folder may be emptied and used for other results while its `.work/` stays. The same block has other bytes at
//! another level, so the ledger and the evidence files say which kind of results each of their lines means.

use matoms_search::Family;
use serde::{Deserialize, Serialize};

use crate::{Grid, Level};

/// The family, the level and the format version of some results. Together they decide the bytes of every block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kind {
    family: Family,
    level: Level,
    format: u32,
}

impl Kind {
    /// The kind of a folder with this grid.
    pub fn of(grid: Grid) -> Self {
        let family = grid.span.family();
        Self {
            family,
            level: grid.level,
            format: family.about().format_version,
        }
    }

    pub(crate) fn family(self) -> Family {
        self.family
    }

    /// Whether a table of rows is stored beside the census.
    pub(crate) fn stores_rows(self) -> bool {
        self.level.row_table().is_some()
    }

    /// Whether every split is stored, so that a proof need only read and check them.
    pub(crate) fn stores_splits(self) -> bool {
        self.level == Level::Factorizations
    }
}
