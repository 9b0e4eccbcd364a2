//! A request for a table says which table is wanted, over which range, and which of its rows and columns.
//!
//! A request is built in steps, and each step refuses what makes no sense. So a request that exists describes a table
//! that exists, though a particular folder may still lack its rows. `stream.rs` produces the rows.
//!
//! The *height* of a matrix is its largest entry. A *candidate* is a general matrix that the paper's simple criteria
//! leave undecided, so that only a search tells whether it is an atom. `subject.rs` says what each table holds.

use std::sync::Arc;

use matoms_search::general::determinants;
use matoms_search::{Bounds, Family, Listing, Query};

use super::column::{Column, Kind};
use super::refusal::Refusal;
use super::sets::Sets;
use super::subject::Subject;

/// The largest height in any family. While a folder is read, each height takes a counter of 8 bytes, so this bounds
/// the memory at 80 MB.
const MAX_HEIGHT: u32 = 10_000_000;

/// A request for the rows of a table, as `list` and `export` make it: the table, its range, and which of its rows and
/// columns are wanted.
#[derive(Clone, Debug)]
pub struct Request {
    pub(crate) subject: Subject,
    pub(crate) family: Family,
    /// The range of x, z, the height or the determinant, whichever the table goes by.
    pub(crate) range: Bounds,
    /// The rows of the search that the table is made from. The tables by determinant have none. `heights` uses its
    /// query only to read a folder, since without one it has a search of its own, and it has no query if the range ends
    /// at 1.
    pub(crate) query: Option<Query>,
    /// If only records are wanted, the index of their column among the [available](Self::available_columns) ones.
    pub(crate) record_column: Option<usize>,
    /// If the caller has chosen the columns, their indices among the available ones.
    pub(crate) selected: Option<Arc<[usize]>>,
    /// Whether running totals are wanted in place of the counts.
    pub(crate) is_cumulative: bool,
    /// The sets in the rows that are too large to fit into a value. Clones of the request share them.
    pub(crate) sets: Arc<Sets>,
    /// The values of each available column, if the caller has supplied them through [`recall`](Self::recall). Nothing
    /// is searched then. The Python module supplies rows that were found in pieces on a cluster.
    pub(crate) recalled: Option<Arc<[Vec<u64>]>>,
}

impl From<Query> for Request {
    fn from(query: Query) -> Self {
        let span = query.span;
        Self::whole_table(
            Subject::Of(query.table),
            span.family(),
            span.bounds(),
            Some(query),
        )
    }
}

impl Request {
    /// Asks for all rows of `subject` within `range`, with the usual columns. The range is of x or z, of the height, or
    /// of the absolute determinant. Without a `family`, a table that both families have is bisymmetric.
    pub fn new(subject: Subject, family: Option<Family>, range: Bounds) -> Result<Self, Refusal> {
        let family = match (subject.only_family(), family) {
            (Some(Family::General), Some(Family::Bisymmetric)) => {
                return Err(Refusal::OnlyGeneral(subject));
            }
            // A table that only one family has is always a general one, so this overrides no choice of the user.
            (Some(only), _) => only,
            (None, asked) => asked.unwrap_or_default(),
        };
        let Bounds { from, to } = range;
        if from > to {
            return Err(Refusal::Reversed(range));
        }
        let query = match subject {
            Subject::Of(table) => Some(Query::new(table, family.range(from, to)?)),
            Subject::Invariants | Subject::Lengths => {
                Some(Query::new(Listing::Factorizations, family.range(from, to)?))
            }
            Subject::Heights => {
                check_height(family, from)?;
                check_height(family, to)?;
                non_atoms_up_to_height(family, to)
            }
            Subject::Determinants | Subject::Candidates => {
                // These two tables have a method of their own, which limits the determinants that it takes.
                determinants::check(&(from..=to))?;
                None
            }
        };
        Ok(Self::whole_table(subject, family, range, query))
    }

    /// A request with no option set. The caller has checked that its arguments fit together.
    fn whole_table(subject: Subject, family: Family, range: Bounds, query: Option<Query>) -> Self {
        Self {
            subject,
            family,
            range,
            query,
            record_column: None,
            selected: None,
            is_cumulative: false,
            sets: Arc::default(),
            recalled: None,
        }
    }

    /// Keeps only the matrices with y up to `max_y`; see [`Query::max_y`]. `None` leaves the request as it is.
    pub fn up_to(mut self, max_y: Option<u64>) -> Result<Self, Refusal> {
        if max_y.is_none() {
            return Ok(self);
        }
        if matches!(
            self.subject,
            Subject::Heights | Subject::Determinants | Subject::Candidates
        ) {
            return Err(Refusal::MaxY(self.subject));
        }
        self.query = self.query.map(|query| query.up_to(max_y));
        Ok(self)
    }

    /// Asks for running totals from the start of the range: the sum of each count and of the residues, and the largest
    /// `largest_y`. Any [`records`](Self::records) are then those of the totals.
    pub fn cumulative(self) -> Result<Self, Refusal> {
        match self.subject {
            Subject::Of(Listing::Census) | Subject::Heights | Subject::Determinants => Ok(Self {
                is_cumulative: true,
                ..self
            }),
            other => Err(Refusal::NoCounts(other)),
        }
    }

    /// Keeps only the rows whose value in `column` exceeds that of all rows before them. The column need not be among
    /// the [selected](Self::select) ones. If none are selected, it is given even if the table usually leaves it out.
    pub fn records(self, column: &str) -> Result<Self, Refusal> {
        let index = find_column("--records", column, self.all_columns())?;
        let column = self.available_columns()[index];
        if !matches!(column.kind(), Kind::Number | Kind::Fraction) {
            return Err(Refusal::NoNumber(column.name()));
        }
        Ok(Self {
            record_column: Some(index),
            ..self
        })
    }

    /// Keeps only the columns with these names, in this order. There must be one at least, and none may come twice.
    pub fn select(self, columns: &[impl AsRef<str>]) -> Result<Self, Refusal> {
        let mut indices = Vec::new();
        for name in columns {
            indices.push(find_column("--columns", name.as_ref(), self.all_columns())?);
        }
        let has_repeat = (1..indices.len()).any(|at| indices[..at].contains(&indices[at]));
        if indices.is_empty() || has_repeat {
            return Err(Refusal::Columns);
        }
        Ok(Self {
            selected: Some(indices.into()),
            ..self
        })
    }

    /// The names of the columns that the request gives, in their order.
    pub fn columns(&self) -> Vec<&'static str> {
        self.given_columns().into_iter().map(Column::name).collect()
    }

    /// What the values of each of those [`columns`](Self::columns) stand for.
    pub fn kinds(&self) -> Vec<Kind> {
        self.given_columns().into_iter().map(Column::kind).collect()
    }

    /// The names of all columns that the table could give, which are those that [`recall`](Self::recall) takes.
    #[doc(hidden)]
    pub fn all_columns(&self) -> &'static [&'static str] {
        self.subject.all_names(self.family)
    }

    /// The members of `set` in rising order. It is a value that this request, or a clone of it, gave in a column of
    /// [`Kind::Lengths`].
    ///
    /// # Panics
    /// It may panic if `set` is no such value.
    pub fn members(&self, set: u64) -> impl Iterator<Item = u64> + use<> {
        self.sets.members(set)
    }

    /// The name of what the range is a range of: `x`, `z`, `height` or `det`.
    pub fn axis(&self) -> &'static str {
        // `lengths` is the only table that does not start with that column.
        if self.subject == Subject::Lengths {
            self.family.axis()
        } else {
            self.subject.columns(self.family)[0]
        }
    }

    /// Returns whether the request asks neither for records nor for a choice of columns, so that its table has the
    /// usual shape. A bound on y and running totals make no difference here.
    pub(crate) fn is_whole_table(&self) -> bool {
        self.record_column.is_none() && self.selected.is_none()
    }

    /// All columns that the table could give. Every index of a column in a request refers to this list.
    pub(super) fn available_columns(&self) -> Vec<Column> {
        self.subject.all_columns(self.family)
    }

    /// The columns that the request gives, in their order.
    pub(crate) fn given_columns(&self) -> Vec<Column> {
        let available = self.available_columns();
        self.given_indices()
            .iter()
            .map(|&index| available[index])
            .collect()
    }

    /// The indices of the columns that the request gives, in their order.
    pub(super) fn given_indices(&self) -> Arc<[usize]> {
        if let Some(selected) = &self.selected {
            return selected.clone();
        }
        let usual_count = self.subject.columns(self.family).len();
        let mut indices = Vec::from_iter(0..usual_count);
        if let Some(index) = self.record_column
            && index >= usual_count
        {
            indices.push(index);
        }
        indices.into()
    }

    /// The columns that have to be computed, each paired with its index: those that are given, and that of the records.
    pub(super) fn needed_columns(&self) -> Vec<(usize, Column)> {
        let given = self.given_indices();
        let available = self.available_columns().into_iter().enumerate();
        available
            .filter(|&(index, _)| given.contains(&index) || self.record_column == Some(index))
            .collect()
    }
}

/// Fails unless `height` is from 1 to the lower of [`MAX_HEIGHT`] and the family's limit on x or z.
fn check_height(family: Family, height: u32) -> Result<(), Refusal> {
    let most = MAX_HEIGHT.min(family.about().limit);
    if !(1..=most).contains(&height) {
        return Err(Refusal::Height {
            height,
            most,
            family,
        });
    }
    Ok(())
}

/// The query for all non-atoms whose largest entry is at most `height`. Their x or z is below the height, so there is
/// no such query for the height 1.
fn non_atoms_up_to_height(family: Family, height: u32) -> Option<Query> {
    let span = family.range(1, height - 1).ok()?;
    Some(Query::new(Listing::NonAtoms, span).up_to(Some(height.into())))
}

/// The index of `name` among the `known` names of columns. A user may write `-` for `_`. `flag` is the option that
/// gave the name, for the message if it is unknown.
pub(crate) fn find_column(
    flag: &'static str,
    name: &str,
    known: &'static [&'static str],
) -> Result<usize, Refusal> {
    let normalized = name.trim().replace('-', "_");
    let index = known.iter().position(|&column| column == normalized);
    index.ok_or_else(|| Refusal::Unknown {
        flag,
        name: name.into(),
        known,
    })
}
