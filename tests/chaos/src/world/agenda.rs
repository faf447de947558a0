//! What is to happen, in the order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Time;

pub struct Agenda<T> {
    /// The time in nanoseconds, a count that keeps the order among equals, and the slot.
    order: BinaryHeap<Reverse<(u64, u64, usize)>>,
    slots: Vec<Option<T>>,
    vacant: Vec<usize>,
    count: u64,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { order: BinaryHeap::new(), slots: Vec::new(), vacant: Vec::new(), count: 0 }
    }

    pub fn add(&mut self, time: Time, item: T) {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        self.slots[slot] = Some(item);
        self.count += 1;
        self.order.push(Reverse((time.as_nanos() as u64, self.count, slot)));
    }

    pub fn take_next(&mut self) -> Option<(Time, T)> {
        let Reverse((time, _, slot)) = self.order.pop()?;
        self.vacant.push(slot);
        Some((Time::from_nanos(time), self.slots[slot].take()?))
    }
}
