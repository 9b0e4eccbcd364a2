//! Turns the failures of the `parquet` crate into our error. That crate meets some damage with an error and some with a
//! panic, so every call of it that reads the file goes through here.

use matoms_text::catch_panic;
use parquet::errors::ParquetError;

use crate::error::Error;

/// Runs `call`, and reports both its error and its panic as a damaged file.
pub fn guarded<T>(call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, Error> {
    match catch_panic(call) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(damaged(error)),
        Err(panic_message) => Err(damaged(panic_message)),
    }
}

/// The error for a damaged Parquet file.
pub fn damaged(cause: impl ToString) -> Error {
    Error::damaged("Parquet", cause)
}
