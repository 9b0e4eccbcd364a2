//! Scenarios with wrong and stuck workers that are too rare for the simulation to reach reliably.
//!
//! Most of them drive the queue by hand, through a run of a single block that is always audited.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use matoms_coordinator::Soundness;
use matoms_coordinator::queue::*;
use matoms_search::estimate::cost;
use matoms_search::{Family, Span};
use matoms_store::block::Digest;
use matoms_store::ledger::{Entry, Index};
use matoms_store::{Grid, Level};
use matoms_text::Label;

const LEASE_TIMEOUT: Duration = Duration::from_secs(4);

/// The digests of the right result and of a wrong one.
const RIGHT: Digest = Digest([0; 32]);
const WRONG: Digest = Digest([1; 32]);

/// The build of release 0.1.0, whose workers add their process id to the name of their host.
const RELEASED_BUILD: &str = "0.1.0+58a764d";
/// A build whose workers are called as their machine is.
const PRESENT_BUILD: &str = "test";

fn label(text: &str) -> Label {
    text.parse().unwrap()
}

/// The only block of a [`OneBlockRun`].
fn block() -> Span {
    Span::new(1, 200).unwrap()
}

/// The vote of the worker called `name`.
fn vote(name: &str, digest: Digest) -> Vote {
    Vote {
        by: Voter::Worker(label(name)),
        ..ruling(digest)
    }
}

/// The vote of the coordinator itself.
fn ruling(digest: Digest) -> Vote {
    Vote {
        by: Voter::Coordinator,
        build: label(PRESENT_BUILD),
        digest,
        audit: false,
        file: None,
    }
}

/// A queue for a range of one block, with a clock and the workers that have joined.
struct OneBlockRun {
    queue: Queue,
    now: Duration,
    workers: Vec<WorkerId>,
    /// How many file ids have been given out.
    files: u64,
}

impl OneBlockRun {
    /// Starts a search in an empty folder.
    fn new() -> Self {
        Self::with_options(Resume::default(), Options::default())
    }

    fn with_options(resume: Resume, options: Options) -> Self {
        let grid = Grid {
            level: Level::Counts,
            span: block(),
        };
        let policy = Policy {
            lease_timeout: LEASE_TIMEOUT,
            audit: 1.0,
        };
        let queue = Queue::with_options(grid, policy, resume, 1, options);
        Self {
            queue,
            now: Duration::ZERO,
            workers: Vec::new(),
            files: 0,
        }
    }

    /// Starts a double check of a folder whose result files hold the right bytes, and whose ledger has these `votes`.
    /// If any workers are `shut_out`, the first review puts the block in doubt.
    fn double_check(votes: Vec<Vote>, shut_out: &[&str]) -> Self {
        let mut options = Options::default();
        options.double_check = true;
        let resume = Resume {
            listed_to: Some(200),
            shut_out: shut_out.iter().copied().map(label).collect(),
            ..Resume::default()
        };
        let mut run = Self::with_options(resume, options);
        if !shut_out.is_empty() {
            assert!(matches!(run.queue.poll_effect(), Some(Effect::Review(_))));
            run.queue.handle_review(run.now, &[block()]);
        }
        let listed = Listed {
            block: block(),
            digest: Some(RIGHT),
            votes,
            vouched: true,
            rechecked: false,
        };
        run.queue.handle_examined(run.now, block(), vec![listed]);
        run
    }

    /// Has a new worker say hello and poll.
    fn try_join(&mut self, name: &str, build: &str) -> Result<WorkerId, Refusal> {
        let id = WorkerId(self.workers.len() as u64);
        let profile = Profile {
            name: label(name),
            build: label(build),
            threads: 1,
        };
        self.queue.handle_hello(self.now, id, profile)?;
        self.workers.push(id);
        self.queue.handle_poll(self.now, id)?;
        Ok(id)
    }

    /// Adds a worker of the present build, which must be admitted.
    fn join(&mut self, name: &str) -> WorkerId {
        self.try_join(name, PRESENT_BUILD).unwrap()
    }

    /// Lets some lease `timeouts` pass, with heartbeats from all workers but the `silent` one.
    fn wait(&mut self, timeouts: u32, silent: Option<WorkerId>) {
        for _ in 0..4 * timeouts {
            self.now += LEASE_TIMEOUT / 4;
            for &id in &self.workers {
                if Some(id) != silent {
                    self.queue.handle_poll(self.now, id).unwrap();
                }
            }
            self.queue.handle_tick(self.now);
            self.queue.sanity_check();
        }
    }

    fn new_file(&mut self) -> FileId {
        self.files += 1;
        FileId(self.files)
    }

    /// Has `worker` upload the block. It must hold a lease, and the upload must be of use.
    fn deliver(&mut self, worker: WorkerId, digest: Digest) {
        let mut leases = self.queue.assignment(worker).unwrap().leases;
        let (lease, _) = leases.pop_first().expect("the worker has a lease");
        let claim = BlockClaim {
            worker,
            lease,
            block: block(),
        };
        let Admission { profile, audit } = self.queue.handle_claim(claim).unwrap().unwrap();
        let vote = Vote {
            by: Voter::Worker(profile.name),
            build: profile.build,
            digest,
            audit,
            file: Some(self.new_file()),
        };
        let delivery = Delivery {
            vote,
            factorizations: 1,
            bytes: 1,
        };
        assert!(self.queue.handle_delivery(self.now, claim, delivery));
        self.queue.sanity_check();
    }

    /// Tells the queue that an upload of the worker called `name` has failed a check, which shuts that worker out.
    fn shut_out(&mut self, name: &str) {
        self.queue
            .handle_invalid(self.now, label(name), block(), "invalid".into());
    }

    /// Gives the queue the coordinator's own computation of the block, which is right.
    fn rule(&mut self) {
        let vote = Vote {
            file: Some(self.new_file()),
            ..ruling(RIGHT)
        };
        self.queue.handle_ruling(self.now, block(), vote);
        self.queue.sanity_check();
    }

    /// Carries out the reviews and rulings that the queue asks for, until it asks for a merge. Returns the digest that
    /// is to be merged, or `None` if the queue asks for no merge.
    fn next_merge(&mut self) -> Option<Digest> {
        while let Some(effect) = self.queue.poll_effect() {
            match effect {
                Effect::Merge(merge) => return Some(merge.blocks[0].digest),
                Effect::Review(_) => self.queue.handle_review(self.now, &[]),
                Effect::Referee(_) => self.rule(),
                _ => {}
            }
        }
        None
    }
}

#[test]
fn a_released_worker_that_is_shut_out_takes_its_machine_with_it() {
    let mut run = OneBlockRun::new();
    let sibling = run.try_join("lab-4711", RELEASED_BUILD).unwrap();
    run.deliver(sibling, WRONG);
    run.shut_out("lab-4712");
    assert_eq!(
        run.queue.handle_poll(run.now, sibling),
        Err(Refusal::ShutOut)
    );
    assert_eq!(
        run.try_join("lab-5000", RELEASED_BUILD),
        Err(Refusal::ShutOut)
    );
    assert_eq!(run.try_join("lab", PRESENT_BUILD), Err(Refusal::ShutOut));
    // Only the release adds a process id to a name, so this is another machine.
    let other = run.join("lab-5000");
    run.deliver(other, WRONG);
    assert_eq!(run.next_merge(), None, "the sibling's vote still counts");
}

#[test]
fn a_merge_waits_for_a_ruling_that_is_under_way() {
    let mut run = OneBlockRun::new();
    let biased = run.join("biased");
    let flaky = run.join("flaky");
    run.deliver(biased, WRONG);
    run.deliver(flaky, RIGHT);
    // The queue asks for a ruling, which is slow to come. Meanwhile the worker that was right is shut out for another
    // reason, and the wrong one audits itself.
    while run.queue.poll_effect().is_some() {}
    run.shut_out("flaky");
    run.deliver(biased, WRONG);
    assert_eq!(run.next_merge(), None);
    run.rule();
    assert_eq!(run.next_merge(), Some(RIGHT));
}

#[test]
fn a_worker_that_has_recovered_gets_what_only_stuck_ones_hold() {
    let mut run = OneBlockRun::new();
    let frozen = run.join("frozen");
    run.join("stuck");
    // Both workers stall. Then one is silent until it has lost its lease, and comes back.
    run.wait(2, None);
    run.wait(2, Some(frozen));
    run.wait(1, None);
    // This fails unless the worker has a lease again.
    run.deliver(frozen, RIGHT);
}

#[test]
fn a_double_check_on_one_machine_computes_a_block_once() {
    for votes_in_ledger in [vec![], vec![vote("lab", RIGHT)]] {
        let mut run = OneBlockRun::double_check(votes_in_ledger, &[]);
        let worker = run.join("lab");
        run.deliver(worker, RIGHT);
        assert_eq!(run.next_merge(), Some(RIGHT));
    }
}

#[test]
fn a_double_check_lets_no_lone_machine_overturn_the_files() {
    let mut run = OneBlockRun::double_check(vec![vote("old", RIGHT)], &["old"]);
    let biased = run.join("biased");
    run.deliver(biased, WRONG);
    run.deliver(biased, WRONG);
    assert_eq!(run.next_merge(), None);
    assert_eq!(run.queue.profile(biased), Err(Refusal::ShutOut));
}

#[test]
fn a_double_check_looks_again_when_a_confirming_machine_is_shut_out() {
    let mut run = OneBlockRun::double_check(vec![vote("lab", RIGHT); 2], &[]);
    let flaky = run.join("flaky");
    run.deliver(flaky, RIGHT);
    assert_eq!(run.next_merge(), Some(RIGHT));
    run.shut_out("flaky");
    run.queue.handle_merged(run.now);
    // Two trusted computations are left, so the review has no doubt. But both are of one machine.
    run.queue.handle_review(run.now, &[]);
    assert!(!run.queue.is_done());
}

/// Whether a review trusts a block with the right bytes, on which the coordinator has ruled, and for which a worker
/// that is shut out had found `digest`.
fn review_trusts_ruling_beside(digest: Digest) -> bool {
    let mut index = Index::default();
    index.note(&Entry::Merged {
        block: block(),
        digest: RIGHT,
        computations: vec![vote("old", digest), ruling(RIGHT)],
    });
    let shut_out = BTreeSet::from([label("old")]);
    Soundness::of(&index, &shut_out).covers(block())
}

#[test]
fn a_review_trusts_a_ruling_against_a_worker_that_is_shut_out() {
    assert!(review_trusts_ruling_beside(WRONG));
}

#[test]
fn a_review_doubts_a_ruling_that_only_a_worker_that_is_shut_out_agrees_with() {
    assert!(!review_trusts_ruling_beside(RIGHT));
}

/// What two honest workers, a colleague and a newcomer, have computed in a whole run.
struct Deliveries {
    /// The blocks of the newcomer, in the order in which it delivered them.
    of_newcomer: Vec<Span>,
    /// How often each block was delivered, by either worker.
    times: BTreeMap<Span, u32>,
}

impl Deliveries {
    fn is_audited(&self, block: Span) -> bool {
        self.times[&block] > 1
    }
}

/// Runs all of `grid` with two workers that take turns, at a share of audits so low that none happens by chance.
fn run_with_colleague_and_newcomer(grid: Grid) -> Deliveries {
    // This is far more than there are blocks.
    const TURNS: u64 = 100_000;
    let policy = Policy {
        lease_timeout: LEASE_TIMEOUT,
        audit: 1e-9,
    };
    let mut queue = Queue::with_options(grid, policy, Resume::default(), 1, Options::default());
    let now = Duration::ZERO;
    let workers = [(WorkerId(0), "colleague"), (WorkerId(1), "newcomer")];
    for (worker, name) in workers {
        let profile = Profile {
            name: label(name),
            build: label(PRESENT_BUILD),
            threads: 1,
        };
        queue.handle_hello(now, worker, profile).unwrap();
    }

    let mut deliveries = Deliveries {
        of_newcomer: Vec::new(),
        times: BTreeMap::new(),
    };
    for (turn, &(worker, name)) in (1..TURNS).zip(workers.iter().cycle()) {
        queue.handle_poll(now, worker).unwrap();
        if let Some((lease, blocks)) = queue.assignment(worker).unwrap().leases.pop_first() {
            let block = *blocks.first().unwrap();
            let claim = BlockClaim {
                worker,
                lease,
                block,
            };
            let admission = queue.handle_claim(claim).unwrap().unwrap();
            let vote = Vote {
                audit: admission.audit,
                file: Some(FileId(turn)),
                ..vote(name, RIGHT)
            };
            queue.handle_delivery(
                now,
                claim,
                Delivery {
                    vote,
                    factorizations: 0,
                    bytes: 0,
                },
            );
            if name == "newcomer" {
                deliveries.of_newcomer.push(block);
            }
            *deliveries.times.entry(block).or_default() += 1;
        }
        while let Some(effect) = queue.poll_effect() {
            if let Effect::Merge(_) = effect {
                queue.handle_merged(now);
            }
        }
    }
    assert!(queue.is_done());
    deliveries
}

/// The general family has no count to back its audits up, and its first blocks have only a handful of rows. So an audit
/// of a machine's first block alone would say little about that machine.
#[test]
fn a_newcomer_to_the_general_family_is_audited_on_real_work_and_as_its_blocks_grow() {
    let grid = Grid {
        level: Level::Counts,
        span: Family::General.range(1, 400).unwrap(),
    };
    let deliveries = run_with_colleague_and_newcomer(grid);
    let first_unaudited = deliveries
        .of_newcomer
        .iter()
        .position(|&block| !deliveries.is_audited(block))
        .unwrap();
    let (first_blocks, later_blocks) = deliveries.of_newcomer.split_at(first_unaudited);

    // All its blocks are audited until they add up to real work.
    let first_splits: f64 = first_blocks
        .iter()
        .map(|&block| block.rules().expected(block).factorizations)
        .sum();
    assert!(first_splits > 5e6);

    // After that, one of its largest blocks is audited too, and the audits cost only a small share of the run.
    let largest_cost = later_blocks
        .iter()
        .map(|&block| cost(block))
        .fold(0.0, f64::max);
    let later_audited = later_blocks
        .iter()
        .copied()
        .filter(|&block| deliveries.is_audited(block));
    let audited_costs: Vec<f64> = later_audited.map(cost).collect();
    assert!(
        audited_costs
            .iter()
            .any(|&audited| audited >= largest_cost / 2.0)
    );
    assert!(audited_costs.iter().sum::<f64>() < 0.05 * cost(grid.span));
}
