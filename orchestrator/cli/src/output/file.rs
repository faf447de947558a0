//! The files that a command writes. None of them is ever one that it reads.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::MetadataExt;

use crate::failure::Failure;

/// A file being written. Its first error is kept for the end, since a run is not stopped for it.
pub struct OutputFile {
    path: String,
    writer: BufWriter<File>,
    error: Option<io::Error>,
}

impl OutputFile {
    /// Lets `write` add to the file, unless something has failed before.
    pub fn attempt(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) {
        if self.error.is_none() {
            self.error = write(&mut self.writer).err();
        }
    }

    /// Adds bytes.
    pub fn write(&mut self, bytes: &[u8]) {
        self.attempt(|writer| writer.write_all(bytes));
    }

    /// Writes what is left, and tells whether all went well.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.attempt(Write::flush);
        self.error.map_or(Ok(()), |error| Err(Failure::Run(unwritable(&self.path, &error))))
    }
}

/// Creates the files that have a path. `inputs` lists those that the command reads, and is called only
/// where a file would be replaced.
pub fn create_files<const COUNT: usize>(
    paths: [Option<&str>; COUNT],
    inputs: impl FnOnce() -> Vec<String>,
) -> Result<[Option<OutputFile>; COUNT], Failure> {
    let replaced: Vec<_> = paths.into_iter().flatten().filter_map(identity).collect();
    if !replaced.is_empty() {
        let is_replaced = |input: &String| identity(input).is_some_and(|input| replaced.contains(&input));
        if let Some(input) = inputs().into_iter().find(is_replaced) {
            return Err(Failure::Usage(format!("`{input}` is an input and will not be overwritten")));
        }
    }
    let mut files = [const { None }; COUNT];
    let mut created = Vec::new();
    for (slot, path) in files.iter_mut().zip(paths) {
        let Some(path) = path else { continue };
        if identity(path).is_some_and(|file| created.contains(&file)) {
            return Err(Failure::Usage(format!("`{path}` is named for two outputs")));
        }
        let file = File::create(path).map_err(|error| Failure::Usage(unwritable(path, &error)))?;
        created.extend(identity(path));
        *slot = Some(OutputFile {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 16, file),
            error: None,
        });
    }
    Ok(files)
}

/// What a regular file is known by under all of its names and links.
fn identity(path: &str) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

fn unwritable(path: &str, error: &io::Error) -> String {
    format!("cannot write `{path}`: {error}")
}
