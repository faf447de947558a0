//! Ideal drives, which follow their set points exactly, with inputs and probes that a scenario sets.

use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId};
use tactus_model::port::Port;
use tactus_servo::{Ports, ProcessImage};

use crate::Bus;

/// A bus of simulated drives.
#[derive(Debug)]
pub struct SimBus {
    /// Each with whether it is jammed.
    drives: Vec<(AxisId, bool)>,
    inputs: Ports,
    outputs: Ports,
    probes: Vec<Probe>,
}

#[derive(Debug)]
struct Probe {
    axis: AxisId,
    trips_at: f64,
    /// Where the axis was in the last cycle.
    position: f64,
}

impl SimBus {
    pub(crate) fn new(cell: &Cell, bus: BusId) -> Self {
        let drives =
            cell.axis_ids().filter(|&axis| cell[axis].bus == bus).map(|axis| (axis, false)).collect();
        Self { drives, inputs: Ports::default(), outputs: Ports::default(), probes: Vec::new() }
    }

    /// Makes a drive stay where it is whatever its set point, or follow that again.
    pub fn jam(&mut self, axis: AxisId, is_jammed: bool) {
        self.drives.iter_mut().filter(|drive| drive.0 == axis).for_each(|drive| drive.1 = is_jammed);
    }

    /// Sets an input that [exists](Port::exists).
    pub fn set_input(&mut self, port: Port, value: f64) {
        self.inputs.set(port, value);
    }

    /// Makes the probe change wherever `axis` passes `position`, from either side.
    pub fn add_probe(&mut self, axis: AxisId, position: f64) {
        self.probes.push(Probe { axis, trips_at: position, position: 0.0 });
    }

    /// The outputs that are not 0.
    pub fn outputs(&self) -> Vec<(Port, f64)> {
        let mut listed = Ports::default();
        let next = || self.outputs.first_change(&listed).inspect(|&(port, value)| listed.set(port, value));
        std::iter::from_fn(next).collect()
    }
}

impl Bus for SimBus {
    fn exchange(&mut self, image: &mut ProcessImage) {
        for &(axis, _) in self.drives.iter().filter(|(_, is_jammed)| !is_jammed) {
            image.drives[axis].actual = image.drives[axis].target;
        }
        for probe in &mut self.probes {
            let drive = &mut image.drives[probe.axis];
            let share = (probe.trips_at - probe.position) / (drive.target - probe.position);
            if drive.armed.is_some() && share > 0.0 && share <= 1.0 {
                drive.latch = Some(drive.latch.map_or(share, |earlier| earlier.min(share)));
            }
            probe.position = drive.target;
        }
        image.inputs.clone_from(&self.inputs);
        self.outputs.clone_from(&image.outputs);
    }
}
