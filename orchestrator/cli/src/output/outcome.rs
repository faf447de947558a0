//! How a run ended, in plain names and numbers, whether it was simulated or live.

use tactus_model::cell::Cell;
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_simulator::{ChannelReport, Report, Verdict};

/// A cell at the end of a run.
pub struct Outcome {
    /// How it ended.
    pub verdict: Verdict,
    /// How long it took.
    pub time: CellTime,
    /// Every cell axis by name, with modulo axes and spindles from 0 to 360.
    pub axes: Vec<(String, f64)>,
    /// The outputs that have been set, under their [`output_key`]s.
    pub outputs: Vec<(String, f64)>,
    /// Every channel by name, in the cell's order.
    pub channels: Vec<(String, ChannelReport)>,
}

impl Outcome {
    /// That of a simulation of `cell`.
    pub fn of_simulation(cell: &Cell, report: &Report) -> Self {
        let outputs = report.outputs.iter().map(|&(bus, port, value)| {
            (output_key((bus.index() > 0).then_some(&cell[bus].name), port), value)
        });
        let names = cell.channels.iter().map(|channel| channel.name.clone());
        Self {
            verdict: report.verdict,
            time: report.time,
            axes: cell.axes.iter().map(|axis| axis.name.clone()).zip(report.axes.iter().copied()).collect(),
            outputs: outputs.collect(),
            channels: names.zip(report.channels.iter().cloned()).collect(),
        }
    }
}

/// What a report calls an output: `8`, `A2` for an analogue one, and `right/8` on a bus after the first.
pub fn output_key(later_bus: Option<&str>, port: Port) -> String {
    let bus = later_bus.map(|bus| format!("{bus}/")).unwrap_or_default();
    match port {
        Port::Digital(number) => format!("{bus}{number}"),
        Port::Analog(number) => format!("{bus}A{number}"),
    }
}
