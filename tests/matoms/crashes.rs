//! A run survives a crash at any moment, even if one of its notes is damaged afterwards.
//!
//! Each test starts a real run again and again, and kills it at its first file operation, then at its second, and
//! so on. After each kill, one file of `.work/` is damaged or deleted, and the run is resumed. It must end with the
//! right bytes. The only excuse for a failure is damage to the credentials.
//!
//! The damage is random, from a fixed seed. Each kill gets one damage, and `MATOMS_FUZZ_ROUNDS=N` gives it N.

use std::fs;
use std::path::{Path, PathBuf};

use matoms_results::Level;
use rand::rngs::StdRng;
use rand::seq::IteratorRandom;
use rand::{Rng, SeedableRng};

use crate::harness::{Lab, Output, assert_lacks, setting};
use crate::support::blocks::unchanged;
use crate::support::fixtures::{
    INTERRUPTED_JOB, TWO_PARTS_OF_COUNTS, copy_fixture, folder_after_a_shut_out,
};
use crate::support::forgery::{corrupt, forge_extra_split};
use crate::support::scripted_worker::ScriptedWorker;
use crate::support::shim::{Fault, WRITES, start_with_fault};

/// How many bytes a failing disk is taken to zero at once: one sector.
const SECTOR: usize = 512;

/// Each of these runs has more file operations than this. Fewer kills would mean that the shim misses some.
const FEWEST_KILLS: usize = 30;

/// Deletes or damages a file in a random way, and returns a description of what it did.
fn damage(path: &Path, random: &mut StdRng) -> String {
    let length = path.metadata().unwrap().len() as usize;
    let at = random.random_range(0..length);
    match random.random_range(0..8) {
        0 => {
            fs::remove_file(path).unwrap();
            "deleted".into()
        }
        1 => {
            corrupt(path, |bytes| bytes.truncate(at));
            format!("cut at {at}")
        }
        2 => {
            corrupt(path, |bytes| bytes.truncate(start_of_line(bytes, at)));
            format!("cut at a line before {at}")
        }
        3 => {
            let end = length.min(at + SECTOR);
            corrupt(path, |bytes| bytes[at..end].fill(0));
            format!("zeroed at {at}")
        }
        _ => {
            corrupt(path, |bytes| bytes[at] ^= 1 << random.random_range(0..8));
            format!("flipped at {at}")
        }
    }
}

/// The offset of the first byte of the line that holds the offset `at`.
fn start_of_line(bytes: &[u8], at: usize) -> usize {
    match bytes[..at].iter().rposition(|&byte| byte == b'\n') {
        Some(line_end) => line_end + 1,
        None => 0,
    }
}

/// Picks a random file of `cluster/.work` that is not empty, if there is one.
fn choose_note(lab: &Lab, random: &mut StdRng) -> Option<PathBuf> {
    let work = lab.path("cluster/.work");
    if !work.exists() {
        return None;
    }
    let names = lab.files("cluster/.work").into_keys();
    names
        // A damaged claim on the folder is taken for another machine's, and waited out for ten seconds.
        .filter(|name| !name.to_str().unwrap().starts_with("owner-"))
        .map(|name| work.join(name))
        .filter(|path| path.metadata().unwrap().len() > 0)
        .choose(random)
}

/// Makes the folder `to` a copy of `from`, with the same modification times.
fn copy_folder(lab: &Lab, from: &str, to: &str) {
    lab.sh(&format!("rm -rf {to} && cp -Rp {from} {to}"));
}

/// A run that was resumed after a kill and some damage.
struct Resumed {
    output: Output,
    /// The file that was damaged. The path is empty if there was none to damage.
    damaged: PathBuf,
}

/// Damages one note of the folder `cluster`, and runs `matoms` with the arguments `run`.
fn damage_and_resume(lab: &Lab, run: &str, random: &mut StdRng) -> Resumed {
    let note = choose_note(lab, random);
    if let Some(note) = &note {
        let harm = damage(note, random);
        eprintln!("  {note:?}: {harm}");
    }
    Resumed {
        output: lab.run(run),
        damaged: note.unwrap_or_default(),
    }
}

/// Kills and resumes a run of `job` with `flags` at each of its file operations, as the module describes.
///
/// Each attempt starts from the folder `cluster` as it is at this call. `check` gets each resumed run that
/// has succeeded. While it runs, the folder `killed` holds what the kill had left.
fn crash_everywhere(lab: &Lab, job: &str, flags: &str, check: impl Fn(&Resumed)) {
    let rounds = setting("MATOMS_FUZZ_ROUNDS").unwrap_or(1);
    let run = format!("run --out cluster --threads 1 {job} {flags}");
    let mut random = StdRng::seed_from_u64(19);
    lab.run(&format!("run --out clean --audit 0 {job}")).ok();
    let right_files = lab.files("clean");
    copy_folder(lab, "cluster", "start");

    let mut kills = 0;
    loop {
        copy_folder(lab, "start", "cluster");
        let attempt =
            start_with_fault(lab, &run, WRITES, "cluster", Fault::KillAt(kills + 1)).finish();
        if attempt.code.is_some() {
            // The run has ended by itself, so it has been killed at all of its operations.
            attempt.ok();
            break;
        }
        kills += 1;
        eprintln!("killed at operation {kills}");
        copy_folder(lab, "cluster", "killed");
        for _ in 0..rounds {
            copy_folder(lab, "killed", "cluster");
            let resumed = damage_and_resume(lab, &run, &mut random);
            let output = &resumed.output;
            if output.code == Some(0) {
                assert_eq!(lab.files("cluster"), right_files, "{output:#?}");
                check(&resumed);
            } else {
                // Every other file of `.work/` can be made again.
                assert!(resumed.damaged.ends_with("credentials.json"), "{output:#?}");
                assert_eq!(output.code, Some(2), "{output:#?}");
            }
        }
    }
    assert!(kills > FEWEST_KILLS, "{kills} kills");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_run_that_writes_its_parts_survives_every_crash() {
    let lab = Lab::new();
    fs::create_dir(lab.path("cluster")).unwrap();
    crash_everywhere(&lab, "--from 1022 --to 1025", "--audit 1", |_| ());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_run_that_resumes_the_folder_of_a_release_survives_every_crash() {
    let lab = Lab::new();
    copy_fixture(&lab, "format-2/interrupted");
    crash_everywhere(&lab, INTERRUPTED_JOB, "--audit 0", |_| ());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_run_after_a_machine_was_shut_out_survives_every_crash() {
    let lab = Lab::new();
    folder_after_a_shut_out(&lab);
    crash_everywhere(&lab, TWO_PARTS_OF_COUNTS, "--audit 0", |_| ());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_run_that_merges_uploaded_rows_survives_every_crash() {
    let lab = Lab::new();
    let job = "--from 1023 --to 1088";
    let coordinator = lab.coordinator(&format!("{job} --audit 0"));
    let mut streamer = ScriptedWorker::joined(&lab, "streamer");
    streamer.deliver_accepted(2, Level::Factorizations, unchanged);
    drop(coordinator);
    crash_everywhere(&lab, job, "--audit 0", |_| ());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs LD_PRELOAD")]
fn a_double_check_remembers_what_it_mended_through_every_crash() {
    let lab = Lab::new();
    let job = "--from 4090 --to 4100 --keep counts";
    lab.run(&format!("run --out cluster {job} --name first"))
        .ok();
    forge_extra_split(&lab, "cluster", 4092);
    crash_everywhere(&lab, job, "--double-check --name second", |resumed| {
        // The file `double-check` is where a double check notes what it has mended.
        let had_its_note = lab.path("killed/.work/double-check").exists();
        let note_is_intact = !resumed.damaged.ends_with("double-check");
        if had_its_note && note_is_intact {
            assert_lacks(&resumed.output.stdout, "nothing to mend");
        }
    });
}
