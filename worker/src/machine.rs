//! The default name of this machine.
//!
//! A result counts as confirmed when workers with two different names agree on it. So all workers of one machine
//! should have the same name, and different machines different ones. The host name usually does that. It does not
//! in containers, which each have their own, nor on machines that are all called `localhost`.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;

use matoms_text::Label;

/// Returns a name that is the same for every process of this machine, also after a worker is restarted.
pub fn machine_name() -> Label {
    name_for(&host_name(), |path| std::fs::read_to_string(path).ok())
}

fn host_name() -> String {
    if cfg!(target_os = "macos")
        && let Some(name) = local_name_of_a_mac()
    {
        return name;
    }
    let system = rustix::system::uname();
    system.nodename().to_string_lossy().into_owned()
}

/// A Mac takes its host name from the network that it is on. This asks for the name that it has without any.
fn local_name_of_a_mac() -> Option<String> {
    let output = Command::new("/usr/sbin/scutil")
        .args(["--get", "LocalHostName"])
        .output()
        .ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    let name = text.trim();
    if !output.status.success() || name.is_empty() {
        return None;
    }
    Some(format!("{name}.local"))
}

/// Makes a machine's name of its `host` name. Where that does not identify the machine, it uses an id that
/// `read_file` finds.
fn name_for(host: &str, read_file: impl Fn(&str) -> Option<String>) -> Label {
    let name_from_id = if is_container_id(host) {
        // All that the containers of one machine share is the running kernel.
        read_file("/proc/sys/kernel/random/boot_id").map(|id| hashed_name("containers", &id))
    } else if host.starts_with("localhost") {
        read_file("/etc/machine-id").map(|id| hashed_name("localhost", &id))
    } else {
        None
    };
    let name = name_from_id.as_deref().unwrap_or(host);
    match name.parse() {
        Ok(label) => label,
        Err(_) => "unnamed".parse().expect("it is a label"),
    }
}

/// Docker and Podman give each container its id as its host name, which is 12 hexadecimal digits.
fn is_container_id(host: &str) -> bool {
    host.len() == 12 && host.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Joins `prefix` and a hash of `id`. The ids of a machine are not to be shown as they are.
fn hashed_name(prefix: &str, id: &str) -> String {
    let mut hasher = DefaultHasher::new();
    id.trim().hash(&mut hasher);
    format!("{prefix}-{:08x}", hasher.finish() as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The name of a machine on which every file of ids holds `id`.
    fn name_on(host: &str, id: &str) -> Label {
        name_for(host, |_| Some(id.into()))
    }

    #[test]
    fn an_ordinary_host_name_is_kept() {
        assert_eq!(name_on("lab1", "a").as_str(), "lab1");
    }

    #[test]
    fn containers_on_one_machine_share_a_name() {
        assert_eq!(name_on("0123456789ab", "a"), name_on("ba9876543210", "a"));
    }

    #[test]
    fn containers_on_two_machines_have_different_names() {
        assert_ne!(name_on("0123456789ab", "a"), name_on("0123456789ab", "b"));
    }

    #[test]
    fn two_machines_called_localhost_have_different_names() {
        assert_ne!(
            name_on("localhost.localdomain", "a"),
            name_on("localhost.localdomain", "b")
        );
    }
}
