//! Tells the master what has changed. What does not fit into the ring now is told in a later cycle.

use rtrb::Producer;
use tactus_model::id::AxisId;
use tactus_model::status::AxisStatus;

use crate::axis::Axes;
use crate::image::{Ports, ProcessImage};
use crate::path::Path;
use crate::remote::Report;

/// Seconds between reports of the axes.
const STATUS_PERIOD: f64 = 0.04;
/// So many freed steps are worth a report by themselves.
const FREED_STEPS: u32 = 256;

pub struct Reporter {
    reports: Producer<Report>,
    period: f64,
    /// What the master knows.
    axes: Vec<AxisStatus>,
    inputs: Ports,
    outputs: Ports,
    late_cycles: u64,
    /// Seconds until the axes are next reported.
    status_in: f64,
}

impl Reporter {
    pub fn new(reports: Producer<Report>, axes: &[AxisId], period: f64) -> Self {
        let axes = axes.iter().map(|&axis| AxisStatus { axis, ..AxisStatus::default() }).collect();
        Self {
            reports,
            period,
            axes,
            inputs: Ports::default(),
            outputs: Ports::default(),
            late_cycles: 0,
            status_in: 0.0,
        }
    }

    /// `reported_held` is what the master knows of this path.
    pub fn report_path(&mut self, path: &mut Path, reported_held: &mut bool) {
        if let Some(refusal) = path.refusal
            && self.reports.push(Report::Refused(path.channel, refusal)).is_ok()
        {
            path.refusal = None;
        }
        let (held, (freed_steps, freed_cubics)) = (path.is_held(), path.queue.freed);
        if path.mark.is_some() || held != *reported_held || freed_steps >= FREED_STEPS {
            let report =
                Report::Progress { channel: path.channel, mark: path.mark, freed_steps, freed_cubics, held };
            if self.reports.push(report).is_ok() {
                (path.mark, path.queue.freed, *reported_held) = (None, (0, 0), held);
            }
        }
    }

    /// Answers a halt, or returns `false` where there is no room for all of the answer.
    pub fn report_halt(&mut self, path: &Path, ticket: u64, axes: &Axes) -> bool {
        if self.reports.slots() <= path.axes.len() {
            return false;
        }
        let standing = |&axis: &AxisId| Report::Standing {
            axis,
            position: axes[axis].position,
            probed: axes[axis].probed,
        };
        let mut answer = path.axes.iter().map(standing).chain([Report::Halted(path.channel, ticket)]);
        answer.all(|report| self.reports.push(report).is_ok())
    }

    pub fn report_bus(&mut self, axes: &Axes, image: &ProcessImage, late_cycles: u64) {
        while let Some((port, value)) = image.inputs.first_change(&self.inputs)
            && self.reports.push(Report::Input(port, value)).is_ok()
        {
            self.inputs.set(port, value);
        }
        while let Some((port, value)) = image.outputs.first_change(&self.outputs)
            && self.reports.push(Report::Output(port, value)).is_ok()
        {
            self.outputs.set(port, value);
        }
        self.status_in -= self.period;
        if self.status_in > 0.0 {
            return;
        }
        self.status_in = STATUS_PERIOD;
        for known in &mut self.axes {
            let axis = &axes[known.axis];
            let velocity = (axis.position - axis.previous) / self.period;
            let status = AxisStatus { axis: known.axis, position: axis.position, velocity };
            if status != *known && self.reports.push(Report::Axis(status)).is_ok() {
                *known = status;
            }
        }
        if late_cycles != self.late_cycles && self.reports.push(Report::LateCycles(late_cycles)).is_ok() {
            self.late_cycles = late_cycles;
        }
    }
}
