//! The rule that what a run has changed is on disk before the run is said to have ended.
//!
//! Only that word waits for the disk: the path and the signals go on while a write is out, and after
//! one has failed. A failed write is tried again at the next change and at the end of the run.

use tactus_model::memory::{Memory, Setting};
use tactus_model::message::ToOrchestrator;
use tactus_model::service::{CellTime, Outbox};
use tactus_model::source::{Diagnostic, Place};

use super::Channel;

#[derive(Debug, Default)]
pub(super) struct Storing {
    has_store: bool,
    /// The memory is to be handed out.
    is_due: bool,
    is_writing: bool,
    /// Whether the last write has failed.
    has_failed: bool,
}

impl Storing {
    /// Whether the disk owes no answer, and is not about to be asked.
    pub fn is_settled(&self) -> bool {
        !(self.has_store && (self.is_due || self.is_writing))
    }

    pub fn try_again(&mut self) {
        self.is_due |= self.has_failed && !self.is_writing;
    }
}

impl Channel {
    /// A channel whose driver answers each [`take_changed_memory`](Self::take_changed_memory) with
    /// [`confirm_stored`](Self::confirm_stored). No run ends, and no reset is answered, before that.
    #[must_use]
    pub fn with_store(mut self) -> Self {
        self.storing.has_store = true;
        self
    }

    /// Its tools, offsets and kept variables as they are now.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Whether the store has confirmed the memory as it is now.
    pub fn is_stored(&self) -> bool {
        self.storing.is_settled() && !self.storing.has_failed
    }

    /// The memory, if it wants storing and no write is out. The driver asks after each poll.
    pub fn take_changed_memory(&mut self) -> Option<&Memory> {
        let storing = &mut self.storing;
        if storing.is_writing || !std::mem::take(&mut storing.is_due) {
            return None;
        }
        storing.is_writing = storing.has_store;
        Some(&self.memory)
    }

    /// The memory that was taken last is on disk, or this is why not. The driver polls after it.
    pub fn confirm_stored(&mut self, now: CellTime, result: Result<(), String>, outbox: &mut Outbox) {
        self.storing.is_writing = false;
        let had_failed = std::mem::replace(&mut self.storing.has_failed, result.is_err());
        if let (Err(cause), Some(run)) = (result, &self.run) {
            let (id, place) = (run.id, run.place.clone());
            if self.stopping.is_some() && !self.storing.is_due {
                self.fail(unstored(Diagnostic::error, place, &cause), outbox);
            } else if !had_failed {
                self.notices
                    .push(ToOrchestrator::Warning(id, unstored(Diagnostic::warning, place, &cause).into()));
            }
        }
        self.finish_stopping(now, outbox);
    }

    pub(super) fn remember(&mut self, setting: Setting) {
        self.memory.apply(setting);
        self.storing.is_due = true;
    }
}

fn unstored(kind: fn(Place, String) -> Diagnostic, place: Place, cause: &str) -> Diagnostic {
    kind(place, format!("tools, offsets and kept variables are not stored: {cause}"))
        .with_help("they hold until the node ends; each reset and each run tries again to store them")
}
