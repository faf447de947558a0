//! The stored programs: a bundle each, under its name. Every call here blocks on the disk.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use tactus_nodes::{Bundle, BundleWriter};
use tempfile::{NamedTempFile, TempPath};

const MAX_NAME_BYTES: usize = 128;
/// No program's name starts so.
const UPLOAD_PREFIX: &str = ".upload-";

pub(crate) struct Programs {
    folder: PathBuf,
}

/// A program that is being written. If it is dropped, nothing has changed.
pub(crate) struct Upload {
    pub writer: BundleWriter,
    draft: TempPath,
    target: PathBuf,
}

impl Programs {
    /// Also clears away the uploads that a crash has left unfinished.
    pub fn open(folder: PathBuf) -> Self {
        for entry in std::fs::read_dir(&folder).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with(UPLOAD_PREFIX) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
        Self { folder }
    }

    pub fn get(&self, name: &str) -> io::Result<Bundle> {
        Bundle::open(File::open(self.path(name)?)?)?.verify()
    }

    pub fn begin(&self, name: &str) -> io::Result<Upload> {
        let target = self.path(name)?;
        let (file, draft) = NamedTempFile::with_prefix_in(UPLOAD_PREFIX, &self.folder)?.into_parts();
        Ok(Upload { writer: BundleWriter::new(file)?, draft, target })
    }

    /// Puts an upload in its place in one step, and returns once that is on disk.
    pub fn finish(&self, upload: Upload, revision: u64) -> io::Result<Bundle> {
        let bundle = upload.writer.finish(revision)?;
        File::open(&upload.draft)?.sync_all()?;
        upload.draft.persist(upload.target)?;
        File::open(&self.folder)?.sync_all()?;
        Ok(bundle)
    }

    fn path(&self, name: &str) -> io::Result<PathBuf> {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
        if is_plain && !name.starts_with('.') && (1..=MAX_NAME_BYTES).contains(&name.len()) {
            return Ok(self.folder.join(name));
        }
        let rule =
            format!("a name has 1 to {MAX_NAME_BYTES} letters, digits, `.`, `-` and `_`, and no `.` first");
        Err(io::Error::new(io::ErrorKind::InvalidInput, rule))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn upload(programs: &Programs, path: &str) -> Upload {
        let mut upload = programs.begin("part").unwrap();
        upload.writer.begin_file(path.into()).unwrap();
        upload
    }

    #[test]
    fn a_name_cannot_leave_the_folder() {
        let folder = tempfile::tempdir().unwrap();
        let programs = Programs::open(folder.path().into());
        for name in ["", ".", "..", "../part", "/part", "a/b", "a\\b", "a\0", ".upload-1", &"a".repeat(129)] {
            assert_eq!(
                programs.begin(name).err().map(|error| error.kind()),
                Some(io::ErrorKind::InvalidInput)
            );
            assert_eq!(programs.get(name).unwrap_err().kind(), io::ErrorKind::InvalidInput, "{name}");
        }
    }

    #[test]
    fn only_a_finished_upload_replaces_a_program() {
        let folder = tempfile::tempdir().unwrap();
        let programs = Programs::open(folder.path().into());
        programs.finish(upload(&programs, "first.nc"), 1).unwrap();
        drop(upload(&programs, "dropped.nc"));
        std::mem::forget(upload(&programs, "crashed.nc"));
        let programs = Programs::open(folder.path().into());
        assert_eq!(programs.get("part").unwrap().main_file(), "first.nc");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
