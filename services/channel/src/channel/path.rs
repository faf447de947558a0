//! Path time: what the ops do as the axes reach them.

use std::sync::Arc;

use tactus_model::event::Event;
use tactus_model::id::RunId;
use tactus_model::message::{ToGroup, ToOrchestrator};
use tactus_model::op::{Action, Op, Timing};
use tactus_model::service::{Address, CellTime, Outbox};
use tactus_model::status::Ending;
use tactus_model::wait::Need;

use super::Channel;
use super::board::Poster;
use super::inputs::InputWait;
use super::run::Gate;

impl Channel {
    pub(super) fn follow_path(&mut self, id: RunId, ops: &[(CellTime, Op)], outbox: &mut Outbox) {
        let mut events = Vec::with_capacity(ops.len());
        for (time, op) in ops {
            let Some(run) = &mut self.run else { return };
            run.place.clone_from(&op.place);
            events.extend(Event::of(op.clone(), &run.layout, *time));
            // What the path passes while it brakes for good has happened, and so is recorded.
            match &op.action {
                Action::Axes(layout, _) => run.layout = Arc::clone(layout),
                Action::Flush => drop(run.flushes.pop_front_if(|place| *place == op.place)),
                Action::Store(setting) => self.remember((**setting).clone()),
                Action::Warn(warning) => {
                    publish(id, &mut events, outbox);
                    outbox.push((Address::Orchestrator, ToOrchestrator::Warning(id, warning.clone()).into()));
                }
                Action::Fail(error) => self.fail((**error).clone(), outbox),
                // But it lets no other machine go on.
                _ if self.stopping.is_some() => {}
                _ => self.act_on(op, outbox),
            }
        }
        publish(id, &mut events, outbox);
    }

    fn act_on(&mut self, op: &Op, outbox: &mut Outbox) {
        let gate = match &op.action {
            Action::End => return self.stop(Ending::Done, outbox),
            Action::Post(posting) => {
                return self.post(Poster::Path(op.place.clone()), (**posting).clone(), outbox);
            }
            Action::Wait(wait) => self.gate_for(op, Need::Signals((**wait).clone()), outbox),
            Action::Await(need) => self.gate_for(op, (**need).clone(), outbox),
            Action::Aux(aux, Timing::Handshake) => Some(Gate::Handshake(*aux)),
            Action::Aux(aux, Timing::Announced) => {
                return self.run.iter_mut().for_each(|run| run.announced.push_back(*aux));
            }
            Action::Pause => Some(Gate::ProgramStop),
            _ => return,
        };
        if let Some(run) = self.active_run() {
            run.gate = gate;
        }
        self.pass_open_gate(outbox);
    }

    fn gate_for(&mut self, op: &Op, need: Need, outbox: &mut Outbox) -> Option<Gate> {
        Some(match need {
            Need::Input { port, until, .. } => {
                let (wait, value) =
                    (InputWait::new(port, until, CellTime::ZERO, f64::INFINITY), self.inputs.value(port));
                if wait.is_met(value, value) { Gate::Open } else { Gate::Input(wait) }
            }
            Need::Acknowledgement(word) => {
                let announced = &mut self.run.as_mut()?.announced;
                let open =
                    announced.iter().position(|&other| other == word).and_then(|at| announced.remove(at));
                open.map_or(Gate::Open, Gate::Handshake)
            }
            need => Gate::Board(self.wait_on_board(&op.place, need, true, outbox)?),
        })
    }

    /// Lets the path go on from an op whose reason to stand is gone, unless a hold keeps it there.
    pub(super) fn pass_open_gate(&mut self, outbox: &mut Outbox) {
        let hold = self.control.hold;
        let Some(run) = self.active_run() else { return };
        if run.gate.take_if(|gate| matches!(gate, Gate::Open) && !hold).is_some() {
            let id = run.id;
            self.tell_group(ToGroup::Proceed(id), outbox);
        }
    }
}

fn publish(run: RunId, events: &mut Vec<Event>, outbox: &mut Outbox) {
    if !events.is_empty() {
        outbox.push((Address::Orchestrator, ToOrchestrator::Events(run, events.drain(..).collect()).into()));
    }
}
