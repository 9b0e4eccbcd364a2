//! A coordinator's threads around the queue, and its mishaps, all driven by one seed.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use matoms_coordinator::queue::*;
use matoms_search::{Family, Position, Span};
use matoms_store::{Grid, Level};
use matoms_text::Label;
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{Rng, SeedableRng};

use crate::actors::{Flaw, Kind, Machine, Message, Worker, digest};
use crate::disk::{Disk, Health, MERGE_STEPS};
use crate::proofs::Proofs;
use crate::truth::Truth;

const LEASE_TIMEOUT: Duration = Duration::from_secs(8);
pub const STEP: Duration = Duration::from_millis(500);

/// What the keeper does, in order.
enum Task {
    Merge(Vec<Merge>),
    Examine(Span),
    Review(BTreeSet<Label>),
    Discard(FileId),
    Count(Span),
}

pub struct World {
    pub random: SmallRng,
    pub grid: Grid,
    pub policy: Policy,
    pub queue: Queue,
    pub disk: Disk,
    pub workers: Vec<Worker>,
    pub truth: Truth,
    pub proofs: Proofs,
    /// The kinds of trouble that have come up.
    pub met: BTreeSet<&'static str>,
    pub now: Duration,
    /// The run counts its factorizations, which exposes every wrong block.
    pub counts: bool,
    pub messages: Vec<Message>,
    tasks: VecDeque<Task>,
    disputes: VecDeque<Span>,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        // Small parts are cheap to check. Those near 10⁶ have eight blocks, near 2·10⁶ two, then one.
        let shapes = [
            (Level::Counts, 1, 9000),
            (Level::Factorizations, 1, 1100),
            (Level::Factorizations, 1_000_000, 40),
            (Level::NonAtoms, 2_097_152, 24),
            (Level::NonAtoms, 4_194_300, 16),
        ];
        let &(level, from, width) = shapes.choose(&mut random).unwrap();
        let from = from
            + if random.random() {
                0
            } else {
                random.random_range(0..width / 2)
            };
        let mut grid = Grid {
            level,
            span: Span::new(from, from + random.random_range(0..width)).unwrap(),
        };
        // Here blocks are uneven, since each z ends one. The parts of the last shape are pieces of a z.
        if seed % 7 == 3 {
            let shapes = [
                (Level::Counts, 55, 14),
                (Level::NonAtoms, 24, 16),
                (Level::Factorizations, 128, 1),
            ];
            let &(level, from, width) = shapes.choose(&mut random).unwrap();
            grid = Grid {
                level,
                span: Family::General
                    .range(from, from + random.random_range(0..width))
                    .unwrap(),
            };
        }
        let policy = Policy {
            lease_timeout: LEASE_TIMEOUT,
            audit: [0.0, 0.02, 0.3, 1.0][random.random_range(0..4)],
        };
        let queue = Queue::with_options(grid, policy, Resume::default(), seed, Options::default());
        let (disk, workers, truth, met, now, messages, tasks, disputes) = Default::default();
        let counts = seed % 3 == 1 && grid.span.family() == Family::Bisymmetric;
        let mut world = Self {
            random,
            grid,
            policy,
            queue,
            disk,
            workers,
            truth,
            proofs: Proofs::default(),
            met,
            now,
            counts,
            messages,
            tasks,
            disputes,
        };
        world.cast(0, 1 + seed as usize % 5);
        world.start();
        world
    }

    /// A run that counts, and whose only machine makes the same mistake in every block.
    pub fn with_a_lone_lossy_machine(seed: u64) -> Self {
        let mut world = Self::new(seed);
        world.cast(0, 1);
        world
            .workers
            .iter_mut()
            .for_each(|worker| worker.machine.flaw = Flaw::Biased);
        world.counts = true;
        world.start();
        world
    }

    pub fn bring_a_sound_machine(&mut self) {
        self.cast(10, 1);
    }

    /// Replaces the workers by those of `count` machines. The first one is sound.
    fn cast(&mut self, first: usize, count: usize) {
        let random = &mut self.random;
        self.workers.clear();
        for number in first..first + count {
            let flaws = [
                Flaw::Noisy,
                Flaw::Flaky,
                Flaw::Biased,
                Flaw::Biased,
                Flaw::Invalid,
                Flaw::Stuck,
            ];
            let flaw = flaws
                .get(random.random_range(0..12))
                .filter(|_| number > first)
                .map_or(Flaw::None, |&it| it);
            let slowness = if number > first && random.random_bool(0.15) {
                100.0
            } else {
                1.0
            };
            // A machine of an earlier run stays what it was.
            let known = self
                .truth
                .machines
                .values()
                .find(|machine| machine.number == number)
                .copied();
            let speed = random.random_range(0.2..1.0) / slowness;
            let machine = known.unwrap_or(Machine {
                number,
                flaw,
                speed,
                aliases: 0,
            });
            for _ in 0..*[1, 1, 2, 3].choose(random).unwrap() {
                let kind = *[Kind::Streamer, Kind::Writer, Kind::Writer, Kind::Released]
                    .choose(random)
                    .unwrap();
                self.workers.push(Worker::new(machine, kind, random));
            }
        }
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// Checks the invariants, and takes on what the queue asks for.
    pub fn follow(&mut self) {
        self.queue.sanity_check();
        if self.queue.is_done() && self.truth.machines_at_end.is_none() {
            self.truth.machines_at_end = Some(self.machines_at_work());
        }
        let (mut tasks, mut counts, mut examinations) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(effect) = self.queue.poll_effect() {
            match (effect, tasks.last_mut()) {
                (Effect::Merge(merge), Some(Task::Merge(merges))) => merges.push(merge),
                (Effect::Merge(merge), _) => tasks.push(Task::Merge(vec![merge])),
                (Effect::Review(names), _) => tasks.push(Task::Review(names)),
                (Effect::Discard(_, file), _) => tasks.push(Task::Discard(file)),
                (Effect::Referee(block), _) => self.disputes.push_back(block),
                (Effect::Report(Report::Lost { leases: 1.., .. }), _) => {
                    self.met.insert("lost lease");
                }
                (Effect::Report(Report::Rechecking { .. }), _) => {
                    self.met.insert("recheck");
                }
                (Effect::Report(Report::ShutOut { name, .. }), _) => {
                    self.truth.announced.insert(name);
                }
                (Effect::Report(Report::Mended { block }), _) => self.truth.named.push(block),
                (Effect::Report(Report::Stalled { .. }), _) => {
                    self.met.insert("stall");
                }
                (Effect::Report(Report::SelfAudit { .. }), _) => {
                    self.met.insert("self-audit");
                }
                (Effect::Examine(part), _) => examinations.push(Task::Examine(part)),
                (Effect::Count(stretch), _) => counts.push(Task::Count(stretch)),
                _ => {}
            }
        }
        self.tasks
            .extend(tasks.into_iter().chain(counts).chain(examinations));
    }

    /// Half a second. `faults` scales the chance of every mishap; at 0 there are none.
    pub fn step(&mut self, faults: f64) {
        self.now += STEP;
        self.queue.handle_tick(self.now);
        self.follow();
        (0..self.workers.len()).for_each(|index| self.work(index, faults));
        for message in std::mem::take(&mut self.messages) {
            self.carry(message, faults);
        }
        if self.chance(0.2)
            && let Some(block) = self.disputes.pop_front()
        {
            self.rule(block);
        }
        while self.chance(0.6) && self.chore() {}
        if self.chance(0.03 * faults) {
            let records = self
                .disk
                .spool
                .records
                .iter_mut()
                .filter(|record| record.file.is_some());
            records
                .choose(&mut self.random)
                .into_iter()
                .for_each(|record| record.torn = true);
        }
        // A listed part decays while it is open, so that its merge comes upon the damage.
        if let Some(Task::Merge(merges)) = self.tasks.front()
            && let Some(part) = self
                .disk
                .parts
                .iter_mut()
                .find(|part| part.range.first() == merges[0].part.first())
            && merges[0]
                .blocks
                .iter()
                .any(|settled| settled.file != FileId::LISTED)
            && self.random.random_bool(0.1 * faults)
        {
            part.health = Health::Damaged;
            self.truth.harmed.extend(part.blocks.keys());
        }
        if self.chance(0.05) {
            self.bring_back();
        }
        let is_merging = matches!(self.tasks.front(), Some(Task::Merge(_)));
        if !self.queue.is_done() && self.chance(if is_merging { 0.08 } else { 0.015 } * faults) {
            self.crash();
        }
    }

    fn rule(&mut self, block: Span) {
        let (by, build, lease) = (
            Voter::Coordinator,
            "test".parse().unwrap(),
            LeaseId(self.random.random()),
        );
        let vote = Vote {
            by,
            build,
            digest: digest(block, 0),
            audit: false,
            file: None,
        };
        let (_, vote) = self
            .keep(Duty::Upload, lease, vec![(block, vote)])
            .remove(0);
        self.queue.handle_ruling(self.now, block, vote);
        self.met.insert("ruling");
        self.follow();
    }

    pub fn chore(&mut self) -> bool {
        match self.tasks.pop_front() {
            None => return false,
            Some(Task::Discard(file)) => self.disk.spool.delete(file),
            Some(Task::Examine(part)) => {
                self.queue
                    .handle_examined(self.now, part, self.disk.examine(part))
            }
            Some(Task::Count(stretch)) => {
                let is_wrong = |&(block, found): &(Span, _)| {
                    stretch.covers(block) && found != digest(block, 0)
                };
                let wrong: Vec<_> = self
                    .disk
                    .blocks()
                    .filter(is_wrong)
                    .map(|(block, _)| block)
                    .collect();
                for part in &mut self.disk.parts {
                    part.suspect |= wrong.iter().any(|&block| part.range.covers(block));
                }
                self.truth.harmed.extend(&wrong);
                self.met.extend(wrong.first().map(|_| "miscount"));
                self.queue.handle_counted(self.now, &wrong, &[]);
            }
            Some(Task::Review(names)) => {
                let doubts = self.disk.review(&names);
                self.truth.check_doubts(&self.disk, &doubts);
                self.revise_debts(|_| true);
                self.queue.handle_review(self.now, &doubts);
                self.truth.note_review(&names);
                self.truth.check_manifest(&self.disk);
            }
            Some(Task::Merge(merges)) => {
                let (merged, loss) = self.merge(&merges, MERGE_STEPS);
                self.revise_debts(|part| merges[..merged].iter().any(|merge| merge.part == part));
                (0..merged).for_each(|_| self.queue.handle_merged(self.now));
                loss.into_iter()
                    .for_each(|loss| self.queue.handle_merge_failed(self.now, loss));
                self.met.extend(loss.map(|loss| {
                    if loss == Loss::Part {
                        "lost part"
                    } else {
                        "lost file"
                    }
                }));
                self.truth.check_manifest(&self.disk);
            }
        }
        self.follow();
        true
    }

    fn merge(&mut self, merges: &[Merge], steps: usize) -> (usize, Option<Loss>) {
        merges
            .iter()
            .flat_map(|merge| &merge.blocks)
            .for_each(|settled| self.truth.check_merge(&self.disk, settled));
        self.disk.merge(self.grid, merges, steps)
    }

    fn bring_back(&mut self) {
        for part in self
            .disk
            .parts
            .iter_mut()
            .filter(|part| part.health == Health::Absent)
        {
            part.health = Health::Whole;
            self.queue.handle_second_look(self.now, &[part.range]);
            self.met.insert("returned part");
        }
        self.follow();
    }

    /// The coordinator dies, perhaps within a merge, and comes back, perhaps with a longer range or
    /// to a part that is harmed.
    fn crash(&mut self) {
        if let Some(Task::Merge(merges)) = self.tasks.pop_front() {
            let steps = self.random.random_range(0..=MERGE_STEPS);
            let (merged, _) = self.merge(&merges, steps);
            // The keeper notes what it has mended only after the merge.
            let listed = merges[..merged]
                .iter()
                .filter(|_| steps > 0)
                .flat_map(|merge| &merge.blocks);
            self.truth
                .unnamed
                .extend(listed.map(|settled| settled.block));
            self.met.extend((merged > 1).then_some("crash in a batch"));
        }
        if self.chance(0.15) {
            let block = self.grid.block_of(self.grid.span.last()).unwrap();
            let to = block.last().0 + self.random.random_range(0..2 * block.width() + 3);
            self.grid.span = Span::of(self.grid.span.first(), Position(to))
                .unwrap()
                .rounded_out();
        }
        if self.chance(0.3)
            && let Some(part) = self.disk.parts.iter_mut().choose(&mut self.random)
        {
            if part.health == Health::Whole && self.random.random() {
                part.health = Health::Absent;
            } else {
                // Damage that leaves size and time alone is not noticed at the start.
                (part.health, part.suspect) =
                    (Health::Damaged, part.suspect || self.random.random());
            }
            self.truth.harmed.extend(part.blocks.keys());
        }
        self.start();
    }

    pub fn start(&mut self) {
        for worker in &mut self.workers {
            worker.silent_until = worker.silent_until.saturating_sub(self.now);
            worker.reconnect();
        }
        (self.now, self.messages, self.tasks, self.disputes) = Default::default();
        let (resume, mut options) = self.disk.resume(self.grid);
        if self.counts {
            let cut = self.grid.parts().choose(&mut self.random).unwrap().last();
            options.counts = [self.grid.span.up_to(cut), self.grid.span.after(cut)]
                .into_iter()
                .flatten()
                .collect();
        }
        options.has_methods = self.proofs.are_wanted();
        options.owed = self.proofs.owed(&self.disk, self.grid, [self.grid.span]);
        options.merges = *[1, 3, 64].choose(&mut self.random).unwrap();
        (
            self.truth.reviewed,
            self.truth.announced,
            self.truth.machines_at_end,
        ) = Default::default();
        self.truth.restored = resume.votes.iter().map(|&(block, _)| block).collect();
        self.queue = Queue::with_options(
            self.grid,
            self.policy,
            resume,
            self.random.random(),
            options,
        );
        self.follow();
    }

    /// Starts a double check of the finished folder, which may have lost its ledger and gained errors.
    pub fn begin_double_check(&mut self) {
        self.disk.spool.records.clear();
        if self.chance(0.5) {
            self.disk.ledger.clear();
        }
        let spoiled = *[0.0, 0.1, 0.5].choose(&mut self.random).unwrap();
        for (&block, found) in self.disk.parts.iter_mut().flat_map(|part| &mut part.blocks) {
            if self.random.random_bool(spoiled) {
                *found = digest(block, self.random.random::<u64>() | 2);
            }
        }
        self.disk.mark = Some(self.disk.ledger.len());
        (self.truth.before, self.truth.named, self.truth.unnamed) =
            (self.disk.blocks().collect(), vec![], vec![]);
        let (first, count) = (
            *[0, 10].choose(&mut self.random).unwrap(),
            self.random.random_range(1..=3),
        );
        self.now = Duration::ZERO;
        self.cast(first, count);
        self.start();
    }
}
