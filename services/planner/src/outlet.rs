//! Planned steps on their way to the servos, and the places where they must wait for a go-ahead.

use std::collections::VecDeque;

use tactus_model::id::BusId;
use tactus_model::piece::{Batch, Cubic, Step};

/// A place in the stream that nothing passes until the group opens it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gate {
    /// Opened by the channel, or by reading the axes.
    Op,
    /// Opened once the servo has reported this mark. What follows goes to another bus.
    Bus(u64, BusId),
}

#[derive(Clone, Copy)]
enum Entry {
    Step(Step),
    Gate(Gate),
}

#[derive(Default)]
pub struct Outlet {
    entries: VecDeque<Entry>,
    cubics: VecDeque<Cubic>,
    /// How many of the last entries and cubics are kept back, as a pass goes out whole or not at all.
    withheld: Option<(usize, usize)>,
}

impl Outlet {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, step: Step) {
        self.push_with(step, []);
    }

    pub fn push_with(&mut self, step: Step, cubics: impl IntoIterator<Item = Cubic>) {
        self.entries.push_back(Entry::Step(step));
        self.cubics.extend(cubics);
        if let Some(withheld) = &mut self.withheld {
            *withheld = (withheld.0 + 1, withheld.1 + step.cubics());
        }
    }

    /// Swaps the step just pushed for another. Neither has cubics.
    pub fn replace_last(&mut self, step: Step) {
        if let Some(last) = self.entries.back_mut() {
            *last = Entry::Step(step);
        }
    }

    pub fn push_gate(&mut self, gate: Gate) {
        self.entries.push_back(Entry::Gate(gate));
    }

    /// Keeps back what is pushed from now on.
    pub fn withhold(&mut self) {
        self.withheld = Some((0, 0));
    }

    /// How many steps and cubics are kept back.
    pub fn withheld(&self) -> (usize, usize) {
        self.withheld.unwrap_or_default()
    }

    pub fn release(&mut self) {
        self.withheld = None;
    }

    /// Lets what was kept back go, as one pass.
    pub fn release_as_pass(&mut self) {
        let (steps, _) = self.withheld.take().unwrap_or_default();
        self.entries.insert(self.entries.len() - steps, Entry::Step(Step::BeginPass));
        self.push(Step::EndPass);
    }

    pub fn drop_withheld(&mut self) {
        let (steps, cubics) = self.withheld.take().unwrap_or_default();
        self.entries.truncate(self.entries.len() - steps);
        self.cubics.truncate(self.cubics.len() - cubics);
    }

    /// The gate that is next in line.
    pub fn gate(&self) -> Option<Gate> {
        match self.entries.front() {
            Some(Entry::Gate(gate)) => Some(*gate),
            _ => None,
        }
    }

    pub fn open_gate(&mut self) {
        self.entries.pop_front_if(|entry| matches!(entry, Entry::Gate(_)));
    }

    /// Takes the steps before the next gate, up to so many steps and cubics.
    pub fn take(&mut self, steps: usize, cubics: usize) -> Batch {
        let (mut batch, mut cubic_count) = (Batch::default(), 0);
        let steps = steps.min(self.entries.len() - self.withheld().0);
        while batch.steps.len() < steps
            && let Some(&Entry::Step(step)) = self.entries.front()
            && cubic_count + step.cubics() <= cubics
        {
            self.entries.pop_front();
            cubic_count += step.cubics();
            batch.steps.push(step);
        }
        batch.cubics.extend(self.cubics.drain(..cubic_count));
        batch
    }
}
