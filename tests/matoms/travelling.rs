//! Evidence adds up, and travels with the bytes that it is about. Proofs of several stretches make a proof of the
//! whole, and neither a merge nor a publication loses what was on record.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Lab, assert_contains, wait_for};
use crate::support::notes::attestations;

fn share_proved(lab: &Lab, folder: &str) -> f64 {
    lab.status(folder)["share_proved"].as_f64().unwrap()
}

#[test]
fn proved_stretches_add_up_wherever_they_are_cut() {
    for level in ["counts", "non-atoms"] {
        let lab = Lab::new();
        lab.run(&format!("run --out cluster --to 900 --keep {level}"))
            .ok();
        let mut at_once = ["--to 333 --name ada", "--from 334 --to 601 --name ben"]
            .map(|stretch| lab.start(&format!("verify cluster --prove {stretch}")));
        for verify in &mut at_once {
            verify.finish().ok();
        }
        assert!((0.1..1.0).contains(&share_proved(&lab, "cluster")));
        lab.run("verify cluster --prove --from 602 --name ben").ok();
        assert_eq!(share_proved(&lab, "cluster"), 1.0);
    }
}

#[test]
fn an_interrupted_proof_is_on_record() {
    let lab = Lab::new();
    lab.run("run --out cluster --from 30000 --to 33000 --keep counts")
        .ok();
    let mut verify = lab.start("verify cluster --prove --threads 1");
    wait_for("a proof", || attestations(&lab, "proof").pop());
    verify.signal(Signal::INT);
    verify.finish();
    assert!(share_proved(&lab, "cluster") > 0.0);
}

#[test]
fn a_merge_keeps_proofs_at_its_level_and_below() {
    let lab = Lab::new();
    lab.run("run --out low --to 333 --keep non-atoms --prove --name ada")
        .ok();
    lab.run("run --out high --from 334 --to 700 --keep non-atoms --prove --name ben")
        .ok();
    for level in ["non-atoms", "counts"] {
        lab.run(&format!("merge low high --out {level} --keep {level}"))
            .ok();
        assert_eq!(share_proved(&lab, level), 1.0);
        assert_eq!(lab.status(level)["provers"], json!(["ada", "ben"]));
    }
}

/// The share that is confirmed in a merge of two folders of the same range, which the machines `names` have
/// computed.
fn share_confirmed_by_a_merge(names: [&str; 2]) -> Value {
    let lab = Lab::new();
    for (folder, name) in ["first", "second"].into_iter().zip(names) {
        lab.run(&format!(
            "run --out {folder} --to 700 --keep counts --name {name}"
        ))
        .ok();
    }
    lab.run("merge first second --out merged").ok();
    lab.status("merged")["share_confirmed"].take()
}

#[test]
fn overlapping_folders_of_two_machines_confirm_each_other() {
    assert_eq!(share_confirmed_by_a_merge(["ada", "ben"]), 1.0);
}

#[test]
fn overlapping_folders_of_one_machine_confirm_nothing() {
    assert_eq!(share_confirmed_by_a_merge(["ada", "ada"]), 0.0);
}

/// Proves the folder `cluster`, publishes it as `paper`, and returns the evidence. The name of the machine
/// has asterisks, which Markdown must not take for emphasis.
fn publish_a_proof(lab: &Lab) -> Value {
    lab.run("run --out cluster --to 700 --keep counts --prove --name *ada*")
        .ok();
    lab.run("publish cluster --out paper --json").json()
}

#[test]
fn publishing_states_the_proof_on_record() {
    let lab = Lab::new();
    let evidence = publish_a_proof(&lab);
    assert_eq!(evidence["proved"], 1.0);
    assert_eq!(evidence["checked_now"]["proved"], 0.0);
    assert_eq!(evidence["provers"], json!(["*ada*"]));
    let readme = lab.read("paper/README.md");
    assert_contains(&readme, "was on record for these very bytes");
    assert_contains(&readme, r"by \*ada\*");
}

#[test]
fn a_published_folder_is_read_with_its_evidence_and_left_as_it_is() {
    let lab = Lab::new();
    publish_a_proof(&lab);
    let files = lab.files("paper");
    assert_eq!(lab.run("verify paper --json").json()["proved"], 1.0);
    assert_eq!(
        lab.run("export paper --table census").ok(),
        lab.run("export cluster --table census").ok()
    );
    lab.run("merge paper --out copy").ok();
    assert_eq!(share_proved(&lab, "copy"), 1.0);
    lab.run("verify paper --prove").ok();
    assert_eq!(lab.files("paper"), files);
    assert!(!lab.path("paper/results/.work").exists());
}
