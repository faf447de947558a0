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
    counts: [u64; 2],
    starved_cycles: u64,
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
            counts: [0; 2],
            starved_cycles: 0,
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
        if let Some(ping) = path.watchdog.question()
            && self.reports.push(Report::Ping(path.channel, ping)).is_ok()
        {
            path.watchdog.note_asked();
        }
        self.starved_cycles += std::mem::take(&mut path.starved_cycles);
        let (held, (freed_steps, freed_cubics)) = (path.is_held(), path.queue.freed);
        if path.mark.is_some() || held != *reported_held || freed_steps >= FREED_STEPS {
            let report =
                Report::Progress { channel: path.channel, mark: path.mark, freed_steps, freed_cubics, held };
            if self.reports.push(report).is_ok() {
                (path.mark, path.queue.freed, *reported_held) = (None, (0, 0), held);
            }
        }
    }

    pub fn has_unread(&self) -> bool {
        self.reports.slots() < self.reports.buffer().capacity()
    }

    /// Whether an answer with all of a path's axes fits.
    pub fn has_room_for(&self, path: &Path) -> bool {
        self.reports.slots() > 2 * path.axes.len()
    }

    pub fn report_halt(&mut self, path: &Path, ticket: u64, axes: &Axes) {
        for &axis in &path.axes {
            if let Ok(index) = self.axes.binary_search_by_key(&axis, |known| known.axis) {
                self.report_axis(index, axes);
            }
        }
        self.report_axes(path, axes, Report::Halted(path.channel, ticket));
    }

    /// Returns whether there was room.
    pub fn report_leases(&mut self, path: &Path, ticket: u64, axes: &Axes) -> bool {
        self.has_room_for(path) && self.report_axes(path, axes, Report::Leased(path.channel, ticket))
    }

    fn report_axes(&mut self, path: &Path, axes: &Axes, closing: Report) -> bool {
        let standing =
            |&axis: &AxisId| Report::Standing { axis, position: axes[axis].path, probed: axes[axis].probed };
        path.axes.iter().map(standing).chain([closing]).all(|report| self.reports.push(report).is_ok())
    }

    fn report_axis(&mut self, index: usize, axes: &Axes) {
        let known = &mut self.axes[index];
        let axis = &axes[known.axis];
        let velocity = (axis.position - axis.previous) / self.period;
        let status = AxisStatus { axis: known.axis, position: axis.position, velocity };
        if status != *known && self.reports.push(Report::Axis(status)).is_ok() {
            *known = status;
        }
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
        (0..self.axes.len()).for_each(|index| self.report_axis(index, axes));
        let starved_cycles = self.starved_cycles;
        if [late_cycles, starved_cycles] != self.counts
            && self.reports.push(Report::Counts { late_cycles, starved_cycles }).is_ok()
        {
            self.counts = [late_cycles, starved_cycles];
        }
    }
}
