//! Tests of the tables that are derived from the splits: `invariants`, `lengths`, `heights` and `candidates`.
//!
//! Each table is compared with rows that are worked out here straight from the definitions, by trying all factors or by
//! multiplying all small matrices, or else with the algebra's verdicts on single matrices.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use matoms_algebra::big::{Effort, Factorizations, Verdict, decide};
use matoms_algebra::bisymmetric::is_coprime_non_atom;
use matoms_algebra::{Limits, Matrix, exhaustive};
use matoms_results::list::Source;
use matoms_results::table::{Request, Subject, lengths};
use matoms_search::{Bounds, Family, Listing};
use num_integer::gcd;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

// The indices of the columns in a bisymmetric row of `invariants`.
const X: usize = 0;
const Y: usize = 1;
const SPLITS: usize = 2;
const ORDERED: usize = 3;
const UNORDERED: usize = 4;
const LENGTHS: usize = 7;
const CATENARY_DEGREE: usize = 8;
/// The index of the column `lengths` in a general row of `invariants`, which starts with z,w,x,y.
const GENERAL_LENGTHS: usize = 8;

type Row = Vec<u64>;

fn request(subject: Subject, family: Option<Family>, from: u32, to: u32) -> Request {
    Request::new(subject, family, Bounds { from, to }).unwrap()
}

/// Asks for the matrices of `family` whose entries are all at most `most`.
fn request_up_to(subject: Subject, family: Option<Family>, most: u32) -> Request {
    request(subject, family, 1, most)
        .up_to(Some(most.into()))
        .unwrap()
}

/// The rows of `request`. It also asserts that they are the same with a pool and without, and are as many as `count` says.
fn rows(request: &Request) -> Vec<Row> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(3)
        .build()
        .unwrap();
    let without_pool = rows_from(Source::search(), request);
    let with_pool = rows_from(Source::search().on(&pool), request);
    assert!(without_pool == with_pool);
    assert_eq!(count(request), without_pool.len() as u128);
    without_pool
}

fn rows_from(source: Source, request: &Request) -> Vec<Row> {
    let mut rows = Vec::new();
    let streamed = request.stream(source, &mut |_| Ok(()), |batch| {
        let columns = batch.columns();
        for row in 0..columns[0].len() {
            rows.push(columns.iter().map(|column| column[row]).collect());
        }
        Ok(())
    });
    streamed.unwrap();
    rows
}

fn count(request: &Request) -> u128 {
    request.count(Source::search(), &mut |_| Ok(())).unwrap()
}

/// Those of `rows` whose value in `column` exceeds that of all rows before them.
fn records(rows: &[Row], column: usize) -> Vec<Row> {
    let mut records: Vec<Row> = Vec::new();
    for row in rows {
        if records.last().is_none_or(|best| row[column] > best[column]) {
            records.push(row.clone());
        }
    }
    records
}

/// The table `lengths` that follows from the rows of `invariants`. Those start with `entry_count` entries of their
/// matrix, and have their set in `lengths_column`.
fn tally_lengths(invariants: &[Row], entry_count: usize, lengths_column: usize) -> Vec<Row> {
    let mut tallies: Vec<Row> = Vec::new();
    for row in invariants {
        let set = row[lengths_column];
        match tallies.iter_mut().find(|tally| tally[0] == set) {
            Some(tally) => tally[1] += 1,
            None => tallies.push([&[set, 1], &row[..entry_count]].concat()),
        }
    }
    tallies
}

fn is_atom(matrix: Matrix) -> bool {
    let verdict = decide(&matrix.into(), Effort::new(Limits::default()));
    matches!(verdict, Ok(Verdict::Atom(_)))
}

/// A bisymmetric matrix up to associates, as its two entries with the smaller first.
type Pair = [u64; 2];

/// The splits of a matrix, each in both orders. It tries every left factor `[a,b]`, and solves for the right one.
fn splits([x, y]: Pair) -> Vec<[Pair; 2]> {
    let mut splits = Vec::new();
    // x = ac + bd, where c ≥ 2 and d ≥ 1.
    for a in 1..x / 2 {
        for b in a + 1..=x - 2 * a {
            let determinant = b * b - a * a;
            let c = (b * y - a * x) / determinant;
            let d = (b * x).saturating_sub(a * y) / determinant;
            if d > 0 && [a * c + b * d, a * d + b * c] == [x, y] {
                splits.push([[a, b], [d, c]]);
            }
        }
    }
    splits
}

/// All ordered products of atoms that give `matrix`.
fn products(matrix: Pair) -> Vec<Vec<Pair>> {
    let all_splits = splits(matrix);
    if all_splits.is_empty() {
        return vec![vec![matrix]];
    }
    let mut found = Vec::new();
    for [first, rest] in all_splits {
        if splits(first).is_empty() {
            for further_atoms in products(rest) {
                found.push([vec![first], further_atoms].concat());
            }
        }
    }
    found
}

/// How many atoms of the multiset `left` are missing from `right`.
fn missing_atoms(left: &[Pair], right: &[Pair]) -> usize {
    let occurrences = |atoms: &[Pair], atom| atoms.iter().filter(|&&other| other == atom).count();
    BTreeSet::from_iter(left)
        .into_iter()
        .map(|&atom| occurrences(left, atom).saturating_sub(occurrences(right, atom)))
        .sum()
}

/// Returns whether steps of at most this `distance` lead from the first of `multisets` to all the others.
fn are_connected(multisets: &[Vec<Pair>], distance: usize) -> bool {
    let is_near = |one: &[Pair], other: &[Pair]| {
        missing_atoms(one, other).max(missing_atoms(other, one)) <= distance
    };
    let mut reached = vec![&multisets[0]];
    while let Some(next) = multisets
        .iter()
        .find(|new| !reached.contains(new) && reached.iter().any(|old| is_near(old, new)))
    {
        reached.push(next);
    }
    reached.len() == multisets.len()
}

/// The row of `matrix` in the table `invariants`, worked out from the definitions.
fn invariants(matrix: Pair) -> Row {
    let ordered = products(matrix);
    let sorted = |atoms: &Vec<Pair>| {
        let mut atoms = atoms.clone();
        atoms.sort_unstable();
        atoms
    };
    let unordered = Vec::from_iter(BTreeSet::from_iter(ordered.iter().map(sorted)));
    let lengths = BTreeSet::from_iter(ordered.iter().map(Vec::len));
    let catenary_degree = (0..)
        .find(|&distance| are_connected(&unordered, distance))
        .unwrap();
    let numbers = [
        splits(matrix).len().div_ceil(2),
        ordered.len(),
        unordered.len(),
        *lengths.first().unwrap(),
        *lengths.last().unwrap(),
        lengths.iter().map(|length| 1 << length).sum(),
        catenary_degree,
    ];
    matrix
        .into_iter()
        .chain(numbers.map(|number| number as u64))
        .collect()
}

/// The largest entry for which all bisymmetric matrices are tried.
const SMALL: u32 = 130;

/// The table `invariants` for all bisymmetric matrices with entries up to [`SMALL`], from the definitions.
static SMALL_INVARIANTS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let most = u64::from(SMALL);
    (1..most)
        .flat_map(|x| (x + 1..=most).map(move |y| [x, y]))
        .filter(|&[x, y]| gcd(x, y) == 1)
        .filter(|&matrix| !splits(matrix).is_empty())
        .map(invariants)
        .collect()
});

#[test]
fn invariants_are_those_of_trial_of_all_factors() {
    assert_eq!(
        rows(&request_up_to(Subject::Invariants, None, SMALL)),
        *SMALL_INVARIANTS
    );
}

#[test]
fn sets_of_lengths_are_those_of_trial_of_all_factors() {
    let expected = tally_lengths(&SMALL_INVARIANTS, 2, LENGTHS);
    assert_eq!(
        rows(&request_up_to(Subject::Lengths, None, SMALL)),
        expected
    );
}

#[test]
fn records_in_a_column_that_is_not_selected_are_those_of_trial_of_all_factors() {
    for (column, name) in [
        (SPLITS, "splits"),
        (ORDERED, "ordered"),
        (CATENARY_DEGREE, "catenary-degree"),
    ] {
        let expected: Vec<_> = records(&SMALL_INVARIANTS, column)
            .iter()
            .map(|row| vec![row[Y], row[X]])
            .collect();
        let whole = request_up_to(Subject::Invariants, None, SMALL);
        let request = whole.records(name).unwrap().select(&["y", "x"]).unwrap();
        assert_eq!(rows(&request), expected);
    }
}

#[test]
fn matrices_with_many_splits_get_them_all_however_the_batches_are_cut() {
    let mut random = SmallRng::seed_from_u64(1);
    for x in [1241, 3791, random.random_range(2000..4000) | 1] {
        let mut all = rows(&request(Subject::Invariants, None, x, x));
        let splits_in_rows: u64 = all.iter().map(|row| row[SPLITS]).sum();
        let all_splits = count(&request(Subject::Of(Listing::Factorizations), None, x, x));
        assert_eq!(u128::from(splits_in_rows), all_splits);

        // Trial takes long at this size, so only the three most intricate matrices get it.
        all.sort_by_key(|row| [row[CATENARY_DEGREE], row[UNORDERED]]);
        for row in all.iter().rev().take(3) {
            assert_eq!(*row, invariants([row[X], row[Y]]));
        }
    }
}

#[test]
fn each_column_alone_is_that_of_the_whole_table() {
    let whole = request_up_to(Subject::Invariants, None, 200);
    let all = rows(&whole);
    for (column, name) in whole.columns().into_iter().enumerate() {
        let alone = rows(&whole.clone().select(&[name]).unwrap());
        let expected: Vec<_> = all.iter().map(|row| row[column]).collect();
        assert_eq!(alone.concat(), expected, "{name}");
    }
}

#[test]
fn the_records_of_each_column_of_numbers_are_those_of_the_whole_table() {
    let whole = request_up_to(Subject::Invariants, None, 200);
    let all = rows(&whole);
    for (column, name) in whole.columns().into_iter().enumerate() {
        if column != LENGTHS {
            let request = whole.clone().records(name).unwrap();
            assert_eq!(rows(&request), records(&all, column), "{name}");
        }
    }
}

#[test]
fn the_invariants_of_a_large_x_are_those_of_the_lattice_method() {
    let x = 2_000_003;
    let first_rows = request(Subject::Invariants, None, x, x).up_to(Some(u64::from(x) + 1500));
    let all = rows(&first_rows.unwrap());
    assert!(all.len() > 500);
    for row in all {
        let effort = Effort::new(Limits::default());
        let matrix = Matrix::bisymmetric(row[X], row[Y]).into();
        let graph = Factorizations::of(&matrix, effort).unwrap();
        let unordered = graph.unordered(effort).unwrap().unwrap();
        assert_eq!(*graph.count(), row[ORDERED].into(), "{matrix}");
        assert_eq!(unordered.count, row[UNORDERED].into(), "{matrix}");
        assert!(lengths(row[LENGTHS]).eq(graph.lengths()), "{matrix}");
        assert_eq!(unordered.catenary_degree, row[CATENARY_DEGREE], "{matrix}");
    }
}

/// For each product of two non-units, its splits whose left factor has a positive determinant.
type AllSplits = BTreeMap<Matrix, Vec<[Matrix; 2]>>;

/// The length of each ordered product of atoms that gives `matrix`. A matrix that `all` lacks is an atom.
fn all_lengths(matrix: Matrix, all: &AllSplits) -> Vec<u64> {
    let Some(splits) = all.get(&matrix) else {
        return vec![1];
    };
    let starting_with_an_atom = splits.iter().filter(|[left, _]| !all.contains_key(left));
    let lengths_of_rests = starting_with_an_atom.flat_map(|&[_, rest]| all_lengths(rest, all));
    lengths_of_rests.map(|length| length + 1).collect()
}

/// The largest entry for which all general products are formed.
const SMALL_GENERAL: u32 = 20;

/// The table `invariants` for the general matrices with entries up to [`SMALL_GENERAL`], from all products.
static SMALL_GENERAL_INVARIANTS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let mut all = AllSplits::new();
    exhaustive::for_each_product(SMALL_GENERAL.into(), |left, right, product| {
        if left.w * left.z > left.x * left.y {
            all.entry(product).or_default().push([left, right]);
        }
    });
    let mut rows = Vec::new();
    for (&matrix, splits) in &all {
        let Matrix { w, x, y, z } = matrix;
        let is_candidate_in_normal_form = w <= z && z < x && x <= y && gcd(w * z, x * y) == 1;
        if !is_candidate_in_normal_form {
            continue;
        }
        let lengths = all_lengths(matrix, &all);
        let set = lengths.iter().fold(0, |set, length| set | 1 << length);
        let shortest = *lengths.iter().min().unwrap();
        let longest = *lengths.iter().max().unwrap();
        let ordered = lengths.len() as u64;
        rows.push(vec![
            z,
            w,
            x,
            y,
            splits.len() as u64,
            ordered,
            shortest,
            longest,
            set,
        ]);
    }
    rows.sort();
    rows
});

#[test]
fn general_invariants_are_those_of_multiplying_all_small_matrices() {
    assert_eq!(SMALL_GENERAL_INVARIANTS.len(), 188);
    let request = request_up_to(Subject::Invariants, Some(Family::General), SMALL_GENERAL);
    assert_eq!(rows(&request), *SMALL_GENERAL_INVARIANTS);
}

#[test]
fn general_sets_of_lengths_are_those_of_multiplying_all_small_matrices() {
    let request = request_up_to(Subject::Lengths, Some(Family::General), SMALL_GENERAL);
    assert_eq!(
        rows(&request),
        tally_lengths(&SMALL_GENERAL_INVARIANTS, 4, GENERAL_LENGTHS)
    );
}

#[test]
fn the_table_of_lengths_counts_sets_that_do_not_fit_into_a_word() {
    // The value of a large set differs between requests, so each row is paired with the members of its set.
    let sets_and_rows = |subject| {
        let whole = request(subject, Some(Family::General), 280, 280);
        let request = whole.up_to(Some(300)).unwrap();
        let column = request
            .columns()
            .iter()
            .position(|&name| name == "lengths")
            .unwrap();
        let with_members = |row: Row| (Vec::from_iter(request.members(row[column])), row);
        Vec::from_iter(rows(&request).into_iter().map(with_members))
    };
    // Each set gets the number of its matrices, and then the entries of the first.
    let mut expected = BTreeMap::new();
    for (set, row) in sets_and_rows(Subject::Invariants) {
        let tally = expected.entry(set).or_insert([&[0], &row[..4]].concat());
        tally[0] += 1;
    }
    let large_sets = expected.keys().filter(|set| set.last() > Some(&63));
    assert!(large_sets.count() > 1);

    let listed = sets_and_rows(Subject::Lengths);
    assert_eq!(listed.len(), expected.len());
    for (set, row) in listed {
        assert_eq!(row[1..], expected[&set], "{set:?}");
    }
}

fn height(matrix: &Matrix) -> u64 {
    matrix.w.max(matrix.x).max(matrix.y).max(matrix.z)
}

/// All matrices with entries up to `most` that are neither singular nor units, by rising w.
fn all_non_units(most: u64) -> Vec<Matrix> {
    let base = most + 1;
    // The entries are the four digits of an index in that base.
    let matrix = |index: u64| {
        let [w, x, y, z] = [3, 2, 1, 0].map(|place| index / base.pow(place) % base);
        Matrix::new(w, x, y, z)
    };
    (0..base.pow(4))
        .map(matrix)
        .filter(|matrix| !matrix.is_singular() && !matrix.is_unit())
        .collect()
}

/// All products of two of `non_units` whose entries are at most `most`.
fn all_products(non_units: &[Matrix], most: u64) -> BTreeSet<Matrix> {
    let mut products = BTreeSet::new();
    for &left in non_units {
        // The largest entry in each column of the left factor bounds a row of the right one.
        let top_bound = most / left.w.max(left.y);
        let bottom_bound = most / left.x.max(left.z);
        for &right in non_units.iter().take_while(|right| right.w <= top_bound) {
            if right.x <= top_bound
                && right.z <= bottom_bound
                && let Some(product) = left.checked_mul(right)
                && height(&product) <= most
            {
                products.insert(product);
            }
        }
    }
    products
}

#[test]
fn heights_count_what_multiplying_all_small_matrices_gives() {
    const MOST: u64 = 12;
    let non_units = all_non_units(MOST);
    let products = all_products(&non_units, MOST);
    let mut expected = Vec::new();
    for wanted in 1..=MOST {
        let has_height = |matrix: &&Matrix| height(matrix) == wanted;
        let matrices = non_units.iter().filter(has_height).count() as u64;
        let non_atoms = products.iter().filter(has_height).count() as u64;
        expected.push(vec![wanted, matrices, non_atoms, matrices - non_atoms]);
    }
    for (from, to) in [(1, 12), (1, 1), (2, 2), (9, 11)] {
        assert_eq!(
            rows(&request(Subject::Heights, Some(Family::General), from, to)),
            expected[from as usize - 1..to as usize]
        );
    }
}

#[test]
fn bisymmetric_heights_count_what_trying_every_factor_gives() {
    let searched = rows(&request(Subject::Heights, None, 1, 450));
    for y in (1..=60).chain([449]) {
        let coprime: Vec<_> = (1..y).filter(|&x| gcd(x, y) == 1).collect();
        let matrices = coprime.len() as u64;
        let atoms = coprime
            .iter()
            .filter(|&&x| splits([x, y]).is_empty())
            .count() as u64;
        assert_eq!(
            searched[y as usize - 1],
            [y, matrices, matrices - atoms, atoms]
        );
    }
}

#[test]
fn the_row_of_a_height_does_not_depend_on_where_the_range_starts() {
    let from_the_start = rows(&request(Subject::Heights, None, 1, 450));
    assert_eq!(
        rows(&request(Subject::Heights, None, 447, 450)),
        from_the_start[446..]
    );
}

#[test]
fn a_large_height_counts_what_deciding_each_matrix_gives() {
    // A product of many primes, a square, and a prime.
    for y in [30_030, 211 * 211, 65_537] {
        let non_atoms = (1..y).filter(|&x| is_coprime_non_atom(x, y)).count();
        let found = rows(&request(Subject::Heights, None, y as u32, y as u32));
        assert_eq!(found[0][2], non_atoms as u64, "{y}");
    }
}

#[test]
fn a_general_height_that_takes_several_jobs_counts_what_deciding_each_matrix_gives() {
    let y: u64 = 132;
    let mut atoms = 0;
    for z in (1..y).filter(|&z| gcd(z, y) == 1) {
        for w in (1..=z).filter(|&w| gcd(w, y) == 1) {
            for x in (z + 1..=y).filter(|&x| gcd(x, w * z) == 1) {
                if is_atom(Matrix::new(w, x, y, z)) {
                    // These candidates have this normal form, and so do they with their rows exchanged.
                    let forms = [[w, x, y, z], [z, x, y, w], [w, y, x, z], [z, y, x, w]];
                    atoms += 2 * BTreeSet::from(forms).len() as u64;
                }
            }
        }
    }
    let height = request(Subject::Heights, Some(Family::General), y as u32, y as u32);
    assert_eq!(rows(&height)[0][3], atoms);
}

#[test]
fn the_first_heights_come_before_the_last_are_searched() {
    // Either range would take days.
    for (family, to) in [(Family::Bisymmetric, 10_000_000), (Family::General, 4000)] {
        let mut first_height = None;
        let all = request(Subject::Heights, Some(family), 1, to);
        let streamed = all.stream(Source::search(), &mut |_| Ok(()), |batch| {
            first_height = Some(batch.columns()[0][0]);
            Err(matoms_results::Error::Output(std::io::ErrorKind::Interrupted.into()).into())
        });
        assert_eq!(first_height, Some(1));
        assert!(streamed.is_err());
    }
}

#[test]
fn the_candidates_of_a_determinant_are_all_normal_forms_that_have_it() {
    const MOST: u64 = 90;
    let mut expected = Vec::new();
    for (z, w) in (1..MOST).flat_map(|z| (1..=z).map(move |w| (z, w))) {
        for x in z + 1..MOST {
            // The absolute determinant xy − wz is at most `MOST`.
            for y in x..=(w * z + MOST) / x {
                if gcd(w * z, x * y) == 1 {
                    let atom = is_atom(Matrix::new(w, x, y, z));
                    expected.push(vec![x * y - w * z, z, w, x, y, atom.into()]);
                }
            }
        }
    }
    expected.sort();
    assert_eq!(
        rows(&request(Subject::Candidates, None, 1, MOST as u32)),
        expected
    );
}
