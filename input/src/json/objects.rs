//! Cuts a JSON text into its outermost objects, without parsing them.
//!
//! The objects may follow each other, as in JSON Lines, or be the members of an array. Only one of them is in memory at
//! a time, however long the array is.

use std::io::BufRead;

use crate::error::Error;

/// The most bytes of one object. That leaves room for a line of `factor --json` with its million factors.
const LONGEST_OBJECT: usize = 128 << 20;

/// The text of one object, from its `{` to its `}`.
pub struct Object {
    /// The line where it starts, counted from 1.
    pub line: u64,
    pub text: Vec<u8>,
}

/// Reads the objects of a text one by one.
pub struct Objects {
    input: Box<dyn BufRead>,
    /// The line of the next byte, counted from 1.
    line: u64,
    /// The last byte was a CR, so an LF after it starts no further line.
    is_after_cr: bool,
    /// An array around the objects has been opened, and not yet closed.
    is_in_array: bool,
}

impl Objects {
    pub fn new(input: Box<dyn BufRead>) -> Self {
        Self {
            input,
            line: 1,
            is_after_cr: false,
            is_in_array: false,
        }
    }

    /// Reads the next object, or `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<Object>, Error> {
        if !self.skip_past_opening_brace()? {
            return Ok(None);
        }
        self.read_to_closing_brace().map(Some)
    }

    /// Consumes what stands between two objects, and the `{` of the next. Returns `false` if the text ends instead.
    fn skip_past_opening_brace(&mut self) -> Result<bool, Error> {
        while let Some(byte) = self.next_byte()? {
            match byte {
                b'{' => return Ok(true),
                b'[' if !self.is_in_array => self.is_in_array = true,
                b']' if self.is_in_array => self.is_in_array = false,
                b' ' | b'\t' | b'\r' | b'\n' | b',' => {}
                // Files that were joined end to end may have DOS's end-of-file mark or a byte-order mark between them.
                0x1a | 0xef | 0xbb | 0xbf => {}
                _ => {
                    return Err(refusal(
                        self.line,
                        "there is something else than a JSON object",
                    ));
                }
            }
        }
        if self.is_in_array {
            return Err(refusal(self.line, "the file ends within its array"));
        }
        Ok(false)
    }

    /// Reads the rest of the object whose `{` has just been consumed. Braces within strings do not count.
    fn read_to_closing_brace(&mut self) -> Result<Object, Error> {
        let line = self.line;
        let mut text = vec![b'{'];
        let mut open_braces = 1_usize;
        let mut is_in_string = false;
        let mut is_escaped = false;
        while open_braces > 0 {
            let byte = match self.next_byte()? {
                Some(byte) if text.len() < LONGEST_OBJECT => byte,
                _ => {
                    return Err(refusal(
                        line,
                        "the JSON object is never closed, or is longer than 128 MiB",
                    ));
                }
            };
            match byte {
                b'"' if !is_escaped => is_in_string = !is_in_string,
                b'{' if !is_in_string => open_braces += 1,
                b'}' if !is_in_string => open_braces -= 1,
                _ => {}
            }
            is_escaped = byte == b'\\' && !is_escaped;
            text.push(byte);
        }
        Ok(Object { line, text })
    }

    /// Consumes one byte, and counts the lines, which may end in LF, CRLF or CR.
    fn next_byte(&mut self) -> Result<Option<u8>, Error> {
        let Some(&byte) = self.input.fill_buf()?.first() else {
            return Ok(None);
        };
        self.input.consume(1);
        if byte == b'\r' || (byte == b'\n' && !self.is_after_cr) {
            self.line += 1;
        }
        self.is_after_cr = byte == b'\r';
        Ok(Some(byte))
    }
}

/// The error for a fault of the JSON in this `line`.
pub fn refusal(line: u64, cause: impl Into<String>) -> Error {
    Error::Json {
        line,
        cause: cause.into(),
    }
}
