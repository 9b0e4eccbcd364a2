//! Puts the estimates for a run into words, for `matoms plan` and for the first line of a run's log.
//!
//! Both take their figures from here, so that a run announces what `plan` has predicted.

use matoms_results::plan::{Checks, Plan};
use matoms_text::human;

/// The seconds of a day and of a year.
const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.25 * DAY;

/// A count as people say it: `777 trillion`. One below a million keeps all its digits.
pub fn count_in_words(count: u64) -> String {
    // This gives rounded digits and a metric prefix, as in `777 T`.
    let scaled = human::scaled(count as f64);
    let (digits, prefix) = scaled
        .split_once(' ')
        .expect("a space comes before the prefix");
    let word = match prefix {
        "M" => "million",
        "G" => "billion",
        "T" => "trillion",
        "P" => "quadrillion",
        "E" => "quintillion",
        _ => return human::count(count),
    };
    format!("{digits} {word}")
}

/// An estimated time. A long one is given in days or years, since it is not good to the hour.
pub fn rough_duration(seconds: f64) -> String {
    if seconds < 3.0 * DAY {
        human::duration(seconds)
    } else if seconds < 2.0 * YEAR {
        format!("{:.0} days", seconds / DAY)
    } else if seconds < 10.0 * YEAR {
        format!("{:.1} years", seconds / YEAR)
    } else {
        format!("{} years", human::count((seconds / YEAR).round() as u64))
    }
}

/// The size of the result files and the ledger together. `checks` make the ledger longer.
pub fn disk_bytes(plan: &Plan, checks: Checks) -> u64 {
    plan.bytes + plan.ledger_bytes_with(checks)
}

/// The work beyond the search that `settings` ask for.
pub fn checks_of(settings: &matoms_coordinator::Settings) -> Checks {
    let mut checks = Checks::default();
    checks.prove = settings.prove;
    checks.double_check = settings.double_check;
    checks.recompute = settings.recompute;
    checks
}

/// Logs the rows, bytes and core time that a run is expected to take.
pub fn log(plan: &Plan, checks: Checks) {
    let Plan {
        level,
        range,
        factorizations,
        bytes,
        ..
    } = *plan;
    let core_seconds = plan.costs(checks).total();
    let disk_bytes = disk_bytes(plan, checks);
    tracing::info!(
        event = "plan",
        family = range.family().name(),
        from = range.bounds().from,
        to = range.bounds().to,
        keep = level.name(),
        factorizations,
        bytes,
        disk_bytes,
        core_seconds,
        "{} at level {level}: expect about {} factorizations, {} on disk and {} of core time",
        range.named(),
        count_in_words(factorizations),
        human::bytes(disk_bytes),
        rough_duration(core_seconds),
    );
}
