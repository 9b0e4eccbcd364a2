//! Accepts connections, but never so many that no file could be opened.
//!
//! Anybody can connect, also without the token. So at the limit a new connection is not refused, but an old one is
//! evicted for it. A connection is *protected* from that for a short time after it was accepted, and again whenever a
//! call on it shows that it serves a worker. The one whose protection has run out first is evicted. If all are
//! protected, the new connection waits.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use matoms_store::threads::locked;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};
use tonic::Request;

use super::read_ahead::ReadAhead;

/// The pause before another try to accept a connection or to make room for one. It only keeps the loop from spinning.
const RETRY: Duration = Duration::from_millis(10);

/// What the listener and the calls on a connection have of it.
pub struct ConnectionHandle {
    protected_until: Mutex<Instant>,
    /// This fires when the connection is evicted, or has closed.
    closing: CancellationToken,
}

impl ConnectionHandle {
    /// Keeps the connection from being evicted for at least this time.
    pub fn protect_for(&self, time: Duration) {
        let mut until = locked(&self.protected_until);
        *until = (Instant::now() + time).max(*until);
    }

    fn protected_until(&self) -> Instant {
        *locked(&self.protected_until)
    }
}

/// The connection on which a call has come, or `None` for a worker in the same process.
pub fn connection_of<T>(request: &Request<T>) -> Option<Arc<ConnectionHandle>> {
    request.extensions().get().cloned()
}

pub struct Listener {
    socket: TcpListener,
    /// Each open connection holds one permit.
    room: Arc<Semaphore>,
    /// How long a new connection is protected.
    grace: Duration,
    /// All open connections, and some that have closed.
    connections: Vec<Weak<ConnectionHandle>>,
}

/// An accepted socket, which fails once it is evicted.
pub struct Connection {
    stream: TcpStream,
    read_ahead: ReadAhead,
    handle: Arc<ConnectionHandle>,
    evicted: Pin<Box<WaitForCancellationFutureOwned>>,
    _permit: OwnedSemaphorePermit,
}

impl Listener {
    /// A listener that keeps up to `limit` connections open.
    pub fn new(socket: TcpListener, limit: usize, grace: Duration) -> Self {
        Self {
            socket,
            room: Arc::new(Semaphore::new(limit)),
            grace,
            connections: Vec::new(),
        }
    }

    /// Waits for a new connection, and for room to keep it.
    pub async fn next(&mut self) -> Connection {
        let stream = self.accept_stream().await;
        let permit = self.make_room().await;
        let handle = Arc::new(ConnectionHandle {
            protected_until: Mutex::new(Instant::now() + self.grace),
            closing: CancellationToken::new(),
        });
        // Closed connections are cleared out only when the list would have to grow, which spreads the cost.
        if self.connections.len() == self.connections.capacity() {
            self.connections.retain(|handle| handle.strong_count() > 0);
        }
        self.connections.push(Arc::downgrade(&handle));
        Connection {
            stream,
            read_ahead: ReadAhead::default(),
            evicted: Box::pin(handle.closing.clone().cancelled_owned()),
            handle,
            _permit: permit,
        }
    }

    async fn accept_stream(&self) -> TcpStream {
        loop {
            if let Ok((stream, _)) = self.socket.accept().await
                && stream.set_nodelay(true).is_ok()
            {
                return stream;
            }
            // The peer has given up, or the system is short of something for the moment.
            tokio::time::sleep(RETRY).await;
        }
    }

    /// Waits for a permit, and evicts other connections while there is none.
    async fn make_room(&self) -> OwnedSemaphorePermit {
        loop {
            if self.room.available_permits() == 0 {
                self.evict_one();
            }
            let acquiring = self.room.clone().acquire_owned();
            if let Ok(Ok(permit)) = tokio::time::timeout(RETRY, acquiring).await {
                return permit;
            }
        }
    }

    /// Evicts the connection whose protection has run out first, if that of any has.
    fn evict_one(&self) {
        let least_protected = self
            .connections
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|handle| !handle.closing.is_cancelled())
            .min_by_key(|handle| handle.protected_until());
        if let Some(handle) = least_protected
            && handle.protected_until() <= Instant::now()
        {
            handle.closing.cancel();
        }
    }
}

/// This lets the HTTP port use the listener.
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

/// This has tonic attach the handle to every call, where [`connection_of`] finds it.
impl tonic::transport::server::Connected for Connection {
    type ConnectInfo = Arc<ConnectionHandle>;

    fn connect_info(&self) -> Arc<ConnectionHandle> {
        self.handle.clone()
    }
}

impl Connection {
    /// A reference that dies once the connection has closed and its calls have ended.
    pub fn weak_handle(&self) -> Weak<ConnectionHandle> {
        Arc::downgrade(&self.handle)
    }

    /// Passes on the result of a read or a write. But if that would wait and the connection is evicted, it fails
    /// instead.
    fn unless_evicted<T>(
        &mut self,
        context: &mut Context<'_>,
        polled: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        // Polling `evicted` also has the task woken by a later eviction.
        if polled.is_pending() && self.evicted.as_mut().poll(context).is_ready() {
            Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into()))
        } else {
            polled
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // A call may keep the handle alive, and the listener must not pick it for an eviction then.
        self.handle.closing.cancel();
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let Self {
            stream, read_ahead, ..
        } = &mut *self;
        let polled = read_ahead.poll_read(Pin::new(stream), context, buffer);
        self.unless_evicted(context, polled)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.unless_evicted(context, polled)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
