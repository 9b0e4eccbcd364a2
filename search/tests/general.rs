//! Holds the search of the general family against independent methods.
//!
//! These are the plain method, which pairs all ways with no optimisation; the lattice method, which judges one
//! matrix at a time; the products of all small matrices; and the tables of the paper. Small pairs are forced into
//! small windows and slices, so that they take the paths of large ones.

use std::collections::BTreeSet;
use std::convert::Infallible;

use matoms_algebra::general::Diagonal;
use matoms_search::general::plain::Plain;
use matoms_search::general::{
    Batches, Candidate, Census, MAX_Z, Pair, Search, determinants, known,
};
use matoms_search::known::TABLE_2;
use matoms_search::{Family, Kernel, Listing, Position, Query, Residue, Span, estimate};
use num_integer::gcd;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// Every pair with a z up to this one, in order.
fn pairs_up_to(z: u32) -> impl Iterator<Item = Pair> {
    (1..=z).flat_map(Pair::of_z)
}

/// Searches a table to its end, and returns all its rows and its census.
fn whole_table<B: Batches>(batches: B) -> (Vec<B::Row>, Census) {
    let mut rows = Vec::new();
    let sink = |batch| {
        rows.extend(batch);
        Ok::<_, Infallible>(())
    };
    let census = batches.drain(|| true, sink).unwrap().unwrap();
    (rows, census)
}

/// Every candidate of `pair` with y up to `max_y`, in order, by the definition.
fn candidates(pair: Pair, max_y: u32) -> impl Iterator<Item = Candidate> {
    let entries =
        move |from| (from..=max_y).filter(move |&entry| gcd(entry, pair.w() * pair.z()) == 1);
    entries(pair.z() + 1).flat_map(move |x| entries(x).map(move |y| Candidate { x, y }))
}

/// Checks the census, the splits and the non-atoms of `pair` with both kernels, and both in whole and in windows of
/// about `window_rows` splits.
fn agrees_with_the_plain_method(pair: Pair, window_rows: u32) {
    let plain = Plain::new(pair);
    let rows = plain.factorizations();
    let census = plain.census();
    let non_atoms = Vec::from_iter(BTreeSet::from_iter(rows.iter().map(|row| row.product())));
    assert!(pair.can_have(&census.into()), "{pair}");
    for search in [Kernel::detect(), Kernel::PORTABLE].map(Search::new) {
        for search in [search, search.with_windows_of(window_rows)] {
            assert_eq!(search.census(pair), census);
            assert!(
                whole_table(search.factorizations(pair)) == (rows.clone(), census),
                "{pair}"
            );
            assert!(
                whole_table(search.non_atoms(pair)) == (non_atoms.clone(), census),
                "{pair}"
            );
        }
    }
}

/// Where `max_y` is at most 3z, a query takes the search for a low bound, in several passes if z is large.
/// `Search::census_while` never does, so it gives the expected census.
#[test]
fn a_low_bound_on_y_gives_the_census_of_pairing_all_ways() {
    for (from, to, max_y) in [
        (1, 70, 66),
        (100, 101, 230),
        (210, 210, 500),
        (401, 401, 700),
    ] {
        let span = Family::General.range(from, to).unwrap();
        let pairs = Vec::from_iter(
            span.iter()
                .filter_map(Position::pair)
                .step_by(1 + to as usize / 40),
        );
        let expected = Search::default()
            .up_to(max_y)
            .census_while(&pairs, || true)
            .unwrap();
        for kernel in [Kernel::detect(), Kernel::PORTABLE] {
            let census = Query::new(Listing::Census, span)
                .up_to(Some(max_y.into()))
                .census(kernel, &|| true)
                .unwrap();
            for &own in &expected {
                assert_eq!(census[span.index(own.pair.into())], own.into(), "z = {to}");
            }
        }
    }
}

#[test]
fn slices_and_windows_count_what_the_plain_method_counts() {
    for (z, w) in [
        (97, 89),
        (96, 91),
        (99, 70),
        (101, 75),
        (120, 77),
        (121, 121),
    ] {
        let pair = Pair::new(z, w).unwrap();
        let expected = Plain::new(pair).census();
        for kernel in [Kernel::detect(), Kernel::PORTABLE] {
            // A pair that would need many windows is cut into slices.
            for windows in [5, 25, 60, 500] {
                let window_rows = expected.factorizations as u32 / windows;
                let search = Search::new(kernel).with_windows_of(window_rows);
                assert_eq!(search.census(pair), expected);
            }
        }
    }
}

#[test]
fn the_search_reproduces_table_1_of_the_paper() {
    assert!(known::reproduces_table_1(Search::default()));
}

#[test]
fn the_search_reproduces_the_known_census() {
    assert!(known::reproduces_census(Search::default()));
}

#[test]
fn the_known_census_is_that_of_the_plain_method() {
    for census in known::CENSUS {
        assert_eq!(Plain::new(census.pair).census(), census);
    }
}

#[test]
fn every_small_pair_has_the_rows_of_the_plain_method() {
    for pair in pairs_up_to(32) {
        agrees_with_the_plain_method(pair, 50);
    }
}

#[test]
fn random_pairs_up_to_the_limit_have_the_rows_of_the_plain_method() {
    let mut random = SmallRng::seed_from_u64(1);
    for most in [60, 150, 400, 1500, MAX_Z].repeat(4) {
        let z = random.random_range(most / 2..=most);
        // A large z gets a small w, so that the plain method stays quick.
        let w = random.random_range(4..=z.min(4 + 15_000 / z));
        agrees_with_the_plain_method(Pair::new(z, w).unwrap(), 5000);
    }
}

/// That program pairs all ways as the plain method does.
#[test]
fn the_totals_up_to_100_are_those_of_a_separate_program() {
    let census = Search::default()
        .census_while(&Vec::from_iter(pairs_up_to(100)), || true)
        .unwrap();
    let total = |column: fn(&Census) -> u64| census.iter().map(column).fold(0, u64::wrapping_add);
    assert_eq!(total(|row| row.factorizations), 22_942_863);
    assert_eq!(total(|row| row.non_atoms), 14_326_189);
    assert_eq!(total(|row| row.atoms), 22_841_318_678);
    assert_eq!(
        Residue(total(|row| row.residue.0)),
        Residue(0x1a221ef7becd42)
    );
}

/// Checks the census, the atoms and the non-atoms of `pair` up to `max_y` against a verdict on each candidate.
fn agrees_with_the_lattice_method(pair: Pair, max_y: u32) {
    let diagonal = Diagonal::new(pair.z(), pair.w()).unwrap();
    let search = Search::default().up_to(max_y);
    let (atoms, non_atoms): (Vec<_>, Vec<_>) =
        candidates(pair, max_y).partition(|&Candidate { x, y }| diagonal.is_atom(x, y).unwrap());
    let census = search.census(pair);
    assert_eq!(census.atoms, atoms.len() as u64, "{pair}");
    assert_eq!(census.non_atoms, non_atoms.len() as u64, "{pair}");
    assert!(whole_table(search.atoms(pair)) == (atoms, census), "{pair}");
    assert!(whole_table(search.non_atoms(pair)).0 == non_atoms, "{pair}");
}

/// The test goes a little beyond the bound of each pair, where every candidate must be an atom.
#[test]
fn the_lattice_method_agrees_on_every_candidate_of_a_small_z() {
    for pair in pairs_up_to(14) {
        agrees_with_the_lattice_method(pair, pair.bound() + 20);
    }
}

#[test]
fn the_lattice_method_agrees_on_the_first_candidates_of_the_largest_pairs() {
    for (z, w) in [(3989, 3967), (4000, 3999)] {
        agrees_with_the_lattice_method(Pair::new(z, w).unwrap(), z + 150);
    }
}

/// The factors here may have zeros, so the test does not rely on the lemma that rules those out. Factors with
/// positive entries have none above z, so entries up to `TOP` give every non-atom up to that z.
#[test]
fn multiplying_all_small_matrices_gives_the_same_non_atoms() {
    const TOP: u32 = 9;
    let quadruples = (0..(TOP + 1).pow(4))
        .map(|n| [0, 1, 2, 3].map(|digit| n / (TOP + 1).pow(digit) % (TOP + 1)));
    let non_units: Vec<_> = quadruples
        .filter(|&[a, b, c, d]| a * d != b * c && a + b + c + d > 2)
        .collect();
    let mut products = BTreeSet::new();
    for &[a, b, c, d] in &non_units {
        for &[e, f, g, h] in &non_units {
            let [w, x, y, z] = [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h];
            if z <= TOP && 0 < w && w <= z && z < x && x <= y && gcd(w * z, x * y) == 1 {
                products.insert((Pair::new(z, w).unwrap(), Candidate { x, y }));
            }
        }
    }
    let found = |pair| {
        whole_table(Search::default().non_atoms(pair))
            .0
            .into_iter()
            .map(move |row| (pair, row))
    };
    assert_eq!(products.len(), 53);
    assert!(pairs_up_to(TOP).flat_map(found).eq(products));
}

#[test]
fn the_bisymmetric_slice_is_table_2_of_the_paper() {
    for (z, ys) in (13..).zip(TABLE_2) {
        let rows = whole_table(Search::default().non_atoms(Pair::new(z, z).unwrap())).0;
        assert!(
            rows.iter()
                .filter(|row| row.x == row.y)
                .map(|row| u64::from(row.y))
                .eq(ys.iter().copied()),
            "{z}"
        );
    }
}

#[test]
fn determinants_are_those_of_a_plain_enumeration_and_the_lattice_method() {
    const TOP: u32 = 300;
    let mut atoms = vec![0; TOP as usize + 1];
    let mut non_atoms = vec![0; TOP as usize + 1];
    // The paper's Lemma 4.1 bounds w, and xy − wz ≥ y bounds y.
    for pair in pairs_up_to(TOP).filter(|pair| 2 * pair.w() < TOP) {
        let wz = pair.w() * pair.z();
        let diagonal = Diagonal::new(pair.z(), pair.w()).unwrap();
        for x in pair.z() + 1..=(wz + TOP).isqrt() {
            for y in (x..=(wz + TOP) / x).filter(|y| gcd(x * y, wz) == 1) {
                let det = (x * y - wz) as usize;
                if diagonal.is_atom(x, y).unwrap() {
                    atoms[det] += 1;
                } else {
                    non_atoms[det] += 1;
                }
            }
        }
    }
    let rows = determinants::census(1..=TOP, || true).unwrap();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.atoms)), atoms[1..]);
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| row.non_atoms)),
        non_atoms[1..]
    );
}

#[test]
fn just_15_determinants_up_to_300_have_no_candidate() {
    let rows = determinants::census(1..=300, || true).unwrap();
    let empty = rows
        .iter()
        .filter(|row| row.candidates == 0)
        .map(|row| row.det);
    assert!(empty.eq([1, 2, 4, 6, 10, 12, 18, 28, 30, 36, 42, 60, 78, 102, 150]));
}

#[test]
fn the_row_of_a_determinant_does_not_depend_on_the_range() {
    let all = determinants::census(1..=300, || true).unwrap();
    let some = determinants::census(130..=277, || true).unwrap();
    assert_eq!(some, all[129..277]);
}

#[test]
fn positions_number_the_pairs_in_order() {
    let span = Family::General.range(1, MAX_Z).unwrap();
    assert_eq!(span.width(), Pair::COUNT);
    for (position, pair) in span.iter().zip(pairs_up_to(MAX_Z)) {
        let place = position.place();
        assert_eq!(place.major, pair.z());
        assert_eq!(place.minor, Some(pair.w()));
        assert_eq!(Position::from(place), position);
    }
}

#[test]
fn the_costs_of_two_parts_of_a_span_add_up() {
    let span = Family::General.range(90, 131).unwrap();
    let cut = span.iter().nth(1234).unwrap();
    let lower = estimate::cost(span.up_to(cut).unwrap());
    let upper = estimate::cost(span.after(cut).unwrap());
    assert!(((lower + upper) / estimate::cost(span) - 1.0).abs() < 1e-9);
}

#[test]
fn no_pair_has_more_than_half_its_limit_on_rows() {
    let query = Query::new(Listing::Census, Family::General.range(1, 131).unwrap());
    for census in query.census(Kernel::detect(), &|| true).unwrap() {
        let pair = Span::only(census.position()).unwrap();
        let limit = Family::General.rules().row_limit(pair);
        assert!(2 * census.factorizations <= limit, "{}", pair.named());
    }
}
