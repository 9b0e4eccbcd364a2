//! Writes the files of a publication, either into a folder or into one ZIP file.
//!
//! The caller adds each file by its name, and need not know which of the two it is. All files are new, so nothing is
//! ever overwritten, and [`Output::finish`] makes them durable before the publication is renamed into place.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use matoms_store::threads::locked;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::folder::{sync_file, sync_folder};
use crate::{IoContext, Result};

/// Whether a publication is a folder or a ZIP file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Folder,
    Zip,
}

impl Form {
    /// The form that the path `out` asks for. A name that ends in `.zip` means a ZIP file, unless it is an existing
    /// folder or is written with a slash at its end.
    pub fn of(out: &Path) -> Self {
        let is_named_zip = out
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
        let ends_in_slash = out.as_os_str().as_bytes().ends_with(b"/");
        if is_named_zip && !ends_in_slash && !out.is_dir() {
            Self::Zip
        } else {
            Self::Folder
        }
    }
}

/// A publication that is being written.
pub enum Output {
    Folder(FolderOutput),
    Zip(Box<ZipOutput>),
}

impl Output {
    /// Starts a publication at `path`. `out` is the path that it will be renamed to, which gives the top folder within
    /// a ZIP file its name.
    pub fn create(form: Form, path: &Path, out: &Path) -> Result<Self> {
        Ok(match form {
            Form::Folder => Self::Folder(FolderOutput {
                root: path.to_owned(),
                folders: Mutex::default(),
            }),
            Form::Zip => Self::Zip(Box::new(ZipOutput {
                path: path.to_owned(),
                top_folder: top_folder(out),
                writer: ZipWriter::new(QuietAfterFailure {
                    file: File::create_new(path).doing("write", path)?,
                    has_failed: false,
                }),
            })),
        })
    }

    /// Adds a file with these `bytes`. Its `name` is a path relative to the top of the publication.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let fill = |file: &mut dyn Write, path: &Path| file.write_all(bytes).doing("write", path);
        match self {
            Self::Folder(folder) => folder.add(name, fill),
            Self::Zip(zip) => zip.add(name, bytes.len() as u64, fill),
        }
    }

    /// Completes the publication and syncs it, so that it survives a power cut.
    pub fn finish(self) -> Result<()> {
        match self {
            Self::Folder(output) => {
                for folder in locked(&output.folders).iter() {
                    sync_folder(folder)?;
                }
                Ok(())
            }
            Self::Zip(output) => {
                let finished = output.writer.finish().map_err(io::Error::from);
                let file = finished.doing("write", &output.path)?.file;
                sync_file(&file).doing("write", &output.path)
            }
        }
    }
}

/// A publication that is a folder. Several threads may add files to it at once.
pub struct FolderOutput {
    root: PathBuf,
    /// The folders that a file was added to. They are synced at the end.
    folders: Mutex<BTreeSet<PathBuf>>,
}

impl FolderOutput {
    /// Creates the file `name`, lets `fill` write its contents, and syncs it. `fill` also gets the path to name in an
    /// error.
    pub fn add(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write, &Path) -> Result<()>,
    ) -> Result<()> {
        let path = self.root.join(name);
        let folder = path.parent().unwrap_or(&self.root);
        fs::create_dir_all(folder).doing("write", folder)?;
        locked(&self.folders).insert(folder.to_owned());

        let mut file = File::create_new(&path).doing("write", &path)?;
        fill(&mut file, &path)?;
        sync_file(&file).doing("write", &path)
    }
}

/// A publication that is a ZIP file. Its files are added one after another.
pub struct ZipOutput {
    path: PathBuf,
    /// The one folder in which all files lie, so that unpacking does not scatter them.
    top_folder: String,
    writer: ZipWriter<QuietAfterFailure>,
}

impl ZipOutput {
    /// Starts the entry `name`, and lets `fill` write its `size` bytes. `fill` also gets the path to name in an error.
    pub fn add(
        &mut self,
        name: &str,
        size: u64,
        fill: impl FnOnce(&mut dyn Write, &Path) -> Result<()>,
    ) -> Result<()> {
        // Nothing is compressed, since the tables are packed already, and they are nearly all of a large publication.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .unix_permissions(0o644)
            // An entry of about 4 GiB or more needs the ZIP64 format, which must be asked for in advance.
            .large_file(size >= u64::from(u32::MAX));
        self.writer
            .start_file(format!("{}/{name}", self.top_folder), options)
            .map_err(io::Error::from)
            .doing("write", &self.path)?;
        fill(&mut self.writer, &self.path)
    }
}

/// A file that reports its first failed write, and then only pretends to write, by moving its position.
///
/// A [`ZipWriter`] that is dropped tries to finish its file, and prints any failure. After an error, that would be a
/// second message about a file that is deleted anyway.
struct QuietAfterFailure {
    file: File,
    has_failed: bool,
}

impl Write for QuietAfterFailure {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.has_failed {
            self.file.seek_relative(bytes.len() as i64)?;
        } else if let Err(error) = self.file.write_all(bytes) {
            self.has_failed = true;
            return Err(error);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for QuietAfterFailure {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

/// The name of the top folder in the ZIP file `out`, which is the file's name without `.zip`. If some system would
/// unpack that name to another place than a new folder, it is `published` instead.
fn top_folder(out: &Path) -> String {
    let stem = out.file_stem().unwrap_or_default().to_string_lossy();
    let is_only_dots = stem.chars().all(|c| c == '.' || c == ' ');
    if is_only_dots || stem.contains(['\\', ':']) {
        "published".to_owned()
    } else {
        stem.into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_lets_a_zip_file_unpack_outside_its_own_folder() {
        assert_eq!(top_folder(Path::new("a/Erdős 1.0.zip")), "Erdős 1.0");
        for name in ["...zip", "..zip", r"..\up.zip", "C:.zip"] {
            assert_eq!(top_folder(Path::new(name)), "published");
        }
    }
}
