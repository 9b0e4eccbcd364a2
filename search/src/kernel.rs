//! The choice of instructions for a search.

use matoms_simd::Avx2;

/// Which instructions a search uses. Every kernel gives the same results.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(pub(crate) Option<Avx2>);

impl Kernel {
    /// The kernel that runs on every processor.
    pub const PORTABLE: Self = Self(None);

    /// The fastest kernel that this process may run.
    pub fn detect() -> Self {
        Self(Avx2::detect())
    }

    /// `portable` or `avx2`.
    pub fn name(self) -> &'static str {
        if self.0.is_some() { "avx2" } else { "portable" }
    }
}
