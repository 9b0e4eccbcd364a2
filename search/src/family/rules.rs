//! The trait through which the rest of matoms uses a family without knowing which one it is.
//!
//! A *position* is an x or a pair (z,w), and has one row of the census. A *span* is a range of positions. The methods
//! are of four kinds: the numbering of positions and their cuts into blocks and parts, bounds on y, estimates, and the
//! searches. The cuts are part of the stored format, so they must never change. No result depends on an estimate.

use super::about::{About, Codec};
use super::place::Place;
use super::query::{Listing, Query};
use super::runs::{SearchSpec, Source, Wanted};
use crate::estimate::{Expected, Rates};
use crate::{Census, Kernel, Key, Position, Row, Span};

/// What a family must supply. Every position and span that is passed in must belong to the family.
pub trait Rules: Sync {
    /// The constants of the family.
    fn about(&self) -> &'static About;

    /// How the rows of the family are stored.
    fn codec(&self) -> Codec;

    /// The coordinates of a position.
    fn place(&self, position: Position) -> Place;

    /// All positions whose first coordinate is `major`, which must be from 1 to the family's limit.
    fn extent(&self, major: u32) -> Span;

    /// The block that holds `position`. `has_rows` is false at level `counts`, and true at the others.
    fn block_at(&self, position: Position, has_rows: bool) -> Span;

    /// The part that holds `position`, which is a run of whole blocks. `has_rows` is as for
    /// [`block_at`](Self::block_at).
    fn part_at(&self, position: Position, has_rows: bool) -> Span;

    /// The *bound* of a position: none of its non-atoms has a larger y. It never falls as a coordinate rises.
    fn bound(&self, position: Position) -> u64;

    /// The largest y up to which atoms can be listed and counted. It is above the bound of every position.
    fn y_limit(&self) -> u64;

    /// How many candidates of `position` have a y above its bound and up to `max_y`. All of them are atoms. `max_y`
    /// must not exceed [`y_limit`](Self::y_limit).
    fn atoms_above(&self, position: Position, max_y: u64) -> u64;

    /// An estimate of the work of searching a span. A unit takes about as long in every family.
    fn cost(&self, span: Span) -> f64;

    /// An estimate of the work that `query` takes at `position` up to the matrix `key`, for a progress bar. The
    /// largest key stands for the whole position. Each family chooses its own unit.
    fn progress(&self, query: Query, position: Position, key: Key) -> f64;

    /// About how many rows a span has.
    fn expected(&self, span: Span) -> Expected;

    /// The time and the space that it takes to compute and store `table` for `span`, which has about `rows` rows.
    fn rates(&self, table: Listing, span: Span, rows: Expected) -> Rates;

    /// A generous upper limit on the number of factorizations in a span. Stored or received data that claims more is
    /// rejected.
    fn row_limit(&self, span: Span) -> u64;

    /// About how many bytes the search of a span holds at most, beside the buffers of each thread.
    fn memory(&self, span: Span) -> u64;

    /// Starts the family's search. Callers reach this through [`Query::search`].
    #[doc(hidden)]
    fn search(&self, spec: SearchSpec) -> Box<dyn Source>;

    /// Given `cut`, the census of some positions with y only up to `max_y`, returns the census of the same positions
    /// with y up to their bounds. A folder stores the latter, so this lets a listing up to `max_y` be compared with it.
    /// Returns `None` if `wanted` returns false before the work is done.
    fn complete(
        &self,
        kernel: Kernel,
        cut: &[Census],
        max_y: u64,
        wanted: Wanted,
    ) -> Option<Vec<Census>>;

    /// Whether the search, run with `kernel`, reproduces the family's known answers.
    fn knows_answers(&self, kernel: Kernel) -> bool;

    /// The census of a position, by a slow method that shares no code with the search.
    fn reference_census(&self, position: Position) -> Census;

    /// The matrix with this position and key, as text for people.
    fn matrix(&self, position: Position, key: Key) -> String;

    /// The two factors of a row, as text for people.
    fn factors(&self, row: &Row) -> String;
}
