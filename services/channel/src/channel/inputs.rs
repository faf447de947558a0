//! The inputs of the channel's bus, and waits for them.

use std::collections::BTreeMap;
use std::time::Duration;

use tactus_model::op::InputCondition;
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_model::wait::{Need, Waiting};

/// The last known value of every input.
#[derive(Debug, Default)]
pub(super) struct Inputs(BTreeMap<Port, f64>);

impl Inputs {
    pub fn value(&self, port: Port) -> f64 {
        self.0.get(&port).copied().unwrap_or(0.0)
    }

    /// Returns the value before.
    pub fn set(&mut self, port: Port, value: f64) -> f64 {
        self.0.insert(port, value).unwrap_or(0.0)
    }
}

#[derive(Debug)]
pub(super) struct InputWait {
    pub port: Port,
    until: InputCondition,
    pub deadline: Option<CellTime>,
}

impl InputWait {
    /// A timeout too long for the clock is none.
    pub fn new(port: Port, until: InputCondition, now: CellTime, timeout: f64) -> Self {
        let timeout = Duration::try_from_secs_f64(timeout.max(0.0)).ok();
        Self { port, until, deadline: timeout.and_then(|timeout| now.checked_add(timeout)) }
    }

    /// Whether the wait ends as its input goes from one value to the next.
    pub fn is_met(&self, before: f64, after: f64) -> bool {
        let (was_on, is_on) = (before != 0.0, after != 0.0);
        match self.until {
            InputCondition::Now => true,
            InputCondition::High => is_on,
            InputCondition::Low => !is_on,
            InputCondition::Rise => is_on && !was_on,
            InputCondition::Fall => was_on && !is_on,
        }
    }

    pub fn waiting(&self) -> Waiting {
        let need = Need::Input { port: self.port, until: self.until, has_timeout: self.deadline.is_some() };
        Waiting { need, from: Vec::new(), is_deadlock: false }
    }
}
