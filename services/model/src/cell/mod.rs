//! A cell as its file describes it, checked and with every name resolved.

mod binding;
mod builtin;
mod dialect;
mod file;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;
use std::sync::Arc;

pub use binding::{Acknowledger, Binding, Code, MeetingPoints, PartyWord, Synchronisation};
pub use dialect::{Dialect, Family};

use crate::geometry::Layout;
use crate::id::{AxisId, BusId, ChannelId, NodeId};
use crate::memory::{Memory, Value};
use crate::port::Port;
use crate::service::Address;
use crate::standby::Standby;

/// Machines that work together. It has at least one channel, one node and one bus.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    /// Its name.
    pub name: String,
    /// The servo period, in seconds.
    pub cycle: f64,
    /// Seconds after which a servo stops a path whose channel it no longer hears.
    pub watchdog: f64,
    /// By [`AxisId`].
    pub axes: Vec<Axis>,
    /// By [`ChannelId`].
    pub channels: Vec<Channel>,
    /// By [`NodeId`].
    pub nodes: Vec<Node>,
    /// By [`BusId`].
    pub buses: Vec<Bus>,
    /// Where the board runs.
    pub board: NodeId,
    /// The folder with the certificates for `tls/` endpoints.
    pub certificates: String,
    /// The shared variables, by name. In a cell that declares none, every name is one.
    pub variables: BTreeMap<String, SharedVariable>,
    /// The numbers of the signals that may come from outside the programs that run together.
    pub external_signals: BTreeSet<u32>,
}

/// A variable that all channels share, with its elements and members.
#[derive(Clone, Debug, PartialEq)]
pub struct SharedVariable {
    /// Its value until it is written. Elements and members start at zero or empty text, as this is.
    pub initial: Value,
    /// Whether something outside the programs writes it, so that a wait for it is no deadlock.
    pub is_external: bool,
    /// Whether it is read and written in path time.
    pub is_synchronous: bool,
}

/// An axis or a spindle. At most one channel names it.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    /// Unique in the cell.
    pub name: String,
    /// For dialects that use one.
    pub number: u32,
    /// How it moves.
    pub kind: AxisKind,
    /// The lower end of its travel; may be infinite.
    pub min: f64,
    /// The upper end of its travel; may be infinite.
    pub max: f64,
    /// Per second.
    pub max_velocity: f64,
    /// Per second squared.
    pub max_acceleration: f64,
    /// Per second cubed; may be infinite.
    pub max_jerk: f64,
    /// The encoder's scale.
    pub counts_per_unit: f64,
    /// When it stops turning, if it is a spindle.
    pub stops: Standby<bool>,
    /// Where its drive is.
    pub bus: BusId,
}

/// How an axis moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AxisKind {
    /// In millimetres.
    Linear,
    /// In degrees, with turns counted.
    Rotary,
    /// In degrees, from 0 to 360.
    Modulo,
    /// In degrees, at a speed.
    Spindle,
}

impl AxisKind {
    /// A position as users see it: that of a modulo axis or a spindle lies from 0 to 360.
    pub fn reported(self, position: f64) -> f64 {
        match self {
            Self::Linear | Self::Rotary => position,
            // `rem_euclid` alone rounds a tiny negative angle up to 360.
            Self::Modulo | Self::Spindle => position.rem_euclid(360.0) % 360.0,
        }
    }
}

/// An NC channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    /// Unique in the cell.
    pub name: String,
    /// What programs call it.
    pub number: u32,
    /// `None` leaves it to detection.
    pub dialect: Option<Dialect>,
    /// `None` reads as LinuxCNC does, with a warning where another family would differ much.
    pub family: Option<Family>,
    /// What a length without a decimal point is multiplied by.
    pub integer_unit: f64,
    /// The axes that it holds at the start of a program.
    pub layout: Arc<Layout>,
    /// Its spindles by name, the main one first.
    pub spindles: Vec<(String, AxisId)>,
    /// The largest deviation from the path, until a program sets another.
    pub tolerance: f64,
    /// The tools and offsets that it starts with.
    pub memory: Memory,
    /// Whether a tool that nothing has defined has no size, with a warning, instead of being an error.
    pub assumes_tools: bool,
    /// M codes that wait for an acknowledgement.
    pub handshake: Vec<u32>,
    /// The values of outputs while the path cannot go on; `None` keeps what the program has set.
    pub outputs: Vec<(Port, Standby<Option<f64>>)>,
    /// What its words do beyond being reported.
    pub codes: BTreeMap<Code, Binding>,
    /// The meeting points that it knows. No two share a code.
    pub meetings: Vec<Arc<MeetingPoints>>,
    /// Whether blocks marked with `/` are left out.
    pub block_skip: bool,
    /// Whether `M1` stops.
    pub optional_stop: bool,
    /// Whether `G90` and `G91` may share a block, each acting on the words after it.
    pub mixed_dimensions: bool,
    /// Folders with subprograms, searched after the caller's own.
    pub library: Vec<String>,
    /// The bus of its first axis, which also has its inputs and outputs.
    pub bus: BusId,
    /// Where the channel runs.
    pub node: NodeId,
    /// Where its interpreter runs.
    pub interpreter_node: NodeId,
    /// Where its axis group runs.
    pub group_node: NodeId,
}

impl Channel {
    /// The meeting points that have this M code.
    pub fn meeting_points(&self, code: u32) -> Option<&MeetingPoints> {
        self.meetings.iter().map(|points| &**points).find(|points| points.codes.contains(&code))
    }

    /// Whether the cell file gives this M code a meaning, which makes it the builder's.
    pub fn claims(&self, code: u32) -> bool {
        self.handshake.contains(&code)
            || self.codes.contains_key(&('M', Some(code)))
            || self.meeting_points(code).is_some()
    }

    /// Its path axes, then its spindles.
    pub fn cell_axes(&self) -> impl Iterator<Item = AxisId> {
        self.layout.axes.iter().map(|axis| axis.axis).chain(self.spindles.iter().map(|(_, axis)| *axis))
    }
}

/// A process that hosts actors.
#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    /// Unique in the cell.
    pub name: String,
    /// Its Zenoh endpoint. `None` in a cell without placement, which runs in one process.
    pub listen: Option<String>,
}

impl Node {
    /// Whether it talks over mutual TLS. The nodes of a cell all do, or none.
    pub fn uses_tls(&self) -> bool {
        self.listen.as_ref().is_some_and(|endpoint| endpoint.starts_with("tls/"))
    }

    /// The host and the port of its endpoint.
    pub fn address(&self) -> Option<(&str, u16)> {
        let (host, port) = self.listen.as_ref()?.split_once('/')?.1.rsplit_once(':')?;
        Some((host.trim_matches(['[', ']']), port.parse().ok()?))
    }
}

/// A fieldbus master with its realtime loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    /// Unique in the cell.
    pub name: String,
    /// Where it runs.
    pub node: NodeId,
    /// What is on the wire.
    pub kind: BusKind,
}

/// What is on a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusKind {
    /// Simulated, ideal drives.
    Sim,
}

impl Cell {
    /// The default of `watchdog`.
    pub const WATCHDOG: f64 = 0.2;

    /// Every axis's id.
    pub fn axis_ids(&self) -> impl Iterator<Item = AxisId> + use<> {
        (0..self.axes.len() as u16).map(AxisId)
    }

    /// Every channel's id.
    pub fn channel_ids(&self) -> impl Iterator<Item = ChannelId> + use<> {
        (0..self.channels.len() as u16).map(ChannelId)
    }

    /// Every bus's id.
    pub fn bus_ids(&self) -> impl Iterator<Item = BusId> + use<> {
        (0..self.buses.len() as u16).map(BusId)
    }

    /// Every node's id.
    pub fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u16).map(NodeId)
    }

    /// The axis of this name.
    pub fn axis_named(&self, name: &str) -> Option<AxisId> {
        self.axis_ids().find(|&axis| self[axis].name == name)
    }

    /// The channel of this name.
    pub fn channel_named(&self, name: &str) -> Option<ChannelId> {
        self.channel_ids().find(|&channel| self[channel].name == name)
    }

    /// The declaration that covers a shared variable.
    pub fn variable(&self, name: &str) -> Option<&SharedVariable> {
        self.variables.get(crate::variable::root(name))
    }

    /// The declared shared variables, with the values that they start with.
    pub fn initial_variables(&self) -> impl Iterator<Item = (String, Value)> {
        self.variables.iter().map(|(name, variable)| (name.clone(), variable.initial.clone()))
    }

    /// Says why there is no shared variable of this name.
    pub fn check_variable(&self, name: &str) -> Result<(), String> {
        if self.variables.is_empty() || self.variable(name).is_some() {
            return Ok(());
        }
        Err(format!("the cell file declares no shared variable `{}`", crate::variable::root(name)))
    }

    /// The node that hosts an actor. The orchestrator is on none.
    pub fn host(&self, actor: Address) -> Option<NodeId> {
        match actor {
            Address::Orchestrator => None,
            Address::Board => Some(self.board),
            Address::Channel(channel) => Some(self[channel].node),
            Address::Interpreter(channel) => Some(self[channel].interpreter_node),
            Address::Group(channel) => Some(self[channel].group_node),
            Address::Master(bus) => Some(self[bus].node),
        }
    }
}

macro_rules! index_by {
    ($($id:ty => $list:ident: $item:ty),*) => {$(
        impl Index<$id> for Cell {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$list[id.index()]
            }
        }
    )*};
}

index_by!(AxisId => axes: Axis, ChannelId => channels: Channel, NodeId => nodes: Node, BusId => buses: Bus);
