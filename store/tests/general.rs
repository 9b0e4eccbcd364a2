//! Blocks of the general family: their encoding, and what the checker makes of wrong ones.
//!
//! The tests build blocks from the rows of the slow plain method, so that they can change a row before it is encoded.

use std::sync::LazyLock;

use matoms_search::general::plain::Plain;
use matoms_search::general::{self, Candidate};
use matoms_search::{Census, Columns, Family, Kernel, Residue, Row, Sieve, Span};
use matoms_store::block::{
    BlockWriter, Computation, GROUP_ROWS, GroupEncoder, ReadError, check_block, size_limit,
};
use matoms_store::evidence::Method;
use matoms_store::{Fault, Level};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// The pairs (z,w) with w from `from` to `to`.
fn span(z: u64, from: u64, to: u64) -> Span {
    let [from, to] = [from, to].map(|w| Family::General.locate(&[z, w]).unwrap());
    Span::of(from, to).unwrap()
}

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

/// A block made from the plain method's rows, which a test may spoil first.
#[derive(Clone)]
struct Forged {
    level: Level,
    block: Span,
    rows: Vec<Row>,
    census: Vec<Census>,
}

impl Forged {
    fn new(level: Level, block: Span) -> Self {
        let mut rows = Vec::new();
        let mut census = Vec::new();
        for position in block.iter() {
            if level != Level::Counts {
                let plain = Plain::new(position.pair().unwrap());
                rows.extend(plain.factorizations().iter().map(|row| row.at(position)));
            }
            census.push(block.rules().reference_census(position));
        }
        if level == Level::NonAtoms {
            rows.dedup_by_key(|row| (row.position, row.key));
        }
        Self {
            level,
            block,
            rows,
            census,
        }
    }

    /// Makes the census agree with the rows.
    fn recount(&mut self) {
        for census in &mut self.census {
            let mut keys: Vec<_> = self
                .rows
                .iter()
                .filter(|row| row.position == census.position())
                .map(|row| row.key)
                .collect();
            let mut counted = Census {
                factorizations: keys.len() as u64,
                ..Census::empty(census.position())
            };
            keys.dedup();
            for key in keys {
                let Candidate { x, y } = key.into();
                counted.non_atoms += 1;
                counted.largest_y = counted.largest_y.max(y.into());
                counted.residue += Residue(u64::from(y).pow(2).wrapping_mul(x.into()));
            }
            counted.atoms = census.atoms + census.non_atoms - counted.non_atoms;
            *census = counted;
        }
    }

    /// The bytes of the block, as a worker would upload them.
    fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut writer = BlockWriter(&mut bytes);
        for rows in self.rows.chunks(GROUP_ROWS) {
            let column = |pick: fn(&Row) -> u32| rows.iter().map(pick).collect::<Vec<_>>();
            let mut columns = Columns {
                x: column(|row| row.position.0),
                y: rows.iter().map(|row| row.key.0).collect(),
                ..Default::default()
            };
            if self.level == Level::Factorizations {
                columns.factors =
                    std::array::from_fn(|at| rows.iter().map(|row| row.factors[at]).collect());
            }
            let mut encoder =
                GroupEncoder::of(Family::General, self.level.row_table().unwrap(), rows.len());
            encoder.push(&columns);
            let span = Span::of(rows[0].position, rows[rows.len() - 1].position).unwrap();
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
        for block in [
            span(3, 1, 3),
            span(31, 1, 31),
            span(101, 95, 101),
            span(4000, 1, 16),
        ] {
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

/// A right block of splits, which several tests spoil.
static SPLITS: LazyLock<Forged> =
    LazyLock::new(|| Forged::new(Level::Factorizations, span(31, 20, 31)));

/// Asserts that a row of the pair (31,20) is called a wrong split once `change` has changed it.
#[track_caller]
fn assert_changed_row_is_caught(change: fn(&mut general::Factorization)) {
    let fault = SPLITS.fault_after(|block| {
        let mut row = block.rows[9].into();
        change(&mut row);
        block.rows[9] = row.at(block.rows[9].position);
    });
    assert!(matches!(fault, Fault::BadFactorization(_)), "{fault}");
}

#[test]
fn a_wrong_product_is_caught() {
    assert_changed_row_is_caught(|row| row.y += 2);
}

#[test]
fn a_wrong_factor_is_caught() {
    assert_changed_row_is_caught(|row| row.left[3] += 1);
    assert_changed_row_is_caught(|row| row.right[0] += 1);
}

/// Swapping the columns of the left factor and the rows of the right one keeps their product.
#[test]
fn a_split_that_is_not_in_normal_form_is_caught() {
    assert_changed_row_is_caught(|row| {
        row.left = [1, 0, 3, 2].map(|at| row.left[at]);
        row.right = [2, 3, 0, 1].map(|at| row.right[at]);
    });
}

#[test]
fn a_unit_as_a_factor_is_caught() {
    assert_changed_row_is_caught(|row| {
        row.left = [1, 0, 0, 1];
        row.right = [20, row.x as u16, row.y as u16, 31];
    });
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
fn a_census_that_is_off_in_any_column_is_caught() {
    let spoilers: [fn(&mut Census); 5] = [
        |census| census.factorizations += 1,
        |census| census.non_atoms += 1,
        |census| census.atoms += 1,
        |census| census.largest_y -= 1,
        |census| census.residue.0 ^= 2,
    ];
    for spoil in spoilers {
        let fault = SPLITS.fault_after(|block| spoil(&mut block.census[7]));
        assert_eq!(fault, Fault::census(SPLITS.census[7].position()));
    }
}

#[test]
fn missing_rows_are_caught_even_with_a_census_to_match() {
    for level in [Level::Factorizations, Level::NonAtoms] {
        let good = Forged::new(level, span(61, 59, 59));
        let losses: [fn(&Row) -> bool; 3] = [
            |_| true,
            |row| Candidate::from(row.key).y % 7 == 1,
            |row| Candidate::from(row.key).x < 80,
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

/// What the checks find if the non-atoms of the pair (61,59) have these `extra` ones, and a census to match.
fn fault_with_non_atoms(extra: impl IntoIterator<Item = Candidate>) -> Fault {
    Forged::new(Level::NonAtoms, span(61, 59, 59)).fault_after(|block| {
        let first = block.rows[0];
        for candidate in extra {
            let key = candidate.into();
            block.rows.push(Row { key, ..first });
        }
        block.rows.sort();
        block.recount();
    })
}

#[test]
fn a_non_atom_that_shares_a_prime_with_the_diagonal_is_caught() {
    let fault = fault_with_non_atoms([Candidate { x: 62, y: 118 }]);
    assert!(matches!(fault, Fault::BadNonAtom { .. }), "{fault}");
}

#[test]
fn many_atoms_among_the_non_atoms_are_caught_by_samples() {
    // No non-atom has so large an x, and these fill most of the block.
    let is_coprime = |entry: u32| !entry.is_multiple_of(59) && !entry.is_multiple_of(61);
    let atoms = (2000..2100)
        .flat_map(|x| (x..3500).map(move |y| Candidate { x, y }))
        .filter(|row| is_coprime(row.x) && is_coprime(row.y));
    let fault = fault_with_non_atoms(atoms);
    assert!(matches!(fault, Fault::BadNonAtom { .. }), "{fault}");
}

#[test]
fn a_wrong_number_of_non_atoms_is_caught_without_rows() {
    let good = Forged::new(Level::Counts, span(61, 59, 59));
    let fault = good.fault_after(|block| block.census[0].non_atoms += 1);
    assert_eq!(fault, Fault::census(good.block.first()));
}

#[test]
fn a_largest_y_that_is_too_small_is_caught_without_rows() {
    let good = Forged::new(Level::Counts, span(61, 59, 59));
    let fault = good.fault_after(|block| block.census[0].largest_y = 400);
    assert!(matches!(fault, Fault::Lacks(_)), "{fault}");
}

/// No changed block makes the checks panic. At level `factorizations` they decide every byte, so none passes either.
#[test]
fn no_mutation_passes_or_panics() {
    let mut random = SmallRng::seed_from_u64(2);
    let rounds = std::env::var("MATOMS_FUZZ_ROUNDS").map_or(4000, |rounds| rounds.parse().unwrap());
    for level in Level::ALL {
        let good = Forged::new(level, span(13, 10, 13));
        let bytes = good.bytes();
        for round in 0..rounds {
            let mut spoiled = bytes.clone();
            let at = random.random_range(0..bytes.len());
            match random.random_range(0..4) {
                0 => spoiled[at..bytes.len().min(at + 4)].fill(0xFF),
                1 => spoiled[at] = random.random(),
                _ => spoiled[at] ^= 1 << random.random_range(0..8),
            }
            let passes = check_block(&spoiled[..], level, good.block, round).is_ok();
            if level == Level::Factorizations {
                assert_eq!(passes, spoiled == bytes, "round {round}");
            }
        }
    }
}
