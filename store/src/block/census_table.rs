//! Turns a census into numbers and pages, and back.
//!
//! The census of one position is six values: the position and five tallies. In the bytes of a block the position is one
//! number. In a census file it is its coordinates, which is one column for an x, and two for a pair (z,w). Such a file
//! is one row group, whose pages hold 8 little-endian bytes for each value.

use bytes::Bytes;
use matoms_search::family::Codec;
use matoms_search::{Census, Family, Position, Residue, Span};

use super::extremes::Extremes;
use super::group::RowGroup;
use crate::Fault;

/// How many values the census of one position has.
pub(super) const CENSUS_VALUES: usize = 6;

/// The number of the position, and then the other columns of the census table.
pub fn census_values(census: &Census) -> [u64; CENSUS_VALUES] {
    [
        census.position().0.into(),
        census.factorizations,
        census.non_atoms,
        census.atoms,
        census.largest_y,
        census.residue.0,
    ]
}

/// The reverse of [`census_values`]. It fails unless the first value is `position`.
pub fn census_of_values(position: Position, values: [u64; CENSUS_VALUES]) -> Result<Census, Fault> {
    let [stated, factorizations, non_atoms, atoms, largest_y, residue] = values;
    if stated != u64::from(position.0) {
        return Err(Fault::census(position));
    }
    Ok(Census {
        factorizations,
        non_atoms,
        atoms,
        largest_y,
        residue: Residue(residue),
        ..Census::empty(position)
    })
}

/// The values of each column of the census table: first the coordinates, and then the tallies.
pub fn census_columns(family: Family, census: &[Census]) -> Vec<Vec<u64>> {
    let mut columns = Vec::new();
    for axis in 0..family.about().axes.len() {
        let coordinates = census
            .iter()
            .filter_map(|row| row.position().place().coordinates().nth(axis));
        columns.push(coordinates.map(u64::from).collect());
    }
    for tally in 1..CENSUS_VALUES {
        columns.push(census.iter().map(|row| census_values(row)[tally]).collect());
    }
    columns
}

/// The one row group of a part's census file. Under the general family's codec, `Entries`, it has one more page, with
/// the least and the largest value of each column.
pub fn census_group(range: Span, census: &[Census]) -> RowGroup {
    let columns = census_columns(range.family(), census);
    let mut pages: Vec<Bytes> = columns.iter().map(|column| page_of(column)).collect();
    if range.rules().codec() == Codec::Entries {
        let extremes = columns.iter().map(|column| Extremes::of(column));
        pages.push(Extremes::page(extremes));
    }
    RowGroup {
        rows: census.len(),
        span: range,
        pages,
    }
}

/// The reverse of [`census_group`]. `group` must have a page for each column.
pub fn census_of_group(group: &RowGroup) -> Result<Vec<Census>, Fault> {
    let range = group.span;
    let about = range.family().about();
    let (columns, extremes) = group.pages.split_at(about.census.len());
    let page_bytes = size_of::<u64>() * range.width() as usize;
    if columns.iter().any(|page| page.len() != page_bytes) {
        return Err(Fault::Malformed("it does not cover its range"));
    }

    let (axes, tallies) = columns.split_at(about.axes.len());
    let mut census = Vec::new();
    for (row, position) in range.iter().enumerate() {
        let coordinates = position.place().coordinates().map(u64::from);
        if !coordinates.eq(axes.iter().map(|page| value_at(page, row))) {
            return Err(Fault::census(position));
        }
        let mut values = [0; CENSUS_VALUES];
        values[0] = position.0.into();
        for (value, page) in values[1..].iter_mut().zip(tallies) {
            *value = value_at(page, row);
        }
        census.push(census_of_values(position, values)?);
    }

    // Any page of extremes must be the one that these values give.
    if !extremes.is_empty() && !census_group(range, &census).pages.ends_with(extremes) {
        return Err(Fault::Malformed("it misstates its statistics"));
    }
    Ok(census)
}

fn page_of(column: &[u64]) -> Bytes {
    column.iter().copied().flat_map(u64::to_le_bytes).collect()
}

/// The value in one row of a page that [`page_of`] has made.
fn value_at(page: &[u8], row: usize) -> u64 {
    let (values, _) = page.as_chunks();
    u64::from_le_bytes(values[row])
}
