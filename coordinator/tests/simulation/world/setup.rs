//! Draws a world from a seed, and starts its coordinator, for the first time or again.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use matoms_coordinator::queue::{Options, Policy, Queue, Resume};
use matoms_search::{Family, Span};
use matoms_store::{Grid, Level};
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, SeedableRng};

use super::World;
use crate::actors::{Flaw, Kind, Machine, Worker};
use crate::digests::random_wrong_digest;
use crate::disk::Disk;
use crate::proofs::Proofs;
use crate::truth::Truth;

/// This is 16 steps, so some of a worker's silences, which last up to 59 steps, end its leases and some do not.
const LEASE_TIMEOUT: Duration = Duration::from_secs(8);

/// The machines of the first run are numbered from 0, and there are at most five. New ones start at this number.
const FIRST_NEW_MACHINE: usize = 10;

/// The flaws that a machine is drawn from. Half of all machines are sound.
const FLAWS: [Flaw; 12] = [
    Flaw::Noisy,
    Flaw::Flaky,
    Flaw::Biased,
    Flaw::Biased,
    Flaw::Invalid,
    Flaw::Stuck,
    Flaw::None,
    Flaw::None,
    Flaw::None,
    Flaw::None,
    Flaw::None,
    Flaw::None,
];

/// A level, and the region from which the range of a run at that level is drawn.
struct Region {
    level: Level,
    from: u32,
    /// The range has at most this many values of x or z.
    width: u32,
}

impl Region {
    const fn new(level: Level, from: u32, width: u32) -> Self {
        Self { level, from, width }
    }
}

/// These have few blocks, which keeps the checks cheap. A part near 10⁶ has eight blocks, near 2·10⁶ two, and then one.
const BISYMMETRIC_REGIONS: [Region; 5] = [
    Region::new(Level::Counts, 1, 9000),
    Region::new(Level::Factorizations, 1, 1100),
    Region::new(Level::Factorizations, 1_000_000, 40),
    Region::new(Level::NonAtoms, 2_097_152, 24),
    Region::new(Level::NonAtoms, 4_194_300, 16),
];

/// In this family blocks are uneven, since each z ends one. In the last region, a single z has several parts.
const GENERAL_REGIONS: [Region; 3] = [
    Region::new(Level::Counts, 55, 14),
    Region::new(Level::NonAtoms, 24, 16),
    Region::new(Level::Factorizations, 128, 1),
];

/// Draws a range that starts at the start of a region half of the time, and otherwise somewhere in its first half.
fn draw_bisymmetric_grid(random: &mut SmallRng) -> Grid {
    let region = BISYMMETRIC_REGIONS.choose(random).unwrap();
    let starts_with_region: bool = random.random();
    let from = if starts_with_region {
        region.from
    } else {
        region.from + random.random_range(0..region.width / 2)
    };
    let to = from + random.random_range(0..region.width);
    Grid {
        level: region.level,
        span: Span::new(from, to).unwrap(),
    }
}

fn draw_general_grid(random: &mut SmallRng) -> Grid {
    let region = GENERAL_REGIONS.choose(random).unwrap();
    let to = region.from + random.random_range(0..region.width);
    Grid {
        level: region.level,
        span: Family::General.range(region.from, to).unwrap(),
    }
}

impl World {
    /// Draws a range, a share of audits and one to five machines, and starts the coordinator on an empty folder.
    pub fn new(seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut grid = draw_bisymmetric_grid(&mut random);
        if Self::has_general_family(seed) {
            grid = draw_general_grid(&mut random);
        }
        let audit = [0.0, 0.02, 0.3, 1.0][random.random_range(0..4)];
        let policy = Policy {
            lease_timeout: LEASE_TIMEOUT,
            audit,
        };
        let mut world = Self {
            random,
            grid,
            policy,
            counts_splits: seed % 3 == 1 && grid.span.family() == Family::Bisymmetric,
            disk: Disk::default(),
            proofs: Proofs::default(),
            workers: Vec::new(),
            truth: Truth::default(),
            covered: BTreeSet::new(),
            // `start_coordinator` replaces this queue.
            queue: Queue::with_options(grid, policy, Resume::default(), seed, Options::default()),
            now: Duration::ZERO,
            messages: Vec::new(),
            disk_tasks: VecDeque::new(),
            disputes: VecDeque::new(),
        };
        let machines = 1 + seed as usize % 5;
        world.replace_workers(0, machines);
        world.start_coordinator();
        world
    }

    /// Whether the world of this seed searches the general family, as one in seven does.
    pub fn has_general_family(seed: u64) -> bool {
        seed % 7 == 3
    }

    /// A world whose run counts its splits, and whose only machine makes the same mistake in every block.
    pub fn with_one_biased_machine(seed: u64) -> Self {
        let mut world = Self::new(seed);
        world.replace_workers(0, 1);
        for worker in &mut world.workers {
            worker.machine.flaw = Flaw::Biased;
        }
        world.counts_splits = true;
        world.start_coordinator();
        world
    }

    /// Replaces all workers by those of one new, sound machine.
    pub fn replace_workers_by_sound_machine(&mut self) {
        self.replace_workers(FIRST_NEW_MACHINE, 1);
    }

    /// Replaces all workers by those of `count` machines, numbered from `first`. Each has one to three workers.
    fn replace_workers(&mut self, first: usize, count: usize) {
        self.workers.clear();
        for number in first..first + count {
            let machine = self.draw_machine(number, number == first);
            let workers = *[1, 1, 2, 3].choose(&mut self.random).unwrap();
            for _ in 0..workers {
                let kinds = [Kind::Streamer, Kind::Writer, Kind::Writer, Kind::Released];
                let kind = *kinds.choose(&mut self.random).unwrap();
                self.workers
                    .push(Worker::new(machine, kind, &mut self.random));
            }
        }
    }

    /// Draws the machine with this `number`. The first of a run is neither flawed nor very slow, so that the run can
    /// end. A machine that has been seen in an earlier run stays what it was.
    fn draw_machine(&mut self, number: usize, is_first: bool) -> Machine {
        let drawn_flaw = FLAWS[self.random.random_range(0..FLAWS.len())];
        let flaw = if is_first { Flaw::None } else { drawn_flaw };
        let is_very_slow = !is_first && self.chance(0.15);
        let mut speed = self.random.random_range(0.2..1.0);
        if is_very_slow {
            speed /= 100.0;
        }
        match self
            .truth
            .machines
            .values()
            .find(|machine| machine.number == number)
        {
            Some(&known) => known,
            None => Machine {
                number,
                flaw,
                speed,
                renames: 0,
            },
        }
    }

    /// Starts a new coordinator on the folder as it is. All that the last one had in memory is lost.
    pub(super) fn start_coordinator(&mut self) {
        // The clock starts again at 0, and a silent worker stays silent for the rest of its time.
        for worker in &mut self.workers {
            worker.silent_until = worker.silent_until.saturating_sub(self.now);
            worker.reconnect();
        }
        self.now = Duration::ZERO;
        self.messages.clear();
        self.disk_tasks.clear();
        self.disputes.clear();

        let resume = self.disk.resume(self.grid);
        let mut options = self.disk.options(&resume);
        if self.counts_splits {
            options.counts = self.draw_stretches_to_count();
        }
        options.has_methods = self.proofs.are_wanted();
        options.owed = self.proofs.owed(&self.disk, self.grid, &[self.grid.span]);
        options.merges = *[1, 3, 64].choose(&mut self.random).unwrap();
        self.truth.note_restart(&resume.votes);
        let seed = self.random.random();
        self.queue = Queue::with_options(self.grid, self.policy, resume, seed, options);
        self.take_effects();
    }

    /// Cuts the range in two after a random part. If that is the last part, there is only one stretch.
    fn draw_stretches_to_count(&mut self) -> Vec<Span> {
        let cut = self.grid.parts().choose(&mut self.random).unwrap().last();
        let stretches = [self.grid.span.up_to(cut), self.grid.span.after(cut)];
        stretches.into_iter().flatten().collect()
    }

    /// Starts a double check of the finished folder, which may first lose its ledger and gain wrong blocks. It is done
    /// by one to three machines, which are either those of the first run or new ones.
    pub fn restart_as_double_check(&mut self) {
        self.disk.spool.records.clear();
        if self.chance(0.5) {
            self.disk.ledger.clear();
        }
        self.spoil_random_blocks();
        self.disk.double_check_start = Some(self.disk.ledger.len());
        self.truth.note_start_of_double_check(&self.disk);

        let first_machine = *[0, FIRST_NEW_MACHINE].choose(&mut self.random).unwrap();
        let machines = self.random.random_range(1..=3);
        // The new workers' start times are counted from 0 already, so `start_coordinator` must not shift them.
        self.now = Duration::ZERO;
        self.replace_workers(first_machine, machines);
        self.start_coordinator();
    }

    /// Gives none, a tenth or half of the listed blocks wrong bytes, without a trace in the manifest or the ledger.
    fn spoil_random_blocks(&mut self) {
        let share = *[0.0, 0.1, 0.5].choose(&mut self.random).unwrap();
        for part in &mut self.disk.parts {
            for (&block, digest) in &mut part.blocks {
                if self.random.random_bool(share) {
                    *digest = random_wrong_digest(block, &mut self.random);
                }
            }
        }
    }
}
