//! Bounds on what a small file may unpack to.

use std::fs::File;
use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use crate::Error;

/// Unpacks gzip. Past the limit it fails, since merely ending would drop rows.
pub struct Gunzip<R> {
    /// Of the member at hand; `None` after the last.
    decoder: Option<GzDecoder<R>>,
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

    /// Files may be joined end to end, and tapes and some tools pad them with zeros.
    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let read = decoder.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let rest = decoder.get_mut();
            while let zeros @ 1.. = rest
                .fill_buf()?
                .iter()
                .take_while(|&&byte| byte == 0)
                .count()
            {
                rest.consume(zeros);
            }
            let goes_on = !rest.fill_buf()?.is_empty();
            self.decoder = self
                .decoder
                .take()
                .filter(|_| goes_on)
                .map(|decoder| GzDecoder::new(decoder.into_inner()));
        }
        Ok(0)
    }
}

impl<R: BufRead> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self
            .unpack(buffer)
            .map_err(|cause| io::Error::other(Error::damaged("gzip", cause)))?;
        self.unpacked += read as u64;
        if self.unpacked > self.limit {
            Err(io::Error::other(Error::TooLarge(self.limit)))
        } else {
            Ok(read)
        }
    }
}

/// A temporary copy of a stream, for a reader that has to seek.
pub fn spool(input: impl Read, limit: u64) -> Result<File, Error> {
    let mut file = tempfile::tempfile()?;
    if io::copy(&mut input.take(limit.saturating_add(1)), &mut file)? > limit {
        return Err(Error::TooLarge(limit));
    }
    Ok(file)
}
