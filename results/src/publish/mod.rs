//! Writes a *publication*, which is a folder or a ZIP file for others to read and to check.
//!
//! It has a copy of the results, the evidence of their verification, a README, a web page, a citation, and a script
//! that checks the results without matoms. Only the files that the manifest lists are copied, so nothing from `.work`,
//! such as the coordinator's secret, gets out. The publication is made in a hidden draft and then renamed, so it
//! appears whole or not at all.

mod author;
mod checks;
mod citation;
mod copy;
mod credit;
mod draft;
mod files;
mod license;
mod output;
mod page;
mod readme;
mod statement;
mod totals;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use matoms_text::human;
use rayon::ThreadPool;

pub use self::credit::Credit;
use self::draft::Draft;
use self::files::{PICTURE, RESULTS, TOTALS, sha256};
pub use self::license::{License, UnknownLicense};
use self::output::{Form, Output};
use self::statement::Statement;
use self::totals::RunningTotals;
use crate::IoContext;
use crate::folder::{Folder, MANIFEST};
use crate::list::{self, Watch};
use crate::paths::lies_in;
use crate::plan::free_space;
use crate::plot::{self, Chart};
use crate::progress::{Progress, Stage};
use crate::verify::Evidence;

/// The contents of the file `.gitattributes`, for a publication that is put into a git repository.
const GIT_ATTRIBUTES: &str = "# The hash of results/manifest.json identifies these results, so git must not convert line ends.\n\
    * -text\n";

/// Why a folder could not be published.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Store(#[from] crate::Error),
    #[error(transparent)]
    List(#[from] list::Error),
    #[error("{0:?} is not empty; choose a new folder with --out")]
    Occupied(PathBuf),
    #[error("{0:?} exists already; choose a new name with --out")]
    Exists(PathBuf),
    #[error(
        "{out:?} lies in {folder:?}, which must stay as it is; choose another folder with --out"
    )]
    Within { out: PathBuf, folder: PathBuf },
    #[error("{0:?} is unfinished or in doubt; resume its run first")]
    Unfinished(PathBuf),
    #[error("{out:?} needs {}, and its disk has {} free", human::bytes(*needed), human::bytes(*free))]
    NoRoom {
        out: PathBuf,
        needed: u64,
        free: u64,
    },
    #[error("{0:?} is not what was verified; stop whatever writes to it, and publish again")]
    Unverified(PathBuf),
    /// The page shows a picture, which this build cannot make.
    #[error("the page needs a PNG, and {0}; publish with a default build")]
    NoPng(plot::NoPng),
}

/// Checks that `folder` is finished, and that `out` is a free place with enough room. A caller can use this to refuse
/// before a long verification.
///
/// Before it measures the room, it deletes the hidden drafts that killed publications have left beside `out`.
pub fn admit(folder: &Folder, out: &Path) -> Result<(), Error> {
    if folder.manifest.complete() != Some(folder.manifest.range) {
        return Err(Error::Unfinished(folder.root.clone()));
    }
    admit_place(&folder.root, out)?;
    draft::remove_abandoned(&resolved(out)?, &folder.root);

    let needed = folder.manifest.bytes();
    let free = free_space(out)?;
    if needed > free {
        return Err(Error::NoRoom {
            out: out.into(),
            needed,
            free,
        });
    }
    Ok(())
}

/// Does the checks of [`admit`] that need no manifest: this build can draw the picture, `out` lies outside the folder
/// `root`, and `out` is new or an empty folder.
pub fn admit_place(root: &Path, out: &Path) -> Result<(), Error> {
    plot::png_renderer().map_err(Error::NoPng)?;
    if lies_in(out, root)? {
        return Err(Error::Within {
            out: out.into(),
            folder: root.into(),
        });
    }
    if Form::of(out) == Form::Zip && out.symlink_metadata().is_ok() {
        return Err(Error::Exists(out.into()));
    }
    let is_occupied = match out.read_dir() {
        Ok(mut entries) => entries.next().is_some(),
        Err(error) if error.kind() == ErrorKind::NotFound => false,
        Err(error) if error.kind() == ErrorKind::NotADirectory => true,
        Err(error) => Err(error).doing("write in", out)?,
    };
    if is_occupied {
        return Err(Error::Occupied(out.into()));
    }
    Ok(())
}

/// The absolute path of `out`, or of the empty folder that it links to.
fn resolved(out: &Path) -> crate::Result<PathBuf> {
    let absolute = std::path::absolute(out).doing("write in", out)?;
    Ok(absolute.canonicalize().unwrap_or(absolute))
}

/// Publishes `folder` as `out`. `evidence` must come from a verification that has found this very folder intact.
///
/// `out` appears whole or not at all. If its name ends in `.zip`, it is one file that holds the folder. An error of
/// `watch` stops the work, and leaves nothing behind.
pub fn publish(
    pool: &ThreadPool,
    folder: &Folder,
    evidence: &Evidence,
    credit: &Credit,
    out: &Path,
    watch: Watch,
) -> Result<(), Error> {
    admit(folder, out)?;
    let manifest = &folder.manifest;
    let manifest_bytes = manifest.to_bytes();
    let hash = sha256(&manifest_bytes);
    // The evidence must be about this very manifest, and about all of its range.
    let is_verified = evidence.intact
        && evidence.manifest_sha256 == Some(hash)
        && evidence.checked == Some(manifest.range.bounds());
    if !is_verified {
        return Err(Error::Unverified(folder.root.clone()));
    }

    let totals = RunningTotals::of(folder, watch)?;
    let charts = Chart::at_hand(manifest);
    // `None` leaves the picture at its natural width.
    let figure = plot::figure(Some(pool), folder, manifest.range, charts, None, watch)?;
    let render = plot::png_renderer().map_err(Error::NoPng)?;
    let statement = Statement::new(manifest, evidence, credit, hash, totals);

    let form = Form::of(out);
    let out = resolved(out)?;
    let draft = Draft::beside(&out)?;
    let mut output = Output::create(form, &draft.content(), &out)?;
    for (name, text) in text_files(&statement, evidence) {
        output.add(name, text.as_bytes())?;
    }
    output.add(PICTURE, &render(&figure.svg))?;
    output.add(&format!("{RESULTS}/{MANIFEST}"), &manifest_bytes)?;
    copy::tables(pool, folder, &mut output, watch)?;
    output.finish()?;

    // Syncing may have taken long, so the caller gets a last chance to stop.
    watch(Progress::new(Stage::Writing, 1.0)).map_err(crate::Error::Output)?;
    Ok(draft.commit(form, &out)?)
}

/// The name and the contents of each text file of a publication.
fn text_files(statement: &Statement, evidence: &Evidence) -> [(&'static str, String); 7] {
    let evidence_json = serde_json::to_string_pretty(evidence).expect("evidence is plain data");
    [
        ("README.md", readme::text(statement)),
        ("index.html", page::text(statement)),
        ("CITATION.cff", citation::text(statement)),
        ("check.py", include_str!("check.py").to_owned()),
        ("evidence.json", evidence_json + "\n"),
        (TOTALS, statement.totals.csv()),
        (".gitattributes", GIT_ATTRIBUTES.to_owned()),
    ]
}
