//! Prints a table as text: CSV, JSON Lines, a b-file of the OEIS, or LaTeX.
//!
//! [`table`](crate::table) supplies the rows in batches, and the text goes out as they come, so memory stays bounded
//! however long the table is. The formats with one line for each row can be formatted on all threads. LaTeX is
//! formatted on the calling thread, since a row there depends on the rows before it.

mod digits;
mod frame;
mod general_bfile;
mod latex;
mod lines;
mod style;

use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::Arc;

use matoms_search::{Family, Listing};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use self::frame::Environment;
use self::latex::Latex;
use self::lines::Lines;
pub use self::style::{Sequence, Style};
use crate::Error;
#[allow(deprecated)]
pub use crate::compat::export::*;
use crate::list::{self, Batch, Source, Watch};
use crate::table::Request;

/// Writes the rows of `request` to `output` in this `style`. If they come from a folder, the hash of each file is
/// checked before its first row goes out.
pub fn write(
    source: Source,
    request: &Request,
    style: Style,
    watch: Watch,
    output: &mut dyn Write,
) -> list::Result<()> {
    // A request that the source cannot answer is refused here, before even a header is written.
    request.admit(source)?;
    match style {
        Style::Csv => write_lines(source, request, Lines::csv(request), watch, output),
        Style::Jsonl => write_lines(source, request, Lines::jsonl(request), watch, output),
        Style::Bfile(sequence) => write_bfile(source, request, sequence, watch, output),
        Style::Latex => write_latex(source, request, Environment::Array, watch, output),
        Style::Longtable => write_latex(source, request, Environment::Longtable, watch, output),
    }
}

/// Writes a b-file, which has a line `n a(n)` for each number of the range. Only the general census has several rows
/// for one number, and needs a writer of its own.
fn write_bfile(
    source: Source,
    request: &Request,
    sequence: Sequence,
    watch: Watch,
    output: &mut dyn Write,
) -> list::Result<()> {
    if let Some(query) = request.query
        && query.table == Listing::Census
        && request.family == Family::General
    {
        return general_bfile::write(
            source,
            query,
            sequence,
            request.is_cumulative,
            watch,
            output,
        );
    }
    let Sequence(column) = sequence;
    if request.is_cumulative && column > 0 {
        // Only the two printed columns are asked for, since the total of another might overflow and end the table.
        let mut two_columns = request.clone();
        two_columns.selected = Some([0, column].into());
        // Of those two, the wanted column has the index 1.
        return write_lines(source, &two_columns, Lines::bfile(1), watch, output);
    }
    write_lines(source, request, Lines::bfile(column), watch, output)
}

/// Writes a format that has one line for each row. The output is flushed after the header and after every batch.
fn write_lines(
    source: Source,
    request: &Request,
    lines: Lines,
    watch: Watch,
    output: &mut dyn Write,
) -> list::Result<()> {
    let mut write_text = |text: &[u8]| -> list::Result<()> {
        output.write_all(text).map_err(Error::Output)?;
        output.flush().map_err(Error::Output)?;
        Ok(())
    };
    write_text(lines.header.as_bytes())?;
    let lines = Arc::new(lines);
    let format = move |batch: Batch| lines.text(&batch.into_columns());
    request.stream_converted(source, watch, format, |text| write_text(&text))
}

fn write_latex(
    source: Source,
    request: &Request,
    environment: Environment,
    watch: Watch,
    output: &mut dyn Write,
) -> list::Result<()> {
    let mut latex = Latex::new(request, environment, output).map_err(Error::Output)?;
    request.stream(source, watch, |batch| {
        latex
            .write_rows(&batch.into_columns())
            .map_err(Error::Output)?;
        Ok(())
    })?;
    latex.finish().map_err(Error::Output)?;
    Ok(())
}

/// Fails as a write would if `output` is a pipe that nobody reads any more. A [`Watch`] can call this to end a search
/// long before its next row is due.
pub fn probe_pipe(output: impl AsFd) -> io::Result<()> {
    // macOS reports nothing of a file for which no event is asked.
    let mut files = [PollFd::new(&output, PollFlags::OUT)];
    let no_wait = Timespec::default();
    if poll(&mut files, Some(&no_wait)).is_err() {
        // The system cannot tell, but the next write will.
        return Ok(());
    }
    if files[0]
        .revents()
        .intersects(PollFlags::ERR | PollFlags::HUP)
    {
        return Err(io::ErrorKind::BrokenPipe.into());
    }
    Ok(())
}
