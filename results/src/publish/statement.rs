//! All that a publication says about its results, in plain text.
//!
//! The README, the web page and the citation are all made from one [`Statement`], so they cannot contradict each other.
//! The wording depends on the evidence, and claims only what was verified. For example, a number is called exact only
//! if it was counted or proved. `evidence.proved` is the share of the work that is proved, and is exactly 1 only if all
//! is.

use std::time::SystemTime;

use matoms_search::{Bounds, Family};
use matoms_text::human;

use super::author::{self, Author};
use super::checks::checks;
use super::credit::Credit;
use super::files::RESULTS;
use super::license::License;
use super::totals::RunningTotals;
use crate::Level;
use crate::folder::{Manifest, Sha256};
use crate::verify::Evidence;

/// The reference to the paper.
pub const SOURCE: &str = "For the theory, see Dever, Goedhart, Heilbrunn and Wong, Atoms in the Semigroup of \
    Non-Negative Integer Matrices, arXiv 2606.14914.";
/// The text that stands in for the picture where that cannot be shown.
pub const CAPTION: &str = "A picture of the results";

/// The definitions that a reader needs for results of the bisymmetric family.
const BISYMMETRIC_TERMS: &str = "Matrices are 2×2, with non-negative integer entries and a non-zero determinant. [x,y] is the matrix \
    with the rows (x, y) and (y, x). An atom is a non-unit that is no product of two non-units. A split is such a product, whose \
    two factors need not be atoms; splits are counted up to order and associates, and the files call them “factorizations”.";
/// The definitions for the general family.
const GENERAL_TERMS: &str = "Matrices are 2×2, with non-negative integer entries and a non-zero determinant. A candidate in normal form \
    has the rows (w, x) and (y, z), with 1 ≤ w ≤ z < x ≤ y, and both x and y coprime to wz. An atom is a non-unit that is no \
    product of two non-units. A split is such a product, whose two factors need not be atoms; splits are counted up to \
    associates, and the files call them “factorizations”.";

/// A row in the table of key figures.
pub struct Fact {
    pub name: String,
    pub value: String,
}

/// A shell command with which a reader can check the results, and the words that introduce it.
pub struct Recipe {
    pub purpose: &'static str,
    pub command: String,
}

/// The contents of a publication, apart from their markup.
pub struct Statement {
    pub title: String,
    pub authors: Vec<Author>,
    pub license: Option<License>,
    /// The day of publication in UTC, as 2026-12-31.
    pub date: String,
    pub family: Family,
    pub range: Bounds,
    /// The main result, in a sentence or two that a paper can quote.
    pub result: String,
    /// The definitions of the words that the result uses.
    pub terms: &'static str,
    /// A sentence or two for each kind of check.
    pub checks: Vec<String>,
    pub facts: Vec<Fact>,
    pub totals: RunningTotals,
    /// What the running totals are, and how far they were checked.
    pub about_totals: String,
    pub recipes: Vec<Recipe>,
    /// The SHA-256 of the manifest, in hexadecimal.
    pub hash: String,
}

impl Statement {
    /// Words the statement about the folder with this `manifest`, whose SHA-256 is `hash`.
    pub fn new(
        manifest: &Manifest,
        evidence: &Evidence,
        credit: &Credit,
        hash: Sha256,
        totals: RunningTotals,
    ) -> Self {
        let hash: String = hash.0.iter().map(|byte| format!("{byte:02x}")).collect();
        Self {
            title: credit.title.clone().unwrap_or_else(|| title(manifest)),
            authors: author::parse_all(&credit.authors),
            license: credit.license,
            date: today(),
            family: manifest.family(),
            range: manifest.range.bounds(),
            result: result(manifest, evidence),
            terms: match manifest.family() {
                Family::Bisymmetric => BISYMMETRIC_TERMS,
                Family::General => GENERAL_TERMS,
            },
            checks: checks(manifest, evidence),
            facts: facts(manifest, evidence, &hash),
            totals,
            about_totals: about_totals(manifest, evidence),
            recipes: recipes(manifest),
            hash,
        }
    }

    /// The authors in one line.
    pub fn byline(&self) -> String {
        let names = self.authors.iter().map(|author| author.written.as_str());
        names.collect::<Vec<_>>().join("; ")
    }

    /// The titles of the columns in the table of running totals.
    pub fn totals_header(&self) -> [String; 4] {
        [
            format!("{} up to", self.totals.axis),
            "splits".to_owned(),
            "non-atoms".to_owned(),
            atoms_heading(self.family),
        ]
    }

    /// The rows of that table, with the numbers formatted for people.
    pub fn totals_rows(&self) -> impl Iterator<Item = [String; 4]> {
        self.totals.up_to.iter().map(|(&value, totals)| {
            let value = u128::from(value);
            [value, totals.factorizations, totals.non_atoms, totals.atoms].map(human::count)
        })
    }
}

/// Today's date in UTC.
fn today() -> String {
    let now = humantime::format_rfc3339(SystemTime::now()).to_string();
    now[.."YYYY-MM-DD".len()].to_owned()
}

/// The default title, which names the family and the range.
fn title(manifest: &Manifest) -> String {
    let subject = match manifest.family() {
        Family::Bisymmetric => "coprime bisymmetric 2×2 matrices",
        Family::General => "2×2 non-negative integer matrices",
    };
    let axis = manifest.family().about().words.axis;
    let Bounds { from, to } = manifest.range.bounds();
    let [from, to] = [from, to].map(human::count);
    format!("Atoms among the {subject} with {axis} {from} to {to}")
}

/// The main result. If all is proved, it calls all numbers exact. If the range is counted, it does so only for the
/// splits. Otherwise it merely says what a search has found.
fn result(manifest: &Manifest, evidence: &Evidence) -> String {
    let Bounds { from, to } = manifest.range.bounds();
    let [from, to] = [from, to].map(human::count);
    let matrices = match manifest.family() {
        Family::Bisymmetric => {
            format!("the matrices [x,y] with {from} ≤ x ≤ {to}, x < y and gcd(x,y) = 1")
        }
        Family::General => format!("the candidates in normal form with {from} ≤ z ≤ {to}"),
    };
    let totals = manifest.totals();
    let splits = human::count(totals.factorizations);
    let non_atoms = human::count(totals.non_atoms);
    let atoms = human::count(totals.atoms);
    if evidence.proved == 1.0 {
        format!(
            "Among {matrices}, exactly {non_atoms} are not atoms, and they have {splits} splits into two non-units in all. \
             Every other one is an atom; {atoms} of those have {}.",
            bound_on_y(manifest.family())
        )
    } else if evidence.counted {
        format!(
            "Together, {matrices} have exactly {splits} splits into two non-units. A computer search found that {non_atoms} \
             of these matrices are not atoms."
        )
    } else {
        format!(
            "A computer search among {matrices} found {non_atoms} that are not atoms, with {splits} splits into two \
             non-units in all."
        )
    }
}

/// The family's bound on y, as a formula. Every matrix of the family beyond it is an atom, so the census counts the
/// atoms only up to it.
fn bound_on_y(family: Family) -> &'static str {
    match family {
        Family::Bisymmetric => "y ≤ 1 + x²/4",
        Family::General => "y ≤ 2(w−1)(z−1)",
    }
}

fn atoms_heading(family: Family) -> String {
    format!("atoms with {}", bound_on_y(family))
}

/// The table of key figures: the range, the totals, what is stored, its hash, and who has checked it.
fn facts(manifest: &Manifest, evidence: &Evidence, hash: &str) -> Vec<Fact> {
    let totals = manifest.totals();
    let tables: Vec<_> = manifest.level.tables().map(|table| table.name()).collect();
    let stored = format!(
        "“{}”, as Parquet files of {}",
        tables.join("” and “"),
        human::bytes(manifest.bytes())
    );
    let fact = |name: &str, value| Fact {
        name: name.to_owned(),
        value,
    };
    vec![
        fact("range", manifest.range.named()),
        fact(
            "splits into two non-units",
            human::count(totals.factorizations),
        ),
        fact("non-atoms", human::count(totals.non_atoms)),
        fact(
            &atoms_heading(manifest.family()),
            human::count(totals.atoms),
        ),
        fact("stored", stored),
        fact("SHA-256 of results/manifest.json", hash.to_owned()),
        fact("checked by", format!("matoms {}", evidence.build)),
    ]
}

/// The sentences above the table of running totals.
fn about_totals(manifest: &Manifest, evidence: &Evidence) -> String {
    let axis = manifest.family().axis();
    let from = human::count(manifest.range.bounds().from);
    // A count covers only the total of the whole range, so it takes a proof to vouch for the other rows of the table.
    let assurance = if evidence.proved == 1.0 {
        "The proof covers every row."
    } else {
        "These are the numbers that the search found; the list below says how far they were checked."
    };
    format!("Each row has the totals from {axis} = {from} on. {assurance}")
}

/// Three ways to check the results: with the Python script, with `matoms verify`, and by computing them again.
fn recipes(manifest: &Manifest) -> Vec<Recipe> {
    let level = manifest.level;
    let (purpose_of_script, verify_flags) = match (manifest.family(), level) {
        (Family::General, _) => (
            "Check the files, and search a sample of the pairs (z,w) again, without matoms; this needs Python, pyarrow \
             and numpy",
            " --recompute 1%",
        ),
        (Family::Bisymmetric, Level::Factorizations) => (
            "Repeat the proof without matoms; this needs Python, pyarrow and numpy",
            "",
        ),
        (Family::Bisymmetric, _) => (
            "Check the files, repeat the count, and search a sample of the x again, without matoms; this needs Python, \
             pyarrow and numpy",
            " --prove",
        ),
    };
    let family_flag = match manifest.family() {
        Family::Bisymmetric => "",
        Family::General => "--family general ",
    };
    let Bounds { from, to } = manifest.range.bounds();
    vec![
        Recipe {
            purpose: purpose_of_script,
            command: format!("python check.py {RESULTS}"),
        },
        Recipe {
            purpose: "Check it with matoms",
            command: format!("matoms verify {RESULTS}{verify_flags}"),
        },
        Recipe {
            purpose: "Compute it again, which gives the same bytes",
            command: format!(
                "matoms run {family_flag}--from {from} --to {to} --keep {level} --out again\n\
                 diff -r -x .work {RESULTS} again"
            ),
        },
    ]
}
