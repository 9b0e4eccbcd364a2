//! Stand-in workers, which speak the protocol but do not search, so that two cores can play a thousand machines.
//!
//! A stand-in is a task of this process. Like a real worker, it has one connection for heartbeats and one for
//! uploads, and it serves its leases from the lowest block up. Where a real worker would search, it sleeps, and
//! then delivers [false results](crate::false_results) or blocks that were searched beforehand.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use matoms_proto::v1::report_request::News;
use matoms_proto::{
    CheckerClient, Client, Join, METHODS_KEY, PROTOCOL_VERSION, WriterClient, upload_at_once,
    upload_in_turn, v1,
};
use matoms_results::folder::DraftName;
use matoms_results::{FORMAT_VERSION, Grid, Level};
use matoms_search::Span;
use tokio::sync::{Barrier, watch};
use tokio::time::{Instant, sleep, sleep_until};
use tonic::Status;

use crate::false_results::{Source, draft_path, false_digest, false_files};

/// How the stand-ins of a run behave.
#[derive(Clone)]
pub struct Role {
    /// The level and the range of the run.
    pub grid: Grid,
    /// Where the blocks that they upload come from.
    pub source: Source,
    /// How long a stand-in sleeps for each x. If this is zero, it only uploads, one block right after the other.
    pub pace: Duration,
    /// The results folder, if they write their own files.
    pub write_to: Option<PathBuf>,
    /// Whether the run has `--prove`.
    pub proves: bool,
}

/// What a lease asks a worker to deliver.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Duty {
    /// The bytes of a block.
    Upload,
    /// Only the hash of a block, as an audit.
    Digest,
    /// The files of a whole part.
    Write,
}

/// One delivery that a lease asks for: a block, or a part. Tickets sort by their span, so the lowest goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ticket {
    span: Span,
    lease_id: u64,
    duty: Duty,
}

/// The tickets of all leases in `reply`. The worker has such a function too, but keeps it private.
fn tickets(reply: &v1::DutiesReply) -> impl Iterator<Item = Ticket> {
    let leases = reply.poll.iter().flat_map(|poll| &poll.leases);
    leases.flat_map(|lease| {
        let stated = reply.duties.iter().find(|duty| duty.lease_id == lease.id);
        let (duty, ranges) = match stated {
            None => (Duty::Upload, &lease.blocks[..]),
            Some(stated) if stated.part.is_none() => (Duty::Digest, &lease.blocks[..]),
            Some(stated) => (Duty::Write, stated.part.as_slice()),
        };
        ranges.iter().map(move |&range| Ticket {
            span: range.try_into().unwrap(),
            lease_id: lease.id,
            duty,
        })
    })
}

/// Runs one stand-in until it is dropped, or until a call fails.
///
/// It connects and registers, and then waits at `all_connected` for the others. It begins to ask for leases `delay`
/// after that.
pub async fn work(
    join: Join,
    worker_id: u64,
    role: Role,
    all_connected: Arc<Barrier>,
    delay: Duration,
) -> Result<(), Status> {
    let transport = join.transport(false).unwrap();
    let mut control = join.client_over(transport.clone()).unwrap();
    let writer = join.writer_over(transport.clone()).unwrap();
    control.hello(hello(worker_id)).await?;
    let heartbeat = if role.proves {
        Heartbeat::Orders(join.checker_over(transport).unwrap())
    } else if role.write_to.is_some() {
        Heartbeat::Duties(writer.clone())
    } else {
        Heartbeat::Poll(control)
    };

    let mut stand_in = StandIn {
        worker_id,
        role,
        uploads: join.client(false).unwrap(),
        writer,
    };
    match stand_in.role.write_to.clone() {
        Some(root) => stand_in.enlist(&root).await?,
        // This opens the connection for uploads before the measurement starts.
        None => drop(stand_in.uploads.hello(hello(worker_id)).await?),
    }

    all_connected.wait().await;
    sleep(delay).await;
    let (sender, receiver) = watch::channel(v1::DutiesReply::default());
    tokio::select! {
        result = heartbeat.keep_polling(worker_id, &sender) => result,
        result = stand_in.keep_serving(receiver) => result,
    }
}

/// The request with which a stand-in registers. It claims to know the methods that a run with `--prove` asks for.
fn hello(worker_id: u64) -> tonic::Request<v1::HelloRequest> {
    let mut request = tonic::Request::new(v1::HelloRequest {
        protocol_version: PROTOCOL_VERSION,
        format_version: FORMAT_VERSION,
        worker_id,
        name: format!("light-{worker_id}"),
        build: "bench".into(),
        threads: 1,
    });
    request.metadata_mut().insert(METHODS_KEY, 1.into());
    request
}

/// The call with which a stand-in keeps in touch and learns its leases. Which one it is depends on its role.
enum Heartbeat {
    Poll(Client),
    Duties(WriterClient),
    Orders(CheckerClient),
}

impl Heartbeat {
    /// Makes one call, and returns its leases in the form that `Duties` gives.
    async fn call(&mut self, request: v1::PollRequest) -> Result<v1::DutiesReply, Status> {
        Ok(match self {
            Self::Poll(client) => v1::DutiesReply {
                poll: Some(client.poll(request).await?.into_inner()),
                duties: Vec::new(),
            },
            Self::Duties(client) => client.duties(request).await?.into_inner(),
            Self::Orders(client) => client.orders(request).await?.into_inner().duties.unwrap(),
        })
    }

    /// Calls again and again, and publishes each reply in `latest`. It returns only with an error. Once the run is
    /// done it waits for ever, since a trial takes a stand-in that ends for a failure.
    async fn keep_polling(
        mut self,
        worker_id: u64,
        latest: &watch::Sender<v1::DutiesReply>,
    ) -> Result<(), Status> {
        loop {
            let revision = latest
                .borrow()
                .poll
                .as_ref()
                .map_or(0, |poll| poll.revision);
            let request = v1::PollRequest {
                worker_id,
                revision,
                failures: Vec::new(),
            };
            let reply = self.call(request).await?;
            let is_done = reply.poll.as_ref().is_some_and(|poll| poll.done);
            latest.send_replace(reply);
            if is_done {
                return std::future::pending().await;
            }
        }
    }
}

/// The half of a stand-in that serves tickets. Each delivery takes a clone, so that it can run as a task of its own.
#[derive(Clone)]
struct StandIn {
    worker_id: u64,
    role: Role,
    uploads: Client,
    writer: WriterClient,
}

impl StandIn {
    /// Proves to the coordinator that both see the results folder `root`, by an empty probe file for each table.
    async fn enlist(&mut self, root: &Path) -> Result<(), Status> {
        let probe = DraftName {
            lease: 0,
            attempt: self.worker_id,
        };
        let tables = self.role.grid.level.tables();
        let paths: Vec<_> = tables.map(|table| draft_path(root, probe, table)).collect();
        for path in &paths {
            std::fs::write(path, "")?;
        }
        let request = v1::EnlistRequest {
            worker_id: self.worker_id,
            attempt: probe.attempt,
        };
        self.writer.enlist(request).await?;
        for path in &paths {
            std::fs::remove_file(path)?;
        }
        Ok(())
    }

    /// Serves the lowest ticket of the `latest` leases that it has not served yet, again and again. It returns only
    /// with an error.
    async fn keep_serving(
        &self,
        mut latest: watch::Receiver<v1::DutiesReply>,
    ) -> Result<(), Status> {
        let mut served = BTreeSet::new();
        loop {
            let next = tickets(&latest.borrow_and_update())
                .filter(|ticket| !served.contains(ticket))
                .min();
            let Some(ticket) = next else {
                // The sender outlives this loop, so waiting cannot fail.
                let _ = latest.changed().await;
                continue;
            };
            if self.role.pace.is_zero() {
                self.serve_at_once(ticket).await?;
            } else {
                self.serve_at_pace(ticket).await;
            }
            served.insert(ticket);
        }
    }

    /// Uploads the block of `ticket`, and waits until the coordinator has it.
    async fn serve_at_once(&self, ticket: Ticket) -> Result<(), Status> {
        loop {
            match self.clone().upload(ticket).await {
                // An upload that was cut off for want of memory is made again.
                Err(status) if status.code() == tonic::Code::ResourceExhausted => {
                    sleep(Duration::from_secs(1)).await
                }
                uploaded => return uploaded,
            }
        }
    }

    /// Sleeps for as long as the search of `ticket` would take, and then starts its delivery. Like a real worker, a
    /// stand-in goes on to the next ticket while that is under way.
    async fn serve_at_pace(&self, ticket: Ticket) {
        let started = Instant::now();
        let Ticket {
            span,
            lease_id,
            duty,
        } = ticket;
        for block in self.role.grid.blocks(span) {
            let searched = span.up_to(block.last()).unwrap();
            sleep_until(started + self.role.pace * searched.width()).await;
            if duty == Duty::Write {
                tokio::spawn(self.clone().report(lease_id, News::Progress(block.into())));
            }
        }
        match duty {
            Duty::Upload => {
                assert!(
                    self.role.grid.level == Level::Counts,
                    "a stand-in has no rows to upload"
                );
                tokio::spawn(self.clone().upload(ticket));
            }
            Duty::Digest => {
                let computed = v1::Computed {
                    block: Some(span.into()),
                    digest: false_digest(span),
                    factorizations: span.width().into(),
                };
                tokio::spawn(self.clone().report(lease_id, News::Computed(computed)));
            }
            Duty::Write => {
                tokio::spawn(self.clone().write(ticket));
            }
        }
    }

    /// Uploads the block of a ticket once, from the role's source.
    async fn upload(mut self, Ticket { span, lease_id, .. }: Ticket) -> Result<(), Status> {
        let header = v1::Header {
            worker_id: self.worker_id,
            lease_id,
            block: Some(span.into()),
        };
        let source = &self.role.source;
        match self.role.grid.level.row_table() {
            // The iterator is lazy, so rows are fetched from the source only once the coordinator asks for them.
            Some(_) => {
                let pieces = tokio_stream::iter(std::iter::once(span).flat_map(&**source));
                upload_in_turn(&mut self.uploads, header, pieces).await
            }
            None => upload_at_once(&mut self.uploads, header, source(span)).await,
        }
    }

    /// Tells the coordinator some `news` of a lease.
    async fn report(mut self, lease_id: u64, news: News) -> Result<(), Status> {
        let request = v1::ReportRequest {
            worker_id: self.worker_id,
            lease_id,
            news: Some(news),
        };
        self.writer.report(request).await?;
        Ok(())
    }

    /// Writes false files for the part of a ticket, and reports them.
    async fn write(self, Ticket { span, lease_id, .. }: Ticket) -> Result<(), Status> {
        let grid = Grid {
            span,
            ..self.role.grid
        };
        let root = self.role.write_to.clone().unwrap();
        let name = DraftName {
            lease: lease_id,
            attempt: self.worker_id,
        };
        let sealed = tokio::task::spawn_blocking(move || false_files(&root, grid, name))
            .await
            .unwrap();
        let files = sealed.part.files.iter().map(|file| v1::WrittenFile {
            bytes: file.bytes,
            sha256: file.sha256.0.into(),
        });
        let written = v1::Written {
            attempt: name.attempt,
            files: files.collect(),
            digests: grid.blocks(span).map(false_digest).collect(),
        };
        self.report(lease_id, News::Written(written)).await
    }
}
