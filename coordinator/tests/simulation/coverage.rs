//! The situations that the simulation is meant to reach. Each run records which of them came up, so that a test can
//! notice when one has become too rare to be tested.

use matoms_search::Family;

/// A situation that has come up in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Case {
    BisymmetricFamily,
    GeneralFamily,
    /// The bytes of a block were delivered.
    Upload,
    /// Only the digest of a block was delivered.
    Digest,
    /// A worker delivered the files of a whole part.
    WrittenPart,
    /// A worker fell silent while it held leases.
    LostLease,
    /// A worker was reported for delivering nothing.
    Stall,
    /// A machine had to audit its own work.
    SelfAudit,
    /// The coordinator computed a disputed block itself.
    Ruling,
    /// Merged blocks were computed again after a machine was shut out.
    Recheck,
    /// A machine that was shut out came back under another name.
    RenamedMachine,
    /// The count of splits exposed a wrong block.
    Miscount,
    /// A merge found a file of the spool damaged.
    LostFile,
    /// A merge found the present files of its part damaged or absent.
    LostPart,
    /// The files of an absent part came back.
    ReturnedPart,
    /// The coordinator crashed while it merged several parts.
    CrashInBatch,
    DoubleCheckByOneMachine,
    DoubleCheckByTwoMachines,
    /// A double check replaced a wrong block.
    MendedBlock,
    Proof,
    /// A block was recomputed by the plain method.
    PlainMethod,
    /// A proof read its block from the result files.
    ReadBack,
}

impl Case {
    pub const ALL: [Self; 22] = [
        Self::BisymmetricFamily,
        Self::GeneralFamily,
        Self::Upload,
        Self::Digest,
        Self::WrittenPart,
        Self::LostLease,
        Self::Stall,
        Self::SelfAudit,
        Self::Ruling,
        Self::Recheck,
        Self::RenamedMachine,
        Self::Miscount,
        Self::LostFile,
        Self::LostPart,
        Self::ReturnedPart,
        Self::CrashInBatch,
        Self::DoubleCheckByOneMachine,
        Self::DoubleCheckByTwoMachines,
        Self::MendedBlock,
        Self::Proof,
        Self::PlainMethod,
        Self::ReadBack,
    ];

    pub fn of_family(family: Family) -> Self {
        if family == Family::Bisymmetric {
            Self::BisymmetricFamily
        } else {
            Self::GeneralFamily
        }
    }
}
