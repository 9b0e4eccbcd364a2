//! What the user says about a publication: its title, its authors and its licence.

use super::license::License;

/// Whose work a publication is. All of it is plain text, which is escaped wherever it is shown.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Credit {
    /// The title of the publication. The default says which matrices were classified.
    pub title: Option<String>,
    /// The authors, in the order in which they are cited. A person is written "Family, Given", or "Given Family" where
    /// that is unambiguous. Any other name is cited as an organisation's, and so is one in braces.
    pub authors: Vec<String>,
    /// The licence of the data. By default none is named.
    pub license: Option<License>,
}
