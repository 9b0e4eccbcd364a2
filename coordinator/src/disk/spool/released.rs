//! The journal of release 0.1.1, which is read and then written anew.
//!
//! A record is the length of its JSON and that of its census (4 bytes each), these two, and 8 bytes of
//! their BLAKE3 hash.

use serde::de::DeserializeOwned;

const SEAL: usize = 8;

/// Takes the next whole record, and its census, off `bytes`.
pub fn next<'a, T: DeserializeOwned>(bytes: &mut &'a [u8]) -> Option<(T, &'a [u8])> {
    let lengths = bytes.first_chunk::<8>()?.as_chunks().0;
    let [json, census] = [0, 1].map(|index| u32::from_le_bytes(lengths[index]) as usize);
    let (sealed, rest) = bytes.split_at_checked(8 + json + census)?;
    let rest = rest.strip_prefix(&blake3::hash(sealed).as_bytes()[..SEAL])?;
    let record = serde_json::from_slice(&sealed[8..8 + json]).ok()?;
    *bytes = rest;
    Some((record, &sealed[8 + json..]))
}
