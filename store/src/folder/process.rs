//! Tells whether a process that has left its claim in a folder still runs.
//!
//! A claim is the file by which a writer shows that it is alive. A process id alone does not identify a process: ids
//! are used again, and each machine and each container has its own. So a [`Process`] also names the boot of its
//! machine, its namespace of ids, and the time at which it started.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

/// The indexes of two fields of `/proc/ID/stat`, among those that follow the name of the command. `man 5 proc` numbers
/// them 3 and 22.
const STATE_FIELD: usize = 0;
const START_TIME_FIELD: usize = 19;

/// A process of some machine. Without `/proc`, as on macOS, its `namespace` and `started` are 0.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Process {
    /// The random id that the kernel chose when the machine was started.
    boot: String,
    /// The inode of the namespace in which `id` holds.
    namespace: u64,
    id: i32,
    /// When it started, in clock ticks since the boot. This tells it from every later process with its id.
    started: u64,
}

static BOOT_OF_A_MAC: LazyLock<Option<String>> = LazyLock::new(ask_mac_for_boot);

/// The id of this boot on macOS, or `None` on any other system.
fn ask_mac_for_boot() -> Option<String> {
    if !cfg!(target_os = "macos") {
        return None;
    }
    let answer = Command::new("/usr/sbin/sysctl")
        .args(["-n", "kern.bootsessionuuid"])
        .output()
        .ok()?;
    let boot = String::from_utf8(answer.stdout).ok()?;
    if !answer.status.success() || boot.trim().is_empty() {
        return None;
    }
    Some(boot)
}

impl Process {
    /// Looks up the process with this id in `/proc`. Returns `None` if it has ended, or if `/proc` does not tell.
    fn find(id: i32) -> Option<Self> {
        let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        // The name of the command is in parentheses, and may itself have spaces and parentheses.
        let (_, after_command) = stat.rsplit_once(')')?;
        let fields: Vec<_> = after_command.split_whitespace().collect();
        let is_zombie = *fields.get(STATE_FIELD)? == "Z";
        if is_zombie {
            return None;
        }
        let started = fields.get(START_TIME_FIELD)?.parse().ok()?;
        Some(Self {
            boot: fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?,
            namespace: fs::metadata("/proc/self/ns/pid").ok()?.ino(),
            id,
            started,
        })
    }

    /// This process, or `None` on a system that is not macOS and has no `/proc`.
    pub fn own() -> Option<Self> {
        let id = std::process::id() as i32;
        if let Some(process) = Self::find(id) {
            return Some(process);
        }
        Some(Self {
            boot: BOOT_OF_A_MAC.clone()?,
            namespace: 0,
            id,
            started: 0,
        })
    }

    /// Whether both run on one machine, with no restart between them.
    pub fn shares_kernel_with(&self, other: &Self) -> bool {
        self.boot == other.boot
    }

    /// Whether `other` is alive, or `None` if that cannot be seen from this process.
    pub fn sees_alive(&self, other: &Self) -> Option<bool> {
        if !self.shares_kernel_with(other) || self.namespace != other.namespace {
            return None;
        }
        // This sends no signal. It only asks whether a process has the id. An id below 1, which only a damaged claim
        // has, would name a group of processes.
        let id = Pid::from_raw(other.id.max(1))?;
        if test_kill_process(id) == Err(Errno::SRCH) {
            return Some(false);
        }
        // Its id is in use, and only `/proc` tells by whom. But `/proc` may hide other users' processes.
        let is_shown = self.namespace != 0 && Path::new(&format!("/proc/{}", other.id)).exists();
        if !is_shown {
            return None;
        }
        Some(Self::find(other.id).as_ref() == Some(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_proc_a_killed_process_is_known_dead_on_its_own_machine_alone() {
        let on = |boot: &str, id: u32| Process {
            boot: boot.into(),
            namespace: 0,
            id: id as i32,
            started: 0,
        };
        let mut child = Command::new("sleep").arg("60").spawn().unwrap();
        let own = on("mac", std::process::id());
        let neighbour = on("mac", child.id());
        let remote = on("another", child.id());
        let while_running = own.sees_alive(&neighbour);
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(while_running, None);
        assert_eq!(own.sees_alive(&neighbour), Some(false));
        assert_eq!(own.sees_alive(&remote), None);
    }
}
