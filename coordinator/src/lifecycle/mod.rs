//! The life of a coordinator: it is opened, it serves until the run ends, and then it may linger.
//!
//! `opening` takes the ports and the folder and builds the queue. `serving` starts the threads, drives the queue's clock,
//! and ends them all in order. This file has the type that carries everything from the one to the other.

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
    folder_thread: FolderThread,
    hub: Arc<Hub>,
    receivers: Receivers,
    servers: Servers,
    ports: Ports,
    join: Join,
    in_process: Transport,
    counter: Counter,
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

    /// A future to await once [`serve`](Self::serve) has completed the range. Until it is dropped, it keeps
    /// the ports and tells workers that come late that nothing is left. It leaves the folder alone.
    pub fn lingering(&self) -> Result<impl Future<Output = ()> + use<>, Error> {
        let server = self.servers.lingering.clone();
        let hub = self.hub.clone();
        let ports = self.ports.duplicate().doing("serve", &self.settings.out)?;
        Ok(async move {
            let stop = CancellationToken::new();
            let _stop_on_drop = stop.clone().drop_guard();
            ports.serve(server, hub, stop).await;
        })
    }
}
