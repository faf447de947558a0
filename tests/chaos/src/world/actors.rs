//! Driving the cores: mail, timers, servo cycles and disks.

use tactus_link::{Envelope, Linked};
use tactus_model::memory::Memory;
use tactus_model::service::Address;

use super::{Event, World};
use crate::Time;
use crate::judge::Violation;
use crate::process::{Clock, Core, Exchange, Tapped};

pub struct Actor {
    pub linked: Linked<Tapped>,
    /// The one poll on the agenda that counts.
    polls_at: Option<Time>,
}

pub enum Errand {
    /// With the life of its sender.
    Receive(Box<Envelope>, u32),
    Appeared(Address),
    Vanished(Address),
    /// That which was planned for this time.
    Poll(Time),
    Cycle,
    /// The disk gets to a channel's write. A crash before that loses all of it.
    Write(Box<Memory>),
}

impl World<'_> {
    pub(super) fn spawn(&mut self, address: Address, clock: Clock) {
        let linked = Tapped::start(&self.plant.cell, address, clock.read(self.now), &self.shelf, &self.disks);
        self.actors.insert(address, Actor { linked, polls_at: Some(self.now) });
        self.plan(address, Time::ZERO, Errand::Poll(self.now));
        if let Address::Master(_) = address {
            self.plan(address, Time::ZERO, Errand::Cycle);
        }
    }

    pub(super) fn run_errand(
        &mut self,
        address: Address,
        life: Option<u32>,
        errand: Errand,
    ) -> Result<(), Violation> {
        let site = self.plant.site(address);
        let process = &mut self.processes[site];
        let (Some(clock), Some(actor)) = (process.clock, self.actors.get_mut(&address)) else {
            return Ok(());
        };
        if life.is_some_and(|life| life != process.life) {
            return Ok(());
        }
        if let Some(backlog) = &mut process.backlog {
            backlog.push(Event::Errand(address, life, errand));
            return Ok(());
        }
        let (time, wire, linked) = (clock.read(self.now), &mut self.wire, &mut actor.linked);
        let mut next_poll = Some(Time::ZERO);
        match errand {
            Errand::Receive(envelope, sender_life) => {
                // Links tell lives apart by their clocks. Where one has gone back, they rely on a closed
                // connection to deliver nothing behind the next.
                let sender = &self.processes[self.plant.site(envelope.from)];
                if sender.life == sender_life
                    || u128::from(envelope.from_epoch.incarnation) < sender.born.as_nanos()
                {
                    linked.receive(time, *envelope, wire);
                }
            }
            Errand::Appeared(peer) => linked.peer_appeared(time, peer),
            Errand::Vanished(peer) => linked.peer_vanished(time, peer, wire),
            Errand::Poll(planned) => {
                if actor.polls_at.take_if(|time| *time == planned).is_none() {
                    return Ok(());
                }
                next_poll =
                    linked.poll(time, wire).map(|deadline| clock.true_span(deadline.saturating_sub(time)));
                if let Core::Channel(channel) = &mut linked.service_mut().core
                    && let Some(memory) = channel.take_changed_memory()
                {
                    let (write, latency) =
                        (Errand::Write(memory.clone().into()), self.dice.seconds(0.001..=0.05));
                    self.plan(address, latency, write);
                }
            }
            Errand::Cycle => {
                let (Address::Master(bus), Core::Master(master, servo)) =
                    (address, &mut linked.service_mut().core)
                else {
                    unreachable!("only a master has a servo")
                };
                servo.cycle(time);
                self.judge.watch_cycle(self.now, bus, servo, &mut self.log)?;
                // A node's master looks at its servo once a cycle, out of step with it.
                let period = clock.true_span(Time::from_secs_f64(self.plant.cell.cycle));
                next_poll = master.has_news().then(|| period.mul_f64(self.dice.real(0.0..=1.0)));
                self.plan(address, period, Errand::Cycle);
            }
            write @ Errand::Write(_) if self.faults.iter().any(|fault| fault.stalls_disk(site)) => {
                self.plan(address, super::TICK, write);
            }
            Errand::Write(memory) => {
                let Address::Channel(channel) = address else { unreachable!("only a channel has a disk") };
                self.disks[channel.index()] = *memory;
                linked.act(time, wire, |tapped, outbox| {
                    tapped.call(outbox, |core, outbox| {
                        if let Core::Channel(core) = core {
                            core.confirm_stored(time, Ok(()), outbox);
                        }
                    });
                });
            }
        }
        self.follow_up(address, next_poll)
    }

    /// Shows the judge what an actor has heard and said, sends its envelopes, and plans its next poll.
    pub(super) fn follow_up(&mut self, address: Address, next_poll: Option<Time>) -> Result<(), Violation> {
        let Some(actor) = self.actors.get_mut(&address) else { return Ok(()) };
        for exchange in actor.linked.service_mut().overheard.drain(..) {
            match exchange {
                Exchange::Heard(input) => {
                    self.log.input(self.now, address, &input);
                    self.judge.hear(self.now, address, &input)?;
                }
                Exchange::Said(to, message) => self.judge.say(self.now, address, to, message, &self.disks)?,
            }
        }
        let from = self.plant.site(address);
        for envelope in self.wire.drain(..) {
            let receiver = envelope.to;
            let [first, second] = self.network.carry(from, self.plant.site(receiver), &self.faults);
            let copies =
                [second.map(|delay| (delay, envelope.clone())), first.map(|delay| (delay, envelope))];
            for (delay, envelope) in copies.into_iter().flatten() {
                self.agenda.add(
                    self.now + delay,
                    Event::Errand(
                        receiver,
                        None,
                        Errand::Receive(envelope.into(), self.processes[from].life),
                    ),
                );
            }
        }
        if let Some(delay) = next_poll.map(|delay| delay + self.dice.seconds(0.00001..=0.0002))
            && actor.polls_at.is_none_or(|planned| self.now + delay < planned)
        {
            actor.polls_at = Some(self.now + delay);
            self.plan(address, delay, Errand::Poll(self.now + delay));
        }
        Ok(())
    }

    fn plan(&mut self, address: Address, delay: Time, errand: Errand) {
        let life = self.processes[self.plant.site(address)].life;
        self.agenda.add(self.now + delay, Event::Errand(address, Some(life), errand));
    }
}
