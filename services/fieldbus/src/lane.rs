//! One channel's rings, with what has not yet found room in them.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::id::AxisId;
use tactus_model::message::{HaltScope, Ping, ToMaster};
use tactus_model::piece::{Batch, Control};
use tactus_servo::{Command, Feeder, Supply};

pub struct Lane {
    feeder: Feeder,
    control: Option<Control>,
    halt: Option<(u64, HaltScope)>,
    /// Every axis that the servo may take to be this channel's, as of the last of `leases`.
    held: Vec<AxisId>,
    leases: VecDeque<Command>,
    ping: Option<Ping>,
    /// Whether the servo has yet to hear that the channel is lost.
    is_orphaned: bool,
    /// Bounded by the group's credit.
    batches: VecDeque<Arc<Batch>>,
    /// How many steps and cubics of the first batch have gone.
    sent: (usize, usize),
}

impl Lane {
    pub fn new(feeder: Feeder, held: Vec<AxisId>) -> Self {
        let (leases, batches) = (VecDeque::new(), VecDeque::new());
        Self {
            feeder,
            control: None,
            halt: None,
            held,
            leases,
            ping: None,
            is_orphaned: false,
            batches,
            sent: (0, 0),
        }
    }

    pub fn accept(&mut self, order: ToMaster) {
        match order {
            ToMaster::Steps(batch) => self.batches.push_back(batch),
            ToMaster::Control(control) => {
                // That answer vouches for a hold which the servo will now never see. It asks again.
                self.ping.take_if(|ping| ping.has_tripped);
                self.control = Some(control);
            }
            ToMaster::Orphan => self.is_orphaned = true,
            ToMaster::Ping(ping) => self.ping = Some(ping),
            ToMaster::Halt { ticket, scope } => {
                self.halt = Some((ticket, self.halt.map_or(scope, |(_, earlier)| earlier.max(scope))));
                self.batches.clear();
                self.sent = (0, 0);
            }
            ToMaster::Leases(ticket, leases) => {
                let given = self.leases.drain(..).filter_map(|command| match command {
                    Command::Give(axis) => Some(axis),
                    _ => None,
                });
                self.held.extend(given);
                let is_let_go = |axis: &AxisId| leases.iter().all(|lease| lease.axis != *axis);
                self.leases.extend(self.held.drain(..).filter(is_let_go).map(Command::Give));
                self.held.extend(leases.iter().map(|lease| lease.axis));
                self.leases
                    .extend(leases.into_iter().map(Command::Take).chain([Command::ConfirmLeases(ticket)]));
            }
        }
    }

    /// Fills the rings, and returns whether everything found room.
    pub fn feed(&mut self) -> bool {
        let Feeder { commands, supply, .. } = &mut self.feeder;
        self.is_orphaned = self.is_orphaned && commands.push(Command::Orphan).is_err();
        if self.is_orphaned {
            return false;
        }
        while self.leases.pop_front_if(|command| commands.push(*command).is_ok()).is_some() {}
        // The halt goes before the control: a hold that is lifted along with it must not let the old path move.
        self.halt.take_if(|&mut (ticket, scope)| {
            self.leases.is_empty() && commands.push(Command::Halt { ticket, scope }).is_ok()
        });
        if self.halt.is_some() || !self.leases.is_empty() {
            return false;
        }
        self.control.take_if(|control| commands.push(Command::Control(*control)).is_ok());
        // After the control, as it vouches for the hold that follows a trip.
        self.ping.take_if(|ping| self.control.is_none() && commands.push(Command::Ping(*ping)).is_ok());
        while let Some(batch) = self.batches.front() {
            for step in &batch.steps[self.sent.0..] {
                if supply.slots() <= step.cubics() {
                    return false;
                }
                // A batch that lacks cubics is passed on as it is, for the servo to refuse.
                let cubics = batch.cubics.iter().skip(self.sent.1).take(step.cubics());
                let mut items = cubics.copied().map(Supply::Cubic).chain([Supply::Step(*step)]);
                items.all(|item| supply.push(item).is_ok());
                self.sent = (self.sent.0 + 1, self.sent.1 + step.cubics());
            }
            self.batches.pop_front();
            self.sent = (0, 0);
        }
        self.control.is_none() && self.ping.is_none()
    }
}
