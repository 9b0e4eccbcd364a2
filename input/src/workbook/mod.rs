//! Reads a table from an .xlsx workbook.
//!
//! One sheet is read: the one that the options name, or else the first visible one that has a table. It becomes text
//! with a line for each row, and is then read as any text is. A hidden sheet is read only on request, unless it is the
//! first and no sheet is visible.

mod archive;
mod sheet;

use std::fs::File;
use std::io::Cursor;
use std::rc::Rc;

use calamine::{Reader, SheetType, SheetVisible};
use matoms_text::{Note, ReadError, ReadSettings, TableError, catch_panic};

use self::archive::{Workbook, damaged};
use crate::error::Error;
use crate::options::Options;
use crate::stream::{BigRowStream, text_rows};

/// The rows of the table in the workbook `file`.
pub fn rows(file: File, settings: ReadSettings, options: &Options) -> Result<BigRowStream, Error> {
    // The crates that read workbooks may panic on a damaged file. The sheet becomes text within this call, so none of
    // them runs later, while the rows are taken.
    catch_panic(|| read(file, settings, options)).map_err(damaged)?
}

fn read(file: File, settings: ReadSettings, options: &Options) -> Result<BigRowStream, Error> {
    let mut workbook = Workbook::open(file, options.max_unpacked)?;
    let mut sheets = SheetNames::of(&workbook);
    if let Some(wanted) = &options.sheet {
        sheets = sheets.only(wanted)?;
    }
    let Some(sheet) = choose_sheet(
        &mut workbook,
        sheets.candidates(),
        &settings,
        options.max_unpacked,
    )?
    else {
        if sheets.all.len() > sheets.candidates().len() {
            // `Foreign` is the error for a kind of file that is recognized but not read. It prints "it is" and this.
            return Err(Error::Foreign(
                "a workbook whose visible sheets are empty; --sheet reads a hidden one",
            ));
        }
        return Ok(Box::new(std::iter::empty()));
    };

    // If there are other sheets, the user is told which one was read.
    let mut others = sheets.all;
    others.retain(|name| *name != sheet.name);
    if !others.is_empty() {
        settings.tell(Note::Sheets {
            read: sheet.name.clone(),
            others,
        });
    }
    let rows = sheet.rows(settings)?;
    let name = sheet.name;
    let with_sheet_name = move |cause| Error::Sheet {
        sheet: name.clone(),
        cause: Box::new(cause),
    };
    Ok(Box::new(rows.map(move |row| row.map_err(&with_sheet_name))))
}

/// The names of the worksheets, empty or not. Sheets of other types, such as charts, are left out.
struct SheetNames {
    /// The visible sheets come first, in the order of the workbook.
    all: Vec<String>,
    /// How many of them are visible.
    visible: usize,
}

impl SheetNames {
    fn of(workbook: &Workbook) -> Self {
        let mut all = Vec::new();
        let mut hidden = Vec::new();
        for sheet in workbook.xlsx.sheets_metadata() {
            if sheet.typ != SheetType::WorkSheet {
                continue;
            }
            if sheet.visible == SheetVisible::Visible {
                all.push(sheet.name.clone());
            } else {
                hidden.push(sheet.name.clone());
            }
        }
        let visible = all.len();
        all.extend(hidden);
        Self { all, visible }
    }

    /// Keeps only the sheet called `wanted`, ignoring upper and lower case, and treats it as visible.
    fn only(self, wanted: &str) -> Result<Self, Error> {
        match self
            .all
            .iter()
            .find(|name| name.to_lowercase() == wanted.to_lowercase())
        {
            Some(name) => Ok(Self {
                all: vec![name.clone()],
                visible: 1,
            }),
            None => Err(Error::NoSheet {
                wanted: wanted.to_owned(),
                sheets: self.all,
            }),
        }
    }

    /// The sheets in which to look for the table: the visible ones, or the first if all are hidden.
    fn candidates(&self) -> &[String] {
        let count = self.visible.max(1).min(self.all.len());
        &self.all[..count]
    }
}

/// A sheet that has been turned into text.
struct Sheet {
    name: String,
    text: Rc<[u8]>,
}

impl Sheet {
    fn rows(&self, settings: ReadSettings) -> Result<BigRowStream, Error> {
        text_rows(Cursor::new(self.text.clone()), settings)
    }

    /// Whether the sheet has a table with the wanted columns. A table whose first row is faulty counts too, so that its
    /// fault is reported and no other sheet is read in its place.
    fn has_table(&self, settings: &ReadSettings) -> Result<bool, Error> {
        // This is only a trial, so the user is to get no notes from it.
        let without_notes = settings.clone().on_note(drop);
        let first_row = self.rows(without_notes)?.next();
        Ok(match first_row {
            None => false,
            // These three errors say that there is no table, or that it lacks the wanted columns.
            Some(Err(Error::Table(cause))) => !matches!(
                cause,
                ReadError::Table(TableError::NoTable(_))
                    | ReadError::Columns { .. }
                    | ReadError::Unnamed(_)
            ),
            Some(_) => true,
        })
    }
}

/// Picks the first of the `candidates` that has a table. Failing that, it picks the first that is not empty, so that
/// the user learns what is wrong with it. Returns `None` if all are empty.
fn choose_sheet(
    workbook: &mut Workbook,
    candidates: &[String],
    settings: &ReadSettings,
    limit: u64,
) -> Result<Option<Sheet>, Error> {
    let mut first_with_text = None;
    for name in candidates {
        let text = sheet::to_text(workbook, name, limit)?;
        let sheet = Sheet {
            name: name.clone(),
            text: text.into_bytes().into(),
        };
        if sheet.has_table(settings)? {
            return Ok(Some(sheet));
        }
        if first_with_text.is_none() && !sheet.text.is_empty() {
            first_with_text = Some(sheet);
        }
    }
    Ok(first_with_text)
}
