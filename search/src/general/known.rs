//! Known answers of the general family, with which a machine tests its search before it works.
//!
//! They are a few rows of the census, and the paper's Table 1. That table is of bisymmetric matrices, which are the
//! `[[w,x],[y,z]]` with w = z and x = y. So what the table calls x is z here, and its y is both x and y.

use std::convert::Infallible;

use super::{Batches, Census, Factorization, Pair, Search};
use crate::Residue;
use crate::known::TABLE_1;

/// A row of the census, from its pair and its other columns in their order.
const fn census(
    z: u32,
    w: u32,
    [factorizations, non_atoms, atoms, largest_y, residue]: [u64; 5],
) -> Census {
    let Ok(pair) = Pair::new(z, w) else {
        panic!("no such pair")
    };
    Census {
        pair,
        factorizations,
        non_atoms,
        atoms,
        largest_y,
        residue: Residue(residue),
    }
}

/// Rows of the census, made by the [plain method](super::plain). Their pairs cover the cases of w = z, of no small
/// prime, of many small primes, and of a z at the limit.
pub const CENSUS: [Census; 4] = [
    census(96, 96, [14915, 5684, 17907421, 7397, 0x00000c168b3cd63a]),
    census(97, 89, [136190, 72009, 135056571, 6881, 0x00003f9fa11c049b]),
    census(
        210,
        143,
        [13525, 11005, 64337835, 24833, 0x000256241cab2d5b],
    ),
    census(4000, 9, [1289, 1289, 127958714, 15997, 0x0002c90efa401975]),
];

/// Whether `search` finds exactly [`CENSUS`] in each of three ways: by counting, by listing non-atoms, and by
/// listing splits. It takes some tens of milliseconds.
pub fn reproduces_census(search: Search) -> bool {
    CENSUS.iter().all(|&expected| {
        let pair = expected.pair;
        search.census(pair) == expected
            && census_after_rows(search.non_atoms(pair)) == Some(expected)
            && census_after_rows(search.factorizations(pair)) == Some(expected)
    })
}

/// Searches a whole table, drops its rows, and returns its census.
fn census_after_rows(table: impl Batches) -> Option<Census> {
    // `|| true` never cancels the search, and the second closure drops each batch.
    let Ok(census) = table.drain(|| true, |_| Ok::<_, Infallible>(()));
    census
}

/// Whether the splits that `search` finds for the bisymmetric matrices up to z = 12 are exactly those of the
/// paper's Table 1.
pub fn reproduces_table_1(search: Search) -> bool {
    let mut found = Vec::new();
    for pair in (1..=12).filter_map(|z| Pair::new(z, z).ok()) {
        let mut rows = search.factorizations(pair);
        // `|| true` never cancels the search.
        while let Ok(Some(batch)) = rows.next_batch(|| true) {
            for split in batch {
                if split.x == split.y {
                    found.push((pair.z(), split));
                }
            }
        }
    }
    found == table_1()
}

/// The paper's Table 1 as sorted splits of the general family, each with its z. This family counts the two orders
/// of the factors apart, so a row of the table gives two splits, unless they are the same.
fn table_1() -> Vec<(u32, Factorization)> {
    let mut splits = Vec::new();
    for row in TABLE_1 {
        let [a, b, c, d] = [row.a, row.b, row.c, row.d].map(|entry| entry as u16);
        let y = row.y as u32;
        // The general family lists a split with the left factor whose determinant is positive. So in the first order,
        // both factors have their two entries exchanged, which keeps the product.
        for (left, right) in [([b, a, a, b], [d, c, c, d]), ([c, d, d, c], [a, b, b, a])] {
            splits.push((
                row.x,
                Factorization {
                    x: y,
                    y,
                    left,
                    right,
                },
            ));
        }
    }
    splits.sort_unstable();
    splits.dedup();
    splits
}
