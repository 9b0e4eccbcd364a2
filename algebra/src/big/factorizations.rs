//! All factorizations of a matrix into atoms, as the paths of its *graph of divisors*.
//!
//! The nodes of the graph are the right divisors of the matrix X: those B for which X = L·B with some L of positive
//! determinant. X itself is node 0. If a divisor is A·B for an atom A with a positive determinant, then B is called a
//! *rest* of it, and an edge leads there. Every path ends at the one node that is a unit, and the atoms along it are a
//! factorization. There may be far more paths than nodes, so their number and their lengths are computed node by node,
//! without listing any.

use std::collections::BTreeSet;
use std::fmt;

use num_bigint::BigUint;
use num_integer::gcd;
use num_traits::{One, Zero};

use super::atoms::AtomFinder;
use super::integer::block_bytes;
use super::memory::{MemoryBudget, matrix_bytes};
use super::numbering::Numbering;
use super::{Effort, Entry, Matrix, Natural, Product, Undecided};

/// The bytes that a node takes beside its matrix and its lists. They are the node itself, 8 for its place in the
/// order, and 40 that serve first for a slot in a hash table that may be half empty, and then for a sort key.
const NODE_BYTES: u64 = size_of::<Node>() as u64 + 8 + 40;

/// A right divisor in the graph.
#[derive(Debug, Default)]
pub(super) struct Node {
    /// The nodes of its rests.
    pub rests: Vec<usize>,
    paths: Paths,
}

impl Node {
    /// Whether this divisor has a factorization into `length` atoms.
    pub fn has_length(&self, length: u64) -> bool {
        let Paths {
            shortest, lengths, ..
        } = &self.paths;
        length >= *shortest && lengths.bit(length - shortest)
    }
}

/// The number and the lengths of the paths from a node to the unit, which are the factorizations of its divisor.
#[derive(Clone, Debug, Default)]
struct Paths {
    count: BigUint,
    shortest: u64,
    /// Bit i is set if a path has the length `shortest + i`.
    lengths: BigUint,
}

impl Paths {
    /// Computes the paths of a node from those of its `rests`, which must be known.
    fn through(rests: &[usize], nodes: &[Node]) -> Self {
        let of_rests = rests.iter().map(|&rest| &nodes[rest].paths);
        let Some(least) = of_rests.clone().map(|paths| paths.shortest).min() else {
            // Only the unit has no rests. It has one path, of length 0.
            return Self {
                count: BigUint::one(),
                shortest: 0,
                lengths: BigUint::one(),
            };
        };
        let mut count = BigUint::ZERO;
        let mut lengths = BigUint::ZERO;
        for paths in of_rests {
            count += &paths.count;
            lengths |= &paths.lengths << (paths.shortest - least);
        }
        Self {
            count,
            shortest: least + 1,
            lengths,
        }
    }
}

/// The matrix of each node, in the type of entry in which the graph was built.
#[derive(Debug)]
pub(super) enum Matrices {
    Small(Vec<Matrix<u64>>),
    Big(Vec<Matrix>),
}

/// The factorizations of a matrix into atoms.
///
/// Order counts. Two factorizations that differ only by `J·J` between neighbours are the same, where J is the unit
/// `[[0,1],[1,0]]`, so every factor but the last is given with a positive determinant. A unit has one factorization,
/// the empty one.
#[derive(Debug)]
pub struct Factorizations {
    /// The nodes of the graph. The first is that of the matrix itself.
    pub(super) nodes: Vec<Node>,
    /// The indices of the nodes, each after those of all its rests. So the first is that of the unit.
    pub(super) order: Vec<usize>,
    pub(super) matrices: Matrices,
    /// The prime factors of the determinant, if they were needed.
    determinant: Product,
    /// The memory that was charged for the graph.
    bytes: u64,
}

/// An edge of the graph, between two indices into [`Factorizations::divisors`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The divisor that is `atom` times the divisor `to`.
    pub from: usize,
    /// The divisor that is left when `atom` is taken off.
    pub to: usize,
    /// The atom, whose determinant is positive.
    pub atom: Matrix,
}

/// The longest length of a factorization over the shortest, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elasticity {
    /// The numerator.
    pub numerator: u64,
    /// The denominator.
    pub denominator: u64,
}

impl fmt::Display for Elasticity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.denominator {
            1 => write!(f, "{}", self.numerator),
            denominator => write!(f, "{}/{denominator}", self.numerator),
        }
    }
}

/// Finds all right divisors of `matrix`, breadth first. Returns them, and for each a node with its rests but
/// without its paths. It fails if there are more than `most_divisors`.
fn explore<N: Entry>(
    matrix: &Matrix<N>,
    mut finder: AtomFinder<N>,
    most_divisors: usize,
    memory: &mut MemoryBudget,
) -> Result<(Vec<Matrix<N>>, Vec<Node>), crate::Undecided> {
    let mut divisors = Numbering::new();
    divisors.number(matrix);
    let mut nodes = Vec::new();
    let mut rests = Vec::new();
    // The divisors that have a number but no node yet are those that wait for their turn.
    while let Some(divisor) = divisors.matrices().get(nodes.len()).cloned() {
        rests.clear();
        finder.for_each_rest(&divisor, |rest| {
            let known_before = divisors.matrices().len();
            let number = divisors.number(&rest);
            rests.push(number);
            if number < known_before {
                return Ok(());
            }
            // The limits are applied when a divisor is found, and not when its turn comes. One divisor may have
            // thousands of rests, so those that wait could otherwise fill the memory.
            if number >= most_divisors {
                return Err(crate::Undecided::Divisors(most_divisors));
            }
            memory.spend(NODE_BYTES + matrix_bytes(&rest))
        })?;
        memory.spend(block_bytes(rests.len() as u64))?;
        nodes.push(Node {
            rests: rests.clone(),
            paths: Paths::default(),
        });
    }
    // The check above does not count the matrix itself, which alone exceeds a limit of 0.
    if nodes.len() > most_divisors {
        return Err(crate::Undecided::Divisors(most_divisors));
    }
    Ok((divisors.into_matrices(), nodes))
}

/// Orders the indices of the `divisors` so that each comes after its rests. Taking off an atom lowers the sum of
/// the entries, so it sorts by that sum.
fn order_rests_first<N: Entry>(
    divisors: &[Matrix<N>],
    memory: &mut MemoryBudget,
) -> Result<Vec<usize>, crate::Undecided> {
    let key_bytes = divisors.iter().map(sum_bytes).sum();
    memory.spend(key_bytes)?;
    let mut order: Vec<_> = (0..divisors.len()).collect();
    order.sort_by_cached_key(|&index| {
        let [w, x, y, z] = divisors[index].entries().map(N::wide);
        w + x + y + z
    });
    memory.refund(key_bytes);
    Ok(order)
}

/// Estimates the bytes on the heap for the sum of a matrix's entries, which may be a word longer than they are.
fn sum_bytes<N: Entry>(matrix: &Matrix<N>) -> u64 {
    match matrix.words() {
        1 => 0,
        words => block_bytes(words + 1),
    }
}

impl Factorizations {
    /// Builds the graph of divisors and counts its paths, without listing them.
    ///
    /// # Errors
    /// If the matrix is singular, or one of the limits is reached.
    pub fn of(matrix: &Matrix, effort: Effort) -> Result<Self, Undecided> {
        match matrix.to_u64() {
            Some(small) => Self::build(small, Matrices::Small, effort),
            None => Self::build(matrix.clone(), Matrices::Big, effort),
        }
    }

    /// Builds the graph in the type of entry `N`. `wrap` is the variant of [`Matrices`] for that type.
    fn build<N: Entry>(
        matrix: Matrix<N>,
        wrap: fn(Vec<Matrix<N>>) -> Matrices,
        effort: Effort,
    ) -> Result<Self, Undecided> {
        if matrix.abs_determinant().is_zero() {
            return Err(crate::Undecided::Singular.into());
        }
        let mut memory = MemoryBudget::of(effort);
        let whole_budget = memory.bytes_left();
        let (finder, determinant) = AtomFinder::new(&matrix, effort, &mut memory)?;
        let (divisors, mut nodes) = explore(&matrix, finder, effort.limits.divisors, &mut memory)?;
        let order = order_rests_first(&divisors, &mut memory)?;
        for &index in &order {
            let paths = Paths::through(&nodes[index].rests, &nodes);
            memory.spend(paths.count.heap_bytes() + paths.lengths.heap_bytes())?;
            // A copy is stored, since the additions may have left spare capacity, which was not charged.
            nodes[index].paths = paths.clone();
        }
        Ok(Self {
            nodes,
            order,
            matrices: wrap(divisors),
            determinant,
            bytes: whole_budget - memory.bytes_left(),
        })
    }

    /// Returns the node of the unit, at which all paths end.
    pub(super) fn unit_node(&self) -> usize {
        self.order[0]
    }

    /// Returns the memory that the limits of `effort` leave beside the graph.
    pub(super) fn memory_left(&self, effort: Effort) -> Result<MemoryBudget, crate::Undecided> {
        let mut memory = MemoryBudget::of(effort);
        memory.spend(self.bytes)?;
        Ok(memory)
    }

    /// Returns the matrix of a node.
    pub(super) fn divisor(&self, node: usize) -> Matrix {
        match &self.matrices {
            Matrices::Small(all) => all[node].to_big(),
            Matrices::Big(all) => all[node].clone(),
        }
    }

    /// Returns the left factor that a path takes off between the nodes `from` and `to`.
    pub(super) fn quotient(&self, from: usize, to: usize) -> Matrix {
        match &self.matrices {
            Matrices::Small(all) => all[from].divide_right(&all[to]).to_big(),
            Matrices::Big(all) => all[from].divide_right(&all[to]),
        }
    }

    /// The matrix that was factored.
    pub fn matrix(&self) -> Matrix {
        self.divisor(0)
    }

    /// Returns the number of factorizations.
    pub fn count(&self) -> &BigUint {
        &self.nodes[0].paths.count
    }

    /// Returns the set of lengths, in rising order. The length of a factorization is its number of atoms.
    pub fn lengths(&self) -> Vec<u64> {
        let Paths {
            shortest, lengths, ..
        } = &self.nodes[0].paths;
        let set_bits = (0..lengths.bits()).filter(|&bit| lengths.bit(bit));
        set_bits.map(|bit| shortest + bit).collect()
    }

    /// Returns the distinct differences of neighbouring lengths, in rising order.
    pub fn delta_set(&self) -> Vec<u64> {
        let lengths = self.lengths();
        let differences: BTreeSet<_> = lengths.windows(2).map(|pair| pair[1] - pair[0]).collect();
        differences.into_iter().collect()
    }

    /// Returns the longest length over the shortest, or 1 for a unit.
    pub fn elasticity(&self) -> Elasticity {
        let paths = &self.nodes[0].paths;
        // The only length of a unit is 0, which is taken as 1 here.
        let shortest = paths.shortest.max(1);
        let longest = (paths.shortest + paths.lengths.bits() - 1).max(1);
        let common = gcd(longest, shortest);
        Elasticity {
            numerator: longest / common,
            denominator: shortest / common,
        }
    }

    /// The probable primes that the answer rests on, in rising order.
    pub fn probable_primes(&self) -> Vec<&BigUint> {
        self.determinant.probable_primes()
    }

    /// Lists the right divisors whose cofactor has a positive determinant. The matrix itself is the first, and one
    /// of them is a unit.
    pub fn divisors(&self) -> impl Iterator<Item = Matrix> {
        (0..self.nodes.len()).map(|node| self.divisor(node))
    }

    /// Lists the edges of the graph. The factorizations are the paths along them from the matrix to the unit.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.nodes.iter().enumerate().flat_map(move |(from, node)| {
            node.rests.iter().map(move |&to| Edge {
                from,
                to,
                atom: self.quotient(from, to),
            })
        })
    }

    /// Lists the factorizations one by one, in an order that depends on the matrix alone.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Matrix>> {
        self.products().map(Iterator::collect)
    }

    /// Lists the same as [`iter`](Self::iter), but computes the atoms of each factorization one by one too, since a
    /// single one may have a million.
    pub fn products(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = Matrix>> {
        let first = self.extend_to_unit(Vec::new(), 0);
        let paths = std::iter::successors(Some(first), |path| self.next_path(path));
        paths.map(|path| {
            path.into_iter()
                .map(|step| self.atom_between(step.node, self.target(step)))
        })
    }

    /// Continues a path that has reached `node`, always by the first rest.
    fn extend_to_unit(&self, mut path: Vec<Step>, mut node: usize) -> Vec<Step> {
        while let Some(&rest) = self.nodes[node].rests.first() {
            path.push(Step { node, choice: 0 });
            node = rest;
        }
        path
    }

    /// Returns the path that follows `path` in depth-first order. It turns off at the last step that has another
    /// choice, and goes on from there by first choices. Returns `None` after the last path.
    fn next_path(&self, path: &[Step]) -> Option<Vec<Step>> {
        let has_another_choice = |step: &Step| step.choice + 1 < self.nodes[step.node].rests.len();
        let turn = path.iter().rposition(has_another_choice)?;
        let mut next = path[..=turn].to_vec();
        next[turn].choice += 1;
        let reached = self.target(next[turn]);
        Some(self.extend_to_unit(next, reached))
    }

    /// Returns the node to which a step leads.
    fn target(&self, step: Step) -> usize {
        self.nodes[step.node].rests[step.choice]
    }

    /// Returns the atom that the edge from `node` to `rest` takes off. The last atom of a path takes the remaining
    /// unit with it, so that the product is the very matrix.
    pub(super) fn atom_between(&self, node: usize, rest: usize) -> Matrix {
        if rest == self.unit_node() {
            self.divisor(node)
        } else {
            self.quotient(node, rest)
        }
    }
}

/// One edge of a path.
#[derive(Clone, Copy)]
struct Step {
    /// The node from which it starts.
    node: usize,
    /// The index of its end among the rests of that node.
    choice: usize,
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::big::{decide, decide_in};

    /// Draws 3000 matrices, a quarter of them bisymmetric, each with the bound on the bits of its entries. A few
    /// have entries of 64 bits.
    fn random_matrices() -> Vec<(Matrix, u32)> {
        let mut random = SmallRng::seed_from_u64(1);
        let mut matrices = Vec::new();
        for round in 0..3000 {
            let bits = if round % 100 < 4 {
                64
            } else {
                random.random_range(2..=32_i32)
            };
            let [w, x, y, z] = [0; 4].map(|_| BigUint::from(random.random::<u64>() >> (64 - bits)));
            let matrix = if round % 4 == 0 {
                Matrix::bisymmetric(w, x)
            } else {
                Matrix::new(w, x, y, z)
            };
            matrices.push((matrix, bits as u32));
        }
        matrices
    }

    #[test]
    fn both_types_of_entry_give_the_same_verdicts() {
        let effort = Effort::endless();
        for (matrix, _) in random_matrices() {
            assert_eq!(
                decide_in(&matrix, effort),
                decide(&matrix, effort),
                "{matrix}"
            );
        }
    }

    #[test]
    fn both_types_of_entry_give_the_same_graphs() {
        let effort = Effort::endless();
        let edges = |all: Factorizations| all.edges().collect::<Vec<_>>();
        for (matrix, bits) in random_matrices() {
            // Other matrices may have very large graphs.
            if bits <= 6 || matrix.is_candidate() {
                let big = Factorizations::build(matrix.clone(), Matrices::Big, effort);
                let small = Factorizations::of(&matrix, effort);
                assert_eq!(big.map(edges), small.map(edges), "{matrix}");
            }
        }
    }
}
