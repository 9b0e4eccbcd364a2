//! Cuts the long sequences of rows that the search and the files yield into batches.
//!
//! This is the only place where rows of matrices are cut. Most tables may be cut anywhere. The tables that work on all
//! splits of a matrix at once need batches that end where a matrix does. The last matrix of a sequence may go on in
//! the next sequence, so its rows are then held back, and become the start of the next batch.

use std::sync::Arc;

use matoms_search::Columns;

use super::batch::{BATCH_ROWS, Batch, Content, MatrixId, SharedRows};

/// Where a batch may end.
#[derive(Clone, Copy)]
pub(super) enum Cuts {
    Anywhere,
    BetweenMatrices,
}

/// Cuts the consecutive sequences of one table.
pub(super) struct Cutter {
    cuts: Cuts,
    /// The rows that are held back. They are all of one matrix.
    held_back: Columns,
    /// A buffer for looking at single rows.
    scratch: Columns,
}

impl Cutter {
    pub fn new(cuts: Cuts) -> Self {
        Self {
            cuts,
            held_back: Columns::default(),
            scratch: Columns::default(),
        }
    }

    /// Cuts `rows`, from the index `start` on, into batches that are not empty. Each but the last has
    /// [`BATCH_ROWS`] rows at least.
    pub fn cut(&mut self, rows: &SharedRows, start: usize) -> Box<dyn Iterator<Item = Batch>> {
        if start == rows.count() {
            return Box::new(std::iter::empty());
        }
        match self.cuts {
            Cuts::Anywhere => Box::new(cut_anywhere(rows.clone(), start)),
            Cuts::BetweenMatrices => Box::new(self.cut_between_matrices(rows, start).into_iter()),
        }
    }

    /// Ends the table, and returns the rows that were held back as its last batch, which may be empty. There is no
    /// such batch if the table may be cut anywhere.
    pub fn finish(self) -> Option<Batch> {
        match self.cuts {
            Cuts::Anywhere => None,
            Cuts::BetweenMatrices => Some(batch_of(self.held_back)),
        }
    }

    fn cut_between_matrices(&mut self, rows: &SharedRows, mut start: usize) -> Vec<Batch> {
        let mut start_of_last_matrix = rows.count() - 1;
        while start_of_last_matrix > start && self.continues_a_matrix(rows, start_of_last_matrix) {
            start_of_last_matrix -= 1;
        }

        let mut batches = Vec::new();
        while start < start_of_last_matrix {
            let mut end = start_of_last_matrix.min(start + BATCH_ROWS);
            while end < start_of_last_matrix && self.continues_a_matrix(rows, end) {
                end += 1;
            }
            batches.push(Batch(Content::Joined {
                earlier: Box::new(std::mem::take(&mut self.held_back)),
                rows: rows.clone(),
                range: start..end,
            }));
            start = end;
        }

        // Rows are still held back here only if `rows` has just one matrix. If that is another, they are complete.
        if !self.held_back.is_empty()
            && MatrixId::at(&self.held_back, 0) != rows.matrix(start, &mut self.scratch)
        {
            batches.push(batch_of(std::mem::take(&mut self.held_back)));
        }
        rows.append_to(start..rows.count(), &mut self.held_back);
        batches
    }

    /// Returns whether the row with this `index` has the same matrix as the row before it.
    fn continues_a_matrix(&mut self, rows: &SharedRows, index: usize) -> bool {
        rows.matrix(index - 1, &mut self.scratch) == rows.matrix(index, &mut self.scratch)
    }
}

/// Makes each batch only when it is asked for. The atoms of one x can be a single sequence of 10¹⁸ rows, which takes no
/// memory itself, but has more batches than would fit.
fn cut_anywhere(rows: SharedRows, start: usize) -> impl Iterator<Item = Batch> {
    let count = rows.count();
    (start..count).step_by(BATCH_ROWS).map(move |first| {
        Batch(Content::Slice(
            rows.clone(),
            first..count.min(first + BATCH_ROWS),
        ))
    })
}

/// Makes one batch of all `rows`.
fn batch_of(rows: Columns) -> Batch {
    let range = 0..rows.len();
    Batch(Content::Slice(SharedRows::Stored(Arc::new(rows)), range))
}

#[cfg(test)]
mod tests {
    use matoms_search::{Key, Position};

    use super::*;

    /// Cuts sequences of rows with these keys between matrices, and returns the keys of each batch.
    fn batches_of(sequences: &[&[u64]]) -> Vec<Vec<u64>> {
        let mut cutter = Cutter::new(Cuts::BetweenMatrices);
        let mut batches = Vec::new();
        for keys in sequences {
            let mut rows = Columns::default();
            rows.extend(Position(4), keys.iter().copied().map(Key));
            batches.extend(cutter.cut(&SharedRows::Stored(Arc::new(rows)), 0));
        }
        batches.extend(cutter.finish());
        let keys_of = |batch: Batch| {
            let mut rows = Columns::default();
            batch.append_to(&mut rows);
            rows.y
        };
        batches.into_iter().map(keys_of).collect()
    }

    #[test]
    fn a_matrix_that_spans_several_sequences_stays_in_one_batch() {
        let batches = batches_of(&[&[5, 6, 6], &[6], &[], &[6, 7]]);
        assert_eq!(batches, [vec![5], vec![6, 6, 6, 6], vec![7]]);
    }

    #[test]
    fn only_the_latest_matrix_is_held_back() {
        let batches = batches_of(&[&[5], &[6, 6], &[7]]);
        assert_eq!(batches, [vec![5], vec![6, 6], vec![7]]);
    }

    #[test]
    fn a_full_batch_grows_to_the_end_of_its_last_matrix() {
        let first = [vec![5; BATCH_ROWS - 1], vec![6; 3]].concat();
        let sequence = [&first[..], &[7, 8]].concat();
        assert_eq!(batches_of(&[&sequence]), [first, vec![7], vec![8]]);
    }
}
