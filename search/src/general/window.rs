//! The stretch of x that is searched at a time.

/// The x from `first` to `last`, in steps of `step`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub first: u32,
    pub last: u32,
    pub step: u32,
    /// About how many factorizations it has. Only speed and memory depend on this.
    pub rows: u64,
}
