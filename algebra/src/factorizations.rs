//! All factorizations into atoms, as the paths of a graph of divisors.

use std::collections::{BTreeSet, HashMap};
use std::fmt;

use num_bigint::BigUint;
use num_integer::gcd;

use crate::lattice::{self, Division};
use crate::limits::{Deadline, Limits, Undecided};
use crate::primes::Factored;
use crate::{Matrix, theorems};

/// How many 8-byte words of counts, lengths and edges a divisor may use on average.
const WORDS_PER_DIVISOR: u64 = 32;

/// A right divisor of the matrix, and what is known of its factorizations.
#[derive(Debug)]
struct Node {
    matrix: Matrix,
    /// What is left of it once an atom with positive determinant is taken off the left.
    rests: Vec<usize>,
    count: BigUint,
    shortest: u64,
    /// Bit i is set if a factorization has length `shortest + i`.
    lengths: BigUint,
}

/// The factorizations of a matrix into atoms.
///
/// Order counts. Two factorizations that differ only by `J·J` between neighbours are the same,
/// so every factor but the last is given with a positive determinant. A unit has one
/// factorization, the empty one.
#[derive(Debug)]
pub struct Factorizations {
    /// The matrix itself comes first.
    nodes: Vec<Node>,
    determinant: Factored,
}

/// The longest length over the shortest, in lowest terms.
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

/// Finds the atoms that divide the right divisors of one matrix.
struct AtomFinder<'a> {
    determinant: &'a Factored,
    deadline: Deadline,
    is_atom: HashMap<Matrix, bool>,
}

impl AtomFinder<'_> {
    /// `A⁻¹·matrix` for each atom A with positive determinant that divides it on the left.
    fn rests(&mut self, matrix: Matrix) -> Result<Vec<Matrix>, Undecided> {
        self.deadline.check()?;
        let Matrix { w, x, y, z } = matrix;
        let mut rests: Vec<_> = theorems::ELEMENTARY.into_iter().filter_map(|atom| matrix.divide_left(atom)).collect();
        for p in self.determinant.powers().iter().filter_map(|power| u64::try_from(power.prime).ok()) {
            rests.extend((w % p == 0 && x % p == 0).then_some(Matrix::new(w / p, x / p, y, z)));
            rests.extend((y % p == 0 && z % p == 0).then_some(Matrix::new(w, x, y / p, z / p)));
        }
        // Every other atom has no zero entry, and then neither have its multiples.
        if matrix.minimum_entry() > 0 {
            let determinant = self.determinant.of_divisor(matrix.abs_determinant());
            lattice::find_division(matrix, &determinant, self.deadline, |Division { left, right }| {
                rests.extend((left.is_candidate() && self.candidate_is_atom(left)?).then_some(right));
                Ok(None::<()>)
            })?;
        }
        Ok(rests)
    }

    fn candidate_is_atom(&mut self, matrix: Matrix) -> Result<bool, Undecided> {
        if let Some(&known) = self.is_atom.get(&matrix) {
            return Ok(known);
        }
        let is_atom =
            lattice::split(matrix, &self.determinant.of_divisor(matrix.abs_determinant()), self.deadline)?.is_none();
        self.is_atom.insert(matrix, is_atom);
        Ok(is_atom)
    }
}

impl Node {
    fn new(matrix: Matrix) -> Self {
        Self { matrix, rests: Vec::new(), count: BigUint::ZERO, shortest: 0, lengths: BigUint::ZERO }
    }
}

impl Factorizations {
    /// Builds the graph and counts its paths, without listing them.
    ///
    /// # Errors
    /// If the matrix is singular, or one of `limits` is reached.
    pub fn of(matrix: Matrix, limits: Limits) -> Result<Self, Undecided> {
        if matrix.is_singular() {
            return Err(Undecided::Singular);
        }
        let deadline = Deadline::after(limits.time);
        let determinant = Factored::determinant(matrix, deadline)?;
        let mut finder = AtomFinder { determinant: &determinant, deadline, is_atom: HashMap::new() };
        let mut words = (limits.divisors as u64).saturating_mul(WORDS_PER_DIVISOR);
        let mut spend =
            |used: u64| words.checked_sub(used).map(|left| words = left).ok_or(Undecided::Divisors(limits.divisors));

        let (mut nodes, mut indices) = (vec![Node::new(matrix)], HashMap::from([(matrix, 0)]));
        let mut next = 0;
        while next < nodes.len() {
            for rest in finder.rests(nodes[next].matrix)? {
                let index = *indices.entry(rest).or_insert_with(|| {
                    nodes.push(Node::new(rest));
                    nodes.len() - 1
                });
                nodes[next].rests.push(index);
                spend(1)?;
            }
            if nodes.len() > limits.divisors {
                return Err(Undecided::Divisors(limits.divisors));
            }
            next += 1;
        }

        // Taking off an atom lowers the sum of the entries, so this order has the rests first.
        let mut order: Vec<_> = (0..nodes.len()).collect();
        order.sort_by_cached_key(|&index| {
            nodes[index].matrix.rows().as_flattened().iter().map(|&entry| u128::from(entry)).sum::<u128>()
        });
        for index in order {
            let rests = || nodes[index].rests.iter().map(|&rest| &nodes[rest]);
            let (count, shortest, lengths) = match rests().map(|rest| rest.shortest).min() {
                None => (BigUint::from(1_u8), 0, BigUint::from(1_u8)),
                Some(least) => {
                    let lengths =
                        rests().fold(BigUint::ZERO, |all, rest| all | (&rest.lengths << (rest.shortest - least)));
                    (rests().map(|rest| &rest.count).sum(), least + 1, lengths)
                }
            };
            spend((count.bits() + lengths.bits()) / 64)?;
            let node = &mut nodes[index];
            (node.count, node.shortest, node.lengths) = (count, shortest, lengths);
        }
        Ok(Self { nodes, determinant })
    }

    /// How many there are.
    pub fn count(&self) -> &BigUint {
        &self.nodes[0].count
    }

    /// The set of lengths, in rising order.
    pub fn lengths(&self) -> Vec<u64> {
        let Node { shortest, lengths, .. } = &self.nodes[0];
        (0..lengths.bits()).filter(|&bit| lengths.bit(bit)).map(|bit| shortest + bit).collect()
    }

    /// The differences of neighbouring lengths, in rising order.
    pub fn delta_set(&self) -> Vec<u64> {
        self.lengths().windows(2).map(|pair| pair[1] - pair[0]).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The longest length over the shortest; 1 for a unit.
    pub fn elasticity(&self) -> Elasticity {
        let Node { shortest, lengths, .. } = &self.nodes[0];
        let (longest, shortest) = ((shortest + lengths.bits() - 1).max(1), *shortest.max(&1));
        let common = gcd(longest, shortest);
        Elasticity { numerator: longest / common, denominator: shortest / common }
    }

    /// The probable prime that the answer rests on, if any.
    pub fn probable_prime(&self) -> Option<u128> {
        self.determinant.probable_prime()
    }

    /// Lists them one by one, in an order that depends on the matrix alone.
    pub fn iter(&self) -> impl Iterator<Item = Vec<Matrix>> {
        let descend = |mut path: Vec<Step>, mut node: usize| {
            while let Some(&rest) = self.nodes[node].rests.first() {
                path.push(Step { node, choice: 0 });
                node = rest;
            }
            path
        };
        let paths = std::iter::successors(Some(descend(Vec::new(), 0)), move |path| {
            let turn = path.iter().rposition(|step| step.choice + 1 < self.nodes[step.node].rests.len())?;
            let mut path = path[..=turn].to_vec();
            path[turn].choice += 1;
            let rest = self.nodes[path[turn].node].rests[path[turn].choice];
            Some(descend(path, rest))
        });
        paths.map(|path| path.iter().map(|&step| self.atom(step)).collect())
    }

    /// The atom that a step takes off; the last one takes the remaining unit with it.
    fn atom(&self, step: Step) -> Matrix {
        let node = &self.nodes[step.node];
        match self.nodes[node.rests[step.choice]].matrix {
            rest if rest.is_unit() => node.matrix,
            rest => {
                node.matrix.transpose().divide_left(rest.transpose()).expect("a rest divides on the right").transpose()
            }
        }
    }
}

/// An edge of the graph.
#[derive(Clone, Copy)]
struct Step {
    node: usize,
    choice: usize,
}
