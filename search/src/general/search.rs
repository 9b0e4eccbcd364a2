//! The settings of the general search.
//!
//! A [`Search`] holds no state but its settings. The methods that start it stand beside the code that they run:
//! `census` in `count`, `factorizations` and `non_atoms` in `rows`, and `atoms` in `atoms`.

use super::pair::Pair;
use crate::Kernel;

/// The search. It shares each large pair among the threads of the current rayon pool, and no
/// result depends on their number, on the kernel or on the windows.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    pub(super) kernel: Kernel,
    /// The largest y that is asked for, or `None` for the bound of each pair.
    pub(super) max_y: Option<u32>,
    /// How many splits a window should have, or `None` for as many as fit in memory. A *window* is the values of x that
    /// are searched at a time.
    pub(super) window_rows: Option<u64>,
}

impl Default for Search {
    fn default() -> Self {
        Self::new(Kernel::detect())
    }
}

impl Search {
    /// A search that uses `kernel`, and covers each pair up to its bound.
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            max_y: None,
            window_rows: None,
        }
    }

    /// The instructions that the search uses.
    pub fn kernel(self) -> Kernel {
        self.kernel
    }

    /// Makes every table and census cover the candidates with `y ≤ max_y`, in place of those up to
    /// [`Pair::bound`]. It may be below that bound or above it.
    pub fn up_to(self, max_y: u32) -> Self {
        Self {
            max_y: Some(max_y),
            ..self
        }
    }

    /// Aims at windows of `rows` splits, and shares even the smallest among all threads.
    /// With that, a test on a small pair takes the paths of a large one.
    pub fn with_windows_of(self, rows: u32) -> Self {
        Self {
            window_rows: Some(rows.into()),
            ..self
        }
    }

    /// The largest y that the search covers for `pair`.
    pub(super) fn max_y(self, pair: Pair) -> u32 {
        self.max_y.unwrap_or(pair.bound())
    }
}
