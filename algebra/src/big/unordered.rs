//! Two invariants of the factorizations up to order, for a matrix whose factors commute.
//!
//! Up to order, a factorization is a multiset of atoms. A *step* leads from one such multiset to another, and its
//! *distance* is the number of atoms that it removes or the number that it adds, whichever is larger. The *catenary
//! degree* is the least N for which steps of distance at most N connect all multisets of the matrix.
//!
//! Both the number of the multisets and that degree are computed on the [graph of divisors](super::factorizations),
//! without listing any multiset. An edge there takes one atom off a divisor, and leads to its *rest*. Each pass goes
//! from the unit up to node 0, which is the matrix itself. `docs/algebra.md` explains the two methods.

use std::cmp::Ordering;

use num_bigint::BigUint;

use super::integer::block_bytes;
use super::memory::{MemoryBudget, matrix_bytes};
use super::{Effort, Factorizations, Matrix, Natural};
use crate::Undecided;

/// The bytes for each edge while the multisets are counted. An edge is then a node's index and a reference, and
/// sorting takes as much again.
const SORTED_EDGE_BYTES: u64 = 32;

/// The words for each of the [`Members`] of a node while they are joined: its length, its parent in the forest, its
/// place in the sorted order, and its class.
const WORDS_PER_MEMBER: u64 = 4;

/// The invariants of the multisets of atoms that have one product, where associates count as the same atom.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unordered {
    /// The number of multisets, which is |Z| in commutative factorization theory.
    pub count: BigUint,
    /// The least N for which steps that exchange at most N atoms for at most N others connect them all. It is 0 if
    /// there is only one multiset.
    pub catenary_degree: u64,
}

/// An edge out of a node, with the number of the atom that it takes off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AtomEdge {
    /// The atom's rank among all atoms that divide the matrix.
    pub atom: usize,
    /// The node to which the edge leads.
    pub rest: usize,
}

/// The classes into which steps up to some distance connect the multisets of one node. They are numbered from 0.
#[derive(Clone, Default)]
struct Classes {
    /// The length of the shortest multiset in each class.
    shortest: Vec<u64>,
    /// For one edge after the other, and for each class of the edge's rest: the class here into which that one
    /// falls once the edge's atom is added.
    images: Vec<usize>,
    /// The index in `images` at which those of each edge start, and last of all the length of `images`.
    starts: Vec<usize>,
}

impl Classes {
    /// Returns the images for the node's edge with the index `edge`.
    fn images_of(&self, edge: usize) -> &[usize] {
        &self.images[self.starts[edge]..self.starts[edge + 1]]
    }

    fn heap_bytes(&self) -> u64 {
        let lists = [
            self.shortest.capacity(),
            self.images.capacity(),
            self.starts.capacity(),
        ];
        lists.map(|words| block_bytes(words as u64)).iter().sum()
    }
}

/// Disjoint sets of indices, as a union-find forest. It holds the parent of each index, and a root is its own
/// parent.
struct Forest(Vec<usize>);

impl Forest {
    /// Returns the index that stands for the set of `at`, and shortens the way there.
    fn root(&mut self, mut at: usize) -> usize {
        while self.0[at] != at {
            self.0[at] = self.0[self.0[at]];
            at = self.0[at];
        }
        at
    }

    /// Unites the sets of `first` and `second`.
    fn join(&mut self, first: usize, second: usize) {
        let root = self.root(first);
        self.0[root] = self.root(second);
    }
}

/// The classes of all rests of one node, side by side. With its edge's atom added, each of these *members* is a
/// connected set of multisets of the node, and together they cover all of them.
struct Members {
    /// The index at which the members of each edge start, and last of all their number.
    starts: Vec<usize>,
    /// The length of the shortest multiset in each member, with the added atom.
    lengths: Vec<u64>,
    /// The members that are known to share a multiset, and so belong to one class.
    forest: Forest,
}

impl Members {
    /// Returns the `starts` for a node with these `edges`, given the classes of all nodes below it.
    fn starts(edges: &[AtomEdge], classes: &[Classes]) -> Vec<usize> {
        let mut starts = Vec::with_capacity(edges.len() + 1);
        let mut count = 0;
        starts.push(count);
        for edge in edges {
            count += classes[edge.rest].shortest.len();
            starts.push(count);
        }
        starts
    }

    /// Returns the members of such a node, none of them joined yet.
    fn new(starts: Vec<usize>, edges: &[AtomEdge], classes: &[Classes]) -> Self {
        let count = starts[edges.len()];
        let mut lengths = Vec::with_capacity(count);
        for edge in edges {
            lengths.extend(classes[edge.rest].shortest.iter().map(|length| length + 1));
        }
        Self {
            starts,
            lengths,
            forest: Forest((0..count).collect()),
        }
    }

    /// Makes a class of each set of joined members. But all sets with a multiset of at most `distance` atoms become
    /// one class, since one step connects any two such multisets. `longest_step` is raised to the longest step that
    /// this takes.
    fn into_classes(mut self, distance: u64, longest_step: &mut u64) -> Classes {
        const NO_CLASS_YET: usize = usize::MAX;
        let count = self.lengths.len();
        // In this order, each set is first met at its shortest multiset, and class 0 has the shortest of all.
        let mut by_length: Vec<_> = (0..count).collect();
        by_length.sort_unstable_by_key(|&member| self.lengths[member]);

        let mut class_of_root = vec![NO_CLASS_YET; count];
        let mut shortest = Vec::new();
        for member in by_length {
            let root = self.forest.root(member);
            if class_of_root[root] != NO_CLASS_YET {
                continue;
            }
            let length = self.lengths[member];
            if length <= distance && !shortest.is_empty() {
                class_of_root[root] = 0;
                *longest_step = length.max(*longest_step);
            } else {
                class_of_root[root] = shortest.len();
                shortest.push(length);
            }
        }
        let images = (0..count)
            .map(|member| class_of_root[self.forest.root(member)])
            .collect();
        Classes {
            shortest,
            images,
            starts: self.starts,
        }
    }
}

/// The graph of divisors of a matrix whose factors commute, with numbered atoms.
struct Graph<'a> {
    /// The edges out of each node, by rising atom.
    edges: Vec<Vec<AtomEdge>>,
    /// The nodes, each after all its rests. The first is the unit.
    order: &'a [usize],
    effort: Effort<'a>,
    /// The memory that each pass over the graph may take.
    memory: MemoryBudget,
}

impl Graph<'_> {
    /// Counts the multisets of the matrix, as one counts the ways to change money. The atoms are allowed one after
    /// the other, and each node keeps the number of its multisets that have only the atoms so far.
    fn count_multisets(&self) -> Result<BigUint, Undecided> {
        let mut memory = self.memory;
        for edges in &self.edges {
            memory.spend(size_of::<BigUint>() as u64 + SORTED_EDGE_BYTES * edges.len() as u64)?;
        }
        let mut by_atom = Vec::new();
        for &node in self.order {
            for edge in &self.edges[node] {
                by_atom.push((node, edge));
            }
        }
        // The sort is stable, so among the edges of one atom a rest still comes before its node.
        by_atom.sort_by_key(|(_, edge)| edge.atom);

        let mut counts = vec![BigUint::ZERO; self.edges.len()];
        let unit = self.order[0];
        counts[unit] = 1_u8.into();
        for (node, edge) in by_atom {
            let sum = &counts[node] + &counts[edge.rest];
            memory.spend(sum.heap_bytes() - counts[node].heap_bytes())?;
            counts[node] = sum;
        }
        Ok(counts.swap_remove(0))
    }

    /// Returns the index of the edge of `node` that takes off `atom`, which must divide it.
    fn edge_index(&self, node: usize, atom: usize) -> usize {
        self.edges[node]
            .binary_search_by_key(&atom, |edge| edge.atom)
            .expect("the atoms commute")
    }

    /// If steps of at most `distance` connect all multisets of the matrix, returns the longest step that was used.
    /// Otherwise returns `None`.
    ///
    /// A step that keeps an atom is a step in that atom's rest, and one that keeps none is between two multisets of
    /// at most `distance` atoms. So a node's classes are those of its rests, joined where they share a multiset,
    /// and where both have a short one.
    fn connects(&self, distance: u64) -> Result<Option<u64>, Undecided> {
        let mut memory = self.memory;
        memory.spend((size_of::<Classes>() * self.edges.len()) as u64)?;
        let mut classes = vec![Classes::default(); self.edges.len()];
        // The unit has one class, with the empty multiset.
        classes[self.order[0]].shortest.push(0);
        let mut longest_step = 0;
        for &node in &self.order[1..] {
            let edges = &self.edges[node];
            let starts = Members::starts(edges, &classes);
            let scratch_bytes = block_bytes(WORDS_PER_MEMBER * starts[edges.len()] as u64);
            memory.spend(scratch_bytes)?;
            let mut members = Members::new(starts, edges, &classes);
            self.join_overlapping(node, &mut members, &classes)?;
            classes[node] = members.into_classes(distance, &mut longest_step);
            memory.spend(classes[node].heap_bytes())?;
            memory.refund(scratch_bytes);
        }
        let is_connected = classes[0].shortest.len() == 1;
        Ok(is_connected.then_some(longest_step))
    }

    /// Joins the `members` of `node` that share a multiset.
    ///
    /// A multiset with two different atoms A and B lies in a member of A's edge and in one of B's. Taking off both
    /// atoms, in either order, leads to the same node. Each class of that node has an image in the rest of A and
    /// one in the rest of B, and these two members are joined.
    fn join_overlapping(
        &self,
        node: usize,
        members: &mut Members,
        classes: &[Classes],
    ) -> Result<(), Undecided> {
        let edges = &self.edges[node];
        for (a_index, a) in edges.iter().enumerate() {
            self.effort.check()?;
            for (b_after_a_index, b_after_a) in self.edges[a.rest].iter().enumerate() {
                // Each pair of atoms is handled once.
                if b_after_a.atom <= a.atom {
                    continue;
                }
                let b_index = self.edge_index(node, b_after_a.atom);
                let b = edges[b_index];
                let a_after_b_index = self.edge_index(b.rest, a.atom);
                let in_rest_of_a = classes[a.rest].images_of(b_after_a_index);
                let in_rest_of_b = classes[b.rest].images_of(a_after_b_index);
                let a_start = members.starts[a_index];
                let b_start = members.starts[b_index];
                for (of_a, of_b) in in_rest_of_a.iter().zip(in_rest_of_b) {
                    members.forest.join(a_start + of_a, b_start + of_b);
                }
            }
        }
        Ok(())
    }

    /// Finds the least distance that connects the multisets, of which there must be at least two. It starts with no
    /// bound, and then asks each time for shorter steps than the longest that was used. Starting with short distances
    /// would leave many classes, which take time and memory.
    fn catenary_degree(&self) -> Result<u64, Undecided> {
        let mut degree = u64::MAX;
        // Multisets with one product differ in at least two atoms.
        while degree > 2
            && let Some(longest_step) = self.connects(degree - 1)?
        {
            degree = longest_step;
        }
        Ok(degree)
    }
}

impl Factorizations {
    /// Returns the edges out of each node, by rising atom. The matrix must be coprime and bisymmetric.
    pub(super) fn atom_edges(
        &self,
        effort: Effort,
        memory: &mut MemoryBudget,
    ) -> Result<Vec<Vec<AtomEdge>>, Undecided> {
        let atoms = self.sorted_atoms(effort, memory)?;
        let mut all_edges = Vec::with_capacity(self.nodes.len());
        for (from, node) in self.nodes.iter().enumerate() {
            // An edge takes two words.
            let list_bytes = block_bytes(2 * node.rests.len() as u64);
            memory.spend(size_of::<Vec<AtomEdge>>() as u64 + list_bytes)?;
            let mut edges = Vec::with_capacity(node.rests.len());
            for &rest in &node.rests {
                effort.check()?;
                let taken_off = self.quotient(from, rest);
                let atom = atoms
                    .binary_search_by(|atom| compare_atoms(atom, &taken_off))
                    .expect("the atoms commute");
                edges.push(AtomEdge { atom, rest });
            }
            edges.sort_unstable();
            all_edges.push(edges);
        }
        Ok(all_edges)
    }

    /// Returns the atoms of all edges, each once, in the order of [`compare_atoms`]. The factors commute, so the
    /// edges out of the matrix itself have them all.
    fn sorted_atoms(
        &self,
        effort: Effort,
        memory: &mut MemoryBudget,
    ) -> Result<Vec<Matrix>, Undecided> {
        let mut atoms = Vec::new();
        for &rest in &self.nodes[0].rests {
            effort.check()?;
            let atom = self.quotient(0, rest);
            memory.spend(matrix_bytes(&atom))?;
            // A copy is kept, since the entries that a division returns may have far more capacity than their digits
            // need.
            atoms.push(atom.clone());
        }
        atoms.sort_unstable_by(compare_atoms);
        Ok(atoms)
    }

    /// Returns the invariants up to order, or `None` unless the matrix is coprime and bisymmetric. The factors of
    /// other matrices need not commute.
    ///
    /// # Errors
    /// If one of the limits is reached.
    pub fn unordered(&self, effort: Effort) -> Result<Option<Unordered>, Undecided> {
        if !self.matrix().is_coprime_bisymmetric() {
            return Ok(None);
        }
        let mut memory = self.memory_left(effort)?;
        let edges = self.atom_edges(effort, &mut memory)?;
        let graph = Graph {
            edges,
            order: &self.order,
            effort,
            memory,
        };
        let count = graph.count_multisets()?;
        let has_several_multisets = count.bits() > 1;
        let catenary_degree = if has_several_multisets {
            graph.catenary_degree()?
        } else {
            0
        };
        Ok(Some(Unordered {
            count,
            catenary_degree,
        }))
    }
}

/// Orders bisymmetric atoms by their smaller entry, and then by the larger. With a positive determinant, the
/// smaller entry is x.
fn compare_atoms(one: &Matrix, other: &Matrix) -> Ordering {
    (&one.x, &one.w).cmp(&(&other.x, &other.w))
}
