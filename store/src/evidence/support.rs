//! Attestations in the form in which a part is judged: who did what to which positions.
//!
//! On record, an attestation names its bytes by the digest of a block, or by the hash of a published manifest. Once it
//! is known to be about the very bytes in a part's files, that name is not needed any more, and what is left is a
//! [`Support`].

use matoms_search::Span;

use super::positions::Positions;
use crate::folder::{Manifest, Part};
use crate::method::Method;

/// The index of an attester among those of the notes. A million blocks have only a few different attesters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AttesterId(pub u32);

/// An attestation of the very bytes that the files hold.
#[derive(Clone, Copy)]
pub(super) struct Support {
    pub attester: AttesterId,
    pub method: Method,
    pub stretch: Span,
}

/// The attestations that came with a published folder.
#[derive(Debug)]
pub(super) struct Published {
    /// They are about the files that this manifest lists.
    pub manifest: Manifest,
    pub work: Vec<PublishedWork>,
}

/// All that one machine has done by one method in a published folder.
#[derive(Debug)]
pub(super) struct PublishedWork {
    pub attester: AttesterId,
    pub method: Method,
    pub stretches: Positions,
}

impl Published {
    /// The attestations within `part`. There are none if its files are not those that were published.
    pub fn supports(&self, part: &Part) -> Vec<Support> {
        let published = self.manifest.part_of(part.range.first());
        if published.is_none_or(|published| published.files != part.files) {
            return Vec::new();
        }
        let mut supports = Vec::new();
        for work in &self.work {
            for stretch in work.stretches.within(part.range) {
                supports.push(Support {
                    attester: work.attester,
                    method: work.method,
                    stretch,
                });
            }
        }
        supports
    }
}
