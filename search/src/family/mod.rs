//! Families of matrices: all that the rest of matoms knows of a search.
//!
//! A family's work is a row of [`Position`]s, each with one line of the census. Queues, leases and files deal in
//! [`Span`]s of them, and rows and counts come from [`Query::search`]. Whatever differs between the families is in
//! their [`Rules`].

pub(crate) mod bisymmetric;
pub mod general;
mod packing;
mod place;
mod query;
mod runs;
mod searcher;

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub use self::place::Place;
pub use self::query::{Listing, Query};
use self::runs::{SearchSpec, Source};
pub use self::runs::{Round, Rows, Run, Wanted};
pub use self::searcher::{Found, Searcher};
#[allow(deprecated)]
pub use crate::compat::{Definition, Detail, Runs};
use crate::estimate::{Expected, Rates};
use crate::{Census, Kernel, Key, Position, Row, Span};

/// Which matrices are classified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// The coprime `[x,y] = [[x,y],[y,x]]` with x < y.
    #[default]
    Bisymmetric,
    /// All 2×2 candidates in normal form.
    General,
}

/// The constants of a family.
#[derive(Debug)]
pub struct About {
    /// As `--family` takes it.
    pub name: &'static str,
    /// That of its folders and blocks.
    pub format_version: u32,
    /// Its stretch of the positions.
    pub positions: RangeInclusive<u32>,
    /// The names of a place's coordinates. Ranges are given in the first, from 1 to `limit`.
    pub axes: &'static [&'static str],
    /// The largest first coordinate.
    pub limit: u32,
    /// The columns of this table. Those of each start with the axes.
    pub factorizations: &'static [&'static str],
    /// Those of the non-atoms, and of the atoms.
    pub non_atoms: &'static [&'static str],
    /// Those of the census.
    pub census: &'static [&'static str],
    /// How messages speak of it.
    pub words: Words,
}

/// How messages speak of a family.
#[derive(Debug)]
pub struct Words {
    /// What the first axis is.
    pub axis: &'static str,
    /// Several positions.
    pub positions: &'static str,
    /// One of its matrices.
    pub matrix: &'static str,
    /// Which atoms the census counts, and what is known of the others.
    pub atoms: &'static str,
    /// The method of [`Rules::reference_census`].
    pub reference: &'static str,
}

/// How the rows of a family become pages. It is part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// A page for each of the [`Columns`](crate::Columns) that rows have in memory.
    Words,
    /// A page for each entry, and one more with the least and the largest value of each.
    Entries,
}

/// What a family must supply. Positions and spans that are passed in are its own.
pub trait Rules: Sync {
    /// Its constants.
    fn about(&self) -> &'static About;

    /// How its rows are stored.
    fn codec(&self) -> Codec;

    /// The coordinates of a position.
    fn place(&self, position: Position) -> Place;

    /// The positions with this first coordinate, which is within the limit.
    fn extent(&self, major: u32) -> Span;

    /// The block that holds a position, at a level with or without rows. It is part of the format.
    fn block_at(&self, position: Position, has_rows: bool) -> Span;

    /// Likewise the part, which is a run of blocks.
    fn part_at(&self, position: Position, has_rows: bool) -> Span;

    /// No non-atom has a larger y. It rises with each coordinate.
    fn bound(&self, position: Position) -> u64;

    /// The largest y up to which atoms are listed and counted. It is above every bound.
    fn y_limit(&self) -> u64;

    /// How many candidates lie above the bound with y up to `max_y`, which is within the limit. All are atoms.
    fn atoms_above(&self, position: Position, max_y: u64) -> u64;

    /// The work in a span. A unit takes about as long in every family.
    fn cost(&self, span: Span) -> f64;

    /// The work that `query` has at one position up to `key`, in any unit. It moves a progress bar.
    fn progress(&self, query: Query, position: Position, key: Key) -> f64;

    /// About how many rows a span has.
    fn expected(&self, span: Span) -> Expected;

    /// What it takes to store `table`, of a span that has so many `rows`.
    fn rates(&self, table: Listing, span: Span, rows: Expected) -> Rates;

    /// More factorizations than a span has.
    fn row_limit(&self, span: Span) -> u64;

    /// About how many bytes its search holds at most, beside the buffers of each thread.
    fn memory(&self, span: Span) -> u64;

    /// The one entry to its search, which callers reach by [`Query::search`].
    #[doc(hidden)]
    fn search(&self, job: SearchSpec) -> Box<dyn Source>;

    /// The whole census of the positions that `cut` counts up to `max_y`; `None` once it is not wanted.
    fn complete(
        &self,
        kernel: Kernel,
        cut: &[Census],
        max_y: u64,
        wanted: Wanted,
    ) -> Option<Vec<Census>>;

    /// Whether the search gets some known answers right.
    fn knows_answers(&self, kernel: Kernel) -> bool;

    /// The census of a position, by a slow method that shares no code with the search.
    fn reference_census(&self, position: Position) -> Census;

    /// The matrix of a row, for people.
    fn matrix(&self, position: Position, key: Key) -> String;

    /// The two factors of a row, for people.
    fn factors(&self, row: &Row) -> String;
}

/// Why two bounds make no range of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum RangeError {
    #[error("{} starts at 1, not 0", .0.axis())]
    Zero(Family),
    #[error("{axis} = {1} is above the limit of {limit} for the family {0}", axis = .0.axis(), limit = .0.about().limit)]
    TooLarge(Family, u32),
    #[error("the range is empty: it starts at {from}, above its end at {to}")]
    Reversed { from: u32, to: u32 },
}

impl Family {
    /// In the order of their positions.
    pub const ALL: &[Self] = &[Self::Bisymmetric, Self::General];

    /// All that sets it apart from the others.
    #[inline]
    pub fn rules(self) -> &'static dyn Rules {
        match self {
            Self::Bisymmetric => &bisymmetric::Bisymmetric,
            Self::General => &general::General,
        }
    }

    /// Its constants.
    #[inline]
    pub fn about(self) -> &'static About {
        self.rules().about()
    }

    /// As `--family` takes it.
    pub fn name(self) -> &'static str {
        self.about().name
    }

    /// The letter in which ranges are given.
    pub fn axis(self) -> &'static str {
        self.about().axes[0]
    }

    /// All positions whose first coordinate lies from `from` to `to`.
    pub fn range(self, from: u32, to: u32) -> Result<Span, RangeError> {
        if from == 0 || to == 0 {
            return Err(RangeError::Zero(self));
        }
        if from.max(to) > self.about().limit {
            return Err(RangeError::TooLarge(self, from.max(to)));
        }
        Span::of(
            self.rules().extent(from).first(),
            self.rules().extent(to).last(),
        )
        .ok_or(RangeError::Reversed { from, to })
    }

    /// The position with these coordinates, if the family has one.
    pub fn locate(self, coordinates: &[u64]) -> Option<Position> {
        let About { axes, limit, .. } = self.about();
        let major = u32::try_from(*coordinates.first()?)
            .ok()
            .filter(|major| (1..=*limit).contains(major))?;
        let offset = coordinates
            .get(1)
            .map_or(Some(0), |minor| usize::try_from(minor.checked_sub(1)?).ok())?;
        self.rules()
            .extent(major)
            .iter()
            .nth(offset)
            .filter(|_| coordinates.len() == axes.len())
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The aligned run of 2^`exponent` numbers that holds `number`.
fn aligned(number: u32, exponent: u32) -> RangeInclusive<u32> {
    let start = number >> exponent << exponent;
    start..=start + ((1 << exponent) - 1)
}
