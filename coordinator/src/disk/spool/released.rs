//! Reads the journals of release 0.1.1, so that a run of that release can be resumed. They are then written anew.
//!
//! Its records are binary. Each has these fields in turn: the length of its JSON and the length of its census, in 4
//! bytes each and little-endian; the JSON; the census; and the first 8 bytes of the BLAKE3 hash of all that.

use super::record::Record;

/// The bytes of the two lengths.
const HEADER_BYTES: usize = 8;
/// The bytes of the hash.
const SEAL_BYTES: usize = 8;

/// Takes the next record off the front of `bytes`. If they do not start with an intact one, it leaves them as they are.
pub fn take_record(bytes: &mut &[u8]) -> Option<Record> {
    let (json_len, rest) = bytes.split_first_chunk::<4>()?;
    let (census_len, _) = rest.split_first_chunk::<4>()?;
    let json_end = HEADER_BYTES + u32::from_le_bytes(*json_len) as usize;
    let census_end = json_end + u32::from_le_bytes(*census_len) as usize;

    let (hashed, rest) = bytes.split_at_checked(census_end)?;
    let hash = blake3::hash(hashed);
    let rest = rest.strip_prefix(&hash.as_bytes()[..SEAL_BYTES])?;

    let mut record: Record = serde_json::from_slice(&hashed[HEADER_BYTES..json_end]).ok()?;
    record.census = hashed[json_end..].to_vec();
    *bytes = rest;
    Some(record)
}
