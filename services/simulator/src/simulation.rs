//! The loop that makes virtual time pass.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tactus_interpreter::Library;
use tactus_model::cell::{Cell, Dialect};
use tactus_model::id::ChannelId;
use tactus_model::message::ToOrchestrator;
use tactus_model::service::CellTime;
use tactus_model::source::Place;

use crate::actors::Actors;
use crate::flow::FlowWatch;
use crate::operator::Operator;
use crate::report::{ChannelReport, Observer, Report, Verdict};
use crate::scenario::Scenario;
use crate::watchdog::{self, LoopWatch};

/// A program for one channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    /// The main file, as the library knows it.
    pub program: String,
    /// Beats the channel's setting and detection.
    pub dialect: Option<Dialect>,
}

/// What to simulate. Its ids are those of the cell that it is run on.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The programs, which all start at time 0.
    pub jobs: BTreeMap<ChannelId, Job>,
    /// What happens from outside.
    pub scenario: Scenario,
    /// When to stop at the latest.
    pub until: Option<CellTime>,
    /// How long a program may loop while the whole cell stands, before that counts as its error.
    pub patience: Duration,
}

impl Default for Plan {
    fn default() -> Self {
        let patience = Duration::from_secs(60);
        Self { jobs: BTreeMap::new(), scenario: Scenario::default(), until: None, patience }
    }
}

/// Runs a plan until every program has ended and its axes stand, none can go on, or its time is up.
pub fn simulate(
    cell: &Arc<Cell>,
    library: &Arc<dyn Library>,
    plan: &Plan,
    observer: &mut impl Observer,
) -> Report {
    let mut simulation = Simulation {
        cell,
        plan,
        actors: Actors::new(cell, library),
        operator: Operator::new(cell, &plan.scenario.steps),
        watch: LoopWatch::new(cell, plan.patience, plan.until.is_some()),
        flow: FlowWatch::new(cell),
        now: CellTime::ZERO,
    };
    for probe in &plan.scenario.probes {
        simulation.actors.buses.bus_mut(cell[probe.axis].bus).add_probe(probe.axis, probe.position);
    }
    for (&channel, job) in &plan.jobs {
        simulation.flow.start(channel, &job.program);
        simulation.operator.start(channel, job, plan.jobs.len(), &mut simulation.actors);
    }
    let end = simulation.run(observer);
    simulation.report(&end)
}

struct Simulation<'a> {
    cell: &'a Cell,
    plan: &'a Plan,
    actors: Actors,
    operator: Operator<'a>,
    watch: LoopWatch,
    flow: FlowWatch<'a>,
    now: CellTime,
}

enum End {
    AllEnded,
    Until,
    Standstill,
    Loops(Vec<ChannelId>),
}

impl Simulation<'_> {
    fn run(&mut self, observer: &mut impl Observer) -> End {
        let wants_trace = observer.wants_trace();
        let mut next_look = watchdog::PERIOD;
        let mut cycles = 0_u64;
        loop {
            self.operator.act(self.now, &mut self.actors);
            self.actors.cycle(self.now);
            self.settle(observer);
            if wants_trace {
                observer.trace(self.now, self.actors.buses.positions());
            }
            if self.operator.all_have_ended() && self.actors.buses.are_still() {
                return End::AllEnded;
            }
            if self.now >= next_look {
                next_look = self.now + watchdog::PERIOD;
                observer.progress(self.now);
                self.actors.buses.let_idle_ones_sleep();
                if let Some(end) = self.look_for_dead_end() {
                    return end;
                }
            }
            if self.plan.until.is_some_and(|until| self.now >= until) {
                return End::Until;
            }
            cycles += 1;
            // From the count, so that a period of a third of a millisecond does not drift.
            self.now = Duration::from_nanos((cycles as f64 * self.cell.cycle * 1e9 + 0.5) as u64);
        }
    }

    fn settle(&mut self, observer: &mut impl Observer) {
        loop {
            self.actors.settle(self.now);
            for (channel, ops) in self.actors.reached.drain(..) {
                ops.iter().for_each(|(_, op)| observer.op(channel, op));
                ops.last().iter().for_each(|(_, op)| self.flow.reach(channel, &op.place));
            }
            for (channel, cause) in self.actors.grants.drain(..) {
                observer.grant(self.now, channel, &cause);
                self.flow.grant(self.now, channel, &cause);
            }
            let news = self.actors.take_news();
            if news.is_empty() {
                return;
            }
            for (channel, message) in news {
                match &message {
                    ToOrchestrator::Events(_, events) => {
                        events.iter().for_each(|event| self.watch.note(event))
                    }
                    ToOrchestrator::Status(status) => self.flow.status(self.now, channel, status),
                    _ => {}
                }
                self.operator.hear(self.now, channel, message, &mut self.actors, observer);
            }
        }
    }

    fn look_for_dead_end(&mut self) -> Option<End> {
        let may_change = self.operator.has_steps_left();
        if !may_change && !self.operator.owes_handshakes() && self.actors.is_at_rest() {
            return Some(End::Standstill);
        }
        let loops = self.watch.look(self.now, self.cell, &self.actors, may_change);
        (!loops.is_empty()).then_some(End::Loops(loops))
    }

    fn report(&self, end: &End) -> Report {
        let cell = self.cell;
        let channels: Vec<_> = cell.channel_ids().map(|channel| self.report_channel(channel, end)).collect();
        let verdict = match end {
            _ if channels.iter().any(|channel| channel.error.is_some()) => Verdict::Error,
            _ if channels.iter().any(|channel| channel.stuck.is_some()) => Verdict::Deadlock,
            End::AllEnded => Verdict::Done,
            End::Until => Verdict::Until,
            End::Standstill | End::Loops(_) => Verdict::Deadlock,
        };
        let axes = cell.axis_ids().map(|axis| cell[axis].kind.reported(self.actors.position(axis))).collect();
        let mut outputs = Vec::new();
        for bus in cell.bus_ids() {
            outputs.extend(
                self.actors.buses.bus(bus).outputs().into_iter().map(|(port, value)| (bus, port, value)),
            );
        }
        Report { verdict, time: self.now, axes, outputs, channels, flow: self.flow.finish(self.now) }
    }

    fn report_channel(&self, channel: ChannelId, end: &End) -> ChannelReport {
        let view = &self.operator.views[channel.index()];
        if let Some(outcome) = &view.outcome {
            let (position, variables) = (outcome.position.clone(), outcome.variables.clone());
            return ChannelReport { position, variables, error: view.error().cloned(), stuck: None };
        }
        let interpreter = self.actors.interpreter(channel);
        let axes = self.actors.channel(channel).layout().axes.iter();
        let position =
            axes.map(|axis| (axis.name.clone(), axis.kind.reported(self.actors.position(axis.axis))));
        let mut report = ChannelReport {
            position: position.collect(),
            variables: interpreter.variables(),
            ..Default::default()
        };
        let Some(job) = self.plan.jobs.get(&channel) else { return report };
        let or_file = |place: Option<Place>| place.unwrap_or_else(|| Place::new(&job.program, 0));
        match end {
            End::Loops(loops) if loops.contains(&channel) => {
                report.error = Some(watchdog::explain_loop(or_file(interpreter.place())));
            }
            End::AllEnded => {}
            // Other machines may have gone on until then, but a step of the scenario might yet have helped.
            End::Until if self.operator.has_steps_left() || !view.is_in_deadlock() => {}
            End::Loops(_) | End::Standstill | End::Until => {
                let place = or_file(view.status.place.clone());
                report.stuck =
                    Some(watchdog::explain_standstill(self.cell, channel, &self.operator.views, place));
            }
        }
        report
    }
}
