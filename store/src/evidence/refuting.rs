//! From a failed check to a refutation.
//!
//! A refutation says that the bytes of a block are wrong, and shuts out every machine that has computed them. So a
//! check must fail twice before it counts. And if a new computation gives the refuted bytes again, matoms cannot tell
//! who is wrong, and stops for a person to decide.

use std::io;
use std::path::Path;

use matoms_search::{Position, Span};

use super::fact::{Attester, BlockBytes, Refutation};
use super::notes::Notes;
use crate::folder::WORK;
use crate::{Error, Fault, Result};

/// Runs `check`, and runs it once more if it finds damage. Damage is reported only if the second run finds some too. If
/// that one passes, this machine is unreliable, and the result is an I/O error that says so.
pub fn check_twice(check: impl Fn() -> Result<()>) -> Result<()> {
    let (path, fault) = match check() {
        Err(Error::Damaged { path, fault }) => (path, fault),
        other => return other,
    };
    check()?;
    let cause = io::Error::other(format!(
        "a check failed ({fault}) and then passed; test this machine"
    ));
    Err(Error::Io {
        action: "check",
        path,
        cause,
    })
}

impl Refutation {
    /// The refutation of `bytes`, in which `attester` has found `fault`. A wrong row of the census narrows it to that
    /// row's position, so that a machine that has computed just that position is to blame too. Any other fault concerns
    /// the whole block.
    pub fn of_fault(attester: Attester, bytes: BlockBytes, fault: &Fault) -> Self {
        let mut stretch = bytes.block;
        if let Fault::Census(number) = *fault
            && let Some(position) = Span::only(Position(number))
            && bytes.block.covers(position)
        {
            stretch = position;
        }
        Self {
            attester,
            bytes,
            stretch,
            check: fault.to_string(),
        }
    }
}

impl Notes {
    /// Fails if `bytes`, which were computed to mend the folder `root`, are the very ones that a check has refuted.
    pub fn check_unrefuted(&self, bytes: BlockBytes, root: &Path) -> Result<()> {
        let Some(refutation) = self.refutation(bytes) else {
            return Ok(());
        };
        let cause = format!(
            "computing {} again gives the very bytes that a check has refuted ({}); test both machines, and if the \
             one that checked was at fault, delete the files evidence-… in {:?}",
            bytes.block.named(),
            refutation.check.escape_debug(),
            root.join(WORK),
        );
        Err(Error::Io {
            action: "mend",
            path: root.to_owned(),
            cause: io::Error::other(cause),
        })
    }
}
