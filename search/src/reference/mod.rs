//! Slow, plain searches of the bisymmetric family, against which the sieve is checked.
//!
//! They share no code with the sieve, so that one mistake cannot be in both. [`paper_loop`] is the loop of the
//! paper, and the divisor table, behind [`census`] and [`factorizations`], is the same loop made fast enough for
//! `verify --recompute`.

mod divisor_table;
mod paper;

pub use divisor_table::{census, factorizations};
pub use paper::paper_loop;
