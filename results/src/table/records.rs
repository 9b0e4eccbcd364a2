//! Picks the records of a table, which are the rows whose value in one column exceeds that of all rows before them.
//! The first row is always a record.

use super::column::{Column, Kind, fraction};

/// The largest value that a column has had so far.
pub struct Record {
    /// How the values are compared: as numbers or as fractions.
    kind: Kind,
    /// This is `None` before the first row.
    best: Option<u64>,
}

impl Record {
    pub fn new(column: Column) -> Self {
        Self {
            kind: column.kind(),
            best: None,
        }
    }

    /// Takes the value of the next row, and returns whether that is a new record.
    pub fn update(&mut self, value: u64) -> bool {
        let is_record = self.best.is_none_or(|best| self.exceeds(value, best));
        if is_record {
            self.best = Some(value);
        }
        is_record
    }

    /// Takes the next rows as `columns`, and returns those that set a new record in the column with this `index`. A
    /// column that nobody needs may be empty, and stays so.
    pub fn filter(&mut self, mut columns: Vec<Vec<u64>>, index: usize) -> Vec<Vec<u64>> {
        let mut record_rows = Vec::new();
        for (row, &value) in columns[index].iter().enumerate() {
            if self.update(value) {
                record_rows.push(row);
            }
        }
        for values in columns.iter_mut().filter(|values| !values.is_empty()) {
            *values = record_rows.iter().map(|&row| values[row]).collect();
        }
        columns
    }

    /// Returns whether `value` is greater than `best`. Fractions are compared by multiplying them out, which cannot
    /// overflow, as each numerator and denominator has 32 bits.
    fn exceeds(&self, value: u64, best: u64) -> bool {
        if self.kind != Kind::Fraction {
            return value > best;
        }
        let value = fraction(value);
        let best = fraction(best);
        value.numerator * best.denominator > best.numerator * value.denominator
    }
}
