//! A channel whose memory is kept.

use tactus_channel::Channel;
use tactus_model::service::{CellTime, Input, Outbox, Service};

use crate::store::MemorySink;

pub(crate) struct StoredChannel {
    pub core: Channel,
    /// `None` where nothing is kept.
    pub sink: Option<MemorySink>,
}

impl Service for StoredChannel {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        self.core.handle(now, input, outbox);
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        if let Some(sink) = &self.sink
            && let Some(memory) = self.core.take_changed_memory()
        {
            sink.save(memory.clone());
        }
        self.core.poll(now, outbox)
    }
}
