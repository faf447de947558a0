//! Puts a channel's spindles and outputs into their configured states while its path stands.
//!
//! The axes always brake first. A hold or a silence only suspends what the program has set, and the
//! path goes on once the spindles are back at speed. The end of a run makes the states final.

use tactus_model::message::HaltScope;
use tactus_model::port::Port;
use tactus_model::standby::{Interruption, Standby};

use super::{Activity, Cycle, Path};
use crate::axis::Axes;
use crate::image::Ports;

/// An output with configured states.
pub struct Output {
    port: Port,
    standby: Standby<Option<f64>>,
    /// What the program has set, while it is in one of those states.
    suspended: Option<f64>,
}

impl Output {
    pub fn new(port: Port, standby: Standby<Option<f64>>) -> Self {
        Self { port, standby, suspended: None }
    }

    fn enter(&mut self, interruption: Option<Interruption>, ports: &mut Ports) {
        match interruption.and_then(|interruption| self.standby[interruption]) {
            Some(value) => {
                self.suspended.get_or_insert(ports.get(self.port));
                ports.set(self.port, value);
            }
            None => self.suspended.take().into_iter().for_each(|value| ports.set(self.port, value)),
        }
    }
}

impl Path {
    /// What the program sets while an output stands by is what that output comes back to.
    pub(super) fn set_output(&mut self, port: Port, value: f64, ports: &mut Ports) {
        let output = self.outputs.iter_mut().find(|output| output.port == port);
        match output.and_then(|output| output.suspended.as_mut()) {
            Some(suspended) => *suspended = value,
            None => ports.set(port, value),
        }
    }

    /// Whether the loss of the channel would have to stop anything.
    pub(super) fn has_stakes(&self, cycle: &Cycle) -> bool {
        let turns =
            |&id: &_| cycle.axes[id].spindle.as_ref().is_some_and(|it| it.must_stop_for(Interruption::Loss));
        let is_live = |output: &Output| {
            output.standby[Interruption::Loss]
                .is_some_and(|value| value != cycle.image.outputs.get(output.port))
        };
        !self.stands() || self.in_pass || self.axes.iter().any(turns) || self.outputs.iter().any(is_live)
    }

    /// Brings spindles and outputs in line with why the path stands, if it does.
    pub(super) fn keep_standby(&mut self, cycle: &mut Cycle) {
        let interruption = if !self.stands() || self.in_pass || !(self.is_running || self.is_orphaned) {
            None
        } else if self.is_deserted() {
            Some(Interruption::Loss)
        } else {
            self.is_holding().then_some(Interruption::Hold)
        };
        // What has been switched off stays off until the path may really go on.
        let interruption =
            interruption.or(self.interruption.filter(|_| self.halt.is_some() || self.has_refused));
        if std::mem::replace(&mut self.interruption, interruption) != interruption {
            for &id in &self.axes {
                let spindle = cycle.axes[id].spindle.as_mut();
                self.is_recovering |= spindle.is_some_and(|spindle| spindle.suspend_for(interruption));
            }
            self.is_busy = true;
        }
        if self.is_recovering && interruption.is_none() {
            (self.is_recovering, self.is_busy) = (!self.spindles_are_settled(cycle.axes), true);
        }

        let is_stalled = matches!(self.activity, Activity::Stretch(_)) && !self.is_busy;
        let state = match interruption {
            None if self.has_refused && self.stands() => Some(Interruption::Fault),
            None if self.is_recovering || is_stalled => Some(Interruption::Hold),
            state => state,
        };
        self.outputs.iter_mut().for_each(|output| output.enter(state, &mut cycle.image.outputs));
    }

    fn spindles_are_settled(&self, axes: &Axes) -> bool {
        self.axes.iter().all(|&id| axes[id].spindle.as_ref().is_none_or(|spindle| spindle.settled))
    }

    /// For a path that stands at the end of its run.
    pub fn settle_standby(&mut self, scope: HaltScope, cycle: &mut Cycle) {
        for &id in &self.axes {
            if let Some(spindle) = &mut cycle.axes[id].spindle {
                spindle.end_run(scope);
            }
        }
        for output in &mut self.outputs {
            output.suspended = None;
            if let Some(value) = output.standby[Interruption::Fault].filter(|_| scope >= HaltScope::Fault) {
                cycle.image.outputs.set(output.port, value);
            }
        }
    }
}
