//! What the keeper is asked to do.

use std::collections::BTreeSet;

use matoms_search::Span;
use matoms_store::count::Miscount;
use matoms_store::folder::Counted;
use matoms_text::Label;

use crate::queue::{FileId, Merge};

/// These are carried out in order.
pub enum Task {
    Merge(Vec<Merge>),
    Examine(Vec<Span>),
    Review(BTreeSet<Label>),
    Discard(Span, FileId),
    Count(Span),
    Counted(Tally),
    End,
}

/// What one count has found.
pub struct Tally {
    /// If it agrees for the first time.
    pub note: Option<Counted>,
    pub miscounts: Vec<Miscount>,
    /// A part whose census is damaged, or was replaced meanwhile.
    pub unread: Option<Span>,
}
