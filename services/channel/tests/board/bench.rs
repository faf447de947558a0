//! A board for the channels 0 to 2, each of which has ten axes.

use std::sync::Arc;
use std::time::Duration;

use tactus_channel::Board;
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::message::{Grant, Message, ToBoard, ToChannel};
use tactus_model::service::{Address, CellTime, Input, Service};
use tactus_model::signal::{Posting, Signal};
use tactus_model::source::Place;
use tactus_model::wait::Need;

pub struct Bench {
    board: Board,
    now: CellTime,
}

pub fn ids(channels: &[u16]) -> Vec<ChannelId> {
    channels.iter().copied().map(ChannelId).collect()
}

pub fn signal(id: u32, receivers: &[u16]) -> Signal {
    Signal { id, receivers: ids(receivers), count: None, parameters: Vec::new(), keep_at_reset: false }
}

pub fn cell() -> Cell {
    Cell::builtin(&["a", "b", "c"])
}

/// The channels whose waits these answers grant.
pub fn granted(answers: &[(u16, ToChannel)]) -> Vec<u16> {
    let grants = answers.iter().filter(|(_, answer)| matches!(answer, ToChannel::Granted { .. }));
    grants.map(|(channel, _)| *channel).collect()
}

impl Bench {
    pub fn new() -> Self {
        Self::of(cell())
    }

    pub fn of(cell: Cell) -> Self {
        Self { board: Board::new(Arc::new(cell)), now: CellTime::ZERO }
    }

    /// Returns all that the board says to it, a second after the input before.
    pub fn input(&mut self, input: Input) -> Vec<(u16, ToChannel)> {
        let mut outbox = Vec::new();
        self.now += Duration::from_secs(1);
        self.board.handle(self.now, input, &mut outbox);
        assert_eq!(self.board.poll(self.now, &mut outbox), None);
        let open = |sent| match sent {
            (Address::Channel(ChannelId(channel)), Message::Channel(message)) => (channel, message),
            other => panic!("the board sent {other:?}"),
        };
        outbox.into_iter().map(open).collect()
    }

    pub fn tell(&mut self, channel: u16, message: ToBoard) -> Vec<(u16, ToChannel)> {
        self.input(Input::Message(Address::Channel(ChannelId(channel)), message.into()))
    }

    pub fn post(&mut self, channel: u16, posting: Posting) -> Vec<(u16, ToChannel)> {
        self.tell(channel, ToBoard::Post(Some(Place::new("part.nc", 1)), posting))
    }

    /// Returns the channels whose waits it ends.
    pub fn send(&mut self, sender: u16, signal: Signal) -> Vec<u16> {
        let answers = self.post(sender, Posting::Send(signal));
        assert_eq!(answers[0], (sender, ToChannel::Posted { refusal: None }));
        granted(&answers)
    }

    /// A wait with the ticket 1.
    pub fn wait(&mut self, channel: u16, need: Need, stay: bool) -> Vec<(u16, ToChannel)> {
        self.tell(channel, ToBoard::Wait { ticket: 1, place: Place::new("part.nc", 2), need, stay })
    }

    /// What a wait is granted at once.
    pub fn grant(&mut self, channel: u16, need: Need, stay: bool) -> Option<Grant> {
        match self.wait(channel, need, stay).remove(0).1 {
            ToChannel::Granted { grant, .. } => Some(grant),
            _ => None,
        }
    }
}
