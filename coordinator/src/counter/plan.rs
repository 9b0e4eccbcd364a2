//! Decides at the start whether a run counts its factorizations, and in which stretches.
//!
//! To *count* a stretch is to work out its true number of splits without the search, and to compare that with the
//! census. The thresholds here are chosen. They decide whether and when that check is made, and change no stored row.
//!
//! Counting the whole range at once is cheapest, but shows an error only at the end. So the range is cut into as many
//! stretches as can be counted at little extra cost. Stretches whose true number is on record from an earlier run are
//! kept as they are, since comparing them again costs almost nothing. All times here are estimates, in seconds of one
//! core.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use matoms_search::{Position, Span};
use matoms_store::evidence::{Count, Positions};
use matoms_store::folder::Manifest;
use matoms_store::{Grid, Level, count};

use crate::settings::Settings;

/// The numbers of stretches that are tried. The largest comes first, since it shows an error soonest.
const NUMBERS_OF_STRETCHES: [u32; 4] = [16, 8, 4, 2];
/// Counting in stretches is cheap if it takes at most this many times as long as counting at once.
const CHEAP_BESIDE_ONE_COUNT: f64 = 1.1;
/// It is also cheap if it takes at most this share of the time of the search.
const CHEAP_SHARE_OF_SEARCH: f64 = 0.02;
/// Below level `factorizations`, the count is left out if it takes more than this many seconds, and also more than
/// [`COSTLY_SHARE_OF_SEARCH`]. The manual promises both figures.
const COSTLY_SECONDS: f64 = 1.0;
const COSTLY_SHARE_OF_SEARCH: f64 = 0.05;

/// Whether a run counts its factorizations, or else why not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Counting {
    /// The listed parts are held against the true number as the run goes.
    Counted,
    /// The family has no count. Only the bisymmetric one has.
    Unknown,
    /// Audits are off, which below level `factorizations` turns this check off too.
    Unwanted,
    /// Below level `factorizations`, the count would slow the run down.
    TooCostly,
}

/// What a run will count.
pub struct Plan {
    pub counting: Counting,
    /// The stretches to compare. They are in order, and do not overlap.
    pub stretches: Vec<Span>,
    /// The true numbers of those stretches for which one is on record.
    pub on_record: BTreeMap<Span, u64>,
}

impl Plan {
    /// `known` are the counts that earlier runs have put on record.
    pub fn new(
        manifest: &Manifest,
        known: impl Iterator<Item = Count>,
        settings: &Settings,
    ) -> Self {
        let grid = manifest.grid();
        let on_record = disjoint_counts(known, grid.span);
        let counted: Positions = on_record.keys().copied().collect();
        let uncounted = counted.lacking(grid.span);
        let counting = decide(manifest, settings, &uncounted);

        let mut stretches: Vec<Span> = on_record.keys().copied().collect();
        if counting == Counting::Counted {
            for gap in uncounted.stretches() {
                let search = search_seconds(manifest, settings, gap);
                stretches.extend(cut_as_finely_as_is_cheap(grid, gap, search));
            }
            stretches.sort_unstable();
        }
        Self {
            counting,
            stretches,
            on_record,
        }
    }
}

/// Decides whether to count the positions for which no count is on record.
fn decide(manifest: &Manifest, settings: &Settings, uncounted: &Positions) -> Counting {
    let grid = manifest.grid();
    // Only a span of the bisymmetric family has minima.
    if grid.span.minima().is_none() {
        return Counting::Unknown;
    }
    // Counts that are on record cost nothing. A proof needs the count to show that no split is missing, and at level
    // `factorizations` every run checks its splits, and so is a proof.
    if uncounted.is_empty() || settings.prove || grid.level == Level::Factorizations {
        return Counting::Counted;
    }
    if settings.policy.audit == 0.0 {
        return Counting::Unwanted;
    }
    let count: f64 = uncounted.stretches().map(count_seconds).sum();
    let search = search_seconds(manifest, settings, grid.span);
    if count > COSTLY_SECONDS.max(COSTLY_SHARE_OF_SEARCH * search) {
        Counting::TooCostly
    } else {
        Counting::Counted
    }
}

/// The seconds that it takes to search the positions of `span` that the manifest does not list yet. They are for the
/// same core as those of [`count::cost`], so that the two can be compared.
fn search_seconds(manifest: &Manifest, settings: &Settings, span: Span) -> f64 {
    let unsearched = match manifest.listed() {
        Some(listed) => span.after(listed.last()),
        None => Some(span),
    };
    let Some(unsearched) = unsearched else {
        return 0.0;
    };
    // These are rough speeds on one core. Most of the time of a proof goes into sorting the splits, which the two higher
    // levels do in any case.
    let nanoseconds_per_factorization = match manifest.level {
        Level::Factorizations => 20.0,
        Level::NonAtoms => 10.0,
        Level::Counts if settings.prove => 6.0,
        Level::Counts => 1.8,
    };
    let factorizations = matoms_search::estimate::expected(unsearched).factorizations;
    factorizations * nanoseconds_per_factorization / 1e9
}

/// How long it takes to count `span` at once. It is zero in a family without a count.
fn count_seconds(span: Span) -> f64 {
    match span.minima() {
        Some(minima) => count::cost(minima),
        None => 0.0,
    }
}

/// Picks counts within `range` that do not overlap, from the lowest up. Of those that start alike, it takes the
/// longest.
fn disjoint_counts(known: impl Iterator<Item = Count>, range: Span) -> BTreeMap<Span, u64> {
    let mut known: Vec<_> = known.filter(|count| range.covers(count.range)).collect();
    known.sort_by_key(|count| (count.range.first(), Reverse(count.range.last())));
    let mut chosen = BTreeMap::new();
    let mut first_free = range.first();
    for count in known {
        if count.range.first() >= first_free {
            first_free = count.range.last().next();
            chosen.insert(count.range, count.factorizations);
        }
    }
    chosen
}

/// Cuts `span` into as many stretches as are cheap to count one by one, beside a search of `search` seconds.
fn cut_as_finely_as_is_cheap(grid: Grid, span: Span, search: f64) -> Vec<Span> {
    let budget = (CHEAP_BESIDE_ONE_COUNT * count_seconds(span)).max(CHEAP_SHARE_OF_SEARCH * search);
    for number in NUMBERS_OF_STRETCHES {
        let stretches = cut(grid, span, number);
        let seconds: f64 = stretches.iter().copied().map(count_seconds).sum();
        if seconds <= budget {
            return stretches;
        }
    }
    vec![span]
}

/// Cuts `span` at the ends of parts, into at most `number` stretches whose searches take about equally long.
fn cut(grid: Grid, span: Span, number: u32) -> Vec<Span> {
    // The work up to x grows about as x², so the cuts are evenly spaced in x².
    let low = f64::from(span.first().0).powi(2);
    let high = f64::from(span.last().0).powi(2);
    let mut stretches = Vec::new();
    let mut rest = span;
    for step in 1..=number {
        let square = low + (high - low) * f64::from(step) / f64::from(number);
        let x = square.sqrt().round() as u32;
        let Some(part) = grid.part_of(Position(x)) else {
            continue;
        };
        // Two cuts may fall into the same part, and then the second gives no stretch.
        let Some(stretch) = rest.up_to(part.last()) else {
            continue;
        };
        stretches.push(stretch);
        match span.after(stretch.last()) {
            Some(remaining) => rest = remaining,
            None => break,
        }
    }
    stretches
}

#[cfg(test)]
mod tests {
    use matoms_store::evidence::Method;

    use super::*;

    /// The time of the proof is the one that `matoms plan` tells the user.
    #[test]
    fn the_stretches_of_a_long_proof_are_cheap_to_count() {
        for from in [100_001, 500_001, 900_001, 5_000_001] {
            let manifest = Manifest {
                level: Level::Counts,
                range: Span::new(from, from + 99_999).unwrap(),
                parts: Vec::new(),
            };
            let mut settings = Settings::new("out", manifest.grid(), "test".parse().unwrap());
            settings.prove = true;

            let plan = Plan::new(&manifest, std::iter::empty(), &settings);

            let counting: f64 = plan.stretches.iter().copied().map(count_seconds).sum();
            let splits = matoms_search::estimate::expected(manifest.range).factorizations;
            let proof = splits * Method::Proof.nanoseconds(manifest.grid()) / 1e9;
            assert!(plan.stretches.len() > 1, "from {from}");
            assert!(
                counting <= CHEAP_SHARE_OF_SEARCH * proof,
                "from {from}: {counting} s beside {proof} s"
            );
        }
    }
}
