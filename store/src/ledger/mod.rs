//! Reads `.work/ledger.jsonl`: who computed and audited each merged block, and who is shut out.
//!
//! The ledger has a line for each merged block, with a [`Vote`] for each computation of it, and a line for each worker
//! that was shut out. Only a coordinator writes it. For everybody else, its votes are attestations among those of
//! [`evidence`](crate::evidence).

#[allow(deprecated)]
mod compat;
mod index;
mod line;
#[doc(hidden)]
pub mod machine;
mod scan;
mod unsealed;
mod vote;

#[allow(deprecated)]
pub use compat::{Confirmed, Witnesses};
pub use index::Entry;
#[doc(hidden)]
pub use index::{Index, MERGED};
pub use line::LedgerLine;
#[doc(hidden)]
pub use scan::{Scan, copy_path, ledger_path};
#[doc(hidden)]
pub use unsealed::may_be_misspelt;
pub use vote::{FileId, Vote, Voter, is_confirmed};
