//! Hands a table to Python as an Arrow stream.
//!
//! A background thread computes the rows, and each of its batches becomes one Arrow record batch. A column of numbers
//! is not copied: its vector becomes the Arrow array. Sets become lists of integers, and fractions become strings.

use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::Instant;

use arrow_array::{
    ArrayRef, Int64Array, ListArray, RecordBatch, RecordBatchReader, StringArray, UInt64Array,
};
use arrow_buffer::{Buffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use matoms::exit::{bad_input, is_bad_input};
use matoms_results::table::{Kind, fraction};
use pyo3::prelude::*;

use crate::background::TICK;
use crate::feed::{Feed, Step};
use crate::reader::{Columns, TableReader};

/// The field of the items in a list of lengths. `true` makes them nullable, as is usual for Arrow's lists, though none
/// is ever null.
fn length_field() -> Arc<Field> {
    Field::new_list_field(DataType::Int64, true).into()
}

/// The Arrow type of a column. Numbers are signed as in the Parquet files, and only a residue needs the 64th bit.
fn data_type(kind: Kind) -> DataType {
    match kind {
        Kind::Residue => DataType::UInt64,
        Kind::Lengths => DataType::List(length_field()),
        Kind::Fraction => DataType::Utf8,
        _ => DataType::Int64,
    }
}

/// The schema of a table whose columns have these `names` and `kinds`, in the same order.
pub fn schema(names: &[&str], kinds: &[Kind]) -> Schema {
    let mut fields = Vec::new();
    for (&name, &kind) in names.iter().zip(kinds) {
        // The `false` says that a column is not nullable.
        fields.push(Field::new(name, data_type(kind), false));
    }
    Schema::new(fields)
}

/// The record batches of one table. Arrow's consumers may read them on any thread.
pub struct Stream {
    reader: Arc<TableReader>,
    /// The batches as the background thread delivers them.
    feed: Feed,
    schema: SchemaRef,
    /// What the values of each column stand for.
    kinds: Vec<Kind>,
    /// The Python thread that asked for the stream. Only this thread takes the GIL. Any other might wait for it for
    /// ever, since the owner may hold it while it waits for that thread.
    owner: ThreadId,
    /// When Python last had the chance to handle a signal such as Ctrl-C.
    last_signal_check: Instant,
}

impl Stream {
    pub fn new(reader: Arc<TableReader>) -> Self {
        let kinds = reader.table.kinds();
        Self {
            feed: Feed::new(reader.clone()),
            schema: schema(&reader.table.columns(), &kinds).into(),
            kinds,
            reader,
            owner: thread::current().id(),
            last_signal_check: Instant::now(),
        }
    }

    /// Converts the columns of one batch.
    fn record_batch(&self, columns: Columns) -> anyhow::Result<RecordBatch> {
        let mut arrays = Vec::new();
        for (index, values) in columns.into_iter().enumerate() {
            let array: ArrayRef = match self.kinds[index] {
                Kind::Residue => Arc::new(UInt64Array::from(values)),
                Kind::Fraction => Arc::new(fraction_array(&values)),
                Kind::Lengths => Arc::new(self.set_array(&values)?),
                _ => Arc::new(number_array(self.schema.field(index).name(), values)?),
            };
            arrays.push(array);
        }
        Ok(RecordBatch::try_new(self.schema.clone(), arrays)?)
    }

    /// Converts a column of sets into lists of their members. Each of the `values` is a number that stands for a set,
    /// which the table's request can look up.
    fn set_array(&self, values: &[u64]) -> Result<ListArray, ArrowError> {
        let sets = values.iter().map(|&set| self.reader.table.members(set));
        let offsets = OffsetBuffer::from_lengths(sets.clone().map(Iterator::count));
        let members = Int64Array::from_iter_values(sets.flatten().map(|member| member as i64));
        ListArray::try_new(length_field(), offsets, Arc::new(members), None)
    }

    /// Waits a short while for the next batch. On the owner's thread it releases the GIL meanwhile, and now and then
    /// lets Python handle signals. If a handler raises an exception, that is passed on to the caller, and the stream
    /// fails.
    fn step(&mut self) -> anyhow::Result<Step> {
        if thread::current().id() != self.owner {
            return self.feed.step();
        }
        Python::attach(|py| {
            let step = py.detach(|| self.feed.step());
            if self.last_signal_check.elapsed() >= TICK {
                self.last_signal_check = Instant::now();
                if let Err(error) = py.check_signals() {
                    // The reader of the stream would wrap our failure in an exception of its own. This has Python raise
                    // the handler's exception, such as `KeyboardInterrupt`, in place of that.
                    py.import("matoms._interrupts")?
                        .call_method1("raise_in_caller", (error.value(py),))?;
                    anyhow::bail!("interrupted by {error}");
                }
            }
            step
        })
    }

    /// Waits for the next batch. Returns `None` at the end of the table.
    fn next_batch(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        loop {
            match self.step()? {
                Step::Rows(columns) => return self.record_batch(columns).map(Some),
                Step::Waiting => {}
                Step::End => return Ok(None),
            }
        }
    }
}

/// Converts a column of fractions into strings such as `5/2`.
fn fraction_array(values: &[u64]) -> StringArray {
    StringArray::from_iter_values(values.iter().map(|&value| fraction(value).to_string()))
}

/// Takes over a column of numbers as signed integers, without copying it. It fails if one of them is too large for
/// that. `column` is the name for the message.
fn number_array(column: &str, values: Vec<u64>) -> anyhow::Result<Int64Array> {
    // Joining all bits needs no branch for each value, and so becomes vector code.
    let all_bits = values.iter().fold(0, |bits, value| bits | value);
    anyhow::ensure!(
        all_bits <= i64::MAX as u64,
        bad_input(format!(
            "a value of {column} is too large for Arrow's int64; iterate over the table"
        ))
    );
    Ok(Int64Array::new(Buffer::from_vec(values).into(), None))
}

/// Converts an error for Arrow's C interface, through which a reader gets only the message and an errno. Bad input
/// becomes a variant that is reported as EINVAL, and anything else one that is reported as EIO.
fn arrow_error(error: anyhow::Error) -> ArrowError {
    let message = format!("{error:#}");
    if is_bad_input(&error) {
        ArrowError::ExternalError(message.into())
    } else {
        ArrowError::IoError(message, std::io::ErrorKind::Other.into())
    }
}

impl Iterator for Stream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().map_err(arrow_error).transpose()
    }
}

impl RecordBatchReader for Stream {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}
