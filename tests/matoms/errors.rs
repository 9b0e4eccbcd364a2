//! How commands read their flags. A bad request gets one line that names the cause, and changes nothing on disk.
//! Exit status 2 means that the request was wrong, and 1 that it could not be carried out.

use std::fs;
use std::net::TcpListener;

use matoms_results::folder::Manifest;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

use crate::harness::{Lab, assert_contains, assert_lacks, setting};

#[test]
fn bad_flags_are_refused() {
    let lab = Lab::new();
    for (command, cause) in [
        ("run --to 0", "starts at 1"),
        ("run --to -5", "negative"),
        ("run --to 1.5", "whole"),
        ("run --from 9 --to 5", "--from 9 is above --to 5"),
        ("run --to 100000001", "limit of 100,000,000"),
        ("run --to 1e30", "limit of 100,000,000"),
        ("run", "--to"),
        ("run --to 5 --keep all", "factorizations, non-atoms, counts"),
        ("run --to 5 --audit 2", "between 0 and 1"),
        ("run --to 5 --threads 0", "--threads"),
        ("run --to 1e8", "--keep counts would fit"),
        ("run --to 1e7 --ignore-disk-space", "give the rest another"),
        ("coordinator --to 5 --listen nowhere", "HOST:PORT"),
        ("coordinator --to 5 --lease-timeout 0", "at least"),
        ("export nothing --table census", "no manifest.json"),
        ("verify nothing --repair", "no manifest.json"),
        ("status nothing", "no manifest.json"),
        ("plot nothing --out map.pdf", ".svg"),
    ] {
        lab.run(command).fails(2, cause);
    }
    assert!(!lab.path("results").exists() && !lab.path("nothing").exists());
}

#[test]
fn a_bad_flag_is_reported_as_json_if_the_log_is() {
    let lab = Lab::new();
    for words in ["--log-format json run", "run --to many --log-format=json"] {
        let output = lab.run(words);
        assert_eq!(output.code, Some(2));
        let line: Value = serde_json::from_str(&output.stderr).unwrap();
        assert_eq!(line["event"], "error");
        assert_contains(&line["message"].to_string(), "--to");
    }
}

#[test]
fn a_dry_run_refuses_what_the_run_would() {
    let lab = Lab::new();
    lab.run("coordinator --to 6 --dry-run --credentials absent.json")
        .fails(1, "absent.json");
    lab.run("coordinator --to 6 --dry-run --write-join no/such/join.json")
        .fails(1, "no/such");
    lab.run("coordinator --to 6 --dry-run --write-join join.json")
        .ok();
    assert!(!lab.path("results").exists());
}

#[test]
fn a_host_name_that_resolves_to_loopback_gets_a_warning() {
    let lab = Lab::new();
    let log_for = |host: &str| {
        let words = format!("coordinator --out cluster --dry-run --to 100 --listen {host}:7460");
        lab.run(&words).stderr
    };
    // "127.1" is no literal address, and every resolver takes it for 127.0.0.1.
    assert_contains(&log_for("127.1"), "loopback");
    assert_lacks(&log_for("127.0.0.1"), "loopback");
}

const PLAN_TO_20000: &str = "plan --to 20000 --keep counts --json";

#[test]
fn a_bound_may_have_separators_or_an_exponent() {
    let lab = Lab::new();
    let plan = lab.run(PLAN_TO_20000).ok();
    for to in ["20_000", "20,000", "2e4"] {
        assert_eq!(
            lab.run(&format!("plan --to {to} --keep counts --json"))
                .ok(),
            plan
        );
    }
}

#[test]
fn environment_variables_stand_for_flags_unless_they_are_empty() {
    let lab = Lab::new();
    let mut command = lab.command("plan --json");
    command.env("MATOMS_TO", "2e4");
    command.env("MATOMS_KEEP", "counts");
    command.env("MATOMS_FROM", "");
    let plan = lab.spawn(&mut command).finish().ok();
    assert_eq!(plan, lab.run(PLAN_TO_20000).ok());
}

#[test]
fn every_deployment_flag_has_an_environment_variable() {
    let lab = Lab::new();
    for command in ["run", "coordinator", "worker"] {
        let printed = lab.run(&format!("{command} --help")).ok();
        // The help may break its lines anywhere.
        let words: Vec<_> = printed.split_whitespace().collect();
        let help = words.join(" ");
        let (_, options) = help.split_once("Options:").unwrap();
        let flags = options
            .split(' ')
            .filter_map(|word| word.strip_prefix("--"));
        for flag in flags.filter(|&flag| flag != "help") {
            let variable = format!("MATOMS_{}", flag.to_uppercase().replace('-', "_"));
            assert!(
                help.contains(&format!("[env: {variable}=]")),
                "{command} --{flag}"
            );
        }
    }
}

#[test]
fn a_folder_below_a_plain_file_is_named_as_unwritable() {
    let lab = Lab::new();
    lab.write("file", "");
    lab.run("run --to 5 --out file/results")
        .fails(1, "cannot write in \"file/results\"");
    assert!(!lab.path("results").exists());
}

#[test]
fn a_port_in_use_is_named() {
    let lab = Lab::new();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let cause = format!("cannot listen on {address}");
    lab.run(&format!("coordinator --to 5 --listen {address}"))
        .fails(1, &cause);
    lab.run(&format!("run --to 5 --http {address}"))
        .fails(1, &cause);
    assert!(!lab.path("results").exists());
}

#[test]
fn a_request_that_does_not_fit_a_folder_leaves_it_untouched() {
    let lab = Lab::new();
    lab.run("run --to 50 --keep non-atoms").ok();
    let files = lab.files("results");
    for (command, cause) in [
        ("run --to 60 --keep factorizations", "has level non-atoms"),
        ("run --from 2 --to 60 --keep non-atoms", "starts at x = 1"),
        (
            "export results --table factorizations --to 51",
            "complete for x = 1..50",
        ),
        (
            "export results --table census --to 51",
            "complete for x = 1..50",
        ),
        ("export results --table census --format bfile", "--column"),
    ] {
        lab.run(command).fails(2, cause);
    }
    assert_eq!(lab.files("results"), files);
}

#[test]
fn a_folder_of_a_later_format_is_left_untouched() {
    let lab = Lab::new();
    lab.run("run --to 50 --keep non-atoms").ok();
    lab.replace_in(
        "results/manifest.json",
        r#""format_version": 1"#,
        r#""format_version": 3"#,
    );
    let files = lab.files("results");
    for command in [
        "run --to 60 --keep non-atoms",
        "export results --table census",
        "verify results --repair",
    ] {
        lab.run(command).fails(2, "format version 3");
    }
    assert_eq!(lab.files("results"), files);
}

#[test]
fn a_folder_with_other_files_is_left_untouched() {
    let lab = Lab::new();
    fs::create_dir(lab.path("thesis")).unwrap();
    lab.write("thesis/draft.tex", "");
    lab.run("run --to 5 --out thesis").fails(2, "draft.tex");
    assert_eq!(lab.names_in("thesis"), ["draft.tex"]);
}

/// Makes one random change to `bytes`: it cuts them off, inserts nines, deletes a stretch, or replaces one
/// byte.
fn mutate(bytes: &mut Vec<u8>, random: &mut SmallRng) {
    let at = random.random_range(0..bytes.len());
    match random.random_range(0..5) {
        0 => bytes.truncate(at),
        1 => {
            let nines = vec![b'9'; random.random_range(1..50)];
            bytes.splice(at..at, nines);
        }
        2 => {
            let end = bytes.len().min(at + random.random_range(1..600));
            bytes.drain(at..end);
        }
        3 => bytes[at] = random.random_range(b'0'..=b'9'),
        _ => bytes[at] = random.random(),
    }
}

#[test]
fn no_mutation_of_a_manifest_panics_or_claims_more() {
    let lab = Lab::new();
    lab.run("run --to 9000 --keep counts --audit 0").ok();
    let path = lab.path("results/manifest.json");
    let right_bytes = fs::read(&path).unwrap();
    let right = Manifest::parse(&right_bytes, &path).unwrap();

    let mut random = SmallRng::seed_from_u64(1);
    let rounds = setting("MATOMS_FUZZ_ROUNDS").unwrap_or(20_000);
    for _ in 0..rounds {
        let mut bytes = right_bytes.clone();
        mutate(&mut bytes, &mut random);
        if let Ok(mutated) = Manifest::parse(&bytes, &path) {
            assert_eq!(mutated.complete(), right.complete());
            assert_eq!(mutated.totals(), right.totals());
        }
    }
}
