//! How many threads a worker may use: as many as it is asked to, or else as many as the process is allocated.

use std::num::NonZero;

/// A number of threads, and where it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Threads {
    /// The number of threads. It is at least 1, unless 0 was asked for.
    pub count: usize,
    /// What the log names as the origin of that number: a flag, a variable of Slurm, or the machine.
    pub source: &'static str,
}

impl Threads {
    /// Takes the number that was `asked` for. Without one it takes the allocation by Slurm, if there is one and the
    /// process may use that many processors, and otherwise all that it may use.
    pub fn choose(asked: Option<usize>) -> Self {
        if let Some(count) = asked {
            return Self {
                count,
                source: "--threads",
            };
        }
        // `available_parallelism` knows affinity and cgroups, but a Slurm site may set neither.
        let available = std::thread::available_parallelism().map_or(1, NonZero::get);
        let by_slurm = Self::from_variable("SLURM_CPUS_PER_TASK")
            .or_else(|| Self::from_variable("SLURM_CPUS_ON_NODE"));
        match by_slurm {
            Some(allocated) if allocated.count <= available => allocated,
            _ => Self {
                count: available,
                source: "processors, affinity and cgroups",
            },
        }
    }

    /// Reads the environment variable `name`, if it is set to a positive number.
    fn from_variable(name: &'static str) -> Option<Self> {
        let value = std::env::var(name).ok()?;
        let count: NonZero<usize> = value.parse().ok()?;
        Some(Self {
            count: count.get(),
            source: name,
        })
    }
}
