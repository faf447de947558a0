//! What channels and buses tell the outside about themselves.

use crate::id::{AxisId, RunId};
use crate::memory::Variables;
use crate::op::Aux;
use crate::port::Port;
use crate::service::CellTime;
use crate::source::{Diagnostic, Place};
use crate::wait::Waiting;

/// The state of a channel, which the channel alone decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ChannelState {
    /// No program runs.
    #[default]
    Idle,
    /// A program runs, or the axes are still braking.
    Running,
    /// The axes stand, and something is missing: see [`Need`](crate::wait::Need).
    Waiting,
    /// The axes stand after a hold or at a program stop.
    Held,
    /// The axes stand after an error. Only a reset leaves this state.
    Fault,
}

/// A channel as it is now.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelStatus {
    /// Its state.
    pub state: ChannelState,
    /// The present run, or the last.
    pub run: Option<RunId>,
    /// The line being travelled.
    pub place: Option<Place>,
    /// What keeps its axes standing.
    pub waiting: Option<Waiting>,
    /// The word that is to be acknowledged.
    pub handshake: Option<Aux>,
    /// Whether a program stop holds it.
    pub program_stop: bool,
    /// The override, as a factor.
    pub feed_override: f64,
    /// The cause of a fault.
    pub error: Option<Diagnostic>,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    /// At the program's end.
    Done,
    /// By a reset.
    Reset,
    /// By a fault.
    Failed(Diagnostic),
}

/// The last word on a run, sent once its axes stand and after all of its events.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The run.
    pub run: RunId,
    /// When it ended.
    pub time: CellTime,
    /// How it ended.
    pub ending: Ending,
    /// Each axis by its name in the channel, with modulo axes from 0 to 360.
    pub position: Vec<(String, f64)>,
    /// The cell axis behind each of those.
    pub axes: Vec<AxisId>,
    /// As they stood just before the end.
    pub variables: Variables,
}

/// An axis's set point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct AxisStatus {
    /// The axis.
    pub axis: AxisId,
    /// In machine coordinates, not wrapped.
    pub position: f64,
    /// Per second.
    pub velocity: f64,
}

/// A bus as it is now.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BusStatus {
    /// Every axis on it.
    pub axes: Vec<AxisStatus>,
    /// The outputs that have been set.
    pub outputs: Vec<(Port, f64)>,
    /// How many cycles began a whole period late or more.
    pub late_cycles: u64,
    /// In how many a path was slower only because its next pieces had not come.
    pub starved_cycles: u64,
}
