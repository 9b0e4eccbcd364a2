//! The arguments that two loops of the kernel take, in both its versions.

use crate::general::keys::Layout;

/// One hash round over the keys of one bucket. The slot of a key is `key·factor >> shift`, modulo 2³².
#[derive(Clone, Copy, Debug)]
pub struct HashRound {
    /// With `bucket`, this turns a key back into its x and y.
    pub layout: Layout,
    pub bucket: u32,
    pub factor: u32,
    pub shift: u32,
}

/// The argument of [`meet`](super::Loops::meet): one row (a,b) of a left factor that is to be multiplied with many
/// columns (e,g) of a right factor, or one column with many rows. Each product is a w = ae + bg.
#[derive(Clone, Copy, Debug)]
pub struct Meeting {
    /// The one row or column.
    pub vector: u32,
    /// The least and the largest w that are wanted.
    pub ws: [u32; 2],
    /// Each of the many comes with the x or y that it gives. These are the least and the largest that are wanted.
    pub entries: [u32; 2],
}
