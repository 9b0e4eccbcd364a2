//! Recognizes rows that sum up the others, such as `Total,9,12`.
//!
//! The numbers of such a row look like any matrix, so only its label can tell. The row is skipped with a note.

use super::note::Note;
use super::settings::ReadSettings;

/// What spreadsheets and people call a row of totals, in lower case.
const TOTALS: [&str; 12] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "totale",
    "totaal",
    "total général",
    "gesamt",
    "gesamtergebnis",
    "summe",
    "somme",
    "suma",
];

/// What pandas and R call a row of statistics, in lower case. These words could also be remarks on a matrix, so they
/// count only in the first cell of a row.
const STATISTICS: [&str; 6] = ["sum", "all", "mean", "average", "median", "σ"];

impl ReadSettings {
    /// Whether the row with these `cells` is a summary that the caller is to skip. If so, this also gives the note. It
    /// is public only for `matoms-input`.
    #[doc(hidden)]
    pub fn skips_summary(&self, line: u64, cells: &[String]) -> bool {
        let Some(label) = find_summary_label(cells) else {
            return false;
        };
        self.tell(Note::Summary {
            line,
            label: label.to_owned(),
        });
        true
    }
}

/// The first cell that labels its row as a summary, if there is one.
fn find_summary_label(cells: &[String]) -> Option<&str> {
    let first_filled = cells.iter().position(|cell| !cell.is_empty())?;
    let last_number = cells
        .iter()
        .rposition(|cell| holds_number(cell))
        .unwrap_or(first_filled);
    let text_cells = cells.iter().filter(|cell| holds_text(cell)).count();
    for (index, cell) in cells.iter().enumerate() {
        // After the numbers, a label must be the row's only text: `9 12 total` has one, `4 5 not the total` does not.
        let is_part_of_remark = index > last_number && text_cells > 1;
        if !holds_text(cell) || is_part_of_remark {
            continue;
        }
        let label = without_markup(cell);
        let lower_case = label.to_lowercase();
        // Excel labels the subtotal of a group with the name of the group: `odd Total`.
        let is_total = TOTALS.contains(&lower_case.as_str()) || label.ends_with(" Total");
        let is_statistic = index == first_filled && STATISTICS.contains(&lower_case.as_str());
        if is_total || is_statistic {
            return Some(cell);
        }
    }
    None
}

/// Whether `cell` starts as a number or a matrix does. This runs for every row, so it looks no further.
fn holds_number(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit() || c == '[')
}

fn holds_text(cell: &str) -> bool {
    !cell.is_empty() && !holds_number(cell)
}

/// Reduces `**Total**`, `Total:` and `Total (n = 3)` to `Total`.
fn without_markup(cell: &str) -> &str {
    let before_parenthesis = cell.split('(').next().unwrap_or(cell);
    before_parenthesis.trim_matches(|c: char| !c.is_alphanumeric())
}
