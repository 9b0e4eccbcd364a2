//! Writes the statement of a publication as `README.md`.
//!
//! A *publication* is the folder that `matoms publish` makes for others to read and cite. Its *statement* is all that
//! it says about the results, in plain text.
//!
//! The title, the authors and the names of machines come from users. They are escaped, so that they stay text and
//! cannot become markup. The names of machines occur only in the checks. All else is the program's own wording, with
//! numbers and the name of its build, and is not escaped.

use super::files::{PICTURE, TOTALS};
use super::statement::{CAPTION, Fact, Recipe, SOURCE, Statement};

/// Escapes the characters of `text` that Markdown, or GitHub's dialect of it, could take for markup within a line.
///
/// Line breaks pass through, and so does a leading `-`, `+` or `1.`. So `text` should be one line, and a user's words
/// should not start a line or a list item. Each check starts with words of the program.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '#' | '|' | '~' | '$' | '@' => {
                escaped.extend(['\\', c]);
            }
            // A colon starts a link or an emoji, unless a space follows.
            ':' if !text[at..].starts_with(": ") => escaped += "\\:",
            _ => escaped.push(c),
        }
    }
    escaped
}

fn table_row(cells: &[String]) -> String {
    format!("| {} |\n", cells.join(" | "))
}

/// The whole README.
pub fn text(statement: &Statement) -> String {
    let mut text = format!("# {}\n\n", escaped(&statement.title));
    if !statement.authors.is_empty() {
        text += &format!("By {}\n\n", escaped(&statement.byline()));
    }
    text += &format!("> {}\n\n", statement.result);
    // The terms define the mathematical words of the result, and `SOURCE` cites the paper with the theory.
    text += &format!("{} {SOURCE}\n\n", statement.terms);
    text += &format!("![{CAPTION}]({PICTURE})\n\n");

    text += "| | |\n| --- | --- |\n";
    for Fact { name, value } in &statement.facts {
        text += &format!("| {name} | {value} |\n");
    }

    text += &format!("\n## Running totals\n\n{}\n\n", statement.about_totals);
    text += &table_row(&statement.totals_header());
    text += "| ---: | ---: | ---: | ---: |\n";
    for row in statement.totals_rows() {
        text += &table_row(&row);
    }
    text += &format!("\n`{TOTALS}` has the same table.\n");

    text += "\n## What was checked\n\n";
    for check in &statement.checks {
        text += &format!("- {}\n", escaped(check));
    }
    text += "\n`evidence.json` is the record of that.\n";

    text += "\n## Checking it yourself\n";
    for Recipe { purpose, command } in &statement.recipes {
        text += &format!("\n{purpose}:\n\n```sh\n{command}\n```\n");
    }
    if let Some(license) = statement.license {
        let url = license.url();
        text += &format!("\nThe data are under the licence [{license}]({url}).\n");
    }
    text
}
