//! All that the coordinator keeps on disk.

mod assemble;
pub mod credentials;
mod double_check;
mod examine;
pub mod keeper;
pub mod ledger;
mod recovery;
pub mod review;
pub mod spool;
pub mod task;
