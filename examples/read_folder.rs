//! Prints the totals of a results folder of any family, and where it has the most non-atoms.
//!
//!     cargo run --release --example read_folder -- data

use std::error::Error;
use std::path::PathBuf;

use matoms_store::folder::Folder;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("give a results folder")?;
    let folder = Folder::open(&PathBuf::from(path))?;
    let complete = folder
        .manifest
        .complete()
        .ok_or("nothing is complete yet")?;
    let totals = folder.manifest.totals();
    println!(
        "{}: {} factorizations of {} non-atoms",
        complete.named(),
        totals.factorizations,
        totals.non_atoms
    );

    let mut most_non_atoms = 0;
    let mut best_position = complete.first();
    // The census comes in rising order, so of several positions with equal counts the last one wins.
    // Each file is checked against its hash before it is read.
    folder.visit_census(complete, |census| {
        if census.non_atoms >= most_non_atoms {
            most_non_atoms = census.non_atoms;
            best_position = census.position();
        }
        Ok(())
    })?;
    println!("{} has {most_non_atoms} of them", best_position.named());
    Ok(())
}
