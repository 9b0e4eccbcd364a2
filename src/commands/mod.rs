//! The subcommands. Each has a module with its flags, `Args`, and a function that does the work and prints the result.
//! The other modules hold what several subcommands share.
//!
//! Clap prints the doc comments of the fields of `Args` as `--help`, so those are output and not only comments.

pub mod check;
pub mod compare;
pub mod completions;
pub mod coordinator;
pub mod credentials;
pub mod export;
pub mod factor;
mod input_table;
mod json;
pub mod list;
mod matrix_flags;
pub mod merge;
mod parallel_answers;
pub mod plan;
pub mod plot;
pub(crate) mod progress_display;
pub mod publish;
pub mod rows;
pub mod run;
pub mod selftest;
pub mod status;
mod status_text;
mod summary;
pub mod verify;
mod verify_text;
pub mod worker;
