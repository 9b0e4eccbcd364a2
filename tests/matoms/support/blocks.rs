//! A block as plain rows and a census, so that a test can put a mistake into it before it is encoded.
//!
//! The functions at the end are the mistakes that the tests use. They differ in which check can find them.

use matoms_results::block::{BlockWriter, GROUP_ROWS, GroupEncoder, RowGroup};
use matoms_results::{Level, Table};
use matoms_search::{Census, Columns, Factorization, Family, Kernel, Listing, Query, Sieve, Span};

/// A block of level `factorizations` or `counts`, before it is encoded.
pub struct Block {
    /// The splits in their stored order. There are none at level `counts`.
    pub rows: Vec<Factorization>,
    pub census: Vec<Census>,
}

impl Block {
    /// Computes the right block. Only at level `counts` may `span` be of the general family.
    pub fn new(level: Level, span: Span) -> Self {
        let rows = if level == Level::Counts {
            Vec::new()
        } else {
            Sieve::default().splits(span.minima().unwrap()).collect()
        };
        let keep_going = || true;
        let census = Query::new(Listing::Census, span)
            .census(Kernel::detect(), &keep_going)
            .unwrap();
        Self { rows, census }
    }

    /// Drops the rows that `is_lost` picks by their index and contents, and makes the census agree with the
    /// rest.
    pub fn omit(&mut self, is_lost: impl Fn(usize, &Factorization) -> bool) {
        let mut kept = Vec::new();
        for (index, row) in self.rows.iter().enumerate() {
            if !is_lost(index, row) {
                kept.push(*row);
            }
        }
        self.rows = kept;
        for census in &mut self.census {
            *census = recount(census, &self.rows);
        }
    }

    /// The bytes that a worker would upload for this block.
    pub fn bytes(&self) -> Vec<u8> {
        let groups: Vec<_> = self.groups().collect();
        encode_block(&groups, &self.census)
    }

    /// The rows, encoded as row groups.
    pub fn groups(&self) -> impl Iterator<Item = RowGroup> {
        self.rows.chunks(GROUP_ROWS).map(encode_group)
    }
}

/// The census that the x of `old` would have if `rows` held all of its splits.
fn recount(old: &Census, rows: &[Factorization]) -> Census {
    let position = old.position();
    let own_rows = rows.iter().filter(|row| row.x == position.0);
    let mut ys: Vec<_> = own_rows.map(|row| row.y).collect();
    let mut census = Census::empty(position);
    census.factorizations = ys.len() as u64;
    ys.dedup();
    for y in ys {
        census.count_non_atom(y);
    }
    let candidates = old.atoms + old.non_atoms;
    census.atoms = candidates - census.non_atoms;
    census
}

fn encode_group(rows: &[Factorization]) -> RowGroup {
    let mut columns = Columns::default();
    for row in rows {
        columns.x.push(row.x);
        columns.y.push(row.y);
        for (column, entry) in columns.factors.iter_mut().zip([row.a, row.b, row.c, row.d]) {
            column.push(entry);
        }
    }
    let mut encoder = GroupEncoder::of(Family::Bisymmetric, Table::Factorizations, rows.len());
    encoder.push(&columns);
    let span = Span::new(rows[0].x, rows[rows.len() - 1].x).unwrap();
    encoder.finish(span)
}

/// The bytes of an upload with these row groups and this census.
pub fn encode_block(groups: &[RowGroup], census: &[Census]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = BlockWriter(&mut bytes);
    for group in groups {
        writer.group(group).unwrap();
    }
    writer.finish(census).unwrap();
    bytes
}

/// Makes no mistake. It stands where a function takes a way to spoil something.
pub fn unchanged<T>(_: &mut T) {}

/// Counts one split too many for the last x. At level `counts` the checks of a block cannot see that. The
/// mistake is the same each time, so it also passes an audit by the same worker.
pub fn miscount(block: &mut Block) {
    block.census.last_mut().unwrap().factorizations += 1;
}

/// Counts one atom too many, so that the census does not add up. The checks of a block see that at every
/// level.
pub fn break_census(block: &mut Block) {
    block.census[0].atoms += 1;
}

/// Drops one row from amid a block of more than 40,000. The checks look for the rows of some random
/// products, and all but never hit this one.
pub fn lose_row_40000(block: &mut Block) {
    block.omit(|index, _| index == 40_000);
}

/// Drops the last row whose matrix has another split. The non-atoms stay the same, so only the count of all
/// splits is likely to notice.
pub fn lose_a_row(block: &mut Block) {
    let rows = &block.rows;
    let repeats_a_matrix = |at: usize| rows[at - 1].x == rows[at].x && rows[at - 1].y == rows[at].y;
    let lost = (1..rows.len()).rfind(|&at| repeats_a_matrix(at));
    block.omit(|index, _| Some(index) == lost);
}
