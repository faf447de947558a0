//! What a channel can wait for, and the words in which every command explains a wait.

use std::collections::{BTreeSet, VecDeque};

use crate::cell::Cell;
use crate::id::{AxisId, ChannelId};
use crate::op::{Aux, InputCondition};
use crate::port::Port;
use crate::service::CellTime;
use crate::signal::Wait;
use crate::source::Place;
use crate::status::{ChannelState, ChannelStatus};
use crate::variable::Watch;

/// An explanation names no more channels than this in one list, and follows no more of them.
const MAX_NAMED: usize = 6;

/// What ends a wait. The board grants the first four, and the channel the others.
#[derive(Clone, Debug, PartialEq)]
pub enum Need {
    /// Signals, which it uses up.
    Signals(Wait),
    /// The other channels of a meeting.
    Meeting(Meeting),
    /// The release of all of these axes and spindles.
    Axes(Vec<AxisId>),
    /// A write to a shared variable.
    Change(Watch),
    /// An input of the channel's bus.
    Input {
        /// The input.
        port: Port,
        /// What it is to do.
        until: InputCondition,
        /// Whether the wait ends by itself when its time is up.
        has_timeout: bool,
    },
    /// The operator's or line software's answer to a word.
    Acknowledgement(Aux),
}

/// A point that channels leave together. It leaves nothing on the board that a reset could strand.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meeting {
    /// Its M code.
    pub code: u32,
    /// In order, each once, and with the channel that waits.
    pub party: Vec<ChannelId>,
}

/// A wait that keeps a channel's axes standing.
#[derive(Clone, Debug, PartialEq)]
pub struct Waiting {
    /// What would end it.
    pub need: Need,
    /// The channels that have yet to do their part. Empty where any channel could, or none.
    pub from: Vec<ChannelId>,
    /// Whether the board has found that no program can end it.
    pub is_deadlock: bool,
}

/// What a channel did towards the end of another's wait.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    /// The channel.
    pub channel: ChannelId,
    /// The line that sent, wrote, released or arrived.
    pub place: Place,
    /// When the board heard of it.
    pub time: CellTime,
}

impl Need {
    /// In words that go on from "waits for".
    pub fn describe(&self, cell: &Cell) -> String {
        match self {
            Self::Signals(Wait { id, senders }) if senders.is_empty() => format!("broadcast signal {id}"),
            Self::Signals(Wait { id, .. }) => format!("signal {id}"),
            Self::Meeting(Meeting { code, .. }) => format!("meeting point M{code}"),
            Self::Axes(axes) => list(["axis", "axes"], axes.iter().map(|&axis| &*cell[axis].name)),
            Self::Change(watch) => format!("`{}` to hold", watch.condition),
            Self::Input { port, until, .. } => {
                let port = match port {
                    Port::Digital(number) => format!("input {number}"),
                    Port::Analog(number) => format!("analogue input {number}"),
                };
                port + match until {
                    InputCondition::Now => "",
                    InputCondition::High => " to be on",
                    InputCondition::Low => " to be off",
                    InputCondition::Rise => " to go on",
                    InputCondition::Fall => " to go off",
                }
            }
            Self::Acknowledgement(word) => format!("the acknowledgement of {word}"),
        }
    }

    /// Whether something other than the cell's programs may end the wait.
    pub fn is_external(&self, cell: &Cell) -> bool {
        match self {
            Self::Signals(wait) => cell.external_signals.contains(&wait.id),
            Self::Change(watch) => {
                watch.names.iter().filter_map(|name| cell.variable(name)).any(|variable| variable.is_external)
            }
            Self::Meeting(_) | Self::Axes(_) => false,
            Self::Input { .. } | Self::Acknowledgement(_) => true,
        }
    }
}

impl Waiting {
    /// What is missing and from whom, in words that go on from "waits for".
    pub fn describe(&self, cell: &Cell) -> String {
        let need = self.need.describe(cell);
        let channels = list(["channel", "channels"], self.from.iter().map(|&channel| &*cell[channel].name));
        match self.need {
            _ if self.from.is_empty() => need,
            Need::Meeting(_) => format!("{channels} to reach {need}"),
            _ => format!("{need} from {channels}"),
        }
    }

    /// As [`describe`](Self::describe), and then what keeps those channels, and the ones that they
    /// wait for. `status_of` gives `None` for a channel that is offline.
    pub fn explain<'a>(
        &self,
        cell: &Cell,
        waiter: ChannelId,
        status_of: impl Fn(ChannelId) -> Option<&'a ChannelStatus>,
    ) -> String {
        let mut words = self.describe(cell);
        let mut told = BTreeSet::from([waiter]);
        let mut untold: VecDeque<_> = self.from.iter().copied().collect();
        while let Some(channel) = untold.pop_front() {
            if !told.insert(channel) {
                continue;
            }
            if told.len() > MAX_NAMED + 1 {
                return words + "; and so on";
            }
            let status = status_of(channel);
            if let Some(hindrance) =
                status.map_or(Some("is offline".into()), |status| hindrance(cell, status))
            {
                words += &format!("; channel {} {hindrance}", cell[channel].name);
            }
            untold.extend(status.iter().flat_map(|status| &status.waiting).flat_map(|wait| &wait.from));
        }
        words
    }
}

/// Why a channel does not get on; `None` while it does.
fn hindrance(cell: &Cell, status: &ChannelStatus) -> Option<String> {
    let at = status.place.as_ref().map(|place| format!(" at {place}")).unwrap_or_default();
    Some(match (&status.waiting, status.state) {
        (Some(waiting), _) => format!("waits{at} for {}", waiting.describe(cell)),
        (None, ChannelState::Idle) if status.run.is_some() => "has ended".into(),
        (None, ChannelState::Idle) => "has no program".into(),
        (None, ChannelState::Fault) => format!("has failed{at}"),
        (None, ChannelState::Held) => format!("is held{at}"),
        (None, ChannelState::Running | ChannelState::Waiting) => return None,
    })
}

/// Such as `axis X1` and `axes X1, Y1 and Z1`.
fn list<'a>([one, many]: [&str; 2], names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let surplus = names.len().saturating_sub(MAX_NAMED);
    match names.take(MAX_NAMED).collect::<Vec<_>>().as_slice() {
        [] => String::new(),
        [name] => format!("{one} {name}"),
        names if surplus > 0 => format!("{many} {} and {surplus} more", names.join(", ")),
        [others @ .., last] => format!("{many} {} and {last}", others.join(", ")),
    }
}
