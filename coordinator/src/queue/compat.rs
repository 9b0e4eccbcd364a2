//! What the queue has only for programs that were written against a release.
//!
//! Those take the queue's effects from two lists, as [`Action`]s and as [`Notice`]s. Every [`Effect`] is one or the
//! other, so each of the two methods takes the oldest effect of its kind, and passes over those of the other.

use std::collections::BTreeSet;
use std::time::Duration;

use matoms_search::Span;
use matoms_store::Grid;
use matoms_store::ledger::{FileId, Vote};
use matoms_text::Label;

use super::Queue;
use super::effect::{Effect, Merge, Report};
use super::examining::Listed;
use super::need::Need;
use super::options::{Options, Policy, Resume};
use super::restoring::START;
use super::worker::{BlockClaim, WorkerId};

impl Need {
    /// What a block with these votes needs, if the result files hold nothing for it (`None`).
    #[doc(hidden)]
    #[deprecated(note = "use `Queue`, which also weighs what the result files hold")]
    pub fn of(votes: &[Vote], shut_out: &BTreeSet<Label>) -> Self {
        Self::from_votes(None, votes, shut_out)
    }
}

#[doc(hidden)]
#[deprecated(note = "use `BlockClaim`")]
pub type Claim = BlockClaim;

/// What the caller must do. `Wake` has it answer the worker's poll, and `Referee` compute the block itself.
#[doc(hidden)]
#[deprecated(note = "use `Effect`")]
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Wake(WorkerId),
    Referee(Span),
    Store(Chore),
    Report(Event),
}

/// Work on the folder: to write a part, to find the merged blocks that rest on these machines, or to delete a file.
#[doc(hidden)]
#[deprecated(note = "use `Effect`")]
#[derive(Clone, Debug, PartialEq)]
pub enum Chore {
    Merge(Merge),
    Review(Vec<Label>),
    Discard(Span, FileId),
}

/// A line for the log. Each variant means what the [`Report`] of its name does.
#[doc(hidden)]
#[deprecated(note = "use `Report`")]
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Joined {
        name: Label,
        threads: u32,
        build: Label,
    },
    Left {
        name: Label,
    },
    Lost {
        name: Label,
        leases: usize,
    },
    AuditPassed {
        block: Span,
    },
    Mismatch {
        block: Span,
    },
    ShutOut {
        name: Label,
        block: Span,
        cause: String,
    },
    Rechecking {
        blocks: usize,
    },
    Failed {
        block: Span,
        times: u32,
        cause: String,
    },
}

/// The effects that [`Action`] has no variant for.
#[doc(hidden)]
#[deprecated(note = "use `Effect`")]
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// Hash the listed part's files, look up its votes, and call `handle_examined`.
    Examine(Span),
    /// Compare the stretch with its true number of splits, and call `handle_counted`.
    Count(Span),
    /// The worker has held leases for the time `owing`, and delivered nothing.
    Stalled { name: Label, owing: Duration },
    /// The machine of `name` audits its own work, because the others are too slow. `behind` is their slowest worker.
    SelfAudit { name: Label, behind: Label },
    /// The result files held a wrong computation of the block, and now hold the right one.
    Mended { block: Span },
}

/// The effect as an action, or `None` if it is a notice.
fn to_action(effect: Effect) -> Option<Action> {
    let action = match effect {
        Effect::Wake(worker) => Action::Wake(worker),
        Effect::Referee(block) => Action::Referee(block),
        Effect::Merge(merge) => Action::Store(Chore::Merge(merge)),
        Effect::Review(names) => Action::Store(Chore::Review(names.into_iter().collect())),
        Effect::Discard(block, file) => Action::Store(Chore::Discard(block, file)),
        Effect::Report(report) => Action::Report(to_event(report)?),
        Effect::Examine(_) | Effect::Count(_) => return None,
    };
    Some(action)
}

/// The report as an event, or `None` if it is a notice.
fn to_event(report: Report) -> Option<Event> {
    let event = match report {
        Report::Joined {
            name,
            threads,
            build,
        } => Event::Joined {
            name,
            threads,
            build,
        },
        Report::Left { name } => Event::Left { name },
        Report::Lost { name, leases } => Event::Lost { name, leases },
        Report::AuditPassed { block } => Event::AuditPassed { block },
        Report::Mismatch { block } => Event::Mismatch { block },
        Report::ShutOut { name, block, cause } => Event::ShutOut { name, block, cause },
        Report::Rechecking { blocks } => Event::Rechecking { blocks },
        Report::Failed {
            block,
            times,
            cause,
        } => Event::Failed {
            block,
            times,
            cause,
        },
        Report::Stalled { .. } | Report::SelfAudit { .. } | Report::Mended { .. } => return None,
    };
    Some(event)
}

/// The effect as a notice, or `None` if it is an action.
fn to_notice(effect: &Effect) -> Option<Notice> {
    let notice = match effect {
        Effect::Examine(part) => Notice::Examine(*part),
        Effect::Count(stretch) => Notice::Count(*stretch),
        Effect::Report(Report::Stalled { name, owing }) => Notice::Stalled {
            name: name.clone(),
            owing: *owing,
        },
        Effect::Report(Report::SelfAudit { name, behind }) => Notice::SelfAudit {
            name: name.clone(),
            behind: behind.clone(),
        },
        Effect::Report(Report::Mended { block }) => Notice::Mended { block: *block },
        _ => return None,
    };
    Some(notice)
}

#[doc(hidden)]
impl Queue {
    #[deprecated(note = "use `Queue::with_options`")]
    pub fn new(grid: Grid, policy: Policy, resume: Resume, seed: u64) -> Self {
        Self::with_options(grid, policy, resume, seed, Options::default())
    }

    #[deprecated(note = "use `Queue::poll_effect`")]
    pub fn poll_action(&mut self) -> Option<Action> {
        let first = self
            .effects
            .iter()
            .position(|effect| to_notice(effect).is_none())?;
        to_action(self.effects.remove(first)?)
    }

    #[deprecated(note = "use `Queue::poll_effect`")]
    pub fn poll_notice(&mut self) -> Option<Notice> {
        let first = self
            .effects
            .iter()
            .position(|effect| to_notice(effect).is_some())?;
        to_notice(&self.effects.remove(first)?)
    }

    /// Ends a review as [`handle_review`](Self::handle_review) does, but has the blocks computed
    /// again without a look at their files. `doubts` has the votes of those who were shut out.
    #[deprecated(note = "use `Queue::handle_review`")]
    pub fn handle_doubts(&mut self, now: Duration, doubts: Vec<(Span, Vec<Vote>)>) {
        if !doubts.is_empty() {
            self.report(Report::Rechecking {
                blocks: doubts.len(),
            });
        }
        // Without a digest, a block is treated as if its files were damaged, so it cannot be settled on what they hold.
        let unexamined = |(block, votes)| Listed {
            block,
            digest: None,
            votes,
            vouched: false,
            rechecked: false,
        };
        self.reopen(now, doubts.into_iter().map(unexamined).collect());
        // The blocks are open already, so the review ends with none to examine.
        self.handle_review(now, &[]);
    }

    /// Carries out [`Resume::suspect`], the listed parts that are to be computed again without a look at their files.
    /// The coordinator itself leaves it empty. This opens those parts, and moves their votes from `resume` into their
    /// slots.
    ///
    /// It returns their blocks. A listed block opens as needing nothing, so the caller must pass them to
    /// `Queue::settle`, which works out their needs anew. A block without a vote then needs a computation.
    pub(super) fn reopen_suspect_parts(&mut self, resume: &mut Resume) -> Vec<Span> {
        let mut blocks = Vec::new();
        for &part in &resume.suspect {
            for block in self.board.grid.blocks(part) {
                // `START` is the time 0 of the queue's clock, since this runs while the queue is made.
                self.board.open(block, START);
                blocks.push(block);
            }
            for (block, vote) in resume
                .votes
                .extract_if(.., |(block, _)| part.covers(*block))
            {
                // The block is in `blocks` already. The repeat does no harm, since its need comes out the same twice.
                self.restore_vote(block, vote);
                blocks.push(block);
            }
        }
        blocks
    }
}
