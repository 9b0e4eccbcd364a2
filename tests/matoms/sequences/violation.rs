//! What a sequence fails with. A violation is returned and not panicked with, so that all sequences are played and
//! their failures can be counted by kind.

use std::fmt::Debug;

/// Something that matoms has said or done, and must not.
pub struct Violation {
    /// What is wrong, in the same words for every failure of this kind.
    pub kind: &'static str,
    pub detail: String,
}

impl Violation {
    pub fn new(kind: &'static str, detail: impl Debug) -> Self {
        Self {
            kind,
            detail: format!("{detail:?}"),
        }
    }
}

/// Returns a violation of this `kind` unless the condition `holds`.
pub fn require(holds: bool, kind: &'static str, detail: impl Debug) -> Result<(), Violation> {
    if holds {
        Ok(())
    } else {
        Err(Violation::new(kind, detail))
    }
}
