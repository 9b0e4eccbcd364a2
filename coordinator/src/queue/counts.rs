//! Which stretches of the range are yet to be counted.
//!
//! A stretch is due from the start, and again whenever its result files change. `counting` starts the counts, and acts
//! on their results.

use std::collections::BTreeSet;

use matoms_search::Span;

/// The state of the counts of one run.
#[derive(Debug)]
pub(super) struct Counts {
    /// All stretches that this run counts.
    stretches: Vec<Span>,
    /// The stretches that are yet to be counted, or have changed since they were.
    pub due: BTreeSet<Span>,
    pub under_way: Option<Span>,
    /// The refuted blocks that go to the referee, which is the coordinator's own computation, once their part has been
    /// examined.
    pub disputed: BTreeSet<Span>,
}

impl Counts {
    pub fn new(stretches: Vec<Span>) -> Self {
        Self {
            due: stretches.iter().copied().collect(),
            stretches,
            under_way: None,
            disputed: BTreeSet::new(),
        }
    }

    /// Whether no count is due or under way.
    pub fn is_over(&self) -> bool {
        self.due.is_empty() && self.under_way.is_none()
    }

    /// Whether this run counts the block.
    pub fn covers(&self, block: Span) -> bool {
        self.stretches.iter().any(|stretch| stretch.covers(block))
    }

    /// Makes the stretches that meet `span` due again, because its result files have changed or are in doubt.
    pub fn invalidate(&mut self, span: Span) {
        for &stretch in &self.stretches {
            if stretch.overlap(span).is_some() {
                self.due.insert(stretch);
            }
        }
    }
}
