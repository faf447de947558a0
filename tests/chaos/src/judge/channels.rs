//! What channels are told and what they claim, held against what has really happened.

use tactus_model::id::{AxisId, ChannelId, RunId};
use tactus_model::memory::Memory;
use tactus_model::message::{Command, Message, ToInterpreter, ToOrchestrator};
use tactus_model::op::Answer;
use tactus_model::service::Address;
use tactus_model::status::{ChannelState, ChannelStatus, Ending, Outcome};

use super::run::{Reason, Run};
use super::{Judge, Promise, Violation};
use crate::Time;

/// Machines that nothing hinders never all stand for so long.
const LONGEST_PAUSE: Time = Time::from_millis(1000);

/// A run bears the number of its job, and those count from 1.
fn job_of(run: RunId) -> usize {
    run.0 as usize - 1
}

impl Judge {
    pub(super) fn note_command(&mut self, channel: ChannelId, command: &Command) {
        let Some(run) = self.runs.last_mut().map(|runs| &mut runs[channel.index()]) else { return };
        match command {
            Command::Acknowledge => run.acknowledgements += 1,
            Command::Reset => run.is_reset = true,
            Command::Hold => {
                run.was_held = true;
                run.stops.iter_mut().for_each(|stops| stops.impose(Reason::Hold, 0));
            }
            Command::Resume => {
                let status = self.machines[channel.index()].status.as_ref();
                run.was_hurried |= status.is_none_or(|(_, status)| status.state != ChannelState::Held);
                for stops in &mut run.stops {
                    stops.order.take_if(|order| order.reason != Reason::End);
                    stops.is_said_to_stand &= stops.order.is_some();
                }
            }
            _ => {}
        }
    }

    pub(super) fn listen_to(
        &mut self,
        now: Time,
        channel: ChannelId,
        message: &Message,
        disk: &Memory,
    ) -> Result<(), Violation> {
        match message {
            Message::Interpreter(ToInterpreter::Start(run, _)) => {
                self.machines[channel.index()].job = Some(job_of(*run));
                let own = [self.plant.table(channel), self.plant.lift(channel)];
                self.take_stations(now, job_of(*run), channel, own.into())
            }
            Message::Interpreter(ToInterpreter::Answer(run, Answer::Exchanged(axes))) => {
                let is_held = |axis: AxisId| axes.iter().any(|&(held, _)| held == axis);
                let stations =
                    (0..).zip(&self.plant.stations).filter(|(_, station)| is_held(station.axes[0]));
                self.tally.count("axis exchanges");
                self.take_stations(now, job_of(*run), channel, stations.map(|(index, _)| index).collect())
            }
            Message::Orchestrator(ToOrchestrator::Status(status)) => {
                self.machines[channel.index()].status = Some((now, (**status).clone()));
                status.run.map_or(Ok(()), |run| self.check_status(now, job_of(run), channel, status))
            }
            Message::Orchestrator(ToOrchestrator::Outcome(outcome)) => {
                self.check_outcome(now, channel, outcome, disk)
            }
            _ => Ok(()),
        }
    }

    fn check_status(
        &mut self,
        now: Time,
        job: usize,
        channel: ChannelId,
        status: &ChannelStatus,
    ) -> Result<(), Violation> {
        let runs = &self.runs[job];
        let run = &runs[channel.index()];
        let complain =
            |promise: Promise, cause: &str| Err(promise.broken(now, format!("{} {cause}", run.name())));
        let is_unbidden_hold = status.state == ChannelState::Held && !status.program_stop && !run.was_held;
        if is_unbidden_hold && !self.climate.was_unsettled(run.sites, run.ordered_at) {
            return complain(Promise::Independence, "is held, although none of its nodes has had trouble");
        }
        if let (Some(wait), Some(place)) = (&status.waiting, &status.place) {
            if run.part().awaited.get(&place.line).is_some_and(|awaited| !wait.from.contains(awaited)) {
                return complain(Promise::Independence, "waits, and does not say for whom");
            }
            let is_cut_short = |other: &Run| other.is_reset || other.has_ended && !other.is_through();
            if wait.is_deadlock
                && !runs.iter().any(is_cut_short)
                && !self.climate.was_broken(run.circle, run.ordered_at)
            {
                return complain(
                    Promise::ExactlyOnce,
                    "waits for something that has been lost, although nothing broke",
                );
            }
        }
        if status.state == ChannelState::Held {
            self.tally.add("holds by the watchdog", is_unbidden_hold.into());
            let run = &mut self.runs[job][channel.index()];
            run.stops.iter_mut().for_each(|stops| stops.is_said_to_stand = !run.was_hurried);
        }
        Ok(())
    }

    fn check_outcome(
        &mut self,
        now: Time,
        channel: ChannelId,
        outcome: &Outcome,
        disk: &Memory,
    ) -> Result<(), Violation> {
        let run = &mut self.runs[job_of(outcome.run)][channel.index()];
        if std::mem::replace(&mut run.has_ended, true) {
            return Ok(());
        }
        run.stops.iter_mut().for_each(|stops| stops.impose(Reason::End, 0));
        let run = &self.runs[job_of(outcome.run)][channel.index()];
        let complain =
            |promise: Promise, cause: &str| Err(promise.broken(now, format!("{} {cause}", run.name())));
        let board = 1 << self.plant.site(Address::Board);
        match &outcome.ending {
            Ending::Reset => self.tally.count("runs reset"),
            // A servo may remember a lease that a restarted board does not, which costs one run.
            Ending::Failed(error)
                if ["the lease on axis", "does not own"]
                    .iter()
                    .any(|words| error.message.contains(words))
                    && self.climate.was_broken(board, Time::ZERO) =>
            {
                self.tally.count("runs failed");
            }
            Ending::Failed(error) if !self.climate.was_broken(run.sites, run.ordered_at) => {
                return complain(
                    Promise::Independence,
                    &format!("fails, although nothing of it was lost: {error}"),
                );
            }
            Ending::Failed(_) => self.tally.count("runs failed"),
            Ending::Done if !run.is_through() || !self.stands_at_its_end(job_of(outcome.run), channel) => {
                return complain(Promise::ExactlyOnce, "is done, and has not been all the way");
            }
            Ending::Done => {
                let stored = disk.offsets.get("G55").and_then(|offset| offset.shift.get("X"));
                if run.part().settings.values().last().is_some_and(|setting| Some(setting) != stored) {
                    return complain(Promise::Durability, &format!("is done, and the disk has {stored:?}"));
                }
                self.tally.count("runs done");
                self.tally.add("settings acknowledged", run.part().settings.len() as u64);
                let went_on = self.climate.was_broken(u32::MAX, run.ordered_at + Time::from_millis(1500));
                self.tally.add("runs done beside a loss", went_on.into());
            }
        }
        Ok(())
    }

    /// Neither the orchestrator, nor a disk, nor another machine's trouble may keep a machine standing.
    pub(super) fn check_progress(&mut self, now: Time) -> Result<(), Violation> {
        let Some(runs) = self.runs.last_mut() else { return Ok(()) };
        for (run, machine) in runs.iter_mut().zip(&self.machines) {
            let status = machine.status.as_ref().map(|(_, status)| status);
            let is_on_its_own =
                status.filter(|status| status.run == Some(RunId(run.job.number))).is_some_and(|status| {
                    let line = status.place.as_ref().map_or(0, |place| place.line);
                    let awaits_operator = status.state == ChannelState::Held
                        || status.handshake.is_some()
                        || status.waiting.is_some() && run.part().cues.contains_key(&line);
                    // A reset stands for as long as the disk makes it wait.
                    !awaits_operator && !run.is_reset && (!run.has_ended || run.is_through())
                });
            if !is_on_its_own {
                run.active_at = now;
            }
        }
        for run in runs.iter().filter(|run| now > run.active_at + LONGEST_PAUSE && !run.is_through()) {
            let is_partner = |other: &&Run| run.part().is_social && other.part().is_social;
            let is_excused =
                runs.iter().filter(is_partner).any(|other| now <= other.active_at + LONGEST_PAUSE)
                    || self.climate.was_unsettled(run.circle, now - LONGEST_PAUSE)
                    || self.climate.was_broken(run.circle, run.ordered_at);
            if !is_excused {
                return Err(Promise::Independence.broken(now, format!("{} stands for no reason", run.name())));
            }
        }
        Ok(())
    }
}
