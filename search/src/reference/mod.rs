//! Slow, plain searches that share no code with the sieve.

mod divisor_table;
mod paper;

pub use divisor_table::{census, factorizations};
pub use paper::paper_loop;
