//! Whom and what a coordinator admits: it takes workers only with the right credentials and versions, and uploads
//! only if they are well formed and within their limits. Its secrets never show in a log.

use matoms_proto::v1::upload_request::Piece;
use matoms_proto::v1::{Header, HelloRequest};
use matoms_proto::{Join, MESSAGE_LIMIT};
use matoms_results::Level;
use matoms_results::block::size_limit;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::json;
use tonic::Code;

use crate::harness::{JOIN_FILE, Lab, assert_contains, assert_lacks};
use crate::support::blocks::Block;
use crate::support::scripted_worker::{ScriptedWorker, block_of, upload_messages};

/// Starts a coordinator, and runs a worker whose join file `change` has altered. `change` also gets the
/// join file of other credentials. The worker must fail at once, without ever being registered.
#[track_caller]
fn assert_worker_is_refused(change: fn(&mut Join, Join), code: i32, cause: &str) {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 100");
    lab.run("credentials other").ok();
    let other = Join::read(&lab.path("other/join.json")).unwrap();
    let mut join = lab.join_file();
    change(&mut join, other);
    lab.write("join.json", join.to_bytes());

    lab.run("worker --join join.json").fails(code, cause);
    assert_eq!(lab.status("cluster")["workers"], json!([]));
}

#[test]
fn a_wrong_token_ends_a_worker() {
    assert_worker_is_refused(
        |join, other| join.token = other.token,
        1,
        "the token is wrong",
    );
}

#[test]
fn another_certificate_ends_a_worker() {
    assert_worker_is_refused(
        |join, other| join.certificate = other.certificate,
        1,
        "another certificate",
    );
}

#[test]
fn a_join_file_without_a_certificate_ends_a_worker() {
    assert_worker_is_refused(|join, _| join.certificate = None, 2, "--insecure");
}

#[test]
fn an_unreadable_certificate_ends_a_worker() {
    assert_worker_is_refused(
        |join, _| join.certificate = Some("lost".into()),
        1,
        "certificate",
    );
}

#[test]
fn a_manifest_is_not_taken_for_a_join_file() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 100");
    lab.run("worker --join cluster/manifest.json")
        .fails(2, "not a join file");
    assert_eq!(lab.status("cluster")["workers"], json!([]));
}

#[test]
fn secrets_stay_in_private_files() {
    let lab = Lab::new();
    let start_tracing = |words: &str| lab.spawn(lab.command(words).env("RUST_LOG", "trace"));
    let mut coordinator = start_tracing("coordinator --to 300 --out cluster --listen 127.0.0.1:0");
    let mut worker = start_tracing(&format!("worker --join {JOIN_FILE}"));
    let printed = format!("{:?}", [coordinator.finish(), worker.finish()]);
    assert_contains(&printed, "TRACE");
    assert_contains(&printed, "is complete");

    let credentials_file = "cluster/.work/credentials.json";
    let credentials = lab.read_json(credentials_file);
    let token = credentials["token"].as_str().unwrap();
    let private_key = credentials["key"].as_str().unwrap();
    let line_of_the_key = private_key.lines().nth(2).unwrap();
    assert_lacks(&printed, token);
    assert_lacks(&printed, line_of_the_key);

    let join = lab.read(JOIN_FILE);
    assert_contains(&join, token);
    assert_lacks(&join, line_of_the_key);
    assert_eq!(lab.mode(JOIN_FILE), 0o600);
    assert_eq!(lab.mode(credentials_file), 0o600);
}

#[test]
fn credentials_made_ahead_admit_a_worker_however_they_were_saved() {
    let lab = Lab::new();
    lab.run("credentials secret --advertise 127.0.0.1:1").ok();
    // An editor on Windows adds a byte order mark and carriage returns.
    let with_carriage_returns = lab.read("secret/join.json").replace('\n', "\r\n");
    lab.write(
        "secret/join.json",
        format!("\u{feff}{with_carriage_returns}"),
    );

    let mut coordinator = lab.coordinator("--to 100 --credentials secret/credentials.json");
    let address = coordinator.await_text("listening", "address");
    lab.run(&format!(
        "worker --join secret/join.json --coordinator {address}"
    ))
    .ok();
    coordinator.finish().ok();
}

#[test]
fn plain_text_takes_a_flag_on_both_sides() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator("--to 100 --insecure");
    lab.run(&format!("worker --join {JOIN_FILE}"))
        .fails(2, "--insecure");
    lab.run(&format!("worker --join {JOIN_FILE} --insecure"))
        .ok();
    coordinator.finish().ok();
}

/// Asserts that a hello which `change` has altered is refused for `cause`, and registers no worker.
#[track_caller]
fn assert_hello_is_refused(change: fn(&mut HelloRequest), cause: &str) {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--to 100");
    let mut worker = ScriptedWorker::new(&lab, "scripted");
    change(&mut worker.hello);
    assert_contains(worker.greet().unwrap_err().message(), cause);
    assert_eq!(worker.poll().unwrap_err().code(), Code::NotFound);
}

#[test]
fn another_protocol_version_is_refused() {
    assert_hello_is_refused(
        |hello| hello.protocol_version = 7,
        "protocol version 7 and the coordinator has version 1",
    );
}

#[test]
fn another_format_version_is_refused() {
    assert_hello_is_refused(
        |hello| hello.format_version = 9,
        "format version 9 and the coordinator has version 1",
    );
}

#[test]
fn a_name_that_is_too_long_is_refused() {
    assert_hello_is_refused(|hello| hello.name = "n".repeat(129), "128 bytes");
}

#[test]
fn a_name_with_control_characters_is_refused() {
    assert_hello_is_refused(
        |hello| hello.name = "a\nb\x1b[31m".into(),
        "control characters",
    );
}

/// This range is a single block, and its upload has a single chunk.
const ONE_BLOCK: &str = "--to 60";

#[test]
fn malformed_and_oversized_uploads_are_refused_and_harm_nothing() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator(&format!("{ONE_BLOCK} --audit 0"));
    let mut worker = ScriptedWorker::joined(&lab, "scripted");
    let header = worker.await_lease();
    let bytes = Block::new(Level::Factorizations, block_of(&header)).bytes();
    let good = upload_messages(header, &bytes);
    let junk = |length: usize| Piece::Chunk(vec![7; length].into());
    let limit = size_limit(Level::Factorizations, block_of(&header)) as usize;

    let no_header = good[1..].to_vec();
    let two_headers = vec![Piece::Header(header), Piece::Header(header)];
    let no_block = vec![Piece::Header(Header {
        block: None,
        ..header
    })];
    let trailer_of_other_bytes = vec![Piece::Header(header), junk(bytes.len()), good[2].clone()];
    let oversized_message = vec![Piece::Header(header), junk(MESSAGE_LIMIT + 1)];
    let oversized_block = upload_messages(header, &vec![0; limit + 1]);
    for (upload, code) in [
        (no_header, Code::InvalidArgument),
        (two_headers, Code::InvalidArgument),
        (no_block, Code::InvalidArgument),
        (trailer_of_other_bytes, Code::DataLoss),
        (oversized_message, Code::OutOfRange),
        (oversized_block, Code::OutOfRange),
    ] {
        assert_eq!(worker.send(upload).unwrap_err().code(), code);
    }

    let _right = lab.worker("right");
    coordinator.finish().ok();
    lab.assert_canonical(ONE_BLOCK);
}

#[test]
fn a_well_formed_upload_with_any_wrong_byte_shuts_its_worker_out() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator(&format!("{ONE_BLOCK} --audit 0"));
    let mut worker = ScriptedWorker::joined(&lab, "scripted");
    let header = worker.await_lease();
    let bytes = Block::new(Level::Factorizations, block_of(&header)).bytes();

    let mut random = SmallRng::seed_from_u64(1);
    for round in 0..100 {
        // The name of the last round is shut out, so each round takes a new one.
        worker.hello.name = format!("scripted-{round}");
        worker.hello.worker_id = round;
        worker.greet().unwrap();

        // Every other round changes one of the first bytes, which describe the rest.
        let reach = if round % 2 == 0 { 24 } else { bytes.len() };
        let at = random.random_range(0..reach);
        let mut spoiled = bytes.clone();
        spoiled[at] ^= random.random_range(1..=255);
        let header = Header {
            worker_id: round,
            ..header
        };
        let refusal = worker.send(upload_messages(header, &spoiled)).unwrap_err();
        assert_eq!(refusal.code(), Code::PermissionDenied);
    }

    let _right = lab.worker("right");
    coordinator.finish().ok();
    lab.assert_canonical(ONE_BLOCK);
}
