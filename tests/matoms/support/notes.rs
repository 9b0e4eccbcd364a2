//! Reads the notes in `cluster/.work/`, which say who has computed or proved which block. They are read as plain
//! JSON, so that a test does not rely on the code that it tests.

use serde_json::Value;

use crate::harness::Lab;

/// The ledger of the folder `cluster`.
pub const LEDGER: &str = "cluster/.work/ledger.jsonl";

/// The attestations in the evidence files of the folder `cluster` that have this method.
pub fn attestations(lab: &Lab, method: &str) -> Vec<Value> {
    let mut found = Vec::new();
    for name in lab.names_in("cluster/.work") {
        if !name.starts_with("evidence-") {
            continue;
        }
        for line in lab.read(&format!("cluster/.work/{name}")).lines() {
            // The last line may still be incomplete.
            let Ok(record) = serde_json::from_str::<Value>(line) else {
                continue;
            };
            let attestation = &record["fact"]["attestation"];
            if attestation["method"] == method {
                found.push(attestation.clone());
            }
        }
    }
    found
}

/// The name of the worker that computed the block of a ledger entry first.
pub fn first_author(entry: &Value) -> &Value {
    &entry["computations"][0]["by"]["worker"]
}

/// The first x of each merged block whose computations mention `worker`, in the order of the ledger.
pub fn blocks_computed_by(lab: &Lab, worker: &str) -> Vec<u64> {
    let mut starts = Vec::new();
    for entry in lab.ledger() {
        if entry["computations"].to_string().contains(worker) {
            starts.push(entry["block"]["from"].as_u64().unwrap());
        }
    }
    starts
}
