//! Decoder time: starting the interpreter and answering its requests.

use tactus_model::event::{Event, EventKind};
use tactus_model::message::{Start, ToBoard, ToInterpreter, ToOrchestrator};
use tactus_model::op::{Answer, Request, Standing};
use tactus_model::port::Port;
use tactus_model::service::{Address, CellTime, Outbox};
use tactus_model::source::Place;
use tactus_model::variable::{Changes, Watch};
use tactus_model::wait::Need;

use super::Channel;
use super::board::Poster;
use super::inputs::InputWait;
use super::run::{Gate, Question};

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
                self.post(Poster::Decoder(place.clone()), posting, outbox);
                Some(Question::Posted)
            }
            Request::Wait(wait) => {
                self.wait_on_board(&place, Need::Signals(wait), true, outbox).map(Question::Board)
            }
            Request::Read(wait) | Request::Ahead(wait) => self.look(&place, Need::Signals(wait), outbox),
            Request::Fetch(since) => {
                self.look(&place, Need::Change(Watch { since, ..Watch::default() }), outbox)
            }
            Request::Watch(watch) => {
                if self.run.as_mut().is_some_and(|run| std::mem::take(&mut run.has_new_variable)) {
                    return self.answer(Answer::Changes(Changes::none_since(watch.since)), outbox);
                }
                self.wait_on_board(&place, Need::Change(watch), true, outbox).map(Question::Board)
            }
            Request::Exchange(axes) => return self.exchange(place, axes, outbox),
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
        if let Some(question) = question {
            self.ask(place, question);
        }
    }

    fn look(&mut self, place: &Place, need: Need, outbox: &mut Outbox) -> Option<Question> {
        self.wait_on_board(place, need, false, outbox).map(|wait| Question::Look(wait.ticket))
    }

    pub(super) fn ask(&mut self, place: Place, question: Question) {
        if let Some(run) = self.active_run() {
            run.question = Some((place, question));
        }
    }

    /// Lets a watch look at its condition again, as the operator has set a variable of the program.
    pub(super) fn wake_watch(&mut self, outbox: &mut Outbox) {
        let Some(run) = self.active_run() else { return };
        let watch = run.question.as_ref().and_then(|(_, question)| match question {
            Question::Board(wait) => Some((wait.ticket, wait.watched_since()?)),
            _ => None,
        });
        run.has_new_variable = watch.is_none();
        if let Some((ticket, since)) = watch {
            self.tell_board(ToBoard::Withdraw(Some(ticket)), outbox);
            self.answer(Answer::Changes(Changes::none_since(since)), outbox);
        }
    }

    pub(super) fn take_inputs(&mut self, changes: Vec<(Port, f64)>, outbox: &mut Outbox) {
        // One by one, so that a pulse within one message is still an edge.
        for (port, value) in changes {
            let before = self.inputs.set(port, value);
            if self.input_wait().is_some_and(|wait| wait.port == port && wait.is_met(before, value)) {
                self.answer(Answer::Input(value), outbox);
            }
            if let Some(run) = self.active_run()
                && matches!(&run.gate, Some(Gate::Input(wait)) if wait.port == port && wait.is_met(before, value))
            {
                run.gate = Some(Gate::Open);
                self.pass_open_gate(outbox);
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
