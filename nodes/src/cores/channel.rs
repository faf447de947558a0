//! A channel whose memory is kept, and whose runs are logged, as no orchestrator may be there to hear.

use std::sync::mpsc::{self, Receiver, SyncSender};

use tactus_channel::Channel;
use tactus_model::id::RunId;
use tactus_model::memory::Memory;
use tactus_model::message::{Message, ToOrchestrator};
use tactus_model::service::{CellTime, Input, Outbox, Service};
use tactus_model::status::Ending;

pub(crate) struct StoredChannel {
    name: String,
    core: Channel,
    /// It has room for the one write that the core has out, and for the last.
    changes: SyncSender<Memory>,
    last_logged: Option<RunId>,
}

impl StoredChannel {
    /// Also returns the memory to write. Each is answered by [`confirm_stored`](Self::confirm_stored).
    pub fn new(name: &str, core: Channel) -> (Self, Receiver<Memory>) {
        let (changes, receiver) = mpsc::sync_channel(2);
        (Self { name: name.into(), core: core.with_store(), changes, last_logged: None }, receiver)
    }

    pub fn confirm_stored(&mut self, now: CellTime, result: Result<(), String>, outbox: &mut Outbox) {
        self.core.confirm_stored(now, result, outbox);
    }

    /// An outcome is sent again to each new orchestrator.
    fn log_outcome(&mut self, message: &Message) {
        if let Message::Orchestrator(ToOrchestrator::Outcome(outcome)) = message
            && self.last_logged.replace(outcome.run) != Some(outcome.run)
        {
            match &outcome.ending {
                Ending::Done => tracing::info!("channel {}: run is done", self.name),
                Ending::Reset => tracing::info!("channel {}: run was reset", self.name),
                Ending::Failed(error) => tracing::warn!("channel {}: run has failed: {error}", self.name),
            }
        }
    }
}

impl Service for StoredChannel {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        self.core.handle(now, input, outbox);
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let deadline = self.core.poll(now, outbox);
        outbox.iter().for_each(|(_, message)| self.log_outcome(message));
        if let Some(memory) = self.core.take_changed_memory()
            && self.changes.try_send(memory.clone()).is_err()
        {
            self.confirm_stored(now, Err("the store's thread has failed".into()), outbox);
            return Some(now);
        }
        deadline
    }
}

/// A node that is stopped in good order also keeps what nobody has been promised.
impl Drop for StoredChannel {
    fn drop(&mut self) {
        if !self.core.is_stored() {
            let _ = self.changes.try_send(self.core.memory().clone());
        }
    }
}
