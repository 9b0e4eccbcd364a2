//! Lists factorizations of a matrix as *witnesses* of its invariants: all of them, one of each length, or each
//! multiset of atoms once.
//!
//! In the [graph of divisors](super::factorizations), an edge takes one atom off a divisor and leads to its *rest*, and
//! a factorization is a path from the matrix, node 0, to the unit. Each list is a walk through that graph that never
//! meets a dead end, so it costs only as much as is taken from it.

use num_bigint::BigUint;

use super::unordered::AtomEdge;
use super::{Effort, Factorizations, Matrix, Undecided, Unordered};

/// Which products of atoms to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Which {
    /// All of them, as [`Factorizations::products`] lists them.
    All,
    /// For each length, the first product in that list that has it. The shortest comes first.
    EachLength,
    /// Each multiset of atoms once, with its atoms by rising smaller entry. The matrix must be coprime and bisymmetric.
    Unordered,
}

/// The atoms of one product, from the left.
type Atoms<'a> = Box<dyn ExactSizeIterator<Item = Matrix> + 'a>;

/// The invariants of a matrix, and some of its products of atoms.
#[derive(Debug)]
pub struct Witnesses {
    all: Factorizations,
    unordered: Option<Unordered>,
    which: Which,
    /// For [`Which::Unordered`], the result of [`edges_of_least_atoms`]. For the other lists it is empty.
    edges: Vec<Vec<AtomEdge>>,
}

impl Witnesses {
    /// Builds the graph of divisors and computes the invariants. That is all the work that can reach a limit, so
    /// listing the products cannot fail.
    ///
    /// # Errors
    /// If the matrix is singular, if its factors should commute and need not, or if one of the limits is reached.
    pub fn of(matrix: &Matrix, which: Which, effort: Effort) -> Result<Self, Undecided> {
        if which == Which::Unordered && !matrix.is_coprime_bisymmetric() {
            return Err(Undecided::OrderMatters);
        }
        let all = Factorizations::of(matrix, effort)?;
        let unordered = all.unordered(effort)?;
        let edges = match which {
            Which::Unordered => edges_of_least_atoms(&all, effort)?,
            _ => Vec::new(),
        };
        Ok(Self {
            all,
            unordered,
            which,
            edges,
        })
    }

    /// Returns the graph of divisors that the products come from.
    pub fn factorizations(&self) -> &Factorizations {
        &self.all
    }

    /// Returns the invariants up to order, if the matrix is coprime and bisymmetric.
    pub fn unordered(&self) -> Option<&Unordered> {
        self.unordered.as_ref()
    }

    /// How many products [`iter`](Self::iter) gives.
    pub fn count(&self) -> BigUint {
        match (self.which, &self.unordered) {
            (Which::EachLength, _) => self.all.lengths().len().into(),
            (Which::Unordered, Some(unordered)) => unordered.count.clone(),
            _ => self.all.count().clone(),
        }
    }

    /// Lists the products. Each multiplies to the very matrix, and every factor but its last has a positive
    /// determinant.
    pub fn iter(&self) -> Box<dyn Iterator<Item = Atoms<'_>> + '_> {
        match self.which {
            Which::All => Box::new(self.all.products().map(|atoms| Box::new(atoms) as Atoms)),
            Which::EachLength => {
                let lengths = self.all.lengths().into_iter();
                Box::new(lengths.map(|length| self.atoms(self.path_of_length(length))))
            }
            Which::Unordered => Box::new(self.rising_paths().map(|path| self.atoms(path))),
        }
    }

    /// Lists the atoms along a path, which is given as its nodes from the matrix to the unit.
    fn atoms(&self, path: Vec<usize>) -> Atoms<'_> {
        Box::new((1..path.len()).map(move |at| self.all.atom_between(path[at - 1], path[at])))
    }

    /// Returns the nodes of the first path with `length` edges. Each step goes to the first rest that has the
    /// length which is still missing.
    fn path_of_length(&self, length: u64) -> Vec<usize> {
        let nodes = &self.all.nodes;
        let mut node = 0;
        let mut path = vec![node];
        for missing in (0..length).rev() {
            let rest = nodes[node]
                .rests
                .iter()
                .find(|&&rest| nodes[rest].has_length(missing));
            node = *rest.expect("a node's lengths come from its rests");
            path.push(node);
        }
        path
    }

    /// Lists the paths along which the atoms never get smaller, each as its nodes. There is one for each multiset.
    ///
    /// During the walk, a step is a slice of its node's edges. The first is the edge that the path takes, and the
    /// others have yet to be tried.
    fn rising_paths(&self) -> impl Iterator<Item = Vec<usize>> {
        let first = self.extend_to_unit(Vec::new());
        let walks = std::iter::successors(Some(first), |steps| {
            // The next path turns off at the last step that has an edge left to try.
            let turn = steps.iter().rposition(|edges| edges.len() > 1)?;
            let mut steps = steps[..=turn].to_vec();
            steps[turn] = &steps[turn][1..];
            Some(self.extend_to_unit(steps))
        });
        walks.map(|steps| {
            let rests = steps.iter().map(|edges| edges[0].rest);
            std::iter::once(0).chain(rests).collect()
        })
    }

    /// Continues a walk to the unit, always by the least atom that is not below the one before.
    fn extend_to_unit<'a>(&'a self, mut steps: Vec<&'a [AtomEdge]>) -> Vec<&'a [AtomEdge]> {
        loop {
            let (node, least_atom) = match steps.last() {
                Some([taken, ..]) => (taken.rest, taken.atom),
                // A walk starts at the matrix itself, with any atom.
                _ => (0, 0),
            };
            let edges = &self.edges[node];
            if edges.is_empty() {
                return steps;
            }
            // Some edge is allowed, since `edges_of_least_atoms` has kept only edges after which a walk can go on.
            let first_allowed = edges.partition_point(|edge| edge.atom < least_atom);
            steps.push(&edges[first_allowed..]);
        }
    }
}

/// Returns, for each node, only those edges whose atom is the least in some multiset of that node. A walk with
/// rising atoms can go on after exactly these.
///
/// An edge is such if its rest is the unit, or has such an edge with an atom that is no smaller.
fn edges_of_least_atoms(
    all: &Factorizations,
    effort: Effort,
) -> Result<Vec<Vec<AtomEdge>>, Undecided> {
    let mut memory = all.memory_left(effort)?;
    let mut edges = all.atom_edges(effort, &mut memory)?;
    // In this order, the edges of the rests are filtered already. Every node but the unit keeps an edge, so a rest
    // without any is the unit.
    for &node in &all.order {
        let mut kept = std::mem::take(&mut edges[node]);
        kept.retain(|edge| match edges[edge.rest].last() {
            Some(greatest) => greatest.atom >= edge.atom,
            None => true,
        });
        edges[node] = kept;
    }
    Ok(edges)
}
