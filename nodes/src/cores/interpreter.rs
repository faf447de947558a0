//! An interpreter that reads each run from the bundle that was delivered for it.

use std::sync::Arc;

use tactus_interpreter::InterpreterService;
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::message::{Message, ToInterpreter};
use tactus_model::service::{CellTime, Input, Outbox, Service};

use crate::program::Shelf;

pub(crate) struct ShelvedInterpreter {
    core: InterpreterService,
    shelf: Arc<Shelf>,
}

impl ShelvedInterpreter {
    pub fn new(cell: Arc<Cell>, channel: ChannelId, shelf: Arc<Shelf>) -> Self {
        Self { core: InterpreterService::new(cell, channel, shelf.clone()), shelf }
    }
}

impl Service for ShelvedInterpreter {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        if let Input::Message(_, Message::Interpreter(ToInterpreter::Start(run, _))) = input {
            self.shelf.select(run);
        }
        self.core.handle(now, input, outbox);
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        self.core.poll(now, outbox)
    }
}
