//! Converts integers of any size, and matrices of them, between Python and Rust.
//!
//! A number that fits 64 bits is converted directly. A longer one travels as bytes, and not as digits, since Python
//! refuses to convert more than 4300 digits.

use matoms_algebra::big::{BigUint, Matrix};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt, PyTuple};

/// A Python `int` that is not negative. The package has checked that.
pub type Int<'py> = Bound<'py, PyAny>;
/// The entries w, x, y, z of the matrix `[[w,x],[y,z]]`.
pub type Entries<'py> = (Int<'py>, Int<'py>, Int<'py>, Int<'py>);

pub fn from_int(int: &Int) -> PyResult<BigUint> {
    if let Ok(short) = int.extract::<u64>() {
        return Ok(short.into());
    }
    let bits: usize = int.call_method0("bit_length")?.extract()?;
    let bytes = int.call_method1("to_bytes", (bits.div_ceil(8), "little"))?;
    Ok(BigUint::from_bytes_le(&bytes.extract::<Vec<u8>>()?))
}

pub fn to_int<'py>(py: Python<'py>, number: &BigUint) -> PyResult<Int<'py>> {
    if let Ok(short) = u64::try_from(number) {
        return Ok(PyInt::new(py, short).into_any());
    }
    let bytes = PyBytes::new(py, &number.to_bytes_le());
    let int_class = py.get_type::<PyInt>();
    int_class.call_method1("from_bytes", (bytes, "little"))
}

pub fn from_entries((w, x, y, z): &Entries) -> PyResult<Matrix> {
    Ok(Matrix::new(
        from_int(w)?,
        from_int(x)?,
        from_int(y)?,
        from_int(z)?,
    ))
}

pub fn to_entries<'py>(py: Python<'py>, matrix: &Matrix) -> PyResult<Entries<'py>> {
    let [w, x, y, z] = matrix.entries().map(|entry| to_int(py, entry));
    Ok((w?, x?, y?, z?))
}

/// `matrix` as the tuple of its rows, `((w, x), (y, z))`.
pub fn to_rows<'py>(py: Python<'py>, matrix: &Matrix) -> PyResult<Bound<'py, PyTuple>> {
    let (w, x, y, z) = to_entries(py, matrix)?;
    ((w, x), (y, z)).into_pyobject(py)
}
