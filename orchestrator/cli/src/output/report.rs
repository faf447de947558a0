//! The JSON report. Events wait in a temporary file for each channel, so memory stays flat.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use serde_json::{Map, Value, json};
use tactus_model::event::Event;
use tactus_model::id::ChannelId;
use tactus_model::memory;
use tactus_model::source::Diagnostic;
use tactus_simulator::ChannelReport;

use super::event::EventWriter;
use super::file::OutputFile;
use super::json::seconds;
use super::outcome::Outcome;
use crate::failure::Failure;

/// The format of the report.
const VERSION: u32 = 1;

/// A report in the making.
pub struct ReportWriter {
    file: OutputFile,
    /// By channel; `None` until its first event.
    spools: Vec<Option<Spool>>,
    timings: BTreeMap<usize, Value>,
    cycle: Option<Value>,
    text: Vec<u8>,
}

struct Spool {
    file: BufWriter<File>,
    writer: EventWriter,
}

impl ReportWriter {
    /// A report that is to go into `file`.
    pub fn new(file: OutputFile) -> Self {
        Self { file, spools: Vec::new(), timings: BTreeMap::new(), cycle: None, text: Vec::new() }
    }

    /// Adds the next event of a channel. Its time counts from the start of the run.
    pub fn event(&mut self, channel: ChannelId, event: &Event) {
        self.spools.resize_with(self.spools.len().max(channel.index() + 1), || None);
        self.file.attempt(|_| {
            let (spool, separator) = match &mut self.spools[channel.index()] {
                Some(spool) => (spool, ",\n    "),
                none => {
                    let file = BufWriter::new(tempfile::tempfile().map_err(spool_error)?);
                    (none.insert(Spool { file, writer: EventWriter::with_time() }), "\n    ")
                }
            };
            self.text.clear();
            self.text.extend_from_slice(separator.as_bytes());
            spool.writer.write(&mut self.text, event);
            spool.file.write_all(&self.text).map_err(spool_error)
        });
    }

    /// Adds where the time of a channel went.
    pub fn timing(&mut self, channel: ChannelId, timing: Value) {
        self.timings.insert(channel.index(), timing);
    }

    /// Adds how the channels have waited for each other.
    pub fn cycle(&mut self, cycle: Value) {
        self.cycle = Some(cycle);
    }

    /// Writes the report.
    pub fn finish(mut self, outcome: &Outcome) -> Result<(), Failure> {
        let head = json!({
            "version": VERSION,
            "status": outcome.verdict.name(),
            "time": seconds(outcome.time),
            "cycle": self.cycle,
            "axes": numbers(&outcome.axes),
            "outputs": Map::from_iter(outcome.outputs.iter().map(|(key, value)| (key.clone(), level(*value)))),
        });
        let mut spools = self.spools.into_iter();
        self.file.attempt(|out| {
            write!(out, "{},\"channels\":[", left_open(&head))?;
            for (index, (name, channel)) in outcome.channels.iter().enumerate() {
                let separator = if index == 0 { "" } else { "," };
                let head = channel_head(name, channel, self.timings.get(&index));
                write!(out, "{separator}\n  {},\"events\":[", left_open(&head))?;
                if let Some(spool) = spools.next().flatten() {
                    let mut events = spool.file.into_inner().map_err(|error| spool_error(error.into()))?;
                    events.rewind()?;
                    io::copy(&mut events, out)?;
                }
                out.write_all(b"]}")?;
            }
            out.write_all(b"]}\n")
        });
        self.file.finish()
    }
}

fn spool_error(error: io::Error) -> io::Error {
    io::Error::other(format!("its events cannot be kept in `{}`: {error}", std::env::temp_dir().display()))
}

/// An object without its closing brace, for a list that is streamed to follow.
fn left_open(object: &Value) -> String {
    let mut text = object.to_string();
    text.pop();
    text
}

fn channel_head(name: &str, channel: &ChannelReport, timing: Option<&Value>) -> Value {
    let variables = channel.variables.iter().map(|(name, value)| match value {
        memory::Value::Number(number) => (name.clone(), json!(number + 0.0)),
        memory::Value::Text(text) => (name.clone(), json!(text)),
    });
    let fault = |Diagnostic { place, message, .. }: &Diagnostic| json!({ "file": place.file(), "line": place.line, "message": message });
    json!({
        "name": name,
        "position": numbers(&channel.position),
        "vars": Map::from_iter(variables),
        "error": channel.error.as_ref().map(fault),
        "stuck": channel.stuck.as_ref().map(fault),
        "timing": timing,
    })
}

fn numbers(values: &[(String, f64)]) -> Value {
    values.iter().map(|(name, value)| (name.clone(), json!(value + 0.0))).collect()
}

/// The value of an output, with off and on as whole numbers.
fn level(value: f64) -> Value {
    if value == 0.0 || value == 1.0 { json!(value as u8) } else { json!(value) }
}
