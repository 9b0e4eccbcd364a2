//! Opens an .xlsx file, after checking the zip archive that it is for what `calamine` does not check.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use calamine::{Reader, Xlsx};
use zip::ZipArchive;

use crate::error::Error;

/// An open workbook.
pub struct Workbook {
    pub xlsx: Xlsx<BufReader<File>>,
    /// The program that wrote the workbook has not computed its formulas, so a stored result of 0 means nothing.
    pub has_uncomputed_formulas: bool,
}

impl Workbook {
    /// Opens `file`, which must be an .xlsx workbook that unpacks to at most `limit` bytes.
    pub fn open(mut file: File, limit: u64) -> Result<Self, Error> {
        check_archive(&file, limit)?;
        let has_uncomputed_formulas = asks_for_computation(&file)?;
        file.rewind()?;
        let xlsx = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
        Ok(Self {
            xlsx,
            has_uncomputed_formulas,
        })
    }
}

/// The error for a damaged workbook.
pub fn damaged(cause: impl ToString) -> Error {
    Error::damaged(".xlsx", cause)
}

/// Refuses an archive that is no .xlsx workbook, or that unpacks to more than `limit` bytes. The sizes that an archive
/// declares may be false, so this unpacks everything once and throws it away.
fn check_archive(file: &File, limit: u64) -> Result<(), Error> {
    let mut archive = ZipArchive::new(BufReader::new(file))
        .map_err(|cause| Error::damaged(".xlsx or zip", cause))?;
    let is_office_document = archive.index_for_name("[Content_Types].xml").is_some();
    let is_binary_workbook = archive.index_for_name("xl/workbook.bin").is_some();
    if !is_office_document || is_binary_workbook {
        return Err(Error::Foreign(
            "a zip archive or a workbook other than .xlsx; unpack it, or save it as .xlsx or CSV",
        ));
    }
    let mut bytes_left = limit;
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        // One byte more than is left shows that the archive is too large.
        let mut member = member.take(bytes_left.saturating_add(1));
        let size = io::copy(&mut member, &mut io::sink()).map_err(damaged)?;
        if size > bytes_left {
            return Err(Error::TooLarge(limit));
        }
        bytes_left -= size;
    }
    Ok(())
}

/// Whether the workbook asks whoever opens it to compute its formulas, by `fullCalcOnLoad="1"` or `"true"`. XlsxWriter
/// does so, and stores 0 as the result of each formula.
fn asks_for_computation(file: &File) -> Result<bool, Error> {
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let mut xml = Vec::new();
    if let Ok(mut member) = archive.by_name("xl/workbook.xml") {
        member.read_to_end(&mut xml).map_err(damaged)?;
    }
    let xml = String::from_utf8_lossy(&xml);
    let mut after_attributes = xml.split("fullCalcOnLoad=").skip(1);
    Ok(after_attributes.any(|value| {
        value
            .trim_start_matches(['"', '\''])
            .starts_with(['1', 't'])
    }))
}
