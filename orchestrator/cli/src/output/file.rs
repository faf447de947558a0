//! The files that a command writes. None of them is ever one that it reads.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use crate::failure::Failure;
use crate::terminal;

/// Suffixes of files that people write, and no command does.
const SOURCE_SUFFIXES: [&str; 12] =
    ["nc", "ngc", "ncf", "gcode", "gc", "tap", "eia", "cnc", "iso", "bas", "bal", "toml"];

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

    /// Writes what is left, and tells whether all went well. A reader may leave early, as `head` does.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.attempt(Write::flush);
        let error = self.error.filter(|error| error.kind() != ErrorKind::BrokenPipe);
        error.map_or(Ok(()), |error| Err(Failure::Run(unwritable(&self.path, &error))))
    }
}

/// Creates the files that have a path, where `-` is standard output. `inputs` lists those that the command
/// reads, and is called only where a file would be replaced. No file loses its content unless all can be opened.
pub fn create_files<const COUNT: usize>(
    paths: [Option<&str>; COUNT],
    inputs: impl FnOnce() -> Vec<String>,
) -> Result<[Option<OutputFile>; COUNT], Failure> {
    protect_inputs(paths.into_iter().flatten(), inputs)?;
    let mut files = [const { None }; COUNT];
    let mut opened = Vec::new();
    for (slot, path) in files.iter_mut().zip(paths) {
        let Some(path) = path else { continue };
        let file = open(path).map_err(|error| Failure::Usage(unwritable(path, &error)))?;
        let identity = file.metadata().ok().and_then(identity);
        if identity.is_some() && opened.contains(&identity) {
            return Err(Failure::Usage(format!("`{path}` is named for two outputs")));
        }
        opened.push(identity);
        let writer = BufWriter::with_capacity(1 << 16, file);
        *slot = Some(OutputFile { path: path.into(), writer, error: None });
    }
    for file in files.iter_mut().flatten() {
        if is_standard_output(&file.path) {
            terminal::leave_standard_output();
        } else if Path::new(&file.path).is_file() {
            file.attempt(|writer| writer.get_ref().set_len(0));
        }
    }
    Ok(files)
}

fn protect_inputs<'a>(
    paths: impl Iterator<Item = &'a str>,
    inputs: impl FnOnce() -> Vec<String>,
) -> Result<(), Failure> {
    let replaced: Vec<_> =
        paths.filter(|path| !is_standard_output(path) && Path::new(path).is_file()).collect();
    if replaced.is_empty() {
        return Ok(());
    }
    let identity_of = |path: &str| fs::metadata(path).ok().and_then(identity);
    let is_replaced = |input: &String| replaced.iter().any(|path| identity_of(path) == identity_of(input));
    if let Some(input) = inputs().into_iter().find(is_replaced) {
        return Err(Failure::Usage(format!("`{input}` is an input and will not be overwritten")));
    }
    // `--plot a.nc b.nc` has only forgotten the name of the plot.
    let is_source = |path: &&str| {
        let suffix = Path::new(path).extension().unwrap_or_default();
        SOURCE_SUFFIXES.iter().any(|known| suffix.eq_ignore_ascii_case(known))
    };
    replaced.into_iter().find(is_source).map_or(Ok(()), |path| {
        Err(Failure::Usage(format!(
            "`{path}` looks like a program or a setup file and will not be overwritten"
        )))
    })
}

fn open(path: &str) -> io::Result<File> {
    if is_standard_output(path) {
        return io::stdout().as_fd().try_clone_to_owned().map(File::from);
    }
    File::options().write(true).create(true).truncate(false).open(path)
}

fn is_standard_output(path: &str) -> bool {
    matches!(path, "-" | "/dev/stdout")
}

/// What a file or a pipe is known by under all of its names. A device, such as `/dev/null`, can be shared.
fn identity(file: fs::Metadata) -> Option<(u64, u64)> {
    (!file.file_type().is_char_device()).then(|| (file.dev(), file.ino()))
}

fn unwritable(path: &str, error: &io::Error) -> String {
    format!("cannot write `{path}`: {error}")
}
