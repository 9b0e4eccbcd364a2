//! What each machine was really set to do in a sequence, and so the most that a command may claim.
//!
//! The record is generous: a command counts for all that it might have done, even if it was killed or worked on
//! files that are gone. So the bounds that follow from it are upper bounds, and a claim above them is surely false.

use std::collections::BTreeSet;

use matoms_results::Level;
use matoms_search::{Family, Position, Span};
use serde_json::Value;

use super::calls::{Call, RANGES, Ranges};
use super::truth::{Content, State};
use super::violation::{Violation, require};

/// Shares are sums of floating-point numbers, so a true claim may exceed its bound by a rounding error.
const ROUNDING: f64 = 1e-9;

/// A way to compute a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    Search,
    Proof,
    /// The slow, independent method of `--recompute`.
    Plain,
}

/// One machine may have computed these positions by this method.
struct Task {
    machine: &'static str,
    method: Method,
    span: Span,
}

/// All tasks of a sequence so far, in any folder.
#[derive(Default)]
pub struct WorkRecord {
    tasks: Vec<Task>,
}

/// The shares of a folder's range that a command has claimed, each between 0 and 1.
#[derive(Debug)]
pub struct Claim {
    pub counted: f64,
    pub proved: f64,
    pub confirmed: f64,
    pub recomputed: f64,
    /// The command has read the files of rows, so it must know of any damage to them.
    pub has_read_rows: bool,
}

impl Claim {
    /// The claim in the output of `status --json`, or in the last line of a run's log.
    pub fn of_status(status: &Value) -> Self {
        let share = |name: &str| status[name].as_f64().unwrap_or(0.0);
        Self {
            counted: share("share_counted"),
            proved: share("share_proved"),
            confirmed: share("share_confirmed"),
            recomputed: share("share_recomputed"),
            has_read_rows: false,
        }
    }

    /// The claim in the output of `verify --json` or `publish --json`. There, "counted" is a yes or no and not
    /// a share, so it is checked apart from this.
    pub fn of_evidence(evidence: &Value) -> Self {
        let share = |name: &str| evidence[name].as_f64().unwrap();
        Self {
            counted: 0.0,
            proved: share("proved"),
            confirmed: share("confirmed"),
            recomputed: share("recomputed"),
            has_read_rows: true,
        }
    }

    /// Whether the command may take `content` for right. It is excused for damage that it cannot have seen.
    fn may_take_for_right(&self, content: Content) -> bool {
        match content {
            Content::Right => true,
            Content::CorruptRows => !self.has_read_rows,
            _ => false,
        }
    }
}

impl WorkRecord {
    /// Notes all that `machine` may do in `call`. `ranges` are those of the latest job, and `folder` is what
    /// the folder holds, if it has a manifest.
    pub fn note_call(
        &mut self,
        machine: &'static str,
        call: &Call,
        ranges: Ranges,
        folder: Option<&State>,
    ) {
        let level_of_the_folder = folder.map(|state| state.manifest.level);
        let (flags, level) = match *call {
            Call::Run { grid, flags } => (flags, Some(grid.level)),
            Call::Verify { flags } | Call::Publish { flags } => (flags, level_of_the_folder),
            Call::Export | Call::Merge => return,
        };
        let mut spans = vec![ranges.longest()];
        if let Some(state) = folder {
            spans.push(state.manifest.range);
        }
        if level.is_none() {
            // Without a manifest, a repair goes by the files, which may be of any level and range.
            spans = RANGES.map(Ranges::longest).into();
        }

        let repairs = flags.contains("--repair");
        let searches = repairs || matches!(call, Call::Run { .. });
        // Whoever reads or writes splits checks each of them, which is a proof.
        let may_have_splits = matches!(level, None | Some(Level::Factorizations));
        let proves = flags.contains("--prove") || may_have_splits;
        // A repair has the plain method settle a contradiction.
        let recomputes = flags.contains("--recompute") || repairs;
        for span in spans {
            let mut note = |method| {
                self.tasks.push(Task {
                    machine,
                    method,
                    span,
                })
            };
            if searches {
                note(Method::Search);
            }
            if proves && span.family() == Family::Bisymmetric {
                note(Method::Proof);
            }
            if recomputes {
                note(Method::Plain);
            }
        }
    }

    /// Checks that no share of `claim` is larger than the folder's `state` and the work so far allow.
    pub fn check(&self, claim: &Claim, state: &State) -> Result<(), Violation> {
        let at_most = |claimed: f64, bound: f64, kind| {
            require(claimed <= bound + ROUNDING, kind, (claim, bound))
        };
        let is_right = |content| claim.may_take_for_right(content);

        // The count sees only the number of splits in the census, and only one family has it.
        let countable = state.share_by_work(|position, content| {
            let has_true_count =
                is_right(content) || matches!(content, Content::OtherNonAtoms | Content::LacksRows);
            has_true_count && position.family() == Family::Bisymmetric
        });
        at_most(claim.counted, countable, "wrong bytes are called counted")?;

        let provable = state.share_by_work(|position, content| {
            is_right(content) && self.was_computed_by(Method::Proof, position)
        });
        at_most(
            claim.proved,
            provable,
            "wrong or unchecked bytes are called proved",
        )?;

        // The faulty machine counts as one of the two, since it gets a few positions right.
        let confirmable = state.share_by_work(|position, content| {
            is_right(content) && self.machines_at(position) >= 2
        });
        at_most(
            claim.confirmed,
            confirmable,
            "bytes that two machines have not found are called confirmed",
        )?;

        let recomputable = state.share_by_number(|position, content| {
            is_right(content) && self.was_computed_by(Method::Plain, position)
        });
        at_most(
            claim.recomputed,
            recomputable,
            "wrong or unchecked bytes are called recomputed",
        )
    }

    fn was_computed_by(&self, method: Method, position: Position) -> bool {
        self.tasks_at(position).any(|task| task.method == method)
    }

    /// How many different machines have computed `position`, by any method.
    fn machines_at(&self, position: Position) -> usize {
        let machines: BTreeSet<_> = self.tasks_at(position).map(|task| task.machine).collect();
        machines.len()
    }

    fn tasks_at(&self, position: Position) -> impl Iterator<Item = &Task> {
        self.tasks
            .iter()
            .filter(move |task| task.span.holds(position))
    }
}
