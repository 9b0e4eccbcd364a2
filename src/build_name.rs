//! The name of this build, which `build.rs` works out. It goes into the ledger, the evidence and `--version`.

/// The version, and a hash of the sources that decide what a worker computes.
pub const BUILD: &str = env!("MATOMS_BUILD");
