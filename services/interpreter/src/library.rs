//! Where program files come from.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, is_separator};
use std::sync::Arc;

/// The bytes of an open file.
pub trait Stream: Read + Seek + Send {}

impl<T: Read + Seek + Send> Stream for T {}

/// A store of program files, by path.
pub trait Library: Send + Sync {
    /// Opens the file of exactly this path.
    fn open(&self, path: &str) -> io::Result<Box<dyn Stream>>;

    /// The names of the files in a folder, which is empty or ends with a separator.
    fn list(&self, folder: &str) -> Vec<String>;

    /// The path of the file that `caller` means by one of `names`: beside the caller, or else in the
    /// first of `folders` that has one. Within a folder an exact match beats one in another letter case.
    fn find(&self, names: &[&str], caller: &str, folders: &[String]) -> Option<String> {
        let mut folders = std::iter::once(split(caller).0).chain(folders.iter().map(String::as_str));
        folders.find_map(|folder| {
            let mut paths = names.iter().map(|name| Path::new(folder).join(name).display().to_string());
            paths.clone().find(|path| self.open(path).is_ok()).or_else(|| {
                paths.find_map(|path| {
                    let (folder, name) = split(&path);
                    let name = name.to_lowercase();
                    let found = self.list(folder).into_iter().filter(|entry| entry.to_lowercase() == name);
                    Some(format!("{folder}{}", found.min()?))
                })
            })
        })
    }
}

/// A path's folder, with its last separator, and its file name.
fn split(path: &str) -> (&str, &str) {
    path.split_at(path.rfind(is_separator).map_or(0, |separator| separator + 1))
}

/// The files of this computer.
#[derive(Clone, Copy, Debug, Default)]
pub struct DiskLibrary;

impl Library for DiskLibrary {
    fn open(&self, path: &str) -> io::Result<Box<dyn Stream>> {
        // Opening a pipe would block, and a loop in the program could not go back in it.
        if !std::fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        Ok(Box::new(std::fs::File::open(path)?))
    }

    fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }
}

/// Files held in memory.
#[derive(Clone, Debug, Default)]
pub struct MemoryLibrary {
    files: BTreeMap<String, Arc<[u8]>>,
}

impl MemoryLibrary {
    /// A library without files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds or replaces a file.
    pub fn insert(&mut self, path: impl Into<String>, bytes: impl AsRef<[u8]>) {
        self.files.insert(path.into(), bytes.as_ref().into());
    }
}

impl<P: Into<String>, B: AsRef<[u8]>> FromIterator<(P, B)> for MemoryLibrary {
    fn from_iter<I: IntoIterator<Item = (P, B)>>(files: I) -> Self {
        Self { files: files.into_iter().map(|(path, bytes)| (path.into(), bytes.as_ref().into())).collect() }
    }
}

impl Library for MemoryLibrary {
    fn open(&self, path: &str) -> io::Result<Box<dyn Stream>> {
        let bytes = self.files.get(path).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(Cursor::new(Arc::clone(bytes))))
    }

    fn list(&self, folder: &str) -> Vec<String> {
        let inside = self.files.keys().map(|path| split(path)).filter(|(parent, _)| *parent == folder);
        inside.map(|(_, name)| name.to_owned()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_beside_the_caller_beats_the_library_in_any_letter_case() {
        let library = MemoryLibrary::from_iter([("job/SUB.nc", ""), ("lib/sub.nc", ""), ("lib/far.nc", "")]);
        let find = |name| library.find(&[name], "job/main.nc", &["lib".into()]);
        assert_eq!(find("sub.nc").as_deref(), Some("job/SUB.nc"));
        assert_eq!(find("far.nc").as_deref(), Some("lib/far.nc"));
        assert_eq!(find("none.nc"), None);
    }

    #[test]
    fn the_disk_finds_a_name_in_another_case_and_opens_no_folder() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        std::fs::write(path("Pocket.NGC"), "M2").unwrap();
        let found = DiskLibrary.find(&["pocket.ngc"], &path("main.nc"), &[]).unwrap();
        assert!(DiskLibrary.open(&found).is_ok());
        assert!(DiskLibrary.open(&path("")).is_err());
    }
}
