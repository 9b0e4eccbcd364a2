//! The sieve against the paper's tables, its loop, the divisor table and single-matrix verdicts.

use matoms_algebra::Limits;
use matoms_algebra::big::{self, Effort};
use matoms_algebra::bisymmetric::is_coprime_non_atom;
use matoms_search::{
    Census, Columns, Factorization, Kernel, Listing, MAX_X, Minima, Position, Query, Residue,
    Sieve, Task, estimate, known, reference,
};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

fn sieves() -> [Sieve; 2] {
    [
        Sieve::default(),
        Sieve {
            kernel: Kernel::PORTABLE,
        },
    ]
}

fn single(x: u32) -> Minima {
    Minima::new(x, x).unwrap()
}

fn sorting(x: u32) -> impl Iterator<Item = Task> {
    Task::sorting(single(x), 0..=u64::MAX)
}

fn census(sieve: Sieve, x: u32) -> Census {
    Query::new(Listing::Census, single(x).span())
        .census(sieve.kernel, &|| true)
        .unwrap()[0]
}

/// The y that some tasks of one x list, and their census.
fn non_atoms(sieve: Sieve, x: u32, tasks: impl IntoIterator<Item = Task>) -> (Vec<u64>, Census) {
    let mut columns = Columns::default();
    let mut census = Census::empty(Position(x));
    for task in tasks {
        let rows = sieve.non_atoms(&task);
        rows.unpack(0..rows.len(), &mut columns);
        census.absorb(rows.census());
    }
    (columns.y, census)
}

#[test]
fn it_reproduces_the_papers_tables() {
    for sieve in sieves() {
        assert_eq!(
            sieve
                .splits(Minima::new(1, 12).unwrap())
                .collect::<Vec<_>>(),
            known::TABLE_1
        );
        assert!(
            known::reproduces_table_1(sieve)
                && known::reproduces_table_2(sieve)
                && known::reproduces_census(sieve)
        );
    }
    assert_eq!(
        (1..=12).flat_map(reference::paper_loop).collect::<Vec<_>>(),
        known::TABLE_1
    );
    assert_eq!(
        known::CENSUS.map(|row| reference::census(row.position().0)),
        known::CENSUS
    );
}

#[test]
fn it_finds_the_rows_of_the_papers_loop() {
    for x in (1..=400).chain([720, 997, 1024]) {
        let expected = reference::paper_loop(x);
        assert_eq!(reference::factorizations(x), expected, "x = {x}");
        for sieve in sieves() {
            assert_eq!(
                sieve.splits(single(x)).collect::<Vec<_>>(),
                expected,
                "x = {x}"
            );
        }
    }
}

#[test]
fn it_counts_what_the_divisor_table_counts() {
    let mut random = SmallRng::seed_from_u64(1);
    let sampled: Vec<u32> = (0..12).map(|_| random.random_range(600..90_000)).collect();
    // Squares, prime powers and numbers with many divisors have the most kinds of arch.
    for x in (1..=600)
        .chain([5040, 30_030, 59_049, 65_536, 66_049, 110_880])
        .chain(sampled)
    {
        let expected = reference::census(x);
        for sieve in sieves() {
            assert_eq!(census(sieve, x), expected);
        }
    }
}

#[test]
fn it_lists_the_non_atoms_of_the_divisor_table() {
    for x in (1..=300).chain([997, 5040, 30_030, 65_536, 70_001]) {
        let mut ys: Vec<_> = reference::factorizations(x)
            .iter()
            .map(|row| row.y)
            .collect();
        ys.dedup();
        let expected = (ys, reference::census(x));
        assert!(
            sieves()
                .iter()
                .all(|&sieve| non_atoms(sieve, x, sorting(x)) == expected),
            "x = {x}"
        );
    }
}

#[test]
fn one_row_for_each_non_atom_is_its_first_factorization() {
    for x in (1..=300).chain([5040, 70_001]) {
        let mut expected = reference::factorizations(x);
        expected.dedup_by_key(|row| row.y);
        let mut columns = Columns::default();
        for task in sorting(x) {
            let mut rows = Sieve::default().sorted_rows(&task);
            rows.keep_one_per_non_atom();
            rows.unpack(0..rows.len(), &mut columns);
        }
        assert!(columns.factorizations().eq(expected), "x = {x}");
    }
}

#[test]
fn rows_stay_in_order_across_windows() {
    for x in [70_001, 131_072] {
        assert!(sorting(x).count() > 4);
        let expected = reference::factorizations(x);
        assert!(
            sieves()
                .iter()
                .all(|sieve| sieve.splits(single(x)).eq(expected.iter().copied())),
            "x = {x}"
        );
    }
}

/// The rows are those of the divisor-table search.
#[test]
fn it_counts_large_x() {
    for (x, factorizations, non_atoms, atoms, largest_y, residue) in [
        (
            100_003,
            2_162_642,
            1_573_866,
            2_498_451_135,
            2_500_150_003,
            0x4e5f_5ea2_9d51_a4eb,
        ),
        (
            999_983,
            30_909_579,
            22_759_267,
            249_967_490_829,
            249_991_500_073,
            0x2035_6bcb_322a_e753,
        ),
        (
            1_000_000,
            5_066_982,
            4_112_608,
            99_995_487_393,
            250_000_000_001,
            0xfc9e_2015_c61a_7360,
        ),
        (
            9_999_991,
            418_064_289,
            311_912_876,
            24_999_630_587_158,
            24_999_955_000_021,
            0x079f_703e_cff7_6d88,
        ),
    ] {
        let expected = Census {
            factorizations,
            non_atoms,
            atoms,
            largest_y,
            residue: Residue(residue),
            ..Census::empty(Position(x))
        };
        assert_eq!(census(Sieve::default(), x), expected);
        let predicted = estimate::expected(single(x).span());
        assert!(
            (predicted.factorizations / factorizations as f64 - 1.0).abs() < 0.1,
            "{predicted:?}"
        );
        assert!(
            (predicted.non_atoms / non_atoms as f64 - 1.0).abs() < 0.1,
            "{predicted:?}"
        );
    }
}

/// Tests are built with overflow checks, so this also shows that nothing overflows at the limit.
#[test]
fn windows_at_the_limit_agree_with_verdicts_from_divisors() {
    for x in [MAX_X, 99_999_989] {
        let tasks: Vec<_> = sorting(x).collect();
        for index in [0, 40, 200, 1000, tasks.len() / 2, tasks.len() - 1] {
            let rows = Sieve::default().sorted_rows(&tasks[index]);
            let mut columns = Columns::default();
            rows.unpack(0..rows.len(), &mut columns);
            for row in columns.factorizations() {
                let [a, b, c, d] = [row.a, row.b, row.c, row.d].map(u64::from);
                assert_eq!((a * c + b * d, a * d + b * c), (x.into(), row.y));
            }
            let ys = tasks[index].ys();
            let found = columns.y.iter().copied().step_by(rows.len() / 200 + 1);
            for y in ys.clone().take(300).chain(ys.rev().take(300)).chain(found) {
                assert_eq!(
                    columns.y.binary_search(&y).is_ok(),
                    is_coprime_non_atom(x.into(), y),
                    "[{x},{y}]"
                );
            }
            assert_eq!(Sieve::default().count(&tasks[index]), *rows.census());
            columns.y.dedup();
            assert!(
                non_atoms(Sieve::default(), x, [tasks[index]]) == (columns.y, *rows.census()),
                "x = {x}"
            );
        }
    }
}

#[test]
fn it_agrees_with_the_verdict_on_every_y() {
    for x in [97, 210, 256, 331] {
        let ys: Vec<_> = Sieve::default()
            .splits(single(x))
            .map(|row| row.y)
            .collect();
        for y in (u64::from(x) + 1..u64::from(x).pow(2) / 4 + 50)
            .filter(|&y| num_integer::gcd(x.into(), y) == 1)
        {
            let matrix = big::Matrix::bisymmetric(x.into(), y.into());
            let verdict = big::decide(&matrix, Effort::new(Limits::default()));
            assert_eq!(
                verdict.unwrap().name(),
                if ys.binary_search(&y).is_ok() {
                    "non-atom"
                } else {
                    "atom"
                },
                "[{x},{y}]"
            );
        }
    }
}

#[test]
fn tasks_within_some_y_find_those_rows_and_no_others() {
    let mut random = SmallRng::seed_from_u64(2);
    for x in (1..=60).chain([997, 5040, 70_001]) {
        let all = reference::factorizations(x);
        let beyond = u64::from(x).pow(2) / 4 + 4;
        for round in 0..12 {
            // Evenly in the logarithm, as the rows lie; and half the ends on a row.
            let mut end = || match all.get(random.random_range(0..=2 * all.len())) {
                Some(row) => row.y,
                None => {
                    (f64::from(x) * (beyond as f64 / f64::from(x)).powf(random.random())) as u64 - 1
                }
            };
            let ends = [
                if round == 0 { 0 } else { end() },
                if round == 1 { u64::MAX } else { end() },
            ];
            let ys = ends[0].min(ends[1])..=ends[0].max(ends[1]);
            let mut columns = Columns::default();
            let mut census = Census::empty(Position(x));
            for task in Task::sorting(single(x), ys.clone()) {
                let rows = Sieve::default().sorted_rows(&task);
                rows.unpack(0..rows.len(), &mut columns);
            }
            assert!(
                columns
                    .factorizations()
                    .eq(all.iter().copied().filter(|row| ys.contains(&row.y))),
                "{x}: {ys:?}"
            );
            for task in Task::counting(single(x), ys.clone()) {
                census.absorb(&Sieve::default().count(&task));
            }
            assert_eq!(census.factorizations, columns.len() as u64, "{x}: {ys:?}");
            columns.y.dedup();
            assert_eq!(census.non_atoms, columns.y.len() as u64, "{x}: {ys:?}");
        }
    }
}

#[test]
fn a_visitor_sees_the_splits_of_the_divisor_table() {
    for x in (1..=300).chain([5040, 70_001]) {
        for sieve in sieves() {
            let mut seen = Vec::new();
            let mut total = Census::empty(Position(x));
            for task in Task::visiting(single(x), 0..=u64::MAX) {
                let share = sieve.visit_splits(&task, &mut |splits| {
                    for (i, &offset) in splits.offsets.iter().enumerate() {
                        let y = splits.base_y + u64::from(offset);
                        let [a, b, c, d] = splits.factors.map(|column| column[i]);
                        seen.push(Factorization { x, y, a, b, c, d });
                    }
                });
                total.absorb(&share);
            }
            assert!(seen == reference::factorizations(x), "x = {x}");
            assert_eq!(total, reference::census(x));
        }
    }
}
