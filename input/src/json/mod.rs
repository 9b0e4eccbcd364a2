//! JSON with an object for each row: JSON Lines, or one array of them.

use std::fmt;
use std::io::BufRead;

use matoms_text::{BigRow, Header, Request};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::{BigRowStream, Error, LONGEST_LABEL};

/// Room for a line of `factor --json` with its million factors.
const LONGEST_OBJECT: usize = 128 << 20;

/// Whether text that starts so is JSON with objects, once that can be told. Mathematica's
/// `{{1,2},{3,4}}` has no quotes.
pub fn starts_objects(start: &[u8]) -> Option<bool> {
    let marks: Vec<u8> = start
        .iter()
        .copied()
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    match marks.strip_prefix(b"[").unwrap_or(&marks) {
        b"" | b"{" if start.len() < 4096 => None,
        rest => Some(rest.starts_with(b"{\"")),
    }
}

pub fn rows(input: Box<dyn BufRead>, request: Request) -> BigRowStream {
    let mut objects = Objects {
        input,
        request,
        line: 1,
        after_cr: false,
        in_array: false,
        header: None,
    };
    Box::new(std::iter::from_fn(move || objects.next_row().transpose()))
}

/// Keeps the order of the keys, those that repeat, and every digit of a number.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

/// A JSON array without the quotes around its strings, if those are all digits.
fn unquoted(array: &str) -> String {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if array.split('"').skip(1).step_by(2).all(is_digits) {
        array.replace('"', "")
    } else {
        array.to_owned()
    }
}

/// The text of a value that could be the label of its row, and otherwise none.
fn label(value: &RawValue) -> String {
    let raw = value.get();
    if !raw.starts_with('"') || raw.len() > LONGEST_LABEL {
        return String::new();
    }
    serde_json::from_str(raw).unwrap_or_default()
}

struct Objects {
    input: Box<dyn BufRead>,
    request: Request,
    line: u64,
    after_cr: bool,
    in_array: bool,
    /// The keys of the last object, and what they mean.
    header: Option<(Vec<String>, Header)>,
}

impl Objects {
    fn byte(&mut self) -> Result<Option<u8>, Error> {
        let Some(&byte) = self.input.fill_buf()?.first() else {
            return Ok(None);
        };
        self.input.consume(1);
        self.line += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_cr));
        self.after_cr = byte == b'\r';
        Ok(Some(byte))
    }

    /// The line and text of the next object. Cutting it out here keeps a long array out of memory.
    fn next_object(&mut self) -> Result<Option<(u64, Vec<u8>)>, Error> {
        let refuse = |line, cause: &str| {
            Err(Error::Json {
                line,
                cause: cause.into(),
            })
        };
        loop {
            match self.byte()? {
                Some(b'{') => break,
                Some(b'[') if !self.in_array => self.in_array = true,
                Some(b']') if self.in_array => self.in_array = false,
                // Files that were joined end to end repeat their byte-order mark.
                Some(b' ' | b'\t' | b'\r' | b'\n' | b',' | 0x1a | 0xef | 0xbb | 0xbf) => {}
                Some(_) => return refuse(self.line, "there is something else than a JSON object"),
                None if self.in_array => {
                    return refuse(self.line, "the file ends within its array");
                }
                None => return Ok(None),
            }
        }
        let (line, mut text) = (self.line, vec![b'{']);
        let (mut depth, mut quoted, mut escaped) = (1_usize, false, false);
        while depth > 0 {
            let Some(byte) = self.byte()?.filter(|_| text.len() < LONGEST_OBJECT) else {
                return refuse(
                    line,
                    "the JSON object is never closed, or is longer than 128 MiB",
                );
            };
            match byte {
                b'"' if !escaped => quoted = !quoted,
                b'{' if !quoted => depth += 1,
                b'}' if !quoted => depth -= 1,
                _ => {}
            }
            escaped = byte == b'\\' && !escaped;
            text.push(byte);
        }
        Ok(Some((line, text)))
    }

    fn next_row(&mut self) -> Result<Option<BigRow>, Error> {
        while let Some((line, text)) = self.next_object()? {
            if let Some(row) = self.row(line, &text)? {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// The row in the text of an object, unless it is one of totals.
    fn row(&mut self, line: u64, text: &[u8]) -> Result<Option<BigRow>, Error> {
        let refuse = |cause: String| Error::Json { line, cause };
        let members = serde_json::Deserializer::from_slice(text).deserialize_map(Members);
        let members = members
            .map_err(|cause| refuse(format!("the object is not valid JSON: {cause} of it")))?;
        let (keys, values): (Vec<String>, Vec<_>) = members
            .into_iter()
            .map(|(key, value)| (key.trim().to_owned(), value))
            .unzip();
        let header = match &mut self.header {
            Some((known, header)) if *known == keys => header,
            Some(other) => {
                let header = Header::new(line, keys.clone(), &self.request);
                *other = (keys, header.map_err(|cause| refuse(cause.to_string()))?);
                &other.1
            }
            first => {
                &first
                    .insert((keys.clone(), Header::new(line, keys, &self.request)?))
                    .1
            }
        };
        let mut cells: Vec<_> = values.iter().map(|value| label(value)).collect();
        for &at in header.positions() {
            cells[at] = match values[at].get() {
                "null" => String::new(),
                raw if raw.starts_with(['{', '[']) && header.positions().len() > 1 => {
                    return Err(refuse(
                        "the JSON has whole columns; save an object for each row, as orient=\"records\" does".into(),
                    ));
                }
                // The entries of a large matrix are written as strings.
                raw if raw.starts_with('[') => unquoted(raw),
                raw => serde_json::from_str::<String>(raw)
                    .map_or_else(|_| raw.to_owned(), |text| text.trim().to_owned()),
            };
        }
        if self.request.skips_summary(line, &cells) {
            return Ok(None);
        }
        Ok(Some(header.read(line, &cells, &self.request)?))
    }
}
