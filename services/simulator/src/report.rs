//! What a simulation tells, while it runs and at its end.

use tactus_model::event::Event;
use tactus_model::id::{BusId, ChannelId};
use tactus_model::memory::Variables;
use tactus_model::op::Op;
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_model::source::Diagnostic;
use tactus_model::status::ChannelStatus;
use tactus_model::wait::Cause;

use crate::flow::Flow;

/// Hears what happens, in order. Every method does nothing unless it is given a body.
pub trait Observer {
    /// A channel has begun a move, a dwell, an auxiliary word or a message.
    fn event(&mut self, _channel: ChannelId, _event: &Event) {}

    /// The path of a channel has reached an op, of whatever kind.
    fn op(&mut self, _channel: ChannelId, _op: &Op) {}

    /// A program has warned, or a channel has refused a step of the scenario.
    fn warning(&mut self, _channel: ChannelId, _warning: &Diagnostic) {}

    /// A channel's status has changed.
    fn status(&mut self, _time: CellTime, _channel: ChannelId, _status: &ChannelStatus) {}

    /// A wait of a channel has been granted, and this is what another channel did for it.
    fn grant(&mut self, _time: CellTime, _channel: ChannelId, _cause: &Cause) {}

    /// Whether [`trace`](Self::trace) is to be called. It is asked once.
    fn wants_trace(&self) -> bool {
        false
    }

    /// The set position of every cell axis, not wrapped, after all else that a cycle has brought.
    /// The first row is at rest.
    fn trace(&mut self, _time: CellTime, _positions: &[f64]) {}

    /// Called about ten times in each virtual second, for showing progress.
    fn progress(&mut self, _time: CellTime) {}
}

/// Hears nothing.
impl Observer for () {}

/// How a simulation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every program has ended or was reset.
    Done,
    /// A program has failed, whatever became of the others.
    Error,
    /// Some programs can never go on.
    Deadlock,
    /// Time was up.
    Until,
}

impl Verdict {
    /// As the report's `status` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::Error => "error",
            Self::Deadlock => "deadlock",
            Self::Until => "until",
        }
    }
}

/// The cell at the end of a simulation.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// How it ended.
    pub verdict: Verdict,
    /// When it ended.
    pub time: CellTime,
    /// Every cell axis in order, with modulo axes and spindles from 0 to 360.
    pub axes: Vec<f64>,
    /// The outputs that have been set.
    pub outputs: Vec<(BusId, Port, f64)>,
    /// Every channel in order, with or without a program.
    pub channels: Vec<ChannelReport>,
    /// Where the time went.
    pub flow: Flow,
}

/// A channel at the end of a simulation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ChannelReport {
    /// Each axis by its name in the channel, with modulo axes from 0 to 360.
    pub position: Vec<(String, f64)>,
    /// As they stood just before the program's end, or now if it has not ended.
    pub variables: Variables,
    /// Why its program failed.
    pub error: Option<Diagnostic>,
    /// Where and for what it waits, if it can never go on.
    pub stuck: Option<Diagnostic>,
}
