//! The master's core: it carries messages to and from the servo's rings.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use rtrb::Consumer;
use tactus_model::cell::Cell;
use tactus_model::id::{BusId, ChannelId};
use tactus_model::message::{Halted, Message, Progress, ToChannel, ToGroup, ToMaster, ToOrchestrator};
use tactus_model::piece::{Batch, Control};
use tactus_model::port::Port;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::status::{AxisStatus, BusStatus};
use tactus_servo::{Command, Feeder, Refusal, Remote, Report, Supply};

/// The part of a fieldbus master that lives outside the realtime thread.
pub struct Master {
    cell: Arc<Cell>,
    bus: BusId,
    /// Sorted by channel.
    lanes: Vec<Lane>,
    /// The positions in `lanes` of those with a backlog.
    backlogged: Vec<usize>,
    reports: Consumer<Report>,
    /// The answer to a halt, while its axes come in.
    halted: Halted,
    inputs: BTreeMap<Port, f64>,
    outputs: BTreeMap<Port, f64>,
    /// Sorted by axis.
    axes: Vec<AxisStatus>,
    late_cycles: u64,
    status_is_stale: bool,
}

/// One channel's rings, with what has not yet found room in them.
struct Lane {
    feeder: Feeder,
    control: Option<Control>,
    halt: Option<Command>,
    /// Its group was lost, so the path that the servo has stays held until a halt drops it.
    is_orphaned: bool,
    /// Bounded by the group's credit.
    batches: VecDeque<Arc<Batch>>,
    /// How many steps and cubics of the first batch have gone.
    sent: (usize, usize),
}

impl Master {
    pub(crate) fn new(cell: Arc<Cell>, bus: BusId, remote: Remote) -> Self {
        let lane = |feeder| Lane {
            feeder,
            control: None,
            halt: None,
            is_orphaned: false,
            batches: VecDeque::new(),
            sent: (0, 0),
        };
        let axes = cell.axis_ids().filter(|&axis| cell[axis].bus == bus);
        Self {
            lanes: remote.feeders.into_iter().map(lane).collect(),
            backlogged: Vec::new(),
            reports: remote.reports,
            halted: Halted::default(),
            inputs: BTreeMap::new(),
            outputs: BTreeMap::new(),
            axes: axes.map(|axis| AxisStatus { axis, ..AxisStatus::default() }).collect(),
            late_cycles: 0,
            status_is_stale: false,
            cell,
            bus,
        }
    }

    /// Whether the servo has reported something, so that [`poll`](Service::poll) is due.
    pub fn has_news(&self) -> bool {
        !self.reports.is_empty()
    }

    fn order(&mut self, channel: ChannelId, order: ToMaster) {
        let Ok(index) = self.lanes.binary_search_by_key(&channel, |lane| lane.feeder.channel) else { return };
        self.lanes[index].accept(order);
        if !self.backlogged.contains(&index) {
            self.backlogged.push(index);
        }
    }

    fn pass_on(&mut self, report: Report, outbox: &mut Outbox) {
        match report {
            Report::Progress { channel, mark, freed_steps, freed_cubics, held } => {
                let progress =
                    Progress { marks: mark.into_iter().collect(), freed_steps, freed_cubics, held };
                send_progress(channel, progress, outbox);
            }
            Report::Refused(channel, refusal) => {
                outbox.push((Address::Group(channel), ToGroup::Fault(self.explain(refusal)).into()));
            }
            Report::Standing { axis, position, probed } => {
                self.halted.positions.push((axis, position));
                self.halted.probed.extend(probed.map(|position| (axis, position)));
                self.note_axis(AxisStatus { axis, position, velocity: 0.0 });
            }
            Report::Halted(channel, ticket) => {
                self.send_status(outbox);
                let halted = Halted { ticket, ..std::mem::take(&mut self.halted) };
                outbox.push((Address::Group(channel), ToGroup::Halted(halted).into()));
            }
            Report::Axis(status) => self.note_axis(status),
            Report::Input(port, value) => {
                self.inputs.insert(port, value);
                for channel in self.cell.channel_ids().filter(|&channel| self.cell[channel].bus == self.bus) {
                    outbox.push((Address::Channel(channel), ToChannel::Inputs(vec![(port, value)]).into()));
                }
            }
            Report::Output(port, value) => {
                self.outputs.insert(port, value);
                self.status_is_stale = true;
            }
            Report::LateCycles(count) => (self.late_cycles, self.status_is_stale) = (count, true),
        }
    }

    fn explain(&self, refusal: Refusal) -> String {
        let bus = &self.cell[self.bus].name;
        let axis = match refusal {
            Refusal::NotOwner(axis) | Refusal::Leap(axis) => self.cell.axes.get(axis.index()),
            Refusal::Overflow | Refusal::Malformed => None,
        };
        let axis = axis.map_or(String::new(), |axis| format!(" (axis {})", axis.name));
        format!("the servo of bus {bus} refused {refusal}{axis}")
    }

    fn note_axis(&mut self, status: AxisStatus) {
        if let Ok(index) = self.axes.binary_search_by_key(&status.axis, |known| known.axis) {
            self.status_is_stale |= self.axes[index] != status;
            self.axes[index] = status;
        }
    }

    fn send_status(&mut self, outbox: &mut Outbox) {
        if std::mem::take(&mut self.status_is_stale) {
            let outputs = self.outputs.iter().map(|(&port, &value)| (port, value)).collect();
            let status = BusStatus { axes: self.axes.clone(), outputs, late_cycles: self.late_cycles };
            outbox.push((Address::Orchestrator, ToOrchestrator::Bus(status).into()));
        }
    }
}

/// Joins the news to that of the message before where it can, as a late poll finds many.
fn send_progress(channel: ChannelId, progress: Progress, outbox: &mut Outbox) {
    if let Some((Address::Group(last), Message::Group(ToGroup::Progress(earlier)))) = outbox.last_mut()
        && *last == channel
    {
        earlier.marks.extend(progress.marks);
        earlier.freed_steps += progress.freed_steps;
        earlier.freed_cubics += progress.freed_cubics;
        earlier.held = progress.held;
    } else {
        outbox.push((Address::Group(channel), ToGroup::Progress(progress).into()));
    }
}

impl Service for Master {
    fn handle(&mut self, _now: CellTime, input: Input, outbox: &mut Outbox) {
        match input {
            Input::Message(Address::Group(channel), Message::Master(order)) => self.order(channel, order),
            // A hold and not a halt, so that a threading pass runs to its end.
            Input::Lost(Address::Group(channel)) => {
                let lane = self.lanes.iter_mut().find(|lane| lane.feeder.channel == channel);
                lane.into_iter().for_each(|lane| lane.is_orphaned = true);
                self.order(channel, ToMaster::Control(Control { hold: true, ..Control::default() }));
            }
            Input::Joined(Address::Orchestrator) => self.status_is_stale = true,
            Input::Joined(channel @ Address::Channel(id))
                if self.cell[id].bus == self.bus && !self.inputs.is_empty() =>
            {
                let inputs = self.inputs.iter().map(|(&port, &value)| (port, value)).collect();
                outbox.push((channel, ToChannel::Inputs(inputs).into()));
            }
            _ => {}
        }
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        self.backlogged.retain(|&index| !self.lanes[index].feed());
        for _ in 0..self.reports.slots() {
            if let Ok(report) = self.reports.pop() {
                self.pass_on(report, outbox);
            }
        }
        self.send_status(outbox);
        (!self.backlogged.is_empty()).then(|| now + Duration::from_secs_f64(self.cell.cycle))
    }
}

impl Lane {
    fn accept(&mut self, order: ToMaster) {
        match order {
            ToMaster::Steps(batch) => self.batches.push_back(batch),
            ToMaster::Control(control) => {
                self.control = Some(Control { hold: control.hold || self.is_orphaned, ..control })
            }
            ToMaster::Halt { ticket, stop_spindles } => {
                let stop_spindles =
                    stop_spindles || matches!(self.halt, Some(Command::Halt { stop_spindles: true, .. }));
                self.halt = Some(Command::Halt { ticket, stop_spindles });
                self.is_orphaned = false;
                self.batches.clear();
                self.sent = (0, 0);
            }
        }
    }

    /// Fills the rings, and returns whether everything found room.
    fn feed(&mut self) -> bool {
        let Feeder { commands, supply, .. } = &mut self.feeder;
        // The halt goes first: a hold that is lifted along with it must not let the old path move.
        self.halt.take_if(|halt| commands.push(*halt).is_ok());
        if self.halt.is_some() {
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
