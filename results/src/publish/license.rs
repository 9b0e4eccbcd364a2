//! The licence under which the data of a publication stand.
//!
//! A licence is named by its SPDX identifier, and only those of a fixed list are accepted, so that `CITATION.cff` is
//! always valid.

use std::fmt;
use std::str::FromStr;

/// The SPDX identifiers of the licences that are in use for data. `CITATION.cff` does not take every identifier, but
/// only those of a list from 2021, and all of these are on it.
const IDENTIFIERS: [&str; 25] = [
    "CC0-1.0",
    "CC-BY-4.0",
    "CC-BY-SA-4.0",
    "CC-BY-ND-4.0",
    "CC-BY-NC-4.0",
    "CC-BY-NC-SA-4.0",
    "CC-BY-NC-ND-4.0",
    "CC-BY-3.0",
    "CC-BY-SA-3.0",
    "PDDL-1.0",
    "ODC-By-1.0",
    "ODbL-1.0",
    "CDLA-Permissive-1.0",
    "CDLA-Sharing-1.0",
    "OGL-UK-3.0",
    "etalab-2.0",
    "MIT",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "GPL-2.0-or-later",
    "GPL-3.0-only",
    "GPL-3.0-or-later",
    "EUPL-1.2",
    "Unlicense",
];

/// A licence, which is parsed from its SPDX identifier in any case, such as `CC-BY-4.0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct License(&'static str);

/// The error for a text that is not the identifier of a [`License`].
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the licence must be one of {}", IDENTIFIERS.join(", "))]
#[non_exhaustive]
pub struct UnknownLicense;

impl License {
    /// The address of the licence's text.
    pub(super) fn url(self) -> String {
        format!("https://spdx.org/licenses/{self}.html")
    }
}

impl FromStr for License {
    type Err = UnknownLicense;

    fn from_str(text: &str) -> Result<Self, UnknownLicense> {
        IDENTIFIERS
            .into_iter()
            .find(|identifier| identifier.eq_ignore_ascii_case(text.trim()))
            .map(Self)
            .ok_or(UnknownLicense)
    }
}

impl fmt::Display for License {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.0)
    }
}
