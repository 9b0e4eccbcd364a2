//! How the fields of a status appear in JSON and in logs, where that differs from how they travel.
//!
//! `build.rs` attaches these functions to the fields of the generated messages.

use serde::{Serialize, Serializer};

use crate::v1;

/// An enum of the protocol whose values have names for logs and JSON.
pub trait Named: TryFrom<i32> {
    /// Returns the name in lower case and with hyphens, such as `shut-out` for `WORKER_STATE_SHUT_OUT`.
    fn name(&self) -> String;
}

/// Implements [`Named`] for an enum whose values all start with `prefix` in the `.proto` file.
macro_rules! impl_named {
    ($kind:ty, $prefix:literal) => {
        impl Named for $kind {
            fn name(&self) -> String {
                let bare = self.as_str_name().trim_start_matches($prefix);
                bare.to_lowercase().replace('_', "-")
            }
        }
    };
}

impl_named!(v1::Family, "FAMILY_");
impl_named!(v1::Level, "LEVEL_");
impl_named!(v1::RunState, "RUN_STATE_");
impl_named!(v1::Stall, "STALL_");
impl_named!(v1::WorkerState, "WORKER_STATE_");
impl_named!(v1::StretchState, "STRETCH_STATE_");

/// Serializes the value of the enum `E` that has this number as its name, or as null if there is none.
pub(crate) fn name<E: Named, S: Serializer>(
    number: &i32,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let value = E::try_from(*number).ok();
    value.map(|value| value.name()).serialize(serializer)
}

/// Does the same as [`name`] for a field that may be absent, which gives null too.
pub(crate) fn optional_name<E: Named, S: Serializer>(
    number: &Option<i32>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match number {
        Some(number) => name::<E, S>(number, serializer),
        None => serializer.serialize_none(),
    }
}

/// Serializes a string of decimal digits as a number. Any other string gives 0. It is for the totals, which travel as
/// strings because they can exceed 2⁶⁴.
pub(crate) fn number<S: Serializer>(digits: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_u128(digits.parse().unwrap_or_default())
}
