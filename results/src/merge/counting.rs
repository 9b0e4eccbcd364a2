//! Compares the folders' census with the true number of splits in the joined range, before anything is written.
//!
//! That number is counted by a method that needs no search. If it differs, the range is narrowed down to a wrong x.

use matoms_search::Minima;
use matoms_store::count;
use matoms_store::evidence::Count;

use super::error::{Error, Result};
use super::inputs::Inputs;
use crate::progress::Stage;
use crate::relay::{Tracker, stopped};

/// Returns the count of `minima` if the folders' census agrees with it. Otherwise it fails with the first x that is
/// found wrong, and the folder that supplies it.
pub fn check(inputs: &Inputs, minima: Minima, tracker: &dyn Tracker) -> Result<Count> {
    let range = minima.span();
    let excerpts = inputs.cover(range);
    let mut stated_counts = Vec::new();
    for excerpt in &excerpts {
        stated_counts.extend(excerpt.census()?.iter().map(|census| census.factorizations));
    }
    tracker.start(Stage::Counting, count::cost(minima));
    let advance = |work| tracker.advance(work);
    let actual = count::actual(minima, &advance).ok_or_else(stopped)?;
    let most_miscounts = 1;
    // This finds nothing if the stated counts add up to `actual`.
    let miscounts = count::narrow(minima, actual, &stated_counts, most_miscounts, &advance)?
        .ok_or_else(stopped)?;
    let Some(&miscount) = miscounts.first() else {
        return Ok(Count {
            range,
            factorizations: actual,
        });
    };
    let excerpt = excerpts
        .iter()
        .find(|excerpt| excerpt.span.holds(miscount.position()))
        .expect("the excerpts cover the range");
    Err(Error::Miscounted {
        folder: excerpt.folder.root.clone(),
        miscount,
    })
}
