//! Made-up digests that stand for the results of computations.
//!
//! The simulation searches nothing, since the queue only compares digests. A digest here consists of the ends of its
//! block and a number that says which mistake was made, so the checks can tell a right result from a wrong one.

use matoms_search::Span;
use matoms_store::block::Digest;
use rand::Rng;

const NO_MISTAKE: u64 = 0;
const MISTAKE_OF_BAD_BUILD: u64 = 1;

/// The digest of the right result for `block`.
pub fn right_digest(block: Span) -> Digest {
    digest(block, NO_MISTAKE)
}

/// The wrong digest that every worker with the bad build finds for `block`.
pub fn biased_digest(block: Span) -> Digest {
    digest(block, MISTAKE_OF_BAD_BUILD)
}

/// A wrong digest that almost surely agrees with no other.
pub fn random_wrong_digest(block: Span, random: &mut impl Rng) -> Digest {
    // Setting the second bit keeps the number apart from the two constants.
    digest(block, random.random::<u64>() | 2)
}

fn digest(block: Span, mistake: u64) -> Digest {
    let words: [u64; 4] = [block.first().0.into(), block.last().0.into(), mistake, 0];
    let bytes = words.map(u64::to_le_bytes);
    Digest(bytes.as_flattened().try_into().unwrap())
}
