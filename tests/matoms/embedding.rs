//! Programs that were written against the libraries of a release still compile and work. These tests call the
//! crates as such a program would, deprecated names included.
#![allow(deprecated)]

use std::ffi::OsString;
use std::fs;

use matoms::commands::{check, compare, coordinator, factor, run, worker};
use matoms::options::TimeLimit;
use matoms_algebra::Matrix;
use matoms_algebra::{Factorizations, Undecided};
use matoms_coordinator::{Confirmed, Coordinator, Evidence, Options, Outcome, join_path};
use matoms_worker::FolderError;
use tokio_util::sync::CancellationToken;

use crate::harness::{Lab, assert_contains};

/// The non-atoms of x = 14 are [14,19], [14,25] and [14,41].
const NON_ATOMS: u128 = 3;

/// Parses the flags of a job for x = 14 into the folder `out`, with `more` flags among them.
fn job_for_14<T: clap::Args>(lab: &Lab, more: &[&str]) -> T {
    let mut words: Vec<OsString> = vec!["--from".into(), "14".into(), "--to".into(), "14".into()];
    words.extend(more.iter().map(OsString::from));
    words.push("--out".into());
    words.push(lab.path("out").into());
    matoms::parse_flags(words).unwrap()
}

/// Starts a coordinator for x = 14 in this process, which serves until it is done or stopped.
async fn serve(lab: &Lab, stop: &CancellationToken) -> tokio::task::JoinHandle<Outcome> {
    let job = job_for_14(lab, &[]);
    let config = coordinator::config(&job).unwrap();
    let started = coordinator::start(&job, config, None).await.unwrap();
    let serving = started.serve(stop.clone());
    tokio::spawn(async { serving.await.unwrap() })
}

/// The configuration of a worker called "lab", with one thread, for the folder `out`.
fn worker_config(lab: &Lab) -> matoms_worker::Config {
    let engine = matoms::parse_flags(vec!["--threads=1".into(), "--name=lab".into()]).unwrap();
    worker::config(join_path(&lab.path("out")), &engine).unwrap()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_released_program_serves_and_works() {
    let lab = Lab::new();
    let stop = CancellationToken::new();
    let served = serve(&lab, &stop).await;
    let worked = matoms_worker::run(worker_config(&lab), stop).await.unwrap();
    assert_eq!(worked, matoms_worker::Outcome::Done);

    let Outcome::Complete(manifest) = served.await.unwrap() else {
        panic!("the coordinator has stopped")
    };
    assert_eq!(manifest.totals().non_atoms, NON_ATOMS);
    // One machine confirms nothing.
    let out = lab.path("out");
    let confirmed = Confirmed::read(&out, &manifest).unwrap();
    assert_eq!(confirmed.share(manifest.range), 0.0);
    let evidence = Evidence::read(&out).unwrap();
    assert_eq!(evidence.share(manifest.range), Some(0.0));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_released_program_rehearses_a_new_folder() {
    let lab = Lab::new();
    let config = coordinator::config(&job_for_14(&lab, &[])).unwrap();
    assert!(config.rehearse().is_ok());
    assert!(config.inspect().unwrap().is_none());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_released_program_cannot_start_a_second_coordinator() {
    let lab = Lab::new();
    let config = coordinator::config(&job_for_14(&lab, &[])).unwrap();
    let stop = CancellationToken::new();
    let served = serve(&lab, &stop).await;

    let second = Coordinator::start(config.clone()).await;
    assert!(second.is_err_and(|error| error.to_string().contains("in use")));
    let third = Coordinator::start_with(config, Options::default()).await;
    assert!(third.is_err_and(|error| error.to_string().contains("in use")));
    stop.cancel();
    served.await.unwrap();
}

#[test]
fn a_released_program_configures_its_worker_by_flags() {
    let lab = Lab::new();
    let config = worker_config(&lab);
    assert_eq!(config.threads, 1);
    assert_eq!(config.name, "lab".parse::<matoms_proto::Label>().unwrap());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_released_worker_reports_that_it_would_write_to_another_folder() {
    let lab = Lab::new();
    let stop = CancellationToken::new();
    let served = serve(&lab, &stop).await;
    let elsewhere = lab.path("elsewhere");
    let ended = matoms_worker::run_with(worker_config(&lab), Some(&elsewhere), stop.clone()).await;
    assert!(
        matches!(ended, Ok(Err(FolderError::Other { .. }))),
        "{ended:?}"
    );
    stop.cancel();
    served.await.unwrap();
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_released_worker_reports_a_join_file_that_is_a_folder() {
    let lab = Lab::new();
    fs::create_dir(lab.path("out")).unwrap();
    let config = matoms_worker::Config {
        join: lab.path("out"),
        ..worker_config(&lab)
    };
    let ended = matoms_worker::run(config, CancellationToken::new()).await;
    assert!(matches!(ended, Err(matoms_worker::Error::Join(_))));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_released_program_runs_from_flags() {
    let lab = Lab::new();
    let job = job_for_14(&lab, &["--threads=1"]);
    let (outcome, _) = run::search(&job, None, CancellationToken::new())
        .await
        .unwrap();
    let Outcome::Complete(manifest) = outcome else {
        panic!("the run has stopped")
    };
    assert_eq!(manifest.totals().non_atoms, NON_ATOMS);
}

#[test]
fn the_released_path_of_number_formatting_still_works() {
    assert_eq!(matoms_proto::human::count(4000_u32), "4,000");
}

#[test]
fn the_released_options_give_a_matrix_and_a_time_limit() {
    let matrix: Matrix = matoms::options::matrix(&["7".into(), "8".into()]).unwrap();
    assert_eq!(matrix, Matrix::new(7, 8, 8, 7));
    let time: TimeLimit = matoms::parse_flags(vec!["--time-limit=3s".into()]).unwrap();
    assert_eq!(time.limits().time.as_secs(), 3);
}

#[test]
fn the_released_factor_gives_its_default_limit() {
    let time: TimeLimit = matoms::parse_flags(vec!["--time-limit=1h".into()]).unwrap();
    let factorizations = Factorizations::of(Matrix::new(7, 8, 8, 7), time.limits()).unwrap();
    // The limit allows a million atoms in all, and both factorizations of [7,8] have two.
    assert_eq!(factor::default_limit(&factorizations), 500_000);
}

#[test]
fn the_released_check_names_the_flag_that_raises_a_limit() {
    let error = check::undecided(Matrix::new(7, 8, 8, 7), Undecided::Divisors(5));
    assert!(error.to_string().ends_with("--max-divisors raises it"));
}

#[test]
fn the_released_check_prints_a_line_for_a_singular_matrix() {
    let mut line = Vec::new();
    check::print_unanswered(
        &mut line,
        1,
        Matrix::new(1, 1, 1, 1),
        Undecided::Singular,
        false,
    )
    .unwrap();
    assert_contains(&String::from_utf8(line).unwrap(), "is singular");
}

#[test]
fn the_released_compare_names_a_missing_file() {
    let flags = matoms::parse_flags(vec!["no-such-table.csv".into()]).unwrap();
    let outcome = compare::main(flags);
    assert!(outcome.is_err_and(|error| error.to_string().contains("no-such-table.csv")));
}
