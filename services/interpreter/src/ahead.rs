//! Keeps a look ahead at the board from taking a signal that is meant for an earlier line.

use std::collections::BTreeSet;

use tactus_model::op::{Action, Op};
use tactus_model::signal::Posting;

/// With more numbers than this on record, all count as claimed.
const MAX_CLAIMS: usize = 1024;

/// The signals that the path may still wait for or remove, of all that it has been sent since it last
/// caught up with the decoder.
#[derive(Default)]
pub(crate) struct Claims {
    ids: BTreeSet<u32>,
    covers_all: bool,
}

impl Claims {
    pub fn note(&mut self, ops: &[Op]) {
        for op in ops {
            match &op.action {
                Action::Wait(wait) if self.ids.len() < MAX_CLAIMS => drop(self.ids.insert(wait.id)),
                Action::Wait(_) => self.covers_all = true,
                Action::Post(posting) => self.covers_all |= matches!(**posting, Posting::Remove(_)),
                _ => {}
            }
        }
    }

    pub fn covers(&self, id: u32) -> bool {
        self.covers_all || self.ids.contains(&id)
    }
}
