//! An .xlsx workbook. A sheet becomes text with a line for each row, and is read as any text is.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::rc::Rc;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use matoms_text::{Note, ReadError, Request, TableError, catch_panic};

use crate::{BigRowStream, Error, LONGEST_CELL, Options, float_cell, text_rows};

/// A spreadsheet keeps fifteen digits.
const EXACT: f64 = 1e15;

/// The size of a sheet.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;

type Workbook = Xlsx<BufReader<File>>;

fn damaged(cause: impl ToString) -> Error {
    Error::damaged(".xlsx", cause)
}

/// Unpacks everything once, since the sizes that an archive declares may be false.
fn check_archive(file: &File, limit: u64) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file))
        .map_err(|cause| Error::damaged(".xlsx or zip", cause))?;
    if archive.index_for_name("[Content_Types].xml").is_none()
        || archive.index_for_name("xl/workbook.bin").is_some()
    {
        return Err(Error::Foreign(
            "a zip archive or a workbook other than .xlsx; unpack it, or save it as .xlsx or CSV",
        ));
    }
    let mut left = limit;
    for index in 0..archive.len() {
        let mut part = archive
            .by_index(index)
            .map_err(damaged)?
            .take(left.saturating_add(1));
        left = left
            .checked_sub(io::copy(&mut part, &mut io::sink()).map_err(damaged)?)
            .ok_or(Error::TooLarge(limit))?;
    }
    Ok(())
}

/// Whether the workbook asks whoever opens it to compute its formulas, as XlsxWriter's do. That stores 0 for each.
fn is_uncomputed(file: &File) -> Result<bool, Error> {
    let (mut archive, mut text) = (
        zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?,
        Vec::new(),
    );
    if let Ok(mut part) = archive.by_name("xl/workbook.xml") {
        part.read_to_end(&mut text).map_err(damaged)?;
    }
    let text = String::from_utf8_lossy(&text);
    Ok(text
        .split("fullCalcOnLoad=")
        .skip(1)
        .any(|rest| rest.trim_start_matches(['"', '\'']).starts_with(['1', 't'])))
}

fn cell_text(value: &DataRef, has_formula: bool) -> String {
    let quoted = |text: &str| {
        format!(
            "\"{}\"",
            text.replace('"', "\"\"").replace(['\n', '\r', '\t'], " ")
        )
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => float_cell(*number, EXACT),
        DataRef::String(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::Bool(truth) => truth.to_string(),
        // A date is stored as a number, which is not what was typed.
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            "a date or time".into()
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty if has_formula => "#N/A (a formula that was never computed)".into(),
        DataRef::Empty => String::new(),
    }
}

/// Cell by cell: two cells far apart would make a grid of the whole sheet huge.
fn sheet_text(
    workbook: &mut Workbook,
    sheet: &str,
    is_uncomputed: bool,
    limit: u64,
) -> Result<Rc<[u8]>, Error> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut text, mut last) = (String::new(), None);
    while let Some(cell) = cells.next_cell_with_formula().map_err(damaged)? {
        let is_blank = is_uncomputed
            && cell.formula.is_some()
            && matches!(cell.value, DataRef::Int(0) | DataRef::Float(0.0));
        let value = cell_text(
            if is_blank {
                &DataRef::Empty
            } else {
                &cell.value
            },
            cell.formula.is_some(),
        );
        let (row, column) = cell.pos;
        if value.is_empty() {
            continue;
        }
        if last >= Some(cell.pos) || row >= ROWS || column >= COLUMNS {
            return Err(damaged("a cell is out of place"));
        }
        if value.len() > LONGEST_CELL {
            return Err(Error::LongCell(u64::from(row) + 1));
        }
        let (last_row, last_column) = last.replace(cell.pos).unwrap_or((0, 0));
        text += &"\n".repeat((row - last_row) as usize);
        text += &"\t".repeat((column - if row == last_row { last_column } else { 0 }) as usize);
        text += &value;
        if text.len() as u64 > limit {
            return Err(Error::TooLarge(limit));
        }
    }
    // A table that was pasted into one column has its own separators.
    if !text.contains('\t') {
        text = text.replace('"', "");
    }
    Ok(text.into_bytes().into())
}

pub fn rows(file: File, request: Request, options: &Options) -> Result<BigRowStream, Error> {
    // The whole sheet is read here, so this covers every call of the crates that could panic on damage.
    catch_panic(|| read(file, request, options)).map_err(damaged)?
}

fn read(mut file: File, request: Request, options: &Options) -> Result<BigRowStream, Error> {
    check_archive(&file, options.max_unpacked)?;
    let is_uncomputed = is_uncomputed(&file)?;
    file.rewind()?;
    let mut workbook: Workbook = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
    let mut sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .collect();
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
    let visible = sheets
        .partition_point(|sheet| sheet.visible == SheetVisible::Visible)
        .max(1);
    let mut sheets: Vec<_> = sheets.into_iter().map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = &options.sheet {
        let sheet = sheets
            .iter()
            .find(|sheet| sheet.to_lowercase() == wanted.to_lowercase())
            .cloned();
        sheets = vec![sheet.ok_or(Error::NoSheet {
            wanted: wanted.clone(),
            sheets,
        })?];
    }

    // The first visible sheet with a table, be its first row good or bad; failing that the first with anything,
    // for its error.
    let mut chosen = None;
    for sheet in sheets.iter().take(visible) {
        let text = sheet_text(&mut workbook, sheet, is_uncomputed, options.max_unpacked)?;
        let has_table =
            match text_rows(Cursor::new(text.clone()), request.clone().on_note(drop))?.next() {
                None | Some(Err(Error::Table(ReadError::Table(TableError::NoTable(_))))) => false,
                Some(row) => !matches!(
                    row,
                    Err(Error::Table(
                        ReadError::Columns { .. } | ReadError::Unnamed(_)
                    ))
                ),
            };
        if has_table || (chosen.is_none() && !text.is_empty()) {
            chosen = Some((sheet.clone(), text));
        }
        if has_table {
            break;
        }
    }
    let Some((sheet, text)) = chosen else {
        let hidden =
            Error::Foreign("a workbook whose visible sheets are empty; --sheet reads a hidden one");
        return if sheets.len() > visible {
            Err(hidden)
        } else {
            Ok(Box::new(std::iter::empty()))
        };
    };
    sheets.retain(|other| *other != sheet);
    if !sheets.is_empty() {
        request.tell(Note::Sheets {
            read: sheet.clone(),
            others: sheets,
        });
    }
    let within = move |cause| Error::Sheet {
        sheet: sheet.clone(),
        cause: Box::new(cause),
    };
    Ok(Box::new(
        text_rows(Cursor::new(text), request)?.map(move |row| row.map_err(&within)),
    ))
}
