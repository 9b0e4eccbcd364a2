//! The gRPC services, which translate between the messages of workers and the queue.
//!
//! One [`Service`] answers all of them: `coordinator` has the calls that every worker makes, `writer` those of workers
//! that write their own files, `checker` those of runs that prove or recompute, and `watching` those of
//! `matoms status`. They run on async threads, which must not touch a file. So whatever needs the disk is handed to the
//! hub's intake threads.
//!
//! `server` puts the services behind TLS and the token, and `windows` and `listener` bring them their connections.

mod arrival;
mod checker;
mod coordinator;
mod finished;
mod gate;
mod inbox;
pub mod listener;
mod messages;
mod polling;
mod read_ahead;
mod recording;
pub mod server;
mod upload;
mod watching;
pub mod windows;
mod writer;
mod written;

use std::sync::Arc;
use std::time::Duration;

use matoms_proto::v1;

use self::gate::Gate;
use self::listener::ConnectionHandle;
use crate::hub::Hub;
use crate::limits::Limits;

/// What all calls share. A clone is cheap, and stands for the same coordinator.
#[derive(Clone)]
pub struct Service {
    hub: Arc<Hub>,
    lease_timeout: Duration,
    limits: Limits,
    gate: Arc<Gate>,
}

impl Service {
    pub fn new(hub: Arc<Hub>, lease_timeout: Duration, limits: Limits) -> Self {
        Self {
            hub,
            lease_timeout,
            limits,
            gate: Arc::new(Gate::new(limits.uploads)),
        }
    }

    /// What a worker is told when it says hello.
    fn hello_reply(&self) -> v1::HelloReply {
        v1::HelloReply {
            level: v1::Level::from(self.hub.spool.grid.level).into(),
            lease_timeout_millis: self.lease_timeout.as_millis() as u64,
        }
    }

    /// Whether the blocks of this run have rows, and not only a census.
    fn has_rows(&self) -> bool {
        self.hub.spool.grid.level.row_table().is_some()
    }

    /// Protects a connection that has shown that it serves a worker from eviction, for a lease timeout. A worker in the
    /// same process has no connection.
    fn protect(&self, connection: Option<&ConnectionHandle>) {
        if let Some(connection) = connection {
            connection.protect_for(self.lease_timeout);
        }
    }
}
