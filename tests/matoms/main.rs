//! Tests of the `matoms` binary as its users run it, with real processes and real files. All traffic stays on loopback.
//!
//! Each module tests one subject. `harness` starts the processes, and `support` has what makes them go wrong.
//! Expected values come from the paper or from another method, and a test waits for events and never sleeps.

mod crowd;
mod harness;
mod support;

mod admission;
mod build_name;
mod canonical;
mod checking;
mod claims;
mod cluster_proofs;
mod comparing;
mod confirming;
mod crashes;
mod disks;
mod embedding;
mod ending;
mod errors;
mod exports;
mod factoring;
mod faults;
mod general;
mod input_tables;
mod installation;
mod invariants;
mod listing;
mod locking;
mod memory;
mod merging;
mod notes;
mod pieces;
mod planning;
mod plots;
mod proving;
mod publishing;
mod recipes;
mod releases;
mod sequences;
mod stalls;
mod staying;
mod system;
mod travelling;
mod upload_windows;
mod verdicts;
mod verifying;
mod watching;
mod writing;
