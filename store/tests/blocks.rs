//! Blocks of the bisymmetric family: their encoding, and what the checker makes of wrong ones.
//!
//! The tests build blocks from the rows of the slow reference method, so that they can change a row before it is
//! encoded.

use std::sync::LazyLock;

use matoms_search::{Census, Columns, Factorization, Family, Kernel, Sieve, Span, reference};
use matoms_store::block::{
    BlockWriter, Computation, GROUP_ROWS, GroupEncoder, ReadError, check_block, size_limit,
};
use matoms_store::evidence::Method;
use matoms_store::{Fault, Level, Table};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// The bytes that the search gives for `block`.
fn searched(level: Level, block: Span, kernel: Kernel, threads: usize) -> Vec<u8> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap();
    let computation = Computation {
        pool: &pool,
        sieve: Sieve { kernel },
        method: Method::Search,
        level,
        wanted: &|| true,
    };
    let mut bytes = Vec::new();
    computation.write(block, &mut bytes).unwrap();
    bytes
}

/// A block made from the reference method's rows, which a test may spoil first.
#[derive(Clone)]
struct Forged {
    level: Level,
    block: Span,
    rows: Vec<Factorization>,
    census: Vec<Census>,
}

impl Forged {
    fn new(level: Level, block: Span) -> Self {
        let xs = block.minima().unwrap().xs();
        let mut rows = Vec::new();
        if level != Level::Counts {
            rows.extend(xs.clone().flat_map(reference::factorizations));
        }
        if level == Level::NonAtoms {
            rows.dedup_by_key(|row| (row.x, row.y));
        }
        let census = xs.map(reference::census).collect();
        Self {
            level,
            block,
            rows,
            census,
        }
    }

    /// Makes the census agree with the rows, as a worker that lost rows early on would.
    fn recount(&mut self) {
        for census in &mut self.census {
            let mut ys: Vec<_> = self
                .rows
                .iter()
                .filter(|row| row.x == census.position().0)
                .map(|row| row.y)
                .collect();
            let candidates = census.atoms + census.non_atoms;
            *census = Census {
                factorizations: ys.len() as u64,
                ..Census::empty(census.position())
            };
            ys.dedup();
            for y in ys {
                census.count_non_atom(y);
            }
            census.atoms = candidates - census.non_atoms;
        }
    }

    /// The bytes of the block, as a worker would upload them.
    fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut writer = BlockWriter(&mut bytes);
        for rows in self.rows.chunks(GROUP_ROWS) {
            let column =
                |pick: fn(&Factorization) -> u32| rows.iter().map(pick).collect::<Vec<_>>();
            let factors = [
                column(|row| row.a),
                column(|row| row.b),
                column(|row| row.c),
                column(|row| row.d),
            ];
            let mut encoder = GroupEncoder::of(
                Family::Bisymmetric,
                self.level.row_table().unwrap(),
                rows.len(),
            );
            encoder.push(&Columns {
                x: column(|row| row.x),
                y: rows.iter().map(|row| row.y).collect(),
                factors,
            });
            let span = Span::new(rows[0].x, rows[rows.len() - 1].x).unwrap();
            writer.group(&encoder.finish(span)).unwrap();
        }
        writer.finish(&self.census).unwrap();
        bytes
    }

    /// What the checks find in a copy of the block that `spoil` has changed. It panics if they find nothing.
    fn fault_after(&self, spoil: impl FnOnce(&mut Self)) -> Fault {
        let mut spoiled = self.clone();
        spoil(&mut spoiled);
        match check_block(&spoiled.bytes()[..], self.level, self.block, 1) {
            Err(ReadError::Fault(fault)) => fault,
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn the_bytes_depend_on_the_rows_alone() {
    for level in Level::ALL {
        for (from, to) in [(1, 3), (1, 255), (4000, 4031), (70_001, 70_001)] {
            let block = Span::new(from, to).unwrap();
            let forged = Forged::new(level, block);
            let expected = forged.bytes();
            for (kernel, threads) in [(Kernel::detect(), 1), (Kernel::PORTABLE, 3)] {
                assert!(
                    searched(level, block, kernel, threads) == expected,
                    "{level} {block}"
                );
            }
            assert!((expected.len() as u64) < size_limit(level, block));
            for seed in 0..4 {
                let census = check_block(&expected[..], level, block, seed).unwrap();
                assert_eq!(census, forged.census);
            }
        }
    }
}

#[test]
fn extreme_values_survive_the_encoding() {
    let mut random = SmallRng::seed_from_u64(1);
    for rows in [1, 2, 33, 128, 129, 130, 2049, 2050, 5000] {
        for bits in [0, 1, 20, 31, 32, 33, 53] {
            let y: Vec<u64> = (0..rows)
                .map(|_| random.random_range(0..1 << bits))
                .collect();
            let columns = Columns {
                x: y.iter().map(|&y| y as u32 >> 5).collect(),
                y,
                factors: Default::default(),
            };
            let mut encoder = GroupEncoder::of(Family::Bisymmetric, Table::NonAtoms, rows);
            encoder.push(&columns);
            let mut decoded = Columns::default();
            let collect = |batch: &Columns| {
                decoded.x.extend(&batch.x);
                decoded.y.extend(&batch.y);
                Ok::<_, Fault>(())
            };
            encoder
                .finish(Span::new(1, 1).unwrap())
                .decode(collect)
                .unwrap();
            assert_eq!(decoded, columns);
        }
    }
}

/// A right block of splits, which several tests spoil.
static SPLITS: LazyLock<Forged> =
    LazyLock::new(|| Forged::new(Level::Factorizations, Span::new(300, 319).unwrap()));

#[test]
fn a_wrong_factor_is_caught() {
    let fault = SPLITS.fault_after(|block| block.rows[900].c += 1);
    assert!(matches!(fault, Fault::BadFactorization(_)), "{fault}");
}

#[test]
fn a_wrong_product_is_caught() {
    let fault = SPLITS.fault_after(|block| block.rows[900].y += 1);
    assert!(matches!(fault, Fault::BadFactorization(_)), "{fault}");
}

#[test]
fn factors_in_the_other_order_are_caught() {
    let row = SPLITS.rows[900];
    let commuted = Factorization {
        a: row.d,
        b: row.c,
        c: row.b,
        d: row.a,
        ..row
    };
    let fault = SPLITS.fault_after(|block| block.rows[900] = commuted);
    assert!(matches!(fault, Fault::BadFactorization(_)), "{fault}");
}

#[test]
fn a_product_whose_entries_are_not_coprime_is_caught() {
    let row = Factorization {
        x: 300,
        y: 303,
        a: 1,
        b: 2,
        c: 102,
        d: 99,
    };
    let fault = SPLITS.fault_after(|block| block.rows.insert(0, row));
    assert!(matches!(fault, Fault::BadFactorization(_)), "{fault}");
}

#[test]
fn a_unit_as_a_factor_is_caught() {
    let row = Factorization {
        x: 300,
        y: 301,
        a: 0,
        b: 1,
        c: 301,
        d: 300,
    };
    let fault = SPLITS.fault_after(|block| block.rows.insert(0, row));
    assert!(matches!(fault, Fault::BadFactorization(_)), "{fault}");
}

#[test]
fn rows_out_of_order_are_caught() {
    let fault = SPLITS.fault_after(|block| block.rows.swap(900, 901));
    assert!(matches!(fault, Fault::Misplaced { .. }), "{fault}");
}

#[test]
fn a_repeated_row_is_caught() {
    let fault = SPLITS.fault_after(|block| block.rows.insert(900, block.rows[900]));
    assert!(matches!(fault, Fault::Misplaced { .. }), "{fault}");
}

#[test]
fn a_row_beyond_the_block_is_caught() {
    let row = reference::factorizations(320)[0];
    let fault = SPLITS.fault_after(|block| block.rows.push(row));
    assert!(matches!(fault, Fault::Misplaced { .. }), "{fault}");
}

#[test]
fn a_census_that_is_off_in_any_column_is_caught() {
    let spoilers: [fn(&mut Census); 5] = [
        |census| census.factorizations += 1,
        |census| census.non_atoms += 1,
        |census| census.atoms += 1,
        |census| census.largest_y -= 1,
        |census| census.residue.0 ^= 1,
    ];
    for spoil in spoilers {
        let fault = SPLITS.fault_after(|block| spoil(&mut block.census[7]));
        assert_eq!(fault, Fault::Census(307));
    }
}

#[test]
fn missing_rows_are_caught_even_with_a_census_to_match() {
    for level in [Level::Factorizations, Level::NonAtoms] {
        let good = Forged::new(level, Span::new(300, 319).unwrap());
        let losses: [fn(&Factorization) -> bool; 4] = [
            |row| row.x == 311,
            |row| row.x == 319,
            |row| row.y % 13 == 1,
            |row| row.a == 2,
        ];
        for lost in losses {
            let fault = good.fault_after(|block| {
                block.rows.retain(|row| !lost(row));
                block.recount();
            });
            assert!(matches!(fault, Fault::Lacks(_)), "{level}: {fault}");
        }
    }
}

#[test]
fn a_non_atom_whose_entries_are_not_coprime_is_caught() {
    let good = Forged::new(Level::NonAtoms, Span::new(307, 307).unwrap());
    let fault = good.fault_after(|block| {
        block.rows.push(Factorization {
            y: 614,
            ..block.rows[0]
        });
        block.rows.sort();
        block.recount();
    });
    assert_eq!(fault, Fault::BadNonAtom { x: 307, y: 614 });
}

#[test]
fn a_wrong_number_of_non_atoms_is_caught_without_rows() {
    let good = Forged::new(Level::Counts, Span::new(307, 307).unwrap());
    let fault = good.fault_after(|block| block.census[0].non_atoms += 1);
    assert_eq!(fault, Fault::Census(307));
}

#[test]
fn a_largest_y_that_is_too_small_is_caught_without_rows() {
    let good = Forged::new(Level::Counts, Span::new(307, 307).unwrap());
    let fault = good.fault_after(|block| block.census[0].largest_y = 400);
    assert!(matches!(fault, Fault::Lacks(_)), "{fault}");
}

/// Changes `bytes` at one random place among the first `reach`.
fn mutate(bytes: &mut Vec<u8>, reach: usize, random: &mut SmallRng) {
    let at = random.random_range(0..bytes.len().min(reach));
    match random.random_range(0..6) {
        0 => bytes.truncate(at + 1),
        1 => bytes.insert(at, random.random()),
        2 => {
            let end = bytes.len().min(at + 4);
            bytes[at..end].fill(0xFF);
        }
        3 => bytes[at] = random.random(),
        _ => bytes[at] ^= 1 << random.random_range(0..8),
    }
}

/// No changed block makes the checks panic. At level `factorizations` they decide every byte, so none passes either.
#[test]
fn no_mutation_passes_or_panics() {
    let mut random = SmallRng::seed_from_u64(2);
    let rounds =
        std::env::var("MATOMS_FUZZ_ROUNDS").map_or(20_000, |rounds| rounds.parse().unwrap());
    let block = Span::new(60, 67).unwrap();
    for level in Level::ALL {
        let good = searched(level, block, Kernel::detect(), 1);
        for round in 0..rounds {
            let mut bytes = good.clone();
            // Every fourth round aims at the headers.
            let reach = if round % 4 == 0 { 40 } else { usize::MAX };
            for _ in 0..random.random_range(1..=3) {
                mutate(&mut bytes, reach, &mut random);
            }
            let passes = check_block(&bytes[..], level, block, round).is_ok();
            if level == Level::Factorizations {
                assert_eq!(passes, bytes == good, "round {round}");
            }
        }
    }
}

/// `docs/trust.md` quotes these rates; `--nocapture` shows them.
#[test]
fn random_products_find_a_loss_about_as_often_as_even_draws_would() {
    let good = Forged::new(Level::Factorizations, Span::new(2048, 2079).unwrap());
    let mut random = SmallRng::seed_from_u64(3);
    for (share, least) in [(0.001, 10), (0.01, 80), (0.05, 100)] {
        let mut spoiled = good.clone();
        spoiled.rows.retain(|_| !random.random_bool(share));
        spoiled.recount();
        let bytes = spoiled.bytes();
        let caught = (0..100)
            .filter(|&seed| check_block(&bytes[..], good.level, good.block, seed).is_err())
            .count();
        println!("{share} of the rows lost: caught {caught} times in 100");
        assert!(caught >= least);
    }
}
