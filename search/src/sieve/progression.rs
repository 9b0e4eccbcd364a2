//! Arithmetic progressions of solutions.

use std::ops::Range;

/// The solutions `(u + k·du, v − k·dv)` for k in `0..len`, all with the same `a`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progression {
    pub a: u32,
    pub u: u32,
    pub v: u32,
    pub du: u32,
    pub dv: u32,
    pub len: u32,
}

impl Progression {
    /// The terms with k in `steps`.
    #[inline]
    pub fn slice(self, steps: Range<u32>) -> Self {
        let (u, v) = (self.u + steps.start * self.du, self.v.wrapping_sub(steps.start * self.dv));
        Self { u, v, len: steps.end - steps.start, ..self }
    }
}
