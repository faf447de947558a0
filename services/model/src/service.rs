//! The shape of every core: a state machine that is told the time and hands out messages.

use std::time::Duration;

use crate::id::{BusId, ChannelId};
use crate::message::Message;

/// Time since the start of a simulation, or in a live cell since the Unix epoch. It never runs back.
pub type CellTime = Duration;

/// An actor of the cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Address {
    /// Whoever commands and watches the cell: the orchestrator, or the simulator in its place.
    Orchestrator,
    /// The keeper of signals, shared variables and leases.
    Board,
    /// A channel.
    Channel(ChannelId),
    /// A channel's interpreter.
    Interpreter(ChannelId),
    /// A channel's axis group.
    Group(ChannelId),
    /// A fieldbus master, which also speaks for its servo.
    Master(BusId),
}

/// What happens to a core.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// A message came. Those of one sender come once each, in the order sent.
    Message(Address, Message),
    /// An actor has come into reach, for the first time or anew, and may know nothing of this one.
    Joined(Address),
    /// An actor has gone or restarted, or messages to or from it have been lost for good.
    Lost(Address),
}

/// The messages that a core wants sent, in order.
pub type Outbox = Vec<(Address, Message)>;

/// A core. It does no I/O, reads no clock and never blocks.
pub trait Service {
    /// Takes one input. The driver calls [`poll`](Self::poll) after one or several of them.
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox);

    /// Does a bounded share of its work and says when to call again, if no input comes first.
    /// `now` itself means that work is left.
    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime>;
}
