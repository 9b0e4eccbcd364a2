//! Decides from the schema whether a column of Parquet can hold whole numbers, and how they are stored.
//!
//! Parquet stores dates, times and scaled decimals as integers too, and marks them only in the schema. Such a column is
//! refused, since its integers are not what the user has seen.
//!
//! The schema gives a column up to three types. The *physical* type says how its values are stored. The *converted*
//! type and the newer *logical* type say what they mean.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::error::Error;

/// What the stored values of a column stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Integers or floats that mean what they are stored as.
    Number,
    /// Unsigned integers of 32 or 64 bits, which Parquet stores in the bits of signed ones.
    Unsigned,
    /// Decimals with no digits after the point. They are stored as integers, or as bytes in two's complement with the
    /// highest byte first.
    Decimal,
    /// Polars' Int128 or UInt128, with the lowest byte first. Parquet's own schema does not say which.
    Polars128,
    Text,
}

impl Kind {
    /// The kind of `column`, or an error that says what it holds instead. `writer` names the program that wrote the
    /// file.
    pub fn of(column: &ColumnDescriptor, writer: &str) -> Result<Self, Error> {
        use ConvertedType::{
            DECIMAL, INT_8, INT_16, INT_32, INT_64, NONE, UINT_8, UINT_16, UINT_32, UINT_64, UTF8,
        };

        let refuse = |content: String| {
            Err(Error::Type {
                column: column.path().parts()[0].clone(),
                kind: content,
            })
        };
        let physical = column.physical_type();
        let converted = column.converted_type();

        // A field of a record has a path of several names, and a value in a list has a repetition level above 0.
        let is_nested = column.path().parts().len() > 1 || column.max_rep_level() > 0;
        if is_nested {
            return refuse("lists or records".into());
        }
        if is_polars_128(column, writer) {
            return Ok(Self::Polars128);
        }
        if converted == DECIMAL && column.type_scale() == 0 {
            return Ok(Self::Decimal);
        }
        if matches!(
            physical,
            Type::BOOLEAN | Type::INT96 | Type::FIXED_LEN_BYTE_ARRAY
        ) {
            return refuse(physical.to_string());
        }
        // Times in nanoseconds have no converted type, so only the logical type shows them.
        if matches!(
            column.logical_type_ref(),
            Some(LogicalType::Timestamp(_) | LogicalType::Time(_))
        ) {
            return refuse("times".into());
        }
        match converted {
            NONE | UTF8 if physical == Type::BYTE_ARRAY => Ok(Self::Text),
            UINT_32 | UINT_64 => Ok(Self::Unsigned),
            NONE | INT_8 | INT_16 | INT_32 | INT_64 | UINT_8 | UINT_16 => Ok(Self::Number),
            other => refuse(other.to_string()),
        }
    }
}

/// Whether Polars has written `column` as 16 bytes of no further type, which it does only for its 128-bit integers.
/// From other programs such bytes could be hashes or identifiers.
fn is_polars_128(column: &ColumnDescriptor, writer: &str) -> bool {
    writer.starts_with("Polars")
        && column.physical_type() == Type::FIXED_LEN_BYTE_ARRAY
        && column.type_length() == 16
        && column.converted_type() == ConvertedType::NONE
        && column.logical_type_ref().is_none()
}
