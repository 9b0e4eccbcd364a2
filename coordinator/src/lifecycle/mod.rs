//! The life of a coordinator: it is opened, it serves until the run ends, and then it may *linger*, which is to keep
//! its ports open for workers that come late.
//!
//! `opening` takes the ports and the folder and builds the queue. `serving` starts the threads, drives the queue's
//! clock, and ends them all in order. This file has the type that carries everything from the one to the other.

mod monitor;
mod opening;
mod ports;
mod serving;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use matoms_proto::{Join, Transport};
use matoms_store::IoContext;
use matoms_store::folder::Manifest;
use tokio_util::sync::CancellationToken;

pub use self::monitor::Monitor;
use self::ports::Ports;
use crate::counter::{CountRequest, Counter};
use crate::error::Error;
use crate::folder_thread::FolderThread;
use crate::hub::{Hub, Receivers};
use crate::service::server::Servers;
use crate::settings::Settings;

/// How [`Coordinator::serve`] ends, unless it fails.
#[derive(Debug)]
pub enum Outcome {
    /// The whole range is merged, and this is what the folder claims.
    Complete(Manifest),
    /// The shutdown came first.
    Stopped,
}

/// A coordinator that has its ports, its folder and its join file.
pub struct Coordinator {
    settings: Settings,
    /// The owner of the results folder. `serve` gives it a thread.
    folder_thread: FolderThread,
    /// The state that all threads share, with the queue at its centre.
    hub: Arc<Hub>,
    /// The channels on which the hub sends work to the threads that `serve` starts.
    receivers: Receivers,
    /// The gRPC servers for the run and for the time after it.
    servers: Servers,
    /// The sockets, which are bound already. Nothing answers on them before `serve`.
    ports: Ports,
    /// The contents of the join file.
    join: Join,
    /// A connection to the services that needs no socket.
    in_process: Transport,
    /// Works out the true number of splits of the range, to compare the results with. `serve` gives it a thread.
    counter: Counter,
    /// The channel on which the folder thread asks the counter for such a comparison.
    count_requests: Receiver<CountRequest>,
}

impl Coordinator {
    /// The contents of the join file, with the port that was picked.
    pub fn join(&self) -> &Join {
        &self.join
    }

    /// The way to this coordinator for a worker in the same process.
    pub fn in_process(&self) -> Transport {
        self.in_process.clone()
    }

    /// Where the live page is, if [`Settings::http`] asks for one.
    pub fn http_address(&self) -> Option<SocketAddr> {
        self.ports.http_address()
    }

    /// A view of the run. Take it before [`serve`](Self::serve), which uses the coordinator up.
    pub fn monitor(&self) -> Monitor {
        Monitor::new(self.hub.clone(), self.counter.counting())
    }

    /// A future to await once [`serve`](Self::serve) has completed the range. Until it is dropped, it keeps the ports
    /// and tells workers that come late that nothing is left. It leaves the folder alone.
    ///
    /// Take it before `serve`, which uses the coordinator up and closes its handles on the ports. The future has
    /// handles of its own, so the ports stay open in between.
    pub fn lingering(&self) -> Result<impl Future<Output = ()> + use<>, Error> {
        let server = self.servers.lingering.clone();
        let hub = self.hub.clone();
        let ports = self.ports.duplicate().doing("serve", &self.settings.out)?;
        Ok(async move {
            // The server spawns tasks, which would outlive this future unless its drop told them to stop.
            let stop = CancellationToken::new();
            let _stop_on_drop = stop.clone().drop_guard();
            ports.serve(server, hub, stop).await;
        })
    }
}
