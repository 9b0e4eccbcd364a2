//! The referee computes a block on which workers disagree, or which a check has refuted, in the coordinator's own
//! process.
//!
//! Its result, the *ruling*, decides which machine is shut out. So the ruling must pass the same checks as an upload,
//! and must also have the true number of factorizations if the family has a count. If it does not, this machine is
//! faulty, and the run stops.

use matoms_search::{Sieve, Span};
use matoms_store::block::{Computation, Unwritten};
use matoms_store::evidence::Method;
use matoms_store::{Fault, IoContext, count};
use matoms_text::Label;
use tokio::runtime::Handle;
use tokio::sync::mpsc::UnboundedReceiver;

use crate::disk::spool::Incoming;
use crate::error::Error;
use crate::hub::Hub;
use crate::queue::{LeaseId, Vote, Voter};

/// Rules on the blocks from `disputes` one by one, until the run stops. `build` names this program in the ledger.
pub fn run(
    hub: &Hub,
    runtime: &Handle,
    build: &Label,
    mut disputes: UnboundedReceiver<Span>,
) -> Result<(), Error> {
    loop {
        let next = hub.stop.run_until_cancelled(disputes.recv());
        let Some(block) = runtime.block_on(next).flatten() else {
            return Ok(());
        };
        rule(hub, build, block)?;
    }
}

/// Computes and checks the block, keeps it in the spool, and hands it to the queue. It gives up if the run stops.
fn rule(hub: &Hub, build: &Label, block: Span) -> Result<(), Error> {
    let Some(incoming) = compute(hub, block)? else {
        return Ok(());
    };
    // These are the checks that every upload gets.
    let factorizations = match hub.spool.files.check(&incoming, block)? {
        Ok(factorizations) => factorizations,
        Err(fault) => return Err(Error::OwnFault { block, fault }),
    };
    // The dispute may have come from a count. If this program had the same fault as the worker, its ruling would
    // confirm the wrong bytes, and the next count would dispute them again, for ever.
    if let Some(minima) = block.minima() {
        let may_go_on = |_| !hub.stop.is_cancelled();
        let Some(true_number) = hub.pool.install(|| count::actual(minima, &may_go_on)) else {
            return Ok(());
        };
        if factorizations != true_number {
            let fault = Fault::Malformed("the count has another number of factorizations");
            return Err(Error::OwnFault { block, fault });
        }
    }

    let vote = Vote {
        by: Voter::Coordinator,
        build: build.clone(),
        digest: incoming.digest(),
        audit: false,
        file: None,
    };
    // The spool, where the bytes wait for their merge, tells computations apart by their leases. So the ruling gets a
    // lease id of its own.
    let lease = LeaseId(rand::random());
    let vote = hub.spool.keep(incoming, block, lease, vote)?;
    hub.with_queue(|queue, now| queue.handle_ruling(now, block, vote));
    Ok(())
}

/// Computes the bytes of the block. Returns `None` if the run stops first.
fn compute(hub: &Hub, block: Span) -> Result<Option<Incoming>, Error> {
    // The search will do as a rule, since `rule` holds its number of splits against the count. But in a run that
    // recomputes, the dispute may be between the search and the slow, independent method, and then that one must
    // decide.
    let method = if hub.checks.recomputes {
        Method::Plain
    } else {
        Method::Search
    };
    let computation = Computation {
        pool: &hub.pool,
        sieve: Sieve::default(),
        method,
        level: hub.spool.grid.level,
        wanted: &|| !hub.stop.is_cancelled(),
    };
    let mut incoming = hub.spool.files.incoming();
    let written = computation.write(block, &mut incoming);
    if hub.stop.is_cancelled() {
        return Ok(None);
    }
    match written {
        Ok(_) => Ok(Some(incoming)),
        Err(Unwritten::Abandoned) => Ok(None),
        Err(Unwritten::Wrong { block, fault }) => Err(Error::OwnFault { block, fault }),
        // This error does not know which file it is about.
        Err(Unwritten::Disk(matoms_store::Error::Output(cause))) => {
            Ok(Err(cause).doing("write", incoming.path())?)
        }
        Err(Unwritten::Disk(error)) => Err(error.into()),
    }
}
