//! Which actors have something to do, and when. An actor with nothing to do costs nothing.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use tactus_model::service::CellTime;

/// Actors are known by a number, counted from 0.
pub(crate) struct Schedule {
    ready: VecDeque<usize>,
    slots: Vec<Slot>,
    alarms: BinaryHeap<Reverse<(CellTime, usize)>>,
}

#[derive(Clone, Default)]
struct Slot {
    is_ready: bool,
    /// What the actor last asked for.
    deadline: Option<CellTime>,
    /// Its earliest entry in `alarms`. Ringing early does no harm, so a later deadline adds none.
    alarm: Option<CellTime>,
}

impl Schedule {
    /// All actors start out ready.
    pub fn new(actors: usize) -> Self {
        let slots = vec![Slot { is_ready: true, ..Slot::default() }; actors];
        Self { ready: (0..actors).collect(), slots, alarms: BinaryHeap::new() }
    }

    pub fn wake(&mut self, actor: usize) {
        if !std::mem::replace(&mut self.slots[actor].is_ready, true) {
            self.ready.push_back(actor);
        }
    }

    pub fn next_ready(&mut self) -> Option<usize> {
        let actor = self.ready.pop_front()?;
        self.slots[actor].is_ready = false;
        Some(actor)
    }

    pub fn set_deadline(&mut self, actor: usize, now: CellTime, deadline: Option<CellTime>) {
        let slot = &mut self.slots[actor];
        slot.deadline = deadline;
        match deadline {
            Some(time) if time <= now => self.wake(actor),
            Some(time) if slot.alarm.is_none_or(|alarm| time < alarm) => {
                slot.alarm = Some(time);
                self.alarms.push(Reverse((time, actor)));
            }
            _ => {}
        }
    }

    pub fn has_deadline(&self, actor: usize) -> bool {
        self.slots[actor].deadline.is_some()
    }

    pub fn wake_those_due(&mut self, now: CellTime) {
        while let Some(&Reverse((time, actor))) = self.alarms.peek()
            && time <= now
        {
            self.alarms.pop();
            if self.slots[actor].alarm.take_if(|alarm| *alarm == time).is_some() {
                self.wake(actor);
            }
        }
    }
}
