//! The board: the one place in a cell where signals lie and waits are granted.

mod store;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use store::MAX_SIGNALS_PER_SENDER;
use store::{Full, Store};
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::message::{Message, ToBoard, ToChannel};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::signal::{Posting, Signal, Wait};

/// Keeps signals until they are used up or removed, and grants waits in the order they came.
#[derive(Debug)]
pub struct Board {
    cell: Arc<Cell>,
    store: Store,
    /// By signal number, oldest first. A channel has at most two: its decoder's and its path's.
    waiters: BTreeMap<u32, Vec<Waiter>>,
}

#[derive(Debug)]
struct Waiter {
    channel: ChannelId,
    ticket: u64,
    wait: Wait,
}

impl Board {
    /// An empty board.
    pub fn new(cell: Arc<Cell>) -> Self {
        Self { cell, store: Store::default(), waiters: BTreeMap::new() }
    }

    fn hear(&mut self, channel: ChannelId, message: ToBoard, outbox: &mut Outbox) {
        match message {
            ToBoard::Post(Posting::Send(signal)) => {
                let refusal = self.put_up(channel, &signal).err();
                outbox.push((Address::Channel(channel), ToChannel::Posted { refusal }.into()));
                self.serve_waiters(signal.id, outbox);
            }
            ToBoard::Post(Posting::Remove(removal)) => {
                self.store.remove(&removal);
                outbox.push((Address::Channel(channel), ToChannel::Posted { refusal: None }.into()));
            }
            ToBoard::Post(Posting::Write(_)) => {
                let refusal = Some("shared variables are not supported".into());
                outbox.push((Address::Channel(channel), ToChannel::Posted { refusal }.into()));
            }
            ToBoard::Wait { ticket, wait, stay } => {
                let waiter = Waiter { channel, ticket, wait };
                if !grant(&mut self.store, &waiter, outbox) {
                    outbox.push((Address::Channel(channel), ToChannel::Missing { ticket }.into()));
                    if stay {
                        self.waiters.entry(waiter.wait.id).or_default().push(waiter);
                    }
                }
            }
            ToBoard::Withdraw => self.withdraw(channel),
            ToBoard::Reset => {
                self.withdraw(channel);
                self.store.reset(channel);
            }
        }
    }

    fn put_up(&mut self, sender: ChannelId, signal: &Signal) -> Result<(), String> {
        let id = signal.id;
        if signal.receivers.iter().any(|receiver| receiver.index() >= self.cell.channels.len()) {
            return Err(format!("signal {id} is addressed to a channel that the board's cell does not have"));
        }
        self.store.add(sender, signal).map_err(|Full| {
            format!("no room for signal {id}: a channel may have {MAX_SIGNALS_PER_SENDER} unused signals")
        })
    }

    fn serve_waiters(&mut self, id: u32, outbox: &mut Outbox) {
        let Some(waiters) = self.waiters.get_mut(&id) else { return };
        waiters.retain(|waiter| !grant(&mut self.store, waiter, outbox));
        if waiters.is_empty() {
            self.waiters.remove(&id);
        }
    }

    fn withdraw(&mut self, channel: ChannelId) {
        self.waiters.retain(|_, waiters| {
            waiters.retain(|waiter| waiter.channel != channel);
            !waiters.is_empty()
        });
    }
}

/// Ends a wait if its signals are all there.
fn grant(store: &mut Store, waiter: &Waiter, outbox: &mut Outbox) -> bool {
    let Some(parameters) = store.take(waiter.channel, &waiter.wait) else { return false };
    let granted = ToChannel::Granted { ticket: waiter.ticket, parameters };
    outbox.push((Address::Channel(waiter.channel), granted.into()));
    true
}

impl Service for Board {
    fn handle(&mut self, _now: CellTime, input: Input, outbox: &mut Outbox) {
        match input {
            Input::Message(Address::Channel(channel), Message::Board(message)) => {
                self.hear(channel, message, outbox);
            }
            // A wait that nobody would hear granted must not use up a signal.
            Input::Lost(Address::Channel(channel)) => self.withdraw(channel),
            _ => {}
        }
    }

    fn poll(&mut self, _now: CellTime, _outbox: &mut Outbox) -> Option<CellTime> {
        None
    }
}
