//! Streams the non-atoms of a range out of the search, and prints the x that has the most.
//!
//!     cargo run --release --example stream_rows -- 1000

use std::collections::BTreeMap;
use std::error::Error;

use matoms_results::list::{Listing, Query, Source};
use matoms_search::Family;

fn main() -> Result<(), Box<dyn Error>> {
    let to = std::env::args()
        .nth(1)
        .ok_or("give the largest minimum entry")?
        .parse()?;
    let query = Query::new(Listing::NonAtoms, Family::Bisymmetric.range(1, to)?);
    let pool = rayon::ThreadPoolBuilder::new().build()?;

    let mut non_atoms_by_x = BTreeMap::<u64, u64>::new();
    // Batches come in the order of the table, and the search waits for this closure.
    Source::search()
        .on(&pool)
        .stream(query, &mut |_progress| Ok(()), |batch| {
            // The first column is x.
            for &x in &batch.columns()[0] {
                *non_atoms_by_x.entry(x).or_default() += 1;
            }
            Ok(())
        })?;
    match non_atoms_by_x.into_iter().max_by_key(|&(_, count)| count) {
        Some((x, count)) => println!("x = {x} has {count} non-atoms"),
        None => println!("there is no non-atom"),
    }
    Ok(())
}
