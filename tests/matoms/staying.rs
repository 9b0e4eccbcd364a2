//! What happens over weeks on a lab's own machines: workers stay from one run to the next or change their network
//! address, and runs are stopped, looked at and resumed.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use matoms_results::Level;
use rustix::process::Signal;
use serde_json::Value;

use crate::harness::{Lab, assert_contains, assert_lacks, wait_for};
use crate::support::grids::bisymmetric;
use crate::support::scripted_worker::ScriptedWorker;
use crate::support::simulated_worker::{Flaw, SimulatedWorker, unaudited_coordinator};

#[test]
fn a_worker_stays_for_extensions_proofs_and_another_family() {
    let lab = Lab::new();
    let mut worker = lab.worker("ada --stay --give-up-after 0s");
    for job in ["--to 300 --keep counts", "--to 600", "--prove"] {
        lab.coordinator(job).finish().ok();
    }
    // A new folder has new credentials, which the worker must pick up.
    lab.sh("rm -r cluster");
    lab.coordinator("--family general --to 12").finish().ok();
    assert!(worker.is_running());
    assert_eq!(worker.events("connected").len(), 4);
    worker.signal(Signal::TERM);
    worker.finish();
    assert_lacks(&worker.log(), "ERROR");
}

#[test]
fn a_worker_that_never_gives_up_still_ends_with_its_run() {
    let lab = Lab::new();
    let mut worker = lab.worker("ada --give-up-after never");
    worker.await_event("waiting");
    lab.coordinator("--to 300").finish().ok();
    worker.finish().ok();
}

/// A TCP relay on loopback, which stands for the network between a worker and its coordinator.
struct Relay {
    address: std::net::SocketAddr,
    /// How often the worker's address has changed. A connection works only while this is what it was at its
    /// start.
    address_changes: Arc<AtomicUsize>,
}

impl Relay {
    /// Starts a relay that passes each of its connections on to `target`.
    fn start(target: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Self {
            address: listener.local_addr().unwrap(),
            address_changes: Arc::default(),
        };
        let changes = relay.address_changes.clone();
        std::thread::spawn(move || {
            for worker in listener.incoming().flatten() {
                let Ok(coordinator) = TcpStream::connect(&target) else {
                    return;
                };
                forward(&worker, &coordinator, changes.clone());
                forward(&coordinator, &worker, changes.clone());
            }
        });
        relay
    }

    /// Makes all open connections fall silent without closing them, as a new address of the worker's machine
    /// would. New connections work.
    fn change_address(&self) {
        self.address_changes.fetch_add(1, Ordering::SeqCst);
    }
}

/// Starts a thread that copies bytes from one stream to another. After the next change of address, it reads
/// them and drops them.
fn forward(from: &TcpStream, to: &TcpStream, address_changes: Arc<AtomicUsize>) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    let changes_at_start = address_changes.load(Ordering::SeqCst);
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            if address_changes.load(Ordering::SeqCst) != changes_at_start {
                continue;
            }
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
    });
}

#[test]
fn a_worker_whose_address_changes_is_back_before_its_lease_ends() {
    let lab = Lab::new();
    let mut coordinator = lab.coordinator("--to 300 --lease-timeout 10s");
    // While this one holds its lease, the run goes on.
    let mut holder = ScriptedWorker::joined(&lab, "holder");
    holder.await_lease();
    let relay = Relay::start(lab.join_file().address.to_string());
    let mut worker = lab.worker(&format!("ada --coordinator {}", relay.address));
    worker.await_event("connected");

    relay.change_address();
    assert_contains(
        &worker.await_text("waiting", "cause"),
        "the connection was lost",
    );
    holder.leave();
    coordinator.finish().ok();
    worker.finish().ok();
    assert_lacks(&coordinator.log(), "ERROR");
    assert_lacks(&worker.log(), "ERROR");
}

#[test]
fn resuming_needs_no_flags() {
    let lab = Lab::new();
    let job = "--family general --from 9 --to 33 --keep non-atoms";
    drop(lab.coordinator(job));
    lab.run("run --out cluster").ok();
    lab.assert_canonical(job);
}

#[test]
fn a_new_folder_needs_the_end_of_its_range() {
    let lab = Lab::new();
    lab.run("run --out new").fails(2, "holds no run to resume");
    assert!(!lab.path("new").exists());
}

#[test]
fn a_stopped_run_reports_the_progress_of_blocks_that_are_not_merged_yet() {
    for level in Level::ALL {
        let lab = Lab::new();
        let grid = bisymmetric(level, 1, 1000);
        let coordinator = unaudited_coordinator(&lab, grid);
        let mut worker = SimulatedWorker::join(&lab, "ada", grid, Flaw::None).unwrap();
        worker.deliver().unwrap();
        let share_while_running = lab.status("cluster")["share_done"].as_f64().unwrap();
        assert!(share_while_running > 0.0);
        drop(coordinator);

        let stopped = lab.status("cluster");
        assert_eq!(stopped["state"], "stopped");
        assert_eq!(stopped["merged_to"], Value::Null);
        let share_when_stopped = stopped["share_done"].as_f64().unwrap();
        assert!((share_when_stopped - share_while_running).abs() < 1e-9);
    }
}

#[test]
fn status_fits_80_columns_even_with_long_numbers_and_names() {
    let lab = Lab::new();
    let _coordinator = lab.coordinator("--from 90000000 --to 1e8 --keep counts");
    let mut worker = ScriptedWorker::joined(&lab, "a-machine-with-a-long-name");
    worker.await_lease();
    let text = wait_for("a status that shows the leases", || {
        let text = lab.run("status cluster").ok();
        text.contains("90000001").then_some(text)
    });
    for line in text.lines() {
        assert!(line.chars().count() <= 80, "{text}");
    }
}
