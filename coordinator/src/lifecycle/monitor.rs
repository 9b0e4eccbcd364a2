//! Lets the program that runs a coordinator watch its progress, and ask afterwards what the run has done.

use std::sync::Arc;

use matoms_proto::{Overview, Standing, v1};
use matoms_search::Span;

use crate::counter::Counting;
use crate::hub::Hub;

/// A view of a coordinator, while it runs and after.
#[derive(Clone)]
pub struct Monitor {
    hub: Arc<Hub>,
    counting: Counting,
}

impl Monitor {
    pub(super) fn new(hub: Arc<Hub>, counting: Counting) -> Self {
        Self { hub, counting }
    }

    /// All that `matoms status` shows.
    pub fn overview(&self) -> Overview {
        self.hub.overview()
    }

    /// The part of the overview that the service `Watch` tells: the status, the totals, and the shares that are counted
    /// and proved.
    pub fn standing(&self) -> Standing {
        self.overview().standing
    }

    /// How far the run has come. The rate and the ETA need a history, so they are missing at first.
    pub fn status(&self) -> v1::StatusReply {
        self.standing().status
    }

    /// The blocks that were wrong or lost in the result files, and were replaced.
    pub fn mended(&self) -> Vec<Span> {
        self.hub.ledger.double_check.mended()
    }

    /// Whether the run counts its factorizations. That is decided at the start, by the family, the level and the cost.
    pub fn counting(&self) -> Counting {
        self.counting
    }

    /// Whether the proof of some rows rests on the machine that wrote them, since no other has checked them.
    pub fn has_rows_unseen(&self) -> bool {
        self.overview().verdict.share_proved_by_writer > 0.0
    }

    /// Whether [`mended`](Self::mended) may lack some blocks, because an interrupted double check has lost its note of
    /// them.
    pub fn may_have_mended_more(&self) -> bool {
        self.hub.ledger.double_check.has_gaps()
    }
}
