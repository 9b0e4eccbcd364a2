//! Looks at the files and the ledger entries of a listed part.

use matoms_proto::Label;
use matoms_search::Span;
use matoms_store::folder::Writable;
use matoms_store::{Error, Grid, Result};

use super::ledger::Record;
use super::spool::warn_of_damage;
use crate::hub::Hub;
use crate::queue::{Listed, Need, Vote};

/// It is cut short if the run stops.
pub fn examine(writable: &Writable, hub: &Hub, range: Span) -> Result<Vec<Listed>> {
    let folder = &writable.folder;
    let Some(part) = folder.manifest.part_at(range.from()) else { return Ok(Vec::new()) };
    let spans: Vec<_> = Grid { level: folder.manifest.level, span: part.range }.blocks(part.range).collect();
    let digests = folder.read(part).and_then(|files| {
        let wanted = spans.iter().take_while(|_| !hub.stop.is_cancelled());
        wanted.map(|&block| files.digest(block)).collect::<Result<Vec<_>>>()
    });
    let mut digests = match digests {
        Err(Error::Damaged { path, fault }) => {
            warn_of_damage(&path, fault);
            Vec::new().into_iter()
        }
        digests => digests?.into_iter(),
    };

    let (mut records, shut_out) = (hub.ledger.records(range)?, hub.ledger.shut_out());
    let look = |block| {
        let (Record { votes, rechecked, is_sealed }, digest) =
            (records.remove(&block).unwrap_or_default(), digests.next());
        let is_near_a_ban = |name| shut_out.iter().any(|other| differ_in_one_byte(name, other));
        let may_be_misspelt = !is_sealed && votes.iter().filter_map(Vote::worker).any(is_near_a_ban);
        let listed = Listed { block, digest, votes, vouched: !part.suspect, rechecked };
        if part.suspect && may_be_misspelt { in_doubt(listed) } else { listed }
    };
    let blocks: Vec<_> = spans.into_iter().map(look).collect();

    // The ledger may narrow a doubt down to some blocks. If it shows no cause at all, it has lost that.
    let is_a_cause = |Listed { digest, votes, .. }: &Listed| {
        digest.is_none_or(|digest| Need::beside(Some(digest), votes, &shut_out) != Need::Merge(digest))
    };
    let is_explained = blocks.iter().any(is_a_cause) || writable.was_taken_back(part.range);
    let doubts_all = part.suspect && (!is_explained || writable.has_finding(part.range));
    Ok(if doubts_all { blocks.into_iter().map(in_doubt).collect() } else { blocks })
}

fn in_doubt(listed: Listed) -> Listed {
    let Some(digest) = listed.digest else { return listed };
    Listed { votes: Vote::in_doubt(listed.votes, digest), ..listed }
}

fn differ_in_one_byte(left: &Label, right: &Label) -> bool {
    let (left, right) = (left.as_str().as_bytes(), right.as_str().as_bytes());
    left.len() == right.len() && left.iter().zip(right).filter(|(left, right)| left != right).count() == 1
}
