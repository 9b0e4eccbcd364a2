//! Converts between rows in memory and the columns of a family's tables.
//!
//! In memory, a row of any family is a *position*, which numbers its x or its pair (z,w), a 64-bit *key* for the rest
//! of its matrix, and four 32-bit words for the factors. A table has a column for each *axis*, which is x or else z and
//! w, and for each other entry instead. Where several entries share the key or a word, they have equally many bits, and
//! the first entry has the highest. So the names of a family's columns are enough to tell the layout: a general row has
//! x and y in its key and two entries in each word, and a bisymmetric row has one entry in each.

use std::ops::Range;

use matoms_simd::vectorized;

use super::about::Family;
use crate::Columns;
use crate::columns::run_length;

/// Where one entry lies within a key or a word: it is `word >> shift & mask`.
#[derive(Clone, Copy)]
struct Field {
    shift: u32,
    mask: u64,
}

/// Divides a word of `word_bits` bits into `count` equal fields, the highest first.
fn fields(word_bits: u32, count: usize) -> impl Iterator<Item = Field> + Clone {
    let bits = word_bits / count as u32;
    (0..count as u32).rev().map(move |index| Field {
        shift: index * bits,
        mask: u64::MAX >> (64 - bits),
    })
}

impl Family {
    /// The fields of a key: one for each column of `non-atoms` that is no axis.
    fn key_fields(self) -> impl Iterator<Item = Field> + Clone {
        let about = self.about();
        fields(64, about.non_atoms.len() - about.axes.len())
    }

    /// The fields of each of the four words of the factors.
    fn factor_fields(self) -> impl Iterator<Item = Field> + Clone {
        let about = self.about();
        let factor_entries = about.factorizations.len() - about.non_atoms.len();
        fields(32, factor_entries / 4)
    }

    /// The mask that takes y out of a key. The y is the key's last field, in its lowest bits.
    pub fn y_mask(self) -> u64 {
        self.key_fields().last().map_or(0, |field| field.mask)
    }

    /// Replaces `table` by the columns of `rows[range]`, with each value converted by `to`. These are the columns
    /// of `factorizations` if the rows have factors, and else those of `non-atoms`.
    #[inline(always)]
    pub fn spread<T: Clone>(
        self,
        rows: &Columns,
        range: Range<usize>,
        table: &mut Vec<Vec<T>>,
        to: impl Fn(u64) -> T,
    ) {
        let about = self.about();
        let has_factors = !rows.factors[0].is_empty();
        let names = if has_factors {
            about.factorizations
        } else {
            about.non_atoms
        };
        table.resize(names.len(), Vec::new());
        for column in table.iter_mut() {
            column.clear();
        }

        let (axes, entries) = table.split_at_mut(about.axes.len());
        for (position, run) in rows.by_position(range.clone()) {
            for (column, value) in axes.iter_mut().zip(position.place().coordinates()) {
                column.resize(column.len() + run.len(), to(value.into()));
            }
        }

        // Each field fills the next column. Without factors, no column is left after those of the key.
        let mut entries = entries.iter_mut();
        for (Field { shift, mask }, column) in self.key_fields().zip(&mut entries) {
            let keys = &rows.y[range.clone()];
            column.extend(keys.iter().map(|key| to(key >> shift & mask)));
        }
        for words in &rows.factors {
            for (Field { shift, mask }, column) in self.factor_fields().zip(&mut entries) {
                let words = &words[range.clone()];
                column.extend(
                    words
                        .iter()
                        .map(|word| to(u64::from(word >> shift & mask as u32))),
                );
            }
        }
    }

    /// Replaces `rows` by the rows of `table`, which is the reverse of [`spread`](Self::spread). Returns `None` if
    /// the family has no position with the coordinates of a row, or if an entry of a factor does not fit its field.
    pub fn gather(self, table: &[Vec<u32>], rows: &mut Columns) -> Option<()> {
        let (axes, entries) = table.split_at(self.about().axes.len());
        rows.clear();
        self.gather_positions(axes, &mut rows.x)?;

        // Each field takes the next column. Without factors, no column is left after those of the key.
        let mut entries = entries.iter();
        for (index, (field, column)) in self.key_fields().zip(&mut entries).enumerate() {
            join_keys(index == 0, field.shift, column, &mut rows.y);
        }
        for words in &mut rows.factors {
            for (index, (field, column)) in self.factor_fields().zip(&mut entries).enumerate() {
                let used_bits = join_words(index == 0, field.shift, column, words);
                if u64::from(used_bits) > field.mask {
                    return None;
                }
            }
        }
        Some(())
    }

    /// Fills the empty `positions` with the position of each row, given the columns of the coordinates. A run of
    /// rows with the same coordinates is located only once.
    fn gather_positions(self, axes: &[Vec<u32>], positions: &mut Vec<u32>) -> Option<()> {
        while positions.len() < axes[0].len() {
            let start = positions.len();
            let coordinates: Vec<u64> = axes.iter().map(|column| column[start].into()).collect();
            let run = axes
                .iter()
                .map(|column| run_length(&column[start..]))
                .min()?;
            let position = self.locate(&coordinates)?;
            positions.resize(start + run, position.0);
        }
        Some(())
    }
}

vectorized!(
    /// Puts each entry of `column`, shifted, into the key of its row. The first field creates the keys.
    fn join_keys(is_first: bool, shift: u32, column: &[u32], keys: &mut Vec<u64>) {
        if is_first {
            keys.extend(column.iter().map(|&entry| u64::from(entry) << shift));
        } else {
            for (key, &entry) in keys.iter_mut().zip(column) {
                *key |= u64::from(entry) << shift;
            }
        }
    }
);

vectorized!(
    /// Puts each entry of `column`, shifted, into the word of its row. The first field creates the words. Returns
    /// the bitwise OR of all entries, which tells whether they fit their field.
    fn join_words(is_first: bool, shift: u32, column: &[u32], words: &mut Vec<u32>) -> u32 {
        if is_first {
            words.extend(column.iter().map(|entry| entry << shift));
        } else {
            for (word, entry) in words.iter_mut().zip(column) {
                *word |= entry << shift;
            }
        }
        column.iter().fold(0, |all, entry| all | entry)
    }
);
