//! Puts the services together into gRPC servers, with TLS, the check of the token, and limits on messages and streams.
//!
//! The standard health and reflection services need no token, and all others do. A worker in the same process reaches
//! the services directly, and needs none either.

use std::convert::Infallible;
use std::time::Duration;

use matoms_proto::v1::checker_server::CheckerServer;
use matoms_proto::v1::coordinator_server::{Coordinator, CoordinatorServer};
use matoms_proto::v1::verdicts_server::VerdictsServer;
use matoms_proto::v1::watch_server::WatchServer;
use matoms_proto::v1::writer_server::WriterServer;
use matoms_proto::{DESCRIPTORS, MESSAGE_LIMIT, STREAM_LIMIT, Transport};
use tonic::service::interceptor::InterceptedService;
use tonic::service::{Interceptor, Routes};
use tonic::transport::{Identity, Server, ServerTlsConfig};
use tonic::{Request, Status};
use tower::ServiceExt;

use super::Service;
use super::finished::{Finished, range_is_complete};
use crate::disk::credentials::Credentials;

/// A peer that has not finished the TLS handshake by then is dropped. It is long since a whole cluster may connect at
/// once.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);
/// Without pings, a half-open connection would go unnoticed for ever.
const PING_INTERVAL: Duration = Duration::from_secs(15);
/// A connection whose ping is not answered within this time is closed.
const PING_TIMEOUT: Duration = Duration::from_secs(60);
/// The largest HTTP/2 frame. With the default of 16 KiB, handling frames costs as much as encrypting them.
const FRAME_BYTES: u32 = 1 << 17;

/// The two servers that answer on the gRPC port, one after the other.
pub struct Servers {
    pub running: GrpcServer,
    /// This one takes over when the range is complete, if the coordinator stays to tell late workers so.
    pub lingering: GrpcServer,
}

/// A server that has no connections yet.
#[derive(Clone)]
pub struct GrpcServer {
    /// How connections are set up.
    pub(super) builder: Server,
    /// The services that answer on them.
    pub(super) routes: Routes,
}

/// Lets only those calls through that carry the token.
#[derive(Clone, Copy)]
struct TokenCheck {
    /// The hash of the right header. Hashes compare in constant time, so timing gives nothing of the token away.
    expected: blake3::Hash,
}

impl TokenCheck {
    fn new(credentials: &Credentials) -> Self {
        let header = format!("Bearer {}", credentials.token.0);
        Self {
            expected: blake3::hash(header.as_bytes()),
        }
    }
}

impl Interceptor for TokenCheck {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        match request.metadata().get("authorization") {
            Some(given) if blake3::hash(given.as_bytes()) == self.expected => Ok(request),
            _ => Err(Status::unauthenticated(
                "the token is wrong; copy this coordinator's join file",
            )),
        }
    }
}

/// Answers every call that carries the token by saying that the range is complete.
#[derive(Clone, Copy)]
struct RefuseAsComplete(TokenCheck);

impl Interceptor for RefuseAsComplete {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        self.0.call(request)?;
        Err(range_is_complete())
    }
}

/// The services for a worker in the same process, without a socket, TLS or HTTP/2 frames.
pub fn in_process(service: Service) -> Transport {
    type HttpRequest = tonic::codegen::http::Request<tonic::body::Body>;
    let routes = Routes::new(coordinator(service.clone()))
        .add_service(checker(service.clone()))
        .add_service(writer(service));
    // The routes cannot fail, so this only gives their error the type that a transport has.
    let routes = ServiceExt::<HttpRequest>::map_err(routes, |never: Infallible| match never {});
    Transport::new(routes)
}

/// Builds both servers. It fails if the certificate or the key cannot be used, unless the servers are `insecure`.
pub async fn servers(
    service: Service,
    credentials: &Credentials,
    insecure: bool,
) -> Result<Servers, tonic::transport::Error> {
    let token = TokenCheck::new(credentials);
    let shared = routes_for_onlookers(&service, token).await;

    let running = shared
        .clone()
        .add_service(InterceptedService::new(coordinator(service.clone()), token))
        .add_service(InterceptedService::new(checker(service.clone()), token))
        .add_service(InterceptedService::new(writer(service.clone()), token));

    let finished = Finished(service.clone());
    let refuse = RefuseAsComplete(token);
    let lingering = shared
        .add_service(InterceptedService::new(coordinator(finished), token))
        .add_service(InterceptedService::new(checker(service.clone()), refuse))
        .add_service(InterceptedService::new(writer(service), refuse));

    let builder = connection_settings(credentials, insecure)?;
    Ok(Servers {
        running: GrpcServer {
            builder: builder.clone(),
            routes: running,
        },
        lingering: GrpcServer {
            builder,
            routes: lingering,
        },
    })
}

/// The services that only tell about the coordinator. They answer alike while it runs and while it lingers.
async fn routes_for_onlookers(service: &Service, token: TokenCheck) -> Routes {
    let (health_reporter, health) = tonic_health::server::health_reporter();
    health_reporter
        .set_serving::<CoordinatorServer<Service>>()
        .await;

    let verdicts = VerdictsServer::new(service.clone()).max_decoding_message_size(MESSAGE_LIMIT);
    let watch = WatchServer::new(service.clone()).max_decoding_message_size(MESSAGE_LIMIT);

    // Clients know one or the other version of reflection.
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let reflection_v1 = reflection().build_v1();
    let reflection_v1alpha = reflection().build_v1alpha();

    Routes::new(health)
        .add_service(InterceptedService::new(verdicts, token))
        .add_service(InterceptedService::new(watch, token))
        .add_service(reflection_v1.expect("the descriptors are built in"))
        .add_service(reflection_v1alpha.expect("the descriptors are built in"))
}

fn connection_settings(
    credentials: &Credentials,
    insecure: bool,
) -> Result<Server, tonic::transport::Error> {
    let builder = Server::builder()
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .max_concurrent_streams(STREAM_LIMIT)
        .max_frame_size(FRAME_BYTES);
    if insecure {
        return Ok(builder);
    }
    let identity = Identity::from_pem(&credentials.certificate, &credentials.key.0);
    let tls = ServerTlsConfig::new()
        .identity(identity)
        .timeout(HANDSHAKE_TIMEOUT);
    builder.tls_config(tls)
}

fn coordinator<S: Coordinator>(service: S) -> CoordinatorServer<S> {
    CoordinatorServer::new(service).max_decoding_message_size(MESSAGE_LIMIT)
}

fn writer(service: Service) -> WriterServer<Service> {
    WriterServer::new(service).max_decoding_message_size(MESSAGE_LIMIT)
}

fn checker(service: Service) -> CheckerServer<Service> {
    CheckerServer::new(service).max_decoding_message_size(MESSAGE_LIMIT)
}
