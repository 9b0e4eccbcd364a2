//! Starting points that several test modules share: folders that releases wrote, a folder with a machine that was
//! shut out, and a matrix that cannot be decided in time.

use std::path::Path;

use matoms_results::Level;

use crate::harness::Lab;
use crate::support::blocks::{break_census, miscount};
use crate::support::scripted_worker::ScriptedWorker;

/// The flags of the run that left the fixture `format-2/interrupted`.
pub const INTERRUPTED_JOB: &str = "--family general --keep non-atoms --from 31 --to 32";

/// A job with two parts: the first has one block, and the second has two.
pub const TWO_PARTS_OF_COUNTS: &str = "--from 4094 --to 4353 --keep counts";

/// The entries x and y of a matrix that resists any practical time limit. Its x + y is the product of two Mersenne
/// primes, and y − x is so large that the verdict depends on their sizes.
pub const RESISTANT: &str = "((2^521-1)*(2^607-1)-3^400)/2 ((2^521-1)*(2^607-1)+3^400)/2";

/// Copies a folder of `tests/fixtures` to `cluster`.
pub fn copy_fixture(lab: &Lab, fixture: &str) {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let mut copy = lab.program("cp");
    copy.arg("-R").arg(fixtures.join(fixture)).arg("cluster");
    lab.spawn(&mut copy).finish().ok();
}

/// Leaves an unfinished folder `cluster` of [`TWO_PARTS_OF_COUNTS`], in which the machine "wrong" has been
/// shut out. It had delivered two wrong blocks before that. One is merged, and the other waits for the rest
/// of its part.
pub fn folder_after_a_shut_out(lab: &Lab) {
    let coordinator = lab.coordinator(&format!("{TWO_PARTS_OF_COUNTS} --audit 0"));
    let mut wrong = ScriptedWorker::joined(lab, "wrong");
    wrong.deliver_accepted(2, Level::Counts, miscount);
    lab.await_status("a merge", |status| !status["merged_to"].is_null());
    assert!(wrong.deliver(Level::Counts, break_census).is_err());
    drop(coordinator);
}
