//! The ways in which a machine can compute or check a block, and what each costs.
//!
//! A lease tells a worker which method to use, and an attestation records which one was used.

use matoms_search::Family;
use matoms_search::estimate::expected;
use serde::{Deserialize, Serialize};

use crate::{Grid, Level};

/// What a machine did to the bytes of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The search gave these bytes.
    Search,
    /// The splits are stored, and each was checked by the machine that found them, as they were written or uploaded. It
    /// does not say that anybody has read the file back.
    Writing,
    /// The splits were found or read, each was checked, and the census was recounted from them.
    Proof,
    /// The slow method, which shares no code with the search, gave this census.
    Plain,
}

impl Method {
    /// Whether the method checks every split. Only together with a count of the true number of splits does that show
    /// that none is missing.
    pub fn is_proof(self) -> bool {
        matches!(self, Self::Writing | Self::Proof)
    }

    /// About how long one core takes for each split of `grid`. At level `factorizations`, a proof only reads them.
    /// The figures are rounded from timings on an AMD EPYC of the generation Zen 2.
    pub fn nanoseconds(self, Grid { level, span }: Grid) -> f64 {
        let search = span
            .rules()
            .rates(level.listing(), span, expected(span))
            .nanoseconds;
        match (self, level) {
            (Self::Search | Self::Writing, _) => search,
            (Self::Proof, Level::Counts) => 8.5,
            (Self::Proof, Level::NonAtoms) => search.max(11.0) + 4.0,
            (Self::Proof, Level::Factorizations) => 10.0,
            (Self::Plain, _) if span.family() == Family::General => 330.0,
            (Self::Plain, _) => 250.0,
        }
    }
}
