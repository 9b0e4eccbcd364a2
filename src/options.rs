//! Groups of flags that several commands share.
//!
//! A command takes a group into its own `Args` with `#[command(flatten)]`. So a flag has one name, one variable and one
//! line of help wherever it appears. The doc comments of the fields are that help. The methods turn a group into what
//! the other crates take: a range, a pool of threads, or the limits for one matrix.

use std::path::{Path, PathBuf};
use std::time::Duration;

use matoms_algebra::Limits;
use matoms_algebra::big::{BigUint, Effort, Matrix, abridged};
use matoms_results::{Grid, Level};
use matoms_search::family::RangeError;
use matoms_search::{Family, Sieve, Span};
use matoms_store::folder::{MANIFEST, Snapshot};
use matoms_store::threads;
use matoms_text::Label;
use matoms_worker::Threads;

use crate::build_name::BUILD;
#[allow(deprecated)]
pub use crate::compat::{Extent, Job, TimeLimit, matrix};
use crate::exit::bad_input;
pub use crate::values::{
    bound, check_bound, check_fraction, count, duration, duration_of_seconds, fraction, one_of,
};
use crate::values::{prime, thread_count};

/// The positions of `family` from `--from` to `--to`. A range that the family does not have is bad input.
pub fn span(family: Family, from: u32, to: u32) -> anyhow::Result<Span> {
    family.range(from, to).map_err(|error| match error {
        RangeError::Reversed { .. } => bad_input(format!("--from {from} is above --to {to}")),
        error => bad_input(error),
    })
}

/// What to search, and how much of it to store. In a folder that exists, whatever is left out is the folder's own.
#[derive(clap::Args)]
pub struct Range {
    /// Which matrices: bisymmetric ones by minimum entry x, or all 2×2 ones by second-smallest entry z [default: bisymmetric]
    #[arg(long, env = "MATOMS_FAMILY", value_parser = one_of(Family::ALL, Family::name))]
    pub(crate) family: Option<Family>,
    /// The largest x, up to 10^8, or z, up to 4000; 20000, 20_000, 20,000, 2e4 and 2*10^4 are the same
    #[arg(long, env = "MATOMS_TO", value_name = "N", value_parser = bound, allow_negative_numbers = true)]
    pub(crate) to: Option<u32>,
    /// The smallest x or z [default: 1]
    #[arg(long, env = "MATOMS_FROM", value_name = "M", value_parser = bound, allow_negative_numbers = true)]
    pub(crate) from: Option<u32>,
    /// How much to store; every level has the census [default: factorizations]
    #[arg(long, env = "MATOMS_KEEP", value_name = "LEVEL", value_parser = one_of(&Level::ALL, Level::name))]
    pub(crate) keep: Option<Level>,
}

impl Range {
    /// The range and level that these flags mean for a new folder.
    pub fn grid(&self) -> anyhow::Result<Grid> {
        match self.to {
            Some(to) => self.grid_for_new_folder(to),
            None => Err(bad_input("--to <N> is required")),
        }
    }

    /// The range and level that these flags mean for the folder `out`, which may hold an earlier run.
    pub fn grid_in(&self, out: &Path) -> anyhow::Result<Grid> {
        let error = match Snapshot::read(out) {
            Ok(snapshot) => return self.grid_resuming(snapshot.folder.manifest.grid()),
            Err(error) => error,
        };
        match self.to {
            // If the folder is damaged, opening it for the run tells what is wrong with it, or mends that.
            Some(to) => self.grid_for_new_folder(to),
            None if out.join(MANIFEST).exists() => Err(error.into()),
            None => Err(bad_input(format!(
                "--to <N> is required, since {out:?} holds no run to resume"
            ))),
        }
    }

    /// Fills in the flags that were left out with their defaults.
    fn grid_for_new_folder(&self, to: u32) -> anyhow::Result<Grid> {
        let family = self.family.unwrap_or(Family::Bisymmetric);
        let from = self.from.unwrap_or(1);
        Ok(Grid {
            level: self.keep.unwrap_or(Level::Factorizations),
            span: span(family, from, to)?,
        })
    }

    /// Fills in the flags that were left out from the `earlier` run.
    fn grid_resuming(&self, earlier: Grid) -> anyhow::Result<Grid> {
        let family = self.family.unwrap_or(earlier.span.family());
        let from = self.from.unwrap_or(earlier.span.bounds().from);
        let to = self.to.unwrap_or(earlier.span.bounds().to);
        Ok(Grid {
            level: self.keep.unwrap_or(earlier.level),
            span: span(family, from, to)?,
        })
    }
}

/// The checks of a run by other methods than the search.
#[derive(clap::Args)]
pub(crate) struct ProofFlags {
    /// End only when all of the range is proved; it does only what is not proved yet, and mends what it refutes
    #[arg(long, env = "MATOMS_PROVE", value_parser = clap::builder::BoolishValueParser::new())]
    pub prove: bool,
    /// End only when this share of the range has been computed again by the plain method
    #[arg(long, env = "MATOMS_RECOMPUTE", value_name = "FRACTION", value_parser = fraction, default_value = "0")]
    pub recompute: f64,
}

/// The flags that `run` and `coordinator` share: what to search, where the results go, and how they are audited.
#[derive(clap::Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub range: Range,
    /// The results folder
    #[arg(
        long,
        env = "MATOMS_OUT",
        value_name = "DIR",
        default_value = "results"
    )]
    pub out: PathBuf,
    /// The share of the blocks that are computed twice, beside each worker's first; 0 turns audits off
    #[arg(long, env = "MATOMS_AUDIT", value_name = "FRACTION", value_parser = fraction, default_value = "0.02")]
    pub audit: f64,
    /// Compute again every block that two machines have not confirmed, and mend what differs
    #[arg(long, env = "MATOMS_DOUBLE_CHECK", value_parser = clap::builder::BoolishValueParser::new())]
    pub double_check: bool,
    /// Serve the live page and Prometheus metrics on this address, without a password
    #[arg(long, env = "MATOMS_HTTP", value_name = "ADDR")]
    pub http: Option<matoms_proto::Address>,
    /// Start even if the results are not expected to fit on the disk
    #[arg(long, env = "MATOMS_IGNORE_DISK_SPACE", value_parser = clap::builder::BoolishValueParser::new())]
    pub ignore_disk_space: bool,
}

/// The flags `--from` and `--to` where they choose a stretch of a folder or a table that exists already.
#[derive(clap::Args)]
pub struct Within {
    /// The smallest x or z [default: the start of its range]
    #[arg(long, value_name = "M", value_parser = bound, allow_negative_numbers = true)]
    pub from: Option<u32>,
    /// The largest x or z [default: the end of its range]
    #[arg(long, value_name = "N", value_parser = bound, allow_negative_numbers = true)]
    pub to: Option<u32>,
}

impl Within {
    /// The stretch that the flags choose of the range `whole`. It need not lie within that.
    ///
    /// An end that is left out is that of `whole`, but it never passes the end that is given. So a bound outside
    /// `whole` is later reported as such, and not as a range whose ends are reversed.
    pub fn of(&self, whole: Span) -> anyhow::Result<Span> {
        let whole_bounds = whole.bounds();
        let from = match (self.from, self.to) {
            (Some(from), _) => from,
            (None, Some(to)) => whole_bounds.from.min(to),
            (None, None) => whole_bounds.from,
        };
        let to = self.to.unwrap_or(whole_bounds.to.max(from));
        span(whole.family(), from, to)
    }
}

/// The flag `--threads`.
#[derive(clap::Args)]
pub struct Cores {
    /// How many threads search [default: all that this process is allocated]
    #[arg(long, env = "MATOMS_THREADS", value_name = "T", value_parser = thread_count())]
    pub(crate) threads: Option<u16>,
}

impl Cores {
    /// How many threads to use, and what has set that number.
    pub fn threads(&self) -> Threads {
        Threads::choose(self.threads.map(usize::from))
    }

    /// Starts that many threads.
    pub fn pool(&self) -> anyhow::Result<rayon::ThreadPool> {
        Ok(threads::pool("work", self.threads().count)?)
    }
}

/// The flags of a process that searches: its threads, its instructions, and the name of its machine.
#[derive(clap::Args)]
pub struct Engine {
    #[command(flatten)]
    pub cores: Cores,
    /// Search, encode, check and count without vector instructions; the results are the same
    #[arg(long, env = "MATOMS_PORTABLE", value_parser = clap::builder::BoolishValueParser::new())]
    portable: bool,
    #[command(flatten)]
    machine: Machine,
}

/// The flag `--name`.
#[derive(clap::Args)]
pub struct Machine {
    /// Trust goes by this name, so give it to one machine only [default: the host name]
    #[arg(long, env = "MATOMS_NAME")]
    name: Option<Label>,
}

impl Machine {
    /// The name under which this machine's work is recorded.
    pub fn name(&self) -> Label {
        match &self.name {
            Some(name) => name.clone(),
            None => matoms_worker::machine_name(),
        }
    }
}

impl Engine {
    /// The name under which this machine's work is recorded.
    pub fn name(&self) -> Label {
        self.machine.name()
    }

    /// The sieve to search with. With `--portable`, this call turns vector instructions off for the whole process.
    pub fn sieve(&self) -> Sieve {
        choose_sieve(self.portable)
    }
}

/// The fastest sieve that may be used. If `is_portable`, vector instructions are first turned off for the whole process.
pub(crate) fn choose_sieve(is_portable: bool) -> Sieve {
    if is_portable {
        matoms_simd::stay_portable();
    }
    Sieve::default()
}

/// The name of this build as the ledger records it: the version, the hash of the sources, the processor and the kernel.
pub fn build(sieve: Sieve) -> anyhow::Result<Label> {
    let architecture = std::env::consts::ARCH;
    let kernel = sieve.kernel.name();
    let name = format!("{} {architecture}-{kernel}", BUILD);
    Ok(name.parse()?)
}

/// The flags that say what the answer for one matrix may use: how much time, and which primes are known already.
#[derive(clap::Args)]
pub struct Means {
    /// Give up on a matrix after this time
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "10s")]
    time_limit: Duration,
    /// A prime factor of the determinant that you know; it is tested, and a wrong one changes no answer [repeatable]
    #[arg(long = "prime", value_name = "P", value_parser = prime, allow_negative_numbers = true)]
    primes: Vec<BigUint>,
}

impl Means {
    /// The limits for one matrix, of which `divisors` bounds the number of divisors. Its time starts to run now.
    pub fn effort(&self, divisors: usize) -> Effort<'_> {
        Effort::new(Limits {
            time: self.time_limit,
            divisors,
        })
        .with_primes(&self.primes)
    }

    /// Reads the one matrix of a command line. It warns of each `--prime` that does not divide the determinant, since
    /// that was probably mistyped.
    pub fn matrix(&self, words: &[String]) -> anyhow::Result<Matrix> {
        let matrix = big_matrix(words)?;
        for prime in &self.primes {
            if matrix.abs_determinant() % prime != BigUint::ZERO {
                let prime = abridged(prime);
                tracing::warn!(
                    event = "input",
                    "--prime {prime} does not divide the determinant"
                );
            }
        }
        Ok(matrix)
    }
}

/// Reads a matrix with entries of any size, which the shell may have cut into several words.
pub fn big_matrix(words: &[String]) -> anyhow::Result<Matrix> {
    words.join(" ").parse().map_err(bad_input)
}
