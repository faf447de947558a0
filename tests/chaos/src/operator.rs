//! Whoever runs the cell: starts jobs, meddles with them, and does what the manual says after a fault.
//!
//! The operator outlives every fault, and knows the cell only through the [`Desk`], which stands in
//! for the orchestrator and dies with its process.

use std::collections::BTreeMap;
use std::rc::Rc;

use tactus_model::id::{ChannelId, JobId, RunId};
use tactus_model::memory::Value;
use tactus_model::message::{Command, Message, ToChannel, ToOrchestrator};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::status::{ChannelState, ChannelStatus, Ending};

use crate::Time;
use crate::dice::Dice;
use crate::plant::Plant;
use crate::script::Job;

/// What the orchestrator knows.
#[derive(Default)]
pub struct Desk {
    /// Of the channels that are online.
    pub statuses: BTreeMap<ChannelId, ChannelStatus>,
    /// The last run that each channel has ended, and whether it was done.
    outcomes: BTreeMap<ChannelId, (RunId, bool)>,
    /// By ticket.
    unanswered: BTreeMap<u64, ChannelId>,
    obeyed: Vec<u64>,
}

impl Service for Desk {
    fn handle(&mut self, _now: CellTime, input: Input, _outbox: &mut Outbox) {
        match input {
            Input::Message(Address::Channel(channel), Message::Orchestrator(message)) => match message {
                ToOrchestrator::Status(status) => drop(self.statuses.insert(channel, *status)),
                ToOrchestrator::Outcome(outcome) => {
                    self.outcomes.insert(channel, (outcome.run, outcome.ending == Ending::Done));
                }
                ToOrchestrator::Reply { ticket, refusal } => {
                    self.unanswered.remove(&ticket);
                    self.obeyed.extend(refusal.is_none().then_some(ticket));
                }
                _ => {}
            },
            Input::Lost(Address::Channel(channel)) => {
                self.statuses.remove(&channel);
                self.unanswered.retain(|_, asked| *asked != channel);
            }
            _ => {}
        }
    }

    fn poll(&mut self, _now: CellTime, _outbox: &mut Outbox) -> Option<CellTime> {
        None
    }
}

pub struct Operator {
    dice: Dice,
    /// For the jobs alone.
    author: Dice,
    /// How likely a hold, an override or a reset is at each look.
    restlessness: f64,
    task: Task,
    jobs: u64,
    last_ticket: u64,
}

enum Task {
    Start,
    /// A job that cannot be finished is left to itself until `gives_up_at`, for its other machines to go on.
    Tend {
        job: Rc<Job>,
        gives_up_at: Option<Time>,
    },
    /// Resets every channel, under these tickets. The first round stops them. The second drops the
    /// signals that one of them sent after the reset of another.
    Clear {
        rounds_left: u8,
        tickets: Vec<u64>,
    },
}

pub enum News {
    Started(Rc<Job>),
    Finished,
    GaveUp,
}

/// How one channel's part of a job stands.
#[derive(PartialEq)]
enum Verdict {
    Open,
    Done,
    Lost,
}

impl Operator {
    pub fn new(mut dice: Dice) -> Self {
        let (author, restlessness) = (dice.fork(), dice.pick(&[0.0, 0.0, 0.01, 0.04]));
        Self { dice, author, restlessness, task: Task::Start, jobs: 0, last_ticket: 0 }
    }

    /// From now on the operator only does what is needed.
    pub fn calm_down(&mut self) {
        self.restlessness = 0.0;
    }

    /// Takes one look at the desk.
    pub fn look(&mut self, now: Time, plant: &Plant, desk: &mut Desk, outbox: &mut Outbox) -> Option<News> {
        let is_ready = desk.statuses.len() == plant.cell.channels.len() && desk.unanswered.is_empty();
        match std::mem::replace(&mut self.task, Task::Start) {
            Task::Start if is_ready => return Some(self.start(plant, desk, outbox)),
            Task::Tend { job, gives_up_at } => return self.tend(now, job, gives_up_at, desk, outbox),
            Task::Clear { rounds_left, tickets } if is_ready => {
                let has_worked =
                    !tickets.is_empty() && tickets.iter().all(|ticket| desk.obeyed.contains(ticket));
                let rounds_left = rounds_left - u8::from(has_worked);
                if rounds_left > 0 {
                    let reset = |channel| self.send(channel, Command::Reset, desk, outbox);
                    self.task =
                        Task::Clear { rounds_left, tickets: plant.cell.channel_ids().map(reset).collect() };
                }
            }
            task => self.task = task,
        }
        None
    }

    fn start(&mut self, plant: &Plant, desk: &mut Desk, outbox: &mut Outbox) -> News {
        self.jobs += 1;
        let job = Rc::new(Job::draw(plant, self.jobs, &mut self.author));
        let id = JobId { number: job.number, size: job.parts.len() as _ };
        for (channel, part) in plant.cell.channel_ids().zip(&job.parts) {
            let (run, program, dialect) = (RunId(job.number), job.file(channel), Some(part.dialect));
            self.send(channel, Command::Start { run, job: id, program, dialect }, desk, outbox);
        }
        self.task = Task::Tend { job: Rc::clone(&job), gives_up_at: None };
        News::Started(job)
    }

    fn tend(
        &mut self,
        now: Time,
        job: Rc<Job>,
        mut gives_up_at: Option<Time>,
        desk: &mut Desk,
        outbox: &mut Outbox,
    ) -> Option<News> {
        let mut is_done = true;
        for channel in (0..job.parts.len() as u16).map(ChannelId) {
            let verdict = verdict(desk, channel, RunId(job.number));
            is_done &= verdict == Verdict::Done;
            if verdict == Verdict::Lost {
                gives_up_at.get_or_insert_with(|| now + self.dice.seconds(0.0..=1.5));
            } else if verdict == Verdict::Open
                && let Some(status) = desk.statuses.get(&channel)
                && !desk.unanswered.values().any(|&asked| asked == channel)
            {
                for command in self.commands(&job, channel, status) {
                    self.send(channel, command, desk, outbox);
                }
            }
        }
        if is_done {
            return Some(News::Finished);
        }
        if gives_up_at.is_some_and(|time| time <= now) {
            self.task = Task::Clear { rounds_left: 2, tickets: Vec::new() };
            return Some(News::GaveUp);
        }
        self.task = Task::Tend { job, gives_up_at };
        None
    }

    fn commands(&mut self, job: &Job, channel: ChannelId, status: &ChannelStatus) -> Vec<Command> {
        if self.dice.chance(self.restlessness) {
            let feed = Command::Override(self.dice.pick(&[0.5, 1.0, 1.2]));
            return match self.dice.below(10) {
                0 => vec![Command::Reset],
                1..=3 => vec![Command::Hold],
                4 | 5 => vec![Command::Hold, Command::Resume],
                6 => vec![Command::Resume, Command::Hold],
                _ => vec![feed],
            };
        }
        let line = status.place.as_ref().map_or(0, |place| place.line);
        match (status.state, job.parts[channel.index()].cues.get(&line)) {
            _ if self.dice.chance(0.7) => Vec::new(),
            (ChannelState::Held, _) => vec![Command::Resume],
            _ if status.handshake.is_some() => vec![Command::Acknowledge],
            (ChannelState::Waiting, Some((name, value))) => {
                vec![Command::SetVariable(name.clone(), Value::Number(*value))]
            }
            _ => Vec::new(),
        }
    }

    fn send(&mut self, channel: ChannelId, command: Command, desk: &mut Desk, outbox: &mut Outbox) -> u64 {
        self.last_ticket += 1;
        let ticket = self.last_ticket;
        desk.unanswered.insert(ticket, channel);
        outbox.push((Address::Channel(channel), ToChannel::Command { ticket, command }.into()));
        ticket
    }
}

fn verdict(desk: &Desk, channel: ChannelId, run: RunId) -> Verdict {
    let is_answered = !desk.unanswered.values().any(|&asked| asked == channel);
    match (desk.outcomes.get(&channel), desk.statuses.get(&channel)) {
        (Some(&(ended, true)), _) if ended == run => Verdict::Done,
        (Some(&(ended, false)), _) if ended == run => Verdict::Lost,
        (_, Some(status)) if is_answered && status.run != Some(run) => Verdict::Lost,
        (_, Some(status)) if status.waiting.as_ref().is_some_and(|wait| wait.is_deadlock) => Verdict::Lost,
        _ => Verdict::Open,
    }
}
