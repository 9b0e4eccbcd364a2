//! A checksum that tells whether the disk gave back what was written.
//!
//! That takes no cryptographic hash, and this one is several times as fast as the digest.

use matoms_store::block::{Absorb, Hashed};
use twox_hash::XxHash3_128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum(u128);

/// A reader or writer that takes the checksum of what passes through it.
pub type Summed<T> = Hashed<T, Sum>;

/// The state of a checksum over the bytes so far.
pub struct Sum(XxHash3_128);

impl Absorb for Sum {
    fn absorb(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }
}

impl Sum {
    /// Wraps a reader or a writer, so that its bytes are summed.
    pub fn over<T>(inner: T) -> Summed<T> {
        Hashed::with(inner, Self(XxHash3_128::new()))
    }

    pub fn checksum(&self) -> Checksum {
        Checksum(self.0.finish_128())
    }
}
