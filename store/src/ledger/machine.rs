//! Decides which names of workers stand for one machine.
//!
//! A block is confirmed only by two different machines, and a machine that was wrong is shut out with all its workers.
//! But all that is known of a machine is the name that its workers give, and one machine can have several: with or
//! without its domain, in another case, or with a number added. When in doubt, two names are one machine for
//! confirming, and two for shutting out.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use matoms_text::Label;

/// In the name of a worker of version 0.1.0, a final number of so many digits or more is taken for a process id. If it
/// is some other number, two machines pass for one, which can only deny trust and never grant it.
const PROCESS_DIGITS: usize = 3;
/// The same for a name that is shut out, whose version is unknown. It asks for one more digit, since `node-101` may
/// well be a whole host name, and shutting it out must not also shut out the host `node`.
const PROCESS_DIGITS_OF_ANY_VERSION: usize = 4;

/// The host in the `name` of a worker of this `build`, which starts with its version. Version 0.1.0 called a worker
/// HOST-PID, and later ones HOST.
pub fn host<'a>(name: &'a Label, build: &Label) -> &'a str {
    if build.as_str().starts_with("0.1.0+") {
        without_process(name, PROCESS_DIGITS)
    } else {
        name.as_str()
    }
}

/// The name without a final `-PID`, if it ends in a number of at least so many `digits`.
fn without_process(name: &Label, digits: usize) -> &str {
    let is_process =
        |id: &str| id.len() >= digits && !id.starts_with('0') && id.parse::<u32>().is_ok();
    match name.as_str().rsplit_once('-') {
        Some((host, id)) if is_process(id) => host,
        _ => name.as_str(),
    }
}

/// Whether the worker with this `name` and `build`, or its machine, is shut out. The ledger keeps no build with the
/// names that are `shut_out`, so each that looks like HOST-PID stands for HOST as well.
pub fn is_shut_out(name: &Label, build: &Label, shut_out: &BTreeSet<Label>) -> bool {
    let host = host(name, build);
    shut_out.iter().any(|other| {
        other == name
            || other.as_str() == host
            || without_process(other, PROCESS_DIGITS_OF_ANY_VERSION) == host
    })
}

/// Turns `node7.cluster.example` into `node7`. An IP address stays whole.
fn without_domain(host: &str) -> &str {
    match host.split_once('.') {
        Some((first, _)) if !first.is_empty() && host.parse::<Ipv4Addr>().is_err() => first,
        _ => host,
    }
}

/// Like [`without_domain`], but it also turns `ada-2.local` into `ada`. A Mac numbers itself in that way when it finds
/// its name taken on a network.
fn unnumbered(host: &str) -> &str {
    let is_local = host
        .rsplit_once('.')
        .is_some_and(|(_, domain)| domain.eq_ignore_ascii_case("local"));
    let name = without_domain(host);
    match name.rsplit_once('-') {
        Some((base, number)) if is_local && number.parse::<u16>().is_ok() => base,
        _ => name,
    }
}

/// Whether "mac" ends a word of the name, or starts that of a model. `machine` and `gromacs` are no Macs.
fn is_mac(name: &str) -> bool {
    const MODELS: [&str; 7] = ["air", "book", "intosh", "mini", "os", "pro", "studio"];
    let name = name.as_bytes();
    for start in 0..name.len() {
        if !starts_with_any_case(&name[start..], "mac") {
            continue;
        }
        let rest = &name[start + "mac".len()..];
        let ends_word = !rest.first().is_some_and(u8::is_ascii_alphabetic);
        if ends_word || MODELS.iter().any(|model| starts_with_any_case(rest, model)) {
            return true;
        }
    }
    false
}

fn starts_with_any_case(text: &[u8], word: &str) -> bool {
    text.get(..word.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

/// The part of a host's name that identifies its machine. The domain goes. A number goes only from the name of a Mac,
/// since clusters number their different nodes in the same way.
fn stem(host: &str) -> &str {
    let name = unnumbered(host);
    if is_mac(name) {
        name
    } else {
        without_domain(host)
    }
}

/// The key by which a coordinator tells machines apart when it hands out work. It is the same for `node7`, `NODE7` and
/// `node7.cluster.example`.
pub fn key(host: &str) -> String {
    stem(host).to_ascii_lowercase()
}

/// Whether `host` has this [`key`].
pub fn has_key(host: &str, key: &str) -> bool {
    stem(host).eq_ignore_ascii_case(key)
}

/// Whether two hosts may be one machine, and so must not confirm each other. This is not transitive: `a.local` may be
/// `a-1.local` or `a-2.local`, while those two count as different.
pub fn may_be_one(left: &str, right: &str) -> bool {
    has_key(left, stem(right)) || may_be_renamed(left, right) || may_be_renamed(right, left)
}

/// Whether `host` may be one machine with any that is shut out. Its results then still count, but it confirms nothing.
pub(crate) fn may_be_shut_out(host: &str, shut_out: &BTreeSet<Label>) -> bool {
    shut_out.iter().any(|name| may_be_one(host, name.as_str()))
}

/// Whether the host `old` could have become `new`, by getting another domain or by numbering itself.
fn may_be_renamed(old: &str, new: &str) -> bool {
    let old = without_domain(old);
    old.eq_ignore_ascii_case(without_domain(new)) || old.eq_ignore_ascii_case(unnumbered(new))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_one_machine(left: &str, right: &str) {
        assert!(may_be_one(left, right), "{left} {right}");
        assert!(may_be_one(right, left), "{right} {left}");
    }

    fn assert_two_machines(left: &str, right: &str) {
        assert!(!may_be_one(left, right), "{left} {right}");
        assert!(!may_be_one(right, left), "{right} {left}");
    }

    #[test]
    fn case_and_domain_do_not_make_another_machine() {
        assert_one_machine("node7", "node7.cluster.example");
        assert_one_machine("NODE7", "node7.other.example");
        assert_one_machine("node-7", "node-7.local");
    }

    #[test]
    fn a_mac_that_numbers_itself_stays_one_machine() {
        assert_one_machine("Adas-MacBook.local", "adas-macbook-2.local");
        assert_one_machine("Adas-MacBook.fritz.box", "Adas-MacBook-3.local");
        assert_one_machine("iMac-2.local", "imac-3.local");
        assert_one_machine("Macmini-2.local", "macmini-3.local");
        assert_one_machine("Adas-Mac-Studio-2.local", "Adas-Mac-Studio-3.local");
    }

    #[test]
    fn any_local_host_may_be_its_numbered_namesake() {
        assert_one_machine("machine.local", "machine-2.local");
    }

    #[test]
    fn numbered_neighbours_are_two_machines() {
        assert_two_machines("machine-1.local", "machine-2.local");
        assert_two_machines("gromacs-1.local", "gromacs-2.local");
        assert_two_machines("compute-0-2.local", "compute-0-3.local");
        assert_two_machines("node7", "node70");
        assert_two_machines("node-1.cluster.example", "node-2.cluster.example");
        assert_two_machines("10.0.0.1", "10.0.0.2");
    }
}
