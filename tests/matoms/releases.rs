//! The folders in `tests/fixtures` were written by releases, and never change. This build must read them, resume or
//! extend them, and write the very same bytes for the same job. `tests/fixtures/README.md` says how each was made.

use matoms_results::Level;
use matoms_search::Family;
use serde_json::json;

use crate::harness::{Lab, assert_lacks, sha256};
use crate::support::fixtures::{INTERRUPTED_JOB, copy_fixture};
use crate::support::notes::{LEDGER, first_author};

/// A finished folder of a release.
struct Fixture {
    family: Family,
    level: Level,
    from: u32,
    to: u32,
}

const FINISHED: [Fixture; 6] = [
    Fixture::new(Family::Bisymmetric, Level::Factorizations, 1023, 1024),
    Fixture::new(Family::Bisymmetric, Level::NonAtoms, 1021, 1026),
    Fixture::new(Family::Bisymmetric, Level::Counts, 4000, 4200),
    Fixture::new(Family::General, Level::Factorizations, 1, 12),
    Fixture::new(Family::General, Level::NonAtoms, 1, 16),
    Fixture::new(Family::General, Level::Counts, 63, 64),
];

impl Fixture {
    const fn new(family: Family, level: Level, from: u32, to: u32) -> Self {
        Self {
            family,
            level,
            from,
            to,
        }
    }

    /// A lab with a copy of this folder as `cluster`.
    fn in_a_lab(&self) -> Lab {
        let lab = Lab::new();
        let version = self.family.about().format_version;
        copy_fixture(&lab, &format!("format-{version}/{}", self.level));
        lab
    }

    /// The flags for this folder's family and start, with the end `to`.
    fn range_up_to(&self, to: u32) -> String {
        format!("--family {} --from {} --to {to}", self.family, self.from)
    }

    /// The same with this folder's level.
    fn job_up_to(&self, to: u32) -> String {
        format!("{} --keep {}", self.range_up_to(to), self.level)
    }
}

#[test]
fn a_released_folder_is_intact() {
    for fixture in FINISHED {
        let verified = fixture.in_a_lab().run("verify cluster --recompute 1");
        verified.succeeds_with(&format!("{}..{} is intact", fixture.from, fixture.to));
    }
}

#[test]
fn a_released_folder_exports_what_list_prints() {
    for fixture in FINISHED {
        let lab = fixture.in_a_lab();
        let table = if fixture.family == Family::General {
            "census"
        } else {
            "non-atoms"
        };
        let range = fixture.range_up_to(fixture.to);
        let exported = lab.run(&format!("export cluster --table {table}")).ok();
        let listed = lab.run(&format!("list {table} {range}")).ok();
        assert!(exported == listed, "{range}");
    }
}

#[test]
fn a_released_folder_has_the_bytes_that_this_build_writes() {
    for fixture in FINISHED {
        let lab = fixture.in_a_lab();
        lab.run(&format!(
            "run --out fresh {}",
            fixture.job_up_to(fixture.to)
        ))
        .ok();
        assert_eq!(lab.files("fresh"), lab.files("cluster"));
    }
}

#[test]
fn a_released_folder_is_double_checked_and_extended() {
    for fixture in FINISHED {
        let lab = fixture.in_a_lab();
        // One z of the general family is far more work than one x.
        let extension = if fixture.family == Family::General {
            2
        } else {
            9
        };
        let job = fixture.job_up_to(fixture.to + extension);
        lab.run(&format!("run --out cluster {job} --double-check"))
            .ok();
        lab.assert_canonical(&job);
    }
}

#[test]
fn the_general_fixtures_have_the_manifests_that_the_release_wrote() {
    for (level, hash) in [
        (
            Level::Factorizations,
            "c2c97051eb11fe2d439bfbb1a564144b0e10ce7b87fd45f26c42038e282e23ff",
        ),
        (
            Level::NonAtoms,
            "2514c83361edda7a99d4e7b4f59f22414e9886a78a5b87832649442864bb6f58",
        ),
        (
            Level::Counts,
            "7c0defd04cb26cf1d9522b0c71d9a0b41b0b5d5e21be97dc6bf9c860c190f1b1",
        ),
    ] {
        let lab = Lab::new();
        copy_fixture(&lab, &format!("format-2/{level}"));
        assert_eq!(sha256(lab.read("cluster/manifest.json").as_bytes()), hash);
    }
}

/// These folders are too large to keep as fixtures. Each range crosses a power of two, and has several
/// blocks and row groups. The hashes are those of commit 3d7e315.
#[test]
fn larger_general_folders_have_the_bytes_that_the_release_wrote() {
    for (job, hash) in [
        (
            "factorizations --from 63 --to 64",
            "e32fe06aa9bcf8aca843c9bc35d79809cdbe654b0c61b6e7a242fab50614dba1",
        ),
        (
            "non-atoms --from 127 --to 128",
            "22040bd2be3a2720511387af1da179f203072ce024ecf477822c80393300f4bb",
        ),
        (
            "counts --from 255 --to 256",
            "874b4599bc5be7e25b4e62fd2d212b6c7d534572443b14ee3835e16817ea34ca",
        ),
    ] {
        let lab = Lab::new();
        lab.run(&format!("run --family general --audit 0 --keep {job}"))
            .ok();
        assert_eq!(
            sha256(lab.read("results/manifest.json").as_bytes()),
            hash,
            "{job}"
        );
    }
}

#[test]
fn a_released_run_that_was_killed_resumes_with_the_blocks_that_it_had() {
    let lab = Lab::new();
    let job = "--keep counts --from 4000 --to 9000";
    copy_fixture(&lab, "format-1/interrupted");
    let unmerged = lab.files("cluster/.work/blocks").len();
    assert!(unmerged > 0);
    lab.run(&format!("run --out cluster {job} --audit 0")).ok();

    let ledger = lab.ledger();
    let by_the_release = ledger.iter().filter(|entry| first_author(entry) == "lab1");
    // One more block was merged already.
    assert_eq!(by_the_release.count(), 1 + unmerged);
    lab.assert_canonical(job);
}

/// Resumes the folder `cluster` as the machine `name`, and asserts that this succeeds without a warning.
#[track_caller]
fn resume_quietly(lab: &Lab, job: &str, name: &str) {
    let resumed = lab.run(&format!("run --out cluster {job} --audit 0 --name {name}"));
    assert_lacks(&resumed.stderr, "WARN");
    resumed.ok();
}

#[test]
fn a_released_run_resumes_with_its_supplement_its_journal_and_its_kept_parts() {
    let lab = Lab::new();
    copy_fixture(&lab, "format-2/interrupted");
    assert_eq!(lab.status("cluster")["complete_to"], 31);
    resume_quietly(&lab, INTERRUPTED_JOB, "lab2");
    // Both blocks were computed by the release's machine, so none was computed again.
    let ledger = lab.ledger();
    let authors: Vec<_> = ledger.iter().map(first_author).collect();
    assert_eq!(authors, ["lab1", "lab1"]);
    lab.assert_canonical(INTERRUPTED_JOB);
}

#[test]
fn a_run_with_sealed_notes_resumes_with_its_kept_part() {
    let lab = Lab::new();
    let job = "--from 1022 --to 1025";
    copy_fixture(&lab, "sealed/interrupted");
    resume_quietly(&lab, job, "lab3");
    assert_lacks(&lab.read(LEDGER), "lab3");
    assert_eq!(lab.status("cluster")["provers"], json!(["lab1"]));
    lab.assert_canonical(job);
}

#[test]
fn a_released_ledger_still_counts_proves_and_confirms_what_is_listed() {
    let lab = Lab::new();
    copy_fixture(&lab, "sealed/interrupted");
    let status = lab.status("cluster");
    let done = status["share_done"].as_f64().unwrap();
    for name in ["share_counted", "share_proved", "share_confirmed"] {
        // The listed part is two of the four x.
        let share = status[name].as_f64().unwrap();
        assert!((0.49..=done).contains(&share), "{status}");
    }
}

/// The fixture's journal has a block of level `counts` by the machine "lab1".
#[test]
fn a_released_journal_is_used_at_its_own_level_alone() {
    for level in Level::ALL {
        let lab = Lab::new();
        let job = format!("--to 300 --keep {level}");
        copy_fixture(&lab, "sealed/journal");
        lab.sh("rm -r cluster/*");
        lab.run(&format!("run --out cluster {job} --audit 0 --name lab2"))
            .ok();
        assert_eq!(lab.read(LEDGER).contains("lab1"), level == Level::Counts);
        lab.assert_canonical(&job);
    }
}

#[test]
fn a_folder_that_a_release_has_published_is_read_with_its_evidence() {
    let lab = Lab::new();
    copy_fixture(&lab, "sealed/published");
    let evidence = lab.run("verify cluster --json").json();
    assert_eq!(evidence["proved"], 1.0);
    assert_eq!(evidence["confirmed"], 1.0);
    assert_eq!(evidence["checked_now"]["proved"], 0.0);
    assert_eq!(
        lab.run("export cluster --table census").ok(),
        lab.run("list census --to 60").ok()
    );
    assert!(!lab.path("cluster/results/.work").exists());
}
