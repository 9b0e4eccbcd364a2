//! The coordinator's own computation of a block on which workers disagree.

use matoms_proto::Label;
use matoms_search::{Sieve, Span};
use matoms_store::IoContext;
use matoms_store::block::write_block;

use crate::Error;
use crate::hub::Hub;
use crate::queue::{LeaseId, Vote, Voter};

pub fn rule(hub: &Hub, build: &Label, block: Span) -> Result<(), Error> {
    let (mut incoming, level) = (hub.spool.files.incoming(), hub.spool.grid.level);
    let written = write_block(&hub.pool, Sieve::default(), level, block, || !hub.stop.is_cancelled(), &mut incoming);
    if hub.stop.is_cancelled() {
        return Ok(());
    }
    written.doing("write", incoming.path())?;
    hub.spool.files.check(&incoming, block)?.map_err(|fault| Error::OwnFault { block, fault })?;
    let vote =
        Vote { by: Voter::Coordinator, build: build.clone(), digest: incoming.digest(), audit: false, file: None };
    let vote = hub.spool.keep(incoming, block, LeaseId(rand::random()), vote)?;
    hub.with(|queue, now| queue.handle_ruling(now, block, vote));
    Ok(())
}
