//! The figures of `docs/performance.md`. `cargo bench` takes them all, and `cargo bench -- NAME…` those of some
//! sections.
//!
//! Most sections time the real `matoms` binary, in a scratch folder. A section prints its figures, and holds some
//! of them against a target. The benchmark needs Linux and an idle machine, and fails if a target is missed.

mod cluster;
mod coordinator;
mod counting;
#[path = "../../tests/matoms/crowd.rs"]
mod crowd;
mod false_results;
mod general;
mod ledger;
mod list;
mod matrices;
mod measure;
mod parts;
mod plain_total;
mod proving;
mod release;
mod search;
mod stand_in;

use std::process::ExitCode;

use self::measure::{Bench, seconds};

/// A section measures some figures, and reports them to the [`Bench`].
type Section = fn(&mut Bench);

/// Every section with its name, in the order in which they run.
const SECTIONS: &[(&str, Section)] = &[
    ("release", release::speed),
    ("gains", release::gains),
    ("proof", release::proof),
    ("mixing", release::mixing),
    ("rivals", search::rivals),
    ("job", search::main_job),
    ("scaling", search::scaling),
    ("large", search::large_x),
    ("levels", search::levels),
    ("list", list::rows_on_demand),
    ("invariants", list::invariants),
    ("counting", counting::speed),
    ("proving", proving::by_workers),
    ("memory", search::memory),
    ("eta", search::eta),
    ("writing", cluster::writing),
    ("streaming", cluster::streaming),
    ("stalls", cluster::stalls),
    ("counts", coordinator::counts),
    ("coordinator", coordinator::rows),
    ("ceiling", coordinator::ceiling),
    ("proving-ceiling", coordinator::proving_ceiling),
    ("parts", parts::listing),
    ("ledger", ledger::resuming),
    ("check", matrices::check),
    ("factoring", matrices::factoring),
    ("general", general::speed),
    ("pairs", general::memory),
];

fn main() -> ExitCode {
    let mut asked: Vec<_> = std::env::args().skip(1).collect();
    // The section `pairs` starts this program again, to measure the memory of one search in a process of its own.
    if asked.first().is_some_and(|word| word == general::ONE_PAIR) {
        general::one_pair(&asked[1..]);
        return ExitCode::SUCCESS;
    }
    // Cargo passes flags of its own, such as `--bench`.
    asked.retain(|word| !word.starts_with('-'));
    let names = Vec::from_iter(SECTIONS.iter().map(|&(name, _)| name));
    if let Some(unknown) = asked.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!(
            "error: there is no section {unknown:?}; there are {}",
            names.join(", ")
        );
        return ExitCode::from(2);
    }
    let mut bench = Bench::new();
    for (name, section) in SECTIONS {
        if asked.is_empty() || asked.iter().any(|word| word == name) {
            println!("\n{name}");
            let time = seconds(|| section(&mut bench));
            println!("  ({name} took {time:.0} s)");
        }
    }
    if bench.missed {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}
