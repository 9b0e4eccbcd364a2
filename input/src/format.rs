//! Tells the format of an input from its first bytes, and hands it to the reader of that format.
//!
//! One layer of gzip is unpacked first. Whatever is not recognized is read as text. No more bytes are awaited than it
//! takes to tell the format, so somebody who types rows gets an answer to the first one.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use matoms_text::ReadSettings;

use crate::error::Error;
use crate::options::Options;
use crate::stream::{BigRowStream, text_rows};
use crate::unpack::{Gunzip, copy_to_temporary_file};
use crate::{json, parquet};

/// The magic numbers that the formats start with. A workbook is a zip archive.
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const PARQUET_MAGIC: &[u8] = b"PAR1";

/// The length of the longest magic number in this file, which is Arrow's.
const LONGEST_MAGIC: usize = 6;

/// The magic numbers of formats that are not read, each with the name of the format and the remedy.
const FOREIGN: [(&[u8], &str); 9] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an .xls workbook, or one with a password; save it as .xlsx or CSV",
    ),
    (b"BZh9", "packed with bzip2; unpack it first"),
    (b"\xfd7zX", "packed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"),
    (b"7z\xbc\xaf", "a 7z archive; unpack it first"),
    (b"%PDF", "a PDF document; save the table as CSV"),
    (
        b"ARROW1",
        "an Arrow or Feather file; save it as Parquet or CSV",
    ),
    (b"RDX3\n", "an R workspace; save the table with write.csv"),
    (b"X\n\0\0", "an R object; save the table with write.csv"),
];

/// Reads the table in `input`. `seekable` is a second handle of the same bytes, if they are in a regular file.
pub fn rows(
    input: Box<dyn Read>,
    mut seekable: Option<File>,
    settings: ReadSettings,
    options: &Options,
) -> Result<BigRowStream, Error> {
    let limit = options.max_unpacked;
    let mut input = Peeked::new(input, can_tell_format)?;
    if input.starts_with(GZIP_MAGIC) {
        let unpacked = Gunzip::new(input.whole, limit);
        input = Peeked::new(Box::new(unpacked), can_tell_format)?;
        // The file holds the packed bytes, so it is of no use to the readers below.
        seekable = None;
    }
    for (magic, description) in FOREIGN {
        if input.starts_with(magic) {
            return Err(Error::Foreign(description));
        }
    }
    if input.starts_with(GZIP_MAGIC) {
        return Err(Error::Foreign("packed with gzip twice; unpack it first"));
    }
    if input.starts_with(ZIP_MAGIC) {
        #[cfg(feature = "workbooks")]
        return crate::workbook::rows(into_file(input, seekable, limit)?, settings, options);
        #[cfg(not(feature = "workbooks"))]
        return Err(Error::Foreign(
            "a workbook or a zip archive, and this matoms was built without the feature `workbooks`; save it as CSV",
        ));
    }
    if options.sheet.is_some() {
        return Err(Error::Foreign("no workbook, and so has no sheets"));
    }
    if input.starts_with(PARQUET_MAGIC) {
        return parquet::rows(into_file(input, seekable, limit)?, settings, limit);
    }
    json_or_text_rows(input.whole, settings)
}

/// Whether the first bytes of an input are enough to tell its format. One digit is, since `7z` is the only magic number
/// that starts with a digit, and a typed row such as `4 5` may be shorter than the magic numbers are.
fn can_tell_format(start: &[u8]) -> bool {
    let starts_with_number = start
        .first()
        .is_some_and(|&byte| byte.is_ascii_digit() && byte != b'7');
    starts_with_number || start.len() >= LONGEST_MAGIC
}

/// The whole input as a file, which is copied if need be. Workbooks and Parquet have their table of contents at the
/// end, so their readers have to seek.
fn into_file(input: Peeked, seekable: Option<File>, limit: u64) -> Result<File, Error> {
    match seekable {
        Some(file) => Ok(file),
        None => copy_to_temporary_file(input.whole, limit),
    }
}

/// Decodes `input` from UTF-8 or UTF-16, and reads it as JSON if it starts with an object, and otherwise as a table in
/// text.
fn json_or_text_rows(
    input: Box<dyn BufRead>,
    settings: ReadSettings,
) -> Result<BigRowStream, Error> {
    let can_tell_json = |start: &[u8]| json::starts_with_object(start).is_some();
    let text = Peeked::new(matoms_text::decoder(input)?, can_tell_json)?;
    if json::starts_with_object(&text.start) == Some(true) {
        return Ok(json::rows(text.whole, settings));
    }
    text_rows(text.whole, settings)
}

/// An input whose first bytes have been looked at.
struct Peeked {
    start: Vec<u8>,
    /// Yields all of the input, including `start`.
    whole: Box<dyn BufRead>,
}

impl Peeked {
    /// Takes one byte after another from `input`, until `is_enough` holds of them or the input ends.
    fn new(input: Box<dyn Read>, is_enough: impl Fn(&[u8]) -> bool) -> io::Result<Self> {
        let mut rest = BufReader::new(input);
        let mut start = Vec::new();
        while !is_enough(&start) {
            let bytes_read = rest.by_ref().take(1).read_to_end(&mut start)?;
            if bytes_read == 0 {
                break;
            }
        }
        let whole = Box::new(Cursor::new(start.clone()).chain(rest));
        Ok(Self { start, whole })
    }

    fn starts_with(&self, magic: &[u8]) -> bool {
        self.start.starts_with(magic)
    }
}
