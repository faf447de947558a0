//! One end of the link between two actors.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use tactus_model::message::Message;
use tactus_model::service::{Address, CellTime, Input};

use crate::envelope::{Envelope, Epoch, Incarnation, Payload, Wire};

/// How many messages may be on the way to one peer.
pub const WINDOW: usize = 256;
/// How many messages may wait for one peer's acknowledgement. It is more than credit lets any stream send.
pub const BACKLOG: usize = 16_384;

/// An acknowledgement waits this long for a message to travel with.
const ACKNOWLEDGE_DELAY: Duration = Duration::from_millis(10);
/// It goes at once after so many messages, so that a steady stream never fills the window.
const ACKNOWLEDGE_EVERY: u64 = WINDOW as u64 / 4;
const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_millis(800);
/// So many messages are repeated at first. A peer that is only slow would never catch up if each
/// silence brought it the whole window again.
const FIRST_REPEATS: usize = 8;

/// The numbering of one session, in both directions.
#[derive(Default)]
struct Session {
    /// How many of our messages the peer has acknowledged.
    delivered: u64,
    /// How many messages at the front of the backlog have been sent.
    in_flight: usize,
    /// The numbers of the messages that were repeated last.
    repeated: Range<u64>,
    /// How many of the peer's messages the core has been given.
    received: u64,
    /// How many of those the peer has been told about.
    acknowledged: u64,
    /// The peer's messages that came ahead of a gap.
    early: BTreeMap<u64, Message>,
    acknowledge_at: Option<CellTime>,
}

pub(crate) struct Link {
    address: Address,
    peer: Address,
    epoch: Epoch,
    peer_epoch: Epoch,
    /// `None` until the peer has shown that it knows `epoch`.
    session: Option<Session>,
    has_ever_joined: bool,
    /// Unacknowledged messages, oldest first.
    backlog: VecDeque<Message>,
    /// When to greet or to send again.
    retry_at: Option<CellTime>,
    retry_delay: Duration,
}

/// The backlog has no room.
pub(crate) struct Full;

impl Link {
    pub fn new(address: Address, incarnation: Incarnation, peer: Address) -> Self {
        Self {
            address,
            peer,
            epoch: Epoch { incarnation, generation: 0 },
            peer_epoch: Epoch::default(),
            session: None,
            has_ever_joined: false,
            backlog: VecDeque::new(),
            retry_at: Some(CellTime::ZERO),
            retry_delay: FIRST_RETRY,
        }
    }

    pub fn is_joined(&self) -> bool {
        self.session.is_some()
    }

    pub fn is_settled(&self) -> bool {
        self.is_joined() && self.backlog.is_empty()
    }

    pub fn deadline(&self) -> Option<CellTime> {
        earlier(self.retry_at, self.session.as_ref().and_then(|session| session.acknowledge_at))
    }

    pub fn send(&mut self, now: CellTime, message: Message, wire: &mut Wire) -> Result<(), Full> {
        if self.peer == Address::Orchestrator && !self.is_joined() {
            return Ok(());
        }
        if self.backlog.len() == BACKLOG {
            return Err(Full);
        }
        self.backlog.push_back(message);
        self.transmit(now, wire);
        Ok(())
    }

    /// Ends the session from this side. The peer finds out from the next greeting.
    pub fn give_up(&mut self, now: CellTime) {
        self.epoch.generation += 1;
        self.end_session(now);
    }

    /// Brings the next greeting or repeat forward. A quiet link speaks up too: the peer may have
    /// restarted unnoticed, and would not greet an actor that only borrows from it.
    pub fn hurry(&mut self, now: CellTime) {
        self.session.iter_mut().for_each(|session| session.acknowledge_at = Some(now));
        self.retry_delay = FIRST_RETRY;
        self.retry_at = self.retry_at.map(|_| now);
    }

    /// Takes an envelope from the peer, and adds what the core must hear to `inputs`.
    pub fn receive(&mut self, now: CellTime, envelope: Envelope, inputs: &mut Vec<Input>, wire: &mut Wire) {
        if envelope.to_epoch > self.epoch {
            return self.meet_higher_self(now, envelope.to_epoch, inputs);
        }
        if envelope.from_epoch > self.peer_epoch {
            self.peer_epoch = envelope.from_epoch;
            if self.is_joined() {
                self.end_session(now);
                inputs.push(Input::Lost(self.peer));
            }
        }
        let is_current = envelope.from_epoch == self.peer_epoch && envelope.to_epoch == self.epoch;
        if is_current {
            if !self.is_joined() {
                self.session = Some(Session::default());
                self.has_ever_joined = true;
                self.stop_retrying();
                inputs.push(Input::Joined(self.peer));
            }
            self.take_acknowledgement(envelope.acknowledged);
        }
        match envelope.payload {
            Payload::Greeting => self.announce(wire),
            Payload::Message(number, message) if is_current => {
                self.take_message(now, number, message, inputs, wire);
            }
            // The sender lives in a session that is over, and learns so from the answer.
            Payload::Message(..) if envelope.from_epoch < self.peer_epoch => self.announce(wire),
            Payload::Unreadable if is_current => {
                self.give_up(now);
                inputs.push(Input::Lost(self.peer));
            }
            Payload::Message(..) | Payload::Unreadable | Payload::Acknowledgement => {}
        }
        self.transmit(now, wire);
    }

    /// Greets, repeats and acknowledges, as far as each is due.
    pub fn poll(&mut self, now: CellTime, wire: &mut Wire) {
        if self.retry_at.is_some_and(|due| due <= now) {
            self.retry_at = Some(now + self.retry_delay);
            self.retry_delay = (self.retry_delay * 2).min(LONGEST_RETRY);
            self.repeat(wire);
        }
        if self.session.as_ref().and_then(|session| session.acknowledge_at).is_some_and(|due| due <= now) {
            self.announce(wire);
        }
    }

    /// Sends the oldest messages again, or the greeting.
    fn repeat(&mut self, wire: &mut Wire) {
        let Some(session) = &mut self.session else { return self.announce(wire) };
        let first = session.delivered + 1;
        // Where the last repeats have arrived and nothing behind them has, the gap is long.
        let count = if session.repeated.end == first { 2 * session.repeated.clone().count() } else { 0 };
        session.repeated = first..first + count.max(FIRST_REPEATS).min(session.in_flight) as u64;
        for (index, number) in session.repeated.clone().enumerate() {
            self.post(Payload::Message(number, self.backlog[index].clone()), wire);
        }
    }

    /// The peer knows this actor under a later epoch than its own.
    fn meet_higher_self(&mut self, now: CellTime, known: Epoch, inputs: &mut Vec<Input>) {
        if !self.has_ever_joined {
            // That was an earlier life, and the clock has been set back since.
            self.epoch = Epoch { incarnation: known.incarnation.saturating_add(1), generation: 0 };
            self.hurry(now);
        } else if self.is_joined() {
            // A later life has taken over, and this one must not win the peer back.
            self.give_up(now);
            inputs.push(Input::Lost(self.peer));
        }
    }

    fn end_session(&mut self, now: CellTime) {
        self.session = None;
        self.backlog = VecDeque::new();
        self.retry_at = Some(now);
        self.retry_delay = FIRST_RETRY;
    }

    fn stop_retrying(&mut self) {
        self.retry_at = None;
        self.retry_delay = FIRST_RETRY;
    }

    fn take_acknowledgement(&mut self, acknowledged: u64) {
        let Some(session) = &mut self.session else { return };
        let news = acknowledged.saturating_sub(session.delivered);
        if news == 0 || news > session.in_flight as u64 {
            return;
        }
        session.delivered = acknowledged;
        session.in_flight -= news as usize;
        self.backlog.drain(..news as usize);
        self.stop_retrying();
    }

    fn take_message(
        &mut self,
        now: CellTime,
        number: u64,
        message: Message,
        inputs: &mut Vec<Input>,
        wire: &mut Wire,
    ) {
        let Some(session) = &mut self.session else { return };
        match number.saturating_sub(session.received) {
            0 => {}
            1 => {
                let mut next = Some(message);
                while let Some(message) = next {
                    inputs.push(Input::Message(self.peer, message));
                    session.received += 1;
                    next = session.early.remove(&(session.received + 1));
                }
            }
            ahead if ahead <= WINDOW as u64 => drop(session.early.insert(number, message)),
            _ => {}
        }
        // A repeat is acknowledged too: it means that the last acknowledgement was lost.
        session.acknowledge_at.get_or_insert(now + ACKNOWLEDGE_DELAY);
        if session.received - session.acknowledged >= ACKNOWLEDGE_EVERY {
            self.announce(wire);
        }
    }

    /// Sends what the window has room for, and keeps the retry timer running while anything is on the way.
    fn transmit(&mut self, now: CellTime, wire: &mut Wire) {
        while let Some(session) = &mut self.session
            && session.in_flight < self.backlog.len().min(WINDOW)
        {
            let message = self.backlog[session.in_flight].clone();
            session.in_flight += 1;
            let number = session.delivered + session.in_flight as u64;
            self.post(Payload::Message(number, message), wire);
        }
        if !self.backlog.is_empty() {
            self.retry_at.get_or_insert(now + self.retry_delay);
        }
    }

    /// Tells the peer where this end stands.
    fn announce(&mut self, wire: &mut Wire) {
        self.post(if self.is_joined() { Payload::Acknowledgement } else { Payload::Greeting }, wire);
    }

    fn post(&mut self, payload: Payload, wire: &mut Wire) {
        let acknowledged = self.session.as_mut().map_or(0, |session| {
            session.acknowledge_at = None;
            session.acknowledged = session.received;
            session.received
        });
        let (from_epoch, to_epoch) = (self.epoch, self.peer_epoch);
        wire.push(Envelope {
            from: self.address,
            to: self.peer,
            from_epoch,
            to_epoch,
            acknowledged,
            payload,
        });
    }
}

/// The earlier of two deadlines, where `None` is never.
pub(crate) fn earlier(a: Option<CellTime>, b: Option<CellTime>) -> Option<CellTime> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}
