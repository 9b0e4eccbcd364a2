//! What the queue remembers of a double check that lacked a second machine. The rules are in `confirming`.

use std::collections::{BTreeMap, BTreeSet};

use matoms_search::Span;

/// What a double check has left unconfirmed for want of machines.
#[derive(Debug, Default)]
pub(super) struct Unconfirmed {
    /// The merged parts with an unconfirmed block, under the set of machines that have computed that block.
    pub parts_by_machines: BTreeMap<BTreeSet<String>, BTreeSet<Span>>,
    /// The first few machines that were there when it was last decided which open blocks may stay unconfirmed.
    pub machines_last_seen: Vec<String>,
}
