//! What the set points and outputs must do in each servo cycle.

use tactus_fieldbus::{ServoLoop, SimBus};
use tactus_model::id::{BusId, ChannelId};
use tactus_model::service::Address;

use super::run::{Reason, Run};
use super::trace::{Route, Trace};
use super::{Judge, Promise, Violation};
use crate::Time;
use crate::log::Log;
use crate::script::Premise;

/// The promise, which the drawn cells leave at its default.
const WATCHDOG: f64 = 0.2;
/// Seconds in which any drawn axis comes to rest from any speed, also on a curve.
const BRAKING_TIME: f64 = 0.5;
/// The same for a spindle, which begins when the axes stand.
const SPINDLE_TIME: f64 = 0.1;
/// Above the speed of any station.
const TOP_SPEED: f64 = 240.0;

/// One station.
#[derive(Default)]
pub struct Watch {
    trace: Trace,
    /// Whether it has moved in the last cycle.
    moves: bool,
    /// The one run that may move it.
    visit: Option<Visit>,
}

struct Visit {
    job: usize,
    channel: ChannelId,
    route: Route,
}

impl Judge {
    /// A channel has told its interpreter that it holds these stations.
    pub(super) fn take_stations(
        &mut self,
        now: Time,
        job: usize,
        channel: ChannelId,
        stations: Vec<usize>,
    ) -> Result<(), Violation> {
        let run = &mut self.runs[job][channel.index()];
        let before = std::mem::replace(&mut run.holds, stations.clone());
        for station in stations.into_iter().filter(|station| !before.contains(station)) {
            let (watch, part, cell) = (&mut self.watches[station], run.part(), &self.plant.cell);
            if part.visits.get(run.visits) != Some(&station) {
                return Err(Promise::OneOwner
                    .broken(now, format!("{} gets axes that it has not asked for", run.name())));
            }
            if watch.moves {
                return Err(
                    Promise::OneOwner.broken(now, format!("{} gets axes that still move", run.name()))
                );
            }
            let legs = (0..).zip(&part.legs).filter(|(_, leg)| leg.visit == run.visits);
            let legs = legs.map(|(number, leg)| (number, leg.to)).collect();
            let route = Route::new(watch.trace.spot(), legs, cell[channel].tolerance, TOP_SPEED * cell.cycle);
            watch.visit = Some(Visit { job, channel, route });
            run.visits += 1;
        }
        Ok(())
    }

    pub(super) fn stands_at_its_end(&self, job: usize, channel: ChannelId) -> bool {
        self.watches.iter().all(|watch| {
            let visit = watch.visit.as_ref().filter(|visit| (visit.job, visit.channel) == (job, channel));
            visit.is_none_or(|visit| visit.route.ends_at(watch.trace.spot()))
        })
    }

    pub fn watch_cycle(
        &mut self,
        now: Time,
        bus: BusId,
        servo: &ServoLoop<SimBus>,
        log: &mut Log,
    ) -> Result<(), Violation> {
        self.age_stops(bus);
        let plant = std::rc::Rc::clone(&self.plant);
        let stations = || (0..).zip(&plant.stations).filter(|(_, station)| station.bus == bus);
        for (index, station) in stations() {
            let spot = [0, 1].map(|slot| station.axes.get(slot).map_or(0.0, |&axis| servo.position(axis)));
            let watch = &mut self.watches[index];
            let step = watch.trace.extend(spot, &plant.cell, station);
            let moves = step.map_err(|cause| Promise::Braking.broken(now, cause))? > 1e-9;
            if std::mem::replace(&mut watch.moves, moves) != moves {
                let (name, deed) =
                    (&plant.cell[station.axes[0]].name, if moves { "sets off" } else { "stands" });
                log.note(now, format_args!("*** {name} {deed} at {spot:.3?}"));
            }
            self.check_route(now, index)?;
        }
        // Once all have been followed, as two stations of a bus blend into each other.
        for (index, _) in stations() {
            if self.watches[index].moves {
                self.check_stops(now, index)?;
                self.check_premises(now, index)?;
            }
        }
        let mut machines = plant.cell.channel_ids().filter(|&channel| plant.cell[channel].bus == bus);
        machines.try_for_each(|channel| self.check_tools(now, channel, servo))
    }

    /// Jobs before the last two stand by now, or have been found not to.
    fn age_stops(&mut self, bus: BusId) {
        let (plant, master) = (&self.plant, self.plant.site(Address::Master(bus)));
        for run in self.runs.iter_mut().rev().take(2).flatten() {
            let [channel, group] =
                [Address::Channel, Address::Group].map(|role| plant.site(role(run.channel)));
            let is_cut = self.climate.is_cut(channel, group) || self.climate.is_cut(group, master);
            let stops = &mut run.stops[bus.index()];
            stops.silence = if is_cut { stops.silence + 1 } else { 0 };
            stops.order.iter_mut().for_each(|order| order.age += 1);
        }
    }

    fn check_route(&mut self, now: Time, station: usize) -> Result<(), Violation> {
        let Watch { trace, moves, visit } = &mut self.watches[station];
        let name = &self.plant.cell[self.plant.stations[station].axes[0]].name;
        let Some(Visit { job, channel, route }) = visit else {
            return if *moves {
                Err(Promise::OneOwner.broken(now, format!("{name} moves for nobody")))
            } else {
                Ok(())
            };
        };
        let run = &mut self.runs[*job][channel.index()];
        if route.follow(trace.spot(), |leg| run.travelled[leg] = true) {
            return Ok(());
        }
        let line = route.next_leg().map_or(run.part().lines.len() as u32, |leg| run.part().legs[leg].line);
        let cause =
            format!("{name} at {:.3?} has left the path of {} at line {line}", trace.spot(), run.name());
        Err(Promise::Braking.broken(now, cause))
    }

    /// For a station that moves.
    fn check_stops(&mut self, now: Time, station: usize) -> Result<(), Violation> {
        let Some(visit) = &self.watches[station].visit else { return Ok(()) };
        let run = &mut self.runs[visit.job][visit.channel.index()];
        run.active_at = now;
        let stops = &mut run.stops[self.plant.stations[station].bus.index()];
        let lasts = |cycles: u32, seconds: f64| f64::from(cycles) * self.plant.cell.cycle > seconds;
        if lasts(stops.silence, WATCHDOG) {
            stops.impose(Reason::Silence, stops.silence);
        }
        let cruises = self.watches[station].trace.is_steady();
        let (promise, when) = match stops.order {
            // Its last steps lie behind the deadline.
            _ if cruises && lasts(stops.silence.saturating_sub(2), WATCHDOG) => {
                (Promise::Braking, "at an even speed when it should be braking")
            }
            _ if lasts(stops.silence, WATCHDOG + BRAKING_TIME) => {
                (Promise::Braking, "long after it was cut off")
            }
            Some(order) if lasts(order.age, WATCHDOG + BRAKING_TIME) => {
                (Promise::NoRestart, order.reason.words())
            }
            _ if stops.is_said_to_stand => (Promise::NoRestart, "while its channel says that it is held"),
            _ => return Ok(()),
        };
        Err(promise.broken(now, format!("{} moves {when}", run.name())))
    }

    fn check_premises(&mut self, now: Time, station: usize) -> Result<(), Violation> {
        let Some(visit) = &self.watches[station].visit else { return Ok(()) };
        let Some(latest) = visit.route.leg_under_way() else { return Ok(()) };
        let runs = &self.runs[visit.job];
        let run: &Run = &runs[visit.channel.index()];
        for (number, leg) in run.part().legs.iter().enumerate().take(latest + 1).skip(run.begun) {
            let is_met = |premise: &Premise| match *premise {
                Premise::Travelled(channel, legs) => runs[channel.index()].has_travelled(legs),
                Premise::Acknowledged(count) => run.acknowledgements >= count,
            };
            let mut premises = leg.premises.iter().copied().chain([Premise::Travelled(run.channel, number)]);
            if let Some(premise) = premises.find(|premise| !is_met(premise)) {
                let cause = format!("{} travels line {} before {premise:?}", run.name(), leg.line);
                return Err(Promise::ExactlyOnce.broken(now, cause));
            }
        }
        let run = &mut self.runs[visit.job][visit.channel.index()];
        run.begun = run.begun.max(latest + 1);
        Ok(())
    }

    /// The laser is off at every kind of stop, and the spindle stands at all but a hold.
    fn check_tools(
        &mut self,
        now: Time,
        channel: ChannelId,
        servo: &ServoLoop<SimBus>,
    ) -> Result<(), Violation> {
        let (cell, machine) = (&self.plant.cell, &mut self.machines[channel.index()]);
        let angle = servo.position(cell[channel].spindles[0].1);
        let turns = std::mem::replace(&mut machine.angle, angle) != angle;
        let Some(run) = machine.job.map(|job| &self.runs[job][channel.index()]) else { return Ok(()) };
        let stops = &run.stops[cell[channel].bus.index()];
        let overdue = |reason: Reason| {
            let age = stops.order.filter(|order| order.reason >= reason).map_or(0, |order| order.age);
            f64::from(age.max(stops.silence)) * cell.cycle - WATCHDOG - BRAKING_TIME
        };
        let burns = || servo.bus().outputs().iter().any(|&(port, _)| port == self.plant.laser(channel));
        let tool = match () {
            () if turns && overdue(Reason::Silence) > SPINDLE_TIME => "spindle",
            () if overdue(Reason::Hold) > 0.0 && burns() => "laser",
            () => return Ok(()),
        };
        Err(Promise::Braking
            .broken(now, format!("the {tool} of {} is still on, long after its stop", run.name())))
    }
}
