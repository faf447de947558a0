//! Decoder time: starting the interpreter and answering its requests.

use tactus_model::event::{Event, EventKind};
use tactus_model::message::{Start, ToInterpreter, ToOrchestrator};
use tactus_model::op::{Answer, Request, Standing};
use tactus_model::port::Port;
use tactus_model::service::{Address, CellTime, Outbox};
use tactus_model::source::Place;

use super::Channel;
use super::inputs::InputWait;
use super::run::Question;
use super::signals::Clock;

impl Channel {
    pub(super) fn take_standing(&mut self, standing: Standing, outbox: &mut Outbox) {
        let Some(run) = &mut self.run else { return };
        if let Some(launch) = run.launch.take() {
            let (id, memory, position) = (run.id, self.memory.clone(), standing.position);
            let start = Start { program: launch.program, dialect: launch.dialect, memory, position };
            self.tell_interpreter(ToInterpreter::Start(id, Box::new(start)), outbox);
            for setting in launch.settings {
                self.tell_interpreter(setting, outbox);
            }
        } else if matches!(run.question, Some((_, Question::Standing))) {
            self.answer(Answer::Standing(standing), outbox);
        } else {
            run.early_standing = Some(standing);
        }
    }

    pub(super) fn take_request(
        &mut self,
        now: CellTime,
        place: Place,
        request: Request,
        outbox: &mut Outbox,
    ) {
        let question = match request {
            Request::Standing => match self.run.as_mut().and_then(|run| run.early_standing.take()) {
                Some(standing) => return self.answer(Answer::Standing(standing), outbox),
                None => Some(Question::Standing),
            },
            Request::Post(posting) => {
                self.post(&place, posting, Clock::Decoder, outbox);
                Some(Question::Posted)
            }
            Request::Wait(wait) => self.await_signals(&place, &wait, true, outbox).map(Question::Signals),
            Request::Exchange(_) | Request::Fetch(_) | Request::Watch(_) => {
                let cause = "axis exchange and shared variables are not supported";
                return self.fail(tactus_model::source::Diagnostic::error(place, cause), outbox);
            }
            Request::Read(wait) | Request::Ahead(wait) => {
                self.await_signals(&place, &wait, false, outbox).map(|wait| Question::Read(wait.ticket))
            }
            Request::Message(text) => {
                if let Some(run) = &self.run {
                    let event = Event { time: now, place, kind: EventKind::Message(text) };
                    outbox
                        .push((Address::Orchestrator, ToOrchestrator::Events(run.id, [event].into()).into()));
                }
                return self.answer(Answer::Done, outbox);
            }
            Request::Input { port, until, timeout } => {
                let wait = InputWait::new(port, until, now, timeout);
                let value = self.inputs.value(port);
                if wait.is_met(value, value) {
                    return self.answer(Answer::Input(value), outbox);
                }
                self.announce_block(place.clone(), outbox);
                Some(Question::Input(wait))
            }
        };
        if let Some(run) = self.active_run() {
            run.question = question.map(|question| (place, question));
        }
    }

    pub(super) fn take_inputs(&mut self, changes: Vec<(Port, f64)>, outbox: &mut Outbox) {
        // One by one, so that a pulse within one message is still an edge.
        for (port, value) in changes {
            let before = self.inputs.set(port, value);
            if self.input_wait().is_some_and(|wait| wait.port == port && wait.is_met(before, value)) {
                self.answer(Answer::Input(value), outbox);
            }
        }
    }

    /// Ends a wait for an input whose time is up, or says when it will be.
    pub(super) fn watch_timeout(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let deadline = self.input_wait()?.deadline?;
        if now < deadline {
            return Some(deadline);
        }
        self.answer(Answer::Absent, outbox);
        None
    }

    pub(super) fn answer(&mut self, answer: Answer, outbox: &mut Outbox) {
        let Some(run) = self.active_run() else { return };
        run.question = None;
        let id = run.id;
        self.tell_interpreter(ToInterpreter::Answer(id, answer), outbox);
    }

    pub(super) fn announce_block(&mut self, place: Place, outbox: &mut Outbox) {
        if let Some(run) = &mut self.run {
            run.flushes.push_back(place);
            let id = run.id;
            self.tell_interpreter(ToInterpreter::Blocked(id), outbox);
        }
    }

    fn input_wait(&self) -> Option<&InputWait> {
        match &self.run.as_ref()?.question {
            Some((_, Question::Input(wait))) => Some(wait),
            _ => None,
        }
    }
}
