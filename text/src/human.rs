//! Formats numbers for people, as logs and summaries show them.

/// The decimal prefixes, each a thousand times the one before it.
const PREFIXES: [&str; 7] = ["", "k", "M", "G", "T", "P", "E"];

/// Seconds in each larger unit of time.
const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// Formats a count with commas between groups of three digits: `32,026,831`.
pub fn count(n: impl Into<u128>) -> String {
    let digits = n.into().to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// Formats a value with three digits and a decimal prefix: `32.0 M`. A value below 1000 is rounded to a whole number,
/// and still ends with the space, so that a unit can follow.
pub fn scaled(mut value: f64) -> String {
    // Each threshold is where rounding would add a digit: 999.5 would be shown as 1000, and 9.995 as 10.00.
    let mut prefix = 0;
    while value >= 999.5 && prefix + 1 < PREFIXES.len() {
        value /= 1000.0;
        prefix += 1;
    }
    let decimals = if prefix == 0 {
        0
    } else if value < 9.995 {
        2
    } else if value < 99.95 {
        1
    } else {
        0
    };
    format!("{value:.decimals$} {}", PREFIXES[prefix])
}

/// Formats a number of bytes with a decimal prefix: `165 MB`.
pub fn bytes(n: u64) -> String {
    scaled(n as f64) + "B"
}

/// Formats a time in its two largest units, as in `3h 05m`, or in seconds alone if it is less than a minute.
pub fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        0..10 => format!("{seconds:.1}s"),
        10..MINUTE => format!("{whole}s"),
        MINUTE..HOUR => format!("{}m {:02}s", whole / MINUTE, whole % MINUTE),
        HOUR..DAY => format!("{}h {:02}m", whole / HOUR, whole % HOUR / MINUTE),
        DAY.. => format!("{}d {:02}h", count(whole / DAY), whole % DAY / HOUR),
    }
}

/// Formats a share between 0 and 1 as a percentage. It is rounded down, so that 100% means done.
pub fn percent(share: f64) -> String {
    format!("{:.1}%", (share * 1000.0).floor() / 10.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_grouped_in_threes() {
        assert_eq!(
            [0, 999, 1000, 32_026_831_u32].map(count),
            ["0", "999", "1,000", "32,026,831"]
        );
    }

    #[test]
    fn bytes_take_the_next_prefix_where_they_would_round_to_four_digits() {
        assert_eq!(
            [7, 999_400, 999_600, 16_540_000].map(bytes),
            ["7 B", "999 kB", "1.00 MB", "16.5 MB"]
        );
    }

    #[test]
    fn a_duration_shows_its_two_largest_units() {
        assert_eq!(
            [0.84, 59.7, 11_100.0, 90_000.0].map(duration),
            ["0.8s", "1m 00s", "3h 05m", "1d 01h"]
        );
    }

    #[test]
    fn only_the_whole_is_a_hundred_percent() {
        assert_eq!([0.99999, 1.0].map(percent), ["99.9%", "100.0%"]);
    }
}
