//! Arithmetic progressions of solutions, a group at a time.
//!
//! With `u = b − a` and `v = c − d`, a split `[x,y] = [a,b]·[c,d]` solves `x = 2ad + av + ud`, and its gap y − x is
//! `u·v`. Once two suitable unknowns are fixed, the solutions form an arithmetic progression: an *arch* if a and d are
//! fixed, and a *line* if a and u are. Each step adds a constant to u, and takes another from v. A group keeps each
//! number of its progressions in an array of its own, so that vectors can load them.

/// The most progressions that are handled at once. Their arrays then take 4 KiB, and stay in the first-level cache.
pub const GROUP: usize = 256;
/// The bits of a [tag](Progressions::tag) that a and u share. They are enough, since `a·u < x < 2²⁷`.
pub const TAG_BITS: u32 = 28;

/// The [`GROUP`] entries of `table` from the index `first` on. The table must be long enough.
#[inline(always)]
pub fn group<T>(table: &[T], first: u32) -> &[T; GROUP] {
    table[first as usize..]
        .first_chunk()
        .expect("the table has a group to spare")
}

/// Progressions with the same a. The i-th has the solutions `(u[i] + k·rise, v[i] − k·fall[i])` for k in
/// `0..len[i]`. The u and v of an empty one are junk.
pub struct Progressions {
    /// The number of progressions. The arrays hold junk beyond it.
    pub count: usize,
    pub a: u32,
    /// What each step adds to u: a multiple of α = a/gcd(a,d) on an arch, and 0 on a line.
    pub rise: u32,
    /// What each step takes from v: a multiple of δ = d/gcd(a,d) on an arch, and of 2a + u on a line.
    pub fall: [u32; GROUP],
    /// The u of each first term.
    pub u: [u32; GROUP],
    /// The v of each first term.
    pub v: [u32; GROUP],
    /// The number of terms of each progression.
    pub len: [u32; GROUP],
}

impl Default for Progressions {
    fn default() -> Self {
        Self {
            count: 0,
            a: 1,
            rise: 0,
            fall: [0; GROUP],
            u: [0; GROUP],
            v: [0; GROUP],
            len: [0; GROUP],
        }
    }
}

impl Progressions {
    /// The tag of these progressions with u left out. A term's tag is this, with its u in the low bits.
    ///
    /// A *tag* packs a and u in 32 bits, so that tags sort as the pairs (a,u) do. From the top it has the length of
    /// a in bits, then a, and then u in all the bits that are left.
    #[inline]
    pub fn tag(&self) -> u32 {
        let length = self.a.ilog2() + 1;
        length << TAG_BITS | self.a << (TAG_BITS - length)
    }
}
