//! `tactus status`.

use std::io::Write;

use clap::Args;
use serde_json::{Value, json};
use tactus_proto::v1;

use super::client::ServerOption;
use super::control::percentage;
use crate::failure::Failure;
use crate::terminal;

/// The arguments of `tactus status`.
#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    server: ServerOption,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let status = arguments
        .server
        .call(async |client| client.status().await.map_err(|status| client.failure(&status)))?;
    if arguments.json {
        // As in `terminal::say`, a closed pipe is no fault.
        let _ = writeln!(std::io::stdout(), "{}", to_json(&status));
    } else {
        show(&status);
    }
    Ok(())
}

/// A channel's state, as `--json` spells it.
pub fn state_name(channel: &v1::ChannelStatus) -> &'static str {
    match channel.state() {
        v1::ChannelState::Idle => "idle",
        v1::ChannelState::Running => "running",
        v1::ChannelState::Waiting => "waiting",
        v1::ChannelState::Held => "held",
        v1::ChannelState::Fault => "fault",
        v1::ChannelState::Offline => "offline",
        v1::ChannelState::Unspecified => "unknown",
    }
}

/// Why a channel does not go on, if that needs saying.
pub fn hindrance(channel: &v1::ChannelStatus) -> Option<String> {
    let error = channel.error.as_ref().map(|error| error.message.clone());
    let waits = if channel.in_deadlock { "waits in vain" } else { "waits" };
    let wait = channel.waiting_for.as_ref().map(|missing| format!("{waits} for {missing}"));
    error.or(wait).or(channel.program_stop.then(|| "stands at a program stop".into()))
}

/// The line being travelled, as `FILE:LINE`.
pub fn place(channel: &v1::ChannelStatus) -> String {
    channel.source.as_ref().map(|source| format!("{}:{}", source.file, source.line)).unwrap_or_default()
}

fn to_json(status: &v1::CellStatus) -> Value {
    let channel = |channel: &v1::ChannelStatus| {
        let error = channel.error.as_ref().map(|error| {
            let source = error.source.clone().unwrap_or_default();
            json!({ "file": source.file, "line": source.line, "message": error.message })
        });
        json!({
            "name": channel.name,
            "state": state_name(channel),
            "file": channel.source.as_ref().map(|source| &source.file),
            "line": channel.source.as_ref().map(|source| source.line),
            "waiting_for": channel.waiting_for,
            "deadlock": channel.in_deadlock,
            "override": (channel.state() != v1::ChannelState::Offline).then_some(channel.override_factor),
            "error": error,
        })
    };
    let axis = |axis: &v1::AxisStatus| {
        let (position, velocity) = (axis.position_mm_or_deg + 0.0, axis.velocity_mm_or_deg_per_s + 0.0);
        json!({ "name": axis.name, "position": position, "velocity": velocity, "online": axis.online })
    };
    let node = |node: &v1::NodeStatus| json!({ "name": node.name, "online": node.online, "dropped_messages": node.dropped_messages });
    let bus = |bus: &v1::BusStatus| {
        json!({
            "name": bus.name,
            "online": bus.online,
            "late_cycles": bus.late_cycles,
            "starved_cycles": bus.starved_cycles,
        })
    };
    json!({
        "nodes": Value::from_iter(status.nodes.iter().map(node)),
        "buses": Value::from_iter(status.buses.iter().map(bus)),
        "channels": Value::from_iter(status.channels.iter().map(channel)),
        "axes": Value::from_iter(status.axes.iter().map(axis)),
        "dropped_messages": status.dropped_messages,
    })
}

fn show(status: &v1::CellStatus) {
    let presence = |is_online| String::from(if is_online { "online" } else { "offline" });
    let node =
        |node: &v1::NodeStatus| [node.name.clone(), presence(node.online), node.dropped_messages.to_string()];
    let bus = |bus: &v1::BusStatus| {
        [bus.name.clone(), presence(bus.online), bus.late_cycles.to_string(), bus.starved_cycles.to_string()]
    };
    let channel = |channel: &v1::ChannelStatus| {
        let is_online = channel.state() != v1::ChannelState::Offline;
        let feed = if is_online { percentage(channel.override_factor) } else { String::new() };
        let hindrance = hindrance(channel).unwrap_or_default();
        [channel.name.clone(), state_name(channel).into(), feed, place(channel), hindrance]
    };
    let axis = |axis: &v1::AxisStatus| {
        let number = |value: f64| format!("{:12.3}", (value * 1e3).round() / 1e3 + 0.0);
        let remark = if axis.online { "" } else { "offline" };
        [
            axis.name.clone(),
            number(axis.position_mm_or_deg),
            number(axis.velocity_mm_or_deg_per_s),
            remark.into(),
        ]
    };
    let tables = [
        table(["NODE", "STATE", "DROPPED MESSAGES"], status.nodes.iter().map(node)),
        table(["BUS", "STATE", "LATE CYCLES", "STARVED CYCLES"], status.buses.iter().map(bus)),
        table(["CHANNEL", "STATE", "OVERRIDE", "LINE", ""], status.channels.iter().map(channel)),
        table(["AXIS", "    POSITION", "    VELOCITY", ""], status.axes.iter().map(axis)),
    ];
    tables.join(&String::new()).into_iter().for_each(terminal::say);
    if status.dropped_messages > 0 {
        let count = terminal::counted(status.dropped_messages, "malformed message");
        terminal::say(format_args!("\nthe orchestrator has dropped {count}"));
    }
}

fn table<const COLUMNS: usize>(
    heads: [&str; COLUMNS],
    rows: impl Iterator<Item = [String; COLUMNS]>,
) -> Vec<String> {
    let rows: Vec<_> = std::iter::once(heads.map(String::from)).chain(rows).collect();
    let widths: [usize; COLUMNS] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; COLUMNS]| {
        let cells: Vec<_> = row.iter().zip(widths).map(|(text, width)| format!("{text:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
