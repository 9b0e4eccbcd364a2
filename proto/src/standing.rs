//! The status of a run, together with what is established of its results. That is the *verdict*: which shares of the
//! range are counted, proved, confirmed and recomputed, by which machines, and how many parts are in doubt.
//!
//! Three services tell more and more. `Coordinator` gives the status, which says how far the run has come. `Watch`
//! gives a [`Standing`], which adds the totals and the shares that are counted and proved. `Verdicts` gives an
//! [`Overview`], which adds the rest of the verdict. The types here are those replies without their optional fields.
//! Each reply has two halves, and one that is missing is taken as empty.

use matoms_store::evidence::Verdict;
use matoms_store::folder::{Manifest, Totals};

use crate::v1;

/// The reply of the service `Watch`. In JSON the fields of both halves stand side by side.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Standing {
    /// How far the run has come.
    #[serde(flatten)]
    pub status: v1::StatusReply,
    /// The totals, and the shares that are counted and proved. A coordinator without the service `Watch` leaves
    /// this empty.
    #[serde(flatten)]
    pub assurance: v1::Assurance,
}

/// All that `matoms status` shows. In JSON the fields of both halves stand side by side.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// As much as the service `Watch` tells.
    #[serde(flatten)]
    pub standing: Standing,
    /// The rest of the verdict. A coordinator without the service `Verdicts` leaves it empty.
    #[serde(flatten)]
    pub verdict: v1::Verdict,
}

impl Overview {
    /// Sums up what `verdict` says of the files of `manifest`. The status has only the share that is confirmed, and
    /// [`with_progress`](Self::with_progress) fills in the rest.
    pub fn new(manifest: &Manifest, verdict: &Verdict) -> Self {
        let shares = verdict.shares(manifest.range);
        let assurance = v1::Assurance {
            share_counted: shares.counted,
            share_proved: shares.proved,
            totals: Some(manifest.totals().into()),
        };
        let status = v1::StatusReply {
            share_confirmed: shares.confirmed,
            ..Default::default()
        };
        let verdict = v1::Verdict {
            share_recomputed: shares.recomputed,
            share_proved_by_writer: shares.proved_by_writer,
            computers: verdict.computers.iter().cloned().collect(),
            provers: verdict.provers.iter().cloned().collect(),
            parts_in_doubt: verdict.doubted_parts().count() as u64,
        };
        Self {
            standing: Standing { status, assurance },
            verdict,
        }
    }

    /// Replaces the status by `progress`, but keeps the share that is confirmed, which comes from the verdict.
    pub fn with_progress(mut self, progress: v1::StatusReply) -> Self {
        let status = &mut self.standing.status;
        *status = v1::StatusReply {
            share_confirmed: status.share_confirmed,
            ..progress
        };
        self
    }
}

impl From<Standing> for Overview {
    fn from(standing: Standing) -> Self {
        Self {
            standing,
            verdict: v1::Verdict::default(),
        }
    }
}

impl From<v1::OverviewReply> for Overview {
    fn from(reply: v1::OverviewReply) -> Self {
        Self {
            standing: reply.standing.unwrap_or_default().into(),
            verdict: reply.verdict.unwrap_or_default(),
        }
    }
}

impl From<Overview> for v1::OverviewReply {
    fn from(Overview { standing, verdict }: Overview) -> Self {
        Self {
            standing: Some(standing.into()),
            verdict: Some(verdict),
        }
    }
}

impl From<v1::StandingReply> for Standing {
    fn from(reply: v1::StandingReply) -> Self {
        Self {
            status: reply.status.unwrap_or_default(),
            assurance: reply.assurance.unwrap_or_default(),
        }
    }
}

impl From<Standing> for v1::StandingReply {
    fn from(Standing { status, assurance }: Standing) -> Self {
        Self {
            status: Some(status),
            assurance: Some(assurance),
        }
    }
}

impl From<Totals> for v1::Totals {
    fn from(totals: Totals) -> Self {
        Self {
            factorizations: totals.factorizations.to_string(),
            non_atoms: totals.non_atoms.to_string(),
            atoms: totals.atoms.to_string(),
        }
    }
}

impl v1::Totals {
    /// Returns the three totals as numbers, each with the name of its column in the census. One that is no number
    /// counts as 0.
    pub fn numbers(&self) -> [(&'static str, u128); 3] {
        let all = [
            ("factorizations", &self.factorizations),
            ("non_atoms", &self.non_atoms),
            ("atoms", &self.atoms),
        ];
        all.map(|(name, digits)| (name, digits.parse().unwrap_or_default()))
    }
}
