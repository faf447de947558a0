//! What the command line names: the cell, and the programs for its channels.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tactus_interpreter::{DiskLibrary, Library};
use tactus_model::cell::{Cell, Dialect};
use tactus_model::document::{error_at, suggestion};
use tactus_model::id::ChannelId;

use crate::failure::Failure;

/// The most bytes of a cell file or a scenario.
const MAX_SETUP_SIZE: u64 = 16 << 20;
/// The channel of the built-in cell that gets a program without `CHANNEL=`.
const FIRST_CHANNEL: &str = "1";

/// The options of every command that reads programs.
#[derive(Args)]
pub struct ProgramOptions {
    /// The language of the programs [default: the channel's, or else detected from the file]
    #[arg(long, value_name = "D", value_parser = dialect_parser())]
    pub dialect: Option<Dialect>,
    /// The cell file [default: a built-in cell without travel limits]
    #[arg(long)]
    pub cell: Option<String>,
}

/// Reads the value of `--dialect`.
pub fn dialect_parser() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(Dialect::ALL.map(Dialect::name))
        .try_map(|name| Dialect::named(&name).ok_or("no such dialect"))
}

/// A `[CHANNEL=]FILE` argument, whose file can be read.
pub struct Program<'a> {
    /// `None` stands for the first channel.
    pub channel: Option<&'a str>,
    /// The path.
    pub file: &'a str,
}

impl<'a> Program<'a> {
    /// Splits each argument at its first `=`, unless the whole of it is the name of a file.
    pub fn parse_all(arguments: &'a [String]) -> Result<Vec<Self>, Failure> {
        let parse = |argument: &'a String| {
            let is_channel = |name: &str| !name.is_empty() && !name.contains('/');
            let program = match argument.split_once('=') {
                Some((channel, file)) if is_channel(channel) && !Path::new(argument).is_file() => {
                    Self { channel: Some(channel), file }
                }
                _ => Self { channel: None, file: argument },
            };
            DiskLibrary.open(program.file).map_err(|error| unreadable(program.file, &error))?;
            Ok(program)
        };
        arguments.iter().map(parse).collect()
    }

    /// Its channel among those of these names.
    pub fn channel_among(&self, names: &[&str]) -> Result<ChannelId, Failure> {
        let Some(wanted) = self.channel else { return Ok(ChannelId(0)) };
        let index = names.iter().position(|name| *name == wanted).ok_or_else(|| {
            Failure::Usage(format!("the cell has no channel `{wanted}`; {}", suggestion(wanted, names)))
        })?;
        Ok(ChannelId(index as u16))
    }
}

/// Each program's file by its channel among those of these names. A channel runs one program.
pub fn assign<'a>(programs: &[Program<'a>], names: &[&str]) -> Result<BTreeMap<ChannelId, &'a str>, Failure> {
    let mut files = BTreeMap::new();
    for program in programs {
        let channel = program.channel_among(names)?;
        if let Some(other) = files.insert(channel, program.file) {
            return Err(Failure::Usage(format!(
                "channel `{}` is given both `{other}` and `{}`; write CHANNEL=FILE for each program",
                names[channel.index()],
                program.file
            )));
        }
    }
    Ok(files)
}

/// The names of a cell's channels, in order.
pub fn channel_names(cell: &Cell) -> Vec<&str> {
    cell.channels.iter().map(|channel| channel.name.as_str()).collect()
}

/// The cell of this file, or else a built-in one with the channels that `programs` name.
pub fn load_cell(file: Option<&str>, programs: &[Program]) -> Result<Arc<Cell>, Failure> {
    let cell = match file {
        Some(file) => Cell::parse(file, &read_setup(file)?).map_err(Failure::Setup)?,
        None => builtin_cell(programs)?,
    };
    Ok(Arc::new(cell))
}

fn builtin_cell(programs: &[Program]) -> Result<Cell, Failure> {
    const MAX_CHANNELS: usize = 64;
    let mut names: Vec<&str> = Vec::new();
    if programs.is_empty() || programs.iter().any(|program| program.channel.is_none()) {
        names.push(FIRST_CHANNEL);
    }
    for name in programs.iter().filter_map(|program| program.channel) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    // Programs call channels by number, so `2=b.nc` must be channel 2 wherever it stands.
    let numbers: Option<Vec<usize>> = names.iter().map(|name| plain_number(name)).collect();
    let highest = numbers.and_then(|numbers| numbers.into_iter().max());
    if highest.unwrap_or(names.len()) > MAX_CHANNELS {
        return Err(Failure::Usage(format!(
            "the built-in cell has at most {MAX_CHANNELS} channels; use --cell"
        )));
    }
    let numbered: Vec<_> = (1..=highest.unwrap_or(0)).map(|number| number.to_string()).collect();
    if highest.is_some() {
        names = numbered.iter().map(String::as_str).collect();
    }
    Ok(Cell::builtin(&names))
}

fn plain_number(name: &str) -> Option<usize> {
    name.parse().ok().filter(|_| !name.starts_with(['0', '+']))
}

/// The text of a cell file or a scenario.
pub fn read_setup(file: &str) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|opened| opened.take(MAX_SETUP_SIZE + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(file, &error))?;
    if bytes.len() as u64 > MAX_SETUP_SIZE {
        return Err(Failure::Usage(format!("`{file}` is larger than {} MB", MAX_SETUP_SIZE >> 20)));
    }
    String::from_utf8(bytes).map_err(|error| {
        let (at, text) = (error.utf8_error().valid_up_to(), String::from_utf8_lossy(error.as_bytes()));
        Failure::Setup(error_at(file, &text, at..at, "the file is not UTF-8").with_help("save it as UTF-8"))
    })
}

fn unreadable(file: &str, error: &std::io::Error) -> Failure {
    Failure::Usage(format!("cannot read `{file}`: {error}"))
}
