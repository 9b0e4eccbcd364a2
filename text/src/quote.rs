//! Shortens a user's text, so that a message which quotes it still fits on a line or two.

/// The most characters of one text that a message quotes.
const MOST_CHARACTERS: usize = 64;

/// The most names that a message lists.
const MOST_NAMES: usize = 24;

/// The start of `text`, as far as a message quotes it.
pub fn excerpt(text: &str) -> String {
    text.chars().take(MOST_CHARACTERS).collect()
}

/// Joins `names` with commas for a one-line message. Long names are shortened, and a long list ends with `…`.
#[doc(hidden)]
pub fn listed(names: &[String]) -> String {
    let shown: Vec<_> = names
        .iter()
        .take(MOST_NAMES)
        .map(|name| excerpt(name).replace(char::is_control, " "))
        .collect();
    let mut list = shown.join(", ");
    if names.len() > MOST_NAMES {
        list += ", …";
    }
    list
}
