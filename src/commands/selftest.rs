//! `matoms selftest`: checks that this build, on this machine, reproduces the paper's tables and theorems.
//!
//! It prints one line for each claim. The claims on the search are here, and those on the algebra are in
//! [`matoms_algebra::examples`].
//!
//! The search is run with two *kernels*, the versions of its inner loops: the best for this processor, and the portable
//! one without vector instructions. The "divisor table" and the "plain method" are the slow, independent methods of the
//! bisymmetric and of the general family.

use std::io::Write;

use matoms_algebra::examples::{self, Finding};
use matoms_search::{Family, Kernel, Listing, Minima, Query, Sieve, Span, known, reference};

use crate::exit::Exit;
use crate::output::verdict_output;

pub fn main() -> anyhow::Result<Exit> {
    // Rayon would start its global pool on first use, and panic if the system refused a thread. Here that is an error.
    rayon::ThreadPoolBuilder::new()
        .build_global()
        .map_err(matoms_store::threads::refused)?;
    let mut findings = search_claims();
    findings.extend(examples::claims());
    for finding in &findings {
        let mark = if finding.holds { "ok    " } else { "FAILED" };
        writeln!(verdict_output(), "{mark}  {}", finding.statement)?;
    }
    let all_hold = findings.iter().all(|finding| finding.holds);
    Ok(Exit::done_if(all_hold))
}

/// Tests the search against answers that are known without it.
fn search_claims() -> Vec<Finding> {
    let finding = |statement: &str, holds| Finding {
        statement: statement.into(),
        holds,
    };
    vec![
        finding(
            "Table 1: the factorizations with minimum entry up to 12",
            holds_for_both_kernels(known::reproduces_table_1),
        ),
        finding(
            "Table 2: the non-atoms with minimum entry 13 to 42",
            holds_for_both_kernels(known::reproduces_table_2),
        ),
        finding(
            "Section 7: the paper's loop, its sign corrected, finds the sieve's rows up to 200",
            holds_for_both_kernels(agrees_with_the_papers_loop),
        ),
        finding(
            "Theorem 7.1: up to 4000 there are 32,026,831 factorizations of 24,380,950 non-atoms",
            reproduces_the_papers_totals(),
        ),
        finding(
            "The census of 3989, 4000 and 100002 is that of the divisor table",
            holds_for_both_kernels(known::reproduces_census),
        ),
        finding(
            "The search of all 2×2 matrices finds Table 1, and the plain method's census of some pairs (z,w)",
            holds_for_both_kernels(|sieve| Family::General.rules().knows_answers(sieve.kernel)),
        ),
    ]
}

/// Whether `test` passes both with the best kernel that this processor has, and with the portable one.
fn holds_for_both_kernels(test: impl Fn(Sieve) -> bool) -> bool {
    let portable = Sieve {
        kernel: Kernel::PORTABLE,
    };
    test(Sieve::default()) && test(portable)
}

/// Whether `sieve` finds the same splits as the paper's own loop, in the same order, for each x up to 200.
fn agrees_with_the_papers_loop(sieve: Sieve) -> bool {
    let Ok(minima) = Minima::new(1, 200) else {
        return false;
    };
    let expected = minima.xs().flat_map(reference::paper_loop);
    sieve.splits(minima).eq(expected)
}

/// Whether a census of the paper's range adds up to the paper's numbers of factorizations and non-atoms.
fn reproduces_the_papers_totals() -> bool {
    let Ok(span) = Span::new(1, 4000) else {
        return false;
    };
    // The closure says whether the census is still wanted. Nothing cancels it here, so it is never `None`.
    let Some(census) = Query::new(Listing::Census, span).census(Kernel::detect(), &|| true) else {
        return false;
    };
    let factorizations: u64 = census.iter().map(|row| row.factorizations).sum();
    let non_atoms: u64 = census.iter().map(|row| row.non_atoms).sum();
    factorizations == 32_026_831 && non_atoms == 24_380_950
}
