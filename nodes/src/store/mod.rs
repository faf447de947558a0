//! The folder that `--state` names.

mod memory;
#[cfg(test)]
mod tests;

use std::fmt::Write;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use memory::{MemoryStore, Writer};
use tempfile::TempDir;

use crate::error::Error;

/// Where a cell keeps its programs and its channels' memory. Processes on one computer may share it.
pub struct State(Folder);

enum Folder {
    Kept(PathBuf),
    Temporary(TempDir),
}

impl State {
    /// State that is kept in `folder`, which is made if need be.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        make_folder(folder.into()).map(|folder| Self(Folder::Kept(folder)))
    }

    /// State that is kept in the cell's folder under the user's XDG state directory.
    pub fn open_default(cell_name: &str) -> Result<Self, Error> {
        let absolute = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let base = absolute("XDG_STATE_HOME").or_else(|| Some(absolute("HOME")?.join(".local/state")));
        let unknown =
            || Error::store(Path::new("~/.local/state"), "HOME is not set; name a folder with --state");
        Self::open(&base.ok_or_else(unknown)?.join("tactus").join(file_name(cell_name)))
    }

    /// State that goes when this value is dropped.
    pub fn temporary() -> Result<Self, Error> {
        let folder =
            TempDir::with_prefix("tactus-").map_err(|cause| Error::store(&std::env::temp_dir(), cause))?;
        Ok(Self(Folder::Temporary(folder)))
    }

    /// The folder for programs.
    pub fn programs(&self) -> Result<PathBuf, Error> {
        make_folder(match &self.0 {
            Folder::Kept(folder) => folder.join("programs"),
            Folder::Temporary(folder) => folder.path().into(),
        })
    }

    /// The file for a channel's memory, if that is kept. With a file each, a channel can move between nodes.
    pub(crate) fn memory_file(&self, channel_name: &str) -> Result<Option<PathBuf>, Error> {
        let Folder::Kept(folder) = &self.0 else { return Ok(None) };
        Ok(Some(make_folder(folder.join("channels"))?.join(file_name(channel_name) + ".redb")))
    }
}

fn make_folder(folder: PathBuf) -> Result<PathBuf, Error> {
    let make = || {
        let whole = std::path::absolute(&folder)?;
        let missing: Vec<_> = whole.ancestors().take_while(|folder| !folder.exists()).collect();
        std::fs::create_dir_all(&whole)?;
        missing.into_iter().try_for_each(sync_name)
    };
    make().map_err(|cause| Error::store(&folder, cause))?;
    Ok(folder)
}

/// A new file or folder outlasts a power cut only once the folder above it is on disk.
fn sync_name(path: &Path) -> io::Result<()> {
    File::open(path.parent().unwrap_or(path))?.sync_all()
}

/// Any name as one plain part of a path. Different names stay different.
pub(crate) fn file_name(name: &str) -> String {
    name.bytes().fold(String::new(), |mut escaped, byte| {
        if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) {
            escaped.push(byte.into());
        } else {
            let _ = write!(escaped, "%{byte:02X}");
        }
        escaped
    })
}
