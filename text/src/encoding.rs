//! Decodes text that is in UTF-8 or UTF-16, with or without a byte-order mark.
//!
//! A byte-order mark always decides. Bytes of a legacy code page become U+FFFD, which is harmless in a title or a
//! remark, and an error in a number.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Guesses the encoding of a text from its first two bytes. Tables start with an ASCII character, which has one zero
/// byte in UTF-16: `x` is `00 78` in big-endian order and `78 00` in little-endian order.
fn guess_encoding(start: &[u8]) -> &'static Encoding {
    match start {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    }
}

/// Decodes UTF-8 or UTF-16 into a string, without its byte-order mark. Bytes that are neither become U+FFFD.
pub fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    let (text, _encoding, _had_errors) = guess_encoding(bytes).decode(bytes);
    text
}

/// Wraps a reader of UTF-8 or UTF-16 in one that yields UTF-8, without a byte-order mark.
pub fn decoder<'a>(input: impl Read + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut input = BufReader::new(input);
    let encoding = guess_encoding(input.fill_buf()?);
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .bom_override(true)
        .strip_bom(true)
        .build(input);
    Ok(Box::new(BufReader::new(decoder)))
}
