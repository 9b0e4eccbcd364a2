//! What the kernel needs to choose, among the progressions with the same a, those that can have coprime terms.
//!
//! The [walk](crate::sieve::walk), which defines arches, lines and these letters, offers a group of consecutive numbers
//! at a time: the δ of some arches, or the u of some lines. A number qualifies if it has an inverse modulo α or a, and
//! if it shares just the right primes with x. The kernel returns those that qualify as *partners*.

use crate::sieve::progression::GROUP;

/// A set of the distinct primes of x. Bit i stands for the i-th smallest, counted from 0.
pub type Primes = u8;

/// What tells a progression from the others with its a. The low half is the δ of an arch or the u of a line, and
/// the high half is the inverse of that modulo α or a. Both are below 2¹⁴.
pub type Partner = u32;

/// The `len` numbers from `first` on, and what is known of each. Entry i of each table belongs to `first + i`.
#[derive(Clone, Copy)]
pub struct Candidates<'a> {
    pub first: u32,
    /// The number of candidates, which is at most [`GROUP`].
    pub len: usize,
    /// The inverse of each number. It is 0 where there is none, and then the number does not qualify.
    pub inverses: &'a [u16; GROUP],
    /// Two sets of primes of x for each number, of which only the union matters. For a line, they are those that divide
    /// u and 2a + u. For an arch, both are those that divide δ.
    pub shared: [&'a [Primes; GROUP]; 2],
    /// The primes that are tested.
    pub mask: Primes,
    /// A number qualifies only if, of the primes in `mask`, its union has exactly these. That is none, except that some
    /// arches need an even δ.
    pub needed: Primes,
}
