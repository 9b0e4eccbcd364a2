//! Tells whether one path lies inside another, so that a command never writes into the folder that it reads.

use std::path::{Component, Path, PathBuf};

use crate::{IoContext, Result};

/// Returns whether `path` is the folder `root` or lies inside it, once symbolic links and `..` are resolved.
/// `root` must exist, but `path` need not.
pub fn lies_in(path: &Path, root: &Path) -> Result<bool> {
    let absolute = std::path::absolute(path).doing("write in", path)?;
    // Links are followed one component at a time, for as long as the components exist.
    let mut resolved = PathBuf::new();
    for component in absolute.components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    let root = root.canonicalize().doing("read", root)?;
    Ok(resolved.starts_with(root))
}
