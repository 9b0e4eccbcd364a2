//! Writes the statement of a publication as the web page `index.html`.
//!
//! The page works straight from a disk, and loads nothing but its picture. Whatever a user has typed is escaped, so it
//! stays text. In addition, the page's security policy lets no script run but its own.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use matoms_search::{Bounds, Family};

use super::files::{PICTURE, TOTALS, sha256};
use super::statement::{CAPTION, Fact, Recipe, SOURCE, Statement};

const STYLE: &str = include_str!("page.css");
/// The script that decides in the browser whether a bisymmetric matrix is an atom.
const SCRIPT: &str = include_str!("decide.js");

/// Escapes `text` for HTML, both between tags and within a quoted attribute.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// An element with this `tag` whose content is the escaped `text`.
fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

/// A row of a table. `tag` is that of its cells, `th` or `td`.
fn table_row(tag: &str, cells: &[String]) -> String {
    let cells: String = cells.iter().map(|cell| element(tag, cell)).collect();
    format!("<tr>{cells}</tr>\n")
}

/// The form in which a reader types a matrix and is told whether it is an atom, along with the script that answers.
struct AtomForm {
    html: String,
    /// The value of `script-src` that lets this script run, and no other.
    allowed_scripts: String,
}

impl AtomForm {
    /// Makes the form. The script knows only bisymmetric matrices, so the general family gets neither form nor script.
    fn of(statement: &Statement) -> Self {
        if statement.family != Family::Bisymmetric {
            return Self {
                html: String::new(),
                allowed_scripts: "'none'".to_owned(),
            };
        }
        // A browser turns all line ends into `\n` before it hashes a script, and a checkout of the source may have others.
        let script = SCRIPT.replace("\r\n", "\n");
        let hash = BASE64_STANDARD.encode(sha256(script.as_bytes()).0);
        let Bounds { from, to } = statement.range;
        let html = format!(
            r#"<h2>Is this matrix an atom?</h2>
<form id="question" data-from="{from}" data-to="{to}">
<label for="matrix">Type [x,y]:</label>
<input id="matrix" placeholder="[14,19]" autocomplete="off" spellcheck="false">
<button>Decide</button>
</form>
<div id="answer" aria-live="polite"></div>
<noscript><p>The box needs JavaScript.</p></noscript>
<p class="note">Your browser works the answer out from the divisors of x + y and |y − x|. It does not read the tables.</p>
<script>{script}</script>
"#
        );
        Self {
            html,
            allowed_scripts: format!("'sha256-{hash}'"),
        }
    }
}

/// The whole page.
pub fn text(statement: &Statement) -> String {
    let title = escaped(&statement.title);
    let authors = escaped(&statement.byline());
    let result = escaped(&statement.result);
    let terms = escaped(statement.terms);
    let about_totals = escaped(&statement.about_totals);
    let AtomForm {
        html: atom_form,
        allowed_scripts,
    } = AtomForm::of(statement);

    let mut facts = String::new();
    for Fact { name, value } in &statement.facts {
        facts += &format!("<tr>{}{}</tr>\n", element("th", name), element("td", value));
    }
    let mut totals = table_row("th", &statement.totals_header());
    for row in statement.totals_rows() {
        totals += &table_row("td", &row);
    }
    let mut checks = String::new();
    for check in &statement.checks {
        checks += &format!("{}\n", element("li", check));
    }
    let mut recipes = String::new();
    for Recipe { purpose, command } in &statement.recipes {
        let purpose = escaped(purpose);
        recipes += &format!("<p>{purpose}:</p>\n{}\n", element("pre", command));
    }
    let license = match statement.license {
        Some(license) => {
            let url = license.url();
            format!("<p>The data are under the licence <a href=\"{url}\">{license}</a>.</p>\n")
        }
        None => String::new(),
    };

    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="script-src {allowed_scripts}">
<title>{title}</title>
<style>
{STYLE}</style>
<h1>{title}</h1>
<p>{authors}</p>
<blockquote>{result}</blockquote>
<p>{terms} {SOURCE}</p>
<img src="{PICTURE}" alt="{CAPTION}">
<table>
{facts}</table>
{atom_form}<h2>Running totals</h2>
<p>{about_totals}</p>
<div class="numbers"><table id="totals">
{totals}</table></div>
<p><a href="{TOTALS}">{TOTALS}</a> has the same table.</p>
<h2>What was checked</h2>
<ul>
{checks}</ul>
<p><a href="evidence.json">evidence.json</a> is the record of that, and <a href="results/manifest.json">the manifest</a> lists the files.</p>
<h2>Checking it yourself</h2>
{recipes}{license}<p><a href="check.py">check.py</a> · <a href="CITATION.cff">CITATION.cff</a></p>
</html>
"#
    )
}
