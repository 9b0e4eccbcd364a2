//! The ways to watch a run: its log, `status`, the pages of `--http`, and the standard gRPC services for health and
//! reflection. All tell the same, and none lets a worker's name act as markup.

use matoms_results::Level;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::harness::{JOIN_FILE, Lab, Process, assert_contains, assert_lacks, wait_until};
use crate::support::blocks::unchanged;
use crate::support::http::request;
use crate::support::scripted_worker::ScriptedWorker;

/// A worker's name with characters that are special in HTML, in JSON and in metrics.
const ODD_NAME: &str = r#"<img src=x> "a\b" é"#;

/// Starts a run of x = 1..2000, in which a worker called [`ODD_NAME`] has delivered x = 1..1023 and then
/// does no more. Its lease outlasts the test.
fn half_finished_run(lab: &Lab) -> Process {
    let coordinator =
        lab.coordinator("--to 2000 --keep counts --audit 0 --http 127.0.0.1:0 --lease-timeout 5m");
    let mut worker = ScriptedWorker::joined(lab, ODD_NAME);
    worker.deliver_accepted(4, Level::Counts, unchanged);
    coordinator
}

/// The work for x = 1..=`to`, up to a constant: the sum of x·ln²x.
fn work_up_to(to: u32) -> f64 {
    (1..=to).map(f64::from).map(|x| x * x.ln().powi(2)).sum()
}

#[test]
fn the_status_as_json_has_the_worker_and_the_share_by_work() {
    let lab = Lab::new();
    let _coordinator = half_finished_run(&lab);
    let status = lab.run(&format!("status --join {JOIN_FILE} --json")).json();
    assert_eq!(status["complete_to"], 1023);
    assert_eq!(status["workers"][0]["name"], ODD_NAME);
    let expected = work_up_to(1023) / work_up_to(2000);
    let share = status["share_done"].as_f64().unwrap();
    assert!((share - expected).abs() < 1e-3, "{status}");
}

#[test]
fn the_status_as_text_has_the_worker_and_the_progress() {
    let lab = Lab::new();
    let _coordinator = half_finished_run(&lab);
    let text = lab.run("status cluster").ok();
    assert_contains(&text, "complete to  1,023");
    assert_contains(&text, ODD_NAME);
}

#[test]
fn the_log_has_the_worker_and_the_progress() {
    let lab = Lab::new();
    let coordinator = half_finished_run(&lab);
    assert_eq!(coordinator.await_event("worker-joined")["worker"], ODD_NAME);
    wait_until("a line with that progress", || {
        let latest = coordinator.await_event("progress");
        latest["complete_to"] == 1023 && latest["workers"] == 1
    });
}

#[test]
fn the_pages_of_http_have_the_worker_and_the_progress() {
    let lab = Lab::new();
    let coordinator = half_finished_run(&lab);
    let address = coordinator.await_text("http", "address");
    let metrics = request(&address, "GET /metrics");
    assert_contains(&metrics, "\nmatoms_complete_to 1023\n");
    assert_contains(&metrics, r#"{worker="<img src=x> \"a\\b\" é"}"#);
    assert_contains(&request(&address, "GET /"), "<title>matoms</title>");
    assert_contains(
        &request(&address, "GET /status.json"),
        "\"complete_to\":1023",
    );
}

#[test]
fn http_takes_no_post_and_serves_no_file() {
    let lab = Lab::new();
    let coordinator = half_finished_run(&lab);
    let address = coordinator.await_text("http", "address");
    assert!(request(&address, "POST /status.json").starts_with("HTTP/1.0 405"));
    assert!(request(&address, "GET /.work/join.json").starts_with("HTTP/1.0 404"));
}

/// How many workers the log has said to have joined: each in a line of its own, or in a line that sums up
/// many.
fn joins_in_the_log(coordinator: &Process) -> u64 {
    let sums = coordinator.event_fields("workers", "joined");
    let summed_up: u64 = sums.iter().map(|joined| joined.as_u64().unwrap()).sum();
    summed_up + coordinator.events("worker-joined").len() as u64
}

#[test]
fn many_workers_do_not_flood_the_log() {
    let lab = Lab::new();
    let coordinator = lab.coordinator("--to 1e6 --keep counts --lease-timeout 5m");
    assert_eq!(coordinator.await_event("stall")["cause"], "no-workers");
    let workers = 300;
    let mut worker = ScriptedWorker::new(&lab, "crowd");
    for id in 0..workers {
        worker.hello.worker_id = id;
        worker.greet().unwrap();
        worker.poll().unwrap();
    }
    wait_until("all workers to be in the log", || {
        joins_in_the_log(&coordinator) == workers
    });

    // Between two progress lines, at most eight workers get a line of their own.
    let own_lines = coordinator.events("worker-joined").len();
    let intervals = coordinator.events("progress").len() + 1;
    assert!(own_lines <= 8 * intervals);
}

/// The log of a small run that has the environment variable `name` set to `value`.
fn log_of_a_run_with(name: &str, value: &str) -> String {
    let lab = Lab::new();
    let mut command = lab.command("run --to 100");
    command.env(name, value);
    lab.spawn(&mut command).finish().stderr
}

#[test]
fn a_log_in_a_batch_job_starts_with_the_plan_names_its_threads_and_has_no_colour() {
    let log = log_of_a_run_with("SLURM_CPUS_PER_TASK", "1");
    assert_contains(log.lines().next().unwrap(), "expect about");
    assert_contains(&log, "1 thread(s), set by SLURM_CPUS_PER_TASK");
    assert_lacks(&log, "\x1b");
}

#[test]
fn a_log_of_errors_alone_is_empty_for_a_good_run() {
    assert_eq!(log_of_a_run_with("RUST_LOG", "error"), "");
}

#[test]
fn watching_a_finished_run_ends_at_once() {
    let lab = Lab::new();
    lab.run("run --to 100").ok();
    let status = lab.run("status results --json --watch").json();
    assert_eq!(status["state"], "complete");
    assert_eq!(status["share_done"], 1.0);
}

#[tokio::test]
async fn the_health_service_answers_over_tls() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 100");
    let mut client = HealthClient::new(lab.join_file().channel(false).unwrap());
    let reply = client.check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(reply.into_inner().status(), ServingStatus::Serving);
}

#[tokio::test]
async fn the_reflection_service_answers_over_tls() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 100");
    let mut client = ServerReflectionClient::new(lab.join_file().channel(false).unwrap());
    let question = ServerReflectionRequest {
        message_request: Some(MessageRequest::ListServices(String::new())),
        ..Default::default()
    };
    let replies = client
        .server_reflection_info(tokio_stream::once(question))
        .await
        .unwrap();
    let first_reply = replies.into_inner().message().await.unwrap();
    assert_contains(&format!("{first_reply:?}"), "matoms.v1.Coordinator");
}
