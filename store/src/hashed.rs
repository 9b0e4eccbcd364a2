//! Hashes bytes on their way to or from somewhere else.
//!
//! Blocks and files are hashed in the same pass that writes or reads them. Blocks use BLAKE3, which is fast, and files
//! use SHA-256, which users can check with common tools.

use std::io::{self, Read, Write};

/// A hash function that takes its input in pieces.
pub trait Absorb {
    /// Takes the next piece.
    fn absorb(&mut self, bytes: &[u8]);
}

impl Absorb for blake3::Hasher {
    fn absorb(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }
}

impl Absorb for ring::digest::Context {
    fn absorb(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }
}

/// A reader or writer that hashes and counts what passes through it.
pub struct Hashed<T, H = blake3::Hasher> {
    /// The wrapped reader or writer. Bytes that go to it directly are not hashed.
    pub inner: T,
    hasher: H,
    count: u64,
}

impl<T, H: Absorb> Hashed<T, H> {
    /// Wraps `inner` with any hash function.
    pub fn with(inner: T, hasher: H) -> Self {
        Self {
            inner,
            hasher,
            count: 0,
        }
    }

    /// The state of the hash after all bytes so far.
    pub fn hasher(&self) -> &H {
        &self.hasher
    }

    /// How many bytes have passed.
    pub fn count(&self) -> u64 {
        self.count
    }

    fn hash_and_count(&mut self, bytes: &[u8]) {
        self.hasher.absorb(bytes);
        self.count += bytes.len() as u64;
    }
}

impl<W: Write, H: Absorb> Write for Hashed<W, H> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.hash_and_count(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<R: Read, H: Absorb> Read for Hashed<R, H> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(bytes)?;
        self.hash_and_count(&bytes[..read]);
        Ok(read)
    }
}
