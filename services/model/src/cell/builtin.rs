//! The cell that serves where the user names none.

use std::sync::Arc;

use super::{Axis, AxisKind, Bus, BusKind, Cell, Channel, Node};
use crate::geometry::{Layout, PathAxis};
use crate::id::{AxisId, BusId, NodeId};
use crate::memory::Memory;
use crate::standby::Standby;

const LETTERS: [&str; 9] = ["X", "Y", "Z", "A", "B", "C", "U", "V", "W"];

impl Cell {
    /// A machine for each name: nine axes without travel limits and a spindle, on one simulated bus.
    pub fn builtin(channel_names: &[&str]) -> Self {
        let mut cell = Self {
            name: "builtin".into(),
            cycle: 0.001,
            watchdog: Self::WATCHDOG,
            axes: Vec::new(),
            channels: Vec::new(),
            nodes: vec![Node { name: "local".into(), listen: None }],
            buses: vec![Bus { name: "sim".into(), node: NodeId(0), kind: BusKind::Sim }],
            board: NodeId(0),
            certificates: String::new(),
            variables: Default::default(),
            external_signals: Default::default(),
        };
        for (name, number) in channel_names.iter().zip(1..) {
            cell.add_machine(name, number);
        }
        cell
    }

    fn add_machine(&mut self, name: &str, number: u32) {
        let axes = LETTERS.map(|letter| {
            let kind = if "ABC".contains(letter) { AxisKind::Rotary } else { AxisKind::Linear };
            PathAxis { name: letter.into(), axis: self.add_axis(format!("{letter}{number}"), kind), kind }
        });
        let spindle = self.add_axis(format!("S{number}"), AxisKind::Spindle);
        self.channels.push(Channel {
            name: name.into(),
            number,
            dialect: None,
            family: None,
            integer_unit: 1.0,
            layout: Arc::new(Layout { axes: axes.into(), space: [Some(0), Some(1), Some(2)] }),
            spindles: vec![("S".into(), spindle)],
            tolerance: 0.01,
            memory: Memory::default(),
            assumes_tools: true,
            handshake: Vec::new(),
            outputs: Vec::new(),
            codes: Default::default(),
            meetings: Vec::new(),
            block_skip: false,
            optional_stop: false,
            mixed_dimensions: false,
            library: Vec::new(),
            bus: BusId(0),
            node: NodeId(0),
            interpreter_node: NodeId(0),
            group_node: NodeId(0),
        });
    }

    fn add_axis(&mut self, name: String, kind: AxisKind) -> AxisId {
        let (max_velocity, max_acceleration, max_jerk) = match kind {
            AxisKind::Spindle => (360_000.0, 120_000.0, 6_000_000.0),
            _ => (500.0, 5000.0, 250_000.0),
        };
        let id = AxisId(self.axes.len() as u16);
        self.axes.push(Axis {
            name,
            number: u32::from(id.0) + 1,
            kind,
            min: f64::NEG_INFINITY,
            max: f64::INFINITY,
            max_velocity,
            max_acceleration,
            max_jerk,
            counts_per_unit: 1000.0,
            stops: Standby::SPINDLE_STOPS,
            bus: BusId(0),
        });
        id
    }
}
