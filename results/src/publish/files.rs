//! The names by which the files of a publication refer to each other, and the hash that identifies a file.

use ring::digest::{SHA256, digest};

use crate::folder::Sha256;

/// The folder within a publication that holds the manifest and the tables.
pub const RESULTS: &str = "results";
/// The picture that the README and the page show.
pub const PICTURE: &str = "plot.png";
/// The table of running totals.
pub const TOTALS: &str = "totals.csv";

pub fn sha256(bytes: &[u8]) -> Sha256 {
    let hash = digest(&SHA256, bytes);
    Sha256(hash.as_ref().try_into().expect("SHA-256 has 32 bytes"))
}
