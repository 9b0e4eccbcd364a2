//! All that the coordinator keeps on disk, and the steps that read and write it.
//!
//! An accepted computation first lies in the `spool`. When its part is settled, `assemble` and `splice` build the
//! result files, `attesting` notes who has checked them, and the `ledger` records who has computed them. `results`
//! holds the folder together with the verdict on it. Nothing here starts a thread or calls the queue; `folder_thread`
//! does that.

pub mod assemble;
pub mod attesting;
pub mod credentials;
mod double_check;
pub mod examine;
pub mod goals;
pub mod ledger;
mod recovery;
pub mod results;
pub mod review;
pub mod splice;
pub mod spool;
