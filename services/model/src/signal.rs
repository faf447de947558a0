//! Signals between channels. The board keeps them until they are used up or removed.

use std::ops::RangeInclusive;

use crate::id::ChannelId;
use crate::variable::Write;

/// Values that travel with a signal, each under its index.
pub type Parameters = Vec<(u8, f64)>;

/// A signal as sent.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// Its number.
    pub id: u32,
    /// Each entry makes one signal. None makes a broadcast.
    pub receivers: Vec<ChannelId>,
    /// How many waits it ends. Without a count: one, or any number for a broadcast.
    pub count: Option<u32>,
    /// The values that it carries.
    pub parameters: Parameters,
    /// Whether it outlives a reset of its receiver.
    pub keep_at_reset: bool,
}

/// What a wait needs.
#[derive(Clone, Debug, PartialEq)]
pub struct Wait {
    /// The signal's number.
    pub id: u32,
    /// A signal is needed from each entry. With none, a broadcast is needed.
    pub senders: Vec<ChannelId>,
}

/// Signals to take off the board.
#[derive(Clone, Debug, PartialEq)]
pub struct Removal {
    /// Their numbers.
    pub ids: RangeInclusive<u32>,
    /// Whether all that match go, or only the oldest for each receiver.
    pub all: bool,
    /// Whom they are addressed to. With none, broadcasts are meant.
    pub receivers: Vec<ChannelId>,
}

/// A change to the board that never waits.
#[derive(Clone, Debug, PartialEq)]
pub enum Posting {
    /// Puts a signal up.
    Send(Signal),
    /// Takes signals down.
    Remove(Removal),
    /// Writes shared variables, in order and as one change.
    Write(Vec<Write>),
}
