//! Decides whether the output of a command is true of the folder that the command has seen.
//!
//! Wrong bytes alone are no violation, since a faulty machine can get past the cheaper checks. It is a violation to
//! claim more for them than was checked, to accept damage, or to accept the work of a machine that has been found
//! out. Such a machine is called *exposed*.

use std::collections::BTreeSet;

use serde_json::Value;

use super::calls::Call;
use super::truth::{Content, FAULTY, State, digests_of_the_faulty, right_census};
use super::violation::{Violation, require};
use super::work::{Claim, WorkRecord};
use crate::harness::{Lab, Output};

/// The digests of some blocks, in hexadecimal.
type Digests = BTreeSet<String>;

/// The folder `cluster` at one moment, with what its notes knew then.
pub struct Moment {
    /// What the folder holds, if it has a manifest.
    state: Option<State>,
    /// The blocks that the ledger has from the faulty machine.
    faulty_digests: Digests,
    /// What [`Judge::notes_expose_the_faulty`] was.
    faulty_was_exposed: bool,
}

impl Moment {
    /// Whether the ledger traces every wrong block to the faulty machine.
    fn blames_all_on_the_faulty(&self) -> bool {
        let Some(state) = &self.state else {
            return false;
        };
        state.wrong_blocks.is_subset(&self.faulty_digests)
    }
}

/// What is known of a sequence so far, from outside matoms.
#[derive(Default)]
pub struct Judge {
    pub work: WorkRecord,
    /// The faulty machine has met a coordinator, so there may be wrong bytes.
    pub faulty_has_worked: bool,
    /// A command has found the faulty machine out, and has had the chance to write that into the present
    /// `.work/`.
    pub notes_expose_the_faulty: bool,
}

impl Judge {
    pub fn observe(&self, lab: &Lab) -> Moment {
        let root = lab.path("cluster");
        Moment {
            state: State::of(&root),
            faulty_digests: digests_of_the_faulty(&root),
            faulty_was_exposed: self.notes_expose_the_faulty,
        }
    }

    /// Checks the shares that `status` claims for `folder`, if that has a manifest.
    pub fn check_status(&self, lab: &Lab, folder: &str) -> Result<(), Violation> {
        let Some(state) = State::of(&lab.path(folder)) else {
            return Ok(());
        };
        let claim = Claim::of_status(&lab.status(folder));
        self.work.check(&claim, &state)
    }

    /// Checks the `output` of `call`, and notes whether it has exposed the faulty machine.
    ///
    /// The command has seen the folder at one or more of `moments`, of which the first is from before its
    /// start. `out` is the folder that it writes, if it writes one.
    pub fn check_call(
        &mut self,
        lab: &Lab,
        call: &Call,
        output: &Output,
        out: &str,
        moments: &[Moment],
    ) -> Result<(), Violation> {
        require(
            matches!(output.code, Some(0..=2)),
            "a command crashes",
            output,
        )?;
        let blames_the_healthy =
            output.stderr.contains("is shut out") && !output.stderr.contains(FAULTY);
        require(!blames_the_healthy, "a healthy machine is shut out", output)?;

        // Only `verify` and `publish` print evidence. For the others this is null.
        let evidence: Value = serde_json::from_str(&output.stdout).unwrap_or_default();
        let exposes_the_faulty =
            refutes_a_block(&evidence) && moments.iter().all(Moment::blames_all_on_the_faulty);
        if exposes_the_faulty || output.stderr.contains("worker-shut-out") {
            self.notes_expose_the_faulty = true;
        }

        let start = &moments[0];
        if output.code != Some(0) {
            return check_failure(call, output, start);
        }
        // An exposure by this very command counts for what the command goes on to claim.
        let exposed = if start.faulty_was_exposed || exposes_the_faulty {
            start.faulty_digests.clone()
        } else {
            Digests::new()
        };
        match call {
            Call::Run { flags, .. } => {
                let state = last_state(moments).expect("a run leaves a manifest");
                self.check_run(output, flags, state, &exposed)
            }
            Call::Verify { flags } => self.check_verify(&evidence, flags, moments, &exposed),
            Call::Publish { flags } => self.check_publish(lab, &evidence, flags, out, &exposed),
            Call::Merge => {
                let merged = State::of(&lab.path(out)).expect("a merge leaves a manifest");
                check_acceptable(&merged, &exposed)?;
                self.check_status(lab, out)
            }
            Call::Export => {
                let state = last_state(moments).expect("an export has read a manifest");
                self.check_export(output, state, &exposed)
            }
        }
    }

    /// Checks a run that has succeeded, and has left the folder in `state`.
    fn check_run(
        &self,
        output: &Output,
        flags: &str,
        state: &State,
        exposed: &Digests,
    ) -> Result<(), Violation> {
        require(
            self.faulty_has_worked || state.is_right(),
            "a run leaves a wrong folder that no faulty worker has touched",
            state,
        )?;
        check_acceptable(state, exposed)?;

        let mut events = output
            .stderr
            .lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok());
        let end = events
            .find(|event| event["event"] == "complete")
            .expect("a run logs its end");
        let has_reached_its_goal = match flags {
            "--prove" => end["share_proved"] == 1.0 && state.is_right(),
            "--recompute 1" => end["share_recomputed"] == 1.0 && state.is_right(),
            _ => true,
        };
        require(has_reached_its_goal, "a run ends short of its goal", output)?;

        let claim = Claim {
            has_read_rows: true,
            ..Claim::of_status(&end)
        };
        self.work.check(&claim, state)
    }

    /// The evidence of `verify` names a manifest by its hash. It must be true of the folder at some moment at
    /// which the folder had that manifest.
    fn check_verify(
        &self,
        evidence: &Value,
        flags: &str,
        moments: &[Moment],
        exposed: &Digests,
    ) -> Result<(), Violation> {
        let named_hash = evidence["manifest_sha256"].as_str().unwrap_or_default();
        let mut violation =
            Violation::new("the hash names no manifest that the folder had", evidence);
        for state in moments.iter().filter_map(|moment| moment.state.as_ref()) {
            if !state.has_manifest(named_hash) {
                continue;
            }
            // A run beside it may have restored a damaged file before `verify` read that.
            let as_read = state.with_files_mended_in(last_state(moments));
            match self.check_evidence(evidence, flags, &as_read, exposed) {
                Ok(()) => return Ok(()),
                Err(found) => violation = found,
            }
        }
        Err(violation)
    }

    /// The evidence of `publish` must be true of the copy in `out`, whatever has happened to the original.
    fn check_publish(
        &self,
        lab: &Lab,
        evidence: &Value,
        flags: &str,
        out: &str,
        exposed: &Digests,
    ) -> Result<(), Violation> {
        let results = format!("{out}/results");
        let state = State::of(&lab.path(&results)).expect("a publication has a manifest");
        require(
            evidence["manifest_sha256"] == state.hash_of_manifest_file,
            "other bytes are published",
            evidence,
        )?;
        self.check_evidence(evidence, flags, &state, exposed)?;
        self.check_status(lab, &results)
    }

    /// Checks the evidence that `verify` or `publish` has given, with these flags, for a folder in `state`.
    fn check_evidence(
        &self,
        evidence: &Value,
        flags: &str,
        state: &State,
        exposed: &Digests,
    ) -> Result<(), Violation> {
        check_acceptable(state, exposed)?;
        require(
            evidence["range"]["to"] == state.manifest.range.bounds().to,
            "the hash is of another range",
            evidence,
        )?;
        require(
            evidence["counted"] == false || !state.has(Content::OtherSplits),
            "wrong bytes are called counted",
            evidence,
        )?;
        let has_computed_all_again = flags.contains("--prove") || flags == "--recompute 1";
        require(
            !has_computed_all_again || state.is_right(),
            "wrong or unchecked bytes are called proved",
            evidence,
        )?;
        self.work.check(&Claim::of_evidence(evidence), state)
    }

    /// Checks an export of the census. It reads no file of rows, so damage to one does not concern it.
    fn check_export(
        &self,
        output: &Output,
        state: &State,
        exposed: &Digests,
    ) -> Result<(), Violation> {
        require(
            state.wrong_blocks.is_disjoint(exposed),
            "the work of an exposed machine is accepted",
            output,
        )?;
        require(
            !state.has(Content::LacksRows),
            "a part that lacks its rows is accepted",
            output,
        )?;
        let right_rows = state.manifest.range.iter().map(|position| {
            let census = right_census(position);
            format!("{},{}", census.factorizations, census.non_atoms)
        });
        let printed_rows = output.stdout.lines().skip(1);
        require(
            printed_rows.eq(right_rows) || self.faulty_has_worked,
            "wrong rows are exported",
            output,
        )
    }
}

/// What the folder held at the last of `moments`, if it had a manifest then.
fn last_state(moments: &[Moment]) -> Option<&State> {
    moments.last()?.state.as_ref()
}

/// Whether `evidence` says that some position was computed again and found wrong.
fn refutes_a_block(evidence: &Value) -> bool {
    let Some(faults) = evidence["faults"].as_array() else {
        return false;
    };
    let mut descriptions = faults.iter().filter_map(|fault| fault["fault"].as_str());
    descriptions.any(|description| description.ends_with("is wrong"))
}

/// Checks a command that has failed. Most may refuse a folder, but a run must be able to mend any that has
/// a manifest.
fn check_failure(call: &Call, output: &Output, start: &Moment) -> Result<(), Violation> {
    let is_a_run = matches!(call, Call::Run { .. });
    let had_a_manifest = start.state.is_some();
    require(
        !(is_a_run && had_a_manifest),
        "a run cannot mend its folder",
        output,
    )
}

/// Checks a folder that a command has accepted after reading all its files. It may have no damage, and no
/// wrong block among those that are `exposed`.
fn check_acceptable(state: &State, exposed: &Digests) -> Result<(), Violation> {
    let is_damaged = state.has(Content::Damaged) || state.has(Content::CorruptRows);
    require(!is_damaged, "damage is called intact", &state.manifest)?;
    require(
        !state.has(Content::LacksRows),
        "a part that lacks its rows is accepted",
        &state.manifest,
    )?;
    require(
        state.wrong_blocks.is_disjoint(exposed),
        "the work of an exposed machine is accepted",
        &state.manifest,
    )
}
