//! Every core of a cell, joined by a network that loses nothing and takes no time.

use std::sync::Arc;

use tactus_channel::{Board, Channel};
use tactus_fieldbus::{Master, open_sim};
use tactus_interpreter::{InterpreterService, Library};
use tactus_link::{Envelope, Linked, Payload, Wire};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::message::{Command, Message, ToChannel, ToOrchestrator};
use tactus_model::op::Op;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::wait::Cause;
use tactus_planner::AxisGroup;

use crate::buses::Buses;
use crate::schedule::Schedule;

pub(crate) struct Actors {
    orchestrator: Linked<Inbox>,
    board: Linked<Board>,
    machines: Vec<Machine>,
    masters: Vec<Linked<Master>>,
    pub buses: Buses,
    /// What the groups have told their channels.
    pub reached: Vec<(ChannelId, Reached)>,
    /// What the board has told the channels of their grants.
    pub grants: Vec<(ChannelId, Cause)>,
    /// In the order of their numbers in the schedule.
    addresses: Vec<Address>,
    schedule: Schedule,
    wire: Wire,
    /// What is being delivered. It is kept for its room.
    arriving: Wire,
}

/// Ops, each with the time at which it began.
type Reached = Arc<[(CellTime, Op)]>;

struct Machine {
    channel: Linked<Channel>,
    interpreter: Linked<InterpreterService>,
    group: Linked<AxisGroup>,
    /// The numbers of the last `Reached` and `Granted`. In a very slow cycle a link repeats itself.
    last_reached: u64,
    last_granted: u64,
}

/// Collects what the channels tell the orchestrator.
#[derive(Default)]
struct Inbox(Vec<(ChannelId, ToOrchestrator)>);

impl Service for Inbox {
    fn handle(&mut self, _now: CellTime, input: Input, _outbox: &mut Outbox) {
        if let Input::Message(Address::Channel(channel), Message::Orchestrator(message)) = input {
            self.0.push((channel, message));
        }
    }

    fn poll(&mut self, _now: CellTime, _outbox: &mut Outbox) -> Option<CellTime> {
        None
    }
}

/// A linked core of any kind.
trait Actor {
    fn receive(&mut self, now: CellTime, envelope: Envelope, wire: &mut Wire);
    fn poll(&mut self, now: CellTime, wire: &mut Wire) -> Option<CellTime>;
}

impl<S: Service> Actor for Linked<S> {
    fn receive(&mut self, now: CellTime, envelope: Envelope, wire: &mut Wire) {
        Linked::receive(self, now, envelope, wire);
    }

    fn poll(&mut self, now: CellTime, wire: &mut Wire) -> Option<CellTime> {
        Linked::poll(self, now, wire)
    }
}

/// No actor ever restarts here, so each is in its first life.
fn link<S: Service>(cell: &Cell, address: Address, core: S) -> Linked<S> {
    Linked::new(cell, address, 1, core)
}

impl Actors {
    /// The actors of a cell, with their links up.
    pub fn new(cell: &Arc<Cell>, library: &Arc<dyn Library>) -> Self {
        let machine = |id| {
            let channel = Channel::new(Arc::clone(cell), id, cell[id].memory.clone());
            let interpreter = InterpreterService::new(Arc::clone(cell), id, Arc::clone(library));
            Machine {
                channel: link(cell, Address::Channel(id), channel),
                interpreter: link(cell, Address::Interpreter(id), interpreter),
                group: link(cell, Address::Group(id), AxisGroup::new(Arc::clone(cell), id)),
                last_reached: 0,
                last_granted: 0,
            }
        };
        let open = |bus| {
            let (master, servo) = open_sim(cell, bus);
            (link(cell, Address::Master(bus), master), servo)
        };
        let (masters, servos) = cell.bus_ids().map(open).unzip();
        let of_channel = |id| [Address::Channel(id), Address::Interpreter(id), Address::Group(id)];
        let addresses: Vec<Address> = (cell.channel_ids().flat_map(of_channel))
            .chain([Address::Board, Address::Orchestrator])
            .chain(cell.bus_ids().map(Address::Master))
            .collect();
        let mut actors = Self {
            orchestrator: link(cell, Address::Orchestrator, Inbox::default()),
            board: link(cell, Address::Board, Board::new(Arc::clone(cell))),
            machines: cell.channel_ids().map(machine).collect(),
            masters,
            buses: Buses::new(cell, servos),
            reached: Vec::new(),
            grants: Vec::new(),
            schedule: Schedule::new(addresses.len()),
            addresses,
            wire: Wire::new(),
            arriving: Wire::new(),
        };
        actors.settle(CellTime::ZERO);
        actors
    }

    /// Sends a command as the orchestrator does. It arrives in the next [`settle`](Self::settle).
    pub fn command(&mut self, now: CellTime, channel: ChannelId, ticket: u64, command: Command) {
        let message = (Address::Channel(channel), ToChannel::Command { ticket, command }.into());
        self.orchestrator.act(now, &mut self.wire, |_, outbox| outbox.push(message));
        self.schedule.wake(self.number(Address::Orchestrator));
    }

    /// Runs one cycle of every servo.
    pub fn cycle(&mut self, now: CellTime) {
        let first_master = self.number(Address::Master(BusId(0)));
        self.buses.cycle(now, |bus| {
            if self.masters[bus.index()].service().has_news() {
                self.schedule.wake(first_master + bus.index());
            }
        });
    }

    /// Lets the actors talk and work until none has anything left to do at this time.
    pub fn settle(&mut self, now: CellTime) {
        self.schedule.wake_those_due(now);
        loop {
            while !self.wire.is_empty() {
                self.deliver(now);
            }
            let Some(number) = self.schedule.next_ready() else { return };
            let address = self.addresses[number];
            if let Address::Master(bus) = address {
                self.buses.wake(bus);
            }
            let (actor, wire) = self.actor(address);
            let deadline = actor.poll(now, wire);
            self.schedule.set_deadline(number, now, deadline);
        }
    }

    /// What the channels have told the orchestrator since the last call.
    pub fn take_news(&mut self) -> Vec<(ChannelId, ToOrchestrator)> {
        std::mem::take(&mut self.orchestrator.service_mut().0)
    }

    /// Whether nothing will happen without a command or an input. Masters go on reporting for ever.
    pub fn is_at_rest(&self) -> bool {
        let mut others = 0..self.number(Address::Orchestrator);
        self.buses.are_still() && !others.any(|number| self.schedule.has_deadline(number))
    }

    pub fn position(&self, axis: AxisId) -> f64 {
        self.buses.positions()[axis.index()]
    }

    pub fn channel(&self, channel: ChannelId) -> &Channel {
        self.machines[channel.index()].channel.service()
    }

    pub fn interpreter(&self, channel: ChannelId) -> &InterpreterService {
        self.machines[channel.index()].interpreter.service()
    }

    fn deliver(&mut self, now: CellTime) {
        let mut arriving = std::mem::replace(&mut self.wire, std::mem::take(&mut self.arriving));
        for envelope in arriving.drain(..) {
            if let (Address::Channel(channel), Payload::Message(number, Message::Channel(message))) =
                (envelope.to, &envelope.payload)
            {
                self.overhear(channel, *number, message);
            }
            self.schedule.wake(self.number(envelope.to));
            let (actor, wire) = self.actor(envelope.to);
            actor.receive(now, envelope, wire);
        }
        self.arriving = arriving;
    }

    fn overhear(&mut self, channel: ChannelId, number: u64, message: &ToChannel) {
        let machine = &mut self.machines[channel.index()];
        match message {
            ToChannel::Reached(_, ops) if number > machine.last_reached => {
                machine.last_reached = number;
                self.reached.push((channel, Arc::clone(ops)));
            }
            ToChannel::Granted { causes, .. } if number > machine.last_granted => {
                machine.last_granted = number;
                self.grants.extend(causes.iter().map(|cause| (channel, cause.clone())));
            }
            _ => {}
        }
    }

    fn number(&self, address: Address) -> usize {
        let board = 3 * self.machines.len();
        match address {
            Address::Channel(id) => 3 * id.index(),
            Address::Interpreter(id) => 3 * id.index() + 1,
            Address::Group(id) => 3 * id.index() + 2,
            Address::Board => board,
            Address::Orchestrator => board + 1,
            Address::Master(bus) => board + 2 + bus.index(),
        }
    }

    fn actor(&mut self, address: Address) -> (&mut dyn Actor, &mut Wire) {
        let actor: &mut dyn Actor = match address {
            Address::Channel(id) => &mut self.machines[id.index()].channel,
            Address::Interpreter(id) => &mut self.machines[id.index()].interpreter,
            Address::Group(id) => &mut self.machines[id.index()].group,
            Address::Board => &mut self.board,
            Address::Orchestrator => &mut self.orchestrator,
            Address::Master(bus) => &mut self.masters[bus.index()],
        };
        (actor, &mut self.wire)
    }
}
