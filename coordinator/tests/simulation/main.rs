//! Tests the coordinator's queue on a simulated clock, in two kinds of simulation.
//!
//! A `World` surrounds the queue with crashes, delays, duplicates, damage and wrong workers, all drawn from one seed.
//! The tests in this file check that its runs still end complete and sound. `MATOMS_SEEDS` sets how many worlds are
//! tried, and `MATOMS_SEED` picks a single one.
//!
//! A `Cluster` has no such faults but keeps exact time. The tests in `pace` check how long its runs take.

mod actors;
mod cluster;
mod coverage;
mod digests;
mod disk;
mod pace;
mod proofs;
mod spool;
mod truth;
mod world;

use std::collections::BTreeSet;
use std::ops::Range;

use rayon::prelude::*;

use self::coverage::Case;
use self::world::World;

/// Faults happen only in this many steps at the start of a run, so that it can be expected to end.
const STEPS_WITH_FAULTS: usize = 300;

/// A run that has not ended after this many steps counts as stuck.
const STEP_LIMIT: usize = 4000;

/// The limit for a double check or a run with proofs, which may wait for a machine that is a hundred times slower.
const LONG_STEP_LIMIT: usize = 100 * STEP_LIMIT;

/// The factors by which the chance of every fault is scaled.
const ALL_FAULTS: f64 = 1.0;
const NO_FAULTS: f64 = 0.0;

/// Steps `world` until its queue is done, and checks the folder that results.
fn run_to_end(world: &mut World, fault_rate: f64, step_limit: usize) {
    for step in 0.. {
        assert!(
            step < step_limit,
            "the run never ends: {:?}\n{:?}",
            world.queue,
            world.workers
        );
        if world.queue.is_done() {
            break;
        }
        if step < STEPS_WITH_FAULTS {
            world.step(fault_rate);
            world.check_status();
        } else {
            world.step(NO_FAULTS);
        }
    }
    while world.do_disk_task() {}
    world.check_results();
    world.check_proofs();
}

/// Simulates the run of one seed, and returns the cases that came up in it.
///
/// One seed in eight asks for proofs from the start, and another one in eight after its search has ended. Every even
/// seed goes on with a double check of its folder.
fn simulate(seed: u64, fault_rate: f64) -> BTreeSet<Case> {
    let mut world = World::new(seed);
    if seed % 8 == 1 {
        world.restart_with_proofs();
        run_to_end(&mut world, fault_rate, LONG_STEP_LIMIT);
    } else {
        run_to_end(&mut world, fault_rate, STEP_LIMIT);
    }
    if seed % 8 == 5 {
        world.restart_with_proofs();
        run_to_end(&mut world, fault_rate, LONG_STEP_LIMIT);
    }
    if world
        .truth
        .machines
        .values()
        .any(|machine| machine.renames > 0)
    {
        world.covered.insert(Case::RenamedMachine);
    }
    world
        .covered
        .insert(Case::of_family(world.grid.span.family()));
    if seed.is_multiple_of(2) {
        double_check(&mut world, fault_rate);
    }
    world.covered
}

/// Runs a double check of the finished folder of `world`, and checks its outcome.
fn double_check(world: &mut World, fault_rate: f64) {
    world.restart_as_double_check();
    run_to_end(world, fault_rate, LONG_STEP_LIMIT);
    world.check_double_check();
    if world.truth.ended_with_two_machines() {
        world.covered.insert(Case::DoubleCheckByTwoMachines);
    } else {
        world.covered.insert(Case::DoubleCheckByOneMachine);
    }
    if !world.truth.reported_mended.is_empty() {
        world.covered.insert(Case::MendedBlock);
    }
}

/// Simulates all `seeds` in parallel, and returns the cases that came up in each. A failure names its seed.
fn simulate_all(seeds: Range<u64>, fault_rate: f64) -> Vec<BTreeSet<Case>> {
    let simulate_one = |seed| match std::panic::catch_unwind(|| simulate(seed, fault_rate)) {
        Ok(covered) => covered,
        Err(_) => panic!("seed {seed} fails"),
    };
    seeds.into_par_iter().map(simulate_one).collect()
}

/// The number in the environment variable `name`, if that is set.
fn number_from_environment(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap())
}

#[test]
fn every_troubled_run_ends_complete_and_sound() {
    if let Some(seed) = number_from_environment("MATOMS_SEED") {
        simulate(seed, ALL_FAULTS);
        return;
    }
    let seeds = number_from_environment("MATOMS_SEEDS").unwrap_or(400);
    let runs = simulate_all(0..seeds, ALL_FAULTS);
    // The runs prove little unless they reach the cases that they are for.
    for case in Case::ALL {
        let runs_with_case = runs
            .iter()
            .filter(|covered| covered.contains(&case))
            .count();
        assert!(
            runs_with_case > runs.len() / 500,
            "{case:?} is hardly simulated"
        );
    }
}

#[test]
fn without_faults_no_lease_is_lost() {
    for covered in simulate_all(0..60, NO_FAULTS) {
        assert!(!covered.contains(&Case::LostLease));
    }
}

#[test]
fn a_run_that_counts_shuts_out_its_only_machine_if_that_is_always_wrong() {
    // Only the bisymmetric family can be counted.
    let seeds = (0..100)
        .into_par_iter()
        .filter(|&seed| !World::has_general_family(seed));
    seeds.for_each(|seed| {
        let mut world = World::with_one_biased_machine(seed);
        for step in 0.. {
            let fault_rate = if step < STEPS_WITH_FAULTS {
                ALL_FAULTS
            } else {
                NO_FAULTS
            };
            world.step(fault_rate);
            if !world.disk.shut_out().is_empty() {
                break;
            }
            assert!(
                step < STEP_LIMIT && !world.queue.is_done(),
                "seed {seed}: it is not shut out"
            );
        }
        world.replace_workers_by_sound_machine();
        run_to_end(&mut world, NO_FAULTS, STEP_LIMIT);
    });
}
