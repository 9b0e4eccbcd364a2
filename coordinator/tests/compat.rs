//! Tests that the queue can still be driven through the names and types that the releases had.
#![allow(deprecated)]

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_coordinator::queue::*;
use matoms_coordinator::{Entry, Review};
use matoms_proto::Label;
use matoms_search::Span;
use matoms_store::block::Digest;
use matoms_store::{Grid, Level};

const NOW: Duration = Duration::ZERO;
const DIGEST: Digest = Digest([7; 32]);
const GOOD_WORKER: WorkerId = WorkerId(1);

fn label(text: &str) -> Label {
    text.parse().unwrap()
}

/// The only block of the range.
fn block() -> Span {
    Span::new(1, 200).unwrap()
}

/// The only vote for the block, which is of the worker `bad`.
fn bad_vote() -> Vote {
    Vote {
        by: Voter::Worker(label("bad")),
        build: label("test"),
        digest: DIGEST,
        audit: false,
        file: None,
    }
}

fn shut_out() -> BTreeSet<Label> {
    BTreeSet::from([label("bad")])
}

/// A queue that resumes a folder in which the block is listed and `bad` is shut out.
fn resumed_queue() -> Queue {
    let grid = Grid {
        level: Level::Counts,
        span: block(),
    };
    let policy = Policy {
        lease_timeout: Duration::from_secs(4),
        audit: 0.0,
    };
    let resume = Resume {
        listed_to: Some(200),
        suspect: Vec::new(),
        votes: Vec::new(),
        shut_out: shut_out(),
    };
    Queue::new(grid, policy, resume, 1)
}

/// Answers the queue's request for a review with a doubt of the block, and checks what the queue says on the way.
fn doubt_the_block(queue: &mut Queue) {
    assert_eq!(
        queue.poll_action(),
        Some(Action::Store(Chore::Review(vec![label("bad")])))
    );
    queue.handle_doubts(NOW, vec![(block(), vec![bad_vote()])]);
    assert_eq!(
        queue.poll_action(),
        Some(Action::Report(Event::Rechecking { blocks: 1 }))
    );
}

fn join_good_worker(queue: &mut Queue) {
    let profile = Profile {
        name: label("good"),
        build: label("test"),
        threads: 1,
    };
    queue.handle_hello(NOW, GOOD_WORKER, profile).unwrap();
    queue.handle_poll(NOW, GOOD_WORKER).unwrap();
}

#[test]
fn a_vote_settles_a_block_unless_its_worker_is_shut_out() {
    let votes = [bad_vote()];
    assert_eq!(Need::of(&votes, &BTreeSet::new()), Need::Merge(DIGEST));
    assert_eq!(Need::of(&votes, &shut_out()), Need::Compute);
}

#[test]
fn a_review_doubts_the_block_of_a_worker_that_is_shut_out() {
    let shut_out = shut_out();
    let mut review = Review::new(&shut_out);
    review.read(Entry::Merged {
        block: block(),
        digest: DIGEST,
        computations: vec![bad_vote()],
    });
    let doubts = review.doubts([block()].into_iter());
    assert_eq!(doubts, [(block(), vec![bad_vote()])]);
}

#[test]
fn a_doubted_block_is_leased_again() {
    let mut queue = resumed_queue();
    doubt_the_block(&mut queue);
    join_good_worker(&mut queue);
    let mut leases = queue.assignment(GOOD_WORKER).unwrap().leases;
    let (lease, _) = leases.pop_first().unwrap();
    assert!(queue.holds(Claim {
        worker: GOOD_WORKER,
        lease,
        block: block()
    }));
}

#[test]
fn polling_for_notices_leaves_the_actions_in_the_queue() {
    let mut queue = resumed_queue();
    doubt_the_block(&mut queue);
    join_good_worker(&mut queue);
    queue.handle_second_look(NOW, &[block()]);

    assert_eq!(queue.poll_notice(), Some(Notice::Examine(block())));
    assert_eq!(queue.poll_notice(), None);
    let joined = Event::Joined {
        name: label("good"),
        threads: 1,
        build: label("test"),
    };
    assert_eq!(queue.poll_action(), Some(Action::Report(joined)));
    assert_eq!(queue.poll_action(), Some(Action::Wake(GOOD_WORKER)));
}
