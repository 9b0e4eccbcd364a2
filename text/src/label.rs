//! The name of a worker's machine, and its build: the text that tells which version of matoms it runs.
//!
//! A worker chooses these itself, and they end up in logs and on terminals. So every [`Label`] is checked when it is
//! parsed or deserialized: it is short, and cannot forge a line of the log.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The most bytes of a label. It leaves room for a long host name, and still fits a line of the log.
const LIMIT: usize = 128;

/// A worker's name or build: 1 to 128 bytes on one line, with nothing that steers a terminal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Label(Arc<str>);

/// Why some text is no [`Label`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LabelError {
    /// It has this many bytes: none, or too many.
    #[error("a name has 1 to {LIMIT} bytes, and this one has {0}")]
    Length(usize),
    /// It could break a line of the log, or steer a terminal.
    #[error("a name cannot hold control characters")]
    Control,
}

impl Label {
    /// The text without the quotes that `Display` adds.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Whether `c` is a control character, a line or paragraph separator, or a mark that changes the direction of text.
fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

impl FromStr for Label {
    type Err = LabelError;

    fn from_str(text: &str) -> Result<Self, LabelError> {
        if !(1..=LIMIT).contains(&text.len()) {
            Err(LabelError::Length(text.len()))
        } else if text.contains(steers_terminal) {
            Err(LabelError::Control)
        } else {
            Ok(Self(text.into()))
        }
    }
}

impl TryFrom<String> for Label {
    type Error = LabelError;

    fn try_from(text: String) -> Result<Self, LabelError> {
        text.parse()
    }
}

/// Shows the label in quotes, so that a name cannot pass for part of the message around it.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0)
    }
}
