//! The name of a build has a hash of its sources in it, which `build.rs` takes. That hash must change with every
//! crate that computes or checks, so that the ledger tells different programs apart.

use std::fs;

use crate::harness::Lab;

#[path = "../../build.rs"]
#[expect(dead_code, reason = "its `main` is for Cargo")]
mod build;

#[test]
fn every_crate_is_in_the_hash() {
    let lab = Lab::new();
    let mut hashes = Vec::new();
    // The lab grows into a workspace, one crate at a time.
    for name in [
        "algebra",
        "simd",
        "results",
        "search",
        "store",
        "worker",
        "coordinator",
    ] {
        fs::create_dir_all(lab.path(&format!("{name}/src/deep"))).unwrap();
        lab.write(&format!("{name}/Cargo.toml"), "");
        lab.write(&format!("{name}/src/deep/a.rs"), format!("{name}\n"));
        let hash = build::source_hash(&lab.path("")).unwrap();
        assert!(!hashes.contains(&hash), "{name}");
        hashes.push(hash);
    }
}
