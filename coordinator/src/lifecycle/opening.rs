//! Opens a coordinator: takes its ports, threads and folder, and builds the queue from what the folder holds.
//!
//! The ports and the pools of threads are taken before the folder is, so a start that lacks them writes nothing. The
//! join file is written last, so a worker that finds it also finds a port that accepts.

use std::sync::mpsc::channel;

use matoms_store::IoContext;
use matoms_store::evidence::Attester;
use matoms_store::folder::Writable;
use matoms_store::ledger::Voter;
use matoms_store::threads::{self, BlockingPool};
use rayon::ThreadPool;

use super::Coordinator;
use super::ports::Ports;
use crate::counter::Counter;
use crate::disk::credentials::Credentials;
use crate::disk::goals::Goals;
use crate::disk::ledger::Ledger;
use crate::disk::results::Results;
use crate::disk::spool::Spool;
use crate::error::Error;
use crate::folder_thread::FolderThread;
use crate::hub::Hub;
use crate::limits::Limits;
use crate::queue::{self, Queue, Resume};
use crate::service::{Service, server};
use crate::settings::Settings;

/// The most parts that are merged in one batch. They share the syncs that list them, but none is listed before all are
/// written.
const MERGES_PER_BATCH: usize = 64;
/// Intake threads store and check what workers deliver. They also wait for the disk, so a cluster gets up to this many
/// more of them than can compute at once.
const EXTRA_INTAKE_THREADS: usize = 4;

impl Coordinator {
    /// Takes the ports and the folder, and writes the join file. Settings that cannot be met and ports that are taken
    /// are refused before the first write.
    pub async fn open(settings: Settings) -> Result<Self, Error> {
        let outside_credentials = credentials_from_outside_the_folder(&settings)?;
        let limits = Limits::claim().doing("serve", &settings.out)?;
        let ports = Ports::open(&settings, limits)?;
        let pools = Pools::start(&settings, limits).doing("serve", &settings.out)?;

        let mut writable = Writable::open(&settings.out, settings.grid)?;
        let credentials = match outside_credentials {
            Some(credentials) => credentials,
            None => Credentials::read_or_create(&settings.own_credentials())?,
        };
        let spool = Spool::open(&writable)?;
        // Opening the ledger and the results may read many files, so both run on the pool. `notes` is what the ledger
        // attests, to which `Results::open` adds the other facts on record.
        let open_ledger = || Ledger::open(&mut writable, &spool, settings.double_check);
        let (ledger, notes) = pools.merge.install(open_ledger)?;
        let open_results = || Results::open(writable, notes, &ledger, attester(&settings));
        let results = pools.merge.install(open_results)?;

        let known_counts = results.evidence.notes().counts();
        let counter = Counter::new(results.manifest(), known_counts, &settings, pools.count);
        let goals = Goals::new(&results, settings.prove, settings.recompute);
        let checks = settings.checks();
        let options = queue::Options {
            counts: counter.stretches().to_vec(),
            double_check: settings.double_check,
            has_own_worker: settings.own_worker.is_some(),
            merges: MERGES_PER_BATCH,
            owed: goals.owed_at_the_start(&results),
            has_methods: checks.have_methods(),
            workers: limits.workers,
            // `resume_queue` fills this in.
            examine: Vec::new(),
        };
        let queue = resume_queue(&settings, options, &results.writable, &spool, &ledger)?;
        let lease_timeout = settings.policy.lease_timeout;
        let (hub, receivers) = Hub::new(
            queue,
            lease_timeout,
            spool,
            ledger,
            checks,
            pools.intake,
            pools.merge,
        );
        hub.set_folder_overview(results.overview());

        let service = Service::new(hub.clone(), lease_timeout, limits);
        let in_process = server::in_process(service.clone());
        // Only a certificate or a key that TLS cannot use makes this fail.
        let servers = server::servers(service, &credentials, settings.insecure)
            .await
            .map_err(|_| Error::Credentials(settings.credentials_path()))?;
        let join = credentials.join(ports.advertised_address(&settings)?, settings.insecure);
        settings.write_join_files(&join)?;

        let (to_counter, count_requests) = channel();
        Ok(Self {
            settings,
            folder_thread: FolderThread::new(results, goals, hub.clone(), to_counter),
            hub,
            receivers,
            servers,
            ports,
            join,
            in_process,
            counter,
            count_requests,
        })
    }
}

/// Checks the settings, and returns the credentials to use unless they are the folder's own.
fn credentials_from_outside_the_folder(settings: &Settings) -> Result<Option<Credentials>, Error> {
    if let Some(given) = settings.inspect()? {
        return Ok(Some(given));
    }
    match Credentials::check_readable(&settings.own_credentials()) {
        Ok(()) => Ok(None),
        // They are another user's. But no worker from outside is expected, so any credentials will do.
        Err(_) if settings.own_worker.is_some() => Ok(Some(Credentials::generate())),
        Err(error) => Err(error),
    }
}

/// The name and the build under which the coordinator attests its own checks.
fn attester(settings: &Settings) -> Attester {
    let by = match &settings.name {
        Some(name) => Voter::Worker(name.clone()),
        None => Voter::Coordinator,
    };
    Attester {
        by,
        build: settings.build.clone(),
    }
}

/// The threads for each kind of slow work. They are separate, so that no kind waits behind another.
struct Pools {
    /// These store and check what workers deliver.
    intake: BlockingPool,
    /// These merge and examine parts, and compute the blocks that are in dispute.
    merge: ThreadPool,
    /// These work out the true numbers of splits.
    count: ThreadPool,
}

impl Pools {
    fn start(settings: &Settings, limits: Limits) -> std::io::Result<Self> {
        // A run with its own worker was given a number of threads by its user, and the pools keep to that.
        let size = match settings.own_worker {
            Some(worker_threads) => limits.threads.min(worker_threads),
            None => limits.threads,
        };
        let extra_for_intake = match settings.own_worker {
            Some(_) => 1,
            None => limits.uploads.min(EXTRA_INTAKE_THREADS),
        };
        Ok(Self {
            intake: BlockingPool::new("intake", size + extra_for_intake)?,
            merge: threads::pool("merge", size)?,
            count: threads::pool("count", size)?,
        })
    }
}

/// Makes the queue for what the folder holds. It fills in `options.examine`, with the listed parts that are in doubt or
/// missing, and those for which the spool has a computation.
fn resume_queue(
    settings: &Settings,
    mut options: queue::Options,
    writable: &Writable,
    spool: &Spool,
    ledger: &Ledger,
) -> Result<Queue, Error> {
    let manifest = &writable.folder.manifest;
    let votes = spool.load()?;

    let suspect = manifest.parts.iter().filter(|part| part.suspect);
    options.examine = suspect.map(|part| part.range).collect();
    options.examine.extend(writable.absent());
    if let Some(lowest) = options.examine.iter().min() {
        let parts = options.examine.len();
        let part = lowest.named();
        tracing::warn!(
            event = "suspect",
            parts,
            "{parts} part(s), the first for {part}, are missing, damaged or in doubt; what of them cannot be vouched for is computed again"
        );
    }

    // A computation of a listed block was left by a crash or a repair. The queue must know what the files hold before
    // it can weigh it.
    let listed_to = manifest.listed().map(|listed| listed.last());
    for &(block, _) in &votes {
        if listed_to.is_some_and(|end| block.last() <= end) {
            options.examine.push(block);
        }
    }
    let resume = Resume {
        listed_to: listed_to.map(|end| end.0),
        votes,
        shut_out: ledger.shut_out(),
        ..Resume::default()
    };
    let seed = rand::random();
    Ok(Queue::with_options(
        manifest.grid(),
        settings.policy,
        resume,
        seed,
        options,
    ))
}
