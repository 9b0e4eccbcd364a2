//! The calls that earlier releases offered still work, and give the answers of the paper.
//!
//! In those releases a position is a `u32`, a key is a `u64`, and a row of any family is packed into a
//! `Factorization`. The tests also hold the types of arguments and results, which the check of semantic versions
//! does not compare.

#![allow(deprecated)]

use matoms_search::family::general::{self, Pairs, Table};
use matoms_search::family::{Definition, Detail, Round, Run, Runs};
use matoms_search::general::{Candidate, Pair};
use matoms_search::known::TABLE_1;
use matoms_search::{
    Census, Columns, Factorization, Family, Kernel, Listing, Place, Sieve, Span, Task,
};

/// The position of the pair (z,w) = (7,5).
const PAIR_7_5: u32 = (1 << 27) + 7 * 6 / 2 + 4;

/// Searches to the end in small rounds, and returns all rows.
fn rows_of(runs: &mut dyn Runs) -> Columns {
    let round = Round {
        threads: 1,
        rows: 10,
    };
    let mut columns = Columns::default();
    while runs.upcoming().is_some() {
        for run in runs.next(round, &|| true).unwrap() {
            run.rows.unpack(0..run.rows.count(), &mut columns);
        }
    }
    columns
}

/// The x of the paper's Table 1.
fn x_up_to_12() -> Span {
    Span::new(1, 12).unwrap()
}

/// The pairs with z = 4, which have the first split of the general family.
fn z_of_4() -> Span {
    Family::General.range(4, 4).unwrap()
}

/// That split, packed as the releases pack it.
fn first_general_row() -> Factorization {
    let mut pairs = Pairs::new(Kernel::detect(), z_of_4(), Table::Factorizations, None);
    rows_of(&mut pairs).factorizations().next().unwrap()
}

#[test]
fn a_span_takes_and_gives_numbers() {
    let span = Span::between(5, 9).unwrap();
    assert_eq!(span.from(), 5);
    assert_eq!(span.to(), 9);
    assert_eq!(span.positions(), 5..=9);
    assert_eq!(span.xs(), 5..=9);
    assert!(span.contains(9));
    assert!(!span.contains(10));
    assert_eq!(span.clip(7, 20), Span::new(7, 9).ok());
    assert_eq!(span.clip(8, 7), None);
}

#[test]
fn a_pair_and_its_number_convert_both_ways() {
    let pair = Pair::new(7, 5).unwrap();
    assert_eq!(Family::of(PAIR_7_5), Family::General);
    assert_eq!(Family::General.position(&[7, 5]), Some(PAIR_7_5));
    assert_eq!(Place::of(PAIR_7_5).named(), "(z,w) = (7,5)");
    assert_eq!(Place::of(PAIR_7_5).position(), PAIR_7_5);
    assert_eq!(general::pair(PAIR_7_5), pair);
    assert_eq!(general::position(pair), PAIR_7_5);
}

#[test]
fn a_family_gives_its_blocks_and_parts_as_numbers() {
    let family: &dyn Definition = &*Family::General;
    assert_eq!(family.extent(7), PAIR_7_5 - 4..=PAIR_7_5 + 2);
    assert_eq!(family.block_at(PAIR_7_5, true), family.extent(7));
    assert_eq!(Family::Bisymmetric.part_at(5, true), 1..=1023);
}

#[test]
fn a_table_without_a_family_has_the_bisymmetric_columns() {
    assert_eq!(Listing::Atoms.columns(), ["x", "y"]);
}

#[test]
fn the_sieve_finds_table_1_in_a_span() {
    assert!(Sieve::default().factorizations(x_up_to_12()).eq(TABLE_1));
}

#[test]
fn the_search_of_a_definition_finds_table_1() {
    let mut runs =
        Family::Bisymmetric.search(Sieve::default(), x_up_to_12(), Detail::Factorizations);
    assert!(rows_of(&mut *runs).factorizations().eq(TABLE_1));
}

#[test]
fn the_runs_of_the_tasks_of_a_span_count_its_splits() {
    let splits: u64 = Task::for_sorting(x_up_to_12())
        .map(|task| Run::of(Sieve::default(), &task, Detail::NonAtoms))
        .map(|run| run.census.factorizations)
        .sum();
    assert_eq!(splits, 21);
}

#[test]
fn even_an_x_without_candidates_has_a_task() {
    assert!(
        Task::for_counting(x_up_to_12())
            .map(|task| task.x())
            .eq(1..=12)
    );
}

#[test]
fn tasks_within_some_y_find_only_those() {
    let sieve = Sieve::default();
    let counted: u64 = Task::for_counting_within(x_up_to_12(), 0..=8)
        .map(|task| sieve.count(&task).non_atoms)
        .sum();
    assert_eq!(counted, 3);
    let sorted: usize = Task::for_sorting_within(x_up_to_12(), 0..=8)
        .map(|task| sieve.sorted_rows(&task).len())
        .sum();
    assert_eq!(sorted, 3);
}

#[test]
fn a_census_can_add_the_atoms_above_its_bound() {
    let census: Census = Sieve::default().census(x_up_to_12())[6].with_atoms_up_to(20);
    assert_eq!(census.x, 7);
    // Three of the six y from 8 to 13 give non-atoms. The six y from 15 to 20 are coprime to 7 too.
    assert_eq!(census.non_atoms, 3);
    assert_eq!(census.atoms, 9);
}

#[test]
fn a_packed_general_row_converts_both_ways() {
    let row = first_general_row();
    let product = Candidate { x: 5, y: 5 };
    assert_eq!(general::candidate(row.y), product);
    assert_eq!(general::key(product), row.y);
    let unpacked = general::unpack(&row);
    assert_eq!(unpacked.left, [2, 1, 1, 2]);
    assert_eq!(general::pack(row.x, &unpacked), row);
}

#[test]
fn a_packed_general_row_is_shown_with_all_its_entries() {
    let row = first_general_row();
    let matrix = Family::General.matrix(row.x, row.y);
    let factors = Family::General.factors(&row);
    assert_eq!(row.to_string(), format!("{matrix} = {factors}"));
    assert_eq!(
        row.to_string(),
        "[[4,5],[5,4]] = [[2,1],[1,2]]·[[1,2],[2,1]]"
    );
}

#[test]
fn the_census_of_the_sieve_takes_a_general_span() {
    let census = Sieve::default().census(z_of_4())[3];
    assert_eq!(
        census,
        Family::General.reference_census(first_general_row().x)
    );
    assert_eq!(general::census(&census).non_atoms, 1);
}

#[test]
fn the_sieve_does_not_take_a_general_position_for_an_x() {
    let span = z_of_4();
    assert!(std::panic::catch_unwind(|| Sieve::default().factorizations(span).count()).is_err());
}

#[test]
fn a_general_census_counts_and_checks_by_its_released_methods() {
    use matoms_search::general::{Candidate, Census, Pair, Search};

    // The pair (4,4) has one non-atom, [[4,5],[5,4]].
    let pair = Pair::new(4, 4).unwrap();
    let expected = Search::default().census(pair);
    let mut census = Census::empty(pair);
    census.count_non_atom(Candidate { x: 5, y: 5 });
    assert!(!census.is_consistent());
    census.absorb(&Census {
        factorizations: expected.factorizations,
        atoms: expected.atoms,
        ..Census::empty(pair)
    });
    assert_eq!(census, expected);
    assert!(census.is_consistent());
}
