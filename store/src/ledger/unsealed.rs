//! Guesses whether damage has lost or changed the name of a machine that is shut out.
//!
//! Each line now has a checksum, its *seal*, and the names are written to a second file, the *copy*. Those two settle
//! the question. The first two releases wrote neither, so their ledgers are judged by what is left, and a guess errs
//! towards computing again.

use std::collections::BTreeSet;

use matoms_text::Label;

use super::vote::Vote;
use crate::folder::Manifest;

/// What the ledger and its copy tell of who is shut out.
#[derive(Default)]
pub struct ShutOuts {
    /// The names in the ledger's undamaged lines, with a seal or without.
    pub in_ledger: BTreeSet<Label>,
    /// The names in the copy's sealed lines.
    pub in_copy: BTreeSet<Label>,
    /// How many lines of the copy are damaged.
    pub damaged_copies: usize,
    /// Whether any line of the ledger has a seal.
    pub(super) has_seals: bool,
    /// What is left of each damaged line of the ledger.
    remains: Vec<Remains>,
}

impl ShutOuts {
    /// Notes what can still be told from a damaged line of the ledger.
    pub(super) fn note_damage(&mut self, line: &[u8]) {
        self.remains.push(Remains::of(line));
    }

    /// Whether a machine may be shut out whose name is lost.
    pub fn has_lost_a_name(&self) -> bool {
        let is_copy_damaged = self.damaged_copies > 0;
        // A damaged line of the copy may have held a name. If the ledger has a name that the copy lacks, that is taken
        // to be the one. If it has none, the name may be lost from both.
        if is_copy_damaged && self.in_ledger.is_subset(&self.in_copy) {
            return true;
        }
        // An undamaged copy has every name.
        if !is_copy_damaged && !self.in_copy.is_empty() {
            return false;
        }
        // From here on the copy is damaged or empty, so it depends on what the ledger's damaged lines were.
        if self.remains.contains(&Remains::OfAShutOut) {
            return true;
        }
        // A release that writes seals also copies the ledger's shut-outs. So with seals and an empty, undamaged copy,
        // there were none.
        let were_there_none = self.has_seals && !is_copy_damaged;
        self.remains.contains(&Remains::Nothing) && !were_there_none
    }

    /// Whether the copy cannot vouch for who is shut out. A coordinator then deletes the computations that are not
    /// merged yet, since they may be by a machine whose shut-out is lost. `has_ledger` says whether the ledger's file
    /// exists.
    pub fn is_uncopied(&self, has_ledger: bool, manifest: &Manifest) -> bool {
        let copy_lacks_a_name = !self.in_ledger.is_subset(&self.in_copy);
        // Both files may have been deleted, with any names in them.
        let are_both_missing = self.in_copy.is_empty() && !has_ledger;
        // A shut-out makes the parts of its machine suspect. So in a ledger without seals, a damaged line may have been
        // the shut-out that explains a suspect part.
        let may_hide_a_name = !self.has_seals
            && !self.remains.is_empty()
            && manifest.parts.iter().any(|part| part.suspect);
        copy_lacks_a_name || are_both_missing || may_hide_a_name
    }
}

/// Whether `text` occurs in `line`.
fn contains(line: &[u8], text: &str) -> bool {
    line.windows(text.len())
        .any(|window| window == text.as_bytes())
}

/// What a damaged line still shows of itself.
#[derive(PartialEq)]
enum Remains {
    /// It has words that only a shut-out has.
    OfAShutOut,
    /// It surely was the entry of a block, and nothing more.
    OfABlock,
    /// It could have been anything, also several lines.
    Nothing,
}

impl Remains {
    fn of(line: &[u8]) -> Self {
        let is_last = !line.ends_with(b"\n");
        let mut line = line.trim_ascii_end();
        // A power cut leaves zeros where the end of a line was to be.
        while let Some(rest) = line.strip_suffix(&[0]) {
            line = rest;
        }
        // The entry of a block starts like this, with the m of "merged". A *torn* one, whose writing was cut short, may
        // have only some of it. Only the last line can be torn before its first byte.
        let start = br#"{"event":"m"#;
        let starts_like_entry = line.starts_with(start) || start.starts_with(line);
        let is_torn_entry = starts_like_entry && (is_last || !line.is_empty());
        // Other zeros may stand for any number of lost lines, so a line that has some is never surely a block's.
        if contains(line, "shut-out") || contains(line, r#","worker""#) {
            Self::OfAShutOut
        } else if !line.contains(&0) && (is_torn_entry || contains(line, "digest")) {
            Self::OfABlock
        } else {
            Self::Nothing
        }
    }
}

/// Whether a vote in a line without a seal may be that of a worker who is shut out, with a byte of its name damaged.
pub fn may_be_misspelt(votes: &[Vote], shut_out: &BTreeSet<Label>) -> bool {
    votes
        .iter()
        .filter_map(Vote::worker)
        .any(|name| shut_out.iter().any(|other| differ_in_one_byte(name, other)))
}

fn differ_in_one_byte(left: &Label, right: &Label) -> bool {
    let left = left.as_str().as_bytes();
    let right = right.as_str().as_bytes();
    let differences = left.iter().zip(right).filter(|(left, right)| left != right);
    left.len() == right.len() && differences.count() == 1
}
