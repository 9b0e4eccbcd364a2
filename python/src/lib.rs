//! `matoms._native`: what the Python package in `../matoms` needs of the other crates.
//!
//! Users call the package and never this module. The package checks the types of its arguments, and builds its classes
//! from what is returned here. `_native.pyi` describes this module to it, and must be kept in step. Long work releases
//! the GIL and can be interrupted, and a panic becomes an ordinary exception.

mod arrow;
mod background;
mod commands;
mod errors;
mod feed;
mod folder;
mod integers;
mod matrices;
mod pieces;
mod reader;
mod run;
mod tables;
mod verify;

// This is the system's allocator, except that the command exits with advice when it runs out of memory.
#[global_allocator]
static ALLOCATOR: matoms::Explained = matoms::Explained;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::commands::{merge, plan, plot};
    #[pymodule_export]
    use crate::errors::{Error, Undecided};
    #[pymodule_export]
    use crate::folder::folder;
    #[pymodule_export]
    use crate::matrices::{check, explain, factor, is_atom, parse_matrix, splits};
    #[pymodule_export]
    use crate::pieces::pieces;
    #[pymodule_export]
    use crate::run::Run;
    #[pymodule_export]
    use crate::tables::{Batches, Query};

    #[pymodule_export]
    use crate::verify::verify;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs a command line, whose first word names the program, and returns its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
        /// The status of a Rust program that panics.
        const PANIC: u8 = 101;
        py.detach(|| std::panic::catch_unwind(|| matoms::main(words).code()).unwrap_or(PANIC))
    }
}
