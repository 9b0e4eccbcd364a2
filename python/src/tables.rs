//! The native half of `matoms.Table`, which gives Python the tables of `list` and `export`.
//!
//! A [`Query`] is a checked question, and computes nothing until it is asked for its count or its rows. The rows come
//! as [`Batches`] of raw 64-bit numbers, or as an Arrow stream. In a column of sets, each number stands for a set, and
//! only the query that gave the number can tell its members.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_buffer::ToByteSlice;
use matoms::arguments::{CheckedSearch, Search};
use matoms::commands::rows::unwrapped;
use matoms::exit::bad_input;
use matoms_results::table::{Refusal, Request, Subject, Values};
use matoms_store::folder::Folder;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyCapsule};

use crate::arrow;
use crate::background::{run_interruptibly, run_without_gil};
use crate::errors::exception;
use crate::feed::{Feed, Step};
use crate::reader::TableReader;

/// The table that `matoms list` knows by this name. Only the main spelling counts, so neither `splits` nor `non_atoms`.
pub fn subject_named(name: &str) -> Option<Subject> {
    let mut subjects = Subject::ALL.iter().copied();
    subjects.find(|subject| subject.name() == name)
}

/// The arguments that choose rows and columns of a table.
struct Selection {
    max_y: Option<u64>,
    /// Whether the counts are running totals.
    cumulative: bool,
    /// Keeps only the rows whose value in this column exceeds that of all rows before them.
    records: Option<String>,
    columns: Option<Vec<String>>,
}

impl Selection {
    /// The request for this selection of the table `subject`.
    fn request(&self, subject: Subject, search: &CheckedSearch) -> Result<Request, Refusal> {
        let mut request = Request::new(subject, Some(search.family), search.range)?;
        request = request.up_to(self.max_y)?;
        if self.cumulative {
            request = request.cumulative()?;
        }
        if let Some(column) = &self.records {
            request = request.records(column)?;
        }
        if let Some(columns) = &self.columns {
            request = request.select(columns)?;
        }
        Ok(request)
    }
}

/// A column that an executor has computed, in the form in which the package holds it.
#[derive(FromPyObject)]
enum Column {
    /// The bytes of 64-bit numbers, in this machine's order.
    Numbers(PyBackedBytes),
    /// The members of each set.
    Sets(Vec<Vec<u64>>),
}

impl From<Column> for Values {
    fn from(column: Column) -> Self {
        match column {
            Column::Numbers(bytes) => {
                let (words, _no_remainder) = bytes.as_chunks();
                Self::Numbers(words.iter().copied().map(u64::from_ne_bytes).collect())
            }
            Column::Sets(sets) => Self::Sets(sets),
        }
    }
}

/// The question for one table, whose arguments have been checked.
#[pyclass(frozen, module = "matoms._native")]
pub struct Query {
    reader: Arc<TableReader>,
}

#[pymethods]
impl Query {
    /// Refuses whatever can be refused without a search, such as a range that the folder does not cover.
    #[new]
    #[pyo3(signature = (table, *, family, range, max_y, threads, folder, records, selected, cumulative))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        py: Python<'_>,
        table: &str,
        family: Option<String>,
        range: (u64, u64),
        max_y: Option<u64>,
        threads: Option<u64>,
        folder: Option<PathBuf>,
        records: Option<String>,
        selected: Option<Vec<String>>,
        cumulative: bool,
    ) -> PyResult<Self> {
        let (from, to) = range;
        let search = Search {
            family,
            from,
            to,
            threads,
        };
        let selection = Selection {
            max_y,
            cumulative,
            records,
            columns: selected,
        };
        run_without_gil(py, || {
            let subject =
                subject_named(table).ok_or_else(|| bad_input("there is no such table"))?;
            let search = search.validate()?;
            let reader = TableReader {
                table: selection.request(subject, &search).map_err(bad_input)?,
                folder: folder.as_deref().map(Folder::open).transpose()?,
                threads: search.threads,
            };
            // This fails where reading the rows would fail before the first of them.
            reader.table.admit(reader.source()).map_err(unwrapped)?;
            Ok(Self {
                reader: Arc::new(reader),
            })
        })
    }

    /// The name of what the range is a range of, such as `x`.
    fn axis(&self) -> &'static str {
        self.reader.table.axis()
    }

    /// The names of the columns that the rows have.
    fn columns(&self) -> Vec<&'static str> {
        self.reader.table.columns()
    }

    /// The names of all columns that could be selected.
    fn all_columns(&self) -> Vec<&'static str> {
        self.reader.table.all_columns().to_vec()
    }

    /// The same question, but answered without a search from `columns`, which has the values of `all_columns`.
    fn recall(&self, columns: Vec<Column>) -> Self {
        let columns = columns.into_iter().map(Values::from).collect();
        let reader = TableReader {
            table: self.reader.table.clone().recall(columns),
            folder: self.reader.folder.clone(),
            // The rows are in memory already, so there is no search to share out.
            threads: Some(1),
        };
        Self {
            reader: Arc::new(reader),
        }
    }

    /// The members of the set that the number `set` stands for in this query's batches.
    fn members(&self, set: u64) -> Vec<u64> {
        self.reader.table.members(set).collect()
    }

    /// The number of rows.
    fn count(&self, py: Python<'_>) -> PyResult<u128> {
        let reader = self.reader.clone();
        run_interruptibly(py, move |watch| reader.count(watch))
    }

    /// A new iterator over the rows.
    fn batches(&self) -> Batches {
        Batches {
            feed: Mutex::new(Feed::new(self.reader.clone())),
        }
    }

    /// The names and types of the columns, for Arrow's PyCapsule interface.
    fn arrow_schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let table = &self.reader.table;
        let schema = arrow::schema(&table.columns(), &table.kinds());
        let exported = FFI_ArrowSchema::try_from(schema).map_err(exception)?;
        PyCapsule::new_with_value(py, exported, c"arrow_schema")
    }

    /// A new stream of the rows, for Arrow's PyCapsule interface.
    fn arrow_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let stream = arrow::Stream::new(self.reader.clone());
        let exported = FFI_ArrowArrayStream::new(Box::new(stream));
        PyCapsule::new_with_value(py, exported, c"arrow_array_stream")
    }
}

/// A Python iterator over the rows of a table. Each batch is a list of columns, and each column is the bytes of 64-bit
/// numbers. While no row comes it gives empty lists, so that Python can handle signals in between.
#[pyclass(frozen, module = "matoms._native")]
pub struct Batches {
    feed: Mutex<Feed>,
}

#[pymethods]
impl Batches {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyBytes>>>> {
        let step = run_without_gil(py, || {
            let mut feed = self.feed.lock().expect("no earlier step has panicked");
            feed.step()
        })?;
        match step {
            Step::Rows(columns) => {
                let to_bytes = |column: &Vec<u64>| PyBytes::new(py, column.to_byte_slice());
                Ok(Some(columns.iter().map(to_bytes).collect()))
            }
            Step::Waiting => Ok(Some(Vec::new())),
            Step::End => Ok(None),
        }
    }
}
