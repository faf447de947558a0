//! One channel's rings, with what has not yet found room in them.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::id::AxisId;
use tactus_model::message::{HaltScope, ToMaster};
use tactus_model::piece::{Batch, Control};
use tactus_servo::{Command, Feeder, Supply};

pub struct Lane {
    feeder: Feeder,
    control: Option<Control>,
    halt: Option<(u64, HaltScope)>,
    /// Every axis that the servo may take to be this channel's, as of the last of `leases`.
    held: Vec<AxisId>,
    leases: VecDeque<Command>,
    /// Its group was lost, so the path that the servo has stays held until a halt drops it.
    is_orphaned: bool,
    /// Bounded by the group's credit.
    batches: VecDeque<Arc<Batch>>,
    /// How many steps and cubics of the first batch have gone.
    sent: (usize, usize),
}

impl Lane {
    pub fn new(feeder: Feeder, held: Vec<AxisId>) -> Self {
        let (leases, batches) = (VecDeque::new(), VecDeque::new());
        Self { feeder, control: None, halt: None, held, leases, is_orphaned: false, batches, sent: (0, 0) }
    }

    /// A hold and not a halt, so that a threading pass runs to its end.
    pub fn orphan(&mut self) {
        self.is_orphaned = true;
        self.accept(ToMaster::Control(Control::default()));
    }

    pub fn accept(&mut self, order: ToMaster) {
        match order {
            ToMaster::Steps(batch) => self.batches.push_back(batch),
            ToMaster::Control(control) => {
                self.control = Some(Control { hold: control.hold || self.is_orphaned, ..control });
            }
            ToMaster::Halt { ticket, scope } => {
                self.halt = Some((ticket, self.halt.map_or(scope, |(_, earlier)| earlier.max(scope))));
                self.is_orphaned = false;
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
        while self.leases.pop_front_if(|command| commands.push(*command).is_ok()).is_some() {}
        // The halt goes before the control: a hold that is lifted along with it must not let the old path move.
        self.halt.take_if(|&mut (ticket, scope)| {
            self.leases.is_empty() && commands.push(Command::Halt { ticket, scope }).is_ok()
        });
        if self.halt.is_some() || !self.leases.is_empty() {
            return false;
        }
        self.control.take_if(|control| commands.push(Command::Control(*control)).is_ok());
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
        self.control.is_none()
    }
}
