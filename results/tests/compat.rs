//! Programs that were written against an earlier release must keep working. These tests make the deprecated calls to
//! this crate and to the store, and compare the answers with the first rows of the paper's Table 1.

#![allow(deprecated)]

use std::io;

use matoms_results::block::{GroupEncoder, census_from_values, check_block, compute, write_block};
use matoms_results::compare::{Claims, Difference, Mistake};
use matoms_results::export::determinants::Determinants;
use matoms_results::export::{
    CensusColumn, Format, export, export_bfile, for_each_census, for_each_non_atom,
};
use matoms_results::folder::{Folder, PartReader, Writable};
use matoms_results::plot::{Panel, svg};
use matoms_results::verify::{Options, examine, verify};
use matoms_results::{Error, Fault, Grid, Level, Table};
use matoms_search::{Census, Columns, Sieve, Span};
use rayon::ThreadPool;
use tempfile::TempDir;

fn pool() -> ThreadPool {
    rayon::ThreadPoolBuilder::new().build().unwrap()
}

fn span(from: u32, to: u32) -> Span {
    Span::new(from, to).unwrap()
}

/// The level and the range of a [`SmallFolder`].
fn grid() -> Grid {
    Grid {
        level: Level::NonAtoms,
        span: span(1, 7),
    }
}

/// A temporary folder with the non-atoms of x = 1..7, which are one block.
struct SmallFolder {
    root: TempDir,
    folder: Folder,
    /// The census as the search has returned it.
    census: Vec<Census>,
}

impl SmallFolder {
    fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        let Grid { level, span } = grid();
        let mut writable = Writable::open(root.path(), grid()).unwrap();
        let mut files = writable.write_part(span).unwrap();
        let computed = compute(
            &pool(),
            Sieve::default(),
            level,
            span,
            || true,
            |group| files.group(&group),
        );
        let census = computed.unwrap().unwrap();
        writable.list(vec![files.commit(&census).unwrap()]).unwrap();
        writable.save().unwrap();
        drop(writable);
        let folder = Folder::open(root.path()).unwrap();
        Self {
            root,
            folder,
            census,
        }
    }

    /// Opens the files of the only part.
    fn reader(&self) -> PartReader {
        self.folder
            .read(self.folder.manifest.part_at(7).unwrap())
            .unwrap()
    }

    fn non_atoms(&self) -> Columns {
        let mut rows = Columns::default();
        let keep = |x, y| {
            rows.x.push(x);
            rows.y.push(y);
            Ok(())
        };
        for_each_non_atom(&self.folder, grid().span, keep).unwrap();
        rows
    }
}

#[test]
fn a_grid_takes_a_number_for_a_position() {
    let grid = grid();
    assert_eq!(grid.block_at(7), Some(grid.span));
    assert_eq!(grid.part_at(7), Some(grid.span));
    assert_eq!(grid.part_at(8), None);
}

#[test]
fn a_stored_x_is_recomputed() {
    let small = SmallFolder::new();
    small.reader().recompute(7).unwrap();
}

#[test]
fn a_census_row_is_made_from_its_values_if_they_have_its_x() {
    let small = SmallFolder::new();
    assert_eq!(
        census_from_values(4, [4, 1, 1, 0, 5, 25]),
        Ok(small.census[3])
    );
    assert_eq!(
        census_from_values(4, [5, 1, 1, 0, 5, 25]),
        Err(Fault::Census(4))
    );
}

#[test]
fn the_stored_non_atoms_are_visited_in_order() {
    let rows = SmallFolder::new().non_atoms();
    assert_eq!(rows.x, [4, 5, 7, 7, 7]);
    assert_eq!(rows.y, [5, 7, 8, 11, 13]);
}

#[test]
fn encoding_the_non_atoms_again_gives_the_stored_row_group() {
    let small = SmallFolder::new();
    let rows = small.non_atoms();
    let mut encoder = GroupEncoder::new(Table::NonAtoms, rows.len());
    encoder.push(&rows);
    let reader = small.reader();
    let stored = reader.groups(grid().span).next().unwrap().unwrap();
    assert_eq!(encoder.finish(span(4, 7)), stored);
}

#[test]
fn the_census_of_every_x_is_visited_in_order() {
    let small = SmallFolder::new();
    let mut xs = Vec::new();
    let keep = |census: &Census| {
        xs.push(census.x);
        Ok(())
    };
    for_each_census(&small.folder, grid().span, keep).unwrap();
    assert!(xs.into_iter().eq(1..=7));
}

#[test]
fn a_stored_table_is_exported() {
    let small = SmallFolder::new();
    let mut text = Vec::new();
    export(
        &small.folder,
        Table::NonAtoms,
        span(4, 5),
        Format::Csv,
        &mut text,
    )
    .unwrap();
    let header = Table::NonAtoms.columns().join(",");
    assert_eq!(String::from_utf8(text).unwrap(), header + "\n4,5\n5,7\n");
}

#[test]
fn a_column_of_the_census_is_exported_as_a_bfile() {
    let small = SmallFolder::new();
    let column = CensusColumn::named("largest_y").unwrap();
    let mut text = Vec::new();
    export_bfile(&small.folder, column, span(4, 5), &mut text).unwrap();
    assert_eq!(text, b"4 5\n5 7\n");
}

#[test]
fn a_table_that_is_not_stored_is_refused() {
    let small = SmallFolder::new();
    let exported = export(
        &small.folder,
        Table::Factorizations,
        span(4, 5),
        Format::Csv,
        &mut Vec::new(),
    );
    assert!(matches!(exported, Err(Error::NoTable { .. })));
}

#[test]
fn a_map_is_drawn() {
    let small = SmallFolder::new();
    let picture = svg(&small.folder, grid().span, &[Panel::Map]).unwrap();
    assert!(picture.contains("maximum entry"));
}

#[test]
fn a_folder_is_intact_until_a_file_goes_missing() {
    let small = SmallFolder::new();
    let root = small.root.path();
    let findings = examine(&pool(), root, Options::default(), |_| (), |_, _| ()).unwrap();
    assert!(findings.is_intact);

    std::fs::remove_file(&small.reader().path).unwrap();
    let report = verify(&pool(), root, Options::default(), |_| ()).unwrap();
    assert_eq!(report.damage[0].fault, Fault::Missing);
}

/// A table that has the atom `[5,6]` in place of the non-atom `[5,7]`.
fn wrong_claims() -> Claims {
    Claims::read(&b"x,y\n4,5\n5,6\n"[..]).unwrap()
}

/// The first difference between [`wrong_claims`] and the search.
const WRONG_ROW: Difference = Difference::Wrong {
    line: 3,
    x: 5,
    y: 6,
    mistake: Mistake::Atom,
};

#[test]
fn a_comparison_reports_wrong_and_missing_rows() {
    let claims = wrong_claims();
    let span = claims.span().unwrap();
    let mut differences = Vec::new();
    let keep = |difference| {
        differences.push(difference);
        Ok::<_, ()>(())
    };
    assert_eq!(claims.compare(span, keep).unwrap().non_atoms, 2);
    let missing_row = Difference::Missing(matoms_search::known::TABLE_1[1]);
    assert_eq!(differences, [WRONG_ROW, missing_row]);
}

#[test]
fn a_comparison_ends_with_the_first_error_of_its_callback() {
    let claims = wrong_claims();
    let span = claims.span().unwrap();
    assert_eq!(claims.compare(span, Err), Err(WRONG_ROW));
}

#[test]
fn a_general_table_is_refused() {
    assert!(Claims::read(&b"w,x,y,z\n4,5,5,4\n"[..]).is_err());
}

/// The determinant 9 has two candidates. `[[4,5],[5,4]]` splits, and `[[1,2],[5,1]]` does not.
fn determinant_9() -> Determinants {
    Determinants::new(9..=9).unwrap()
}

#[test]
fn determinants_are_printed_as_csv() {
    let mut text = Vec::new();
    determinant_9()
        .print(&pool(), Format::Csv, &mut |_| Ok(()), &mut text)
        .unwrap();
    assert_eq!(text, b"det,candidates,non_atoms,atoms\n9,2,1,1\n");
}

#[test]
fn a_column_of_the_determinants_is_printed_as_a_bfile() {
    let atoms_column = 3;
    let mut text = Vec::new();
    determinant_9()
        .print_bfile(&pool(), atoms_column, &mut |_| Ok(()), &mut text)
        .unwrap();
    assert_eq!(text, b"9 1\n");
}

#[test]
fn write_block_writes_a_block_that_passes_the_checks() {
    let Grid { level, span } = grid();
    let mut bytes = Vec::new();
    write_block(&pool(), Sieve::default(), level, span, || true, &mut bytes).unwrap();
    check_block(&bytes[..], level, span, 1).unwrap();
}

#[test]
fn write_block_is_interrupted_if_the_block_is_not_wanted() {
    let Grid { level, span } = grid();
    let written = write_block(&pool(), Sieve::default(), level, span, || false, io::sink());
    assert_eq!(written.unwrap_err().kind(), io::ErrorKind::Interrupted);
}
