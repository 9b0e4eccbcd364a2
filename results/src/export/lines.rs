//! The formats that have one line for each row: CSV, JSON Lines and b-files.
//!
//! A line is a series of fields and an ending, and each field is a fixed prefix followed by a value. The formats differ
//! only in those pieces of text. No line depends on another, so any thread can format any batch.

use std::sync::Arc;

use matoms_search::Residue;

use super::digits::{Snippet, push_decimal};
use crate::table::sets::Sets;
use crate::table::{Kind, Request, fraction};

/// The text that a format puts around the values that are no plain numbers.
#[derive(Clone, Copy)]
struct Punctuation {
    /// This goes before and after a residue or a fraction.
    quote: &'static str,
    start_of_set: &'static str,
    between_members: &'static str,
    end_of_set: &'static str,
}

const CSV: Punctuation = Punctuation {
    quote: "",
    start_of_set: "",
    between_members: " ",
    end_of_set: "",
};
/// A residue is a string, since a double cannot hold it, and so is a fraction. A set is an array.
const JSON: Punctuation = Punctuation {
    quote: "\"",
    start_of_set: "[",
    between_members: ",",
    end_of_set: "]",
};

/// One value of a line.
struct Field {
    /// The text before the value, such as a comma or a JSON key.
    prefix: Snippet,
    /// The index of the value's column in a batch.
    column: usize,
    kind: Kind,
}

/// A format with one line for each row, set up for the columns of one table.
pub struct Lines {
    /// The text before the first row, which may be empty.
    pub header: String,
    fields: Vec<Field>,
    /// The text after the last field of each line.
    ending: Snippet,
    punctuation: Punctuation,
    /// The dictionary that tells the members of the table's sets.
    sets: Arc<Sets>,
}

impl Lines {
    pub fn csv(request: &Request) -> Self {
        let prefix = |index: usize, _: &str| if index == 0 { "" } else { "," }.to_owned();
        Self {
            header: request.columns().join(",") + "\n",
            fields: fields(request, prefix),
            ending: Snippet::new("\n"),
            punctuation: CSV,
            sets: request.sets.clone(),
        }
    }

    pub fn jsonl(request: &Request) -> Self {
        let prefix = |index: usize, name: &str| {
            let opening = if index == 0 { '{' } else { ',' };
            format!("{opening}\"{name}\":")
        };
        Self {
            header: String::new(),
            fields: fields(request, prefix),
            ending: Snippet::new("}\n"),
            punctuation: JSON,
            sets: request.sets.clone(),
        }
    }

    /// A b-file has the first column, a space, and the `column` with this index. Both are in decimal, even a residue.
    pub fn bfile(column: usize) -> Self {
        let number = |prefix, column| Field {
            prefix: Snippet::new(prefix),
            column,
            kind: Kind::Number,
        };
        Self {
            header: String::new(),
            fields: vec![number("", 0), number(" ", column)],
            ending: Snippet::new("\n"),
            punctuation: CSV,
            sets: Arc::default(),
        }
    }

    /// Formats the rows of one batch.
    pub fn text(&self, columns: &[Vec<u64>]) -> Vec<u8> {
        let fields: Vec<_> = self
            .fields
            .iter()
            .map(|field| (field, &columns[field.column][..]))
            .collect();
        let rows = columns[0].len();
        // A field takes about 8 bytes.
        let mut text = Vec::with_capacity(8 * fields.len() * rows);
        for row in 0..rows {
            for (field, values) in &fields {
                field.prefix.push_to(&mut text);
                // Nearly all values are numbers. For speed, only that case is part of this loop.
                match field.kind {
                    Kind::Number => push_decimal(&mut text, values[row]),
                    kind => self.push_value(&mut text, kind, values[row]),
                }
            }
            self.ending.push_to(&mut text);
        }
        text
    }

    /// Appends a `value` of any kind to `text`.
    #[inline(never)]
    fn push_value(&self, text: &mut Vec<u8>, kind: Kind, value: u64) {
        let quote = self.punctuation.quote;
        match kind {
            Kind::Number => push_decimal(text, value),
            Kind::Residue => text.extend(format!("{quote}{}{quote}", Residue(value)).bytes()),
            Kind::Fraction => text.extend(format!("{quote}{}{quote}", fraction(value)).bytes()),
            Kind::Lengths => {
                text.extend(self.punctuation.start_of_set.bytes());
                for (index, member) in self.sets.members(value).enumerate() {
                    if index > 0 {
                        text.extend(self.punctuation.between_members.bytes());
                    }
                    push_decimal(text, member);
                }
                text.extend(self.punctuation.end_of_set.bytes());
            }
        }
    }
}

/// Makes a field for each column that `request` gives. `prefix` makes its prefix from the column's index and name.
fn fields(request: &Request, prefix: impl Fn(usize, &str) -> String) -> Vec<Field> {
    let columns = request.given_columns().into_iter().enumerate();
    columns
        .map(|(index, column)| Field {
            prefix: Snippet::new(&prefix(index, column.name())),
            column: index,
            kind: column.kind(),
        })
        .collect()
}
