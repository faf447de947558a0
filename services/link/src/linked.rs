//! A core with its links.

use std::collections::BTreeMap;

use tactus_model::cell::Cell;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};

use crate::envelope::{Envelope, Incarnation, Wire};
use crate::link::{Full, Link, earlier};
use crate::topology::peers;

/// A core whose messages are numbered, acknowledged, repeated and bounded.
///
/// The driver calls [`poll`](Self::poll) first, again after any other calls, and again by the time
/// that it names. It carries every envelope that appears on the wire to the
/// [`receive`](Self::receive) of its receiver. The core hears `Joined` of a peer before any of its
/// messages. A link with nothing to say is silent and sets no deadline.
pub struct Linked<S> {
    service: S,
    address: Address,
    incarnation: Incarnation,
    links: BTreeMap<Address, Link>,
    /// No link has work before this. It spares a look at every link in every poll.
    links_due: Option<CellTime>,
    inputs: Vec<Input>,
    outbox: Outbox,
}

impl<S: Service> Linked<S> {
    /// Wraps the core of the actor at `address`. It greets its [`peers`] until they answer.
    pub fn new(cell: &Cell, address: Address, incarnation: Incarnation, service: S) -> Self {
        let link = |peer| (peer, Link::new(address, incarnation, peer));
        Self {
            service,
            address,
            incarnation,
            links: peers(cell, address).into_iter().map(link).collect(),
            links_due: Some(CellTime::ZERO),
            inputs: Vec::new(),
            outbox: Outbox::new(),
        }
    }

    /// Whose core this is.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The core.
    pub fn service(&self) -> &S {
        &self.service
    }

    /// The core, for calls that send nothing.
    pub fn service_mut(&mut self) -> &mut S {
        &mut self.service
    }

    /// Whether every peer has joined and has acknowledged all that was sent to it.
    pub fn is_settled(&self) -> bool {
        self.links.values().all(Link::is_settled)
    }

    /// Takes an envelope from the network.
    pub fn receive(&mut self, now: CellTime, envelope: Envelope, wire: &mut Wire) {
        if envelope.to != self.address {
            return;
        }
        let mut inputs = std::mem::take(&mut self.inputs);
        self.with_link(envelope.from, |link| link.receive(now, envelope, &mut inputs, wire));
        for input in inputs.drain(..) {
            self.service.handle(now, input, &mut self.outbox);
        }
        self.inputs = inputs;
        self.send_outbox(now, wire);
    }

    /// Polls the core and the links, and says when to call again. `now` itself means that work is left.
    pub fn poll(&mut self, now: CellTime, wire: &mut Wire) -> Option<CellTime> {
        let mut core_due = self.service.poll(now, &mut self.outbox);
        if self.send_outbox(now, wire) {
            core_due = Some(now);
        }
        if self.links_due.is_some_and(|due| due <= now) {
            self.links_due = self.links.values_mut().fold(None, |due, link| {
                link.poll(now, wire);
                earlier(due, link.deadline())
            });
        }
        earlier(core_due, self.links_due)
    }

    /// Calls the core from outside, and sends what it puts in the outbox.
    pub fn act<T>(
        &mut self,
        now: CellTime,
        wire: &mut Wire,
        call: impl FnOnce(&mut S, &mut Outbox) -> T,
    ) -> T {
        let result = call(&mut self.service, &mut self.outbox);
        self.send_outbox(now, wire);
        result
    }

    /// The network has found `peer`, so a greeting or a repeat need not wait for its turn.
    pub fn peer_appeared(&mut self, now: CellTime, peer: Address) {
        if self.links.contains_key(&peer) {
            self.with_link(peer, |link| link.hurry(now));
        }
    }

    /// The network has lost `peer`. If it had joined, the core hears `Lost`, and so does the peer should it live.
    pub fn peer_vanished(&mut self, now: CellTime, peer: Address, wire: &mut Wire) {
        if self.links.get(&peer).is_some_and(Link::is_joined) {
            self.give_up(now, peer);
            self.send_outbox(now, wire);
        }
    }

    /// Returns whether a full backlog made the core hear `Lost`.
    fn send_outbox(&mut self, now: CellTime, wire: &mut Wire) -> bool {
        let mut has_lost = false;
        while !self.outbox.is_empty() {
            let mut overrun = Vec::new();
            let mut outbox = std::mem::take(&mut self.outbox);
            for (peer, message) in outbox.drain(..) {
                if let Err(Full) = self.with_link(peer, |link| link.send(now, message, wire))
                    && !overrun.contains(&peer)
                {
                    overrun.push(peer);
                }
            }
            self.outbox = outbox;
            for peer in overrun {
                self.give_up(now, peer);
                has_lost = true;
            }
        }
        has_lost
    }

    fn give_up(&mut self, now: CellTime, peer: Address) {
        self.with_link(peer, |link| link.give_up(now));
        self.service.handle(now, Input::Lost(peer), &mut self.outbox);
    }

    fn with_link<T>(&mut self, peer: Address, call: impl FnOnce(&mut Link) -> T) -> T {
        let link = self.links.entry(peer).or_insert_with(|| Link::new(self.address, self.incarnation, peer));
        let result = call(link);
        self.links_due = earlier(self.links_due, link.deadline());
        result
    }
}
