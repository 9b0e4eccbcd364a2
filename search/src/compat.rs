//! What exists only for programs that were written against an earlier release.
//!
//! In those releases a position is a `u32`, a key is a `u64`, and the rows of every family are packed into a
//! [`Factorization`]. Each item here converts its arguments, calls the item that its deprecation note names, and
//! converts the result back. No other code of matoms may use this module.

#![allow(missing_docs)]

use std::ops::{Deref, Range, RangeInclusive};

use crate::estimate::Expected;
use crate::family::about::About;
use crate::family::bisymmetric;
use crate::family::runs::{Round, Run, Wanted};
use crate::family::searcher::Searcher;
use crate::minimum::Minimum;
use crate::sieve::Purpose;
use crate::{
    Census, Factorization, Family, Key, Listing, Minima, Place, Position, Query, Sieve, Span, Task,
};

/// The numbers of the positions of `span`.
fn numbers(span: Span) -> RangeInclusive<u32> {
    span.first().0..=span.last().0
}

/// The values of x in `span`. It panics on a span of another family, since the sieve would take the numbers of its
/// positions for values of x, and give the rows of other matrices.
fn minima(span: Span) -> Minima {
    span.minima()
        .expect("the sieve searches only bisymmetric matrices; `Query::search` takes any family")
}

#[deprecated(note = "use `Span::first`, `last`, `iter`, `holds`, `of`, `up_to` and `minima`")]
impl Span {
    pub fn between(from: u32, to: u32) -> Option<Self> {
        Self::of(Position(from), Position(to))
    }

    pub fn from(self) -> u32 {
        self.first().0
    }

    pub fn to(self) -> u32 {
        self.last().0
    }

    pub fn positions(self) -> RangeInclusive<u32> {
        numbers(self)
    }

    pub fn xs(self) -> RangeInclusive<u32> {
        numbers(self)
    }

    pub fn contains(self, position: u32) -> bool {
        self.holds(Position(position))
    }

    /// The positions of the span from `from` to `to`, if it has any.
    pub fn clip(self, from: u32, to: u32) -> Option<Self> {
        self.onwards(Position(from))?.up_to(Position(to))
    }
}

#[deprecated(note = "use `Position::family` and `Family::locate`")]
impl Family {
    pub fn of(position: u32) -> Self {
        Position(position).family()
    }

    pub fn position(self, coordinates: &[u64]) -> Option<u32> {
        self.locate(coordinates).map(|position| position.0)
    }
}

#[deprecated(note = "use `Position::place` and `Position::from`")]
impl Place {
    pub fn of(position: u32) -> Self {
        Position(position).place()
    }

    pub fn position(self) -> u32 {
        Position::from(self).0
    }
}

#[deprecated(note = "use `Listing::columns_of`")]
impl Listing {
    pub fn columns(self) -> &'static [&'static str] {
        self.columns_of(Family::Bisymmetric)
    }
}

#[deprecated(note = "use `Rules::atoms_above`")]
impl Census {
    /// A census counts atoms up to the *bound*, above which no y gives a non-atom. This adds those up to `max_y`.
    pub fn with_atoms_up_to(self, max_y: u64) -> Self {
        let position = self.position();
        let rules = position.rules();
        let atoms_above = rules.atoms_above(position, max_y.min(rules.y_limit()));
        Self {
            atoms: self.atoms.saturating_add(atoms_above),
            ..self
        }
    }
}

/// Every gap y − x that a non-atom of this x can have. It includes at least the gap 1, since the releases give every x
/// a task, which is a range of gaps that one thread searches at a time.
fn all_gaps(minimum: &Minimum) -> Range<u64> {
    1..minimum.largest_gap().max(1) + 1
}

#[deprecated(note = "use `Task::counting` and `Task::sorting`")]
impl Task {
    pub fn for_counting(span: Span) -> impl Iterator<Item = Self> {
        Self::cut(minima(span), Purpose::Count, all_gaps)
    }

    pub fn for_sorting(span: Span) -> impl Iterator<Item = Self> {
        Self::cut(minima(span), Purpose::Sort, all_gaps)
    }

    pub fn for_counting_within(span: Span, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::counting(minima(span), ys)
    }

    pub fn for_sorting_within(span: Span, ys: RangeInclusive<u64>) -> impl Iterator<Item = Self> {
        Self::sorting(minima(span), ys)
    }
}

#[deprecated(note = "use `Query::census` and `Sieve::splits`")]
impl Sieve {
    pub fn census(self, span: Span) -> Vec<Census> {
        // The result is always wanted, so the search is never abandoned, and the default is never used.
        self.census_while(span, || true).unwrap_or_default()
    }

    /// The census of `span`, or `None` if `wanted` returns false before it is done.
    pub fn census_while(self, span: Span, wanted: impl Fn() -> bool + Sync) -> Option<Vec<Census>> {
        Query::new(Listing::Census, span).census(self.kernel, &wanted)
    }

    pub fn factorizations(self, span: Span) -> impl Iterator<Item = Factorization> {
        self.splits(minima(span))
    }
}

/// Whether a search gives a row for each split, or for each non-atom.
#[deprecated(note = "use `Listing`")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Factorizations,
    NonAtoms,
}

impl Detail {
    fn listing(self) -> Listing {
        match self {
            Self::Factorizations => Listing::Factorizations,
            Self::NonAtoms => Listing::NonAtoms,
        }
    }
}

#[deprecated(note = "use `Query::search`")]
impl Run {
    /// Searches one task, and returns its rows with their share of the census.
    pub fn of(sieve: Sieve, task: &Task, detail: Detail) -> Self {
        bisymmetric::runs::window(sieve, task, detail.listing())
    }
}

/// A search that goes step by step. `upcoming` is the position at which it goes on, and `next` searches as much as
/// `round` says. That returns runs, which are consecutive rows of one position each.
#[deprecated(note = "use `Searcher`")]
pub trait Runs: Send {
    fn upcoming(&mut self) -> Option<u32>;
    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>>;
}

impl Runs for Searcher {
    fn upcoming(&mut self) -> Option<u32> {
        Searcher::upcoming(self).map(|position| position.0)
    }

    fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
        Some(Searcher::next(self, round, wanted)?.runs)
    }
}

/// What differs between the families. `Rules` explains the methods, under the same names but for `census`, which is
/// that of a [`Query`].
#[deprecated(note = "use `Family::rules` and `Query::search`")]
pub trait Definition: Sync {
    fn about(&self) -> &'static About;
    fn place(&self, position: u32) -> Place;
    fn extent(&self, major: u32) -> RangeInclusive<u32>;
    fn block_at(&self, position: u32, has_rows: bool) -> RangeInclusive<u32>;
    fn part_at(&self, position: u32, has_rows: bool) -> RangeInclusive<u32>;
    fn cost(&self, span: Span) -> f64;
    fn expected(&self, span: Span) -> Expected;
    fn row_limit(&self, span: Span) -> u64;
    fn memory(&self, span: Span) -> u64;
    fn search(&self, sieve: Sieve, span: Span, detail: Detail) -> Box<dyn Runs>;
    fn census(&self, sieve: Sieve, span: Span, wanted: Wanted) -> Option<Vec<Census>>;
    fn knows_answers(&self, sieve: Sieve) -> bool;
    fn reference_census(&self, position: u32) -> Census;
    fn matrix(&self, position: u32, key: u64) -> String;
    fn factors(&self, row: &Factorization) -> String;
}

/// The [`Definition`] of a family, in terms of its rules. The releases call its methods on a [`Family`] through
/// `Deref`.
struct Released(Family);

#[doc(hidden)]
impl Deref for Family {
    type Target = dyn Definition;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Bisymmetric => &Released(Self::Bisymmetric),
            Self::General => &Released(Self::General),
        }
    }
}

impl Definition for Released {
    fn about(&self) -> &'static About {
        self.0.about()
    }

    fn place(&self, position: u32) -> Place {
        self.0.rules().place(Position(position))
    }

    fn extent(&self, major: u32) -> RangeInclusive<u32> {
        numbers(self.0.rules().extent(major))
    }

    fn block_at(&self, position: u32, has_rows: bool) -> RangeInclusive<u32> {
        numbers(self.0.rules().block_at(Position(position), has_rows))
    }

    fn part_at(&self, position: u32, has_rows: bool) -> RangeInclusive<u32> {
        numbers(self.0.rules().part_at(Position(position), has_rows))
    }

    fn cost(&self, span: Span) -> f64 {
        self.0.rules().cost(span)
    }

    fn expected(&self, span: Span) -> Expected {
        self.0.rules().expected(span)
    }

    fn row_limit(&self, span: Span) -> u64 {
        self.0.rules().row_limit(span)
    }

    fn memory(&self, span: Span) -> u64 {
        self.0.rules().memory(span)
    }

    fn search(&self, sieve: Sieve, span: Span, detail: Detail) -> Box<dyn Runs> {
        Box::new(Query::new(detail.listing(), span).search(sieve.kernel))
    }

    fn census(&self, sieve: Sieve, span: Span, wanted: Wanted) -> Option<Vec<Census>> {
        sieve.census_while(span, wanted)
    }

    fn knows_answers(&self, sieve: Sieve) -> bool {
        self.0.rules().knows_answers(sieve.kernel)
    }

    fn reference_census(&self, position: u32) -> Census {
        self.0.rules().reference_census(Position(position))
    }

    fn matrix(&self, position: u32, key: u64) -> String {
        self.0.rules().matrix(Position(position), Key(key))
    }

    fn factors(&self, &row: &Factorization) -> String {
        self.0.rules().factors(&row.into())
    }
}

#[deprecated(note = "use `Query::search`, and the conversions of `Position`, `Key` and `Row`")]
pub mod general {
    use super::Runs;
    use crate::family::runs::{Round, Run, Wanted};
    use crate::family::searcher::Searcher;
    use crate::general::{self, Candidate, Pair};
    use crate::{Census, Factorization, Kernel, Key, Listing, Position, Query, Row, Span};

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Table {
        Factorizations,
        NonAtoms,
        Atoms,
    }

    /// A search of the general family, whose positions are the pairs (z,w).
    pub struct Pairs(Searcher);

    impl Pairs {
        pub fn new(kernel: Kernel, span: Span, table: Table, max_y: Option<u32>) -> Self {
            let table = match table {
                Table::Factorizations => Listing::Factorizations,
                Table::NonAtoms => Listing::NonAtoms,
                Table::Atoms => Listing::Atoms,
            };
            let query = Query::new(table, span).up_to(max_y.map(u64::from));
            Self(query.search(kernel))
        }
    }

    impl Runs for Pairs {
        fn upcoming(&mut self) -> Option<u32> {
            Runs::upcoming(&mut self.0)
        }

        fn next(&mut self, round: Round, wanted: Wanted) -> Option<Vec<Run>> {
            Runs::next(&mut self.0, round, wanted)
        }
    }

    pub fn position(pair: Pair) -> u32 {
        Position::from(pair).0
    }

    pub fn pair(position: u32) -> Pair {
        Position(position)
            .pair()
            .expect("a position of the general family")
    }

    pub fn key(candidate: Candidate) -> u64 {
        Key::from(candidate).0
    }

    pub fn candidate(key: u64) -> Candidate {
        Key(key).into()
    }

    /// Puts a general split into the fields of a bisymmetric one: the position as `x`, the key as `y`, and the eight
    /// 16-bit entries of the factors in `a` to `d`.
    pub fn pack(position: u32, row: &general::Factorization) -> Factorization {
        let packed = row.at(Position(position));
        let [a, b, c, d] = packed.factors;
        Factorization {
            x: position,
            y: packed.key.0,
            a,
            b,
            c,
            d,
        }
    }

    pub fn unpack(&row: &Factorization) -> general::Factorization {
        Row::from(row).into()
    }

    pub fn census(census: &Census) -> general::Census {
        census.general().expect("a position of the general family")
    }

    #[deprecated(note = "use `matoms_search::Census`, and `Pair::can_have`")]
    impl general::Census {
        /// The census of `pair` with nothing counted yet, not even atoms.
        pub fn empty(pair: Pair) -> Self {
            Self::of(pair, Census::empty(pair.into()))
        }

        /// Counts one more non-atom. It leaves `factorizations` and `atoms` alone.
        pub fn count_non_atom(&mut self, candidate: Candidate) {
            let mut census = Census::from(*self);
            census.count_product(candidate);
            *self = Self::of(self.pair, census);
        }

        /// Adds `other`, which must count other matrices of the same pair.
        pub fn absorb(&mut self, other: &Self) {
            let mut census = Census::from(*self);
            census.absorb(&(*other).into());
            *self = Self::of(self.pair, census);
        }

        /// Whether the numbers can be the whole census of their pair.
        pub fn is_consistent(&self) -> bool {
            self.pair.can_have(&(*self).into())
        }
    }
}
