//! The splits of a matrix into two non-units.
//!
//! The nodes of the [graph of divisors](super::factorizations) are the right divisors of the matrix, with the matrix
//! itself as node 0. Each but that one and the unit is the right factor of one split. The splits are listed by rising
//! left factor. Only the order of their nodes is kept, since both factors of every split would take more memory than
//! the graph does.

use std::collections::BinaryHeap;

use super::factorizations::Matrices;
use super::memory::{MemoryBudget, matrix_bytes};
use super::{Effort, Entry, Factorizations, Matrix, Undecided};

/// The number of a matrix's splits, and the first of them up to some limit, in the order of
/// [`Factorizations::splits`].
#[derive(Debug)]
pub struct Splits {
    all: Factorizations,
    selection: Selection,
}

/// Which splits are listed, and how many there are.
#[derive(Debug)]
struct Selection {
    /// The node of the right factor of each split that is listed, in the order of the list.
    nodes: Vec<usize>,
    /// The number of all splits.
    count: usize,
    /// Whether the factors commute. Then each pair of them counts once, and is given in the form that the tables of
    /// a search have.
    is_canonical: bool,
}

impl Splits {
    /// Returns the graph of divisors that the splits come from.
    pub fn factorizations(&self) -> &Factorizations {
        &self.all
    }

    /// Returns the number of splits, whether they are listed or not.
    pub fn count(&self) -> usize {
        self.selection.count
    }

    /// Lists the splits up to the limit, each as its left and its right factor.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = [Matrix; 2]> {
        self.selection.factors(&self.all)
    }
}

impl Selection {
    /// Counts the splits, and selects the `limit` of them with the least left factors.
    fn of(
        all: &Factorizations,
        limit: usize,
        memory: MemoryBudget,
    ) -> Result<Self, crate::Undecided> {
        let unit = all.unit_node();
        match &all.matrices {
            Matrices::Small(divisors) => Self::among(divisors, unit, limit, memory),
            Matrices::Big(divisors) => Self::among(divisors, unit, limit, memory),
        }
    }

    /// Does the work of [`of`](Self::of) in the graph's own type of entry. `unit` is the index of the unit among
    /// the `divisors`.
    fn among<N: Entry>(
        divisors: &[Matrix<N>],
        unit: usize,
        limit: usize,
        mut memory: MemoryBudget,
    ) -> Result<Self, crate::Undecided> {
        let matrix = &divisors[0];
        let is_canonical = matrix.is_coprime_bisymmetric();
        // A left factor is kept with its node, and the node is copied once more in the end.
        let bytes = |left: &Matrix<N>| matrix_bytes(left) + 2 * size_of::<usize>() as u64;
        // This heap has the least left factors so far. The greatest is on top, and goes when there are too many.
        let mut least = BinaryHeap::new();
        let mut count = 0;
        for node in (1..divisors.len()).filter(|&node| node != unit) {
            let right = &divisors[node];
            let mut left = matrix.divide_right(right);
            if is_canonical {
                if !is_listed_order(&left, right) {
                    continue;
                }
                // With its positive determinant the factor is some [b,a] with a < b. It is listed, and so sorted, as
                // [a,b].
                left = left.exchange_columns();
            }
            count += 1;
            memory.spend(bytes(&left))?;
            // A copy is kept, since the entries that a division returns may have far more capacity than their digits
            // need.
            least.push((left.clone(), node));
            if least.len() > limit
                && let Some((greatest, _)) = least.pop()
            {
                memory.refund(bytes(&greatest));
            }
        }
        let mut sorted = least.into_vec();
        sorted.sort_unstable();
        Ok(Self {
            nodes: sorted.iter().map(|&(_, node)| node).collect(),
            count,
            is_canonical,
        })
    }

    /// Computes the two factors of each split that is listed.
    fn factors(&self, all: &Factorizations) -> impl ExactSizeIterator<Item = [Matrix; 2]> {
        self.nodes.iter().map(|&node| {
            let factors = [all.quotient(0, node), all.divisor(node)];
            if self.is_canonical {
                // This turns the left factor into [a,b] with a < b. Bisymmetric matrices commute, so the two exchanges
                // cancel in the product.
                factors.map(Matrix::exchange_columns)
            } else {
                factors
            }
        })
    }
}

/// Whether a split into commuting factors is listed in this order, and not in the other. It is if the smaller and
/// the larger entry of `left`, whose determinant is positive, come no later than those of `right`.
fn is_listed_order<N: Entry>(left: &Matrix<N>, right: &Matrix<N>) -> bool {
    let smaller = (&right.w).min(&right.x);
    let larger = (&right.w).max(&right.x);
    (&left.x, &left.w) <= (smaller, larger)
}

impl Factorizations {
    /// The splits into two non-units, by rising left factor. That factor has a positive determinant.
    ///
    /// The factors of a coprime bisymmetric matrix commute, so there each pair comes once, as in the tables of a
    /// search: `[a,b]` with a < b, and then an associate of `[c,d]` with c > d and (a,b) ≤ (d,c).
    ///
    /// This list takes whatever memory it needs. [`into_splits`](Self::into_splits) stays within the limits.
    pub fn splits(&self) -> Vec<[Matrix; 2]> {
        let selection = Selection::of(self, usize::MAX, MemoryBudget::UNLIMITED)
            .expect("there is no limit to reach");
        selection.factors(self).collect()
    }

    /// Counts the [`splits`](Self::splits), and lists the first `limit` of them.
    ///
    /// # Errors
    /// If their left factors, which have to be sorted, do not fit into the memory that the graph leaves.
    pub fn into_splits(self, limit: usize, effort: Effort) -> Result<Splits, Undecided> {
        let selection = Selection::of(&self, limit, self.memory_left(effort)?)?;
        Ok(Splits {
            all: self,
            selection,
        })
    }
}
