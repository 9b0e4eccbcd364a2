//! Splits the name of an author into the family name and the given names, as a citation needs them.
//!
//! A wrong guess would misname somebody in every bibliography. So a name is split only where that is unambiguous. Any
//! other is kept whole, as an organisation's would be, and a warning tells the user how to write it.

/// A name that has one of these words, such as "Example University", is not that of a person.
const WORDS_OF_ORGANISATIONS: [&str; 20] = [
    "center",
    "centre",
    "collaboration",
    "college",
    "consortium",
    "contributors",
    "department",
    "foundation",
    "gmbh",
    "group",
    "inc",
    "institute",
    "lab",
    "laboratory",
    "ltd",
    "project",
    "society",
    "team",
    "the",
    "university",
];
/// The words in lower case with which a family name may start, as in "van der Waerden".
const PARTICLES: [&str; 14] = [
    "da", "de", "del", "della", "den", "der", "di", "dos", "du", "la", "le", "ter", "van", "von",
];
/// The words that may follow a person's name, with or without a full stop.
const SUFFIXES: [&str; 5] = ["Jr", "Sr", "II", "III", "IV"];

/// A name in the form that a citation needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Name {
    Person {
        family: String,
        /// The given names, which are empty for somebody who has only one name.
        given: String,
        suffix: Option<String>,
    },
    Organisation(String),
}

/// One author of a publication.
pub struct Author {
    /// The name as the README and the page show it.
    pub written: String,
    pub name: Name,
}

/// Parses the authors in their order, and skips blank ones. An author who is named twice is kept once, with a warning,
/// since `CITATION.cff` allows no repeats.
pub fn parse_all(texts: &[String]) -> Vec<Author> {
    let mut authors: Vec<Author> = Vec::new();
    for text in texts.iter().filter(|text| !text.trim().is_empty()) {
        let author = parse(text.trim());
        if authors.iter().any(|earlier| earlier.name == author.name) {
            tracing::warn!(
                event = "author",
                "{text:?} is named twice, and is cited once; if these are two people, add an initial to one"
            );
        } else {
            authors.push(author);
        }
    }
    authors
}

/// Parses one name. If it is neither in braces nor clearly a person's, it warns and takes it for an organisation's.
fn parse(text: &str) -> Author {
    if let Some(inner) = within_braces(text) {
        return Author {
            written: inner.to_owned(),
            name: Name::Organisation(inner.to_owned()),
        };
    }
    let name = person(text).unwrap_or_else(|| {
        tracing::warn!(
            event = "author",
            "{text:?} is cited as an organisation; write a person as \"Family, Given\", one with each --author"
        );
        Name::Organisation(text.to_owned())
    });
    Author {
        written: text.trim_end_matches([',', ' ']).to_owned(),
        name,
    }
}

/// The name between braces, if `text` is written like that. Braces keep a name whole, as they do in BibTeX.
fn within_braces(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('{')?.strip_suffix('}')?.trim();
    (!inner.is_empty()).then_some(inner)
}

/// Reads `text` as "Family, Given" or "Given Family", either with an optional suffix after a further comma. Returns
/// `None` if it looks like a list of people or an organisation, or has any other form.
fn person(text: &str) -> Option<Name> {
    let is_list = text.contains([';', '&']) || text.contains(" and ");
    if is_list || text.split([' ', ',']).any(is_word_of_organisation) {
        return None;
    }
    let pieces: Vec<&str> = text.split(',').map(str::trim).collect();
    match pieces[..] {
        [whole] => given_then_family(whole, None),
        ["", ..] => None,
        [whole, suffix] if is_suffix(suffix) => given_then_family(whole, Some(suffix)),
        [family, given] => Some(person_named(family, given, None)),
        [family, suffix, given] | [family, given, suffix] if is_suffix(suffix) => {
            Some(person_named(family, given, Some(suffix)))
        }
        _ => None,
    }
}

/// Splits a name without commas, if it consists of one given name or initial, any further initials, any particles, and
/// one last word. Otherwise it returns `None`: in "Gabriel García Márquez" or "John Horton Conway", nothing tells where
/// the family name starts.
fn given_then_family(text: &str, suffix: Option<&str>) -> Option<Name> {
    let words: Vec<&str> = text.split_whitespace().collect();
    let [first, middle @ .., last] = &words[..] else {
        return None;
    };
    if !is_capitalised(first) || !is_capitalised(last) || is_initials(last) || is_suffix(last) {
        return None;
    }
    let initials = middle.iter().take_while(|word| is_initials(word)).count();
    let are_particles = middle[initials..]
        .iter()
        .all(|word| PARTICLES.contains(word));
    if !are_particles {
        return None;
    }
    let (given, family) = words.split_at(1 + initials);
    Some(person_named(&family.join(" "), &given.join(" "), suffix))
}

fn person_named(family: &str, given: &str, suffix: Option<&str>) -> Name {
    Name::Person {
        family: family.to_owned(),
        given: given.to_owned(),
        suffix: suffix.map(str::to_owned),
    }
}

fn is_word_of_organisation(word: &str) -> bool {
    WORDS_OF_ORGANISATIONS.contains(&word.trim_end_matches('.').to_lowercase().as_str())
}

fn is_suffix(word: &str) -> bool {
    SUFFIXES.contains(&word.trim_end_matches('.'))
}

fn is_capitalised(word: &str) -> bool {
    word.starts_with(char::is_uppercase)
}

/// Returns whether `word` consists of initials, such as "G.", "G", "W.H." or "J.-P.".
fn is_initials(word: &str) -> bool {
    let is_one_letter = |piece: &str| piece.chars().count() <= 1;
    is_capitalised(word) && word.split(['.', '-']).all(is_one_letter)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_name_is_a_person() {
        for (text, family, given, suffix) in [
            ("Noether, Emmy", "Noether", "Emmy", None),
            ("Emmy Noether", "Noether", "Emmy", None),
            ("Pál Erdős", "Erdős", "Pál", None),
            ("Tony W. H. Wong", "Wong", "Tony W. H.", None),
            ("J.-P. Serre", "Serre", "J.-P.", None),
            ("B. L. van der Waerden", "van der Waerden", "B. L.", None),
            ("García Márquez, Gabriel", "García Márquez", "Gabriel", None),
            ("Euclid,", "Euclid", "", None),
            ("Guy L. Steele, Jr.", "Steele", "Guy L.", Some("Jr.")),
            ("Steele, Jr., Guy", "Steele", "Guy", Some("Jr.")),
            ("Steele, Guy, Jr.", "Steele", "Guy", Some("Jr.")),
        ] {
            assert_eq!(parse(text).name, person_named(family, given, suffix));
        }
    }

    #[test]
    fn any_other_name_is_kept_whole() {
        for text in [
            "Polymath",
            "John Horton Conway",
            "Example University",
            "Example, Inc.",
            "Noether E.",
            "Steele Jr.",
            "Hardy, G. H. and Wright",
            "Hardy, Littlewood, Pólya",
            ", Emmy",
            "陈 景润",
            "{}",
        ] {
            assert_eq!(parse(text).name, Name::Organisation(text.to_owned()));
        }
    }

    #[test]
    fn braces_make_an_organisation() {
        let author = parse("{Nicolas Bourbaki}");
        assert_eq!(author.written, "Nicolas Bourbaki");
        assert_eq!(author.name, Name::Organisation(author.written));
    }
}
