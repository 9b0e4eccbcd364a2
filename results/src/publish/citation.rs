//! Writes the statement of a publication as `CITATION.cff`, which is YAML in version 1.2.0 of the Citation File Format.
//!
//! Sites such as GitHub and Zenodo read that file to offer a citation. Every text that comes from a user is quoted, so
//! it cannot break the YAML.

use super::author::Name;
use super::statement::Statement;

/// The results have no version but their hash, so this many of its leading digits are given as the version. That is
/// short enough to cite, and the file has the whole hash as well.
const DIGITS_OF_VERSION: usize = 12;

/// The whole file.
pub fn text(statement: &Statement) -> String {
    let mut lines = vec![
        "cff-version: 1.2.0".to_owned(),
        "message: If you use these results, please cite them as below.".to_owned(),
        "type: dataset".to_owned(),
        format!("title: {}", quoted(&statement.title)),
        "authors:".to_owned(),
    ];
    for author in &statement.authors {
        lines.extend(author_lines(&author.name));
    }
    if statement.authors.is_empty() {
        // The format needs an author, and has this word for none.
        lines.push("  - name: anonymous".to_owned());
    }
    if let Some(license) = statement.license {
        lines.push(format!("license: {license}"));
    }
    lines.extend([
        format!("date-released: {}", quoted(&statement.date)),
        format!("version: {}", quoted(&statement.hash[..DIGITS_OF_VERSION])),
        format!("abstract: {}", quoted(&statement.result)),
        "identifiers:".to_owned(),
        "  - type: other".to_owned(),
        format!("    value: {}", quoted(&statement.hash)),
        "    description: The SHA-256 of results/manifest.json".to_owned(),
    ]);
    lines.join("\n") + "\n"
}

/// The lines of one item in the list of authors.
fn author_lines(name: &Name) -> Vec<String> {
    match name {
        Name::Organisation(name) => vec![format!("  - name: {}", quoted(name))],
        Name::Person {
            family,
            given,
            suffix,
        } => {
            let mut lines = vec![format!("  - family-names: {}", quoted(family))];
            if !given.is_empty() {
                lines.push(format!("    given-names: {}", quoted(given)));
            }
            if let Some(suffix) = suffix {
                lines.push(format!("    name-suffix: {}", quoted(suffix)));
            }
            lines
        }
    }
}

/// Writes any `text` as a YAML string in double quotes.
fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        // YAML takes the first two for line ends, and allows the others only in an escape.
        let is_special = matches!(
            c,
            '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        );
        if c == '"' || c == '\\' {
            quoted.extend(['\\', c]);
        } else if c.is_control() || is_special {
            quoted += &format!("\\u{:04x}", u32::from(c));
        } else {
            quoted.push(c);
        }
    }
    quoted + "\""
}
