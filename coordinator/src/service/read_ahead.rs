//! Reads a busy socket in large pieces.
//!
//! rustls asks for 4 KiB at a time, and so many system calls cost more than decrypting does. The
//! buffer exists only while bytes keep coming, so thousands of quiet connections hold none.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use tokio::io::{AsyncRead, ReadBuf};

/// The size of the buffer, which saves up to 15 of 16 system calls.
const BUFFER_BYTES: usize = 1 << 16;

#[derive(Default)]
pub struct ReadAhead {
    /// The bytes that have been read from the socket, and not handed on yet.
    buffer: BytesMut,
    /// The last read filled what the caller offered, so more is likely to be waiting.
    is_busy: bool,
}

impl ReadAhead {
    /// Reads from `source` into `wanted`, as [`AsyncRead::poll_read`] does, but through the buffer while the source is
    /// busy.
    pub fn poll_read(
        &mut self,
        source: Pin<&mut impl AsyncRead>,
        context: &mut Context<'_>,
        wanted: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        // Nothing is read while there is something to hand on.
        if self.buffer.is_empty() {
            if self.is_busy && wanted.remaining() < BUFFER_BYTES {
                ready!(self.fill_buffer(source, context))?;
            } else {
                ready!(source.poll_read(context, wanted))?;
            }
        }
        let len = self.buffer.len().min(wanted.remaining());
        wanted.put_slice(&self.buffer[..len]);
        self.buffer.advance(len);

        let has_run_dry = self.buffer.is_empty() && wanted.remaining() > 0;
        if has_run_dry {
            self.become_quiet();
        } else {
            self.is_busy = true;
        }
        Poll::Ready(Ok(()))
    }

    fn fill_buffer(
        &mut self,
        source: Pin<&mut impl AsyncRead>,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        self.buffer.reserve(BUFFER_BYTES);
        let polled = tokio_util::io::poll_read_buf(source, context, &mut self.buffer);
        if polled.is_pending() {
            self.become_quiet();
        }
        polled
    }

    /// Frees the buffer, which must be empty.
    fn become_quiet(&mut self) {
        self.buffer = BytesMut::new();
        self.is_busy = false;
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};
    use tokio::io::{AsyncWriteExt, DuplexStream};

    use super::*;

    /// A length from one byte to twice the buffer, of any order of magnitude in between.
    fn random_length(random: &mut SmallRng) -> usize {
        1 + (random.random_range(0..2 * BUFFER_BYTES) >> random.random_range(0..12))
    }

    /// Writes `bytes` in pieces of random lengths, and then closes the stream.
    async fn send(mut stream: DuplexStream, mut bytes: &[u8], mut random: SmallRng) {
        while !bytes.is_empty() {
            let length = random_length(&mut random).min(bytes.len());
            let (piece, rest) = bytes.split_at(length);
            stream.write_all(piece).await.unwrap();
            bytes = rest;
            tokio::task::yield_now().await;
        }
    }

    /// Reads in pieces of random lengths until the stream ends.
    async fn receive(
        mut stream: DuplexStream,
        read_ahead: &mut ReadAhead,
        mut random: SmallRng,
    ) -> Vec<u8> {
        let mut received = Vec::new();
        loop {
            let mut room = vec![0; random_length(&mut random)];
            let mut room = ReadBuf::new(&mut room);
            let reading = std::future::poll_fn(|context| {
                read_ahead.poll_read(Pin::new(&mut stream), context, &mut room)
            });
            reading.await.unwrap();
            if room.filled().is_empty() {
                return received;
            }
            received.extend_from_slice(room.filled());
        }
    }

    #[tokio::test]
    async fn bytes_come_whole_and_in_order_however_they_are_cut() {
        let mut random = SmallRng::seed_from_u64(1);
        let sent: Vec<u8> = (0..1 << 21).map(|_| random.random()).collect();
        let (near, far) = tokio::io::duplex(3 * BUFFER_BYTES);
        let mut read_ahead = ReadAhead::default();

        let sending = send(far, &sent, random.clone());
        let receiving = receive(near, &mut read_ahead, random);
        let ((), received) = tokio::join!(sending, receiving);

        assert!(received == sent);
        assert_eq!(read_ahead.buffer.capacity(), 0);
    }
}
