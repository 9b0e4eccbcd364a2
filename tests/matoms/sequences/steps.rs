//! Plays the steps of one sequence on the folder `cluster`.
//!
//! A step is one of six things: a simulated worker delivers some blocks, a person deletes or restores files, a bit
//! flips, a command is killed, two things happen at once, or a command simply runs. The player tells the judge all
//! that happens, and after each step has it check what `status` claims.

use std::fs;
use std::process::Command;

use matoms_results::Grid;
use rand::Rng;
use rand::seq::IteratorRandom;

use super::calls::{Call, Handwork};
use super::choosing::{Chooser, Situation};
use super::judging::Judge;
use super::truth::{FAULTY, State};
use super::violation::Violation;
use crate::harness::{Lab, Process, wait_until};
use crate::support::forgery::corrupt;
use crate::support::grids::job_flags;
use crate::support::shim::{Fault, WRITES, interleave, with_fault};
use crate::support::simulated_worker::{Flaw, SimulatedWorker};

/// The names of the machines that compute rightly. Every real command runs as one of them.
const HEALTHY: [&str; 2] = ["ada", "ben"];

/// The folder that `publish` or `merge` writes.
const OUT: &str = "new";
/// The same for a command that is paused, since another may write [`OUT`] meanwhile.
const OUT_WHILE_PAUSED: &str = "first";

pub struct Player {
    lab: Lab,
    chooser: Chooser,
    judge: Judge,
    /// The flaw of the simulated worker, for the whole sequence.
    flaw: Flaw,
    /// What [`Judge::notes_expose_the_faulty`] was when the backup was made.
    backup_exposes_the_faulty: bool,
    /// A line for each thing that has happened, for the report of a failure.
    pub history: Vec<String>,
}

/// A command that is ready to be started.
struct Prepared {
    /// The name of the machine that it runs as.
    machine: &'static str,
    command: Command,
}

impl Player {
    pub fn new(seed: u64) -> Self {
        let lab = Lab::new();
        lab.sh("mkdir cluster backup");
        let mut chooser = Chooser::new(seed);
        let flaw = chooser.pick(&[Flaw::None, Flaw::Splits, Flaw::NonAtoms]);
        Self {
            lab,
            chooser,
            judge: Judge::default(),
            flaw,
            backup_exposes_the_faulty: false,
            history: Vec::new(),
        }
    }

    /// Plays one random step, and checks all that is claimed in it and after it.
    pub fn step(&mut self) -> Result<(), Violation> {
        // Most sequences start with the simulated worker, so that there are wrong bytes to be found.
        if self.history.is_empty() && self.chooser.chance(0.7) {
            self.let_a_simulated_worker_deliver();
        } else {
            match self.chooser.random.random_range(0..20) {
                0..3 => self.let_a_simulated_worker_deliver(),
                3..9 => {
                    let handwork = self.chooser.pick(&Handwork::ALL);
                    self.do_by_hand(handwork);
                }
                9 => self.flip_a_bit(),
                10 => self.kill_a_command(),
                11..14 => self.do_two_things_at_once()?,
                _ => self.run_a_command()?,
            }
        }
        self.judge.check_status(&self.lab, "cluster")
    }

    /// A coordinator gets some blocks from a simulated worker, and is then killed unless it is done. A faulty
    /// worker may end by getting itself shut out, and somebody may then make a backup.
    fn let_a_simulated_worker_deliver(&mut self) {
        let grid = self.chooser.job(&self.situation());
        let is_faulty = self.flaw != Flaw::None;
        let name = if is_faulty {
            FAULTY
        } else {
            self.chooser.pick(&HEALTHY)
        };
        // The ranges are so small that nine blocks are meant to finish one.
        let blocks = self.chooser.pick(&[1, 2, 9, 9]);
        let uploads_garbage = is_faulty && self.chooser.chance(0.3);
        self.history.push(format!(
            "{name} delivers {blocks} block(s) of {}; then garbage: {uploads_garbage}",
            job_flags(grid)
        ));

        let Some(coordinator) = self.start_coordinator(grid) else {
            return;
        };
        if is_faulty {
            self.judge.faulty_has_worked = true;
        }
        // The coordinator checks streamed splits, and computes a block itself in a dispute.
        self.note_work(name, &Call::Run { grid, flags: "" });
        if let Some(mut worker) = SimulatedWorker::join(&self.lab, name, grid, self.flaw) {
            for _ in 0..blocks {
                if worker.deliver().is_none() {
                    break;
                }
            }
            if uploads_garbage {
                worker.upload_garbage();
            }
        }
        drop(coordinator);

        let shut_out = fs::read_to_string(self.lab.path("cluster/.work/shut-out.jsonl"));
        if shut_out.is_ok_and(|names| names.contains(FAULTY)) {
            self.judge.notes_expose_the_faulty = true;
        }
        if self.chooser.chance(0.5) {
            self.do_by_hand(Handwork::MakeBackup);
        }
    }

    /// Starts a coordinator without audits, and waits until it listens. Returns `None` if it ends before that,
    /// as it does when it refuses the folder.
    fn start_coordinator(&self, grid: Grid) -> Option<Process> {
        let words = "coordinator --out cluster --listen 127.0.0.1:0 --log-format json --audit 0";
        let mut coordinator = self.lab.start(&format!("{words} {}", job_flags(grid)));
        let has_listened = |coordinator: &Process| !coordinator.events("listening").is_empty();
        wait_until("a coordinator", || {
            has_listened(&coordinator) || !coordinator.is_running()
        });
        if has_listened(&coordinator) {
            Some(coordinator)
        } else {
            None
        }
    }

    fn do_by_hand(&mut self, handwork: Handwork) {
        self.history.push(handwork.script().into());
        // The script fails if there is nothing to copy, which is fine.
        self.lab.shell(handwork.script()).finish();

        // What the notes know goes wherever they are copied.
        match handwork {
            Handwork::MakeBackup => {
                self.backup_exposes_the_faulty = self.judge.notes_expose_the_faulty
            }
            Handwork::RestoreNotes if self.lab.path("backup/.work").exists() => {
                self.judge.notes_expose_the_faulty = self.backup_exposes_the_faulty
            }
            Handwork::DeleteNotes => self.judge.notes_expose_the_faulty = false,
            _ => {}
        }
    }

    /// Flips one bit in a random file of the tables, if there is one.
    fn flip_a_bit(&mut self) {
        let root = self.lab.path("cluster");
        let names = self.lab.files("cluster").into_keys();
        let candidates = names
            .filter(|name| !name.ends_with("manifest.json"))
            // A kill may have left an empty draft.
            .filter(|name| root.join(name).metadata().unwrap().len() > 0);
        let Some(name) = candidates.choose(&mut self.chooser.random) else {
            return;
        };
        self.history.push(format!("a bit of {name:?} flips"));
        corrupt(&root.join(name), |bytes| {
            let at = self.chooser.random.random_range(0..bytes.len());
            bytes[at] ^= 1;
        });
    }

    /// Kills a command at one of its first changes to the folder. It ends by itself if it makes fewer.
    fn kill_a_command(&mut self) {
        let call = self.chooser.call(&self.situation());
        let command = self.prepare(&call, OUT).command;
        let nth_write = self.chooser.random.random_range(1..40);
        self.history
            .push(format!("  killed at its write {nth_write}"));
        let mut command = with_fault(command, WRITES, "cluster", Fault::KillAt(nth_write));
        self.lab.spawn(&mut command).finish();
    }

    fn run_a_command(&mut self) -> Result<(), Violation> {
        let call = self.chooser.call(&self.situation());
        let mut command = self.prepare(&call, OUT).command;
        let before = self.judge.observe(&self.lab);
        let output = self.lab.spawn(&mut command).finish();
        let after = self.judge.observe(&self.lab);
        self.judge
            .check_call(&self.lab, &call, &output, OUT, &[before, after])
    }

    /// Pauses a command that takes no lock. Meanwhile a second command runs, or somebody restores results by
    /// hand.
    fn do_two_things_at_once(&mut self) -> Result<(), Violation> {
        let paused_call = self.chooser.call_without_a_lock();
        let paused = self.prepare(&paused_call, OUT_WHILE_PAUSED);
        let nth_open = self.chooser.random.random_range(1..14);
        self.history
            .push(format!("  paused at its open {nth_open}, while:"));
        let mut moments = vec![self.judge.observe(&self.lab)];

        let second_call = if self.chooser.chance(0.6) {
            Some(self.chooser.call(&self.situation()))
        } else {
            None
        };
        // This is drawn in either case, though it is done only if there is no second call.
        let handwork = self.chooser.pick(&Handwork::RESTORING_RESULTS);
        let mut second_command = match &second_call {
            Some(call) => self.prepare(call, OUT).command,
            None => self.prepare_handwork(handwork),
        };

        let mut second_output = None;
        let paused_output = interleave(&self.lab, paused.command, "cluster/", nth_open, || {
            second_output = Some(self.lab.spawn(&mut second_command).finish());
            moments.push(self.judge.observe(&self.lab));
        });
        // The paused command may have gone on with the folder as the second has left it.
        self.note_work(paused.machine, &paused_call);

        if let Some(call) = second_call {
            let output = second_output.expect("`interleave` always runs its closure");
            self.judge
                .check_call(&self.lab, &call, &output, OUT, &moments)?;
        }
        self.judge.check_call(
            &self.lab,
            &paused_call,
            &paused_output,
            OUT_WHILE_PAUSED,
            &moments,
        )
    }

    /// Makes the command for `call` on a random healthy machine, and notes it in the history and with the
    /// judge. `out` is the folder that it may write; an earlier one of that name is deleted.
    fn prepare(&mut self, call: &Call, out: &str) -> Prepared {
        let _ = fs::remove_dir_all(self.lab.path(out));
        let machine = self.chooser.pick(&HEALTHY);
        self.note_work(machine, call);
        let words = call.words(out);
        self.history.push(format!("{machine}: {words}"));

        let mut command = self.lab.command(&words);
        command.env("MATOMS_NAME", machine);
        command.env("MATOMS_THREADS", "1");
        Prepared { machine, command }
    }

    /// Makes the command for `handwork`, and notes it in the history.
    fn prepare_handwork(&mut self, handwork: Handwork) -> Command {
        self.history.push(handwork.script().into());
        let mut shell = self.lab.program("sh");
        shell.args(["-c", handwork.script()]);
        shell
    }

    /// Tells the judge that `machine` is set to do `call`, on the folder as it is at this moment.
    fn note_work(&mut self, machine: &'static str, call: &Call) {
        let folder = self.folder();
        self.judge
            .work
            .note_call(machine, call, self.chooser.ranges, folder.as_ref());
    }

    fn situation(&self) -> Situation {
        Situation {
            folder: self.folder(),
            is_start: self.history.is_empty(),
        }
    }

    fn folder(&self) -> Option<State> {
        State::of(&self.lab.path("cluster"))
    }
}
