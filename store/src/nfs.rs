//! Opens files so that NFS neither answers from its cache nor holds them for a machine that has died.
//!
//! Several machines may share a results folder. An NFS client caches names, sizes and contents for up to a minute, so
//! it can miss what another machine has just written. The functions here make it ask the server. On any other file
//! system they behave like their counterparts in `std::fs`.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// What a file is opened for.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// Reading a file that exists.
    Read,
    /// Writing from the start of a file that exists. The file is not truncated.
    Overwrite,
    /// Appending and reading. The file is created if it is missing.
    Append,
    /// Writing and reading a new file. It is an error if the file exists.
    Create {
        /// The permissions of the new file, which the umask narrows.
        mode: u32,
    },
}

/// Opens a file, with its present contents even if another machine has just changed them.
pub fn open(path: &Path, purpose: Purpose) -> io::Result<File> {
    let mut options = OpenOptions::new();
    match purpose {
        Purpose::Read => options.read(true),
        Purpose::Overwrite => options.write(true),
        Purpose::Append => options.read(true).write(true).create(true),
        Purpose::Create { mode } => options.read(true).write(true).create_new(true).mode(mode),
    };
    let appends = matches!(purpose, Purpose::Append);
    #[cfg(target_os = "linux")]
    {
        let folder = match path.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        };
        if is_on_nfs(folder) {
            refresh(folder);
            refresh(path);
            return open_without_delegation(path, options, appends);
        }
    }
    options.append(appends).open(path)
}

#[cfg(target_os = "linux")]
fn is_on_nfs(folder: &Path) -> bool {
    use rustix::fs::{NFS_SUPER_MAGIC, statfs};
    statfs(folder).is_ok_and(|system| system.f_type == NFS_SUPER_MAGIC)
}

/// An NFS 4 server *delegates* a file to the client that opens it. If that client dies, nobody can change or delete the
/// file until its lease has run out, after 90 s as a rule. Linux declines the delegation for a file that is opened for
/// direct I/O, and direct I/O can be switched off again at once.
#[cfg(target_os = "linux")]
fn open_without_delegation(
    path: &Path,
    mut options: OpenOptions,
    appends: bool,
) -> io::Result<File> {
    use rustix::fs::{OFlags, fcntl_setfl};
    options.custom_flags(OFlags::DIRECT.bits() as i32);
    let file = options.open(path)?;
    // NFS refuses to combine appending with direct I/O, so the one flag replaces the other.
    let flags = if appends {
        OFlags::APPEND
    } else {
        OFlags::empty()
    };
    fcntl_setfl(&file, flags)?;
    Ok(file)
}

/// Has a network file system ask its server whether a file or a folder has changed, and drop its cache if so.
///
/// Opening does that too, but not on NFS that is mounted with `nocto`. There a file may show its old bytes, and a
/// folder its old names, for as long as the mount's `actimeo` allows. This works from Linux 4.16 on.
pub(crate) fn refresh(path: &Path) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
        // An error is ignored, since whoever uses the path next meets it too.
        let _ = statx(CWD, path, AtFlags::STATX_FORCE_SYNC, StatxFlags::SIZE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = path;
}

/// Reads all bytes of a file, by way of [`open`].
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open(path, Purpose::Read)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Makes NFS forget that `path` was missing, which it otherwise remembers for up to a minute. To that end, each folder
/// on the way from the root to `path` is opened.
pub fn look_again(path: &Path) {
    let Ok(path) = std::path::absolute(path) else {
        return;
    };
    let folders: Vec<&Path> = path.ancestors().skip(1).collect();
    for folder in folders.into_iter().rev() {
        refresh(folder);
        drop(folder.read_dir());
    }
}
