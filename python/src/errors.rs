//! Turns the errors of the Rust crates into Python's exceptions, with the messages that the command prints.
//!
//! What the command calls bad input, with exit status 2, is a `ValueError`. Any other failure is a `matoms.Error`.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

create_exception!(
    matoms,
    Error,
    PyRuntimeError,
    "A failure that is not the arguments' fault, such as a damaged file."
);
create_exception!(
    matoms,
    Undecided,
    Error,
    "A matrix was given up at `time_limit` or `max_divisors`."
);

/// The exception for `error`: a `ValueError` if the caller's input is to blame, and otherwise an [`Error`].
pub fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    let message = format!("{error:#}");
    if matoms::exit::is_bad_input(&error) {
        PyValueError::new_err(message)
    } else {
        Error::new_err(message)
    }
}

/// Does `work`, and turns a panic into an error. PyO3's own `PanicException` would pass through `except Exception`.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> anyhow::Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .map_err(|panic| anyhow::anyhow!("a bug in matoms: {}", panic_message(&*panic)))
}

/// A panic carries a `String` if its message was formatted, and a `&str` if that was a literal.
fn panic_message(panic: &(dyn Any + Send)) -> &str {
    if let Some(message) = panic.downcast_ref::<String>() {
        message
    } else if let Some(message) = panic.downcast_ref::<&str>() {
        message
    } else {
        "a panic without a message"
    }
}
