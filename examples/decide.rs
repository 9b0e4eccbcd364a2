//! Is a matrix an atom, and if not, how does it factor?
//!
//!     cargo run --example decide -- "[[15,10],[10,15]]"

use matoms_algebra::Limits;
use matoms_algebra::big::{Effort, Factorizations, Matrix, Verdict, decide};

fn main() -> anyhow::Result<()> {
    let argument = std::env::args().nth(1);
    let text = argument.as_deref().unwrap_or("[[15,10],[10,15]]");
    let matrix: Matrix = text.parse()?;

    // Beyond its limits `decide` returns an error. It never guesses.
    let verdict = decide(&matrix, Effort::new(Limits::default()))?;
    println!("{matrix}: {}, since {}", verdict.name(), verdict.reason());

    if let Verdict::NonAtom(split) = verdict {
        println!("one split: {}·{}", split.left, split.right);
        let all = Factorizations::of(&matrix, Effort::new(Limits::default()))?;
        println!(
            "factorizations into atoms: {}, of the lengths {:?}",
            all.count(),
            all.lengths()
        );
    }
    Ok(())
}
