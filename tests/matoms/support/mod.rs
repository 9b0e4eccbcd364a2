//! What several test modules share beyond the harness: workers that go wrong on purpose, ways to damage a folder,
//! and failing system calls. Test modules use these and the harness, and never each other.

pub mod blocks;
pub mod fixtures;
pub mod forgery;
pub mod grids;
pub mod http;
pub mod notes;
pub mod scripted_worker;
pub mod scripted_writer;
pub mod shim;
pub mod simulated_worker;
