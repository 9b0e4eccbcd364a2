//! The choice of processor instructions for a search.
//!
//! The inner loops of both searches exist twice: in portable Rust, and in AVX2. A [`Kernel`] says which to run. It
//! can ask for AVX2 only by holding the proof that this processor has it.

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

    /// The name of the kernel: `portable` or `avx2`.
    pub fn name(self) -> &'static str {
        if self.0.is_some() { "avx2" } else { "portable" }
    }
}
