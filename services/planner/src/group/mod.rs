//! The axis group's core: it plans a channel's ops, feeds the servos on credit, and tells the
//! channel what has begun.

mod leases;
mod run;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::{Layout, Point};
use tactus_model::id::{AxisId, BusId, ChannelId, RunId};
use tactus_model::lease::Lease;
use tactus_model::message::{
    HaltScope, Halted, Message, Progress, ToChannel, ToGroup, ToInterpreter, ToMaster,
};
use tactus_model::op::Standing;
use tactus_model::piece::Control;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};

use leases::Leases;
use run::Run;

/// The core of a channel's axis group.
pub struct AxisGroup {
    cell: Arc<Cell>,
    channel: ChannelId,
    leases: Leases,
    control: Control,
    /// Where the axes stood when they were last read.
    positions: BTreeMap<AxisId, f64>,
    reading: Option<Reading>,
    tickets: u64,
    run: Option<Run>,
    /// From its loss until it joins again.
    misses_interpreter: bool,
}

/// A halt of all the channel's servos, while their answers come in.
struct Reading {
    run: RunId,
    /// Whether it answers a `Cancel`.
    cancels: bool,
    /// The axes that the answer speaks of.
    layout: Arc<Layout>,
    awaited: BTreeSet<BusId>,
    probed: BTreeMap<AxisId, f64>,
}

impl AxisGroup {
    /// An idle group.
    pub fn new(cell: Arc<Cell>, channel: ChannelId) -> Self {
        Self {
            leases: Leases::new(Arc::clone(&cell), channel),
            cell,
            channel,
            control: Control::default(),
            positions: BTreeMap::new(),
            reading: None,
            tickets: 0,
            run: None,
            misses_interpreter: false,
        }
    }

    fn hear(&mut self, now: CellTime, from: Address, message: ToGroup, outbox: &mut Outbox) {
        match (message, from) {
            (ToGroup::Begin(id), _) => {
                self.run = Some(Run::new(id, &self.cell, self.channel));
                self.read_axes(id, HaltScope::Run, false, outbox);
                self.tell_masters(&ToMaster::Control(self.control), outbox);
                self.check_interpreter(now, outbox);
            }
            (ToGroup::Ops(id, ops), _) => {
                if let Some(run) = self.run.as_mut().filter(|run| run.id == id && !run.has_ended) {
                    run.inbox.extend(ops.iter().cloned());
                }
            }
            (ToGroup::Control(control), _) => {
                // The servo may be slow to say so, and the next hold must not find the old rest.
                if let Some(run) = self.run.as_mut().filter(|_| self.control.hold && !control.hold)
                    && std::mem::take(&mut run.is_held)
                {
                    outbox.push((Address::Channel(self.channel), ToChannel::Held(run.id, false).into()));
                }
                self.control = control;
                self.pass_on_control(outbox);
            }
            (ToGroup::Proceed(id), _) => {
                self.run.iter_mut().filter(|run| run.id == id).for_each(Run::proceed)
            }
            (ToGroup::Cancel { run, scope }, _) => {
                self.read_axes(run, scope, true, outbox);
                self.run = None;
            }
            (ToGroup::Leases(ticket, leases), _) => {
                self.clear_new_buses(&leases, outbox);
                self.leases.replace(ticket, leases, outbox);
                self.pass_on_control(outbox);
            }
            (ToGroup::Progress(progress), Address::Master(bus)) => self.note_progress(bus, &progress, outbox),
            (ToGroup::Halted(halted), Address::Master(bus)) if halted.ticket == self.tickets => {
                self.note_halt(bus, halted, outbox);
            }
            (ToGroup::Leased(ticket, positions), Address::Master(bus)) => {
                self.positions.extend(positions.iter().copied());
                self.leases.confirm(bus, ticket, positions, outbox);
            }
            (ToGroup::Ping(bus, ping), Address::Master(_)) => {
                outbox.push((Address::Channel(self.channel), ToChannel::Ping(bus, ping).into()));
            }
            (ToGroup::Ping(bus, ping), _) => outbox.push((Address::Master(bus), ToMaster::Ping(ping).into())),
            (ToGroup::Fault(cause), _) => self.fail(now, cause, outbox),
            (ToGroup::Progress(_) | ToGroup::Halted(_) | ToGroup::Leased(..), _) => {}
        }
    }

    /// The buses with an axis of the channel, with its ports, or with the end of its path.
    fn buses(&self) -> BTreeSet<BusId> {
        let others = [self.cell[self.channel].bus].into_iter().chain(self.run.as_ref().map(|run| run.bus));
        self.leases.buses().chain(others).collect()
    }

    /// The halts at the ends of a run reach only its buses of that time. One that it comes to later
    /// may still have the path of a lost run, and stand for that. Nothing waits for the answer.
    fn clear_new_buses(&self, leases: &[Lease], outbox: &mut Outbox) {
        if self.run.is_some() {
            let buses: BTreeSet<_> = leases.iter().map(|lease| self.cell[lease.axis].bus).collect();
            let halt = ToMaster::Halt { ticket: 0, scope: HaltScope::Run };
            outbox.extend(
                buses.difference(&self.buses()).map(|&bus| (Address::Master(bus), halt.clone().into())),
            );
        }
    }

    fn tell_masters(&self, order: &ToMaster, outbox: &mut Outbox) {
        outbox.extend(self.buses().into_iter().map(|bus| (Address::Master(bus), order.clone().into())));
    }

    fn pass_on_control(&self, outbox: &mut Outbox) {
        if self.run.is_some() {
            self.tell_masters(&ToMaster::Control(self.control), outbox);
        }
    }

    /// Halts every servo to learn where the axes stand.
    fn read_axes(&mut self, run: RunId, scope: HaltScope, cancels: bool, outbox: &mut Outbox) {
        let layout = self.run.as_ref().map_or(&self.cell[self.channel].layout, |run| &run.layout);
        let (layout, awaited) = (Arc::clone(layout), self.buses());
        self.reading = Some(Reading { run, cancels, layout, awaited, probed: BTreeMap::new() });
        self.tickets += 1;
        self.tell_masters(&ToMaster::Halt { ticket: self.tickets, scope }, outbox);
    }

    fn note_halt(&mut self, bus: BusId, halted: Halted, outbox: &mut Outbox) {
        let Some(reading) = &mut self.reading else { return };
        self.positions.extend(halted.positions);
        reading.probed.extend(halted.probed);
        reading.awaited.remove(&bus);
        self.answer_reading(outbox);
    }

    fn answer_reading(&mut self, outbox: &mut Outbox) {
        let Some(reading) = self.reading.take_if(|reading| reading.awaited.is_empty()) else { return };
        let axes = || reading.layout.axes.iter().map(|path_axis| path_axis.axis);
        let standing = |axis: AxisId| self.positions.get(&axis).copied().unwrap_or(0.0);
        let position: Point = axes().map(standing).collect();
        let answer = if reading.cancels {
            ToChannel::Halted(reading.run, position)
        } else {
            // The axes of the other buses stood still while the probe tripped.
            let probed = |axis: AxisId| reading.probed.get(&axis).copied().unwrap_or(standing(axis));
            let probed = (!reading.probed.is_empty()).then(|| axes().map(probed).collect());
            ToChannel::Standing(reading.run, Standing { position, probed })
        };
        outbox.push((Address::Channel(self.channel), answer.into()));
        self.run.iter_mut().for_each(Run::start_afresh);
    }

    fn note_progress(&mut self, bus: BusId, progress: &Progress, outbox: &mut Outbox) {
        let Some(run) = self.run.as_mut().filter(|run| run.bus == bus) else { return };
        // Until a halt is answered, marks and room may be those of the stream that it dropped.
        let syncs = self.reading.is_none() && run.note_progress(progress);
        let (id, channel) = (run.id, Address::Channel(self.channel));
        let held_changes = std::mem::replace(&mut run.is_held, progress.held) != progress.held;
        if syncs || held_changes {
            run.tell_begun(channel, outbox);
        }
        if held_changes {
            outbox.push((channel, ToChannel::Held(id, progress.held).into()));
        }
        if syncs {
            self.read_axes(id, HaltScope::Path, false, outbox);
        }
    }

    /// A fault from below. The channel answers with `Cancel`.
    fn fail(&mut self, now: CellTime, cause: String, outbox: &mut Outbox) {
        if let Some(run) = &mut self.run {
            run.fail(now, cause, &self.cell[self.channel].name);
            run.tell_begun(Address::Channel(self.channel), outbox);
        }
    }

    /// Ops may be gone, and the channel may still reach both of the two.
    fn check_interpreter(&mut self, now: CellTime, outbox: &mut Outbox) {
        if self.misses_interpreter {
            let node = &self.cell[self.cell[self.channel].interpreter_node].name;
            self.fail(now, format!("the connection to the interpreter on node {node} was lost"), outbox);
        }
    }

    fn lose_master(&mut self, now: CellTime, bus: BusId, outbox: &mut Outbox) {
        let cause = format!("the master of bus {} is lost", self.cell[bus].name);
        self.leases.give_up_on(bus, &cause, outbox);
        if self.buses().contains(&bus) {
            self.fail(now, cause, outbox);
        }
        if let Some(reading) = self.reading.as_mut().filter(|reading| reading.cancels) {
            reading.awaited.remove(&bus);
            self.answer_reading(outbox);
        }
    }
}

impl Service for AxisGroup {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        match input {
            Input::Message(from, Message::Group(message)) => self.hear(now, from, message, outbox),
            Input::Lost(Address::Master(bus)) => self.lose_master(now, bus, outbox),
            Input::Lost(Address::Interpreter(_)) | Input::Joined(Address::Interpreter(_)) => {
                self.misses_interpreter = matches!(input, Input::Lost(_));
                self.check_interpreter(now, outbox);
            }
            Input::Joined(Address::Master(bus)) => self.leases.renew(bus, outbox),
            Input::Lost(Address::Channel(channel)) if channel == self.channel => {
                self.tell_masters(&ToMaster::Orphan, outbox);
                (self.run, self.control) = (None, Control::default());
            }
            _ => {}
        }
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let run = self.run.as_mut()?;
        run.tell_begun(Address::Channel(self.channel), outbox);
        let waiting = run.inbox.len();
        let has_work = run.plan();
        if let taken @ 1.. = waiting - run.inbox.len() {
            outbox.push((
                Address::Interpreter(self.channel),
                ToInterpreter::Credit(run.id, taken as u32).into(),
            ));
        }
        let has_sent = self.reading.is_none() && run.feed(outbox);
        (has_work || has_sent).then_some(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_servo_hears_of_a_lost_channel_and_nothing_else_before_the_next_halt() {
        let mut group = AxisGroup::new(Arc::new(Cell::builtin(&["a"])), ChannelId(0));
        let channel = Address::Channel(ChannelId(0));
        let tell = |message: ToGroup| Input::Message(channel, message.into());
        group.handle(CellTime::ZERO, tell(ToGroup::Begin(RunId(1))), &mut Outbox::new());
        let mut outbox = Outbox::new();
        let free = Control::default();
        for input in [Input::Lost(channel), tell(ToGroup::Control(free)), tell(ToGroup::Begin(RunId(2)))] {
            group.handle(CellTime::ZERO, input, &mut outbox);
        }
        let orders =
            [ToMaster::Orphan, ToMaster::Halt { ticket: 2, scope: HaltScope::Run }, ToMaster::Control(free)];
        assert_eq!(outbox, orders.map(|order| (Address::Master(BusId(0)), order.into())));
    }

    #[test]
    fn a_bus_that_a_run_borrows_from_is_first_cleared_of_earlier_runs() {
        let mut cell = Cell::builtin(&["a", "b"]);
        let (far, axis) = (BusId(1), cell.channels[1].layout.axes[0].axis);
        cell.buses.push(cell.buses[0].clone());
        cell.axes[axis.index()].bus = far;
        let (mut group, mut outbox) = (AxisGroup::new(Arc::new(cell), ChannelId(0)), Outbox::new());
        let leases = vec![Lease { axis, number: 1 }];
        for message in [ToGroup::Begin(RunId(1)), ToGroup::Leases(1, leases.clone())] {
            group.hear(CellTime::ZERO, Address::Channel(ChannelId(0)), message, &mut outbox);
        }
        outbox.retain(|(receiver, _)| *receiver == Address::Master(far));
        let orders = [ToMaster::Halt { ticket: 0, scope: HaltScope::Run }, ToMaster::Leases(1, leases)];
        assert_eq!(outbox[..2], orders.map(|order| (Address::Master(far), order.into())));
    }
}
