//! Finds the factorizations of a coprime bisymmetric matrix into atoms, from its splits alone.
//!
//! Every proper divisor of the matrix is a factor in one of its splits, so nothing has to be factored. Each divisor has
//! its own absolute determinant, so that one number stands for it, and a product of divisors is a product of numbers.
//!
//! The divisors are kept in a list in which each comes before its multiples, and a divisor's index in that list is its
//! *place*. The left factors of the splits come first, in the order of their rows, and then the right factors
//! backwards. So the two factors of a split have places that mirror each other.
//!
//! A divisor splits in turn exactly when the matrix is a product of three non-units, and two of those three are always
//! left factors. So trying all pairs of left factors finds all splits of all divisors. The divisors without any split
//! are the atoms, and one pass over the list counts the products of atoms. `docs/invariants.md` has the proofs.
//!
//! This runs once for every non-atom of a table, so it allocates nothing once its buffers have grown, and its inner
//! loops avoid branches on purpose.

use std::ops::Range;

/// A summary of the ordered products of atoms that give one matrix.
#[derive(Clone, Copy, Default)]
struct Products {
    /// How many they are.
    count: u64,
    /// Bit n is set if one of them has n atoms.
    lengths: u64,
}

impl Products {
    /// Adds the products that consist of one more atom followed by a product of `rest`.
    fn extend(&mut self, rest: Self) {
        // The limit on x keeps the count far below 2⁶⁴.
        self.count = (self.count.checked_add(rest.count)).expect("x is at most 10^8");
        self.lengths |= rest.lengths << 1;
    }
}

/// What is known of one proper divisor, up to associates.
#[derive(Clone, Copy)]
struct Node {
    products: Products,
    /// The divisor's splits form a linked list within [`Poset::splits`], and this is the index of the first. An atom
    /// has none.
    first_split: Option<u32>,
}

/// The node of an atom. Every divisor starts as this, until a split of it is found.
const ATOM: Node = Node {
    products: Products {
        count: 1,
        lengths: 1 << 1,
    },
    first_split: None,
};

/// A proper divisor as the product of two others, in either order.
#[derive(Clone, Copy)]
struct Split {
    /// The places of the two factors.
    factors: [usize; 2],
    /// The index of the next split of the same divisor.
    next: Option<u32>,
}

/// A summary of the factorizations of a matrix into atoms when their order is ignored.
#[derive(Clone, Copy)]
pub struct Multisets {
    /// How many multisets of atoms have the matrix as their product.
    pub count: u64,
    /// The least N such that steps of [`distance`] at most N connect all of them, or 0 if there is only one.
    pub catenary_degree: u64,
}

/// The divisors of one matrix, ordered by divisibility. Its buffers are reused for the next matrix.
#[derive(Default)]
pub struct Poset {
    /// The number of splits of the matrix itself, which are its rows in the table.
    rows: usize,
    /// The products of atoms that give the matrix itself.
    products: Products,
    /// The absolute determinant of the divisor at each place.
    determinants: Vec<u64>,
    /// If the matrix is the square of a divisor, the place of that divisor as a left factor. Its mirrored place has the
    /// determinant 0, and is unused.
    square_root: Option<usize>,
    /// The node of the divisor at each place.
    nodes: Vec<Node>,
    /// The splits of all proper divisors. If there are none, every proper divisor is an atom, and `determinants` and
    /// `nodes` may be left over from an earlier matrix.
    splits: Vec<Split>,
    /// The multisets of atoms that have been listed. Each is a range of `atoms`.
    multisets: Vec<Range<usize>>,
    /// The places of the atoms of all those multisets. Within one multiset they never rise.
    atoms: Vec<usize>,
    /// While multisets are listed, the atoms that have been chosen so far.
    path: Vec<usize>,
    /// While the catenary degree is computed, the distance from each remaining multiset to the spanning tree.
    distances: Vec<usize>,
}

impl Poset {
    /// Starts on a new matrix, and counts its products of atoms. Row i of the four columns is a split `[a,b]·[c,d]`.
    /// They must be all splits of the matrix in the order of their table, and there must be one at least. In that table
    /// a < b and c > d.
    #[inline]
    pub fn load(&mut self, [a, b, c, d]: [&[u64]; 4]) {
        // The entries of a factor are below x, so their squares fit.
        let determinants =
            |row: usize| [b[row].pow(2) - a[row].pow(2), c[row].pow(2) - d[row].pow(2)];
        self.rows = a.len();
        self.splits.clear();

        // Half of all non-atoms have just one split. If one of its factors split too, the matrix would have a second
        // split, unless it is A·A², where the right determinant is the square of the left one. So in all other cases
        // both factors are atoms, and no search is needed.
        let [left, right] = determinants(0);
        if self.rows == 1 && left.checked_mul(left) != Some(right) {
            self.square_root = if left == right { Some(0) } else { None };
        } else {
            self.place_divisors((0..self.rows).map(determinants));
            self.find_triples([a, b, c, d]);
        }

        self.products = if self.splits.is_empty() {
            // Each split is a product of two atoms in two orders, but a square has only one order.
            let squares = if self.square_root.is_some() { 1 } else { 0 };
            Products {
                count: (2 * self.rows - squares) as u64,
                lengths: 1 << 2,
            }
        } else {
            self.count_products()
        };
    }

    /// Fills the list of divisors from the determinants of the left and the right factor of each split.
    fn place_divisors(&mut self, determinants: impl Iterator<Item = [u64; 2]>) {
        let places = 2 * self.rows;
        self.determinants.clear();
        self.determinants.resize(places, 0);
        self.nodes.clear();
        self.nodes.resize(places, ATOM);
        self.square_root = None;
        for (row, [left, right]) in determinants.enumerate() {
            self.determinants[row] = left;
            if left == right {
                self.square_root = Some(row);
            } else {
                self.determinants[places - 1 - row] = right;
            }
        }
    }

    /// The place of the divisor by which the one at `place` must be multiplied to give the matrix.
    fn cofactor(&self, place: usize) -> usize {
        if self.square_root == Some(place) {
            place
        } else {
            self.determinants.len() - 1 - place
        }
    }

    /// Finds all ways to write the matrix as a product of three non-units, and records the splits of divisors that they
    /// imply. It tries each pair of left factors as the two with the lowest places, so each triple is found once.
    fn find_triples(&mut self, [a, b, c, d]: [&[u64]; 4]) {
        for second in 0..self.rows {
            // This right factor must be the product of the first and the third.
            let product = self.determinants[self.cofactor(second)];
            for first in 0..=second {
                // Let [a,b] be the first factor and [d,c] that right factor, each with its smaller entry first. If
                // [d,c] is [a,b] times a third factor, then a/b < d/c, and d exceeds a + b times the third factor's
                // smaller entry. That entry is `a[second]` at least, since the third factor does not come before the
                // second. One test of these two conditions and of the divisibility saves branches that are hard to
                // predict.
                let is_steeper = a[first] * c[second] < d[second] * b[first];
                let is_small = (a[first] + b[first]) * a[second] < d[second];
                if is_steeper & is_small & product.is_multiple_of(self.determinants[first]) {
                    self.add_triple(first, second, product / self.determinants[first]);
                }
            }
        }
    }

    /// Records a product of the divisors at `first` and `second` and a third one with this `determinant`. Any two of
    /// the three are a split of the cofactor of the remaining one. It does nothing unless there is such a third divisor
    /// at the place `second` or later.
    fn add_triple(&mut self, first: usize, second: usize, determinant: u64) {
        let later = &self.determinants[second..];
        let Some(distance) = later.iter().position(|&other| other == determinant) else {
            return;
        };
        let third = second + distance;
        self.add_split(self.cofactor(first), [second, third]);
        if second != first {
            self.add_split(self.cofactor(second), [first, third]);
        }
        if third != second {
            self.add_split(self.cofactor(third), [first, second]);
        }
    }

    /// Records that the divisor at the place `product` splits into those at the places `factors`.
    fn add_split(&mut self, product: usize, factors: [usize; 2]) {
        let index = self.splits.len() as u32;
        let next = self.nodes[product].first_split.replace(index);
        self.splits.push(Split { factors, next });
    }

    fn is_atom(&self, place: usize) -> bool {
        self.nodes[place].first_split.is_none()
    }

    /// Computes the products of atoms of each divisor from those of its factors, which have lower places. Returns those
    /// of the matrix itself.
    fn count_products(&mut self) -> Products {
        for place in 0..self.nodes.len() {
            if self.is_atom(place) {
                continue;
            }
            let mut products = Products::default();
            let mut next = self.nodes[place].first_split;
            while let Some(at) = next {
                let split = self.splits[at as usize];
                self.add_products_of_split(&mut products, split.factors);
                next = split.next;
            }
            self.nodes[place].products = products;
        }
        let mut products = Products::default();
        for left in 0..self.rows {
            self.add_products_of_split(&mut products, [left, self.cofactor(left)]);
        }
        products
    }

    /// Adds to `products` those whose first atom is one factor of a split, and whose other atoms give the other factor.
    #[inline]
    fn add_products_of_split(&self, products: &mut Products, [one, other]: [usize; 2]) {
        if self.is_atom(one) {
            products.extend(self.nodes[other].products);
        }
        if self.is_atom(other) && other != one {
            products.extend(self.nodes[one].products);
        }
    }

    /// The number of ordered products of atoms that give the matrix.
    pub fn ordered(&self) -> u64 {
        self.products.count
    }

    /// The set of their lengths, as one word whose bit n is set if there is a product of n atoms.
    pub fn lengths(&self) -> &[u64] {
        std::slice::from_ref(&self.products.lengths)
    }

    /// Counts the multisets of atoms that give the matrix, and finds their catenary degree. Unless all proper divisors
    /// are atoms, it has to list the multisets, which takes longer than all other invariants together.
    pub fn multisets(&mut self) -> Multisets {
        if self.splits.is_empty() {
            // Each split is a multiset, and shares no atom with another.
            return Multisets {
                count: self.rows as u64,
                catenary_degree: if self.rows > 1 { 2 } else { 0 },
            };
        }
        self.multisets.clear();
        self.atoms.clear();
        for left in 0..self.rows {
            // The first atom of a multiset may have any place.
            self.list_multisets_of_split([left, self.cofactor(left)], usize::MAX);
        }
        Multisets {
            count: self.multisets.len() as u64,
            catenary_degree: self.catenary_degree() as u64,
        }
    }

    /// Lists every multiset that consists of the atoms in `path` and of further atoms whose product is `divisor`. The
    /// further atoms have places up to `max_place`. Since the places never rise, each multiset is listed once.
    fn list_multisets(&mut self, divisor: usize, max_place: usize) {
        if self.is_atom(divisor) && divisor <= max_place {
            let start = self.atoms.len();
            self.atoms.extend(self.path.iter().chain([&divisor]));
            self.multisets.push(start..self.atoms.len());
        }
        let mut next = self.nodes[divisor].first_split;
        while let Some(at) = next {
            let split = self.splits[at as usize];
            self.list_multisets_of_split(split.factors, max_place);
            next = split.next;
        }
    }

    /// Does the part of [`list_multisets`](Self::list_multisets) in which the next atom is one factor of this split,
    /// and the remaining atoms give the other.
    fn list_multisets_of_split(&mut self, [one, other]: [usize; 2], max_place: usize) {
        let orders = [[one, other], [other, one]];
        let distinct_orders = if one == other { 1 } else { 2 };
        for &[atom, rest] in &orders[..distinct_orders] {
            if self.is_atom(atom) && atom <= max_place {
                self.path.push(atom);
                self.list_multisets(rest, atom);
                self.path.pop();
            }
        }
    }

    /// The catenary degree of the listed multisets, which is the longest edge of a minimum spanning tree on them. The
    /// tree is grown by Prim's method. Each multiset that joins it is removed from the list, so the list ends up empty.
    fn catenary_degree(&mut self) -> usize {
        let Self {
            multisets,
            atoms,
            distances,
            ..
        } = self;
        distances.clear();
        distances.resize(multisets.len(), usize::MAX);
        let mut nearest = 0;
        let mut degree = 0;
        loop {
            let joined = &atoms[multisets.swap_remove(nearest)];
            distances.swap_remove(nearest);
            for (least, other) in distances.iter_mut().zip(&*multisets) {
                *least = distance(joined, &atoms[other.clone()]).min(*least);
            }
            let Some(next) = (0..distances.len()).min_by_key(|&at| distances[at]) else {
                return degree;
            };
            nearest = next;
            degree = degree.max(distances[next]);
        }
    }
}

/// The distance of two multisets: the larger number of atoms that one has and the other lacks. Both are sorted with the
/// highest place first.
fn distance(left: &[usize], right: &[usize]) -> usize {
    let mut i = 0;
    let mut j = 0;
    let mut shared = 0;
    // This merges two sorted lists. It is an inner loop, so it adds the comparisons up and does not branch on them.
    while let (Some(a), Some(b)) = (left.get(i), right.get(j)) {
        i += usize::from(a >= b);
        j += usize::from(a <= b);
        shared += usize::from(a == b);
    }
    left.len().max(right.len()) - shared
}
