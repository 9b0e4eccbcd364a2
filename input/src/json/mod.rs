//! Reads JSON that has an object for each row: JSON Lines, or one array of objects.
//!
//! The keys of an object serve as its header, so they may differ from row to row. A number is passed on as the text
//! that it has in the file and never becomes a float, so no digit is lost.

mod objects;

use std::fmt;
use std::io::BufRead;

use matoms_text::{BigRow, Header, ReadSettings};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use self::objects::{Object, Objects, refusal};
use crate::cell::LONGEST_LABEL;
use crate::error::Error;
use crate::stream::BigRowStream;

/// A text that has shown no key within this many bytes is taken for no JSON. That is far more white space than any
/// formatter writes, and bounds the search in a text that has nothing else.
const MOST_BYTES_BEFORE_KEY: usize = 4096;

/// Whether a text with this `start` is JSON with objects, or `None` if it takes more bytes to tell.
///
/// Apart from white space it must start with `{"` or `[{"`. The quote tells it from Mathematica's `{{1,2},{3,4}}`.
pub fn starts_with_object(start: &[u8]) -> Option<bool> {
    let visible: Vec<u8> = start
        .iter()
        .copied()
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    let within_array = visible.strip_prefix(b"[").unwrap_or(&visible);
    let is_undecided = matches!(within_array, b"" | b"{");
    if is_undecided && start.len() < MOST_BYTES_BEFORE_KEY {
        return None;
    }
    Some(within_array.starts_with(b"{\""))
}

/// The rows in `input`, which is UTF-8.
pub fn rows(input: Box<dyn BufRead>, settings: ReadSettings) -> BigRowStream {
    let mut reader = JsonReader {
        objects: Objects::new(input),
        settings,
        last_header: None,
    };
    Box::new(std::iter::from_fn(move || reader.next_row().transpose()))
}

struct JsonReader {
    objects: Objects,
    settings: ReadSettings,
    /// The header of the last object. Most objects have the same keys as the one before, and reuse it.
    last_header: Option<KeyedHeader>,
}

/// A header, and the keys that it was made from.
struct KeyedHeader {
    keys: Vec<String>,
    header: Header,
}

impl JsonReader {
    /// Reads objects until one gives a row. Returns `None` at the end of the text.
    fn next_row(&mut self) -> Result<Option<BigRow>, Error> {
        while let Some(object) = self.objects.next()? {
            if let Some(row) = self.read_object(&object)? {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// Reads the row in `object`. Returns `None` for a row of totals, which is skipped.
    fn read_object(&mut self, object: &Object) -> Result<Option<BigRow>, Error> {
        let line = object.line;
        let Members { keys, values } = parse_members(object)?;
        let header = header_for(keys, &mut self.last_header, line, &self.settings)?;

        // The header says which columns are read for their values. The others can still hold a label such as `Total`,
        // which marks a row to skip.
        let mut cells: Vec<String> = values.iter().map(|value| label_cell(value)).collect();
        let reads_several_columns = header.positions().len() > 1;
        for &position in header.positions() {
            let value = values[position].get();
            // By default pandas writes one object for the whole table: `{"x":{"0":4},"y":{"0":5}}`. But if only one
            // column is read, an array in it may be a whole matrix.
            if reads_several_columns && value.starts_with(['{', '[']) {
                return Err(refusal(
                    line,
                    "the JSON has whole columns; save an object for each row, as orient=\"records\" does",
                ));
            }
            cells[position] = value_cell(value);
        }
        if self.settings.skips_summary(line, &cells) {
            return Ok(None);
        }
        Ok(Some(header.read(line, &cells, &self.settings)?))
    }
}

/// The header for an object with these `keys`. It is taken from `last` if that has the same keys, and otherwise is
/// made and stored there.
fn header_for<'a>(
    keys: Vec<String>,
    last: &'a mut Option<KeyedHeader>,
    line: u64,
    settings: &ReadSettings,
) -> Result<&'a Header, Error> {
    match last {
        Some(last) => {
            if last.keys != keys {
                // The first object had the wanted columns, so the fault is in this one, and the error names its line.
                let header = Header::new(line, keys.clone(), settings)
                    .map_err(|cause| refusal(line, cause.to_string()))?;
                *last = KeyedHeader { keys, header };
            }
            Ok(&last.header)
        }
        None => {
            let header = Header::new(line, keys.clone(), settings)?;
            Ok(&last.insert(KeyedHeader { keys, header }).header)
        }
    }
}

/// The cell for a value that is read, given its JSON text.
fn value_cell(json: &str) -> String {
    if json == "null" {
        return String::new();
    }
    if json.starts_with('[') {
        return without_quotes_around_numbers(json);
    }
    match serde_json::from_str::<String>(json) {
        Ok(text) => text.trim().to_owned(),
        Err(_not_a_string) => json.to_owned(),
    }
}

/// Turns `["4","5"]` into `[4,5]`, since the entries of a large matrix are written as strings. An array with any other
/// string stays as it is.
fn without_quotes_around_numbers(array: &str) -> String {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    // Every second piece between the quotes is the content of a string.
    let mut strings = array.split('"').skip(1).step_by(2);
    if strings.all(is_number) {
        array.replace('"', "")
    } else {
        array.to_owned()
    }
}

/// The cell for a value that is not read: its text if it is a short string, and otherwise nothing.
fn label_cell(value: &RawValue) -> String {
    let json = value.get();
    if !json.starts_with('"') || json.len() > LONGEST_LABEL {
        return String::new();
    }
    serde_json::from_str(json).unwrap_or_default()
}

/// The members of an object. Unlike a map, this keeps their order and any keys that repeat.
#[derive(Default)]
struct Members<'a> {
    /// The keys, trimmed.
    keys: Vec<String>,
    /// The JSON text of the value of each key.
    values: Vec<&'a RawValue>,
}

fn parse_members(object: &Object) -> Result<Members<'_>, Error> {
    let mut deserializer = serde_json::Deserializer::from_slice(&object.text);
    // The cause ends with a position within the object, such as "at line 1 column 7".
    deserializer
        .deserialize_map(MembersVisitor)
        .map_err(|cause| {
            refusal(
                object.line,
                format!("the object is not valid JSON: {cause} of it"),
            )
        })
}

/// Has serde collect [`Members`].
struct MembersVisitor;

impl<'de> Visitor<'de> for MembersVisitor {
    type Value = Members<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Members::default();
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
            members.keys.push(key.trim().to_owned());
            members.values.push(value);
        }
        Ok(members)
    }
}
