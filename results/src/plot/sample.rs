//! Chooses which x a map shows when their non-atoms have to be searched for.
//!
//! Searching a large range again just for a picture would take too long, so a budget limits the number of x. The range
//! is divided into that many equal stretches, and one x is picked from each. The choice is the same every time.

use matoms_search::{Span, estimate};

/// About how many splits a map may search for, which takes a few seconds.
const SPLIT_BUDGET: f64 = 3e8;
/// A map shows this many x whatever they cost, since fewer would make no picture.
const FEWEST_XS: u32 = 8;
/// The fractional part of the golden ratio, in units of 2⁻³².
const GOLDEN_RATIO: u32 = 0x9E37_79B9;

/// The x of `span` to show, in rising order, or `None` if all of them are cheap enough. If there are more than the map
/// has `columns`, their number is a multiple of that, so that each column gets equally many.
pub fn choose(span: Span, columns: u32) -> Option<Vec<u32>> {
    let splits = estimate::expected(span).factorizations.max(1.0);
    let within_budget = (f64::from(span.width()) * SPLIT_BUDGET / splits) as u32;
    let affordable = within_budget.max(FEWEST_XS);
    if affordable >= span.width() {
        return None;
    }
    let count = if affordable > columns {
        affordable / columns * columns
    } else {
        affordable
    };
    Some((0..count).map(|index| pick(span, index, count)).collect())
}

/// Picks an x from the stretch with this `index`, when `span` is divided into `count` stretches.
///
/// The share of non-atoms depends on the prime factors of x, so the same place in every stretch would bias the picture.
/// The place is the fractional part of a multiple of the golden ratio instead. Those spread evenly, and have no period.
fn pick(span: Span, index: u32, count: u32) -> u32 {
    let start_of = |index: u32| (u64::from(index) * u64::from(span.width())).div_ceil(count.into());
    let start = start_of(index);
    let length = start_of(index + 1) - start;
    let fraction = u64::from(index.wrapping_mul(GOLDEN_RATIO));
    let offset = (fraction * length) >> 32;
    span.bounds().from + (start + offset) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    const COLUMNS: u32 = 700;

    /// Ranges that are too costly to show in full, each with its sample.
    fn samples() -> [(Span, Vec<u32>); 5] {
        let ranges = [
            (1, 12_000),
            (1, 70_000),
            (5, 400_000),
            (1, 100_000_000),
            (99_999_990, 99_999_999),
        ];
        ranges.map(|(from, to)| {
            let span = Span::new(from, to).unwrap();
            (span, choose(span, COLUMNS).unwrap())
        })
    }

    #[test]
    fn a_cheap_range_is_shown_in_full() {
        assert_eq!(choose(Span::new(1, 4000).unwrap(), COLUMNS), None);
    }

    #[test]
    fn a_sample_rises_within_its_range() {
        for (span, xs) in samples() {
            let range = span.bounds().from..=span.bounds().to;
            assert!(xs.is_sorted_by(|left, right| left < right), "{span}");
            assert!(xs.iter().all(|x| range.contains(x)), "{span}");
        }
    }

    #[test]
    fn a_sample_reaches_every_column() {
        for (span, xs) in samples() {
            let columns = xs.len().min(COLUMNS as usize) as u64;
            let column_of =
                |x: &u32| u64::from(x - span.bounds().from) * columns / u64::from(span.width());
            let mut reached: Vec<_> = xs.iter().map(column_of).collect();
            reached.dedup();
            assert!(reached.into_iter().eq(0..columns), "{span}");
        }
    }

    #[test]
    fn a_large_sample_favours_no_parity() {
        for (span, xs) in samples() {
            let odd_share = xs.iter().filter(|&x| x % 2 == 1).count() as f64 / xs.len() as f64;
            assert!(
                xs.len() < 100 || (0.35..0.65).contains(&odd_share),
                "{span}: {odd_share}"
            );
        }
    }
}
