//! All that the coordinator keeps on disk.

mod assemble;
pub mod confirmed;
pub mod credentials;
mod double_check;
mod examine;
pub mod index;
pub mod keeper;
pub mod ledger;
mod recovery;
pub mod review;
mod scan;
pub mod spool;
