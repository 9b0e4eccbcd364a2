//! What exists only for programs that were written against a release. Each item's note names what has replaced it, and
//! nothing else in this crate uses any of them. The old names of the queue are in `queue/compat.rs`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use matoms_proto::Address;
use matoms_search::Span;
use matoms_store::Grid;
// An alias would not let its variants be imported.
#[doc(hidden)]
pub use matoms_store::ledger::Entry;
use matoms_store::ledger::{self, Vote};
use matoms_text::Label;
use rangemap::RangeSet;

use crate::disk::credentials::Credentials;
use crate::error::Error;
use crate::lifecycle::Coordinator;
use crate::queue::{Policy, backs};
use crate::settings::Settings;

#[doc(hidden)]
#[deprecated(note = "use `matoms_store::ledger::Confirmed`")]
pub type Confirmed = ledger::Confirmed;

#[doc(hidden)]
#[deprecated(note = "use `matoms_store::ledger::Witnesses`")]
pub type Evidence = ledger::Witnesses;

/// Reads a ledger entry by entry, to find the merged blocks that rest on machines that are shut out.
#[doc(hidden)]
#[deprecated(note = "use `Coordinator`, which reviews its own ledger")]
pub struct Review<'a> {
    shut_out: &'a BTreeSet<Label>,
    /// The positions whose last entry is backed by trusted votes, which are those of machines that are not shut out.
    sound: RangeSet<u32>,
    /// The blocks with an entry that is not, each with its untrusted votes.
    doubted: BTreeMap<Span, Vec<Vote>>,
}

impl<'a> Review<'a> {
    pub fn new(shut_out: &'a BTreeSet<Label>) -> Self {
        Self {
            shut_out,
            sound: RangeSet::new(),
            doubted: BTreeMap::new(),
        }
    }

    /// Takes in the next entry of the ledger.
    pub fn read(&mut self, entry: Entry) {
        let Entry::Merged {
            block,
            digest,
            mut computations,
        } = entry
        else {
            return;
        };
        // The votes *back* the block if they still settle it on the merged digest. A later entry overrides an earlier.
        if backs(&computations, digest, self.shut_out) {
            self.sound.insert(block.from()..block.to() + 1);
        } else {
            self.sound.remove(block.from()..block.to() + 1);
            // Only the untrusted votes are kept. They settle nothing, but they make the block need two new
            // computations, as does all that a machine which is shut out has touched.
            computations.retain(|vote| !vote.is_trusted(self.shut_out));
            self.doubted.insert(block, computations);
        }
    }

    /// The `listed` blocks that the entries do not back, each with the votes of those who were shut out.
    pub fn doubts(mut self, listed: impl Iterator<Item = Span>) -> Vec<(Span, Vec<Vote>)> {
        let mut doubts = Vec::new();
        for block in listed {
            let xs = block.from()..block.to() + 1;
            let is_sound = self.sound.gaps(&xs).next().is_none();
            if !is_sound {
                let votes = self.doubted.remove(&block).unwrap_or_default();
                doubts.push((block, votes));
            }
        }
        doubts
    }
}

/// The released form of [`Settings`], whose fields mean the same.
#[doc(hidden)]
#[deprecated(note = "use `Settings`")]
#[derive(Clone, Debug)]
pub struct Config {
    pub out: PathBuf,
    pub grid: Grid,
    pub policy: Policy,
    pub listen: Address,
    pub advertise: Option<Address>,
    pub http: Option<Address>,
    pub credentials: Option<PathBuf>,
    pub join_copy: Option<PathBuf>,
    pub insecure: bool,
    pub build: Label,
}

/// Two more fields of [`Settings`], which the releases passed apart from the [`Config`].
#[doc(hidden)]
#[deprecated(note = "use `Settings`")]
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub double_check: bool,
    pub own_worker: Option<usize>,
}

impl From<Config> for Settings {
    fn from(config: Config) -> Self {
        Self {
            policy: config.policy,
            listen: config.listen,
            advertise: config.advertise,
            http: config.http,
            credentials: config.credentials,
            join_copy: config.join_copy,
            insecure: config.insecure,
            ..Self::new(config.out, config.grid, config.build)
        }
    }
}

impl Config {
    /// Refuses what can be refused without a port or a lasting write. Returns the credentials that were given.
    pub fn inspect(&self) -> Result<Option<Credentials>, Error> {
        Settings::from(self.clone()).inspect()
    }

    /// A dry run: it refuses what a start would, as far as that shows without taking the ports and the folder.
    pub fn rehearse(&self) -> Result<(), Error> {
        Settings::from(self.clone()).rehearse()
    }
}

impl Coordinator {
    #[doc(hidden)]
    #[deprecated(note = "use `Coordinator::open`")]
    pub async fn start(config: Config) -> Result<Self, Error> {
        Self::open(config.into()).await
    }

    #[doc(hidden)]
    #[deprecated(note = "use `Coordinator::open`")]
    pub async fn start_with(config: Config, options: Options) -> Result<Self, Error> {
        let settings = Settings {
            double_check: options.double_check,
            own_worker: options.own_worker,
            ..config.into()
        };
        Self::open(settings).await
    }
}
