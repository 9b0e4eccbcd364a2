//! What exists only for programs that were written against a release.

// An alias would not let its variants be imported.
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
