//! The sockets on which a coordinator listens: one for gRPC, and perhaps one for the live page and the metrics.

use std::io;
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use matoms_proto::Address;
use matoms_store::folder::Lock;
use tokio::net::{TcpListener, TcpSocket};
use tokio_util::sync::CancellationToken;

use crate::error::Error;
use crate::hub::Hub;
use crate::limits::Limits;
use crate::service::listener::Listener;
use crate::service::server::GrpcServer;
use crate::service::windows;
use crate::settings::{Settings, resolve};
use crate::watch::http;

/// How many connections may wait to be accepted. It is large because a whole cluster may connect in the same instant.
const BACKLOG: u32 = 4096;
/// At the limit of connections, old ones are closed to make room. A new one to the gRPC port is safe from that for this
/// long, in which it can show that it serves a worker.
const GRPC_GRACE: Duration = Duration::from_secs(2);

pub struct Ports {
    grpc: TcpListener,
    http: Option<TcpListener>,
    limits: Limits,
}

impl Ports {
    pub fn open(settings: &Settings, limits: Limits) -> Result<Self, Error> {
        let grpc = match bind(&settings.listen) {
            Ok(socket) => socket,
            // The port is most likely taken by the coordinator that has the folder, and that is the better thing to
            // say.
            Err(_) if Lock::is_held(&settings.out) => {
                return Err(matoms_store::Error::Locked(settings.out.clone()).into());
            }
            Err(error) => return Err(error),
        };
        let http = settings.http.as_ref().map(bind).transpose()?;
        Ok(Self { grpc, http, limits })
    }

    /// A second handle on the same sockets. The ports stay open for as long as either is kept.
    pub fn duplicate(&self) -> io::Result<Self> {
        Ok(Self {
            grpc: duplicate_socket(&self.grpc)?,
            http: self.http.as_ref().map(duplicate_socket).transpose()?,
            limits: self.limits,
        })
    }

    pub fn http_address(&self) -> Option<SocketAddr> {
        self.http.as_ref()?.local_addr().ok()
    }

    /// The address that goes into the join file.
    pub fn advertised_address(&self, settings: &Settings) -> Result<Address, Error> {
        let local = self.grpc.local_addr().map_err(|cause| Error::Listen {
            address: settings.listen.clone(),
            cause,
        })?;
        let host = match &settings.advertise {
            Some(address) if address.port != 0 => return Ok(address.clone()),
            Some(address) => address.host.clone(),
            // No worker can connect to an address such as 0.0.0.0.
            None if local.ip().is_unspecified() => host_name(),
            None => settings.listen.host.clone(),
        };
        Ok(Address {
            host,
            port: local.port(),
        })
    }

    /// Serves both ports until `stop` fires.
    pub async fn serve(self, server: GrpcServer, hub: Arc<Hub>, stop: CancellationToken) {
        if let Some(socket) = self.http {
            // No connection to this port is safe from being closed for a newer one.
            let listener = Listener::new(socket, self.limits.http_connections, Duration::ZERO);
            let serving = http::serve(hub, listener);
            tokio::spawn(stop.clone().run_until_cancelled_owned(serving));
        }
        let listener = Listener::new(self.grpc, self.limits.connections, GRPC_GRACE);
        // This runs the gRPC server, and chooses the HTTP/2 windows of each connection.
        windows::serve(server, listener, stop).await;
    }
}

fn bind(address: &Address) -> Result<TcpListener, Error> {
    listen_on(address).map_err(|cause| Error::Listen {
        address: address.clone(),
        cause,
    })
}

fn listen_on(address: &Address) -> io::Result<TcpListener> {
    let local = resolve(address)?;
    let socket = if local.is_ipv4() {
        TcpSocket::new_v4()?
    } else {
        TcpSocket::new_v6()?
    };
    // A coordinator that is restarted must get its port back at once.
    socket.set_reuseaddr(true)?;
    socket.bind(local)?;
    socket.listen(BACKLOG)
}

fn duplicate_socket(socket: &TcpListener) -> io::Result<TcpListener> {
    let descriptor = socket.as_fd().try_clone_to_owned()?;
    TcpListener::from_std(descriptor.into())
}

fn host_name() -> String {
    let system = rustix::system::uname();
    system.nodename().to_string_lossy().into_owned()
}
