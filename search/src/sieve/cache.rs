//! How much of the processor's third-level cache one thread can count on.
//!
//! The sieve sizes its large bitmaps by this. It is read once, from what Linux states for the first processor. Only
//! speed depends on it, so any failure to read it falls back to a guess.

use std::path::Path;
use std::sync::LazyLock;

/// The bytes to assume where the system does not tell. Too large a guess makes bitmaps miss the cache, and too
/// small a guess makes more windows.
const ASSUMED_BYTES: u64 = 8 << 20;

/// The bytes of cache for one thread, if every processor that shares the cache is searching too.
pub fn share() -> u64 {
    static SHARE: LazyLock<u64> = LazyLock::new(|| stated_share().unwrap_or(ASSUMED_BYTES));
    *SHARE
}

/// The share that the system states, or `None` if its files are missing or make no sense.
fn stated_share() -> Option<u64> {
    let folder = Path::new("/sys/devices/system/cpu/cpu0/cache/index3");
    let size = std::fs::read_to_string(folder.join("size")).ok()?;
    let sharers = std::fs::read_to_string(folder.join("shared_cpu_map")).ok()?;
    share_of(&size, &sharers)
}

/// Divides a cache among its processors. Linux states the `size` in KiB, such as `8192K`, and the `sharers` as a
/// hexadecimal mask with one bit for each processor.
fn share_of(size: &str, sharers: &str) -> Option<u64> {
    let size: u32 = size.trim().strip_suffix('K')?.parse().ok()?;
    let sharers: u32 = sharers
        .chars()
        .filter_map(|digit| digit.to_digit(16))
        .map(u32::count_ones)
        .sum();
    (u64::from(size) << 10).checked_div(sharers.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_is_divided_among_those_who_share_it() {
        assert_eq!(share_of("8192K\n", "3\n"), Some(4 << 20));
        assert_eq!(
            share_of("32768K\n", "00000000,000000ff,00000000,000000ff\n"),
            Some(2 << 20)
        );
    }

    #[test]
    fn a_statement_without_a_size_or_a_processor_gives_no_share() {
        assert_eq!(share_of("32768K\n", "0\n"), None);
        assert_eq!(share_of("", "3\n"), None);
    }
}
