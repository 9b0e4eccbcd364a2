//! Verifies a results folder and prints nothing, for the commands `verify` and `publish` and for the Python module.
//!
//! The checks themselves are in `matoms_results::verify`. This module refuses flags that do not go together, works out
//! which range is to be proved, and makes sure that `--prove` fails if it has proved nothing.

use std::path::PathBuf;

use matoms_results::folder::Snapshot;
use matoms_results::progress::Watch;
use matoms_results::verify::{self, Depth, Evidence, Findings, Instructions, Options};
use matoms_search::{Sieve, Span};
use matoms_store::evidence::Attester;
use matoms_store::ledger::Voter;
use matoms_text::Label;
use rayon::ThreadPool;

use crate::build_name::BUILD;
#[allow(deprecated)]
pub use crate::compat::Verified;
use crate::exit::bad_input;
use crate::options::{self, Within};

/// What to verify, and how. The fields are the flags of `verify` with the same names.
pub struct Settings {
    pub dir: PathBuf,
    pub quick: bool,
    pub prove: bool,
    pub within: Within,
    pub recompute: f64,
    pub repair: bool,
    pub seed: Option<u32>,
}

/// The result of a verification.
pub struct Checked {
    /// All that was found, in detail.
    pub findings: Findings,
    /// The summary that `--json` prints and that is published.
    pub evidence: Evidence,
    /// The seed that picked the sample for `--recompute`, with which it can be repeated.
    pub seed: u32,
    /// Which checks were made, and of which range.
    pub depth: Depth,
}

/// How much of a folder is checked and counted when `--from` or `--to` limit the proof to a stretch of it.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// Only that stretch, so that machines can share a folder out.
    Stretch,
    /// All of the folder, as a publication needs.
    Whole,
}

impl Settings {
    /// Verifies the folder. What is found goes on record under `name`, which is that of this machine.
    pub fn check(
        &self,
        scope: Scope,
        name: Label,
        pool: &ThreadPool,
        watch: Watch,
    ) -> anyhow::Result<Checked> {
        let instructions = self.instructions(scope, name)?;
        let findings = verify::check(pool, &self.dir, &instructions, watch)?;
        self.conclude(&instructions, findings)
    }

    /// Translates the settings into what the checks take. Without a seed, it draws one.
    pub(crate) fn instructions(&self, scope: Scope, name: Label) -> anyhow::Result<Instructions> {
        // This is the machine and the build that the attestations of this check will name. The record calls a named
        // machine a worker, whichever command runs on it.
        let attester = Attester {
            by: Voter::Worker(name),
            build: options::build(Sieve::default())?,
        };
        let seed = self.seed.unwrap_or_else(rand::random);
        let mut instructions = Instructions::new(attester);
        instructions.options = Options {
            recompute: self.recompute,
            repair: self.repair,
            seed: seed.into(),
        };
        instructions.depth = self.depth(scope)?;
        Ok(instructions)
    }

    /// Sums up the findings. It fails if a proof was asked for, and an intact folder did not get one.
    pub(crate) fn conclude(
        &self,
        instructions: &Instructions,
        findings: Findings,
    ) -> anyhow::Result<Checked> {
        if self.prove && findings.is_intact {
            let Some(proved) = findings.proved else {
                anyhow::bail!("nothing is proved: no x is complete yet")
            };
            // The verdict ignores the proofs of a machine that is shut out.
            anyhow::ensure!(
                findings.verdict.proved.covers(proved),
                "nothing is proved: this machine has computed wrong results and is shut out; test it, then give it another --name"
            );
        }
        let evidence = Evidence::new(&self.dir, &findings, BUILD);
        Ok(Checked {
            findings,
            evidence,
            seed: instructions.options.seed as u32,
            depth: instructions.depth,
        })
    }

    /// Whether `--from` or `--to` is given.
    fn is_limited(&self) -> bool {
        self.within.from.is_some() || self.within.to.is_some()
    }

    /// Which checks are to be made, and of which range. It refuses flags that contradict each other.
    fn depth(&self, scope: Scope) -> anyhow::Result<Depth> {
        if self.is_limited() && !self.prove {
            return Err(bad_input("--from and --to go with --prove"));
        }
        if self.prove && self.quick {
            return Err(bad_input("--quick leaves out the count that --prove needs"));
        }
        let mut depth = Depth::default();
        depth.quick = self.quick;
        if self.prove {
            let span = self.range_to_prove()?;
            depth.prove = Some(span);
            if self.is_limited() && scope == Scope::Stretch {
                depth.within = Some(span);
            }
        }
        Ok(depth)
    }

    /// The range of `--prove`: the stretch of `--from` and `--to`, or else every x that a folder can have.
    fn range_to_prove(&self) -> anyhow::Result<Span> {
        // A manifest that cannot be read is an error here only if the stretch needs it, since a repair may restore it.
        let snapshot = Snapshot::read(&self.dir);
        if let Ok(snapshot) = &snapshot {
            let is_bisymmetric = snapshot.folder.manifest.range.minima().is_some();
            if !is_bisymmetric {
                return Err(bad_input(
                    "no count is known for the general family, so --prove cannot prove it; use --recompute",
                ));
            }
        }
        if !self.is_limited() {
            return Ok(Span::new(1, matoms_search::MAX_X)?);
        }

        let folder = snapshot?.folder;
        let span = self.within.of(folder.manifest.range)?;
        // Parts in doubt count as listed here, since it is for the checks to name them and for a repair to mend them.
        let listed = folder.manifest.listed();
        if !listed.is_some_and(|listed| listed.covers(span)) {
            // Asking for the parts fails, with the message that says what the folder does cover.
            folder.parts(span).map(drop)?;
        }
        Ok(span)
    }
}
