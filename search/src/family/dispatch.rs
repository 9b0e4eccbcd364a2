//! Leads from a family, a position or a span to the [`Rules`] of its family.
//!
//! This is the only module that names every implementation of the rules. All other code reaches them through the
//! methods here.

use std::fmt;

use super::about::{About, Family};
use super::bisymmetric::Bisymmetric;
use super::general::General;
use super::rules::Rules;
use crate::{Position, Span};

impl Family {
    /// The rules that set this family apart from the others.
    #[inline]
    pub fn rules(self) -> &'static dyn Rules {
        match self {
            Self::Bisymmetric => &Bisymmetric,
            Self::General => &General,
        }
    }

    /// The constants of this family.
    #[inline]
    pub fn about(self) -> &'static About {
        self.rules().about()
    }

    /// The name of this family, as `--family` takes it.
    pub fn name(self) -> &'static str {
        self.about().name
    }

    /// The letter of the first coordinate, in which ranges are given: `x` or `z`.
    pub fn axis(self) -> &'static str {
        self.about().axes[0]
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Position {
    /// The rules of the family of this position.
    #[inline]
    pub fn rules(self) -> &'static dyn Rules {
        self.family().rules()
    }
}

impl Span {
    /// The rules of the family of this span.
    pub fn rules(self) -> &'static dyn Rules {
        self.family().rules()
    }
}
