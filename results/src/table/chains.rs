//! Finds the factorizations of a matrix of the general family into atoms, from its splits alone.
//!
//! The left factors of the splits are all proper left divisors of the matrix. Order them by divisibility, with the
//! matrix on top, and say that P *covers* Q if Q divides P and no other divisor lies between them. That holds exactly
//! when Q⁻¹P is an atom, so the products of atoms that give the matrix are the maximal chains of this order.
//!
//! The table of splits has each divisor before its multiples. So one pass suffices: the chains that end in a divisor
//! are those of the divisors that it covers, each made one step longer. A divisor's index in that order is its *place*,
//! and the matrix itself has the last place. `docs/invariants.md` has the proofs.

/// A left factor `[[a,b],[c,d]]` with a positive determinant. Its entries are below z, which is at most 4000, so the
/// product of two fits into an `i32`.
#[derive(Clone, Copy)]
struct Divisor {
    entries: [i32; 4],
    determinant: i32,
}

impl Divisor {
    fn new(entries: [i32; 4]) -> Self {
        let [a, b, c, d] = entries;
        Self {
            entries,
            determinant: a * d - b * c,
        }
    }

    /// Returns whether `self` is a left divisor of `other`, which means that `self⁻¹·other` has non-negative integer
    /// entries.
    #[inline]
    fn divides(&self, other: &Self) -> bool {
        let [a, b, c, d] = self.entries;
        let [w, x, y, z] = other.entries;
        // These are the entries of that quotient, times the determinant of `self`.
        let scaled = [d * w - b * y, d * x - b * z, a * y - c * w, a * z - c * x];
        // One test of all four signs saves branches that no processor can predict.
        scaled.iter().fold(0, |signs, entry| signs | entry) >= 0
            && other.determinant % self.determinant == 0
            && scaled.iter().all(|entry| entry % self.determinant == 0)
    }
}

/// The left divisors of one matrix, and the chains through them. Its buffers are reused for the next matrix.
#[derive(Default)]
pub struct Chains {
    /// The proper divisors, each before its multiples.
    divisors: Vec<Divisor>,
    /// For each proper divisor, whether none of the others is a multiple of it. The matrix covers exactly these.
    is_maximal: Vec<bool>,
    /// For each place, the number of ordered products of atoms.
    ordered: Vec<u64>,
    /// For each place, the set of the lengths of those products, as `words_per_set` words with a bit for each length.
    lengths: Vec<u64>,
    words_per_set: usize,
    /// The places of the divisors that are covered by the one that is being added.
    covered: Vec<usize>,
}

impl Chains {
    /// Starts on a new matrix, and counts its products of atoms. Row i of the four columns is a left factor
    /// `[[a,b],[c,d]]`. They must be those of all splits of the matrix, in the order of their table.
    pub fn load(&mut self, entries: [&[u64]; 4]) {
        let count = entries[0].len();
        self.divisors.clear();
        self.divisors
            .extend((0..count).map(|row| Divisor::new(entries.map(|column| column[row] as i32))));
        self.is_maximal.clear();
        self.is_maximal.resize(count, true);
        self.ordered.clear();
        self.words_per_set = self.bound_on_length() / 64 + 1;
        self.lengths.clear();
        self.lengths.resize((count + 1) * self.words_per_set, 0);

        for place in 0..count {
            self.find_covered(place);
            self.count_chains_to(place);
        }
        // Last comes the matrix itself, which covers the maximal divisors.
        self.covered.clear();
        self.covered
            .extend((0..count).filter(|&place| self.is_maximal[place]));
        self.count_chains_to(count);
    }

    /// An upper bound on the number of atoms in a product. Along a chain no divisor comes twice, and the sum of the
    /// entries rises, so both the number of divisors and their largest sum limit it. The last 1 is for the matrix
    /// itself, which ends every chain.
    fn bound_on_length(&self) -> usize {
        let sum = |divisor: &Divisor| divisor.entries.iter().sum::<i32>() as usize;
        let largest_sum = self.divisors.iter().map(sum).max().unwrap_or(0);
        self.divisors.len().min(largest_sum) + 1
    }

    /// Sets `covered` to the divisors that the one at `place` covers, and marks them as not maximal. It goes down the
    /// order, so a divisor is covered unless it divides one that was already found to be.
    fn find_covered(&mut self, place: usize) {
        let divisors = &self.divisors;
        self.covered.clear();
        for (lower, divisor) in divisors[..place].iter().enumerate().rev() {
            if !divisor.divides(&divisors[place]) {
                continue;
            }
            let has_divisor_between = self
                .covered
                .iter()
                .any(|&at| divisor.divides(&divisors[at]));
            if !has_divisor_between {
                self.covered.push(lower);
                self.is_maximal[lower] = false;
            }
        }
    }

    /// Computes the number and the lengths of the products of atoms at `place`, from those of the `covered` divisors.
    /// Each of their products gives one that is longer by an atom.
    fn count_chains_to(&mut self, place: usize) {
        let (earlier, rest) = self.lengths.split_at_mut(place * self.words_per_set);
        let own = &mut rest[..self.words_per_set];
        if self.covered.is_empty() {
            // A divisor that covers nothing is an atom, and its only product has the length 1.
            own[0] = 1 << 1;
            self.ordered.push(1);
            return;
        }
        let mut ordered = 0_u64;
        for &lower in &self.covered {
            ordered = (ordered.checked_add(self.ordered[lower])).expect("z is at most 4000");
            // Adding 1 to every length shifts the set by one bit, which carries from word to word.
            let mut carry = 0;
            for (word, shorter) in own.iter_mut().zip(&earlier[lower * self.words_per_set..]) {
                *word |= shorter << 1 | carry;
                carry = shorter >> 63;
            }
        }
        self.ordered.push(ordered);
    }

    /// The number of ordered products of atoms that give the matrix.
    pub fn ordered(&self) -> u64 {
        self.ordered[self.divisors.len()]
    }

    /// The set of their lengths, as words whose bit n is set if there is a product of n atoms.
    pub fn lengths(&self) -> &[u64] {
        &self.lengths[self.divisors.len() * self.words_per_set..]
    }
}
