//! Known answers of the bisymmetric family, with which a machine tests its [`Sieve`], the fast search of that family,
//! before it works.
//!
//! They are the two tables of the paper, and a few rows of the census. The tables are those of Dever, Goedhart,
//! Heilbrunn and Wong, arXiv 2606.14914, Appendix A.

use crate::{
    Census, Columns, Factorization, Listing, Minima, Position, Query, Residue, Sieve, Span, Task,
};

/// The split `[x,y] = [a,b]·[c,d]`.
const fn row(x: u32, y: u64, [a, b]: [u32; 2], [c, d]: [u32; 2]) -> Factorization {
    Factorization { x, y, a, b, c, d }
}

/// Table 1: every factorization with x up to 12.
pub const TABLE_1: [Factorization; 21] = [
    row(4, 5, [1, 2], [2, 1]),
    row(5, 7, [1, 2], [3, 1]),
    row(7, 8, [1, 2], [3, 2]),
    row(7, 11, [1, 2], [5, 1]),
    row(7, 13, [1, 3], [4, 1]),
    row(8, 13, [1, 2], [6, 1]),
    row(8, 17, [1, 4], [4, 1]),
    row(9, 11, [1, 3], [3, 2]),
    row(9, 19, [1, 3], [6, 1]),
    row(10, 11, [1, 2], [4, 3]),
    row(10, 17, [1, 2], [8, 1]),
    row(11, 13, [1, 2], [5, 3]),
    row(11, 14, [1, 4], [3, 2]),
    row(11, 16, [1, 2], [7, 2]),
    row(11, 17, [1, 3], [5, 2]),
    row(11, 19, [1, 2], [9, 1]),
    row(11, 25, [1, 3], [8, 1]),
    row(11, 29, [1, 4], [7, 1]),
    row(11, 31, [1, 5], [6, 1]),
    row(12, 13, [2, 3], [3, 2]),
    row(12, 37, [1, 6], [6, 1]),
];

/// Table 2: the y of every non-atom, for each x from 13 to 42.
pub const TABLE_2: [&[u64]; 30] = [
    &[14, 15, 17, 20, 22, 23, 31, 37, 41, 43],
    &[19, 25, 41],
    &[29, 37],
    &[17, 19, 23, 29, 49, 61, 65],
    &[
        18, 19, 22, 23, 25, 27, 28, 31, 32, 35, 37, 38, 43, 53, 61, 67, 71, 73,
    ],
    &[73],
    &[
        20, 21, 23, 25, 26, 29, 31, 32, 33, 35, 37, 41, 44, 46, 47, 49, 61, 71, 79, 85, 89, 91,
    ],
    &[29, 31, 37, 97, 101],
    &[23, 29, 31, 47, 55, 109],
    &[23, 27, 29, 35, 41, 43, 73, 97, 113],
    &[
        25, 26, 27, 28, 29, 31, 32, 33, 34, 37, 40, 43, 45, 47, 53, 58, 61, 62, 65, 67, 68, 77, 91,
        103, 113, 121, 127, 131, 133,
    ],
    &[25, 31, 109, 145],
    &[
        26, 27, 29, 31, 32, 38, 41, 43, 44, 47, 51, 52, 53, 59, 67, 74, 77, 79, 101, 127, 137, 151,
        157,
    ],
    &[29, 31, 37, 43, 49, 51, 59, 89, 121, 145, 161],
    &[28, 29, 38, 41, 49, 65, 73, 83, 92, 127, 163, 181],
    &[29, 37, 41, 47, 53, 67, 97, 181, 193, 197],
    &[
        31, 34, 36, 37, 39, 40, 41, 43, 46, 47, 49, 52, 55, 56, 59, 62, 63, 69, 71, 73, 79, 86, 92,
        97, 101, 104, 106, 107, 121, 139, 155, 169, 181, 191, 199, 205, 209, 211,
    ],
    &[217],
    &[
        32, 34, 35, 37, 38, 39, 41, 44, 45, 46, 47, 49, 50, 53, 56, 59, 61, 64, 67, 69, 73, 77, 79,
        81, 83, 85, 86, 94, 101, 107, 109, 112, 116, 119, 121, 122, 131, 151, 169, 185, 199, 211,
        221, 229, 235, 239, 241,
    ],
    &[
        33, 37, 43, 49, 53, 55, 59, 61, 67, 83, 87, 113, 157, 193, 221, 241, 253, 257,
    ],
    &[35, 37, 43, 47, 58, 59, 67, 83, 91, 128, 137, 163, 217, 271],
    &[
        35, 41, 43, 47, 53, 59, 61, 65, 83, 91, 99, 121, 169, 209, 241, 265, 281,
    ],
    &[
        37, 41, 43, 46, 52, 53, 57, 58, 61, 64, 67, 73, 79, 81, 89, 97, 101, 103, 127, 134, 149,
        151, 152, 197, 251, 277, 307,
    ],
    &[41, 49, 85, 181, 289, 325],
    &[
        38, 39, 40, 41, 43, 44, 47, 48, 50, 51, 53, 55, 56, 58, 59, 61, 62, 63, 65, 67, 68, 71, 73,
        79, 82, 87, 88, 89, 93, 95, 103, 107, 113, 115, 117, 118, 128, 133, 137, 145, 152, 158,
        161, 163, 167, 170, 172, 173, 187, 211, 233, 253, 271, 287, 301, 313, 323, 331, 337, 341,
        343,
    ],
    &[
        39, 43, 47, 49, 53, 55, 61, 67, 73, 77, 83, 107, 115, 123, 137, 193, 241, 281, 313, 337,
        353,
    ],
    &[
        41, 46, 49, 53, 56, 59, 61, 77, 85, 94, 101, 109, 137, 164, 191, 199, 271, 361, 379,
    ],
    &[
        41, 47, 51, 53, 59, 71, 77, 79, 103, 131, 257, 301, 337, 397, 401,
    ],
    &[
        43, 44, 46, 47, 49, 50, 51, 52, 54, 55, 58, 59, 61, 63, 64, 67, 69, 70, 71, 73, 74, 75, 76,
        79, 83, 85, 89, 91, 92, 95, 99, 104, 106, 107, 109, 113, 115, 119, 121, 129, 133, 134, 139,
        141, 143, 146, 149, 157, 167, 176, 181, 184, 191, 197, 202, 206, 209, 211, 212, 239, 265,
        289, 311, 331, 349, 365, 379, 391, 401, 409, 415, 419, 421,
    ],
    &[43, 53, 361, 433],
];

/// A row of the census, from its columns in their order.
const fn census(
    x: u32,
    factorizations: u64,
    non_atoms: u64,
    atoms: u64,
    largest_y: u64,
    residue: u64,
) -> Census {
    Census {
        factorizations,
        non_atoms,
        atoms,
        largest_y,
        residue: Residue(residue),
        ..Census::empty(Position(x))
    }
}

/// Rows of the census for x that are large enough to test how the sieve counts, in a few milliseconds. They come from
/// [`reference::census`](crate::reference::census), a slow method that shares no code with the sieve, and
/// `matoms verify --recompute 1` on a folder that holds these x makes them again.
pub const CENSUS: [Census; 3] = [
    census(3989, 45235, 32732, 3940314, 3978031, 0x0054c292ccf45382),
    census(4000, 7302, 6019, 1592382, 4000001, 0x0014719ee2c3a9eb),
    census(
        100002,
        122219,
        106523,
        713879197,
        2500099993,
        0x46ec8d9451cc39ab,
    ),
];

/// Whether `sieve` finds exactly [`TABLE_1`].
pub fn reproduces_table_1(sieve: Sieve) -> bool {
    Minima::new(1, 12).is_ok_and(|minima| sieve.splits(minima).eq(TABLE_1))
}

/// Whether `sieve` finds exactly [`TABLE_2`], both when it lists splits and when it lists only non-atoms.
pub fn reproduces_table_2(sieve: Sieve) -> bool {
    let Ok(minima) = Minima::new(13, 42) else {
        return false;
    };
    let expected = || {
        (13..)
            .zip(TABLE_2)
            .flat_map(|(x, ys)| ys.iter().map(move |&y| (x, y)))
    };
    // The splits are in order, so those of one non-atom are neighbours.
    let mut from_splits: Vec<_> = sieve.splits(minima).map(|row| (row.x, row.y)).collect();
    from_splits.dedup();

    let mut listed = Columns::default();
    // A task is one x with a range of y, in a size that suits listing rows in order. These tasks cover every y.
    for task in Task::sorting(minima, 0..=u64::MAX) {
        let rows = sieve.non_atoms(&task);
        rows.unpack(0..rows.len(), &mut listed);
    }
    let from_non_atoms = listed.x.into_iter().zip(listed.y);

    from_splits.into_iter().eq(expected()) && from_non_atoms.eq(expected())
}

/// Whether `sieve` finds exactly [`CENSUS`].
pub fn reproduces_census(sieve: Sieve) -> bool {
    CENSUS.iter().all(|&row| {
        let Some(span) = Span::only(row.position()) else {
            return false;
        };
        // A query makes its own sieve from the kernel, which is the choice of processor instructions and all that a
        // sieve holds. `|| true` never cancels the search.
        let found = Query::new(Listing::Census, span).census(sieve.kernel, &|| true);
        found == Some(vec![row])
    })
}
