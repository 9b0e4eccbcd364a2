//! Random sequences of commands, kills, a faulty worker, and what people do to folders. After every step, each
//! claim that matoms has made must be true.
//!
//! A sequence follows from its seed. `choosing` draws the jobs and commands that `calls` describes, and `steps`
//! plays them on the folder `cluster`. `judging` then holds each output against two things that matoms has no say
//! in: `truth` reads what the folder really holds, and `work` records what each machine was really set to do.
//!
//! `MATOMS_SEQUENCES=N` plays N sequences, from the seed `MATOMS_SEED` on. All are played, and the failures are
//! listed by their kind, so `MATOMS_BINARY` shows what an earlier release gets wrong.

#![cfg(target_os = "linux")]

mod calls;
mod choosing;
mod judging;
mod steps;
mod truth;
mod violation;
mod work;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use self::steps::Player;
use crate::harness::setting;

/// The length of a sequence. It is enough for a fault, a backup, a repair and a restore to meet now and
/// then.
const STEPS: usize = 12;
/// How many sequences are played by default. More find more, and make the suite slower.
const SEQUENCES: u64 = 18;
/// How many sequences are played at once. Each spends much of its time waiting for processes.
const THREADS: usize = 3;
/// How many failures of each kind are printed with their steps.
const STORIES_PER_KIND: usize = 2;

/// A sequence that has ended in a violation.
struct Failure {
    kind: &'static str,
    /// The seed, the details of the violation, and the steps that led to it.
    story: String,
}

/// Plays the sequence of `seed` up to its first violation, if it has one.
fn play(seed: u64) -> Option<Failure> {
    let mut player = Player::new(seed);
    for _ in 0..STEPS {
        if let Err(violation) = player.step() {
            let steps = player.history.join("\n    ");
            let story = format!("seed {seed}: {}\n    {steps}", violation.detail);
            return Some(Failure {
                kind: violation.kind,
                story,
            });
        }
    }
    None
}

/// Plays the sequences of all `seeds`.
///
/// It uses plain threads and not rayon's. A player waits for a rayon pool of its own, and a thread of
/// rayon's would start other sequences meanwhile.
fn play_all(seeds: Range<u64>) -> Vec<Failure> {
    let unplayed = Mutex::new(seeds);
    let next_seed = || unplayed.lock().unwrap().next();
    let failures = Mutex::new(Vec::new());
    std::thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                while let Some(seed) = next_seed() {
                    if let Some(failure) = play(seed) {
                        failures.lock().unwrap().push(failure);
                    }
                }
            });
        }
    });
    failures.into_inner().unwrap()
}

#[test]
fn every_claim_is_true_whatever_happens_to_a_folder() {
    let first_seed = setting("MATOMS_SEED").unwrap_or(0);
    let sequences = setting("MATOMS_SEQUENCES").unwrap_or(SEQUENCES);
    let mut stories_by_kind: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for failure in play_all(first_seed..first_seed + sequences) {
        stories_by_kind
            .entry(failure.kind)
            .or_default()
            .push(failure.story);
    }
    for (kind, stories) in &stories_by_kind {
        eprintln!("{} sequence(s): {kind}", stories.len());
        for story in stories.iter().take(STORIES_PER_KIND) {
            eprintln!("  {story}");
        }
    }
    assert!(stories_by_kind.is_empty());
}
