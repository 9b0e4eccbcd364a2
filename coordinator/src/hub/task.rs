//! The messages to the folder thread, which carries them out one by one, in the order in which they were sent.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_store::count::Miscount;
use matoms_store::evidence::{Attestation, Count};
use matoms_text::Label;

use crate::queue::{FileId, Merge};

pub enum Task {
    /// Write these parts, and list them in the manifest.
    Merge(Vec<Merge>),
    /// Read the files and the ledger entries of these listed parts, and tell the queue what they hold.
    Examine(Vec<Span>),
    /// Find the merged blocks that rest on these machines, which are shut out.
    Review(BTreeSet<Label>),
    /// Delete this file of a computation of this block.
    Discard(Span, FileId),
    /// Have the counter compare this stretch with its true number of factorizations.
    Count(Span),
    /// Put a worker's proof or recomputation on record.
    Attest(Attestation),
    /// Act on what the counter has found.
    Counted(CountOutcome),
    /// Finish the folder, and end the thread.
    End,
}

/// What one count has found.
pub struct CountOutcome {
    /// The true number of splits of the stretch, if the census agrees with it.
    pub agreeing: Option<Count>,
    /// The x whose census has another number than the true one.
    pub miscounts: Vec<Miscount>,
    /// A part whose census is damaged, or was replaced meanwhile.
    pub unreadable_part: Option<Span>,
}
