//! Serves the gRPC port, and gives each connection an HTTP/2 window as wide as memory allows.
//!
//! A window is how far an upload may run ahead of the disk. What is sent meanwhile waits in memory, and a round trip
//! carries about two thirds of a window. So a wide window is fast over a long distance, and thousands of them would
//! exhaust the memory. Only the first few connections get a wide one, which is enough to keep the coordinator busy.
//!
//! A tonic server gives all its connections the same windows. So there is one server for each [`Tier`], and a new
//! connection goes to the widest that has room.

use std::io;
use std::sync::Weak;

use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;

use super::listener::{Connection, ConnectionHandle, Listener};
use super::server::GrpcServer;

/// A class of connections with the same windows.
struct Tier {
    /// How many connections it takes at once. A worker has two.
    connections: usize,
    /// The window of one upload, in bytes.
    stream_window: u32,
    /// The window of all uploads of a connection together, in bytes.
    connection_window: u32,
}

/// This fills a gigabit link at a round trip of 100 ms.
const WIDE: Tier = Tier {
    connections: 12,
    stream_window: 20 << 20,
    connection_window: 20 << 20,
};
/// This carries 20 MB/s at that round trip.
const MEDIUM: Tier = Tier {
    connections: 52,
    stream_window: 3 << 20,
    connection_window: 6 << 20,
};
/// This carries 3 MB/s, and takes all other connections. Hundreds of its windows may be full at once.
const NARROW: Tier = Tier {
    connections: usize::MAX,
    stream_window: 1 << 19,
    connection_window: 2 << 20,
};

/// The channel by which the server of a tier gets its connections.
type Handover = mpsc::Sender<io::Result<Connection>>;

/// Counts the open connections of a tier that has a limit.
struct Occupancy {
    limit: usize,
    connections: Vec<Weak<ConnectionHandle>>,
}

impl Occupancy {
    fn of(tier: &Tier) -> Self {
        Self {
            limit: tier.connections,
            connections: Vec::new(),
        }
    }

    /// Counts the connection in, if there is room for it. Returns whether there was.
    fn try_add(&mut self, connection: &Connection) -> bool {
        self.connections.retain(|handle| handle.strong_count() > 0);
        let has_room = self.connections.len() < self.limit;
        if has_room {
            self.connections.push(connection.weak_handle());
        }
        has_room
    }
}

/// Serves until `stop` fires and every connection has closed, which that of a frozen peer never does.
pub async fn serve(server: GrpcServer, mut listener: Listener, stop: CancellationToken) {
    let (to_wide, serving_wide) = tier_server(&server, &WIDE, &stop);
    let (to_medium, serving_medium) = tier_server(&server, &MEDIUM, &stop);
    let (to_narrow, serving_narrow) = tier_server(&server, &NARROW, &stop);

    let accepting = stop.run_until_cancelled(async move {
        let mut wide = Occupancy::of(&WIDE);
        let mut medium = Occupancy::of(&MEDIUM);
        loop {
            let connection = listener.next().await;
            let handover = if wide.try_add(&connection) {
                &to_wide
            } else if medium.try_add(&connection) {
                &to_medium
            } else {
                &to_narrow
            };
            let has_server_ended = handover.send(Ok(connection)).await.is_err();
            if has_server_ended {
                break;
            }
        }
    });
    // Only errors in the streams of connections could make a server fail, and those have none.
    let _ = tokio::join!(accepting, serving_wide, serving_medium, serving_narrow);
}

/// Sets up a server with the windows of `tier`. Returns the channel for its connections, and the future that runs it.
fn tier_server(
    server: &GrpcServer,
    tier: &Tier,
    stop: &CancellationToken,
) -> (
    Handover,
    impl Future<Output = Result<(), tonic::transport::Error>>,
) {
    let (handover, connections) = mpsc::channel(1);
    let serving = server
        .builder
        .clone()
        .initial_stream_window_size(tier.stream_window)
        .initial_connection_window_size(tier.connection_window)
        .add_routes(server.routes.clone())
        .serve_with_incoming_shutdown(ReceiverStream::new(connections), stop.cancelled());
    (handover, serving)
}
