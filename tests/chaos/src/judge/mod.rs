//! Checks promises 1 to 7 at every step, from what the cores say and hear and from the set points.

mod channels;
mod climate;
mod delivery;
mod motion;
mod ownership;
mod run;
mod trace;

use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use climate::Climate;
use delivery::Delivery;
use motion::Watch;
use ownership::Ownership;
use run::Run;
use tactus_model::id::ChannelId;
use tactus_model::memory::Memory;
use tactus_model::message::{Message, ToChannel, ToGroup, ToMaster};
use tactus_model::service::{Address, Input};
use tactus_model::status::ChannelStatus;

use crate::network::Condition;
use crate::plant::{Plant, Site};
use crate::script::Job;
use crate::{Tally, Time};

/// What a [`Violation`] breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promise {
    /// 1: signals, writes and commands act once and in order, and no program goes on wrongly.
    ExactlyOnce,
    /// 2: no axis obeys two owners.
    OneOwner,
    /// 3: axes keep to their path and limits, and stop in time with their spindles and outputs.
    Braking,
    /// 4: what has stopped stays so until it is resumed, and then goes on.
    NoRestart,
    /// 5: machines that do not depend on a fault go on, and a wait names whom it is for.
    Independence,
    /// 6: the orchestrator learns the cell's state again.
    Orchestrator,
    /// 7: what was acknowledged is on disk.
    Durability,
    /// The cell finishes a job once the faults end.
    Recovery,
}

/// The first thing that went wrong in a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    /// What is broken.
    pub promise: Promise,
    /// When.
    pub time: Time,
    /// How.
    pub cause: String,
}

impl Promise {
    pub(crate) fn broken(self, time: Time, cause: impl Into<String>) -> Violation {
        Violation { promise: self, time, cause: cause.into() }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {:.4} s: {}", self.promise, self.time.as_secs_f64(), self.cause)
    }
}

pub struct Judge {
    pub tally: Tally,
    plant: Rc<Plant>,
    climate: Climate,
    delivery: Delivery,
    /// By bus.
    ownership: Vec<Ownership>,
    /// By station.
    watches: Vec<Watch>,
    /// By job and channel.
    runs: Vec<Vec<Run>>,
    /// By channel.
    machines: Vec<Machine>,
    has_exchanged_axes: bool,
}

#[derive(Default)]
struct Machine {
    /// The place of the job that its interpreter was last told to start.
    job: Option<usize>,
    /// The last status that it has sent, and when.
    status: Option<(Time, ChannelStatus)>,
    /// Its spindle's set point.
    angle: f64,
}

impl Judge {
    pub fn new(plant: &Rc<Plant>) -> Self {
        Self {
            tally: Tally::default(),
            climate: Climate::new(plant.sites()),
            delivery: Delivery::default(),
            ownership: plant.cell.bus_ids().map(|_| Ownership::default()).collect(),
            watches: plant.stations.iter().map(|_| Watch::default()).collect(),
            runs: Vec::new(),
            machines: plant.cell.channel_ids().map(|_| Machine::default()).collect(),
            has_exchanged_axes: false,
            plant: Rc::clone(plant),
        }
    }

    pub fn open_job(&mut self, now: Time, job: &Rc<Job>) {
        self.has_exchanged_axes |= job.exchanges_axes;
        let run = |channel| Run::new(now, &self.plant, job, channel, self.has_exchanged_axes);
        self.runs.push(self.plant.cell.channel_ids().map(run).collect());
    }

    pub fn tick(&mut self, now: Time, condition: impl Fn(Site, Site) -> Condition) -> Result<(), Violation> {
        self.climate.update(now, condition);
        self.check_progress(now)
    }

    /// A frozen process has woken, and may answer what it was asked meanwhile.
    pub fn note_thaw(&mut self) {
        self.runs.iter_mut().flatten().flat_map(|run| &mut run.stops).for_each(|stops| stops.silence = 0);
    }

    /// A process has ended. Its simulated drives will start at 0 again.
    pub fn bury(&mut self, site: Site) {
        let plant = &self.plant;
        for bus in plant.cell.bus_ids().filter(|&bus| plant.site(Address::Master(bus)) == site) {
            self.ownership[bus.index()] = Ownership::default();
            let stations = plant.stations.iter().zip(&mut self.watches);
            stations
                .filter(|(station, _)| station.bus == bus)
                .for_each(|(_, watch)| *watch = Watch::default());
            let machines = plant.cell.channels.iter().zip(&mut self.machines);
            machines.filter(|(channel, _)| channel.bus == bus).for_each(|(_, machine)| machine.angle = 0.0);
        }
    }

    pub fn hear(&mut self, now: Time, actor: Address, input: &Input) -> Result<(), Violation> {
        self.delivery.hear(actor, input).map_err(|cause| Promise::ExactlyOnce.broken(now, cause))?;
        match (actor, input) {
            (
                Address::Channel(channel),
                Input::Message(_, Message::Channel(ToChannel::Command { command, .. })),
            ) => {
                self.note_command(channel, command);
            }
            (
                Address::Master(bus),
                Input::Message(Address::Group(channel), Message::Master(ToMaster::Leases(ticket, leases))),
            ) => {
                let stale = self.ownership[bus.index()].claim(*channel, *ticket, leases);
                self.tally.add("stale leases shown to a servo", stale);
            }
            (_, Input::Lost(_)) => self.tally.count("sessions lost"),
            _ => {}
        }
        Ok(())
    }

    /// `disks` has what each channel has stored.
    pub fn say(
        &mut self,
        now: Time,
        from: Address,
        to: Address,
        message: Message,
        disks: &[Memory],
    ) -> Result<(), Violation> {
        match (from, to, &message) {
            (Address::Channel(channel), _, _) => {
                self.listen_to(now, channel, &message, &disks[channel.index()])?
            }
            (
                Address::Master(bus),
                Address::Group(channel),
                Message::Group(ToGroup::Leased(ticket, axes)),
            ) => {
                let grant =
                    |&(axis, _): &(_, f64)| self.ownership[bus.index()].grant(bus, channel, *ticket, axis);
                axes.iter().try_for_each(grant).map_err(|cause| Promise::OneOwner.broken(now, cause))?;
            }
            _ => {}
        }
        self.delivery.say(from, to, message);
        Ok(())
    }

    /// Where the way to a channel has been fair for a while, the orchestrator knows what it last said.
    pub fn compare_view(
        &self,
        now: Time,
        view: &BTreeMap<ChannelId, ChannelStatus>,
    ) -> Result<(), Violation> {
        for (channel, machine) in self.plant.cell.channel_ids().zip(&self.machines) {
            let sites =
                [Address::Orchestrator, Address::Channel(channel)].map(|actor| 1 << self.plant.site(actor));
            if let Some((time, status)) = &machine.status
                && now > *time + Time::from_millis(20)
                && view.get(&channel) != Some(status)
                && !self.climate.was_unsettled(sites[0] | sites[1], now)
            {
                let cause =
                    format!("the orchestrator has an old status of channel{}, or none", channel.0 + 1);
                return Err(Promise::Orchestrator.broken(now, cause));
            }
        }
        Ok(())
    }
}
