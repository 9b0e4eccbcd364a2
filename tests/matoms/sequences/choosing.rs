//! Draws the jobs and the commands of a sequence, so that they suit the folder as it is.
//!
//! Every draw of a sequence comes from one seeded generator, so a seed names a sequence only as long as the draws
//! keep their order. A choice that is listed twice is twice as likely.

use std::sync::LazyLock;

use matoms_results::{Grid, Level};
use matoms_search::Family;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::calls::{Call, RANGES, Ranges};
use super::truth::State;
use crate::harness::Lab;

/// Whether the binary under test is recent enough to have `run --prove` and `run --recompute`.
static RUN_CAN_PROVE: LazyLock<bool> =
    LazyLock::new(|| Lab::new().run("run --help").ok().contains("--prove"));

/// What a choice depends on.
pub struct Situation {
    /// The folder as it is, if it has a manifest.
    pub folder: Option<State>,
    /// Nothing has happened in this sequence yet.
    pub is_start: bool,
}

pub struct Chooser {
    pub random: StdRng,
    /// The ranges of the latest job.
    pub ranges: Ranges,
    /// The level of the latest job.
    level: Level,
}

impl Chooser {
    pub fn new(seed: u64) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let ranges = *RANGES.choose(&mut random).unwrap();
        let level = *Level::ALL.choose(&mut random).unwrap();
        Self {
            random,
            ranges,
            level,
        }
    }

    /// One of `choices`, each as likely as any other.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    /// A job that the folder accepts. A manifest fixes its level and its start. Where the manifest has been
    /// lost, the job may differ from those that left the other files.
    pub fn job(&mut self, situation: &Situation) -> Grid {
        if let Some(State { manifest, .. }) = &situation.folder {
            let from = manifest.range.bounds().from;
            self.level = manifest.level;
            self.ranges = *RANGES.iter().find(|ranges| ranges.from == from).unwrap();
        } else if !situation.is_start {
            self.level = self.pick(&Level::ALL);
            if self.chance(0.2) {
                self.ranges = self.pick(&RANGES);
            }
        }
        let Ranges { family, from, ends } = self.ranges;
        let to = self.pick(&ends);
        Grid {
            level: self.level,
            span: family.range(from, to).unwrap(),
        }
    }

    /// Any command. For a folder without results it is mostly a run, since the others would only fail.
    pub fn call(&mut self, situation: &Situation) -> Call {
        let has_results = situation
            .folder
            .as_ref()
            .is_some_and(|state| !state.contents.is_empty());
        match self.random.random_range(0..10) {
            0..3 => self.run(situation),
            _ if !has_results && self.chance(0.8) => self.run(situation),
            3..6 => Call::Verify {
                flags: self.flags_of_a_check(),
            },
            6..8 => Call::Publish {
                flags: self.flags_of_a_check(),
            },
            8 => Call::Export,
            _ => Call::Merge,
        }
    }

    /// A command that takes no lock on the folder, so that another can change the folder meanwhile.
    pub fn call_without_a_lock(&mut self) -> Call {
        let deep_check = if self.ranges.family == Family::General {
            "--recompute 1%"
        } else {
            "--prove"
        };
        match self.random.random_range(0..5) {
            0 | 1 => Call::Verify {
                flags: self.pick(&["", deep_check]),
            },
            2 | 3 => Call::Publish {
                flags: self.pick(&["", deep_check]),
            },
            _ => Call::Merge,
        }
    }

    fn run(&mut self, situation: &Situation) -> Call {
        let grid = self.job(situation);
        let mut choices = vec!["", "--audit 0", "--double-check", "--double-check"];
        if *RUN_CAN_PROVE {
            let full_check = self.full_check();
            choices.extend([full_check, full_check, "--recompute 1%"]);
        }
        Call::Run {
            grid,
            flags: self.pick(&choices),
        }
    }

    /// Flags for `verify` or `publish`.
    fn flags_of_a_check(&mut self) -> &'static str {
        let full_check = self.full_check();
        self.pick(&[
            "",
            "",
            "--quick",
            full_check,
            full_check,
            "--recompute 1%",
            "--repair",
            "--recompute 1% --repair",
        ])
    }

    /// The flag that has every position computed again by a second method. The general family cannot be proved.
    fn full_check(&self) -> &'static str {
        if self.ranges.family == Family::General {
            "--recompute 1"
        } else {
            "--prove"
        }
    }
}
