//! Why a number, a matrix or a table is refused. The errors stand apart from the parsers, since several layers raise
//! the same ones.

mod matrix;
mod number;
mod table;

pub use self::matrix::MatrixError;
pub use self::number::NumberError;
pub use self::table::{ReadError, TableError};
