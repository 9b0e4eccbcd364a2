//! How a worker gets admitted by a coordinator, before it asks for any lease.
//!
//! It says `Hello`, whose reply gives the level of the run and the *lease timeout*, which is how long it may stay
//! silent before its leases go to others. A worker that is to write its own files then *enlists*: it shows that it sees
//! the coordinator's results folder.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use matoms_proto::{
    Address, Client, ConnectError, Join, METHODS_KEY, PROTOCOL_VERSION, Transport, WriterClient, v1,
};
use matoms_store::{FORMAT_VERSION, Level, format_versions};
use tonic::{Code, Request, Response, Status};

use crate::clients::{Clients, call_within, leave};
use crate::drafts::{DraftFolders, Enlistment};
use crate::engine::Engine;
use crate::error::{Error, SessionError};
use crate::heartbeat::Remote;
use crate::settings::Settings;

/// The longest wait for one step of the handshake. A longer one would bear with a busier coordinator, but notice
/// later that it has moved.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// A `Hello` gets this long even if the worker is about to give up, so that its last try can succeed.
const SHORTEST_WAIT: Duration = Duration::from_secs(2);

/// What a worker needs in order to introduce itself.
pub struct Handshake<'a> {
    pub settings: &'a Settings,
    pub join: &'a Join,
    pub worker_id: u64,
    pub engine: &'a Arc<Engine>,
    /// The time until the worker gives up on finding a coordinator.
    pub time_left: Duration,
}

/// What a worker knows of a coordinator that has admitted it.
pub struct Admission {
    pub address: Address,
    pub level: Level,
    pub lease_timeout: Duration,
    pub clients: Clients,
    /// Where the worker writes its files, or `None` if it streams.
    pub draft_folders: Option<DraftFolders>,
    /// How to make a new connection, or `None` if the coordinator is in this process.
    pub remote: Option<Remote>,
}

impl Handshake<'_> {
    /// Connects to the coordinator, says `Hello`, and enlists if the settings ask for that.
    pub async fn run(self) -> Result<Admission, SessionError> {
        let join = self.join;
        let shared_connection = self.connect()?;
        let mut control = join.client_over(shared_connection.clone())?;
        let uploads = join.client_over(self.connect()?)?;

        let response = self.hello(&mut control).await?;
        // With this key the coordinator says that the run proves or recomputes. The leases then come from the service
        // `Checker`, which also says by what method to compute each.
        let leases_name_methods = response.metadata().contains_key(METHODS_KEY);
        let reply = response.into_inner();
        let writer = join.writer_over(shared_connection.clone())?;
        let Some(level) = reply.level().known() else {
            let status = Status::failed_precondition("its level is unknown here");
            return Err(SessionError::call(&join.address, status));
        };

        let draft_folders = match &self.settings.write_to {
            Some(root) => {
                self.enlist(&mut control, writer.clone(), level, root)
                    .await?
            }
            None => None,
        };
        let checker = if leases_name_methods {
            Some(join.checker_over(shared_connection)?)
        } else {
            None
        };
        Ok(Admission {
            address: join.address.clone(),
            level,
            lease_timeout: Duration::from_millis(reply.lease_timeout_millis),
            clients: Clients {
                control,
                uploads,
                writer,
                checker,
            },
            draft_folders,
            remote: self.remote(),
        })
    }

    /// Returns a new connection, or the direct way to a coordinator in this process.
    fn connect(&self) -> Result<Transport, ConnectError> {
        match &self.settings.in_process {
            Some(transport) => Ok(transport.clone()),
            None => self.join.transport(self.settings.insecure),
        }
    }

    fn remote(&self) -> Option<Remote> {
        if self.settings.in_process.is_some() {
            return None;
        }
        Some(Remote {
            join: self.join.clone(),
            insecure: self.settings.insecure,
        })
    }

    /// Offers each version of the result files' format that this build knows, until the coordinator takes one. The
    /// version depends on the run's family, which the worker does not know yet. If the coordinator takes none, the
    /// error is its refusal of the last.
    async fn hello(&self, control: &mut Client) -> Result<Response<v1::HelloReply>, SessionError> {
        let limit = self.time_left.clamp(SHORTEST_WAIT, LONGEST_WAIT);
        let mut untried = format_versions().into_iter();
        loop {
            let format_version = untried.next().expect("the last version ends the loop");
            // Before a version is offered, the search of its families must give some known answers. For
            // `FORMAT_VERSION` that was tested when the worker started.
            if format_version != FORMAT_VERSION && !self.engine.knows_answers(format_version) {
                return Err(SessionError::Fatal(Error::KnownAnswer.into()));
            }
            let request = self.hello_request(format_version);
            let reply = call_within(&self.join.address, limit, control.hello(request)).await;
            let versions_differ = matches!(
                &reply,
                Err(SessionError::Call { status, .. }) if status.code() == Code::FailedPrecondition
            );
            if !versions_differ || untried.len() == 0 {
                return reply;
            }
        }
    }

    /// The request also tells, in its metadata, that this worker understands leases that name a method.
    fn hello_request(&self, format_version: u32) -> Request<v1::HelloRequest> {
        let mut request = Request::new(v1::HelloRequest {
            protocol_version: PROTOCOL_VERSION,
            format_version,
            worker_id: self.worker_id,
            name: self.settings.name.as_str().into(),
            build: self.settings.build.as_str().into(),
            threads: self.settings.threads as u32,
        });
        request.metadata_mut().insert(METHODS_KEY, 1.into());
        request
    }

    /// Asks to write files into the results folder `root`. Returns `None` if the coordinator lacks the service
    /// `Writer`, so that the worker has to stream.
    async fn enlist(
        &self,
        control: &mut Client,
        writer: WriterClient,
        level: Level,
        root: &Path,
    ) -> Result<Option<DraftFolders>, SessionError> {
        let enlisting = DraftFolders::enlist(writer, self.worker_id, level, root, self.engine);
        match call_within(&self.join.address, LONGEST_WAIT, enlisting).await {
            Ok(Enlistment::Accepted(folders)) => Ok(Some(folders)),
            Ok(Enlistment::Failed(halt)) => {
                leave(control, self.worker_id).await;
                Err(SessionError::Fatal(halt))
            }
            Err(SessionError::Call { status, .. }) if status.code() == Code::Unimplemented => {
                tracing::warn!(
                    event = "streaming",
                    "the coordinator is too old for --write-to, so this worker streams its results"
                );
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
