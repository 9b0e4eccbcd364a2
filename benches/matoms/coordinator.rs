//! What one coordinator sustains, against workers that have their blocks ready.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use matoms_proto::v1::upload_request::Piece;
use matoms_proto::{CHUNK_BYTES, Client, Join, PROTOCOL_VERSION, v1};
use matoms_results::block::{BlockWriter, Hashed, write_block};
use matoms_results::{FORMAT_VERSION, Grid, Level};
use matoms_search::{Census, Residue, Sieve, Span};
use rustix::process::{Resource, getrlimit, setrlimit};
use tokio::sync::{Barrier, watch};
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use crate::measure::{BINARY, Bench, JOIN, Process};

/// The chunks and the trailer of a block.
type Source = Arc<dyn Fn(Span) -> Vec<Piece> + Send + Sync>;

fn pieces(write: impl FnOnce(&mut Hashed<Vec<u8>>) -> std::io::Result<()>) -> Vec<Piece> {
    let mut output = Hashed::new(Vec::new());
    write(&mut output).unwrap();
    let trailer = Piece::Trailer(v1::Trailer { length: output.count(), digest: output.digest().0.into() });
    output.inner.chunks(CHUNK_BYTES).map(|chunk| Piece::Chunk(chunk.to_vec().into())).chain([trailer]).collect()
}

/// A false census that takes no search, and that the coordinator checks as it does a true one. It
/// counts only the largest non-atom, which has `a = d = 1`.
fn stand_in(x: u32) -> Census {
    let wide = u64::from(x);
    let gap = (1..wide / 2).rev().map(|u| u * (wide - 2 - u)).find(|&gap| num_integer::gcd(gap, wide) == 1).unwrap();
    let primes: Vec<_> = matoms_algebra::primes::factor_u64(wide).iter().map(|power| power.prime as u64).collect();
    fn coprime(n: u64, primes: &[u64]) -> u64 {
        primes.split_first().map_or(n, |(p, rest)| coprime(n, rest) - coprime(n / p, rest))
    }
    let (atoms, largest_y) = (coprime(1 + wide * wide / 4 - wide, &primes) - 1, wide + gap);
    Census { x, factorizations: 1, non_atoms: 1, atoms, largest_y, residue: Residue::of(largest_y) }
}

async fn upload(client: &mut Client, header: v1::Header, source: &Source) -> Result<(), Status> {
    let (sender, rest) = tokio::sync::mpsc::channel(1);
    let requests = tokio_stream::once(Piece::Header(header)).chain(ReceiverStream::new(rest));
    let mut replies = client.upload(requests.map(|piece| v1::UploadRequest { piece: Some(piece) })).await?.into_inner();
    if replies.message().await?.is_some_and(|reply| reply.outcome() == v1::Outcome::Proceed) {
        for piece in source(header.block.unwrap().try_into().unwrap()) {
            sender.send(piece).await.unwrap_or_default();
        }
        replies.message().await?;
    }
    Ok(())
}

/// Like a real worker it has two connections, and its heartbeats go on while it uploads.
async fn work(join: Join, worker_id: u64, source: Source, start: Arc<Barrier>) -> Result<(), Status> {
    let (mut control, mut uploads) = (join.client(false).unwrap(), join.client(false).unwrap());
    let (name, build) = (format!("light-{worker_id}"), "bench".into());
    let hello = v1::HelloRequest {
        protocol_version: PROTOCOL_VERSION,
        format_version: FORMAT_VERSION,
        worker_id,
        name,
        build,
        threads: 1,
    };
    uploads.hello(hello.clone()).await?;
    control.hello(hello).await?;
    start.wait().await;
    let (news, mut latest) = watch::channel(v1::PollReply::default());
    let polling = async {
        loop {
            let revision = news.borrow().revision;
            news.send_replace(
                control.poll(v1::PollRequest { worker_id, revision, failures: Vec::new() }).await?.into_inner(),
            );
            if news.borrow().done {
                return std::future::pending().await;
            }
        }
    };
    let uploading = async {
        let mut sent = BTreeSet::new();
        loop {
            let leases = latest.borrow_and_update().leases.clone();
            let tickets =
                leases.iter().flat_map(|lease| lease.blocks.iter().map(|&block| (block.from, block.to, lease.id)));
            let Some(ticket @ (from, to, lease_id)) = tickets.filter(|ticket| !sent.contains(ticket)).min() else {
                latest.changed().await.unwrap_or_default();
                continue;
            };
            sent.insert(ticket);
            upload(&mut uploads, v1::Header { worker_id, lease_id, block: Some(v1::Range { from, to }) }, &source)
                .await?;
        }
    };
    tokio::select! { result = polling => result, result = uploading => result }
}

struct Load {
    status: v1::StatusReply,
    seconds: f64,
    peak: f64,
}

/// Runs until all is merged, or for `limit`, under the usual soft limit on open files.
fn load(bench: &Bench, grid: Grid, workers: u64, source: Source, limit: Duration) -> Load {
    bench.clear();
    let job = format!("--from {} --to {} --keep {}", grid.span.from(), grid.span.to(), grid.level);
    let script = format!(r#"ulimit -Sn 1024; exec "$0" coordinator {job} --audit 0 --listen 127.0.0.1:0"#);
    let coordinator = Process(bench.command("sh").args(["-c", &script, BINARY]).spawn().unwrap());
    let join = (0..1000).find_map(|_| {
        Join::read(&bench.path(JOIN)).inspect_err(|_| std::thread::sleep(Duration::from_millis(10))).ok()
    });
    let join = join.expect("the coordinator starts");
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let (start, mut client) = (Arc::new(Barrier::new(workers as usize + 1)), join.client(false).unwrap());
        let mut crowd: JoinSet<_> =
            (0..workers).map(|id| work(join.clone(), id, source.clone(), start.clone())).collect();
        tokio::time::timeout(Duration::from_secs(60), start.wait()).await.expect("all workers connect");
        let started = Instant::now();
        loop {
            tokio::time::sleep(Duration::from_millis(if workers > 100 { 500 } else { 20 })).await;
            let status = client.status(v1::StatusRequest {}).await.unwrap().into_inner();
            assert!(crowd.try_join_next().is_none() && status.live_workers() as u64 == workers, "a worker dropped out");
            if started.elapsed() > limit || status.state() == v1::RunState::Complete {
                return Load { status, seconds: started.elapsed().as_secs_f64(), peak: coordinator.peak().unwrap() };
            }
        }
    })
}

pub fn capacity(bench: &mut Bench) {
    let mut files = getrlimit(Resource::Nofile);
    files.current = files.maximum.map(|most| most.min(10_000));
    setrlimit(Resource::Nofile, files).unwrap();
    let crowd = |bench: &mut Bench, load: &Load| {
        bench.target("  leases lost", load.status.counters.unwrap().leases_expired as f64, "", ..=0.0);
        bench.target("  the coordinator's peak memory", load.peak, "MiB", ..=512.0);
    };

    let grid = Grid { level: Level::Counts, span: Span::new(1_000_000, 5_000_000).unwrap() };
    let source =
        |block: Span| pieces(|output| BlockWriter(output).finish(&block.xs().map(stand_in).collect::<Vec<_>>()));
    let counts = load(bench, grid, 1000, Arc::new(source), Duration::from_secs(45));
    let counters = counts.status.counters.unwrap();
    bench.report("1000 workers at level counts: leases", counters.leases_granted as f64 / counts.seconds, "/s");
    bench.report("  blocks", counters.blocks as f64 / counts.seconds, "/s");
    crowd(bench, &counts);

    let pool = rayon::ThreadPoolBuilder::new().build().unwrap();
    for level in [Level::Factorizations, Level::NonAtoms] {
        let grid = Grid { level, span: Span::new(1, 8000).unwrap() };
        let search =
            |block| (block, pieces(|output| write_block(&pool, Sieve::default(), level, block, || true, output)));
        let blocks: HashMap<_, _> = grid.blocks(grid.span).map(search).collect();
        let source: Source = Arc::new(move |block| blocks[&block].clone());
        let few = load(bench, grid, 8, source.clone(), Duration::from_secs(120));
        let rate = few.status.counters.unwrap().factorizations as f64 / few.seconds;
        bench.report(&format!("8 workers at level {level}: factorizations merged"), rate / 1e6, "M/s");
        bench.report("  bytes", few.status.counters.unwrap().bytes as f64 / few.seconds / 1e6, "MB/s");
        let many = load(bench, grid, 1000, source, Duration::from_secs(120));
        bench.report("  the same range from 1000 workers", many.seconds, "s");
        crowd(bench, &many);
    }
}
