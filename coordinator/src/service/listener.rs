//! Accepts connections, but never so many that no file could be opened.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::queue::WORKER_LIMIT;

/// Open files that are kept for uploads, merging and the HTTP port.
const RESERVE: u64 = 256;
/// A worker has two connections.
const WANTED: u64 = 2 * WORKER_LIMIT as u64 + RESERVE;

/// Raises the soft limit on open files, usually 1,024, and returns how many connections fit.
pub fn connection_limit() -> usize {
    let mut limit = getrlimit(Resource::Nofile);
    let before = limit.current.unwrap_or(WANTED);
    limit.current = Some(limit.maximum.unwrap_or(WANTED).min(WANTED).max(before));
    let files = setrlimit(Resource::Nofile, limit).ok().and(limit.current).unwrap_or(before);
    files.min(WANTED).saturating_sub(RESERVE).max(16) as usize
}

pub struct Listener {
    socket: TcpListener,
    room: Arc<Semaphore>,
}

pub struct Connection {
    stream: TcpStream,
    _room: OwnedSemaphorePermit,
}

impl Listener {
    pub fn new(socket: TcpListener, limit: usize) -> Self {
        Self { socket, room: Arc::new(Semaphore::new(limit)) }
    }

    pub async fn next(&self) -> Connection {
        let room = self.room.clone().acquire_owned().await.expect("the semaphore is never closed");
        loop {
            match self.socket.accept().await.and_then(|(stream, _)| stream.set_nodelay(true).map(|()| stream)) {
                Ok(stream) => return Connection { stream, _room: room },
                // The peer gave up, or the system is short of something for the moment.
                Err(_) => tokio::time::sleep(Duration::from_millis(10)).await,
            }
        }
    }
}

impl axum::serve::Listener for Listener {
    type Io = Connection;
    type Addr = ();

    async fn accept(&mut self) -> (Connection, ()) {
        (self.next().await, ())
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}

impl tonic::transport::server::Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
