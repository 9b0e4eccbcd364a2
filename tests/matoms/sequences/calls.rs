//! What a sequence can do to the folder `cluster`: the ranges that it computes, the commands of matoms that it
//! calls, and the things that people do with `rm` and `cp`.

use matoms_results::Grid;
use matoms_search::{Family, Span};

use crate::support::grids::job_flags;

/// Three small ranges with one start. A sequence extends its folder from one to another.
#[derive(Clone, Copy)]
pub struct Ranges {
    pub family: Family,
    pub from: u32,
    /// The ends, in rising order.
    pub ends: [u32; 3],
}

/// Each of these crosses the end of a block or of a part, at the same place at every level.
pub const RANGES: [Ranges; 3] = [
    Ranges {
        family: Family::Bisymmetric,
        from: 250,
        ends: [255, 257, 260],
    },
    Ranges {
        family: Family::Bisymmetric,
        from: 4095,
        ends: [4095, 4096, 4097],
    },
    Ranges {
        family: Family::General,
        from: 31,
        ends: [31, 32, 33],
    },
];

impl Ranges {
    /// The longest of the three ranges.
    pub fn longest(self) -> Span {
        self.family.range(self.from, self.ends[2]).unwrap()
    }
}

/// A command of matoms on the folder `cluster`.
#[derive(Clone, Debug)]
pub enum Call {
    Run { grid: Grid, flags: &'static str },
    Verify { flags: &'static str },
    Publish { flags: &'static str },
    Export,
    Merge,
}

impl Call {
    /// The arguments of the command. `out` is the new folder that it writes, if it writes one.
    pub fn words(&self, out: &str) -> String {
        match self {
            Self::Run { grid, flags } => {
                let job = job_flags(*grid);
                format!("run --out cluster --log-format json {job} {flags}")
            }
            Self::Verify { flags } => format!("verify cluster --json {flags}"),
            Self::Publish { flags } => format!("publish cluster --json --out {out} {flags}"),
            Self::Export => {
                "export cluster --table census --columns factorizations,non_atoms".into()
            }
            Self::Merge => format!("merge cluster --out {out}"),
        }
    }
}

/// What a person does to the folder `cluster` by hand. The folder `backup` may be of another level or
/// family, or empty.
#[derive(Clone, Copy)]
pub enum Handwork {
    DeleteResults,
    DeleteNotes,
    DeleteManifest,
    MakeBackup,
    RestoreOverResults,
    RestoreManifest,
    RestoreTables,
    RestoreInPlaceOfResults,
    RestoreNotes,
}

impl Handwork {
    pub const ALL: [Self; 9] = [
        Self::DeleteResults,
        Self::DeleteNotes,
        Self::DeleteManifest,
        Self::MakeBackup,
        Self::RestoreOverResults,
        Self::RestoreManifest,
        Self::RestoreTables,
        Self::RestoreInPlaceOfResults,
        Self::RestoreNotes,
    ];

    /// Those that bring back results, and leave the notes as they are.
    pub const RESTORING_RESULTS: [Self; 4] = [
        Self::RestoreOverResults,
        Self::RestoreManifest,
        Self::RestoreTables,
        Self::RestoreInPlaceOfResults,
    ];

    /// The line of `sh` that does it. A `*` leaves out the hidden `.work`, which has the notes.
    pub fn script(self) -> &'static str {
        match self {
            Self::DeleteResults => "rm -rf cluster/*",
            Self::DeleteNotes => "rm -rf cluster/.work",
            Self::DeleteManifest => "rm -f cluster/manifest.json",
            Self::MakeBackup => "rm -rf backup && cp -R cluster backup",
            Self::RestoreOverResults => "cp -R backup/* cluster/",
            Self::RestoreManifest => "cp backup/manifest.json cluster/",
            Self::RestoreTables => "cp -R backup/*/ cluster/",
            Self::RestoreInPlaceOfResults => "rm -rf cluster/* && cp -R backup/* cluster/",
            Self::RestoreNotes => {
                "test -d backup/.work && rm -rf cluster/.work && cp -R backup/.work cluster/"
            }
        }
    }
}
