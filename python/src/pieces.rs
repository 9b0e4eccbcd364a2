//! The native half of `matoms.pieces`: it cuts a range into pieces that are equal work for a given table.

use matoms::arguments::Search;
use matoms::commands::plan::check_piece_count;
use matoms::exit::bad_input;
use matoms_results::pieces::cut;
use matoms_results::table::Request;
use pyo3::prelude::*;

use crate::background::run_without_gil;
use crate::tables::subject_named;

/// Returns the first and the last number of each piece. There are `count` pieces, or fewer in a short range.
#[pyfunction]
pub fn pieces(
    py: Python<'_>,
    table: &str,
    family: Option<String>,
    range: (u64, u64),
    max_y: Option<u64>,
    count: u64,
) -> PyResult<Vec<(u32, u32)>> {
    run_without_gil(py, || {
        let count = check_piece_count(count)
            .map_err(|cause| bad_input(format!("the number of pieces: {cause}")))?;
        let Some(subject) = subject_named(table) else {
            return Err(bad_input(format!("there is no table {table:?}")));
        };
        let is_family_given = family.is_some();
        let (from, to) = range;
        let search = Search {
            family,
            from,
            to,
            threads: None,
        };
        let search = search.validate()?;
        // Without a family from the caller, the table chooses its own.
        let family = is_family_given.then_some(search.family);

        let request = Request::new(subject, family, search.range).map_err(bad_input)?;
        let request = request.up_to(max_y).map_err(bad_input)?;
        let pieces = cut(&request, count).into_iter();
        Ok(pieces.map(|piece| (piece.from, piece.to)).collect())
    })
}
