//! How long work tells its caller how far it has come, and learns that it should stop.
//!
//! Every long function of this crate takes a [`Watch`], which is a closure that it calls often with the current
//! [`Progress`]. The caller can draw a progress bar from that, and can end the work by returning an error.

use std::{fmt, io};

use matoms_text::human;

/// The kind of work that is being done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Folders are compared with each other, wherever two have the same positions.
    Comparing,
    /// A merged or published folder is written.
    Writing,
    /// The splits are counted without a search.
    Counting,
    /// Rows are found or read, in order.
    Listing,
    /// A run fills its folder.
    Searching,
    /// Files are hashed, and their rows checked.
    Checking,
    /// Splits that are not stored are found again and checked.
    Proving,
    /// The plain method searches again.
    Recomputing,
    /// Damaged parts are computed again.
    Repairing,
}

impl Stage {
    /// The name of the stage, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Comparing => "comparing",
            Self::Writing => "writing",
            Self::Counting => "counting",
            Self::Listing => "listing",
            Self::Searching => "searching",
            Self::Checking => "checking",
            Self::Proving => "proving",
            Self::Recomputing => "recomputing",
            Self::Repairing => "repairing",
        }
    }
}

/// How far some work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The kind of work that is being done.
    pub stage: Stage,
    /// About what share of the stage is done, from 0 to 1.
    pub share: f64,
    /// The name of what the range is a range of, such as `x` or `height`. It is empty in a stage that does not go
    /// through the range in order.
    pub axis: &'static str,
    /// The value on that axis which the work has reached.
    pub x: u32,
    /// The recent speed of a run. Other work does not measure one.
    pub factorizations_per_second: Option<f64>,
    /// The time that remains, if the work has a better estimate than its share and the elapsed time would give.
    pub seconds_left: Option<f64>,
}

impl Progress {
    /// Makes a report that has only a stage and the share of it that is done.
    pub fn new(stage: Stage, share: f64) -> Self {
        Self {
            stage,
            share,
            axis: "",
            x: 0,
            factorizations_per_second: None,
            seconds_left: None,
        }
    }

    /// Describes the work for people: the value that it has reached, such as `x = 1,234`, or else its stage, such as
    /// `proving`.
    pub fn activity(&self) -> String {
        match (self.axis, self.stage) {
            ("", stage) => stage.name().into(),
            (axis, Stage::Searching) => format!("{axis} ≤ {}", human::count(self.x)),
            (axis, _) => format!("{axis} = {}", human::count(self.x)),
        }
    }

    /// Adds to the report that the work has reached the value `x` on `axis`.
    pub fn at(self, axis: &'static str, x: u32) -> Self {
        Self { axis, x, ..self }
    }
}

/// A closure that long work calls often with its progress, on the caller's thread, even while nothing new is finished.
/// If it returns an error, the work ends and fails with [`Error::Output`](crate::Error::Output).
pub type Watch<'a> = &'a mut dyn FnMut(Progress) -> io::Result<()>;

/// The text beside a bar: `42.0%  x ≤ 1,234  61.2 M/s  ETA 3m 05s`.
impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>6}  {}", human::percent(self.share), self.activity())?;
        if let Some(rate) = self.factorizations_per_second {
            write!(f, "  {:>6}/s", human::scaled(rate))?;
        }
        let time_left = match self.seconds_left {
            Some(seconds) => human::duration(seconds),
            None => "?".to_owned(),
        };
        write!(f, "  ETA {time_left:<7}")
    }
}
