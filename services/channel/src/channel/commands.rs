//! The operator's commands. Each gets exactly one reply, and one that does not apply says why.

use std::sync::Arc;

use tactus_model::cell::Dialect;
use tactus_model::id::{JobId, RunId};
use tactus_model::memory::Value;
use tactus_model::message::{Command, ToGroup, ToInterpreter};
use tactus_model::piece::{Control, MAX_OVERRIDE};
use tactus_model::service::Outbox;
use tactus_model::signal::Posting;
use tactus_model::variable::Write;

use super::Channel;
use super::board::Poster;
use super::run::{Gate, Run};

impl Channel {
    pub(super) fn obey(&mut self, ticket: u64, command: Command, outbox: &mut Outbox) {
        let result = match command {
            Command::Start { run, job, program, dialect } => self.start(run, job, program, dialect, outbox),
            Command::Hold => {
                self.hold(outbox);
                Ok(())
            }
            Command::Resume => self.resume(outbox),
            Command::Override(factor) => self.set_override(factor, outbox),
            Command::Acknowledge => self.acknowledge(outbox),
            // These two are answered when they have taken effect.
            Command::Reset => return self.reset(ticket, outbox),
            Command::SetVariable(name, value) => return self.set_variable(ticket, name, value, outbox),
        };
        self.reply(ticket, result.err());
    }

    fn start(
        &mut self,
        run: RunId,
        job: JobId,
        program: String,
        dialect: Option<Dialect>,
        outbox: &mut Outbox,
    ) -> Result<(), String> {
        if let Some(fault) = &self.fault {
            return Err(format!("the channel needs a reset after its fault ({fault})"));
        }
        if self.stopping.is_some() {
            return Err("the channel is still stopping".into());
        }
        if self.run.is_some() {
            return Err("a program is already running".into());
        }
        if self.last_outcome.as_ref().is_some_and(|outcome| outcome.run == run) {
            return Err("this run has already been carried out".into());
        }
        if let Some(peer) = self.out_of_reach.iter().find_map(|&peer| self.vital_peer(peer)) {
            return Err(format!("{peer} is out of reach"));
        }
        self.run = Some(Run::new(run, job, program, dialect, Arc::clone(&self.cell[self.id].layout)));
        self.last_job = Some(job);
        self.restore_axes(outbox);
        Ok(())
    }

    /// Without a run there is nothing to brake, and the hold is not kept for the next one.
    fn hold(&mut self, outbox: &mut Outbox) {
        if self.active_run().is_some() {
            self.set_control(Control { hold: true, ..self.control }, outbox);
        }
    }

    fn resume(&mut self, outbox: &mut Outbox) -> Result<(), String> {
        if self.fault.is_some() {
            return Err("only a reset leaves a fault".into());
        }
        let hold = self.control.hold;
        let run = self.active_run().ok_or("no program is running")?;
        match run.gate {
            Some(Gate::ProgramStop) => run.gate = Some(Gate::Open),
            _ if hold => {}
            _ => return Err("the channel is not held".into()),
        }
        run.rests_under_hold = false;
        self.set_control(Control { hold: false, ..self.control }, outbox);
        self.pass_open_gate(outbox);
        Ok(())
    }

    fn set_override(&mut self, factor: f64, outbox: &mut Outbox) -> Result<(), String> {
        if !(0.0..=MAX_OVERRIDE).contains(&factor) {
            return Err(format!("the override must be from 0 to {MAX_OVERRIDE}, not {factor}"));
        }
        self.set_control(Control { feed_override: factor, ..self.control }, outbox);
        Ok(())
    }

    fn acknowledge(&mut self, outbox: &mut Outbox) -> Result<(), String> {
        const REFUSAL: &str = "nothing waits for an acknowledgement";
        let run = self.active_run().ok_or(REFUSAL)?;
        match run.gate {
            Some(Gate::Handshake(_)) => run.gate = Some(Gate::Open),
            _ => drop(run.announced.pop_front().ok_or(REFUSAL)?),
        }
        self.pass_open_gate(outbox);
        Ok(())
    }

    fn set_variable(&mut self, ticket: u64, name: String, value: Value, outbox: &mut Outbox) {
        if let Some(name) = Dialect::shared_variable(&name) {
            if !self.reaches_board() {
                return self
                    .reply(ticket, Some("the board, which keeps shared variables, is out of reach".into()));
            }
            return self.post(
                Poster::Operator(ticket),
                Posting::Write(vec![Write { name, value: Some(value) }]),
                outbox,
            );
        }
        let Some(run) = self.active_run() else {
            return self.reply(ticket, Some("no program is running".into()));
        };
        let setting = ToInterpreter::SetVariable { ticket, name, value };
        match &mut run.launch {
            Some(launch) => launch.settings.push(setting),
            None => self.tell_interpreter(setting, outbox),
        }
        self.variable_tickets.push(ticket);
    }

    pub(super) fn take_variable_set(&mut self, ticket: u64, refusal: Option<String>, outbox: &mut Outbox) {
        if let Some(at) = self.variable_tickets.iter().position(|&open| open == ticket) {
            self.variable_tickets.remove(at);
            if refusal.is_none() {
                self.wake_watch(outbox);
            }
            self.reply(ticket, refusal);
        }
    }

    pub(super) fn set_control(&mut self, control: Control, outbox: &mut Outbox) {
        if self.control != control {
            self.control = control;
            self.tell_group(ToGroup::Control(control), outbox);
        }
    }
}
