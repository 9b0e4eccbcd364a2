//! Holds every table of both families, as a [`Query`] answers it, against the slow methods.
//!
//! The queries have random spans and bounds on y, and are searched in rounds of random sizes. They are searched
//! once, and each test checks one property of all the answers.

use std::sync::LazyLock;

use matoms_search::family::Round;
use matoms_search::general::Candidate;
use matoms_search::general::plain::Plain;
use matoms_search::{
    Census, Columns, Family, Kernel, Key, Listing, Position, Query, Row, Span, reference,
};
use num_integer::gcd;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// The rows of one position, by the slow methods.
struct Tables {
    splits: Vec<Row>,
    non_atoms: Vec<Row>,
    atoms: Vec<Row>,
}

impl Tables {
    /// The rows of `position` with y up to `max_y`.
    fn of(position: Position, max_y: u64) -> Self {
        let mut splits = all_splits(position);
        splits.retain(|row| row.key.0 & position.family().y_mask() <= max_y);
        let matrices = candidates(position, max_y).into_iter().map(|key| Row {
            position,
            key,
            factors: [0; 4],
        });
        let has_split = |row: &Row| {
            splits
                .binary_search_by_key(&row.key, |split| split.key)
                .is_ok()
        };
        let (non_atoms, atoms) = matrices.partition(has_split);
        Self {
            splits,
            non_atoms,
            atoms,
        }
    }

    /// The rows that a search for `table` must give. One for the census gives none.
    fn rows(&self, table: Listing) -> &[Row] {
        match table {
            Listing::Factorizations => &self.splits,
            Listing::NonAtoms => &self.non_atoms,
            Listing::Atoms => &self.atoms,
            Listing::Census => &[],
        }
    }
}

/// Every split of `position` in order, by the paper's loop or by the plain method.
fn all_splits(position: Position) -> Vec<Row> {
    match position.pair() {
        None => reference::paper_loop(position.0)
            .into_iter()
            .map(Row::from)
            .collect(),
        Some(pair) => Plain::new(pair)
            .factorizations()
            .iter()
            .map(|row| row.at(position))
            .collect(),
    }
}

/// The key of every candidate of `position` with y up to `max_y`, in order.
fn candidates(position: Position, max_y: u64) -> Vec<Key> {
    let Some(pair) = position.pair() else {
        let x = u64::from(position.0);
        return (x + 1..=max_y)
            .filter(|&y| gcd(x, y) == 1)
            .map(Key)
            .collect();
    };
    let entries_from =
        |first| (first..=max_y as u32).filter(move |&entry| gcd(entry, pair.w() * pair.z()) == 1);
    entries_from(pair.z() + 1)
        .flat_map(|x| entries_from(x).map(move |y| Candidate { x, y }.into()))
        .collect()
}

/// What the search gives for one query.
struct Answer {
    query: Query,
    rows: Vec<Row>,
    census: Vec<Census>,
}

/// Searches to the end. The rounds, and the pieces in which rows are unpacked, have random sizes.
fn answer(query: Query, random: &mut SmallRng) -> Answer {
    let mut search = query.search(Kernel::detect());
    let mut columns = Columns::default();
    let mut census = Vec::new();
    while search.upcoming().is_some() {
        let round = Round {
            threads: random.random_range(1..3),
            rows: random.random_range(0..3000),
        };
        let found = search.next(round, &|| true).unwrap();
        for run in found.runs {
            let cut = random.random_range(0..=run.rows.count());
            run.rows.unpack(0..cut, &mut columns);
            run.rows.unpack(cut..run.rows.count(), &mut columns);
        }
        census.extend(found.finished);
    }
    let rows = (0..columns.len()).map(|index| columns.row(index)).collect();
    Answer {
        query,
        rows,
        census,
    }
}

/// One span with one bound on y.
struct Case {
    /// The rows of each position within the bound, by the slow methods.
    tables: Vec<Tables>,
    /// The census of each position without that bound, by the slow methods.
    whole_census: Vec<Census>,
    /// The search's answer for each of the four tables.
    answers: Vec<Answer>,
}

impl Case {
    fn new(span: Span, max_y: Option<u64>, random: &mut SmallRng) -> Self {
        let rules = span.rules();
        let tables_at = |at| Tables::of(at, max_y.unwrap_or(rules.bound(at)));
        let answer_for = |&table| answer(Query::new(table, span).up_to(max_y), random);
        Self {
            tables: span.iter().map(tables_at).collect(),
            whole_census: span.iter().map(|at| rules.reference_census(at)).collect(),
            answers: Listing::ALL.iter().map(answer_for).collect(),
        }
    }
}

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let mut random = SmallRng::seed_from_u64(1);
    let mut cases = Vec::new();
    for (family, largest) in [(Family::Bisymmetric, 90), (Family::General, 9)] {
        for index in 0..40 {
            let to = random.random_range(1..=largest);
            let span = family.range(random.random_range(1..=to), to).unwrap();
            // Every fourth case has no bound on y. The others have one up to just above the span's own, and the
            // shift makes low ones common.
            let max_y = if index % 4 == 0 {
                None
            } else {
                let highest = family.rules().bound(span.last()) + 9;
                Some(random.random_range(0..=highest) >> (index % 3))
            };
            cases.push(Case::new(span, max_y, &mut random));
        }
    }
    cases
});

/// Every answer, with the case that it belongs to.
fn answers() -> impl Iterator<Item = (&'static Case, &'static Answer)> {
    CASES
        .iter()
        .flat_map(|case| case.answers.iter().map(move |answer| (case, answer)))
}

#[test]
fn each_table_has_the_rows_of_the_slow_methods() {
    for (case, Answer { query, rows, .. }) in answers() {
        let expected = case
            .tables
            .iter()
            .flat_map(|tables| tables.rows(query.table));
        assert!(rows.iter().eq(expected), "{query:?}");
    }
}

#[test]
fn the_census_of_each_table_counts_the_rows_of_all_three() {
    for (case, Answer { query, census, .. }) in answers() {
        assert_eq!(census.len(), case.tables.len(), "{query:?}");
        for (census, tables) in census.iter().zip(&case.tables) {
            assert_eq!(
                census.factorizations,
                tables.splits.len() as u64,
                "{query:?}"
            );
            assert_eq!(census.non_atoms, tables.non_atoms.len() as u64, "{query:?}");
            assert_eq!(census.atoms, tables.atoms.len() as u64, "{query:?}");
        }
    }
}

#[test]
fn a_completed_census_is_the_whole_census() {
    for (case, Answer { query, census, .. }) in answers() {
        let rules = query.span.rules();
        let completed = match query.max_y {
            Some(max_y) => rules
                .complete(Kernel::detect(), census, max_y, &|| true)
                .unwrap(),
            None => census.clone(),
        };
        assert_eq!(completed, case.whole_census, "{query:?}");
    }
}

#[test]
fn where_no_non_atom_is_cut_off_a_bound_on_y_only_adds_atoms() {
    for (case, Answer { query, census, .. }) in answers() {
        let Some(uncut) = query.uncut() else {
            continue;
        };
        for position in uncut.iter() {
            let index = query.span.index(position);
            let mut expected = case.whole_census[index];
            if let Some(max_y) = query.max_y {
                expected.atoms += position.rules().atoms_above(position, max_y);
            }
            assert_eq!(census[index], expected, "{query:?}");
        }
    }
}

#[test]
fn atoms_reach_the_largest_y() {
    let query = Query::new(Listing::Atoms, Span::new(10, 10).unwrap()).up_to(Some(u64::MAX));
    let round = Round {
        threads: 9,
        rows: 0,
    };
    let found = query
        .search(Kernel::detect())
        .next(round, &|| true)
        .unwrap();
    let rows = &found.runs.last().unwrap().rows;
    let mut columns = Columns::default();
    rows.unpack(rows.count() - 3..rows.count(), &mut columns);
    // 2⁶⁴ − 1 ends in 5, so these three are the last y that are coprime to 10.
    assert_eq!(columns.y, [6, 4, 2].map(|less| u64::MAX - less));
}
