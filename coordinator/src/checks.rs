//! Which of `--prove`, `--recompute` and `--double-check` a run was given, and what follows from them.

/// What a run does beyond the search and its audits.
#[derive(Clone, Copy, Debug)]
pub struct Checks {
    pub proves: bool,
    pub recomputes: bool,
    pub double_checks: bool,
}

impl Checks {
    /// Whether a lease may ask for a proof or a recomputation in place of the search. Workers of earlier releases would
    /// not heed that.
    pub fn have_methods(self) -> bool {
        self.proves || self.recomputes
    }

    /// Whether new files are read back and hashed before they are listed.
    pub fn reads_back(self) -> bool {
        self.have_methods() || self.double_checks
    }
}
