//! The kernel in AVX2, eight keys at a time. Tests hold it against its twin in `portable`.
//!
//! The methods of [`Kernel`](crate::Kernel) in the parent module say what each function must do. They call these
//! only on a processor that is known to have the instructions.

mod claim;
mod select;
mod sums;
mod vectors;

pub use self::claim::claim;
pub use self::select::{choose, expand};
pub use self::sums::tally_bits;

/// Calls `work`. As far as that is inlined here, the compiler may use the vector instructions for it.
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}
