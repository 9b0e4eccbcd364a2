//! Cuts a text into numbered lines, without trimming or skipping any. Bytes that are not UTF-8 become U+FFFD.
//!
//! A line is returned as soon as its end has arrived, so somebody who types rows gets an answer to each. After a CR the
//! reader therefore does not wait to see whether an LF follows; it drops that LF when it reads the next line.

use std::io::BufRead;

use crate::error::{ReadError, TableError};
use crate::limits::LONGEST_LINE;

/// A line without its line end.
pub struct Line {
    /// The number of the line in the text, counted from 1.
    pub number: u64,
    pub text: String,
}

/// Reads lines that end in LF, CRLF or CR.
pub struct RawLines<'a> {
    input: Box<dyn BufRead + 'a>,
    /// The last byte that was consumed is a CR, so an LF that comes next belongs to the same line end.
    is_after_cr: bool,
    /// The number of the last line that was read.
    number: u64,
    /// The buffer held more than white space after the last line.
    has_more: bool,
}

impl<'a> RawLines<'a> {
    pub fn new(input: Box<dyn BufRead + 'a>) -> Self {
        Self {
            input,
            is_after_cr: false,
            number: 0,
            has_more: false,
        }
    }

    /// Whether more text came along with the last line, so that reading on does not wait for somebody who types.
    pub fn has_more(&self) -> bool {
        self.has_more
    }

    /// Reads the next line, or `None` at the end of the text. The last line needs no line end.
    pub fn next(&mut self) -> Result<Option<Line>, ReadError> {
        let mut bytes = Vec::new();
        while bytes.len() <= LONGEST_LINE {
            let buffer = self.input.fill_buf()?;
            let is_end_of_text = buffer.is_empty();
            if is_end_of_text && bytes.is_empty() {
                return Ok(None);
            }
            let was_after_cr = std::mem::take(&mut self.is_after_cr);
            if was_after_cr && buffer.starts_with(b"\n") {
                self.input.consume(1);
                continue;
            }
            if let Some(end) = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r')) {
                bytes.extend_from_slice(&buffer[..end]);
                self.is_after_cr = buffer[end] == b'\r';
                self.has_more = !buffer[end + 1..].trim_ascii_start().is_empty();
                self.input.consume(end + 1);
                break;
            }
            // The whole buffer belongs to this line.
            bytes.extend_from_slice(buffer);
            let length = buffer.len();
            self.has_more = false;
            self.input.consume(length);
            if is_end_of_text {
                break;
            }
        }
        self.number += 1;
        if bytes.len() > LONGEST_LINE {
            return Err(TableError::Endless(self.number).into());
        }
        Ok(Some(Line {
            number: self.number,
            text: String::from_utf8_lossy(&bytes).into_owned(),
        }))
    }
}
