//! The sizes and the headers that the encoder and the decoder of a page share. The parent module describes the
//! encoding, with its deltas, runs, excesses and miniblocks.

/// How many deltas a run has. Parquet calls a run a block, and allows no shorter one.
pub const RUN: usize = 128;
/// How many deltas a miniblock has. Parquet allows no shorter one.
pub const MINI: usize = 32;

/// What the vector code needs to add up the deltas of a run.
#[derive(Clone, Copy)]
#[cfg_attr(
    not(target_arch = "x86_64"),
    allow(dead_code, reason = "only the vector code reads it")
)]
pub struct Start {
    /// The value before the run.
    pub last: u32,
    /// The least delta of the run.
    pub least: u32,
}

/// What a page has before the miniblocks of a run.
#[derive(Clone, Copy)]
pub struct RunHeader {
    /// The least delta of the run.
    pub least: i32,
    /// How many bits each excess of each miniblock takes.
    pub widths: [u8; RUN / MINI],
}

/// An upper bound on the bytes of a page of `rows` values. A value takes fewer than 7 bytes, which leaves room for the
/// headers of the runs, and 32 bytes hold the start of the page.
pub const fn page_limit(rows: usize) -> usize {
    8 * rows.next_multiple_of(RUN) + 32
}

/// The bytes with which a page of `rows` values starts: the length of a run, its number of miniblocks, and `rows`.
pub fn page_header(rows: usize) -> Vec<u8> {
    let mut page = Vec::new();
    for field in [RUN, RUN / MINI, rows] {
        put_varint(&mut page, field as u64);
    }
    page
}

/// Appends a number seven bits to a byte, the lowest first. Every byte but the last has its top bit set.
fn put_varint(page: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        page.push(value as u8 | 0x80);
        value >>= 7;
    }
    page.push(value as u8);
}

/// Appends a signed number in the zigzag code, which maps 0, −1, 1, −2, … to 0, 1, 2, 3, …
pub fn put_signed(page: &mut Vec<u8>, value: i64) {
    let zigzag = (value << 1) ^ (value >> 63);
    put_varint(page, zigzag as u64);
}
