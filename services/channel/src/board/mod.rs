//! The board: the one place in a cell where signals, shared variables and leases lie, and where
//! waits for them are granted. As it alone orders all of these, it also finds deadlocks.

mod deadlock;
mod leases;
mod store;
mod variables;
mod waits;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use leases::Leases;
pub use store::MAX_SIGNALS_PER_SENDER;
use store::{Full, Store};
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::message::{Activity, Message, ToBoard, ToChannel};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::signal::{Posting, Signal};
use tactus_model::source::Place;
use tactus_model::wait::Cause;
pub use variables::MAX_VARIABLES;
use variables::SharedVariables;
use waits::{Topic, Waiter};

/// A review goes through every wait, so a busy board spaces them out. No grant waits for one.
const REVIEW_INTERVAL: Duration = Duration::from_millis(20);

/// Keeps what channels share, and grants waits in the order they came.
#[derive(Debug)]
pub struct Board {
    cell: Arc<Cell>,
    store: Store,
    variables: SharedVariables,
    leases: Leases,
    /// Oldest first. A channel has at most two: its decoder's and its path's.
    waiters: BTreeMap<Topic, Vec<Waiter>>,
    /// By channel.
    activities: Vec<Activity>,
    /// Whether anything has happened since the last review of the waits.
    has_news: bool,
    next_review: CellTime,
}

impl Board {
    /// A board without signals, which has yet to hear who holds which axis.
    pub fn new(cell: Arc<Cell>) -> Self {
        Self {
            store: Store::default(),
            variables: SharedVariables::new(&cell),
            leases: Leases::new(&cell),
            waiters: BTreeMap::new(),
            activities: vec![Activity::Free; cell.channels.len()],
            has_news: false,
            next_review: CellTime::ZERO,
            cell,
        }
    }

    fn hear(&mut self, now: CellTime, channel: ChannelId, message: ToBoard, outbox: &mut Outbox) {
        let cause = |place: Option<Place>| place.map(|place| Cause { channel, place, time: now });
        match message {
            ToBoard::Post(place, posting) => {
                let posted = self.post(channel, posting, cause(place));
                tell(channel, ToChannel::Posted { refusal: posted.clone().err() }, outbox);
                if let Ok(Some(topic)) = posted {
                    self.serve(topic, now, outbox);
                }
            }
            ToBoard::Wait { ticket, place, need, stay } => {
                self.take_wait(Waiter::new(channel, ticket, place, need), stay, now, outbox);
            }
            ToBoard::Holds(leases) => {
                for (loser, lease) in self.leases.report(channel, &leases) {
                    tell(loser, ToChannel::Revoked(vec![lease]), outbox);
                }
                self.serve(Topic::Axes, now, outbox);
            }
            ToBoard::Release(place, leases) => {
                self.leases.release(channel, &leases, cause(place).as_ref());
                self.serve(Topic::Axes, now, outbox);
            }
            ToBoard::Activity(activity) => self.activities[channel.index()] = activity,
            ToBoard::Withdraw(ticket) => self.withdraw(channel, ticket),
            ToBoard::Reset => {
                self.withdraw(channel, None);
                self.store.reset(channel);
            }
        }
    }

    /// Carries a posting out, and says which waits it may end.
    fn post(
        &mut self,
        sender: ChannelId,
        posting: Posting,
        cause: Option<Cause>,
    ) -> Result<Option<Topic>, String> {
        match posting {
            Posting::Send(signal) => {
                self.put_up(sender, &signal, cause).map(|()| Some(Topic::Signal(signal.id)))
            }
            Posting::Write(writes) => {
                self.variables.write(&self.cell, writes, cause.as_ref()).map(|()| Some(Topic::Variables))
            }
            Posting::Remove(removal) => {
                self.store.remove(&removal);
                Ok(None)
            }
        }
    }

    fn put_up(&mut self, sender: ChannelId, signal: &Signal, cause: Option<Cause>) -> Result<(), String> {
        let id = signal.id;
        if signal.receivers.iter().any(|receiver| receiver.index() >= self.cell.channels.len()) {
            return Err(format!("signal {id} is addressed to a channel that the board's cell does not have"));
        }
        self.store.add(sender, signal, cause).map_err(|Full| {
            format!("no room for signal {id}: a channel may have {MAX_SIGNALS_PER_SENDER} unused signals")
        })
    }
}

fn tell(channel: ChannelId, message: ToChannel, outbox: &mut Outbox) {
    outbox.push((Address::Channel(channel), message.into()));
}

impl Service for Board {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        self.has_news = true;
        match input {
            Input::Message(Address::Channel(channel), Message::Board(message)) => {
                self.hear(now, channel, message, outbox);
            }
            // A wait that nobody would hear granted must not use up a signal. Its axes stay its own,
            // as it may still be moving them.
            Input::Lost(Address::Channel(channel)) => {
                self.withdraw(channel, None);
                self.activities[channel.index()] = Activity::Free;
            }
            _ => {}
        }
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        if !self.has_news || self.waiters.is_empty() {
            return None;
        }
        if now < self.next_review {
            return Some(self.next_review);
        }
        (self.has_news, self.next_review) = (false, now + REVIEW_INTERVAL);
        self.review(outbox);
        None
    }
}
