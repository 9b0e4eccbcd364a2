//! Neither a worker nor a limit of the system holds a run up without a word. A *stalled* worker keeps in touch and
//! delivers nothing; the coordinator names it, and gives its blocks to others as well.

use std::net::TcpStream;

use matoms_proto::v1;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{
    JOIN_FILE, Lab, Output, assert_contains, is_root, wait_for, wait_until, worker_has_state,
};
use crate::support::http::request;
use crate::support::scripted_worker::stalled_workers;

/// Asserts that a good worker finishes `job` beside so many stalled `workers`, each with so many unfinished
/// `uploads` for every lease, and that a stalled one is named.
fn assert_run_outlasts_stalled_workers(job: &str, workers: u64, uploads: usize) {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator(&format!("{job} --lease-timeout 1s"));
    let _stalled = stalled_workers(&lab, workers, uploads);
    let name = coordinator.await_text("worker-stalled", "worker");
    lab.await_status("its state", |status| {
        worker_has_state(status, &name, "stalled")
    });

    let mut good = lab.worker("good");
    coordinator.finish().ok();
    good.finish().ok();
    lab.assert_canonical(job);
}

#[test]
fn many_workers_with_a_stalled_upload_keep_nobody_out() {
    assert_run_outlasts_stalled_workers("--to 12000 --keep counts", 80, 1);
}

#[test]
fn one_worker_with_many_stalled_uploads_keeps_nobody_out() {
    assert_run_outlasts_stalled_workers("--to 1500", 1, 40);
}

#[test]
fn audits_do_not_wait_for_a_worker_that_never_delivers() {
    let lab = Lab::new();
    let job = "--to 9000 --keep counts";
    let mut coordinator = lab.coordinator(&format!("{job} --audit 1 --lease-timeout 1s"));
    let _stalled = stalled_workers(&lab, 1, 0);
    coordinator.await_event("worker-joined");
    let _worker = lab.worker("good");
    coordinator.finish().succeeds_with(" 0.0% by two machines");
    let named = coordinator.event_fields("worker-stalled", "worker");
    assert!(named.contains(&json!("stalled-0")));
    lab.assert_canonical(job);
}

/// Lets a worker hold a very long block for three lease timeouts without delivering, and returns the status
/// by then. Returns `None` if a busy machine has let the worker miss a heartbeat, which is another
/// scenario.
fn status_during_a_long_block() -> Option<Value> {
    let lab = Lab::new();
    let coordinator = lab.coordinator("--from 9e7 --to 90000100 --keep counts --lease-timeout 1s");
    let _worker = stalled_workers(&lab, 1, 0);
    coordinator.await_event("worker-joined");
    let status = lab.await_status("three lease timeouts to pass", |status| {
        status["elapsed_seconds"].as_f64() > Some(3.0)
    });
    let was_lost = worker_has_state(&status, "stalled-0", "lost")
        || !coordinator.events("worker-lost").is_empty();
    if was_lost { None } else { Some(status) }
}

#[test]
fn a_worker_on_a_long_block_is_not_stalled() {
    let status = wait_for("a worker that stays in touch", status_during_a_long_block);
    assert!(status["stall"].is_null(), "{status}");
}

#[test]
fn workers_beyond_the_limit_on_open_files_wait_their_turn() {
    let lab = Lab::new();
    let job = "--to 1500";
    let words = format!("coordinator {job} --out cluster --listen 127.0.0.1:0 --log-format json");
    let mut coordinator = lab.shell(&format!(r#"ulimit -n 64; exec "$0" {words}"#));
    coordinator.await_event("listening");

    // That limit leaves room for six workers. Stalled ones take every place, so the real ones must wait.
    let places = 6;
    let stalled = stalled_workers(&lab, places, 0);
    lab.await_status("every place to be taken", |status| {
        status["workers"].as_array().unwrap().len() as u64 == places
    });
    let mut workers: Vec<_> = (0..12)
        .map(|index| lab.worker(&format!("worker-{index}")))
        .collect();
    assert_contains(
        &coordinator.await_text("open-files", "message"),
        "ulimit -n",
    );

    // The test leaves in the name of each stalled worker. Its own connection may have to wait too.
    let join = lab.join_file();
    let mut client = stalled.block_on(async { join.client(false).unwrap() });
    for worker_id in 0..places {
        let leave = v1::LeaveRequest { worker_id };
        wait_until("a worker to leave", || {
            stalled.block_on(client.leave(leave)).is_ok()
        });
    }
    coordinator.finish().ok();
    for worker in &mut workers {
        worker.finish().ok();
    }
    lab.assert_canonical(job);
}

/// The join file of a finished run says that it is done. A worker with an old copy of that file must not
/// take the death of a later coordinator for a success.
#[test]
fn an_old_copy_of_a_join_file_does_not_pass_an_extension_as_finished() {
    let lab = Lab::new();
    lab.run("run --to 10 --keep counts --out cluster").ok();
    lab.write("copy.json", lab.read(JOIN_FILE));
    let coordinator = lab.coordinator("--to 1e6 --keep counts");
    let address = coordinator.await_text("listening", "address");
    let mut worker = lab.start(&format!(
        "worker --join copy.json --coordinator {address} --threads 1 --give-up-after 1s"
    ));
    lab.await_status("some work", |status| {
        status["counters"]["blocks"].as_u64() > Some(1)
    });
    coordinator.signal(Signal::KILL);
    worker.finish().fails(1, "gave up");
}

/// Runs `matoms` as a user who may have no more than `limit` processes and threads.
fn run_with_thread_limit(lab: &Lab, words: &str, limit: &str) -> Output {
    lab.shell_as_user(&format!(r#"ulimit -u {limit}; exec "$0" {words}"#))
        .finish()
}

/// Asserts that `matoms` with the arguments `words` succeeds under a limit of `enough` threads. Under each
/// lower limit, it must either succeed or name the limit. A success prints `last_words` near its end.
fn assert_thread_limit_is_named_or_enough(words: &str, enough: u32, last_words: &str) {
    let lab = Lab::new();
    lab.write("rows.csv", "4,5\n6,11\n");
    run_with_thread_limit(&lab, words, "1").fails(1, "ulimit -u");
    // The cap of 19 keeps the test short.
    for limit in 2..enough.min(19) {
        let output = run_with_thread_limit(&lab, words, &limit.to_string());
        if output.code == Some(0) {
            output.succeeds_with(last_words);
        } else {
            output.fails(1, "ulimit -u");
        }
    }
    // The limit counts all tasks of a user, and only root can become a user who has no others.
    let limit = if is_root() {
        enough.to_string()
    } else {
        "hard".into()
    };
    run_with_thread_limit(&lab, words, &limit).succeeds_with(last_words);
}

#[test]
#[cfg_attr(
    not(target_os = "linux"),
    ignore = "only Linux counts threads as processes"
)]
fn selftest_names_a_limit_on_threads() {
    run_with_thread_limit(&Lab::new(), "selftest", "1").fails(1, "ulimit -u");
}

#[test]
#[cfg_attr(
    not(target_os = "linux"),
    ignore = "only Linux counts threads as processes"
)]
fn run_names_a_limit_on_threads_or_keeps_within_it() {
    // `$$` is the shell's process id, so each attempt has a new folder.
    assert_thread_limit_is_named_or_enough(
        "run --to 300 --threads 1 --out run-$$",
        40,
        "no row is missing",
    );
}

#[test]
#[cfg_attr(
    not(target_os = "linux"),
    ignore = "only Linux counts threads as processes"
)]
fn list_names_a_limit_on_threads_or_keeps_within_it() {
    assert_thread_limit_is_named_or_enough("list census --to 30 --threads 2", 4, "\n30,");
}

#[test]
#[cfg_attr(
    not(target_os = "linux"),
    ignore = "only Linux counts threads as processes"
)]
fn check_names_a_limit_on_threads_or_keeps_within_it() {
    assert_thread_limit_is_named_or_enough("check --file rows.csv --threads 2", 6, "11");
}

#[test]
fn idle_connections_do_not_keep_the_health_check_out() {
    let lab = Lab::new();
    let coordinator = lab.coordinator("--to 100 --http 127.0.0.1:0");
    let address = coordinator.await_text("http", "address");
    // The coordinator serves 128 connections at a time.
    let _idle: Vec<_> = (0..200)
        .map(|_| TcpStream::connect(&address).unwrap())
        .collect();
    let reply = request(&address, "GET /healthz");
    assert!(reply.ends_with("ok\n"), "{reply}");
}
