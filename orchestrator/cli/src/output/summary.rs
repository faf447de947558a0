//! The few lines that tell a person how a run went.

use std::collections::BTreeMap;

use tactus_model::event::{Event, EventKind};
use tactus_model::id::ChannelId;
use tactus_model::service::CellTime;
use tactus_simulator::Verdict;

use super::outcome::Outcome;
use crate::failure::Failure;
use crate::terminal::{self, counted};

/// Counts the moves of each channel.
#[derive(Default)]
pub struct Summary {
    moves: BTreeMap<ChannelId, u64>,
    details: BTreeMap<ChannelId, Vec<String>>,
    closing: Vec<String>,
}

impl Summary {
    /// Takes note of an event.
    pub fn event(&mut self, channel: ChannelId, event: &Event) {
        if matches!(event.kind, EventKind::Move { .. }) {
            *self.moves.entry(channel).or_default() += 1;
        }
    }

    /// Adds lines that go under that of a channel.
    pub fn detail(&mut self, channel: ChannelId, lines: Vec<String>) {
        self.details.insert(channel, lines);
    }

    /// Adds lines that go under all channels.
    pub fn close_with(&mut self, lines: Vec<String>) {
        self.closing = lines;
    }

    /// Shows the faults, a line for each channel that had one of `files`, and the verdict, which it returns.
    pub fn show(&self, files: &BTreeMap<ChannelId, &str>, outcome: &Outcome) -> Result<(), Failure> {
        for (_, channel) in &outcome.channels {
            channel.error.iter().chain(&channel.stuck).for_each(terminal::show);
        }
        for (id, file) in files {
            let (name, channel) = &outcome.channels[id.index()];
            let moves = counted(self.moves.get(id).copied().unwrap_or(0), "move");
            // Axes at 0 would crowd out the others, but the first three are always of interest.
            let axes = channel.position.iter().enumerate().filter(|(slot, (_, at))| *slot < 3 || *at != 0.0);
            let position: String =
                axes.map(|(_, (axis, at))| format!(" {axis}={}", (at * 1e4).round() / 1e4 + 0.0)).collect();
            terminal::say(format_args!("channel {name}: {file}, {moves}, ends at{position}"));
            self.details
                .get(id)
                .into_iter()
                .flatten()
                .for_each(|line| terminal::say(format_args!("  {line}")));
        }
        self.closing.iter().for_each(terminal::say);
        let (verdict, result) = match outcome.verdict {
            Verdict::Done => ("done in", Ok(())),
            Verdict::Until => ("stopped by --until at", Ok(())),
            Verdict::Error => ("error after", Err(Failure::Shown)),
            Verdict::Deadlock => ("deadlock after", Err(Failure::Shown)),
        };
        terminal::say(format_args!("{verdict} {}", clock(outcome.time)));
        result
    }
}

/// A length of time for people.
pub fn clock(time: CellTime) -> String {
    match time.as_secs() {
        0..60 => format!("{:.3} s", time.as_secs_f64()),
        seconds @ 60..3600 => {
            format!("{} min {:02}.{} s", seconds / 60, seconds % 60, time.subsec_millis() / 100)
        }
        seconds => format!("{} h {:02} min {:02} s", seconds / 3600, seconds / 60 % 60, seconds % 60),
    }
}
