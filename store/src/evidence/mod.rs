//! What is known of a folder's bytes, and the one verdict that follows from it.
//!
//! Three things go in. A [`Snapshot`](crate::folder::Snapshot) says which files the folder has, by their hashes. The
//! [`Notes`] say which machine did what to the bytes with which hash. And a look at the files says whether they are
//! there. The [`Verdict`] is a function of these alone, and every share of counted, proved or confirmed positions that
//! a person or a program sees comes from it. An [`Assessment`] does the reading and the writing around it.
//!
//! A note never names a path or a range without the bytes that it means. So it does no harm if it is stale, or
//! another run's, or written before its bytes are in the folder.
//!
//! ```
//! use matoms_store::evidence::Assessment;
//! use matoms_store::folder::Snapshot;
//!
//! fn share_proved(root: &std::path::Path) -> matoms_store::Result<f64> {
//!     let folder = Snapshot::read(root)?.folder;
//!     let mut assessment = Assessment::read(&folder)?;
//!     assessment.look_at_files(&folder, |_| true)?;
//!     Ok(assessment.verdict().shares(folder.manifest.range).proved)
//! }
//! ```

mod assessment;
mod contest;
mod fact;
mod judging;
mod note_files;
mod notes;
mod positions;
mod published;
mod refuting;
mod support;
mod verdict;

pub use assessment::Assessment;
pub use fact::{Attestation, Attester, BlockBytes, Count, Fact, Refutation, Tie};
#[doc(hidden)]
pub use note_files::forget_all;
pub use notes::Notes;
pub use positions::Positions;
pub use published::{Record, Work};
pub use refuting::check_twice;
pub use verdict::{Cause, Doubt, Shares, Verdict};

pub use crate::kind::Kind;
pub use crate::method::Method;
