//! A worker that stands for a whole machine, healthy or faulty, in either family and at any level.
//!
//! It runs the real search, and then applies its [`Flaw`] to every block. The flaws are chosen so that the checks
//! of a single block miss them, which lets the tests see what the later defences do: the count, proofs and double
//! checks.

use matoms_proto::v1::{Header, Outcome};
use matoms_results::block::compute;
use matoms_results::block::{GROUP_ROWS, GroupEncoder, RowGroup};
use matoms_results::{Grid, Level, Table};
use matoms_search::{Census, Columns, Family, Sieve, Span};

use crate::harness::{Lab, Process, wait_until};
use crate::support::blocks::encode_block;
use crate::support::grids::job_flags;
use crate::support::scripted_worker::{ScriptedWorker, block_of, upload_messages};

/// How a machine computes wrongly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The machine is healthy.
    None,
    /// Most positions get a wrong number of splits. The count shows that, in the family that has one.
    Splits,
    /// At level `counts`, most positions get one non-atom less and one atom more. Only a second search shows
    /// that. At the other levels this is the same as `Splits`.
    NonAtoms,
}

/// A position with fewer non-atoms keeps its right census, since so small a one might not stay plausible.
const FEWEST_NON_ATOMS_TO_SPOIL: u64 = 10;

pub struct SimulatedWorker {
    worker: ScriptedWorker,
    level: Level,
    flaw: Flaw,
}

impl SimulatedWorker {
    /// Joins the coordinator of the folder `cluster`. Returns `None` if that refuses it or is gone.
    pub fn join(lab: &Lab, name: &str, grid: Grid, flaw: Flaw) -> Option<Self> {
        let mut worker = ScriptedWorker::new(lab, name);
        worker.hello.format_version = grid.span.family().about().format_version;
        worker.greet().ok()?;
        Some(Self {
            worker,
            level: grid.level,
            flaw,
        })
    }

    /// Computes and uploads its lowest leased block, and returns the block's positions. Returns `None` if it
    /// gets no more work or the upload is refused.
    pub fn deliver(&mut self) -> Option<Span> {
        let header = self.await_lease()?;
        let block = block_of(&header);
        let bytes = block_bytes(self.level, block, self.flaw);
        let outcome = self.worker.send(upload_messages(header, &bytes)).ok()?;
        assert_ne!(outcome, Outcome::Unspecified);
        Some(block)
    }

    /// Uploads bytes that are no block at all, for which a coordinator shuts a worker out. Returns whether it
    /// had a lease to do that with, and the upload was refused.
    pub fn upload_garbage(mut self) -> bool {
        let Some(header) = self.await_lease() else {
            return false;
        };
        self.worker.send(upload_messages(header, &[7; 64])).is_err()
    }

    /// Waits for the header of its lowest leased block. Returns `None` once the run is done, or the coordinator
    /// is gone or has shut this worker out.
    fn await_lease(&mut self) -> Option<Header> {
        let mut header = None;
        wait_until("a lease", || {
            let Ok(reply) = self.worker.poll() else {
                return true;
            };
            if reply.done {
                return true;
            }
            header = self.worker.lowest_header(&reply);
            header.is_some()
        });
        header
    }
}

/// Starts a coordinator of the folder `cluster` without audits, since those would expose a faulty machine
/// at once.
pub fn unaudited_coordinator(lab: &Lab, grid: Grid) -> Process {
    lab.coordinator(&format!("{} --audit 0", job_flags(grid)))
}

/// Leaves a complete folder `cluster`, with its ledger, all of which the machine "faulty" has computed.
///
/// The coordinator looks for some random rows of each block, and now and then hits a lost one. The run is
/// then started afresh.
pub fn faulty_folder(lab: &Lab, grid: Grid, flaw: Flaw) {
    wait_until("a folder in which no sample has hit a lost row", || {
        let mut coordinator = unaudited_coordinator(lab, grid);
        let mut faulty = SimulatedWorker::join(lab, "faulty", grid, flaw).unwrap();
        while faulty.deliver().is_some() {}
        // The coordinator may have ended already.
        let _ = faulty.worker.try_to_leave();

        let was_caught = lab.path("cluster/.work/shut-out.jsonl").exists();
        if was_caught {
            drop(coordinator);
            lab.sh("rm -r cluster");
            return false;
        }
        coordinator.finish().ok();
        true
    });
}

/// The bytes that a machine with this flaw uploads for `block`.
fn block_bytes(level: Level, block: Span, flaw: Flaw) -> Vec<u8> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    let mut groups = Vec::new();
    let keep_going = || true;
    let collect = |group| {
        groups.push(group);
        Ok::<_, ()>(())
    };
    let mut census = compute(&pool, Sieve::default(), level, block, keep_going, collect)
        .unwrap()
        .unwrap();
    match (flaw, level) {
        (Flaw::None, _) => {}
        (_, Level::Factorizations) => groups = lose_splits(&groups, &mut census, block),
        _ => spoil_census(&mut census, level, flaw),
    }
    encode_block(&groups, &census)
}

/// Applies a flaw at a level that stores no splits, where it shows in the census alone.
fn spoil_census(census: &mut [Census], level: Level, flaw: Flaw) {
    for line in census {
        if line.non_atoms < FEWEST_NON_ATOMS_TO_SPOIL {
            continue;
        }
        if flaw == Flaw::NonAtoms && level == Level::Counts {
            line.non_atoms -= 1;
            line.atoms += 1;
        } else {
            line.factorizations += 1;
        }
    }
}

/// Drops, for each position, the last split whose matrix has another one, and lowers the census to match.
/// Returns the remaining rows.
fn lose_splits(groups: &[RowGroup], census: &mut [Census], block: Span) -> Vec<RowGroup> {
    let all = decode_groups(groups);
    let mut kept = Columns::default();
    for (position, rows) in all.by_position(0..all.len()) {
        let repeats_a_matrix = |&row: &usize| all.y[row - 1] == all.y[row];
        match (rows.start + 1..rows.end).rfind(repeats_a_matrix) {
            Some(lost) => {
                kept.append(&all, rows.start..lost);
                kept.append(&all, lost + 1..rows.end);
                census[block.index(position)].factorizations -= 1;
            }
            None => kept.append(&all, rows),
        }
    }
    encode_groups(&kept, block.family())
}

fn decode_groups(groups: &[RowGroup]) -> Columns {
    let mut all = Columns::default();
    for group in groups {
        let append = |rows: &Columns| {
            all.append(rows, 0..rows.len());
            Ok::<_, matoms_results::Fault>(())
        };
        group.decode(append).unwrap();
    }
    all
}

fn encode_groups(all: &Columns, family: Family) -> Vec<RowGroup> {
    let mut groups = Vec::new();
    for start in (0..all.len()).step_by(GROUP_ROWS) {
        let end = all.len().min(start + GROUP_ROWS);
        let mut rows = Columns::default();
        rows.append(all, start..end);
        let mut encoder = GroupEncoder::of(family, Table::Factorizations, rows.len());
        encoder.push(&rows);
        let span = Span::of(all.row(start).position, all.row(end - 1).position).unwrap();
        groups.push(encoder.finish(span));
    }
    groups
}
