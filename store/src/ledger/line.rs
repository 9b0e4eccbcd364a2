//! A line of the ledger: an entry, and the *kind* of results that it is about, which is their family and level.
//!
//! In JSON a line is one flat object, whose field `event` says which others it has. A long run has a million lines,
//! which are read at every start, so they are parsed by way of [`Fields`].

use matoms_search::Span;
use matoms_text::Label;
use serde::{Deserialize, Serialize};

use super::index::Entry;
use super::vote::Vote;
use crate::block::Digest;
use crate::kind::Kind;

/// An [`Entry`] as it is written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Fields", into = "Fields")]
pub struct LedgerLine {
    /// What has happened.
    pub entry: Entry,
    /// The results that a merged block belongs to. It is `None` for a shut-out, and in the lines of releases up to
    /// 0.1.1.
    pub kind: Option<Kind>,
}

impl LedgerLine {
    /// The block that was merged, or `None` for a shut-out.
    pub fn block(&self) -> Option<Span> {
        match self.entry {
            Entry::Merged { block, .. } => Some(block),
            Entry::ShutOut { .. } => None,
        }
    }

    /// Whether the line is about results of this kind, or does not say which it is about.
    pub fn may_be_about(&self, kind: Kind) -> bool {
        self.kind.is_none_or(|own| own == kind)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Event {
    Merged,
    ShutOut,
}

/// The fields of both events side by side. Serde reads this in one pass, and a tagged enum in two.
#[derive(Serialize, Deserialize)]
struct Fields {
    event: Event,
    #[serde(skip_serializing_if = "Option::is_none")]
    block: Option<Span>,
    #[serde(skip_serializing_if = "Option::is_none")]
    digest: Option<Digest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    computations: Option<Vec<Vote>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    worker: Option<Label>,
    #[serde(skip_serializing_if = "Option::is_none")]
    of: Option<Kind>,
}

impl TryFrom<Fields> for LedgerLine {
    type Error = &'static str;

    fn try_from(fields: Fields) -> Result<Self, Self::Error> {
        const MISSING: &str = "a field is missing";
        let entry = match fields.event {
            Event::Merged => Entry::Merged {
                block: fields.block.ok_or(MISSING)?,
                digest: fields.digest.ok_or(MISSING)?,
                computations: fields.computations.ok_or(MISSING)?,
            },
            Event::ShutOut => Entry::ShutOut {
                worker: fields.worker.ok_or(MISSING)?,
            },
        };
        Ok(Self {
            entry,
            kind: fields.of,
        })
    }
}

impl From<LedgerLine> for Fields {
    fn from(line: LedgerLine) -> Self {
        let blank = |event| Self {
            event,
            block: None,
            digest: None,
            computations: None,
            worker: None,
            of: line.kind,
        };
        match line.entry {
            Entry::Merged {
                block,
                digest,
                computations,
            } => Self {
                block: Some(block),
                digest: Some(digest),
                computations: Some(computations),
                ..blank(Event::Merged)
            },
            Entry::ShutOut { worker } => Self {
                worker: Some(worker),
                ..blank(Event::ShutOut)
            },
        }
    }
}
