//! What exists only for programs that were written against a release.

// This is a re-export, since the variants of an enum cannot be imported through a type alias.
#[doc(hidden)]
pub use matoms_text::LabelError;

#[doc(hidden)]
#[deprecated(note = "use `matoms_text::Label`")]
pub type Label = matoms_text::Label;

#[doc(hidden)]
#[deprecated(note = "use `matoms_text::human`")]
pub mod human {
    pub use matoms_text::human::*;
}

#[doc(hidden)]
#[deprecated(note = "use `Overview::new`, which takes the share that is proved from the verdict")]
impl crate::Standing {
    /// Builds a *standing*, which is a run's status together with how much of its range is counted and proved, from the
    /// share that is counted. That share is taken to be proved as well if the folder stores the splits, and otherwise
    /// nothing is.
    pub fn new(
        status: crate::v1::StatusReply,
        share_counted: f64,
        totals: matoms_store::folder::Totals,
    ) -> Self {
        let has_splits = status.level() == crate::v1::Level::Factorizations;
        let share_proved = if has_splits { share_counted } else { 0.0 };
        Self {
            status,
            assurance: crate::v1::Assurance {
                share_counted,
                share_proved,
                totals: Some(totals.into()),
            },
        }
    }
}
