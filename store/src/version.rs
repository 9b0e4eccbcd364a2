//! The versions of the format of a results folder. Each family is stored in one version.

use std::collections::BTreeSet;

use matoms_search::Family;

/// The first version of the files, and of the blocks that they are merged from. The bisymmetric
/// family is still stored in it.
pub const FORMAT_VERSION: u32 = 1;

/// The versions that this build reads and writes, from the oldest.
pub fn format_versions() -> BTreeSet<u32> {
    Family::ALL
        .iter()
        .map(|family| family.about().format_version)
        .collect()
}
