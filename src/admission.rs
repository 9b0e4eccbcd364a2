//! Refuses a run that its folder or its disk cannot take, before any work is done.
//!
//! A run may last for days, so what would stop it halfway is looked for at the start: a folder that holds other results
//! or may not be written, a disk that is too small for the estimate, and more parts than a manifest can list. Each
//! refusal says what would work instead.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use matoms_results::folder::{Manifest, PART_LIMIT, Writable, check_access};
use matoms_results::plan::{Plan, free_space};
use matoms_results::{Grid, Level};
use matoms_text::human;

use crate::exit::bad_input;

/// The estimates for a run of `grid` into the folder `out`, or the reason why that run is refused.
pub fn admit(grid: Grid, out: &Path, ignore_disk_space: bool) -> anyhow::Result<Plan> {
    // `inspect` refuses a folder that holds other results, and `check_access` one that this user may not write.
    let written = Writable::inspect(out, grid)?.filter(|manifest| !manifest.parts.is_empty());
    check_access(out, grid.level)?;

    let complete = written.as_ref().and_then(Manifest::complete);
    let has_nothing_to_write = complete.is_some_and(|complete| complete.covers(grid.span));
    if !ignore_disk_space && !has_nothing_to_write {
        check_disk_space(grid, out, written.as_ref())?;
    }
    check_part_count(grid)?;
    Ok(Plan::new(grid))
}

/// Refuses a range with more parts than a manifest can list, and says up to where it would fit.
fn check_part_count(grid: Grid) -> anyhow::Result<()> {
    let Some(first_part_too_many) = grid.parts().nth(PART_LIMIT) else {
        return Ok(());
    };
    Err(bad_input(format!(
        "one folder at level {} holds {} = {} to {} at most; give the rest another, with --from",
        grid.level,
        grid.span.family().axis(),
        grid.span.bounds().from,
        first_part_too_many.bounds().from - 1
    )))
}

/// Refuses a run whose remaining bytes exceed the free space of a disk. `written` is the manifest of what `out` holds
/// already, if it holds anything.
fn check_disk_space(grid: Grid, out: &Path, written: Option<&Manifest>) -> anyhow::Result<()> {
    for DiskNeed { folder, bytes } in disk_needs(grid, out, written) {
        let free = free_space(&folder)?;
        if bytes <= free {
            continue;
        }
        let remedy = suggest_level(grid, free_space(out)?);
        let needed = human::bytes(bytes);
        let free = human::bytes(free);
        return Err(bad_input(format!(
            "level {} needs about {needed}, and the disk of {folder:?} has {free} free; {remedy} (--ignore-disk-space starts anyway)",
            grid.level
        )));
    }
    Ok(())
}

/// How many bytes a run has yet to write to the disk that holds `folder`.
struct DiskNeed {
    folder: PathBuf,
    bytes: u64,
}

/// What the run has yet to write, for each disk that it writes to.
fn disk_needs(grid: Grid, out: &Path, written: Option<&Manifest>) -> Vec<DiskNeed> {
    let plan = Plan::new(grid);
    // The manifest has the sizes of the result files, but not that of the ledger. So that is estimated too, as the
    // ledger of a run of the range that is complete.
    let ledger_so_far = match written.and_then(Manifest::complete) {
        Some(range) => Plan { range, ..plan }.ledger_bytes(),
        None => 0,
    };
    let files_so_far = written.map_or(0, Manifest::bytes);
    let ledger_bytes = plan.ledger_bytes().saturating_sub(ledger_so_far);
    let file_bytes = plan.bytes.saturating_sub(files_so_far);

    match row_folder_on_another_disk(grid.level, out) {
        Some(row_folder) => vec![
            DiskNeed {
                folder: row_folder,
                bytes: file_bytes,
            },
            DiskNeed {
                folder: out.into(),
                bytes: ledger_bytes,
            },
        ],
        None => vec![DiskNeed {
            folder: out.into(),
            bytes: file_bytes + ledger_bytes,
        }],
    }
}

/// The subfolder of `out` for the rows of `level`, if it exists and is on another disk, as a link can make it.
fn row_folder_on_another_disk(level: Level, out: &Path) -> Option<PathBuf> {
    let row_folder = out.join(level.row_table()?.name());
    let disk_of_rows = disk_of(&row_folder)?;
    if disk_of(out) == Some(disk_of_rows) {
        None
    } else {
        Some(row_folder)
    }
}

/// The number of the device that holds `path`, if that exists.
fn disk_of(path: &Path) -> Option<u64> {
    Some(path.metadata().ok()?.dev())
}

/// Names the highest level at which the range of `grid` would fit into `free_bytes`.
fn suggest_level(grid: Grid, free_bytes: u64) -> String {
    for level in Level::ALL {
        let bytes = Plan::new(Grid { level, ..grid }).disk_bytes();
        if bytes <= free_bytes {
            return format!("--keep {level} would fit, with {}", human::bytes(bytes));
        }
    }
    "no level would fit".into()
}
