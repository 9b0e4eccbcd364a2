//! All that the coordinator keeps on disk.

pub mod credentials;
pub mod keeper;
pub mod ledger;
pub mod spool;
