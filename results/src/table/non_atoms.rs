//! Walks through the non-atoms in a batch of splits, and computes their invariants on demand.
//!
//! The splits of one matrix are consecutive rows, and they determine all its factorizations into atoms. [`Poset`] works
//! those out in the bisymmetric family, and [`Chains`] in the general one. The tables `invariants` and `lengths` are
//! both made this way.

use std::ops::Range;
use std::sync::Arc;

use matoms_search::{Columns, Family, Query};

use super::chains::Chains;
use super::column::{Invariant, encode_fraction};
use super::poset::{Multisets, Poset};
use super::request::Request;
use super::sets::{Bits, Sets};
use crate::list::{Batch, Result, Sink, Source, Watch, map_in_order};

/// Streams the query `splits` in batches of whole matrices. The threads of the pool apply `job` to the non-atoms of
/// each batch, and `take` gets the results in order on this thread.
pub fn map_batches<T: Send + 'static>(
    source: Source,
    request: &Request,
    splits: Query,
    watch: Watch,
    job: impl Fn(NonAtoms) -> T + Send + Clone + 'static,
    take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let family = request.family;
    let sets = request.sets.clone();
    let produce = |sink: Sink| source.stream_whole_matrices(splits, watch, sink);
    let work = move |batch: Batch| job(NonAtoms::new(family, batch, sets.clone()));
    map_in_order(source.pool, produce, work, take)
}

/// The divisors of one matrix, in the structure that suits its family.
enum Divisors {
    Bisymmetric(Poset),
    General(Chains),
}

impl Divisors {
    /// The number of ordered products of atoms that give the matrix.
    fn ordered(&self) -> u64 {
        match self {
            Self::Bisymmetric(poset) => poset.ordered(),
            Self::General(chains) => chains.ordered(),
        }
    }

    /// The set of the lengths of those products.
    fn lengths(&self) -> Bits<'_> {
        match self {
            Self::Bisymmetric(poset) => Bits(poset.lengths()),
            Self::General(chains) => Bits(chains.lengths()),
        }
    }

    /// What holds of the products if their order is ignored. That makes sense only for factors that commute.
    fn multisets(&mut self) -> Multisets {
        match self {
            Self::Bisymmetric(poset) => poset.multisets(),
            Self::General(_) => unreachable!("the general table has no such column"),
        }
    }
}

/// A cursor over consecutive non-atoms, each with all its splits. It starts before the first one.
pub struct NonAtoms {
    /// The splits in packed form. There two numbers identify a matrix of either family, so that two matrices are
    /// quickly compared; see [`is_same_matrix`].
    rows: Columns,
    /// The same splits, with a column for each entry of the matrix and of its factors.
    table: Vec<Vec<u64>>,
    /// The rows of the current matrix.
    splits: Range<usize>,
    /// The divisors of the current matrix.
    divisors: Divisors,
    /// The request's dictionary, which encodes a set of lengths as the one `u64` that a column can hold.
    sets: Arc<Sets>,
    /// The multisets of the current matrix, once they have been computed. Two invariants need them.
    multisets: Option<Multisets>,
}

impl NonAtoms {
    /// `batch` must have all splits of each of its matrices.
    fn new(family: Family, batch: Batch, sets: Arc<Sets>) -> Self {
        let mut rows = Columns::default();
        batch.append_to(&mut rows);
        let mut table = Vec::new();
        // This unpacks the rows into a column for each entry. The closure could convert the values, and leaves them as
        // `u64`.
        family.spread(&rows, 0..rows.len(), &mut table, |value| value);
        Self {
            rows,
            table,
            splits: 0..0,
            divisors: match family {
                Family::Bisymmetric => Divisors::Bisymmetric(Poset::default()),
                Family::General => Divisors::General(Chains::default()),
            },
            sets,
            multisets: None,
        }
    }

    /// Moves to the next matrix and works out its divisors. Returns `false` if there is none left.
    pub fn advance(&mut self) -> bool {
        let rows = &self.rows;
        let start = self.splits.end;
        if start == rows.len() {
            return false;
        }
        let end = (start + 1..rows.len())
            .find(|&row| !is_same_matrix(rows, start, row))
            .unwrap_or(rows.len());
        self.splits = start..end;
        self.multisets = None;
        let column = |index: usize| &self.table[index][start..end];
        match &mut self.divisors {
            // The columns are x,y,a,b,c,d, and the last four are both factors.
            Divisors::Bisymmetric(poset) => {
                poset.load([column(2), column(3), column(4), column(5)])
            }
            // The columns start with z,w,x,y,a,b,c,d, and the last four of those are the left factor.
            Divisors::General(chains) => chains.load([column(4), column(5), column(6), column(7)]),
        }
        true
    }

    /// An entry of the current matrix. `index` counts through x,y, or in the general family through z,w,x,y.
    #[inline]
    pub fn entry(&self, index: usize) -> u64 {
        self.table[index][self.splits.start]
    }

    /// An invariant of the current matrix, as a value of its column.
    #[inline]
    pub fn invariant(&mut self, invariant: Invariant) -> u64 {
        match invariant {
            Invariant::Splits => self.splits.len() as u64,
            Invariant::Ordered => self.divisors.ordered(),
            Invariant::Unordered => self.multisets().count,
            Invariant::MinLength => self.divisors.lengths().least(),
            Invariant::MaxLength => self.divisors.lengths().greatest(),
            Invariant::Lengths => self.sets.value(self.divisors.lengths()),
            Invariant::CatenaryDegree => self.multisets().catenary_degree,
            Invariant::Elasticity => {
                let lengths = self.divisors.lengths();
                encode_fraction(lengths.greatest(), lengths.least())
            }
            Invariant::DeltaSet => self.sets.value_of_differences(self.divisors.lengths()),
        }
    }

    fn multisets(&mut self) -> Multisets {
        *self
            .multisets
            .get_or_insert_with(|| self.divisors.multisets())
    }
}

/// Returns whether the rows with the indices `one` and `other` are splits of the same matrix.
///
/// In spite of their names, these two columns hold all entries of a general matrix too. `rows.x` is the row's
/// *position*, a number that stands for x or for the pair (z,w). `rows.y` is its *key*, which is y, or in the general
/// family x and y packed into one number.
fn is_same_matrix(rows: &Columns, one: usize, other: usize) -> bool {
    rows.y[one] == rows.y[other] && rows.x[one] == rows.x[other]
}
