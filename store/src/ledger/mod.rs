//! Reads `.work/ledger.jsonl`: who computed and audited each merged block, and who is shut out.
//!
//! Only a coordinator writes it. [`Confirmed`] and [`Witnesses`] tell everybody else how much of a folder two
//! machines have found alike.

mod confirmed;
mod index;
#[doc(hidden)]
pub mod machine;
mod scan;
mod unsealed;
mod vote;

pub use confirmed::{Confirmed, Witnesses};
pub use index::Entry;
#[doc(hidden)]
pub use index::{Index, MERGED};
#[doc(hidden)]
pub use scan::{Scan, copy_path, ledger_path};
#[doc(hidden)]
pub use unsealed::may_be_misspelt;
pub use vote::{FileId, Vote, Voter, is_confirmed};
