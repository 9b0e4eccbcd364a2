//! Tests of which worker gets which blocks. They drive the queue directly, and give it the time as an argument.

use std::time::Duration;

use matoms_coordinator::queue::*;
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::{Grid, Level};

const LEASE_TIMEOUT: Duration = Duration::from_secs(30);

/// The two workers, in the order in which they join.
const FIRST: WorkerId = WorkerId(0);
const SECOND: WorkerId = WorkerId(1);

/// A queue for the range `from..=to` at level `counts`, which both workers have joined and polled at time 0.
fn queue_with_two_workers(from: u32, to: u32, audit: f64) -> Queue {
    let grid = Grid {
        level: Level::Counts,
        span: Span::new(from, to).unwrap(),
    };
    let policy = Policy {
        lease_timeout: LEASE_TIMEOUT,
        audit,
    };
    let mut queue = Queue::with_options(grid, policy, Resume::default(), 1, Options::default());
    for id in [FIRST, SECOND] {
        let profile = Profile {
            name: id.0.to_string().parse().unwrap(),
            build: "test".parse().unwrap(),
            threads: 1,
        };
        queue.handle_hello(Duration::ZERO, id, profile).unwrap();
    }
    for id in [FIRST, SECOND] {
        queue.handle_poll(Duration::ZERO, id).unwrap();
    }
    queue
}

/// A claim for each block that is leased to `worker`, with the lowest block first.
fn claims(queue: &Queue, worker: WorkerId) -> Vec<BlockClaim> {
    let mut claims = Vec::new();
    for (lease, blocks) in queue.assignment(worker).unwrap().leases {
        for block in blocks {
            claims.push(BlockClaim {
                worker,
                lease,
                block,
            });
        }
    }
    claims.sort_by_key(|claim| claim.block);
    claims
}

/// Uploads the block of `claim`, always with the same digest. Returns whether the upload was of use.
fn deliver(queue: &mut Queue, now: Duration, claim: BlockClaim) -> bool {
    let Some(Admission { profile, audit }) = queue.handle_claim(claim).unwrap() else {
        return false;
    };
    let vote = Vote {
        by: Voter::Worker(profile.name),
        build: profile.build,
        digest: Digest([0; 32]),
        audit,
        file: Some(FileId(now.as_millis() as u64)),
    };
    queue.handle_delivery(
        now,
        claim,
        Delivery {
            vote,
            factorizations: 1,
            bytes: 1,
        },
    )
}

/// Has `worker` upload its lowest block, which must be of use, and returns that block.
#[track_caller]
fn deliver_lowest(queue: &mut Queue, now: Duration, worker: WorkerId) -> Span {
    let claim = claims(queue, worker)[0];
    assert!(deliver(queue, now, claim), "{claim:?}");
    claim.block
}

/// The number of blocks in the longest lease that `worker` holds.
fn longest_lease(queue: &Queue, worker: WorkerId) -> usize {
    let leases = queue.assignment(worker).unwrap().leases;
    leases
        .values()
        .map(|blocks| blocks.len())
        .max()
        .unwrap_or(0)
}

/// Takes all effects off the queue, and returns the reports among them.
fn take_reports(queue: &mut Queue) -> Vec<Report> {
    let mut reports = Vec::new();
    while let Some(effect) = queue.poll_effect() {
        if let Effect::Report(report) = effect {
            reports.push(report);
        }
    }
    reports
}

/// Lets the coordinator stand still for ten lease timeouts, and then run for just over one, while only the first worker
/// polls. Checks that the second worker keeps its `claim` until the last second of that.
fn let_second_worker_fall_silent(queue: &mut Queue, claim: BlockClaim) {
    let end_of_pause = 10 * LEASE_TIMEOUT;
    queue.handle_tick(end_of_pause);
    for second in 1..=LEASE_TIMEOUT.as_secs() + 1 {
        assert!(queue.holds(claim), "after {second} s");
        let now = end_of_pause + Duration::from_secs(second);
        queue.handle_poll(now, FIRST).unwrap();
        queue.handle_tick(now);
    }
}

#[test]
fn the_lowest_blocks_are_leased_first() {
    let queue = queue_with_two_workers(1, 100_000, 0.0);
    let all_claims = [claims(&queue, FIRST), claims(&queue, SECOND)].concat();
    let starts: Vec<_> = all_claims
        .iter()
        .map(|claim| claim.block.first().0)
        .collect();
    assert_eq!(starts, [1, 256, 512, 768]);
}

#[test]
fn repeated_polls_change_no_lease() {
    let mut queue = queue_with_two_workers(1, 100_000, 0.0);
    let assignment_of_first = queue.assignment(FIRST).unwrap();
    let leases_of_second = queue.assignment(SECOND).unwrap().leases;
    for _ in 0..50 {
        queue.handle_poll(Duration::from_secs(1), FIRST).unwrap();
    }
    assert_eq!(queue.assignment(FIRST).unwrap(), assignment_of_first);
    assert_eq!(queue.assignment(SECOND).unwrap().leases, leases_of_second);
}

#[test]
fn a_worker_ten_times_as_fast_gets_leases_about_ten_times_as_long() {
    let mut queue = queue_with_two_workers(1_048_576, 2_000_000, 0.0);
    let mut longest_of_fast = 0;
    let mut longest_of_slow = 0;
    for tick in 1..200 {
        let now = Duration::from_millis(100) * tick;
        deliver_lowest(&mut queue, now, FIRST);
        longest_of_fast = longest_of_fast.max(longest_lease(&queue, FIRST));
        if tick % 10 == 0 {
            deliver_lowest(&mut queue, now, SECOND);
            longest_of_slow = longest_of_slow.max(longest_lease(&queue, SECOND));
        }
    }
    // A lease is two seconds of work.
    assert!((19..=20).contains(&longest_of_fast), "{longest_of_fast}");
    assert!((1..=2).contains(&longest_of_slow), "{longest_of_slow}");
}

#[test]
fn an_idle_worker_duplicates_a_straggler_who_is_then_told_to_stop() {
    let mut queue = queue_with_two_workers(1, 3000, 0.0);
    let before = queue.assignment(SECOND).unwrap();
    assert!(!before.leases.is_empty());

    let now = Duration::from_secs(1);
    while !claims(&queue, FIRST).is_empty() {
        deliver_lowest(&mut queue, now, FIRST);
    }
    assert_eq!(queue.status(now).complete_to, Some(3000));
    let after = queue.assignment(SECOND).unwrap();
    assert!(after.leases.is_empty());
    assert_ne!(after.revision, before.revision);
}

#[test]
fn silence_ends_a_lease_but_a_pause_of_the_coordinator_does_not() {
    let mut queue = queue_with_two_workers(1, 100_000, 0.0);
    let claim = claims(&queue, SECOND)[0];
    let_second_worker_fall_silent(&mut queue, claim);
    assert!(!queue.holds(claim));
    assert!(!claims(&queue, FIRST).is_empty());
}

#[test]
fn an_upload_after_the_end_of_its_lease_counts_once() {
    let mut queue = queue_with_two_workers(1, 100_000, 0.0);
    let claim = claims(&queue, SECOND)[0];
    let_second_worker_fall_silent(&mut queue, claim);
    assert!(deliver(&mut queue, 12 * LEASE_TIMEOUT, claim));
    assert!(!deliver(&mut queue, 12 * LEASE_TIMEOUT, claim));
}

#[test]
fn a_first_block_is_audited_by_another_worker() {
    // At so low a share, no block is audited by chance.
    let mut queue = queue_with_two_workers(1, 100_000, 1e-9);
    let first_block = deliver_lowest(&mut queue, Duration::from_secs(1), FIRST);
    for _ in 0..5 {
        let later_block = deliver_lowest(&mut queue, Duration::from_secs(2), FIRST);
        assert_ne!(later_block, first_block);
    }
    assert_eq!(queue.status(Duration::from_secs(2)).complete_to, None);
    for _ in 0..2 {
        deliver_lowest(&mut queue, Duration::from_secs(3), SECOND);
    }
    assert!(take_reports(&mut queue).contains(&Report::AuditPassed { block: first_block }));
}

#[test]
fn a_block_that_keeps_failing_is_reported_and_never_skipped() {
    let mut queue = queue_with_two_workers(1, 100_000, 0.0);
    let claim = claims(&queue, FIRST)[0];
    for _ in 0..100 {
        queue.handle_failure(claim.worker, claim.block, "it crashed".into());
    }
    let last_failure = Report::Failed {
        block: claim.block,
        times: 100,
        cause: "it crashed".into(),
    };
    assert!(take_reports(&mut queue).contains(&last_failure));
    assert!(queue.holds(claim));
    assert_eq!(queue.status(Duration::ZERO).complete_to, None);
}
