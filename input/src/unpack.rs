//! Unpacks gzip and copies streams to the disk, within a limit on the size.
//!
//! A small file can unpack to far more than the disk or the memory holds. Passing the limit is always an error, since
//! merely stopping there would drop rows in silence.

use std::fs::File;
use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use crate::error::Error;

/// Unpacks gzip. The input may consist of several *members*, which are gzip files that were joined end to end. Each may
/// be followed by zeros, with which tapes and some tools pad a file.
pub struct Gunzip<R> {
    /// The decoder of the current member, or `None` after the last.
    decoder: Option<GzDecoder<R>>,
    /// How many bytes have been unpacked so far, and how many may be.
    unpacked: u64,
    limit: u64,
}

impl<R: BufRead> Gunzip<R> {
    pub fn new(input: R, limit: u64) -> Self {
        Self {
            decoder: Some(GzDecoder::new(input)),
            unpacked: 0,
            limit,
        }
    }

    /// Reads from the current member, and goes on to the next one when that has ended.
    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let bytes_read = decoder.read(buffer)?;
            if bytes_read > 0 || buffer.is_empty() {
                return Ok(bytes_read);
            }
            let rest = decoder.get_mut();
            skip_zeros(rest)?;
            let has_next_member = !rest.fill_buf()?.is_empty();
            if let Some(finished) = self.decoder.take()
                && has_next_member
            {
                self.decoder = Some(GzDecoder::new(finished.into_inner()));
            }
        }
        Ok(0)
    }
}

/// A reader can only return an `io::Error`, so this wraps an [`Error`] in one. Converting that to an [`Error`] unwraps
/// it again.
impl<R: BufRead> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes_read = self
            .read_members(buffer)
            .map_err(|cause| io::Error::other(Error::damaged("gzip", cause)))?;
        self.unpacked += bytes_read as u64;
        if self.unpacked > self.limit {
            return Err(io::Error::other(Error::TooLarge(self.limit)));
        }
        Ok(bytes_read)
    }
}

/// Consumes the zero bytes that come next in `input`.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<()> {
    loop {
        let zeros = input
            .fill_buf()?
            .iter()
            .take_while(|&&byte| byte == 0)
            .count();
        if zeros == 0 {
            return Ok(());
        }
        input.consume(zeros);
    }
}

/// Copies a stream of at most `limit` bytes to a file without a name, for a reader that has to seek.
pub fn copy_to_temporary_file(input: impl Read, limit: u64) -> Result<File, Error> {
    let mut file = tempfile::tempfile()?;
    // One byte more than the limit shows that the stream is too long.
    let mut input = input.take(limit.saturating_add(1));
    let copied = io::copy(&mut input, &mut file)?;
    if copied > limit {
        return Err(Error::TooLarge(limit));
    }
    Ok(file)
}
