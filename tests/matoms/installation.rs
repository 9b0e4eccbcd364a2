//! The two commands that go with installing matoms: `selftest`, and the `completions` for shells.

use crate::harness::{Lab, assert_contains};

#[test]
fn the_selftest_passes_and_covers_the_paper() {
    let printed = Lab::new().run("selftest").ok();
    assert!(
        printed.lines().all(|line| line.starts_with("ok ")),
        "{printed}"
    );
    assert_contains(&printed, "Table 2");
    assert_contains(&printed, "Theorem 4.4");
}

#[test]
fn completions_know_the_flags_of_the_commands() {
    let lab = Lab::new();
    for shell in ["bash", "zsh", "fish"] {
        lab.run(&format!("completions {shell}"))
            .succeeds_with("lease-timeout");
    }
}
