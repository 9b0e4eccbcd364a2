//! The weights by which the queue compares work of different methods. They are fixed for a run.

use matoms_store::Grid;
use matoms_store::evidence::Method;

/// How many times as long as the search each method takes. The *work* of a block is its cost times this weight, so one
/// measured speed of a worker serves for all methods.
#[derive(Clone, Copy, Debug)]
pub(super) struct MethodWeights {
    pub proof: f64,
    pub plain: f64,
}

impl MethodWeights {
    pub fn new(grid: Grid) -> Self {
        let search = Method::Search.nanoseconds(grid);
        Self {
            proof: Method::Proof.nanoseconds(grid) / search,
            plain: Method::Plain.nanoseconds(grid) / search,
        }
    }

    pub fn of(self, method: Method) -> f64 {
        match method {
            Method::Proof => self.proof,
            Method::Plain => self.plain,
            _ => 1.0,
        }
    }
}
