//! Makes connections and gRPC clients from a join file, and explains the calls that fail.
//!
//! Every call of such a client carries the join file's token. A connection uses TLS and trusts only the join file's
//! certificate. Without a certificate it is refused, unless the caller allows plain text.

use std::error::Error;
use std::time::Duration;

use tonic::body::Body;
use tonic::codegen::http;
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Status};
use tower::ServiceExt;
use tower::util::BoxCloneSyncService;

use crate::v1::coordinator_client::CoordinatorClient;
use crate::v1::{checker_client, verdicts_client, watch_client, writer_client};
use crate::{Join, SERVER_NAME};

/// How long making a connection may take, and again its TLS handshake. A longer time would bear with a slower
/// network, but notice later that the address is dead.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// How often a connection is pinged. Without pings, a half-open connection would go unnoticed for ever.
const PING_INTERVAL: Duration = Duration::from_secs(15);
/// A connection is closed if a ping goes unanswered for this long. That is generous, since a ping may wait behind
/// an upload.
const PING_TIMEOUT: Duration = Duration::from_secs(60);
/// The size of the largest reply that a client reads. It holds a status with as many workers as a coordinator
/// admits.
const REPLY_LIMIT: usize = 16 << 20;

/// Adds the metadata `authorization: Bearer TOKEN` to every call.
#[derive(Clone)]
pub struct Bearer(AsciiMetadataValue);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request
            .metadata_mut()
            .insert("authorization", self.0.clone());
        Ok(request)
    }
}

/// What carries calls: a connection, or the service itself within the same process.
pub type Transport = BoxCloneSyncService<http::Request<Body>, http::Response<Body>, Status>;

/// A client of the service `Coordinator`, which has the calls of a worker that streams, and the status.
pub type Client = CoordinatorClient<InterceptedService<Transport, Bearer>>;
/// A client of the service `Writer`, which has the calls of a worker that writes its own files.
pub type WriterClient = writer_client::WriterClient<InterceptedService<Transport, Bearer>>;

/// A client of the service `Watch`, which tells how much of a run is counted and proved.
pub type WatchClient = watch_client::WatchClient<InterceptedService<Transport, Bearer>>;

/// A client of the service `Checker`, which gives out the leases of a run that proves or recomputes.
pub type CheckerClient = checker_client::CheckerClient<InterceptedService<Transport, Bearer>>;
/// A client of the service `Verdicts`, which tells the whole verdict on a run's results.
pub type VerdictsClient = verdicts_client::VerdictsClient<InterceptedService<Transport, Bearer>>;

/// Why a join file is of no use. It shows before any connection is made.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum ConnectError {
    /// The file has no certificate, and plain text was not allowed.
    #[error(
        "the join file has no certificate, so the token would travel in plain text; pass --insecure to allow that"
    )]
    PlainText,
    /// The field with this name has a value that cannot be used.
    #[error("the {0} in the join file is not valid; copy the file again")]
    Invalid(&'static str),
}

impl Join {
    /// Returns a new connection to the coordinator, which is made only at the first call. `insecure` allows plain
    /// text if the join file has no certificate.
    pub fn channel(&self, insecure: bool) -> Result<Channel, ConnectError> {
        let endpoint = self
            .endpoint(insecure)?
            .connect_timeout(CONNECT_TIMEOUT)
            .tcp_nodelay(true)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .keep_alive_while_idle(true);
        Ok(endpoint.connect_lazy())
    }

    /// Returns the coordinator's address, with TLS if the join file has a certificate.
    fn endpoint(&self, insecure: bool) -> Result<Endpoint, ConnectError> {
        let scheme = if self.certificate.is_some() {
            "https"
        } else {
            "http"
        };
        let endpoint = Endpoint::from_shared(format!("{scheme}://{}", self.address))
            .map_err(|_| ConnectError::Invalid("address"))?;
        match &self.certificate {
            Some(pem) => {
                let tls = ClientTlsConfig::new()
                    .ca_certificate(Certificate::from_pem(pem))
                    .domain_name(SERVER_NAME)
                    .timeout(CONNECT_TIMEOUT);
                endpoint
                    .tls_config(tls)
                    .map_err(|_| ConnectError::Invalid("certificate"))
            }
            None if insecure => Ok(endpoint),
            None => Err(ConnectError::PlainText),
        }
    }

    /// Returns a new [`channel`](Self::channel), in the form that the clients of all services take.
    pub fn transport(&self, insecure: bool) -> Result<Transport, ConnectError> {
        let channel = self.channel(insecure)?;
        let service = channel.map_err(|error| Status::from_error(error.into()));
        Ok(Transport::new(service))
    }

    /// Returns a client of the service `Coordinator`, on a new connection.
    pub fn client(&self, insecure: bool) -> Result<Client, ConnectError> {
        self.client_over(self.transport(insecure)?)
    }

    /// Returns a client of the service `Coordinator` that calls through `transport`, which other clients may share.
    pub fn client_over(&self, transport: Transport) -> Result<Client, ConnectError> {
        let client = CoordinatorClient::with_interceptor(transport, self.bearer()?);
        Ok(client.max_decoding_message_size(REPLY_LIMIT))
    }

    /// Returns a client of the service `Writer` that calls through `transport`.
    pub fn writer_over(&self, transport: Transport) -> Result<WriterClient, ConnectError> {
        Ok(writer_client::WriterClient::with_interceptor(
            transport,
            self.bearer()?,
        ))
    }

    /// Returns a client of the service `Watch` that calls through `transport`.
    pub fn watch_over(&self, transport: Transport) -> Result<WatchClient, ConnectError> {
        let client = watch_client::WatchClient::with_interceptor(transport, self.bearer()?);
        Ok(client.max_decoding_message_size(REPLY_LIMIT))
    }

    /// Returns a client of the service `Checker` that calls through `transport`.
    pub fn checker_over(&self, transport: Transport) -> Result<CheckerClient, ConnectError> {
        Ok(checker_client::CheckerClient::with_interceptor(
            transport,
            self.bearer()?,
        ))
    }

    /// Returns a client of the service `Verdicts` that calls through `transport`.
    pub fn verdicts_over(&self, transport: Transport) -> Result<VerdictsClient, ConnectError> {
        let client = verdicts_client::VerdictsClient::with_interceptor(transport, self.bearer()?);
        Ok(client.max_decoding_message_size(REPLY_LIMIT))
    }

    fn bearer(&self) -> Result<Bearer, ConnectError> {
        let mut token: AsciiMetadataValue = format!("Bearer {}", self.token.0)
            .parse()
            .map_err(|_| ConnectError::Invalid("token"))?;
        token.set_sensitive(true);
        Ok(Bearer(token))
    }
}

/// Returns the chain of errors behind `status`, from its direct source to the root cause.
fn causes(status: &Status) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(status.source(), |&cause| cause.source())
}

/// Returns those of the [`causes`] that are I/O errors.
fn io_causes(status: &Status) -> impl Iterator<Item = &std::io::Error> {
    causes(status).filter_map(|cause| cause.downcast_ref())
}

/// Whether a call has failed because the other end showed another certificate than the join file's.
pub fn is_wrong_certificate(status: &Status) -> bool {
    // An error of TLS arrives wrapped in an I/O error.
    let mut wrapped = io_causes(status).filter_map(std::io::Error::get_ref);
    wrapped.any(|inner| {
        matches!(
            inner.downcast_ref(),
            Some(rustls::Error::InvalidCertificate(_))
        )
    })
}

/// Returns the root cause of a failed call, as one line without control characters.
pub fn describe(status: &Status) -> String {
    if io_causes(status).any(|error| error.kind() == std::io::ErrorKind::UnexpectedEof) {
        return "the connection was cut".into();
    }
    let cause = match causes(status).last() {
        Some(root_cause) => root_cause.to_string(),
        None => status.message().to_owned(),
    };
    cause.replace(char::is_control, " ")
}
