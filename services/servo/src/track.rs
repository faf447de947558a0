//! The motion along one stretch: its lead, and the filtered point that the axes follow.

use crate::filter::Filter;
use crate::lead::Lead;
use crate::queue::{Queue, Slot, Spot};

pub struct Track {
    pub lead: Lead,
    pub filter: Filter,
    /// The number of the stretch's first piece.
    first_piece: u64,
}

impl Track {
    pub fn new() -> Self {
        Self { lead: Lead::default(), filter: Filter::new(), first_piece: 0 }
    }

    pub fn restart(&mut self, first_piece: u64, slot: &Slot, filter_time: f64) {
        self.lead = Lead::at(first_piece, slot);
        self.filter.restart(filter_time);
        self.first_piece = first_piece;
    }

    pub fn stands(&self) -> bool {
        self.lead.speed == 0.0 && self.filter.is_settled()
    }

    /// Lets time pass for a lead that has got to the end.
    pub fn rest(&mut self, time: f64) {
        self.filter.record(time, 0.0, 0.0);
    }

    /// Where the filtered point is now.
    pub fn spot<'a>(&mut self, queue: &'a Queue) -> Option<(Spot, &'a Slot)> {
        let (mut piece, mut slot) = (self.lead.piece, queue.slot(self.lead.piece)?);
        let mut offset = slot.piece.length - self.lead.remaining - self.filter.lag();
        while offset < 0.0
            && piece > self.first_piece
            && let Some(earlier) = queue.slot(piece - 1)
        {
            (piece, slot, offset) = (piece - 1, earlier, offset + earlier.piece.length);
        }
        Some((Spot { piece, offset: offset.max(0.0) }, slot))
    }
}
