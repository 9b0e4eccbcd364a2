//! The examples of the manual run, and print what their page says.
//!
//! An example is a `console` block. A line that starts with `$ ` is a shell command, and the lines up
//! to the next are its standard output. `…` stands for any text: alone on a line, for any lines.
//!
//! A command that ends in ` &` runs in the background. The command `wait` waits for all such commands, and its output
//! is theirs, in the order of their start. The test does both itself, and not through a shell, so that it sees every
//! exit status and leaves no process behind when it fails.

use std::path::Path;

use crate::harness::{BINARY, Lab, Process};

/// The commands of some Markdown, each with the lines that it promises.
fn examples(text: &str) -> Vec<(&str, Vec<&str>)> {
    let mut examples: Vec<(&str, Vec<&str>)> = Vec::new();
    for block in text.split("```console\n").skip(1) {
        for line in block.lines().take_while(|&line| line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => examples.push((command, Vec::new())),
                None => examples
                    .last_mut()
                    .expect("a block starts with a command")
                    .1
                    .push(line),
            }
        }
    }
    examples
}

fn line_fits(promised: &str, printed: &str) -> bool {
    let Some((start, rest)) = promised.split_once('…') else {
        return promised == printed;
    };
    printed.strip_prefix(start).is_some_and(|printed| {
        (0..=printed.len())
            .filter_map(|at| printed.get(at..))
            .any(|end| line_fits(rest, end))
    })
}

fn fits(promised: &[&str], printed: &[&str]) -> bool {
    match (promised, printed) {
        (["…", rest @ ..], _) => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        ([first, rest @ ..], [line, others @ ..]) => line_fits(first, line) && fits(rest, others),
        _ => promised.is_empty() && printed.is_empty(),
    }
}

/// Starts a shell command in the folder of `lab`, with the binary under test first on its `PATH`.
fn start(lab: &Lab, command: &str) -> Process {
    let path = format!(
        "{}:{}",
        Path::new(BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    lab.spawn(lab.program("sh").args(["-c", command]).env("PATH", path))
}

/// Runs a shell command, which must succeed, and returns its standard output.
fn output_of(lab: &Lab, command: &str) -> String {
    let output = start(lab, command).finish();
    // The status of a pipeline is that of its last command alone.
    assert!(!output.stderr.contains("error"), "{command}: {output:#?}");
    output.ok()
}

/// Runs the examples of `text` one after the other, in one folder that is empty at first. Returns their number.
fn check_in_one_folder(text: &str) -> usize {
    let lab = Lab::new();
    let examples = examples(text);
    let mut background: Vec<Process> = Vec::new();
    for (command, promised) in &examples {
        let mut printed = String::new();
        if let Some(program) = command.strip_suffix(" &") {
            // With `exec` the program takes the place of the shell, so dropping the handle kills the program itself.
            background.push(start(&lab, &format!("exec {program}")));
        } else if *command == "wait" {
            for mut process in background.drain(..) {
                printed += &process.finish().ok();
            }
        } else {
            printed = output_of(&lab, command);
        }
        assert!(
            fits(promised, &printed.lines().collect::<Vec<_>>()),
            "$ {command}\n{printed}"
        );
    }
    assert!(background.is_empty(), "a command with & has no `wait`");
    examples.len()
}

/// Asserts that `page` shows just so many `commands`, so that none of them has gone untested.
fn assert_has_commands(page: &str, commands: usize) {
    let prompts = page
        .lines()
        .filter(|line| line.trim_start().starts_with("$ "))
        .count();
    assert!(
        commands > 0 && commands == prompts,
        "a command lies outside a console block"
    );
}

/// Checks a page for look-up. A reader may begin at any of its sections, so each starts in an empty folder.
fn check_page(page: &str) {
    let mut commands = 0;
    for section in page.split("\n## ") {
        commands += check_in_one_folder(section);
    }
    assert_has_commands(page, commands);
}

#[test]
fn the_guide_prints_what_it_says_when_followed_in_one_folder() {
    let guide = include_str!("../../docs/guide.md");
    let commands = check_in_one_folder(guide);
    assert_has_commands(guide, commands);
}

#[test]
fn the_recipes_print_what_their_page_says() {
    check_page(include_str!("../../docs/recipes.md"));
}

#[test]
fn the_examples_of_the_tables_print_what_their_page_says() {
    check_page(include_str!("../../docs/tables.md"));
}

#[test]
fn the_examples_of_the_general_family_print_what_their_page_says() {
    check_page(include_str!("../../docs/general.md"));
}

#[test]
fn the_examples_of_the_invariants_print_what_their_page_says() {
    check_page(include_str!("../../docs/invariants.md"));
}

#[test]
fn the_examples_of_pieces_print_what_their_page_says() {
    check_page(include_str!("../../docs/pieces.md"));
}

#[test]
fn the_examples_of_single_matrices_print_what_their_page_says() {
    check_page(include_str!("../../docs/matrices.md"));
}

#[test]
fn only_an_ellipsis_lets_an_output_differ() {
    let printed = ["x,y", "4,5", "Done in 0.1s."];
    for promised in [
        &printed[..],
        &["…"],
        &["x,y", "…", "4,5", "…"],
        &["…", "Done in …s."],
    ] {
        assert!(fits(promised, &printed), "{promised:?}");
    }
    for promised in [
        &printed[..2],
        &printed[1..],
        &[],
        &["…", "4,5"],
        &["…", "Done in …m."],
        &["x,…", "…", "4,7", "…"],
    ] {
        assert!(!fits(promised, &printed), "{promised:?}");
    }
}
