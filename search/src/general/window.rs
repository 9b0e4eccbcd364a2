//! The values of x that the search of a pair takes at a time.

/// The x from `first` to `last`, both included, in steps of `step`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub first: u32,
    pub last: u32,
    /// This is 1 for consecutive x. For a *slice*, which has the x of one residue, it is the modulus.
    pub step: u32,
    /// About how many splits the window has. Only speed and memory depend on this.
    pub rows: u64,
}
