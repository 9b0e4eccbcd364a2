//! Counts the comments of a table, above its rows and among them, for one note at the end.

use super::note::Note;
use super::settings::ReadSettings;
use crate::line::Line;

/// The lines that were skipped so far because they start with `#`.
#[derive(Default)]
pub struct Comments {
    /// The number of the first such line. It means nothing while `count` is 0.
    first_line: u64,
    count: u64,
}

impl Comments {
    pub fn add(&mut self, line: &Line) {
        if self.count == 0 {
            self.first_line = line.number;
        }
        self.count += 1;
    }

    /// Gives the note, if there were any comments.
    pub fn tell(&self, settings: &ReadSettings) {
        if self.count > 0 {
            settings.tell(Note::Comments {
                line: self.first_line,
                lines: self.count,
            });
        }
    }
}
