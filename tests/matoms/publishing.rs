//! `publish` makes a folder, or a ZIP file, to hand to readers. It has the results and the evidence for them, no
//! secret, and no claim beyond that evidence. Nothing wrong or unfinished is published, and nothing is overwritten.

#[cfg(target_os = "linux")]
mod stopping;

use std::fs::{self, File};
use std::path::Path;

use matoms_search::reference;
use num_integer::gcd;
use serde_json::{Value, json};
use zip::ZipArchive;

use crate::harness::{Lab, assert_contains, assert_lacks, sha256};
use crate::support::forgery::lossy_folder;

/// Publishes x = 1..100, which two machines have computed, as `deep/paper`. Returns the evidence that
/// `publish` prints.
fn publish_a_confirmed_run(lab: &Lab) -> Value {
    for name in ["first", "second"] {
        lab.run(&format!("run --to 100 --double-check --name {name}"))
            .ok();
    }
    lab.run("publish results --out deep/paper --recompute 10% --json")
        .json()
}

fn hash_of_the_manifest(lab: &Lab) -> String {
    sha256(lab.read("results/manifest.json").as_bytes())
}

#[test]
fn the_evidence_says_what_was_found_for_which_manifest() {
    let lab = Lab::new();
    let printed = publish_a_confirmed_run(&lab);
    let evidence = lab.read_json("deep/paper/evidence.json");
    assert_eq!(printed, evidence);
    assert_eq!(evidence["manifest_sha256"], hash_of_the_manifest(&lab));
    assert_eq!(evidence["proved"], 1.0);
    assert_eq!(evidence["confirmed"], 1.0);
    assert_eq!(evidence["recomputed"], 0.1);
    assert_eq!(evidence["machines"], json!(["first", "second"]));
}

#[test]
fn a_publication_has_the_results_and_their_description_but_no_notes() {
    let lab = Lab::new();
    publish_a_confirmed_run(&lab);
    assert_eq!(lab.files("deep/paper/results"), lab.files("results"));
    assert!(!lab.path("deep/paper/results/.work").exists());

    let mut other_files: Vec<_> = lab.files("deep").into_keys().collect();
    other_files.retain(|name| !name.starts_with("paper/results"));
    let names = [
        ".gitattributes",
        "CITATION.cff",
        "README.md",
        "check.py",
        "evidence.json",
        "index.html",
        "plot.png",
        "totals.csv",
    ];
    assert_eq!(other_files, names.map(|name| Path::new("paper").join(name)));
}

#[test]
fn every_description_states_the_result_and_the_hash() {
    let lab = Lab::new();
    publish_a_confirmed_run(&lab);
    let rows = lab.run("list non-atoms --to 100").ok().lines().count() - 1;
    let non_atoms = matoms_text::human::count(rows as u64);
    for name in ["README.md", "index.html", "CITATION.cff"] {
        let text = lab.read(&format!("deep/paper/{name}"));
        assert_contains(&text, &hash_of_the_manifest(&lab));
        assert_contains(&text, &format!("exactly {non_atoms} are not atoms"));
    }
}

#[test]
fn the_commands_in_the_readme_give_the_same_bytes_again() {
    let lab = Lab::new();
    publish_a_confirmed_run(&lab);
    let readme = lab.read("deep/paper/README.md");
    let is_command = |line: &&str| line.starts_with("matoms ") || line.starts_with("diff ");
    let commands: Vec<_> = readme.lines().filter(is_command).collect();
    assert_eq!(commands.len(), 3);
    // A shell function makes `matoms` the binary under test.
    let setup = r#"set -e; matoms() { "$0" "$@"; }; cd deep/paper"#;
    lab.sh(&format!("{setup}; {}", commands.join("; ")));
}

/// Runs `job` and publishes it with `flags`. Asserts that both the README and the web page have the text
/// `said`, and lack the text `unsaid`.
#[track_caller]
fn assert_claims(job: &str, flags: &str, said: &str, unsaid: &str) {
    let lab = Lab::new();
    lab.run(&format!("run {job}")).ok();
    lab.run(&format!("publish results --out paper {flags}"))
        .ok();
    for name in ["paper/README.md", "paper/index.html"] {
        let text = lab.read(name);
        assert_contains(&text, said);
        assert_lacks(&text, unsaid);
    }
}

#[test]
fn a_result_that_was_never_counted_is_not_called_exact() {
    assert_claims(
        "--to 90 --keep counts --audit 0",
        "--quick",
        "Not counted: the count was left out",
        "exactly",
    );
}

#[test]
fn a_quick_publication_states_the_checks_on_record() {
    assert_claims(
        "--to 90",
        "--quick",
        "Counted, on record from before publishing",
        "Not proved",
    );
}

#[test]
fn an_unproved_result_does_not_call_the_other_matrices_atoms() {
    assert_claims("--to 90 --keep counts", "", "Not proved", "Every other one");
}

#[test]
fn a_proof_of_a_stretch_is_claimed_for_that_stretch_only() {
    assert_claims(
        "--to 90 --keep counts",
        "--prove --to 50",
        "Proved for x = 1..50 only",
        "Every other one",
    );
}

#[test]
fn a_proof_by_one_machine_is_not_called_confirmed() {
    assert_claims(
        "--to 90 --keep non-atoms",
        "--prove",
        "Every other one is an atom",
        "Confirmed",
    );
}

#[test]
fn a_result_of_the_general_family_is_not_called_exact() {
    assert_claims(
        "--to 12 --family general",
        "",
        "no count is known",
        "exactly",
    );
}

#[test]
fn markup_in_a_title_or_an_author_stays_text() {
    let lab = Lab::new();
    let name = r#"<img src=x> "O'Neil": [a](b) & Erdős"#;
    lab.run("run --to 20").ok();
    let mut command = lab.command("publish results --out paper --author Noether");
    command.args(["--title", name, "--author", name]);
    lab.spawn(&mut command).finish().ok();

    let page = lab.read("paper/index.html");
    assert_lacks(&page, "<img src=x");
    assert_contains(
        &page,
        "<p>Noether; &lt;img src=x&gt; &quot;O'Neil&quot;: [a](b) &amp; Erdős</p>",
    );
    let readme = lab.read("paper/README.md");
    assert!(readme.starts_with(r#"# &lt;img src=x&gt; "O'Neil": \[a\](b) &amp; Erdős"#));
    let citation = lab.read("paper/CITATION.cff");
    assert_contains(
        &citation,
        r#"  - name: "<img src=x> \"O'Neil\": [a](b) & Erdős""#,
    );
}

/// A lab with a folder `lossy` that lacks a row.
fn lab_with_a_lossy_folder() -> Lab {
    let lab = Lab::new();
    lossy_folder(&lab, "lossy", 600, &[600]);
    lab
}

#[test]
fn a_wrong_folder_is_published_only_with_its_repair() {
    let lab = lab_with_a_lossy_folder();
    assert_eq!(lab.run("publish lossy --out paper").code, Some(1));
    assert!(!lab.path("paper").exists());

    // An empty folder may be in the way.
    fs::create_dir(lab.path("paper")).unwrap();
    lab.run("publish lossy --out paper --repair").ok();
    lab.run("verify paper/results").ok();
}

#[test]
fn an_unfinished_folder_is_not_published() {
    let lab = Lab::new();
    drop(lab.coordinator("--to 300"));
    lab.run("publish cluster --out paper")
        .fails(2, "unfinished");
    assert!(!lab.path("paper").exists());
}

#[test]
fn a_folder_without_results_is_not_published() {
    let lab = Lab::new();
    lab.run("publish nowhere --out paper")
        .fails(2, "not a results folder");
    assert!(!lab.path("paper").exists());
}

#[test]
fn a_publication_cannot_lie_within_its_results() {
    let lab = lab_with_a_lossy_folder();
    lab.run("publish lossy --out lossy/paper --repair")
        .fails(2, "lies in");
}

#[test]
fn a_folder_that_is_not_empty_is_not_overwritten() {
    let lab = lab_with_a_lossy_folder();
    drop(lab.coordinator("--to 300"));
    lab.run("publish lossy --out cluster --repair")
        .fails(2, "is not empty");
}

#[test]
fn the_result_speaks_of_splits_and_not_of_factorizations() {
    for (job, flags) in [
        ("--to 30", ""),
        ("--to 30 --keep counts", ""),
        ("--to 30", "--quick"),
        ("--to 8 --family general", ""),
    ] {
        let lab = Lab::new();
        lab.run(&format!("run {job}")).ok();
        lab.run(&format!("publish results --out paper {flags}"))
            .ok();
        let readme = lab.read("paper/README.md");
        // The result is the README's block quote.
        let result = readme.lines().find(|line| line.starts_with('>')).unwrap();
        assert_contains(result, "splits into two non-units");
        assert_lacks(result, "factorization");
    }
}

#[test]
fn the_running_totals_are_those_of_the_papers_loop() {
    let lab = Lab::new();
    lab.run("run --from 7 --to 113 --keep counts").ok();
    lab.run("publish results --out paper").ok();

    let mut expected = "x,splits,non_atoms,atoms\n".to_owned();
    let mut splits = 0;
    let mut non_atoms = 0;
    let mut coprime = 0;
    for x in 7..=113 {
        let mut ys: Vec<u64> = reference::paper_loop(x)
            .iter()
            .map(|split| split.y)
            .collect();
        splits += ys.len();
        ys.dedup();
        non_atoms += ys.len();
        coprime += (x + 1..=1 + x * x / 4).filter(|&y| gcd(x, y) == 1).count();
        // The file has a row for some round numbers, and for the last x.
        if [10, 20, 40, 60, 80, 100, 113].contains(&x) {
            expected += &format!("{x},{splits},{non_atoms},{}\n", coprime - non_atoms);
        }
    }
    assert_eq!(lab.read("paper/totals.csv"), expected);
}

#[test]
fn a_zip_file_holds_the_same_files_as_a_folder() {
    let lab = Lab::new();
    lab.run("run --from 1020 --to 1030").ok();
    lab.run("publish results --out paper --author Noether,Emmy")
        .ok();
    lab.run("publish results --out upload/paper.zip --author Noether,Emmy")
        .ok();
    assert_eq!(lab.names_in("upload"), ["paper.zip"]);

    let file = File::open(lab.path("upload/paper.zip")).unwrap();
    let mut archive = ZipArchive::new(file).unwrap();
    archive.extract(lab.path("unpacked")).unwrap();
    assert_eq!(lab.names_in("unpacked"), ["paper"]);
    // The citation has the date, and midnight may lie between the two.
    let undated = |folder| {
        let mut files = lab.files(folder);
        assert!(files.remove(Path::new("CITATION.cff")).is_some());
        files
    };
    assert_eq!(undated("unpacked/paper"), undated("paper"));
}

#[test]
fn a_zip_file_that_exists_is_not_overwritten() {
    let lab = Lab::new();
    lab.run("run --to 20").ok();
    lab.write("paper.zip", "mine");
    lab.run("publish results --out paper.zip")
        .fails(2, "exists already");
    assert_eq!(lab.read("paper.zip"), "mine");
}

#[test]
fn an_unknown_licence_is_refused_with_the_known_ones() {
    let lab = Lab::new();
    lab.run("run --to 20").ok();
    lab.run("publish results --out paper --license CC-BY")
        .fails(2, "CC-BY-4.0");
    assert!(!lab.path("paper").exists());
}

#[test]
fn a_git_checkout_that_converts_line_ends_has_the_same_bytes() {
    let lab = Lab::new();
    lab.run("run --to 20").ok();
    lab.run("publish results --out paper").ok();
    // The file `control` is marked as text, to show that this checkout does convert line ends.
    let script = "set -e
        cp -R paper repository
        echo text >repository/control
        echo 'control text' >>repository/.gitattributes
        git -C repository init --quiet
        git -C repository add .
        git -C repository -c core.autocrlf=true checkout-index --all --prefix=../checkout/";
    lab.sh(script);
    assert_eq!(lab.read("checkout/control"), "text\r\n");
    assert_eq!(lab.files("checkout/results"), lab.files("results"));
    assert_eq!(lab.read("checkout/check.py"), lab.read("paper/check.py"));
}
