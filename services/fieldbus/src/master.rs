//! The master's core: it carries messages to and from the servo's rings.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::message::{Halted, Message, Progress, ToChannel, ToGroup, ToMaster, ToOrchestrator};
use tactus_model::port::Port;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::status::{AxisStatus, BusStatus};
use tactus_servo::{Refusal, Remote, Report};

use crate::lane::Lane;

/// The part of a fieldbus master that lives outside the realtime thread.
pub struct Master {
    cell: Arc<Cell>,
    bus: BusId,
    lanes: BTreeMap<ChannelId, Lane>,
    backlogged: BTreeSet<ChannelId>,
    remote: Remote,
    /// The answer to a halt or to leases, while its axes come in.
    halted: Halted,
    inputs: BTreeMap<Port, f64>,
    outputs: BTreeMap<Port, f64>,
    /// Sorted by axis.
    axes: Vec<AxisStatus>,
    late_cycles: u64,
    starved_cycles: u64,
    status_is_stale: bool,
}

impl Master {
    pub(crate) fn new(cell: Arc<Cell>, bus: BusId, remote: Remote) -> Self {
        let axes = cell.axis_ids().filter(|&axis| cell[axis].bus == bus);
        Self {
            lanes: BTreeMap::new(),
            backlogged: BTreeSet::new(),
            remote,
            halted: Halted::default(),
            inputs: BTreeMap::new(),
            outputs: BTreeMap::new(),
            axes: axes.map(|axis| AxisStatus { axis, ..AxisStatus::default() }).collect(),
            late_cycles: 0,
            starved_cycles: 0,
            status_is_stale: false,
            cell,
            bus,
        }
    }

    /// The channels that have ever had a path on this bus.
    pub fn channels(&self) -> impl Iterator<Item = ChannelId> {
        self.lanes.keys().copied()
    }

    /// Whether the servo has reported something, so that [`poll`](Service::poll) is due.
    pub fn has_news(&self) -> bool {
        !self.remote.reports.is_empty()
    }

    /// The lane of a channel, which is made when it is first needed, and fed in the next poll.
    fn lane(&mut self, channel: ChannelId) -> &mut Lane {
        self.backlogged.insert(channel);
        self.lanes.entry(channel).or_insert_with(|| {
            let held = self.cell[channel].cell_axes().filter(|&axis| self.cell[axis].bus == self.bus);
            Lane::new(self.remote.open_lane(&self.cell, self.bus, channel), held.collect())
        })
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
            }
            Report::Halted(channel, ticket) => {
                self.send_status(outbox);
                let halted = Halted { ticket, ..std::mem::take(&mut self.halted) };
                outbox.push((Address::Group(channel), ToGroup::Halted(halted).into()));
            }
            Report::Leased(channel, ticket) => {
                let positions = std::mem::take(&mut self.halted).positions;
                outbox.push((Address::Group(channel), ToGroup::Leased(ticket, positions).into()));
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
            Report::Ping(channel, ping) => {
                outbox.push((Address::Group(channel), ToGroup::Ping(self.bus, ping).into()))
            }
            Report::Counts { late_cycles, starved_cycles } => {
                (self.late_cycles, self.starved_cycles, self.status_is_stale) =
                    (late_cycles, starved_cycles, true);
            }
        }
    }

    fn explain(&self, refusal: Refusal) -> String {
        let name = |axis: AxisId| self.cell.axes.get(axis.index()).map_or("?", |axis| &axis.name);
        let refused = |what: String| format!("the servo of bus {} refused {what}", self.cell[self.bus].name);
        match refusal {
            Refusal::Overflow => refused("more steps than its queue holds".into()),
            Refusal::Malformed => refused("a malformed step".into()),
            Refusal::NotOwner(axis) => {
                refused(format!("to move axis {}, which the channel does not own", name(axis)))
            }
            Refusal::Leap(axis) => {
                refused(format!("a piece that does not start where axis {} is", name(axis)))
            }
            Refusal::LeaderMoves(axis) => {
                format!("the coupling of axis {} can change only while its leaders stand", name(axis))
            }
            Refusal::FollowsItself(axis) => {
                format!("this coupling would make axis {} follow itself", name(axis))
            }
            Refusal::TooFast(axis) => {
                format!("axis {} would pass its max_velocity to follow its leaders", name(axis))
            }
            Refusal::TooFar(axis) => {
                format!("axis {} would leave its travel to follow its leaders", name(axis))
            }
            Refusal::Racked(axis) => {
                format!("gantry axis {} is too far out of step with its leader", name(axis))
            }
            Refusal::Locked(axis) => {
                format!(
                    "gantry axis {} is locked: square the gantry by hand, then restart its node",
                    name(axis)
                )
            }
        }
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
            let status = BusStatus {
                axes: self.axes.clone(),
                outputs,
                late_cycles: self.late_cycles,
                starved_cycles: self.starved_cycles,
            };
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
            Input::Message(Address::Group(channel), Message::Master(order)) => {
                self.lane(channel).accept(order)
            }
            Input::Lost(Address::Group(channel)) if self.lanes.contains_key(&channel) => {
                self.lane(channel).accept(ToMaster::Orphan)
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
        self.backlogged.retain(|channel| self.lanes.get_mut(channel).is_some_and(|lane| !lane.feed()));
        for _ in 0..self.remote.reports.slots() {
            if let Ok(report) = self.remote.reports.pop() {
                self.pass_on(report, outbox);
            }
        }
        self.send_status(outbox);
        (!self.backlogged.is_empty()).then(|| now + Duration::from_secs_f64(self.cell.cycle))
    }
}
