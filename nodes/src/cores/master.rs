//! A fieldbus master that can stop its axes by itself.

use tactus_fieldbus::Master;
use tactus_model::message::{HaltScope, ToMaster};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};

pub(crate) struct WatchedMaster {
    core: Master,
    /// The node is stopping, and no group may move an axis any more.
    is_closed: bool,
}

impl WatchedMaster {
    pub fn new(core: Master) -> Self {
        Self { core, is_closed: false }
    }

    /// Takes no more orders, and holds every path. A threading pass runs to its end.
    pub fn hold_all(&mut self, now: CellTime) {
        self.order_all(now, &ToMaster::Orphan);
    }

    /// Takes no more orders, drops every path and stops the spindles.
    pub fn halt_all(&mut self, now: CellTime) {
        self.order_all(now, &ToMaster::Halt { ticket: u64::MAX, scope: HaltScope::Reset });
    }

    fn order_all(&mut self, now: CellTime, order: &ToMaster) {
        self.is_closed = true;
        let mut unheard = Outbox::new();
        for group in self.core.channels().map(Address::Group).collect::<Vec<_>>() {
            self.core.handle(now, Input::Message(group, order.clone().into()), &mut unheard);
        }
        self.core.poll(now, &mut unheard);
    }
}

impl Service for WatchedMaster {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        if !self.is_closed {
            self.core.handle(now, input, outbox);
        }
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let deadline = self.core.poll(now, outbox);
        if self.is_closed {
            // The groups have not asked for what happens now.
            outbox.retain(|(receiver, _)| *receiver == Address::Orchestrator);
        }
        deadline
    }
}
