//! The deprecated way to learn the *kind* of a column, which says what its values are. It goes by the name alone.

use matoms_search::Family;

use crate::table::column::Column;
use crate::table::{Kind, Subject};

impl Kind {
    /// Looks up the kind of the column with this name, which is the same in all tables that have such a column. An
    /// unknown name counts as a number.
    #[deprecated(note = "use `Request::kinds`")]
    pub fn of(column: &str) -> Self {
        every_column()
            .find(|declared| declared.name() == column)
            .map_or(Self::Number, Column::kind)
    }
}

/// The columns of all tables in all families, with repeats.
fn every_column() -> impl Iterator<Item = Column> {
    Subject::ALL.iter().flat_map(|subject| {
        Family::ALL
            .iter()
            .flat_map(|&family| subject.all_columns(family))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_of_one_name_have_one_kind() {
        for column in every_column() {
            assert_eq!(Kind::of(column.name()), column.kind());
        }
    }
}
