//! The one file that holds a program: a header, the bytes of each file, the manifest, and its length.
//!
//! The paths of a program's files are only keys in the manifest. None is ever used on the disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use crc32fast::Hasher;
use prost::Message;
use tactus_proto::link::{Manifest, manifest};

/// It names the format's version.
const HEADER: &[u8; 16] = b"tactus bundle 1\n";
const HEADER_STEM: &[u8] = b"tactus bundle ";
const MAX_FILES: usize = 4096;
const MAX_PATH_BYTES: usize = 1024;
const MAX_MANIFEST_BYTES: u64 = 2 * (MAX_FILES * MAX_PATH_BYTES) as u64;

/// A main file and the files that it calls. It stays readable after its file is replaced or removed.
#[derive(Clone, Debug)]
pub struct Bundle {
    file: Arc<File>,
    size: u64,
    revision: u64,
    checksum: u32,
    /// Each path with its bytes in `file`. There is at least one.
    contents: Arc<[(String, Range<u64>)]>,
}

impl Bundle {
    /// Reads the manifest.
    pub fn open(file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        let manifest_end =
            size.checked_sub(4).filter(|&end| end >= HEADER.len() as u64).ok_or_else(damaged)?;
        let (mut header, mut length) = ([0; HEADER.len()], [0; 4]);
        file.read_exact_at(&mut header, 0)?;
        file.read_exact_at(&mut length, manifest_end)?;
        let length = u64::from(u32::from_le_bytes(length));
        if header != *HEADER && header.starts_with(HEADER_STEM) {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "it has a format of a later version"));
        }
        if header != *HEADER || length > manifest_end.min(MAX_MANIFEST_BYTES) {
            return Err(damaged());
        }
        let mut manifest = vec![0; length as usize];
        file.read_exact_at(&mut manifest, manifest_end - length)?;
        let Manifest { revision, files, checksum } = Manifest::decode(&*manifest).map_err(|_| damaged())?;
        let mut end = HEADER.len() as u64;
        let place = |manifest::File { path, size }| {
            let start = end;
            end = end.saturating_add(size);
            (path, start..end)
        };
        let contents: Arc<[_]> = files.into_iter().map(place).collect();
        if contents.is_empty() || end != manifest_end - length {
            return Err(damaged());
        }
        Ok(Self { file: Arc::new(file), size, revision, checksum, contents })
    }

    /// Reads every byte, and fails if one is not as it was written.
    pub fn verify(self) -> io::Result<Self> {
        let (mut hasher, mut buffer) = (Hasher::new(), vec![0; 64 << 10]);
        for (path, bytes) in self.contents.iter() {
            hasher.update(path.as_bytes());
            let mut section = self.section(bytes.clone());
            while let count @ 1.. = section.read(&mut buffer)? {
                hasher.update(&buffer[..count]);
            }
        }
        if hasher.finalize() == self.checksum { Ok(self) } else { Err(damaged()) }
    }

    /// What tells this upload from others.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The path of the main file.
    pub fn main_file(&self) -> &str {
        &self.contents[0].0
    }

    /// Each file's path and size, the main file first.
    pub fn files(&self) -> impl Iterator<Item = (&str, u64)> {
        self.contents.iter().map(|(path, bytes)| (&**path, bytes.end - bytes.start))
    }

    /// The file of exactly this path.
    pub(crate) fn read(&self, path: &str) -> Option<Section> {
        let (_, bytes) = self.contents.iter().find(|(known, _)| known == path)?;
        Some(self.section(bytes.clone()))
    }

    /// The bundle's own bytes.
    pub(crate) fn read_whole(&self) -> Section {
        self.section(0..self.size)
    }

    fn section(&self, bytes: Range<u64>) -> Section {
        Section {
            file: Arc::clone(&self.file),
            start: bytes.start,
            length: bytes.end - bytes.start,
            position: 0,
        }
    }
}

/// A part of a file, with a position of its own.
pub(crate) struct Section {
    file: Arc<File>,
    start: u64,
    length: u64,
    position: u64,
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.length.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        // A file that has shrunk must be an error, and not the program's end.
        self.file.read_exact_at(&mut buffer[..count], self.start.saturating_add(self.position))?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Section {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Writes a [`Bundle`] as its parts come. A wrong part is an error of the kind `InvalidInput`.
pub struct BundleWriter {
    file: File,
    files: Vec<manifest::File>,
    hasher: Hasher,
}

impl BundleWriter {
    /// Begins a bundle in an empty file that is open for reading too.
    pub fn new(mut file: File) -> io::Result<Self> {
        file.write_all(HEADER)?;
        Ok(Self { file, files: Vec::new(), hasher: Hasher::new() })
    }

    /// Opens the next file. The first is the main file.
    pub fn begin_file(&mut self, path: String) -> io::Result<()> {
        if !(1..=MAX_PATH_BYTES).contains(&path.len()) {
            return Err(refusal(format!("the path of a file must have 1 to {MAX_PATH_BYTES} bytes")));
        }
        if self.files.iter().any(|file| file.path == path) {
            return Err(refusal(format!("the file {path} is given twice")));
        }
        if self.files.len() == MAX_FILES {
            return Err(refusal(format!("a program has at most {MAX_FILES} files")));
        }
        self.hasher.update(path.as_bytes());
        self.files.push(manifest::File { path, size: 0 });
        Ok(())
    }

    /// Adds bytes to the open file.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.files.last_mut().ok_or_else(|| refusal("data came before any file"))?.size += bytes.len() as u64;
        self.hasher.update(bytes);
        self.file.write_all(bytes)
    }

    /// Closes the bundle. It does not wait for the disk.
    pub fn finish(mut self, revision: u64) -> io::Result<Bundle> {
        if self.files.is_empty() {
            return Err(refusal("a program needs a main file"));
        }
        let manifest =
            Manifest { revision, files: self.files, checksum: self.hasher.finalize() }.encode_to_vec();
        self.file.write_all(&manifest)?;
        self.file.write_all(&(manifest.len() as u32).to_le_bytes())?;
        Bundle::open(self.file)
    }
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "it is damaged")
}

fn refusal(reason: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, reason.into())
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn bundle(files: &[(&str, &str)]) -> Bundle {
        let mut writer = BundleWriter::new(tempfile::tempfile().unwrap()).unwrap();
        for (path, text) in files {
            writer.begin_file((*path).into()).unwrap();
            writer.write(text.as_bytes()).unwrap();
        }
        writer.finish(7).unwrap()
    }

    #[test]
    fn each_file_reads_and_seeks_as_if_it_stood_alone() {
        let bundle = bundle(&[("/jobs/main.nc", "M98 P1\n"), ("empty", ""), ("../O1.nc", "G0 X1\nM99")]);
        assert_eq!((bundle.main_file(), bundle.revision()), ("/jobs/main.nc", 7));
        assert_eq!(io::read_to_string(bundle.read("/jobs/main.nc").unwrap()).unwrap(), "M98 P1\n");
        assert_eq!(io::read_to_string(bundle.read("empty").unwrap()).unwrap(), "");
        let mut called = bundle.read("../O1.nc").unwrap();
        assert!(called.seek(SeekFrom::Current(-1)).is_err());
        assert_eq!(called.seek(SeekFrom::End(-3)).unwrap(), 6);
        assert_eq!(io::read_to_string(called).unwrap(), "M99");
    }

    #[test]
    fn a_changed_byte_and_a_later_format_are_refused() {
        let bundle = bundle(&[("main.nc", "G0 X1\n")]).verify().unwrap();
        let refusal = |bytes: &[u8], offset| {
            bundle.file.write_all_at(bytes, offset).unwrap();
            Bundle::open(bundle.file.try_clone().unwrap()).and_then(Bundle::verify).unwrap_err().to_string()
        };
        assert_eq!(refusal(b"9", 20), "it is damaged");
        assert_eq!(refusal(b"2", 14), "it has a format of a later version");
    }

    #[test]
    fn a_bundle_that_is_cut_short_anywhere_is_refused() {
        let bundle = bundle(&[("main.nc", "G0 X1\n")]);
        for size in (0..bundle.size).rev() {
            bundle.file.set_len(size).unwrap();
            assert!(Bundle::open(bundle.file.try_clone().unwrap()).is_err(), "{size} bytes");
        }
    }
}
