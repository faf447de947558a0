//! The loop: time, the lives of processes, and the operator's turns.

mod actors;
mod agenda;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use actors::{Actor, Errand};
use agenda::Agenda;
use tactus_link::{Wire, may_borrow, peers};
use tactus_model::memory::Memory;
use tactus_model::service::Address;

use crate::dice::Dice;
use crate::faults::{self, Episode, Fault};
use crate::judge::{Judge, Promise, Violation};
use crate::log::Log;
use crate::network::{Network, Notice};
use crate::operator::{News, Operator};
use crate::plant::{Plant, Site};
use crate::process::{Clock, Core, Shelf};
use crate::{Tally, Time};

/// Faults begin and end, and liveliness is brought up to date, so often.
const TICK: Time = Time::from_millis(20);
/// The operator looks at the desk in one of so many ticks.
const TICKS_PER_LOOK: u32 = 2;
/// A job must be finished so long after the last fault. Three of the longest would fit.
const PATIENCE: Time = Time::from_secs(90);

enum Event {
    Tick(u32),
    /// For an actor in one life of its process, or with `None` in whichever it has then.
    Errand(Address, Option<u32>, Errand),
}

struct Process {
    /// How often it has been started.
    life: u32,
    /// `None` while it is dead.
    clock: Option<Clock>,
    starts_at: Time,
    /// What its clock showed as this life began.
    born: Time,
    /// What waits for it to thaw; `None` unless it is frozen.
    backlog: Option<Vec<Event>>,
}

pub struct World<'a> {
    now: Time,
    dice: Dice,
    plant: Rc<Plant>,
    agenda: Agenda<Event>,
    episodes: Vec<Episode>,
    /// Those in force.
    faults: Vec<Fault>,
    network: Network,
    /// By site.
    processes: Vec<Process>,
    /// Those that live.
    actors: BTreeMap<Address, Actor>,
    wire: Wire,
    /// By channel.
    disks: Vec<Memory>,
    shelf: Arc<Shelf>,
    operator: Operator,
    judge: Judge,
    log: Log<'a>,
}

impl<'a> World<'a> {
    pub fn new(seed: u64, mut log: Log<'a>) -> Self {
        let mut dice = Dice::new(seed);
        let plant = Rc::new(Plant::draw(&mut dice.fork()));
        log.listing(&plant.text);
        let episodes = faults::draw(&plant, &mut dice.fork());
        let (network, operator) = (Network::new(plant.sites(), dice.fork()), Operator::new(dice.fork()));
        let unborn = |_| Process {
            life: 0,
            born: Time::ZERO,
            clock: None,
            starts_at: dice.seconds(0.0..=0.3),
            backlog: None,
        };
        Self {
            now: Time::ZERO,
            agenda: Agenda::new(),
            episodes,
            faults: Vec::new(),
            network,
            processes: (0..plant.sites()).map(unborn).collect(),
            actors: BTreeMap::new(),
            wire: Wire::new(),
            disks: vec![Memory::default(); plant.cell.channels.len()],
            shelf: Arc::default(),
            operator,
            judge: Judge::new(&plant),
            plant,
            dice,
            log,
        }
    }

    pub fn run(mut self) -> Result<Tally, Violation> {
        let calm_from = self.episodes.iter().map(|episode| episode.end).max().unwrap_or_default();
        self.agenda.add(Time::ZERO, Event::Tick(0));
        while let Some((now, event)) = self.agenda.take_next() {
            self.now = now;
            match event {
                Event::Errand(actor, life, errand) => self.run_errand(actor, life, errand)?,
                Event::Tick(count) => {
                    self.tick()?;
                    if now > calm_from + Time::from_secs(2) {
                        self.operator.calm_down();
                    }
                    if count % TICKS_PER_LOOK == 0 && self.let_operator_look()? && now > calm_from {
                        break;
                    }
                    if now > calm_from + PATIENCE {
                        return Err(
                            Promise::Recovery.broken(now, "no job is finished after the faults have ended")
                        );
                    }
                    self.agenda.add(now + TICK, Event::Tick(count + 1));
                }
            }
        }
        self.judge.tally.add("simulated seconds", (self.now + Time::from_millis(500)).as_secs());
        Ok(self.judge.tally)
    }

    fn tick(&mut self) -> Result<(), Violation> {
        let now = self.now;
        self.faults.clear();
        for &Episode { fault, start, end } in &self.episodes {
            let has_just_come = |time: Time| (time..time + TICK).contains(&now);
            if has_just_come(start) {
                self.log.note(now, format_args!("=== {} begins", fault.describe(&self.plant)));
                self.judge.tally.count(fault.name());
            }
            if (start..end).contains(&now) || has_just_come(start) {
                self.faults.push(fault);
            } else if has_just_come(end) {
                self.log.note(now, format_args!("=== {} ends", fault.describe(&self.plant)));
            }
        }
        (0..self.plant.sites()).for_each(|site| self.update_process(site));
        let runs =
            |site: Site| self.processes[site].clock.is_some() && self.processes[site].backlog.is_none();
        for notice in self.network.advance(now, &self.faults, runs) {
            self.spread(&notice);
        }
        self.judge.tick(now, |one, other| self.network.condition(one, other, &self.faults))
    }

    fn update_process(&mut self, site: Site) {
        let ending = self.faults.iter().find(|fault| fault.ends(site)).copied();
        let process = &mut self.processes[site];
        match (process.clock, ending) {
            (Some(_), Some(fault)) => {
                (process.clock, process.backlog) = (None, None);
                self.actors.retain(|&actor, _| self.plant.site(actor) != site);
                self.network.orphan(self.now, site, matches!(fault, Fault::Kill(_)), &self.faults);
                self.judge.bury(site);
            }
            (None, None) if self.now >= process.starts_at => {
                let clock = Clock::draw(&mut self.dice);
                (process.clock, process.life) = (Some(clock), process.life + 1);
                let reading = clock.read(self.now);
                process.born = reading;
                self.log
                    .note(self.now, format_args!("=== {} starts at {reading:?}", self.plant.site_name(site)));
                self.actors_at(site).into_iter().for_each(|actor| self.spawn(actor, clock));
            }
            (Some(_), None) if self.faults.iter().any(|fault| fault.freezes(site)) => {
                process.backlog.get_or_insert_default();
            }
            // Its threads wake in any order.
            _ => {
                if process.backlog.is_some() {
                    self.judge.note_thaw();
                }
                let lags = [(); 3].map(|()| process.backlog.as_ref().map(|_| self.dice.seconds(0.0..=0.002)));
                for event in process.backlog.take().into_iter().flatten() {
                    let thread = match &event {
                        Event::Errand(_, _, Errand::Cycle) => 0,
                        Event::Errand(_, _, Errand::Poll(_)) => 1,
                        _ => 2,
                    };
                    self.agenda.add(self.now + lags[thread].unwrap_or_default(), event);
                }
            }
        }
    }

    fn actors_at(&self, site: Site) -> Vec<Address> {
        let all = tactus_link::actors(&self.plant.cell).chain([Address::Orchestrator]);
        all.filter(|&actor| self.plant.site(actor) == site).collect()
    }

    /// Tells each actor of a site about its peers at another.
    fn spread(&mut self, &Notice { to, about, is_online }: &Notice) {
        let [observer, subject] = [to, about].map(|site| self.plant.site_name(site));
        let state = if is_online { "online" } else { "offline" };
        self.log.note(self.now, format_args!("--- {observer} is told that {subject} is {state}"));
        let (time, life) = (self.now + self.dice.seconds(0.002..=0.004), self.processes[to].life);
        let there = self.actors_at(about);
        for actor in self.actors_at(to) {
            let known = peers(&self.plant.cell, actor);
            for &peer in there.iter().filter(|&&peer| known.contains(&peer) || may_borrow(actor, peer)) {
                let errand = if is_online { Errand::Appeared(peer) } else { Errand::Vanished(peer) };
                self.agenda.add(time, Event::Errand(actor, Some(life), errand));
            }
        }
    }

    /// Says whether a job has been finished.
    fn let_operator_look(&mut self) -> Result<bool, Violation> {
        let process = &self.processes[self.plant.site(Address::Orchestrator)];
        let (Some(clock), None, Some(actor)) =
            (process.clock, &process.backlog, self.actors.get_mut(&Address::Orchestrator))
        else {
            return Ok(false);
        };
        let (now, plant) = (self.now, &self.plant);
        let news = actor.linked.act(clock.read(now), &mut self.wire, |tapped, outbox| {
            tapped.call(outbox, |core, outbox| {
                let Core::Desk(desk) = core else { unreachable!("the orchestrator is a desk") };
                self.judge.compare_view(now, &desk.statuses)?;
                Ok(self.operator.look(now, plant, desk, outbox))
            })
        })?;
        match &news {
            Some(News::Started(job)) => {
                for (channel, part) in plant.cell.channel_ids().zip(&job.parts) {
                    self.log.note(now, format_args!("=== the operator starts {}", job.file(channel)));
                    self.log.listing(&part.text());
                    self.shelf.put(job.file(channel), part.text());
                }
                self.judge.open_job(now, job);
            }
            Some(News::Finished) => self.judge.tally.count("jobs finished"),
            Some(News::GaveUp) => self.judge.tally.count("jobs given up"),
            None => {}
        }
        if !self.wire.is_empty() {
            self.follow_up(Address::Orchestrator, Some(Time::ZERO))?;
        }
        Ok(matches!(news, Some(News::Finished)))
    }
}
