//! The tables that can be asked for, and the columns of each.
//!
//! The search names the columns of its own four tables. The columns of the tables that are derived in this crate are
//! declared here.
//!
//! A *candidate* is a general matrix that the paper's simple criteria leave undecided. Its *normal form*
//! `[[w,x],[y,z]]` has w ≤ z < x ≤ y, and is reached by exchanging rows, exchanging columns and transposing.

use matoms_search::{Family, Listing};

use super::column::{Column, Invariant, names};

const W: Column = Column::Label("w");
const X: Column = Column::Label("x");
const Y: Column = Column::Label("y");
const Z: Column = Column::Label("z");
const DET: Column = Column::Label("det");
const MATRICES: Column = Column::Count("matrices");
const NON_ATOMS: Column = Column::Count("non_atoms");
const ATOMS: Column = Column::Count("atoms");
const SET_OF_LENGTHS: Column = Column::Invariant(Invariant::Lengths);

/// The columns of the bisymmetric census. The general census has `z` and `w` in place of the first.
pub(crate) const CENSUS: [Column; 6] = [
    X,
    Column::Count("factorizations"),
    NON_ATOMS,
    ATOMS,
    Column::LargestY,
    Column::Residue,
];
/// The names of the columns in [`CENSUS`].
pub(crate) const CENSUS_NAMES: &[&str] = &names(CENSUS);

const BISYMMETRIC_INVARIANTS: [Column; 11] = [
    X,
    Y,
    Column::Invariant(Invariant::Splits),
    Column::Invariant(Invariant::Ordered),
    Column::Invariant(Invariant::Unordered),
    Column::Invariant(Invariant::MinLength),
    Column::Invariant(Invariant::MaxLength),
    SET_OF_LENGTHS,
    Column::Invariant(Invariant::CatenaryDegree),
    Column::Invariant(Invariant::Elasticity),
    Column::Invariant(Invariant::DeltaSet),
];
const GENERAL_INVARIANTS: [Column; 11] = [
    Z,
    W,
    X,
    Y,
    Column::Invariant(Invariant::Splits),
    Column::Invariant(Invariant::Ordered),
    Column::Invariant(Invariant::MinLength),
    Column::Invariant(Invariant::MaxLength),
    SET_OF_LENGTHS,
    Column::Invariant(Invariant::Elasticity),
    Column::Invariant(Invariant::DeltaSet),
];
/// The last two columns of `invariants`, `elasticity` and `delta_set`, are given only if a request names them.
const OPTIONAL_INVARIANTS: usize = 2;

const BISYMMETRIC_LENGTHS: [Column; 4] = [SET_OF_LENGTHS, MATRICES, X, Y];
const GENERAL_LENGTHS: [Column; 6] = [SET_OF_LENGTHS, MATRICES, Z, W, X, Y];
pub(super) const HEIGHTS: [Column; 4] = [Column::Label("height"), MATRICES, NON_ATOMS, ATOMS];
pub(super) const DETERMINANTS: [Column; 4] = [DET, Column::Count("candidates"), NON_ATOMS, ATOMS];
pub(super) const CANDIDATES: [Column; 6] = [DET, Z, W, X, Y, Column::Label("atom")];

/// A table that can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// One of the four tables that a family's search gives directly.
    Of(Listing),
    /// For each non-atom, the invariants of its factorizations into atoms.
    Invariants,
    /// Each set of lengths, how many non-atoms have it, and the first of them.
    Lengths,
    /// How many matrices, non-atoms and atoms have each largest entry.
    Heights,
    /// How many candidates in normal form have each absolute determinant.
    Determinants,
    /// The candidates in normal form, in the order of their absolute determinants.
    Candidates,
}

impl Subject {
    /// All tables, in the order of the manual.
    pub const ALL: &[Self] = &[
        Self::Of(Listing::Factorizations),
        Self::Of(Listing::NonAtoms),
        Self::Of(Listing::Atoms),
        Self::Of(Listing::Census),
        Self::Invariants,
        Self::Lengths,
        Self::Heights,
        Self::Determinants,
        Self::Candidates,
    ];

    /// The tables that a folder can be asked for. Those are all but the last two, which go by determinant.
    pub const OF_A_FOLDER: &[Self] = Self::ALL.split_at(7).0;

    /// The name of the table on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Of(listing) => listing.name(),
            Self::Invariants => "invariants",
            Self::Lengths => "lengths",
            Self::Heights => "heights",
            Self::Determinants => "determinants",
            Self::Candidates => "candidates",
        }
    }

    /// The names of the columns that the table has unless others are asked for.
    pub fn columns(self, family: Family) -> &'static [&'static str] {
        let all = self.all_names(family);
        match self {
            Self::Invariants => &all[..all.len() - OPTIONAL_INVARIANTS],
            _ => all,
        }
    }

    /// All columns that the table can give: the usual ones, and then those that must be asked for.
    pub(crate) fn all_columns(self, family: Family) -> Vec<Column> {
        let labels =
            |names: &[&'static str]| Vec::from_iter(names.iter().copied().map(Column::Label));
        match (self, family) {
            // The census starts with the coordinates of its row, which are x, or z and w. The rest is the same in both
            // families.
            (Self::Of(Listing::Census), _) => [&labels(family.about().axes), &CENSUS[1..]].concat(),
            // The other tables of the search hold only the entries of matrices.
            (Self::Of(listing), _) => labels(listing.columns_of(family)),
            (Self::Invariants, Family::Bisymmetric) => BISYMMETRIC_INVARIANTS.into(),
            (Self::Invariants, Family::General) => GENERAL_INVARIANTS.into(),
            (Self::Lengths, Family::Bisymmetric) => BISYMMETRIC_LENGTHS.into(),
            (Self::Lengths, Family::General) => GENERAL_LENGTHS.into(),
            (Self::Heights, _) => HEIGHTS.into(),
            (Self::Determinants, _) => DETERMINANTS.into(),
            (Self::Candidates, _) => CANDIDATES.into(),
        }
    }

    /// The names of [`all_columns`](Self::all_columns), as the static slice that the public API hands out.
    pub(super) fn all_names(self, family: Family) -> &'static [&'static str] {
        match (self, family) {
            (Self::Of(listing), _) => listing.columns_of(family),
            (Self::Invariants, Family::Bisymmetric) => &const { names(BISYMMETRIC_INVARIANTS) },
            (Self::Invariants, Family::General) => &const { names(GENERAL_INVARIANTS) },
            (Self::Lengths, Family::Bisymmetric) => &const { names(BISYMMETRIC_LENGTHS) },
            (Self::Lengths, Family::General) => &const { names(GENERAL_LENGTHS) },
            (Self::Heights, _) => &const { names(HEIGHTS) },
            (Self::Determinants, _) => &const { names(DETERMINANTS) },
            (Self::Candidates, _) => &const { names(CANDIDATES) },
        }
    }

    /// The only family that has this table, or `None` if both have it.
    pub(super) fn only_family(self) -> Option<Family> {
        match self {
            Self::Of(_) | Self::Heights | Self::Invariants | Self::Lengths => None,
            Self::Determinants | Self::Candidates => Some(Family::General),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_of_every_table_have_the_names_that_it_prints() {
        for &subject in Subject::ALL {
            for &family in Family::ALL.iter() {
                let declared = subject.all_columns(family).into_iter().map(Column::name);
                assert_eq!(Vec::from_iter(declared), subject.all_names(family));
            }
        }
    }
}
