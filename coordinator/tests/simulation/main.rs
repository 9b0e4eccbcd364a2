//! The queue on a simulated clock, with crashes, delays, duplicates and wrong workers.
//!
//! `MATOMS_SEEDS` sets how many runs there are.

mod disk;
mod world;

use matoms_coordinator::queue::Event;
use rayon::prelude::*;

use self::world::{Flaw, World, digest};

/// After this many steps the faults end, and the run must finish within `LIMIT`.
const TROUBLED: usize = 300;
const LIMIT: usize = 4000;

/// What the status claims must be on disk, in the result files or waiting for them.
fn check_claims(world: &World) {
    let status = world.status();
    let listed_to = world.disk.parts.last().map(|part| part.range.to());
    assert!(status.merged_to <= listed_to);
    for block in world.grid.blocks(world.grid.span).take_while(|block| Some(block.to()) <= status.complete_to) {
        assert!(Some(block.to()) <= listed_to || world.disk.spool.values().any(|file| file.block == block));
    }
    let ranges = status.map.iter().map(|stretch| stretch.range.unwrap());
    let end = ranges.fold(world.grid.span.from(), |next, range| if range.from == next { range.to + 1 } else { 0 });
    assert_eq!(end, world.grid.span.to() + 1, "the map has a gap");
}

fn check_results(world: &World) {
    let (disk, shut_out) = (&world.disk, world.disk.shut_out());
    let blocks = || disk.parts.iter().flat_map(|part| &part.blocks);
    assert!(blocks().map(|(&block, _)| block).eq(world.grid.blocks(world.grid.span)), "a block is missing");
    assert!(disk.parts.iter().all(|part| !part.suspect));
    assert!(disk.spool.is_empty(), "files are left behind");
    assert!(world.workers.iter().all(|worker| worker.flaw != Flaw::None || !shut_out.contains(&worker.name)));

    for (&block, (found, votes)) in blocks() {
        let agreeing: Vec<_> = votes.iter().filter(|vote| vote.digest == *found).collect();
        assert!(world.policy.audit < 1.0 || agreeing.len() >= 2, "{block} escaped the double check");
        // A wrong block gets through only from a worker that nothing has exposed.
        let unexposed = |flaws: &[Flaw]| {
            let workers = world.workers.iter().filter(|worker| !shut_out.contains(&worker.name));
            workers
                .filter(|worker| flaws.contains(&worker.flaw))
                .any(|worker| agreeing.iter().any(|vote| vote.worker() == Some(&worker.name)))
        };
        let can_escape: &[Flaw] = match world.policy.audit {
            0.0 => &[Flaw::Biased, Flaw::Flaky, Flaw::Invalid, Flaw::Noisy],
            1.0 => &[Flaw::Biased],
            _ => &[Flaw::Biased, Flaw::Flaky, Flaw::Invalid],
        };
        assert!(*found == digest(block, 0) || unexposed(can_escape), "{block} is wrong: {votes:?}");
    }
}

fn simulate(seed: u64, faults: f64) -> World {
    let mut world = World::new(seed);
    for step in 0.. {
        assert!(step < LIMIT, "the run never ends: {:#?}", world.queue);
        if world.queue.is_done() {
            break;
        }
        world.step(if step < TROUBLED { faults } else { 0.0 });
        check_claims(&world);
    }
    while world.chore() {}
    check_results(&world);
    world
}

/// The events of each run.
fn runs(seeds: u64, faults: f64) -> impl ParallelIterator<Item = Vec<Event>> {
    (0..seeds).into_par_iter().map(move |seed| {
        std::panic::catch_unwind(|| simulate(seed, faults).events).unwrap_or_else(|_| panic!("seed {seed} fails"))
    })
}

#[test]
fn every_troubled_run_ends_complete_and_sound() {
    let seeds = std::env::var("MATOMS_SEEDS").map_or(3000, |seeds| seeds.parse().unwrap());
    let kinds: [fn(&Event) -> bool; 4] = [
        |event| matches!(event, Event::Lost { leases: 1.., .. }),
        |event| matches!(event, Event::Mismatch { .. }),
        |event| matches!(event, Event::ShutOut { .. }),
        |event| matches!(event, Event::Rechecking { .. }),
    ];
    let met: Vec<_> = runs(seeds, 1.0).map(|events| kinds.map(|kind| events.iter().any(kind))).collect();
    for kind in 0..kinds.len() {
        assert!(met.iter().filter(|met| met[kind]).count() > met.len() / 200, "trouble {kind} is hardly simulated");
    }
}

#[test]
fn without_faults_no_lease_is_lost() {
    assert!(runs(300, 0.0).all(|events| !events.iter().any(|event| matches!(event, Event::Lost { leases: 1.., .. }))));
}
