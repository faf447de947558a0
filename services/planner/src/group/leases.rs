//! The axes that a channel holds, and bringing the servos up to date with them.

use std::collections::BTreeSet;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::lease::Lease;
use tactus_model::message::{ToChannel, ToMaster};
use tactus_model::service::{Address, Outbox};

pub struct Leases {
    cell: Arc<Cell>,
    channel: ChannelId,
    /// Under which the channel named `held`; `None` while those are still the cell file's.
    ticket: Option<u64>,
    held: Vec<Lease>,
    change: Option<Change>,
}

/// New leases, while the servos' answers come in.
struct Change {
    awaited: BTreeSet<BusId>,
    positions: Vec<(AxisId, f64)>,
}

impl Leases {
    pub fn new(cell: Arc<Cell>, channel: ChannelId) -> Self {
        let held = cell[channel].cell_axes().map(|axis| Lease { axis, number: 0 }).collect();
        Self { cell, channel, ticket: None, held, change: None }
    }

    pub fn buses(&self) -> impl Iterator<Item = BusId> {
        self.held.iter().map(|lease| self.cell[lease.axis].bus)
    }

    pub fn replace(&mut self, ticket: u64, leases: Vec<Lease>, outbox: &mut Outbox) {
        let mut awaited = self.change.take().map(|change| change.awaited).unwrap_or_default();
        awaited.extend(self.buses());
        (self.ticket, self.held) = (Some(ticket), leases);
        awaited.extend(self.buses());
        awaited.iter().for_each(|&bus| self.tell(bus, ticket, outbox));
        self.change = Some(Change { awaited, positions: Vec::new() });
        self.answer(outbox);
    }

    /// A master that has restarted knows only the cell file.
    pub fn renew(&self, bus: BusId, outbox: &mut Outbox) {
        if let Some(ticket) = self.ticket {
            self.tell(bus, ticket, outbox);
        }
    }

    fn tell(&self, bus: BusId, ticket: u64, outbox: &mut Outbox) {
        let on_bus = self.held.iter().filter(|lease| self.cell[lease.axis].bus == bus);
        outbox.push((Address::Master(bus), ToMaster::Leases(ticket, on_bus.copied().collect()).into()));
    }

    pub fn confirm(&mut self, bus: BusId, ticket: u64, positions: Vec<(AxisId, f64)>, outbox: &mut Outbox) {
        if let Some(change) = self.change.as_mut().filter(|_| self.ticket == Some(ticket))
            && change.awaited.remove(&bus)
        {
            change.positions.extend(positions);
            self.answer(outbox);
        }
    }

    pub fn give_up_on(&mut self, bus: BusId, cause: &str, outbox: &mut Outbox) {
        if self.change.take_if(|change| change.awaited.contains(&bus)).is_some() {
            self.report(Err(cause.into()), outbox);
        }
    }

    fn answer(&mut self, outbox: &mut Outbox) {
        let Some(Change { positions, .. }) = self.change.take_if(|change| change.awaited.is_empty()) else {
            return;
        };
        let position = |Lease { axis, .. }: &Lease| {
            let refusal =
                || format!("the lease on axis {} has passed to another channel", self.cell[*axis].name);
            positions.iter().find(|(granted, _)| granted == axis).copied().ok_or_else(refusal)
        };
        self.report(self.held.iter().map(position).collect(), outbox);
    }

    fn report(&self, verdict: Result<Vec<(AxisId, f64)>, String>, outbox: &mut Outbox) {
        let answer = ToChannel::Leased(self.ticket.unwrap_or_default(), verdict);
        outbox.push((Address::Channel(self.channel), answer.into()));
    }
}
